"""A hard day on deck, laid over a rendered image: moving shadows, glare, motion blur and surfaces too plain to match.

It is worked out from each pixel's depth, since drawing shadows without a GPU takes fifteen times as long as the image.
The figures are our assumptions. None was measured on a real camera.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.machine import Machine
from steadyhook.vision.camera import CameraPose, Intrinsics
from steadyhook_sim.scenario.imagery import HARSH_SCALE_ERRORS

SHADE = 0.35  # The light that is left in a shadow.
SHADED = 0.35  # The share of the scene that is in the shadow of the ship's superstructure and rigging.
SHADOW_TEXELS = 256  # Over twice the crane's reach.
SHADOW_SPEED = 0.15  # Across the deck, in payload lengths a second at the reference size, besides what rolling adds.
GLARE_DEG = 9.0  # A surface that faces this near to halfway between sun and camera is burnt out.
STREAK_DEG = 10.0  # The same round the pipe, whose drawn finish spreads the glare along its length.
EXPOSURE_S = 0.012
HOLES_PLAIN, HOLES_DECK = 0.15, 0.04  # Shares of the pixels.
HOLE_DEG = 0.8  # Standard deviation of the blur that shapes them, which makes them about 2° across and up to 6° long.
HOLES_LAST_S = 0.3

Image = NDArray[np.float32]
Flags = NDArray[np.bool_]


class Instant(NamedTuple):
    """Deck frame."""

    time_s: float
    sunlight: Array  # The way that it travels, of length 1.
    beams_m: Array  # The ends of each.
    bottom_m: Array
    top_m: Array  # Of a box, its roof.


class Shadows:
    """What the ship casts on the crane's deck. Both cameras see the same."""

    def __init__(self, config: Config, rng: np.random.Generator) -> None:
        blobs, bands = (
            gaussian_filter(rng.standard_normal((SHADOW_TEXELS, SHADOW_TEXELS)), blur, mode="wrap")
            for blur in (10, (40, 2))
        )
        dark = [each > np.quantile(each, math.sqrt(1 - SHADED)) for each in (blobs, bands)]
        self._dark = (dark[0] | dark[1]).ravel()
        self._reach_m = Machine.of(config.crane).span_m + config.payload.length_m
        bearing, speed_mps = rng.uniform(0, math.tau), SHADOW_SPEED * config.payload.length_m / math.sqrt(config.scale)
        self._velocity_mps = speed_mps * np.array((math.cos(bearing), math.sin(bearing)))
        beams = len(Machine.of(config.crane).beams)
        self._radii_m = *[config.crane.boom_diameter_m / 2] * beams, config.payload.diameter_m / 2
        self._spared_m = [
            2 * radius_m for radius_m in self._radii_m
        ]  # Below each rod, so that it does not shade itself.
        if size_m := config.payload.size_m:
            self._radii_m, self._spared_m[-1] = (*self._radii_m[:-1], sum(size_m[:2]) / 4), size_m[2] / 10

    def fall_on(self, points_m: list[Image], instant: Instant) -> Flags:
        """Each point is carried along the sunlight to the deck, where the shadows are flat shapes."""
        slant = instant.sunlight[:2] / min(instant.sunlight[2], -0.1)
        x, y = (points_m[axis] - points_m[2] * np.float32(slant[axis]) for axis in (0, 1))
        # The casters stand a reach above the deck, so their shadows sweep as the ship rolls.
        drift_m = self._velocity_mps * instant.time_s + self._reach_m * slant
        row, column = (
            ((along + np.float32(by % (2 * self._reach_m))) * (SHADOW_TEXELS / 2 / self._reach_m) + 2**14).astype(int)
            & (SHADOW_TEXELS - 1)
            for along, by in zip((x, y), drift_m, strict=True)
        )
        dark = self._dark.take(row * SHADOW_TEXELS + column)
        rods = (*instant.beams_m, (instant.bottom_m, instant.top_m))
        for (start, end), radius_m, spared_m in zip(rods, self._radii_m, self._spared_m, strict=True):
            (x0, y0), (dx, dy) = ((each[:2] - each[2] * slant).tolist() for each in (start, end - start))
            share = (((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-9)).clip(0, 1)
            beneath = points_m[2] < float(start[2] - spared_m) + share * float(end[2] - start[2])
            dark |= beneath & ((x - x0 - share * dx) ** 2 + (y - y0 - share * dy) ** 2 < radius_m**2)
        return dark


class Harshness:
    """For one camera."""

    def __init__(self, config: Config, camera: Camera, shadows: Shadows, rng: np.random.Generator) -> None:
        self.depth_scale = 1 + rng.choice((-1, 1)) * rng.uniform(*HARSH_SCALE_ERRORS)
        self._shadows, self._rng, self._radius_m = shadows, rng, config.payload.diameter_m / 2
        self._range_m, self._is_round = camera.range_m, config.payload.size_m is None
        self._lens = lens = Intrinsics(*camera.intrinsics)
        self._right = ((np.arange(camera.width) - lens.cx) / lens.fx).astype(np.float32)
        self._down = ((np.arange(camera.height) - lens.cy) / lens.fy).astype(np.float32)[:, None]
        self._ray_lengths = np.sqrt(self._right**2 + self._down**2 + 1)
        field = rng.standard_normal((2 * camera.height, 2 * camera.width), np.float32)
        self._plainness = gaussian_filter(field, math.radians(HOLE_DEG) * lens.fx, mode="wrap")
        self._hole_levels = np.quantile(self._plainness, (HOLES_PLAIN, HOLES_DECK)).astype(np.float32)
        self._holes_at, self._holes_s = (0, 0), -math.inf
        self._last: tuple[CameraPose, Instant] | None = None

    def apply(
        self, color: NDArray[np.uint8], inverse_depth: Image, pose: CameraPose, instant: Instant
    ) -> tuple[NDArray[np.uint8], Image, Flags]:
        """The colour, the inverse depth as the camera would scale it, and the pixels that it cannot match."""
        rays = [a * self._right + (b * self._down + c) for a, b, c in pose.rotation.tolist()]
        points = [ray / inverse_depth + origin for ray, origin in zip(rays, pose.position_m.tolist(), strict=True)]
        sky = inverse_depth < 1 / (2 * self._range_m)
        dark = self._shadows.fall_on(points, instant) & ~sky
        glare = self._glare(inverse_depth, pose.rotation.T @ instant.sunlight)
        pipe = self._streak_pipe(glare, points, pose, instant)
        glare[dark | sky] = 0
        light = np.where(dark, np.float32(SHADE), np.float32(1))
        image = np.empty((3, *light.shape), np.float32)
        for plane, channel in zip(image, color.transpose(2, 0, 1), strict=True):
            np.minimum(channel * light + 255 * glare, 255, out=plane)
        lost = (glare > 0.7) | self._holes(np.abs(points[2]) > self._radius_m / 2, instant.time_s)
        if self._last:
            image = self._blur(image, lost, pipe, pose, instant)
        self._last = pose, instant
        color = np.ascontiguousarray(image.transpose(1, 2, 0), np.uint8)
        return color, inverse_depth / np.float32(self.depth_scale), lost

    def _glare(self, inverse_depth: Image, sunlight: Array) -> Image:
        """From 0 to 1. A plane's inverse depth is linear in the pixel, which gives each pixel's normal."""
        per_row, per_column = np.gradient(inverse_depth)
        nx, ny = per_column * np.float32(self._lens.fx), per_row * np.float32(self._lens.fy)
        nz = inverse_depth - nx * self._right - ny * self._down
        hx, hy, hz = (
            ray / self._ray_lengths + sun
            for ray, sun in zip((self._right, self._down, 1), sunlight.tolist(), strict=True)
        )
        lengths = (nx * nx + ny * ny + nz * nz) * (hx * hx + hy * hy + hz * hz)
        return _lobe((nx * hx + ny * hy + nz * hz) ** 2 / (lengths + 1e-30), GLARE_DEG)

    def _streak_pipe(self, glare: Image, points_m: list[Image], pose: CameraPose, instant: Instant) -> Flags:
        """Adds a pipe's glare, and returns the payload's pixels. A box's flat faces have theirs already."""
        ends, reach_m = np.array((instant.bottom_m, instant.top_m)), 1.1 * self._radius_m
        pipe = np.ones(glare.shape, bool)
        for along, low, high in zip(points_m, ends.min(axis=0) - reach_m, ends.max(axis=0) + reach_m, strict=True):
            pipe &= (along > float(low)) & (along < float(high))
        at = np.column_stack([along[pipe] for along in points_m])
        length_m = float(np.linalg.norm(ends[1] - ends[0]))
        axis = (ends[1] - ends[0]) / length_m
        across = np.eye(3) - np.outer(axis, axis)
        outwards, sight = (at - ends[0]) @ across, pose.position_m - at
        on = (np.linalg.norm(outwards, axis=1) < reach_m) & (np.abs((at - ends.mean(axis=0)) @ axis) < 0.501 * length_m)
        halfway = (sight / np.linalg.norm(sight, axis=1, keepdims=True) - instant.sunlight) @ across
        lengths = np.sum(outwards**2, axis=1) * np.sum(halfway**2, axis=1) + 1e-30
        streak = _lobe(np.sum(outwards * halfway, axis=1) ** 2 / lengths, STREAK_DEG)
        pipe[pipe] = on
        if self._is_round:
            glare[pipe] = streak[on]
        return pipe

    def _holes(self, plain: Flags, time_s: float) -> Flags:
        height, width = plain.shape
        if time_s - self._holes_s >= HOLES_LAST_S:
            self._holes_at, self._holes_s = (int(self._rng.integers(height)), int(self._rng.integers(width))), time_s
        row, column = self._holes_at
        return self._plainness[row : row + height, column : column + width] < np.where(plain, *self._hole_levels)

    def _blur(self, image: Image, lost: Flags, pipe: Flags, pose: CameraPose, instant: Instant) -> Image:
        """The scene smears as the camera turns, and the pipe by its own motion. Its smeared edges lose their depth."""
        assert self._last
        last_pose, last = self._last
        share = EXPOSURE_S / (instant.time_s - last.time_s)

        def travel_px(now_m: Array, before_m: Array) -> tuple[float, float]:
            both = np.array((pose.to_camera(now_m), last_pose.to_camera(before_m)))
            both[:, 2] = both[:, 2].clip(self._radius_m)
            columns, rows = self._lens.project(both)
            return share * abs(rows[0] - rows[1]), share * abs(columns[0] - columns[1])

        ahead_m = pose.to_deck(np.array((0.0, 0.0, pose.position_m[2])))
        blurred = _smear(image, travel_px(ahead_m, ahead_m))
        if not pipe.any():
            return blurred
        own_px = travel_px((instant.bottom_m + instant.top_m) / 2, (last.bottom_m + last.top_m) / 2)
        rows, columns = (
            slice(max(int(each.min() - by / 2) - 1, 0), int(each.max() + by / 2) + 3)
            for each, by in zip(np.nonzero(pipe), own_px, strict=True)
        )
        inside = pipe[rows, columns].astype(np.float32)
        cover = _smear(inside, own_px)
        behind = blurred[:, rows, columns]
        if (inside == 0).any():  # What the pipe hides is taken to be like what is round it.
            behind = np.where(inside > 0, behind[:, inside == 0].mean(axis=1)[:, None, None], behind)
        blurred[:, rows, columns] = _smear(image[:, rows, columns] * inside, own_px) + (1 - cover) * behind
        lost[rows, columns] |= (cover > 0.25) & (cover < 0.75)
        return blurred


def _lobe(cosine_squared: Image, width_deg: float) -> Image:
    """1 within `width_deg`, fading to 0 at twice that."""
    inner, outer = (math.cos(math.radians(degrees)) ** 2 for degrees in (width_deg, 2 * width_deg))
    return ((cosine_squared - outer) / (inner - outer)).clip(0, 1) ** 2


def _smear(image: Image, travel_px: tuple[float, float]) -> Image:
    """The mean while the last two axes slide this far, the middle of the exposure being the image given."""
    for axis, length_px in zip((-2, -1), travel_px, strict=True):
        if length_px < 0.2:
            continue
        offsets = np.linspace(-0.5, 0.5, 33) * min(length_px, 30)
        shifts = np.arange(math.floor(offsets[0]), math.ceil(offsets[-1]) + 1)
        weights = np.maximum(1 - np.abs(offsets[:, None] - shifts), 0).mean(axis=0)
        pixels = np.arange(image.shape[axis])
        layers = (image.take(pixels + shift, axis, mode="clip") for shift in shifts)
        image = sum(
            (layer * weight for layer, weight in zip(layers, weights.tolist(), strict=True)), np.zeros_like(image)
        )
    return image
