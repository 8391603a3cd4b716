"""How much the drives move at frequencies that the deck does not call for."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfilt

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.cargo import FULL_SIZE
from steadyhook_sim.deck import Deck
from steadyhook_sim.plant import STEP_S

SEA_EDGE_HZ = 0.25  # At full size, a ship hardly moves above this.
SINE_EDGE = 2.5  # In the sine's frequency. Following a straight line with a boom takes the second harmonic too.
ORDER = 8  # Of the high-pass filter: 2% of what is at 0.6 of the edge gets through.


def deck_edge_hz(deck: Deck, config: Config) -> float:
    """The frequency above which the deck has no motion to speak of.

    Without a ship it is that of a sea in scale with the crane, so that the job's own moves are not taken for shaking.
    """
    if deck.kind in ("sea", "log"):
        return SEA_EDGE_HZ * math.sqrt(deck.scale)
    in_scale_hz = SEA_EDGE_HZ * math.sqrt(FULL_SIZE / config.scale)
    return max(in_scale_hz, SINE_EDGE / deck.shortest_period_s) if deck.kind == "sine" else in_scale_hz


def high_pass(edge_hz: float, rate_hz: float = 1 / STEP_S) -> Array:
    """As second-order sections, for speeds sampled at `rate_hz`."""
    return np.asarray(butter(ORDER, min(edge_hz, rate_hz / 4), "highpass", fs=rate_hz, output="sos"))


class Shake:
    """The RMS speed of the worst drive above `edge_hz`, as a share of its rate limit, over all that was observed."""

    def __init__(self, rate_limits: Sequence[float], edge_hz: float) -> None:
        self._rate_limits = np.array(rate_limits)
        self._filter = high_pass(edge_hz)
        self._state = np.zeros((len(self._filter), 2, len(rate_limits)))
        self._waiting: list[Sequence[float]] = []
        self._squares, self._count = np.zeros(len(rate_limits)), 0
        self._whole_squares = 0.0

    def observe(self, rates: Sequence[float]) -> None:
        """The drives' true speeds, at every step of the plant."""
        self._waiting.append(rates)

    @property
    def share(self) -> float:
        self._take_waiting()
        return math.sqrt(self._squares.max() / max(self._count, 1))

    @property
    def effort(self) -> float:
        """The RMS over all the drives, and at every frequency."""
        self._take_waiting()
        return math.sqrt(self._whole_squares / max(self._count * len(self._squares), 1))

    def _take_waiting(self) -> None:
        if self._waiting:
            shares = self._waiting / self._rate_limits
            fast, self._state = sosfilt(self._filter, shares, axis=0, zi=self._state)
            self._whole_squares += float((shares**2).sum())
            self._squares += (fast**2).sum(axis=0)
            self._count, self._waiting = self._count + len(fast), []
