"""Finds the readings in an MRU's bytes, however they are cut up and whatever lies between them."""

import math
import re

from steadyhook.config.mru import Format
from steadyhook.mru import formats
from steadyhook.mru.formats import GOOD, Reading

MAX_LINE_BYTES = 256
PACKETS = {
    "km-binary": (re.compile(rb"#KMB"), formats.KM_BINARY.size, formats.km_binary),
    "em3000": (re.compile(rb"[\x90-\xaf]\x90"), formats.EM3000.size, formats.em3000),
}
_TSS1_CHARACTERS = 25
_LINE_END = re.compile(rb"[\r\n]")


class Stream:
    def __init__(self, kind: Format) -> None:
        self.malformed = 0  # Lines, or runs of bytes between good packets.
        self.size = 0  # Of the newest reading, in bytes.
        self._kind, self._rest, self._skipping = kind, b"", False
        self._quality, self._has_heading = GOOD, True  # Each `$PSXN,20` holds until the next.

    def feed(self, data: bytes, whole: bool = False) -> list[Reading]:
        """With `whole` nothing continues it, as for a datagram or a file."""
        data = self._rest + data
        if self._kind not in PACKETS:
            return self._lines(data, whole)
        readings = self._packets(data)
        if whole:
            self._skip(len(self._rest))
            self._rest, self._skipping = b"", False
        return readings

    def forget(self) -> None:
        """Bytes were lost, so what is in hand will not be completed."""
        self._rest = b""

    def _packets(self, data: bytes) -> list[Reading]:
        (mark, size, decode), readings, start = PACKETS[self._kind], [], 0
        while (found := mark.search(data, start)) and found.start() + size <= len(data):
            at = found.start()
            # A packet that is cut short is filled up by the start of the next, and has no checksum to show that.
            cut = b"#KMB" in data[at + 1 : at + size + 3] or decode(data[at + 1 : at + size + 1])
            reading = None if cut else decode(data[at : at + size])
            self._skip(at - start + (reading is None))
            start = at + 1
            if reading:
                readings.append(reading)
                start, self._skipping, self.size = at + size, False, size
        kept = found.start() if found else max(start, len(data) - 3)
        self._skip(kept - start)
        self._rest = data[kept:]
        return readings

    def _skip(self, count: int) -> None:
        if count and not self._skipping:
            self.malformed, self._skipping = self.malformed + 1, True

    def _lines(self, data: bytes, whole: bool) -> list[Reading]:
        *lines, rest = _LINE_END.split(data + b"\n" * whole)
        self._rest, readings = rest[-MAX_LINE_BYTES:], []
        self.malformed += len(rest) > MAX_LINE_BYTES
        for line in filter(None, lines):
            text = line[-MAX_LINE_BYTES:].decode("latin-1").strip()
            if reading := self._tss1(text) if self._kind == "tss1" else self._sentence(text):
                readings.append(reading)
                self.size = len(line) + 2
        return readings

    def _tss1(self, text: str) -> Reading | None:
        reading = formats.tss1(text) if len(text) == _TSS1_CHARACTERS else None
        self.malformed += reading is None
        return reading

    def _sentence(self, text: str) -> Reading | None:
        """Other sentences may share the line. All must have a checksum."""
        body, _, checksum = text.partition("*")
        if not (body.startswith("$") and checksum and formats.checksum_fits(body, checksum)):
            self.malformed += 1
            return None
        match body.split(","):
            case ["$PSXN", "20", _, *codes] if len(codes) == 3:
                self._quality, self._has_heading = formats.seapath_quality(codes)
            case ["$PSXN", "23", *fields] if reading := formats.seapath(fields):
                heading_deg = reading.heading_deg if self._has_heading else math.nan
                return reading._replace(quality=self._quality, heading_deg=heading_deg)
            case ["$PSXN", "20" | "23", *_]:
                self.malformed += 1
        return None
