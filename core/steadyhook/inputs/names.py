"""One spelling for the names and units of columns."""

import re
import unicodedata
from collections.abc import Iterable

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": 86400.0}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "μs usec microseconds",
    "ns": "nanoseconds",
    "min": "minutes",
    "h": "hours",
    "day": "days",
    "m": "metre metres meter meters",
    "cm": "centimetres centimeters",
    "mm": "millimetres millimeters",
    "ft": "foot feet",
    "inch": "inches",
    "deg": "degs degree degrees",
    "rad": "rads radian radians",
}
UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in (unit, *spellings.split())}


def column_name(cell: str) -> str:
    """`Roll (°)`, `ROLL_DEG` and `rollDegrees` are all `roll_deg`."""
    text = unicodedata.normalize("NFKC", cell.replace("°", " deg ").replace("º", " deg "))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return "_".join(dict.fromkeys(UNITS.get(word, word) for word in re.findall(r"[^\W_]+", text.lower())))


def called(names: list[str], given: str) -> list[str]:
    """The names that a user means by `given`, which may leave out the unit."""
    wanted = column_name(given)
    with_units = {f"{wanted}_{unit}" for unit in _SPELLINGS}
    return [name for name in names if name == wanted] or [name for name in names if name in with_units]


def listing(names: Iterable[str]) -> str:
    text = ", ".join("".join(filter(str.isprintable, name[:40])) for name in names if name)
    return text if len(text) <= 600 else f"{text[:600]}…"
