"""A Gymnasium environment over any scenario: `gymnasium.make("steadyhook_tools.gym:Steadyhook-v0", scenario="sea")`."""

import functools
import math
import threading
import weakref
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from queue import SimpleQueue
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from steadyhook.arrays import Array, clipped, from_vector
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Drive, Machine
from steadyhook.msg.control_pb2 import Filtering, GncState
from steadyhook.msg.simulation_pb2 import Verdict
from steadyhook.plugins import OBJECT
from steadyhook_tools.extras import require

require("gym", "gnc", "sim")

import gymnasium  # noqa: E402

from steadyhook_gnc.own import Observation  # noqa: E402
from steadyhook_gnc.own.controller import size_m  # noqa: E402
from steadyhook_gnc.own.forecaster import WILDEST  # noqa: E402
from steadyhook_tools.preparation import prepare  # noqa: E402
from steadyhook_tools.result import UNSAFE, Result  # noqa: E402
from steadyhook_tools.simulation import Simulation  # noqa: E402

__all__ = ["SteadyhookEnv", "as_vector"]

AHEAD = 6  # Stages of the horizon in the vector, from the first to the last.
OVERSPEED = 2.0  # A drive is never this much faster than its rate limit.
STRIKE_REWARD = -10.0  # Also for an exceeded limit.


def as_vector(seen: Observation) -> Array:
    """What the agent sees. With it, a trained policy becomes a controller. docs/own.md gives the layout."""
    stages, bottom = _stages(len(seen.times_s)), seen.bottom_m
    places = (seen.top_m, seen.tip_m, seen.target_m[0], seen.box_low_m[0], seen.box_high_m[0])
    parts: Sequence[ArrayLike] = (
        *(seen.joints, seen.joint_rates, seen.last_command, bottom, seen.bottom_velocity_mps),
        *(place - bottom for place in places),
        seen.in_charge,
        *(seen.reference_m[stages] - bottom, seen.reference_velocity_mps[stages]),
        *(seen.deck_specific_force_mps2[stages], seen.deck_angular_rate_radps[stages]),
    )
    return clipped(np.concatenate(parts, axis=None, dtype=np.float32), *_bounds(seen.drives, seen.size_m))


@functools.lru_cache
def _stages(count: int) -> NDArray[np.intp]:
    return np.linspace(0, count - 1, AHEAD).round().astype(np.intp)


@functools.lru_cache
def _bounds(drives: tuple[Drive, ...], size_m: float) -> tuple[Array, Array]:
    """The least and the greatest of each number in the vector."""
    low, high, rates, lags_s = np.array([(each.low, each.high, each.rate, each.lag_s) for each in drives]).T
    falling_mps = math.sqrt(2 * GRAVITY_MPS2 * 2 * size_m)  # From the crane's top to its lowest reach.
    point, apart, speed = (np.full(3, most) for most in (size_m, 2 * size_m, falling_mps))
    force, turning = np.split(WILDEST + np.eye(6)[2] * GRAVITY_MPS2, 2)
    # An estimate can be beyond an end by as far as the drive takes to stop.
    joints = ((low + high) / 2, (high - low) / 2 + OVERSPEED * rates * lags_s)
    now = (OVERSPEED * rates, OVERSPEED * rates, point, speed, np.tile(apart, 5))
    later = (np.tile(most, AHEAD) for most in (apart, speed, force, turning))
    parts = (joints, *((0.0, most) for most in now), (0.5, np.array([0.5])), *((0.0, most) for most in later))
    least, greatest = (np.concatenate([middle + side * most for middle, most in parts]) for side in (-1, 1))
    return least.astype(np.float32), greatest.astype(np.float32)


class SteadyhookEnv(gymnasium.Env):
    """An action is each drive's speed as a share of its limit, and is always flown. A step is one control cycle, and
    then any in which the agent does not have the drives.

    `settings` are `KEY=VALUE` changes to the scenario. `filter` is `control.filter`. `reset(seed=n)` starts the run
    that `simulate` makes with that seed. Raises `InputError` for bad input.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    def __init__(
        self,
        scenario: str | Path = "sea",
        settings: Sequence[str] = (),
        filter: bool | None = None,
        render_mode: None = None,
    ) -> None:
        chosen = [] if filter is None else [f"control.filter={str(bool(filter)).lower()}"]
        self._scenario, self._settings = (
            scenario,
            [*settings, *chosen, f"control.kind={OBJECT}", "control.deadline_s=0"],
        )
        world, self.config, *_ = prepare(scenario, self._settings, 0, None, None, strict=True)
        self._duration_s, self.dt = world.duration_s, 1 / self.config.control.rate_hz
        self._run: _Run | None = None
        self.drives = Machine.of(self.config.crane).drives
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.drives),), np.float32)
        self.observation_space = gymnasium.spaces.Box(*_bounds(self.drives, size_m(self.config)), dtype=np.float32)
        self.observation: Observation | None = None  # The newest, with its named fields.

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Runs to the first cycle in which the agent has the drives."""
        super().reset(seed=seed)
        self.close()
        seed = int(self.np_random.integers(2**62)) if seed is None else seed
        self._run = run = _Run(self._scenario, seed, self._settings, self.config)
        self._end_run = weakref.finalize(self, run.abandon)
        if run.seen is None:
            reason = run.verdict.reason if run.verdict else ""
            raise RuntimeError(f"the run of seed {seed} ended before the crane was enabled: {reason}")
        self.observation = run.seen
        return as_vector(run.seen), {"seed": seed, "time_s": run.seen.time_s}

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if (run := self._run) is None or run.seen is None:
            raise gymnasium.error.ResetNeeded("call reset to start an episode")
        shares = np.asarray(action, float)
        if shares.shape != (len(self.drives),) or not np.isfinite(shares).all():
            names = ", ".join(drive.name for drive in self.drives)
            raise ValueError(f"an action is a finite number for each drive ({names}), not {action!r:.80}")
        began_s = run.seen.time_s
        run.reward = 0.0
        if run.verdict is None:
            run.answer(shares * self.config.crane.rate_limits)
        self.observation, verdict, reward, terminated = run.seen, run.verdict, run.reward, False
        info: dict[str, Any] = {
            "time_s": run.seen.time_s,
            "cycles": round((run.seen.time_s - began_s) / self.dt),
            "in_charge": run.filtering.in_charge,
            "filter_change": run.filtering.change,
        }
        if verdict is not None:
            info |= {"outcome": verdict.outcome, "reason": verdict.reason, "strikes": verdict.strikes}
            if run.result:
                info["result"] = {
                    k: v for k, v in asdict(run.result).items() if k not in ("cycle_ms", "real_time_factor")
                }
            left_s = self._duration_s - verdict.header.sample_s
            if verdict.outcome in UNSAFE:
                reward, terminated = STRIKE_REWARD, True
            elif verdict.outcome not in ("held_off", "timed_out", "hovered"):
                reward, terminated = reward + max(left_s, 0.0), True
        return as_vector(run.seen), reward, terminated, verdict is not None and not terminated, info

    def close(self) -> None:
        if self._run:
            self._end_run()
            self._run.join()
            self._run = None


class _Ended(BaseException):
    pass


class _Run(threading.Thread):
    """A simulation, paused inside each call of its controller whose answer will be flown.

    It and the agent take turns, so a seed fixes the run.
    """

    def __init__(self, scenario: str | Path, seed: int, settings: Sequence[str], config: Config) -> None:
        super().__init__(name="steadyhook episode", daemon=True)
        self._arguments, self._config = (scenario, seed, settings), config
        self._commands: SimpleQueue[Array | None] = SimpleQueue()
        self._turns: SimpleQueue[BaseException | None] = SimpleQueue()
        self.seen: Observation | None = None
        self.verdict: Verdict | None = None  # Once the episode is over.
        self.result: Result | None = None
        self.reward = 0.0  # Each cycle adds its own.
        self.filtering = Filtering()  # Of the agent's last answer.
        self._answered = self._is_ending = False
        self.start()
        self._wait()

    def answer(self, speeds: Array) -> None:
        """Returns when the agent next has the drives, or at the end."""
        self._commands.put(speeds)
        self._wait()

    def abandon(self) -> None:
        self._commands.put(None)

    def _wait(self) -> None:
        if error := self._turns.get():
            raise error

    # The rest runs in the thread.

    def run(self) -> None:
        failure = None
        try:
            with Simulation(*self._arguments, controller=self) as simulation:
                self._play(simulation)
        except _Ended:
            pass
        except BaseException as error:
            failure, self.verdict = error, Verdict()
        self._turns.put(failure)

    def _play(self, simulation: Simulation) -> None:
        self._sim = sim = simulation.sim
        simulation.go_on(until=lambda: sim.unsafe)
        self.verdict, self.result = sim.verdict, simulation.finish() if sim.finished else None
        if not self._is_ending:  # The agent is owed a view of what its last action led to.
            simulation.lockstep.run_until(simulation.lockstep.now_s + 1 / self._config.control.rate_hz)
            self._note_cycle()

    def command(self, observation: Observation) -> Array:
        if not self._is_ending:
            self._is_ending, self.seen = self._sim.finished or self._sim.unsafe, observation
            self._note_cycle()
            self.reward += self._tracking_reward(observation.period_s)
        if self._is_ending or not observation.in_charge:
            return observation.last_command
        self._turns.put(None)
        if (speeds := self._commands.get()) is None:
            raise _Ended
        self._answered = True
        return speeds

    def _note_cycle(self) -> None:
        if self._answered and self._sim.gnc:
            self.filtering, self._answered = self._sim.gnc.filtering, False

    def _tracking_reward(self, period_s: float) -> float:
        state = self._sim.gnc
        if state is None or state.recovering or state.mode != GncState.AUTOMATIC:
            return 0.0
        if not state.HasField("reference_m"):  # The job goes on without a controller, as it does in the tube.
            return period_s
        error_m = math.dist(self._sim.plant.bottom_m, from_vector(state.reference_m).tolist())
        return period_s / (1 + (2 * error_m / self._config.receptacle.cone_diameter_m) ** 2)


gymnasium.register("Steadyhook-v0", entry_point=f"{__name__}:SteadyhookEnv")
