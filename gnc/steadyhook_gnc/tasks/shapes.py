"""What differs between a socket for a pipe and a flat area for a box. The way down and the way up are the same."""

from abc import ABC, abstractmethod

from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import HookVelocity
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.estimation.places import seat_height_m
from steadyhook_gnc.tasks.helm import Helm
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

    def clutter(self, belief: Belief, swing_m: float) -> str:
        """What stands in the way that the planner's boxes would not keep the load from."""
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
        self.goal_m, self.wait_m, self.touch_m = -surface.rim_m, 1.5 * surface.rim_m, 1.25 * surface.corner_m
        self.room_m = 0.9 * surface.mouth_m  # No cone guides it in.

    def settle(self, moment: Moment) -> tuple[Demand, bool]:
        return self._slack.keep(moment)[0], moment.load.state is LoadState.LANDED

    def clutter(self, belief: Belief, swing_m: float) -> str:
        config, target = self._config, belief.target
        radius_m = max(config.receptacle.cone_diameter_m / 2, swing_m + config.payload.diameter_m / 2)
        uneven = self._helm.planner.stands_near(target.position_m, target.axis, radius_m)
        return "The map shows something on the area, or within the box's swing" * uneven


def shape_of(helm: Helm) -> Shape:
    return Area(helm) if helm.config.receptacle.area_m else Socket(helm)
