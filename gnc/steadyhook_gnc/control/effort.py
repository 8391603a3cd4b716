"""What commands cost, by their frequency.

At a frequency ω, a drive with the lag σ is charged for its command u, as a share of its rate limit:

    (command + command_change (σω)² + jerk (σTω²)² + (ω / ω₀)⁶) |u|²

where T is an interval. The last term is no setting. It makes the loop's gain fall steeply above ω₀, so that modes
which the model lacks, or has wrong, are left alone. It reaches back to the commands already sent, or each new plan could
start with a jump.
"""

import math
from collections import deque

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config

PAST = 3  # As many commands as a third difference reaches back.
CUTOFF_RADPS = 9.0  # ω₀ for the reference crane: above the waves and the pipe's rocking, and below any boom's mode.


class Effort:
    """Commands are rows of shares of the rate limits. Each is taken as a smooth curve's value at the middle of its span.

    On a large crane an interval spans several cycles, so the commands sent are closer together than those planned.
    """

    def __init__(self, config: Config) -> None:
        control, self._config = config.control, config
        self._interval_s, cycle = control.interval_s, min(1 / (control.rate_hz * control.interval_s), 1.0)
        times = np.concatenate((np.arange(1 - PAST, 1) - cycle / 2, np.arange(control.intervals) + 0.5))
        self.first_gap = (1 + cycle) / 2  # In intervals: from the last command sent to the first planned.
        self._sent_share = cycle / self.first_gap
        differences = [np.eye(len(times))]
        for order in range(1, PAST + 1):
            differences.append(order * np.diff(differences[-1], axis=0) / (times[order:] - times[:-order])[:, None])
        self.slopes = differences[1][PAST - 1 :]  # Into each planned command, per interval.
        self._squares = np.array([each.T @ each for each in differences])
        self._sent: deque[tuple[float, Array]] = deque()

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

    def note(self, time_s: float, command: Array) -> None:
        """The command that has been acting up to this time."""
        sent = self._sent
        if sent and not 0 <= time_s - sent[-1][0] < PAST * self._interval_s:
            sent.clear()
        sent.append((time_s, command))
        while len(sent) > 1 and sent[1][0] <= time_s - (PAST - 1) * self._interval_s:
            sent.popleft()

    def past(self, time_s: float) -> Array:
        times_s, commands = zip(*self._sent, strict=True)
        at_s = time_s + self._interval_s * np.arange(1 - PAST, 1)
        return np.array([np.interp(at_s, times_s, column) for column in np.array(commands).T]).T

    def to_send(self, first: Array) -> Array:
        """For the coming cycle, on the way to the first planned command."""
        last = self._sent[-1][1]
        return last + self._sent_share * (first - last)
