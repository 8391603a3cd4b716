"""The `perception_payload` node: boom camera frames in, the payload's pose out."""

from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.msg.common_pb2 import Alarm, Header
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.node import Envelope
from steadyhook.segmentation import Sighting, Watcher
from steadyhook.topics import TOPICS
from steadyhook_payload.box import BoxMeter
from steadyhook_payload.lines import NoFit
from steadyhook_payload.pose import payload_pose


class PayloadNode:
    """Publishes a pose for the newest frame of each step: a valid one, or an invalid one that says why."""

    name = "perception_payload"
    period_s = 0.005  # In lockstep, the most that a frame waits. A process steps as soon as one comes.

    def __init__(self, config: Config) -> None:
        self._config = config
        self._watcher = Watcher(config, "payload")
        self.subscribes = self._watcher.subscribes
        self.frame_period_s = 1 / config.cameras.boom.rate_hz
        self._box = BoxMeter(config) if config.payload.size_m else None
        self._spoke_s: float | None = None

    @property
    def alarms(self) -> list[Alarm]:
        return self._watcher.alarms

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        if self._spoke_s is None:
            self._spoke_s = now_s
        sighting = self._watcher.step(now_s, inbox)
        if sighting is None:
            if abs(now_s - self._spoke_s) < TOPICS["boom_frame"].max_age_s:
                return []
            sighting = Sighting(now_s, None, None, "no frames are coming from the boom camera")
        self._spoke_s = now_s
        return [Envelope("payload_pose", self._measure(sighting)), *self._watcher.views(now_s)]

    def _measure(self, sighting: Sighting) -> Pose:
        problem = sighting.problem
        if sighting.frame is not None and sighting.mask is not None:
            joints = self._watcher.joints.joints_at(sighting.sample_s)
            try:
                if self._box:
                    return self._box.pose(sighting.frame, sighting.mask, joints)
                return payload_pose(self._config, sighting.frame, sighting.mask, joints)
            except NoFit as failure:
                problem = str(failure)
        return Pose(header=Header(sample_s=sighting.sample_s), problem=problem)
