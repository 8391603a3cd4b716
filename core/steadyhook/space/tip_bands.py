"""The heights at which a crane with a spare drive may hold its tip, so that no beam touches anything.

The postures are sorted by where they put the tip, into bins of outreach and of height. The bins of one outreach are the
bits of one integer. A table gives, for something of each height at each sample of a ray, the bins in which some posture
would touch it. So all postures are checked against a whole map by one look-up for each sample.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config.crane import Crane
from steadyhook.machine import Machine
from steadyhook.space.beams import Rays
from steadyhook.space.deck_grid import Grid
from steadyhook.space.growth import widened

SAMPLES = 97  # Along each drive's travel, which puts a few postures in each bin.
OUTREACHES = 48
HEIGHTS = 52  # As many bits as a float holds exactly.
LEVELS = 160  # Of what stands on the map.


class Band(NamedTuple):
    """The lowest and the highest tip, each infinite where nothing binds. With no way through, the low is +inf."""

    low_m: Array
    high_m: Array


class TipBands:
    def __init__(self, grid: Grid, crane: Crane, margin_m: float) -> None:
        machine = Machine.of(crane)
        reach, (low, high) = machine.range, (each[1:-1] for each in machine.travel)
        postures = np.stack(np.meshgrid(*np.linspace(low, high, SAMPLES).T), axis=-1).reshape(-1, len(low))
        between_m = float((machine.levers_m[1:-1] * (high - low)).max()) / (SAMPLES - 1) / 2  # From the nearest sample.
        self._grid, self._rays = grid, Rays(grid, machine, crane.boom_diameter_m / 2 + margin_m + between_m)

        outreach_m, height_m = reach.tips_m(postures)
        self._edges_m = np.linspace(height_m.min(), height_m.max(), HEIGHTS + 1).astype(np.float32)
        steps_m = np.linspace(reach.nearest_m, reach.furthest_m, OUTREACHES + 1)[1:-1]
        bins = steps_m.searchsorted(outreach_m) * HEIGHTS + self._edges_m[1:-1].searchsorted(height_m)
        order = np.argsort(bins, kind="stable")
        used, firsts = np.unique(bins[order], return_index=True)
        undersides_m = np.minimum.reduceat(self._rays.undersides_m(postures[order]), firsts, axis=1)
        columns, bits = used // HEIGHTS, 1 << used % HEIGHTS
        self._reachable = np.zeros(OUTREACHES, np.int64)
        np.bitwise_or.at(self._reachable, columns, bits)

        # Level n is what stands above n of these heights. One is the deck's own, so that it costs no rounding.
        level_m = (machine.top_m - undersides_m.min()) / LEVELS
        self._levels_m = level_m * (math.floor(undersides_m.min() / level_m) + np.arange(LEVELS + 2))
        self._touched = np.zeros((len(undersides_m), LEVELS + 3, OUTREACHES), np.int64)
        sample, each = np.nonzero(np.isfinite(undersides_m))
        levels = self._levels_m.searchsorted(undersides_m[sample, each], "right")
        np.bitwise_or.at(self._touched, (sample, levels, columns[each]), bits[each])
        np.bitwise_or.accumulate(self._touched, axis=1, out=self._touched)

        ray = np.rint(grid.sweep / self._rays.pitch).astype(np.intp) % self._rays.count
        self._bin_of_cell = ray * OUTREACHES + steps_m.searchsorted(grid.outreach_m)
        self._lowest_m, self._highest_m = reach.lowest_m(grid.outreach_m), reach.highest_m(grid.outreach_m)

    def over(self, heights_m: Array) -> Band:
        """For the tip over each cell."""
        runs = self._highest_run(self._touching(heights_m))
        return self.swaying(Band(*(each.take(self._bin_of_cell) for each in runs)), 0.0)

    def swaying(self, band: Band, sway_m: float) -> Band:
        """What is clear wherever the tip sways within this distance of each cell."""
        # A cell is looked up by its centre, so `over` takes in its neighbours. That also counts towards any sway.
        (low_m, high_m), cells = band, max(math.ceil(sway_m / self._grid.cell_m - 0.5), 1)
        low_m, high_m = widened(low_m, cells), -widened(-high_m, cells)
        low_m[(low_m > np.minimum(high_m, self._highest_m)) | (high_m < self._lowest_m)] = np.inf
        return Band(low_m, high_m)

    def _touching(self, heights_m: Array) -> NDArray[np.int64]:
        """Rays × outreaches."""
        rays = self._rays
        under = self._levels_m.searchsorted(heights_m).take(rays.cells)
        levels = under.copy()
        for sideways, samples in zip(rays.sideways.tolist(), rays.covered.tolist(), strict=True):
            np.maximum(levels[:samples], np.roll(under[:samples], sideways, axis=1), out=levels[:samples])
        touching = np.zeros((rays.count, OUTREACHES), np.int64)
        for table, row in zip(self._touched, levels, strict=True):
            touching |= table.take(row, axis=0)
        return touching

    def _highest_run(self, touching: NDArray[np.int64]) -> Band:
        """Of clear bins. Lower ones would have to be reached through whatever is in the way."""
        clear = self._reachable & ~touching
        roomy = clear & clear << 1 & clear << 2  # A sliver is passed over, if there is anything else.
        top = np.frexp(np.where(roomy > 0, roomy, clear))[1].astype(np.int64)  # The number of bits up to the highest.
        bottom = np.frexp(touching & ((1 << top) - 1))[1]
        low_m = np.where(bottom > 0, self._edges_m[bottom], np.float32(-np.inf))
        high_m = np.where(touching >> top > 0, self._edges_m[top], np.float32(np.inf))
        shut = (top == 0) & (touching > 0)
        low_m[shut], high_m[shut] = np.inf, np.inf
        return Band(low_m, high_m)


tip_bands = lru_cache(maxsize=2)(TipBands)
