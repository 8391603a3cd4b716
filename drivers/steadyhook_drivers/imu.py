"""The `imu` process: the deck's IMU or MRU, and the boom's IMU."""

from collections import Counter
from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.errors import InputError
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
        devices, crane, base = config.devices, config.crane, config.sensors.base
        if base == "poses":
            raise InputError(
                'sensors.base is "poses": the node that publishes deck_pose runs in place of imu; '
                "name it in devices.own_nodes"
            )
        if getattr(devices, key := "mru" if base == "mru" else "imu_base") is None:
            raise InputError(f'devices.{key} is not configured, and sensors.base is "{base}"')
        self._mru = MruSensor(devices.mru) if devices.mru and base == "mru" else None
        self._sensors = {"imu_base": Vn100Sensor(devices.imu_base)} if devices.imu_base and base == "imu" else {}
        if devices.imu_boom:
            self._sensors["imu_boom"] = Vn100Sensor(devices.imu_boom, (crane.luff_min_deg, crane.luff_max_deg))
        self._board = AlarmBoard()

    @property
    def alarms(self) -> list[Alarm]:
        return self._board.alarms

    @property
    def dropped(self) -> Counter[str]:
        return self._mru.dropped if self._mru else Counter()

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        outputs = []
        if mru := self._mru:
            outputs += [Envelope("deck_pose", pose) for pose in mru.read(now_s)]
            self._board.set("mru_device", mru.problem and f"mru: {mru.problem}", "keep trying", now_s)
            self._board.set("mru_reduced", mru.reduced * "mru: it reports reduced accuracy", "carry on", now_s)
        for topic, sensor in self._sensors.items():
            outputs += [Envelope(topic, message) for message in sensor.read(now_s)]
            self._board.set(f"{topic}_device", sensor.problem and f"{topic}: {sensor.problem}", "keep trying", now_s)
        return outputs

    def close(self) -> None:
        for sensor in self._sensors.values():
            sensor.close()
        if self._mru:
            self._mru.close()
