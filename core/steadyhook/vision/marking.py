"""A painted rectangle of known size: its plane from the depths in its mask, and its centre from the mask's outline."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.vision.camera import Frame
from steadyhook.vision.robust import solve_robustly
from steadyhook.vision.windows import Window, silhouette, window_of, window_over

Flags = NDArray[np.bool_]

SAMPLES = 1200
MIN_READINGS = 40
MAX_TILT_DEG = 35.0  # From the crane's deck.
FLATNESS = 0.002  # In its shorter side: planks, plates and camber.
OUTLINE_PX, SIDE_PX = 0.4, 0.25  # The error of one point of the outline, and that which a whole side shares.
MIN_SIDE = 0.15  # Of a side's length. Less of it may be the edge of something else.
INSET = 0.03  # In its shorter side: the standard deviation of the width of a border that the mask leaves out.
MAX_INSET = 0.06
MIN_ON_SIDES = 0.65  # Of the outline in plain view. Two sides of a patch of another size would fit.
MIN_WITHIN, MIN_FILLED = 0.75, 0.7  # Shares of the mask in the rectangle, and of the rectangle in view that is masked.


class NoMarking(Exception):
    """The message says why, in words for the operator."""


class Inset(NamedTuple):
    """How far the mask's outline lies within the rectangle's, on every side."""

    mean_m: float
    deviation_m: float


class Marking(NamedTuple):
    """Deck frame."""

    center_m: Array
    rotation: Array  # Columns are its x side, which is the one nearer to deck x, its y side and its normal.
    covariance: Array  # 6 × 6, of the centre and the normal, from this frame's noise alone.
    inset: Inset


class _Plane(NamedTuple):
    """The inverse depth along a ray (x, y, 1) is its product with `slopes`."""

    slopes: Array
    covariance: Array
    tolerance: float  # Of the inverse depth: a reading further off is on something else.


def fit_marking(
    frame: Frame,
    mask: Flags,
    sides_m: Sequence[float],
    noise: float,
    patch_px: float = 1.0,
    inset: Inset | None = None,
    is_whole: bool = True,
) -> Marking:
    """Raises `NoMarking`. `noise` is that of the inverse depth, which patches of `patch_px` a side share.

    Two sides that meet are enough. Unless the `inset` is known, the centre is then as uncertain as that is. A mask
    that `is_whole` must fill the rectangle, wherever that is in plain view.
    """
    if np.count_nonzero(mask) < MIN_READINGS:
        raise NoMarking("too little of the area is in view")
    window = window_of(mask, 4)
    plane = _fit_plane(
        _rays(frame, window), frame.depth_m[window], mask[window], noise, patch_px, FLATNESS * min(sides_m)
    )
    normal = -frame.pose.rotation @ plane.slopes / np.linalg.norm(plane.slopes)
    if normal[2] < math.cos(math.radians(MAX_TILT_DEG)):
        raise NoMarking(f"the selected surface leans more than {MAX_TILT_DEG:g}°, so it is not a deck")

    across = np.cross(normal, (1.0, 0.0, 0.0))
    across /= np.linalg.norm(across)
    axes = np.column_stack((np.cross(across, normal), across))
    places_m, outwards, pixel_m = _outline(frame, window, mask[window], plane, frame.pose.rotation.T @ axes)
    inset = inset or Inset(0.0, INSET * min(sides_m))
    (*place_m, yaw_rad, inset_m), doubt = _fit_sides(places_m, outwards, pixel_m, np.divide(sides_m, 2), inset)
    sight_m = axes @ place_m - normal / np.linalg.norm(plane.slopes)
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    rotation = np.column_stack((axes @ ((cos, -sin), (sin, cos)), normal))

    # An error in the plane slides the centre along the line of sight, and one in the outline along the plane.
    by_plane = np.vstack((-np.outer(sight_m, sight_m), (np.outer(normal, normal) - np.eye(3)) * -(sight_m @ normal)))
    by_plane = by_plane @ frame.pose.rotation
    covariance = by_plane @ plane.covariance @ by_plane.T
    covariance[:3, :3] += axes @ doubt[:2, :2] @ axes.T
    marking = Marking(frame.pose.position_m + sight_m, rotation, covariance, Inset(inset_m, math.sqrt(doubt[3, 3])))
    if not is_whole:
        return marking

    ends_m = corners_m(marking, [side_m - 2 * inset_m for side_m in sides_m])
    window = window_over(frame, ends_m, 0.0)
    within = silhouette(frame, ends_m, window)
    in_view = within & ~_covered(frame, window, plane) & (frame.depth_m[window] > 0)
    inside, filled = (np.count_nonzero(mask[window] & part) for part in (within, in_view))
    if inside < MIN_WITHIN * np.count_nonzero(mask) or filled < MIN_FILLED * np.count_nonzero(in_view):
        raise NoMarking("the selected patch does not have the shape of receptacle.area_m")
    return marking


def corners_m(marking: Marking, sides_m: Sequence[float]) -> Array:
    halves = np.array(((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)))
    return np.asarray(marking.center_m + (halves * sides_m) @ marking.rotation[:, :2].T)


def _rays(frame: Frame, window: Window) -> Array:
    rows, columns = np.ogrid[window]
    return frame.intrinsics.deproject(columns, rows, 1.0)


def _covered(frame: Frame, window: Window, plane: _Plane) -> Flags:
    """What something nearer hides, or comes close to hiding."""
    depth_m = frame.depth_m[window]
    nearer = (depth_m > 0) & (depth_m * (_rays(frame, window) @ plane.slopes + plane.tolerance) < 1)
    return cv2.dilate(cv2.morphologyEx(nearer.view(np.uint8), cv2.MORPH_OPEN, _square(2)), _square(7)) > 0


def _fit_plane(rays: Array, depth_m: Array, mask: Flags, noise: float, patch_px: float, flatness_m: float) -> _Plane:
    """A stereo camera's noise is even in the inverse depth, and a plane is linear in it."""
    stride = math.ceil(math.sqrt(np.count_nonzero(mask) / SAMPLES)) or 1
    chosen = (cv2.erode(mask.view(np.uint8), _square(3)).view(bool) & (depth_m > 0))[::stride, ::stride]
    rays, inverse = rays[::stride, ::stride][chosen], 1 / depth_m[::stride, ::stride][chosen].astype(float)
    if len(inverse) < MIN_READINGS:
        raise NoMarking("too little of the area has a depth")
    spread = math.hypot(noise, flatness_m * float(np.median(inverse)) ** 2)
    triples = np.random.default_rng(0).integers(len(inverse), size=(24, 3))
    guesses = np.linalg.solve(rays[triples] + 1e-9 * np.eye(3), inverse[triples][..., None])[..., 0]
    guess = guesses[np.minimum(np.abs(guesses @ rays[::4].T - inverse[::4]), 2 * spread).sum(axis=1).argmin()]
    misses = inverse - rays @ guess
    step, covariance, belief = solve_robustly(rays, misses, 1.0, 1e-9 * np.eye(3), (2 * spread, spread, spread))
    scatter = 1.48 * float(np.median(np.abs(misses - rays @ step)))
    if belief.mean() < 0.5 or scatter > 3 * spread:
        raise NoMarking("the selected surface is not flat")
    variance = max(scatter, noise) ** 2 * max(patch_px / stride, 1.0) ** 2
    return _Plane(guess + step, variance * covariance, 4 * max(spread, scatter))


def _outline(frame: Frame, window: Window, mask: Flags, plane: _Plane, axes: Array) -> tuple[Array, Array, float]:
    """Where the mask ends in plain view, and the way out, on the plane's two `axes`; and a pixel's size there."""
    filled = np.zeros(mask.shape, np.uint8)  # Scrapes and signs within it are no part of its outline.
    contours = cv2.findContours(mask.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    mask = cv2.drawContours(filled, contours, -1, (1,), cv2.FILLED) > 0
    blurred = cv2.GaussianBlur(mask.astype(np.float32), (7, 7), 1.5, borderType=cv2.BORDER_REPLICATE)
    slopes = [cv2.Sobel(blurred, -1, *order, borderType=cv2.BORDER_REPLICATE) for order in ((1, 0), (0, 1))]
    found, covered = [], _covered(frame, window, plane)
    for down, right in ((0, 1), (1, 0)):
        first, second = np.s_[: len(mask) - down, : mask.shape[1] - right], np.s_[down:, right:]
        rows, columns = np.nonzero((mask[first] != mask[second]) & ~covered[first])
        inwards = [slope[rows, columns] + slope[rows + down, columns + right] for slope in slopes]
        found.append((columns + right / 2 + window[1].start, rows + down / 2 + window[0].start, *inwards))
    columns, rows, to_right, to_bottom = np.concatenate(found, axis=1)
    if len(rows) < MIN_READINGS / 2:
        raise NoMarking("the area's edges are hidden or out of view")
    rays = frame.intrinsics.deproject(columns, rows, 1.0)
    depths_m = 1 / np.maximum(rays @ plane.slopes, 1e-6)
    # An edge and the lens lie in one plane, whose normal is square to the edge however the deck is seen.
    a, b = to_right * frame.intrinsics.fx, to_bottom * frame.intrinsics.fy
    outwards = -np.column_stack((a, b, -a * rays[:, 0] - b * rays[:, 1])) @ axes
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True) + 1e-12
    return (rays * depths_m[:, None]) @ axes, outwards, float(np.median(depths_m)) / frame.intrinsics.fx


def _fit_sides(places_m: Array, outwards: Array, pixel_m: float, half_m: Array, inset: Inset) -> tuple[Array, Array]:
    """The centre, the yaw and the inset, and their covariance. The way out at a point tells which side it is on."""
    headings = outwards @ (1, 1j)
    yaw_rad = float(np.angle(np.sum(headings**4))) / 4
    quarters = (np.angle(headings) - yaw_rad) / (math.pi / 2)
    square = np.abs(quarters - quarters.round()) < 0.3
    side, places = quarters[square].round().astype(int) % 4, places_m[square] @ (1, 1j)
    ways, reach_m = 1j**side, half_m[side % 2]

    turned, center, near_m = places * np.exp(-1j * yaw_rad), 0j, 2 * INSET * half_m.min() + pixel_m
    for axis, way in enumerate((1, 1j)):
        votes_m = ((turned - (reach_m - inset.mean_m) * ways) / way).real[side % 2 == axis]
        if not len(votes_m):
            raise NoMarking("only one edge of the area is in view")
        support = np.maximum(1 - ((votes_m[::3, None] - votes_m) / (3 * near_m)) ** 2, 0).sum(axis=1)
        center += way * votes_m[::3][support.argmax()]
    center, inset_m = center * np.exp(1j * yaw_rad), inset.mean_m

    weights = 1 / (OUTLINE_PX**2 + np.bincount(side, minlength=4)[side] * SIDE_PX**2) / pixel_m**2
    prior = np.diag((1e-3 / half_m.min() ** 2,) * 2 + (1e-3, inset.deviation_m**-2))
    for deviations_m in ((near_m, near_m / 2, near_m / 4 + pixel_m / 4), (pixel_m / 2,) * 2):
        normals = ways * np.exp(1j * yaw_rad)
        along = (places - center) / normals
        slopes = np.column_stack((normals.real, normals.imag, -along.imag, -np.ones(len(side))))
        misses_m = along.real - reach_m + inset.mean_m
        # The prior is about the stated inset, so that is where each round starts from, less what has been found.
        shifted_m = misses_m + inset_m - inset.mean_m
        on_side = np.abs(along.imag) < half_m[1 - side % 2]
        step, _, belief = solve_robustly(slopes, shifted_m, weights * on_side, prior, deviations_m)
        step, covariance, _ = solve_robustly(slopes, misses_m, weights * on_side * belief, prior, (math.inf,))
        center, yaw_rad, inset_m = center + complex(*step[:2]), yaw_rad + step[2], inset.mean_m + step[3]
    if np.count_nonzero(belief * on_side) < MIN_ON_SIDES * len(side):
        raise NoMarking("the selected patch does not have the outline of receptacle.area_m")
    seen_m = np.bincount(side, belief * on_side, minlength=4) * pixel_m
    if (np.maximum(seen_m[:2], seen_m[2:]) < MIN_SIDE * 2 * half_m[::-1]).any():
        raise NoMarking("too little of the area's edges is in view")
    if abs(inset_m) > MAX_INSET * 2 * half_m.min():
        raise NoMarking(f"the selected patch is {abs(2 * inset_m):.2f} m off the size of receptacle.area_m")
    return np.array((center.real, center.imag, yaw_rad, inset_m)), covariance


def _square(side_px: int) -> NDArray[np.uint8]:
    return np.ones((side_px, side_px), np.uint8)
