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
from steadyhook.space.free_space import FreeSpace
from steadyhook.space.growth import spread
from steadyhook_gnc.planner.movers import Mover, MoverTracker, sweep
from steadyhook_gnc.planner.reach import Point
from steadyhook_gnc.planner.sweeping import Sweeping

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

    def __init__(self, space: FreeSpace, lip_m: Point, reach_m: Point) -> None:
        """The lip goes as far as `reach_m` from `lip_m`, along each axis."""
        self.space, self._lip_m, self._reach_m = space, lip_m, reach_m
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
        return self.space.grid.square(*self._lip_m[:2], radius_m)

    def _open(self, lowest_m: Array) -> Array:
        """A pipe that is clear at the lip is guided from there on, whatever stands or hides beside the tube."""
        config, lip, cell = self.space.config, self._lip_m[2], self.space.grid.cell_m
        result = lowest_m.copy()
        mouth = result[self._around_lip(config.receptacle.cone_diameter_m / 2)]
        deck_m = float(self.space.occupied_m.min(initial=0.0)) + config.planner.margin_m
        depth = max(lip - config.receptacle.cone_depth_m - 2 * config.receptacle.seat_depth_m, deck_m)
        as_tall_as_lip = lip + config.planner.margin_m + 1.5 * cell  # A map rounds heights up.
        mouth[(depth < mouth) & (mouth <= as_tall_as_lip)] = depth
        # A cell's height is that of its worst point. An axis on the edge of an open cell also needs the one next to it.
        if result[self._around_lip(cell / 4)].min() <= depth:
            core = result[self._around_lip(cell / 2)]
            core[(depth < core) & (core <= lip + cell / math.tan(math.radians(config.planner.tilt_deg)))] = depth
        return result

    def _close(self, lowest_m: Array) -> Array:
        """The safety function's ring, filled in, wherever it goes."""
        surface, grid = Surface.of(self.space.config), self.space.grid
        (x, y, lip), radius_m = self._lip_m, surface.outer_m + max(self._reach_m[:2])
        result, (xs, ys) = lowest_m.copy(), self._around_lip(radius_m)
        under = np.hypot(grid.centers_m[xs, None] - x, grid.centers_m[ys] - y) <= radius_m + grid.cell_m / 2
        np.maximum(result[xs, ys], lip + self._reach_m[2] + surface.rim_m, out=result[xs, ys], where=under)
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
        self.reach_m: Point = (0.0, 0.0, 0.0)
        self._sweeping = Sweeping(config) if config.receptacle.moves else None
        self.version = 0  # Counts the changes.
        # With all that the target's structure sweeps. `newest` has the floor and occupied heights at one instant.
        self.floor_m: Array = self._grid.prior_m.astype(np.float32)
        self.occupied_m: Array = np.zeros_like(self.floor_m)
        self.newest = self.floor_m, self.occupied_m
        self.own_m = self.occupied_m  # What stands on our own ship.
        self.movers: list[Mover] = []
        self._views: dict[float, View] = {}
        self._heights: HeightMap | None = None
        _ = self.near.lowest_m  # The first free space also builds the boom's tables, which takes longer than a cycle.

    def set_map(self, heights: HeightMap, now_s: float) -> None:
        if heights is not self._heights or heights.floor_m.flags.writeable or heights.occupied_m.flags.writeable:
            self._heights, adopted = heights, self._grid.adopt(heights)
            self.newest = self.newest if all(map(np.array_equal, adopted, self.newest)) else adopted
        floor, occupied = ours = self.newest
        if self._sweeping:  # What sways is on no steady course, so the tracker is not shown it.
            theirs = self._sweeping.update(now_s, occupied, np.array(self.reach_m))
            ours = np.where(theirs, np.float32(0), floor), np.where(theirs, np.float32(0), occupied)
            floor, occupied = (np.maximum(each, self._sweeping.swept_m) for each in self.newest)
        movers, self.own_m = self._tracker.update(now_s, *ours), ours[1]
        pairs = ((floor, self.floor_m), (occupied, self.occupied_m))
        same = all(new is old or np.array_equal(new, old) for new, old in pairs)
        if movers or self.movers or not same:
            self.floor_m, self.occupied_m, self.movers, self._views = floor, occupied, movers, {}
            self.version += 1
            _ = self.near.lowest_m  # Now, so that it does not fall in the same cycle as a job's first route.

    def set_target(self, lip_m: Point, reach_m: Point) -> None:
        """Each coordinate has a dead band, so that noise changes nothing."""
        cell_m = self._grid.cell_m
        lip_m, reach_m = _held(lip_m, self.lip_m, cell_m / 4), _held(reach_m, self.reach_m, cell_m / 2)
        if (lip_m, reach_m) != (self.lip_m, self.reach_m):
            self.lip_m, self.reach_m = lip_m, reach_m
            self._views = {ahead: View(view.space, lip_m, reach_m) for ahead, view in self._views.items()}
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
            self._views[ahead_s] = View(space, self.lip_m, self.reach_m)
        return self._views[ahead_s]


def _held(new: Point, old: Point, band_m: float) -> Point:
    x, y, z = (now if abs(now - was) > band_m else was for now, was in zip(new, old, strict=True))
    return x, y, z
