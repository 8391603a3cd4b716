"""Which way is up, seen from the deck.

The specific force points up only on average, since the waves push the deck sideways. So the gyros carry the direction
on, and the force corrects it and their bias over many waves.
"""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.estimation.deck import DeckMotion
from steadyhook_gnc.layout import Deck

MEMORY_HORIZONS = 10.0  # Three waves. What gets through of their push is then about what the gyros drift by.
STRIDE_INTERVALS = 3


class Plumb:
    def __init__(self, config: Config, deck: DeckMotion) -> None:
        self._deck, self._memory_s = deck, MEMORY_HORIZONS * config.control.horizon_s
        self._stride_s = STRIDE_INTERVALS * config.control.interval_s
        self._up, self._drift_per_s = np.array((0.0, 0.0, 1.0)), np.zeros(3)
        self._time_s, self._watched_s = -math.inf, 0.0

    def learn(self) -> None:
        """Call it in every cycle."""
        until_s = self._deck.known_until_s
        if not 0 <= (span_s := until_s - self._time_s) < self._memory_s / 4:
            self._time_s, self._watched_s = until_s, 0.0
        elif span_s >= self._stride_s:
            mean = self._deck.over(self._time_s, span_s, 1)[0]
            mean[Deck.specific_force] += self._deck.mount.tilt_mps2
            self._time_s, self._watched_s = until_s, self._watched_s + span_s
            up = turned(self._up, mean[None], span_s)[-1] + span_s * self._drift_per_s
            miss = mean[Deck.specific_force] / max(math.hypot(*mean[Deck.specific_force]), 1e-6) - up
            up += span_s * max(1 / self._watched_s, 4 / self._memory_s) * miss
            self._up, self._drift_per_s = (
                up / math.hypot(*up),
                self._drift_per_s + 6 * span_s / self._memory_s**2 * miss,
            )

    def at(self, time_s: float) -> Array:
        span_s = time_s - self._time_s
        if not 0 < span_s < self._memory_s / 4:
            return self._up
        return turned(self._up, self._deck.over(self._time_s, span_s, 1), span_s)[-1]


def turned(up: Array, deck: Array, interval_s: float) -> Array:
    """At the start, and after each row of `Deck`. It turns against the deck, by angles that are small."""
    x, y, z = up.tolist()
    turns = np.zeros((len(deck) + 1, 3))
    turns[1:] = interval_s * deck[:, Deck.angular_rate].cumsum(axis=0)
    return up + turns @ np.array(((0.0, z, -y), (-z, 0.0, x), (y, -x, 0.0)))
