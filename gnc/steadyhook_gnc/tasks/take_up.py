"""Freeing a box from its deck: take up the slack, and tighten the wire as the deck rises to a crest."""

import math

import numpy as np

from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control import allowed
from steadyhook_gnc.control.hook import Hook, HookVelocity
from steadyhook_gnc.estimation.load import SLACK_LENGTHS, TAUT_LENGTHS, LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.tasks.gate import SETTLE_S, Gate
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.lull import CALM_SHARES, USUAL_PEAK, Lull
from steadyhook_gnc.tasks.slack import SLACKING_SHARE, Slack, lasting_slack_m, over_the_box, slack_m, used_up_m
from steadyhook_gnc.tasks.task import Demand, Moment, Task

# The slack to wait with, in lengths of the load: twice the error in following the deck. With so little, the pennant
# checks any swing of the block that the model knows nothing of, before the wire tightens on it.
READY_LENGTHS = 0.06
DOUBTED_LENGTHS = 0.2  # Slings may be this much shorter than stated, so within it the wire may tighten at any moment.
OVERSHOOT = 0.25  # In weights. A wire that is tightened at v overshoots the weight by v ω / g, for a bounce at ω.
LEAVING_SHARE = 0.85  # Of the fastest allowed touch.
GOING_ON_SHARE = 0.85  # Of the hoist's speed. The lift is over within the forecast, so less need be in hand.
CLIMB_G = 0.03  # From when the wire is taut, so that a box which rocks as it leaves is soon out of reach.
ASTRAY_LENGTHS = 0.07  # The block from over the box. Tightening flings it back, and that rocks the box.
PLUMB_RAD = math.radians(3)


class TakeUp(Task):
    phase = "wait"

    def __init__(self, helm: Helm) -> None:
        super().__init__(helm)
        self._climb: tuple[float, float] | None = None  # When, and the hook's speed upwards then.
        self._taut_s = math.inf  # Since when the wire has looked taut.
        self._gate, self._lull, self._slack = Gate(self.config), Lull(self.config), Slack(helm)

    def steer(self, moment: Moment) -> Demand:
        self._lull.watch(moment.belief)
        self._slack.watch(moment.belief)
        self.phase, self.reason = self._next_phase(moment)
        self.go, self.needs_target = self.phase == "hoist", self.phase == "take_up"
        self.leaving = self.go and moment.load.state is not LoadState.LANDED
        if self.phase == "wait":
            return self._slack.keep(moment)[0]
        if self.phase == "take_up":
            return self._take_up(moment)
        # The filter starts on the swing only once the box is off, and the controller must not answer its first guesses.
        settled = self._climb is not None and moment.belief.time_s - self._climb[0] > SETTLE_S * self.helm.pace
        clear = moment.belief.radius_and_height_m[1] > self.config.task.hover_height_m
        self.finished = (settled or clear) and not moment.belief.touching
        return self._hoist(moment)

    def _next_phase(self, moment: Moment) -> tuple[str, str]:
        belief, phase = moment.belief, self.phase
        ended = self._lull.peak_mps > GOING_ON_SHARE * self._lull.hoist_mps
        # With less slack the hoist could not turn round in time, and the box would be picked up and dropped.
        has_slack = slack_m(belief) > READY_LENGTHS * self.config.payload.length_m / 2
        if phase == "hoist" and moment.load.state is LoadState.LANDED and ended and has_slack:
            phase = "take_up"
        if phase == "hoist" or moment.load.place is not Place.DECK:
            return "hoist", ""
        if moment.load.state is not LoadState.LANDED:
            return "wait", "Setting the box down first"
        if not moment.target_seen:
            return "wait", "Waiting to see the area"
        if self._slack.is_wild:
            return "wait", "Damping the hook block's swing"
        if reason := self._lull.why_not_follow(belief, following=phase != "wait"):
            return "wait", reason
        # Out of a lull, wire taken in could not be paid out in time, and a swinging hook block would jerk at it.
        if reason := self._lull.why_not_now(1.0 if phase == "take_up" else self._gate.impatience(belief.time_s)):
            return "wait", reason
        reason = self._why_not_now(moment)
        return "take_up" if reason else "hoist", reason

    def _why_not_now(self, moment: Moment) -> str:
        return self._gate.why_shut(moment.belief.time_s, lambda _: self._objection(moment))

    def _objection(self, moment: Moment) -> str:
        belief, length_m = moment.belief, self.config.payload.length_m
        if not moment.forecast_ready:
            return "Learning the deck's motion"
        if (astray_m := self._astray_m(moment)) > ASTRAY_LENGTHS * length_m:
            return f"The hook block may be {astray_m:.2f} m from over the box"
        if slack_m(belief) > 1.75 * READY_LENGTHS * length_m:
            self._gate.shut(belief.time_s)
            return "Taking up the slack"
        aside_m = math.dist(belief.tip_m[:2], (belief.top_m + belief.tether_m * belief.up)[:2])
        if aside_m > min(PLUMB_RAD, *allowed.leads_rad(self.config)) * belief.tether_m:
            return f"The tip is {aside_m:.2f} m from over the box"
        rising_mps, calm_mps = belief.target.velocities_mps[:, 2], CALM_SHARES[0] * self._lull.hoist_mps
        # The wire takes about a horizon to tighten. A deck that is slowing by then falls away as the box leaves it.
        cresting = rising_mps[len(rising_mps) // 3] > max(rising_mps[-1], 0.0)
        return "" if cresting or np.abs(rising_mps).max() < calm_mps / 2 else "Waiting for the deck to rise"

    def _astray_m(self, moment: Moment) -> float:
        """The furthest that the plan lets a block go from over the box."""
        plan, guidance = self.helm.plan, self.helm.guidance
        if not (plan and guidance and self._slack.can_steer(moment)):
            return 0.0
        return float(np.hypot(*(plan.bottoms_m - guidance.positions_m)[:, :2].T).max())

    def _take_up(self, moment: Moment) -> Demand:
        """More slack is kept ahead of a fall that the hoist could not follow, and for a block that strays. Where no
        lull would be lost by it, the last of the slack comes in no faster than the wire may tighten."""
        config, helm, belief = self.config, self.helm, moment.belief
        fastest_mps, heights_m = self._lull.hoist_mps, belief.target.path_m[:, 2]
        outrun_m = (heights_m[0] - heights_m - CALM_SHARES[1] * fastest_mps * helm.stage_times_s).max()
        wanted_m, most_mps = READY_LENGTHS * config.payload.length_m + 2 * outrun_m, SLACKING_SHARE * fastest_mps
        if astray_m := self._astray_m(moment):
            wanted_m += min(used_up_m(config, belief, astray_m), lasting_slack_m(config, belief))
        if self._is_unhurried(belief) and 0 < slack_m(belief) - wanted_m < DOUBTED_LENGTHS * config.payload.length_m:
            most_mps = min(most_mps, self._tightening_mps(belief))
        if self._slack.can_steer(moment):
            return self._slack.steer(moment, wanted_m, most_mps)
        velocity_mps = over_the_box(config, moment)
        velocity_mps[2] += min((slack_m(belief) - wanted_m) / (3 * Hook(config, belief).settling_s[-1]), most_mps)
        return HookVelocity(velocity_mps, (-math.inf, velocity_mps[2]))

    def _hoist(self, moment: Moment) -> Demand:
        belief = moment.belief
        if self._slack.can_steer(moment):
            if belief.rest_m is None:
                self._climb = self._climb or (belief.time_s, 0.0)
            return self._slack.lift(moment, self._tightening_mps(belief), CLIMB_G * GRAVITY_MPS2)
        velocity_mps = over_the_box(self.config, moment) + UP * self._tightening_mps(belief)
        if moment.load.state is LoadState.HANGING:
            self._taut_s = min(self._taut_s, belief.time_s)
        # A wire that looks taut may have a little slack yet, and a hoist that had sped up by then would snatch.
        doubt_m = (SLACK_LENGTHS if self._is_unhurried(belief) else TAUT_LENGTHS) * self.config.payload.length_m
        is_taut = belief.time_s >= self._taut_s + doubt_m / self._tightening_mps(belief) * (belief.rest_m is not None)
        if not (self._climb or is_taut):
            return HookVelocity(velocity_mps)
        leaving_mps = velocity_mps.item(2)
        began_s, began_mps = self._climb = self._climb or (belief.time_s, leaving_mps)
        gained_mps = CLIMB_G * GRAVITY_MPS2 * (belief.time_s - began_s)
        velocity_mps[2] = max(leaving_mps + gained_mps / 2, began_mps + gained_mps)
        # The boom makes up for a deck that rises faster than the hoist.
        return HookVelocity(velocity_mps, (leaving_mps, velocity_mps[2]), boom_lifts=leaving_mps > self._lull.hoist_mps)

    def _is_unhurried(self, belief: Belief) -> bool:
        """The deck is so slow that there is no lull to lose, and it cannot catch up with a box that has left it."""
        motion = belief.target.motion
        return motion is None or USUAL_PEAK * motion.heaving_mps < SLACKING_SHARE * self._lull.hoist_mps / 2

    def _tightening_mps(self, belief: Belief) -> float:
        """A box tips from one corner onto another as it leaves, about as fast as it is lifted."""
        overshoot = min(OVERSHOOT, (allowed.tensions(self.config)[1] - 1) / 2)
        return min(overshoot * GRAVITY_MPS2 / belief.bounce_radps, LEAVING_SHARE * self.helm.surface.contact_mps)
