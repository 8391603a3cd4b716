"""The boom's gyro, and the twist that it shows: the flex and the backlash between the encoders and the cameras."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import boom_pivot, boom_rotation
from steadyhook.msg.sensors_pb2 import Imu
from steadyhook_gnc.estimation.deck import FASTEST_IMU_HZ, DeckMotion, imu_samples
from steadyhook_gnc.estimation.kalman import LEAST_TWIST_RAD, POSE_ERROR_M, STAMP_ERROR_S
from steadyhook_gnc.estimation.screening import Feed, Sighting
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.layout import Filter, State
from steadyhook_gnc.native.library import load

MEMORY_S = 3.0  # For the reference crane: a wave or two.
LARGEST_TWIST_RAD = math.radians(5)  # No boom that can be worked twists so far, so a sensor is wrong.
ONSET = 4.0  # A boom rings up in a few of its own periods, so a growing bounce is followed this much sooner.
SHAPE_ERROR = 0.3  # A bent boom turns by different angles at its gyro and at each camera.


class Boom:
    def __init__(self, config: Config) -> None:
        self._config, self._pivot_m = config, boom_pivot(config.crane)
        self._memory_s = MEMORY_S * math.sqrt(config.scale)
        self._stamp_error_s = STAMP_ERROR_S * math.sqrt(config.scale)
        self._wander_m2 = (POSE_ERROR_M * config.scale) ** 2 * np.eye(3)
        self.feed = Feed("imu_boom", noisy=True)
        self.rates = Signal(load(config.control.intervals), 3, FASTEST_IMU_HZ)
        self.angles = (0.0, 0.0)  # Slew and luff by the gyros alone. They drift, and start anywhere.
        self.angles_s = -math.inf
        self._refused_until_s = -math.inf
        self._last: tuple[float, float] | None = None
        self._bounce_m2ps2 = 0.0

    @property
    def bounce_mps(self) -> float:
        """RMS speed at which the tip shakes up and down, which the controller's model leaves out."""
        return math.sqrt(self._bounce_m2ps2)

    @property
    def bend(self) -> tuple[float, float] | None:
        """A recent time, and how far above its usual place the tip was then."""
        return self._last

    def problem(self, now_s: float) -> str:
        return self.feed.problem(now_s) or "it is at odds with the encoders" * (now_s < self._refused_until_s)

    def update(self, now_s: float, messages: Sequence[Imu]) -> None:
        if rows := imu_samples(self.feed, messages, self.rates.newest_s, now_s):
            self.rates.append(np.array([(row[0], *row[-3:]) for row in rows]))

    def known_until_s(self, now_s: float, deck: DeckMotion) -> float:
        """The twist can be followed up to this time. It takes both gyros."""
        return min(self.rates.newest_s, deck.feed.believed_s) if now_s >= self._refused_until_s else -math.inf

    def learn(self, time_s: float, mean: Array, deck: DeckMotion, variances: Array) -> None:
        """From the filter's `mean` at a time when the gyros were known. The twist's `variances` change in place."""
        twist, (slew, luff, _) = mean[Filter.twist], mean[State.joints].tolist()
        until_s = min(self.rates.newest_s, deck.feed.believed_s)
        if 0 < (gap_s := until_s - self.angles_s) < self._memory_s / 10:
            deck_rate = deck.signal.means(self.angles_s, gap_s, 1)[0, 3:] @ boom_rotation(slew, luff)
            x, y, z = (gap_s * (self.rates.means(self.angles_s, gap_s, 1)[0] - deck_rate)).tolist()
            self.angles = (self.angles[0] + x * math.sin(luff) + z * math.cos(luff), self.angles[1] - y)
        self.angles_s = until_s
        if max(map(abs, twist.tolist())) > LARGEST_TWIST_RAD:
            self._refused_until_s = time_s + self._memory_s
        height_m = -twist.item(1) * self._config.crane.boom_length_m * math.cos(luff)
        (last_s, last_m), self._last = self._last or (time_s, height_m), (time_s, height_m)
        if time_s > max(last_s, self._refused_until_s) and until_s > last_s:
            share = min((time_s - last_s) / self._memory_s, 1.0)
            variances += share * (twist**2 + LEAST_TWIST_RAD**2 - variances)
            change = ((height_m - last_m) / (time_s - last_s)) ** 2 - self._bounce_m2ps2
            self._bounce_m2ps2 += min(share * (ONSET if change > 0 else 1), 1.0) * change

    def steadied(self, seen: Sighting, mean: Array) -> Sighting:
        """What a camera on a rigid boom would have seen, with the errors that it does not own up to."""
        config, values = self._config, mean.tolist()
        (slew, luff, _), (slewing, luffing, _) = values[State.joints], values[State.joint_rates]
        axes, lever = boom_rotation(slew, luff), seen.position_m - self._pivot_m
        twist, turning = axes @ mean[Filter.twist], np.array((0, 0, slewing)) - luffing * axes[:, 1]
        turn = twist - config.sensors.camera_stamp_error_s * turning
        shift, blur = _cross(turn, lever), _cross(self._stamp_error_s * turning, lever)
        covariance, errors = seen.covariance.copy(), np.array((SHAPE_ERROR * shift, blur))
        covariance[:3, :3] += errors.T @ errors + self._wander_m2
        axis = seen.axis + _cross(turn, seen.axis)
        return replace(seen, position_m=seen.position_m + shift, axis=axis, covariance=covariance)


def _cross(a: Array, b: Array) -> Array:
    """NumPy's takes twenty times as long."""
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()
    return np.array((y * w - z * v, z * u - x * w, x * v - y * u))
