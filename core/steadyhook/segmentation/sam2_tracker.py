"""The paper's segmenter: SAM2, with its masks checked before they are believed or remembered.

An object of known size is shown to SAM2 in a window that follows it. That gives it more of SAM2's pixels than the whole
picture at 1024 px would, for a fraction of the work, and leaves most look-alikes out of view.
"""

import math
import time
from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np

from steadyhook.segmentation.body import Body
from steadyhook.segmentation.cpu_tracker import CpuTracker
from steadyhook.segmentation.gate import MaskGate
from steadyhook.segmentation.interface import Mask, Picture, Prompt, Rectangular, Size, share_covered
from steadyhook.segmentation.rectangular import track_for
from steadyhook.segmentation.trim import trim
from steadyhook.vision.camera import Frame
from steadyhook.vision.windows import Window

WINDOW_ROOM = 1.25  # The window's side, over the longest that the object can look.
MIN_WINDOW_PX = 96
CLICKS = 3
MIN_CLEAN = 0.85  # A mask of which the checks leave a smaller share is not remembered.
MIN_COVERED = 0.8  # Of a known mask, by SAM2's own outline of that object.

WHOLE = np.s_[0:, 0:]


class Model(Protocol):
    """`Sam2Model`, here or in another process."""

    @property
    def fallback(self) -> str: ...

    @property
    def ready(self) -> bool: ...

    def select(self, name: str, picture: Picture, prompt: Prompt | Mask) -> Mask: ...

    def follow(self, name: str, picture: Picture) -> Mask: ...

    def remember(self, name: str) -> None: ...


@dataclass
class _Object:
    gate: MaskGate
    size: Size | None
    body: Body | None  # As last seen. None for an object of unknown size.
    is_lost: bool = False


class Sam2Tracker:
    """A `Segmenter`. A refused mask stays out of the bank, so a lost object is looked for as it was last seen."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._objects: dict[str, _Object] = {}

    @property
    def fallback(self) -> str:
        """Why it runs on the CPU, or nothing."""
        return self._model.fallback

    @property
    def ready(self) -> bool:
        """False while it warms up."""
        return self._model.ready

    def time_frames(self, frame: Frame, prompt: Prompt, count: int, patience_s: float) -> list[float]:
        """Seconds for each of up to `count` frames of tracking, whatever the model makes of the picture."""
        self._model.select("", frame.color, prompt)
        self._model.follow("", frame.color)
        times_s: list[float] = []
        while len(times_s) < count and sum(times_s) < patience_s:
            started_s = time.perf_counter()
            self._model.follow("", frame.color)
            times_s.append(time.perf_counter() - started_s)
        return times_s

    def start(self, name: str, frame: Frame, prompt: Prompt, size: Size | None = None) -> Mask | None:
        self._objects.pop(name, None)
        if not prompt.clicks and prompt.box is None:
            return None
        # A click may mean a shadow on the object, the object, or it and its neighbour. Depth says which.
        if size and (surface := CpuTracker().start(name, frame, prompt, size)) is not None:
            return self.adopt(name, frame, surface, size)
        mask = self._model.select(name, frame.color, prompt)
        return self.adopt(name, frame, mask, size) if size else self._begin(name, frame, mask, None, None)

    def adopt(self, name: str, frame: Frame, mask: Mask, size: Size | None = None) -> Mask | None:
        self._objects.pop(name, None)
        if size is None:
            return self._begin(name, frame, self._model.select(name, frame.color, mask), None, None)
        if (known := trim(frame, mask, size)) is None:
            return None
        window = _window(frame, known.body, size, 0.0)
        if not known.mask[window].any():
            return None
        drawn = self._model.select(name, frame.color[window], _prompt_for(known.mask[window]))
        found = trim(frame, _pasted(drawn, window, frame), size, _reach(known.body, size, 0.0))
        if found is None or share_covered(known.mask, found.mask) < MIN_COVERED:
            found = known._replace(share=0.0)
        if found.share < MIN_CLEAN:
            self._model.select(name, frame.color[window], found.mask[window])
        return self._begin(name, frame, found.mask, size, found.body)

    def track(self, frame: Frame) -> dict[str, Mask | None]:
        return {name: self._follow(name, each, frame) for name, each in self._objects.items()}

    def _begin(self, name: str, frame: Frame, mask: Mask, size: Size | None, body: Body | None) -> Mask | None:
        try:
            self._objects[name] = _Object(MaskGate(frame, mask, size), size, body)
        except ValueError:
            return None
        return mask

    def _follow(self, name: str, known: _Object, frame: Frame) -> Mask | None:
        if known.size is None or known.body is None:
            mask, is_clean = known.gate.admit(frame, self._model.follow(name, frame.color)), True
        else:
            travel_m = known.gate.speed_mps * abs(frame.sample_s - known.gate.seen_s) / 2
            window = _window(frame, known.body, known.size, travel_m)
            drawn = _pasted(self._model.follow(name, frame.color[window]), window, frame)
            found = trim(frame, drawn, known.size, _reach(known.body, known.size, travel_m))
            if found and known.is_lost and isinstance(known.size, Rectangular):
                found = found if track_for(frame, found.mask, known.size) else None
            mask, is_clean = known.gate.admit(frame, found and found.mask), bool(found and found.share >= MIN_CLEAN)
            if found and mask is not None:
                known.body = found.body
        known.is_lost = mask is None
        if mask is not None and is_clean:
            self._model.remember(name)
        return mask


def _window(frame: Frame, body: Body, size: Size, travel_m: float) -> Window:
    """A square round the object, slid and cut to fit the picture."""
    center_m = frame.pose.to_camera(body.center_m)
    if center_m[2] < size.diameter_m:
        return WHOLE
    # Either end may be hidden, or missing from the mask.
    half_m = max(size.length_m - body.half_length_m, body.half_length_m) if body.turns else size.length_m / 2
    ends_m = frame.pose.to_camera(body.center_m + np.outer((-half_m, half_m), body.axis))
    ends = np.array(frame.intrinsics.project(np.maximum(ends_m, (-np.inf, -np.inf, center_m[2] / 2))))
    per_m = frame.intrinsics.fx / center_m[2]
    longest_px = max(math.hypot(*size) * per_m, float(np.ptp(ends, axis=1).max()))
    side = round(max(WINDOW_ROOM * longest_px + travel_m * per_m, MIN_WINDOW_PX))
    rows, columns = (
        slice(start := max(min(round(middle - side / 2), whole - side), 0), start + side)
        for middle, whole in zip(ends.mean(axis=1)[::-1], frame.depth_m.shape, strict=True)
    )
    return rows, columns


def _reach(body: Body, size: Size, travel_m: float) -> Body:
    """Where any part of the object may be, of which `body` may be just one end."""
    slack_m = size.diameter_m + 2 * travel_m
    half_m = max(size.length_m - body.half_length_m, body.half_length_m)
    return body._replace(half_length_m=half_m + slack_m, radius_m=body.radius_m + slack_m)


def _pasted(mask: Mask, window: Window, frame: Frame) -> Mask:
    whole = np.zeros(frame.depth_m.shape, bool)
    whole[window] = mask
    return whole


def _prompt_for(mask: Mask) -> Prompt:
    """Clicks well inside it, spread along its length. Unlike a box, they let SAM2 find what the mask lacks."""
    pixels = np.argwhere(mask)[:, ::-1]
    insets = cv2.distanceTransform(np.pad(mask, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1][mask]
    parts = np.array_split(np.argsort(pixels[:, np.ptp(pixels, axis=0).argmax()]), min(CLICKS, len(pixels)))
    return Prompt(tuple(tuple(pixels[part[insets[part].argmax()]].tolist()) for part in parts))
