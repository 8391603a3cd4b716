"""A PLC with a Modbus TCP server, and the program that the manual asks of one."""

import math
import socket
import struct
from collections import deque
from collections.abc import Mapping
from contextlib import suppress

from steadyhook.config.network import LOOPBACK
from steadyhook.config.plc import Plc, Register
from steadyhook.machine import Machine

_LAYOUTS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_HEADER = struct.Struct(">HHHB")  # Transaction, protocol, length and unit.
_READ_HOLDING, _READ_INPUT, _WRITE = 3, 4, 16


class PlcEmulator:
    """`settings` are the truth about its registers. It listens on loopback, whatever their `host` says.

    It answers at once, and its program runs once in each `scan_s`.
    """

    def __init__(self, settings: Plc, machine: Machine, scan_s: float = 0.01) -> None:
        self.cut = False  # Nothing passes. What is sent meanwhile arrives afterwards, as TCP would have it.
        self.delay_s = 0.0  # Each way.
        self.halted = False  # The program has stopped and its outputs are off, but the server still answers.
        self.remote = True  # The switch in the cabin.
        self.fault = 0
        self.watchdog_s = settings.watchdog_s
        self.tripped = True
        self.rates = dict.fromkeys(settings.axes, 0.0)  # What it drives at, in the crane's own units and signs.
        self._settings, self._scan_s = settings, scan_s
        self._units = {drive.name: math.radians(1) if drive.unit == "rad" else 1.0 for drive in machine.drives}
        self.holding: dict[int, int] = {}
        self._status = self.holding if settings.read_from == "holding" else {}
        self._scans, self._scanned_s, self._beat, self._beat_s = 0, -math.inf, 0, -math.inf
        self._server = socket.create_server((LOOPBACK, settings.port))
        self._server.setblocking(False)
        self._clients: dict[socket.socket, bytes] = {}
        self._on_the_way: deque[tuple[float, socket.socket, bytes, bool]] = deque()  # And whether it is a request.

    @property
    def port(self) -> int:
        return self._server.getsockname()[1]

    def serve(
        self, now_s: float, positions: Mapping[str, float], rates: Mapping[str, float], tension_n: float = 0.0
    ) -> None:
        if now_s - self._scanned_s >= self._scan_s - 1e-9:
            self._scanned_s = now_s
            if self.halted:
                self.rates = dict.fromkeys(self.rates, 0.0)
            else:
                self._follow(now_s)
                self._report(positions, rates, tension_n)
        self._listen(now_s)
        while self._on_the_way and self._on_the_way[0][0] <= now_s and not self.cut:
            _, client, frame, is_request = self._on_the_way.popleft()
            if is_request:
                self._on_the_way.append((now_s + self.delay_s, client, self._answer(frame), False))
            else:
                with suppress(OSError):
                    client.send(frame)

    def close(self) -> None:
        for each in (self._server, *self._clients):
            each.close()

    def _follow(self, now_s: float) -> None:
        handshake = self._settings.handshake
        beat, run = self.holding.get(handshake.heartbeat, 0), self.holding.get(handshake.run, 0)
        if now_s - self._beat_s > self.watchdog_s or not self.remote or self.fault:
            self.tripped = True
        elif beat != self._beat and run == 0:
            self.tripped = False
        if beat != self._beat:
            self._beat, self._beat_s = beat, now_s
        for name, axis in self._settings.axes.items():
            wanted = axis.sign * self._units[name] * self._get(axis.setpoint)
            self.rates[name] = wanted if run == 1 and not self.tripped else 0.0

    def _report(self, positions: Mapping[str, float], rates: Mapping[str, float], tension_n: float) -> None:
        settings, handshake = self._settings, self._settings.handshake
        self._scans = (self._scans + 1) % 2**16
        self._status |= {handshake.plc_heartbeat: self._scans, handshake.echo: self._beat}
        self._status[handshake.ready] = int(not self.tripped)
        if handshake.fault is not None:
            self._status[handshake.fault] = self.fault
        for name, axis in settings.axes.items():
            position = axis.sign * (positions[name] / self._units[name] - axis.zero)
            counts_round = self._units[name] != 1 and axis.position.type.startswith("u")
            self._set(axis.position, position % 360 if counts_round else position)
            if axis.speed:
                self._set(axis.speed, axis.sign * rates[name] / self._units[name])
        if settings.tension:
            self._set(settings.tension, tension_n)

    def _addresses(self, register: Register) -> range:
        """From the high half to the low."""
        return register.addresses[:: 1 if self._settings.word_order == "big" else -1]

    def _get(self, register: Register) -> float:
        data = b"".join(self.holding.get(address, 0).to_bytes(2, "big") for address in self._addresses(register))
        return struct.unpack(_LAYOUTS[register.type], data)[0] * register.per_count

    def _set(self, register: Register, value: float) -> None:
        count, bits = value / register.per_count, 16 * len(register.addresses)
        if register.type != "float32":
            lowest = 0 if register.type.startswith("u") else -(2 ** (bits - 1))
            count = min(max(round(count), lowest), lowest + 2**bits - 1)
        words = struct.unpack(f">{bits // 16}H", struct.pack(_LAYOUTS[register.type], count))
        self._status.update(zip(self._addresses(register), words, strict=True))

    def _listen(self, now_s: float) -> None:
        with suppress(BlockingIOError):
            client, _ = self._server.accept()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients[client] = b""
        for client, data in list(self._clients.items()):
            try:
                more = client.recv(4096)
            except BlockingIOError:
                continue
            except OSError:
                more = b""
            data += more
            while len(data) > _HEADER.size and len(data) >= (size := 6 + max(_HEADER.unpack_from(data)[2], 2)):
                self._on_the_way.append((now_s + self.delay_s, client, data[:size], True))
                data = data[size:]
            self._clients[client] = data
            if not more:
                del self._clients[client]
                client.close()

    def _answer(self, frame: bytes) -> bytes:
        transaction, _, _, unit = _HEADER.unpack_from(frame)
        function, body = frame[_HEADER.size], frame[_HEADER.size + 1 :]
        first, count = struct.unpack_from(">HH", body.ljust(4, b"\0"))
        addresses = range(first, first + count)
        if unit != self._settings.unit_id:
            reply = bytes((function | 0x80, 11))
        elif function in (_READ_HOLDING, _READ_INPUT) and 0 < count <= 125:
            table = self.holding if function == _READ_HOLDING else self._status
            reply = struct.pack(f">BB{count}H", function, 2 * count, *(table.get(each, 0) for each in addresses))
        elif function == _WRITE and len(body) == 5 + 2 * count:
            self.holding.update(zip(addresses, struct.unpack_from(f">{count}H", body, 5), strict=True))
            reply = struct.pack(">BHH", function, first, count)
        else:
            reply = bytes((function | 0x80, 3 if function in (_READ_HOLDING, _READ_INPUT, _WRITE) else 1))
        return _HEADER.pack(transaction, 0, 1 + len(reply), unit) + reply
