"""What a spare drive is for. With one, the drives can move together in a way that leaves the hook where it is."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief, DriveLimits

EASING_HORIZONS = 3.0  # A wave. Any quicker, and the drives would undo their sharing of the heave.
EASING_SHARE = 0.3  # Of any drive's speed.
HEAVE_SHARE = 0.5  # Of the boom's speeds. The rest is for moving the tip across.
ANY_HEIGHT = (-math.inf, math.inf)


def idle_motion(machine: Machine, joints: Array) -> Array | None:
    """That way of moving, as speeds of which the fastest is at its limit. None if there is no drive to spare."""
    if not machine.has_spare:
        return None
    shares = np.linalg.svd(machine.jacobian(joints) * machine.rates)[2][-1]
    return shares / np.abs(shares).max() * machine.rates


def easing(config: Config, belief: Belief, tip_m: tuple[float, float] = ANY_HEIGHT) -> Array:
    """The slow idle motion that takes each drive away from its ends, and the tip from those of its range of heights.

    It is Newton's step on the sum of the fourth powers of how far each is from its middle.
    """
    machine, joints = Machine.of(config.crane), belief.joints
    if (speeds := idle_motion(machine, joints)) is None:
        return np.zeros(len(joints))
    height_m, room_m = machine.tip_m(joints).item(2), machine.span_m / 2
    low = np.append(machine.travel[0], max(tip_m[0], height_m - room_m))
    high = np.append(machine.travel[1], max(min(tip_m[1], height_m + room_m), low[-1] + room_m / 10))
    astray = (2 * np.append(joints, height_m) - low - high) / (high - low)
    slopes = 2 * np.append(speeds, speeds[-1]) / (high - low)
    way_s = -(astray**3 @ slopes) / max(3 * astray**2 @ slopes**2, 1e-12)
    return speeds * min(max(way_s / (EASING_HORIZONS * config.control.horizon_s), -EASING_SHARE), EASING_SHARE)


def heave_mps(config: Config, belief: Belief) -> float:
    """How fast the hook can rise and fall while it is kept over a point."""
    machine, rates = Machine.of(config.crane), (belief.drives or DriveLimits.configured(config)).rates
    speeds = idle_motion(machine, belief.joints)
    if speeds is None or any(belief.stalled):
        return rates.item(-1)
    return rates.item(-1) + HEAVE_SHARE * abs(speeds.item(-1)) / max(np.abs(speeds / rates)[:-1].max(), 1e-3)
