"""Run one scenario to its verdict."""

import gc
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from steadyhook.arrays import valid_header
from steadyhook.lockstep import Lockstep
from steadyhook.log.info import LogInfo
from steadyhook.log.recorder import Recorder, recorded_topics
from steadyhook.msg.system_pb2 import Health
from steadyhook.node import Envelope, Node
from steadyhook.plugins import CONTROLLER, FORECASTER, OBJECT
from steadyhook_tools.nodes import faulty, make_node, perception_nodes
from steadyhook_tools.preparation import prepare, run_seed
from steadyhook_tools.result import Result
from steadyhook_tools.run_files import new_run_folder, whole_scenario

if TYPE_CHECKING:
    from steadyhook_gnc.own import Controller, Forecaster

Observer = Callable[[Envelope], None]

logger = logging.getLogger(__name__)


def simulate(
    source: str | Path,
    seed: int | None = None,
    settings: Sequence[str] = (),
    log: str | Path | None = None,
    truth: str | Path | None = None,
    observers: Sequence[Observer] = (),
    operator: Node | None = None,
    strict: bool = False,
    controller: "Controller | None" = None,
    forecaster: "Forecaster | None" = None,
    until: Callable[[], bool] = lambda: False,
) -> Result:
    """Run in lockstep, in this process. The same seed gives the same result, timings aside.

    `source` is a bundled scenario or a TOML file, and `settings` are `KEY=VALUE` changes to it. Each observer is called
    with every message, or with the topics of its `subscribes`. `operator` takes the place of the scripted one. Raises
    `InputError` for bad input. A setting of the world that would change nothing is a warning in the result, or with
    `strict` an error. A `controller` or a `forecaster` of one's own takes the place of the configured one. Once `until`
    gives true, the time limit has come.
    """
    with Simulation(source, seed, settings, log, truth, observers, operator, strict, controller, forecaster) as run:
        if not gc.get_freeze_count():  # Scanning all that exists by now, again and again, would slow the run.
            gc.freeze()
            run.callback(gc.unfreeze)
        run.go_on(until)
        return run.finish()


class Simulation(ExitStack):
    """A run at time 0, with the arguments of `simulate`. Use it in a `with`."""

    def __init__(
        self,
        source: str | Path,
        seed: int | None = None,
        settings: Sequence[str] = (),
        log: str | Path | None = None,
        truth: str | Path | None = None,
        observers: Sequence[Observer] = (),
        operator: Node | None = None,
        strict: bool = False,
        controller: "Controller | None" = None,
        forecaster: "Forecaster | None" = None,
    ) -> None:
        super().__init__()
        own = ((CONTROLLER, controller), (FORECASTER, forecaster))
        settings = [*settings, *(f"control.{slot.key}={OBJECT}" for slot, given in own if given is not None)]
        log, truth, seed = _path(log), _path(truth), run_seed(source, settings, seed)
        scenario, config, self._warnings, _ = prepare(source, settings, seed, log, truth, strict)
        from steadyhook_gnc.guard import GuardNode
        from steadyhook_gnc.node import GncNode
        from steadyhook_operator.script import ScriptedOperator
        from steadyhook_sim.node import SimNode
        from steadyhook_tools.baselines import substitutes

        self._end_s, self._spent_s = scenario.longest_s + 1, 0.0
        self._recorder: Recorder | None = None
        with ExitStack() as stack:
            heard = bool(log or observers or (operator and "truth" in operator.subscribes))
            self.sim = sim = stack.enter_context(closing(SimNode(scenario, config, seed, truth, heard)))
            nodes = [
                GuardNode(config),
                faulty(sim, scenario),
                *(faulty(make_node(name, config), scenario) for name in perception_nodes(scenario)),
                faulty(operator or ScriptedOperator(config, scenario.orders), scenario),
                faulty(GncNode(config, None, controller, forecaster, substitutes(config)), scenario),
            ]
            if log:
                info = LogInfo.of(config, whole_scenario(scenario, config), seed, self._warnings)
                self._recorder = stack.enter_context(Recorder(log, config, info))
                observers = [*observers, _recording(self._recorder, set(recorded_topics(config)))]
            self.lockstep = Lockstep(nodes, observers)
            self.push(stack.pop_all())

    def go_on(self, until: Callable[[], bool] = lambda: False) -> None:
        """To the verdict, if `until` does not give true before."""
        started, sim = time.perf_counter(), self.sim
        self.lockstep.run_until(self._end_s, done=lambda: sim.finished or until())
        self._spent_s += time.perf_counter() - started

    def finish(self) -> Result:
        """If there is no verdict yet, the time limit is now."""
        self.sim.call_time()
        self.go_on()
        now_s, cycles_s = self.lockstep.now_s, self.lockstep.step_durations_s["gnc"]
        real_time_factor = now_s / self._spent_s
        if self._recorder:  # As the simulator's own process would say it, so that a report can.
            health = Health(header=valid_header(now_s), process="sim", real_time_factor=real_time_factor)
            health.header.publish_s = now_s
            self._recorder.write(Envelope("health", health), now_s)
        return replace(Result.of(self.sim.verdict, cycles_s, real_time_factor), warnings=self._warnings)


def simulate_processes(
    source: str | Path,
    seed: int | None = None,
    settings: Sequence[str] = (),
    log: str | Path | None = None,
    truth: str | Path | None = None,
    strict: bool = False,
    emulate: bool = False,
) -> Result:
    """Run every node as a process, in real time. Without `log`, the run is recorded under `runs/`.

    With `emulate`, the drivers of the configuration's `[devices]` run too, and talk to emulators.
    """
    from steadyhook_tools.launcher import System

    system = System(source, seed, settings, log=_path(log), truth=_path(truth), strict=strict, emulate=emulate)
    if log is None:
        system.folder = new_run_folder()
    with system:
        result = system.wait_for_verdict()
    logger.info("Log: %s", ", ".join(map(str, system.logs)))
    return result


def _path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)


def _recording(recorder: Recorder, topics: set[str]) -> Observer:
    def record(envelope: Envelope) -> None:
        if envelope.topic in topics:
            now_s = envelope.message.header.publish_s
            recorder.write(envelope, now_s)
            recorder.keep_up(now_s)

    return record
