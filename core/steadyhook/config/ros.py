"""The `[devices.ros]` table: sensors and drives that are reached through ROS 2, and what is published to it."""

from ipaddress import IPv4Address
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, Strict, model_validator

from steadyhook.config.network import LOOPBACK, Host
from steadyhook.config.section import Number, Point, Section

SENSORS_OF_PROCESS = {
    "imu": ("imu_base", "imu_boom", "deck_pose"),
    "perception_payload": ("payload_pose",),
    "perception_mapping": ("target_pose",),
}
"""Each key of a sensor is also the topic that it becomes."""


def _ros_name(text: str) -> str:
    root, *parts = text.split("/")
    if root or len(text) > 200 or not parts or not all(part.isascii() and part.isidentifier() for part in parts):
        raise ValueError(f"should be a whole ROS name, such as /crane/imu, but is {text!r:.60}")
    return text


RosName = Annotated[str, AfterValidator(_ros_name)]
Word = Annotated[str, Field(pattern=r"^[!-~]{1,100}$")]


class RosImu(Section):
    topic: RosName
    """Of `sensor_msgs/Imu`."""
    mounting_deg: Point = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw of the message's axes, about the carrier's x, y and z in that order."""

    @property
    def kind(self) -> str:
        return "sensor_msgs/msg/Imu"


class RosPose(RosImu):
    type: Literal["PoseStamped", "PoseWithCovarianceStamped"] = "PoseStamped"
    """From `geometry_msgs`."""
    position_m: Point = (0.0, 0.0, 0.0)
    """Where the tracked point is on the carrier: from the deck's origin, the payload's bottom or the target's lip."""

    @property
    def kind(self) -> str:
        return f"geometry_msgs/msg/{self.type}"


class RosJoint(Section):
    name: Word
    """In `JointState`."""
    sign: Literal[1, -1] = 1
    """1 if the joint's position grows with the crane's own position of this drive."""
    zero: Number = 0.0
    """The crane's position where the joint reports 0, in degrees or metres."""


class RosDrives(Section):
    states: RosName
    """The topic of `sensor_msgs/JointState` on which they report."""
    commands: RosName
    """The topic of `sensor_msgs/JointState` on which they are given the guard's speeds."""
    joints: Annotated[dict[str, RosJoint], Field(min_length=1)]
    """By the names of the crane's drives, such as slew, luff and hoist."""
    has_watchdog: Annotated[bool, Strict()] = False
    """States that they stop by themselves within 0.2 s of the last command, and follow none that is older."""
    holds_load: Annotated[bool, Strict()] = False
    """States that the hoist's brake holds the greatest load when its drive stops, trips or loses power."""

    @model_validator(mode="after")
    def _check_names(self) -> "RosDrives":
        if len({joint.name for joint in self.joints.values()}) < len(self.joints):
            raise ValueError("joints must each have a name of their own")
        return self


class Ros(Section):
    domain_id: Annotated[int, Strict(), Field(ge=0, le=232)] = 0
    """The other nodes' `ROS_DOMAIN_ID`."""
    peers: Annotated[tuple[Host, ...], Field(min_length=1, max_length=16)] = (LOOPBACK,)
    """The computers that run them, all on one network. No other is sought or heard."""
    multicast: Annotated[bool, Strict()] = False
    """Seek them by multicast too."""
    namespace: RosName = "/steadyhook"
    """Of the state that is published."""
    deck_frame: Word = "deck"
    """The deck's `frame_id`."""
    imu_base: RosImu | None = None
    """On the crane's base."""
    imu_boom: RosImu | None = None
    """On the boom."""
    deck_pose: RosPose | None = None
    """The deck, in a frame that stands still with its z up."""
    payload_pose: RosPose | None = None
    """The payload, in the deck's frame or in that of `deck_pose`."""
    target_pose: RosPose | None = None
    """The receptacle or the landing area, likewise."""
    drives: RosDrives | None = None
    """Any of the drives."""

    def sensors(self, process: str) -> dict[str, RosImu]:
        """Those that a process reads, by key."""
        return {key: getattr(self, key) for key in SENSORS_OF_PROCESS.get(process, ()) if getattr(self, key)}

    @property
    def is_local(self) -> bool:
        return IPv4Address(self.peers[0]).is_loopback

    @model_validator(mode="after")
    def _check(self) -> "Ros":
        if any(IPv4Address(peer).is_loopback != self.is_local for peer in self.peers):
            raise ValueError("peers mixes loopback with a network, and DDS is run on only one of the two")
        if self.multicast and self.is_local:
            raise ValueError("multicast needs peers on a network")
        if self.imu_base and self.deck_pose:
            raise ValueError("give either imu_base or deck_pose")
        topics = {key: each.topic for process in SENSORS_OF_PROCESS for key, each in self.sensors(process).items()}
        if self.drives:
            topics |= {"drives.states": self.drives.states, "drives.commands": self.drives.commands}
        keys: dict[str, str] = {}
        for key, topic in topics.items():
            if topic == "/tf" or topic.startswith(f"{self.namespace}/"):
                raise ValueError(f"{key} is on {topic}, where the crane's own state is published")
            if keys.setdefault(topic, key) != key:
                raise ValueError(f"{keys[topic]} and {key} are both on {topic}")
        return self
