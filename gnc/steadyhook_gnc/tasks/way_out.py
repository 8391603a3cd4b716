"""The abort that goes with each command, for the guard to fly if no other follows."""

from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import is_committed
from steadyhook_gnc.estimation.load import Load, LoadState
from steadyhook_gnc.estimation.places import PASSING, Place
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.slack import lasting_slack_m, slack_m


def way_out_m(helm: Helm, belief: Belief, load: Load, leaving: bool) -> float:
    """The wire to pay out, or if negative to take in, after which the drives can safely stand still.

    A load in the tube, or one that may be touching on its way down, is safest left to the rest of its plan.
    """
    if load.place is Place.DECK and load.state is LoadState.LANDED:
        return max(lasting_slack_m(helm.config, belief) - slack_m(belief), 0.0)
    near = load.place in (Place.OVER, *PASSING) and load.state in (LoadState.HANGING, LoadState.GUIDED)
    if not near or (is_committed(helm.surface, belief) and not leaving):
        return 0.0
    clear_m = belief.target.highest_m.item(2) + helm.config.task.hover_height_m
    return -max(min(clear_m - belief.bottom_m.item(2), helm.spare_wire_m(belief)), 0.0)
