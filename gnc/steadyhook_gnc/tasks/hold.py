"""Keeping the payload where it is, and moving it by hand."""

import numpy as np

from steadyhook.arrays import Array
from steadyhook.machine import Machine
from steadyhook_gnc.control.hook import HookVelocity
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.estimation.places import Place, seat_height_m
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.paths import steered
from steadyhook_gnc.tasks.seating import seating, upright_height_m
from steadyhook_gnc.tasks.slack import Slack, pay_out
from steadyhook_gnc.tasks.task import Demand, Moment, Task


class StandStill(Task):
    steadies = False

    def steer(self, moment: Moment) -> Array:
        return np.zeros(len(moment.belief.joints))


class JogJoints(Task):
    """One drive at a time, with no compensation and no protection.

    The hand's axes are the first two drives, the hoist, and any spare drive.
    """

    steadies = False

    def steer(self, moment: Moment) -> Array:
        rates = Machine.of(self.config.crane).rates
        axis = np.abs(moment.jog[: len(rates)]).argmax()
        chosen = np.eye(len(rates))[(0, 1, -1, 2)[axis]]
        return moment.jog[axis] * chosen * self.config.control.joint_jog_fraction * rates


class Hold(Task):
    """The reference comes to rest, or with `jogs` follows the operator's hand. In the tube the depth is kept."""

    def __init__(self, helm: Helm, jogs: bool = False) -> None:
        super().__init__(helm)
        self._jogs, self._slack = jogs, Slack(helm)
        self._depth_m: float | None = None

    def steer(self, moment: Moment) -> Demand:
        helm, belief, control = self.helm, moment.belief, self.config.control
        if moment.load.place is Place.TUBE:
            if self._depth_m is None:
                self._depth_m = upright_height_m(self.config, belief)
            return seating(self.config, belief, moment.load, self._depth_m, control.descent_speed_mps)
        if moment.load.place is Place.DECK:
            demand, self.finished = self._slack.keep(moment)
            return demand
        if moment.load.state is LoadState.LANDED:
            return np.zeros(len(belief.joints))
        hand = moment.jog[:3]
        towards = self._jogs * control.jog_speed_mps * hand / max(1.0, float(np.linalg.norm(hand)))
        path = steered(helm.times_s(belief), *helm.reference_at(belief.time_s), towards, helm.jog_lag_s)
        if moment.load.state is not LoadState.RELEASED or towards.any():  # An empty hook may wait at its load.
            path = helm.outside_receptacle(belief, path)
        guidance = helm.follow(belief, path)
        self.reason = guidance.blocked
        return guidance


class Settle(Task):
    """After a fault with the payload in the tube: part of the way in, it could be shaken out. A box stays down."""

    def steer(self, moment: Moment) -> HookVelocity:
        config = self.config
        if moment.load.place is Place.DECK:
            asked, self.finished = pay_out(self.helm, moment)
            return asked
        return seating(config, moment.belief, moment.load, seat_height_m(config), config.control.descent_speed_mps)
