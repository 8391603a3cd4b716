"""This computer's part in a system, and what it can see of the rest."""

import socket
import time
from dataclasses import dataclass
from functools import cached_property

from steadyhook.bus.endpoints import host_of
from steadyhook.config import Config
from steadyhook.runner.survey import CONFIRMATIONS, PROBE_S, Peer, Survey
from steadyhook_tools.processes import Setting
from steadyhook_tools.status import State, Status, knock, listen

PATIENCE_S = 3.0
_SIMULATION = ("sim", "gnc", "perception_payload", "perception_mapping", "operator")


@dataclass
class Computer:
    setting: Setting
    processes: tuple[str, ...]  # Those that belong here.

    @classmethod
    def for_simulation(cls) -> "Computer":
        return cls(Setting(Config()), _SIMULATION)

    @classmethod
    def of(cls, setting: Setting) -> "Computer":
        network = setting.config.network
        built_in = (name for name in setting.members if not setting.own_node(name))
        return cls(setting, tuple(name for name in built_in if _is_own_address(host_of(name, network))))

    @property
    def config(self) -> Config:
        return self.setting.config

    @cached_property
    def ports(self) -> dict[str, State]:
        return knock(self.config.network, self.setting.members)

    @cached_property
    def peers(self) -> dict[str, Peer]:
        """The members that answer, with their clocks less this one's wall clock. Raises `InputError` for bad keys."""
        running = {process for process, state in self.ports.items() if state == "silent"}
        with self.setting.bus("doctor", ()) as bus:
            survey, started = Survey(bus, time.time), time.monotonic()
            while running and (elapsed := time.monotonic() - started) < PATIENCE_S:
                if elapsed > 3 * CONFIRMATIONS * PROBE_S and running <= survey.answering.keys():
                    break
                bus.rest(PROBE_S / 4)
                survey.attend(bus.probes_waiting())
            return survey.answering

    @cached_property
    def status(self) -> Status:
        """Raises `InputError` for bad keys."""
        return listen(self.config.network, PATIENCE_S)


def _is_own_address(host: str) -> bool:
    with socket.socket() as probe:
        try:
            probe.bind((host, 0))
        except OSError:
            return False
    return True
