"""Short clips of a box and a landing area from the simulator's cameras, and how well perception follows them.

`measure("box" or "area", harsh, seeds, settings)` gives the figures of one row. `settings` can name another segmenter.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from steadyhook.arrays import from_vector
from steadyhook.node import Envelope
from steadyhook_mapping.node import MappingNode
from steadyhook_payload.node import PayloadNode
from steadyhook_sim.cameras.rehearsal import rehearse
from steadyhook_sim.scenario import load_scenario

# Seeds take turns. Nothing damps the swing, and the box starts clear of what the deck's motion reaches.
CLIPS = (
    ("supply-lift", ["deck.hs_m=1.5", "task.start_m=[18.0, 2.0, 3.5]"]),
    ("platform-lift", ["deck.hs_m=1.5", "task.start_m=[21.5, 2.0, 19.0]"]),
    ("supply-lift", ["deck.hs_m=1.5", "task.kind=lift_off"]),
    ("sea", ["task.kind=land", "task.start_m=[1.8, 0.2, 0.25]"]),
)
SUBJECTS = {"box": (PayloadNode, "boom", "payload_pose"), "area": (MappingNode, "tip", "target_pose")}
RATE_HZ, DURATION_S = 10, 2.5


@dataclass
class Figures:
    """Errors leave out the camera's own pose, which the boom's bend moves. Lengths are those of a full-size job."""

    frames: int = 0  # From the click on.
    ious: list = field(default_factory=list)  # Of the frames with a mask.
    errors: list = field(default_factory=list)  # Of each valid pose: the point, and the x and y of the axis.
    yaw_errors_rad: list = field(default_factory=list)
    normalised: list = field(default_factory=list)  # Squared, for each degree of freedom: of the point, of the axis.
    problems: Counter = field(default_factory=Counter)

    @property
    def iou(self):
        return float(np.mean(self.ious)) if self.ious else 0.0

    @property
    def lost(self):
        """The share of the frames without a valid pose."""
        return 1 - len(self.errors) / max(self.frames, 1)

    @property
    def position_m(self):
        return _rms(np.reshape(self.errors, (-1, 5))[:, :3])

    @property
    def tilt_deg(self):
        return math.degrees(_rms(np.reshape(self.errors, (-1, 5))[:, 3:]))

    @property
    def yaw_deg(self):
        return math.degrees(_rms(np.reshape(self.yaw_errors_rad, (-1, 1))))

    def __str__(self):
        point, axis = np.mean(self.normalised or [(math.nan, math.nan)], axis=0)
        return (
            f"IoU {self.iou:.2f}, lost {self.lost:.1%} of {self.frames}, {1000 * self.position_m:.0f} mm, "
            f"tilt {self.tilt_deg:.2f}°, yaw {self.yaw_deg:.2f}°, normalised errors {point:.2f} and {axis:.2f}"
        )


def measure(subject, harsh=False, seeds=range(4), settings=()):
    figures = Figures()
    for seed in seeds:
        name, own = CLIPS[seed % len(CLIPS)]
        camera = SUBJECTS[subject][1]
        usual = ["sensing.kind=cameras", f"duration_s={DURATION_S}", f"cameras.{camera}.rate_hz={RATE_HZ}"]
        # The covariance is that of a camera whose pose is known, as the errors are.
        exact = [f"cameras.{camera}.mounting_error_{unit}=0" for unit in ("m", "deg")]
        imagery = [f"sensing.imagery={'harsh' if harsh else 'clean'}"]
        _play(subject, *load_scenario(name, [*own, *usual, *exact, *imagery, *settings], seed), seed, figures)
    return figures


def _play(subject, scenario, config, seed, figures):
    kind, camera, topic = SUBJECTS[subject]
    node, sightings, goal_m = kind(config), [], scenario.task.start_m
    watcher, watch = node._watcher, node._watcher.step
    watcher.step = lambda *arguments: sightings.append(watch(*arguments)) or sightings[-1]
    for now_s, outputs, truths in rehearse(scenario, config, seed, lambda _: goal_m, (f"{camera}_frame",)):
        published = dict(node.step(now_s, [Envelope(name.removeprefix("scripted_"), each) for name, each in outputs]))
        sighting, truth = sightings.pop(), truths.get(f"{camera}_frame")
        if truth is None or not watcher.selections:
            continue
        figures.frames += 1
        if sighting.mask is not None:
            figures.ious.append((sighting.mask & truth.mask).sum() / (sighting.mask | truth.mask).sum())
        if (pose := published[topic]).header.valid:
            _score(pose, sighting.frame.pose, truth, subject, config, figures)
        else:
            figures.problems[pose.problem] += 1


def _score(pose, believed, truth, subject, config, figures):
    point_m, axis, yaw_rad = truth.lip_m, truth.lip_axis, truth.lip_yaw_rad
    if subject == "box":
        point_m, axis, yaw_rad = truth.bottom_m, (truth.top_m - truth.bottom_m) / config.payload.length_m, truth.yaw_rad
    turn = believed.rotation @ truth.pose.rotation.T
    heading = turn @ (math.cos(yaw_rad), math.sin(yaw_rad), 0.0)
    miss_m = from_vector(pose.position_m) - believed.to_deck(truth.pose.to_camera(point_m))
    lean = (from_vector(pose.axis) - turn @ axis)[:2]
    covariance = np.reshape(pose.covariance, (6, 6))
    parts = (miss_m, covariance[:3, :3]), (lean, covariance[3:5, 3:5])
    figures.normalised.append([error @ np.linalg.solve(spread, error) / len(error) for error, spread in parts])
    figures.errors.append([*miss_m * max(10 / config.scale, 1), *lean])
    figures.yaw_errors_rad.append(math.remainder(pose.yaw_rad - math.atan2(heading[1], heading[0]), math.pi))


def _rms(rows):
    return math.sqrt(np.mean(np.sum(rows**2, axis=1))) if len(rows) else math.nan
