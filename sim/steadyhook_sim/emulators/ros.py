"""The far side of ROS 2: nodes that publish a rig's sensors, and drives that follow its commands."""

import math
from typing import Any

import numpy as np

from steadyhook.arrays import Array, from_vector
from steadyhook.config.ros import SENSORS_OF_PROCESS, Ros
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook.ros import messages
from steadyhook.ros.dds import Reader, Writer
from steadyhook.ros.outgoing import as_body
from steadyhook.rotations import from_roll_pitch_yaw

WATCHDOG_S = 0.2
SENSOR_DEPTH = 5  # ROS's own, for sensor data.


class RosEmulator:
    """`settings` are the truth about the nodes. The deck is tracked in a world, and the rest in the deck's frame."""

    def __init__(self, settings: Ros, machine: Machine) -> None:
        if not settings.is_local:
            raise ValueError("the emulated ROS nodes run only on loopback")
        self.cut = False  # Nothing passes to or from the drives.
        self._settings, drives = settings, settings.drives
        self._sensors: dict[str, Any] = {}
        for process in SENSORS_OF_PROCESS:
            self._sensors |= settings.sensors(process)
        self._joints = drives.joints if drives else {}
        self.rates = dict.fromkeys(self._joints, 0.0)  # What they drive at, in the crane's own signs.
        self._units = {drive.name: math.radians(1) if drive.unit == "rad" else 1.0 for drive in machine.drives}
        self._writers = {
            key: Writer(settings, each.topic, each.kind, depth=SENSOR_DEPTH) for key, each in self._sensors.items()
        }
        if drives:
            self._writers["joints"] = Writer(settings, drives.states, messages.JOINT_STATE, depth=SENSOR_DEPTH)
        self._commands = Reader(settings, drives.commands, messages.JOINT_STATE) if drives else None
        self._commanded_s = -math.inf

    def measure(self, envelope: Envelope) -> None:
        """Publish it, if one of the nodes measures that."""
        topic, message = envelope
        if topic in self._writers and message.header.valid and not (self.cut and topic == "joints"):
            made = self._joint_state(message) if topic == "joints" else self._sensed(topic, message)
            if made is not None:
                self._writers[topic].write(made)

    def serve(self, now_s: float) -> None:
        for sample in self._commands.take() if self._commands else ():
            command = messages.decode(messages.JOINT_STATE, sample.data)
            if not self.cut:
                speeds = dict(zip(command.name, command.velocity.tolist(), strict=True))
                self.rates = {name: joint.sign * speeds[joint.name] for name, joint in self._joints.items()}
                self._commanded_s = messages.stamp_s(command)
        if now_s - self._commanded_s > WATCHDOG_S:
            self.rates = dict.fromkeys(self.rates, 0.0)

    def close(self) -> None:
        for writer in self._writers.values():
            writer.close()
        if self._commands:
            self._commands.close()

    def _joint_state(self, reading: JointState) -> Any:
        names, positions, speeds = [], [], []
        for name, joint in self._joints.items():
            names.append(joint.name)
            positions.append(joint.sign * (getattr(reading.position, name) - joint.zero * self._units[name]))
            speeds.append(joint.sign * getattr(reading.rate, name))
        return messages.joint_state(reading.header.sample_s, names, positions, speeds)

    def _sensed(self, topic: str, message: Any) -> Any:
        sensor, time_s, frame = self._sensors[topic], message.header.sample_s, self._settings.deck_frame
        mounting = from_roll_pitch_yaw(np.radians(sensor.mounting_deg))
        if sensor.kind == messages.IMU:
            felt = (from_vector(each) @ mounting for each in (message.specific_force_mps2, message.angular_rate_radps))
            return messages.imu(time_s, topic, *felt)
        covariance: Array = np.zeros((6, 6))
        if topic == "deck_pose":
            frame, axes = "world", messages.rotation(message.orientation)
            origin_m = from_vector(message.position_m) - axes @ from_vector(message.point_m)
        elif body := as_body(message):
            origin_m, axes, covariance = body  # type: ignore[assignment]
        else:
            return None
        tracked_m, stated = origin_m + axes @ sensor.position_m, sensor.kind == messages.POSE_WITH_COVARIANCE
        return messages.stamped_pose(time_s, frame, tracked_m, axes @ mounting, covariance if stated else None)
