"""What a kind of crane is: its drives, its links and its beams. All other geometry follows from that."""

import math
from typing import TYPE_CHECKING, Literal, NamedTuple

from steadyhook.machine.chain import Chain, Link, Vector, Y, Z

if TYPE_CHECKING:
    from steadyhook.config.rig import Crane


class Drive(NamedTuple):
    """Its limits are in its unit, per second and per second squared."""

    name: str  # Also its field in the message `Joints`.
    unit: Literal["rad", "m"]
    low: float
    high: float
    rate: float
    lag_s: float
    acceleration: float = math.inf
    poll_s: float = 0.0  # It takes a speed, and reports, only this often. 0 means continuously.

    def shown(self, position: float, digits: str = "g") -> str:
        """In the unit that people type."""
        return f"{math.degrees(position):{digits}}°" if self.unit == "rad" else f"{position:{digits}} m"


class Beam(NamedTuple):
    """A straight part of the structure, in the frame of the link that carries it."""

    link: int
    start_m: Vector
    end_m: Vector


class Description(NamedTuple):
    """The first drive turns about the deck's z or slides along its x, and carries an upright plane. The drives after it
    move the tip in that plane. The last is the hoist, whose position is the tether's length."""

    drives: tuple[Drive, ...]
    chain: Chain
    beams: tuple[Beam, ...]
    span_m: float  # No part is further than this from the first link's root, along any axis of the deck.


def describe(crane: "Crane") -> Description:
    root_m, tip_m = (0.0, 0.0, 0.0), (crane.boom_length_m, 0.0, 0.0)
    links = (Link((0.0, 0.0, crane.pivot_height_m), Z, turns=True), Link(root_m, Y, turns=True, sign=-1))
    drives = (_turning(crane, "slew"), _turning(crane, "luff"), _hoist(crane))
    return Description(drives, Chain(links, tip_m), (Beam(1, root_m, tip_m),), crane.boom_length_m)


def _turning(crane: "Crane", name: str) -> Drive:
    low, high, rate, lag_s, acceleration = (
        getattr(crane, f"{name}_{key}") for key in ("min_deg", "max_deg", "rate_degps", "lag_s", "accel_degps2")
    )
    low, high, rate, acceleration = map(math.radians, (low, high, rate, acceleration or math.inf))
    return Drive(name, "rad", low, high, rate, lag_s, acceleration, crane.poll_period_s)


def _hoist(crane: "Crane") -> Drive:
    travel_m, acceleration = (crane.tether_min_m, crane.tether_max_m), crane.hoist_accel_mps2 or math.inf
    return Drive("hoist", "m", *travel_m, crane.hoist_rate_mps, crane.hoist_lag_s, acceleration)
