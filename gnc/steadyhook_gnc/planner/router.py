"""Chooses a route: to the goal if there is one, or else to where it is best to wait."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.space.deck_grid import Grid
from steadyhook_gnc.planner.escape import way_out
from steadyhook_gnc.planner.reach import Reach
from steadyhook_gnc.planner.search import Lattice, Search, subdivide
from steadyhook_gnc.planner.surroundings import Surroundings

CRAMPED_PACE = 0.5  # Share of the speed where there is no room to round a corner.


class Ending(Enum):
    GOAL = auto()
    UNSEEN = auto()  # As near as is known to be free. Nothing seen so far rules out the rest.
    COVERED = auto()  # Over the goal, which is itself not free.
    CUT_OFF = auto()
    TRAPPED = auto()  # The start is not free, and there is no way out of it.


@dataclass(frozen=True)
class Route:
    points_m: Array  # At most half a cell apart.
    times_s: Array  # When each is reached at full pace.
    levels: NDArray[np.intp]  # The room at each, in cells, when the route was made, up to what was wanted.
    ending: Ending


class Router:
    def __init__(self, config: Config, surroundings: Surroundings, reach: Reach) -> None:
        self._config, self._grid = config, Grid.of(config)
        self._surroundings, self._reach = surroundings, reach
        self._lattice = Lattice(config, reach)

    def plan(self, start_m: Array, goal_m: Array, view_m: Array, need: int, want: int) -> Route:
        """`view_m` is where to make for if the way is unseen. Room is in cells, as for `Search`."""
        surroundings, points = self._surroundings, [start_m]
        far = surroundings.far
        ends = np.array((start_m, goal_m))
        threatened = bool(surroundings.movers) and far.rooms_seen.at(ends)[0] < need
        if threatened or far.rooms.at(ends)[0] < 0:
            way = way_out(surroundings, self._reach, tuple(start_m), want if threatened else need, unseen_too=True)
            if not way:
                return self._route(points, want, Ending.TRAPPED)
            points += way
            ends[0] = way[-1]
        rest, ending = self._onward(ends, view_m, need, want)
        return self._route([*points, *rest], want, ending)

    def _onward(self, ends_m: Array, view_m: Array, need: int, want: int) -> tuple[list[Array], Ending]:
        lattice, far, (start, goal) = self._lattice, self._surroundings.far, ends_m
        start_level, goal_level = far.rooms.at(ends_m)
        line = subdivide(ends_m, self._grid.cell_m / 3)
        short = math.dist(start[:2], goal[:2]) <= self._config.planner.clearance_m + self._grid.cell_m
        enough = max(min(start_level, goal_level, want), 0) if short else want
        for arc in self._reach.arcs(start, goal, self._config.planner.sway_m):
            points = subdivide(arc, self._grid.cell_m / 3)
            if far.rooms.at(points).min() >= want and self._reach.holds(points):
                return list(arc[1:]), Ending.GOAL
        if far.rooms.at(line).min() >= enough and (short or self._reach.holds(line)):
            return [goal], Ending.GOAL

        if not lattice.joined(far.rooms_seen, start, goal):
            cramped = far.rooms_seen.at(ends_m)[0] < need
            way = way_out(self._surroundings, self._reach, tuple(start), want, unseen_too=True) if cramped else []
            return way, Ending.CUT_OFF
        search = Search(lattice, far.rooms, start, min(start[2], goal[2]), need, want)
        nodes = lattice.nodes_near(goal)
        node = int(nodes[search.costs[nodes].argmin()])
        if math.isfinite(search.costs[node]):
            if goal_level >= 0:
                return list(search.path(node, goal)), Ending.GOAL
            if far.rooms_seen.at(ends_m)[1] < 0:
                over = np.array((goal[0], goal[1], max(goal[2], search.heights_m[lattice.cells[node]] + 1e-4)))
                return list(search.path(node, over)), Ending.COVERED
        # The small share of the cost keeps the viewpoint out of narrow places.
        miss = np.hypot(lattice.x_m - view_m[0], lattice.y_m - view_m[1]) + 0.05 * search.costs
        if math.isinf(miss[node := int(miss.argmin())]):
            return [], Ending.UNSEEN
        height = max(goal[2], search.heights_m[lattice.cells[node]] + 1e-4)
        end = self._reach.nearest((lattice.x_m[node], lattice.y_m[node], height))
        return list(search.path(node, np.array(end))), Ending.UNSEEN

    def _route(self, corners_m: list[Array], want: int, ending: Ending) -> Route:
        far = self._surroundings.far
        points = subdivide(np.array(corners_m), self._grid.cell_m / 2)
        seen = far.rooms_seen.at(points)[1:]
        pace = np.where(seen < 0, self._reach.haste_mps / self._reach.speed_mps, np.where(seen < 2, CRAMPED_PACE, 1.0))
        if self._surroundings.movers:
            pace = np.maximum(pace, 1.0)
        times = np.concatenate(([0.0], np.cumsum(self._reach.durations_s(points) / pace)))
        return Route(points, times, np.minimum(far.rooms.at(points), want), ending)
