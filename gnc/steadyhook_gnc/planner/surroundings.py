"""The free space now and in the near future, and how much room a point has in it."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook.space.deck_grid import Grid
from steadyhook.space.deck_map import HeightMap
from steadyhook.space.free_space import FreeSpace, spread
from steadyhook_gnc.planner.movers import Mover, MoverTracker, sweep
from steadyhook_gnc.planner.reach import Point

LIFT = 0.5  # Room wanted below the payload for each unit beside it: it swings more than it bounces.
MAP_AGE_S = 0.2
LANE_FORESIGHTS = 3.0  # So that the way out of an obstacle's path is not to run ahead of it.


class Rooms:
    """Level n is the lowest bottom with n cells of room on every side, and `LIFT` times that below."""

    def __init__(self, lowest_m: Array, grid: Grid, count: int) -> None:
        self._grid = grid
        self.levels_m = np.empty((count + 1, *lowest_m.shape), np.float32)
        self.levels_m[0] = lowest_m
        for level in range(count):
            np.add(spread(self.levels_m[level]), LIFT * grid.cell_m, out=self.levels_m[level + 1])

    def at(self, points_m: Array) -> NDArray[np.intp]:
        """Each point's level, or -1 where it is not free."""
        columns = self.levels_m.reshape(len(self.levels_m), -1)[:, self._grid.flat(points_m[:, 0], points_m[:, 1])]
        return (columns <= points_m[:, 2] + 1e-5).sum(axis=0) - 1


class View:
    """A free space as boxes see it, with the receptacle open, and as routes do, with the receptacle solid."""

    def __init__(self, space: FreeSpace, lip_m: Point) -> None:
        self.space, self._lip_m = space, lip_m
        config = space.config
        self._levels = math.ceil((config.planner.sway_m + config.planner.clearance_m) / space.grid.cell_m) + 1

    @cached_property
    def lowest_m(self) -> Array:
        return self._open(self.space.lowest_m)

    @cached_property
    def lowest_seen_m(self) -> Array:
        return self._open(self.space.lowest_seen_m)

    @cached_property
    def rooms(self) -> Rooms:
        return Rooms(self._close(self.space.lowest_m), self.space.grid, self._levels)

    @cached_property
    def rooms_seen(self) -> Rooms:
        if self.space.lowest_m is self.space.lowest_seen_m:
            return self.rooms
        return Rooms(self._close(self.space.lowest_seen_m), self.space.grid, self._levels)

    def _around_lip(self, radius_m: float) -> tuple[slice, slice]:
        x, y, _ = self._lip_m
        x0, x1, y0, y1 = self.space.grid.cells(x - radius_m, x + radius_m, y - radius_m, y + radius_m)
        return slice(x0, x1), slice(y0, y1)

    def _open(self, lowest_m: Array) -> Array:
        """A pipe that is clear at the lip is guided from there on, whatever stands or hides beside the tube."""
        config, lip, cell = self.space.config, self._lip_m[2], self.space.grid.cell_m
        result = lowest_m.copy()
        mouth = result[self._around_lip(config.receptacle.cone_diameter_m / 2)]
        depth = max(lip - config.receptacle.cone_depth_m - 2 * config.receptacle.seat_depth_m, config.planner.margin_m)
        as_tall_as_lip = lip + config.planner.margin_m + 1.5 * cell  # A map rounds heights up.
        mouth[(depth < mouth) & (mouth <= as_tall_as_lip)] = depth
        # A cell's height is that of its worst point. An axis on the edge of an open cell also needs the one next to it.
        if result[self._around_lip(cell / 4)].min() <= depth:
            core = result[self._around_lip(cell / 2)]
            core[(depth < core) & (core <= lip + cell / math.tan(math.radians(config.planner.tilt_deg)))] = depth
        return result

    def _close(self, lowest_m: Array) -> Array:
        """The safety function's ring, filled in."""
        surface, grid = Surface.of(self.space.config), self.space.grid
        x, y, lip = self._lip_m
        result, (xs, ys) = lowest_m.copy(), self._around_lip(surface.outer_m)
        under = np.hypot(grid.centers_m[xs, None] - x, grid.centers_m[ys] - y) <= surface.outer_m + grid.cell_m / 2
        np.maximum(result[xs, ys], np.where(under, lip + surface.rim_m, 0.0), out=result[xs, ys])
        return result


class Surroundings:
    """Three views, which differ in how far ahead moving obstacles are swept.

    `near` is for the boxes, `far` for the reference, and `lane` for choosing where to get out of the way to.
    The last two are worked out when they are first used.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._grid = config, Grid.of(config)
        self._tracker = MoverTracker(self._grid.cell_m, config.scale)
        self.lip_m: Point = config.receptacle.position_m
        self.version = 0  # Counts the changes.
        self.floor_m: Array = self._grid.prior_m.astype(np.float32)
        self.occupied_m: Array = np.zeros_like(self.floor_m)
        self.movers: list[Mover] = []
        self._views: dict[float, View] = {}
        self._heights: HeightMap | None = None
        _ = self.near.lowest_m  # The first free space also builds the boom's tables, which takes longer than a cycle.

    def set_map(self, heights: HeightMap, now_s: float) -> None:
        floor, occupied = self.floor_m, self.occupied_m
        same = heights is self._heights and not (heights.floor_m.flags.writeable or heights.occupied_m.flags.writeable)
        if not same:
            self._heights, adopted = heights, self._grid.adopt(heights)
            same = np.array_equal(adopted[0], floor) and np.array_equal(adopted[1], occupied)
            floor, occupied = (floor, occupied) if same else adopted
        movers = self._tracker.update(now_s, floor, occupied)
        if movers or self.movers or not same:
            self.floor_m, self.occupied_m, self.movers, self._views = floor, occupied, movers, {}
            self.version += 1
            _ = self.near.lowest_m  # Now, so that it does not fall in the same cycle as a job's first route.

    def set_target(self, lip_m: Point) -> None:
        """Each coordinate has a dead band, so that noise changes nothing."""
        x, y, z = (
            new if abs(new - old) > self._grid.cell_m / 4 else old for new, old in zip(lip_m, self.lip_m, strict=True)
        )
        if (x, y, z) != self.lip_m:
            self.lip_m = (x, y, z)
            self._views = {ahead: View(view.space, self.lip_m) for ahead, view in self._views.items()}
            self.version += 1

    def in_mouth(self, point_m: Point) -> bool:
        """Whether a bottom is in the receptacle, or about to be, so that its only way out is up."""
        x, y, lip = self.lip_m
        return (
            point_m[2] < lip + 0.8 * self._config.task.hover_height_m
            and math.hypot(point_m[0] - x, point_m[1] - y) <= self._config.receptacle.cone_diameter_m / 2
        )

    @property
    def near(self) -> View:
        return self._view(min(self._config.control.horizon_s + MAP_AGE_S, self._config.planner.foresight_s))

    @property
    def far(self) -> View:
        return self._view(self._config.planner.foresight_s)

    @property
    def lane(self) -> View:
        return self._view(LANE_FORESIGHTS * self._config.planner.foresight_s)

    def _view(self, ahead_s: float) -> View:
        ahead_s = ahead_s if self.movers else 0.0
        if ahead_s not in self._views:
            occupied = sweep(self.occupied_m, self.movers, ahead_s)
            space = FreeSpace(self._config, np.maximum(self.floor_m, occupied), occupied)
            self._views[ahead_s] = View(space, self.lip_m)
        return self._views[ahead_s]
