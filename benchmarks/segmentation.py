"""What perception publishes from one click, with SAM2 and without: overlap with the truth, share lost and pose error.

Usage: python benchmarks/segmentation.py [pipe] [receptacle] [box] [area] [hidden] [real] [sea] [--seeds N].
Exits with 1 if a limit is missed. By default SAM2 answers within each frame, as on a fast GPU, whatever it takes here.
Clips are of about two seconds at 10 Hz. The pipe and the receptacle are in the paper's camera modes.
`sea` is whole insertions with harsh imagery. On a CPU each takes minutes.
"""

import math
import sys
from dataclasses import dataclass, field

import _boxes
import cv2
import numpy as np
from _runs import DATA, option_parser, report

from steadyhook.arrays import from_vector
from steadyhook.config.perception import Perception
from steadyhook.node import Envelope
from steadyhook.segmentation import Prompt, make_segmenter
from steadyhook.vision.camera import CameraPose, Frame, Intrinsics
from steadyhook_mapping.node import MappingNode
from steadyhook_payload.node import PayloadNode
from steadyhook_sim.cameras.rehearsal import rehearse
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.commands.sam2 import fetch
from steadyhook_tools.simulation import simulate

STUDIES = ("pipe", "receptacle", "box", "area", "hidden", "real", "sea")
FIRST_SEED = 200
# Settings of `sea`, and where the pipe's bottom is taken. Seeds take turns. Nothing damps the swing.
SWINGING = ["deck.hs_m=1.5", "task.start_m=[1.7, 0.4, 0.7]"], None
OVER_THE_CONE = ["deck.hs_m=0.5", "task.start_m=[1.85, 0.02, 0.55]"], None
INTO_THE_TUBE = ["deck.hs_m=0.1", "task.start_m=[1.85, 0, 0.5]"], lambda time_s: (1.85, 0.0, 0.2)
CLIPS = SWINGING, OVER_THE_CONE, INTO_THE_TUBE
SUBJECTS = {"pipe": (PayloadNode, "boom", "payload_pose"), "receptacle": (MappingNode, "tip", "target_pose")}
HIDDEN = ["duration_s=3.2", 'faults=[{kind="hide", source="payload", at_s=0.8, for_s=1.8}]']
STAYED_M = 0.1
SHELF_BOXES = {"tissue box": (345, 255, 495, 385), "book": (165, 160, 315, 420), "packet": (350, 385, 535, 478)}


@dataclass
class Tally:
    """Errors leave out the camera's own pose."""

    frames: int = 0  # From the click on, with the object in view.
    ious: list = field(default_factory=list)
    errors_m: list = field(default_factory=list)
    hidden: int = 0
    hidden_but_tracked: int = 0
    alarmed: int = 0  # Clips.

    @property
    def iou(self):
        return float(np.mean(self.ious or [0]))

    @property
    def position_m(self):
        return math.sqrt(np.mean(np.square(self.errors_m or [math.nan])))

    def __str__(self):
        return (
            f"IoU {self.iou:.2f}, lost {1 - len(self.errors_m) / max(self.frames, 1):.1%} of {self.frames}, "
            f"{1000 * self.position_m:.1f} mm RMS, median {1000 * np.median(self.errors_m or [math.nan]):.1f}, "
            f"{self.alarmed} clips with the alarm"
        )


def measure(subject, seeds, settings, segmenters):
    """A tally for each of `segmenters`, which are lists of settings. All see the same frames."""
    kind, camera, topic = SUBJECTS[subject]
    tallies = [Tally() for _ in segmenters]
    for seed in seeds:
        own, goal = CLIPS[seed % len(CLIPS)]
        usual = ["sensing.kind=cameras", "sensing.profile=paper", f"cameras.{camera}.rate_hz=10", "duration_s=2.3"]
        loaded = [load_scenario("sea", [*usual, *own, *settings, *each], seed) for each in segmenters]
        moments = list(rehearse(*loaded[0], seed, goal, (f"{camera}_frame",)))
        for (_, config), tally in zip(loaded, tallies, strict=True):
            play(kind(config), moments, topic, tally)
    return tallies


def play(node, moments, topic, tally):
    watcher, watch, sightings, alarmed = node._watcher, node._watcher.step, [], False
    watcher.step = lambda *arguments: sightings.append(watch(*arguments)) or sightings[-1]
    for now_s, outputs, truths in moments:
        published = dict(node.step(now_s, [Envelope(name.removeprefix("scripted_"), each) for name, each in outputs]))
        sighting = sightings.pop()
        if not truths or not watcher.selections:
            continue
        (truth,), mask = truths.values(), sighting.mask
        alarmed |= any(alarm.code == "segmenter_strayed" for alarm in node.alarms)
        if not truth.mask.any():
            tally.hidden += 1
            tally.hidden_but_tracked += mask is not None
            continue
        tally.frames += 1
        if mask is not None:
            tally.ious.append((mask & truth.mask).sum() / (mask | truth.mask).sum())
        if (pose := published[topic]).header.valid:
            seen_m = truth.pose.to_deck(sighting.frame.pose.to_camera(from_vector(pose.position_m)))
            tally.errors_m.append(math.dist(seen_m, truth.bottom_m if topic == "payload_pose" else truth.lip_m))
    tally.alarmed += alarmed


def shelf_frames():
    """Fifteen real views, a second apart, with the poses that the robot's arm gave the camera."""
    folder = DATA / "shelf_sequence"
    blocks = (folder / "cam.info.txt").read_text().split("#")
    poses = [np.array(block.split()[-16:], float).reshape(4, 4) for block in blocks if "Camera-to-world" in block]
    for index, pose in enumerate(poses):
        color = cv2.cvtColor(cv2.imread(str(folder / f"frame-{index:06}.color.png")), cv2.COLOR_BGR2RGB)
        depth_m = cv2.imread(str(folder / f"frame-{index:06}.depth.png"), cv2.IMREAD_UNCHANGED) * np.float32(1e-4)
        lens = Intrinsics(615.195, 615.195, 298.443, 247.519)
        yield Frame(color, depth_m, lens, float(index), CameraPose(pose[:3, :3], pose[:3, 3]))


def follow_on_shelf(settings):
    """There are no true masks. The objects stand still, so each mask's points should stay where the first's were."""
    segmenter, (first, *later) = make_segmenter(settings), shelf_frames()
    masks = [{name: segmenter.start(name, first, Prompt(box=box)) for name, box in SHELF_BOXES.items()}]
    masks += [segmenter.track(frame) for frame in later]
    for name in SHELF_BOXES:
        seen = [(frame, each.get(name)) for frame, each in zip((first, *later), masks, strict=True)]
        middles_m = [np.median(f.pose.to_deck(f.points_m(mask)), axis=0) for f, mask in seen if mask is not None]
        yield name, len(middles_m), sum(math.dist(each, middles_m[0]) < STAYED_M for each in middles_m)


def main():
    parser = option_parser(__doc__, STUDIES)
    parser.add_argument("--image-px", type=int, default=Perception().sam2_image_px)
    parser.add_argument("--imagery", choices=("clean", "harsh"), help="by default both")
    parser.add_argument("--answer-s", type=float, default=0.005, help="the simulated time that SAM2 takes for a frame")
    arguments, passed = parser.parse_args(), []
    sam2 = Perception(sam2_checkpoint=fetch(), sam2_image_px=arguments.image_px)
    keys = [f'perception.sam2_checkpoint="{sam2.sam2_checkpoint}"', f"perception.sam2_image_px={sam2.sam2_image_px}"]
    segmenters = {"tracker": [], "SAM2": [*keys, f"sensing.segmentation_s={arguments.answer_s}"]}
    for study in arguments.studies or STUDIES:
        first = FIRST_SEED + arguments.first_seed
        seeds = range(first, first + (arguments.seeds or (6 if study == "pipe" else 3)))
        if study == "real" and not (DATA / "shelf_sequence").is_dir():
            print("real: skipped, since ../shared/data is not here")
        elif study == "real":
            for label, settings in (("tracker", Perception()), ("SAM2", sam2)):
                for name, count, stayed in follow_on_shelf(settings):
                    text = f"{name}: a mask in {count} of 15 views, in {stayed} within {STAYED_M:g} m of the first"
                    least = 12 if name == "book" else 15  # Three views show only the book's edge.
                    passed.append(report(f"real {label}", text, label != "SAM2" or stayed >= least))
        elif study == "sea":
            for seed in seeds:
                result = simulate("sea", seed, ["sensing.kind=cameras", "sensing.imagery=harsh", *segmenters["SAM2"]])
                text = f"inserted in {result.insertion_time_s:.1f} s" if result.insertion_time_s else result.reason
                passed.append(report(f"sea, seed {seed}", text, result.outcome == "inserted" and not result.unsafe))
        elif study == "hidden":
            tallies = measure("pipe", seeds, [*HIDDEN, "sensing.imagery=harsh"], segmenters.values())
            for label, tally in zip(segmenters, tallies, strict=True):
                text = f"{tally.hidden_but_tracked} of {tally.hidden} hidden frames shown as tracking; else {tally}"
                passed.append(report(f"hidden {label}", text, not tally.hidden_but_tracked))
        else:
            for imagery in [arguments.imagery] if arguments.imagery else ("clean", "harsh"):
                if study in SUBJECTS:
                    plain, helped = measure(study, seeds, [f"sensing.imagery={imagery}"], segmenters.values())
                else:
                    plain, helped = (_boxes.measure(study, imagery == "harsh", seeds, s) for s in segmenters.values())
                held = helped.iou >= 0.9 and helped.position_m <= plain.position_m
                report(f"{study} {imagery}", f"tracker: {plain}", True)
                passed.append(report("", f"SAM2:    {helped}", held or (study, imagery) != ("pipe", "harsh")))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
