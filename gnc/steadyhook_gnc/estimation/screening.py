"""Checks that a measurement must pass before anything is estimated from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf

from steadyhook.arrays import Array
from steadyhook.config.rig import Sensors
from steadyhook.msg.common_pb2 import Header
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.topics import CLOCK_TOLERANCE_S, TOPICS

LARGEST = 1e6  # No measurement in SI units comes near this.
LIVELY_SAMPLES = 10
# It keeps an ideal sensor from being believed beyond what the model can follow.
_FLOOR = np.diag((0.5e-3,) * 3 + (1e-3,) * 2) ** 2
_USUAL = Sensors()


class Feed:
    """One topic's standing: when it was last believed, and why its latest message was not."""

    def __init__(self, topic: str, noisy: bool = False, delay_share: float = 1.0) -> None:
        """A message may arrive with at most `delay_share` of its topic's greatest age."""
        self._topic = TOPICS[topic]
        self._latest_s = delay_share * self._topic.max_age_s
        self._noisy = noisy
        self._previous: Sequence[float] = ()
        self._changes = 0
        self._frozen = False
        self._complaint = ""
        self._heard_s = -math.inf
        self.believed_s = -math.inf

    def admit(self, header: Header, values: Sequence[float], now_s: float, problem: str = "") -> bool:
        """Whether a message is valid, finite, fresh and, from a source with noise, not a repeat of the last."""
        self._heard_s = now_s
        age_s = now_s - header.sample_s
        if not header.valid:
            return self.refuse(problem[:200] or "it is marked invalid")
        if not (math.isfinite(age_s) and math.hypot(*values) < LARGEST):
            return self.refuse("it holds numbers that are not finite")
        if age_s < -CLOCK_TOLERANCE_S:
            return self.refuse("it is stamped in the future")
        if age_s > self._latest_s:
            return self.refuse(f"it arrives more than {self._latest_s:g} s late")
        if self._noisy and self._is_frozen(values):
            return self.refuse("its readings are frozen")
        return True

    def refuse(self, complaint: str) -> bool:
        self._complaint = complaint
        return False

    def believe(self, sample_s: float) -> None:
        if sample_s > self.believed_s:
            self.believed_s, self._complaint = sample_s, ""

    def is_heard(self, now_s: float) -> bool:
        """Messages are arriving, whether or not they are believed."""
        return now_s - self._heard_s <= self._topic.max_age_s

    def problem(self, now_s: float) -> str:
        """Why the topic counts as lost, or empty if it does not."""
        if self._topic.is_fresh(self.believed_s, now_s):
            return ""
        if self._complaint and self.is_heard(now_s):
            return self._complaint
        return "nothing has arrived yet" if self._heard_s == -math.inf else "no fresh data is arriving"

    def _is_frozen(self, values: Sequence[float]) -> bool:
        """A source that never had noise, such as an ideal simulated one at rest, may repeat itself."""
        if values == self._previous:
            self._frozen, self._changes = self._frozen or self._changes >= LIVELY_SAMPLES, 0
        else:
            self._frozen, self._changes = False, self._changes + 1
        self._previous = values
        return self._frozen


@dataclass(frozen=True)
class Sighting:
    """A pose that passed its checks."""

    time_s: float
    position_m: Array
    axis: Array
    covariance: Array  # 5 × 5: the position, and the x and y of the axis.
    systematic_m: float
    yaw_rad: float | None = None  # Of a box's length.
    length_m: float | None = None  # Of a pipe, as in `Pose`.
    slow_m2: Array | float = 0.0  # What has been added to the position's variances for errors that wander slowly.


def sighting(feed: Feed, pose: Pose, now_s: float, sensors: Sensors = _USUAL) -> Sighting | None:
    """A pose without a covariance, or with ROS's zeros for one, takes that of `sensors`."""
    position, axis = pose.position_m, pose.axis
    values = (
        position.x,
        position.y,
        position.z,
        axis.x,
        axis.y,
        axis.z,
        pose.systematic_m,
        pose.yaw_rad,
        pose.length_m,
        *pose.covariance[:37],
    )
    if not feed.admit(pose.header, values, now_s, pose.problem):
        return None
    numbers = np.array(values)
    if len(pose.covariance) not in (0, 36) or abs(math.hypot(axis.x, axis.y, axis.z) - 1) > 0.05:
        feed.refuse("it lacks a unit axis, or its covariance is not 6 by 6")
        return None
    if axis.z <= 0:
        feed.refuse("its axis points downwards")
        return None
    if any(pose.covariance):
        covariance = numbers[-36:].reshape(6, 6)[:5, :5]
    else:
        covariance = np.diag((sensors.pose_noise_m,) * 3 + (math.radians(sensors.pose_noise_deg),) * 2) ** 2
    covariance = (covariance + covariance.T) / 2 + _FLOOR
    if dpotrf(covariance)[1]:
        feed.refuse("its covariance is not positive")
        return None
    yaw_rad, length_m = (getattr(pose, name) if pose.HasField(name) else None for name in ("yaw_rad", "length_m"))
    return Sighting(
        pose.header.sample_s, numbers[:3], numbers[3:6], covariance, abs(pose.systematic_m), yaw_rad, length_m
    )
