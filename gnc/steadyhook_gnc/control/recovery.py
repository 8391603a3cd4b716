"""Takes energy out of the swing with a bounded effort, and hoists the payload above everything that it could reach.

With d the payload's offset from under the tip in the first swing mode, that mode's energy changes as −ω² d · v when the
tip moves at v. So v = k d can only lower it, whatever the deck does, and no forecast is needed. That stays true while
the drives lag d by less than a quarter of a swing, which is over 0.4 s for the reference crane. The gain falls as the
swing grows, so that no drive meets its speed or acceleration limit, which would add lag.

A pendulum's bottom is never lower than where it would hang. So once that point is high enough, no swing can strike.
"""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief, DriveLimits

# As shares of the swing's angular frequency.
DAMPING = 0.5  # k, which gives a damping ratio of about a quarter.
CENTERING = 0.25  # The pull that keeps the tip from wandering off. It advances the phase, which offsets some lag.
HOISTING, LIFTING = 1.0, 1.5  # The second is the luff's, in place of a stalled hoist.
EFFORT = 0.7  # Of each drive's limits.
HOIST_SHARE = 0.9
OUTRUN = (
    1.6  # The luff may move the tip up and down this much faster than the hoist makes up for. There is room for it.
)


def recovery_speeds(config: Config, belief: Belief, center_m: Array, height_m: float, damps: bool) -> Array:
    """Drive speeds that keep the tip about `center_m`, and the bottom hanging at `height_m`, deck frame.

    Without `damps`, for when the swing cannot be seen, the boom stands still.
    """
    crane, drives = config.crane, belief.drives or DriveLimits.configured(config)
    (slew, luff, tether_m), lags_s = belief.joints.tolist(), belief.lags_s.tolist()
    radius_m, rise_m = crane.boom_length_m * math.cos(luff), max(crane.boom_length_m * math.sin(luff), 1e-3)
    omega, offset_m, drift_mps = belief.swing.radps, complex(*belief.swing.offset_m), complex(*belief.swing.drift_mps)
    slew_most, luff_most, hoist_most = (EFFORT * np.minimum(drives.rates, drives.accelerations / omega)).tolist()
    low_m = height_m - belief.hanging_m.item(2)
    slewing = luffing = 0.0
    if damps:  # Horizontal vectors are complex numbers here, turned so that the boom points along the real axis.
        outwards, sway_mps = complex(math.cos(slew), math.sin(slew)), omega * config.planner.sway_m
        offset_m, drift_mps = offset_m / outwards, drift_mps / outwards
        home_m = complex(*center_m[:2].tolist()) / outwards - radius_m
        across_mps = min(slew_most * radius_m, sway_mps)
        along_mps = min(min(luff_most, OUTRUN * hoist_most / radius_m) * rise_m, sway_mps)
        lead_s = [lag_s + 0.5 / config.control.rate_hz for lag_s in lags_s]
        slewing = _tip_speed(omega, offset_m.imag, drift_mps.imag, home_m.imag, lead_s[0], across_mps) / radius_m
        luffing = -_tip_speed(omega, offset_m.real, drift_mps.real, home_m.real, lead_s[1], along_mps) / rise_m
        if low_m > config.task.hover_height_m:  # Lowering the tip waits until the payload is high enough.
            luffing = max(luffing, 0.0)
    if belief.hoist_stalled:  # The payload rises at once with the tip, and follows it inwards only later.
        lifting = min(LIFTING * omega * low_m / radius_m, drives.rates.item(1))
        luffing = max(luffing, lifting)
    fastest_mps = HOIST_SHARE * drives.rates.item(2)
    rising_mps = min(max(HOISTING * omega * low_m, -hoist_most / 2), fastest_mps)
    hoisting = radius_m * luffing - rising_mps if damps and not belief.hoist_stalled else -max(rising_mps, 0.0)
    spare_m = tether_m - 1.1 * crane.tether_min_m
    return np.array((slewing, luffing, min(max(hoisting, -fastest_mps, -omega * max(spare_m, 0.0)), fastest_mps)))


def _tip_speed(omega: float, offset_m: float, drift_mps: float, home_m: float, lead_s: float, most_mps: float) -> float:
    amplitude_m = max(math.hypot(offset_m, drift_mps / omega), 1e-9)
    damping = min(DAMPING * omega, most_mps / amplitude_m) * (offset_m + lead_s * drift_mps)
    return damping + min(max(CENTERING * omega * home_m, -0.4 * most_mps), 0.4 * most_mps)
