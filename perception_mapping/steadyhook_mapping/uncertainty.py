"""The target's pose as a message, with the errors that the fit cannot see added to those that it can."""

import math

import numpy as np

from steadyhook.arrays import Array, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.vision.camera import Frame
from steadyhook_mapping.cone import ConeFit

EDGE_BIAS_PX = 0.15  # What blurred edges and a one-sided view leave in the fit, however many frames are averaged.


def target_pose(
    fit: ConeFit, frame: Frame, turn_covariance: Array, joints: Array, rates: Array, config: Config
) -> Pose:
    """`turn_covariance` is that of the camera's orientation, in its own frame. `joints` and `rates` are the drives'."""
    camera, center = config.cameras.tip, fit.lip.center_m
    sight = center - frame.pose.position_m
    range_m = float(np.linalg.norm(sight))
    tilt = frame.pose.rotation @ turn_covariance @ frame.pose.rotation.T
    swing = np.cross(sight, np.eye(3))
    scale_error = config.mapping.depth_scale_error if frame.scale_error is None else frame.scale_error
    lasting = swing @ tilt @ swing.T + scale_error**2 * np.outer(sight, sight)
    edge_m = EDGE_BIAS_PX * range_m / frame.intrinsics.fx
    # The message has one figure for all three axes, so it takes the worst.
    systematic_m = math.sqrt(np.linalg.eigvalsh(lasting)[-1] + camera.mounting_error_m**2 + edge_m**2)

    # How each drive but the hoist would move the lip, were that fixed to the camera.
    machine, sensors = Machine.of(config.crane), config.sensors
    moves = (machine.jacobian(joints).T + np.cross(machine.turn_axes(joints).T, center - machine.tip_m(joints)))[:-1]
    smear = config.mapping.stamp_error_s * rates[:-1] @ moves
    by_unit = {"rad": math.radians(sensors.angle_noise_deg), "m": sensors.hoist_noise_m}
    noises = [by_unit[drive.unit] for drive in machine.drives[:-1]]
    encoders_m = float((noises * np.linalg.norm(moves, axis=1)).max())
    lean_rad2 = np.trace(tilt) + (2 * edge_m / config.receptacle.cone_diameter_m) ** 2
    covariance = fit.covariance.copy()
    covariance[:3, :3] += (systematic_m**2 + encoders_m**2) * np.eye(3) + np.outer(smear, smear)
    covariance[3:, 3:] += lean_rad2 * np.eye(3)
    return Pose(
        header=valid_header(frame.sample_s),
        position_m=to_vector(center),
        axis=to_vector(fit.lip.axis),
        covariance=covariance.ravel().tolist(),
        systematic_m=systematic_m,
    )
