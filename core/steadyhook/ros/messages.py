"""The standard message types, and their bytes. They are the same in every release of ROS 2 since Humble."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from steadyhook.arrays import Array

STORE = get_typestore(Stores.ROS2_HUMBLE)
IMU, JOINT_STATE = "sensor_msgs/msg/Imu", "sensor_msgs/msg/JointState"
POSE, POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped"
TRANSFORMS, DIAGNOSTICS = "tf2_msgs/msg/TFMessage", "diagnostic_msgs/msg/DiagnosticArray"
_PLAIN_CDR = (b"\0\0", b"\0\1")  # Big-endian and little-endian.

Numbers = Array | Sequence[float]


def make(kind: str, *fields: Any) -> Any:
    """The fields are in the order of the type's definition."""
    return STORE.types[kind](*fields)


def encode(message: Any) -> bytes:
    return bytes(STORE.serialize_cdr(message, message.__msgtype__))


def decode(kind: str, data: bytes) -> Any:
    """Raises `ValueError` for bytes that are no such message."""
    if data[:2] not in _PLAIN_CDR:
        raise ValueError("it is not plain CDR")
    try:
        return STORE.deserialize_cdr(data, kind)
    except Exception as error:  # The generated decoders raise whatever their first bad index or length leads to.
        raise ValueError(f"it is no {kind}") from error


def header(time_s: float, frame: str = "") -> Any:
    seconds, nanoseconds = divmod(round(time_s * 1e9), 10**9)
    return make("std_msgs/msg/Header", make("builtin_interfaces/msg/Time", seconds, nanoseconds), frame)


def stamp_s(message: Any) -> float:
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def vector(values: Numbers, kind: str = "Vector3") -> Any:
    return make(f"geometry_msgs/msg/{kind}", *map(float, values))


def imu(time_s: float, frame: str, force_mps2: Numbers, rate_radps: Numbers) -> Any:
    """With no orientation, which a covariance of −1 says, and with unknown covariances, which are 0."""
    level, absent, unknown = vector((0, 0, 0, 1), "Quaternion"), -np.eye(1, 9)[0], np.zeros(9)
    return make(IMU, header(time_s, frame), level, absent, vector(rate_radps), unknown, vector(force_mps2), unknown)


def stamped_pose(time_s: float, frame: str, position_m: Numbers, axes: Array, covariance: Array | None = None) -> Any:
    """The covariance is of the position, and of small turns about the frame's axes."""
    pose = make("geometry_msgs/msg/Pose", vector(position_m, "Point"), quaternion(axes))
    if covariance is None:
        return make(POSE, header(time_s, frame), pose)
    pose = make("geometry_msgs/msg/PoseWithCovariance", pose, covariance.ravel())
    return make(POSE_WITH_COVARIANCE, header(time_s, frame), pose)


def joint_state(time_s: float, names: Sequence[str], positions: Numbers = (), speeds: Numbers = ()) -> Any:
    arrays = (np.array(values, float) for values in (positions, speeds, ()))
    return make(JOINT_STATE, header(time_s), list(names), *arrays)


def cross_matrix(values: Array) -> Array:
    """Its product with a vector is `values` × that vector."""
    x, y, z = values.tolist()
    return np.array(((0, -z, y), (z, 0, -x), (-y, x, 0)))


def quaternion(rotation: Array) -> Any:
    """The rows of `products` are 4x, 4y, 4z and 4w times the quaternion. The longest loses the fewest digits."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    products = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    row = np.array(products[max(range(4), key=lambda index: products[index][index])])
    return vector(row / np.copysign(np.linalg.norm(row), row[3]), "Quaternion")


def rotation(orientation: Any) -> Array:
    """Its columns are the body's axes. Raises `ValueError` unless the quaternion has a length of about 1."""
    parts = (orientation.x, orientation.y, orientation.z, orientation.w)
    if not abs((length := math.hypot(*parts)) - 1) < 0.01:
        raise ValueError("its orientation is not a unit quaternion")
    x, y, z, w = (part / length for part in parts)
    return np.array(
        (
            (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
            (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
            (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
        )
    )
