"""The settings of one run or of several, as text."""

from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from typing import Any

from steadyhook.config.files import Table, flatten
from steadyhook.job import unit_for

# From a planned time, phase and height to the run's time, if it came.
Began = Callable[[float, str | None, float | None], float | None]

MAX_LISTED = 6


class Values:
    """The keys of one run, or of several that differ only in numbers. Indexing gives the numbers as text."""

    def __init__(self, tables: Sequence[Table], began_s: Began | None = None) -> None:
        self.began_s = began_s
        self.tables, self._flat = tables, [dict(flatten(table)) for table in tables]

    def __getitem__(self, key: str) -> str:
        return self.of(lambda flat: flat[key])

    def of(self, quantity: Callable[[Table], Any]) -> str:
        values = [quantity(flat) for flat in self._flat]
        if isinstance(values[0], list):
            return either(list(dict.fromkeys(f"({', '.join(map(number, value))})" for value in values)))
        texts = list(dict.fromkeys(map(number, sorted(values))))
        return either(texts) if len(texts) <= MAX_LISTED else f"{texts[0]} to {texts[-1]}"

    def phrase(self, write: Callable[[Table], str]) -> str:
        """For keys that belong together, such as the two ends of a travel."""
        return either(dict.fromkeys(map(write, self._flat)))

    def first(self, key: str) -> Any:
        """None for a key that is not set."""
        return self._flat[0].get(key)

    def any(self, key: str) -> bool:
        return any(flat.get(key) for flat in self._flat)

    def milli(self, key: str) -> str:
        return self.of(lambda flat: 1000 * flat[key])

    def length(self, quantity: str | Callable[[Table], float]) -> str:
        """With the unit that suits the largest."""
        metres = itemgetter(quantity) if isinstance(quantity, str) else quantity
        unit = unit_for(max(map(metres, self._flat)))
        return f"{self.of(lambda flat: metres(flat) / unit.size)} {unit.name}"

    def unless_missed(self, text: str, at_s: float, phase: str | None = None, below_m: float | None = None) -> str:
        """What was planned for a time, marked if this is one run that never came to it."""
        missed = self.began_s is not None and self.began_s(at_s, phase, below_m) is None
        return f"planned, but never reached: {text}" if missed else text


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}" if abs(value) < 100 else f"{value:.4g}"


def either(texts: Iterable[str], word: str = "or") -> str:
    *most, last = texts
    return f"{', '.join(most[:MAX_LISTED])} {word} {last}" if most else last
