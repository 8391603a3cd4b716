"""Arrays, and their conversion to and from message fields."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steadyhook.msg.common_pb2 import Header, Joints, Vector3
from steadyhook.msg.operator_pb2 import Jog

Array = NDArray[np.floating[Any]]
JOINT_NAMES = ("slew", "luff", "hoist")  # Of a luffing crane. `Machine.names` has any crane's.


def clipped(values: Array, low: Array | float, high: Array | float) -> Array:
    """As `np.clip`, which takes several times as long on the small arrays of a control cycle."""
    return np.minimum(np.maximum(values, low), high)


def valid_header(sample_s: float) -> Header:
    return Header(sample_s=sample_s, valid=True)


def to_vector(values: Array | Sequence[float]) -> Vector3:
    x, y, z = values.tolist() if isinstance(values, np.ndarray) else values
    return Vector3(x=x, y=y, z=z)


def from_vector(vector: Vector3) -> Array:
    return np.array((vector.x, vector.y, vector.z))


def to_joints(values: Array | Sequence[float], names: Sequence[str] = JOINT_NAMES) -> Joints:
    """`names` are the machine's drives."""
    return Joints(**dict(zip(names, values.tolist() if isinstance(values, np.ndarray) else values, strict=True)))


def from_joints(joints: Joints, names: Sequence[str] = JOINT_NAMES) -> Array:
    """A value for each of these drives, with NaN for any that is absent."""
    return np.array([getattr(joints, name) if joints.HasField(name) else np.nan for name in names])


def to_jog(issued_s: float, values: Array | Sequence[float], full_scale: bool = False) -> Jog:
    """From three values, or from one for each of four drives in their order."""
    first, second, *spare, last = map(float, values)
    return Jog(issued_s=issued_s, direction=to_vector((first, second, last)), spare=sum(spare), full_scale=full_scale)
