"""Takes back what the filter has learned of the machine from a sensor that turns out to have been wrong.

A frozen sensor is found out only after a while. Until then the filter explains it by a softer boom or a heavier load,
and it would be minutes before it doubted those again.
"""

import math
from collections import deque

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.layout import Filter, Instant

SUSPECT_S = 1.5  # For the reference crane: longer than any check takes to find a fault, or the filter to get over one.
_KEPT = 4  # Lessons in that time.


class Lessons:
    def __init__(self, config: Config) -> None:
        self._suspect_s = SUSPECT_S * math.sqrt(config.scale)
        self._kept: deque[tuple[float, Array]] = deque(maxlen=_KEPT + 1)  # When, and the filter's `Instant` then.
        self._doubted_s = -math.inf

    @property
    def are_held(self) -> bool:
        return self._doubted_s > -math.inf

    def review(self, now_s: float, instants: Array, sound: bool) -> None:
        """Call it in every cycle with the filter's instants, which it changes while the sensors are not `sound`."""
        kept = self._kept
        if not sound and kept:
            self._doubted_s = now_s
            while len(kept) > 1:
                kept.pop()
        if self.are_held:
            held = 0 <= now_s - self._doubted_s < self._suspect_s
            _restore(instants, kept[0][1], held)
            self._doubted_s = self._doubted_s if held else -math.inf
        elif sound and (not kept or abs(now_s - kept[-1][0]) > self._suspect_s / _KEPT):
            kept.append((now_s, instants[-1].copy()))

    def forget(self, now_s: float, start: Array) -> None:
        """All has been learned from a sensor that was wrong from the first. `start` is a fresh instant.

        A wrong gyro makes the boom seem soft. So if it has been found to be stiffer than at the start, that is the
        better guess, and only the certainty is given up.
        """
        learned, fresh = (self._kept[0][1] if self._kept else start)[Instant.mean], start[Instant.mean]
        if (learned[Filter.log_modes] > fresh[Filter.log_modes]).all():
            fresh[Filter.machine] = learned[Filter.machine]
        self._doubted_s = now_s
        self._kept.clear()
        self._kept.append((self._doubted_s, start))


def _restore(instants: Array, earlier: Array, held: bool) -> None:
    """While it is `held` it counts as certain, so that no reading moves it."""
    machine, size = Filter.machine, Filter.size
    instants[:, Instant.mean][:, machine] = earlier[Instant.mean][machine]
    for covariance in (np.reshape(row[Instant.covariance], (size, size)) for row in instants):
        covariance[machine] = covariance[:, machine] = 0
        covariance[machine, machine] = earlier[Instant.covariance].reshape(size, size)[machine, machine] * (not held)
