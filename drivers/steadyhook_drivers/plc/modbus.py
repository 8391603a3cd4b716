"""Modbus TCP without waiting: pymodbus makes and reads the frames, and they travel on a link that never blocks."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from steadyhook.config.plc import Plc, Register, span
from steadyhook_drivers.links import Link

LONGEST_FRAME, READ_HEAD = 260, 9  # Bytes. The second come before the registers in an answer.
REFUSALS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure", 6: "busy"}

logging.getLogger("pymodbus.logging").setLevel(logging.CRITICAL)  # It would log each bad frame. They are counted here.


class _Requests(ModbusTcpClient):
    """pymodbus's client, with each call giving back its request unsent. It never connects."""

    def execute(self, no_response_expected: bool, request: Any) -> Any:
        return request


class Answer(NamedTuple):
    asked_s: float
    values: dict[str, float]  # Of a read: by key, in the unit of each register's `per_count`. Empty for a write.


class Modbus:
    """One request is out at a time, since many PLCs take no more. So no speed ever waits in a queue.

    Whatever is not the answer to that request ends the connection: in a stream, nothing after it can be trusted.
    """

    def __init__(self, settings: Plc, link: Link) -> None:
        self.link = link
        self.malformed = self.late = 0
        self._settings, self._requests = settings, _Requests(settings.host)
        self._written, self._read = settings.written, settings.read
        self._written_span, self._read_span = span(self._written), span(self._read)
        self._pending: Any = None
        self._asked_s, self._number, self._received = 0.0, 0, b""

    @property
    def is_idle(self) -> bool:
        return not self.link.problem and self._pending is None

    def ask_status(self, now_s: float) -> None:
        requests, addresses = self._requests, self._read_span
        read = requests.read_input_registers if self._settings.read_from == "input" else requests.read_holding_registers
        self._send(now_s, read(addresses.start, count=len(addresses), device_id=self._settings.unit_id))

    def write(self, now_s: float, values: Mapping[str, float]) -> None:
        """A value for each written register, by key."""
        words, first = [0] * len(self._written_span), self._written_span.start
        for key, register in self._written.items():
            count = values[key] / register.per_count
            words[register.address - first : register.addresses.stop - first] = _Requests.convert_to_registers(
                round(count) if register.step else count, _data_type(register), self._settings.word_order
            )
        self._send(now_s, self._requests.write_registers(first, words, device_id=self._settings.unit_id))

    def receive(self, now_s: float) -> Answer | None:
        """Call it in every step."""
        self._received += self.link.read(now_s)
        answer = None
        if not self.link.problem:
            if self._pending is not None and not 0 <= now_s - self._asked_s <= self._settings.watchdog_s:
                self.late += 1
                self.link.drop(f"no answer within {self._settings.watchdog_s:g} s")
            elif self._received:
                answer = self._decode()
        if answer or self.link.problem:
            self._pending, self._received = None, b""
        return answer

    def _send(self, now_s: float, request: Any) -> None:
        request.transaction_id = self._number = self._number % 60_000 + 1
        self._pending, self._asked_s = request, now_s
        self.link.write(self._requests.framer.buildFrame(request))

    def _decode(self) -> Answer | None:
        request, data = self._pending, self._received
        try:
            if request is None or len(data) > LONGEST_FRAME:
                raise ValueError
            used, reply = self._requests.framer.handleFrame(data, request.dev_id, request.transaction_id)
            if reply is None and not used:
                return None  # The rest is on its way.
            if reply is None or used != len(data) or reply.transaction_id != request.transaction_id:
                raise ValueError
            return self._answer(request, reply)
        except (ModbusException, ValueError):
            self.malformed += 1
            self.link.drop("what it sent is no answer to the request")
            return None

    def _answer(self, request: Any, reply: Any) -> Answer | None:
        reading = not request.registers
        addresses = self._read_span if reading else self._written_span
        if reply.isError():
            cause = REFUSALS.get(reply.exception_code, f"exception {reply.exception_code}")
            asked = f"{'read' if reading else 'write'} the registers {addresses.start} to {addresses[-1]}"
            self.link.drop(f"it refuses to {asked} ({cause})")
            return None
        count = len(reply.registers) if reading else reply.count
        if (reply.function_code, count) != (request.function_code, len(addresses)):
            raise ValueError
        if len(self._received) != READ_HEAD + 2 * count if reading else reply.address != addresses.start:
            raise ValueError
        values = {key: self._value(register, reply.registers) for key, register in self._read.items() if reading}
        return Answer(self._asked_s, values)

    def _value(self, register: Register, words: Sequence[int]) -> float:
        first = self._read_span.start
        own = words[register.address - first : register.addresses.stop - first]
        count: Any = _Requests.convert_from_registers(own, _data_type(register), self._settings.word_order)
        return count * register.per_count


def _data_type(register: Register) -> Any:
    return _Requests.DATATYPE[register.type.upper()]
