"""The deck's attitude and travel in the world, estimated from the base IMU. It is for display, and steers nothing.

The gyro is integrated to an attitude, and the specific force, turned level, twice to a position. Both would drift.
But a ship oscillates about where it is, at about the waves' frequency ω, which gives a rough measurement of position.
A Kalman filter for each axis joins the two:

    position' = velocity,    velocity' = acceleration - error,    error' = drift,    position ≈ -acceleration / ω²

On a level axis the error is gravity times the error in tilt, and the drift is gravity times the gyro's bias. Motion
much slower than the waves is taken for error, and so is not shown. Heading is not estimated.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array, from_vector
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg import sensors_pb2
from steadyhook.msg.sensors_pb2 import Imu

MAX_GAP_S = 0.5  # After a longer silence it starts afresh.
MAX_READING = 200.0  # In m/s² or rad/s: beyond any ship, and beyond the sensor's range.
# For the reference crane. Froude's law scales the times.
CORRECTION_S = 0.05
MEMORY_S = 3.0  # About two waves. Longer would follow them more exactly, and drift further.
SETTLING_S = 2.0  # Until it has seen a wave, it cannot tell travel from tilt.
FORGETTING_S = 14 * MEMORY_S  # After this long, when it was started no longer shows.
LEAK_PER_S = 1.0  # Of the integral that finds ω. Well under the waves' frequency.
_POSITION, _VELOCITY, _ERROR, _DRIFT = range(4)


class DeckPose(NamedTuple):
    """On the axes of the deck at rest. The tilts are about x and then y."""

    position_m: tuple[float, float, float]
    tilt_rad: tuple[float, float]


class ShipMotion:
    _last_s: float
    _corrected_s: float
    _about_x: float
    _about_y: float

    def __init__(self, config: Config) -> None:
        self._pace = math.sqrt(config.scale)
        self._imu_m = np.array(config.sensors.base_imu_position_m)
        self._restart(-math.inf)

    @property
    def pose(self) -> DeckPose | None:
        """None while it is settling."""
        if not self._last_s - self._started_s >= SETTLING_S * self._pace:
            return None
        turned_m = np.array(_level(self._about_x, self._about_y, *self._imu_m)) - self._imu_m
        x, y, z = (self._chain[_POSITION] - turned_m).tolist()
        return DeckPose((x, y, z), (self._about_x, self._about_y))

    def update(self, imu: Imu) -> None:
        time_s = imu.header.sample_s
        force, rate = from_vector(imu.specific_force_mps2).tolist(), from_vector(imu.angular_rate_radps).tolist()
        plausible = all(abs(value) < MAX_READING for value in (*force, *rate))
        if not (imu.header.valid and plausible and math.isfinite(time_s)):
            return
        step_s = time_s - self._last_s
        if abs(step_s) > MAX_GAP_S or max(abs(self._about_x), abs(self._about_y)) > 1.0:
            self._restart(time_s)
        elif step_s > 0:
            self._last_s = time_s
            self._integrate(step_s, force, rate)
            period_s = CORRECTION_S * self._pace
            if time_s // period_s > self._corrected_s // period_s:  # At the same times, whenever it was started.
                self._correct(time_s - self._corrected_s)
                self._corrected_s = time_s

    def _restart(self, time_s: float) -> None:
        self._started_s = self._last_s = self._corrected_s = time_s
        self._about_x = self._about_y = 0.0
        self._chain: Array = np.zeros((4, 3))  # A column for each axis.
        self._gained_mps: Array = np.zeros(3)  # Since the last correction.
        self._leaky_mps: Array = np.zeros(3)
        self._powers: Array = np.full((2, 3), 1e-12)  # Fading sums of the squares of acceleration and of that integral.
        # In units of the measurement's noise and of the memory. Large, since nothing is known yet.
        self._covariance: Array = np.diag((1e2, 1e4, 1e5, 1e5))

    def _integrate(self, step_s: float, force: list[float], rate: list[float]) -> None:
        chain, sine, cosine = self._chain, math.sin(self._about_x), math.cos(self._about_x)
        self._about_x += step_s * (rate[0] + (rate[1] * sine + rate[2] * cosine) * math.tan(self._about_y))
        self._about_y += step_s * (rate[1] * cosine - rate[2] * sine)
        x, y, z = _level(self._about_x, self._about_y, *force)
        gained_mps = step_s * ((x, y, z - GRAVITY_MPS2) - chain[_ERROR])
        self._gained_mps += gained_mps
        chain[_VELOCITY] += gained_mps
        chain[_POSITION] += step_s * chain[_VELOCITY]
        chain[_ERROR] += step_s * chain[_DRIFT]

    def _correct(self, elapsed_s: float) -> None:
        chain, memory_s = self._chain, MEMORY_S * self._pace
        step = elapsed_s / memory_s
        transition = np.eye(4) + step * np.diag((1.0, -1.0, 1.0), 1)
        covariance = transition @ self._covariance @ transition.T + np.diag((0.0, 0.0, 0.0, step))
        gain = covariance[_POSITION] / (covariance[_POSITION, _POSITION] + 1 / step)
        self._covariance = covariance - np.outer(gain, covariance[_POSITION])
        chain -= np.outer(gain / memory_s ** np.arange(4), chain[_POSITION] - self._wave_position_m(elapsed_s))
        self._about_x += chain.item(_ERROR, 1) / GRAVITY_MPS2
        self._about_y -= chain.item(_ERROR, 0) / GRAVITY_MPS2
        chain[_ERROR, :2] = 0.0

    def _wave_position_m(self, elapsed_s: float) -> Array:
        """ω² is the ratio of the powers of the acceleration and its integral. Vibration raises it, which is safe."""
        acceleration, leak = self._gained_mps / elapsed_s, LEAK_PER_S / self._pace
        self._leaky_mps = self._leaky_mps * math.exp(-leak * elapsed_s) + self._gained_mps
        self._gained_mps = np.zeros(3)
        fading = math.exp(-elapsed_s / (MEMORY_S * self._pace))
        self._powers = fading * self._powers + np.square((acceleration, self._leaky_mps)) + 1e-12
        return -acceleration / np.maximum(self._powers[0] / self._powers[1], (2 * leak) ** 2)


class MeasuredMotion:
    """For a deck whose pose an MRU or motion capture gives. Its travel is from its recent mean place."""

    def __init__(self, config: Config) -> None:
        self.pose: DeckPose | None = None
        self._memory_s = 3 * MEMORY_S * math.sqrt(config.scale)
        self._started_s = self._last_s = -math.inf
        self._mean_m: Array = np.zeros(3)

    def update(self, measured: sensors_pb2.DeckPose) -> None:
        time_s, turn = measured.header.sample_s, measured.orientation
        place_m, point_m = from_vector(measured.position_m), from_vector(measured.point_m)
        quaternion = (turn.x, turn.y, turn.z, turn.w)
        is_unit = abs(math.hypot(*quaternion) - 1) < 0.01
        if not (measured.header.valid and is_unit and np.isfinite((time_s, *place_m, *point_m)).all()):
            return
        if abs(step_s := time_s - self._last_s) > MAX_GAP_S:
            self._started_s, self._mean_m = time_s, place_m
        elif step_s > 0:
            span_s = min(time_s - self._started_s + step_s, self._memory_s)
            self._mean_m = self._mean_m + (place_m - self._mean_m) * min(step_s / span_s, 1.0)
        else:
            return
        self._last_s, (x, y, z, w) = time_s, quaternion
        about_x = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
        about_y = math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0))
        heading = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        east, north, up = (place_m - self._mean_m).tolist()
        level = 0j if measured.heave_only else complex(east, north) * cmath.rect(1.0, -heading)
        x, y, z = (point_m - _level(about_x, about_y, *point_m) + (level.real, level.imag, up)).tolist()
        self.pose = DeckPose((x, y, z), (about_x, about_y))


def _level(about_x: float, about_y: float, x: float, y: float, z: float) -> tuple[float, float, float]:
    """A vector on the deck's axes, turned onto level ones."""
    y, z = y * math.cos(about_x) - z * math.sin(about_x), y * math.sin(about_x) + z * math.cos(about_x)
    return x * math.cos(about_y) + z * math.sin(about_y), y, z * math.cos(about_y) - x * math.sin(about_y)
