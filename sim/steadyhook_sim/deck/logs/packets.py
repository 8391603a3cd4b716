"""A capture of an MRU's binary output: KM Binary or EM3000."""

from pathlib import Path

import numpy as np

from steadyhook.config.mru import Format
from steadyhook.mru.formats import INVALID, REDUCED
from steadyhook.mru.stream import Stream
from steadyhook_sim.deck.logs.raw import RawLog, counted_times, settle
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.ship import Axis

NAMES: dict[Format, str] = {"km-binary": "KM Binary", "em3000": "EM3000"}
SAMPLE_BYTES = 1 << 13


def packet_format(data: bytes) -> Format | None:
    """The format whose packets make up most of the file's start, if there is one."""
    start = data[:SAMPLE_BYTES]
    for kind in NAMES:
        stream = Stream(kind)
        if len(stream.feed(start)) * stream.size > len(start) / 2:
            return kind
    return None


def read_packets(path: Path, data: bytes, kind: Format, deck: Deck) -> RawLog:
    stream, name, is_km = Stream(kind), NAMES[kind], kind == "km-binary"
    settle(path, deck, "angle_unit", "deg", f"the angles of {name}")
    settle(path, deck, "length_unit", "m" if is_km else "cm", f"the heave of {name}")
    roll, pitch, down, heading, quality, times_s = np.array(stream.feed(data, whole=True)).T[:6]
    motion = np.full((len(roll), len(Axis)), np.nan)
    motion[:, Axis.HEAVE] = down if is_km else -down
    motion[:, Axis.ROLL :] = np.radians((roll, pitch, heading)).T
    source = f"the instrument's own clock, in {name}"
    if not is_km:
        times_s, source = counted_times(path, deck, len(roll), f"{name} packets hold no time")
    units, places = f"heave in {'m' if is_km else 'cm'}, angles in deg", np.arange(1, len(roll) + 1)
    log = RawLog(name, times_s, motion, places, "down" if is_km else "up", units, source)
    log.keys_used |= set() if is_km else {"sample_rate_hz"}
    if stream.malformed:
        untimed = "" if is_km else ", whose time is not counted"
        log.notes.append(f"skipped {stream.malformed} run{'s' * (stream.malformed > 1)} of other bytes{untimed}")
    for code, words in ((INVALID, "dropped {} flagged invalid"), (REDUCED, "kept {} flagged as of reduced quality")):
        if count := int(np.count_nonzero(quality == code)):
            packets = f"{count} packet{'s' * (count > 1)}"
            log.notes.append(f"{words.format(packets)}, from packet {places[quality == code][0]}")
    log.keep(quality != INVALID)
    return log
