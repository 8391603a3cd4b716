"""Following a box, or an area that is painted on a deck, without weights. Each must fit the shape that it has.

Neither need stand out in depth: a box may rest on the deck, and paint lies on it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, TypeVar

import cv2
import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.segmentation.appearance import LEVELS, color_bins, histogram
from steadyhook.segmentation.gate import MIN_PIXELS, MaskGate
from steadyhook.segmentation.interface import Mask, Prompt, Rectangular
from steadyhook.segmentation.surfaces import SNAP_SHARE, depth_noise_m, label_surfaces, prompted_surface
from steadyhook.vision.camera import Frame
from steadyhook.vision.cuboid import Cuboid
from steadyhook.vision.marking import INSET, Marking, NoMarking, corners_m, fit_marking
from steadyhook.vision.windows import Window, points_in, silhouette, window_over

COAST_S = 0.5  # After longer than this unseen, the last speed says too little.
SEARCH_PAUSE_S = 0.25
SEARCH_CANDIDATES = 4
COLOR_MEMORY_S = 3.0
MIN_ON_BOX, MAX_THROUGH_BOX = 0.35, 0.2  # Shares of its silhouette with a depth on its faces, and beyond them.
BETTER = 0.03  # Of its pixels: by how much a box must fit better the other way round.
MIN_LIKENESS = 0.5  # Of hues, for a box that was lost.
HUE_DEG = 20.0
MIN_SATURATION = 0.2  # Of paint. Less is grey, as decks are.
FADED = 0.4  # The share of its saturation that paint keeps under glare or wear.

Shape = TypeVar("Shape", Cuboid, Marking)
_OPPONENTS = np.array(((1, -0.5, -0.5), (0, 0.75**0.5, -(0.75**0.5)), (1 / 3, 1 / 3, 1 / 3)), np.float32)


class _Track(ABC, Generic[Shape]):
    """Raises ValueError if the `mask` that it starts from is not on such an object."""

    def __init__(self, frame: Frame, mask: Mask, size: Rectangular) -> None:
        self._size, self._velocity_mps, self._searched_s = size, np.zeros(3), -math.inf
        self._color = self._color_of(frame.color[mask])
        if (found := self._find_from(frame, mask)) is None:
            raise ValueError("the mask is not on an object of that size")
        self._shape: Shape = found[0]
        self.mask, self._gate = found[1], MaskGate(frame, found[1], size)

    def follow(self, frame: Frame) -> Mask | None:
        elapsed_s = abs(frame.sample_s - self._gate.seen_s)
        for shape, mask in filter(None, self._candidates(frame, elapsed_s)):
            if self._gate.admit(frame, mask) is None:
                continue
            velocity_mps = (shape.center_m - self._shape.center_m) / max(elapsed_s, 1e-3)
            self._velocity_mps = (self._velocity_mps + velocity_mps) / 2 * (elapsed_s < COAST_S)
            self._color += min(elapsed_s / COLOR_MEMORY_S, 0.1) * (self._color_of(frame.color[mask]) - self._color)
            self._shape, self.mask = shape, mask
            return mask
        return self._gate.admit(frame, None)

    def _candidates(self, frame: Frame, elapsed_s: float) -> Iterator[tuple[Shape, Mask] | None]:
        """Where it should be by now, and then each surface of its colour and about its size, the nearest first."""
        coasted_s, gate = min(elapsed_s, COAST_S), self._gate
        expected = self._shape._replace(center_m=self._shape.center_m + self._velocity_mps * coasted_s)
        yield self._find_near(frame, expected, self._size.diameter_m / 20 + gate.speed_mps * coasted_s / 4)
        if abs(frame.sample_s - self._searched_s) < min(SEARCH_PAUSE_S, elapsed_s / 2):
            return
        self._searched_s = frame.sample_s
        labels = label_surfaces(frame, self._has_color(frame.color) & (frame.depth_m > 0))
        areas_m2 = np.bincount(labels.ravel(), ((frame.depth_m / frame.intrinsics.fx) ** 2).ravel())
        areas_m2[0], surfaces = 0, []
        for label in np.flatnonzero((areas_m2 > gate.usual_area_m2 / 8) & (areas_m2 < 2 * self._size.diameter_m**2)):
            middle_m = frame.pose.to_deck(frame.points_m(labels == label).mean(axis=0))
            surfaces.append((math.dist(middle_m, self._shape.center_m), label))
        for distance_m, label in sorted(surfaces)[:SEARCH_CANDIDATES]:
            if distance_m < self._size.diameter_m + gate.speed_mps * elapsed_s / 2:
                found = self._find_from(frame, labels == label)
                yield found if found and self._is_unmistakable(found[0]) else None

    def _is_unmistakable(self, shape: Shape) -> bool:
        """Whether enough of it shows to be believed away from where it should be."""
        return True

    @abstractmethod
    def _color_of(self, colors: NDArray[np.uint8]) -> Array: ...

    @abstractmethod
    def _has_color(self, image: NDArray[np.uint8]) -> Mask: ...

    @abstractmethod
    def _find_from(self, frame: Frame, mask: Mask) -> tuple[Shape, Mask] | None:
        """From a mask that is mostly on the object."""

    @abstractmethod
    def _find_near(self, frame: Frame, expected: Shape, margin_m: float) -> tuple[Shape, Mask] | None: ...


class BoxTrack(_Track[Cuboid]):
    """Its colour is a histogram of hues."""

    def _color_of(self, colors: NDArray[np.uint8]) -> Array:
        return np.asarray(histogram(color_bins(colors[:: len(colors) // 300 + 1])).sum(axis=2).ravel())

    def _has_color(self, image: NDArray[np.uint8]) -> Mask:
        shares = self._color[color_bins(image.reshape(-1, 3)) // LEVELS].reshape(image.shape[:2])
        return np.asarray(shares > self._color.max() / 20)

    def _find_from(self, frame: Frame, mask: Mask) -> tuple[Cuboid, Mask] | None:
        points = frame.points_m(mask)
        if len(points) < MIN_PIXELS:
            return None
        noise_m, half_m = float(depth_noise_m(frame, float(np.median(points[:, 2])))), np.divide(self._size.sides_m, 2)
        box = Cuboid.under(frame.pose.to_deck(points), half_m, frame.pose.position_m, noise_m)
        return self._find_near(frame, box, self._size.diameter_m / 10)

    def _find_near(self, frame: Frame, expected: Cuboid, margin_m: float) -> tuple[Cuboid, Mask] | None:
        window, eye_m = window_over(frame, expected.corners_m, margin_m), frame.pose.position_m
        range_m = float(frame.pose.to_camera(expected.center_m)[2])
        noise_m, pixel_m = float(depth_noise_m(frame, range_m)), range_m / frame.intrinsics.fx
        depth_m = frame.depth_m[window]
        near = (depth_m > 0) & (np.abs(depth_m - range_m) < np.linalg.norm(expected.half_m) + margin_m + 3 * noise_m)
        points_m = points_in(frame, window, near)
        local = expected.to_local(points_m)
        close = (np.abs(local) < expected.half_m + margin_m + 2 * noise_m).all(axis=1)
        close &= expected.off_deck(local, eye_m, margin_m / 2)
        close &= cv2.morphologyEx(near.view(np.uint8), cv2.MORPH_OPEN, np.ones((4, 4), np.uint8))[near] > 0  # No sling.
        if np.count_nonzero(close) < MIN_PIXELS:
            return None
        box = expected.fitted(points_m[close], eye_m, noise_m, 3)

        def outline(box: Cuboid) -> tuple[float, Mask, Mask]:
            """How well it fits, the pixels on its faces, and its silhouette."""
            on = np.zeros_like(near)
            on[near] = np.abs(box.misses_m(points_m, eye_m)[0]) < 3 * noise_m + pixel_m + self._size.diameter_m / 50
            # A polygon is drawn with every pixel that it touches.
            within = silhouette(frame, box._replace(half_m=box.half_m - pixel_m / 3).corners_m, window)
            empty = within & ~on & ((depth_m == 0) | (depth_m > range_m))
            return np.count_nonzero(on & within) - np.count_nonzero(empty) / 2, on & within, within

        score, on, within = outline(box)
        if not box.faces_seen(eye_m)[:2].all() and (rival := box.rival(eye_m)):  # One side may be taken for the other.
            rival = rival.fitted(points_m[close], eye_m, noise_m, 1)
            if (other := outline(rival))[0] > score + BETTER * np.count_nonzero(on):
                box, (score, on, within) = rival, other
        count = np.count_nonzero(within)
        through = np.count_nonzero(within & ~on & (depth_m > range_m))
        if np.count_nonzero(on) < max(MIN_ON_BOX * count, MIN_PIXELS) or through > MAX_THROUGH_BOX * count:
            return None
        hues = self._color_of(frame.color[window][on])
        if np.sqrt(hues * self._color).sum() < MIN_LIKENESS:
            return None
        holes = within & (depth_m == 0)
        holes[holes] = self._has_color(frame.color[window][holes][None])[0] if holes.any() else False
        return box, _whole(frame, window, _closed(on | holes, 3) & within)


class PaintTrack(_Track[Marking]):
    def _color_of(self, colors: NDArray[np.uint8]) -> Array:
        return paint_color(colors)

    def _has_color(self, image: NDArray[np.uint8]) -> Mask:
        return has_paint(image, self._color)

    def _find_from(self, frame: Frame, mask: Mask) -> tuple[Marking, Mask] | None:
        """The rest of the paint, which something may cut off from the mask, is added once its plane is known."""
        rough = self._fit(frame, mask, is_whole=False)
        return None if rough is None else self._find_near(frame, rough, self._size.diameter_m / 20)

    def _is_unmistakable(self, shape: Marking) -> bool:
        """Two opposite sides must show, since a corner could be that of any patch."""
        return shape.inset.deviation_m < INSET * min(self._size.sides_m) / 3

    def _find_near(self, frame: Frame, expected: Marking, margin_m: float) -> tuple[Marking, Mask] | None:
        sides_m = self._size.sides_m
        window = window_over(frame, corners_m(expected, sides_m), margin_m)
        depth_m = frame.depth_m[window]
        if depth_m.size < MIN_PIXELS:
            return None
        painted = self._has_color(frame.color[window])
        ranged = painted & (depth_m > 0)
        heights_m = (points_in(frame, window, ranged) - expected.center_m) @ expected.rotation[:, 2]
        if len(heights_m) < MIN_PIXELS:
            return None
        noise_m = 3.5 * depth_noise_m(frame, depth_m[ranged])
        level = np.abs(heights_m) < margin_m + noise_m
        heights_m -= np.median(heights_m[level]) if level.any() else 0.0
        painted[ranged] = np.abs(heights_m) < noise_m + self._size.diameter_m / 50
        # A piece that lies mostly beside the area is other paint, or the stray edge of a box of the same colour.
        count, labels = cv2.connectedComponents(painted.view(np.uint8), connectivity=4)
        areas = np.bincount(labels.ravel(), minlength=count)
        within = np.bincount(labels[silhouette(frame, corners_m(expected, sides_m), window)], minlength=count)
        kept = (within > areas / 2) & (areas >= MIN_PIXELS)
        kept[0] = False
        reach = silhouette(frame, corners_m(expected, np.add(sides_m, 2 * margin_m).tolist()), window)
        mask = _closed(kept.take(labels.astype(np.intp)), 5) & reach
        if (found := self._fit(frame, _whole(frame, window, mask))) is None:
            return None
        return found, _whole(frame, window, mask & silhouette(frame, corners_m(found, sides_m), window))

    def _fit(self, frame: Frame, mask: Mask, is_whole: bool = True) -> Marking | None:
        try:
            return fit_marking(frame, mask, self._size.sides_m, float(depth_noise_m(frame, 1.0)), is_whole=is_whole)
        except NoMarking:
            return None


def track_for(frame: Frame, mask: Mask, size: Rectangular) -> BoxTrack | PaintTrack | None:
    """None unless the mask is mostly on an object of that size."""
    try:
        return (PaintTrack if size.is_flat else BoxTrack)(frame, mask, size) if mask.any() else None
    except ValueError:
        return None


def prompted_part(frame: Frame, prompt: Prompt, size: Rectangular) -> Mask | None:
    """The surface that a prompt means. For paint, that is the patch with the colour that is commonest round it."""
    if not size.is_flat:
        return prompted_surface(frame, prompt, size)
    chosen, reach_px = np.zeros(frame.depth_m.shape, np.uint8), round(SNAP_SHARE * max(frame.depth_m.shape))
    for column, row in prompt.clicks:
        cv2.circle(chosen, (round(column), round(row)), reach_px, (1,), -1)
    if prompt.box is not None and not prompt.clicks:
        left, top, right, bottom = map(round, prompt.box)
        cv2.rectangle(chosen, (left, top), (right, bottom), (1,), -1)
    if not chosen.any():
        return None
    meant, everything = chosen.view(bool), np.s_[0:, 0:]
    painted = has_paint(frame.color, paint_color(frame.color[meant]))
    ranged = painted & (frame.depth_m > 0)
    if not (ranged & meant).any():
        return None
    heights_m = points_in(frame, everything, ranged)[:, 2]
    rise_m = np.abs(heights_m - np.median(heights_m[meant[ranged]]))
    painted[ranged] = rise_m < 3.5 * depth_noise_m(frame, frame.depth_m[ranged]) + size.diameter_m / 10  # No like box.
    labels = cv2.connectedComponents(painted.view(np.uint8), connectivity=4)[1].astype(np.intp)
    counts = np.bincount(labels[meant], minlength=2)
    return labels == counts[1:].argmax() + 1 if counts[1:].any() else None


def paint_color(colors: NDArray[np.uint8]) -> Array:
    """A vector whose direction is the hue and whose length is the saturation. Neither shade nor glare turns it."""
    first, second, level = _OPPONENTS @ colors[:: len(colors) // 300 + 1].T
    each = np.array((first, second), float) / (level + 1)
    colored = each[:, np.hypot(*each) > MIN_SATURATION]
    return np.asarray(np.median(colored, axis=1) if colored.size else np.zeros(2))


def has_paint(image: NDArray[np.uint8], color: Array) -> Mask:
    (x, y), saturation = color.tolist(), math.hypot(*color)
    if saturation < MIN_SATURATION:
        return np.zeros(image.shape[:2], bool)
    turned = np.array(((x, y, 0), (-y, x, 0), (0, 0, saturation**2 * FADED))) @ _OPPONENTS
    along, aside, least = cv2.split(cv2.transform(image.astype(np.float32), turned))
    return np.asarray((along > least) & (np.abs(aside) < math.tan(math.radians(HUE_DEG)) * along))


def _closed(mask: Mask, side_px: int) -> Mask:
    return cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, np.ones((side_px, side_px), np.uint8)).view(bool)


def _whole(frame: Frame, window: Window, part: Mask) -> Mask:
    mask = np.zeros(frame.depth_m.shape, bool)
    mask[window] = part
    return mask
