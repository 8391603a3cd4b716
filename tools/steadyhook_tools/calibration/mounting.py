"""How a camera's mounting and time stamps enter its poses, and what a fit can say about them."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.machine import Machine
from steadyhook_tools.calibration.links import LastLink

NAMES = ("offset_m.x", "offset_m.y", "offset_m.z", "tilt_deg", "pan_deg", "roll_deg")
MAX_STAMP_ERROR_S = 0.15
STAMP_PRIOR_S = 0.05
USEFUL_STAMP_S = 0.0025
BY_EYE_DEG = 1.0  # How well a camera is mounted without calibration.
BY_EYE = 0.004  # The same for its position, as a share of the crane's span.
TOLD = 0.5  # The log tells a direction if it leaves less than this share of the prior's standard deviation.
PART_OF_DIRECTION = 0.3


def configured(camera: Camera) -> Array:
    return np.array((*camera.offset_m, camera.tilt_deg, camera.pan_deg, camera.roll_deg))


def prior_sigmas(config: Config, camera: Camera) -> Array:
    position_m = max(BY_EYE * Machine.of(config.crane).span_m, camera.mounting_error_m)
    return np.repeat((position_m, max(BY_EYE_DEG, camera.mounting_error_deg)), 3)


def as_reported(
    config: Config, camera: Camera, mounting: Array, links: tuple[LastLink, LastLink], points_m: Array, axes: Array
) -> tuple[Array, Array]:
    """Where perception puts deck-frame points and axes, when the camera really has `mounting`.

    `links` are the camera's link when each frame was really taken, and at its stamp.
    """
    x, y, z, tilt, pan, roll = mounting
    real = camera.model_copy(update={"offset_m": (x, y, z), "tilt_deg": tilt, "pan_deg": pan, "roll_deg": roll})
    (real_rotation, real_m), (rotation, position_m) = (each.in_boom_frame(config.crane) for each in (real, camera))
    (taken, stamped), turn = links, real_rotation @ rotation.T
    on_link_m = (taken.to_link(points_m) - real_m) @ turn + position_m
    return stamped.to_deck(on_link_m), stamped.on_deck_axes(taken.on_own_axes(axes) @ turn)


def blind_directions(covariance: Array, prior: Array) -> list[str]:
    """The changes of mounting that leave the poses in this log nearly the same, in words."""
    variances, directions = np.linalg.eigh(covariance / np.outer(prior, prior))
    blind = []
    for direction in directions.T[variances > TOLD**2][::-1]:
        direction = direction / direction[np.abs(direction).argmax()]
        parts = [
            f"{name} {share * sigma:+.2g}"
            for name, share, sigma in zip(NAMES, direction, prior, strict=False)
            if abs(share) > PART_OF_DIRECTION
        ]
        blind.append(" with ".join(parts))
    return blind


def surprise(change: Array, covariance: Array) -> float:
    """The Mahalanobis length of a change of mounting."""
    return math.sqrt(change @ np.linalg.solve(covariance, change))
