"""Follows the landing area: its marking is fitted afresh in each frame, and gates refuse what is doubtful."""

import math

import numpy as np

from steadyhook.config import Config
from steadyhook.vision.camera import Frame
from steadyhook.vision.marking import Inset, Marking, NoMarking, fit_marking
from steadyhook_mapping.cone import PoorFit
from steadyhook_mapping.depth import Flags, noise_per_m

MAX_DEVIATION = 0.04  # Of the centre in its worst direction, as a share of the shorter side.
INSET_DRIFT = 0.002  # In the shorter side, for each √s: a mask's outline changes with the light and the range.


class AreaMeter:
    """It remembers only how far within the marking the mask's outline lies, for when just two sides are in view."""

    def __init__(self, config: Config) -> None:
        assert config.receptacle.area_m
        self._config, self._sides_m = config, config.receptacle.area_m
        self._inset: Inset | None = None
        self._last: Marking | None = None
        self._last_s = -math.inf

    def measure(self, frame: Frame, mask: Flags) -> Marking:
        """Raises `PoorFit`."""
        mapping, side_m, elapsed_s = self._config.mapping, min(self._sides_m), abs(frame.sample_s - self._last_s)
        if inset := self._inset:
            drift_m = INSET_DRIFT * side_m * math.sqrt(min(elapsed_s, 100.0))
            inset = inset._replace(deviation_m=math.hypot(inset.deviation_m, drift_m))
        try:
            found = fit_marking(frame, mask, self._sides_m, noise_per_m(frame, mapping), mapping.noise_patch_px, inset)
        except NoMarking as problem:
            raise PoorFit(str(problem)) from None
        if (deviation_m := _deviation_m(found)) > MAX_DEVIATION * side_m:
            raise PoorFit(f"the part of the area in view places it only to {deviation_m * 1000:.0f} mm")
        if self._last is not None:
            jump_m = math.dist(found.center_m, self._last.center_m)
            if jump_m > 2 * mapping.target_speed_mps * elapsed_s + 4 * math.hypot(
                deviation_m, _deviation_m(self._last)
            ):
                raise PoorFit(f"the area seems to have jumped by {jump_m * 1000:.0f} mm")
        self._last, self._last_s, self._inset = found, frame.sample_s, found.inset
        return found


def _deviation_m(marking: Marking) -> float:
    return math.sqrt(np.linalg.eigvalsh(marking.covariance[:3, :3])[-1])
