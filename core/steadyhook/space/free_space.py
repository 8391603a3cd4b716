"""Where the payload's bottom may be, and boxes of that space.

Each cell has a lowest height for the bottom. It is the map grown by the shape that the tilted pipe and the tether can
fill, a funnel standing on the bottom, and it is infinite where the boom would touch something. The boom does not depend
on the bottom's height, so a free point has only free points above it.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.crane import Crane
from steadyhook.machine import Machine
from steadyhook.space.deck_grid import Cells, Grid
from steadyhook.space.deck_map import HeightMap

Box = tuple[Array, Array]
"""The low and the high corner, deck frame."""
HEIGHT_STEPS = 32  # To a cell's side. Under a steep boom a little height costs much outreach.


def spread(values: NDArray[Any], corners: bool = True) -> NDArray[Any]:
    """The greatest of each cell and its eight neighbours, or its four without `corners`."""
    rows = values.copy()
    np.maximum(rows[1:], values[:-1], out=rows[1:])
    np.maximum(rows[:-1], values[1:], out=rows[:-1])
    # Along the flattened array, for speed. It wraps at the edge of the grid, which is out of reach.
    source, result = (rows.copy() if corners else values).ravel(), rows.ravel()
    np.maximum(result[1:], source[:-1], out=result[1:])
    np.maximum(result[:-1], source[1:], out=result[:-1])
    return rows


def _rings(values: NDArray[Any], count: int) -> Iterator[NDArray[Any]]:
    """The greatest value less than 1, 2, 3... cells away, edge to edge, over an octagon that holds that circle."""
    for gap in range(count):
        values = spread(values, corners=gap < 2 or int(math.sqrt(2) * (gap + 1)) - int(math.sqrt(2) * gap) == 2)
        yield values


class BoomShadow:
    """Finds the cells over which the payload cannot hang, because the boom would touch something.

    Each sweep has one furthest outreach: the last before any beam touches, as the crane reaches out in its usual
    postures. `machine/working_range.py` defines these words.
    """

    def __init__(self, grid: Grid, crane: Crane, sway_m: float, margin_m: float) -> None:
        machine, thickness_m, step = Machine.of(crane), crane.boom_diameter_m / 2 + margin_m, grid.cell_m / 2
        reach, span_m = machine.range, machine.span_m
        # A ray for each sweep. They are a cell apart at the tip, and sampled twice a cell.
        whole = 2 * math.pi if reach.turns else -2 * grid.origin_m
        rays = math.ceil(whole * float(reach.lever_m(span_m)) / grid.cell_m)
        pitch = whole / rays
        along = np.arange(step if reach.turns else -span_m - thickness_m, span_m + thickness_m, step)
        sweeps = (pitch * np.arange(rays) + whole / 2) % whole - whole / 2
        self._under_rays = grid.flat(*np.broadcast_arrays(*reach.join(sweeps, along[:, None])))
        self._level_m = grid.cell_m / HEIGHT_STEPS
        self._headroom_m, self._furthest_m = _furthest_over(machine, along, thickness_m, self._level_m)
        # The boom is wide enough to cover the nth ray to either side, as far out as one sample.
        sideways = np.arange(-(rays // 12), rays // 12 + 1)[:, None]
        covered = (reach.lever_m(along) * pitch * (np.abs(sideways) - 1) < thickness_m).sum(axis=1, keepdims=True)
        self._covered = (np.minimum(covered, len(along) - 1) * rays + (np.arange(rays) + sideways) % rays)[
            covered[:, 0] > 0
        ]
        # For each cell, where the tip may be on the outer half of the circle that it sways in.
        circle = sway_m + grid.cell_m / 2
        across = np.linspace(-circle, circle, 1 + math.ceil(2 * circle / grid.cell_m))
        self._cells = np.flatnonzero(grid.outreach_m <= span_m + sway_m)
        x, y, own = (each.take(self._cells)[:, None] for each in (grid.x_m, grid.y_m, grid.sweep))
        tips = x + 1j * y + reach.outwards(x, y) * (np.sqrt(np.maximum(circle**2 - across**2, 0)) + 1j * across)
        sweep, outreach_m = reach.split(tips.real, tips.imag)
        tip_ray = np.rint((sweep - whole * np.rint((sweep - own) / whole)) / pitch).astype(np.intp)
        self._tip_ray = tip_ray % rays
        self._tip_outreach_m = np.clip(outreach_m, reach.nearest_m, reach.furthest_m).astype(np.float32)
        # Each cell's fan of rays, counted on for a second turn so that none wraps, and how far the tip reaches in it.
        self._first_ray = tip_ray.min(axis=1) % rays
        self._end_ray = self._first_ray + np.ptp(tip_ray, axis=1) + 1
        self._furthest_tip_m = self._tip_outreach_m.max(axis=1)

    def fouled(self, heights_m: Array) -> NDArray[np.bool_]:
        result = np.zeros(heights_m.shape, bool)
        if heights_m.max() > self._headroom_m:
            by_ray = self._furthest_by_ray(heights_m)
            shortened = np.cumsum(np.concatenate(([0], *[by_ray < self._furthest_tip_m.max()] * 2)))
            near_one = shortened.take(self._end_ray) > shortened.take(self._first_ray)
            suspects = np.flatnonzero(near_one & (self._furthest_tip_m > by_ray.min()))
            beyond = self._tip_outreach_m.take(suspects, axis=0) > by_ray.take(self._tip_ray.take(suspects, axis=0))
            result.ravel()[self._cells.take(suspects.take(np.flatnonzero(beyond) // beyond.shape[1]))] = True
        return result

    def _furthest_by_ray(self, heights_m: Array) -> Array:
        under_m, table = heights_m.take(self._under_rays), self._furthest_m
        reaches = np.full(under_m.shape, np.inf, np.float32)
        in_the_way = np.flatnonzero(under_m.max(axis=0) > self._headroom_m)
        levels = np.clip(np.ceil((under_m[:, in_the_way] - self._headroom_m) / self._level_m), 0, table.shape[1] - 1)
        reaches[:, in_the_way] = np.minimum.accumulate(np.take_along_axis(table, levels.astype(np.intp), axis=1))
        return reaches.take(self._covered).min(axis=0)


def _furthest_over(machine: Machine, along_m: Array, thickness_m: float, level_m: float) -> tuple[float, Array]:
    """The height that no beam comes below. And for something at each outreach and each level from there up, how far
    the tip can reach out before a beam touches it."""
    reach, half_m = machine.range, (along_m[1] - along_m[0]) / 2
    tips_m = np.linspace(reach.nearest_m, reach.furthest_m, HEIGHT_STEPS * len(along_m) // 4)
    undersides_m = np.full((len(along_m), len(tips_m)), np.inf)
    for ends in machine.beams_m((0.0, *reach.usual(tips_m).T)):
        start, end = (out + 1j * up + 0 * tips_m for out, up in map(reach.in_plane, ends))
        way = (end - start) / np.abs(end - start)
        for side_m in (along_m[:, None] - half_m, along_m[:, None] + half_m):
            # The beam is a row of discs. The one that comes lowest here is found as if it had no ends.
            run_m = side_m - thickness_m * way.imag * np.sign(way.real) - start.real
            share = np.clip(run_m / ((end - start).real + 1e-12), 0, 1)
            center = start + share * (end - start)
            bulge_m2 = thickness_m**2 - (side_m - center.real) ** 2
            lowest_m = np.where(bulge_m2 >= 0, center.imag - np.sqrt(np.abs(bulge_m2)), np.inf)
            np.minimum(undersides_m, lowest_m, out=undersides_m)
    headroom_m = max(float(undersides_m.min()), 0.0)  # A posture that dips into the deck is of no use in any case.
    levels_m = np.arange(headroom_m, machine.top_m + 2 * level_m, level_m)
    clear = [row.searchsorted(-levels_m, "right") for row in -np.minimum.accumulate(undersides_m, axis=1)]
    return headroom_m, np.array((-np.inf, *tips_m[:-1], np.inf), np.float32)[np.array(clear)]


boom_shadow = lru_cache(maxsize=8)(BoomShadow)


class FreeSpace:
    """`lowest_m` keeps clear of all that is not known to be free, `lowest_seen_m` only of what is seen occupied."""

    def __init__(self, config: Config, floor_m: Array, occupied_m: Array) -> None:
        """The heights are on the cells of `Grid.of(config)`."""
        self.config, self.grid = config, Grid.of(config)
        self.floor_m, self.occupied_m = floor_m, occupied_m
        self.top_m = Machine.of(config.crane).top_m

    @cached_property
    def lowest_seen_m(self) -> Array:
        planner = self.config.planner
        fouled = boom_shadow(self.grid, self.config.crane, planner.sway_m, planner.margin_m).fouled(self.occupied_m)
        return np.where(fouled, np.float32(np.inf), self._clears_pipe(self.occupied_m))

    @cached_property
    def lowest_m(self) -> Array:
        if np.array_equal(self.floor_m, self.occupied_m):
            return self.lowest_seen_m
        # No camera sees where the boom turns. It has to stay in the known-free volume as the payload hangs, but with
        # its sway added as well the reference crane could not reach its own receptacle.
        fouled = boom_shadow(self.grid, self.config.crane, 0.0, 0.0).fouled(self.floor_m)
        return np.where(fouled, np.float32(np.inf), np.maximum(self._clears_pipe(self.floor_m), self.lowest_seen_m))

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

    def _clears_pipe(self, heights_m: Array) -> Array:
        """The lowest bottom whose pipe and tether clear these heights, from anywhere in each cell."""
        planner, payload, cell = self.config.planner, self.config.payload, self.grid.cell_m
        tilt = math.radians(planner.tilt_deg)
        beside = payload.diameter_m / 2 / math.cos(tilt) + planner.margin_m
        top_out, top_up = payload.length_m * math.sin(tilt), payload.length_m * math.cos(tilt)
        lowest, lowest_tip_m = heights_m.copy(), _lowest_tip_m(self.grid, self.config.crane, planner.sway_m)
        for gap, near in enumerate(_rings(heights_m, math.ceil((beside + max(planner.sway_m, top_out)) / cell))):
            out = max(gap * cell - beside, 0.0)
            if out <= top_out:
                np.maximum(lowest, near - out / math.tan(tilt), out=lowest)
            elif out < planner.sway_m:
                share = (out - top_out) / (planner.sway_m - top_out)  # Of the way up the tether.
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
