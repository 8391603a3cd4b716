"""A chain of boxes round a path, one for each stage."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.space.deck_grid import Cells, Grid
from steadyhook.space.free_space import Box
from steadyhook_gnc.planner.surroundings import LIFT, Surroundings

SHORTEST_RUN = 4  # Stages that share a box, unless no box holds them all.
TOUCH_M = 1e-5


class BoxChain:
    """Runs of stages share a box. Each run starts on the last point of the one before, so their boxes overlap."""

    def __init__(self, config: Config, surroundings: Surroundings) -> None:
        self._config, self._grid, self._surroundings = config, Grid.of(config), surroundings
        self._version = -1
        self._boxes: dict[tuple[Cells, float], Box] = {}

    def around(self, path_m: Array, bottom_m: Array, swing_m: float) -> tuple[Array, Array]:
        """The low and high corners. From where the path leaves free space, if it does, the last box is kept."""
        if self._version != self._surroundings.version or len(self._boxes) > 1024:
            self._version, self._boxes = self._surroundings.version, {}
        columns, count = path_m.T.tolist(), len(path_m)
        low, high = np.empty((2, count, 3))
        with_payload = [[*column, place] for column, place in zip(columns, bottom_m.tolist(), strict=True)]
        if whole := self._holding(with_payload[0], with_payload[1], with_payload[2], swing_m):
            low[:], high[:] = whole
            return low, high
        lowest = self._surroundings.near.lowest_m.take(self._grid.flat(path_m[:, 0], path_m[:, 1]))
        free = (lowest <= path_m[:, 2] + TOUCH_M).tolist()
        first = free.index(True) if any(free) else count
        if first:
            x, y, z = (column[: first + 1] for column in columns)
            low[:first], high[:first] = self._way_out(x, y, z, max(swing_m, math.dist(bottom_m, path_m[0])))
        last = [*free, False].index(False, first) - 1
        runs = [(first, last)] if first < count else []
        while runs:
            start, end = runs.pop()
            x, y, z = (column[start : end + 1] for column in columns)
            box = None
            if start == 0 and end < count - 1:  # With the payload in it if possible: the MPC then starts within bounds.
                box = self._holding([*x, bottom_m[0]], [*y, bottom_m[1]], [*z, bottom_m[2]], swing_m)
            box = box or self._holding(x, y, z, swing_m)
            still = max(max(x) - min(x), max(y) - min(y), max(z) - min(z)) < self._grid.cell_m / 2
            room = swing_m if still or end - start <= SHORTEST_RUN else 0.0
            while box is None and room > 0:
                room = max(room - self._grid.cell_m / 2, 0.0)
                box = self._holding(x, y, z, room)
            if box is None and end - start > 1:
                runs += [((start + end) // 2, end), (start, (start + end) // 2)]
            elif box is None:  # The step itself cuts a corner.
                low[start:], high[start:] = self._holding(x[:1], y[:1], z[:1], 0.0) or self._way_out(x, y, z, 0.0)
                break
            else:
                low[start:], high[start:] = box
        return low, high

    def _holding(self, x: list[float], y: list[float], z: list[float], room_m: float) -> Box | None:
        grid, near = self._grid, self._surroundings.near
        seed = grid.cells(min(x) - room_m, max(x) + room_m, min(y) - room_m, max(y) + room_m)
        lowest = float(near.lowest_m[seed.x0 : seed.x1, seed.y0 : seed.y1].max())
        below = min(z) - LIFT * room_m
        if lowest > below + TOUCH_M:
            return None
        level = max(lowest, grid.cell_m * math.floor((below - self._config.planner.clearance_m / 2) / grid.cell_m))
        if (seed, level) not in self._boxes:
            self._boxes[seed, level] = near.space.box(seed, level, near.lowest_m)
        return self._boxes[seed, level]

    def _way_out(self, x: list[float], y: list[float], z: list[float], swing_m: float) -> Box:
        """For a path that starts outside free space: the room that the payload swings in already.

        It is open upwards, and has no point nearer to anything seen than the path is.
        """
        grid, near = self._grid, self._surroundings.near
        seed = grid.cells(min(x), max(x), min(y), max(y))
        below = min(z) - LIFT * max(swing_m, grid.cell_m)
        lowest = float(near.lowest_seen_m[seed.x0 : seed.x1, seed.y0 : seed.y1].max())
        occupied = self._surroundings.occupied_m
        deck = float(occupied[seed.x0 : seed.x1, seed.y0 : seed.y1].min())
        heights = np.where(occupied > max(below, deck), np.inf, near.lowest_seen_m)
        level = min(max(lowest, below), 2 * near.space.top_m)
        low, high = near.space.box(seed, level, heights, reach=math.ceil(swing_m / grid.cell_m) + 1)
        low[2] = min(max(low[2], below), min(z))
        return low, high
