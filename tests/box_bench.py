"""Rendered frames of a box and a landing area that stand still, from wherever a test puts the camera."""

import math
from contextlib import closing, contextmanager
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from steadyhook.vision.camera import CameraPose, Frame, Intrinsics
from steadyhook_sim.cameras.renderer import Renderer
from steadyhook_sim.cameras.stereo import Stereo
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario


class Stage:
    def __init__(self, name, settings, seed):
        scenario, self.config = load_scenario(name, settings, seed)
        self.rng, self.plant = np.random.default_rng(seed), SimNode(scenario, self.config, seed).plant
        self.joints = np.array([drive.position for drive in self.plant.drives])
        self._renderer = Renderer(self.config, scenario.obstacles, self.rng, self.plant.site)
        self._renderer.arrange(self.plant)
        self.afresh()

    def afresh(self):
        """With the same views and noise to come, whichever tests ran before."""
        self.rng = np.random.default_rng(0)
        self._stereo = Stereo(self.config.cameras.tip, self.rng, True)
        return self

    def view_of(self, point_m, range_m, elevation_deg, bearing_rad=None):
        """A camera that has the point near the middle of its picture. What is not given is drawn."""
        bearing_rad = self.rng.uniform(0, math.tau) if bearing_rad is None else bearing_rad
        looking = Rotation.from_euler("ZXZ", (bearing_rad, -math.radians(90 + elevation_deg), self.rng.uniform(-1, 1)))
        aside = looking * Rotation.from_rotvec(self.rng.uniform(-0.1, 0.1, 3))
        return CameraPose(aside.as_matrix(), point_m - range_m * looking.apply((0, 0, 1)))

    def shoot(self, pose, geom, time_s=0.0, screen=None):
        """The frame, and the true mask of `payload` or `receptacle`."""
        camera, stereo = self.config.cameras.tip, self._stereo
        color, inverse_depth = self._renderer.draw(camera, pose, screen)
        depth_m = stereo.depth(inverse_depth) * np.float32(stereo.depth_scale_m)
        frame = Frame(stereo.color(color), depth_m, Intrinsics(*camera.intrinsics), time_s, pose, camera.baseline_m)
        return frame, self._renderer.mask(camera, pose, screen, geom)

    def miscalibrated(self, frame):
        """With errors of its mounting and its depths, of the sizes that the configuration states."""
        camera, (shift, turn) = self.config.cameras.tip, self.rng.normal(size=(2, 3))
        rotation = (
            frame.pose.rotation @ Rotation.from_rotvec(math.radians(camera.mounting_error_deg) * turn).as_matrix()
        )
        gain = np.float32(self.rng.normal(1, self.config.mapping.depth_scale_error))
        pose = CameraPose(rotation, frame.pose.position_m + camera.mounting_error_m * shift)
        return replace(frame, depth_m=frame.depth_m * gain, pose=pose)

    def close(self):
        self._renderer.close()


@contextmanager
def stage(name, *settings, seed=0):
    with closing(Stage(name, settings, seed)) as opened:
        yield opened


def normalised(error, covariance):
    """Squared, for each degree of freedom. Its mean is 1 if the covariance is true."""
    return float(error @ np.linalg.solve(covariance, error)) / len(error)


def iou(mask, other):
    return np.count_nonzero(mask & other) / np.count_nonzero(mask | other)


def click_on(mask):
    """On its thickest part."""
    inset = cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, 3)
    return np.unravel_index(inset.argmax(), mask.shape)[::-1]
