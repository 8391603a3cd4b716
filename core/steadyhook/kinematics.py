"""Gravity, and `Machine`'s geometry by the names of a luffing crane's joints, for writing a plant. Deck frame."""

from collections.abc import Sequence

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config.crane import Crane
from steadyhook.config.rig import Payload
from steadyhook.machine import Machine

GRAVITY_MPS2 = 9.81
_ANY_LUFFING = Machine.of(Crane())


def boom_rotation(slew_rad: float, luff_rad: float) -> Array:
    """Columns are the boom frame's axes: x towards the tip, y to its left, z upwards from the boom."""
    return _ANY_LUFFING.boom_frame((slew_rad, luff_rad))[0]


def boom_pivot(crane: Crane) -> Array:
    """The luff pivot, which is the origin of a luffing crane's boom frame."""
    return np.array(Machine.of(crane).root_m)


def boom_tip(crane: Crane, slew_rad: float, luff_rad: float) -> Array:
    if crane.kind != "luffing":
        raise ValueError(f"a {crane.kind} crane's tip is at steadyhook.machine.Machine.of(crane).tip_m(joints)")
    return Machine.of(crane).tip_m((slew_rad, luff_rad))


def hanging_joints(crane: Crane, payload: Payload, bottom_m: Array | Sequence[float]) -> Array:
    """The drives' positions, such as slew, luff and tether length, that hang the payload's bottom at a point."""
    return Machine.of(crane).hanging_joints(bottom_m, payload.length_m)
