"""From the sensor's conventions (x forward, y right, z down; north, east, down) to ours (y left, z up)."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.rotations import from_roll_pitch_yaw
from steadyhook_drivers.vn100.protocol import Fields

UPRIGHT = np.diag((1.0, -1.0, -1.0))


def sensor_to_carrier(mounting_deg: tuple[float, float, float]) -> Array:
    """Rz(yaw) Ry(pitch) Rx(roll) · diag(1, −1, −1)."""
    return from_roll_pitch_yaw(np.radians(mounting_deg)) @ UPRIGHT


def up_in_sensor(fields: Fields) -> tuple[float, float, float]:
    """The upward vertical on the sensor's axes, from its attitude: minus the last row of body-to-NED."""
    if "quaternion" in fields:
        x, y, z, w = fields["quaternion"]
        return 2 * (w * y - x * z), -2 * (y * z + w * x), 2 * (x * x + y * y) - 1
    _, pitch, roll = map(math.radians, fields["ypr_deg"])
    return math.sin(pitch), -math.cos(pitch) * math.sin(roll), -math.cos(pitch) * math.cos(roll)
