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
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import Hook, HookVelocity

# As shares of the swing's angular frequency.
DAMPING = 0.5  # k, which gives a damping ratio of about a quarter.
CENTERING = 0.25  # The pull that keeps the tip from wandering off. It advances the phase, which offsets some lag.
LIFTING = 1.5  # The boom's pull on the height, in place of a stalled hoist. The hoist's own is 1.
EFFORT = 0.7  # Of each drive's limits.
HOIST_SHARE = 0.9
OUTRUN = 1.6  # The tip may rise and fall this much faster than the hoist makes up for. There is room for it.


def recovery(config: Config, belief: Belief, center_m: Array, height_m: float, damps: bool) -> HookVelocity:
    """Keeps the tip about `center_m`, and the bottom hanging at `height_m`, deck frame.

    Without `damps`, for when the swing cannot be seen, the boom stands still.
    """
    machine, hook, swing = Machine.of(config.crane), Hook(config, belief), belief.swing
    omega, low_m = swing.radps, height_m - belief.hanging_m.item(2)
    efforts = EFFORT * np.minimum(hook.drives.rates, hook.drives.accelerations / omega)
    velocity_mps = np.zeros(3)
    if damps:  # In the boom's plane and across it, since different drives serve each.
        tip_m, lead_s = machine.tip_m(belief.joints)[:2], belief.lags_s[:-1].max() + 0.5 / config.control.rate_hz
        efforts[:-1] /= np.maximum(np.abs(hook.jacobian[2, :-1]) * efforts[:-1] / (OUTRUN * efforts[-1]), 1.0)
        # Once one drive is flat out, a spare one with little leverage would be flung about to make up for it.
        shares = np.linalg.pinv(hook.jacobian[:2, :-1] * hook.drives.rates[:-1]) / HOIST_SHARE
        outwards = machine.range.outwards(*tip_m)
        for way in np.array(((outwards.real, outwards.imag), (-outwards.imag, outwards.real))):
            most_mps = min(
                np.abs(way @ hook.jacobian[:2]) @ efforts, 1 / np.abs(shares @ way).max(), omega * config.planner.sway_m
            )
            offset_m, drift_mps, home_m = np.array((swing.offset_m, swing.drift_mps, center_m[:2] - tip_m)) @ way
            velocity_mps[:2] += way * _tip_speed(omega, offset_m, drift_mps, home_m, lead_s, most_mps)
    stalled = any(belief.stalled[-1:])
    spare_m = max(belief.tether_m - 1.1 * machine.hoist.low, 0.0)
    rising_mps = min(omega * min(low_m, spare_m), HOIST_SHARE * hook.drives.rates.item(-1))
    velocity_mps[2] = max(rising_mps, -efforts[-1] / 2 * (damps and not stalled))
    if stalled:  # The payload rises at once with the tip, and follows it inwards only later.
        return HookVelocity(velocity_mps, (LIFTING * omega * low_m, math.inf), boom_lifts=True)
    # The boom may outrun the hoist, but ever less as the payload uses up half a hover height. A switch would jerk it.
    least_mps = min(omega * (2 * low_m - config.task.hover_height_m), velocity_mps.item(2))
    return HookVelocity(velocity_mps, (least_mps, math.inf), spares=False)


def _tip_speed(omega: float, offset_m: float, drift_mps: float, home_m: float, lead_s: float, most_mps: float) -> float:
    amplitude_m = max(math.hypot(offset_m, drift_mps / omega), 1e-9)
    damping = min(DAMPING * omega, most_mps / amplitude_m) * (offset_m + lead_s * drift_mps)
    return damping + min(max(CENTERING * omega * home_m, -0.4 * most_mps), 0.4 * most_mps)
