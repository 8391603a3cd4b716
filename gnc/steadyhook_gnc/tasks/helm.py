"""The reference for the payload's bottom. Tasks come and go, and each moves it on from where the last one left it."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.planner import Guidance, Planner
from steadyhook_gnc.tasks.paths import Elevator, outside_receptacle
from steadyhook_gnc.tasks.tracking import Tracking

UP = np.array((0.0, 0.0, 1.0))
ESCAPE_SHARE = 0.9  # Of the hoist's speed.
AT_TOP = 1.3  # Of the shortest wire: the hoist has little more to give.
RAMP_S, ESCAPE_RAMP_S = 0.25, 0.1  # For the reference crane: to the hoist's full speed, at work and to get out.
SINKING_RAMP_S = 0.35  # To the descent's speed: a period of a loaded boom, so that it does not set that bouncing.
JOG_LAG_S = 0.15
# Near the throat a touch is likely, and a seam there would take the whole of the sinking speed.
EASED_DEPTH, EASED_SPEEDS = 0.4, (0.27, 0.52)  # As shares of the cone's depth and of the contact speed.
BOUNCE_SPEEDS = 3.5  # The boom's bounce adds this many times its RMS to that speed, with the wire's.


class Helm:
    def __init__(self, config: Config) -> None:
        self.config, self.surface, self.pace = config, Surface.of(config), math.sqrt(config.scale)
        self.stage_times_s = config.control.interval_s * np.arange(config.control.intervals + 1)
        self.jog_lag_s = JOG_LAG_S * self.pace
        self.planner = Planner(config)
        self.tracking = Tracking(config)
        self.guidance: Guidance | None = None  # The last course. None while the controller is not in charge.
        self.plan: Plan | None = None  # What the controller made of it.
        self._times_s: Array = self.stage_times_s
        self._rest_m: Array = np.zeros(3)

    def let_go(self) -> None:
        """The drives are getting speeds from elsewhere, so the next course starts from rest."""
        if self.guidance is not None:
            self.guidance, self.plan, self.tracking = None, None, Tracking(self.config)

    def take_hold(self, belief: Belief, over_m: Array) -> None:
        """With no course yet, start from rest over a point, at the height at which the payload hangs."""
        target = belief.target
        self.planner.set_target(target.motion.center_m if target.motion else target.position_m)
        if self.guidance is None:
            self._rest_m = np.append(over_m[:2], belief.hanging_m[2])
            self.planner.reset(self._rest_m)

    def reference_at(self, time_s: float) -> tuple[Array, Array]:
        """Position and velocity on the last course."""
        if self.guidance is None:
            return self._rest_m, np.zeros(3)
        position, velocity = (
            np.array([np.interp(time_s, self._times_s, column) for column in rows.T])
            for rows in (self.guidance.positions_m, self.guidance.velocities_mps)
        )
        return position, velocity

    def times_s(self, belief: Belief) -> Array:
        return belief.time_s + self.stage_times_s

    def travel(self, belief: Belief, goal_m: Array) -> Guidance:
        """Along a route, over or round whatever is in the way."""
        self._times_s = times = self.times_s(belief)
        self.guidance = self.planner.travel(belief.time_s, times, goal_m, belief.bottom_m, self.tracking.swing_m)
        return self.guidance

    def follow(self, belief: Belief, path_m: Array, dip_m: float = 0.0) -> Guidance:
        """A point for each stage, as far as the free space allows. `dip_m` is more room to leave underneath."""
        self._times_s = times = self.times_s(belief)
        swing_m = self.tracking.swing_m
        self.guidance = self.planner.confine(belief.time_s, times, path_m, belief.bottom_m, swing_m, dip_m)
        return self.guidance

    def adopt(self, belief: Belief, guidance: Guidance) -> Guidance:
        """A course that a task has made safe itself. The planner goes on from its start."""
        self._times_s, self.guidance = self.times_s(belief), guidance
        self.planner.reset(guidance.positions_m[0])
        return guidance

    def outside_receptacle(self, belief: Belief, path_m: Array) -> Array:
        room_m = 3 * self.surface.rim_m + min(self.tracking.uncertainty_m, self.surface.mouth_m)
        if belief.target.motion:
            room_m += belief.target.motion.reach_m[:2].max()
        return outside_receptacle(path_m, belief.target.highest_m, self.surface, room_m)

    def elevator(self, belief: Belief, rising_mps: float = 0.0) -> Elevator:
        """One that starts at the reference's height above the lip."""
        height_m = self.reference_at(belief.time_s)[0].item(2) - belief.target.position_m.item(2)
        return Elevator(belief.time_s, height_m, rising_mps)

    def heights(self, elevator: Elevator, belief: Belief, goal_m: float, escaping: bool = False) -> Array:
        """Above the lip, at each stage."""
        config, hoist_mps = self.config, self.config.crane.hoist_rate_mps
        acceleration = hoist_mps / (self.pace * (ESCAPE_RAMP_S if escaping else RAMP_S))
        if belief.drives and not escaping:  # Half of it is left for answering the boom.
            acceleration = min(acceleration, belief.drives.accelerations.item(-1) / 2)
        descent_mps = config.control.descent_speed_mps
        if goal_m < 0:
            acceleration = min(acceleration, descent_mps / (self.pace * SINKING_RAMP_S))
        gentle_mps, (least, most) = self.surface.gentle_mps, EASED_SPEEDS
        eased_mps = gentle_mps * min(max(1 - BOUNCE_SPEEDS * belief.bounce_mps / gentle_mps, least), most)
        easing = Elevator.Easing(-EASED_DEPTH * config.receptacle.cone_depth_m, min(eased_mps / descent_mps, 1.0))
        speeds = (ESCAPE_SHARE * hoist_mps, descent_mps)
        return elevator.heights(self.times_s(belief), goal_m, *speeds, acceleration, easing)

    def refuge_m(self, belief: Belief) -> float:
        """The height from which no swing can hit anything, with room for the tip's own motion. Deck frame."""
        config, hanging_m = self.config, belief.hanging_m
        reach_m = belief.tip_m.item(2) - hanging_m.item(2) + config.planner.sway_m
        highest_m = self.planner.highest_within(hanging_m, reach_m)
        if math.dist(hanging_m[:2], belief.target.position_m[:2]) < reach_m + self.surface.outer_m:
            highest_m = max(highest_m, belief.target.highest_m.item(2))
        return highest_m + 2 * config.task.hover_height_m
