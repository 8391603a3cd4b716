"""Rotation matrices. Their columns are a body's axes."""

import math
from collections.abc import Sequence

import numpy as np

from steadyhook.arrays import Array


def from_roll_pitch_yaw(angles_rad: Array | Sequence[float]) -> Array:
    """Rz(yaw) Ry(pitch) Rx(roll)."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle), math.sin(angle)) for angle in angles_rad)
    about_x = np.array(((1, 0, 0), (0, cr, -sr), (0, sr, cr)))
    about_y = np.array(((cp, 0, sp), (0, 1, 0), (-sp, 0, cp)))
    about_z = np.array(((cy, -sy, 0), (sy, cy, 0), (0, 0, 1)))
    return about_z @ about_y @ about_x
