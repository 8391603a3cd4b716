"""`poses` sensing: what perception would publish, made from the truth with noise and latency.

A camera sees a pose from where it really is. Perception places that camera by the encoders' angles at the picture's
stamp, so the boom's twist and a wrong stamp both move the pose.
"""

import math
from collections import deque
from collections.abc import Iterator
from operator import add

import numpy as np

from steadyhook.arrays import Array, valid_header
from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.machine import Machine
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS
from steadyhook_sim.plant import STEP_S, Plant
from steadyhook_sim.randomness import normal_rows, stream
from steadyhook_sim.scenario import Hardware, Scenario
from steadyhook_sim.sensors.deck_map import MapSensor
from steadyhook_sim.sensors.timing import SAME_INSTANT_S, DelayLine, Ticker
from steadyhook_sim.shapes import Xyz

LEAST_NOISE_M = 0.0002  # What a pose without noise claims, so that its covariance can be inverted.
JITTER = 0.05  # Standard deviation of the latency, as a share of it.
STRAGGLERS = 0.02  # The share of poses that take longer still, and may be overtaken.
STRAGGLER_DELAY = 0.7  # As a share of the latency.
WANDER_S = 1.0  # Correlation time of the wandering error, at the reference's size.


class PoseSensors:
    def __init__(self, scenario: Scenario, config: Config, seed: int) -> None:
        self._scenario, self._config = scenario, config
        cameras = config.cameras
        lengths_m = (config.payload.length_m, config.receptacle.lip_height_m)  # Of each axis, as it is measured.
        if config.payload.size_m and config.receptacle.area_m:
            lengths_m = (config.payload.diameter_m, min(config.receptacle.area_m))
        self._payload = _PoseSensor("payload_pose", cameras.boom, lengths_m[0], scenario, config, seed)
        self._target = _PoseSensor("target_pose", cameras.tip, lengths_m[1], scenario, config, seed)
        self._late = DelayLine()
        self._map_ticker = Ticker(TOPICS["deck_map"].rate_hz)
        self._map = MapSensor(scenario, config)

    def sample(self, plant: Plant) -> list[Envelope]:
        time_s, is_box = plant.time_s, self._config.payload.size_m is not None
        if self._payload.is_due(time_s):
            yaw_rad = plant.yaw_rad if is_box else None
            self._late.hold(*self._payload.measure(plant, plant.bottom_m, plant.axis, yaw_rad))
        if self._target.is_due(time_s):
            yaw_rad = plant.lip_yaw_rad if is_box else None
            self._late.hold(*self._target.measure(plant, plant.lip_m, plant.lip_axis, yaw_rad))
        self._payload.place(plant)
        self._target.place(plant)
        outputs = self._late.release(time_s)
        if self._config.workspace.obstacles is None and self._map_ticker.fires(time_s):
            outputs.append(Envelope("deck_map", self._map.sample(plant)))
        return outputs

    def close(self) -> None:
        """There is nothing to release."""


class _PoseSensor:
    """The axis is as noisy as a line through two measured points at the ends of the object."""

    def __init__(
        self, topic: str, camera: Camera, length_m: float, scenario: Scenario, config: Config, seed: int
    ) -> None:
        self._ticker = Ticker(camera.rate_hz)
        hardware = Hardware.draw(scenario.plant, config.crane, seed)
        self._stamp_error_s = hardware.stamp_error_s
        self._wander = _wander(hardware, camera.rate_hz, stream(seed, f"{topic} wander"))
        self._along_m, self._machine = float(camera.in_boom_frame(config.crane)[1][0]), Machine.of(config.crane)
        self._angles: deque[list[float]] = deque(maxlen=math.ceil(abs(hardware.stamp_error_s) / STEP_S) + 2)
        self._unplaced: deque[tuple[Pose, Array, Array]] = deque()  # With its position and axis as the camera saw them.
        self._topic, self._rides = topic, config.sensors.poses_from == "boom"
        per_metre = np.repeat((1.0, math.sqrt(2) / length_m), 3)
        noise_m = scenario.imperfect * scenario.sensing.noise_m
        self._noise = normal_rows(stream(seed, topic), noise_m * per_metre)
        covariance = np.diag((max(noise_m, LEAST_NOISE_M) * per_metre) ** 2)
        self._blank = Pose(header=valid_header(0.0), covariance=covariance.ravel().tolist())
        self._yaw_noise_rad = noise_m * per_metre.item(-1)
        self._latency_s = scenario.imperfect * scenario.sensing.latency_s
        self._rng = stream(seed, f"{topic} latency")

    def is_due(self, time_s: float) -> bool:
        return self._ticker.fires(time_s) and time_s + self._stamp_error_s >= 0

    def measure(self, plant: Plant, position_m: Xyz, axis: Xyz, yaw_rad: float | None = None) -> tuple[Envelope, float]:
        """The message, and when to publish it. `place` has finished it by then."""
        time_s = plant.time_s
        position_m = list(map(add, position_m, next(self._wander)))
        x, y, z, *seen_axis = map(add, (*position_m, *axis), next(self._noise))
        length = math.hypot(*seen_axis)
        pose = Pose()  # Filling one in is several times faster than passing messages to a constructor.
        pose.CopyFrom(self._blank)
        pose.header.sample_s = time_s + self._stamp_error_s
        _put(pose, (x, y, z), [part / length for part in seen_axis])
        if yaw_rad is not None:
            pose.yaw_rad = yaw_rad + self._rng.normal(0, self._yaw_noise_rad)
        if self._rides and (self._stamp_error_s or not plant.boom.follows_encoders):
            rotation, origin_m = plant.boom.frame(self._along_m)
            self._unplaced.append((pose, ((x, y, z) - origin_m) @ rotation, seen_axis @ rotation / length))
        share = self._rng.normal(1, JITTER) + STRAGGLER_DELAY * (self._rng.random() < STRAGGLERS)
        # Half a step early, so that publishing on the next step rounds to the nearest.
        return Envelope(self._topic, pose), max(time_s + share * self._latency_s - STEP_S / 2, pose.header.sample_s)

    def place(self, plant: Plant) -> None:
        """Called at every step. Moves each pose whose stamp has come to where the encoders put it."""
        self._angles.appendleft([drive.position for drive in plant.drives])
        while self._unplaced and (age_s := plant.time_s - self._unplaced[0][0].header.sample_s) >= -SAME_INSTANT_S:
            pose, position_m, axis = self._unplaced.popleft()
            steps, share = divmod(max(age_s, 0.0) / STEP_S, 1)
            newer, older = (self._angles[min(int(steps) + back, len(self._angles) - 1)] for back in (0, 1))
            joints = [a + share * (b - a) for a, b in zip(newer, older, strict=True)]
            rotation, root_m = self._machine.boom_frame(joints)
            _put(pose, (root_m + rotation @ position_m).tolist(), (rotation @ axis).tolist())


def _put(pose: Pose, position_m: Xyz, axis: Xyz) -> None:
    place, way = pose.position_m, pose.axis
    (place.x, place.y, place.z), (way.x, way.y, way.z) = position_m, axis


def _wander(hardware: Hardware, rate_hz: float, rng: np.random.Generator) -> Iterator[list[float]]:
    """First-order Gauss-Markov on each axis, picture by picture."""
    keep = math.exp(-1 / (rate_hz * WANDER_S * math.sqrt(hardware.size)))
    error = rng.normal(0, hardware.pose_wander_m, 3).tolist()
    for kicks in normal_rows(rng, [hardware.pose_wander_m * math.sqrt(1 - keep**2)] * 3):
        yield (error := [keep * part + kick for part, kick in zip(error, kicks, strict=True)])
