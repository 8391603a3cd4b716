"""Times the configured segmenter on this computer."""

import time
from typing import NamedTuple

import numpy as np

from steadyhook.config.cameras import Camera
from steadyhook.config.perception import Perception
from steadyhook.segmentation.factory import make_segmenter
from steadyhook.segmentation.interface import Prompt
from steadyhook.segmentation.watcher import HISTORY_S
from steadyhook.vision.camera import Frame, Intrinsics

SLOWEST_S = HISTORY_S  # After this the frames that lead from an answer to the present are gone.
FRAMES = 10
PATIENCE_S = 10.0


class Trial(NamedTuple):
    name: str
    frame_s: float
    problem: str  # Why it is not running where it should.


def time_segmenter(settings: Perception, camera: Camera) -> Trial:
    """On a made-up frame of a post before a wall, of the camera's size. Raises `InputError` if it does not load."""
    segmenter, intrinsics = make_segmenter(settings), Intrinsics(*camera.intrinsics)
    color = np.full((camera.height, camera.width, 3), 90, np.uint8)
    depth_m = np.full((camera.height, camera.width), 3.0, np.float32)
    post = np.s_[camera.height // 5 : -camera.height // 5, camera.width * 12 // 25 : camera.width * 13 // 25]
    color[post], depth_m[post] = 200, 1.0
    prompt = Prompt(clicks=((intrinsics.cx, intrinsics.cy),))
    frame = Frame(color, depth_m, intrinsics, 0.0)
    if time_frames := getattr(segmenter, "time_frames", None):
        name, times_s = "SAM2", time_frames(frame, prompt, FRAMES, PATIENCE_S)
    else:
        name, times_s = "the CPU tracker", []
        segmenter.start("post", frame, prompt)
        for _ in range(FRAMES):
            started_s = time.perf_counter()
            segmenter.track(frame)
            times_s.append(time.perf_counter() - started_s)
    return Trial(name, min(times_s[-3:]), getattr(segmenter, "fallback", ""))
