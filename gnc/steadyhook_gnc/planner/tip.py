"""The heights between which the controller is to keep the tip, along a path of the payload's bottom."""

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.space.deck_grid import Grid
from steadyhook.space.free_space import FreeSpace
from steadyhook.space.growth import ramped
from steadyhook.space.tip_bands import Band

SLOPE = 0.7  # Along x or y. The tip then rises about as fast as a route runs, which leaves speed for compensation.


class TipLimits:
    """A band's low end can jump by many metres from one cell to the next, which no boom makes good within a horizon. So
    it has a ramp up to it. The ramp gives way to the band's high end, and to the wire's length."""

    def __init__(self, config: Config) -> None:
        self._grid, self._machine, self._length_m = Grid.of(config), Machine.of(config.crane), config.payload.length_m
        self._band: Band | None = None
        self._limits_m: Array = np.zeros((3, 0))

    def along(self, space: FreeSpace, path_m: Array, stays: bool = False) -> tuple[Array, Array]:
        """A load that `stays` where it is needs no ramp."""
        if (band := space.band) is None:
            return np.full(len(path_m), -np.inf), np.full(len(path_m), np.inf)
        if band is not self._band:
            self._band, self._limits_m = band, self._ramped(band, space.band_still)
        (x, y, z), reach, hoist = path_m.T, self._machine.range, self._machine.hoist
        least_m, high_m, ramp_m = self._limits_m[:, self._grid.flat(x, y)]
        outreach_m, top_m = reach.split(x, y)[1], z + self._length_m
        lowest_m, highest_m = reach.lowest_m(outreach_m), reach.highest_m(outreach_m)
        # The ramp also leaves the tip some room to move in, or the spare drive would be of no use to compensation.
        floor_m = np.maximum(np.maximum(least_m, lowest_m), top_m + hoist.low)
        ceiling_m = np.minimum(np.minimum(high_m, highest_m), top_m + hoist.high)
        ramp_m = np.minimum(ramp_m, ceiling_m - np.maximum(ceiling_m - floor_m, 0.0) / 4)
        low_m = least_m if stays else np.maximum(least_m, ramp_m)
        return np.where(low_m > lowest_m, low_m, -np.inf), np.where(high_m < highest_m, high_m, np.inf)

    def _ramped(self, band: Band, still: Band) -> Array:
        """The true limits and the ramp. A load that follows its target may go where the tip has no room to sway. The
        limits there are those of a tip that does not, if there are any."""
        sways, fits = (each.low_m <= np.minimum(each.high_m, self._machine.top_m) for each in (band, still))
        low_m = np.select((sways, fits), (band.low_m, still.low_m), -np.inf)
        high_m = np.select((sways, fits), (band.high_m, still.high_m), np.inf)
        ramp_m = ramped(np.where(sways, low_m, -np.inf), SLOPE * self._grid.cell_m)
        return np.reshape((low_m, high_m, ramp_m), (3, -1)).astype(float)
