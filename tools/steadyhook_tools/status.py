"""A brief look at a running system, be it a rig or a simulation. It only listens."""

import socket
import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Literal

from steadyhook.bus import Bus
from steadyhook.bus.endpoints import PORT_OFFSETS, PROCESSES, host_of
from steadyhook.config.network import Network
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.system_pb2 import Health

KNOCK_S = 1.5  # Long enough for TCP to repeat a lost first packet.
_AT_REST = (GncState.DISABLED, GncState.EMERGENCY_STOP)
_OPTIONAL = ("sim", "ros", "boom_recorder", "tip_recorder")

State = Literal["up", "down", "silent", "unreachable"]


@dataclass
class Process:
    host: str
    state: State
    version: str | None = None
    clock_offset_s: float | None = None  # Its clock less GNC's.
    clock_uncertainty_s: float | None = None
    alarms: list[str] = field(default_factory=list)


@dataclass
class Status:
    crane: Literal["enabled", "disabled", "unknown"]
    mode: str | None
    arming_blocks: list[str]
    processes: dict[str, Process]


def listen(network: Network, wait_s: float) -> Status:
    """Returns as soon as every process whose port is open has been heard."""
    health: dict[str, Health] = {}
    modes: list[int] = []
    with Bus(network, "listener", ["health", "gnc_state"], PROCESSES) as bus:
        states = knock(network, PROCESSES)
        expected = {process for process, state in states.items() if state == "silent"}
        deadline = time.monotonic() + wait_s
        while True:
            for topic, message in bus.receive(0.05):
                if topic == "health":
                    health[message.process] = message
                elif message.header.valid:
                    modes.append(message.mode)
            if time.monotonic() >= deadline or (expected <= health.keys() and (modes or "gnc" not in expected)):
                break
    processes = {name: Process(host_of(name, network), state) for name, state in states.items()}
    for name in health.keys() & processes.keys():
        processes[name].state, processes[name].version = "up", health[name].identity.version
        processes[name].alarms = [alarm.text for alarm in health[name].alarms]
    for clock in health.get("gnc", Health()).clock_offsets:
        if process := processes.get(clock.process):
            process.clock_offset_s, process.clock_uncertainty_s = clock.offset_s, clock.uncertainty_s
    blocks = [text for report in health.values() for text in report.arming_blocks]
    if not modes:
        return Status("unknown", None, blocks, processes)
    # A mode from a newer release has no name here, and counts as enabled.
    mode = next((name.lower() for name, number in GncState.Mode.items() if number == modes[-1]), str(modes[-1]))
    return Status("disabled" if all(each in _AT_REST for each in modes) else "enabled", mode, blocks, processes)


def knock(network: Network, processes: Collection[str]) -> dict[str, State]:
    """Tells a process that is surely not running from one that cannot be heard, by whether its port is open."""

    def state(process: str) -> State:
        try:
            socket.create_connection(
                (host_of(process, network), network.base_port + PORT_OFFSETS[process]), KNOCK_S
            ).close()
        except ConnectionRefusedError:
            return "down"
        except OSError:
            return "unreachable"
        return "silent"

    with ThreadPoolExecutor(len(PROCESSES)) as pool:
        return dict(zip(processes, pool.map(state, processes), strict=True))


def describe(status: Status) -> str:
    lines = [f"Crane: {status.crane} ({status.mode or 'GNC is not heard'})", ""]
    lines.append(f"{'Process':<20}{'Host':<17}{'State':<13}{'Version':<12}Clock less GNC's")
    for name, process in status.processes.items():
        if process.state == "down" and name in _OPTIONAL:
            continue
        offset_s, within_s = process.clock_offset_s, process.clock_uncertainty_s
        clock = "" if offset_s is None or within_s is None else f"{1000 * offset_s:+.1f} ± {1000 * within_s:.1f} ms"
        lines.append(f"{name:<20}{process.host:<17}{process.state:<13}{process.version or '':<12}{clock}".rstrip())
    notes = [f"Cannot be enabled: {text}" for text in status.arming_blocks]
    for name, process in status.processes.items():
        notes += [f"Alarm from {name}: {text}" for text in process.alarms if text not in status.arming_blocks]
    if any(process.state == "silent" for process in status.processes.values()):
        notes.append("A silent process has its port open, but refuses this key, is hung, or awaits the simulator.")
    return "\n".join([*lines, *([""] if notes else []), *notes])
