"""The way out for a payload that is too near something, or in its path."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.space.growth import spread
from steadyhook_gnc.planner.reach import Point, Reach
from steadyhook_gnc.planner.surroundings import Surroundings

SIDEWAYS_COST = 3.0  # Against climbing, which meets nothing new and starts no swing.
PAYLOAD_LENGTHS = 2.0  # How far to the side to search.
CANDIDATES = 48


def way_out(surroundings: Surroundings, reach: Reach, start_m: Point, level: int, unseen_too: bool) -> list[Array]:
    """The corners of a way to a point with `level` cells of room, or as many as can be had, that leads no deeper in.

    It is one straight line if that will do. Otherwise it first goes straight up, as out of what a deck sweeps.
    """
    x, y, z = start_m
    if (point := _straight(surroundings, reach, start_m, level, unseen_too)) is not None:
        return [point]
    grid, top_m = surroundings.near.space.grid, float(reach.highest_m(x, y))
    around_m = surroundings.occupied_m[grid.square(x, y, surroundings.near.space.config.payload.length_m)]
    # Over all that is near, except what is too tall for that.
    height_m = float(around_m[around_m < top_m - grid.cell_m].max(initial=-np.inf)) + grid.cell_m
    if height_m > z and (point := _straight(surroundings, reach, (x, y, height_m), level, unseen_too)) is not None:
        return [np.array((x, y, height_m)), point]
    return []


def _straight(surroundings: Surroundings, reach: Reach, start_m: Point, level: int, unseen_too: bool) -> Array | None:
    for view in (surroundings.lane, surroundings.far, surroundings.near)[: 3 if surroundings.movers else 1]:
        levels = (view.rooms if unseen_too else view.rooms_seen).levels_m
        for lowest in levels[min(level, len(levels) - 1) :: -1]:
            if (point := _cheapest(surroundings, reach, start_m, lowest)) is not None:
                return point
    return None


def _cheapest(surroundings: Surroundings, reach: Reach, start_m: Point, lowest_m: Array) -> Array | None:
    near = surroundings.near
    grid, (x, y, z) = near.space.grid, start_m
    own = grid.cells(x, x, y, y)
    cells = 0 if surroundings.in_mouth(start_m) else PAYLOAD_LENGTHS * near.space.config.payload.length_m / grid.cell_m
    x0, x1, y0, y1 = grid.around(own, math.ceil(cells))
    xs, ys = grid.centers_m[x0:x1].copy(), grid.centers_m[y0:y1].copy()
    xs[own.x0 - x0], ys[own.y0 - y0] = x, y
    heights = np.maximum(lowest_m[x0:x1, y0:y1].astype(float) + 1e-4, z)
    cost = SIDEWAYS_COST * np.hypot(xs[:, None] - x, ys - y) + heights - z
    ceiling = reach.ceiling_m[x0:x1, y0:y1].copy()
    ceiling[own.x0 - x0, own.y0 - y0] = np.maximum(reach.highest_m(x, y), z)
    cost[heights > ceiling] = np.inf
    order = np.argsort(cost, axis=None, kind="stable")[: np.count_nonzero(np.isfinite(cost))]
    if not len(order):
        return None
    # The cheapest may all lie behind one wall, so the dearer ones are sampled too, and straight up always is.
    picks = order[np.geomspace(1, len(order), CANDIDATES).astype(int) - 1]
    i, j = np.divmod(np.append(picks, (own.x0 - x0) * len(ys) + own.y0 - y0), len(ys))
    ends = np.array((xs[i], ys[j], heights[i, j]))
    ends[2, np.isinf(cost[i, j])] = z
    start = np.array(start_m)[:, None, None]
    steps = 2 + math.ceil(2 * np.hypot(xs[i] - x, ys[j] - y).max() / grid.cell_m)
    lines = start + (ends[:, :, None] - start) * np.linspace(0, 1, steps)
    under = grid.flat(lines[0], lines[1])
    depth = near.lowest_m.take(under) - lines[2]
    passable = (
        (depth <= np.maximum(depth[:, :1], 0) + 1e-4)
        & (surroundings.floor_m.take(under) <= lines[2])
        & spread(reach.cells).take(under)
    ) | (under == under[:, :1])
    costs = np.where(passable.all(axis=1), cost[i, j], np.inf)
    return ends[:, costs.argmin()] if np.isfinite(costs.min()) else None
