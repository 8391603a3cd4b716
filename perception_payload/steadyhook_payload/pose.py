"""From the cylinder that the camera sees to the payload's bottom and axis in the deck frame."""

import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.segmentation import Mask
from steadyhook.vision.camera import Frame
from steadyhook_payload.cylinder import SURFACE_ERROR_RADII, Cylinder, End, fit_cylinder
from steadyhook_payload.lines import NoFit, cross_matrix

MAX_TILT_DEG = 60.0  # From deck z.
MAX_AXIS_ERROR_DEG = 5.0  # Standard deviation.
MAX_LENGTH = 1.25  # Of the visible part, in payload lengths.
TETHER_AGREES = 0.04  # In payload lengths: an end that fits the tether's length this well is believed.
TETHER_REFUTES = 0.5  # And a cylinder that misses it by this much is something else.
UNSEEN_ERROR = 0.1  # In payload lengths: the least standard deviation along the axis when no end is believed.


class _Bottom(NamedTuple):
    along_m: float  # From the cylinder's centre.
    error_m: float
    ends: tuple[End, ...]  # Those that it was measured from.


def payload_pose(config: Config, frame: Frame, mask: Mask, joints: Array) -> Pose:
    """The pose that one located frame shows. Raises `NoFit` if it cannot be vouched for.

    `joints` are the drives' positions at the frame's time. The tether's length may be NaN. It only decides
    what is believed and never enters the measurement, which the estimator takes to be independent of it.
    """
    payload, camera = config.payload, frame.pose
    cylinder = fit_cylinder(frame, mask, payload.diameter_m / 2)
    if camera.rotation[2] @ cylinder.axis < 0:
        cylinder = cylinder.reversed()
    center_m, axis = camera.to_deck(cylinder.center_m), camera.rotation @ cylinder.axis
    if axis[2] < math.cos(math.radians(MAX_TILT_DEG)):
        raise NoFit(f"the selected object leans more than {MAX_TILT_DEG:g}°, so it is not a hanging payload")
    if cylinder.length_m > MAX_LENGTH * payload.length_m:
        raise NoFit(
            f"the selected object is {cylinder.length_m:.2f} m long, and payload.length_m is {payload.length_m:g}"
        )
    if np.trace(cylinder.covariance[3:, 3:]) > math.radians(MAX_AXIS_ERROR_DEG) ** 2:
        raise NoFit("too little of the payload is in view to tell its axis")

    tip_m, tether_m = Machine.of(config.crane).tip_m(joints), joints[-1]
    bottom = _place_bottom(cylinder, payload.length_m, _tethered_top(tip_m - center_m, axis, tether_m))
    position_m = center_m + bottom.along_m * axis
    miss_m = abs(float(np.linalg.norm(position_m + payload.length_m * axis - tip_m)) - tether_m)
    if miss_m > TETHER_REFUTES * payload.length_m + 2 * bottom.error_m:
        raise NoFit(f"the selected object is {miss_m:.2f} m from the end of the tether")

    to_deck = np.zeros((6, 6))
    to_deck[:3, :3] = to_deck[3:, 3:] = camera.rotation
    scale_error = config.mapping.depth_scale_error if frame.scale_error is None else frame.scale_error
    mounting, systematic_m = mounting_error(config, position_m - camera.position_m, axis, scale_error)
    covariance = to_deck @ _covariance_at(cylinder, bottom) @ to_deck.T + mounting
    tells_length = all(end.is_real for end in cylinder.ends) or cylinder.length_m > payload.length_m
    return Pose(
        header=valid_header(frame.sample_s),
        position_m=to_vector(position_m),
        axis=to_vector(axis),
        covariance=((covariance + covariance.T) / 2).ravel().tolist(),
        systematic_m=math.hypot(systematic_m, SURFACE_ERROR_RADII * payload.diameter_m / 2),
        length_m=cylinder.length_m if tells_length else None,
    )


def _tethered_top(tip_m: Array, axis: Array, tether_m: float) -> float:
    """How far up the axis a taut tether would meet it. `tip_m` is from the cylinder's centre. NaN if unknown."""
    along_m = float(tip_m @ axis)
    squared = tether_m**2 - (tip_m @ tip_m - along_m**2)
    return along_m - math.sqrt(squared) if squared >= 0 else math.nan


def _place_bottom(cylinder: Cylinder, length_m: float, tethered_top_m: float) -> _Bottom:
    """From both ends if they are a length apart, else from one that the tether bears out, else from neither."""
    low, high = cylinder.ends
    singles = [
        _Bottom(end.along_m - below_m, end.error_m, (end,))
        for end, below_m in ((low, 0.0), (high, length_m))
        if end.is_real
    ]
    excess_m = cylinder.length_m - length_m
    if len(singles) == 2 and abs(excess_m) < 4 * math.hypot(low.error_m, high.error_m):
        error_m = math.hypot(low.error_m, high.error_m, excess_m / 2) / 2
        return _Bottom(low.along_m + excess_m / 2, error_m, (low, high))
    if singles and math.isfinite(tethered_top_m):
        best = min(singles, key=lambda bottom: abs(bottom.along_m + length_m - tethered_top_m))
        if abs(best.along_m + length_m - tethered_top_m) < TETHER_AGREES * length_m:
            return best
        if len(singles) == 2:
            raise NoFit(f"the selected object is {cylinder.length_m:.2f} m long, and payload.length_m is {length_m:g}")
    elif len(singles) == 1:
        return singles[0]
    # The visible part may be anywhere on the payload.
    return _Bottom(low.along_m + excess_m / 2, math.hypot(excess_m / math.sqrt(12), UNSEEN_ERROR * length_m), ())


def _covariance_at(cylinder: Cylinder, bottom: _Bottom) -> Array:
    """Of the bottom and the axis, in the camera frame."""
    axis, identity = cylinder.axis, np.eye(3)
    jacobian = np.eye(6)
    jacobian[:3, 3:] = bottom.along_m * identity
    foot_along_m = -float(cylinder.center_m @ axis)
    foot_m = cylinder.center_m + foot_along_m * axis
    for end in bottom.ends:
        # An end is seen as a direction, so an error in its range also slides it along the axis.
        slide = np.outer(axis, foot_m) * (end.along_m - foot_along_m) / (foot_m @ foot_m) / len(bottom.ends)
        jacobian[:3] += np.hstack((slide, end.along_m * slide))
    covariance = jacobian @ cylinder.covariance @ jacobian.T
    covariance[:3, :3] += bottom.error_m**2 * np.outer(axis, axis)
    covariance[3:, 3:] += 1e-8 * identity  # A unit vector has no error along itself, but the matrix must invert.
    return covariance


def mounting_error(config: Config, lever_m: Array, axis: Array, scale_error: float) -> tuple[Array, float]:
    """The covariance that the camera's uncertain pose and depth scale add, and the lasting part of it in metres."""
    camera = config.cameras.boom
    turned = np.vstack((cross_matrix(lever_m), cross_matrix(axis)))
    mounting_rad, encoder_rad = math.radians(camera.mounting_error_deg), math.radians(config.sensors.angle_noise_deg)
    covariance = (mounting_rad**2 + encoder_rad**2) * turned @ turned.T
    covariance[:3, :3] += camera.mounting_error_m**2 * np.eye(3) + scale_error**2 * np.outer(lever_m, lever_m)
    # A turn moves the payload across the line of sight and the scale along it, so the larger is the worst.
    return covariance, math.hypot(
        camera.mounting_error_m, max(mounting_rad, scale_error) * float(np.linalg.norm(lever_m))
    )
