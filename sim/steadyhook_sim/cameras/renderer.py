"""Draws the scene without a display."""

import itertools
import math
import os
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import mujoco
import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.errors import InputError
from steadyhook.vision.camera import CameraPose
from steadyhook_sim.cameras.scene import build_scene
from steadyhook_sim.plant import Plant
from steadyhook_sim.scenario import Obstacle
from steadyhook_sim.scenario.site import Site
from steadyhook_sim.shapes import Xyz

NEAR_M, FAR_M = 0.01, 200.0  # These three grow with the machine.
SKY_M = 100.0
CLOUD_PERIODS_S = (3.1, 7.7, 19.0)
CLOUD_DEPTH = 0.15  # Of each period's share of the sunlight.


class Screen(NamedTuple):
    """A card that faces a camera. Camera frame."""

    center_m: Array
    half_size_m: Array


_NO_SCREEN = Screen(np.array((0.0, 0.0, -1.0)), np.full(2, NEAR_M))  # Behind the camera.


class Renderer:
    """Call `arrange` for the instant, then `draw` or `mask` for a camera. Images are indexed [row, column]."""

    def __init__(self, config: Config, obstacles: Sequence[Obstacle], rng: np.random.Generator, site: Site) -> None:
        model = build_scene(config, obstacles, rng, site)
        self._gl = _open_gl()
        self._context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_50)
        self.close = weakref.finalize(self, _release, self._gl, self._context)
        self._context.readDepthMap = mujoco.mjtDepthMap.mjDEPTH_ZEROFAR
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        scene = self._scene = mujoco.MjvScene(model, model.ngeom)
        mujoco.mjv_updateScene(
            model, data, mujoco.MjvOption(), None, mujoco.MjvCamera(), mujoco.mjtCatBit.mjCAT_ALL, scene
        )
        scene.flags[:] = 0
        scene.flags[mujoco.mjtRndFlag.mjRND_CULL_FACE] = 1
        self._geoms = {model.geom(geom.objid).name: geom for geom in scene.geoms[: scene.ngeom]}
        carried = [geom for name, geom in self._geoms.items() if name == "receptacle" or name.startswith("carried")]
        self._carried = [(geom, geom.pos.copy(), geom.mat.copy()) for geom in carried]
        self._sun = scene.lights[0]
        self._sun.headlight = 0
        self._obstacles, self._box_m = obstacles, config.payload.size_m
        self._sea_m = self._geoms["sea"].pos.item(2) if site.berth else None
        self._near_m, self._far_m, self._sky_m = (config.scale * each for each in (NEAR_M, FAR_M, SKY_M))
        self._sun_bearing, self._warmth_phase, *self._cloud_phases = rng.uniform(0, math.tau, 5).tolist()

    @property
    def sunlight(self) -> Array:
        """The way that it travels, in the deck frame, as last arranged."""
        return self._sun.dir.astype(float) / np.linalg.norm(self._sun.dir)

    def arrange(self, plant: Plant) -> None:
        time_s, tip = plant.time_s, plant.tip_m
        for index, ends_m in enumerate(plant.boom.beams_m):
            self._stretch(f"beam {index}", *ends_m)
        self._stretch("tether", plant.wire_end_m, tip)
        if block := plant.block:
            self._geoms["block"].pos[:] = block.center_m
            self._stretch("pennant", block.center_m, plant.hook_m or plant.top_m)
        if self._box_m:
            self._place_box(plant, np.array(self._box_m) / 2)
        else:
            self._stretch("payload", plant.bottom_m, plant.top_m)
        for index, obstacle in enumerate(self._obstacles):
            self._geoms[f"obstacles[{index}]"].pos[:] = np.mean(obstacle.corners_m(time_s), axis=0)
        if other := plant.other_deck:
            for geom, position, rotation in self._carried:
                geom.pos[:], geom.mat[:] = other.to_deck(position), other.rotation @ rotation
        if self._sea_m is not None:
            sea, deck = self._geoms["sea"], plant.deck
            sea.pos[:], sea.mat[:] = deck.from_world((0.0, 0.0, self._sea_m - deck.pose[2])), deck.axes
        clouds = zip(CLOUD_PERIODS_S, self._cloud_phases, strict=True)
        brightness = 1 + CLOUD_DEPTH * sum(math.sin(math.tau * time_s / period + phase) for period, phase in clouds)
        warmth = 0.06 * math.sin(0.3 * time_s + self._warmth_phase)
        bearing = self._sun_bearing + 0.02 * time_s  # The ship turns slowly.
        self._sun.dir[:] = plant.deck.from_world((0.7 * math.cos(bearing), 0.7 * math.sin(bearing), -0.7))
        self._sun.diffuse[:] = [0.55 * brightness * (1 + tint) for tint in (warmth, 0, -warmth)]
        self._sun.ambient[:] = 0.25 + 0.25 * brightness

    def draw(
        self, camera: Camera, pose: CameraPose, screen: Screen | None
    ) -> tuple[NDArray[np.uint8], NDArray[np.float32]]:
        """RGB, and 1 / depth along the optical axis in 1/m."""
        color = np.empty((camera.height, camera.width, 3), np.uint8)
        depth = np.empty((camera.height, camera.width), np.float32)
        mujoco.mjr_readPixels(color, depth, self._render(camera, pose, screen), self._context)
        depth *= 1 / self._near_m - 1 / self._far_m
        depth += 1 / self._far_m
        return color[::-1], depth[::-1]

    def mask(self, camera: Camera, pose: CameraPose, screen: Screen | None, name: str) -> NDArray[np.bool_]:
        """Where the payload or the receptacle is seen."""
        flags = [int(mujoco.mjtRndFlag.mjRND_SEGMENT), int(mujoco.mjtRndFlag.mjRND_IDCOLOR)]
        color = np.empty((camera.height, camera.width, 3), np.uint8)
        self._scene.flags[flags] = 1
        mujoco.mjr_readPixels(color, None, self._render(camera, pose, screen), self._context)
        self._scene.flags[flags] = 0
        return color[::-1, :, 0] == self._geoms[name].segid + 1

    def _render(self, camera: Camera, pose: CameraPose, screen: Screen | None) -> mujoco.MjrRect:
        _, focal, _, _ = camera.intrinsics
        for eye in self._scene.camera:
            eye.pos[:], eye.forward[:], eye.up[:] = pose.position_m, pose.rotation[:, 2], -pose.rotation[:, 1]
            eye.frustum_near, eye.frustum_far, eye.frustum_center = self._near_m, self._far_m, 0
            eye.frustum_top = self._near_m * camera.height / 2 / focal
            eye.frustum_bottom = -eye.frustum_top
        sky = Screen(np.array((0, 0, self._sky_m)), self._sky_m * np.array((camera.width, camera.height)) / focal)
        for name, card in (("sky", sky), ("screen", screen or _NO_SCREEN)):
            geom = self._geoms[name]
            geom.pos[:], geom.mat[:] = pose.to_deck(card.center_m), pose.rotation
            geom.size[:] = (*card.half_size_m, self._near_m / 10)
        viewport = mujoco.MjrRect(0, 0, camera.width, camera.height)
        self._gl.make_current()
        mujoco.mjr_render(viewport, self._scene, self._context)
        return viewport

    def _place_box(self, plant: Plant, half_m: Array) -> None:
        """Its slings are drawn taut."""
        box, rotation = self._geoms["payload"], plant.rotation
        center_m = plant.bottom_m + half_m[2] * rotation[:, 2]
        box.pos[:], box.mat[:] = center_m, rotation
        for index, corner in enumerate(itertools.product((-1, 1), (-1, 1), (1,))):
            self._stretch(f"sling {index}", center_m + rotation @ (half_m * corner), plant.top_m)

    def _stretch(self, name: str, start_m: Xyz, end_m: Xyz) -> None:
        geom = self._geoms[name]
        mujoco.mjv_connector(geom, mujoco.mjtGeom.mjGEOM_CYLINDER, geom.size[0], np.array(start_m), np.array(end_m))


def _open_gl() -> Any:
    """An EGL context, unless MUJOCO_GL names another kind."""
    try:
        if os.environ.get("MUJOCO_GL"):
            from mujoco import GLContext
        else:
            from mujoco.egl import GLContext
        context = GLContext(1, 1)
        context.make_current()
    except Exception as error:  # Each missing library fails in a different way.
        raise InputError(
            f'sensing.kind = "cameras" needs OpenGL, which did not start ({error}). '
            "On Debian or Ubuntu: apt install libegl1 libgl1 libgl1-mesa-dri"
        ) from None
    return context


def _release(gl: Any, context: mujoco.MjrContext) -> None:
    gl.make_current()  # Or another renderer's buffers would be freed.
    context.free()
    gl.free()
