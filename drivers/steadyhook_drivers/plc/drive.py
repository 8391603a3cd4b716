"""A PLC as some or all of the drives."""

import math
from collections.abc import Mapping

import numpy as np

from steadyhook.arrays import valid_header
from steadyhook.config.plc import Plc, typed_unit
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook_drivers.axis import Axis
from steadyhook_drivers.drives import Drive
from steadyhook_drivers.links import Link, TcpLink
from steadyhook_drivers.plc.handshake import Handshake
from steadyhook_drivers.plc.modbus import Answer, Modbus

UNSEEN_COUNTS = 3  # A drive may have moved this far by its reported speed before its position must show it.


class PlcDrive(Drive):
    """It writes the setpoints and reads the status in turn, each as soon as the other is answered."""

    name = "plc"

    def __init__(self, settings: Plc, machine: Machine, link: Link | None = None) -> None:
        self._settings, self._axes = settings, plc_axes(settings, machine)
        self.axes = tuple(axis.name for axis in self._axes)
        self._modbus = Modbus(settings, link or TcpLink(settings.host, settings.port))
        self._handshake = Handshake(settings.watchdog_s)
        self._last: dict[str, tuple[float, float, float]] = {}  # Position, time, and the travel that it does not show.
        self._fault = self._nonsense = ""
        self._silence = "waiting for its first answer"  # A new connection alone does not end it.
        self._unusable = 0
        self._write_next = self._running = False
        self._now_s = 0.0

    @property
    def dropped(self) -> Mapping[str, int]:
        return {"malformed": self._modbus.malformed + self._unusable, "stale": self._modbus.late}

    def read(self, now_s: float) -> list[JointState]:
        self._now_s, answer, link = now_s, self._modbus.receive(now_s), self._modbus.link
        readings = []
        if link.problem:
            self._silence = link.problem
            self._handshake.begin()  # Whatever answers next may have another program.
        elif answer and answer.values:
            self._silence = ""
            if code := answer.values.get("handshake.fault"):
                self._fault = f"it reports the fault {code:.0f}"
            if self._handshake.take(answer, now_s):
                readings = self._take_reading(answer, now_s)
        self._fault = self._fault or self._handshake.failure
        self.latched = bool(self._fault)
        self.problem = self._silence or self._fault or self._handshake.problem(now_s) or self._nonsense
        return readings

    def command(self, now_s: float, rates: Mapping[str, float] | None) -> None:
        if not self._modbus.is_idle:
            return
        rates = None if self.problem else rates
        if self._write_next or (self._running and rates is None):
            self._write(now_s, rates)
        else:
            self._modbus.ask_status(now_s)
            self._write_next = True

    def reset(self) -> None:
        if self._fault:
            self._fault = ""
            self._handshake.begin()

    def close(self) -> None:
        if self._running:  # An answer was awaited, so the stop has not left yet.
            self._write(self._now_s, None)
        self._modbus.link.close()

    def _write(self, now_s: float, rates: Mapping[str, float] | None) -> None:
        self._write_next, self._running = False, rates is not None
        values = {
            f"axes.{axis.name}.setpoint": axis.setpoint(rates[axis.name]) if rates else 0.0 for axis in self._axes
        }
        self._modbus.write(
            now_s, values | {"handshake.heartbeat": self._handshake.beat(now_s), "handshake.run": self._running}
        )

    def _take_reading(self, answer: Answer, now_s: float) -> list[JointState]:
        sample_s, values = (answer.asked_s + now_s) / 2 - self._settings.latency_s, answer.values
        reading = JointState(header=valid_header(sample_s))
        try:
            for axis in self._axes:
                position, speed = values[f"axes.{axis.name}.position"], values.get(f"axes.{axis.name}.speed")
                axis.fill(
                    reading, position, None if self._is_between_counts(axis, sample_s, position, speed) else speed
                )
        except ValueError as error:
            self._nonsense = f"{error}: check devices.plc.axes and word_order"
            self._unusable += 1
            return []
        self._nonsense = ""
        if math.isfinite(tension_n := values.get("tension", math.nan)):
            reading.tension_n = tension_n
        return [reading]

    def _is_between_counts(self, axis: Axis, sample_s: float, position: float, speed: float | None) -> bool:
        """A slow drive repeats its position until the next count. Beside a speed, GNC would call that frozen."""
        before, before_s, unseen = self._last.get(axis.name, (math.nan, sample_s, 0.0))
        unseen = unseen + (speed or 0.0) * (sample_s - before_s) if position == before else 0.0
        self._last[axis.name] = position, sample_s, unseen
        step = self._settings.axes[axis.name].position.step or abs(position) * float(np.finfo(np.float32).eps)
        return position == before and bool(speed) and abs(unseen) < UNSEEN_COUNTS * step


def plc_axes(settings: Plc, machine: Machine) -> list[Axis]:
    mapped = ((drive, settings.axes[drive.name]) for drive in machine.drives if drive.name in settings.axes)
    return [Axis(drive, axis.sign * typed_unit(drive), axis.zero * typed_unit(drive)) for drive, axis in mapped]
