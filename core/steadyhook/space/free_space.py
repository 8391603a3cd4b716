"""Where the payload's bottom may be, and boxes of that space.

Each cell has a lowest height for the bottom. It is the map grown by the shape that the tilted pipe and the tether can
fill, a funnel standing on the bottom, and it is infinite where a beam would touch something in every posture. The beams
do not depend on the bottom's height, so a free point has only free points above it, as far as the hoist reaches.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.crane import Crane
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook.space.deck_grid import Cells, Grid
from steadyhook.space.deck_map import HeightMap
from steadyhook.space.growth import rings
from steadyhook.space.shadow import boom_shadow
from steadyhook.space.tip_bands import Band, TipBands, tip_bands

Box = tuple[Array, Array]
"""The low and the high corner, deck frame."""


class FreeSpace:
    """`lowest_m` keeps clear of all that is not known to be free, `lowest_seen_m` only of what is seen occupied."""

    def __init__(self, config: Config, floor_m: Array, occupied_m: Array) -> None:
        """The heights are on the cells of `Grid.of(config)`."""
        self.config, self.grid = config, Grid.of(config)
        self.floor_m, self.occupied_m = floor_m, occupied_m
        self._machine = Machine.of(config.crane)
        self.top_m, self._has_spare = self._machine.top_m, self._machine.has_spare

    @cached_property
    def lowest_seen_m(self) -> Array:
        planner, lowest_m = self.config.planner, self._clears_pipe(self.occupied_m)
        if self._has_spare:
            return self._hung_from(self._band_seen, lowest_m)
        fouled = boom_shadow(self.grid, self.config.crane, planner.sway_m, planner.margin_m).fouled(self.occupied_m)
        return np.where(fouled, np.float32(np.inf), lowest_m)

    @cached_property
    def lowest_m(self) -> Array:
        if self._is_all_seen:
            return self.lowest_seen_m
        # No camera sees where the boom turns. It has to stay in the known-free volume as the payload hangs, but with
        # its sway added as well the reference crane could not reach its own receptacle.
        lowest_m = np.maximum(self._clears_pipe(self.floor_m), self.lowest_seen_m)
        if self.band is not None:
            return self._hung_from(self.band, lowest_m)
        fouled = boom_shadow(self.grid, self.config.crane, 0.0, 0.0).fouled(self.floor_m)
        return np.where(fouled, np.float32(np.inf), lowest_m)

    @cached_property
    def band(self) -> Band | None:
        """For the tip, over each cell. None for a crane that has no choice of height."""
        if not self._has_spare:
            return None
        if self._is_all_seen:
            return self._band_seen
        known = self._bands.over(self.floor_m)
        return Band(np.maximum(known.low_m, self._band_seen.low_m), np.minimum(known.high_m, self._band_seen.high_m))

    @cached_property
    def band_still(self) -> Band:
        """As `band`, by what is seen and with no room for the tip to sway. Only for a crane with a spare drive."""
        return self._bands.over(self.occupied_m)

    def links_clear(self, bottom_m: float) -> NDArray[np.bool_]:
        """The cells over which the links touch nothing seen, with the payload hanging still at this height."""
        if self._has_spare:
            return np.isfinite(self._hung_from(self.band_still, np.full_like(self.occupied_m, bottom_m)))
        return ~boom_shadow(self.grid, self.config.crane, 0.0, 0.0).fouled(self.occupied_m)

    def box(self, seed: Cells, level_m: float, lowest_m: Array | None = None, reach: int | None = None) -> Box:
        """The box round `seed` that goes down to `level_m` or lower, and has no face that could move further out.

        It extends at most `reach` cells from the seed: by default a payload's length, beyond which it is of no use.
        """
        grid = self.grid
        lowest_m = self.lowest_m if lowest_m is None else lowest_m
        limit = grid.around(seed, math.ceil(self.config.payload.length_m / grid.cell_m) if reach is None else reach)
        window = lowest_m[limit.x0 : limit.x1, limit.y0 : limit.y1]
        x0, x1, y0, y1 = _grow(
            window > level_m, Cells(seed.x0 - limit.x0, seed.x1 - limit.x0, seed.y0 - limit.y0, seed.y1 - limit.y0)
        )
        corners = grid.origin_m + grid.cell_m * np.array(
            ((limit.x0 + x0, limit.y0 + y0, 0), (limit.x0 + x1, limit.y0 + y1, 0))
        )
        corners[:, 2] = window[x0:x1, y0:y1].max(), self.top_m
        return corners[0], corners[1]

    @cached_property
    def _is_all_seen(self) -> bool:
        return np.array_equal(self.floor_m, self.occupied_m)

    @cached_property
    def _band_seen(self) -> Band:
        return self._bands.swaying(self.band_still, self.config.planner.sway_m)

    @property
    def _bands(self) -> TipBands:
        return tip_bands(self.grid, self.config.crane, self.config.planner.margin_m)

    def _hung_from(self, band: Band, lowest_m: Array) -> Array:
        """What is left of the space above `lowest_m`, when the wire must come from a tip within the band."""
        length_m, hoist = self.config.payload.length_m, self._machine.hoist
        lowest_m = np.maximum(lowest_m, band.low_m - length_m - hoist.high)
        lowest_m[(lowest_m + length_m + hoist.low > band.high_m) | (band.low_m > band.high_m)] = np.inf
        return lowest_m

    def _clears_pipe(self, heights_m: Array) -> Array:
        """The lowest bottom whose pipe and tether clear these heights, from anywhere in each cell."""
        planner, payload, cell = self.config.planner, self.config.payload, self.grid.cell_m
        tilt = math.radians(planner.tilt_deg)
        beside = payload.diameter_m / 2 / math.cos(tilt) + planner.margin_m
        top_out, top_up = payload.length_m * math.sin(tilt), payload.length_m * math.cos(tilt)
        shortest_m = math.sqrt(max(self._machine.hoist.low**2 - (planner.sway_m - top_out) ** 2, 0.0))  # Its rise.
        lowest, lowest_tip_m = heights_m.copy(), _lowest_tip_m(self.grid, self.config.crane, planner.sway_m)
        # A wide load's wire is no wider for that. It needs the room of its hook block, and at least a thin load's.
        thin_m = min(beside - planner.margin_m, self.config.crane.boom_diameter_m / 2)
        by_wire = max(Job.of(self.config).block_radius_m, thin_m) + planner.margin_m
        widest = max(beside + top_out, by_wire + max(planner.sway_m, top_out))
        for gap, near in enumerate(rings(heights_m, math.ceil(widest / cell))):
            if (out := max(gap * cell - beside, 0.0)) <= top_out:
                np.maximum(lowest, near - out / math.tan(tilt), out=lowest)
            if (out := gap * cell - by_wire) <= top_out:
                np.maximum(lowest, near - top_up, out=lowest)
            elif out < planner.sway_m:
                share = (out - top_out) / (planner.sway_m - top_out)  # Of the way up the tether.
                if self._has_spare:  # The tip may be at any height, so as little as the shortest tether above the top.
                    np.maximum(lowest, near - share * shortest_m - top_up, out=lowest)
                else:
                    np.maximum(lowest, (near - share * lowest_tip_m) / (1 - share) - top_up, out=lowest)
        return lowest + (planner.margin_m + payload.diameter_m / 2 * math.sin(tilt))


@lru_cache(maxsize=4)
def _lowest_tip_m(grid: Grid, crane: Crane, sway_m: float) -> Array:
    """Over each cell, as the tip sways."""
    reach, sway_m = Machine.of(crane).range, sway_m + grid.cell_m / math.sqrt(2)
    outreach_m = np.linspace(reach.nearest_m, reach.furthest_m, 4 * grid.count)
    heights_m = reach.tips_m(reach.usual(outreach_m))[1]
    inner_m, outer_m = (np.interp(grid.outreach_m + way * sway_m, outreach_m, heights_m) for way in (-1, 1))
    return np.minimum(inner_m, outer_m).astype(np.float32)


def _grow(blocked: NDArray[np.bool_], seed: Cells) -> Cells:
    """Push the four sides out in turn, a cell at a time, so that the seed stays as central as it can."""
    width, depth = blocked.shape
    if not blocked.any():
        return Cells(0, width, 0, depth)
    rows = [int.from_bytes(row, "little") for row in map(bytes, np.packbits(blocked, axis=1, bitorder="little"))]
    x0, x1, y0, y1 = seed
    taken = 0  # A bit for each y that is blocked somewhere from x0 to x1.
    for row in rows[x0:x1]:
        taken |= row
    while True:
        before, span = (x0, x1, y0, y1), (1 << y1) - (1 << y0)
        if x0 > 0 and not rows[x0 - 1] & span:
            x0 -= 1
            taken |= rows[x0]
        if x1 < width and not rows[x1] & span:
            taken |= rows[x1]
            x1 += 1
        if y0 > 0 and not taken >> (y0 - 1) & 1:
            y0 -= 1
        if y1 < depth and not taken >> y1 & 1:
            y1 += 1
        if (x0, x1, y0, y1) == before:
            return Cells(x0, x1, y0, y1)


def free_box(heights: HeightMap, bottom_m: Array, config: Config) -> Box | None:
    """The largest useful box for the payload's bottom round where it is, or None if that is not known to be free."""
    if not np.isfinite(bottom_m).all():
        return None
    grid = Grid.of(config)
    space = FreeSpace(config, *grid.adopt(heights))
    x, y, z = bottom_m
    seed = grid.cells(x, x, y, y)
    lowest = float(space.lowest_m[seed.x0, seed.y0])
    if not lowest <= z <= space.top_m or max(abs(x), abs(y)) >= -grid.origin_m:
        return None
    return space.box(seed, max(lowest, z - config.planner.clearance_m))
