"""The part of a picture in which something lies."""

import cv2
import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.vision.camera import Frame

Window = tuple[slice, slice]
"""Rows and columns."""

_SUBPIXEL_BITS = 4
_FURTHEST_PX = 30_000


def window_of(mask: NDArray[np.bool_], spare_px: int) -> Window:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    return _clipped(mask.shape, top - spare_px, top + height + spare_px, left - spare_px, left + width + spare_px)


def window_over(frame: Frame, corners_m: Array, margin_m: float) -> Window:
    """Round deck-frame points, with room for them to be so far from there. It may be empty."""
    points = _ahead(frame, corners_m)
    (columns, rows), spare = frame.intrinsics.project(points), margin_m * frame.intrinsics.fx / points[:, 2].min() + 2
    limits = rows.min() - spare, rows.max() + spare + 1, columns.min() - spare, columns.max() + spare + 1
    return _clipped(frame.depth_m.shape, *map(int, limits))


def silhouette(frame: Frame, corners_m: Array, window: Window) -> NDArray[np.bool_]:
    """The pixels of a window that the convex body with these deck-frame corners covers."""
    pixels = np.column_stack(frame.intrinsics.project(_ahead(frame, corners_m))) - (window[1].start, window[0].start)
    hull = cv2.convexHull((pixels.clip(-_FURTHEST_PX, _FURTHEST_PX) * 2**_SUBPIXEL_BITS).astype(np.int32))
    image = np.zeros(frame.depth_m[window].shape, np.uint8)
    cv2.fillConvexPoly(image, hull, (1,), shift=_SUBPIXEL_BITS)
    return image.view(bool)


def points_in(frame: Frame, window: Window, chosen: NDArray[np.bool_]) -> Array:
    """The deck-frame points of the `chosen` pixels of a window, row by row."""
    rows, columns = np.nonzero(chosen)
    depth_m = frame.depth_m[window][rows, columns]
    return frame.pose.to_deck(frame.intrinsics.deproject(columns + window[1].start, rows + window[0].start, depth_m))


def _ahead(frame: Frame, points_m: Array) -> Array:
    return np.maximum(frame.pose.to_camera(points_m), (-np.inf, -np.inf, 0.01))


def _clipped(shape: tuple[int, ...], top: int, bottom: int, left: int, right: int) -> Window:
    (top, bottom), (left, right) = np.clip(((top, bottom), (left, right)), 0, np.array(shape)[:, None]).tolist()
    return slice(top, bottom), slice(left, right)
