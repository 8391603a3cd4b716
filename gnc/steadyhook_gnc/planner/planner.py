"""The planner's interface: a reference for the payload's bottom, and a box of free space for each stage of it."""

import math
from dataclasses import dataclass

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.rig import Workspace
from steadyhook.space.deck_grid import Grid
from steadyhook.space.deck_map import HeightMap
from steadyhook_gnc.planner.boxes import BoxChain
from steadyhook_gnc.planner.clutter import Room, stands_in
from steadyhook_gnc.planner.confinement import Confinement
from steadyhook_gnc.planner.journey import Journey
from steadyhook_gnc.planner.reach import Reach
from steadyhook_gnc.planner.router import Router
from steadyhook_gnc.planner.search import subdivide
from steadyhook_gnc.planner.smoothing import Smoother, interpolate
from steadyhook_gnc.planner.surroundings import Surroundings
from steadyhook_gnc.planner.tip import TipLimits
from steadyhook_gnc.planner.waiting import Waiting

LONGEST_CYCLE_S = 0.25  # After a longer gap between calls the reference goes on from where it was.


@dataclass(frozen=True)
class Guidance:
    """One row for each stage, in the deck frame."""

    positions_m: Array
    velocities_mps: Array
    low_m: Array  # The boxes are for the bottom: in them the tilted pipe, the tether and the boom are clear.
    high_m: Array
    route_m: Array  # What is left of the route, for display.
    arrived: bool  # The reference has come to the goal. Never set by `confine`.
    blocked: str  # Why the reference cannot do what was asked, in words, or empty.
    # The lowest and the highest tip at each stage between which every link is clear. Infinite where nothing binds.
    tip_m: tuple[Array, Array]
    haul_m: float = 0.0  # As in `Course`. The planner never sets it.


class Planner:
    """Call `travel` or `confine` once a cycle. Each goes on from where the last call left the reference.

    `times_s` are the stages' times, increasing from about `now_s`. `bottom_m` is the payload's estimated bottom, and
    `swing_m` a bound on its distance from the reference. Non-finite input raises ValueError and changes nothing.
    """

    def __init__(self, config: Config) -> None:
        config = _on_own_cells(config)
        self._config, self._grid = config, Grid.of(config)
        self._reach = Reach(config)
        self._surroundings = Surroundings(config)
        self._router = Router(config, self._surroundings, self._reach)
        self._confinement = Confinement(config, self._surroundings, self._reach)
        self._boxes = BoxChain(config, self._surroundings)
        self._tip, self._waiting = TipLimits(config), Waiting(config, self._surroundings, self._reach)
        self._smoother = Smoother(self._reach.half_swing_s)
        self._journey: Journey | None = None
        self._times_s: Array | None = None  # Of the last reference; None when it is at rest.
        self._positions_m: Array | None = None
        self._away_s = 0.0  # When the leading point was last away from the goal.

    def set_map(self, heights: HeightMap, now_s: float) -> None:
        """Until the first map, only the workspace's known-free volume is free."""
        self._surroundings.set_map(heights, now_s)

    def set_target(self, lip_m: Array, reach_m: Array | None = None) -> None:
        """The measured centre of the receptacle's lip. For one that moves, the point that it moves about, and how far
        from there it goes along each axis."""
        x, y, z = (0.0, 0.0, 0.0) if reach_m is None else _finite(reach_m, "reach_m").tolist()
        self._surroundings.set_target(tuple(_finite(lip_m, "lip_m").tolist()), (x, y, z))

    @property
    def sees_movers(self) -> bool:
        return bool(self._surroundings.movers)

    def highest_within(self, point_m: Array, radius_m: float) -> float:
        """The top of what is not known to be free, or may be swept, in a square round a point."""
        return float(self._surroundings.floor_m[self._square(point_m, radius_m)].max())

    def above_swing(self, point_m: Array, length_m: float, sway_m: float, ceiling_m: float) -> float:
        """The lowest that the bottom may hang here, so that no swing on this length could hit anything.

        A swing rises as it goes out. What is higher than `ceiling_m` cannot be got over, and is left out.
        """
        xs, ys = square = self._square(point_m, length_m + sway_m)
        centers_m, floor_m = self._grid.centers_m, self._surroundings.floor_m[square]
        out_m = np.maximum(np.hypot(centers_m[xs, None] - point_m[0], centers_m[ys] - point_m[1]) - sway_m, 0.0)
        needed_m = floor_m - length_m + np.sqrt(np.maximum(length_m**2 - out_m**2, 0.0))
        return float(needed_m.max(where=(out_m < length_m) & (floor_m < ceiling_m), initial=-length_m))

    def lowest_over(self, point_m: Array) -> float:
        """The lowest that the bottom may hang over a point, by what is seen."""
        return float(self._surroundings.near.space.lowest_seen_m[self._square(point_m, self._grid.cell_m)].max())

    def waiting_near(self, point_m: Array) -> Array:
        """Where to wait, in place of a point over a target that is not on our deck."""
        return self._waiting.near(point_m)

    def stands_in(self, lip_m: Array, axis: Array, *rooms: Room) -> bool:
        """Whether the newest map shows anything in these rooms, other than the target's own deck."""
        return stands_in(self._config, *self._surroundings.newest, lip_m, axis, rooms)

    def _square(self, point_m: Array, radius_m: float) -> tuple[slice, slice]:
        return self._grid.square(point_m.item(0), point_m.item(1), radius_m)

    def reset(self, point_m: Array) -> None:
        """The reference is now at rest at this point."""
        self._positions_m, self._times_s, self._journey = _finite(point_m, "point_m")[None], None, None
        self._confinement.forget()

    def travel(self, now_s: float, times_s: Array, goal_m: Array, bottom_m: Array, swing_m: float) -> Guidance:
        """Move the reference along a route to the goal, over or round the obstacles and the receptacle."""
        goal = _finite(goal_m, "goal_m")
        bottom, swing = self._begin(now_s, times_s, bottom_m, swing_m)
        aim = np.array(self._reach.nearest(tuple(goal.tolist())))
        window_s = self._smoother.window_s
        assert self._positions_m is not None
        here = self._positions_m[0]
        if self._journey is None:
            here, lead = self._reference_at(np.array((now_s, now_s + window_s / 2)))
            self._confinement.forget()
            self._smoother.start(now_s, here, lead)
            self._journey = Journey(self._config, self._surroundings, self._router, now_s, lead)
            self._away_s = now_s
        journey = self._journey

        # Full pace up to a lag of a quarter of the payload's length, and none from a half.
        pace = min(max(2 - 4 * math.dist(here.tolist(), bottom.tolist()) / self._config.payload.length_m, 0.0), 1.0)
        ahead_s = self._smoother.ahead_s(now_s, times_s[-1])
        future = journey.advance(now_s, ahead_s, aim, swing, pace, self._reach.speed_mps)
        positions, velocities = self._smoother.follow(now_s, times_s, future)
        low, high = self._boxes.around(positions, bottom, swing)
        kept = np.minimum(np.maximum(positions, low), high)
        # Something has appeared within the stopping distance. The reference stops at it, and starts again from there.
        self._times_s, self._positions_m = np.array(times_s), kept
        if (moved_m := np.abs(kept - positions)).max() > 1e-4:
            velocities = np.where(kept == positions, velocities, 0.0)
            if moved_m[:2].max() > 1e-4:
                self.reset(kept[0])

        blocked = journey.blocked
        if math.dist(aim, goal) > self._grid.cell_m / 4:
            why = self._config.why_unreachable(goal) or "the jib cannot rise so high without going further out"
            blocked = f"no route: the goal is out of reach, because {why}"
        if blocked or not journey.leads_to_goal or math.dist(journey.point_m, aim) > self._grid.cell_m:
            self._away_s = now_s
        arrived = now_s - self._away_s >= window_s
        return Guidance(kept, velocities, low, high, journey.remaining_m, arrived, blocked, self.tip_m(kept))

    def confine(self, now_s: float, times_s: Array, wanted_m: Array, bottom_m: Array, swing_m: float) -> Guidance:
        """The wanted path, changed as little as keeps it within reach and within the free space that it is in."""
        wanted = _finite(wanted_m, "wanted_m")
        bottom, swing = self._begin(now_s, times_s, bottom_m, swing_m)
        assert self._positions_m is not None
        steps_s = np.empty(len(times_s))
        steps_s[1:] = times_s[1:] - times_s[:-1]
        steps_s[0] = steps_s[1] if self._times_s is None else max(times_s[0] - self._times_s[0], 0.0)
        path, blocked = self._confinement.apply(tuple(self._positions_m[0].tolist()), steps_s, wanted, swing)
        low, high = self._boxes.around(path, bottom, swing)
        path = np.minimum(np.maximum(path, low), high)
        slopes = (path[1:] - path[:-1]) / steps_s[1:, None]
        velocities = np.concatenate((slopes[:1], (slopes[:-1] + slopes[1:]) / 2, slopes[-1:]))
        self._times_s, self._positions_m, self._journey = np.array(times_s), path, None
        return Guidance(path, velocities, low, high, path[:: len(path) - 1], False, blocked, self.tip_m(path))

    def tip_m(self, path_m: Array, stays: bool = False) -> tuple[Array, Array]:
        """`Guidance.tip_m` for a path of the bottom."""
        return self._tip.along(self._surroundings.near.space, path_m, stays)

    def _begin(self, now_s: float, times_s: Array, bottom_m: Array, swing_m: float) -> tuple[Array, float]:
        """Check a cycle's input, and restart the reference if it cannot go on."""
        bottom = _finite(bottom_m, "bottom_m")
        if not (
            len(times_s) > 1 and math.isfinite(now_s + swing_m + times_s[-1]) and (times_s[1:] > times_s[:-1]).all()
        ):
            raise ValueError("now_s, swing_m and times_s must be finite, with two or more times, which increase")
        if self._positions_m is None or self._parted(self._positions_m[0], bottom):
            self.reset(bottom)
        elif self._times_s is not None and not 0 <= times_s[0] - self._times_s[0] <= LONGEST_CYCLE_S:
            self.reset(self._positions_m[0])
        return bottom, min(max(swing_m, 0.0), self._config.payload.length_m)

    def _parted(self, reference_m: Array, bottom_m: Array) -> bool:
        """Whether an obstacle has come between the payload and its reference."""
        if math.dist(reference_m.tolist(), bottom_m.tolist()) < self._config.payload.length_m / 4:
            return False
        ends = np.clip((reference_m, bottom_m), self._grid.origin_m, -self._grid.origin_m)
        x, y, z = subdivide(ends, self._grid.cell_m / 2).T
        under_m = self._surroundings.occupied_m.take(self._grid.flat(x, y))
        return bool((under_m > np.maximum(z, under_m.min())).any())

    def _reference_at(self, times_s: Array) -> Array:
        assert self._positions_m is not None
        return interpolate(times_s, np.zeros(1) if self._times_s is None else self._times_s, self._positions_m)


def _on_own_cells(config: Config) -> Config:
    """Finer cells would lengthen a cycle, and narrow the range of speeds in which a moving obstacle is recognised."""
    map_cell_m = config.workspace.cell_m
    merged = max(math.floor(config.scale * Workspace().cell_m / map_cell_m + 1e-6), 1)
    workspace = config.workspace.model_copy(update={"cell_m": config.planner.cell_m or merged * map_cell_m})
    return config.model_copy(update={"workspace": workspace})


def _finite(values: Array, name: str) -> Array:
    array = np.array(values, dtype=float)
    if not math.isfinite(sum(array.ravel().tolist())):
        raise ValueError(f"{name} must be finite")
    return array
