"""How our own vessel's motion moves a point that stands still in the world, as seen from the deck.

For small angles θ = ∫ ω dt, a point p is displaced by −θ × p, and downwards by the heave ∬ (f_z − g) dt dt. Surge and
sway are left out: the gyros' drift, times g, would swamp them.

The unknown start and the sensors' biases add a slow trend, which is fitted and taken out. Whatever error is left is
taken for a motion of the other vessel.
"""

import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array, clipped
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.topics import TOPICS
from steadyhook_gnc.estimation.deck import DeckMotion
from steadyhook_gnc.layout import Deck

RECORD_HORIZONS = 12.0  # Four waves, which the trend cannot mimic.
TREND_DEGREE = 2  # A higher one takes more of the waves, which shows most at the end of the record: now.
LEAST_HORIZONS = 6.0
AHEAD_HORIZONS = 1.2  # As far as the deck is forecast.
LAGS, LAG_HORIZONS = 4, 0.4  # Half a wave of our past, which is enough to tell its phase and its period.
WAYS = 6 * LAGS  # Three turns and three shifts, at each lag.


class Apparent(NamedTuple):
    """Measured, and then forecast. Its columns are the point's position, the x and y of a vertical axis, and our own
    motion in `WAYS`, each as a length."""

    start_s: float
    step_s: float
    rows: Array  # Those, and then their rates.

    def at(self, times_s: Array) -> tuple[Array, Array]:
        places = clipped((times_s - self.start_s) / self.step_s, 0, len(self.rows) - 1.001)
        before = places.astype(int)
        rows = self.rows.take(before, axis=0)
        rows += (places - before)[:, None] * (self.rows.take(before + 1, axis=0) - rows)
        return rows[:, : 5 + WAYS], rows[:, 5 + WAYS :]


UNKNOWN = Apparent(0.0, 1.0, np.zeros((2, 2 * (5 + WAYS))))


class OwnMotion:
    def __init__(self, config: Config, deck: DeckMotion) -> None:
        control, self._deck, self._step_s = config.control, deck, config.control.interval_s
        self._least, self._ahead = LEAST_HORIZONS * control.intervals, math.ceil(AHEAD_HORIZONS * control.intervals)
        self._past: Array = np.empty((0, Deck.size))
        self._most = round(RECORD_HORIZONS * control.intervals)
        self._until_s = -math.inf
        self._span_m = Machine.of(config.crane).span_m
        self._lags = round(LAG_HORIZONS * control.intervals) * np.arange(LAGS)
        self._trend: tuple[Array, Array] = (np.zeros(0), np.zeros(0))  # Its basis, and the fit of it to a record.

    def keep_up(self) -> None:
        """Call this or `apparent` at least once in a horizon, or the record starts again."""
        self._record(self._deck.known_until_s)

    def _record(self, now_s: float) -> Array:
        """Takes in what has been measured, and returns the forecast from there."""
        deck, step_s = self._deck, self._step_s
        measuring = now_s - deck.feed.believed_s < TOPICS[deck.topic].max_age_s and not deck.jump_mps2
        if not (measuring and 0 <= deck.known_until_s - self._until_s < self._ahead * step_s):
            self._past, self._until_s = self._past[:0], deck.known_until_s
            return self._past
        measured = int((deck.known_until_s - self._until_s) / step_s)
        rows = deck.over(self._until_s, step_s, measured + self._ahead)
        self._past = np.concatenate((self._past, rows[:measured]))[-self._most :]
        self._until_s += measured * step_s
        return rows[measured:]

    def apparent(self, now_s: float, point_m: Array) -> Apparent:
        ahead, step_s = self._record(now_s), self._step_s
        if len(self._past) < self._least:
            return UNKNOWN
        rows = np.concatenate((self._past, ahead))
        turns, shifts_m = self._integrated(rows)
        (x, y, z), (px, py, pz) = turns.T, point_m
        moved = (z * py - y * pz, x * pz - z * px, y * px - x * py - shifts_m[:, 2], -y, x)
        ways = np.hstack((self._span_m * turns, shifts_m))[np.maximum(np.arange(len(x))[:, None] - self._lags, 0)]
        values = np.column_stack((*moved, ways.reshape(len(x), WAYS)))
        rates = np.gradient(values, step_s, axis=0)
        return Apparent(self._until_s - len(self._past) * step_s, step_s, np.hstack((values, rates)))

    def _integrated(self, rows: Array) -> tuple[Array, Array]:
        """The turns and the shifts, less their trends. The level shifts have gravity's lean in them."""
        (basis, fit), step_s = self._trend_for(len(rows) + 1), self._step_s
        turns = _integral(rows[:, Deck.angular_rate], step_s)
        turns -= basis @ (fit @ turns)
        # A tilted deck feels less than g. Left in, that would make a group of waves look like a fall of metres.
        (x, y), force = (turns[1:, :2] + turns[:-1, :2]).T / 2, rows[:, Deck.specific_force].copy()
        force[:, 2] += x * force[:, 1] - y * force[:, 0] - (x * x + y * y) / 2 * force[:, 2] - GRAVITY_MPS2
        speeds_mps = _integral(force, step_s)
        shifts_m = _integral((speeds_mps[1:] + speeds_mps[:-1]) / 2, step_s)
        return turns, shifts_m - basis @ (fit @ shifts_m)

    def _trend_for(self, count: int) -> tuple[Array, Array]:
        """The fit is tapered, so that it takes little of the waves."""
        if len(self._trend[0]) != count:
            basis, taper = np.vander(np.linspace(-1, 1, count), TREND_DEGREE + 1), np.hanning(count)
            self._trend = basis, np.linalg.solve(basis.T * taper @ basis, basis.T * taper)
        return self._trend


def _integral(means: Array, step_s: float) -> Array:
    """At the ends of the steps, starting from 0."""
    integral = np.zeros((len(means) + 1, *means.shape[1:]))
    integral[1:] = step_s * means.cumsum(axis=0)
    return integral
