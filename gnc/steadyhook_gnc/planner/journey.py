"""One trip to a goal: keeps a route up to date, and moves a point along it."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.planner.look import Look
from steadyhook_gnc.planner.router import Ending, Route, Router
from steadyhook_gnc.planner.smoothing import interpolate
from steadyhook_gnc.planner.surroundings import Surroundings

RETRY_S = 0.5  # Between searches for a way that is still missing or too narrow.
REVIEW_S = 2.0  # For the reference crane: between searches for a quicker way.
WORTH_CHANGING = 0.75  # A sound route is given up only for one that takes less than this share of its time.

REASONS = {
    Ending.UNSEEN: "no route: the cameras have not seen a free way to the goal",
    Ending.COVERED: "no route: the goal is too near an obstacle",
    Ending.CUT_OFF: "no route: obstacles leave no way to the goal for the payload and the boom",
    Ending.TRAPPED: "no route: the payload has no way out through space that is known to be free",
}


class Journey:
    def __init__(self, config: Config, surroundings: Surroundings, router: Router, now_s: float, start_m: Array):
        self._config, self._surroundings, self._router = config, surroundings, router
        self._cell_m, self._review_s = config.workspace.cell_m, REVIEW_S * math.sqrt(config.scale)
        self.point_m = start_m
        self._now_s = self._planned_s = now_s
        self._route: Route | None = None
        self._goal_m = start_m  # The one that the route was made for.
        self._shift_m = np.zeros(3)  # Of the route's end, after a goal that has drifted.
        self._clock_s = 0.0  # Progress, on the route's own times.
        self._stop_s = 0.0  # As far as the present swing allows.
        self._look = Look(config)
        self._planned_for = self._checked_for = (-1, 0, 0)  # The surroundings' version, and the room needed and wanted.

    def advance(
        self, now_s: float, ahead_s: Array, goal_m: Array, swing_m: float, pace: float, speed_mps: float
    ) -> Array:
        """Where the point is now, and will be at these times from now."""
        elapsed, self._now_s = min(max(now_s - self._now_s, 0.0), RETRY_S), now_s
        if self._route is not None:
            self._look.watch(now_s, self._route.ending is Ending.UNSEEN and self._clock_s >= self._route.times_s[-1])
            self._clock_s = min(self._clock_s + pace * elapsed, self._stop_s)
            drift = goal_m - self._goal_m - self._shift_m
            if self._route.ending is Ending.GOAL and math.dist(goal_m, self._goal_m) <= 2 * self._cell_m:
                self._shift_m += drift * min(speed_mps * elapsed / max(math.hypot(*drift), 1e-9), 1.0)
            self.point_m = self._at(self._route, np.array((self._clock_s,)))[0]
        route = self._revise(goal_m, swing_m)
        return self._at(route, np.minimum(self._clock_s + pace * ahead_s, self._stop_s))

    @property
    def remaining_m(self) -> Array:
        assert self._route is not None
        ahead = self._route.points_m[self._route.times_s.searchsorted(self._clock_s, "right") :]
        return np.concatenate(([self.point_m], ahead[::-4][::-1]))

    @property
    def leads_to_goal(self) -> bool:
        return self._route is not None and self._route.ending is Ending.GOAL

    @property
    def blocked(self) -> str:
        assert self._route is not None
        ending = self._route.ending
        if ending is Ending.GOAL or (ending is Ending.UNSEEN and self._look.sides_left):
            halted = self._clock_s >= self._stop_s < self._route.times_s[-1]
            return "the way ahead is too narrow for the present swing" if halted else ""
        if self._surroundings.movers and ending is not Ending.UNSEEN:
            return "waiting for a moving obstacle to pass"
        return REASONS[ending]

    def _at(self, route: Route, clocks_s: Array) -> Array:
        points = interpolate(clocks_s, route.times_s, route.points_m)
        blend_s = min(route.times_s[-1], self._review_s)
        if clocks_s[-1] < route.times_s[-1] - blend_s:
            return points
        share = np.maximum(1 - (route.times_s[-1] - clocks_s) / blend_s, 0.0) if blend_s else np.ones(len(clocks_s))
        return points + share[:, None] * self._shift_m

    def _revise(self, goal_m: Array, swing_m: float) -> Route:
        most = len(self._surroundings.far.rooms.levels_m) - 1
        need = min(int(swing_m / self._cell_m), most)
        want = min(max(math.ceil((swing_m + self._config.planner.clearance_m) / self._cell_m), 1), most)
        state, route = (self._surroundings.version, need, want), self._route
        since_s = self._now_s - self._planned_s

        drift = math.dist(goal_m, self._goal_m)
        if drift > self._config.planner.sway_m + self._cell_m:
            self._look = Look(self._config)
        if looks := self._look.is_due:
            self._look.step_aside(goal_m)
        spoilt = route is not None and state != self._checked_for and self._spoilt(route, need)
        if route is None or spoilt or drift > 2 * self._cell_m or looks:
            route = self._adopt(self._plan(goal_m, state), goal_m)
        elif state != self._planned_for and since_s >= RETRY_S:
            sound = route.ending is Ending.GOAL and self._stop_s >= route.times_s[-1]
            worth_review = since_s >= self._review_s and route.times_s[-1] - self._clock_s > self._review_s
            if (not sound or worth_review) and self._better(other := self._plan(goal_m, state), route, goal_m, need):
                route = self._adopt(other, goal_m)
        if state != self._checked_for:
            self._checked_for, self._stop_s = state, self._passable_until_s(route, self._clock_s, need)
        return route

    def _plan(self, goal_m: Array, state: tuple[int, int, int]) -> Route:
        self._planned_s, self._planned_for = self._now_s, state
        return self._router.plan(self.point_m, goal_m, goal_m + self._look.aside_m, *state[1:])

    def _adopt(self, route: Route, goal_m: Array) -> Route:
        self._route, self._goal_m, self._shift_m, self._clock_s = route, goal_m, np.zeros(3), 0.0
        self._checked_for = (-1, 0, 0)
        return route

    def _spoilt(self, route: Route, need: int) -> bool:
        """Whether the rest of the route has lost room that it needs, or more than a cell of what it had."""
        first = max(int(route.times_s.searchsorted(self._clock_s, "right")) - 1, 0)
        planned = route.levels[first:]
        least = np.minimum(planned, np.maximum(planned - 1, need))
        return bool((self._surroundings.far.rooms.at(route.points_m[first:]) < least).any())

    def _passable_until_s(self, route: Route, clock_s: float, need: int) -> float:
        """When the route next closes in on something seen, to less room than the swing needs."""
        first = max(int(route.times_s.searchsorted(clock_s, "right")) - 1, 0)
        levels = self._surroundings.far.rooms_seen.at(route.points_m[first:])
        free = np.maximum.accumulate(route.levels[first:] >= 0)  # A way out is never halted.
        narrow = np.flatnonzero((levels[1:] < need) & (levels[1:] < levels[:-1]) & free[:-1])
        return max(float(route.times_s[first + narrow[0] if len(narrow) else -1]), clock_s)

    def _better(self, new: Route, old: Route, goal_m: Array, need: int) -> bool:
        if new.ending is not old.ending:
            return new.ending is Ending.GOAL or old.ending is not Ending.GOAL
        if new.ending is not Ending.GOAL:
            view = goal_m + self._look.aside_m
            return math.dist(new.points_m[-1], view) < math.dist(old.points_m[-1], view) - 2 * self._cell_m
        if self._passable_until_s(new, 0.0, need) < new.times_s[-1]:
            return False
        return self._stop_s < old.times_s[-1] or new.times_s[-1] < WORTH_CHANGING * (old.times_s[-1] - self._clock_s)
