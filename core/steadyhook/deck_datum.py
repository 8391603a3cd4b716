"""Steps in the deck's measured orientation, such as when a tracker mistakes one marker for another.

A step in position does no harm, since only its derivatives are used. One in orientation turns gravity sideways.
"""

import math
from collections.abc import Sequence

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config

HARMLESS_RAD = math.radians(1)  # The filter takes so much for a sensor's bias.
MEMORY_HORIZONS = 6  # Two waves, over which a deck is level on average.


class Datum:
    """The sensor is doubted until it steps back, or until its new datum proves the nearer to level."""

    def __init__(self, config: Config) -> None:
        self._memory_s = MEMORY_HORIZONS * config.control.horizon_s
        # An MRU's heading may be corrected at any time. A tracker's yaw says which way the deck's axes lie.
        self._counted = np.array((1.0, 1.0, config.sensors.base != "mru"))
        self.forget()

    def forget(self) -> None:
        self._offset_rad: Array = np.zeros(3)
        self._sum_rad: Array = np.zeros(3)
        self._count, self._since_s = 0, math.inf
        self.problem = ""

    def steps(self, before: Array | Sequence[float], after: Sequence[float]) -> bool:
        """From one quaternion to another. True if that is a large turn."""
        change_rad = (_angles(after) - _angles(before) + math.pi) % math.tau - math.pi
        offset_rad = self._offset_rad + change_rad * self._counted
        self.forget()
        if (size_rad := math.hypot(*offset_rad)) > HARMLESS_RAD:
            self._offset_rad = offset_rad
            self.problem = f"its orientation has stepped by {math.degrees(size_rad):.0f}°, and not stepped back"
        return math.hypot(*change_rad) > HARMLESS_RAD

    def review(self, time_s: float, turn: Sequence[float]) -> None:
        if not self.problem:
            return
        self._sum_rad, self._count, self._since_s = (
            self._sum_rad + _angles(turn),
            self._count + 1,
            min(self._since_s, time_s),
        )
        lean_rad = self._sum_rad[:2] / self._count
        gained_rad = math.hypot(*lean_rad - self._offset_rad[:2]) - math.hypot(*lean_rad)
        if time_s - self._since_s > self._memory_s and gained_rad > math.hypot(*self._offset_rad) / 2:
            self.forget()


def _angles(turn: Array | Sequence[float]) -> Array:
    """The deck's lean, as the x and y of the vertical on its axes, and its yaw."""
    w, x, y, z = turn
    return np.array((2 * (x * z - w * y), 2 * (y * z + w * x), 2 * math.atan2(z, w)))
