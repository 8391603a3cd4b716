"""`cameras` sensing: both cameras' frames, and the clicks that a scripted operator would make on them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt
from scipy.spatial.transform import Rotation

from steadyhook.arrays import Array, valid_header
from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.msg.perception_pb2 import Prompts, Selection
from steadyhook.msg.sensors_pb2 import CameraFrame
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS
from steadyhook.vision.camera import CameraPose, Intrinsics
from steadyhook_sim.cameras.harsh import Harshness, Instant, Shadows
from steadyhook_sim.cameras.renderer import Renderer, Screen
from steadyhook_sim.cameras.scene import receptacle_geom
from steadyhook_sim.cameras.stereo import Stereo, min_range_m
from steadyhook_sim.faults import Schedule
from steadyhook_sim.plant import STEP_S, Plant
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.scenario.site import Site
from steadyhook_sim.sensors.timing import DelayLine, Ticker

FIRST_CLICK_S = 0.3  # Perception needs joint positions from before the frame that is clicked on.
VIEW_MARGIN = 0.08  # An object is in view when it is this share of the image away from each edge.
LEAST_VISIBLE = 0.4  # And when this share of its outline's area shows.


class FrameTruth(NamedTuple):
    """What was true when a frame was captured. Deck frame."""

    pose: CameraPose  # With the mounting error.
    mask: NDArray[np.bool_]  # The visible payload in the boom camera, the visible receptacle in the tip camera.
    bottom_m: Array
    top_m: Array
    yaw_rad: float  # The payload's.
    lip_m: Array
    lip_axis: Array
    lip_yaw_rad: float

    @classmethod
    def of(cls, plant: Plant, pose: CameraPose, mask: NDArray[np.bool_]) -> "FrameTruth":
        bottom_m, top_m, lip_m, lip_axis = np.array((plant.bottom_m, plant.top_m, plant.lip_m, plant.lip_axis))
        return cls(pose, mask, bottom_m, top_m, plant.yaw_rad, lip_m, lip_axis, plant.lip_yaw_rad)


class _Eye:
    """One camera, as it is really mounted, and the object that it watches."""

    def __init__(self, topic: str, source: str, camera: Camera, scenario: Scenario, config: Config, seed: int) -> None:
        self.topic, self.source, self.camera = topic, source, camera
        self.geom = "payload" if source == "payload" else "receptacle"
        self.intrinsics = Intrinsics(*camera.intrinsics)
        self.ticker = Ticker(camera.rate_hz)
        self.stereo = Stereo(camera, stream(seed, topic), scenario.imperfect)
        self.harshness: Harshness | None = None
        self.click: Selection | None = None
        self.clicked_s = math.inf  # When the frame that was clicked on comes out.
        shift, turn = scenario.imperfect * stream(seed, f"{topic} mount").normal(size=(2, 3))
        rotation, position = camera.in_boom_frame(config.crane)
        self._rotation = rotation @ Rotation.from_rotvec(math.radians(camera.mounting_error_deg) * turn).as_matrix()
        self._position_m = position + camera.mounting_error_m * shift

    def pose(self, plant: Plant) -> CameraPose:
        boom, origin_m = plant.boom.frame(self._position_m[0])
        return CameraPose(boom @ self._rotation, origin_m + boom @ self._position_m)


class CameraSensors:
    """`truths`, if set to a dictionary, receives each frame's truth under its topic and sample time."""

    def __init__(self, scenario: Scenario, config: Config, seed: int, faults: Schedule) -> None:
        self.truths: dict[tuple[str, float], FrameTruth] | None = None
        self.eyes = [
            _Eye("boom_frame", "payload", config.cameras.boom, scenario, config, seed),
            _Eye("tip_frame", "target", config.cameras.tip, scenario, config, seed),
        ]
        if scenario.sensing.imagery == "harsh":
            shadows = Shadows(config, stream(seed, "shadows"))
            for eye in self.eyes:
                eye.harshness = Harshness(config, eye.camera, shadows, stream(seed, f"{eye.topic} harsh"))
        self._config, self._faults = config, faults
        self._renderer = Renderer(config, scenario.obstacles, stream(seed, "scene"), Site.of(config, scenario))
        self._latency_s = scenario.imperfect * scenario.sensing.latency_s - STEP_S / 2  # To the nearest step.
        self._late = DelayLine()
        self._prompt_ticker = Ticker(TOPICS["scripted_prompts"].rate_hz)

    def sample(self, plant: Plant) -> list[Envelope]:
        time_s = plant.time_s
        for eye in self.eyes:
            if eye.source == "target" and eye.geom != receptacle_geom(plant.target):  # The choice needs a new click.
                eye.geom, eye.click, eye.clicked_s = receptacle_geom(plant.target), None, math.inf
        stamp_s = time_s + plant.hardware.stamp_error_s
        if due := [eye for eye in self.eyes if eye.ticker.fires(time_s) and stamp_s >= 0]:
            self._renderer.arrange(plant)
            for eye in due:
                self._late.hold(
                    Envelope(eye.topic, self._capture(eye, plant, stamp_s)), max(time_s + self._latency_s, stamp_s)
                )
        outputs = self._late.release(time_s)
        if self._prompt_ticker.fires(time_s):
            clicks = {eye.source: eye.click for eye in self.eyes if eye.clicked_s <= time_s}
            prompts = Prompts(header=valid_header(time_s), payload=clicks.get("payload"), target=clicks.get("target"))
            outputs.append(Envelope("scripted_prompts", prompts))
        return outputs

    def close(self) -> None:
        self._renderer.close()

    def _capture(self, eye: _Eye, plant: Plant, stamp_s: float) -> CameraFrame:
        camera, pose, time_s = eye.camera, eye.pose(plant), plant.time_s
        hidden = any(fault.kind == "hide" and fault.source == eye.source for fault in self._faults.active(time_s))
        screen = self._screen(eye, pose, plant) if hidden else None
        color, inverse_depth = self._renderer.draw(camera, pose, screen)
        lost = None
        if eye.harshness:
            instant = Instant(time_s, self._renderer.sunlight, np.array(plant.boom.beams_m), *self._body_m(plant))
            color, inverse_depth, lost = eye.harshness.apply(color, inverse_depth, pose, instant)
        depth = eye.stereo.depth(inverse_depth, lost)
        if self.truths is not None:
            mask = self._renderer.mask(camera, pose, screen, eye.geom)
            self.truths[eye.topic, stamp_s] = FrameTruth.of(plant, pose, mask)
        if eye.click is None and time_s >= FIRST_CLICK_S and (area := self._area_in_view(eye, pose, plant)):
            mask = self._renderer.mask(camera, pose, screen, eye.geom)
            if np.count_nonzero(mask & (depth > 0)) >= LEAST_VISIBLE * area:
                eye.click, eye.clicked_s = _click(mask, depth > 0, stamp_s), time_s + self._latency_s + STEP_S
        return CameraFrame(
            header=valid_header(stamp_s),
            width=camera.width,
            height=camera.height,
            depth_scale_m=eye.stereo.depth_scale_m,
            color=eye.stereo.color(color).tobytes(),
            depth=depth.tobytes(),
            **eye.intrinsics._asdict(),
        )

    def _body_m(self, plant: Plant) -> Array:
        """The payload's bottom, and a pipe's top or the middle of a box's roof."""
        bottom_m, size_m = np.array(plant.bottom_m), self._config.payload.size_m
        return np.array((bottom_m, bottom_m + size_m[2] * np.array(plant.axis) if size_m else plant.top_m))

    def _ends(self, eye: _Eye, pose: CameraPose, plant: Plant) -> tuple[Array, float]:
        """The lower and the upper end of the watched object's axis in the camera's frame, and its diameter."""
        if eye.source == "payload":
            return pose.to_camera(self._body_m(plant)), self._config.payload.diameter_m
        receptacle, lip_m = self._config.receptacle, np.array(plant.lip_m)
        foot_m = lip_m - receptacle.lip_height_m * np.array(plant.lip_axis)
        return pose.to_camera(np.array((foot_m, lip_m))), receptacle.cone_diameter_m

    def _area_in_view(self, eye: _Eye, pose: CameraPose, plant: Plant) -> float:
        """In pixels, of the payload's middle half or of the receptacle's mouth; 0 unless all of that is in view."""
        (lower, upper), diameter_m = self._ends(eye, pose, plant)
        points = np.linspace(lower, upper, 5)[1:4] if eye.source == "payload" else upper[None]
        if points[:, 2].min() <= min_range_m(eye.camera):
            return 0.0
        pixels = np.column_stack(eye.intrinsics.project(points))
        size, width = np.array((eye.camera.width, eye.camera.height)), eye.intrinsics.fx * diameter_m / points[0, 2]
        if np.any(np.abs(pixels - size / 2) + width / 2 > (0.5 - VIEW_MARGIN) * size):
            return 0.0
        return float(width * max(np.linalg.norm(pixels[-1] - pixels[0]), math.pi / 4 * width))

    def _screen(self, eye: _Eye, pose: CameraPose, plant: Plant) -> Screen:
        """A card that covers the object. Before the tip camera it is too near to range, or it would be an obstacle."""
        ends, diameter_m = self._ends(eye, pose, plant)
        ranges = np.maximum(ends[:, 2:], diameter_m)
        distance_m = ranges.min() / 2 if eye.source == "payload" else 0.8 * min_range_m(eye.camera)
        low, high = ((ends[:, :2] + side * 1.5 * diameter_m) / ranges * distance_m for side in (-1, 1))
        low, high = low.min(axis=0), high.max(axis=0)
        return Screen(np.append((low + high) / 2, distance_m), (high - low) / 2)


def _click(mask: NDArray[np.bool_], ranged: NDArray[np.bool_], time_s: float) -> Selection:
    """Well inside the object, as near to its middle as that allows."""
    inset = distance_transform_edt(mask) * ranged
    pixels = np.argwhere(inset >= 0.8 * inset.max())
    row, column = pixels[np.linalg.norm(pixels - np.argwhere(mask).mean(axis=0), axis=1).argmin()]
    return Selection(issued_s=time_s, x=(column + 0.5) / mask.shape[1], y=(row + 0.5) / mask.shape[0])
