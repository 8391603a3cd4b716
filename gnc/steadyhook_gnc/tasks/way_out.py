"""The abort that goes with each command, for the guard to fly if no other follows."""

from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import is_committed
from steadyhook_gnc.estimation.load import Load, LoadState
from steadyhook_gnc.estimation.places import PASSING, Place
from steadyhook_gnc.guard.abort import Abort
from steadyhook_gnc.tasks.descent import TOUCH_SHARES
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.slack import lasting_slack_m, slack_m


def way_out_m(helm: Helm, belief: Belief, load: Load, leaving: bool) -> float:
    """The wire to pay out, or if negative to take in, after which the drives can safely stand still.

    A pipe at the throat or in the tube is safest left to the rest of its plan. A box is never left at the deck's
    height: one that its plan will have set down by then is given its slack, and any other is hoisted.
    """
    surface = helm.surface
    landing = is_committed(surface, belief) and not leaving
    down = load.place is Place.DECK and (load.state is LoadState.LANDED or not leaving)
    if down or (landing and surface.corner_m and belief.radius_and_height_m[1] < _sunk_m(helm)):
        return max(lasting_slack_m(helm.config, belief) - slack_m(belief), 0.0)
    near = load.place in (Place.OVER, *PASSING) and load.state in (LoadState.HANGING, LoadState.GUIDED)
    if not near or (landing and not surface.corner_m):
        return 0.0
    clear_m = belief.target.highest_m.item(2) + helm.config.task.hover_height_m
    return -max(min(clear_m - belief.bottom_m.item(2), helm.spare_wire_m(belief)), 0.0)


def _sunk_m(helm: Helm) -> float:
    """How far the slowest plan lowers a box before the guard would begin to pay out."""
    return TOUCH_SHARES[0] * helm.surface.gentle_mps * Abort(helm.config).begins_s(pays_out=True)
