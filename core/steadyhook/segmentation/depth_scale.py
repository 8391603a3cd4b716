"""Corrects a depth camera's scale from the deck, which is the plane z = 0 by definition.

A stereo camera may read every depth 2% long or short. That moves a payload 1 m away by 20 mm, four times the clearance.
"""

import math
from collections import deque

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.machine import Machine
from steadyhook.vision.camera import Frame

LARGEST = 0.04  # A surface further than this share from where the deck should be is something else.
HINGE_DOUBT = 0.2  # Of the fall that a sagging boom gives the camera: a real one bends along its length.
SAMPLES = 4000
MIN_SAMPLES = 300
MAX_RANGE_HEIGHTS = 4.0  # Beyond this many times the camera's height, the deck is seen too flat to tell much.
TILT_DEG = 0.5  # How far the camera may be turned from where the encoders say: its mounting, and a boom that bends.
FIRST_FRAMES, THEN_EVERY_S = 10, 0.3
MEMORY = 60  # Measurements.


class DepthScale:
    """`gain` turns the camera's depths into true ones, and `error` is the standard deviation of what it leaves."""

    def __init__(self, config: Config, camera: Camera) -> None:
        machine = Machine.of(config.crane)
        self._pivot_m, self._overhangs = np.array(machine.root_m), machine.range.turns  # A bridge rests on both ends.
        self._mounting_rad = math.radians(camera.mounting_error_deg)
        self._stated, self._height_error_m = config.mapping.depth_scale_error, config.mapping.deck_height_error_m
        self._noise_px = config.mapping.disparity_noise_px
        self._is_blind = config.receptacle.moves  # The deck in view may be the other vessel's.
        self.gain, self.error = 1.0, self._stated
        self._measured: deque[tuple[float, float]] = deque(maxlen=MEMORY)  # Gain less 1, and its variance.
        self._offered, self._tried_s = 0, -math.inf

    def learn(self, frame: Frame) -> None:
        """From a located frame whose depths have been multiplied by `gain`."""
        self._offered += 1
        if self._is_blind or (self._offered > FIRST_FRAMES and abs(frame.sample_s - self._tried_s) < THEN_EVERY_S):
            return
        self._tried_s = frame.sample_s
        if (found := self._fit_deck(frame)) is None:
            return
        self._measured.append(found)
        offsets, variances = np.transpose(self._measured)
        offset = float(np.median(offsets))
        # The heights are as wrong in every frame, so more frames do not shrink this. Views that disagree widen it.
        variance = float(np.median(variances) + (1.48 * np.median(np.abs(offsets - offset))) ** 2 / 4)
        # An error that is plainly there is believed, however small a one the configuration expects.
        prior = max(self._stated**2, offset**2 - 2 * variance)
        trust = prior / (prior + variance)
        self.gain, self.error = 1 + trust * offset, math.sqrt(trust * variance)

    def _fit_deck(self, frame: Frame) -> tuple[float, float] | None:
        """A plane's inverse depth is linear in the pixel, and a stereo camera's noise in it is the same everywhere."""
        height_m, rotation = float(frame.pose.position_m[2]), frame.pose.rotation
        if height_m <= 0:
            return None
        stride = max(round(math.sqrt(frame.depth_m.size / SAMPLES)), 1)
        depth_m = frame.depth_m[::stride, ::stride]
        rows, columns = np.nonzero(depth_m)
        rays = frame.intrinsics.deproject(columns * stride, rows * stride, 1.0) @ rotation.T
        # What the deck's inverse depth should be, and how it changes as the camera tilts each way.
        design: Array = np.column_stack((-rays[:, 2], rays[:, 0], rays[:, 1])) / height_m
        seen = self.gain / depth_m[rows, columns]
        noise = self._noise_px / (frame.intrinsics.fx * frame.baseline_m)
        near = (design[:, 0] > 1 / (MAX_RANGE_HEIGHTS * height_m)) & (
            np.abs(seen - design[:, 0]) < 1.5 * LARGEST * design[:, 0] + 2 * noise
        )
        if np.count_nonzero(near) < max(MIN_SAMPLES, 0.3 * np.count_nonzero(design[:, 0] > 0)):
            return None
        design, seen = design[near], seen[near]
        fit = np.array((np.median(seen / design[:, 0]), 0.0, 0.0))
        prior = np.diag((0.0, 1.0, 1.0)) / math.radians(TILT_DEG) ** 2
        for _ in range(4):
            miss = seen - design @ fit
            spread = max(1.48 * float(np.median(np.abs(miss))), noise / 4)
            weighted = design.T * (np.maximum(1 - (miss / (3.5 * spread)) ** 2, 0) ** 2 / spread**2)
            covariance = np.linalg.inv(weighted @ design + prior)
            fit = covariance @ weighted @ seen
        # A tilt beyond what the mounting explains is the boom's sag. That turns about the pivot, and lowers the camera.
        tilt, lever_m = fit[1:] / fit[0], self._overhangs * (frame.pose.position_m - self._pivot_m)[:2]
        sagged = max(1 - 2 * self._mounting_rad**2 / float(tilt @ tilt + 1e-12), 0.0)
        fall_m = sagged * float(tilt @ lever_m)
        offset = float(np.linalg.norm(fit)) * (1 - fall_m / height_m) - 1
        if spread > 3 * noise or abs(offset) > LARGEST:
            return None
        doubts_m = (self._height_error_m, HINGE_DOUBT * fall_m, sagged * self._mounting_rad * math.hypot(*lever_m))
        return offset, covariance[0, 0] + (math.hypot(*doubts_m) / height_m) ** 2
