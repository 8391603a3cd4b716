"""Where a noisy depth image proves that there is a surface."""

import math

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config.mapping import Mapping
from steadyhook.vision.camera import Frame

Flags = NDArray[np.bool_]

COARSE_FOCAL_PX = 110.0  # The map needs no finer rays than these: 2 cm apart at a range of 2 m.
MIN_COARSE_SIDE = 32
MIN_SUPPORT = 5  # Of the 9 pixels round one. Flying pixels form a line at most, and a 2-pixel pole gives 6.


def noise_per_m(frame: Frame, mapping: Mapping) -> float:
    """The standard deviation of a reading is this × depth²."""
    return mapping.disparity_noise_px / (frame.intrinsics.fx * mapping.baseline_m)


def coarse_stride(frame: Frame) -> int:
    return max(
        min(math.ceil(frame.intrinsics.fx / COARSE_FOCAL_PX - 0.25), min(frame.depth_m.shape) // MIN_COARSE_SIDE), 1
    )


def surface_points(
    frame: Frame, noise: float, stride: int, window: tuple[slice, slice] | None = None, mask: Flags | None = None
) -> tuple[Array, Array]:
    """Deck-frame points, and their depths, at every `stride`-th pixel whose neighbours agree with it.

    Each is the mean of those that agree. Flying pixels, which hang between an edge and its background, have too few.
    """
    window = window or np.s_[0:, 0:]
    image = frame.depth_m[window]
    height, width = image.shape
    if min(height, width) < 3:
        return np.empty((0, 3), np.float32), np.empty(0, np.float32)
    depth = np.ascontiguousarray(image[1:-1:stride, 1:-1:stride])
    # Three standard deviations of a difference, and the step from pixel to pixel on a wall 70° from facing the lens.
    tolerance = depth * (4 * noise * depth + 3 / frame.intrinsics.fx)
    support, total = np.zeros(depth.shape, np.uint8), np.zeros_like(depth)
    for row, column in np.ndindex(3, 3):
        step = image[row : height - 2 + row : stride, column : width - 2 + column : stride] - depth
        agrees = np.abs(step) < tolerance
        support += agrees.view(np.uint8)
        total += step * agrees
    kept = support >= MIN_SUPPORT
    if mask is not None:
        kept &= mask[window][1:-1:stride, 1:-1:stride]
    mean = depth + total / np.maximum(support, 1)
    fx, fy, cx, cy = frame.intrinsics
    down = (np.arange(1, height - 1, stride, dtype=np.float32)[:, None] + (window[0].start - cy)) / fy
    right = (np.arange(1, width - 1, stride, dtype=np.float32) + (window[1].start - cx)) / fx
    points = [
        ((a * right + (b * down + c)) * mean + origin)[kept]
        for (a, b, c), origin in zip(frame.pose.rotation.tolist(), frame.pose.position_m.tolist(), strict=True)
    ]
    return np.array(points).T, mean[kept]


def window_round(frame: Frame, center_m: Array, radius_m: float) -> tuple[slice, slice]:
    """The rows and columns in which a ball appears. Empty when it is out of view."""
    x, y, z = frame.pose.to_camera(center_m).tolist()
    if z <= 1.5 * radius_m:
        return np.s_[0:0, 0:0]
    fx, fy, cx, cy = frame.intrinsics
    spans = []
    for across, focal, middle in ((y, fy, cy), (x, fx, cx)):
        half = focal * radius_m * math.hypot(across, z) / (z * (z - radius_m))
        at = focal * across / z + middle
        spans.append(slice(max(math.floor(at - half), 0), max(math.ceil(at + half) + 1, 0)))
    return spans[0], spans[1]
