"""The inventory as the playbook hands it over, and what follows from it for each computer."""

from pathlib import Path
from typing import Annotated, Literal, cast, get_args

from pydantic import Field, model_validator

from steadyhook.config import Config
from steadyhook.config.network import Host, computer_of
from steadyhook.config.own_nodes import OwnNode
from steadyhook.config.section import InputFile, Section
from steadyhook.errors import InputError

Role = Literal["gnc", "perception_payload", "perception_mapping", "operator", "recorder", "imu", "drives"]
ROLES: tuple[Role, ...] = get_args(Role)
WITH_GNC_BY_DEFAULT: tuple[Role, ...] = ("imu", "drives")
PERCEPTION = frozenset(("perception_payload", "perception_mapping"))
_EXTRA_OF_ROLE = {
    "gnc": "gnc",
    "perception_payload": "payload",
    "perception_mapping": "mapping",
    "operator": "operator",
}


class Computer(Section):
    address: Host
    architecture: str
    python: str
    glibc_minor: int
    torch_wheels: tuple[InputFile, ...] = ()
    node_wheels: tuple[InputFile, ...] = ()
    can_bitrate: Annotated[int, Field(gt=0, le=1_000_000)] = 250_000


class Site(Section):
    """Paths are on the control computer, but for `data`."""

    config: InputFile
    scenario: str = ""
    nominal_trial: bool = False
    keys: Path
    wheels: Path
    data: Path
    groups: dict[str, list[str]]
    computers: Annotated[dict[str, Computer], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> "Site":
        for role in ROLES:
            count = len(self.groups.get(role, ()))
            if count > 1 or (count == 0 and role not in WITH_GNC_BY_DEFAULT):
                raise ValueError(f"the group {role} must hold one computer, but holds {count}")
        names: dict[str, str] = {}
        for name, computer in self.computers.items():
            if not self.roles(name):
                raise ValueError(f"{name} is in none of the groups {', '.join(ROLES)}")
            if (other := names.setdefault(computer.address, name)) != name:
                raise ValueError(f"{other} and {name} have the same address: list one computer in several groups")
            if computer.address.startswith("127.") and len(self.computers) > 1:
                raise ValueError(f"the others cannot reach {name} at {computer.address}: set its steadyhook_address")
        return self

    def holder(self, role: Role) -> str:
        return (self.groups.get(role) or self.groups["gnc"])[0]

    def roles(self, name: str) -> list[Role]:
        return [role for role in ROLES if self.holder(role) == name]

    def devices(self, name: str, config: Config) -> list[str]:
        """The drivers' processes that have something to talk to on this computer."""
        devices = config.devices
        wanted = (*devices.processes, *(camera for camera in ("boom_camera", "tip_camera") if getattr(devices, camera)))
        here = [process for process in wanted if self.holder(cast(Role, computer_of(process))) == name]
        return [process for process in here if process in devices.ros_processes or process not in self.replaced(config)]

    def own_nodes(self, name: str, config: Config) -> list[OwnNode]:
        """The user's nodes that run on this computer. None does in a rehearsal. Raises `InputError`."""
        found = []
        for own in () if self.scenario else config.devices.own_nodes:
            roles = sorted({cast(Role, computer_of(process)) for process in own.replaces})
            if len(holders := {self.holder(role) for role in roles}) > 1:
                raise InputError(f"{own.name!r} is one process, so one computer must be in {' and '.join(roles)}")
            found += [own] * (name in holders)
        return found

    def replaced(self, config: Config) -> list[str]:
        """The processes in whose place a user's node runs, and the perception programs whose pose ROS gives."""
        own = [process for node in config.devices.own_nodes for process in node.replaces]
        return [] if self.scenario else [*own, *sorted(PERCEPTION.intersection(config.devices.ros_processes))]

    def extras(self, name: str, config: Config) -> list[str]:
        roles, perception = [role for role in self.roles(name) if role not in self.replaced(config)], config.perception
        extras = [_EXTRA_OF_ROLE[role] for role in roles if role in _EXTRA_OF_ROLE]
        if self.devices(name, config) or self.own_nodes(name, config):
            extras.append("drivers")
        if not self.scenario and set(config.devices.ros_processes).intersection(self.devices(name, config)):
            if (architecture := self.computers[name].architecture) != "x86_64":
                raise InputError(f"{name} is to speak to ROS 2, but cyclonedds has no wheel for {architecture}")
            extras.append("ros")
        if PERCEPTION.intersection(roles) and perception.sam2_checkpoint and perception.segmenter != "cpu":
            extras.append("sam2")
        if self.scenario and "gnc" in roles:
            extras.append("sim")
        return sorted(extras)
