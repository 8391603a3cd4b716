"""A box's pose: from the depths of the faces that the camera sees, and from its edges in the colour picture.

The faces alone leave it free to slide along them, and tell its tilt only roughly. The underside is never seen. It is
placed by `payload.size_m`.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.segmentation import Mask
from steadyhook.vision.camera import Frame
from steadyhook.vision.cuboid import Cuboid, moving
from steadyhook.vision.robust import solve_robustly
from steadyhook.vision.windows import silhouette, window_over
from steadyhook_payload.box_edges import EDGE_REACH_PX, Readings, edge_readings
from steadyhook_payload.lines import NoFit, cross_matrix
from steadyhook_payload.pose import MAX_AXIS_ERROR_DEG, TETHER_REFUTES, mounting_error

SAMPLES = 600
MIN_READINGS = 30
MIN_ON_FACES = 0.6  # Of the readings.
MAX_MISMATCH = 0.12  # Of its silhouette that is seen through, and of the mask that lies outside it.
CLEARLY = 0.02  # Of its silhouette: by how much it must fit better one way round than the other.
RELIEF = 0.005  # In diagonals: how far ribs and doors stand out of a face.
SHAPE_ERROR = 0.003  # In diagonals: how far a face lies from where `payload.size_m` puts it.
MAX_TILT_DEG = 45.0
MAX_DEVIATION = 0.08  # Of the underside's centre in its worst direction, in diagonals.
RECENT_S = 0.5
WRONG_SHAPE = "the selected object does not have the shape of payload.size_m"


class _Fit(NamedTuple):
    box: Cuboid
    covariance: Array  # 6 × 6, of its underside's centre and its axis.
    misfit: float  # The share of its silhouette that the mask does not bear out.


class BoxMeter:
    """The last pose is only where the next fit starts, so no error is carried from frame to frame."""

    def __init__(self, config: Config) -> None:
        assert config.payload.size_m
        self._config, self._half_m = config, np.divide(config.payload.size_m, 2)
        self._last: Cuboid | None = None
        self._last_s = -math.inf

    def pose(self, frame: Frame, mask: Mask, joints: Array) -> Pose:
        """Raises `NoFit` if it cannot be vouched for. The tether's length only decides what is believed."""
        config, camera = self._config, frame.pose
        box, covariance, _ = self._fit(frame, mask)
        payload, bottom_m, axis = config.payload, box.bottom_m, box.rotation[:, 2]
        if axis[2] < math.cos(math.radians(MAX_TILT_DEG)):
            raise NoFit(f"the selected object leans more than {MAX_TILT_DEG:g}°, so it is not a hanging box")
        if np.trace(covariance[3:, 3:]) > math.radians(MAX_AXIS_ERROR_DEG) ** 2:
            raise NoFit("too little of the box is in view to tell its tilt")
        if (deviation_m := math.sqrt(np.linalg.eigvalsh(covariance[:3, :3])[-1])) > MAX_DEVIATION * payload.diameter_m:
            raise NoFit(f"the part of the box in view places it only to {deviation_m * 1000:.0f} mm")
        # A box that stands has a slack wire, so only one that the wire cannot reach is refused.
        beyond_m = math.dist(bottom_m + payload.length_m * axis, Machine.of(config.crane).tip_m(joints)) - joints[-1]
        if beyond_m > TETHER_REFUTES * payload.length_m:
            raise NoFit(f"the selected object is {beyond_m:.2f} m from the end of the tether")
        if self._last is not None and box.rotation[:, 0] @ self._last.rotation[:, 0] < 0:  # Its ends look alike.
            box = box.moved(np.array((0, 0, 0, 0, 0, math.pi)))
        self._last, self._last_s = box, frame.sample_s

        scale_error = config.mapping.depth_scale_error if frame.scale_error is None else frame.scale_error
        mounting, systematic_m = mounting_error(config, bottom_m - camera.position_m, axis, scale_error)
        shape_m = SHAPE_ERROR * payload.diameter_m
        covariance += mounting + np.diag((shape_m**2,) * 3 + (1e-8,) * 3)
        return Pose(
            header=valid_header(frame.sample_s),
            position_m=to_vector(bottom_m),
            axis=to_vector(axis),
            covariance=((covariance + covariance.T) / 2).ravel().tolist(),
            systematic_m=math.hypot(systematic_m, shape_m),
            yaw_rad=math.atan2(box.rotation[1, 0], box.rotation[0, 0]),
        )

    def _fit(self, frame: Frame, mask: Mask) -> _Fit:
        """Where only one side shows, or there is no pose to start from, it is tried both ways round."""
        mapping, eye_m, last = self._config.mapping, frame.pose.position_m, self._last
        stride = math.ceil(math.sqrt(np.count_nonzero(mask) / SAMPLES)) or 1
        points = frame.points_m(mask, stride)
        if len(points) < MIN_READINGS:
            raise NoFit("too little of the box has a depth")
        noise = mapping.disparity_noise_px / (frame.intrinsics.fx * frame.baseline_m)
        noise_m, points_m = noise * float(np.median(points[:, 2])) ** 2, frame.pose.to_deck(points)
        sharing = max(mapping.noise_patch_px / stride, 1.0) ** 2

        def fits_from(start: Cuboid, both_ways: bool) -> list[_Fit]:
            rival, fits = start.rival(eye_m) if both_ways else None, []
            for box in (start, rival.fitted(points_m, eye_m, noise_m, 2)) if rival else (start,):
                with suppress(NoFit):
                    fits.append(_refine(frame, mask, box, points, noise, sharing))
            return fits

        if last is not None and abs(frame.sample_s - self._last_s) < RECENT_S:
            start = last.fitted(points_m, eye_m, noise_m, 3)
            if fits := fits_from(start, both_ways=not start.faces_seen(eye_m)[:2].all()):
                return fits[-1] if fits[-1].misfit < fits[0].misfit - CLEARLY else fits[0]
        fits = fits_from(Cuboid.under(points_m, self._half_m, eye_m, noise_m), both_ways=True)
        if not fits:
            raise NoFit(WRONG_SHAPE)
        if len(fits) == 2 and abs(fits[0].misfit - fits[1].misfit) < CLEARLY:
            raise NoFit("too little of the box is in view to tell its length from its width")
        return min(fits, key=lambda fit: fit.misfit)


def _refine(frame: Frame, mask: Mask, box: Cuboid, points_m: Array, noise: float, sharing: float) -> _Fit:
    """From within a pixel or two. `points_m` are in the camera's frame, and `sharing` of them share their noise."""
    size_m = float(box.half_m.max())
    prior = np.diag(np.repeat((size_m**-2, 1.0), 3))
    for _ in range(3):
        faces = _faces(frame, box, points_m, noise, sharing)
        count = len(faces.misses)
        if count < max(MIN_READINGS, len(points_m) / 4):
            raise NoFit(WRONG_SHAPE)
        slopes, misses, deviations, weights = map(
            np.concatenate, zip(faces, edge_readings(frame, box, noise), strict=True)
        )
        rounds = (3 * deviations, 1.5 * deviations, deviations)
        step, covariance, belief = solve_robustly(slopes, misses, weights, prior, rounds)
        box = box.moved(step)
        if np.abs(slopes[count:] @ step).max(initial=0.0) < EDGE_REACH_PX / 2:
            break
    through, blank, outside = _mismatches(frame, mask, box)
    if belief[:count].mean() < MIN_ON_FACES or max(through, outside) > MAX_MISMATCH:
        raise NoFit(WRONG_SHAPE)
    scatter = 1.48 * float(np.median(np.abs(misses - slopes @ step)[:count] / deviations[:count]))
    lean = -cross_matrix(box.rotation[:, 2]) @ box.rotation
    onto = np.block([[box.rotation, -box.half_m[2] * lean], [np.zeros((3, 3)), lean]])
    return _Fit(box, max(scatter, 1.0) ** 2 * onto @ covariance @ onto.T, through + blank + outside)


def _mismatches(frame: Frame, mask: Mask, box: Cuboid) -> tuple[float, float, float]:
    """The shares of its silhouette that are unmasked and seen through or without depth, and of the mask outside it.

    The faces of a box of another size lie on those of this one too, at one corner.
    """
    nearest_m = float(frame.pose.to_camera(box.corners_m)[:, 2].min())
    fringe_m = nearest_m / frame.intrinsics.fx
    window = window_over(frame, box.corners_m, 2 * fringe_m)
    inner, outer = (
        silhouette(frame, box._replace(half_m=box.half_m + by).corners_m, window) for by in (-fringe_m, fringe_m / 2)
    )
    unmasked_m, count = frame.depth_m[window][inner & ~mask[window]], max(int(np.count_nonzero(inner)), 1)
    outside = 1 - np.count_nonzero(outer & mask[window]) / np.count_nonzero(mask)
    return np.count_nonzero(unmasked_m > nearest_m) / count, np.count_nonzero(unmasked_m == 0) / count, outside


def _faces(frame: Frame, box: Cuboid, points_m: Array, noise: float, sharing: float) -> Readings:
    """Each reading against the face that its ray should meet. Its noise lies along that ray, and picks no face."""
    eye, depths_m = box.to_local(frame.pose.position_m), points_m[:, 2]
    rays = (points_m / depths_m[:, None]) @ (frame.pose.rotation.T @ box.rotation)
    entries_m = (-np.copysign(box.half_m, rays) - eye) / np.copysign(np.maximum(np.abs(rays), 1e-9), rays)
    face, hit_m = entries_m.argmax(axis=1), entries_m.max(axis=1)
    hits, normals = eye + hit_m[:, None] * rays, -np.eye(3)[face] * np.sign(rays)
    facing = -np.einsum("ij,ij->i", normals, rays)
    rim_m = hit_m / frame.intrinsics.fx * 1.5 / np.sqrt(facing + 1e-3)  # Matching blurs what is this near an edge.
    kept = (np.abs(hits) * (normals == 0) < box.half_m - rim_m[:, None]).all(axis=1) & (hit_m > 0)
    noises_m, relief_m = noise * hit_m**2 * facing, RELIEF * 2 * math.hypot(*box.half_m[:2])
    deviations_m = np.hypot(noises_m, relief_m)[kept]
    weights = 1 / (sharing * noises_m**2 + relief_m**2)[kept]
    return Readings(moving(hits[kept], normals[kept]), ((hit_m - depths_m) * facing)[kept], deviations_m, weights)
