"""The `imu` process: the deck's IMU or MRU, and the boom's IMU."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.machine import Machine, Y
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.node import Envelope
from steadyhook_drivers.alarms import AlarmBoard
from steadyhook_drivers.mru import MruSensor
from steadyhook_drivers.vn100.sensor import Vn100Sensor


class ImuNode:
    name = "imu"
    period_s = 0.0021  # Out of step with the sensors, so that some samples are read the moment they arrive.
    subscribes: tuple[str, ...] = ()

    def __init__(self, config: Config) -> None:
        devices, base = config.devices, config.sensors.base
        from_ros = devices.ros_sensors(self.name)
        if base == "poses" and "deck_pose" not in from_ros:
            raise InputError(
                'sensors.base is "poses": the node that publishes deck_pose runs in place of imu; '
                "name it in devices.own_nodes, or give devices.ros.deck_pose"
            )
        key = {"imu": "imu_base", "mru": "mru", "poses": "deck_pose"}[base]
        if key not in from_ros and getattr(devices, key) is None:
            raise InputError(f'devices.{key} is not configured, and sensors.base is "{base}"')
        self._mru = MruSensor(devices.mru) if devices.mru and base == "mru" else None
        self._sensors: dict[str, Any] = {}
        if devices.imu_base and base == "imu":
            self._sensors["imu_base"] = Vn100Sensor(devices.imu_base)
        for topic in from_ros:
            from steadyhook_drivers.ros.sensors import ros_sensor  # It needs the extra `ros`.

            self._sensors[topic] = ros_sensor(config, topic)
        if devices.imu_boom:
            self._sensors["imu_boom"] = Vn100Sensor(devices.imu_boom, _slopes_deg(Machine.of(config.crane)))
        self._board = AlarmBoard()

    @property
    def alarms(self) -> list[Alarm]:
        return self._board.alarms

    @property
    def dropped(self) -> Counter[str]:
        counting = (each for each in (self._mru, *self._sensors.values()) if hasattr(each, "dropped"))
        return sum((each.dropped for each in counting if each), Counter())

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        outputs = []
        if mru := self._mru:
            outputs += [Envelope("deck_pose", pose) for pose in mru.read(now_s)]
            self._board.set_sensor("mru", mru.problem, now_s)
            self._board.set("mru_reduced", mru.reduced * "mru: it reports reduced accuracy", "carry on", now_s)
        for topic, sensor in self._sensors.items():
            outputs += [Envelope(topic, message) for message in sensor.read(now_s)]
            self._board.set_sensor(topic, sensor.problem, now_s)
        return outputs

    def close(self) -> None:
        for sensor in self._sensors.values():
            sensor.close()
        if self._mru:
            self._mru.close()


def _slopes_deg(machine: Machine) -> tuple[float, float]:
    """The least and the most that the last link rises above the deck's plane."""
    hinges = [
        drive for drive, link in zip(machine.drives, machine.chain.links, strict=False) if link.axis == Y and link.turns
    ]
    return math.degrees(sum(drive.low for drive in hinges)), math.degrees(sum(drive.high for drive in hinges))
