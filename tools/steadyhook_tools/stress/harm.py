"""Whether the controller did worse than nothing: a run against the same run with its drives frozen."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.msg.simulation_pb2 import Truth
from steadyhook.node import Envelope
from steadyhook_tools import simulation
from steadyhook_tools.campaign.jobs import Ending, Frozen
from steadyhook_tools.extras import require
from steadyhook_tools.result import UNSAFE

if TYPE_CHECKING:
    from steadyhook_sim.scenario import Scenario


def is_harmed(source: str | Path, seed: int | None = None, settings: Sequence[str] = ()) -> bool:
    """Whether the run strikes or exceeds, and with frozen drives does neither. The arguments are `simulate`'s."""
    return compare_with_frozen(source, seed, settings).harmed


def compare_with_frozen(
    source: str | Path, seed: int | None = None, settings: Sequence[str] = (), clearance: bool = False
) -> Ending:
    """Make the run, and if it is unsafe make it again with frozen drives. Raises `InputError` for bad input.

    With `clearance` the second run is always made, and the first one's least clearance is measured.
    """
    require("sim", "gnc")
    from steadyhook_sim.clearance import least_clearance_m
    from steadyhook_sim.scenario import load_scenario

    scenario, config = load_scenario(str(source), settings)
    refuse_jogging(source, scenario, config)
    watch = _Watch()
    result = simulation.simulate(source, seed, settings, observers=[watch])
    if not (result.unsafe or clearance):
        return Ending(result)

    wave = scenario.deck.large_wave
    upsets_s = [time_s for time_s in (result.upset_s, wave.at_s if wave else None) if time_s is not None]
    # What comes only after the first strike or excess cannot excuse it.
    until_s = watch.truths[-1].header.sample_s if watch.unsafe_s is None else watch.unsafe_s
    from_s = min((time_s for time_s in upsets_s if time_s < until_s), default=0.0)
    twin = _Watch(stops=True)
    with suppress(_Unsafe):
        simulation.simulate(source, seed, [*settings, f"frozen_from_s={from_s!r}"], observers=[twin])
    struck_s, exceeded_s = (twin.unsafe_s if twin.outcome == name else None for name in ("struck", "exceeded"))
    frozen = Frozen(from_s, struck_s, twin.reason, exceeded_s)
    if not clearance:
        return Ending(result, frozen=frozen)

    # In the last swing before frozen drives fail, a small clearance is the sea's doing.
    end_s = math.inf if twin.unsafe_s is None else max(twin.unsafe_s - _swing_period_s(config), 0.0)
    if watch.unsafe_s is not None and watch.unsafe_s <= end_s:
        return Ending(result, frozen=frozen, clearance_m=0.0)
    counted = [truth for truth in watch.truths if truth.header.sample_s <= end_s]
    return Ending(result, frozen=frozen, clearance_m=least_clearance_m(scenario, config, counted))


def refuse_jogging(source: str | Path, scenario: "Scenario", config: Config) -> None:
    if config.task.kind == "calibrate" or any(order.kind == "joints" for order in scenario.orders):
        raise InputError(f"{source}: jogs joint by joint, which is unprotected by design, so harm does not apply to it")


class _Unsafe(Exception):
    pass


class _Watch:
    def __init__(self, stops: bool = False) -> None:
        self.truths: list[Truth] = []
        self.unsafe_s: float | None = None  # When it first struck or exceeded a limit.
        self.outcome = self.reason = ""  # At that time.
        self._stops = stops

    def __call__(self, envelope: Envelope) -> None:
        topic, message = envelope
        if topic == "truth":
            self.truths.append(message)
        elif topic == "verdict" and message.outcome in UNSAFE and self.unsafe_s is None:
            self.unsafe_s, self.outcome = message.header.sample_s, message.outcome
            self.reason = message.reason.partition(", the first of")[0]
            if self._stops:
                raise _Unsafe


def _swing_period_s(config: Config) -> float:
    """With the load at the receptacle's lip."""
    tether_m = Machine.of(config.crane).hanging_joints(config.receptacle.position_m, config.payload.length_m)[-1]
    return math.tau * math.sqrt((tether_m + config.payload.center_of_mass_m) / GRAVITY_MPS2)
