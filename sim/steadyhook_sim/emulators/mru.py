"""A motion reference unit."""

import math
import socket
import struct
from contextlib import suppress
from ipaddress import IPv4Address

from steadyhook.config.mru import Mru
from steadyhook.mru.formats import Reading
from steadyhook_sim.emulators.wire import Wire
from steadyhook_sim.sensors.base import BaseSensor, SimulatedMru

EPOCH_S = 1_700_000_000  # Its clock is not the computer's.
DRIFT = 20e-6


class MruEmulator:
    """It sends where `settings` listen, which for UDP must be on loopback. `quality` is 0, 1 for reduced or 2 for
    invalid, and nothing passes while it is `cut`."""

    def __init__(self, settings: Mru) -> None:
        self.cut, self.quality = False, 0
        self.wire = Wire(settings.port) if settings.port else None
        self._settings, self._socket = settings, None
        if self.wire is None:
            if not (settings.listen.is_loopback and IPv4Address(settings.peer).is_loopback):
                raise ValueError("the emulated MRU sends only on loopback")
            self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
            self._socket.bind((settings.peer, 0))

    def measure(self, now_s: float, reading: Reading, measured_s: float | None = None) -> None:
        self.send(now_s, self.encode(now_s if measured_s is None else measured_s, reading))

    def relay(self, now_s: float, base: BaseSensor) -> None:
        """Send what the simulator's MRU gave in its latest step."""
        if not isinstance(base.sensor, SimulatedMru):
            raise ValueError('an emulated MRU needs sensing.base = "mru"')
        for measured_s, reading in base.sensor.sent:
            self.measure(now_s, reading, measured_s)
        base.sensor.sent = []

    def send(self, now_s: float, data: bytes) -> None:
        settings = self._settings
        if self.wire and not self.cut:
            garbled = not self.wire.host_uses(settings.baud)
            self.wire.send(now_s, bytes(byte ^ 0xA5 for byte in data) if garbled else data, settings.baud)
        elif self._socket and not self.cut:
            with suppress(OSError):  # Nobody may be listening.
                self._socket.sendto(data, (str(settings.listen), settings.udp_port))

    def serve(self, now_s: float) -> None:
        if self.wire:
            self.wire.exchange(now_s)

    def close(self) -> None:
        if self.wire:
            self.wire.unplug()
        if self._socket:
            self._socket.close()

    def encode(self, time_s: float, reading: Reading) -> bytes:
        roll, pitch, down, heading = reading[:4]
        has_heading, quality = math.isfinite(heading), self.quality
        heading = heading if has_heading else 0.0
        hundredths = [round(100 * value) for value in (roll, pitch, -down)]
        match self._settings.format:
            case "em3000":
                status = (0x90, 0x91, 0x9A)[quality]
                return struct.pack("<BBhhhH", status, 0x90, *hundredths, round(100 * heading) % 36000)
            case "tss1":
                roll_text, pitch_text, heave_text = (f"{value: 05d}" for value in hundredths)
                return f":000000 {heave_text}{'HHh'[quality]}{roll_text} {pitch_text}\r\n".encode()
            case "psxn":
                flags = _sentence(f"PSXN,20,0,{quality},{0 if has_heading else 2},{quality}")
                return flags + _sentence(f"PSXN,23,{roll:.2f},{pitch:.2f},{heading:.2f},{down:.2f}")
        moving = math.isfinite(reading.north_mps)
        status = (0, 0xA0000, 0xA)[quality] | (not moving) | (not has_heading) << 2 | 0x30
        seconds, nanoseconds = divmod(round(1e9 * time_s * (1 + DRIFT)), 10**9)
        velocity = (reading.north_mps, reading.east_mps, 0.0) if moving else (0.0,) * 3
        head = struct.pack("<4sHHIIIddf", b"#KMB", 132, 1, EPOCH_S + seconds, nanoseconds, status, 0, 0, 0)
        return head + struct.pack("<17f", roll, pitch, heading, down, 0, 0, 0, *velocity, *[-1] * 7) + bytes(24)


def _sentence(body: str) -> bytes:
    check = 0
    for character in body:
        check ^= ord(character)
    return f"${body}*{check:02X}\r\n".encode()
