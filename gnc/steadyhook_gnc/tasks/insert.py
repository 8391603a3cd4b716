"""The insertion: approach, align, descend while the margin allows, retreat when it does not, and seat."""

import numpy as np

from steadyhook.arrays import Array
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import is_committed
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.estimation.places import Place, seat_height_m
from steadyhook_gnc.tasks.descent import why_not_descend
from steadyhook_gnc.tasks.gate import Gate
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.look import Look
from steadyhook_gnc.tasks.paths import Elevator
from steadyhook_gnc.tasks.seating import rocking_rise_m, seating
from steadyhook_gnc.tasks.task import Demand, Moment, Task

WAITING_TRAVEL = 0.9  # Of the hoist's travel above the lip. A short tether swings least, and clears most.
SLOWING_LENGTHS = 0.25  # With a swing of this many payload lengths, the planner slows the approach.
# In depths of the cone: how far the reference may get below the payload, and how much the barrier may hold it back.
LEASH_DEPTHS, TURNED_BACK_DEPTHS = 0.1, 0.6
STALL_S = 0.3  # For the reference crane: from a stall until the other drive has been stopped.
EASY_SHARE = 0.6  # Of the hoist's speed. The fall at this speed is within the least height to wait at.
AIMING = ("align", "descend", "retreat", "hover")


class Insert(Task):
    """With `descends` false it stops at hovering."""

    phase = "approach"

    def __init__(self, helm: Helm, descends: bool) -> None:
        super().__init__(helm)
        config = self.config
        self._descends = descends
        self._elevator: Elevator | None = None
        self._gate, self._look = Gate(config), Look(helm)
        self._held_up_m, self._low = 0.0, False
        tether_m = Machine.of(config.crane).hanging_joints(config.receptacle.position_m, config.payload.length_m)[-1]
        spare_m = WAITING_TRAVEL * (tether_m - config.crane.tether_min_m)
        self._highest_wait_m = min(1.5 * config.payload.length_m, spare_m)

    @property
    def holding_off(self) -> bool:
        return bool(self.reason) and (self.phase != "descend" or not self.config.control.wait_for_margin)

    def steer(self, moment: Moment) -> Demand:
        helm, belief, config = self.helm, moment.belief, self.config
        phase, self.reason = self._next_phase(moment)
        if phase != self.phase:
            self.phase, self._held_up_m = phase, 0.0
            self._gate.shut(belief.time_s)
        self.go = phase in ("descend", "seat", "seated") and not self.reason
        self.needs_target = phase in AIMING
        if phase in AIMING:
            return helm.follow(belief, self._over_target(belief))
        self._elevator = None
        if phase == "approach" and self._look.viewpoint_m is not None:
            return helm.travel(belief, self._look.viewpoint_m)
        if phase == "approach":
            return helm.travel(belief, belief.target.highest_m + UP * self._goal_height_m())
        seat_m = seat_height_m(config) - rocking_rise_m(config, belief)
        return seating(config, belief, moment.load, seat_m, config.control.descent_speed_mps)

    def _next_phase(self, moment: Moment) -> tuple[str, str]:
        """And what it is waiting for."""
        helm, config, phase, place = self.helm, self.config, self.phase, moment.load.place
        height_m = moment.belief.radius_and_height_m[1]
        self._look.watch(moment.belief, phase == "descend")
        if place is Place.TUBE:
            deep = height_m < seat_height_m(config) + 0.25 * config.receptacle.seat_depth_m
            return "seated" if deep or phase == "seated" else "seat", ""
        if phase in ("seat", "seated") or (phase == "approach" and place is Place.CONE):
            return "retreat", "The payload is in the cone, but not held by the tube"
        if phase in ("align", "hover") and place is not Place.CONE and self._look.begins(moment.belief):
            phase = "approach"
        if phase == "approach" and self._look.is_aside:
            return phase, "Stepping aside, so that the tip camera sees what the payload hides"
        if phase == "approach":
            return self._approach(moment)
        if phase == "retreat":
            return "retreat" if place is Place.CONE or height_m < 2 * helm.surface.rim_m else "align", self.reason
        if phase == "hover" or helm.plan is None or helm.guidance is None:
            return phase, self.reason
        if not config.control.wait_for_margin:
            held = phase == "descend" and helm.plan.spare_m < helm.surface.rim_m
            return (
                "descend",
                f"The barrier holds the payload up, with a margin of {1000 * helm.plan.margin_m[0]:.0f} mm" * held,
            )
        if phase == "descend":
            turned_back = not helm.plan.safe or self._held_up_m > TURNED_BACK_DEPTHS * config.receptacle.cone_depth_m
            turned_back = turned_back and not is_committed(helm.surface, moment.belief)
            reason = (
                f"{helm.tracking.cause}: the barrier turned the descent back" if turned_back else helm.guidance.blocked
            )
            return "retreat" if reason else phase, reason
        return self._align(moment, helm.plan, helm.guidance.blocked)

    def _approach(self, moment: Moment) -> tuple[str, str]:
        guidance, tracking = self.helm.guidance, self.helm.tracking
        if guidance is None or guidance.blocked:
            return "approach", guidance.blocked if guidance else ""
        there_m = np.abs(guidance.positions_m[:, :2] - moment.belief.target.position_m[:2]).max()
        if not guidance.arrived and there_m > self.helm.surface.mouth_m / 2:
            slowed = tracking.swing_m > SLOWING_LENGTHS * self.config.payload.length_m
            return "approach", f"{tracking.cause}: the payload is swinging by {tracking.swing_m:.2f} m" * slowed
        if not moment.target_seen:
            return "approach", "Waiting to see the target"
        return "align" if self._descends else "hover", ""

    def _align(self, moment: Moment, plan: Plan, blocked: str) -> tuple[str, str]:
        helm = self.helm
        self._low = helm.tracking.swing_m < helm.surface.mouth_m * (2.0 if self._low else 1.5)
        reason = self._gate.why_shut(
            moment.belief.time_s,
            lambda impatience: blocked or why_not_descend(self.config, moment.belief, plan, helm.tracking, impatience),
            helm.tracking.is_full,
        )
        return "align" if reason else "descend", reason

    def _goal_height_m(self) -> float:
        """Where the bottom should be heading, above the lip."""
        config, surface, tracking, plan = self.config, self.helm.surface, self.helm.tracking, self.helm.plan
        if self.phase == "descend":
            return seat_height_m(config)
        if self.phase == "hover":
            return config.task.hover_height_m
        # A steady payload waits just over the rim, so that a short lull is enough. A lively one waits higher.
        swing_m = tracking.peak_horizontal_m
        if plan is not None and plan.solved and self.phase != "approach":
            swing_m = max(swing_m, float(np.abs(plan.offsets_m[:, :2]).max()))
        lively_m = 2 * tracking.peak_vertical_m + max(swing_m - 2 * surface.mouth_m, 0.0)
        # The hoist and the boom cancel each other's rise and fall. If one stalls, the other drops the payload.
        lively_m += (
            STALL_S * self.helm.pace * max(tracking.peak_tip_rise_mps - EASY_SHARE * config.crane.hoist_rate_mps, 0)
        )
        safe_m = 3 * surface.rim_m + min(tracking.uncertainty_m + lively_m, self._highest_wait_m)
        return safe_m if self._low else max(safe_m, config.task.hover_height_m)

    def _over_target(self, belief: Belief) -> Array:
        helm, config, lips, axis = self.helm, self.config, belief.target.path_m, belief.target.axis
        self._elevator = self._elevator or helm.elevator(belief)
        if self.phase == "descend" and helm.plan and helm.plan.spare_m < helm.surface.blend_m:
            # Held up by the barrier, the reference waits for the payload, which would otherwise dive after it later.
            leash_m = belief.bottom_m.item(2) - lips.item(0, 2) - LEASH_DEPTHS * config.receptacle.cone_depth_m
            rising_mps = min(belief.bottom_velocity_mps[2] - belief.target.velocities_mps[0, 2], 0.0)
            self._held_up_m += self._elevator.stay_above(belief.time_s, leash_m, rising_mps)
        heights = helm.heights(self._elevator, belief, self._goal_height_m(), escaping=self.phase == "retreat")
        wanted = lips + np.minimum(heights, 0)[:, None] * (axis / axis.item(2))
        wanted[:, 2] = lips[:, 2] + heights
        return wanted
