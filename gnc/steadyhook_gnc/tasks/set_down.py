"""Setting a load down: approach, align, descend while the margin allows, retreat when it does not, and hand it over."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.job import length
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import is_committed
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.estimation.places import HELD, PASSING, Place
from steadyhook_gnc.guard import Times
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.planner.confinement import UNSEEN
from steadyhook_gnc.planner.look import Look
from steadyhook_gnc.tasks.descent import touch_speed_mps, why_not_descend
from steadyhook_gnc.tasks.gate import Gate
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.lull import Lull
from steadyhook_gnc.tasks.paths import Elevator
from steadyhook_gnc.tasks.shapes import shape_of
from steadyhook_gnc.tasks.task import Demand, Moment, Task

SLOWING_LENGTHS = 0.25  # With a swing of this many payload lengths, the planner slows the approach.
# Of the last of the descent: how far the reference may get below the load, and how much the barrier may hold it back.
LEASH, TURNED_BACK = 0.1, 0.6
YIELDING_SHARE = 0.15  # Of the hoist's speed, for changing how much of the heave is followed.
# For the reference crane.
OUTRUN_S = 0.4  # For so long may a stalled drive take more than the hoist can spare.
JOINING_S = 1.5  # Most of a swing, over which the reference takes up the target's motion.
AIMING = ("align", "descend", "retreat", "hover")


class SetDown(Task):
    """With `descends` false it stops at hovering. The longer ago it was ordered, the less calm a moment will do."""

    phase = "approach"

    def __init__(self, helm: Helm, descends: bool = True, ordered_s: float = math.inf) -> None:
        super().__init__(helm)
        config, self._descends, self._shape = self.config, descends, shape_of(helm)
        self._gate, self._look, self._lull = Gate(config, ordered_s), Look(config), Lull(config)
        self._way: tuple[Elevator, float, Array] | None = None  # And when it began, how far beside the axis.
        self._yielding: Elevator | None = None
        self._held_up_m, self._low = 0.0, False
        self._steered_s, self._patience_s = math.inf, Times.of(config).patience_s
        self._viewpoint_m: Array | None = None  # While on the way there.
        self._last_m = max(helm.surface.cone_depth_m, 2 * helm.surface.rim_m)  # The last of the descent.
        tether_m = Machine.of(config.crane).hanging_joints(config.receptacle.position_m, config.payload.length_m)[-1]
        self._highest_wait_m = min(config.payload.length_m, 0.9 * (tether_m - config.crane.tether_min_m))

    @property
    def holding_off(self) -> bool:
        return bool(self.reason) and (self.phase != "descend" or not self.config.control.wait_for_margin)

    @property
    def _is_going_down(self) -> bool:
        return self.phase in ("descend", self._shape.phases[0])

    def steer(self, moment: Moment) -> Demand:
        helm, belief = self.helm, moment.belief
        self._lull.watch(belief)
        unseen = helm.guidance is not None and helm.guidance.blocked == UNSEEN
        self._look.watch(belief.time_s, unseen, at_once=self.phase == "descend")
        if moment.load.place in HELD and self._way and self._is_going_down and self._shape.may_hang(belief):
            self.phase, self.reason, self.needs_target = self._shape.phases[0], "", False
            return self._over_target(belief)
        settling = self._shape.settle(moment) if moment.load.place in HELD else None
        phase, self.reason = (self._shape.phases[settling[1]], "") if settling else self._next_phase(moment)
        self._steered_s = belief.time_s
        if settling and self.phase == "seated":
            phase = self.phase
        if phase != self.phase:
            self.phase, self._held_up_m = phase, 0.0
            self._gate.shut(belief.time_s)
        self.go, self.needs_target = phase in ("descend", *self._shape.phases) and not self.reason, phase in AIMING
        if phase in AIMING:
            return self._over_target(belief)
        self._way = self._yielding = None
        if settling:
            return settling[0]
        if self._viewpoint_m is not None:
            return helm.travel(belief, self._viewpoint_m)
        return helm.travel(belief, helm.above_target(belief, self._waiting_height_m(belief)))

    def _next_phase(self, moment: Moment) -> tuple[str, str]:
        """And what it is waiting for."""
        helm, belief, phase, place, load = self.helm, moment.belief, self.phase, moment.load.place, self.helm.words.load
        hindrance, height_m = self._hindrance(belief), belief.radius_and_height_m[1]
        if phase in self._shape.phases:
            return "retreat", f"The {load} has come off the {helm.words.target} again"
        if phase == "approach" and place in PASSING and height_m < self.config.task.hover_height_m / 2:
            return "retreat", hindrance or f"The {load} is {place.value}, but not held there"
        if self._steps_aside(belief, phase in ("align", "hover") and place is not Place.CONE):
            return "approach", "Stepping aside, so that the tip camera sees what the payload hides"
        if phase == "approach":
            return self._approach(moment, hindrance)
        if hindrance and phase != "descend":
            # It stops following the deck only once that cannot reach it.
            is_out = place is Place.CLEAR and belief.bottom_m.item(2) > belief.target.highest_m.item(2)
            return "approach" if phase == "retreat" and is_out else "retreat", hindrance
        if phase == "retreat":
            clear = place is not Place.CONE and height_m > 2 / 3 * self._shape.wait_m
            return ("align" if self._descends else "hover") if clear else phase, self.reason
        if phase == "hover" or (plan := helm.plan) is None or helm.guidance is None:
            return phase, self.reason * (phase != "hover")
        if not self.config.control.wait_for_margin:
            held = phase == "descend" and plan.spare_m < helm.surface.rim_m
            return (
                "descend",
                f"The barrier holds the {load} up, with a margin of {1000 * plan.margin_m[0]:.0f} mm" * held,
            )
        if phase == "descend":
            reason = self._why_turn_back(belief, plan) or helm.guidance.blocked
            return "retreat" if reason else phase, reason
        self._low = helm.tracking.swing_m < helm.surface.mouth_m * (2.0 if self._low else 1.5)
        reason = self._gate.why_shut(
            belief.time_s, lambda impatience: self._objection(belief, plan, impatience), helm.tracking.is_full
        )
        return "align" if reason else "descend", reason

    def _steps_aside(self, belief: Belief, may_begin: bool) -> bool:
        helm, look, lip_m, was_aside = self.helm, self._look, belief.target.highest_m, self._viewpoint_m is not None
        if helm.guidance is None or helm.guidance.arrived or helm.guidance.blocked:
            self._viewpoint_m = None
        if may_begin and look.is_due:
            look.step_aside(lip_m)
            height_m = max(self.config.task.hover_height_m, helm.reference_at(belief.time_s)[0][2] - lip_m[2])
            self._viewpoint_m = lip_m + look.aside_m + UP * height_m
        return was_aside or self._viewpoint_m is not None

    def _approach(self, moment: Moment, hindrance: str) -> tuple[str, str]:
        helm, guidance, swing_m = self.helm, self.helm.guidance, self.helm.tracking.swing_m
        if guidance is None or guidance.blocked:
            return "approach", guidance.blocked if guidance else ""
        there_m = np.abs(guidance.positions_m - helm.above_target(moment.belief, 0.0))[:, :2].max()
        if not guidance.arrived and there_m > helm.surface.mouth_m / 2:
            slowed = swing_m > SLOWING_LENGTHS * self.config.payload.length_m
            return (
                "approach",
                f"{helm.cause}: the {self.helm.words.load} is swinging by {swing_m:.2f} m" * slowed or hindrance,
            )
        if reason := hindrance or f"Waiting to see the {helm.words.target}" * (not moment.target_seen):
            return "approach", reason
        return "align" if self._descends else "hover", ""

    def _hindrance(self, belief: Belief) -> str:
        """Why the load must keep out of the target's reach."""
        too_lively = self._lull.why_not_follow(belief, following=self.phase != "approach")
        return too_lively or self._shape.clutter(belief, self.helm.plan if self.phase in AIMING else None)

    def _objection(self, belief: Belief, plan: Plan, impatience: float) -> str:
        helm = self.helm
        reason = (helm.guidance and helm.guidance.blocked) or why_not_descend(
            helm, self._shape.room_m, belief, plan, impatience
        )
        return reason or self._lull.why_not_now(impatience)

    def _why_turn_back(self, belief: Belief, plan: Plan) -> str:
        """Once the load may have touched, going on is the safer way."""
        helm, surface = self.helm, self.helm.surface
        if is_committed(surface, belief):
            return ""
        if belief.time_s - self._steered_s > self._patience_s:
            return "GNC was late, so the guard began to lift clear"
        if self._lull.excess_mps > 0:
            return "The deck is speeding up"
        if not plan.solved:
            return "The controller has no plan"
        if (error_m := helm.tracking.uncertainty_m + plan.errors[0]) > surface.lip_play_m:
            return f"The {helm.words.load} may be {length(error_m)} from where it is meant to be, which is all its room"
        if not plan.safe or self._held_up_m > TURNED_BACK * self._last_m:
            return f"{helm.cause}: the barrier turned the descent back"
        return ""

    def _swing_m(self) -> float:
        """How far from the axis the load has lately been, or is going to be."""
        plan, swing_m = self.helm.plan, self.helm.tracking.peak_horizontal_m
        if plan is None or not plan.solved or self.phase not in AIMING:
            return swing_m
        return max(swing_m, float(np.hypot(*plan.offsets_m[:, :2].T).max()))

    def _waiting_height_m(self, belief: Belief) -> float:
        """A steady load waits just clear, so that a short lull is enough. A lively one waits higher."""
        helm, hover_m, target = self.helm, self.config.task.hover_height_m, belief.target
        if self.phase == "retreat" and self._hindrance(belief):
            return target.highest_m.item(2) - target.path_m[:, 2].min() + hover_m
        if self.phase == "hover":
            return hover_m
        tracking = helm.tracking
        lively_m = 2 * tracking.peak_vertical_m + max(self._swing_m() - 1.5 * helm.surface.mouth_m, 0.0)
        # The hoist and the boom cancel each other's rise and fall. If one stalls, the other drops the load.
        outrun_mps = self._lull.beyond_mps(tracking.peak_tip_rise_mps)
        safe_m = self._shape.wait_m + min(
            tracking.uncertainty_m + lively_m + OUTRUN_S * helm.pace * outrun_mps, self._highest_wait_m
        )
        return safe_m if self._low and self.phase != "approach" else max(safe_m, hover_m)

    def _over_target(self, belief: Belief) -> Guidance:
        helm, target, shape, descending = self.helm, belief.target, self._shape, self._is_going_down
        if self._way is None:
            position_m, velocity_mps = helm.reference_at(belief.time_s)
            offset_m, rising_mps = position_m - target.position_m, velocity_mps[2] - target.velocities_mps[0, 2]
            self._way = (Elevator(belief.time_s, offset_m.item(2), rising_mps), belief.time_s, offset_m * (1, 1, 0))
        elevator, began_s, beside_m = self._way
        if (
            descending
            and helm.plan
            and helm.plan.spare_m < helm.surface.blend_m
            and not is_committed(helm.surface, belief)
        ):
            # Held up by the barrier, the reference waits for the load, which would otherwise dive after it later.
            leash_m = belief.bottom_m.item(2) - target.position_m.item(2) - LEASH * self._last_m
            rising_mps = min(belief.bottom_velocity_mps[2] - target.velocities_mps[0, 2], 0.0)
            self._held_up_m += elevator.stay_above(belief.time_s, leash_m, rising_mps)
        elif descending and helm.surface.corner_m and is_committed(helm.surface, belief):
            # Only the speed matters now, and a box that caught up with its reference would touch too fast.
            elevator.move_to(belief.time_s, belief.bottom_m.item(2) - target.position_m.item(2))
        goal_m = shape.goal_m if descending else self._waiting_height_m(belief)
        # From further to the side it joins no faster than a jog, and comes down only once it is over the target.
        aside_m = math.hypot(*beside_m)
        joining_s = max(JOINING_S * helm.pace, math.pi / 2 * aside_m / self.config.control.jog_speed_mps)
        joined = np.minimum((helm.times_s(belief) - began_s) / joining_s, 1.0)[:, None]
        if aside_m * math.cos(joined.item(0) * math.pi / 2) ** 2 > helm.surface.outer_m / 2:
            goal_m = max(goal_m, helm.above_target(belief, 0.0).item(2) - target.highest_m.item(2))
        heights_m = helm.heights(elevator, belief, goal_m, self._easing(belief))
        path_m = target.path_m + beside_m * np.cos(joined * math.pi / 2) ** 2
        path_m += np.minimum(heights_m, 0)[:, None] * (target.axis / target.axis.item(2) - UP) + UP * heights_m[:, None]
        return helm.over_target(belief, path_m + UP * self._yielding_m(belief)[:, None])

    def _easing(self, belief: Belief) -> Elevator.Easing:
        """Low in the cone the barrier lets go of a pipe's place. With no gate, the speed there is still its to set."""
        helm = self.helm
        if self.config.control.wait_for_margin or helm.surface.corner_m or helm.plan is None:
            return Elevator.Easing(self._shape.touch_m, touch_speed_mps(helm, belief))
        return Elevator.Easing(self._shape.touch_m, helm.plan.throat_mps)

    def _yielding_m(self, belief: Belief) -> Array:
        """Outside a lull only part of the deck's heave is followed. The rest is kept clear of, as if at its crest."""
        target, motion = belief.target, belief.target.motion
        touching = self._is_going_down and self.helm.surface.corner_m and is_committed(self.helm.surface, belief)
        if motion is None or self.phase == "hover" or touching:
            self._yielding = None
            return np.zeros(1)
        reach_m = max(motion.reach_m.item(2), self.helm.surface.blend_m)
        if self._yielding is None:
            self._yielding = Elevator(belief.time_s, 0.0)
        speed_mps = YIELDING_SHARE * self._lull.hoist_mps
        kept_m = self.helm.heights(self._yielding, belief, self._lull.unfollowed * reach_m, speed_mps=speed_mps)
        return kept_m / reach_m * np.maximum(target.highest_m[2] - target.path_m[:, 2], 0.0)
