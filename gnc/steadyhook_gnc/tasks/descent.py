"""Chooses a good moment to start a descent, and its last speed. The barrier, not this, keeps the descent safe."""

import math

import numpy as np

from steadyhook.job import length
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import TRUSTED_SHARE
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.tasks.helm import Helm

WORST_MISFIT = 2.5
CHOOSY = (0.65, 0.9)  # The share of the contact speed that will do, as the gate's impatience goes from 0 to 1.
RECENT_MOUTHS = 1.2  # A short lull between waves that the drives cannot follow is not worth a try.
TOUCH_SHARES = (0.2, 0.5)  # Of the gentle speed. Slower would outlast a lull, and faster leave nothing for a surprise.


def touch_speed_mps(helm: Helm, belief: Belief) -> float:
    """For the last of the descent: what leaves room for the load to sink twice as unevenly as it has been doing."""
    gentle_mps, most = helm.surface.gentle_mps, TOUCH_SHARES[1]
    uneven_mps, motion = helm.tracking.peak_sinking_mps, belief.target.motion
    if motion and helm.surface.corner_m:  # A deck that is faster than it seems shows in no tracking error.
        uneven_mps += math.sqrt(motion.velocity_variances.item(2))
    return min(max(gentle_mps - 2 * uneven_mps, pressing_mps(helm.surface, belief)), most * gentle_mps)


def pressing_mps(surface: Surface, belief: Belief) -> float:
    """The slowest. It grows once a box's highest corner seems to be down too, or an error could lift the box again."""
    below_m = -(belief.radius_and_height_m[1] + belief.corner_m)
    pressed = min(max(below_m / surface.corner_m - 0.25, 0.0), 1.0) if surface.corner_m else 0.0
    return (1 + 3 * pressed) * TOUCH_SHARES[0] * surface.gentle_mps


def why_not_descend(helm: Helm, room_m: float, belief: Belief, plan: Plan, impatience: float) -> str:
    """Judges the plan for waiting as if it were flown to the target. Empty if a descent is likely to succeed."""
    surface, tracking, words, load = helm.surface, helm.tracking, helm.words, helm.words.load
    if not plan.solved:
        return "The controller has no plan"
    if belief.misfit > WORST_MISFIT:
        return helm.causes.misfit
    if tracking.uncertainty_m > room_m / 2:
        return (
            f"The {load}'s offset from the {words.target} is uncertain by {length(tracking.uncertainty_m)}; "
            f"descending needs {length(room_m / 2)} or less"
        )

    stages = round(TRUSTED_SHARE * helm.config.control.intervals) + 1
    reach_m = belief.target.split(plan.offsets_m[:stages])[0].max() + math.hypot(plan.errors[0], tracking.uncertainty_m)
    if (reach_m := max(reach_m, tracking.peak_horizontal_m / RECENT_MOUTHS)) > room_m:
        off = f"the {load} may be {length(reach_m)} off the {words.centre}"
        return f"{helm.cause}: {off}; descending needs {length(room_m)} or less"

    sideways_mps = max(np.hypot(*plan.closing_mps[:stages, :2].T).max() + plan.errors[1], tracking.peak_sideways_mps)
    # At the last nothing turns the load back, so it will sink as unevenly there as it has been doing here.
    sinking_mps = TOUCH_SHARES[0] * surface.gentle_mps + tracking.peak_sinking_mps
    speed_mps = max(surface.closing_mps(sideways_mps, sinking_mps), sinking_mps)  # A seam or a deck meets it head on.
    if speed_mps > (allowed_mps := (CHOOSY[0] + impatience * (CHOOSY[1] - CHOOSY[0])) * surface.contact_mps):
        return (
            f"{helm.cause}: the {load} could meet the {words.surface} at {speed_mps:.2f} m/s; "
            f"descending needs {allowed_mps:.2f} m/s or less"
        )
    return ""
