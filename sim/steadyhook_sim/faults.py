"""A scenario's `faults`, applied to what a node publishes."""

import math
from collections.abc import Sequence
from typing import Any

from google.protobuf.message import Message

from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine.kinds import TURNING
from steadyhook.msg.sensors_pb2 import DeckPose
from steadyhook.node import Envelope, Node
from steadyhook.scripted.cues import CueClock
from steadyhook.topics import TOPICS
from steadyhook_sim.scenario import Fault, Scenario
from steadyhook_sim.sensors.timing import SAME_INSTANT_S, DelayLine

SOURCES = {
    "payload_pose": "payload",
    "target_pose": "target",
    "imu_base": "imu",
    "deck_pose": "imu",
    "imu_boom": "imu",
    "joints": "joints",
    "operator_command": "operator",
}
JUMPS = {"payload": 0.1, "target": 0.1, "imu": 2.0, "joints": 5.0, "operator": 1.0}  # m, m, m/s², ° or cm, s.
DELAY_S = 0.3


def with_faults(node: Node, scenario: Scenario) -> Node:
    """`node` with the faults that affect what it publishes, or `node` itself when there are none.

    Other attributes, such as the simulator's `verdict`, can still be read from the result.
    """
    poses = scenario.sensing.kind == "poses"
    if node.name == "sim":
        topics = ["imu_base", "deck_pose", "imu_boom", "joints", *(("payload_pose", "target_pose") if poses else ())]
    else:
        topics = [topic for topic in SOURCES if TOPICS[topic].publisher == node.name]
    faults = [
        fault
        for fault in scenario.faults
        # With cameras, the simulator hides things in the images.
        if any(_affects(fault, topic) for topic in topics) and (poses or fault.kind != "hide")
    ]
    return _FaultyNode(node, faults) if faults else node


def _affects(fault: Fault, topic: str) -> bool:
    return fault.source in (SOURCES[topic], "imu_base" if topic == "deck_pose" else topic)


class Schedule(CueClock):
    """Says which faults are in force."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__()
        self._faults = faults

    @property
    def first_s(self) -> float:
        """When the first fault begins, as far as is known yet."""
        return min(map(self.begins_s, self._faults), default=math.inf)

    def active(self, now_s: float) -> list[Fault]:
        return [
            fault
            for fault in self._faults
            if 0 <= now_s + SAME_INSTANT_S - self.begins_s(fault) < (fault.for_s or math.inf)
        ]


class _FaultyNode:
    def __init__(self, node: Node, faults: Sequence[Fault]) -> None:
        self.name, self.period_s = node.name, node.period_s
        self.subscribes = tuple(dict.fromkeys((*node.subscribes, "gnc_state")))
        self._node = node
        self._schedule = Schedule(faults)
        self._before_freeze: dict[tuple[str, bool], Message] = {}
        self._late = DelayLine()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        for topic, message in inbox:
            if topic == "gnc_state":
                self._schedule.observe(message)
        active = self._schedule.active(now_s)
        outputs = self._late.release(now_s)
        for topic, message in self._node.step(now_s, [item for item in inbox if item.topic in self._node.subscribes]):
            if topic not in SOURCES:
                outputs.append(Envelope(topic, message))
                continue
            faults = [fault for fault in active if _affects(fault, topic)]
            envelope = Envelope(topic, self._corrupt(topic, message, faults))
            delays = [DELAY_S if fault.size is None else fault.size for fault in faults if fault.kind == "delay"]
            if any(fault.kind == "drop" for fault in faults):
                continue
            if delays:
                self._late.hold(envelope, now_s + sum(delays))
            else:
                outputs.append(envelope)
        return outputs

    def _corrupt(self, topic: str, original: Any, faults: Sequence[Fault]) -> Message:
        stream = (topic, topic == "joints" and bool(_boom_drives(original)))  # Polled axes come separately.
        if stream not in self._before_freeze or not any(fault.kind == "freeze" for fault in faults):
            self._before_freeze[stream] = original
        if not faults:
            return original
        message = type(original)()
        message.CopyFrom(self._before_freeze[stream])
        message.header.sample_s = original.header.sample_s
        for fault in faults:
            if fault.kind == "nan":
                _fill_with_nan(message)
            elif fault.kind == "jump":
                _jump(message, SOURCES[topic], JUMPS[SOURCES[topic]] if fault.size is None else fault.size)
            elif fault.kind == "hide":
                message = type(original)(problem=f"the {fault.source} is hidden")
                message.header.sample_s = original.header.sample_s
        return message


def _boom_drives(joints: Any) -> list[str]:
    return [field.name for field, _ in joints.position.ListFields() if field.name != "hoist"]


def _fill_with_nan(message: Message) -> None:
    """Every number but the header's, which goes on claiming fresh and valid content."""
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if isinstance(value, Message):
            if field.name != "header":
                _fill_with_nan(value)
        elif isinstance(value, float):
            setattr(message, field.name, math.nan)
        elif field.type == field.TYPE_DOUBLE:
            value[:] = [math.nan] * len(value)


def _jump(message: Any, source: str, size: float) -> None:
    if isinstance(message, DeckPose):  # The roll that turns so much of gravity along y.
        turn, half_rad = message.orientation, math.atan2(size, GRAVITY_MPS2) / 2
        w, x, y, z, cos, sin = turn.w, turn.x, turn.y, turn.z, math.cos(half_rad), math.sin(half_rad)
        turn.w, turn.x, turn.y, turn.z = w * cos - x * sin, x * cos + w * sin, y * cos + z * sin, z * cos - y * sin
    elif source == "imu":
        message.specific_force_mps2.y += size
    elif source == "joints":
        for name in _boom_drives(message):
            jump = math.radians(size) if name in TURNING else size / 100
            setattr(message.position, name, getattr(message.position, name) + jump)
    elif source == "operator":
        message.header.sample_s += size
        for word in ("request", "jog"):
            if message.HasField(word):
                getattr(message, word).issued_s += size
    else:
        message.position_m.y += size
