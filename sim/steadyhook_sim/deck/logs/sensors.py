"""Telling apart several sensors in one log."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from steadyhook.errors import InputError
from steadyhook_sim.deck.logs.dates import STAMP, stamp_in, stamp_seconds
from steadyhook_sim.deck.logs.raw import RawLog, ask
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.smoothing import resolution

MAX_SENSORS = 16
_WORD = re.compile(r"[\w./:-]+")
_LEAST_SAMPLES = 20


def stamp_words(stamp: str) -> list[str]:
    """What a logger wrote on a line besides the time."""
    return [word.strip(":") for word in _WORD.findall(STAMP.sub(" ", stamp))]


def sensor_labels(stamps: Sequence[str]) -> list[str]:
    """For each line, the words that mark its sensor, or "" throughout if there is only one.

    Such words come often but not always. A weekday or a counter does too, so the lines that they mark must also take
    turns, or cover the same time.
    """
    words = [stamp_words(stamp) for stamp in stamps]
    counts = Counter(word for line in words for word in set(line))
    marks = {word for word, count in counts.items() if max(3, len(stamps) / 50) <= count <= len(stamps) - 3}
    labels = [" ".join(word for word in line if word in marks) for line in words]
    changes = [index for index, (one, other) in enumerate(pairwise(labels)) if one and other and one != other]
    names = set(labels) - {""}
    if 1 < len(names) <= MAX_SENSORS and labels.count("") < len(labels) / 2:
        if len(changes) >= 2 * len(names):
            return labels
        pairs = (stamp_seconds([*map(stamp_in, stamps[at : at + 2])], "dmy")[0] for at in changes)
        if any(after < before for before, after in pairs):
            return labels
    return [""] * len(stamps)


def choose_sensor(path: Path, deck: Deck, counts: dict[str, int], notes: list[str]) -> str:
    """The one that `deck.sensor` names, or else the first by name of those with about the most samples."""
    listed = ", ".join(f"{name[:40]} ({count} samples)" for name, count in counts.items())
    if deck.sensor is None:
        chosen = min(name for name, count in counts.items() if count >= 0.9 * max(counts.values()))
    elif not (chosen := next((name for name in counts if names_it(deck.sensor, [name, *name.split()])), "")):
        raise InputError(f"{path}: deck.sensor is {deck.sensor}, but the file has only {listed}")
    if len(counts) > 1 and deck.sensor is None:
        notes.append(f"the file holds {listed}; used only {chosen[:40]}. For another, {ask('sensor')}")
    return chosen


def names_it(sensor: str | int, names: Iterable[str]) -> bool:
    return str(sensor).lstrip("$").lower() in (name.lstrip("$").lower() for name in names)


def split_alternating(log: RawLog, deck: Deck) -> bool:
    """Keeps one of two unnamed sensors that take turns. The offset between them shows as a steady zigzag."""
    if len(log.times_s) < _LEAST_SAMPLES:
        return False
    for column in log.motion.T:
        zigzag = np.diff(column, 4) / 8  # The offset, with the sign of the sample in the middle.
        size = np.median(np.abs(zigzag))
        steady = np.percentile(np.abs(np.abs(zigzag) - size), 75) < size / 4
        if steady and size > 2 * resolution(column) + 1e-9 and np.mean(zigzag[1:] * zigzag[:-1] < 0) > 0.9:
            high = np.concatenate((zigzag[:2], zigzag, zigzag[-2:])) > 0
            log.keep(high == (high[0] != (str(deck.sensor) == "2")))
            log.notes.append(
                f"the samples alternate between two sensors that are not named; used only the "
                f"{'second' if str(deck.sensor) == '2' else 'first'}. deck.sensor (--sensor) chooses 1 or 2"
            )
            return True
    return False
