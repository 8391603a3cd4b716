"""Builds and runs the processes that talk to hardware."""

from collections.abc import Sequence
from contextlib import closing
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.node import Envelope, Node

if TYPE_CHECKING:
    from steadyhook_drivers.drives import Drive
    from steadyhook_tools.processes import Setting

DEVICE_PROCESSES = ("imu", "drives", "boom_camera", "tip_camera")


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

        self._guard, self._drives = GuardNode(config), DrivesNode(_make_drives(config))
        self.period_s = self._guard.period_s
        self.subscribes = tuple(topic for topic in self._guard.subscribes if topic != "joints")
        self._readings: list[Envelope] = []

    @property
    def alarms(self) -> list[Alarm]:
        return self._drives.alarms

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        setpoints = self._guard.step(now_s, [*self._readings, *inbox])
        self._readings = self._drives.step(now_s, setpoints)
        return [*setpoints, *self._readings]

    def close(self) -> None:
        self._drives.close()


def make_device_node(name: str, config: Config) -> DeviceNode:
    """One of `DEVICE_PROCESSES`. A device that is not plugged in is an alarm, not an error."""
    if name == "drives":
        return GuardedDrives(config)
    if name == "imu":
        from steadyhook_drivers.imu import ImuNode

        return ImuNode(config)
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
    from steadyhook.runner.process import run_node

    if setting.scenario:
        raise InputError(f"{name} talks to hardware, so it takes no --scenario: the simulator stands in for it")
    with (
        closing(make_device_node(name, setting.config)) as node,
        setting.join(name, node.subscribes) as (bus, clock, stop),
    ):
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
