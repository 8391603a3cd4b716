"""An ODrive as the hoist drive."""

import math
import struct
from collections.abc import Mapping
from enum import Enum

from steadyhook.arrays import valid_header
from steadyhook.config.crane import Crane
from steadyhook.config.devices import ODrive
from steadyhook.msg.common_pb2 import Joints
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.topics import TOPICS
from steadyhook_drivers.drives import Drive
from steadyhook_drivers.odrive import homing, protocol
from steadyhook_drivers.odrive.brake import make_brake
from steadyhook_drivers.odrive.link import CanLink
from steadyhook_drivers.odrive.protocol import Command, Encoder, Heartbeat, ParameterValue, Version
from steadyhook_drivers.timing import Timer

HEARTBEAT_MS = 20
SILENT_SHARE = 0.6  # Of the watchdog's time, so that the brake is applied before the motor lets go.
STAMP_TOLERANCE_S = 0.1
CONFIGURE_S = 2.0
REPEAT_S = 0.1  # Commands get no reply, so each is repeated until its effect is seen.
SLIP_S = 0.2  # Between two readings the load can move for the watchdog's time and this much more, at full speed.


class _Stage(Enum):
    IDENTIFY = "no reply: check its power, cable, node_id and bit rate"
    CONFIGURE = "its watchdog, message rates and absolute position are not confirmed"
    ARM = "waiting for closed-loop control: is the motor calibrated?"
    RELEASE = "releasing the brake"
    RUN = ""


class ODriveWinch(Drive):
    """The brake is released only while the drive is heard to hold the load, with its watchdog confirmed and
    the tether's length known."""

    name = "winch"
    axes = ("hoist",)

    def __init__(self, settings: ODrive, crane: Crane) -> None:
        self._version, written = protocol.load_parameters(
            settings.endpoints_file,
            {
                protocol.ABSOLUTE: True,
                "axis0.config.watchdog_timeout": settings.watchdog_s,
                "axis0.config.enable_watchdog": True,
                "axis0.config.can.heartbeat_msg_rate_ms": HEARTBEAT_MS,
                "axis0.config.can.encoder_msg_rate_ms": round(1000 / TOPICS["joints"].rate_hz),
            },
        )
        # These are only read: to clear one would leave standing the position that it gave at power-up.
        self._guesses = homing.guesses(settings, crane.tether_max_m - crane.tether_min_m)
        self._parameters = [*self._guesses, *written]
        self._zero_m, self._per_turn_m = settings.zero_m, settings.sign * settings.travel_per_turn_m
        self._top_mps = crane.hoist_rate_mps
        self._jump_m = crane.hoist_rate_mps * (settings.watchdog_s + SLIP_S)
        self._link, self._brake = CanLink(settings), make_brake(settings)
        self._stage = _Stage.IDENTIFY
        self._unconfirmed = list(self._parameters)
        silence_s = SILENT_SHARE * settings.watchdog_s
        self._heartbeat, self._encoder = Timer(silence_s), Timer(silence_s)
        self._configuring, self._clearing = Timer(CONFIGURE_S), Timer(REPEAT_S / 2)
        self._repeat, self._release = Timer(REPEAT_S), Timer(settings.brake_release_s)
        self._errors: int | None = None  # None until a heartbeat has come in this stage.
        self._length_m: float | None = None
        self._fault = self._complaint = ""
        self._may_clear = self._requested = False
        self._read_s = -math.inf

    def read(self, now_s: float) -> list[JointState]:
        readings = []
        for command, data, arrival_s in self._link.read(now_s):
            message = protocol.decode(command, data)
            if isinstance(message, Encoder):
                # The kernel's stamp is the better one, unless it is from some other clock.
                plausible = self._read_s - STAMP_TOLERANCE_S <= arrival_s <= now_s + STAMP_TOLERANCE_S
                readings += self._take_encoder(message, arrival_s if plausible else now_s, now_s)
            elif isinstance(message, Heartbeat):
                self._take_heartbeat(message, now_s)
            elif isinstance(message, Version) and self._stage is _Stage.IDENTIFY:
                self._take_version(message, now_s)
            elif isinstance(message, ParameterValue) and self._stage is _Stage.CONFIGURE:
                self._take_parameter(message, now_s)
        self._read_s = now_s
        self._supervise(now_s)
        self.latched = bool(self._fault)
        self.problem = self._link.problem or self._brake.problem or self._fault or self._complaint or self._stage.value
        return readings

    def command(self, now_s: float, rates: Mapping[str, float] | None) -> None:
        if self._stage is not _Stage.IDENTIFY:
            self._set_speed(rates["hoist"] if rates and not self.problem else 0.0)
        if self._stage in (_Stage.RELEASE, _Stage.RUN) or not self._repeat.fires(now_s):
            return
        if self._stage is _Stage.IDENTIFY:
            self._link.send(Command.VERSION, None)
        elif self._stage is _Stage.CONFIGURE:
            self._ask_next()
        elif self._errors is not None and not (self._is_unfit or self._encoder.expired(now_s)):
            if self._errors:
                self._link.send(Command.CLEAR_ERRORS, bytes(1))
                self._clearing.restart(now_s)  # A heartbeat from before this may be on its way.
            self._link.send(Command.SET_MODE, struct.pack("<II", protocol.VELOCITY_CONTROL, protocol.DIRECT_INPUT))
            self._link.send(Command.SET_STATE, struct.pack("<I", protocol.CLOSED_LOOP))
            self._may_clear, self._requested = False, True
            self._errors = None

    def reset(self) -> None:
        if self._fault:
            self._fault, self._may_clear = "", True

    def close(self) -> None:
        """The motor holds the load while the brake closes, until the watchdog releases it."""
        self._brake.close()
        self._link.close()

    @property
    def _is_unfit(self) -> bool:
        return bool(self._fault or self._complaint or self._brake.problem)

    def _ask_next(self) -> None:
        if (wanted := self._unconfirmed[0]) not in self._guesses:
            self._link.send(Command.PARAMETER_REQUEST, wanted.write)
        self._link.send(Command.PARAMETER_REQUEST, wanted.read)

    def _enter(self, stage: _Stage) -> None:
        self._stage, self._errors, self._requested = stage, None, False
        self._unconfirmed = list(self._parameters)

    def _supervise(self, now_s: float) -> None:
        armed = self._stage in (_Stage.RELEASE, _Stage.RUN)
        if self._stage is not _Stage.IDENTIFY:
            awaited = self._configuring if self._stage is _Stage.CONFIGURE else self._heartbeat
            if self._link.problem or awaited.expired(now_s) or (armed and self._encoder.expired(now_s)):
                self._set_speed(0.0)  # It may still hear us. After this its watchdog is left to run out.
                self._enter(_Stage.IDENTIFY)
            elif armed and self._is_unfit:
                self._enter(_Stage.ARM)
            elif self._stage is _Stage.RELEASE and self._release.expired(now_s):
                self._stage = _Stage.RUN
        self._brake.set(released=self._stage in (_Stage.RELEASE, _Stage.RUN))

    def _set_speed(self, rate_mps: float) -> None:
        turns_per_s = min(max(rate_mps, -self._top_mps), self._top_mps) / self._per_turn_m
        self._link.send(Command.SET_VELOCITY, struct.pack("<ff", turns_per_s, 0.0))

    def _take_version(self, version: Version, now_s: float) -> None:
        if version == self._version:  # Another version numbers its parameters differently.
            self._complaint = ""
            self._configuring.restart(now_s)
            self._enter(_Stage.CONFIGURE)
        else:
            self._complaint = f"it has {version}, but endpoints_file is for {self._version}"

    def _take_parameter(self, value: ParameterValue, now_s: float) -> None:
        wanted = self._unconfirmed[0]
        if value.endpoint != wanted.endpoint:
            return
        if value.data.startswith(wanted.data):
            del self._unconfirmed[0]
            if self._unconfirmed:
                self._ask_next()
            else:
                self._heartbeat.restart(now_s)
                self._enter(_Stage.ARM)
        elif wanted in self._guesses:
            self._complaint = homing.GUESSED.format(name=wanted.name)

    def _take_heartbeat(self, heartbeat: Heartbeat, now_s: float) -> None:
        self._heartbeat.restart(now_s)
        if self._stage in (_Stage.IDENTIFY, _Stage.CONFIGURE):
            return
        # The watchdog's error only says that the link was lost, which is dealt with like any unplug.
        serious = heartbeat.errors & ~(protocol.WATCHDOG_EXPIRED | protocol.INITIALISING)
        holding = heartbeat.state == protocol.CLOSED_LOOP and not heartbeat.errors
        if serious and not self._may_clear and self._clearing.expired(now_s):
            self._fault = protocol.describe(serious)
        if self._stage is not _Stage.ARM and not holding:
            if not heartbeat.errors:
                self._fault = "it left closed-loop control"
            self._enter(_Stage.IDENTIFY)  # It may have restarted, and lost its settings.
        elif self._stage is _Stage.ARM and holding and self._requested and not self._is_unfit:
            self._stage = _Stage.RELEASE
            self._release.restart(now_s)
        self._errors = heartbeat.errors

    def _take_encoder(self, encoder: Encoder, sample_s: float, now_s: float) -> list[JointState]:
        length_m, rate_mps = self._zero_m + self._per_turn_m * encoder.turns, self._per_turn_m * encoder.turns_per_s
        if self._stage in (_Stage.IDENTIFY, _Stage.CONFIGURE):  # It may still be counting from power-up.
            return []
        if not math.isfinite(length_m + rate_mps):
            self._length_m, self._complaint = None, homing.UNHOMED
            return []
        if self._length_m is not None and abs(length_m - self._length_m) > self._jump_m:
            self._fault = (
                f"the tether's length jumped from {self._length_m:.2f} to {length_m:.2f} m: "
                "the load slipped, or the drive lost its zero"
            )
        self._length_m, self._complaint = length_m, ""
        self._encoder.restart(now_s)
        return [JointState(header=valid_header(sample_s), position=Joints(hoist=length_m), rate=Joints(hoist=rate_mps))]
