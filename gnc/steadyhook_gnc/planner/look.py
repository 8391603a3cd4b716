"""Where to go, when space that the cameras have not seen is in the way.

The payload hangs between the tip camera and the deck, so the space just behind it stays unseen however long it waits.
"""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine

SIDES = (1j, -1j, 1, -1, 0)  # Outwards + i to the left of the place, in sways. Each is tried once.


class Look:
    def __init__(self, config: Config) -> None:
        self._config, self.sides_left = config, list(SIDES)
        self._hindered_s = math.inf
        self.is_due = False  # It is time for the next viewpoint.
        self.aside_m: Array = np.zeros(3)  # The present one, from the place.

    def watch(self, now_s: float, hindered: bool, at_once: bool = False) -> None:
        """Call once a cycle. The cameras first get their time where they are, unless that cannot be waited out."""
        self._hindered_s = min(self._hindered_s, now_s) if hindered else math.inf
        if hindered and (at_once or now_s - self._hindered_s >= self._config.planner.look_s):
            self.is_due = bool(self.sides_left)

    def step_aside(self, place_m: Array) -> None:
        outwards = Machine.of(self._config.crane).range.outwards(*place_m[:2])
        step_m = self._config.planner.sway_m * self.sides_left.pop(0) * outwards
        self.aside_m, self._hindered_s, self.is_due = np.array((step_m.real, step_m.imag, 0.0)), math.inf, False
