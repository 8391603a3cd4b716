"""The space that a tracked object's visible surface takes up."""

import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.segmentation.interface import Mask, Size

UP = np.array((0.0, 0.0, 1.0))
ELONGATED = 2.3  # Length over diameter, from which a cloud shows its own axis.
MIN_POINTS = 10
SAMPLES = 400
WIDTHS = (0.4, 1.3)  # That an object may show, in diameters.
SLENDER = 0.22  # In diameters: the RMS radius of a cross-section that is too thin to be a stubby object's top.


class Body(NamedTuple):
    """A cylinder round a cloud of points. Deck frame."""

    center_m: Array
    axis: Array
    half_length_m: float
    radius_m: float
    turns: bool  # False for a stubby object, whose surface does not show its axis.

    def holds(self, points_m: Array, margin_m: float = 0.0) -> Mask:
        along, across_squared = self.coordinates(points_m)
        return (across_squared <= (self.radius_m + margin_m) ** 2) & (np.abs(along) <= self.half_length_m + margin_m)

    def corners_m(self, margin_m: float) -> Array:
        """Of a box, aligned with the deck, that holds it."""
        sideways = np.sqrt(np.maximum(1 - self.axis**2, 0))
        half = (self.half_length_m + margin_m) * np.abs(self.axis) + (self.radius_m + margin_m) * sideways
        return self.center_m + half * _CORNERS

    def centered_on(self, points_m: Array) -> "Body | None":
        """Moved sideways onto the bulk of a cloud, and turned with it if it is long. None if the cloud is sparse."""
        points = _sample(points_m)
        if len(points) < MIN_POINTS:
            return None
        offsets = points - self.center_m
        sideways = offsets - (offsets @ self.axis)[:, None] * self.axis
        body = self._replace(center_m=self.center_m + np.sort(sideways, axis=0)[len(points) // 2])
        for slack in (1.4, 1.1, 1.0):
            inside = points.compress(body.coordinates(points)[1] <= (slack * self.radius_m) ** 2, axis=0)
            if len(inside) < MIN_POINTS:
                return None
            middle = np.ones(len(inside)) @ inside / len(inside)
            axis = _long_axis(inside - middle) if self.turns else self.axis
            axis = body.axis if axis is None else axis
            body = body._replace(center_m=middle + ((self.center_m - middle) @ axis) * axis, axis=axis)
        return body

    def spanning(self, along_m: Array, length_m: float) -> "Body | None":
        """Slid and cut to the stretch of its axis, about `length_m` at most, that holds the most of these places."""
        if len(along_m) < MIN_POINTS:
            return None
        ordered = np.sort(along_m)
        starts = np.arange(0, len(ordered), math.ceil(len(ordered) / SAMPLES))
        ends = np.searchsorted(ordered, ordered[starts] + 1.1 * length_m, side="right")
        # What it holds already counts for more, or it would slide from a post's head down to the deck.
        totals = np.concatenate(([0], np.cumsum(np.where(np.abs(ordered) <= self.half_length_m, 4, 1))))
        best = int(np.argmax(totals[ends] - totals[starts]))
        low, high = float(ordered[starts[best]]), float(ordered[ends[best] - 1])
        return self._replace(center_m=self.center_m + (low + high) / 2 * self.axis, half_length_m=(high - low) / 2)

    def coordinates(self, points_m: Array) -> tuple[Array, Array]:
        """Each point's place along the axis, and the square of its distance from it."""
        offsets = points_m - self.center_m
        along = offsets @ self.axis
        return along, np.einsum("ij,ij->i", offsets, offsets) - along**2


def body_around(points_m: Array, size: Size, noise_m: float) -> Body | None:
    """The body of that size which holds most of a cloud. A stubby object is taken to stand upright."""
    # The half of a cylinder that faces the camera reaches 1.27 radii from its own centroid.
    radius_m = 0.65 * size.diameter_m + noise_m
    points = _sample(points_m)
    if len(points) < MIN_POINTS:
        return None
    start = Body(points.mean(axis=0), UP, math.inf, radius_m, is_elongated(size))
    if start.turns:
        starts, ends = points[np.random.default_rng(0).integers(len(points), size=(2, 64))]
        axes = (ends - starts + 1e-9) / np.linalg.norm(ends - starts + 1e-9, axis=1, keepdims=True)
        offsets = points - starts[:, None]
        across_squared = np.einsum("hij,hij->hi", offsets, offsets) - np.einsum("hij,hj->hi", offsets, axes) ** 2
        best = np.minimum(across_squared, radius_m**2).sum(axis=1).argmin()
        start, points = start._replace(axis=axes[best]), points[across_squared[best] < radius_m**2]
    body = start.centered_on(points)
    if body is None:
        return None
    along_m, across_squared = body.coordinates(points_m)
    return body.spanning(along_m[across_squared <= radius_m**2], size.length_m)


def has_width(points_m: Array, body: Body, size: Size, camera_m: Array, pixel_m: float) -> bool:
    """Whether a cloud round the body's axis is about as wide as the object."""
    if len(points_m) < MIN_POINTS:
        return False
    sideways = np.cross(body.axis, body.center_m - camera_m + 1e-9)
    width_m = math.sqrt(12) * float(np.std(points_m @ sideways) / np.linalg.norm(sideways))
    # A leaning pole is wide in one direction only.
    width_m = min(width_m, math.sqrt(12 * abs(np.linalg.eigvalsh(np.cov(points_m.T))[1])))
    return WIDTHS[0] * size.diameter_m < width_m < WIDTHS[1] * size.diameter_m + pixel_m / 2


def intruding(points_m: Array, size: Size) -> Mask:
    """Which points round an upright, stubby object are on something slender that hangs over it or reaches into it."""
    if len(points_m) < MIN_POINTS:
        return np.zeros(len(points_m), bool)
    level_m = points_m[:, :2] - points_m[0, :2]
    slabs = ((points_m[:, 2] - points_m[:, 2].min()) / (size.diameter_m / 6)).astype(np.intp)
    counts = np.bincount(slabs)
    x, y, squares = (np.bincount(slabs, each) / counts.clip(1) for each in (*level_m.T, np.sum(level_m**2, axis=1)))
    wide = np.flatnonzero((squares - x**2 - y**2 > (SLENDER * size.diameter_m) ** 2) & (counts > 0.1 * counts.max()))
    above = slabs > (wide[-1] if len(wide) else len(counts))
    if np.count_nonzero(above) < MIN_POINTS:
        return np.zeros(len(points_m), bool)
    foot = above & (slabs <= slabs[above].min() + 2)
    distances_m = np.linalg.norm(level_m - np.median(level_m[foot], axis=0), axis=1)
    under = distances_m < min(2 * float(np.median(distances_m[foot])), SLENDER * size.diameter_m)
    # It reaches down to the first gap. What lies beneath that is the object's own floor.
    gaps = np.flatnonzero(np.bincount(slabs[under], minlength=len(counts))[: slabs[above].min()] < 3)
    return above | (under & (slabs > (gaps[-1] if len(gaps) else -1)))


def is_elongated(size: Size) -> bool:
    return size.length_m > ELONGATED * size.diameter_m


def size_of(points_m: Array) -> Size:
    """A size for an object of which only this cloud is known. Some of its length may be hidden."""
    offsets = points_m - points_m.mean(axis=0)
    spans = np.ptp(np.percentile(offsets @ np.linalg.eigh(offsets.T @ offsets)[1], (1, 99), axis=0), axis=0)
    _, width, length = spans.tolist()
    return Size(1.3 * length, width if 1.3 * length > ELONGATED * width else length)


def _long_axis(offsets_m: Array) -> Array | None:
    """Of a centred cloud, or None if it has none."""
    spreads, axes = np.linalg.eigh(offsets_m.T @ offsets_m)
    return axes[:, 2] if spreads[2] > 3 * spreads[1] else None


def _sample(points_m: Array) -> Array:
    return points_m[:: math.ceil(len(points_m) / SAMPLES) or 1]


_CORNERS = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], float)
