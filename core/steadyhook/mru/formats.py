"""One packet or sentence of each format. Each function gives None for one that is malformed."""

import math
import re
import struct
from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

KM_BINARY = struct.Struct("<4sHHIIIdd21fIIf")
EM3000 = struct.Struct("<BBhhhH")
DECIMAL = re.compile(r"[+-]?(\d{1,6}(\.\d*)?|\.\d+)", re.ASCII)
GOOD, REDUCED, INVALID = range(3)

_TSS1 = re.compile(r":\w{6} ([ +-]\d{4})([A-Za-z?])([ +-]\d{4}) ([ +-]\d{4})", re.ASCII)
_MOST_HEAVE_M, _MOST_SPEED_MPS = 100.0, 100.0
_KM_VELOCITY, _KM_ATTITUDE, _KM_HEADING, _KM_HEAVE = 1, 2, 4, 8  # Invalid, and 16 bits higher, reduced.


class Reading(NamedTuple):
    """With the marine signs: port up, bow up, clockwise from north, and down. NaN for what is absent or invalid."""

    roll_deg: float
    pitch_deg: float
    heave_m: float
    heading_deg: float = math.nan
    quality: int = GOOD  # Of roll, pitch and heave.
    time_s: float = math.nan  # On the unit's own clock.
    north_mps: float = math.nan
    east_mps: float = math.nan


def km_binary(packet: bytes) -> Reading | None:
    """Its rates and accelerations are left out: their axes are unconfirmed, and real units give the accelerations for
    another point than the heave and the velocities."""
    if len(packet) != KM_BINARY.size:
        return None
    mark, length, _, seconds, nanoseconds, status, _, _, _, *values = KM_BINARY.unpack(packet)
    (roll, pitch, heading, heave), (north, east) = values[:4], values[7:9]
    if mark != b"#KMB" or length != len(packet) or nanoseconds >= 1e9:
        return None
    time_s, needed = seconds + 1e-9 * nanoseconds, _KM_ATTITUDE | _KM_HEAVE
    if status & needed:
        return Reading(math.nan, math.nan, math.nan, quality=INVALID, time_s=time_s)
    if status & _KM_HEADING:
        heading = math.nan
    if status & _KM_VELOCITY or not math.hypot(north, east) < _MOST_SPEED_MPS:
        north = east = math.nan
    if not (abs(roll) <= 180 and abs(pitch) <= 90 and abs(heave) < _MOST_HEAVE_M) or abs(heading) > 360:
        return None
    return Reading(roll, pitch, heave, heading, REDUCED if status >> 16 & needed else GOOD, time_s, north, east)


def em3000(packet: bytes) -> Reading | None:
    """It has no checksum. But no number in range has 0x90 for its high byte, so a packet that is cut or shifted, and
    so holds another's mark, is out of range."""
    if len(packet) != EM3000.size:
        return None
    status, mark, roll, pitch, heave_up, heading = EM3000.unpack(packet)
    in_range = max(abs(roll), abs(pitch)) <= 18000 and abs(heave_up) < 100 * _MOST_HEAVE_M and heading <= 36000
    if not (mark == 0x90 and 0x90 <= status <= 0xAF and in_range):
        return None
    quality = GOOD if status == 0x90 else REDUCED if status < 0x9A else INVALID
    return Reading(roll / 100, pitch / 100, -heave_up / 100, heading / 100, quality)


def tss1(text: str) -> Reading | None:
    """A status in lower case means that the unit is still settling."""
    if not (match := _TSS1.match(text)):
        return None
    heave_up, roll, pitch = (int(match[group]) / 100 for group in (1, 3, 4))
    return Reading(roll, pitch, -heave_up, quality=GOOD if match[2].isupper() else INVALID)


def seapath(fields: Sequence[str]) -> Reading | None:
    """The fields of `$PSXN,23`. An empty one has no value."""
    if len(fields) != 4 or not all(not text or DECIMAL.fullmatch(text) for text in fields):
        return None
    roll, pitch, heading, heave = (float(text or "nan") for text in fields)
    return Reading(roll, pitch, heave, heading)


def seapath_quality(codes: Sequence[str]) -> tuple[int, bool]:
    """From the last three fields of `$PSXN,20`, which are for heave, heading, and roll and pitch: the quality, and
    whether the heading is valid."""
    heave, heading, attitude = codes
    return INVALID if "2" in (heave, attitude) else REDUCED if "1" in codes else GOOD, heading != "2"


def checksum_fits(body: str, checksum: str) -> bool:
    """Of an NMEA sentence from its `$` up to its `*`. Some sensors leave out a leading zero."""
    return checksum.strip().upper().zfill(2) == f"{reduce(xor, body[1:].encode(errors='replace'), 0):02X}"
