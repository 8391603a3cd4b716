"""The topic table. Sockets, staleness checks, recording and the topic reference in the docs derive from it."""

from dataclasses import dataclass

from google.protobuf.message import Message

from steadyhook.msg.common_pb2 import Header
from steadyhook.msg.control_pb2 import DriveCommand, DriveSetpoint, GncState
from steadyhook.msg.operator_pb2 import OperatorCommand
from steadyhook.msg.perception_pb2 import CameraView, DeckMap, FreeBox, Pose, Prompts
from steadyhook.msg.sensors_pb2 import CameraFrame, DeckPose, Imu, JointState
from steadyhook.msg.simulation_pb2 import Truth, Verdict
from steadyhook.msg.system_pb2 import Clock, Health, Progress, RecorderStatus, Trace

EVERY_NODE = "*"
CLOCK_TOLERANCE_S = 0.05  # How far ahead of a receiver's clock a sample time may be.


@dataclass(frozen=True)
class Topic:
    name: str
    type: type[Message]
    publisher: str  # The node that publishes it on a rig. In simulation `sim` takes over whichever are not run.
    rate_hz: float
    max_age_s: float  # From sample time. Older data counts as missing.
    recorded: bool = True
    local: bool = False  # Too large for the network: it stays on the computer that made it.

    @property
    def max_bytes(self) -> int:
        """Room for a 1080p frame with depth, or else for the largest deck map."""
        return 16 << 20 if self.local else 2 << 20

    def is_fresh(self, sample_s: float, now_s: float) -> bool:
        """False for old, future and non-finite sample times."""
        return -CLOCK_TOLERANCE_S <= now_s - sample_s <= self.max_age_s

    def is_deliverable(self, header: Header, now_s: float) -> bool:
        """False for a message that has outlived the greatest age on its way, as happens after a stall.

        One that was already too old when it was sent is aged from then, so that the node can name the cause.
        """
        sent_fresh = 0 <= header.publish_s - header.sample_s <= self.max_age_s
        return now_s - (header.sample_s if sent_fresh else header.publish_s) <= self.max_age_s


TOPICS = {
    topic.name: topic
    for topic in (
        Topic("imu_base", Imu, "imu", 200, 0.1),
        Topic("imu_boom", Imu, "imu", 200, 0.1),
        Topic("deck_pose", DeckPose, "imu", 100, 0.25),
        Topic("joints", JointState, "drives", 100, 0.15),
        Topic("boom_frame", CameraFrame, "boom_camera", 60, 0.25, recorded=False, local=True),
        Topic("tip_frame", CameraFrame, "tip_camera", 30, 0.5, recorded=False, local=True),
        Topic("payload_pose", Pose, "perception_payload", 60, 0.3),
        Topic("boom_view", CameraView, "perception_payload", 5, 1.0),
        Topic("target_pose", Pose, "perception_mapping", 30, 0.6),
        Topic("deck_map", DeckMap, "perception_mapping", 5, 1.5),
        Topic("free_box", FreeBox, "perception_mapping", 5, 1.5),
        Topic("tip_view", CameraView, "perception_mapping", 5, 1.0),
        Topic("operator_command", OperatorCommand, "operator", 50, 0.25),
        Topic("prompts", Prompts, "operator", 5, 1.0),
        Topic("drive_command", DriveCommand, "gnc", 30, 0.1),
        Topic("gnc_state", GncState, "gnc", 30, 0.25),
        Topic("drive_setpoint", DriveSetpoint, "guard", 200, 0.1),
        Topic("recorder_status", RecorderStatus, "recorder", 2, 2.0),
        Topic("health", Health, EVERY_NODE, 2, 2.0),
        Topic("trace", Trace, EVERY_NODE, 30, 2.0),
        Topic("progress", Progress, EVERY_NODE, 30, 2.0, recorded=False),
        Topic("clock", Clock, "sim", 200, 1.0, recorded=False),
        Topic("truth", Truth, "sim", 100, 1.0),
        Topic("verdict", Verdict, "sim", 2, 2.0),
        Topic("scripted_prompts", Prompts, "sim", 5, 1.0),
    )
}
