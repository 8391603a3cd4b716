"""The `perception_mapping` node: from the tip camera to the target's pose, the deck map and the free-space box."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from steadyhook.arrays import Array, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Alarm, Box, Header
from steadyhook.msg.perception_pb2 import DeckMap, FreeBox, Pose
from steadyhook.node import Envelope
from steadyhook.segmentation import Sighting, Watcher
from steadyhook.space.free_space import free_box
from steadyhook.topics import TOPICS
from steadyhook.vision.camera import Frame, UnusableFrame
from steadyhook.vision.marking import Marking
from steadyhook_mapping.area import AreaMeter
from steadyhook_mapping.bodies import Bodies, Load, PayloadHistory
from steadyhook_mapping.cone import ConeFit, PoorFit
from steadyhook_mapping.deck import DeckMapper, Found
from steadyhook_mapping.depth import coarse_stride, noise_per_m, surface_points
from steadyhook_mapping.leveling import Leveler
from steadyhook_mapping.lip import Lip
from steadyhook_mapping.target import TargetTracker
from steadyhook_mapping.uncertainty import target_pose

RATE_SPAN_S = 0.02
MIN_SURFACE = 0.05  # A frame with less of its picture on a surface is blank or corrupt, and is not mapped.


class MappingNode:
    name = "perception_mapping"
    period_s = 0.01  # In lockstep, the most that a frame waits. A process steps as soon as one comes.

    def __init__(self, config: Config) -> None:
        self._config = config
        self._watcher = Watcher(config, "target")
        self.subscribes: tuple[str, ...] = (*self._watcher.subscribes, "payload_pose")
        self.frame_period_s = 1 / config.cameras.tip.rate_hz
        self._payload = PayloadHistory()
        self._leveler = Leveler(config)
        self._tracker = TargetTracker(config)
        self._area_meter = AreaMeter(config) if config.receptacle.area_m else None
        self._area: Marking | None = None  # As the newest frame shows it.
        self._selections = 0
        self._deck = DeckMapper(config)
        self._found: Found | None = None
        self._mapped_s: float | None = None  # The newest frame in the map.
        self._map_slot: int | None = None

    @property
    def alarms(self) -> list[Alarm]:
        return self._watcher.alarms

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        for topic, message in inbox:
            if topic == "payload_pose":
                self._payload.add(message, now_s)
        sighting = self._watcher.step(now_s, inbox)
        outputs = [] if sighting is None else [Envelope("target_pose", self._process(sighting))]
        slot = math.floor(now_s * TOPICS["deck_map"].rate_hz)
        if slot != self._map_slot:
            self._map_slot = slot
            outputs += [Envelope("deck_map", self._map(now_s)), Envelope("free_box", self._free_box(now_s))]
        return outputs + self._watcher.views(now_s)

    def _process(self, sighting: Sighting) -> Pose:
        if sighting.frame is None:
            return _invalid(sighting.sample_s, sighting.problem)
        frame = self._leveler.correct(sighting.frame)
        joints, payload = self._watcher.joints.joints_at(frame.sample_s), self._payload
        bodies = Bodies(self._config, joints, payload.at(frame.sample_s), payload.yaw_rad)
        pose = (
            self._measure_area(frame, sighting)
            if self._area_meter
            else self._measure_target(frame, sighting, bodies.load)
        )
        # The allowance keeps a camera that runs at just the map's rate from losing every other frame to jitter.
        if self._mapped_s is None or not 0 <= frame.sample_s - self._mapped_s < 0.9 / self._config.mapping.update_hz:
            self._update_map(frame, bodies)
        return pose

    def _measure_target(self, frame: Frame, sighting: Sighting, load: Load | None) -> Pose:
        if self._selections != self._watcher.selections:
            self._selections, self._tracker = self._watcher.selections, TargetTracker(self._config)
        try:
            fit = self._tracker.update(frame, sighting.mask, load)
        except PoorFit as problem:
            return _invalid(frame.sample_s, sighting.problem or str(problem))
        self._found = Found(fit.lip, frame.sample_s)
        return target_pose(fit, frame, self._leveler.covariance, *self._drives(frame.sample_s), self._config)

    def _measure_area(self, frame: Frame, sighting: Sighting) -> Pose:
        if self._area_meter is None or self._selections != self._watcher.selections:
            self._selections, self._area_meter = self._watcher.selections, AreaMeter(self._config)
        self._area = None
        if sighting.mask is None:
            return _invalid(frame.sample_s, sighting.problem)
        try:
            area = self._area = self._area_meter.measure(frame, sighting.mask)
        except PoorFit as problem:
            return _invalid(frame.sample_s, str(problem))
        fit = ConeFit(Lip(area.center_m, area.rotation[:, 2]), area.covariance)
        pose = target_pose(fit, frame, self._leveler.covariance, *self._drives(frame.sample_s), self._config)
        pose.yaw_rad = math.atan2(area.rotation[1, 0], area.rotation[0, 0])
        return pose

    def _update_map(self, frame: Frame, bodies: Bodies) -> None:
        noise, stride = noise_per_m(frame, self._config.mapping), coarse_stride(frame)
        points, depths = surface_points(frame, noise, stride)
        if len(points) < MIN_SURFACE * frame.depth_m.size / stride**2:
            return
        sigmas = noise * depths**2
        if self._tracker.lip is None and not self._area_meter:
            self._recognise_receptacle(frame, points, bodies.load)
        self._deck.update(frame, points, sigmas, bodies, self._found, self._area)
        if not self._config.receptacle.moves:  # Or else the deck in view may be the other vessel's.
            self._leveler.learn(frame.pose, points, sigmas)
        self._mapped_s = frame.sample_s

    def _recognise_receptacle(self, frame: Frame, points_m: Array, load: Load | None) -> None:
        """Before it is selected, look for its shape near its configured position. This serves the map alone."""
        receptacle = self._config.receptacle
        hint = Lip(np.array(receptacle.position_m)) if self._found is None else self._found.lip
        distance, height = hint.to_profile(points_m)
        near = (distance < 1.5 * receptacle.cone_diameter_m) & (np.abs(height) < 1.5 * receptacle.cone_depth_m)
        for seed in (hint, self._tracker.seed_among(points_m[near], load)):
            if seed is not None:
                with suppress(PoorFit):
                    self._found = Found(self._tracker.locate(frame, seed, load).lip, frame.sample_s)
                    return

    def _drives(self, sample_s: float) -> tuple[Array, Array]:
        """Their positions, and their speeds, or their fastest if the joints do not reach far enough back."""
        joints = self._watcher.joints
        now = joints.joints_at(sample_s)
        try:
            return now, (now - joints.joints_at(sample_s - RATE_SPAN_S)) / RATE_SPAN_S
        except UnusableFrame:
            return now, Machine.of(self._config.crane).rates

    def _map(self, now_s: float) -> DeckMap:
        """It is as old as its newest frame, so a dead camera shows as a stale map. The first needs no frame."""
        return self._deck.heights.to_message(now_s if self._mapped_s is None else self._mapped_s)

    def _free_box(self, now_s: float) -> FreeBox:
        newest = self._payload.newest_bottom_m(now_s)
        if newest is None or (box := free_box(self._deck.heights, newest[1], self._config)) is None:
            return FreeBox(header=Header(sample_s=now_s))
        sample_s = newest[0] if self._mapped_s is None else min(newest[0], self._mapped_s)
        return FreeBox(header=valid_header(sample_s), box=Box(min_m=to_vector(box[0]), max_m=to_vector(box[1])))


def _invalid(sample_s: float, problem: str) -> Pose:
    return Pose(header=Header(sample_s=sample_s), problem=problem)
