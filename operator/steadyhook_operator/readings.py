"""The newest message of each topic, and how far it can be trusted."""

from dataclasses import dataclass, field
from typing import Any

from steadyhook.config import Config
from steadyhook.msg.system_pb2 import Health
from steadyhook.topics import TOPICS


@dataclass
class Readings:
    now_s: float | None = None
    newest: dict[str, Any] = field(default_factory=dict)
    health: dict[str, Health] = field(default_factory=dict)  # By process.
    vouched: set[str] = field(default_factory=set)  # The topics that have ever had a valid message.
    absent: frozenset[str] = frozenset({"deck_pose"})  # The topics that this rig does without.

    @classmethod
    def of(cls, config: Config) -> "Readings":
        absent = {"imu": {"deck_pose"}, "mru": {"imu_base"}, "poses": {"imu_base", "imu_boom"}}[config.sensors.base]
        return cls(absent=frozenset(absent if config.workspace.obstacles is None else {*absent, "deck_map"}))

    @property
    def base_topic(self) -> str:
        """The one that gives the deck's motion."""
        return "deck_pose" if "imu_base" in self.absent else "imu_base"

    def copy(self) -> "Readings":
        return Readings(self.now_s, dict(self.newest), dict(self.health), set(self.vouched), self.absent)

    def condition(self, topic: str, message: Any = None) -> str:
        """`none`, `stale`, `invalid` or `ok`, for `message` or else the topic's newest."""
        message = self.newest.get(topic) if message is None else message
        if message is None or self.now_s is None:
            return "none"
        if not TOPICS[topic].is_fresh(message.header.sample_s, self.now_s):
            return "stale"
        return "ok" if message.header.valid else "invalid"

    def fresh(self, topic: str) -> Any:
        """The newest message if it is recent and valid, or else None."""
        return self.newest[topic] if self.condition(topic) == "ok" else None

    def age_s(self, message: Any) -> float | None:
        return None if message is None or self.now_s is None else self.now_s - message.header.sample_s
