"""Where a box's edges lie in a picture, against where they should.

A step in depth proves that an edge is the box's, but is ragged. A change of colour is sharp, but may be a stain or a
line on the deck. So colour places an edge where depth bears it out, and depth alone where the colours are alike.
"""

import itertools
from typing import NamedTuple

import cv2
import numpy as np

from steadyhook.arrays import Array
from steadyhook.segmentation import Mask
from steadyhook.vision.camera import Frame
from steadyhook.vision.cuboid import Cuboid, moving

EDGE_POINTS, EDGE_REACH_PX = 12, 2.0
# The error of one point of an edge, and that which all of its points share.
COLOR_PX, DEPTH_PX = (0.35, 0.2), (0.7, 0.5)
AGREE_PX = 1.5
MIN_CONTRAST = 10.0  # Of 255.
THIN_PX = (0.6, 3.5)  # The two edges of a face that looks this narrow would be taken for each other by their colours.
STEP = 0.15  # Of its longest half side: how much further than an edge the background must be, noise aside.

_STEP_PX = 0.5
_OFFSETS_PX = np.arange(-EDGE_REACH_PX - 1.5, EDGE_REACH_PX + 1.51, _STEP_PX)  # Outwards.
# For each edge: the axis along it, and the outward normals of its two faces.
_ALONG = np.repeat(np.eye(3), 4, axis=0)
_FACES = np.array(
    [
        (first * np.eye(3)[axis - 2], second * np.eye(3)[axis - 1])
        for axis in range(3)
        for first, second in itertools.product((-1, 1), repeat=2)
    ]
)


class Readings(NamedTuple):
    slopes: Array  # n × 6, by the box's shift and turn on its own axes.
    misses: Array
    deviations: Array  # Of each alone.
    weights: Array  # Less than their inverse variances, where they share their errors.


def edge_readings(frame: Frame, box: Cuboid, noise: float) -> Readings:
    """In pixels across each edge in view. `noise` is that of the inverse depth."""
    eye, (fx, fy, _, _) = box.to_local(frame.pose.position_m), frame.intrinsics
    # How wide each of an edge's faces looks across that edge. It is negative for one that is turned away.
    widths_px = (_FACES @ eye - np.abs(_FACES) @ box.half_m) * (2 * np.abs(_FACES[:, ::-1]) @ box.half_m) * fx
    widths_px /= eye @ eye
    edge = np.repeat(np.flatnonzero(widths_px.max(axis=1) > 0), EDGE_POINTS)
    shares = np.resize(np.linspace(-0.8, 0.8, EDGE_POINTS), len(edge))[:, None]
    outwards, to_camera = _FACES[edge].sum(axis=1), box.rotation.T @ frame.pose.rotation
    local = (outwards + shares * _ALONG[edge]) * box.half_m
    points = (local - eye) @ to_camera
    if not len(points) or points[:, 2].min() <= 0:
        return Readings(np.empty((0, 6)), *np.empty((3, 0)))

    planes = np.cross(points, _ALONG[edge] @ to_camera)  # Each holds the lens and an edge.
    planes *= np.copysign(1.0, np.einsum("ij,ij->i", planes, outwards @ to_camera))[:, None]
    planes /= np.hypot(planes[:, :1] / fx, planes[:, 1:2] / fy) + 1e-12
    columns, rows = (
        (middle[:, None] + way[:, None] * _OFFSETS_PX).astype(np.float32)
        for middle, way in zip(frame.intrinsics.project(points), (planes[:, :2] / (fx, fy)).T, strict=True)
    )
    height, width = frame.depth_m.shape
    depths_m, edge_m = cv2.remap(frame.depth_m, columns, rows, cv2.INTER_NEAREST), points[:, 2:]
    noise_m, size_m = 4 * noise * edge_m**2, float(box.half_m.max())
    in_view = ((columns >= 0) & (columns <= width - 1) & (rows >= 0) & (rows <= height - 1)).all(axis=1)
    in_view &= ~((depths_m > 0) & (depths_m < edge_m - noise_m - 2 * size_m)).any(axis=1)

    on_outline, widths_px = widths_px[edge].min(axis=1) <= 0, widths_px[edge]
    stepped, by_depth_px = _depth_steps((depths_m == 0) | (depths_m > edge_m + noise_m + STEP * size_m))
    stepped &= on_outline
    sharp, by_color_px = _color_steps(cv2.remap(frame.color, columns, rows, cv2.INTER_LINEAR).astype(np.float32))
    sharp &= (widths_px.max(axis=1) > THIN_PX[1]) & ~((widths_px > THIN_PX[0]) & (widths_px <= THIN_PX[1])).any(axis=1)
    # No step is to be had between two faces, nor under a box on the deck. The faces that meet there place those edges.
    unstepped = ~on_outline | ((outwards[:, 2] < 0) & box.faces_seen(frame.pose.position_m)[2])
    sharp &= np.where(stepped, np.abs(by_color_px - by_depth_px) < AGREE_PX, unstepped)

    kept = in_view & (sharp | stepped)
    own_px, shared_px = np.where(sharp[kept, None], COLOR_PX, DEPTH_PX).T
    weights = 1 / (own_px**2 + np.bincount(edge[kept])[edge[kept]] * shared_px**2)
    slopes = moving(local[kept], (planes / edge_m)[kept] @ to_camera.T)
    return Readings(slopes, np.where(sharp, by_color_px, by_depth_px)[kept], np.hypot(own_px, shared_px), weights)


def _depth_steps(beyond: Mask) -> tuple[Mask, Array]:
    """Which rows go from the box to what is beyond it, and where."""
    is_step = ~beyond[:, :2].any(axis=1) & beyond[:, -2:].all(axis=1)
    return np.asarray(is_step), _OFFSETS_PX[0] + _STEP_PX * (np.count_nonzero(~beyond, axis=1) - 0.5)


def _color_steps(colors: Array) -> tuple[Mask, Array]:
    """Which rows of colours have a sharp change within reach, and where its middle is."""
    changes = np.linalg.norm(colors[:, 2:] - colors[:, :-2], axis=2)
    peak = changes[:, 2:-2].argmax(axis=1)[:, None] + np.arange(5)
    round_it = np.take_along_axis(changes, peak, axis=1)
    contrast = round_it[:, 2]
    tops = np.maximum(round_it - contrast[:, None] / 3, 0) + 1e-9
    is_step = (contrast > MIN_CONTRAST) & (contrast >= round_it.max(axis=1))
    return is_step, (tops * _OFFSETS_PX[1:-1][peak]).sum(axis=1) / tops.sum(axis=1)
