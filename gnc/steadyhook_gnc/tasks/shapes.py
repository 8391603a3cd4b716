"""What differs between a socket for a pipe and a flat area for a box. The way down and the way up are the same."""

from abc import ABC, abstractmethod

import numpy as np

from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import HookVelocity
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.estimation.places import seat_height_m
from steadyhook_gnc.layout import Points
from steadyhook_gnc.planner.clutter import Room
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.seating import rocking_rise_m, seating
from steadyhook_gnc.tasks.slack import Slack
from steadyhook_gnc.tasks.task import Demand, Moment


class Shape(ABC):
    """Heights are the bottom's, above the lip."""

    phases: tuple[str, str]  # While the target takes the load, and once it has.
    goal_m: float  # Of a descent.
    wait_m: float  # The lowest that a steady load waits.
    touch_m: float  # Below this a touch is likely.
    room_m: float  # How far off the axis a descent may be expected to stray.

    def __init__(self, helm: Helm) -> None:
        self._helm, self._config = helm, helm.config

    @abstractmethod
    def settle(self, moment: Moment) -> tuple[Demand, bool]:
        """How to hand the load over to the target, and whether that is done."""

    def may_hang(self, belief: Belief) -> bool:
        """Though it seems to be down, the wire may still have all of it, so the controller is to keep it."""
        return False

    def clutter(self, belief: Belief, plan: Plan | None) -> str:
        """What stands in the way that the planner's boxes would not keep the load from. `plan` follows the target."""
        return ""


class Socket(Shape):
    phases = ("seat", "seated")

    def __init__(self, helm: Helm) -> None:
        super().__init__(helm)
        self.goal_m, self.wait_m, self.room_m = seat_height_m(helm.config), 3 * helm.surface.rim_m, helm.surface.mouth_m
        self.touch_m = -helm.surface.cone_depth_m / 2

    def settle(self, moment: Moment) -> tuple[HookVelocity, bool]:
        config, belief = self._config, moment.belief
        asked = seating(
            config, belief, moment.load, self.goal_m - rocking_rise_m(config, belief), config.control.descent_speed_mps
        )
        return asked, belief.radius_and_height_m[1] < self.goal_m + config.receptacle.seat_depth_m / 4


class Area(Shape):
    phases = ("pay_out", "landed")

    def __init__(self, helm: Helm) -> None:
        super().__init__(helm)
        surface, self._slack = helm.surface, Slack(helm)
        self.goal_m, self.wait_m = -surface.rim_m, 1.5 * surface.rim_m
        # The drives lag a course that is braking, so it is slow a little before a corner can touch.
        self.touch_m = surface.corner_m + 2 / 3 * surface.gentle_mps * surface.reaction_s
        self.room_m = 0.9 * surface.mouth_m  # No cone guides it in.

    def settle(self, moment: Moment) -> tuple[Demand, bool]:
        return self._slack.keep(moment)[0], moment.load.state is LoadState.LANDED

    def may_hang(self, belief: Belief) -> bool:
        return belief.rest_m is None and belief.radius_and_height_m[1] > -self._helm.surface.corner_m

    def clutter(self, belief: Belief, plan: Plan | None) -> str:
        config, target, tracking = self._config, belief.target, self._helm.tracking
        centre_m, half_m = np.zeros((1, 3)), config.payload.diameter_m / 2 + tracking.uncertainty_m
        swing_m, steady_m = tracking.peak_horizontal_m, 2 * self._helm.surface.mouth_m
        rooms = [  # Only a box that is about steady comes down low.
            Room.round(centre_m, max(config.receptacle.cone_diameter_m / 2, min(swing_m, steady_m) + half_m)),
            Room.round(centre_m + UP * config.task.hover_height_m / 2, swing_m + half_m),
        ]
        if plan is not None and plan.solved:
            tips_m = plan.points[:, Points.tip] - plan.bottoms_m + plan.offsets_m
            boom_m = config.crane.boom_diameter_m / 2 + config.planner.margin_m
            rooms += [Room.round(plan.offsets_m - UP * self.wait_m, half_m), Room.round(tips_m - UP * boom_m, boom_m)]
        uneven = self._helm.planner.stands_in(target.position_m, target.axis, *rooms)
        return "The map shows something on the area, or within the box's swing" * uneven


def shape_of(helm: Helm) -> Shape:
    return Area(helm) if helm.config.receptacle.area_m else Socket(helm)
