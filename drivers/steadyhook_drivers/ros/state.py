"""The `ros` process: the crane's state, for ROS 2 to watch. It subscribes to nothing there."""

from collections.abc import Sequence

from steadyhook.config.ros import Ros
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.node import Envelope
from steadyhook.ros.dds import Participant, Writer
from steadyhook.ros.outgoing import STATE_TOPICS, Outgoing

DEPTH = 10  # ROS's default. Transforms of different frames follow each other on one topic.


class StateNode:
    name = "ros"
    period_s = 0.02
    subscribes: tuple[str, ...] = (*STATE_TOPICS, "payload_pose", "target_pose")

    def __init__(self, settings: Ros, machine: Machine) -> None:
        self.alarms: list[Alarm] = []
        self._settings, self._outgoing = settings, Outgoing(machine, settings)
        self._participant = Participant.join(settings)
        self._writers: dict[str, Writer] = {}

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        newest = {}  # Of each topic; and of the joints, from each device.
        for topic, message in inbox:
            if topic not in STATE_TOPICS:
                self._outgoing.note_yaw(topic, message)
            else:
                drives = [field.name for field, _ in message.position.ListFields()] if topic == "joints" else ()
                newest[(topic, *drives)] = Envelope(topic, message)
        for envelope in sorted(newest.values(), key=lambda each: each.message.header.sample_s):
            for name, message in self._outgoing.translate(envelope):
                if name not in self._writers:
                    self._writers[name] = Writer(self._settings, name, message.__msgtype__, depth=DEPTH)
                self._writers[name].write(message)
        return []

    def close(self) -> None:
        for writer in self._writers.values():
            writer.close()
        self._participant.leave()
