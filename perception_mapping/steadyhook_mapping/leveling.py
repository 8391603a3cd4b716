"""Corrects the tip camera's tilt from the deck, which is the plane z = 0 by definition.

A tenth of a degree of mounting error moves a target 1.6 m away by 3 mm, more than all the depth noise does.

A boom that sags tilts the camera too, and that part is left in. It turns both cameras about the pivot, so it cancels
between the payload and the target, and to take it out of one would part them by more than the clearance.
"""

import math
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.vision.camera import CameraPose, Frame

TILES = 12  # Along each side of the deck in view.
DECK_BAND = 0.016  # In boom lengths: points this near z = 0, noise aside, may be on the deck. A sag of 0.6° is within.
MIN_TILES = 24
MIN_TILE_POINTS = 20
FIRST_FRAMES, THEN_EVERY = 5, 5  # The mounting does not change quickly.
MEMORY_FRAMES = 30
MAX_SURPRISE = 5.0  # In standard deviations of the mounting. A steeper plane is a ramp or a hatch, not an error.


class Leveler:
    """Estimates a small rotation δ, fixed in the camera's frame, from the slope that the deck seems to have."""

    def __init__(self, config: Config) -> None:
        self._mounting_rad = math.radians(config.cameras.tip.mounting_error_deg)
        self._slope_rad = math.radians(config.mapping.deck_slope_deg)
        crane, span_m = config.crane, Machine.of(config.crane).span_m
        self._band_m, self._sag_rad = DECK_BAND * span_m, 0.0
        if crane.boom_mode_hz:  # Of a level, uniform boom on a spring at its root.
            self._sag_rad = 1.5 * GRAVITY_MPS2 / (span_m * (math.tau * crane.boom_mode_hz) ** 2)
        self._offered = self._frames = 0
        self._information, self._evidence = np.zeros((3, 3)), np.zeros(3)
        self._turn_rad = np.zeros(3)
        self.covariance = self._mounting_rad**2 * np.eye(3)  # Of what is left of δ.

    def correct(self, frame: Frame) -> Frame:
        x, y, z = self._turn_rad
        turn = np.array(((1, -z, y), (z, 1, -x), (-y, x, 1)))
        return replace(frame, pose=CameraPose(frame.pose.rotation @ turn, frame.pose.position_m))

    def learn(self, pose: CameraPose, points_m: Array, sigmas_m: Array) -> None:
        """From the deck-frame points of a frame that `correct` returned, and their depth noise."""
        self._offered += 1
        if self._frames >= FIRST_FRAMES and self._offered % THEN_EVERY:
            return
        slope = _deck_slope(points_m, sigmas_m, self._band_m)
        if slope is None:
            return
        (dz_dx, dz_dy), variance = slope
        about_x_and_y = pose.rotation[:2]
        turn = np.array((-dz_dy, dz_dx)) + about_x_and_y @ self._turn_rad
        down = np.array((-pose.position_m[1], pose.position_m[0])) / (math.hypot(*pose.position_m[:2]) + 1e-9)
        # Without a data sheet, a downward tilt is the boom's as far as the mounting cannot explain it.
        sag_rad2 = max(self._sag_rad**2, max(float(turn @ down), 0.0) ** 2 - 2 * self._mounting_rad**2)
        doubt = (variance + self._slope_rad**2) * np.eye(2) + sag_rad2 * np.outer(down, down)
        if turn @ np.linalg.solve(doubt + self._mounting_rad**2 * np.eye(2), turn) > MAX_SURPRISE**2:
            return
        weighted = about_x_and_y.T @ np.linalg.inv(doubt)
        # A mean and not a sum: the deck's own slope is the same in every frame, so more frames do not shrink it.
        self._frames = min(self._frames + 1, MEMORY_FRAMES)
        self._information += (weighted @ about_x_and_y - self._information) / self._frames
        self._evidence += (weighted @ turn - self._evidence) / self._frames
        prior = self._mounting_rad**2
        self.covariance = prior * np.linalg.inv(np.eye(3) + prior * self._information)
        self._turn_rad = self.covariance @ self._evidence


def _deck_slope(points_m: Array, sigmas_m: Array, band_m: float) -> tuple[Array, float] | None:
    """dz/dx and dz/dy and their variance, from the means of tiles. Tiles that hold low clutter are dropped."""
    low = np.abs(points_m[:, 2]) < band_m + 2 * sigmas_m
    x, y, z = (each[low] for each in points_m.T)
    if len(z) < MIN_TILES * MIN_TILE_POINTS:
        return None
    along_x, along_y = (((each - each.min()) * (TILES / (np.ptp(each) + 1e-3))).astype(np.intp) for each in (x, y))
    tile = along_x * TILES + along_y
    counts = np.bincount(tile)
    full = counts >= max(MIN_TILE_POINTS, np.median(counts[counts > 0]) / 2)
    if full.sum() < MIN_TILES:
        return None
    x, y, z = (np.bincount(tile, each)[full] / counts[full] for each in (x, y, z))
    plane = np.column_stack((x, y, np.ones_like(x)))
    miss = z - np.median(z)
    for _ in range(4):
        spread = 1.48 * np.median(np.abs(miss)) + 1e-5
        level = np.abs(miss) < 2.5 * spread
        inverse = np.linalg.inv(plane[level].T @ plane[level] + 1e-9 * np.eye(3))
        fit = inverse @ plane[level].T @ z[level]
        miss = z - plane @ fit
    return fit[:2], float(spread**2 * max(inverse[0, 0], inverse[1, 1]))
