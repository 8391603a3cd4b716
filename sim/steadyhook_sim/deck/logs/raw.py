"""What every reader of a motion file hands on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook_sim.deck.settings import Deck

RADIANS = {"deg": math.pi / 180, "rad": 1.0}

_CHOICES = {
    "sensor": "its name",
    "good_status": "the value that means good",
    "time_unit": "s, ms, us, ns, min, h or day (spreadsheet dates)",
    "date_order": "dmy, mdy or ymd",
    "angle_unit": "deg or rad",
    "length_unit": "m, cm, mm or ft",
    "heave_positive": "up or down",
    "sway_positive": "starboard or port",
    "sample_rate_hz": "the samples per second",
}


@dataclass
class RawLog:
    """A file's samples, in its order."""

    format: str
    times_s: Array
    motion: Array
    """n × 6 by `Axis`, in metres and radians with the file's own signs. NaN where it gives no value."""
    lines: NDArray[np.int_]
    heave_positive: str | None
    units: str
    time_source: str
    arrival_times: bool = False
    """The times are when a logger got the samples, so several may share one."""
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    """The sentences or columns that were not used."""
    keys_used: set[str] = field(default_factory=set)
    """Of the keys that only some files need."""
    turn_is_yaw: bool = False
    """An angle about the file's own third axis, and not a compass heading."""

    def keep(self, rows: NDArray[np.bool_] | slice) -> None:
        self.times_s, self.motion, self.lines = self.times_s[rows], self.motion[rows], self.lines[rows]

    def drop(self, rows: NDArray[np.bool_], reason: str) -> None:
        self.notes += tally("dropped", reason, self.lines[rows].tolist())
        self.keep(~rows)


def tally(action: str, reason: str, lines: Sequence[int], thing: str = "sample") -> list[str]:
    """A note on what was done to these lines, if there are any."""
    if not lines:
        return []
    if len(lines) == 1:
        return [f"{action} 1 {thing} {reason}, on line {lines[0]}"]
    return [f"{action} {len(lines)} {thing}s {reason}, the first on line {min(lines)}"]


def ask(key: str) -> str:
    return f"set deck.{key} (--{key.replace('_', '-')} in `inspect motion`) to {_CHOICES[key]}"


def good_codes(deck: Deck) -> set[str] | None:
    return None if deck.good_status is None else {code.strip().lower() for code in str(deck.good_status).split(",")}


def settle(path: Path, deck: Deck, key: str, stated: str | None, subject: str) -> str:
    """What the file states about `subject`, or else the key. The two must not disagree."""
    given = getattr(deck, key)
    if stated and given and stated != given:
        raise InputError(f"{path}: deck.{key} is {given}, but the file gives {subject} as {stated}")
    if not (stated or given):
        raise InputError(f"{path}: the file does not give the unit of {subject}; {ask(key)}")
    return str(stated or given)


def counted_times(path: Path, deck: Deck, count: int, cause: str) -> tuple[Array, str]:
    """Times for a file that has none, and their source."""
    if deck.sample_rate_hz is None:
        raise InputError(f"{path}: {cause}; {ask('sample_rate_hz')}")
    return np.arange(count) / deck.sample_rate_hz, f"counting samples at {deck.sample_rate_hz:g} Hz"
