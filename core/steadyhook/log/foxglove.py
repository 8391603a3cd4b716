"""The run in Foxglove's standard schemas, so that a log opens in the usual viewers with nothing of ours installed."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from foxglove_schemas_protobuf.Color_pb2 import Color
from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from foxglove_schemas_protobuf.FrameTransforms_pb2 import FrameTransforms
from foxglove_schemas_protobuf.LinePrimitive_pb2 import LinePrimitive
from foxglove_schemas_protobuf.Pose_pb2 import Pose
from foxglove_schemas_protobuf.SceneEntity_pb2 import SceneEntity
from foxglove_schemas_protobuf.SceneUpdate_pb2 import SceneUpdate
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from steadyhook.arrays import Array, from_joints, from_vector, to_vector
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Box, Joints, Vector3
from steadyhook.msg.control_pb2 import GncState
from steadyhook.node import Envelope
from steadyhook.structure import members, supports

PERIOD_NS = 60_000_000  # Smooth enough to watch, and small beside the data itself.
_STEEL, _ORANGE, _GREEN, _BLUE = (
    Color(r=r, g=g, b=b, a=1) for r, g, b in ((0.6, 0.6, 0.65), (0.9, 0.5, 0.1), (0.1, 0.6, 0.4), (0.2, 0.5, 0.9))
)
_YELLOW = Color(r=0.9, g=0.8, b=0.35, a=1)
_CAMERAS = {"boom_view": "boom", "tip_view": "tip"}
VIEWER_TYPES: dict[str, type[Message]] = {
    "foxglove/transforms": FrameTransforms,
    "foxglove/scene": SceneUpdate,
    **{f"foxglove/{camera}_image": CompressedImage for camera in _CAMERAS.values()},
}


class _Placed(NamedTuple):
    """The rotation is yaw about z, then pitch about y, then roll about x."""

    parent: str
    child: str
    at_m: Array
    rpy_rad: Array


class Viewer:
    """The frames are `world` (in simulation only), `deck`, one for each link, named after its drive, and `boom`, which
    is the last link's. The scene is what GNC believes, and in simulation any true platform."""

    def __init__(self, config: Config) -> None:
        self._job, self._machine = Job.of(config), Machine.of(config.crane)
        self._yaws_rad = {"payload_pose": 0.0, "target_pose": 0.0}
        self._structure: Sequence[Box] = ()
        self._due_ns = dict.fromkeys(("joints", "truth", "gnc_state"), 0)

    def show(self, envelope: Envelope, time_ns: int) -> Iterator[tuple[str, Message]]:
        """The viewer's topics and messages that follow from one of ours."""
        topic, message = envelope
        if topic in _CAMERAS and message.jpeg:
            camera = _CAMERAS[topic]
            image = CompressedImage(
                timestamp=_stamp(time_ns), frame_id=f"{camera}_camera", data=message.jpeg, format="jpeg"
            )
            yield f"foxglove/{camera}_image", image
        if topic in self._yaws_rad and message.header.valid and math.isfinite(message.yaw_rad):
            self._yaws_rad[topic] = message.yaw_rad
        if time_ns < self._due_ns.get(topic, math.inf) or not message.header.valid:
            return
        self._due_ns[topic] = time_ns + PERIOD_NS
        if topic == "joints":
            yield from _transforms(self._links(message.position), time_ns)
        elif topic == "truth":
            pose = from_vector(message.deck_position_m), from_vector(message.deck_rpy_rad)
            yield from _transforms([_Placed("world", "deck", *pose)], time_ns)
            self._structure = message.structure
        elif message.HasField("estimate"):
            yield "foxglove/scene", self._scene(message, time_ns)

    def _links(self, position: Joints) -> list[_Placed]:
        names, placed = self._machine.names[:-1], []
        joints = from_joints(position, names)
        for link, parent, name, joint in zip(self._machine.chain.links, ("deck", *names), names, joints, strict=False):
            moved, still = np.zeros(3), np.zeros(3)
            moved[link.axis] = link.sign * joint
            shift_m, rpy_rad = (still, moved) if link.turns else (moved, still)
            placed.append(_Placed(parent, name, shift_m + link.offset_m, rpy_rad))
        return [*placed, _Placed(names[-1], "boom", np.zeros(3), np.zeros(3))]

    def _scene(self, state: GncState, time_ns: int) -> SceneUpdate:
        job, crane, estimate = self._job, self._job.crane, state.estimate
        scene = SceneUpdate()
        entity = scene.entities.add(id="crane", frame_id="deck", frame_locked=True, timestamp=_stamp(time_ns))
        thin_m = min(job.payload.diameter_m, crane.boom_diameter_m) / 8
        _line(entity, (estimate.tip_m, estimate.top_m), thin_m, _STEEL)
        if job.load.round:
            _line(entity, (estimate.top_m, estimate.bottom_m), job.load.size_m[0], _ORANGE)
        else:
            self._add_box(entity, estimate.bottom_m, estimate.top_m, thin_m)
        _line(entity, state.predicted_bottom_m, thin_m, _BLUE)
        tip_m, top_m = (from_vector(point).tolist() for point in (estimate.tip_m, estimate.top_m))
        if block_m := job.block_m(tip_m, top_m, estimate.position.hoist):
            size = dict.fromkeys("xyz", 2 * job.block_radius_m)
            entity.spheres.add(pose=_pose(*block_m), size=size, color=_STEEL)
        joints = from_joints(estimate.position, self._machine.names)
        for member in members(crane, joints.tolist()) if np.isfinite(joints).all() else supports(crane):
            _line(entity, map(to_vector, member[:2]), member.diameter_m, _YELLOW if member.is_beam else _STEEL)
        if estimate.HasField("target_m"):
            self._add_target(entity, estimate.target_m, thin_m)
        if self._structure:
            site = scene.entities.add(id="structure", frame_id="deck", frame_locked=True, timestamp=_stamp(time_ns))
            for box in self._structure:
                low_m, high_m = from_vector(box.min_m), from_vector(box.max_m)
                size = dict(zip("xyz", (high_m - low_m).tolist(), strict=True))
                site.cubes.add(pose=_pose(*((low_m + high_m) / 2).tolist()), size=size, color=_STEEL)
        return scene

    def _add_box(self, entity: SceneEntity, bottom: Vector3, top: Vector3, thin_m: float) -> None:
        """It is drawn level, under its slings."""
        shape, yaw_rad = self._job.load, self._yaws_rad["payload_pose"]
        height_m, size = shape.size_m[2], dict(zip("xyz", shape.size_m, strict=True))
        entity.cubes.add(pose=_pose(bottom.x, bottom.y, bottom.z + height_m / 2, yaw_rad), size=size, color=_ORANGE)
        for x, y in shape.outline((bottom.x, bottom.y), yaw_rad):
            _line(entity, (top, to_vector((x, y, bottom.z + height_m))), thin_m / 2, _STEEL)

    def _add_target(self, entity: SceneEntity, at: Vector3, thin_m: float) -> None:
        for (top_m, high_m), (bottom_m, low_m) in itertools.pairwise(self._job.funnel_m):
            pose, size = _pose(at.x, at.y, at.z + (low_m + high_m) / 2), {"x": 2 * top_m, "y": 2 * top_m}
            size["z"] = high_m - low_m
            entity.cylinders.add(pose=pose, size=size, top_scale=1, bottom_scale=bottom_m / top_m, color=_GREEN)
        if not self._job.target.round:
            corners = self._job.target.outline((at.x, at.y), self._yaws_rad["target_pose"])
            _line(entity, (to_vector((x, y, at.z)) for x, y in (*corners, corners[0])), thin_m, _GREEN)


def _pose(x: float, y: float, z: float, yaw_rad: float = 0.0) -> Pose:
    pose = Pose()
    pose.position.x, pose.position.y, pose.position.z = x, y, z
    pose.orientation.z, pose.orientation.w = math.sin(yaw_rad / 2), math.cos(yaw_rad / 2)
    return pose


def _stamp(time_ns: int) -> Timestamp:
    return Timestamp(seconds=time_ns // 10**9, nanos=time_ns % 10**9)


def _line(entity: SceneEntity, points: Iterable[Vector3], thickness_m: float, color: Color) -> None:
    line = entity.lines.add(type=LinePrimitive.LINE_STRIP, thickness=thickness_m, color=color)
    line.pose.orientation.w = 1
    for point in points:
        line.points.add(x=point.x, y=point.y, z=point.z)


def _transforms(frames: Sequence[_Placed], time_ns: int) -> Iterator[tuple[str, Message]]:
    """There are none if a value is not finite."""
    if not np.isfinite([frame[2:] for frame in frames]).all():
        return
    transforms = FrameTransforms()
    for parent, child, at_m, rpy_rad in frames:
        (sr, cr), (sp, cp), (sy, cy) = ((math.sin(angle / 2), math.cos(angle / 2)) for angle in rpy_rad.tolist())
        transform = transforms.transforms.add(timestamp=_stamp(time_ns), parent_frame_id=parent, child_frame_id=child)
        transform.translation.x, transform.translation.y, transform.translation.z = at_m.tolist()
        transform.rotation.x = sr * cp * cy - cr * sp * sy
        transform.rotation.y = cr * sp * cy + sr * cp * sy
        transform.rotation.z = cr * cp * sy - sr * sp * cy
        transform.rotation.w = cr * cp * cy + sr * sp * sy
    yield "foxglove/transforms", transforms
