"""Frames with their truth from a run without a controller, for testing and measuring perception."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook_sim.cameras.sensors import CameraSensors, FrameTruth
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.shapes import Xyz

GAIN_PER_S = 0.8
RATE_SHARE = 0.25  # Of the drives' limits.


class Moment(NamedTuple):
    now_s: float
    outputs: list[Envelope]  # All that the simulator publishes, ready to be a perception node's inbox.
    truths: dict[str, FrameTruth]  # By topic, for the frames among `outputs`.


def rehearse(
    scenario: Scenario,
    config: Config,
    seed: int,
    goal_m: Callable[[float], Xyz] | None = None,
    topics: Sequence[str] = ("boom_frame", "tip_frame"),
) -> Iterator[Moment]:
    """Every step of the simulator for `scenario.duration_s`, with only the cameras of `topics` running.

    The drives ease towards where they would hang the payload's bottom at `goal_m(time)`: by default, the hover point.
    Nothing damps the swing or avoids anything.
    """
    x, y, lip = config.receptacle.position_m
    hover = (x, y, lip + config.task.hover_height_m)
    sensing = scenario.sensing.model_copy(update={"kind": "cameras"})
    node = SimNode(scenario.model_copy(update={"sensing": sensing}), config, seed)
    cameras = node.vision
    assert isinstance(cameras, CameraSensors)
    cameras.eyes = [eye for eye in cameras.eyes if eye.topic in topics]
    waiting = cameras.truths = {}
    limits = RATE_SHARE * config.crane.rate_limits
    try:
        for step in range(round(scenario.duration_s / node.period_s) + 1):
            now_s = step * node.period_s
            goal = Machine.of(config.crane).hanging_joints(goal_m(now_s) if goal_m else hover, config.payload.length_m)
            rates = (GAIN_PER_S * (goal - [drive.position for drive in node.plant.drives])).clip(-limits, limits)
            setpoint = DriveSetpoint(header=valid_header(now_s), rate=to_joints(rates, node.plant.machine.names))
            outputs = node.step(now_s, [Envelope("drive_setpoint", setpoint)])
            for _, message in outputs:
                message.header.publish_s = now_s
            frames = [(topic, message.header.sample_s) for topic, message in outputs if topic in topics]
            yield Moment(now_s, outputs, {frame[0]: waiting.pop(frame) for frame in frames})
    finally:
        node.close()
