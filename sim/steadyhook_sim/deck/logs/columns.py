"""Which column of a table holds which motion."""

import re
from typing import NamedTuple

from steadyhook.errors import InputError
from steadyhook.inputs.names import METRES, called, column_name
from steadyhook.inputs.table import Table
from steadyhook_sim.deck.logs.raw import RADIANS
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.ship import Axis

REQUIRED = (Axis.ROLL, Axis.PITCH, Axis.HEAVE)
HOW_TO_MAP = "to name the columns yourself, set deck.columns.{0} (--column {0}=NAME in `inspect motion`)"

_AXIS_WORDS = {axis.name.lower(): axis for axis in Axis} | dict.fromkeys(("heading", "hdg", "headingtrue"), Axis.YAW)
_PLAIN_WORDS = {"angle", "true", "t", "positive", "pos", "up", "down", *METRES, *RADIANS}
_OTHER_QUANTITY = re.compile(
    r"rate|vel(ocity)?|speed|acc(el|eleration|uracy)?|std|stdev|stddev|sd|sigma|var|rms|err(or)?|min|max|period"
    r"|amp(litude)?|status|quality|flag|qc|valid|invalid|cmd|command|offset|s|s2|ms|sec|mps|mps2|dps|degps|radps|inch"
)


class Column(NamedTuple):
    name: str
    axis: Axis
    unit: str | None
    source: tuple[str, ...]
    """The name's other words, such as those of `INS.ATT.Roll`, which columns from one sensor share."""


def word(axis: Axis) -> str:
    return "heading" if axis is Axis.YAW else axis.name.lower()


def is_heading(names: list[str], deck: Deck) -> bool:
    """Two known names are enough, so that a missing third can be named."""
    given = sum(bool(called(names, name)) for _, name in deck.columns if name)
    return given + len({column.axis for name in names if (column := _parse(name))}) >= 2


def find_columns(table: Table, deck: Deck) -> tuple[dict[Axis, Column], bool]:
    """The column of each motion that the table has, and whether `deck.sensor` chose among them."""
    parsed = [column for name in table.names if (column := _parse(name))]
    sources = [
        source
        for source in dict.fromkeys(column.source for column in parsed)
        if {Axis.ROLL, Axis.PITCH} <= {column.axis for column in parsed if column.source == source}
    ]
    sensor = set(column_name(str(deck.sensor or "")).split("_"))
    named = [source for source in sources if sensor <= set(source)]
    sources = named or ([()] if () in sources else sources)

    found = {}
    for axis in Axis:
        if name := mapped(table, deck, word(axis)):
            found[axis] = Column(name, axis, _unit(name, axis), ())
            continue
        candidates = [column for column in parsed if column.axis is axis]
        chosen_source = found[Axis.HEAVE].source if axis > Axis.HEAVE and len(sources) > 1 else None
        alike = [column for column in candidates if column.source in sources and chosen_source in (None, column.source)]
        plain = [column for column in candidates if not column.source]
        candidates = alike or plain or (candidates if axis in REQUIRED else [])
        if len(candidates) > 1:
            names = f"both {candidates[0].name} and {candidates[1].name} could be {word(axis)}"
            way = "set deck.sensor (--sensor) to a word of the right one's name, or " if len(sources) > 1 else ""
            raise InputError(f"{table.path}: {names}; {way}{HOW_TO_MAP.format(word(axis))}")
        if candidates:
            found[axis] = candidates[0]
        elif axis in REQUIRED:
            example = f"{word(axis)}_{'m' if axis is Axis.HEAVE else 'deg'}"
            raise InputError(
                f"{table.path}: no {word(axis)} column, such as {example}, among {table.listing}; "
                f"{HOW_TO_MAP.format(word(axis))}"
            )
    return found, bool(named)


def mapped(table: Table, deck: Deck, role: str) -> str | None:
    """The column that `deck.columns` gives for `role`."""
    if (given := getattr(deck.columns, role)) is None:
        return None
    if len(names := called(table.names, given)) != 1:
        count = "more than one" if names else "no"
        raise InputError(
            f"{table.path}: deck.columns.{role} is {given!r}, but {count} column is, among {table.listing}"
        )
    return names[0]


def _parse(name: str) -> Column | None:
    words = re.sub(r"(?<![a-z])(roll|pitch|heave|surge|sway|heading|yaw)(?=\d)", r"\1_", name).split("_")
    axes = {_AXIS_WORDS[each] for each in words if each in _AXIS_WORDS}
    if len(axes) != 1 or any(_OTHER_QUANTITY.fullmatch(each) for each in words):
        return None
    axis = axes.pop()
    if set(words) & set(RADIANS if axis < Axis.ROLL else METRES):
        return None
    source = tuple(each for each in words if each not in _AXIS_WORDS and each not in _PLAIN_WORDS)
    if axis is not Axis.HEAVE and {"up", "down"} & set(words):  # A sign that only a key may give.
        return None
    return Column(name, axis, _unit(name, axis), source)


def _unit(name: str, axis: Axis) -> str | None:
    return next((each for each in name.split("_") if each in (METRES if axis < Axis.ROLL else RADIANS)), None)
