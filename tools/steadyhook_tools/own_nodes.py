"""A user's sensor as a full member of a rig: with its ports, its keys, its health and the check of its clock."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from steadyhook.config import Config
from steadyhook.config.own_nodes import OwnNode, SensorProcess
from steadyhook.errors import InputError
from steadyhook.node import Envelope, Node
from steadyhook.plugins import find_entry, load_entry
from steadyhook.topics import TOPICS

if TYPE_CHECKING:
    from steadyhook_tools.processes import Setting

KEY = "devices.own_nodes"
NODES, EMULATORS = "steadyhook.nodes", "steadyhook.emulators"
REPLACEABLE = (*get_args(SensorProcess), "operator")


def run_member(make_node: Callable[[Config], Any], config_file: Path | str, replaces: Sequence[str]) -> None:
    """Run a node on a rig until it is interrupted, in place of these processes. Raises `InputError`.

    `make_node` is given the configuration, and returns an object with `period_s`, `subscribes` and `step`.
    """
    from steadyhook_tools.processes import Setting

    if isinstance(replaces, str) or not replaces or not set(replaces) <= set(REPLACEABLE):
        raise InputError(
            f"replaces must be a list from {', '.join(REPLACEABLE)}, but is {replaces!r:.80}. Drives go in "
            "devices.other_drives and a controller in control.kind, where the guard stands between them"
        )
    setting = Setting.load(Path(config_file), None, 0)
    _run(_Checked("node", make_node(setting.config), replaces), setting)


def running(config: Config, simulated: bool) -> tuple[OwnNode, ...]:
    """In a simulation, only those whose device has an emulator. The simulator stands in for the rest."""
    from importlib import metadata

    nodes = config.devices.own_nodes
    emulated = metadata.entry_points(group=EMULATORS).names if nodes and simulated else ()
    return tuple(node for node in nodes if not simulated or node.name in emulated)


def run_own(own: OwnNode, process: str, setting: "Setting") -> None:
    if process != own.replaces[0]:
        raise InputError(f"{KEY}: {own.name!r} stands in for {process}, and `run {own.replaces[0]}` starts it")
    _run(_Checked(own.name, _make(own, NODES, setting.config), own.replaces), setting)


class Rehearsal:
    """The simulator, with each topic of a user's node handed to the emulator of that node's device."""

    def __init__(self, sim: Node, config: Config) -> None:
        self.name, self.period_s, self.subscribes, self._sim = sim.name, sim.period_s, sim.subscribes, sim
        emulators = [(_make(own, EMULATORS, config), own.replaces) for own in running(config, simulated=True)]
        self._emulators = {topic: emulator for emulator, replaces in emulators for topic in _topics(replaces)}

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        outputs = self._sim.step(now_s, inbox)
        for topic, message in outputs:
            if topic in self._emulators:
                self._emulators[topic].send(topic, message)
        return [envelope for envelope in outputs if envelope.topic not in self._emulators]


class _Checked:
    """Names a mistake in the user's node, which the bus would pass on as bytes that nobody can read."""

    def __init__(self, label: str, node: Any, replaces: Sequence[str]) -> None:
        self.name, self.replaces, self._node, self._topics = f"{KEY}: {label}", replaces, node, _topics(replaces)
        self.period_s, self.subscribes = getattr(node, "period_s", 0.0), tuple(getattr(node, "subscribes", ()))
        has_period = isinstance(self.period_s, int | float) and 1e-4 <= self.period_s <= 1
        if not (has_period and callable(getattr(node, "step", None))):
            raise InputError(f"{self.name} needs a `period_s` from 0.0001 to 1, and a method `step(now_s, inbox)`")
        if unknown := [topic for topic in self.subscribes if topic not in TOPICS]:
            raise InputError(f"{self.name} subscribes to {unknown[0]!r}; choose from {', '.join(TOPICS)}")

    def __getattr__(self, name: str) -> Any:
        if name not in ("alarms", "dropped", "frame_period_s"):
            raise AttributeError(name)
        return getattr(self._node, name)

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        outputs = [Envelope(*each) for each in self._node.step(now_s, inbox) or ()]
        for topic, message in outputs:
            if topic not in self._topics:
                raise InputError(
                    f"{self.name} publishes {topic!r}, but in place of {' and '.join(self.replaces)} it may publish "
                    f"only {', '.join(self._topics)}"
                )
            if not isinstance(message, kind := TOPICS[topic].type):
                raise InputError(f"{self.name} publishes a {type(message).__name__} as {topic}, not a {kind.__name__}")
        return outputs

    def close(self) -> None:
        getattr(self._node, "close", lambda: None)()


def _topics(processes: Sequence[str]) -> list[str]:
    return [name for name, topic in TOPICS.items() if topic.publisher in processes]


def _make(own: OwnNode, group: str, config: Config) -> Any:
    return load_entry(KEY, find_entry(KEY, own.name, group), lambda factory: factory(config, **own.settings))


def _run(node: _Checked, setting: "Setting") -> None:
    from steadyhook.runner.process import run_node

    first, *others = node.replaces
    with closing(node), setting.join(first, node.subscribes, others) as (bus, clock, stop):
        run_node(node, bus, clock, stop)
