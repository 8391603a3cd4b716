"""An IMU that is reached through ROS 2."""

import math
from collections import Counter
from typing import Any

import numpy as np

from steadyhook.arrays import Array, from_vector, to_vector, valid_header
from steadyhook.config.ros import Ros
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg.sensors_pb2 import Imu
from steadyhook.ros import messages
from steadyhook.rotations import from_roll_pitch_yaw
from steadyhook.topics import TOPICS
from steadyhook_drivers.ros.subscription import Subscription, check_finite

MEAN_S = 2.0  # Over this long, what an accelerometer on a crane feels is nearly all gravity.


class RosImuSensor:
    """At rest it must feel g upwards (REP 145). Some drivers send z down, take gravity out, or count in g."""

    def __init__(self, settings: Ros, topic: str) -> None:
        sensor = getattr(settings, topic)
        self._topic, self._mounting = topic, from_roll_pitch_yaw(np.radians(sensor.mounting_deg))
        self._subscription = Subscription(settings, sensor.topic, messages.IMU, TOPICS[topic], self._convert)
        self._mean_mps2, self._sample_s, self._complaint = np.zeros(3), -math.inf, ""

    @property
    def problem(self) -> str:
        return self._subscription.problem or self._complaint

    @property
    def dropped(self) -> Counter[str]:
        return self._subscription.dropped

    def read(self, now_s: float) -> list[Imu]:
        return self._subscription.take(now_s)

    def close(self) -> None:
        self._subscription.close()

    def _convert(self, message: Any, sample_s: float) -> Imu:
        if -1 in (message.linear_acceleration_covariance[0], message.angular_velocity_covariance[0]):
            raise ValueError("it says that it has no acceleration, or no angular velocity")
        force, rate = from_vector(message.linear_acceleration), from_vector(message.angular_velocity)
        check_finite(*force.tolist(), *rate.tolist())
        force, rate = self._mounting @ force, self._mounting @ rate
        self._mean_mps2 += min(abs(sample_s - self._sample_s) / MEAN_S, 1.0) * (force - self._mean_mps2)
        self._sample_s, self._complaint = sample_s, self._judge(self._mean_mps2)
        sample = Imu(
            header=valid_header(sample_s), specific_force_mps2=to_vector(force), angular_rate_radps=to_vector(rate)
        )
        sample.header.valid = not self._complaint
        return sample

    def _judge(self, mean_mps2: Array) -> str:
        if not 0.5 < (size := math.hypot(*mean_mps2.tolist())) / GRAVITY_MPS2 < 1.5:
            return f"it feels {size:.1f} m/s² on average: it must include gravity, in m/s²"
        if self._topic == "imu_base" and mean_mps2[2] < size * math.cos(math.pi / 4):
            return "its vertical is more than 45° from the deck's: check devices.ros.imu_base.mounting_deg"
        return ""
