"""SAM2's time for a frame beside that of Meta's fastest compiled predictor: 848×480, array in, mask out, a full bank.

Usage: python benchmarks/sam2_speed.py [--frames N] [--large-px N]. It needs an NVIDIA GPU, and minutes to compile.
Exits with 1 if a limit is missed. Without a GPU it measures nothing, unless `--on-cpu` asks for a trial of the script.
"""

import argparse
import sys
import time
from unittest import mock

import numpy as np
import torch
from _runs import report
from sam2.build_sam import build_sam2_video_predictor

from steadyhook.config.perception import Perception
from steadyhook.segmentation import Prompt
from steadyhook.segmentation.sam2_model import ARCHITECTURE, Sam2Model, half_precision
from steadyhook.segmentation.sam2_process import Sam2Process
from steadyhook.segmentation.sam2_weights import read_weights
from steadyhook_tools.commands.sam2 import fetch

DEVICE = "cuda" if torch.cuda.is_available() else "cpu"
WARM_FRAMES = 40 if DEVICE == "cuda" else 1  # The bank is full after 16, and Meta's predictor records graphs till then.
CLICK = (420, 240)


def picture(index):
    """A post that sways before a rough wall."""
    color = np.random.default_rng(index).integers(70, 110, (480, 848, 3), np.uint8)
    left = 405 + round(40 * np.sin(index / 10))
    color[90:390, left : left + 30] = 200, 190, 170
    return color


def our_masks(model, pictures):
    model.select("post", pictures[0], Prompt((CLICK,)))
    for each in pictures[1:]:
        mask = model.follow("post", each)
        model.remember("post")
        yield mask


class Uploads(list):
    """Pictures that go to the device, and are resized there, when Meta's predictor asks for them."""

    def __init__(self, pictures, image_px):
        super().__init__(pictures)
        self._size = image_px, image_px
        self._mean, self._std = 255 * torch.tensor(((0.485, 0.456, 0.406), (0.229, 0.224, 0.225)), device=DEVICE)

    def __getitem__(self, index):
        image = (torch.from_numpy(super().__getitem__(index)).to(DEVICE) - self._mean) / self._std
        return torch.nn.functional.interpolate(image.permute(2, 0, 1)[None], self._size, mode="bilinear")[0]


def metas_masks(checkpoint, image_px, pictures):
    """`vos_optimized` in the mode `reduce-overhead`. In its own, `max-autotune`, it compiles for over seven minutes."""
    compile_, half = torch.compile, half_precision(DEVICE)
    overrides = [f"++model.image_size={image_px}"]
    with mock.patch("torch.compile", lambda work, **keys: compile_(work, **keys | {"mode": "reduce-overhead"})):
        predictor = build_sam2_video_predictor(
            ARCHITECTURE, None, DEVICE, hydra_overrides_extra=overrides, vos_optimized=DEVICE == "cuda"
        )
    predictor.load_state_dict(read_weights(checkpoint))
    predictor.fill_hole_area = 0  # Ours does not do that either.
    with torch.inference_mode(), torch.autocast(DEVICE, half, enabled=bool(half)):
        video = Uploads(pictures, image_px), *pictures[0].shape[:2]
        with mock.patch("sam2.sam2_video_predictor.load_video_frames", return_value=video):
            state = predictor.init_state(None)
        predictor.add_new_points_or_box(state, 0, 0, points=[CLICK], labels=[1])
        for index, _, logits in predictor.propagate_in_video(state):
            if index:
                yield (logits[0, 0] > 0).cpu().numpy()
            torch.compiler.cudagraph_mark_step_begin()


def timed(name, masks):
    """The median milliseconds after warming up, and the last mask."""
    stamps_s, last = [], None
    for mask in masks:
        stamps_s.append(time.perf_counter())
        last = mask
    times_ms = 1000 * np.diff(stamps_s[WARM_FRAMES - 1 :])
    print(f"{name:<46} median {np.median(times_ms):7.2f} ms, p99 {np.percentile(times_ms, 99):7.2f}", flush=True)
    return np.median(times_ms), last


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=300 if DEVICE == "cuda" else 2)
    parser.add_argument("--large-px", type=int, default=1024, help="Meta's size")
    parser.add_argument("--on-cpu", action="store_true")
    arguments = parser.parse_args()
    if DEVICE == "cpu" and not arguments.on_cpu:
        print("unmeasured: torch finds no GPU")
        return 0
    print(torch.cuda.get_device_name() if DEVICE == "cuda" else "CPU", "with torch", torch.__version__)
    checkpoint, large_px, default_px = fetch(), arguments.large_px, Perception().sam2_image_px
    pictures, ours = [picture(index) for index in range(1 + WARM_FRAMES + arguments.frames)], {}
    for image_px in (default_px, large_px):
        model, started_s = Sam2Model(checkpoint, image_px), time.perf_counter()
        model.warm_up()
        print(f"warming up at {image_px} px took {time.perf_counter() - started_s:.0f} s")
        ours[image_px] = timed(f"ours, {image_px} px, {model.mode}", our_masks(model, pictures))
    timed(f"ours, {default_px} px, in its own process", our_masks(Sam2Process(checkpoint, default_px), pictures))
    metas_ms, theirs = timed(f"Meta's, {large_px} px", metas_masks(checkpoint, large_px, pictures))
    overlap = (ours[large_px][1] & theirs).sum() / (ours[large_px][1] | theirs).sum()
    passed = [report("same mask", f"IoU {overlap:.3f} in the last frame", overlap > 0.95)]
    for image_px, least in ((large_px, 1.4), (default_px, 2.0)):
        ratio = metas_ms / ours[image_px][0]
        text = f"{ratio:.2f} times as fast as Meta's at {large_px} px (at least {least:g} on a GPU)"
        passed.append(report(f"at {image_px} px", text, ratio >= least or DEVICE == "cpu"))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
