"""The reference for the payload's bottom. Tasks come and go, and each moves it on from where the last one left it."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.control.allowed import gentle_mps2
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.planner import Guidance, Planner
from steadyhook_gnc.planner.clutter import Room
from steadyhook_gnc.safety.causes import Causes
from steadyhook_gnc.tasks.paths import Elevator, outside_receptacle
from steadyhook_gnc.tasks.tracking import Tracking

UP = np.array((0.0, 0.0, 1.0))
ESCAPE_SHARE, LOWERING_SHARE = 0.9, 0.35  # Of the hoist's speed.
TOP_LENGTHS = 0.125  # With less than this many load lengths of wire to take in, the hoist has little more to give.
JOG_LAG_S = 0.15  # For the reference crane.


class Helm:
    def __init__(self, config: Config) -> None:
        self.config, self.surface, self.pace = config, Surface.of(config), math.sqrt(config.scale)
        self.stage_times_s = config.control.interval_s * np.arange(config.control.intervals + 1)
        self.jog_lag_s = JOG_LAG_S * self.pace
        self.planner, self.words = Planner(config), Job.of(config).words
        self.causes = Causes(config)
        self.tracking = Tracking(config)
        self.guidance: Guidance | None = None  # The last course. None while the controller is not in charge.
        self.plan: Plan | None = None  # What the controller made of it.
        self._times_s: Array = self.stage_times_s
        self._rest_m: Array = np.zeros(3)
        receptacle = config.receptacle
        self._is_off_deck = receptacle.moves or receptacle.surface_m != 0

    @property
    def cause(self) -> str:
        """Why the load is not steady, in words."""
        return self.causes.unsteady

    def let_go(self) -> None:
        """The drives are getting speeds from elsewhere, so the next course starts from rest."""
        if self.guidance is not None:
            self.guidance, self.plan, self.tracking = None, None, Tracking(self.config)

    def take_hold(self, belief: Belief, over_m: Array) -> None:
        """With no course yet, start from rest over a point, at the height at which the payload hangs."""
        target = belief.target
        if target.motion:
            self.planner.set_target(target.motion.center_m, target.motion.reach_m)
        else:
            self.planner.set_target(target.position_m)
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

    def follow(self, belief: Belief, path_m: Array) -> Guidance:
        """A point for each stage, as far as the free space allows."""
        self._times_s = times = self.times_s(belief)
        self.guidance = self.planner.confine(belief.time_s, times, path_m, belief.bottom_m, self.tracking.swing_m)
        return self.guidance

    def above_target(self, belief: Belief, height_m: float) -> Array:
        """Where to wait, this far above the top of the target's motion. If its deck is not ours, the map may keep a
        load that does not follow it higher than that, or to one side."""
        point_m = belief.target.highest_m + UP * height_m
        return self.planner.waiting_near(point_m) if self._is_off_deck else point_m

    def over_target(self, belief: Belief, path_m: Array) -> Guidance:
        """As `follow`. But the air over the target's deck is no free space, since that deck may rise into it. There the
        barrier alone keeps the load off."""
        target = belief.target
        reach_m = self.surface.outer_m + (target.motion.reach_m[:2].max() if target.motion else 0.0)
        is_over = math.dist(path_m[0, :2], target.highest_m[:2]) <= reach_m
        if not (is_over and (self.config.receptacle.area_m or self._only_deck_is_near(belief, path_m))):
            return self.follow(belief, path_m)
        return self.unconfined(belief, path_m)

    def unconfined(self, belief: Belief, path_m: Array) -> Guidance:
        """The planner goes on from the path's start."""
        velocities_mps = np.gradient(path_m, self.config.control.interval_s, axis=0)
        far_m = np.full(path_m.shape, 1e3 * self.surface.outer_m)
        self.planner.reset(path_m[0])
        self._times_s, tip_m = self.times_s(belief), self.planner.tip_m(path_m, belief.rest_m is not None)
        self.guidance = Guidance(path_m, velocities_mps, -far_m, far_m, path_m[[0, -1]], False, "", tip_m)
        return self.guidance

    def _only_deck_is_near(self, belief: Belief, path_m: Array) -> bool:
        """A pipe keeps the planner's boxes, unless all that they would keep it from is the receptacle's own deck."""
        config, planner, target = self.config, self.planner, belief.target
        if not self._is_off_deck or planner.sees_movers:
            return False
        is_low = path_m[:, 2].min() - config.task.hover_height_m < planner.lowest_over(path_m[0]) < math.inf
        room = Room.round(np.zeros((1, 3)), config.planner.sway_m)
        return is_low and not planner.stands_in(target.position_m, target.axis, room)

    def outside_receptacle(self, belief: Belief, path_m: Array) -> Array:
        room_m = 3 * self.surface.rim_m + min(self.tracking.uncertainty_m, self.surface.mouth_m)
        if belief.target.motion:
            room_m += belief.target.motion.reach_m[:2].max()
        return outside_receptacle(path_m, belief.target.highest_m, self.surface, room_m)

    def heights(
        self,
        elevator: Elevator,
        belief: Belief,
        goal_m: float,
        easing: Elevator.Easing | None = None,
        speed_mps: float = 0.0,
    ) -> Array:
        """At each stage. Half of the hoist's acceleration is left for answering the boom and the deck."""
        drives = belief.drives or DriveLimits.configured(self.config)
        acceleration = min(gentle_mps2(self.config), drives.accelerations.item(-1) / 2)
        down_mps = self.config.control.descent_speed_mps
        if self.config.receptacle.area_m:  # With no cone to hit on the way, the lull is better spent near the deck.
            down_mps = max(down_mps, LOWERING_SHARE * drives.rates.item(-1))
        speeds = (ESCAPE_SHARE * drives.rates.item(-1), down_mps)
        speeds = (speed_mps, speed_mps) if speed_mps else speeds
        return elevator.heights(self.times_s(belief), goal_m, *speeds, acceleration, easing or Elevator.Easing())

    def spare_wire_m(self, belief: Belief) -> float:
        """What the hoist can still take in with ease."""
        return belief.tether_m - self.config.crane.tether_min_m - TOP_LENGTHS * self.config.payload.length_m

    def refuge_m(self, belief: Belief) -> float:
        """The height from which no swing can hit anything, with room for the tip's own motion. Deck frame.

        It is no higher than that, since a swing grows as its wire is shortened.
        """
        config, hanging_m = self.config, belief.hanging_m
        machine, hover_m, length_m = Machine.of(config.crane), config.task.hover_height_m, config.payload.length_m
        top_m = float(machine.range.ceiling_m(machine.range.split(*hanging_m[:2])[1])) - machine.hoist.low - length_m
        swung_m, sway_m = belief.tip_m.item(2) - hanging_m.item(2), config.planner.sway_m
        wide_m = sway_m + config.payload.diameter_m / 2
        highest_m = self.planner.above_swing(hanging_m, swung_m, wide_m, top_m)
        if math.dist(hanging_m[:2], belief.target.position_m[:2]) < swung_m + sway_m + self.surface.outer_m:
            highest_m = max(highest_m, belief.target.highest_m.item(2))
        # At the very top a spare drive has run out of travel, and the swing could not be damped.
        easy_m = top_m - 1.5 * machine.range.spare_wire_m if machine.has_spare else math.inf
        return max(min(highest_m + hover_m, easy_m), highest_m + hover_m / 2)
