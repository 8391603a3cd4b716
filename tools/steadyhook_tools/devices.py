"""Builds and runs the processes that talk to hardware."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.node import Envelope, Node

if TYPE_CHECKING:
    from steadyhook_drivers.drives import Drive
    from steadyhook_tools.processes import Setting

DEVICE_PROCESSES = ("imu", "drives", "boom_camera", "tip_camera", "ros")


class DeviceNode(Node, Protocol):
    @property
    def alarms(self) -> list[Alarm]: ...

    def close(self) -> None: ...


class GuardedDrives:
    """The guard and then the drives, in one step, so that nothing can come between them."""

    name = "drives"

    def __init__(self, config: Config) -> None:
        from steadyhook_drivers.drives import DrivesNode
        from steadyhook_gnc.guard import GuardNode

        self._guard = GuardNode(config)
        self._drives = DrivesNode(_make_drives(config), Machine.of(config.crane).names)
        self.period_s = self._guard.period_s
        self.subscribes = tuple(topic for topic in self._guard.subscribes if topic != "joints")
        self._readings: list[Envelope] = []

    @property
    def alarms(self) -> list[Alarm]:
        return self._drives.alarms

    @property
    def dropped(self) -> Mapping[str, int]:
        return self._drives.dropped

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        setpoints = self._guard.step(now_s, [*self._readings, *inbox])
        self._readings = self._drives.step(now_s, setpoints)
        return [*setpoints, *self._readings]

    def close(self) -> None:
        self._drives.close()


def is_device_process(name: str, setting: "Setting") -> bool:
    """A perception program is one too, where its pose comes through ROS."""
    return name in DEVICE_PROCESSES or (setting.uses_devices and name in setting.config.devices.processes)


def make_device_node(name: str, config: Config) -> DeviceNode:
    """One for which `is_device_process`. A device that is not plugged in is an alarm, not an error."""
    if name == "drives":
        return GuardedDrives(config)
    if name == "imu":
        from steadyhook_drivers.imu import ImuNode

        return ImuNode(config)
    if name == "ros":
        if config.devices.ros is None:
            raise InputError("devices.ros is not configured")
        from steadyhook_drivers.ros.state import StateNode

        return StateNode(config.devices.ros, Machine.of(config.crane))
    if config.devices.ros_sensors(name):
        from steadyhook_drivers.ros.sensors import PoseNode

        return PoseNode(config, name)
    try:
        from steadyhook_drivers.realsense.node import CameraNode
    except ImportError as error:
        raise InputError(
            f"pyrealsense2 cannot be loaded ({error}): it comes with the extra 'drivers', needs the system package "
            "libusb-1.0-0, and has no wheel for Python 3.11 on aarch64"
        ) from None
    return CameraNode(config, name.removesuffix("_camera"))


def run_device(name: str, setting: "Setting") -> None:
    """However it ends, short of being killed, the drives are told to stop."""
    from steadyhook.runner.priority import share_priority
    from steadyhook.runner.process import run_node

    if not setting.uses_devices:
        raise InputError(f"{name} talks to hardware, so it takes no --scenario: the simulator stands in for it")
    with (
        closing(make_device_node(name, setting.config)) as node,
        setting.join(name, node.subscribes) as (bus, clock, stop),
    ):
        if not setting.scenario:
            share_priority()
        run_node(node, bus, clock, stop)


def _make_drives(config: Config) -> list["Drive"]:
    from steadyhook_drivers.drives import Drive

    devices = config.devices
    drives: list[Drive] = []
    if devices.positioner:
        from steadyhook_drivers.quickset.drive import QuickSetDrive

        drives.append(QuickSetDrive(devices.positioner, config.crane))
    if devices.winch:
        from steadyhook_drivers.odrive.drive import ODriveWinch

        drives.append(ODriveWinch(devices.winch, config.crane))
    if devices.plc:
        from steadyhook_drivers.plc.drive import PlcDrive

        drives.append(PlcDrive(devices.plc, Machine.of(config.crane)))
    if devices.ros and devices.ros.drives:
        from steadyhook_drivers.ros.drives import RosDrive

        drives.append(RosDrive(devices.ros, Machine.of(config.crane)))
    for entry in devices.other_drives:
        module, _, name = entry.partition(":")
        try:
            kind = getattr(import_module(module), name)
        except (ImportError, AttributeError) as error:
            raise InputError(f"devices.other_drives: cannot load {entry}: {error}") from None
        if not (isinstance(kind, type) and issubclass(kind, Drive)):
            raise InputError(f"devices.other_drives: {entry} is not a subclass of steadyhook_drivers.drives.Drive")
        drives.append(kind(config))  # type: ignore[call-arg]
    return drives
