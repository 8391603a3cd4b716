"""The `[devices.plc]` table: a PLC that runs some or all of the drives, and its Modbus registers."""

import math
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, Strict, model_validator

from steadyhook.config.network import LOOPBACK, Host
from steadyhook.config.section import NonNegative, Number, Positive, Section
from steadyhook.machine import Drive, Machine

MOST_READ = 125  # Registers in one Modbus request.
LEAST_SPEED_COUNTS = 50  # From rest to a drive's top speed. Coarser steps would be a dead band of their own.
RANGES = {
    "int16": (-(2**15), 2**15 - 1),
    "uint16": (0, 2**16 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (0, 2**32 - 1),
    "float32": (-3.4e38, 3.4e38),
}

Address = Annotated[int, Strict(), Field(ge=0, le=65535)]


def typed_unit(drive: Drive) -> float:
    """The degree or the metre, in the drive's own unit."""
    return math.radians(1) if drive.unit == "rad" else 1.0


class Register(Section):
    address: Address
    """As on the wire, from 0: holding register 40001 is 0. A 32-bit number takes the next address too."""
    type: Literal["int16", "uint16", "int32", "uint32", "float32"]
    """How the number is stored."""
    per_count: Positive = 1.0
    """What 1 in the register stands for: degrees or metres, those per second, or newtons."""

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + (1 if self.type.endswith("16") else 2))

    @property
    def step(self) -> float:
        """The least change that it can show, in the unit of `per_count`."""
        return 0.0 if self.type == "float32" else self.per_count


class PlcAxis(Section):
    setpoint: Register
    """The speed that is asked for."""
    position: Register
    """The measured position."""
    speed: Register | None = None
    """The measured speed, if the PLC has it."""
    sign: Literal[1, -1] = 1
    """1 if all three grow with the crane's own position of this drive."""
    zero: Number = 0.0
    """The crane's position where the PLC reports 0, in degrees or metres."""

    @model_validator(mode="after")
    def _check_signed(self) -> "PlcAxis":
        for key in ("setpoint", "speed"):
            if (register := getattr(self, key)) and register.type.startswith("u"):
                raise ValueError(f"{key}.type must have a sign, which {register.type} has not")
        return self


class Handshake(Section):
    """Each is one 16-bit register."""

    heartbeat: Address
    """Written: a count that changes with every write."""
    run: Address
    """Written: 1 to follow the setpoints, and 0 to stop."""
    plc_heartbeat: Address
    """Read: a count that changes in every scan."""
    echo: Address
    """Read: the last `heartbeat` that the PLC's program has seen."""
    ready: Address
    """Read: 1 while the PLC would follow the setpoints."""
    fault: Address | None = None
    """Read: 0, or the PLC's own code for a fault."""


class Plc(Section):
    host: Host = LOOPBACK
    """The PLC's address."""
    port: Annotated[int, Strict(), Field(ge=1, le=65535)] = 502
    """Its Modbus TCP port."""
    unit_id: Annotated[int, Strict(), Field(ge=0, le=255)] = 1
    """Its Modbus unit identifier."""
    word_order: Literal["big", "little"] = "big"
    """`big` if the high half of a 32-bit number has the lower address."""
    read_from: Literal["holding", "input"] = "holding"
    """Which registers are read. Those that are written are always holding registers."""
    watchdog_s: Annotated[Number, Field(ge=0.05, le=0.5)] = 0.2
    """The PLC's program stops the drives after this long without a new heartbeat. A later link counts as lost."""
    latency_s: Annotated[NonNegative, Field(le=0.05)] = 0.0
    """How old a position is when it reaches its register: the fieldbus's delay, and half a scan."""
    holds_load: Annotated[bool, Strict()] = False
    """States that the hoist's brake holds the greatest load when the PLC stops, trips or loses power."""
    handshake: Handshake
    """The registers of the two heartbeats."""
    axes: Annotated[dict[str, PlcAxis], Field(min_length=1)]
    """The drives that it runs, by their names, such as slew, luff and hoist."""
    tension: Register | None = None
    """The wire's pull, if the PLC measures it."""

    @property
    def written(self) -> dict[str, Register]:
        """By key."""
        return self._words("heartbeat", "run") | {
            f"axes.{name}.setpoint": self.axes[name].setpoint for name in self.axes
        }

    @property
    def read(self) -> dict[str, Register]:
        """By key."""
        measured = {
            f"axes.{name}.{key}": getattr(axis, key)
            for name, axis in self.axes.items()
            for key in ("position", "speed")
        }
        registers = self._words("plc_heartbeat", "echo", "ready", "fault") | measured | {"tension": self.tension}
        return {key: register for key, register in registers.items() if register}

    def _words(self, *keys: str) -> dict[str, Register]:
        addresses = {key: getattr(self.handshake, key) for key in keys}
        return {
            f"handshake.{key}": Register(address=at, type="uint16") for key, at in addresses.items() if at is not None
        }

    @model_validator(mode="after")
    def _check_map(self) -> "Plc":
        written, read = self.written, self.read
        if self.tension and "hoist" not in self.axes:
            raise ValueError("tension needs axes.hoist")
        for table in (written | read,) if self.read_from == "holding" else (written, read):
            if (last := span(table).stop - 1) > 65535:
                raise ValueError(f"the registers reach to {last}, and the last address is 65535")
            for (key, register), (next_key, following) in pairwise(_by_address(table)):
                if following.address in register.addresses:
                    raise ValueError(f"{key} and {next_key} share the register {following.address}")
        for (key, register), (next_key, following) in pairwise(_by_address(written)):
            if following.address != register.addresses.stop:
                raise ValueError(
                    f"there is a gap between {key} and {next_key}: the heartbeat, run and the setpoints are written "
                    "in one request, so they must lie next to each other"
                )
        if len(span(read)) > MOST_READ:
            raise ValueError(f"what is read spans {len(span(read))} registers, and one request holds {MOST_READ}")
        return self

    def check_against(self, machine: Machine) -> None:
        """Raises `ValueError` if a register cannot hold all that its drive can do."""
        for drive in (drive for drive in machine.drives if drive.name in self.axes):
            axis, unit, key = self.axes[drive.name], typed_unit(drive), f"devices.plc.axes.{drive.name}"
            ends = [axis.sign * (end / unit - axis.zero) for end in (drive.low, drive.high)]
            if drive.unit == "rad" and axis.position.type.startswith("u") and min(ends) < 0:
                ends = [0, 360]  # It can only count round.
            top = drive.rate / unit
            for part, values in (("setpoint", [top]), ("speed", [top]), ("position", ends)):
                if register := getattr(axis, part):
                    low, high = (register.per_count * end for end in RANGES[register.type])
                    if beyond := [value for value in values if not low <= value <= high]:
                        raise ValueError(f"{key}.{part} holds {low:g} to {high:g}, and the drive reaches {beyond[0]:g}")
            if axis.setpoint.step > top / LEAST_SPEED_COUNTS:
                raise ValueError(
                    f"{key}.setpoint.per_count ({axis.setpoint.per_count:g}) must be at most "
                    f"{top / LEAST_SPEED_COUNTS:.3g}, which is 1/{LEAST_SPEED_COUNTS} of the drive's top speed"
                )


def span(registers: dict[str, Register]) -> range:
    """The addresses from the first of them to the last."""
    taken = [address for register in registers.values() for address in register.addresses]
    return range(min(taken), max(taken) + 1)


def _by_address(registers: dict[str, Register]) -> list[tuple[str, Register]]:
    return sorted(registers.items(), key=lambda entry: entry[1].address)
