"""What a drive is, and the node that runs the crane's drives as one."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack

from steadyhook.arrays import JOINT_NAMES
from steadyhook.config.devices import DRIVE_KEYS
from steadyhook.errors import InputError
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS
from steadyhook_drivers.alarms import AlarmBoard
from steadyhook_drivers.timing import Timer

REST_S = 0.5  # Only a disabled controller asks for exactly zero for this long.


class Drive(ABC):
    """One device that moves one or more axes. No method may wait for it. Units are rad, m and s."""

    name: str
    axes: tuple[str, ...]  # Among the crane's drives, such as slew, luff and hoist.
    problem: str = "starting"  # Why it cannot follow a speed now. Empty when it can.
    latched: bool = False  # The problem stays until `reset`.

    @property
    def dropped(self) -> Mapping[str, int]:
        """How much of its input it has not used, by cause, such as `malformed` or `stale`."""
        return {}

    @abstractmethod
    def read(self, now_s: float) -> list[JointState]:
        """New readings of its own axes, without any rate that it does not measure. Keeps `problem` up to date."""

    @abstractmethod
    def command(self, now_s: float, rates: Mapping[str, float] | None) -> None:
        """Called after `read` in every step, with finite speeds by axis, or None to stop at once."""

    def reset(self) -> None:
        """The operator has reset an emergency stop."""
        self.latched = False

    @abstractmethod
    def close(self) -> None:
        """Let go of the device. It has just been told to stop."""


class DrivesNode:
    """While any drive has a problem, all stand still and their readings are marked invalid, which disables GNC.

    They move again only after the setpoint has rested at zero, so a cable that is pushed back in starts nothing.
    """

    name = "drives"
    period_s = 1 / TOPICS["drive_setpoint"].rate_hz
    subscribes: tuple[str, ...] = ("drive_setpoint",)

    def __init__(self, drives: Sequence[Drive], names: Sequence[str] = JOINT_NAMES) -> None:
        """`names` are the crane's drives."""
        for drive in drives:
            if unknown := [axis for axis in drive.axes if axis not in names]:
                raise InputError(f"devices: {drive.name} runs a {unknown[0]}, and the crane has {', '.join(names)}")
        for axis in names:
            if len(owners := [drive.name for drive in drives if axis in drive.axes]) != 1:
                raise InputError(
                    f"devices: the {axis} needs exactly one drive, but has {' and '.join(owners) or 'none'}: "
                    f"see {', '.join(f'devices.{key}' for key in DRIVE_KEYS)}"
                )
        self._drives, self._names = list(drives), names
        self._setpoint = DriveSetpoint()
        self._halted = True
        self._rest = Timer(REST_S)
        self._board = AlarmBoard()
        self._now_s = 0.0

    @property
    def alarms(self) -> list[Alarm]:
        return self._board.alarms

    @property
    def dropped(self) -> Counter[str]:
        return sum((Counter(drive.dropped) for drive in self._drives), Counter())

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        self._now_s = now_s
        for _, setpoint in inbox:
            if self._setpoint.stopped and not setpoint.stopped and setpoint.header.valid:
                for drive in self._drives:
                    drive.reset()
            self._setpoint = setpoint
        readings = [reading for drive in self._drives for reading in drive.read(now_s)]
        rates = self._rates(now_s)
        if rates and any(rates.values()):
            self._rest.restart(now_s)
        troubled = any(drive.problem for drive in self._drives)
        self._halted = troubled or (self._halted and not self._rest.expired(now_s))
        for drive in self._drives:
            drive.command(now_s, None if self._halted or not rates else {axis: rates[axis] for axis in drive.axes})
        self._report(now_s, waiting=self._halted and not troubled)
        for reading in readings:
            reading.header.valid &= not self._halted
        return [Envelope("joints", reading) for reading in readings]

    def close(self) -> None:
        with ExitStack() as stack:  # Every drive is stopped, whatever another one raises.
            for drive in self._drives:
                stack.callback(drive.close)
            for drive in self._drives:
                stack.callback(drive.command, self._now_s, None)

    def _rates(self, now_s: float) -> dict[str, float] | None:
        setpoint = self._setpoint
        rates = {axis: getattr(setpoint.rate, axis) for axis in self._names}
        fresh = setpoint.header.valid and TOPICS["drive_setpoint"].is_fresh(setpoint.header.sample_s, now_s)
        return rates if fresh and not setpoint.stopped and all(map(math.isfinite, rates.values())) else None

    def _report(self, now_s: float, waiting: bool) -> None:
        for drive in self._drives:
            action = "stop all drives" + (" until the emergency stop is pressed and reset" if drive.latched else "")
            self._board.set(f"{drive.name}_device", drive.problem and f"{drive.name}: {drive.problem}", action, now_s)
        text = "The drives are back, and wait for the setpoint to rest at zero" if waiting else ""
        self._board.set("drives_halted", text, "stand still until the crane is disabled", now_s)
