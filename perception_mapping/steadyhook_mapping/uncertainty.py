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


def target_pose(fit: ConeFit, frame: Frame, tilt_covariance: Array, turn_rate_radps: Array, config: Config) -> Pose:
    """`tilt_covariance` is that of the camera's orientation, in its own frame; `turn_rate_radps` is the boom's."""
    camera, center = config.cameras.tip, fit.lip.center_m
    sight = center - frame.pose.position_m
    range_m = float(np.linalg.norm(sight))
    tilt = frame.pose.rotation @ tilt_covariance @ frame.pose.rotation.T
    swing = np.cross(sight, np.eye(3))
    scale_error = config.mapping.depth_scale_error if frame.scale_error is None else frame.scale_error
    lasting = swing @ tilt @ swing.T + scale_error**2 * np.outer(sight, sight)
    edge_m = EDGE_BIAS_PX * range_m / frame.intrinsics.fx
    # The message has one figure for all three axes, so it takes the worst.
    systematic_m = math.sqrt(np.linalg.eigvalsh(lasting)[-1] + camera.mounting_error_m**2 + edge_m**2)

    lever = center - Machine.of(config.crane).root_m
    smear = config.mapping.stamp_error_s * np.cross(turn_rate_radps, lever)
    encoders_m = math.radians(config.sensors.angle_noise_deg) * float(np.linalg.norm(lever))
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
