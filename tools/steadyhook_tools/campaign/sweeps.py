"""Reads `--sweep KEY=A,B,C`, and `--sweep KEY+KEY=[A,B],[C,D]` for keys that change together."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from steadyhook.config.files import MAX_DEPTH, parse_settings
from steadyhook.errors import InputError

MAX_CELLS = 2000


class Choice(NamedTuple):
    key: str
    text: str  # As it was typed.
    value: Any
    sweep: str  # Its key, or all the keys that it changes with.

    @property
    def setting(self) -> str:
        return f"{self.key}={self.text}"


def parse_sweeps(sweeps: Sequence[str]) -> dict[str, list[Choice]]:
    """The choices for each key. Raises `InputError`."""
    parsed: dict[str, list[Choice]] = {}
    for sweep in sweeps:
        for key, choices in _parse(sweep):
            if key in parsed:
                raise InputError(f"--sweep {key}: given twice; put all its values in one --sweep")
            parsed[key] = choices
    return parsed


def grid_axes(choices: dict[str, list[Choice]]) -> list[list[tuple[Choice, ...]]]:
    """For each sweep, its steps. A step has a choice for each of the sweep's keys."""
    together: dict[str, list[list[Choice]]] = defaultdict(list)
    for each in choices.values():
        together[each[0].sweep].append(each)
    return [list(zip(*columns, strict=True)) for columns in together.values()]


def key_of(setting: str) -> str:
    return ".".join(part.strip() for part in setting.partition("=")[0].split("."))


def spell(value: Any) -> str:
    """A swept value, for a table or a label."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def label(settings: dict[str, Any]) -> str:
    return ", ".join(f"{key}={spell(value)}" for key, value in settings.items())


def _parse(sweep: str) -> list[tuple[str, list[Choice]]]:
    head, equals, values = sweep.partition("=")
    keys = [key_of(part) for part in head.split("+")]
    if not equals or any(not all(key.split(".")) or key.count(".") >= MAX_DEPTH for key in keys):
        raise InputError(f"--sweep {sweep[:80]}: expected KEY=A,B,C, such as deck.hs_m=1,2,3")
    name = "+".join(keys)
    steps: list[list[Choice]] = []
    for text in map(str.strip, _split(values)):
        if not text:
            raise InputError(f"--sweep {name}: value {len(steps) + 1} is empty")
        if len(steps) == MAX_CELLS:
            raise InputError(f"--sweep {name}: has more values than the limit of {MAX_CELLS:,} cells")
        parts = [text] if len(keys) == 1 else _one_for_each(text, keys)
        step = [
            Choice(key, part, parse_settings([f"value={part}"])["value"], name)
            for key, part in zip(keys, parts, strict=True)
        ]
        if any(all(new.value == old.value for new, old in zip(step, earlier, strict=True)) for earlier in steps):
            raise InputError(f"--sweep {name}: {text[:80]} is given twice")
        steps.append(step)
    return [(key, [step[index] for step in steps]) for index, key in enumerate(keys)]


def _one_for_each(text: str, keys: Sequence[str]) -> list[str]:
    parts = [part.strip() for part in _split(text[1:-1])]
    if text[0] + text[-1] != "[]" or len(parts) != len(keys) or not all(parts):
        raise InputError(
            f"--sweep {'+'.join(keys)}: {text[:80]} must be {len(keys)} values in brackets, one for each key"
        )
    return parts


def _split(text: str) -> Iterator[str]:
    """At each comma outside brackets, braces and quotes. An apostrophe within a bare string opens nothing."""
    start, depth, quote, escaped = 0, 0, "", False
    for index, character in enumerate(text):
        if quote:
            quote = "" if character == quote and not escaped else quote
            escaped = quote == '"' and character == "\\" and not escaped
        elif character in "\"'[{" and (depth or not text[start:index].strip()):
            if character in "[{":
                depth += 1
            else:
                quote = character
        elif character in "]}" and depth:
            depth -= 1
        elif character == "," and not depth:
            yield text[start:index]
            start = index + 1
    yield text[start:]
