"""Whether a mask can be the object that was followed so far. Every segmenter's masks pass through here."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from steadyhook.arrays import Array
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.segmentation.interface import Mask, Size
from steadyhook.vision.camera import Frame

MIN_PIXELS = 12
MAX_IMAGE_SHARE = 0.4
MAX_GROWTH = 3.0  # Of the area in square metres, over the most that the object should show.
MIN_AREA_SHARE = 0.15  # Of the area that it has shown lately.
AREA_MEMORY_S = 3.0
LOOK_BACK_S = 0.5
SAMPLES = 150


class _Seen(NamedTuple):
    frame: Frame
    mask: Mask
    points_m: Array  # Deck frame.
    area_m2: float


class MaskGate:
    """Refuses a mask that is empty or huge, has jumped, or lies on what was seen to be something else."""

    def __init__(self, frame: Frame, mask: Mask, size: Size | None) -> None:
        """Raises ValueError if the first mask is itself empty or huge."""
        seen = _measure(frame, mask)
        if seen is None or (size and seen.area_m2 > MAX_GROWTH * max(size) * size.diameter_m):
            raise ValueError("the mask is empty or huge")
        self._most_m2 = max(size) * size.diameter_m if size else 2 * seen.area_m2
        self.usual_area_m2 = seen.area_m2
        self._width_m = size.diameter_m if size else math.sqrt(seen.area_m2)
        # Things that swing or fall have speeds of about √(g × their size), at any scale.
        self.speed_mps = math.sqrt(GRAVITY_MPS2 * (max(size) if size else 2 * self._width_m))
        self._last = self._recent = self._older = seen
        self._missed = False

    @property
    def seen_s(self) -> float:
        """The time of the last mask admitted."""
        return self._last.frame.sample_s

    def admit(self, frame: Frame, mask: Mask | None) -> Mask | None:
        """`mask` if it can be the object, and otherwise None."""
        seen = None if mask is None else _measure(frame, mask)
        self._missed = seen is None or not self._is_plausible(seen)
        if seen is None or self._missed:
            return None
        fading = math.exp(-min(abs(frame.sample_s - self.seen_s), 0.1) / AREA_MEMORY_S)
        self.usual_area_m2 = max(seen.area_m2, fading * self.usual_area_m2)
        self._last = seen
        if abs(frame.sample_s - self._recent.frame.sample_s) >= LOOK_BACK_S:
            self._older, self._recent = self._recent, seen
        return mask

    def is_scenery(self, points_m: Array) -> Mask:
        """Which deck-frame points lie on a surface that stood there, beside the object, before it was lost.

        The last view of the object is often half covered by whatever then hid it, so an older one is asked too.
        """
        last, older = (is_beside(points_m, seen.frame, seen.mask, self._width_m) for seen in (self._last, self._older))
        return last | older

    def _is_plausible(self, seen: _Seen) -> bool:
        if not MIN_AREA_SHARE * self.usual_area_m2 <= seen.area_m2 <= MAX_GROWTH * self._most_m2:
            return False
        moved_m = min(_gap_m(seen.points_m, self._last.points_m), _gap_m(self._last.points_m, seen.points_m))
        if moved_m > self._width_m + self.speed_mps * abs(seen.frame.sample_s - self.seen_s):
            return False
        in_doubt = self._missed or moved_m > self._width_m
        return not (in_doubt and self.is_scenery(seen.points_m).mean() > 0.5)


def is_beside(points_m: Array, frame: Frame, mask: Mask, width_m: float) -> Mask:
    """Which deck-frame points lie on a surface that `frame` shows outside `mask`, the mask of an object that wide."""
    height, width = frame.depth_m.shape
    points = frame.pose.to_camera(points_m)
    points[:, 2] = np.maximum(points[:, 2], 1e-3)
    columns, rows = (np.rint(pixels).astype(int) for pixels in frame.intrinsics.project(points))
    in_view = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    at = rows.clip(0, height - 1), columns.clip(0, width - 1)
    same_depth = np.abs(frame.depth_m[at] - points[:, 2]) < width_m / 4 + 0.02 * points[:, 2]
    return in_view & same_depth & ~mask[at]


def _measure(frame: Frame, mask: Mask) -> _Seen | None:
    """None for a mask that is empty, has no depth, or covers much of the image."""
    if not MIN_PIXELS <= (count := cv2.countNonZero(mask.view(np.uint8))) <= MAX_IMAGE_SHARE * mask.size:
        return None
    pixels = np.flatnonzero(mask)
    pixels = pixels[frame.depth_m.ravel()[pixels] > 0]
    if len(pixels) < MIN_PIXELS:
        return None
    rows, columns = np.divmod(pixels[:: math.ceil(len(pixels) / SAMPLES)], mask.shape[1])
    depth_m = frame.depth_m[rows, columns]
    area_m2 = count * float(np.sort(depth_m)[len(depth_m) // 2]) ** 2 / (frame.intrinsics.fx * frame.intrinsics.fy)
    return _Seen(frame, mask, frame.pose.to_deck(frame.intrinsics.deproject(columns, rows, depth_m)), area_m2)


def _gap_m(points_m: Array, others_m: Array) -> float:
    """From the middle of one cloud to the nearest point of another, which a partly hidden object keeps small."""
    offsets = others_m - np.sort(points_m, axis=0)[len(points_m) // 2]
    return math.sqrt(np.einsum("ij,ij->i", offsets, offsets).min())
