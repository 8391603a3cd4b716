"""Baselines: a landing and a lift-off as an operator is taught them, with no forecast and no barrier."""

import numpy as np

from steadyhook.config.cargo import touchdown_limit_mps
from steadyhook_gnc.control.hook import ANY_RISE, HookVelocity
from steadyhook_gnc.control.recovery import recovery
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.lift import Lift
from steadyhook_gnc.tasks.set_down import SetDown
from steadyhook_gnc.tasks.slack import pay_out, slack_m
from steadyhook_gnc.tasks.take_up import READY_LENGTHS, TakeUp
from steadyhook_gnc.tasks.task import Demand, Moment, Task

LOWERING_SHARE = 0.5  # Of the fastest allowed landing.


class TaughtLanding(Task):
    """Our own approach. Then the boom damps the swing, and the box is lowered steadily until it touches."""

    steadies = False

    def __init__(self, helm: Helm) -> None:
        super().__init__(helm)
        self._approach = SetDown(helm)

    def steer(self, moment: Moment) -> Demand:
        config, belief = self.config, moment.belief
        if moment.load.state is LoadState.LANDED:
            self.phase = "landed"
            return pay_out(self.helm, moment)[0]
        if self.phase in ("", "approach") and self._approach.phase == "approach":
            steering = self._approach.steer(moment)
            self.phase, self.reason = "approach", self._approach.reason
            return steering
        down = moment.load.place is Place.DECK or self.phase in ("pay_out", "landed")
        self.phase, self.reason, self.go = "pay_out" if down else "descend", "", True
        x, y, _ = recovery(config, belief, belief.target.highest_m, belief.hanging_m.item(2), damps=True).velocity_mps
        lowering_mps = config.crane.hoist_rate_mps if down else LOWERING_SHARE * touchdown_limit_mps(config.scale)
        return HookVelocity(np.array((x, y, -lowering_mps)), ANY_RISE)


class TaughtLiftOff(Lift):
    steadies = False

    def __init__(self, helm: Helm) -> None:
        super().__init__(helm, _AtTheCrest(helm))


class _AtTheCrest(TakeUp):
    """The slack is taken up as we do it. Then the hoist runs flat out from the moment that the deck stops rising."""

    _was_rising = False

    def _why_not_now(self, moment: Moment) -> str:
        belief = moment.belief
        was_rising, self._was_rising = self._was_rising, belief.target.velocities_mps.item(0, 2) > 0
        if slack_m(belief) > 1.5 * READY_LENGTHS * self.config.payload.length_m:
            return "Taking up the slack"
        return "" if belief.target.motion is None or (was_rising and not self._was_rising) else "Waiting for a crest"

    def _hoist(self, moment: Moment) -> HookVelocity:
        return HookVelocity(UP * self.config.crane.hoist_rate_mps, ANY_RISE)
