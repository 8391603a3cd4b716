"""Drives behind ROS 2. They are given what the guard lets through, and nothing else."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from steadyhook.arrays import valid_header
from steadyhook.config.plc import typed_unit
from steadyhook.config.ros import Ros
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.ros import messages
from steadyhook.ros.dds import Writer
from steadyhook.topics import TOPICS
from steadyhook_drivers.axis import Axis
from steadyhook_drivers.drives import Drive
from steadyhook_drivers.ros.subscription import Subscription
from steadyhook_drivers.timing import Timer


class RosDrive(Drive):
    name = "ros"

    def __init__(self, settings: Ros, machine: Machine) -> None:
        assert settings.drives is not None
        joints, self._topic = settings.drives.joints, settings.drives.commands
        mapped = ((drive, joints[drive.name]) for drive in machine.drives if drive.name in joints)
        self._axes = {joint.name: Axis(drive, joint.sign, joint.zero * typed_unit(drive)) for drive, joint in mapped}
        self.axes = tuple(axis.name for axis in self._axes.values())
        self._heard = {name: Timer(TOPICS["joints"].max_age_s) for name in self._axes}
        self._passed: dict[tuple[str, ...], Timer] = {}  # For each set of drives that report together.
        kind = messages.JOINT_STATE
        self._states = Subscription(
            settings, settings.drives.states, kind, TOPICS["joints"], self._convert, shared=True
        )
        self._commands = Writer(settings, self._topic, kind, TOPICS["drive_setpoint"].max_age_s)

    @property
    def dropped(self) -> Counter[str]:
        return self._states.dropped

    def read(self, now_s: float) -> list[JointState]:
        readings = self._states.take(now_s)
        for name, axis in self._axes.items():
            for reading in readings:
                if reading.position.HasField(axis.name):  # type: ignore[arg-type]
                    self._heard[name].restart(min(reading.header.sample_s, now_s))
        silent = [name for name, timer in self._heard.items() if timer.expired(now_s)]
        self.problem = (
            self._states.problem
            or f"{self._states.name}: no fresh position of {' or '.join(silent)}" * bool(silent)
            or f"{self._topic}: nothing subscribes to it" * (not self._commands.subscribers)
        )
        return [reading for reading in readings if self._is_due(reading)]

    def command(self, now_s: float, rates: Mapping[str, float] | None) -> None:
        speeds = [
            axis.setpoint(rates[axis.name]) if rates and not self.problem else 0.0 for axis in self._axes.values()
        ]
        self._commands.write(messages.joint_state(now_s, list(self._axes), (), speeds))

    def close(self) -> None:
        self._commands.close()
        self._states.close()

    def _is_due(self, reading: JointState) -> bool:
        """A controller may publish ten times as often as GNC has use for, and more often than its encoders are read."""
        drives = tuple(field.name for field, _ in reading.position.ListFields())
        return self._passed.setdefault(drives, Timer(0.75 / TOPICS["joints"].rate_hz)).fires(reading.header.sample_s)

    def _convert(self, message: Any, sample_s: float) -> JointState | None:
        names, positions, speeds = message.name, message.position.tolist(), message.velocity.tolist()
        if not (ours := [name for name in names if name in self._axes]):
            return None
        if len(positions) != len(names) or len(speeds) not in (0, len(names)) or len(set(ours)) < len(ours):
            raise ValueError("its names, positions and velocities do not pair off")
        reading = JointState(header=valid_header(sample_s))
        for name in ours:
            index = names.index(name)
            # ros2_control sends NaN for what a joint does not measure.
            speed = speeds[index] if speeds and not math.isnan(speeds[index]) else None
            self._axes[name].fill(reading, positions[index], speed)
        return reading
