"""The `[network]` table."""

from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, Strict, ValidationInfo, field_validator

from steadyhook.config.section import Number, Section

LOOPBACK = "127.0.0.1"
PORT_COUNT = 32
_COMPUTER_OF_PROCESS = {
    "boom_camera": "perception_payload",
    "boom_recorder": "perception_payload",
    "tip_camera": "perception_mapping",
    "tip_recorder": "perception_mapping",
    "ros": "drives",
}


def computer_of(process: str) -> str:
    """The key of `network.hosts` that gives a process's address."""
    return _COMPUTER_OF_PROCESS.get(process, process)


def _one_computer(text: str) -> str:
    try:
        address = IPv4Address(text)
    except ValueError:
        raise ValueError(f"should be an IPv4 address such as {LOOPBACK}, but is {text!r:.60}") from None
    if address.is_unspecified or address.is_multicast:
        raise ValueError(f"should be the address of one computer, which {text} is not")
    return text


Host = Annotated[str, AfterValidator(_one_computer)]


class Hosts(Section):
    gnc: Host = LOOPBACK
    """Address of the computer that runs this process. It listens there, and on no other address."""
    imu: Host = LOOPBACK
    """Where the IMUs are plugged in."""
    drives: Host = LOOPBACK
    """Where the drives are plugged in, and the command guard and `ros` run."""
    perception_payload: Host = LOOPBACK
    """Where the boom camera is plugged in, and its frames are processed."""
    perception_mapping: Host = LOOPBACK
    """Where the tip camera is plugged in, and its frames are processed."""
    operator: Host = LOOPBACK
    """Where the station's server runs."""
    recorder: Host = LOOPBACK
    """Where the log is written."""
    sim: Host = LOOPBACK
    """Where the simulator runs, when there is one."""


class Network(Section):
    base_port: Annotated[int, Strict(), Field(ge=1024, le=65536 - PORT_COUNT)] = 19200
    """First of the 32 TCP ports that the bus may use. `demo` and `simulate` choose free ones instead."""
    hosts: Hosts = Hosts()
    keys_folder: Path | None = None
    """Holds this computer's secret key and everyone's public ones, from `steadyhook keys`. It turns CURVE on, and the
    bus does not open without it when any host is off loopback."""
    max_clock_offset_s: Annotated[Number, Field(ge=0.001, le=0.05)] = 0.02
    """The crane cannot be enabled while a process's clock is further than this from GNC's."""
    clock_steps_folder: Path | None = None
    """For tests only. A file here that is named after a process holds seconds, which that process adds to its clock."""

    @field_validator("keys_folder", "clock_steps_folder")
    @classmethod
    def _beside_the_configuration(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        return path and ((info.context or {}).get("folder", Path()) / path.expanduser()).resolve()
