"""A QuickSet positioner as the slew and luff drive."""

import math
from collections.abc import Mapping
from enum import Enum

from steadyhook.arrays import valid_header
from steadyhook.config.crane import Crane
from steadyhook.config.devices import QuickSet
from steadyhook.msg.common_pb2 import Joints
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook_drivers.drives import Drive
from steadyhook_drivers.links import BITS_PER_BYTE, Link, SerialLink, TcpLink
from steadyhook_drivers.quickset.axis import Axis
from steadyhook_drivers.quickset.protocol import (
    LINK_TIMEOUT,
    QUERY,
    RESET,
    STATUS,
    STOP,
    VARIANTS,
    Parser,
    Reply,
    Status,
)
from steadyhook_drivers.timing import Timer

LINK_TIMEOUT_S = 1  # The shortest there is.
MISSED_POLLS = 2  # In a row. One is bridged.
REOPEN_S = 5.0  # Of silence. Finding the baud rate can take the unit 150 bytes, which is 2 s of polls.


class _Stage(Enum):
    PROBE = "waiting for a valid status reply"
    ASK_TIMEOUT = "reading its link timeout"  # Setting it wears the unit's EEPROM.
    SET_TIMEOUT = "setting its link timeout"
    SETTLE = "waiting for it to stand still"
    RUN = ""


class QuickSetDrive(Drive):
    """Sends one request in the first step at or after each multiple of the poll period, and a stop at any time."""

    name = "positioner"
    axes = ("slew", "luff")

    def __init__(self, settings: QuickSet, crane: Crane) -> None:
        self._link: Link = (
            SerialLink(settings.port, settings.baud)
            if settings.port
            else TcpLink(str(settings.host), settings.tcp_port)
        )
        self._settings, self._period_s = settings, crane.poll_period_s
        self._variant = VARIANTS[settings.variant]
        self._parser = Parser(self._variant)
        self._pan, self._tilt = Axis(settings.pan, crane.slew_lag_s), Axis(settings.tilt, crane.luff_lag_s)
        self._stage = _Stage.PROBE
        self._poll: int | None = None
        self._heard_s: float | None = None  # When the unit had the request that it has yet to answer.
        self._missed = 0
        self._jogging = self._resetting = False
        self._fault = self._complaint = ""
        self._silence = Timer(REOPEN_S)

    def read(self, now_s: float) -> list[JointState]:
        readings = []
        for reply in self._parser.feed(self._link.read(now_s)):
            self._silence.restart(now_s)
            if self._heard_s is not None and (reading := self._take(reply, min(self._heard_s, now_s))):
                readings.append(reading)
        if not self._link.problem and self._missed >= MISSED_POLLS and self._silence.fires(now_s):
            self._link.drop("no reply")
        if self._link.problem:
            self._silence.restart(now_s)
            self._heard_s, self._missed = None, 0
            self._start_over()
        self.latched = bool(self._fault)
        self.problem = self._link.problem or self._fault or self._complaint or self._stage.value
        return readings

    def command(self, now_s: float, rates: Mapping[str, float] | None) -> None:
        previous, self._poll = self._poll, math.floor(now_s / self._period_s + 1e-6)  # As the guard reckons it.
        if previous in (None, self._poll):
            if rates is None and self._jogging and self._heard_s is None:
                self._jog(now_s, None)
            return
        self._missed += self._heard_s is not None
        if self._missed >= MISSED_POLLS:
            self._complaint = self._complaint or f"no reply on {self._link.name}: check its power, cable and variant"
            self._start_over()
        if self._stage in (_Stage.ASK_TIMEOUT, _Stage.SET_TIMEOUT):
            data = QUERY if self._stage is _Stage.ASK_TIMEOUT else LINK_TIMEOUT_S
            self._send(now_s, self._variant.frame(LINK_TIMEOUT, bytes((data,))))
        else:
            self._jog(now_s, rates if self._stage is _Stage.RUN and not self._fault else None)

    def reset(self) -> None:
        if self._fault:
            self._fault, self._resetting = "", True
            self._start_over()

    def close(self) -> None:
        self._link.write(self._variant.jog(0, 0, STOP))
        self._link.close()

    def _start_over(self) -> None:
        self._stage = _Stage.PROBE
        self._pan.forget()
        self._tilt.forget()

    def _jog(self, now_s: float, rates: Mapping[str, float] | None) -> None:
        pan = self._pan.jog(now_s, rates["slew"] if rates else 0.0)
        tilt = self._tilt.jog(now_s, rates["luff"] if rates else 0.0)
        flags = RESET if self._resetting else STOP if rates is None else 0
        self._jogging, self._resetting = bool(pan or tilt), False
        self._send(now_s, self._variant.jog(pan, tilt, flags))

    def _send(self, now_s: float, frame: bytes) -> None:
        self._link.write(frame)
        self._heard_s = now_s + len(frame) * BITS_PER_BYTE / self._settings.baud

    def _take(self, reply: Reply, sample_s: float) -> JointState | None:
        """A reply that is of no use leaves its request unanswered."""
        about_timeout = self._stage in (_Stage.ASK_TIMEOUT, _Stage.SET_TIMEOUT)
        if not reply.accepted:
            self._complaint = self._refusal(f"it refuses command {reply.command:#04x}")
        elif about_timeout and reply.command == LINK_TIMEOUT and reply.data:
            self._answered()
            self._stage = _Stage.SETTLE if reply.data[0] & ~QUERY == LINK_TIMEOUT_S else _Stage.SET_TIMEOUT
        elif not about_timeout and reply.command == STATUS:
            if status := self._variant.status(reply.data):
                self._answered()
                return self._take_status(status, sample_s)
            self._complaint = self._refusal(f"its status is too short for a {self._settings.variant}")
        return None

    def _refusal(self, text: str) -> str:
        """In a run, one garbled exchange is only a missed poll."""
        return "" if self._stage is _Stage.RUN else f"{text}: check the variant"

    def _answered(self) -> None:
        self._heard_s, self._missed, self._complaint = None, 0, ""

    def _take_status(self, status: Status, sample_s: float) -> JointState | None:
        if status.faults and not self._resetting and self._stage is not _Stage.PROBE:  # It may precede a reset.
            self._fault = self._fault or ", ".join(status.faults)
        if self._stage is _Stage.PROBE:
            self._stage = _Stage.ASK_TIMEOUT
        elif status.angles_deg is None:  # Something else has started an automatic move.
            self._stage = _Stage.SETTLE
        elif self._stage is _Stage.SETTLE and not status.moving:
            self._stage = _Stage.RUN
        if status.angles_deg is None or self._stage is not _Stage.RUN:
            return None
        position = Joints(slew=self._pan.measure(status.angles_deg[0]), luff=self._tilt.measure(status.angles_deg[1]))
        for name, axis, at_limit in zip(("pan", "tilt"), (self._pan, self._tilt), status.at_limit, strict=True):
            if not self._fault and (trouble := axis.misbehaviour()):
                self._fault = f"{name} {trouble}" + (", at one of the unit's own limits" if at_limit else "")
        return JointState(header=valid_header(sample_s), position=position)
