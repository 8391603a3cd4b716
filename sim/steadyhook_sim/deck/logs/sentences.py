"""Single lines from a motion sensor: NMEA sentences of attitude, heave, heading and time, and TSS1."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from steadyhook.inputs.dates import DAY_S
from steadyhook.mru import formats
from steadyhook_sim.deck.logs.dates import STAMP
from steadyhook_sim.deck.ship import Axis

SEAPATH, SEAPATH_QUALITY, PASHR, TSS1 = "$PSXN,23", "$PSXN,20", "$PASHR", "TSS1"
KNOWN = "$PSXN,23, $PASHR, $--SHR, $PHTRO, $PHOCT, $PRDID, $PSBGB, $PSAT,HPR, $PFEC,GPatt, $--XDR or TSS1"
MOTION = re.compile(
    r"\$(?:PSXN,23|PHTRO|PHOCT|PRDID|PSBGB|PSAT,HPR|PFEC,GPatt),|\$[A-Z]{2}SHR,[\d,]"
    r"|\$[A-Z]{2}XDR,[AD],|:[0-9A-Fa-f]{6} [ +-]\d{4}[A-Za-z?]"
)
MAX_LINE_CHARACTERS = 1000
GARBLED, INVALID = "cut short or garbled", "flagged invalid"

_SENTENCE = re.compile(r"\$[A-Z]{4,5},[^$*\"\s]*(?:\*(?: (?=\w\s*$))?\w{0,2})?|:[0-9A-Fa-f]{6} [^$]{0,19}")
_NAME = re.compile(r"\$(?:(?:PSXN|PSAT|PFEC|PTNL),\w{1,5}|PASHR,[A-Z]{3}|[A-Z]+)")
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d+)?)")
_TRANSDUCER = re.compile(r",[AD],([^,]*),([DM]),[^,]*?(roll|pi?tch|heave|yaw|heading)(?=[,*]|$)", re.IGNORECASE)
_TRANSDUCER_AXES = {"ptch": "pitch", "heading": "yaw"}
_DAY_STAMP = re.compile(r"\$(?:UNIXD|PYRTM,\d{4}),(\d{1,5}\.\d+)(?:,[\d.]*)?")  # UHDAS: days into the year.
_A_MIDNIGHT_S = 11_575 * DAY_S  # Makes such a day read as Unix time.


@dataclass(slots=True)
class Sample:
    """One sentence. A faulty one is kept, since it still marks a place in time."""

    line: int
    stamp: str
    """Whatever else the logger wrote on the line, or on a line of its own before it."""
    values: tuple[float, ...] = (math.nan,) * len(Axis)
    """In metres and degrees, with the marine signs but for heave, which is as the sentence has it."""
    own_time_s: float = math.nan
    fault: str = ""
    reduced: bool = False
    has_checksum: bool = True
    status: str = ""
    """A code whose meaning depends on the maker or on other sentences."""


class Layout(NamedTuple):
    least_fields: int
    decode: Callable[[Sample, list[str]], None]
    gives: str  # attitude, heave, heading, time or quality.
    heave_positive: str | None = None


@dataclass
class Sentences:
    samples: dict[str, list[Sample]] = field(default_factory=lambda: defaultdict(list))
    others: Counter[str] = field(default_factory=Counter)
    """How often each sentence that is not understood comes."""
    unreadable_lines: list[int] = field(default_factory=list)

    def giving(self, what: str) -> dict[str, list[Sample]]:
        return {name: some for name, some in self.samples.items() if some and layout_of(name).gives == what}


def parse_sentences(lines: list[str]) -> Sentences:
    found = Sentences()
    for line, stamp, text in _split(lines, found.unreadable_lines):
        if text.startswith(":"):
            found.samples[TSS1].append(_take(Sample(line, stamp), formats.tss1(text), heave_sign=-1))
            continue
        name = _NAME.match(text)[0]  # type: ignore[index]
        start = len(name) + 1
        if name[3:] == "XDR" and not {"roll", "pitch"} & set(measured := _transducers(text)):
            name += " (heave)" if "heave" in measured else " (other)"
        if (layout := layout_of(name)) is _UNKNOWN:
            found.others[name] += 1
            continue
        body, star, checksum = text.partition("*")
        sample, fields = Sample(line, stamp, has_checksum=bool(star)), body[start:].split(",")
        if len(fields) < layout.least_fields or (star and not checksum):
            sample.fault = GARBLED
        elif star and not formats.checksum_fits(body, checksum):
            sample.fault = "with a bad checksum"
        else:
            layout.decode(sample, fields)
        if sample.fault and layout.gives in ("time", "quality"):
            found.unreadable_lines.append(line)
        elif not (layout.decode is _xdr and _completes(found.samples[name], sample)):
            found.samples[name].append(sample)
    return found


@lru_cache(maxsize=256)
def layout_of(name: str) -> Layout:
    """Any talker may send a standard sentence: `$GPHDT`, `$HEHDT`."""
    return _LAYOUTS.get(name) or _LAYOUTS.get(f"$--{name[3:]}", _UNKNOWN)


def _split(lines: list[str], unreadable: list[int]) -> Iterator[tuple[int, str, str]]:
    earlier_stamp = ""
    for number, line in enumerate(lines, 1):
        line = line.strip()
        if len(line) > MAX_LINE_CHARACTERS:
            unreadable.append(number)
        elif day := _DAY_STAMP.fullmatch(line):
            earlier_stamp = f"{_A_MIDNIGHT_S + float(day[1]) * DAY_S:.4f}"
        elif texts := _SENTENCE.findall(line):
            stamp = _SENTENCE.sub("", line).strip() or earlier_stamp
            yield from ((number, stamp, text) for text in texts)
        elif STAMP.fullmatch(line.strip("[]")):
            earlier_stamp = line
        elif line:
            unreadable.append(number)


def _put(sample: Sample, **fields: str) -> None:
    """By the names of the axes. An empty field has no value."""
    if all(not text or formats.DECIMAL.fullmatch(text) for text in fields.values()):
        sample.values = tuple(float(fields.get(name) or "nan") for name in _AXES)
    else:
        sample.fault = GARBLED


def _reversed(text: str, reverse: bool = True) -> str:
    if not (text and reverse):
        return text
    return text[1:] if text.startswith("-") else "-" + text.removeprefix("+")


def _take(sample: Sample, reading: formats.Reading | None, heave_sign: int = 1) -> Sample:
    """Of a format that is also read live."""
    if reading is None:
        sample.fault = GARBLED
        return sample
    roll, pitch, down, heading = reading[:4]
    sample.values = (math.nan, math.nan, heave_sign * down, roll, pitch, heading)
    sample.fault = INVALID * (reading.quality == formats.INVALID)
    return sample


def _seapath(sample: Sample, fields: list[str]) -> None:
    _take(sample, formats.seapath(fields))


def _seapath_quality(sample: Sample, fields: list[str]) -> None:
    sample.status = ",".join(fields[1:4])  # Of heave, of heading, and of roll and pitch.


def _pashr(sample: Sample, fields: list[str]) -> None:
    sample.own_time_s, sample.status = _time_of_day_s(fields[0]), "".join(fields[10:11])
    _put(sample, yaw=fields[1], roll=fields[3], pitch=fields[4], heave=fields[5])


def _phtro(sample: Sample, fields: list[str]) -> None:
    """M is bow up and P bow down; T is port up and B port down."""
    pitch, bow, roll, port = fields[:4]
    _put(sample, pitch=_reversed(pitch, bow == "P"), roll=_reversed(roll, port == "B"))
    if bow not in ("M", "P") or port not in ("T", "B"):
        sample.fault = GARBLED


def _phlin(sample: Sample, fields: list[str]) -> None:
    _put(sample, surge=fields[0], sway=_reversed(fields[1]), heave=fields[2])  # Its sway is to port.


def _phoct(sample: Sample, fields: list[str]) -> None:
    """T marks a valid value. Pitch is positive with the bow down, and sway to port."""
    sample.own_time_s = _time_of_day_s(fields[1]) if fields[2] == "T" else math.nan
    attitude = {"yaw": fields[4] * (fields[5] == "T"), "roll": fields[6], "pitch": _reversed(fields[8])}
    _put(sample, **attitude, heave=fields[12], surge=fields[13], sway=_reversed(fields[14]))
    if {fields[7], fields[9], fields[11]} != {"T"}:
        sample.fault = INVALID


def _psbgb(sample: Sample, fields: list[str]) -> None:
    """0 marks an invalid value."""
    sample.own_time_s = _time_of_day_s(fields[1])
    _put(sample, roll=fields[3], pitch=fields[4], yaw=fields[5] * (fields[10] != "0"), heave=fields[11])
    if "0" in (fields[9], fields[13]):
        sample.fault = INVALID


def _prdid(sample: Sample, fields: list[str]) -> None:
    _put(sample, pitch=fields[0], roll=fields[1], yaw=fields[2])


def _heading_pitch_roll(sample: Sample, fields: list[str]) -> None:
    _put(sample, yaw=fields[0], pitch=fields[1], roll=fields[2])


def _time_heading_pitch_roll(sample: Sample, fields: list[str]) -> None:
    sample.own_time_s = _time_of_day_s(fields[0])
    _heading_pitch_roll(sample, fields[1:])


def _transducers(text: str) -> dict[str, str]:
    """`$--XDR` lists any measurements, each as its type, value, unit and name. Angles are in degrees."""
    named = ((value, unit.upper(), name.lower()) for value, unit, name in _TRANSDUCER.findall(text))
    return {
        _TRANSDUCER_AXES.get(name, name): value for value, unit, name in named if (unit == "M") == (name == "heave")
    }


def _xdr(sample: Sample, fields: list[str]) -> None:
    _put(sample, **_transducers(",".join(["", *fields])))


def _completes(samples: list[Sample], part: Sample) -> bool:
    """Some sensors send roll and pitch in sentences of their own. Adds `part` to the last sample, if that lacks it."""
    if not samples or part.fault or samples[-1].fault:
        return False
    pairs = list(zip(samples[-1].values, part.values, strict=True))
    if any(math.isfinite(old + new) for old, new in pairs) or all(math.isnan(new) for _, new in pairs):
        return False
    samples[-1].values = tuple(new if math.isnan(old) else old for old, new in pairs)
    return True


def _heave(sample: Sample, fields: list[str]) -> None:
    _put(sample, heave=fields[0] * (fields[1:2] != ["V"]))


def _heading(sample: Sample, fields: list[str]) -> None:
    _put(sample, yaw=fields[0] * (fields[1:2] != ["V"]))


def _clock(sample: Sample, fields: list[str]) -> None:
    sample.own_time_s = _time_of_day_s(fields[0])


def _calendar(sample: Sample, fields: list[str]) -> None:
    try:
        day, month, year = map(int, fields[1:4])
        sample.own_time_s = _time_of_day_s(fields[0]) + DAY_S * (date(year, month, day) - date(2000, 1, 1)).days
    except (ValueError, OverflowError):
        pass  # A receiver without a fix leaves them empty.


def _time_of_day_s(text: str) -> float:
    match = _CLOCK.fullmatch(text)
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3]) if match else math.nan


_AXES = [axis.name.lower() for axis in Axis]
_UNKNOWN = Layout(0, lambda *_: None, "")
_LAYOUTS = {
    SEAPATH: Layout(4, _seapath, "attitude", "down"),
    SEAPATH_QUALITY: Layout(4, _seapath_quality, "quality"),
    "$--SHR": Layout(9, _pashr, "attitude"),
    TSS1: Layout(0, _UNKNOWN.decode, "attitude", "up"),
    "$PHTRO": Layout(4, _phtro, "attitude"),
    "$PHOCT": Layout(15, _phoct, "attitude", "up"),
    "$PSBGB": Layout(14, _psbgb, "attitude", "down"),
    "$PRDID": Layout(3, _prdid, "attitude"),
    "$PSAT,HPR": Layout(4, _time_heading_pitch_roll, "attitude"),
    "$PFEC,GPatt": Layout(3, _heading_pitch_roll, "attitude"),
    "$--XDR": Layout(4, _xdr, "attitude"),
    "$--XDR (heave)": Layout(4, _xdr, "heave"),
    "$PHLIN": Layout(3, _phlin, "heave", "up"),
    "$--HEV": Layout(1, _heave, "heave"),
    "$PFEC,GPhve": Layout(1, _heave, "heave"),
    "$--HDT": Layout(1, _heading, "heading"),
    "$--THS": Layout(1, _heading, "heading"),
    "$--ZDA": Layout(4, _calendar, "time"),
    "$--GGA": Layout(1, _clock, "time"),
    "$--RMC": Layout(1, _clock, "time"),
}
