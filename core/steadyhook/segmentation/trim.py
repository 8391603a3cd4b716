"""Checks a mask that was drawn from colour against depth and the object's size, and cuts off what cannot belong."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from steadyhook.arrays import Array
from steadyhook.segmentation.body import MIN_POINTS, Body, body_around, has_width, intruding, is_elongated
from steadyhook.segmentation.interface import Mask, Rectangular, Size
from steadyhook.segmentation.outline import MAX_ATTACHED
from steadyhook.segmentation.surfaces import depth_noise_m
from steadyhook.vision.camera import Frame
from steadyhook.vision.windows import Window, silhouette, window_of

MIN_CONFIRMED = 0.25  # Share of the mask that must have depth, and lie on one body of the object's size.
SAMPLES = 10_000  # Most pixels whose depth is judged.
LEAN = 0.35  # Radians, of a box or a deck.
SOLID = 0.3  # Share of a pipe's width that must have depth, for the pipe to be known to reach that far.
END_HOLE = 1.5  # In diameters: how much further it may reach.
_RING_PX, _BAY_PX = 4, 15


class Trimmed(NamedTuple):
    mask: Mask
    body: Body
    share: float  # Of the mask that was given.


def trim(frame: Frame, mask: Mask, size: Size, reach: Body | None = None) -> Trimmed | None:
    """The part of `mask` on a body of that size, whose bulk is within `reach`. None if it shows no such thing."""
    if not (count := cv2.countNonZero(mask.view(np.uint8))):
        return None
    if isinstance(size, Rectangular):  # Its shape is fitted later. Here it only has to fit in a cylinder as it leans.
        size = Size(size.length_m + LEAN * size.diameter_m, size.diameter_m)
    stride = math.ceil(math.sqrt(count / SAMPLES))
    window = window_of(mask, (_BAY_PX + 1) * stride)
    given, depth = mask[window][::stride, ::stride], frame.depth_m[window][::stride, ::stride]
    around = _grown(given, _RING_PX)
    rows, columns = at = np.nonzero(around & (depth > 0))
    pixels = columns * stride + window[1].start, rows * stride + window[0].start
    points_m = frame.pose.to_deck(frame.intrinsics.deproject(*pixels, depth[at]))
    possible = given[at] if reach is None else given[at] & reach.holds(points_m)
    if np.count_nonzero(possible) < MIN_POINTS:
        return None
    range_m = float(np.median(depth[at][possible]))
    noise_m, pixel_m = float(depth_noise_m(frame, range_m)), stride * range_m / frame.intrinsics.fx
    if (body := body_around(points_m[possible], size, noise_m)) is None:
        return None
    held = body.holds(points_m, 2 * noise_m + pixel_m)
    if is_elongated(size):
        # Something that hides a pipe is wider than it, or else goes on beside the mask at the same depth.
        level = body.holds(points_m, size.diameter_m)
        ring = around & ~_grown(given, _RING_PX // 2)
        if np.count_nonzero(level & ring[at]) > MAX_ATTACHED * np.count_nonzero(ring):
            return None
        if not has_width(points_m[level & possible], body, size, frame.pose.position_m, pixel_m):
            return None
    else:
        held[held] = ~intruding(points_m[held], size)
    own, other = np.zeros((2, *given.shape), bool)
    own[at], other[at] = held & given[at], ~held & given[at]
    if np.count_nonzero(own) < MIN_CONFIRMED * np.count_nonzero(given):
        return None

    # A pixel with no depth goes with the readings round it. Beside a patch of other depths, that is in doubt.
    patches = cv2.morphologyEx(other.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)).view(bool)
    to_own, to_other = (cv2.distanceTransform((~each).view(np.uint8), cv2.DIST_L2, 3) for each in (own, patches))
    outline = _silhouette(frame, body, size, pixel_m, window)
    belongs = outline[::stride, ::stride] & ~other & (3 * to_own <= to_other)
    if is_elongated(size):
        belongs &= _between_ends(given, own, other, size.diameter_m / pixel_m)
    share = np.count_nonzero(belongs & given) / np.count_nonzero(given)
    # The mask's outermost pixels are as often off the object as on it, so without depth they stay only in a bay.
    bays = cv2.morphologyEx(own.view(np.uint8), cv2.MORPH_CLOSE, np.ones((_BAY_PX, _BAY_PX), np.uint8))
    belongs &= (bays > 0) | (cv2.erode(given.astype(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))) > 0)
    belongs = belongs.repeat(stride, 0).repeat(stride, 1)
    kept = np.zeros_like(mask)
    kept[window] = mask[window] & belongs[: outline.shape[0], : outline.shape[1]]
    return Trimmed(kept, body, share)


def _between_ends(given: Mask, own: Mask, other: Mask, width_px: float) -> Mask:
    """A hole may hide a pipe's end. But a mask that runs on far, or onto other depths, is on something behind it."""
    dx, dy, _, _ = cv2.fitLine(cv2.findNonZero(own.view(np.uint8)), cv2.DIST_L2, 0, 0.1, 0.01).ravel()
    rows, columns = np.nonzero(given)
    along = dx * columns + dy * rows
    steps = ((along - along.min()) / 2).astype(np.intp)  # Of two pixels.
    solid = np.flatnonzero(np.bincount(steps, own[given]) > 2 * SOLID * width_px)  # Which the tether is not.
    between = np.zeros_like(given)
    if len(solid):
        first, last, hole = solid[0], solid[-1], END_HOLE * width_px / 2
        strays = steps[other[given]]
        first = 0 if first < hole and not (strays < first).any() else first
        last = steps.max() if steps.max() - last < hole and not (strays > last).any() else last
        between[given] = (steps >= first) & (steps <= last)
    return between


def _silhouette(frame: Frame, body: Body, size: Size, margin_m: float, window: Window) -> Mask:
    """All that the object could cover. An end with no depth may reach as far as its length allows."""
    half_m = max(body.half_length_m, size.length_m - body.half_length_m) + margin_m
    across = np.linalg.svd(body.axis[None])[2][1:]
    rim_m = (body.radius_m + margin_m) * _CIRCLE @ across
    ends_m = np.vstack((rim_m - half_m * body.axis, rim_m + half_m * body.axis))
    return silhouette(frame, body.center_m + ends_m, window)


def _grown(mask: Mask, by_px: int) -> Mask:
    return cv2.dilate(mask.astype(np.uint8), np.ones((2 * by_px + 1, 2 * by_px + 1), np.uint8)).view(bool)


_CIRCLE: Array = np.array([(math.cos(turn), math.sin(turn)) for turn in np.arange(16) * math.tau / 16])
