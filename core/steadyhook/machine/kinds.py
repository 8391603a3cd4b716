"""What each kind of crane is: its drives, its links and its beams. All other geometry follows from that."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from steadyhook.machine.chain import Chain, Link, Vector, X, Y, Z

if TYPE_CHECKING:
    from steadyhook.config.crane import Crane

TURNING = ("slew", "luff", "jib")  # The other drives slide, or wind.
ROOT = (0.0, 0.0, 0.0)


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
    rooted: int | None = None  # A beam that slides out has its start in the frame of this link instead.


class Description(NamedTuple):
    """The first drive turns about the deck's z or slides along its x, and carries an upright plane. The drives after it
    move the tip in that plane. The last is the hoist, whose position is the tether's length."""

    drives: tuple[Drive, ...]
    chain: Chain
    beams: tuple[Beam, ...]
    span_m: float  # No part is further than this from the first link's root, along any axis of the deck.


Geometry = tuple[Chain, tuple[Beam, ...], float]  # As in `Description`.


class Kind(NamedTuple):
    drives: tuple[str, ...]
    geometry: Callable[[Any], Geometry]  # Of a `Crane` of this kind.
    usual: Callable[[Any], dict[str, float]] = lambda crane: {}  # For the keys of its own that a crane leaves out.


def describe(crane: "Crane") -> Description:
    kind = KINDS[crane.kind]
    return Description(tuple(_drive(crane, name) for name in kind.drives), *kind.geometry(crane))


def drive_keys(name: str) -> tuple[str, ...]:
    """A drive's keys in `[crane]`: the two ends of its travel, its speed, its lag and its acceleration."""
    unit, travel = "deg" if name in TURNING else "m", "tether" if name == "hoist" else name
    motion = (f"{name}_rate_{unit}ps", f"{name}_lag_s", f"{name}_accel_{unit}ps2")
    return f"{travel}_min_{unit}", f"{travel}_max_{unit}", *motion


def _drive(crane: "Crane", name: str) -> Drive:
    low, high, rate, lag_s, acceleration = (getattr(crane, key) for key in drive_keys(name))
    unit, poll_s = math.radians(1) if name in TURNING else 1.0, crane.poll_period_s * (name != "hoist")
    limits = (unit * low, unit * high, unit * rate, lag_s, unit * (acceleration or math.inf))
    return Drive(name, "rad" if name in TURNING else "m", *limits, poll_s)


def _along(length_m: float) -> Vector:
    return length_m, 0.0, 0.0


def _turret(crane: Any) -> Link:
    return Link((0.0, 0.0, crane.pivot_height_m), Z, turns=True)


def _hinge(offset_m: Vector) -> Link:
    """It raises what it carries."""
    return Link(offset_m, Y, turns=True, sign=-1)


def _luffing(crane: Any) -> Geometry:
    tip_m = _along(crane.boom_length_m)
    return Chain((_turret(crane), _hinge(ROOT)), tip_m), (Beam(1, ROOT, tip_m),), crane.boom_length_m


def _knuckle(crane: Any) -> Geometry:
    knuckle_m, tip_m = _along(crane.boom_length_m), _along(crane.jib_length_m)
    chain = Chain((_turret(crane), _hinge(ROOT), _hinge(knuckle_m)), tip_m)
    return chain, (Beam(1, ROOT, knuckle_m), Beam(2, ROOT, tip_m)), crane.boom_length_m + crane.jib_length_m


def _telescopic(crane: Any) -> Geometry:
    """The last link is as long as the closed boom, and slides out of it."""
    tip_m = _along(crane.boom_length_m)
    chain = Chain((_turret(crane), _hinge(ROOT), Link(ROOT, X, turns=False)), tip_m)
    return chain, (Beam(2, ROOT, tip_m, rooted=1),), crane.boom_length_m + crane.extension_max_m


def _tower(crane: Any) -> Geometry:
    chain = Chain((_turret(crane), Link(ROOT, X, turns=False)), ROOT)
    return chain, (Beam(0, ROOT, _along(crane.boom_length_m)),), crane.boom_length_m


def _gantry(crane: Any) -> Geometry:
    chain = Chain((Link((0.0, 0.0, crane.pivot_height_m), X, turns=False), Link(ROOT, Y, turns=False)), ROOT)
    ends_m = (crane.bridge_min_m, crane.bridge_max_m, crane.trolley_min_m, crane.trolley_max_m)
    return chain, (Beam(0, (0.0, ends_m[2], 0.0), (0.0, ends_m[3], 0.0)),), max(map(abs, ends_m))


def _usual_drive(name: str, *values: float) -> dict[str, float]:
    """From its ends, its speed and its lag."""
    return dict(zip(drive_keys(name), values, strict=False))


def _usual_knuckle(crane: Any) -> dict[str, float]:
    jib = _usual_drive("jib", -140.0, -10.0, 5 / 3 * crane.luff_rate_degps, crane.luff_lag_s)
    return jib | {"jib_length_m": 0.6 * crane.boom_length_m}


def _usual_telescopic(crane: Any) -> dict[str, float]:
    return _usual_drive("extension", 0.0, crane.boom_length_m / 2, crane.hoist_rate_mps / 2, crane.luff_lag_s)


def _usual_tower(crane: Any) -> dict[str, float]:
    jib_m = crane.boom_length_m
    if crane.trolley_max_m is not None and "boom_length_m" not in crane.model_fields_set:
        jib_m = crane.trolley_max_m
    trolley = _usual_drive("trolley", jib_m / 5, jib_m, crane.hoist_rate_mps, crane.slew_lag_s)
    return trolley | {"boom_length_m": jib_m, "pivot_height_m": 0.9 * jib_m}


def _usual_gantry(crane: Any) -> dict[str, float]:
    drive = (-crane.boom_length_m, crane.boom_length_m, 2 * crane.hoist_rate_mps, crane.slew_lag_s)
    rails = {"pivot_height_m": 0.9 * crane.boom_length_m}
    return _usual_drive("bridge", *drive) | _usual_drive("trolley", *drive) | rails


KINDS = {
    "luffing": Kind(("slew", "luff", "hoist"), _luffing),
    "knuckle": Kind(("slew", "luff", "jib", "hoist"), _knuckle, _usual_knuckle),
    "telescopic": Kind(("slew", "luff", "extension", "hoist"), _telescopic, _usual_telescopic),
    "tower": Kind(("slew", "trolley", "hoist"), _tower, _usual_tower),
    "gantry": Kind(("bridge", "trolley", "hoist"), _gantry, _usual_gantry),
}
