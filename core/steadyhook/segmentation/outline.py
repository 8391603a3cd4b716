"""One object's outline in one frame, given roughly where it is and what colours it has."""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.segmentation.appearance import color_bins, histogram, relit
from steadyhook.segmentation.body import Body, intruding, is_elongated
from steadyhook.segmentation.interface import Mask, Size
from steadyhook.vision.camera import Frame

COLOR_ODDS = 4.0  # How much likelier a colour must be on one side, to overrule depth.
MAX_ATTACHED = 0.6  # Share of the outline that may run on into something else at the same depth.
_RING_PX = 5

Image = NDArray[Any]  # Of 0 and 1.


class Outline(NamedTuple):
    mask: Mask
    body: Body
    known_colors: Array  # The histogram that was looked for, in the present light.
    seen_colors: Array
    likeness: float


def find_outline(frame: Frame, expected: Body, size: Size, margin_m: float, colors: Array) -> Outline | None:
    """The object within `margin_m` of where it is expected. None if nothing there stands out."""
    corners = frame.pose.to_camera(expected.corners_m(margin_m))
    window = _window(frame, corners)
    depth = frame.depth_m[window]
    if depth.size == 0:
        return None
    pixels = np.flatnonzero((depth > max(float(corners[:, 2].min()), 0)) & (depth < float(corners[:, 2].max())))
    rows, columns = np.divmod(pixels, depth.shape[1])
    points = frame.pose.to_deck(
        frame.intrinsics.deproject(columns + window[1].start, rows + window[0].start, depth[rows, columns])
    )
    near = expected.holds(points, margin_m)
    points, pixels = points.compress(near, axis=0), pixels[near]
    body = expected.centered_on(points)
    if body is None:
        return None

    along_m, across_squared = body.coordinates(points)
    inside = np.flatnonzero(across_squared <= body.radius_m**2)
    if is_elongated(size):
        pieces = cv2.connectedComponents(cv2.dilate(_draw(pixels[inside], depth), _square(1)))[1].ravel()
        foreseen = np.abs(along_m[inside]) <= expected.half_length_m
        inside = inside[_belonging(pieces[pixels[inside]], along_m[inside], foreseen, size.length_m)]
    else:
        inside = inside[~intruding(points[inside], size)]
    centre_m, body = body.center_m, body.spanning(along_m[inside], size.length_m)
    if body is None:
        return None
    past_end_m = np.abs(along_m - (body.center_m - centre_m) @ body.axis) - body.half_length_m
    inside = inside[past_end_m[inside] <= 1e-6]
    solid: Image = cv2.morphologyEx(_draw(pixels[inside], depth), cv2.MORPH_CLOSE, _square(2))
    close: Image = cv2.dilate(solid, _square(2))
    rim = close - solid
    rim_m = 3 * float(corners[:, 2].mean()) / frame.intrinsics.fx
    touching = pixels[(across_squared < (body.radius_m + rim_m) ** 2) & (past_end_m < rim_m)]
    if cv2.countNonZero(rim & _draw(touching, depth)) > MAX_ATTACHED * cv2.countNonZero(rim):
        return None

    area = np.flatnonzero(cv2.dilate(solid, _square(_RING_PX)).view(bool))
    bins = color_bins(np.ascontiguousarray(frame.color[window]).reshape(-1, 3).take(area, axis=0))
    is_solid, is_close = solid.ravel()[area] > 0, close.ravel()[area] > 0
    seen = histogram(bins[is_solid])
    known, likeness = relit(colors, seen)
    own, other = known.ravel()[bins] + 1e-4, histogram(bins[~is_close]).ravel()[bins] + 1e-4
    # Colour decides only where depth is unsure: at the edges, and next to something else at about the same depth.
    rivals = cv2.dilate(cv2.erode(_draw(pixels, depth) & (1 - close), _square(1)), _square(_RING_PX + 2))
    undisputed = rivals.ravel()[area] == 0
    taken = np.where(is_solid, undisputed | (other < COLOR_ODDS * own), is_close & (own > COLOR_ODDS * other))
    mask = np.zeros(frame.depth_m.shape, bool)
    mask[window] = cv2.medianBlur(_draw(area[taken], depth), 3)
    return Outline(mask, body, known, seen, likeness)


def _belonging(pieces: NDArray[Any], along_m: Array, foreseen: Mask, length_m: float) -> Mask:
    """Which points are in the largest piece, or in one that was foreseen and does not make the object too long.

    A hole or something in front may cut a pipe in two. But the tube that it enters is in line with it too.
    """
    counts = np.bincount(pieces, minlength=1)
    kept = np.zeros(len(counts), bool)
    low_m, high_m = np.inf, -np.inf
    for piece in np.argsort(-counts)[: min(np.count_nonzero(counts), 8)]:
        its = pieces == piece
        span = min(low_m, along_m[its].min()), max(high_m, along_m[its].max())
        if not kept.any() or (foreseen[its].mean() > 0.5 and span[1] - span[0] < 1.1 * length_m):
            kept[piece], (low_m, high_m) = True, span
    return kept[pieces]


def _draw(pixels: NDArray[np.integer], like: Array) -> Image:
    image = np.zeros(like.shape, np.uint8)
    image.ravel()[pixels] = 1
    return image


def _window(frame: Frame, corners_m: Array) -> tuple[slice, slice]:
    """The rows and columns that hold a camera-frame box, with room for a ring round it."""
    ahead = np.maximum(corners_m, (-np.inf, -np.inf, 0.01))
    columns, rows = (
        slice(max(int(pixels.min()) - _RING_PX, 0), max(int(pixels.max()) + _RING_PX + 1, 0))
        for pixels in frame.intrinsics.project(ahead)
    )
    return rows, columns


def _square(reach_px: int) -> Image:
    return np.ones((2 * reach_px + 1, 2 * reach_px + 1), np.uint8)
