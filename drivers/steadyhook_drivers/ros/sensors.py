"""The sensors of `[devices.ros]`, and a tracked pose in place of a perception program."""

from collections import Counter
from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.node import Envelope
from steadyhook_drivers.alarms import AlarmBoard
from steadyhook_drivers.ros.imu import RosImuSensor
from steadyhook_drivers.ros.poses import RosDeckSensor, RosPoseSensor


def ros_sensor(config: Config, topic: str) -> RosImuSensor | RosDeckSensor | RosPoseSensor:
    settings = config.devices.ros
    assert settings is not None
    if topic.startswith("imu_"):
        return RosImuSensor(settings, topic)
    if topic == "deck_pose":
        return RosDeckSensor(settings)
    return RosPoseSensor(settings, topic, has_yaw=config.payload.size_m is not None)


class PoseNode:
    period_s = 0.01
    subscribes: tuple[str, ...] = ()

    def __init__(self, config: Config, name: str) -> None:
        """`name` is the process whose pose comes through ROS."""
        assert config.devices.ros is not None
        self.name, (self._topic,) = name, config.devices.ros.sensors(name)
        self._sensor = ros_sensor(config, self._topic)
        self._board = AlarmBoard()

    @property
    def alarms(self) -> list[Alarm]:
        return self._board.alarms

    @property
    def dropped(self) -> Counter[str]:
        return self._sensor.dropped

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        topic, poses = self._topic, self._sensor.read(now_s)
        self._board.set_sensor(topic, self._sensor.problem, now_s)
        return [Envelope(topic, pose) for pose in poses[-1:]]  # A tracker may be several times faster than a camera.

    def close(self) -> None:
        self._sensor.close()
