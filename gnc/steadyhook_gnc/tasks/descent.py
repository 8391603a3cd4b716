"""Chooses a good moment to start a descent. The barrier, not this, is what keeps the descent safe."""

import math

import numpy as np

from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import TRUSTED_SHARE
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.tasks.helm import EASED_SPEEDS
from steadyhook_gnc.tasks.tracking import Tracking

WORST_MISFIT = 2.5
CHOOSY = (0.65, 0.9)  # The share of the contact speed that will do, as the gate's impatience goes from 0 to 1.
RECENT_MOUTHS = 1.2  # A short lull between waves that the drives cannot follow is not worth a try.


def why_not_descend(config: Config, belief: Belief, plan: Plan, tracking: Tracking, impatience: float) -> str:
    """Judges the plan for waiting as if it were flown through the cone. Empty if a descent is likely to succeed."""
    if not plan.solved:
        return "The controller has no plan"
    if belief.misfit > WORST_MISFIT:
        return "The payload is not moving as its model says: check the wind, the cameras and the configuration"
    surface, stages = Surface.of(config), round(TRUSTED_SHARE * config.control.intervals) + 1
    mouth_mm = 1000 * surface.mouth_m
    if tracking.uncertainty_m > surface.mouth_m / 2:
        return (
            f"The payload's offset from the target is uncertain by {1000 * tracking.uncertainty_m:.0f} mm; "
            f"descending needs {mouth_mm / 2:.0f} mm or less"
        )
    radii, _ = belief.target.split(plan.offsets_m[:stages])
    reach_m = radii.max() + math.hypot(plan.errors[0], tracking.uncertainty_m)
    if (reach_m := max(reach_m, tracking.peak_horizontal_m / RECENT_MOUTHS)) > surface.mouth_m:
        return (
            f"{tracking.cause}: the payload may be {1000 * reach_m:.0f} mm off the axis; "
            f"descending needs {mouth_mm:.0f} mm or less"
        )
    sideways_mps = np.hypot(*plan.closing_mps[:stages, :2].T).max() + plan.errors[1]
    # Deep in the cone nothing turns the payload back, so it will sink as unevenly there as it has been doing here.
    sinking_mps = max(
        config.control.descent_speed_mps / 2, EASED_SPEEDS[0] * surface.gentle_mps + tracking.peak_sinking_mps
    )
    speed_mps = surface.closing_mps(max(sideways_mps, tracking.peak_sideways_mps), sinking_mps)
    speed_mps = max(speed_mps, sinking_mps)  # The seam with the tube meets it head on.
    share = CHOOSY[0] + impatience * (CHOOSY[1] - CHOOSY[0])
    if speed_mps > (allowed_mps := share * config.control.contact_speed_mps):
        return (
            f"{tracking.cause}: the payload could meet the cone at {speed_mps:.2f} m/s; "
            f"descending needs {allowed_mps:.2f} m/s or less"
        )
    return ""
