"""Our messages as ROS's. Frames and signs are the same on both sides: right-handed, with z up (REP 103 and 145)."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from steadyhook.arrays import Array, from_joints, from_vector
from steadyhook.config.ros import Ros
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Joints
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.msg.sensors_pb2 import DeckPose, Imu, JointState
from steadyhook.msg.simulation_pb2 import Truth
from steadyhook.node import Envelope
from steadyhook.ros import messages as ros
from steadyhook.rotations import from_roll_pitch_yaw

OK, WARN, ERROR = range(3)  # Of a `DiagnosticStatus`.
STATE_TOPICS = ("joints", "drive_setpoint", "gnc_state")
SENSOR_TOPICS = ("imu_base", "imu_boom", "deck_pose", "payload_pose", "target_pose", "truth")
UNKNOWN_TURN_RAD2 = math.pi**2 / 3  # The variance of an angle that may be anything.
_LEVEL = np.eye(3)


class Published(NamedTuple):
    topic: str
    message: Any


class Outgoing:
    """What is invalid or not finite has no counterpart: a ROS message cannot say so."""

    def __init__(self, machine: Machine, settings: Ros) -> None:
        self._machine, self._deck, self._namespace = machine, settings.deck_frame, settings.namespace
        self._links = [f"{name}_link" for name in machine.names[:-1]]
        self._positions, self._speeds = np.full((2, len(machine.names)), math.nan)
        self._yaws_rad = {"payload_pose": 0.0, "target_pose": 0.0}

    def translate(self, envelope: Envelope) -> Iterator[Published]:
        topic, message = envelope
        if not (message.header.valid and abs(time_s := message.header.sample_s) < 2**31):
            return
        if topic == "joints":
            yield from self._joints(time_s, message)
        elif topic == "drive_setpoint":
            yield from self._setpoints(time_s, message)
        elif topic == "gnc_state":
            yield from self._state(time_s, message)
        elif topic == "truth":
            yield from self._deck_in_world(time_s, message)
        elif topic == "deck_pose":
            yield from self._deck_pose(time_s, message)
        elif isinstance(message, Imu):
            yield from self._imu(time_s, topic, message)
        else:
            yield from self._pose(time_s, topic, message)

    def _own(self, name: str, message: Any) -> Published:
        return Published(f"{self._namespace}/{name}", message)

    def _drives(self, joints: Joints) -> Array:
        return from_joints(joints, self._machine.names)

    def _joints(self, time_s: float, reading: JointState) -> Iterator[Published]:
        """Each device reports its own drives, so the newest of each are put together."""
        machine, positions = self._machine, self._drives(reading.position)
        read = np.isfinite(positions)
        self._positions[read], self._speeds[read] = positions[read], self._drives(reading.rate)[read]
        if not np.isfinite(self._positions).all():
            return
        speeds = self._speeds if np.isfinite(self._speeds).all() else ()
        yield self._own("joint_states", ros.joint_state(time_s, machine.names, self._positions, speeds))
        transforms, parent, root_m = [], self._deck, np.zeros(3)
        axes: Array = _LEVEL
        for link, frame in zip(self._links, machine.chain.frames(self._positions.tolist()), strict=True):
            own_root_m = np.array(frame.origin_m)
            own_axes: Array = np.array(frame.axes).T
            transforms.append(_transform(time_s, parent, link, (own_root_m - root_m) @ axes, axes.T @ own_axes))
            parent, root_m, axes = link, own_root_m, own_axes
        transforms.append(_transform(time_s, parent, "tip", np.array(machine.chain.tip_offset_m), _LEVEL))
        yield Published("/tf", ros.make(ros.TRANSFORMS, transforms))

    def _setpoints(self, time_s: float, setpoint: DriveSetpoint) -> Iterator[Published]:
        if np.isfinite(speeds := self._drives(setpoint.rate)).all():
            yield self._own("setpoints", ros.joint_state(time_s, self._machine.names, (), speeds))

    def _state(self, time_s: float, state: GncState) -> Iterator[Published]:
        mode = next((name for name, number in GncState.Mode.items() if number == state.mode), str(state.mode)).lower()
        values = {"mode": mode} | {key: str(getattr(state, key)) for key in ("phase", "reason", "load")}
        values |= {key: str(getattr(state, key)).lower() for key in ("ready", "go", "barrier_m", "margin_m")}
        stopped = state.mode == GncState.EMERGENCY_STOP
        statuses = [_status(ERROR if stopped else WARN if state.alarms else OK, "crane", mode, values)]
        statuses += [_status(WARN, alarm.code, alarm.text, {"action": alarm.action}) for alarm in state.alarms]
        yield self._own("state", ros.make(ros.DIAGNOSTICS, ros.header(time_s), statuses))
        estimate, transforms = state.estimate, []
        bottom_m = from_vector(estimate.bottom_m)
        for name, field, axis in (
            ("payload", "bottom_m", from_vector(estimate.top_m) - bottom_m),
            ("target", "target_m", from_vector(estimate.target_axis)),
        ):
            at_m, axes = from_vector(getattr(estimate, field)), _upright(axis, self._yaws_rad[f"{name}_pose"])
            if estimate.HasField(field) and axes is not None and np.isfinite(at_m).all():  # type: ignore[arg-type]
                transforms.append(_transform(time_s, self._deck, f"{name}_estimate", at_m, axes))
        if transforms:
            yield Published("/tf", ros.make(ros.TRANSFORMS, transforms))

    def _deck_in_world(self, time_s: float, truth: Truth) -> Iterator[Published]:
        at_m, angles_rad = from_vector(truth.deck_position_m), from_vector(truth.deck_rpy_rad)
        if np.isfinite((at_m, angles_rad)).all():
            transform = _transform(time_s, "world", self._deck, at_m, from_roll_pitch_yaw(angles_rad))
            yield Published("/tf", ros.make(ros.TRANSFORMS, [transform]))

    def _imu(self, time_s: float, topic: str, sample: Imu) -> Iterator[Published]:
        force, rate = from_vector(sample.specific_force_mps2), from_vector(sample.angular_rate_radps)
        if np.isfinite((force, rate)).all():
            yield self._own(topic, ros.imu(time_s, self._deck if topic == "imu_base" else self._links[-1], force, rate))

    def note_yaw(self, topic: str, pose: Pose) -> None:
        """GNC's estimate has none, so a box and its area are turned as they were last seen."""
        if pose.header.valid and math.isfinite(pose.yaw_rad):
            self._yaws_rad[topic] = pose.yaw_rad

    def _pose(self, time_s: float, topic: str, pose: Pose) -> Iterator[Published]:
        self.note_yaw(topic, pose)
        if body := as_body(pose):
            yield self._own(topic, ros.stamped_pose(time_s, self._deck, *body))

    def _deck_pose(self, time_s: float, pose: DeckPose) -> Iterator[Published]:
        with suppress(ValueError):
            axes = ros.rotation(pose.orientation)
            if np.isfinite(origin_m := from_vector(pose.position_m) - axes @ from_vector(pose.point_m)).all():
                yield self._own("deck_pose", ros.stamped_pose(time_s, "sensor_world", origin_m, axes))


def as_body(pose: Pose) -> tuple[Array, Array, Array] | None:
    """Its position, its axes and ROS's covariance. None if it has no such numbers."""
    at_m, axes = from_vector(pose.position_m), _upright(from_vector(pose.axis), pose.yaw_rad)
    if axes is None or not np.isfinite((*at_m, *pose.covariance)).all():
        return None
    covariance = np.zeros((6, 6))  # Which to ROS means unknown.
    if len(pose.covariance) == 36:
        axis, to_turns = axes[:, 2], np.eye(6)
        to_turns[3:, 3:] = ros.cross_matrix(axis)  # A small turn is the axis × its change.
        covariance = to_turns @ np.reshape(pose.covariance, (6, 6)) @ to_turns.T
        about_axis = covariance[3:, 3:].trace() / 2 if pose.HasField("yaw_rad") else UNKNOWN_TURN_RAD2
        covariance[3:, 3:] += about_axis * np.outer(axis, axis)
    return at_m, axes, covariance


def _upright(axis: Array, yaw_rad: float) -> Array | None:
    """The axes of a body whose z is along this, and whose x has this heading. None if there is no such body."""
    if not (np.isfinite((*axis, yaw_rad)).all() and axis[2] > 1e-6):
        return None
    z = axis / np.linalg.norm(axis)
    x = -ros.cross_matrix(z) @ (-math.sin(yaw_rad), math.cos(yaw_rad), 0.0)
    x /= np.linalg.norm(x)
    return np.array((x, ros.cross_matrix(z) @ x, z)).T


def _transform(time_s: float, parent: str, child: str, at_m: Array, axes: Array) -> Any:
    transform = ros.make("geometry_msgs/msg/Transform", ros.vector(at_m), ros.quaternion(axes))
    return ros.make("geometry_msgs/msg/TransformStamped", ros.header(time_s, parent), child, transform)


def _status(level: int, name: str, text: str, values: dict[str, str]) -> Any:
    entries = [ros.make("diagnostic_msgs/msg/KeyValue", *entry) for entry in values.items()]
    return ros.make("diagnostic_msgs/msg/DiagnosticStatus", level, f"steadyhook: {name}", text, "crane", entries)
