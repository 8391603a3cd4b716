"""A receptacle on another vessel: where it is and will be, from its late and noisy sightings and our own IMU."""

import math
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Target
from steadyhook_gnc.estimation.deck import DeckMotion
from steadyhook_gnc.estimation.jumps import JumpWatch
from steadyhook_gnc.estimation.own_motion import UNKNOWN, OwnMotion
from steadyhook_gnc.estimation.screening import Feed, Sighting
from steadyhook_gnc.estimation.sympathy import DEGREE, Sympathy
from steadyhook_gnc.estimation.waves import Waves

WINDOW_HORIZONS = 5.0  # The waves are fitted to this much of the past.
MEMORY_HORIZONS = 20.0  # And their spectrum to this much.
FITS_PER_HORIZON = 10
HIGHEST_CYCLES_PER_HORIZON = 2.0
COASTING_HORIZONS = 1.0
GATE = 50.0  # χ² with 3 degrees of freedom.
SURPRISE_SIGHTINGS, USUAL_SURPRISE = 20, 1.5
REACH_SIGMAS = 3.0
KNOWN_HORIZONS = 10.0  # Three or four waves.
SAME_TIME_S = 1e-9
MOST_SIGHTINGS = 1000
_POSITION = np.array((1, 1, 1, 0, 0))


class MovingTargetFilter:
    """Each coordinate of the lip and of its axis is a Gaussian process, whose spectrum is learned as it goes.

    Given our `deck`, the part that our own motion explains is taken out of the sightings first, and put back from
    the deck's forecast. So is the part of the other vessel's motion that goes with ours.
    The IMU measures those parts sooner and far better than a camera does.

    The uncertainty is the process's own, widened by the ratio of recent to expected innovations.
    """

    def __init__(self, config: Config, deck: DeckMotion | None = None) -> None:
        self._config = config
        self._own_motion, self._apparent = deck and OwnMotion(config, deck), UNKNOWN
        self._horizon_s = config.control.horizon_s
        self.feed = Feed("target_pose", noisy=True, delay_share=0.5)
        self._expected = Target.configured(config)
        self._left_m: Array | None = None  # The receptacle that was given up for another.
        self._count: int
        self._center: Array
        self._variance: Array
        self.forget()

    def forget(self, expected_m: Array | None = None) -> None:
        """The next sighting starts afresh. Given another receptacle's place, only a sighting near there does."""
        if expected_m is not None:
            self._expected, self.feed.believed_s = replace(self._expected, position_m=expected_m), -math.inf
            self._left_m = self._center[:3].copy() if self._count else None
        window_s, cone_m = WINDOW_HORIZONS * self._horizon_s, self._config.receptacle.cone_diameter_m
        spreads = np.array((cone_m / 3,) * 3 + (0.05,) * 2)
        memory = MEMORY_HORIZONS * FITS_PER_HORIZON
        self._waves = Waves(window_s, HIGHEST_CYCLES_PER_HORIZON / self._horizon_s, spreads, memory)
        self._sympathy = Sympathy(5, WINDOW_HORIZONS * FITS_PER_HORIZON)
        self._jumps = JumpWatch(self._config.mapping.target_speed_mps)
        self._seen: Array = np.empty((0, 11))  # Rows of a time, five values and their variances.
        self._latest: tuple[float, Target] | None = None
        self._center, self._variance = np.zeros((2, 5))
        self._count, self._surprise, self._systematic_m = 0, 1.0, 0.0
        self._since_s, self._fitted_s, self._learned_s = math.inf, -math.inf, -math.inf
        self._is_stale, self._rising_mps, self._heaving_m2ps2 = False, 0.0, 0.0

    def take(self, seen: Sighting) -> None:
        self._latest = None
        if self._believes(seen):
            self._take(seen)
            self.feed.believe(seen.time_s)

    def at(self, time_s: float) -> Target:
        if not self._count:
            return self._expected
        # A cycle is prepared for the time that the next one then asks about.
        if self._latest is None or abs(time_s - self._latest[0]) > SAME_TIME_S:
            self._latest = time_s, self._at(time_s)
        return self._latest[1]

    def _at(self, time_s: float) -> Target:
        if self._is_stale:
            self._fit()
        if self._own_motion and time_s - self._fitted_s > 0.75 * self._horizon_s:
            self._own_motion.keep_up()
        # Long unseen, it is taken to be at the centre of its motion, and as uncertain as that motion is large.
        unseen = max((time_s - self._fitted_s) / self._horizon_s - COASTING_HORIZONS, 0.0)
        trust = math.exp(-unseen)
        times = time_s + self._config.control.interval_s * np.arange(self._config.control.intervals + 1)
        values, rates = self._predict(times)
        values, center = self._center + trust * values, self._center[:3].copy()
        variances, rate_variances = max(self._surprise, 1.0) * self._waves.variances(time_s)[:, :3]
        variances += (1 - trust) * self._variance[:3] + self._systematic_m**2
        x, y = values[0, 3:].tolist()
        axis = np.array((x, y, math.sqrt(max(1 - x * x - y * y, 0.0))))
        reach_m = REACH_SIGMAS * np.sqrt(self._variance[:3])
        # The spectrum is that of what our own motion leaves, so without that motion it is far too small.
        is_whole = self._own_motion is None or self._apparent is not UNKNOWN
        is_known = is_whole and self._fitted_s - self._since_s > KNOWN_HORIZONS * self._horizon_s
        record = (math.sqrt(self._heaving_m2ps2), is_known)
        rates = trust * rates
        motion = Target.Motion(values[:, :3], rates[:, :3], center, reach_m, rate_variances, *record, rates[0, 3:])
        return Target(values[0, :3], axis, np.diag(variances), motion)

    def _believes(self, seen: Sighting) -> bool:
        if not self._count:
            left_m, chosen_m = self._left_m, math.dist(seen.position_m, self._expected.position_m)
            right = (
                left_m is None
                or chosen_m <= math.dist(seen.position_m, left_m) + self._config.receptacle.tube_diameter_m
            )
            return right or self.feed.refuse("what is seen is not the receptacle that was chosen")
        if self._is_stale:
            self._fit()
        values, rates = self._predict(np.array((seen.time_s,)))
        miss_m, self._rising_mps = seen.position_m - self._center[:3] - values[0, :3], rates.item(0, 2)
        noise = _noise(seen)[:3]
        surprise = float((miss_m**2 / (noise + self._waves.variances(seen.time_s)[0, :3])).sum())
        settled = seen.time_s - self._since_s > WINDOW_HORIZONS * self._horizon_s
        self._jumps.take_miss(seen.time_s, miss_m.tolist(), noise.sum(), settled and not self.feed.problem(seen.time_s))
        if self._jumps.offset:
            return self.feed.refuse(f"it has jumped by {self._jumps.size:.2f} m, faster than a vessel moves")
        inflation = max(self._surprise, 1.0)
        self._surprise += (min(surprise, GATE * inflation) / 3 - self._surprise) / SURPRISE_SIGHTINGS
        return not settled or surprise < GATE * inflation or self.feed.refuse("it is seen where it cannot have got to")

    def _take(self, seen: Sighting) -> None:
        values = np.concatenate((seen.position_m, seen.axis[:2]))
        rows = np.concatenate(
            (self._seen[1 - MOST_SIGHTINGS :], np.concatenate(((seen.time_s,), values, _noise(seen)))[None])
        )
        self._seen = rows[(rows[:, 0] >= seen.time_s - WINDOW_HORIZONS * self._horizon_s).argmax() :]
        self._count += 1
        share = max(1 / self._count, WINDOW_HORIZONS / MEMORY_HORIZONS / len(self._seen))
        self._center = self._center + share * (values - self._center)
        self._variance += share * ((values - self._center) ** 2 - self._variance)
        self._heaving_m2ps2 += share * (self._rising_mps**2 - self._heaving_m2ps2)
        self._since_s, self._systematic_m, self._is_stale = min(self._since_s, seen.time_s), seen.systematic_m, True

    def _fit(self) -> None:
        times, values, variances = self._seen[:, 0], self._seen[:, 1:6], self._seen[:, 6:]
        self._fitted_s, self._is_stale = float(times.max()), False
        due = self._fitted_s - self._learned_s > 0.9 * self._horizon_s / FITS_PER_HORIZON
        learn = due and float(np.ptp(times)) > WINDOW_HORIZONS * self._horizon_s / 2
        self._learned_s = self._fitted_s if learn else self._learned_s
        if self._own_motion:
            self._apparent = self._own_motion.apparent(self._fitted_s, self._center[:3])
        ours, noise = self._apparent.at(times)[0], variances.mean(axis=0)
        theirs, ways = values - self._center - ours[:, :5], ours[:, 5:]
        is_full = np.ptp(times) > 0.9 * WINDOW_HORIZONS * self._horizon_s and len(times) > 2 * DEGREE
        if learn and is_full and self._apparent is not UNKNOWN:
            self._sympathy.learn(times, ways, theirs)
        # What held for the sea so far may not hold for a wave that is unlike it.
        self._ratios = self._sympathy.ratios * min(USUAL_SURPRISE / self._surprise, 1.0)
        self._waves.fit(times, theirs - ways @ self._ratios, noise, learn)

    def _predict(self, times_s: Array) -> tuple[Array, Array]:
        """From the centre, and the rates."""
        values, rates = (
            theirs + ours[:, :5] + ours[:, 5:] @ self._ratios
            for theirs, ours in zip(self._waves.predict(times_s), self._apparent.at(times_s), strict=True)
        )
        return values, rates


def _noise(seen: Sighting) -> Array:
    """The variances that differ from one sighting to the next. Smoothing the slower errors would only add lag."""
    variances = seen.covariance.diagonal().copy()
    variances[:3] -= seen.slow_m2
    return np.maximum(variances - seen.systematic_m**2 * _POSITION, variances / 4)
