"""The boom's gyro, and the bend that it shows: the flex and the backlash between the encoders and the cameras."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import Imu
from steadyhook.topics import TOPICS
from steadyhook_gnc.estimation.deck import DeckMotion
from steadyhook_gnc.estimation.deck_sources import imu_samples
from steadyhook_gnc.estimation.kalman import POSE_ERROR_M, STAMP_ERROR_S
from steadyhook_gnc.estimation.mounts import FASTEST_IMU_HZ, Mount
from steadyhook_gnc.estimation.screening import Feed, Sighting
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.layout import BoomPose, State
from steadyhook_gnc.native.library import load

MEMORY_S = 3.0  # For the reference crane: a wave or two.
LARGEST_TWIST_RAD = math.radians(5)  # No boom that can be worked twists so far, so a sensor is wrong.
SHAPE_ERROR = 0.3  # A bent boom turns by different angles at its gyro and at each camera.


class Boom:
    def __init__(self, config: Config) -> None:
        self._config, self._machine = config, Machine.of(config.crane)
        self._memory_s = MEMORY_S * math.sqrt(config.scale)
        self._stamp_error_s = STAMP_ERROR_S * math.sqrt(config.scale)
        self._wander_m2 = (POSE_ERROR_M * config.scale) ** 2 * np.eye(3)
        self.feed = Feed("imu_boom", noisy=True)
        self.rates, self.mount = Signal(load(config), 3, FASTEST_IMU_HZ), Mount(config)
        self.angles = np.zeros(len(self._machine.chain.links))  # Each link's by the gyros, from anywhere. They drift.
        self.angles_s = -math.inf
        self._refused_until_s = self._resumed_s = -math.inf

    @property
    def has_gyro(self) -> bool:
        """A rig whose deck has no IMU need have none on its boom."""
        config = self._config
        return config.sensors.base == "imu" or config.devices.imu_boom is not None or self.feed.believed_s > -math.inf

    def problem(self, now_s: float) -> str:
        if not self.has_gyro:
            return ""
        at_odds = now_s < self._refused_until_s and not self.mount.problem
        return self.feed.problem(now_s) or "it is at odds with the encoders" * at_odds

    def is_witness(self, now_s: float) -> bool:
        """Its `angles` follow the drives. Being at odds with the encoders is no bar, since they may be wrong."""
        return not (self.mount.problem or self.mount.is_suspect or self.feed.problem(now_s))

    def update(self, now_s: float, messages: Sequence[Imu]) -> None:
        if rows := imu_samples(self.feed, messages, self.rates.newest_s, now_s):
            if 2 * self._config.control.interval_s < rows[0][0] - self.rates.newest_s < math.inf:
                self._resumed_s = rows[0][0]
            self.rates.append(self.mount.corrected(np.array(rows))[:, (0, 4, 5, 6)])

    def known_until_s(self, now_s: float, deck: DeckMotion) -> float:
        """The twist can be followed up to this time. It takes both gyros.

        Across a gap their rates are only a guess, so neither is used while a late pose can take the filter back there.
        """
        resuming = now_s - max(self._resumed_s, deck.resumed_s) < TOPICS["payload_pose"].max_age_s
        refused = self.mount.problem or self.mount.is_suspect or now_s < self._refused_until_s
        return -math.inf if resuming or refused else min(self.rates.newest_s, deck.feed.believed_s)

    def learn(self, time_s: float, mean: Array, pose: Array, deck: DeckMotion) -> None:
        """From the filter's `mean` at a time when the gyros were known, and the `BoomPose` that it gives."""
        until_s = min(self.rates.newest_s, deck.feed.believed_s)
        if 0 < (gap_s := until_s - self.angles_s) < self._memory_s / 10:
            deck_rate = deck.signal.means(self.angles_s, gap_s, 1)[0, 3:]
            turning = pose[BoomPose.axes].reshape(3, 3) @ self.rates.means(self.angles_s, gap_s, 1)[0] - deck_rate
            count = len(self.angles)
            axes, rates = self._machine.turn_axes(mean[State.joints])[:, :count], mean[State.joint_rates][:count]
            self.angles += gap_s * (
                rates + (turning - axes @ rates) @ axes
            )  # Each answers for all that is unexplained.
        self.angles_s = until_s
        if max(map(abs, pose[BoomPose.twist].tolist())) > LARGEST_TWIST_RAD:
            self._refused_until_s = time_s + self._memory_s

    def steadied(self, seen: Sighting, pose: Array) -> Sighting:
        """What a camera on a boom that did not bend would have seen, with the errors that it does not own up to."""
        rides = self._config.sensors.poses_from == "boom"
        lever, turning = seen.position_m - pose[BoomPose.pivot], rides * pose[BoomPose.turning]
        turn = rides * pose[BoomPose.twist] - self._config.sensors.camera_stamp_error_s * turning
        shift, blur = _cross(turn, lever), _cross(self._stamp_error_s * turning, lever)
        covariance, errors = seen.covariance.copy(), np.array((SHAPE_ERROR * shift, blur))
        covariance[:3, :3] += errors.T @ errors + self._wander_m2
        axis = seen.axis + _cross(turn, seen.axis)
        slow_m2 = (covariance - seen.covariance).diagonal()[:3]
        return replace(seen, position_m=seen.position_m + shift, axis=axis, covariance=covariance, slow_m2=slow_m2)


def _cross(a: Array, b: Array) -> Array:
    """NumPy's takes twenty times as long."""
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()
    return np.array((y * w - z * v, z * u - x * w, x * v - y * u))
