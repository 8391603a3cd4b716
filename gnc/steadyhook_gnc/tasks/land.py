"""The landing: approach, follow the deck, come down gently when the box is steady over its area, and pay out."""

import math

from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import is_committed
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.tasks.column import Column
from steadyhook_gnc.tasks.descent import WORST_MISFIT
from steadyhook_gnc.tasks.gate import Gate
from steadyhook_gnc.tasks.helm import ESCAPE_SHARE, UP, Helm
from steadyhook_gnc.tasks.lull import Lull
from steadyhook_gnc.tasks.slack import KeepSlack
from steadyhook_gnc.tasks.task import Demand, Moment, Task

# For the reference crane.
PATIENCE_S = 4.0  # A descent takes one or two. One that takes this long is being held up.
OUTRUN_S = 0.6  # A quarter of a wave: for so long may the deck rise faster than the hoist can spare.
FORGETTING_S = 2.0
SWING_RISE = 1.0  # Height to wait at, for each metre that the box swings beyond its room.
SINKING_SHARE = 0.14  # Of the gentle speed. The error in following the deck adds about twice as much.
HASTE_SHARE = 0.7  # Of the climbing speed, for coming down to wait. A lull is short.
ROOM_SHARE = 0.8  # Of the room round the box that a descent may start with. The rest is for the forecast's errors.
RECENT_ROOMS = 1.3  # A short lull between waves that the drives cannot follow is not worth a try.
AIMING = ("align", "descend", "retreat", "hover")


class Land(Task):
    """With `descends` false it stops at hovering. The longer ago it was ordered, the less calm a lull will do."""

    phase = "approach"

    def __init__(self, helm: Helm, descends: bool = True, ordered_s: float = math.inf) -> None:
        super().__init__(helm)
        self._descends = descends
        self._column: Column | None = None
        self._keeping = KeepSlack(helm)
        self._gate, self._lull = Gate(self.config, ordered_s), Lull(self.config)
        self._began_s = 0.0  # The present phase.
        self._widest_m = 0.0  # Of the swing that was foreseen lately.

    def steer(self, moment: Moment) -> Demand:
        helm, belief, config = self.helm, moment.belief, self.config
        self._lull.watch(belief)
        kept = math.exp(-1 / (config.control.rate_hz * FORGETTING_S * helm.pace))
        self._widest_m = max(kept * self._widest_m, self._swing_m(belief))
        phase, self.reason = self._next_phase(moment)
        if phase != self.phase:
            self.phase, self._began_s = phase, belief.time_s
            self._gate.shut(belief.time_s)
        self.go, self.needs_target = phase in ("descend", "pay_out", "landed"), phase in AIMING
        if phase not in AIMING:
            self._column = None
            if phase == "approach":
                return helm.travel(belief, belief.target.highest_m + UP * config.task.hover_height_m)
            return self._keeping.steer(moment)
        column = self._column = self._column or Column(helm, belief)
        up_mps, down_mps = ESCAPE_SHARE * config.crane.hoist_rate_mps, config.control.descent_speed_mps
        if phase == "descend":
            # It is slow by the height at which a corner could touch, with the errors of the estimate and the forecast.
            slow_m = helm.surface.corner_m + helm.tracking.uncertainty_m / 2
            return column.steer(belief, slow_m, up_mps, down_mps, SINKING_SHARE * helm.surface.gentle_mps)
        return column.steer(belief, self._waiting_height_m(belief), up_mps, max(down_mps, HASTE_SHARE * up_mps))

    def _next_phase(self, moment: Moment) -> tuple[str, str]:
        """And what it is waiting for."""
        helm, belief, phase = self.helm, moment.belief, self.phase
        if moment.load.place is Place.DECK:
            return "landed" if moment.load.state is LoadState.LANDED else "pay_out", ""
        hindrance = self._hindrance(belief)
        if phase in ("pay_out", "landed"):
            return "retreat", "The wire has picked the box up again"
        if phase == "approach" and moment.load.place is Place.LOW and not self._is_high(belief):
            return "retreat", hindrance or "The box is within the deck's reach"
        if phase == "approach":
            return self._approach(moment, hindrance)
        if phase == "retreat" and hindrance:
            return "approach" if self._is_high(belief) else phase, hindrance
        if hindrance and phase != "descend":
            return "retreat", hindrance
        if phase == "retreat":
            clear = belief.radius_and_height_m[1] > 1.5 * helm.surface.rim_m
            return ("align" if self._descends else "hover") if clear else phase, self.reason
        if phase == "hover" or (plan := helm.plan) is None:
            return phase, ""
        if phase == "descend":
            reason = self._why_turn_back(belief, plan)
            return "retreat" if reason else phase, reason
        reason = self._gate.why_shut(belief.time_s, lambda impatience: self._why_not_descend(belief, plan, impatience))
        return "align" if reason else "descend", reason

    def _approach(self, moment: Moment, hindrance: str) -> tuple[str, str]:
        guidance, target = self.helm.guidance, moment.belief.target
        if guidance is None or guidance.blocked:
            return "approach", guidance.blocked if guidance else ""
        if math.dist(guidance.positions_m[0, :2], target.highest_m[:2]) > self.helm.surface.mouth_m:
            return "approach", hindrance
        if reason := hindrance or "Waiting to see the area" * (not moment.target_seen):
            return "approach", reason
        return "align" if self._descends else "hover", ""

    def _hindrance(self, belief: Belief) -> str:
        """Why the box must keep out of the deck's reach."""
        return self._lull.why_not_follow(belief, following=self.phase != "approach") or self._clutter(belief)

    def _clutter(self, belief: Belief) -> str:
        """The map has the area's deck at one height, so whatever differs from that stands on it."""
        config, planner = self.config, self.helm.planner
        swept_m = max(self._widest_m, self.helm.tracking.swing_m) + config.payload.diameter_m / 2
        about = (belief.target.highest_m, max(config.receptacle.cone_diameter_m / 2, swept_m))
        uneven = planner.highest_within(*about) - planner.lowest_within(*about) > config.workspace.cell_m / 2
        return "The map shows something on the area, or within the box's swing" * uneven

    def _is_high(self, belief: Belief) -> bool:
        return belief.bottom_m.item(2) > belief.target.highest_m.item(2) + 0.7 * self.config.task.hover_height_m

    def _waiting_height_m(self, belief: Belief) -> float:
        """A steady box waits just clear of the deck, so that a short lull is enough. A lively one waits higher."""
        config, helm, target = self.config, self.helm, belief.target
        if self.phase == "retreat" and self._hindrance(belief):
            return target.highest_m.item(2) - target.path_m[:, 2].min() + config.task.hover_height_m
        if self.phase == "hover":
            return config.task.hover_height_m
        tracking = helm.tracking
        lively_m = tracking.peak_vertical_m + belief.bounce_mps * helm.surface.reaction_s * 2
        lively_m += SWING_RISE * max(max(self._swing_m(belief), tracking.peak_horizontal_m) - helm.surface.mouth_m, 0.0)
        lively_m += OUTRUN_S * helm.pace * self._lull.excess_mps
        return 1.5 * helm.surface.rim_m + min(tracking.uncertainty_m + lively_m, 2 * config.task.hover_height_m)

    def _swing_m(self, belief: Belief) -> float:
        """How far from the area's centre the box is going to be."""
        helm = self.helm
        planned_m = belief.target.split(helm.plan.offsets_m)[0].max() if helm.plan and self.phase in AIMING else 0.0
        return float(planned_m) + helm.tracking.uncertainty_m

    def _why_not_descend(self, belief: Belief, plan: Plan, impatience: float) -> str:
        surface, tracking = self.helm.surface, self.helm.tracking
        if not plan.solved:
            return "The controller has no plan"
        if belief.misfit > WORST_MISFIT:
            return "The box is not moving as its model says: check the wind, the sensors and the configuration"
        if tracking.peak_horizontal_m > RECENT_ROOMS * surface.mouth_m:
            return f"{tracking.cause}: the box is swinging by {tracking.peak_horizontal_m:.2f} m"
        off_m = belief.target.split(plan.offsets_m[: len(plan.offsets_m) * 2 // 3])[0].max() + tracking.uncertainty_m
        if off_m > ROOM_SHARE * surface.mouth_m:
            return (
                f"{tracking.cause}: the box may be {off_m:.2f} m off the area's centre; "
                f"landing needs {ROOM_SHARE * surface.mouth_m:.2f} m or less"
            )
        if (speed_mps := self._touch_mps(belief)) > surface.gentle_mps:
            return f"The box is bouncing or rocking, and could touch down at {speed_mps:.2f} m/s"
        if belief.radius_and_height_m[1] > self._waiting_height_m(belief) + surface.rim_m:
            return "Coming down to wait over the deck"
        return self._lull.why_not_now(impatience**2)

    def _touch_mps(self, belief: Belief) -> float:
        rocking_mps = belief.rocking_radps * self.config.payload.diameter_m / 2
        return SINKING_SHARE * self.helm.surface.gentle_mps + math.hypot(2 * belief.bounce_mps, rocking_mps)

    def _why_turn_back(self, belief: Belief, plan: Plan) -> str:
        """Once a corner may have touched, going on is the safer way."""
        surface, cause, (radius_m, height_m) = self.helm.surface, self.helm.tracking.cause, belief.radius_and_height_m
        if height_m > 2 * surface.rim_m and self._swing_m(belief) > RECENT_ROOMS * surface.mouth_m:
            return f"{cause}: the box is beginning to swing"
        if is_committed(surface, belief) and (radius_m < ROOM_SHARE * surface.mouth_m or height_m < surface.corner_m):
            return ""
        if self._lull.excess_mps > 0:
            return "The deck is speeding up"
        if not plan.solved:
            return "The controller has no plan"
        radii_m, heights_m = belief.target.split(plan.offsets_m[: len(plan.offsets_m) * 2 // 3])
        touching = (heights_m < surface.rim_m) & (heights_m > 0)
        if radii_m.max(initial=0.0, where=touching) + self.helm.tracking.uncertainty_m > surface.mouth_m:
            return f"{cause}: the box would come down too near the area's edge"
        if not plan.safe or belief.time_s - self._began_s > PATIENCE_S * self.helm.pace:
            return f"{cause}: the barrier turned the descent back"
        return ""
