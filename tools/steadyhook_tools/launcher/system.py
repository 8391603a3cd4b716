"""A simulated system, from start to finish."""

import glob
import json
import math
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from steadyhook.config.files import to_toml
from steadyhook.config.network import Network
from steadyhook.errors import InputError
from steadyhook.msg.system_pb2 import Health
from steadyhook.node import Envelope
from steadyhook_tools.console import RunError
from steadyhook_tools.extras import require
from steadyhook_tools.launcher.monitor import Monitor
from steadyhook_tools.launcher.ports import PortBlock
from steadyhook_tools.launcher.supervision import Supervisor
from steadyhook_tools.overwriting import Kind, check_replaceable
from steadyhook_tools.preparation import prepare, run_seed
from steadyhook_tools.processes import Setting, emulated_setting
from steadyhook_tools.result import Result
from steadyhook_tools.run_files import whole_scenario

START_LIMIT_S = 1800.0  # Room to compile the solver on a small, busy computer.
CHECK_S = 0.5
POLL_S = 0.01
_RUN_FILES = {
    "config.toml": Kind("run's configuration", rb"(?s)version = 1\n.*\ntoken_file = "),
    "scenario.toml": Kind("run's scenario", rb"(?s)version = 1\n.*\ntoken_file = "),
    "warnings.json": Kind("run's list of warnings", rb'\[(\]|")'),
}


class System:
    """Entering starts every process and returns once the clock runs; leaving stops them all.

        with System("paper", seed=3) as system:
            result = system.wait_for_verdict()

    The world goes on after the verdict, until the system is left. The bus is always on loopback and on free ports,
    whatever the configuration says, so a simulation cannot meet a rig or another simulation.

    `folder` gets the configuration, each process's output and, unless `log` is given, the log; without it they are
    temporary. `station` serves the page, and `script=False` leaves the crane to whoever opens it. `speed` is the
    clock's, at most 1. Each observer is called from a thread with every message but the camera frames.
    `strict` is as in `simulate`. With `start_when`, the clock starts only once a browser shows the station or that
    function returns true. It is called again and again, from when the page is being served.
    With `emulate`, the drivers of the configuration's `[devices]` run too, and talk to emulators.
    """

    def __init__(
        self,
        source: str | Path,
        seed: int | None = None,
        settings: Sequence[str] = (),
        *,
        folder: Path | None = None,
        log: Path | None = None,
        truth: Path | None = None,
        station: bool = False,
        script: bool = True,
        speed: float = 1.0,
        observers: Sequence[Callable[[Envelope], None]] = (),
        strict: bool = False,
        start_when: Callable[[], bool] | None = None,
        emulate: bool = False,
    ) -> None:
        require(*(["operator"] if station else []))
        seed = run_seed(source, settings, seed)
        self.scenario, self.config, self.warnings, self._inputs = prepare(
            source, settings, seed, log, truth, strict, emulate
        )
        self._setting = emulated_setting(self.config, self.scenario) if emulate else Setting(self.config, self.scenario)
        self.processes = self._setting.members
        self.folder = folder
        self._seed, self._log, self._truth = seed, log, truth
        self._station, self._script, self._speed, self._observers = station, script, speed, observers
        self._earlier_logs: list[Path] = []  # Of other runs, whose names happen to continue this one's series.
        self._check_due = 0.0
        self._start_when = start_when if station else None

    def __enter__(self) -> "System":
        with ExitStack() as stack:
            self._folder = self.folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="steadyhook-")))
            self._log = self._log or self._folder / "run.mcap"
            self._earlier_logs = [path for path in self.logs if path.stat().st_size]
            self._write_files(stack.enter_context(closing(PortBlock())))
            self._monitor = stack.enter_context(closing(Monitor(self.config.network, self.processes, self._observers)))
            self._supervisor = stack.enter_context(closing(Supervisor(self._folder, self._arguments(self._log))))
            self._await_start()
            self._await_clock()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def now_s(self) -> float:
        """The simulated time, as last heard."""
        return self._monitor.latest["clock"].header.sample_s

    @property
    def health(self) -> Mapping[str, Health]:
        """Each process's latest report."""
        return self._monitor.health

    @property
    def restarts(self) -> Mapping[str, int]:
        return self._supervisor.restarts

    @property
    def finished(self) -> bool:
        """The judge has given the verdict."""
        return self._monitor.finished

    @property
    def taken_over(self) -> bool:
        """The script has given way to a person."""
        return self._takeover_file.exists()

    @property
    def station_url(self) -> str:
        """With the token in it."""
        from steadyhook_operator.station import station_url

        return station_url(self.config)

    @property
    def logs(self) -> list[Path]:
        """The log's files: more than one when it grew large, or the recorder was restarted."""
        if self._log is None:
            return []
        later = self._log.parent.glob(f"{glob.escape(self._log.stem)}-[0-9][0-9][0-9]{glob.escape(self._log.suffix)}")
        return [path for path in (self._log, *sorted(later)) if path.exists() and path not in self._earlier_logs]

    def latest(self, topic: str) -> Any:
        """The newest message on a topic, or None."""
        return self._monitor.latest.get(topic)

    def pid(self, process: str) -> int:
        """0 while the process is down."""
        return self._supervisor.pid(process)

    def wait_until(self, condition: Callable[[], Any], timeout_s: float = math.inf) -> bool:
        """False when `timeout_s` of real time passed first. Raises `RunError` when the run cannot go on."""
        deadline = time.monotonic() + timeout_s
        while not condition():
            if self._monitor.failure:
                raise self._monitor.failure
            if time.monotonic() >= self._check_due:
                self._check_due = time.monotonic() + CHECK_S
                self._supervisor.check(may_restart=True)
            if time.monotonic() >= deadline:
                return False
            time.sleep(POLL_S)
        return True

    def wait_for_verdict(self) -> Result:
        self.wait_until(lambda: self.finished)
        verdict = self.latest("verdict")
        self.wait_until(lambda: "sim" in self.health and self.health["sim"].header.sample_s >= verdict.header.sample_s)
        result = Result.of(verdict, self._monitor.cycles_s, self.health["sim"].real_time_factor)
        return replace(result, warnings=self.warnings)

    @property
    def _takeover_file(self) -> Path:
        return self._folder.absolute() / "taken-over"

    @property
    def _pause_file(self) -> Path:
        return self._folder.absolute() / "paused"

    def _write_files(self, ports: PortBlock) -> None:
        station: dict[str, Any] = {
            "token_file": self.config.station.token_file or self._folder.resolve() / "station.token"
        }
        if "port" not in self.config.station.model_fields_set or self.config.station.port == 0:
            station["port"] = ports.spare_port
        self.config = self.config.model_copy(
            update={
                "network": Network(base_port=ports.base_port),
                "station": self.config.station.model_copy(update=station),
            }
        )
        for name, kind in _RUN_FILES.items():
            check_replaceable(self._folder / name, kind, self._inputs)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            (self._folder / "warnings.json").write_text(json.dumps(self.warnings), encoding="utf-8")
            (self._folder / "config.toml").write_text(to_toml(self.config), encoding="utf-8")
            (self._folder / "scenario.toml").write_text(whole_scenario(self.scenario, self.config), encoding="utf-8")
            self._takeover_file.unlink(missing_ok=True)
            if not self._script:
                self._takeover_file.touch()
            if self._start_when:
                self._pause_file.touch()
        except OSError as error:
            raise InputError(f"{self._folder}: cannot be written: {error.strerror}") from None

    def _arguments(self, log: Path) -> dict[str, list[str]]:
        starters = (own.replaces[0] if (own := self._setting.own_node(name)) else name for name in self.processes)
        arguments = {process: ["run", process] for process in starters}
        arguments["recorder"] = ["record", "--resume", "--warnings=warnings.json", f"--log={log.absolute()}"]
        arguments["sim"] += [f"--speed={self._speed}", *([f"--truth={self._truth.absolute()}"] if self._truth else [])]
        arguments["operator"] += [
            f"--takeover-file={self._takeover_file}",
            *([] if self._station else ["--no-station"]),
            *([f"--pause-file={self._pause_file}"] if self._start_when else []),
        ]
        shared = ["--config=config.toml", "--scenario=scenario.toml", f"--seed={self._seed}"]
        shared += ["--emulate"] * self._setting.emulated
        return {process: [*words, *shared] for process, words in arguments.items()}

    def _await_start(self) -> None:
        while self._start_when and self._pause_file.exists():
            self._supervisor.check(may_restart=False)
            self._supervisor.relay_output()
            if self._supervisor.has_printed("operator", "Station: ") and self._start_when():
                self._pause_file.unlink(missing_ok=True)
            time.sleep(CHECK_S / 5)

    def _await_clock(self) -> None:
        deadline = time.monotonic() + START_LIMIT_S
        while not ((clock := self.latest("clock")) and clock.header.valid):
            self._supervisor.check(may_restart=False)
            self._supervisor.relay_output()
            if time.monotonic() > deadline:
                absent = ", ".join(clock.waiting_for) if clock else "sim"
                raise RunError(f"{absent} did not come up within {START_LIMIT_S:g} s")
            time.sleep(CHECK_S / 5)
