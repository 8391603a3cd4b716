"""Keeps a wanted path within free space and reach, sliding along whatever it meets.

The payload is taken as a square as wide as its swing. It moves along one axis at a time, and stops where the square
would enter a cell that is not free, so it can neither jump a wall nor cut a corner.
"""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.space.deck_grid import Cells, Grid
from steadyhook_gnc.planner.escape import way_out
from steadyhook_gnc.planner.reach import Point, Reach
from steadyhook_gnc.planner.surroundings import LIFT, Surroundings

TOUCH_M = 1e-6
TOLERATED = 0.5  # The payload is moved out once it has less than this share of the room that it should have.
UNSEEN = "stopped by space that the cameras have not seen"


class Confinement:
    def __init__(self, config: Config, surroundings: Surroundings, reach: Reach) -> None:
        self._config, self._grid = config, Grid.of(config)
        self._surroundings, self._reach = surroundings, reach
        self._room_m = 0.0  # In force: the swing, or less while the payload is nearer to something than that.
        self._lift = LIFT  # Room below for each unit of it.
        self._below_m = 0.0  # Where a descent stops. Being short of room at the side takes nothing off this.
        self._exit_m: Array | None = None
        self._has_more = False  # That is only the first corner of the way out.
        self._version = -1
        self._searched: tuple[Cells, int] | None = None
        self._lowest: dict[tuple[Cells, bool], float] = {}

    def forget(self) -> None:
        self._exit_m = self._searched = None

    def apply(self, start_m: Point, steps_s: Array, wanted_m: Array, swing_m: float) -> tuple[Array, str]:
        """The path, and why it is not the wanted one. `steps_s` is the time to each stage from the one before."""
        surroundings, reach, cell = self._surroundings, self._reach, self._grid.cell_m
        if self._version != surroundings.version or len(self._lowest) > 4096:
            self._version, self._lowest, self._searched = surroundings.version, {}, None
        room = max(swing_m, cell / 4)
        if in_mouth := surroundings.in_mouth(start_m) or surroundings.in_mouth(wanted_m[-1].tolist()):
            room = cell / 4  # Here the safety function bounds the swing, and then the cone does.
        self._lift = LIFT * max(self._config.planner.clearance_m / room, 1.0)
        if (exit_m := self._escape(start_m, room)) is not None:
            way = exit_m - start_m
            share = np.minimum(reach.haste_mps * np.cumsum(steps_s) / math.hypot(*way), 1.0)
            cause = "getting out of the way of a moving obstacle" if surroundings.movers else "moving off an obstacle"
            return start_m + share[:, None] * way, cause
        self._settle_room(start_m, room)
        self._below_m = self._lift * (self._room_m if in_mouth else room)

        # The path may move as fast as the wanted one does, and close a gap to it on top of that.
        path, room = np.concatenate(([start_m], wanted_m)), self._room_m
        moves = np.abs(path[1:] - path[:-1])
        allowed = moves / np.maximum(steps_s[:, None], 1e-9)
        allowed[0] = allowed[1] if len(allowed) > 1 else 0
        allowed += (reach.speed_mps, reach.speed_mps, reach.haste_mps)
        allowed = np.minimum(allowed, reach.fastest_mps) * steps_s[:, None]
        (x0, y0, z0), (x1, y1, _) = path.min(axis=0).tolist(), path.max(axis=0).tolist()
        if (
            (moves <= allowed).all()
            and self._floor(self._grid.cells(x0 - room, x1 + room, y0 - room, y1 + room)) + self._below_m <= z0
            and reach.holds(path)
        ):
            return wanted_m, ""
        return self._slide(start_m, wanted_m, allowed)

    def _slide(self, point: Point, wanted_m: Array, allowed_m: Array) -> tuple[Array, str]:
        reach, half_cell = self._reach, self._grid.cell_m / 2
        path: list[Point] = []
        cause, settled, square = "", None, self._square(point, self._room_m)
        for wanted, (most_x, most_y, most_z) in zip(wanted_m.tolist(), allowed_m.tolist(), strict=True):
            x, y, z = before = point
            dx = min(max(wanted[0] - x, -most_x), most_x)
            dy = min(max(wanted[1] - y, -most_y), most_y)
            dz = min(max(wanted[2] - z, -most_z), most_z)
            parts = 0 if wanted == settled else math.ceil(max(abs(dx), abs(dy), abs(dz)) / half_cell)
            for _ in range(parts):
                asked = (point[0] + dx / parts, point[1] + dy / parts, point[2] + dz / parts)
                aim = reach.nearest(asked, point)
                if aim != asked:
                    cause = cause or reach.limit(asked)
                    # From outside the reach, come back at a finite speed.
                    share = min(max(most_x, most_y, most_z) * 2 / parts / max(math.dist(aim, point), TOUCH_M), 1.0)
                    aim = _between(point, aim, share)
                moved, entered = self._step(point, square, aim)
                if moved != aim:
                    cause = cause or self._obstruction(aim)
                    if math.dist(reach.nearest(moved), moved) > math.dist(reach.nearest(point), point) + TOUCH_M:
                        break
                point, square = moved, entered
            settled = wanted if point == before else None
            path.append(point)
        return np.array(path), cause

    def _step(self, point: Point, here: Cells, aim: Point) -> tuple[Point, Cells]:
        """As far towards `aim` as is free, and the cells under the square there."""
        x, y, z = point[0], point[1], max(point[2], aim[2])
        grid, room = self._grid, self._room_m
        there = self._square(aim, room)
        if here != there:
            limit = z - self._lift * room + TOUCH_M
            if there.x1 > here.x1 and self._floor(Cells(here.x1, there.x1, here.y0, here.y1)) > limit:
                x = max(x, grid.origin_m + grid.cell_m * here.x1 - room - TOUCH_M)
            elif there.x0 < here.x0 and self._floor(Cells(there.x0, here.x0, here.y0, here.y1)) > limit:
                x = min(x, grid.origin_m + grid.cell_m * here.x0 + room + TOUCH_M)
            else:
                x, here = aim[0], Cells(there.x0, there.x1, here.y0, here.y1)
            if there.y1 > here.y1 and self._floor(Cells(here.x0, here.x1, here.y1, there.y1)) > limit:
                y = max(y, grid.origin_m + grid.cell_m * here.y1 - room - TOUCH_M)
            elif there.y0 < here.y0 and self._floor(Cells(here.x0, here.x1, there.y0, here.y0)) > limit:
                y = min(y, grid.origin_m + grid.cell_m * here.y0 + room + TOUCH_M)
            else:
                y, here = aim[1], Cells(here.x0, here.x1, there.y0, there.y1)
        elif self._floor(here) + self._lift * room <= z + TOUCH_M:  # In space that is not known to be free, only up.
            x, y = aim[:2]
        if aim[2] < z:
            z = max(aim[2], min(z, self._floor(here) + self._below_m))
        return (x, y, z), here

    def _escape(self, point: Point, room_m: float) -> Array | None:
        """Where the payload is being moved to, if it is. Unseen space alone never starts a move."""
        if self._exit_m is not None and math.dist(self._exit_m, point) < TOUCH_M:
            self._exit_m, self._searched = None, None if self._has_more else self._searched
        if not self._fits(point, TOLERATED * room_m, seen=True):
            level = math.ceil(max(room_m, self._config.planner.clearance_m) / self._grid.cell_m)
            key = (self._square(point, 0.0), level)
            stale = self._exit_m is None or not self._fits(tuple(self._exit_m), TOLERATED * room_m, seen=True)
            if stale and key != self._searched:
                self._searched = key
                way = way_out(self._surroundings, self._reach, point, level, unseen_too=False)
                self._exit_m = next((corner for corner in way if math.dist(corner, point) >= TOUCH_M), None)
                self._has_more = len(way) > 1
        elif self._exit_m is not None and not self._fits(tuple(self._exit_m), TOLERATED * room_m, seen=True):
            self._exit_m = None
        return self._exit_m

    def _settle_room(self, point: Point, room_m: float) -> None:
        if self._fits(point, room_m):
            self._room_m = room_m
        elif not (0 < self._room_m < room_m and self._fits(point, self._room_m)):
            shares = (0.9, 0.75, TOLERATED, TOLERATED / 2)
            self._room_m = next((share * room_m for share in shares if self._fits(point, share * room_m)), 0.0)

    def _obstruction(self, point: Point) -> str:
        if self._fits(point, self._room_m, seen=True):
            return UNSEEN
        return "stopped by an obstacle or the deck"

    def _fits(self, point: Point, room_m: float, seen: bool = False) -> bool:
        return self._floor(self._square(point, room_m), seen) + self._lift * room_m <= point[2] + TOUCH_M

    def _square(self, point: Point, room_m: float) -> Cells:
        return self._grid.cells(point[0] - room_m, point[0] + room_m, point[1] - room_m, point[1] + room_m)

    def _floor(self, cells: Cells, seen: bool = False) -> float:
        if (lowest := self._lowest.get((cells, seen))) is None:
            far = self._surroundings.far
            heights = far.lowest_seen_m if seen else far.lowest_m
            lowest = self._lowest[cells, seen] = float(heights[cells.x0 : cells.x1, cells.y0 : cells.y1].max())
        return lowest


def _between(start: Point, end: Point, share: float) -> Point:
    x, y, z = (a + share * (b - a) for a, b in zip(start, end, strict=True))
    return x, y, z
