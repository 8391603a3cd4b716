"""A ray-cast deck for the mapping tests: exact geometry, a noisy depth camera, and a `MappingNode` that watches it."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from steadyhook.arrays import to_joints, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.kinematics import boom_pivot, boom_rotation, boom_tip, hanging_joints
from steadyhook.msg.perception_pb2 import Pose, Prompts, Selection
from steadyhook.msg.sensors_pb2 import CameraFrame, JointState
from steadyhook.node import Envelope
from steadyhook.space.deck_map import HeightMap
from steadyhook_mapping.node import MappingNode

UP = np.array((0.0, 0.0, 1.0))
WALL_M = 0.004
LIGHT = {"width": 424, "height": 240, "rate_hz": 10.0}


def light_config(**tables):
    return Config.model_validate({"cameras": {"tip": LIGHT}} | tables)


def frustum(origin, rays, top, axis, length, top_radius, bottom_radius):
    """Depth to the side of a cut cone that hangs from `top`, from inside or outside."""
    flare = (top_radius - bottom_radius) / length
    start = origin - top
    height, climb = start @ axis, rays @ axis
    wide = top_radius + flare * height
    a = (rays * rays).sum(-1) - (1 + flare**2) * climb**2
    b = rays @ start - height * climb - wide * flare * climb
    root = np.sqrt(b * b - a * (start @ start - height**2 - wide**2))
    depths = np.array(((-b - root) / a, (-b + root) / a))
    heights = height + depths * climb
    return np.where((depths > 0) & (heights <= 0) & (heights >= -length), depths, np.inf).min(axis=0)


def ring(origin, rays, center, axis, inner, outer):
    depth = (center - origin) @ axis / (rays @ axis)
    distance = np.linalg.norm(origin + depth[..., None] * rays - center, axis=-1)
    return np.where((depth > 0) & (distance >= inner) & (distance <= outer), depth, np.inf)


def box(origin, rays, low, high):
    first, second = (low - origin) / rays, (high - origin) / rays
    enter, leave = np.minimum(first, second).max(axis=-1), np.maximum(first, second).min(axis=-1)
    return np.where((enter < leave) & (enter > 0), enter, np.inf)


@dataclass
class Scene:
    config: Config = field(default_factory=light_config)
    lip_m: tuple | None = (1.85, 0.0, 0.45)
    axis: tuple = (0.0, 0.0, 1.0)
    boxes: list = field(default_factory=list)  # Low and high corners.
    dark_boxes: list = field(default_factory=list)  # These give no depth.
    camera_turn_rad: tuple = (0.0, 0.0, 0.0)  # A mounting error, in the camera's frame.
    report_payload: bool = True
    seed: int = 0
    deck_m: float = 0.0

    def __post_init__(self):
        self.node = MappingNode(self.config)
        self.random = np.random.default_rng(self.seed)
        self.now_s = 0.0
        self.published = {}

    @property
    def heights(self):
        return HeightMap.from_message(self.published["deck_map"])

    def floor_at(self, x, y):
        heights = self.heights
        return heights.floor_m[heights.cells_under(np.array((x, y)), np.array((x, y)) + 1e-6)].max()

    def watch(self, bottom_m, frames=1, **options):
        """Hold the boom still over a hanging payload. Returns the last target pose."""
        return [self.step(self.inbox(bottom_m, **options)) for _ in range(frames)][-1]

    def step(self, inbox):
        self.published |= dict(self.node.step(self.now_s, inbox))
        self.now_s = round(self.now_s + 1 / self.config.cameras.tip.rate_hz, 9)
        return self.published.get("target_pose")

    def inbox(self, bottom_m, click_m=None, tip_offset_m=(0.0, 0.0, 0.0)):
        """The messages of one frame. `click_m` is a deck-frame point that the operator clicks on."""
        config, bottom = self.config, np.array(bottom_m, float)
        joints = hanging_joints(config.crane, config.payload, bottom + tip_offset_m)
        tip, top = boom_tip(config.crane, *joints[:2]), bottom + config.payload.length_m * UP
        joints[2] = np.linalg.norm(tip - top)
        rotation, position = config.cameras.tip.in_boom_frame(config.crane)
        boom = boom_rotation(*joints[:2])
        rotation = boom @ rotation @ cv2.Rodrigues(np.array(self.camera_turn_rad))[0]
        position = boom_pivot(config.crane) + boom @ position
        inbox = []
        for sample_s in (self.now_s - 0.025, self.now_s):
            inbox.append(Envelope("joints", JointState(header=valid_header(sample_s), position=to_joints(joints))))
            if self.report_payload:
                pose = Pose(header=valid_header(sample_s), position_m=to_vector(bottom), axis=to_vector(UP))
                pose.covariance.extend((0.003**2 * np.eye(6)).ravel())
                inbox.append(Envelope("payload_pose", pose))
        frame = self._render(rotation, position, tip, top)
        if click_m is not None:
            x, y, z = (np.array(click_m) - position) @ rotation
            column, row = frame.fx * x / z + frame.cx + 0.5, frame.fy * y / z + frame.cy + 0.5
            click = Selection(issued_s=self.now_s, x=column / frame.width, y=row / frame.height)
            inbox.append(Envelope("prompts", Prompts(header=valid_header(self.now_s), target=click)))
        return [*inbox, Envelope("tip_frame", frame)]

    def _render(self, rotation, position, tip, top):
        camera, mapping, random = self.config.cameras.tip, self.config.mapping, self.random
        fx, fy, cx, cy = camera.intrinsics
        rows, columns = np.indices((camera.height, camera.width))
        rays = np.dstack(((columns - cx) / fx, (rows - cy) / fy, np.ones(rows.shape))) @ rotation.T
        depth = np.where(rays[..., 2] < -0.1, (self.deck_m - position[2]) / rays[..., 2], 20.0)
        color = np.full((*depth.shape, 3), 90, np.uint8)
        dark = np.zeros(depth.shape, bool)
        for corners, shade, cast in self._solids(position, tip, top):
            x, y, z = ((np.array(np.meshgrid(*np.transpose(corners))).reshape(3, -1).T - position) @ rotation).T
            window = tuple(
                slice(max(int(each.min()), 0), max(int(each.max()) + 2, 0))
                for each in (fy * y / np.maximum(z, 0.01) + cy, fx * x / np.maximum(z, 0.01) + cx)
            )
            with np.errstate(all="ignore"):
                hit = cast(rays[window])
            nearer = hit < depth[window]
            depth[window][nearer], color[window][nearer], dark[window][nearer] = hit[nearer], shade, shade == (0, 0, 0)
        square = np.ones((2, 2), np.uint8)
        near, far = cv2.erode(depth, square), cv2.dilate(depth, square)
        flying = (far - near > 0.05) & (random.random(depth.shape) < 0.5)
        depth[flying] = random.uniform(near[flying], far[flying])
        depth += random.standard_normal(depth.shape) * depth**2 * mapping.disparity_noise_px / (fx * mapping.baseline_m)
        depth[dark | (random.random(depth.shape) < 0.01) | (depth < 0.3) | (depth > 10)] = 0
        return CameraFrame(
            header=valid_header(self.now_s),
            width=camera.width,
            height=camera.height,
            fx=fx,
            fy=fy,
            cx=cx,
            cy=cy,
            depth_scale_m=0.001,
            color=color.tobytes(),
            depth=np.rint(depth * 1000).astype("<u2").tobytes(),
        )

    def _solids(self, origin, tip, top):
        """For each: two corners of a box round it, its colour, and the function from rays to depths."""
        length, radius = self.config.payload.length_m, self.config.payload.diameter_m / 2
        tether = np.linalg.norm(tip - top)
        yield (tip, top), (200, 200, 200), lambda r: frustum(origin, r, tip, (tip - top) / tether, tether, 2e-3, 2e-3)
        yield (
            (top + radius, top - length * UP - radius),
            (60, 90, 170),
            lambda r: np.minimum(
                frustum(origin, r, top, UP, length, radius, radius), ring(origin, r, top, UP, 0, radius)
            ),
        )
        for boxes, shade in ((self.boxes, (150, 120, 70)), (self.dark_boxes, (0, 0, 0))):
            for corners in boxes:
                yield corners, shade, lambda r, corners=corners: box(origin, r, *np.array(corners))
        if self.lip_m is not None:
            receptacle, lip, axis = self.config.receptacle, np.array(self.lip_m), np.array(self.axis)
            wide, narrow, deep = receptacle.cone_diameter_m / 2, receptacle.tube_diameter_m / 2, receptacle.cone_depth_m

            def cast(rays):
                depths = [ring(origin, rays, lip, axis, wide, wide + WALL_M)]
                for wall in (0, WALL_M):
                    depths.append(frustum(origin, rays, lip, axis, deep, wide + wall, narrow + wall))
                    depths.append(frustum(origin, rays, lip - deep * axis, axis, lip[2], narrow + wall, narrow + wall))
                return np.min(depths, axis=0)

            yield (lip + 1.5 * wide, lip * (1, 1, 0) - 1.5 * wide), (190, 150, 40), cast
