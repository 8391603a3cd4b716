"""What commands cost, by their frequency.

At a frequency ω, a drive with the lag σ is charged for its command u, as a share of its rate limit:

    (command + command_change (σω)² + jerk (σTω²)² + (ω / ω₀)⁶) |u|²

where T is an interval. The last term is no setting. It makes the loop's gain fall steeply above ω₀, so that modes
which the model lacks, or has wrong, are left alone. It reaches back before the present, or each new plan could
start with a jump.
"""

import functools
import math

import numpy as np
from scipy.interpolate import CubicSpline

from steadyhook.arrays import Array
from steadyhook.config import Config

PAST = 3  # As many commands as a third difference reaches back.
CUTOFF_RADPS = 9.0  # ω₀ for the reference crane, until `Gains.hush` moves it: between the waves and a boom's mode.


class Effort:
    """Commands are rows of shares of the rate limits. Each is a smooth curve's value at the middle of its span.

    On a large crane an interval spans several cycles, so the commands sent are closer together than those planned.
    """

    def __init__(self, config: Config) -> None:
        control, self._config = config.control, config
        self._interval_s, cycle = control.interval_s, min(1 / (control.rate_hz * control.interval_s), 1.0)
        times = np.concatenate((np.arange(1 - PAST, 1) - cycle / 2, np.arange(control.intervals) + 0.5))
        self.first_gap = (1 + cycle) / 2  # In intervals: from the last command sent to the first planned.
        differences = [np.eye(len(times))]
        for order in range(1, PAST + 1):
            differences.append(order * np.diff(differences[-1], axis=0) / (times[order:] - times[:-order])[:, None])
        self.slopes = differences[1][PAST - 1 :]  # Into each planned command, per interval.
        self._squares = np.array([each.T @ each for each in differences])
        spline = CubicSpline(times, differences[0])
        self._sending = spline(cycle / 2)
        self._reaching_back = functools.lru_cache(8)(lambda elapsed: spline(times[:PAST] + elapsed))
        self._curve_s, self._curve = -math.inf, np.zeros(0)

    def weights(self, lags_s: Array, hush: float) -> Array:
        """Orders × drives: of the commands, and of their first three differences."""
        weights, lags = self._config.control.weights, lags_s / self._interval_s
        jerks = weights.jerk * lags**2
        jerks[-1] *= weights.hoist_jerk_share
        cutoff = CUTOFF_RADPS / math.sqrt(self._config.scale) * self._interval_s
        ones = np.ones_like(lags)
        orders = (
            weights.command * ones,
            weights.command_change * (lags + 0.5) ** 2,
            jerks,
            ones * hush / cutoff**6,
        )
        return np.array(orders)

    def costs(self, weights: Array) -> Array:
        """For each drive, the quadratic form on its past and planned commands."""
        return np.tensordot(weights.T, self._squares, 1)

    def past(self, time_s: float, acting: Array) -> Array:
        """The last plan's curve up to this time, moved to end at the command that is `acting`.

        Only its slope and its bend are taken from the curve. Those of the commands really sent would be noise, after a
        late cycle or another law's turn, and a plan carries them on.
        """
        elapsed = (time_s - self._curve_s) / self._interval_s
        if not 0 <= elapsed < PAST:
            return np.tile(acting, (PAST, 1))
        past = self._reaching_back(round(elapsed, 9)) @ self._curve
        return past + (acting - past[-1])

    def adopt(self, time_s: float, past: Array, planned: Array) -> Array:
        """Returns the command for the coming cycle."""
        self._curve_s, self._curve = time_s, np.concatenate((past, planned))
        return self._sending @ self._curve
