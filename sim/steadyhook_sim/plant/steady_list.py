"""The ship's steady list."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_sim.deck.motion import Motion, Samples


class Listed:
    """`motion`, leaning by `list_deg` towards the receptacle, which lies over the side as seen from the crane."""

    def __init__(self, motion: Motion, config: Config, list_deg: float) -> None:
        x, y, _ = config.receptacle.position_m
        bearing, lean = math.atan2(y, x), math.radians(list_deg)
        roll, pitch = -lean * math.sin(bearing), lean * math.cos(bearing)
        self._motion, self._lean = motion, np.array((0, 0, 0, roll, pitch, 0))
        # The vertical in the deck frame, in a flat calm.
        self.up = np.array((-math.sin(pitch), math.cos(pitch) * math.sin(roll), math.cos(pitch) * math.cos(roll)))

    def sample(self, times_s: Array) -> Samples:
        pose, rate, acceleration = self._motion.sample(times_s)
        return Samples(pose + self._lean, rate, acceleration)
