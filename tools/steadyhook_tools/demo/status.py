"""The live status: a table on a terminal, and anywhere else a line whenever there is news."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from steadyhook.arrays import from_joints
from steadyhook.job import Job, mass
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.simulation_pb2 import Verdict
from steadyhook.topics import TOPICS
from steadyhook_operator.drives import positions
from steadyhook_operator.plain import numbers
from steadyhook_tools.launcher import System

QUIET_S = 5.0  # Simulated time between lines when nothing changes.


@contextmanager
def status_display(system: System) -> Iterator[Callable[[], None]]:
    """Yields the function that brings the display up to date."""
    if not sys.stdout.isatty():
        yield _Lines(system).refresh
        return
    with Live(console=Console(), auto_refresh=False) as live:
        yield lambda: live.update(_table(system), refresh=True)


class _Lines:
    def __init__(self, system: System) -> None:
        self._system = system
        self._news: object = None
        self._printed_s = -math.inf

    def refresh(self) -> None:
        system = self._system
        alarms = _alarms(system)
        news = (_activity(system), set(alarms), _control(system))
        if news != self._news or system.now_s - self._printed_s >= QUIET_S:
            self._news, self._printed_s = news, system.now_s
            parts = [_activity(system), _reason(system), _payload(system), *alarms.values(), _speed(system)]
            parts += [_control(system)] if system.taken_over else []
            print(f"{system.now_s:6.1f} s  {' | '.join(filter(None, parts))}", flush=True)


def _table(system: System) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    rows = {
        "Time": f"{system.now_s:.1f} s, {_speed(system)}",
        "Control": _control(system),
        "Crane": _activity(system),
        "Waiting": _reason(system) or "no",
        "Load": _payload(system),
        "Drives": _drives(system),
        "Limits": _limits(system),
        "Alarms": "\n".join(_alarms(system).values()) or "none",
        "Processes": "\n".join(f"{process:<20}{_health(system, process)}" for process in system.processes),
    }
    for name, text in rows.items():
        table.add_row(name, Text(text))  # As text, since an alarm's brackets are not markup.
    return table


def _state(system: System) -> GncState | None:
    state = system.latest("gnc_state")
    return state if state and system.now_s - state.header.sample_s <= TOPICS["gnc_state"].max_age_s else None


def _activity(system: System) -> str:
    if (state := _state(system)) is None:
        return "no word from GNC"
    doing = "recovering" if state.recovering else state.phase
    return ": ".join(filter(None, (GncState.Mode.Name(state.mode).lower(), doing))).replace("_", " ")


def _reason(system: System) -> str:
    return state.reason if (state := _state(system)) else ""


def _control(system: System) -> str:
    return "a person has control; Ctrl-C ends the demo" if system.taken_over else "the scripted operator"


def _speed(system: System) -> str:
    return f"clock at {system.latest('clock').speed:.0%} of real time"


def _payload(system: System) -> str:
    if (truth := system.latest("truth")) is None:
        return ""
    bottom, lip = truth.bottom_m, truth.target_m
    place = Job.of(system.config).place(bottom.z - lip.z, math.hypot(bottom.x - lip.x, bottom.y - lip.y))
    if (verdict := system.latest("verdict")) and verdict.HasField("exceeded_s"):
        place += ", LIMIT EXCEEDED"
    return place + (f", STRIKES: {truth.strikes}" if truth.strikes else "")


def _drives(system: System) -> str:
    machine, joints = Machine.of(system.config.crane), system.latest("joints")
    return "  ".join(positions(machine, joints and numbers(from_joints(joints.position, machine.names))))


def _limits(system: System) -> str:
    """The worst so far, by the judge, against each limit that is stated."""
    limits, verdict = system.config.limits, system.latest("verdict") or Verdict()
    parts = [
        f"{name} {getattr(verdict, field):.2f}{unit} (limit {limit:g}{unit})"
        for name, field, limit, unit in (
            ("peak tension", "peak_tension_ratio", limits.tension_ratio, ""),
            ("least", "least_tension_ratio", limits.least_tension_ratio, ""),
            ("off-lead", "off_lead_deg", limits.off_lead_deg, "°"),
            ("side-lead", "side_lead_deg", limits.side_lead_deg, "°"),
        )
        if limit is not None and verdict.HasField(field)
    ]
    if (truth := system.latest("truth")) and limits.rated_load_kg:
        job = Job.of(system.config)
        parts.append(f"{mass(job.mass_kg)} ({job.rating((truth.tip_m.x, truth.tip_m.y))})")
    return ", ".join(parts)


def _alarms(system: System) -> dict[str, str]:
    state = _state(system)
    lists = [state.alarms if state else (), *(health.alarms for health in system.health.values())]
    return {alarm.code: alarm.text for alarms in lists for alarm in alarms}


def _health(system: System, process: str) -> str:
    health = system.health.get(process)
    if health is None or system.now_s - health.header.sample_s > TOPICS["health"].max_age_s:
        return "SILENT"
    restarts = f", restarts: {system.restarts[process]}" if system.restarts.get(process) else ""
    if process == "recorder":
        return f"up, missed messages: {health.lost_messages}{restarts}"
    return f"up, step {health.step_ms:.0f} ms, missed deadlines: {health.missed_deadlines}{restarts}"
