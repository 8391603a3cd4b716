"""Why the load is not steady. This is the one place that chooses a cause, and it goes by what has been measured.

To hold a load against an acceleration a, the tip must lead it by a / ω², where ω is the swing's frequency. So the
measured motion of the deck and the target says what share of each drive's limits it calls for, whatever the controller
then makes of it. The sea is blamed only if that share comes to the whole.

No sensor measures the wind. The filter's gusts take up whatever its model has wrong, but such errors come and go with
the swing or the waves, while a wind also changes slowly. So only the slow part counts, and only while both IMUs
have long been sound.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook_gnc.belief import FITTING, Belief, DriveLimits
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.estimation.sway import UNMEASURED_MPS2
from steadyhook_gnc.layout import Deck, Model
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.safety.faults import Present, told
from steadyhook_gnc.safety.shake_watch import EDGE, ShakeWatch
from steadyhook_gnc.safety.swing_watch import TRUSTED_MISFIT

# For the reference crane.
MEMORY_S = 6.0  # Three swings or waves. The swing that they caused takes as long to die down.
LATELY_S = 2.5  # A drive's limit is remembered for about a swing.
SMOOTHING_S = 0.5  # Takes vibration out, and leaves most of a wave.
REVIEWS = 12  # Of the cause, in one memory.
REACHED, CALM = 0.9, 0.25  # Shares of a drive's limit that the deck calls for.
SQUARE_WAVE = math.pi / 2  # A drive that is flat out both ways reaches the speeds of a sine with this much more.
LEAST_GUST_MPS2 = 0.1  # It swings a payload by half a degree. Less may be the estimator's own error.
MISJUDGED = 0.25  # And so may this share of the deck's own pushes, on a loose crane.
AMPLIFIED = 4.0  # Gusts may swing the load by this many times the lean that their slow part gives.
_DOUBTED = ("boom_imu_mounting", "boom_imu_lost")  # The job goes on without that sensor, but less well.
_OF_AN_IMU = {*_DOUBTED, "imu_lost", "imu_jump", "imu_mounting"}
_OF_A_WILD_LOAD = ("estimate_lost", "load_snagged", "payload_lost", "target_lost")
_DECK, _TARGET, _GUST, _ERROR = slice(0, Deck.size), slice(-7, -4), slice(-4, -2), slice(-2, None)


class Weather(NamedTuple):
    """What the measured forces explain."""

    shares: dict[str, float]  # By drive: the most that the deck has lately called for, of its speed or acceleration.
    blame: str = ""  # In words, if a usual wave passes a limit or gusts account for the swing.
    dying_down: bool = True  # The swing is.


class Causes:
    def __init__(self, config: Config) -> None:
        self._config, self._words, self._pace = config, Job.of(config).words, math.sqrt(config.scale)
        self._machine = machine = Machine.of(config.crane)
        (low, high), braking = machine.travel, machine.rates * machine.lags_s / 2
        self._ends = (low + braking)[:-1].tolist(), (high - braking)[:-1].tolist()  # Of the boom's usable travel.
        self._rate_hz, cycles = config.control.rate_hz, self._pace * config.control.rate_hz
        self._rows, self._count = np.zeros((REVIEWS * math.ceil(MEMORY_S * cycles / REVIEWS), Deck.size + 7)), 0
        self._smoothing, self._kept = max(round(SMOOTHING_S * cycles), 2), 1 - 1 / (LATELY_S * cycles)
        self._flat_out: dict[str, float] = {}  # Cycles at each limit, fading.
        self._at_ease_s = self._users_s = -math.inf  # When the course moved or no limit was met; when a user steered.
        self._unsound_s = -math.inf  # When the filter last lacked a sensor, or had one that is askew.
        self._belief: Belief | None = None
        self._weather: Weather | None = None
        self.watch = ShakeWatch(config)
        self.faults: Mapping[str, Present] = {}

    def note(
        self, belief: Belief, deck: Array, guidance: Guidance | None, plan: Plan | None, users: bool = False
    ) -> None:
        """Call it in every cycle. With `users`, a user's controller has the drives, and the plan is not flown.

        `deck` is as measured: the belief's has the filter's bias in it, which moves when the filter is at a loss.
        """
        row, motion, time_s = self._rows[self._count % len(self._rows)], belief.target.motion, belief.time_s
        row[_DECK], row[_GUST], row[_TARGET] = deck, belief.model[Model.wind], 0.0
        row[_ERROR] = (belief.bottom_m - (guidance.positions_m[0] if guidance else belief.hanging_m))[:2]
        if motion and motion.is_known:
            now, soon, later = motion.velocities_mps[:5:2]
            bent = (now - 2 * soon + later) / (2 * self._config.control.interval_s * belief.swing.radps) ** 2
            row[_TARGET] = soon + bent * (1, 1, 0)
        self._flat_out = {limit: cycles * self._kept for limit, cycles in self._flat_out.items()}
        if plan and not users and (limit := self._at_an_end(belief) or plan.saturated):
            self._flat_out[limit] = self._flat_out.get(limit, 0.0) + 1
        moving = guidance is not None and math.dist(*guidance.positions_m[[0, -1]]) > self._config.workspace.cell_m
        self._at_ease_s = time_s if moving or not self._saturated else self._at_ease_s
        self._unsound_s = time_s if self.faults.keys() & _OF_AN_IMU else self._unsound_s
        self._count, self._belief, self._users_s = self._count + 1, belief, time_s if users else self._users_s
        if self._count % (len(self._rows) // REVIEWS) == 0:
            self._weather = None

    @property
    def unsteady(self) -> str:
        """In words. The strongest evidence comes first."""
        load, belief, limit, weather = self._words.load, self._belief, self._saturated, self.weather
        time_s, memory_s = belief.time_s if belief else 0.0, MEMORY_S * self._pace
        if self.watch.finding:
            return f"{'Your' if self.watch.blames_user else 'The'} controller is shaking the crane"
        if limit.endswith("travel"):
            return f"The {limit} has run out"
        if weather.blame:
            return weather.blame
        if doubted := next((code for code in _DOUBTED if code in self.faults), ""):
            return f"{told(doubted, self.faults)}. Without it the {load} is less steady"
        if time_s - self._users_s < memory_s:
            return f"Your controller is not holding the {load} steady"
        if belief and belief.misfit > TRUSTED_MISFIT:
            return self.misfit
        if not limit:
            return f"The {load} is not steady"
        if weather.shares.get(limit.split()[0], 0.0) > REACHED:
            return f"The sea is taking the {limit} to its limit for the moment"
        calm = max(weather.shares.values(), default=0.0) < CALM
        if calm and time_s - self._at_ease_s > memory_s and not weather.dying_down:
            return f"The controller is keeping the swing up itself, with the {limit} at its limit"
        return f"The {limit} is at its limit"

    @property
    def misfit(self) -> str:
        """For a load that the filter's model does not fit."""
        if blame := self.weather.blame:
            return f"{blame}: the estimate of the swing has not caught up"
        return (
            f"The {self._words.load} is not moving as its model says (check payload.mass_kg, its size and the cameras)"
        )

    def behind(self, reason: str) -> str:
        """What is behind a reason that a fault gives. Sensors and checks fail on a load that is thrown about."""
        follows = any(code in self.faults and reason == told(code, self.faults) for code in _OF_A_WILD_LOAD)
        return f"{self.weather.blame}. {reason}" if follows and self.weather.blame else reason

    def waiting(self, reason: str, aims: bool, blocked: bool) -> str:
        """What is behind a task's reason. A job that `aims` at the target learns nothing of it while it is lost.

        The doubt about a lost target also counts as swing, for which the planner may find its way `blocked`.
        """
        if not (reason and self._belief and "target_lost" in self.faults):
            return reason
        doubt_m = self._config.control.margin_sigmas * math.sqrt(self._belief.target.covariance.diagonal()[:2].max())
        if (aims and not blocked) or doubt_m > max(self._config.planner.clearance_m, abs(self._rows[:, _ERROR]).max()):
            return f"Waiting to see the {self._words.target}. {told('target_lost', self.faults)}"
        return reason

    @property
    def weather(self) -> Weather:
        if self._belief is None or self._count < 3 * self._smoothing:
            return Weather({})
        if self._weather is None:
            self._weather = self._measure(self._belief, np.roll(self._rows, -self._count, axis=0)[-self._count :])
        return self._weather

    def _measure(self, belief: Belief, rows: Array) -> Weather:
        drives, names, radps = (
            belief.drives or DriveLimits.configured(self._config),
            self._machine.names,
            belief.swing.radps,
        )
        deck, width = rows[:, _DECK], self._smoothing
        pushes_mps2 = deck[:, Deck.specific_force] + np.cross(deck[:, Deck.angular_acceleration], belief.hanging_m)
        tip_mps = rows[:, _TARGET] + np.gradient(pushes_mps2 * (1, 1, 0), axis=0) * self._rate_hz / radps**2
        to_shares = np.linalg.pinv(self._machine.jacobian(belief.joints) * drives.rates).T
        speeds = _smoothed(_smoothed(tip_mps, width), width // 2) @ to_shares
        accelerations = np.gradient(speeds, axis=0) * self._rate_hz * drives.rates / drives.accelerations
        # What changes faster than any wave is the boom's shaking, as the cameras on it see the target.
        most = EDGE * radps * np.abs(speeds).max(axis=0) * drives.rates / drives.accelerations
        shares = np.array((speeds, np.clip(accelerations, -most, most)))
        usual = np.sqrt(2 * np.square(shares).mean(axis=1)) / ((1.0,), (SQUARE_WAVE,))
        kind, drive = np.unravel_index(usual.argmax(), usual.shape)
        beyond = f"The sea is beyond the {names[drive]} drive's {('speed', 'acceleration')[kind]}"

        gusts, errors_m, half = rows[:, _GUST], rows[:, _ERROR], len(rows) // 2
        slow_mps2 = _rms(_smoothed(gusts, min(round(math.tau / radps * self._rate_hz), len(rows))))
        least_mps2 = UNMEASURED_MPS2 if self._config.sensors.base == "mru" else LEAST_GUST_MPS2
        least_mps2 = max(least_mps2, MISJUDGED * _rms(pushes_mps2[:, :2] - pushes_mps2[:, :2].mean(axis=0)))
        gusting = slow_mps2 > max(least_mps2, _rms(gusts) / 2, _rms(errors_m) * radps**2 / AMPLIFIED)
        # Gusts that do not make the model fit are no explanation.
        gusting &= belief.misfit < FITTING and belief.time_s - self._unsound_s > 2 * MEMORY_S * self._pace
        peaks = dict(zip(names, np.abs(shares).max(axis=(0, 1)).tolist(), strict=True))
        blame = beyond if usual.max() > 1 else "The wind is gusting" * gusting
        return Weather(peaks, blame, _rms(errors_m[half:]) < REACHED * _rms(errors_m[:half]))

    @property
    def _saturated(self) -> str:
        """The limit that has lately been met most, such as "luff drive's speed", if any."""
        limit, cycles = max(self._flat_out.items(), key=lambda item: item[1], default=("", 0.0))
        return limit if cycles > 0.3 else ""

    def _at_an_end(self, belief: Belief) -> str:
        for name, position, low, high in zip(self._machine.names, belief.joints.tolist(), *self._ends, strict=False):
            if low < high and not low < position < high:  # A locked drive has no travel to run out of.
                return f"{name} drive's travel"
        return ""


def _smoothed(rows: Array, width: int) -> Array:
    weights = np.hanning(width + 2)[1:-1]
    return sliding_window_view(rows, width, axis=0) @ (weights / weights.sum())


def _rms(rows: Array) -> float:
    return math.sqrt(np.square(rows).sum(axis=1).mean())
