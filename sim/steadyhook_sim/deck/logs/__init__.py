"""Recorded ship motion, read from files as ships and spreadsheets write them."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config.files import flatten
from steadyhook.errors import InputError
from steadyhook.inputs.dates import DateOrderError
from steadyhook.inputs.table import plain_lines
from steadyhook.inputs.textfile import WESTERN, decode, read_bytes
from steadyhook_sim.deck.logs.packets import packet_format, read_packets
from steadyhook_sim.deck.logs.raw import RawLog, ask
from steadyhook_sim.deck.logs.sensors import split_alternating
from steadyhook_sim.deck.logs.sentences import MOTION
from steadyhook_sim.deck.logs.serial_log import read_serial_log
from steadyhook_sim.deck.logs.spreadsheet import read_spreadsheet
from steadyhook_sim.deck.logs.timing import drop_held_values, put_in_order, steady_clock
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.ship import Axis

__all__ = ["Recording", "read_recording"]

MAX_BYTES = 64 << 20
MAX_BRIDGE_S = 3.5

_ALTERED = re.compile(r'(\$(?:PSXN|P?[A-Z]{1,2}SHR|PHTRO|PHOCT|PRDID|PSBGB))(?:"?[;\t]|",|, )[" ]?\d')
_ANY_SENTENCE = re.compile(r'(?<!")\$[A-Z]{4,5},')
_NEEDLESS = {
    "sample_rate_hz": "the file has times",
    "time_unit": "the file's times are not plain numbers",
    "good_status": "the file has no status whose meaning is in doubt",
    "columns": "the file is not a table",
}

# By `Axis`. Beyond these a number is a logger's mark for no value, such as -999, or is in another unit.
_LIMITS = np.array((90.0, 90.0, 50.0, math.radians(80), math.radians(80), math.radians(720)))


@dataclass(frozen=True)
class Recording:
    format: str
    times_s: Array
    """Rising from 0."""
    motion: Array
    """n × 6: surge forward, sway to starboard and heave down in metres, then roll (port side up), pitch (bow up) and
    heading (clockwise, not wrapped) in radians. What the file lacks is 0."""
    stretches: list[slice]
    """The runs of samples between gaps too long to bridge."""
    heave_positive: str | None
    """The file's own sign. If neither it nor a key gave one, this is None and the sign of heave is unknown."""
    conventions: str
    time_source: str
    notes: list[str]
    """What was dropped, repaired or assumed."""
    unused: list[str] = field(default_factory=list)
    """The sentences that were not used, each with its count. Unused columns are among the notes."""
    unused_keys: dict[str, str] = field(default_factory=dict)
    """Keys of `deck` that this file has no use for, each with the cause."""


def read_recording(path: Path | str, deck: Deck | None = None) -> Recording:
    """Read NMEA, TSS1, KM Binary, EM3000 or CSV. `deck` supplies the units and signs that the file leaves open."""
    path, deck = Path(path), deck or Deck()
    data = read_bytes(path, MAX_BYTES)
    log = read_packets(path, data, kind, deck) if (kind := packet_format(data)) else _read_text(path, data, deck)
    _drop_unusable(path, log)
    put_in_order(path, log)
    log.motion[:, Axis.YAW] = np.unwrap(log.motion[:, Axis.YAW])
    if "sensor" not in log.keys_used and not split_alternating(log, deck) and deck.sensor is not None:
        raise InputError(
            f"{path}: deck.sensor is {deck.sensor}, but the file has only one sensor, and not by that name"
        )
    drop_held_values(log)
    steady_clock(path, log)
    stretches = _find_stretches(log)
    unused_keys = {
        key: cause
        for key, _ in flatten(deck.model_dump(include=set(_NEEDLESS) - log.keys_used, exclude_none=True), "deck.")
        for cause in [_NEEDLESS[key.split(".")[1]]]
    }

    heave = deck.heave_positive or log.heave_positive
    if heave is None:
        log.notes.append(f"the file does not say which way heave is positive; to simulate it, {ask('heave_positive')}")
    if not log.motion[:, Axis.HEAVE].any() and not any("no valid heave" in note for note in log.notes):
        log.notes.append("heave is 0 throughout, so the sensor may not measure it")
    # Where only one of roll and pitch is reversed, the third of the file's right-handed axes points up.
    z_up = (deck.roll_positive == "starboard_up") != (deck.pitch_positive == "bow_down")
    yaw = deck.yaw_positive or ("anticlockwise" if z_up and log.turn_is_yaw else "clockwise")
    if deck.pitch_positive == "bow_down" and deck.sway_positive is None and log.motion[:, Axis.SWAY].any():
        log.notes.append(f"took sway to starboard, though on ROS's axes it is to port; {ask('sway_positive')}")
    signs = (None, deck.sway_positive, heave, deck.roll_positive, deck.pitch_positive, yaw)
    log.motion *= [-1 if sign in ("port", "up", "starboard_up", "bow_down", "anticlockwise") else 1 for sign in signs]
    conventions = (
        f"{log.units}; taken as positive: heave {heave or 'unknown'}, roll {deck.roll_positive.replace('_', ' ')}, "
        f"pitch {deck.pitch_positive.replace('_', ' ')}, heading {yaw}"
    ) + f", sway to {deck.sway_positive}" * bool(deck.sway_positive)
    about = (heave, conventions, log.time_source, log.notes, log.unused, unused_keys)
    return Recording(log.format, log.times_s, log.motion, stretches, *about)


def _read_text(path: Path, data: bytes, deck: Deck) -> RawLog:
    text = plain_lines(path, decode(path, data, WESTERN))
    if not MOTION.search(text) and (altered := _ALTERED.search(text)):
        raise InputError(
            f"{path}: its {altered[1]} sentences are not as a sensor sends them, with plain commas; a spreadsheet "
            "changes them, so use the logger's own file"
        )
    serial = MOTION.search(text) or 2 * len(_ANY_SENTENCE.findall(text)) > text.count("\n")
    try:
        return (read_serial_log if serial else read_spreadsheet)(path, text, deck)
    except DateOrderError as error:
        raise InputError(f"{path}: {error}; {ask('date_order')}") from None


def _drop_unusable(path: Path, log: RawLog) -> None:
    absent = np.array([np.isnan(column).all() for column in log.motion.T])
    if absent[[Axis.ROLL, Axis.PITCH]].any():
        absent[:] = False
    if absent[Axis.HEAVE]:
        log.heave_positive = log.heave_positive or "down"  # Of nothing, the sign does not matter.
    log.motion[:, absent] = 0
    for axis, name in ((Axis.HEAVE, "heave"), (Axis.YAW, "heading")):
        if absent[axis]:
            log.notes.append(f"the file has no valid {name}; held it still")
    log.drop(~np.isfinite(log.times_s) | np.isnan(log.motion).any(axis=1), "with a missing or invalid value")

    beyond = np.abs(log.motion) > _LIMITS
    if beyond.size and (share := beyond.mean(axis=0)).max() > 0.2:
        axis = Axis(int(share.argmax()))
        raise InputError(
            f"{path}: line {log.lines[beyond[:, axis].argmax()]}: {axis.name.lower()} is beyond what a ship can do, "
            f"here and in {share.max():.0%} of the samples; check the units ({log.units})"
        )
    log.drop(beyond.sum(axis=1) > 0, "beyond what a ship can do")
    if len(log.times_s) < 2:
        reasons = "".join(f"; {note}" for note in log.notes if note.startswith("dropped"))
        raise InputError(f"{path}: a log needs at least 2 usable samples, and this has {len(log.times_s)}{reasons}")


def _find_stretches(log: RawLog) -> list[slice]:
    """A curve can bridge two lost samples, or a third of a wave. Across more, it would be making the motion up."""
    steps_s = np.diff(log.times_s)
    step_s = float(np.median(steps_s))
    span_s = np.minimum(steps_s, MAX_BRIDGE_S * max(step_s, 1)).sum()
    swings = [count for axis in (Axis.HEAVE, Axis.ROLL, Axis.PITCH) if (count := _swings(log.motion[:, axis]))]
    period_s = 2 * span_s / np.median(swings) if swings else math.inf
    if period_s < 4 * step_s and len(steps_s) > 20:
        log.notes.append(f"samples {step_s:.3g} s apart are too few to follow motion with a period of {period_s:.3g} s")
    long = steps_s > max(3.5 * step_s, min(period_s / 3, MAX_BRIDGE_S))
    for gaps, action in ((~long & (steps_s > 1.75 * step_s), "bridged"), (long, "no run will cross")):
        if gaps.any():
            worst = np.where(gaps, steps_s, 0).argmax()
            log.notes.append(
                f"{action} {gaps.sum()} gap{'s' if gaps.sum() > 1 else ''}; the longest is {steps_s[worst]:.3g} s, "
                f"from {log.times_s[worst]:.1f} s (line {log.lines[worst]})"
            )
    return [slice(*ends) for ends in pairwise([0, *(np.flatnonzero(long) + 1).tolist(), len(log.times_s)])]


def _swings(column: Array) -> int:
    """How often the values cross from well above their mean to well below it, or back."""
    offsets = column - column.mean()
    return int(np.count_nonzero(np.diff(np.sign(offsets[np.abs(offsets) > offsets.std() / 2]))))
