"""What a spare drive is for. With one, the drives can move together in a way that leaves the hook where it is."""

import functools
import math

import numpy as np
from scipy.linalg.lapack import dgesdd

from steadyhook.arrays import Array, clipped
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief, DriveLimits

EASING_HORIZONS = 2.0  # Most of a wave. Any quicker, and the drives would undo their sharing of the heave.
EASING_SHARE = 0.4  # Of any drive's speed.
NEAREST_SHARE = 0.08  # Of a range. Nearer to an end than this, Newton's steps would be too short to leave it.
HEAVE_SHARE = 0.5  # Of the boom's speeds. The rest is for moving the tip across.
ANY_HEIGHT = (-math.inf, math.inf)


def idle_motion(machine: Machine, joints: Array) -> Array | None:
    """That way of moving, as speeds of which the fastest is at its limit. None if there is no drive to spare."""
    if not machine.has_spare:
        return None
    return _idle_motion(machine, *joints.tolist())


@functools.lru_cache(1)  # The task and the MPC both ask in each cycle.
def _idle_motion(machine: Machine, *joints: float) -> Array:
    shares = dgesdd(machine.jacobian(joints) * machine.rates)[2][-1]
    speeds: Array = shares / np.abs(shares).max() * machine.rates
    speeds.flags.writeable = False
    return speeds


def easing(config: Config, belief: Belief, tip_m: tuple[float, float] = ANY_HEIGHT) -> tuple[Array, float]:
    """The slow idle motion that keeps each drive from its ends, and the tip from those of its range of heights. And
    how far it would raise the tip in the end.

    It is Newton's step on what `WorkingRange.posture` weighs: the logarithms of those distances, and the wire's length.
    """
    machine, joints = Machine.of(config.crane), belief.joints
    if (speeds := idle_motion(machine, joints)) is None:
        return np.zeros(len(joints)), 0.0
    places, slopes = np.array((*joints.tolist(), machine.tip_m(joints)[2])), speeds[[*range(len(speeds)), -1]]
    low, high = np.array([(*ends.tolist(), tip) for ends, tip in zip(machine.travel, tip_m, strict=True)])
    nearest = NEAREST_SHARE * clipped(high - low, 1e-6, machine.span_m)
    rooms = np.array((places - low, high - places))
    below, above = slopes / np.maximum(rooms, nearest / 4)
    pull = (below - above).sum() - speeds[-1] / machine.range.spare_wire_m
    way_s = pull / np.square(slopes / np.maximum(rooms, nearest)).sum()
    share = min(max(way_s / (EASING_HORIZONS * config.control.horizon_s), -EASING_SHARE), EASING_SHARE)
    return share * speeds, way_s * speeds[-1]


def heave_mps(config: Config, belief: Belief) -> float:
    """How fast the hook can rise and fall while it is kept over a point."""
    machine, rates = Machine.of(config.crane), (belief.drives or DriveLimits.configured(config)).rates
    speeds = idle_motion(machine, belief.joints)
    if speeds is None or any(belief.stalled):
        return rates.item(-1)
    return rates.item(-1) + HEAVE_SHARE * abs(speeds.item(-1)) / max(np.abs(speeds / rates)[:-1].max(), 1e-3)
