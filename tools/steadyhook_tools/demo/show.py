"""Runs the demo from start to finish."""

import json
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from steadyhook.log.reader import Log
from steadyhook.msg.simulation_pb2 import Verdict
from steadyhook_tools.demo.keys import END_OF_INPUT, is_attended, key_presses
from steadyhook_tools.demo.plot import plot_run
from steadyhook_tools.demo.status import status_display
from steadyhook_tools.launcher import System
from steadyhook_tools.preparation import run_seed
from steadyhook_tools.result import UNSAFE
from steadyhook_tools.run_files import new_run_folder

REFRESH_S = 0.25
LINGER_S = 1.0  # After the verdict, so that a slow browser has it before the station goes.


class _Run(NamedTuple):
    system: System
    unsafe: bool
    ended_s: float | None  # None when it was interrupted.


def run_demo(source: str, seed: int | None, settings: Sequence[str], wait: bool = False) -> bool:
    """Until the job ends, or else Ctrl-C once a person has taken control. True if a run struck or exceeded.

    With `wait`, at a terminal, each run waits for a browser or a key, and is followed by its replay.
    """
    attended = wait and is_attended()
    seed, unsafe = run_seed(source, settings, seed), False
    address: list[str] = []
    while True:
        run = _run(source, seed, [*settings, *address], attended)
        unsafe |= run.unsafe
        station = run.system.config.station  # The page stays open, so whatever comes next has the same address.
        token_file = json.dumps(str(station.token_file), ensure_ascii=False)
        address = [f"station.port={station.port}", f"station.token_file={token_file}"]
        if not attended or run.ended_s is None or not _replay(run, address):
            return unsafe
        seed = (seed + 1) % 2**63
        print(f"\nAnother run, with --seed {seed}.")


def _run(source: str, seed: int, settings: Sequence[str], attended: bool) -> _Run:
    announced = False
    pressed: Callable[[], str]

    def announce(advice: str = "") -> None:
        nonlocal announced
        if not announced:
            print(f"Station: {system.station_url}{advice}", flush=True)
        announced = True

    def may_start() -> bool:
        announce("\nOpen that address to start the run, or press any key to start without it.")
        return bool(pressed())

    system = System(source, seed, settings, station=True, strict=True, start_when=may_start if attended else None)
    system.folder = folder = new_run_folder()
    _on_interrupt(_interrupt)
    result, verdict, ended_s = None, Verdict(), None
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        print(f"Starting {', '.join(system.processes)} under supervisor. Ctrl-C stops them.", flush=True)
        if attended:
            pressed = stack.enter_context(key_presses())
        stack.enter_context(system)
        announce()
        with suppress(KeyboardInterrupt):
            _watch(system)
            judged_s = system.now_s
            time.sleep(LINGER_S)
            ended_s = judged_s
        _on_interrupt(signal.SIG_IGN)
        if system.finished:
            result = system.wait_for_verdict()
        verdict = system.latest("verdict") or verdict
    so_far = f". {verdict.outcome.capitalize()}: {verdict.reason}" if verdict.outcome else ""
    print(result.describe() if result else f"Stopped before the job ended. Strikes: {verdict.strikes}{so_far}")
    if system.logs:
        print(f"{'Log':<23}{', '.join(map(str, system.logs))}", flush=True)
        _on_interrupt(_interrupt)
        if plot_run(Log(system.logs), system.config, folder / "run.png"):
            print(f"{'Plot':<23}{folder / 'run.png'}")
    return _Run(system, verdict.outcome in UNSAFE, ended_s)


def _replay(run: _Run, address: Sequence[str]) -> bool:
    """Shows the finished run where its station was. True when another run is asked for."""
    from steadyhook_tools.replay.player import Player

    if not run.system.logs:
        return False
    key = ""

    def is_over() -> bool:
        nonlocal key
        key = pressed().lower()
        return player.again or key in ("r", "q", END_OF_INPUT)

    station = run.system.config.station
    reach = [f"station.host={json.dumps(station.host)}", f"station.host_names={json.dumps(station.host_names)}"]
    with (
        suppress(KeyboardInterrupt),
        key_presses() as pressed,
        Player(Log(run.system.logs), [*reach, *address], run.ended_s) as player,
    ):
        print(f"{'Replay':<23}{player.url}\nPress R for another run, or Q to quit.", flush=True)
        player.run(until=is_over)
        return player.again or key == "r"
    return False


def _watch(system: System) -> None:
    with status_display(system) as refresh:
        while not system.wait_until(lambda: system.finished and not system.taken_over, REFRESH_S):
            refresh()
        refresh()


def _interrupt(*_: object) -> None:
    _on_interrupt(signal.SIG_IGN)  # A second Ctrl-C must not cut the shutdown short.
    raise KeyboardInterrupt


def _on_interrupt(handler: "signal._HANDLER") -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
