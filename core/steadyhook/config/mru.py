"""The `[devices.mru]` table: a ship's motion reference unit."""

from ipaddress import IPv4Address
from typing import Annotated, Literal

from pydantic import Field, Strict, model_validator

from steadyhook.config.network import LOOPBACK, Host
from steadyhook.config.section import DevicePath, NonNegative, Number, Point, Section

Format = Literal["km-binary", "em3000", "tss1", "psxn"]


class Mru(Section):
    format: Format
    """What it sends. `psxn` is `$PSXN,23`."""
    position_m: Point
    """The point whose heave it reports, in the deck frame."""
    bow_deg: Annotated[Number, Field(ge=-360, le=360)]
    """Where its forward axis points: anticlockwise from deck x."""
    udp_port: Annotated[int, Strict(), Field(ge=1, le=65535)] | None = None
    """The port that it sends to."""
    listen: IPv4Address = IPv4Address(LOOPBACK)
    """The address that it sends to: one of this computer's, or its network's broadcast address."""
    peer: Host = LOOPBACK
    """Its own address. Datagrams from any other are dropped."""
    port: DevicePath | None = None
    """Serial port, in place of `udp_port`."""
    baud: Literal[9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600] = 115200
    """Of the serial line, which is 8N1."""
    latency_s: Annotated[NonNegative, Field(le=0.1)] = 0.0
    """Least delay from motion to arrival, apart from the time on a serial line."""

    @model_validator(mode="after")
    def _check_link(self) -> "Mru":
        if (self.port is None) == (self.udp_port is None):
            raise ValueError("give either udp_port or port")
        if self.listen.is_multicast:
            raise ValueError(f"listen ({self.listen}) is a multicast group: have the MRU send to this computer")
        if self.listen.is_loopback != IPv4Address(self.peer).is_loopback:
            raise ValueError(
                f"listen ({self.listen}) and peer ({self.peer}) must both be given for an MRU on the network: "
                "the address that it sends to, and its own"
            )
        return self
