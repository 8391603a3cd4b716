"""The heights between which the controller is to keep the tip, along a path of the payload's bottom."""

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.space.deck_grid import Grid
from steadyhook.space.growth import ramped
from steadyhook.space.tip_bands import Band

SLOPE = 0.7  # Along x or y. The tip then rises about as fast as a route runs, which leaves speed for compensation.


class TipLimits:
    """A band can jump by metres from one cell to the next, which no boom makes good within a horizon. So each limit has
    a ramp up to it. The ramp gives way to the true limits, and to the wire's length."""

    def __init__(self, config: Config) -> None:
        self._grid, self._machine, self._length_m = Grid.of(config), Machine.of(config.crane), config.payload.length_m
        self._band: Band | None = None
        self._limits_m: Array = np.zeros((4, 0))

    def along(self, band: Band | None, path_m: Array) -> tuple[Array, Array]:
        if band is None:
            return np.full(len(path_m), -np.inf), np.full(len(path_m), np.inf)
        if band is not self._band:
            self._band, self._limits_m = band, self._ramped(band)
        (x, y, z), reach, hoist = path_m.T, self._machine.range, self._machine.hoist
        least_m, most_m, low_m, high_m = self._limits_m[:, self._grid.flat(x, y)]
        outreach_m, top_m = reach.split(x, y)[1], z + self._length_m
        lowest_m, highest_m = reach.lowest_m(outreach_m), reach.highest_m(outreach_m)
        # A ramp also leaves the tip some room to move in, or the spare drive would be of no use to compensation.
        floor_m = np.maximum(np.maximum(least_m, lowest_m), top_m + hoist.low)
        ceiling_m = np.minimum(np.minimum(most_m, highest_m), top_m + hoist.high)
        room_m = np.maximum(ceiling_m - floor_m, 0.0) / 4
        low_m = np.maximum(least_m, np.minimum(low_m, ceiling_m - room_m))
        high_m = np.minimum(most_m, np.maximum(high_m, np.maximum(floor_m, low_m) + room_m))
        return np.where(low_m > lowest_m, low_m, -np.inf), np.where(high_m < highest_m, high_m, np.inf)

    def _ramped(self, band: Band) -> Array:
        """The true limits and the ramps. Where no height is clear, only the ramps from nearby cells are left."""
        shut, drop_m = band.low_m > np.minimum(band.high_m, self._machine.top_m), SLOPE * self._grid.cell_m
        low_m, high_m = np.where(shut, -np.inf, band.low_m), np.where(shut, np.inf, band.high_m)
        return np.reshape((low_m, high_m, ramped(low_m, drop_m), -ramped(-high_m, drop_m)), (4, -1)).astype(float)
