"""The shortest roomy path over the deck.

Every cell gets the height at which it is best crossed, so the search is in two dimensions. The cheapest chain of
cells is straightened, and its heights are then pulled taut like a string over the obstacles.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.space.deck_grid import Grid
from steadyhook_gnc.planner.reach import Reach
from steadyhook_gnc.planner.smoothing import interpolate
from steadyhook_gnc.planner.surroundings import Rooms

# Costs, as multiples of the distance covered.
CRAMPED_COST = 1.0  # For each cell of room less than is wanted.
NARROW_COST = 20.0  # For each cell of room less than the swing needs.
LIMIT_COST = 2.0  # At a travel limit, falling to nothing where the tip has room to sway.

FREE_SWING = 0.6  # The bottom's swing when nothing compensates, as a share of the tip's sway when it does.

SIDES = ((1, 0), (0, 1), (-1, 0), (0, -1))
CORNERS = ((1, 1), (-1, 1), (-1, -1), (1, -1))  # Each lies between the side of the same index and the next.


def subdivide(points_m: Array, step_m: float) -> Array:
    """The same line with its corners kept, no step longer than `step_m` and none of zero length."""
    counts = np.ceil(np.linalg.norm(np.diff(points_m, axis=0), axis=1) / step_m - 1e-6).astype(int)
    knots = np.concatenate(([0], np.cumsum(counts)))
    return interpolate(np.arange(knots[-1] + 1.0), knots, points_m)


class Lattice:
    """The cells within reach, each joined to its eight neighbours."""

    def __init__(self, config: Config, reach: Reach) -> None:
        self.grid, self.reach = Grid.of(config), reach
        grid, sway = self.grid, max(config.planner.sway_m, self.grid.cell_m)
        self.cells = np.flatnonzero(reach.cells)
        count = len(self.cells)
        self.node = np.full(grid.count**2, -1, np.int32)
        self.node[self.cells] = np.arange(count)
        self.x_m, self.y_m = grid.centers_m[self.cells // grid.count], grid.centers_m[self.cells % grid.count]
        neighbours = self.node.take([[x * grid.count + y] for x, y in SIDES + CORNERS] + self.cells, mode="clip")
        self.neighbours = np.where(neighbours < 0, np.arange(count), neighbours)  # 8 × nodes.
        self.half_step_m = (grid.cell_m / 2 * np.hypot(*np.transpose(SIDES + CORNERS)))[:, None].astype(np.float32)
        self.graph = csr_matrix(
            (np.ones(8 * count), self.neighbours.T.ravel().astype(np.int32), np.arange(0, 8 * count + 1, 8)),
            shape=(count, count),
        )
        inside = ndimage.distance_transform_edt(reach.cells) * grid.cell_m
        self.edge_cost = (1 + LIMIT_COST * np.maximum(1 - inside / sway, 0)).astype(np.float32)
        self._at_limit = inside < config.planner.clearance_m + grid.cell_m / 2
        # Above this the hoist would run out of tether when the tip sways in or out.
        swayed_m = (reach.highest_m(grid.x_m, grid.y_m, further_m) for further_m in (-sway, sway))
        self.easy_ceiling_m = np.minimum(*swayed_m).astype(np.float32)
        self.roomy_ceiling_m = reach.ceiling_m - np.float32(config.planner.clearance_m)
        self.sway_m = sway
        self.least_lift_m = (
            config.planner.clearance_m / 2
        )  # Kept below the payload even where there is no room beside it.

    def nodes_near(self, point_m: Array) -> NDArray[np.int32]:
        """The node of a point's own cell, or for a point on the edge of the reach, those next to it."""
        own = int(self.grid.flat(point_m[:1], point_m[1:2])[0])
        steps = ((0, 0),) if self.node[own] >= 0 else SIDES + CORNERS
        nodes = self.node.take([own + x * self.grid.count + y for x, y in steps], mode="clip")
        return nodes[nodes >= 0]

    def closed(self, rooms: Rooms, start_m: Array) -> NDArray[np.bool_]:
        """The cells that no route may cross.

        A drive at the end of its travel cannot compensate, so there the payload needs room to swing freely. That is not
        asked round the start, which has to be left somehow.
        """
        grid, levels = self.grid, rooms.levels_m
        swinging = levels[min(math.ceil(FREE_SWING * self.sway_m / grid.cell_m), len(levels) - 1)]
        closed = np.where(self._at_limit, swinging, levels[0] + self.least_lift_m) > self.roomy_ceiling_m
        x, y = start_m[:2]
        x0, x1, y0, y1 = grid.cells(x - self.sway_m, x + self.sway_m, y - self.sway_m, y + self.sway_m)
        closed[x0:x1, y0:y1] = levels[0, x0:x1, y0:y1] > self.reach.ceiling_m[x0:x1, y0:y1]
        return closed

    def joined(self, rooms: Rooms, start_m: Array, goal_m: Array) -> bool:
        """Whether any path leads from over one point to over the other."""
        labels = ndimage.label(~self.closed(rooms, start_m))[0]
        first, second = (labels.take(self.cells[self.nodes_near(point)]) for point in (start_m, goal_m))
        return bool(np.isin(first[first > 0], second).any())


class Search:
    """The cheapest paths from one point to everywhere."""

    def __init__(self, lattice: Lattice, rooms: Rooms, start_m: Array, base_m: float, need: int, want: int) -> None:
        """Paths keep above `base_m`. They should have `want` cells of room, and can be used at once with `need`."""
        self._lattice, self._start_m = lattice, start_m
        heights, rate = rooms.levels_m[0] + lattice.least_lift_m, lattice.edge_cost.copy()
        for level in range(1, want + 1):
            fits = rooms.levels_m[level] <= lattice.roomy_ceiling_m
            np.maximum(heights, rooms.levels_m[level], out=heights, where=fits)
            rate += ~fits * np.float32(NARROW_COST if level <= max(need, 1) else CRAMPED_COST)
        closed = lattice.closed(rooms, start_m)
        heights[closed] = 0.0
        rate += LIMIT_COST * np.clip((heights - lattice.easy_ceiling_m) / lattice.sway_m, 0, 1)
        rate[closed] = np.inf
        self.heights_m, self._rate = heights.ravel(), rate.ravel()
        self._level_m = np.maximum(self.heights_m, np.float32(base_m))

        level, rate = self._level_m[lattice.cells], self._rate[lattice.cells]
        beside = rate.take(lattice.neighbours)
        weights = lattice.half_step_m * (rate + beside) + np.abs(level.take(lattice.neighbours) - level)
        shut = np.isinf(beside[:4])
        weights[4:][shut | shut[[1, 2, 3, 0]]] = np.inf
        lattice.graph.data[:] = weights.T.ravel()
        self.costs: Array = np.full(len(level), np.inf)
        sources = lattice.nodes_near(start_m)
        if len(sources := sources[np.isfinite(rate[sources])]):
            self.costs, self._before = dijkstra(lattice.graph, indices=sources[0], return_predecessors=True)

    def path(self, node: int, end_m: Array) -> Array:
        """From the start to `end_m`, which lies in the node's cell or next to it."""
        lattice, chain = self._lattice, [node]
        while (node := self._before[node]) >= 0:
            chain.append(node)
        chain.reverse()
        centers = np.column_stack((lattice.x_m[chain], lattice.y_m[chain], np.zeros(len(chain))))
        points = np.concatenate(([self._start_m], centers[1:-1], [end_m])) * (1, 1, 0)
        if len(chain) > 2:
            points = points[[0, *self._straighten(points, lattice.cells[chain], 0, len(chain) - 1)]]
        track = subdivide(points, lattice.grid.cell_m / 2)
        needed = self.heights_m[lattice.grid.flat(track[:, 0], track[:, 1])].astype(float) + 1e-4
        needed = ndimage.maximum_filter1d(needed, 3)  # A step may cross into the next sample's cell.
        needed[0], needed[-1] = max(needed[0], self._start_m[2]), max(needed[-1], end_m[2])
        along = np.concatenate(([0.0], np.cumsum(np.linalg.norm(np.diff(track, axis=0), axis=1))))
        track[:, 2] = np.minimum(_taut(along, needed), lattice.reach.highest_m(track[:, 0], track[:, 1]))
        return np.concatenate(([self._start_m], lattice.reach.clip(track), [end_m]))

    def _straighten(self, points_m: Array, cells: NDArray[np.intp], first: int, last: int) -> list[int]:
        """The corners to keep after `first`: none between two points whose straight line is no worse."""
        if last - first < 2:
            return [last]
        grid, part = self._lattice.grid, slice(first, last + 1)
        x, y = (points_m[part, :2] - points_m[first, :2]).T
        length = math.hypot(x[-1], y[-1])
        share = np.linspace(0, 1, math.ceil(3 * length / grid.cell_m) + 1)
        line = grid.flat(points_m[first, 0] + share * x[-1], points_m[first, 1] + share * y[-1])
        rate, old_rate = self._rate[line], self._rate[cells[part]]
        if (
            rate.max() <= old_rate.max() + CRAMPED_COST / 2
            and self._level_m[line].max() <= self._level_m[cells[part]].max() + grid.cell_m / 4
            and rate.mean() * length <= 1.02 * old_rate.mean() * np.hypot(np.diff(x), np.diff(y)).sum()
        ):
            return [last]
        middle = first + 1 + int(np.abs(x * y[-1] - y * x[-1])[1:-1].argmax())
        return self._straighten(points_m, cells, first, middle) + self._straighten(points_m, cells, middle, last)


def _taut(along_m: Array, heights_m: Array) -> Array:
    """The upper convex hull of a profile."""
    hull: list[tuple[float, float]] = []
    for s, z in zip(along_m.tolist(), heights_m.tolist(), strict=True):
        while len(hull) > 1:
            (s0, z0), (s1, z1) = hull[-2:]
            if (z1 - z0) * (s - s0) > (z - z0) * (s1 - s0):
                break
            hull.pop()
        hull.append((s, z))
    return np.interp(along_m, *np.transpose(hull))
