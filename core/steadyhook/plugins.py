"""A user's controllers, forecasters and sensors, by the names of their entry points."""

import inspect
from collections.abc import Callable
from importlib import metadata
from typing import TYPE_CHECKING, Any, NamedTuple

from steadyhook.errors import InputError

if TYPE_CHECKING:
    from steadyhook.config import Config

OBJECT = "object"
"""The name that a run records for one that was passed in Python."""


class Slot(NamedTuple):
    key: str  # In `[control]`.
    group: str
    method: str
    built_in: tuple[str, ...]

    def name(self, config: "Config") -> str | None:
        """Of the user's own, if the configuration names one."""
        name = getattr(config.control, self.key)
        return None if name in self.built_in else name

    def find(self, config: "Config") -> metadata.EntryPoint | None:
        """Without importing it. Raises `InputError` for a name that is not installed, or is installed twice."""
        if (name := self.name(config)) in (None, OBJECT):
            return None
        return find_entry(f"control.{self.key}", str(name), self.group, self.built_in)

    def make(self, config: "Config", given: Any = None) -> Any:
        """`given`, or else a new one of what the configuration names, or None. Raises `InputError`."""
        if given is None and self.name(config) == OBJECT:
            raise InputError(
                f"control.{self.key}: {OBJECT!r} stands for one that was passed in Python. To run it from a file or "
                f"a log, install it in the entry point group {self.group}, and give its name"
            )
        if given is None and (entry := self.find(config)):
            given = load_entry(f"control.{self.key}", entry, lambda make: make(config) if _takes_one(make) else make())
        elif given is None:
            return None
        if isinstance(given, type) or not callable(getattr(given, self.method, None)):
            raise InputError(f"control.{self.key}: {given!r:.80} is not an object with the method `{self.method}`")
        return given


CONTROLLER = Slot("kind", "steadyhook.controllers", "command", ("mpc", "off", "pd"))
FORECASTER = Slot("forecaster", "steadyhook.forecasters", "forecast", ("learned",))
SLOTS = (CONTROLLER, FORECASTER)


def find_entry(key: str, name: str, group: str, built_in: tuple[str, ...] = ()) -> metadata.EntryPoint:
    installed = metadata.entry_points(group=group)
    found = {entry.value: entry for entry in installed if entry.name == name}
    if len(found) > 1:
        raise InputError(f"{key}: {name!r} is installed as both {' and '.join(sorted(found))}")
    if not found:
        choices = ", ".join(map(repr, dict.fromkeys((*built_in, *sorted(installed.names)))))
        raise InputError(
            f"{key}: {name!r} is neither built in nor installed as an entry point in the group {group}"
            + f"; choose from {choices}" * bool(choices)
        )
    return found.popitem()[1]


def load_entry(key: str, entry: metadata.EntryPoint, call: Callable[[Any], Any]) -> Any:
    """What `call` makes of the entry point's object. Whatever the user's code raises becomes an `InputError`."""
    try:
        return call(entry.load())
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{key}: cannot load {entry.name!r} ({entry.value}): {cause}") from error


def _takes_one(factory: Any) -> bool:
    """Its first parameter is needed, or is called `config`."""
    first = next(iter(inspect.signature(factory).parameters.values()), None)
    return first is not None and (first.name == "config" or first.default is first.empty)
