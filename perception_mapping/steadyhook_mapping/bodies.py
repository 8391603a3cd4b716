"""Where the crane and its load were when a frame was taken, so that they are not taken for something else."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array, from_vector
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.topics import TOPICS
from steadyhook_mapping.depth import Flags
from steadyhook_mapping.lip import Lip

MAX_GAP_S = 0.1  # A payload pose further than this from a frame says too little about it.
SWING_ACCELERATION_MPS2 = 5.0
MAX_DISTANCE_M = 1e4
BLOCK_ASIDE = 0.1  # Of the pennant: how far a block may hang from the straight line between the tip and the load.


class Rod(NamedTuple):
    start_m: Array
    end_m: Array
    radius_m: float

    def holds(self, points_m: Array, margin_m: Array | float = 0.0) -> Flags:
        along = self.end_m - self.start_m
        offsets = points_m - self.start_m
        offsets -= np.clip(offsets @ along / (along @ along + 1e-12), 0, 1)[:, None] * along
        return np.einsum("ij,ij->i", offsets, offsets) <= (self.radius_m + margin_m) ** 2


class SlungBox(NamedTuple):
    """A box, and the pyramid of its slings."""

    start_m: Array  # The centre of its underside.
    end_m: Array  # The hook.
    radius_m: float
    size_m: tuple[float, float, float]
    yaw_rad: float  # NaN if it is not known.

    def holds(self, points_m: Array, margin_m: Array | float = 0.0) -> Flags:
        (length_m, width_m, roof_m), hook_m = self.size_m, math.dist(self.start_m, self.end_m)
        x, y, z = Lip(self.start_m, (self.end_m - self.start_m) / hook_m).to_local(points_m).T
        share = np.minimum((hook_m - z) / (hook_m - roof_m), 1.0).clip(0)
        if math.isnan(self.yaw_rad):
            beside_m = np.hypot(x, y) - share * self.radius_m
        else:
            cos, sin = math.cos(self.yaw_rad), math.sin(self.yaw_rad)
            along_m, across_m = np.abs(cos * x + sin * y), np.abs(cos * y - sin * x)
            beside_m = np.maximum(along_m - share * length_m / 2, across_m - share * width_m / 2)
        return (beside_m <= margin_m) & (-z <= margin_m) & (z - hook_m <= margin_m)


class Load(NamedTuple):
    pipe: Rod | SlungBox  # From the bottom to the top.
    tether: Rod
    doubt_m: float  # How far either may be from there.


class PayloadHistory:
    """The recent `payload_pose` messages."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Array, float]] = deque(maxlen=128)  # Time, bottom and axis, deviation.
        self.yaw_rad = math.nan  # A box's newest. It turns slowly.

    def add(self, pose: Pose, now_s: float) -> None:
        sample_s = pose.header.sample_s
        if not (pose.header.valid and TOPICS["payload_pose"].is_fresh(sample_s, now_s) and len(pose.covariance) == 36):
            return
        state = np.array((from_vector(pose.position_m), from_vector(pose.axis)))
        variance = np.trace(np.reshape(pose.covariance, (6, 6))[:3, :3])
        if not (np.abs(state).max() < MAX_DISTANCE_M and 0 <= variance < math.inf):
            return
        if abs(np.linalg.norm(state[1]) - 1) > 0.01:
            return
        while self._samples and self._samples[-1][0] >= sample_s:
            self._samples.pop()
        self._samples.append((sample_s, state, math.sqrt(variance)))
        self.yaw_rad = pose.yaw_rad if pose.HasField("yaw_rad") and math.isfinite(pose.yaw_rad) else math.nan

    def at(self, sample_s: float) -> tuple[Array, Array, float] | None:
        """The bottom, the axis and how far off they may be, or None if no pose is near enough in time."""
        nearest = sorted(self._samples, key=lambda sample: abs(sample[0] - sample_s))[:2]
        if len(nearest) < 2:
            return None
        (first_s, first, deviation_m), (second_s, second, _) = nearest
        if abs(first_s - sample_s) > MAX_GAP_S or abs(second_s - sample_s) > 2 * MAX_GAP_S:
            return None
        bottom, axis = first + (second - first) * (sample_s - first_s) / (second_s - first_s)
        curve_m = SWING_ACCELERATION_MPS2 / 2 * abs((sample_s - first_s) * (sample_s - second_s))
        return bottom, axis / np.linalg.norm(axis), 2 * deviation_m + curve_m

    def newest_bottom_m(self, now_s: float) -> tuple[float, Array] | None:
        """With its sample time, unless it is stale."""
        if not (self._samples and TOPICS["payload_pose"].is_fresh(self._samples[-1][0], now_s)):
            return None
        sample_s, (bottom, _), _ = self._samples[-1]
        return sample_s, bottom


class Bodies:
    """The pedestal, every beam, the tether, any hook block and the payload at one instant."""

    def __init__(
        self, config: Config, joints: Array, payload: tuple[Array, Array, float] | None, yaw_rad: float = math.nan
    ) -> None:
        machine, tether_m = Machine.of(config.crane), joints.item(-1)
        self._config = config
        self._tip_m, radius_m = machine.tip_m(joints), config.crane.boom_diameter_m / 2
        self._structure = [Rod(np.array(start), np.array(end), radius_m) for start, end in machine.beams_m(joints)]
        if machine.range.turns:
            self._structure.append(Rod(np.zeros(3), np.array(machine.root_m), config.mapping.pedestal_radius_m))
        self._tether_m = tether_m if math.isfinite(tether_m) else config.crane.tether_max_m
        self.load: Load | None = None
        if payload is not None:
            bottom, axis, doubt_m = payload
            top, radius = bottom + config.payload.length_m * axis, config.payload.diameter_m / 2
            # A payload that does not hang from this tether is something else that the other camera mistook for it.
            if not abs(np.linalg.norm(self._tip_m - top) - tether_m) > doubt_m + 4 * radius:
                size_m = config.payload.size_m
                body = SlungBox(bottom, top, radius, size_m, yaw_rad) if size_m else Rod(bottom, top, radius)
                self.load = Load(body, Rod(top, self._tip_m, 0.0), doubt_m)
                job = Job.of(config)
                # On a slack pennant the block hangs lower, by as much as the wire is longer than it need be.
                lengths_m = math.dist(self._tip_m, top), self._tether_m
                taut_m, slack_m = (job.block_m(self._tip_m.tolist(), top.tolist(), each) for each in lengths_m)
                if taut_m and slack_m:
                    reach_m = job.block_radius_m + BLOCK_ASIDE * config.crane.pennant_m + doubt_m
                    self._structure.append(Rod(np.array(taut_m), np.array(slack_m), reach_m))

    def may_hold(self, points_m: Array, margin_m: Array) -> Flags:
        """Which points may be on the crane or its load."""
        own = np.any([rod.holds(points_m, margin_m) for rod in self._structure], axis=0)
        if self.load is not None:
            margin_m = margin_m + self.load.doubt_m
            return own | self.load.pipe.holds(points_m, margin_m) | self.load.tether.holds(points_m, margin_m)
        offsets = points_m - self._tip_m
        distance = np.linalg.norm(offsets, axis=1)
        margin_m = margin_m + self._config.payload.diameter_m / 2
        below = -offsets[:, 2] + margin_m >= distance * math.cos(math.radians(self._config.mapping.swing_deg))
        return own | (below & (distance <= self._tether_m + self._config.payload.length_m + margin_m))
