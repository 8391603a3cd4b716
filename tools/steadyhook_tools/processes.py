"""What `run` and `record` do: one process of a rig, or of a simulation."""

import gc
import json
import logging
import math
import os
import signal
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from steadyhook.bus import RIG, Bus
from steadyhook.config import Config, load_config
from steadyhook.config.files import read_toml
from steadyhook.config.own_nodes import OwnNode
from steadyhook.config.real_drives import Refusal, on_a_rig, refusals, trial_settings
from steadyhook.errors import InputError
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.node import Envelope, Node
from steadyhook.runner.clocks import FollowerClock, ProcessClock, SimulatorRestarted, SteppedClock, WallClock
from steadyhook.runner.identity import identity_of
from steadyhook.runner.master import ClockMaster
from steadyhook.runner.priority import raise_priority, take_turns
from steadyhook.runner.process import run_node
from steadyhook_tools.emulation import with_emulators
from steadyhook_tools.extras import require
from steadyhook_tools.nodes import EXTRA_OF_NODE, faulty, make_node, simulation_members
from steadyhook_tools.own_nodes import Rehearsal, running
from steadyhook_tools.run_files import RUNS, check_outputs, time_stamp, whole_scenario
from steadyhook_tools.scenery import with_scenery

if TYPE_CHECKING:
    from steadyhook_operator.station import Station
    from steadyhook_sim.scenario import Scenario

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Setting:
    """Where a process finds itself: on a rig, or in a simulation of `scenario`."""

    config: Config
    scenario: "Scenario | None" = None
    seed: int = 0
    refusals: tuple[Refusal, ...] = ()  # Why the rig's drives may not start.
    emulated: bool = False  # The simulation has the real drivers in it, and emulators for their devices.

    @classmethod
    def load(
        cls, config_file: Path, scenario: str | None, seed: int, nominal_trial: bool = False, emulate: bool = False
    ) -> "Setting":
        if scenario is None:
            if emulate:
                raise InputError("--emulate needs --scenario")
            config = load_config(config_file)
            return cls(on_a_rig(config), refusals=tuple(refusals(config, read_toml(config_file), nominal_trial)))
        from steadyhook_sim.scenario import load_scenario

        world, config = load_scenario(scenario, [f"config={json.dumps(str(config_file), ensure_ascii=False)}"], seed)
        return cls(with_emulators(config, config_file.parent) if emulate else config, world, seed, emulated=emulate)

    @property
    def uses_devices(self) -> bool:
        return self.scenario is None or self.emulated

    @property
    def has_real_drives(self) -> bool:
        return self.scenario is None and self.config.devices.has_drives

    @property
    def members(self) -> tuple[str, ...]:
        if self.scenario is None:
            return RIG
        drivers = self.config.devices.processes if self.emulated else ()
        replaced = (process for own in running(self.config, simulated=True) for process in own.replaces)
        return tuple(dict.fromkeys((*simulation_members(self.scenario), *replaced, *drivers)))

    def own_node(self, process: str) -> OwnNode | None:
        """The user's node that runs in this process's place."""
        return next((own for own in running(self.config, bool(self.scenario)) if process in own.replaces), None)

    def bus(self, process: str, subscribes: Iterable[str], stands_in_for: Sequence[str] = ()) -> Bus:
        return Bus(self.config.network, process, subscribes, self.members, identity_of(self.config), stands_in_for)

    @contextmanager
    def join(
        self, process: str, subscribes: Iterable[str], stands_in_for: Sequence[str] = ()
    ) -> Iterator[tuple[Bus, ProcessClock, Event]]:
        """The bus, the clock, and the event that a signal sets. One process may stand in for others too."""
        if self.scenario is None:  # Before the bus, whose threads inherit it.
            raise_priority(process)
        elif process != "gnc":  # A simulated clock waits for a late process.
            take_turns()
        with self.bus(process, (*subscribes, "clock") if self.scenario else subscribes, stands_in_for) as bus:
            clock: ProcessClock = FollowerClock(bus) if self.scenario else WallClock(bus)
            if folder := self.config.network.clock_steps_folder:
                clock = SteppedClock(clock, folder / process)
            try:
                yield bus, clock, _ready()
            except SimulatorRestarted:
                logger.warning("The simulator has started again, so %s ends. Start it again to rejoin.", process)


def emulated_setting(config: Config, scenario: "Scenario") -> Setting:
    """As its processes will have it, but for the ports. Raises `InputError` if they could not start."""
    require("drivers", *["ros"] * bool(config.devices.ros))
    from steadyhook_sim.emulators.rig import check_emulable

    check_emulable(scenario, config := with_emulators(config, Path()))
    return Setting(config, scenario, emulated=True)


def run_program(name: str, setting: Setting) -> None:
    """GNC or one of the perception programs."""
    if setting.scenario and name not in simulation_members(setting.scenario):
        raise InputError(f"{name} has no part in this scenario: set sensing.kind to 'cameras'")
    require(EXTRA_OF_NODE[name])
    config, control = setting.config, setting.config.control
    if setting.scenario is None and control.deadline_s is None:  # A rig's clock waits for no user's code.
        config = config.model_copy(update={"control": control.model_copy(update={"deadline_s": 0.5 / control.rate_hz})})
    node = faulty(make_node(name, config), setting.scenario)
    standing = []
    if name == "gnc" and setting.has_real_drives and (trial := trial_settings(config)):
        text = f"The paper's trial is running, so the payload may strike: {trial}"
        standing.append(Alarm(code="nominal_trial", text=text))
        logger.warning("%s.", text)
    with setting.join(name, node.subscribes) as (bus, clock, stop):
        run_node(node, bus, clock, stop, standing)


def run_operator(setting: Setting, serve: bool, takeover_file: Path | None, pause_file: Path | None = None) -> None:
    """The script acts only in simulation, and never again once `takeover_file` exists.

    While `pause_file` exists and no browser has come, the process stays off the bus, so no simulated clock starts.
    """
    from steadyhook_operator.script import ScriptedOperator

    taken_over = takeover_file and takeover_file.exists()
    script = ScriptedOperator(setting.config, setting.scenario.orders) if setting.scenario and not taken_over else None
    with ExitStack() as stack:
        node: Node
        if serve:
            require("operator")
            from steadyhook_operator.station import Station

            world = setting.scenario.model_dump(exclude_none=True) if setting.scenario else {}
            station = stack.enter_context(Station(with_scenery(world, setting.config), script, judged=bool(world)))
            _print_address(station.url, setting.config.station.token_file)
            if pause_file:
                _await_browser(station, pause_file)
            node = _NoteTakeover(station, takeover_file) if takeover_file else station.node
        elif script:
            node = script
        else:
            raise InputError("without the station the operator is only a script, which acts in simulation alone")
        node = faulty(node, setting.scenario)
        run_node(node, *stack.enter_context(setting.join("operator", node.subscribes)))


def run_simulator(setting: Setting, speed: float, truth: Path | None) -> None:
    """Unless the drives have their own process, as on a rig, the command guard runs here too."""
    scenario, config = setting.scenario, setting.config
    if scenario is None:
        raise InputError("the simulator needs --scenario")
    require("sim")
    check_outputs(None, truth)
    from steadyhook_gnc.guard import GuardNode
    from steadyhook_sim.node import SimNode

    take_turns()
    sim: Any
    if setting.emulated:
        from steadyhook_sim.emulators.rig import EmulatedRig  # It needs the extra `drivers`.

        sim = EmulatedRig(scenario, config, setting.seed, truth)
    else:
        sim = SimNode(scenario, config, setting.seed, truth)
    with closing(sim):
        nodes: list[Node] = [] if "drives" in setting.members else [GuardNode(config)]
        nodes.append(Rehearsal(sim if setting.emulated else faulty(sim, scenario), config))
        subscribes = ["progress", *(topic for node in nodes for topic in node.subscribes)]
        with setting.bus("sim", subscribes) as bus:
            ClockMaster(nodes, bus, speed).run(_ready())


def run_recording(
    setting: Setting, log: Path | None, camera: str | None, resume: bool, warnings: Sequence[str] = ()
) -> None:
    """With `resume`, a `log` that exists is continued in the next file of its series."""
    from steadyhook.log.info import LogInfo
    from steadyhook.log.recorder import Recorder, recorded_topics
    from steadyhook.runner.record import run_recorder

    config, scenario = setting.config, setting.scenario
    if camera and scenario:
        raise InputError("--camera is for a rig; in simulation, set recording.frames to true")
    if not resume:
        check_outputs(log, None)
    info = (
        LogInfo.of(config, whole_scenario(scenario, config), setting.seed, warnings) if scenario else LogInfo.of(config)
    )
    path = log or (config.recording.folder or RUNS) / f"{time_stamp()}-{camera or 'steadyhook'}.mcap"
    process, topics = (f"{camera}_recorder", [f"{camera}_frame"]) if camera else ("recorder", recorded_topics(config))
    with (
        setting.join(process, topics) as (bus, clock, stop),
        Recorder(path, config, info, math.inf if log else config.recording.max_file_s) as recorder,
    ):
        if file := recorder.status(0.0).file:
            logger.info("Recording to %s", file)
        run_recorder(recorder, bus, clock, stop)


class _NoteTakeover:
    """Notes on disk that a person has taken control, before their first command leaves, so that a restart knows."""

    def __init__(self, station: "Station", file: Path) -> None:
        self.name, self.period_s, self.subscribes = station.node.name, station.node.period_s, station.node.subscribes
        self._station, self._file = station, file
        self._noted = False

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        outputs = self._station.node.step(now_s, inbox)
        if self._station.person_has_control and not self._noted:
            self._file.touch()
            self._noted = True
        return outputs


def _await_browser(station: "Station", pause_file: Path) -> None:
    while pause_file.exists() and not station.is_watched:
        time.sleep(0.05)
    pause_file.unlink(missing_ok=True)


def _print_address(url: str, token_file: Path | None) -> None:
    if token_file and "SUPERVISOR_ENABLED" in os.environ:  # The output goes to a log, which is no place for the token.
        url = f"{url.partition('#')[0]} (the token is in {token_file})"
    print(f"Station: {url}", flush=True)


def _ready() -> Event:
    """Start-up is over: from now on a signal asks for an orderly end."""
    gc.freeze()  # What exists now is there for good, and scanning it again would only make a step late.
    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop
