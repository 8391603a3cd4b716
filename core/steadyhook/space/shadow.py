"""Where a crane with no spare drive cannot go, because its beams would touch something."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config.crane import Crane
from steadyhook.machine import Machine
from steadyhook.space.beams import Rays
from steadyhook.space.deck_grid import Grid

HEIGHT_STEPS = 32  # To a cell's side. Under a steep boom a little height costs much outreach.


class BoomShadow:
    """Finds the cells over which the payload cannot hang, because the boom would touch something.

    Each sweep has one furthest outreach: the last before any beam touches, as the crane reaches out in its usual
    postures. `machine/working_range.py` defines these words.
    """

    def __init__(self, grid: Grid, crane: Crane, sway_m: float, margin_m: float) -> None:
        machine = Machine.of(crane)
        reach, span_m, fan = machine.range, machine.span_m, Rays(grid, machine, crane.boom_diameter_m / 2 + margin_m)
        whole, rays, pitch = fan.whole, fan.count, fan.pitch
        self._under_rays, self._level_m = fan.cells, grid.cell_m / HEIGHT_STEPS
        self._headroom_m, self._furthest_m = _furthest_over(machine, fan, self._level_m)
        last = np.minimum(fan.covered, len(fan.along_m) - 1)
        self._covered = last[:, None] * rays + (np.arange(rays) + fan.sideways[:, None]) % rays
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


def _furthest_over(machine: Machine, rays: Rays, level_m: float) -> tuple[float, Array]:
    """The height that no beam comes below. And for something at each outreach and each level from there up, how far
    the tip can reach out before a beam touches it."""
    reach = machine.range
    tips_m = np.linspace(reach.nearest_m, reach.furthest_m, HEIGHT_STEPS * len(rays.along_m) // 4)
    undersides_m = rays.undersides_m(reach.usual(tips_m))
    headroom_m = float(undersides_m.min())
    levels_m = np.arange(headroom_m, machine.top_m + 2 * level_m, level_m)
    clear = [row.searchsorted(-levels_m, "right") for row in -np.minimum.accumulate(undersides_m, axis=1)]
    return headroom_m, np.array((-np.inf, *tips_m[:-1], np.inf), np.float32)[np.array(clear)]


boom_shadow = lru_cache(maxsize=8)(BoomShadow)
