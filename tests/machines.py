"""Five kinds of crane, each of about the reference's size and each no more than a description."""

import math

import steadyhook.machine
from steadyhook.config import Config
from steadyhook.config.rig import Crane
from steadyhook.machine import Beam, Chain, Description, Drive, Link, X, Y, Z, describe

ROOT = (0.0, 0.0, 0.0)
LUFFING = describe(Crane())
SLEW, LUFF, HOIST = LUFFING.drives
TURRET, BOOM = LUFFING.chain.links
JIB = Drive("jib", "rad", math.radians(-140), math.radians(-10), math.radians(40), 0.08)


def along(length_m):
    return (length_m, 0.0, 0.0)


def sliding(name, low_m, high_m):
    return Drive(name, "m", low_m, high_m, 0.6, 0.1)


KINDS = {
    "luffing": LUFFING,
    "knuckle": Description(
        (SLEW, LUFF._replace(high=math.radians(80)), JIB, HOIST),
        Chain((TURRET, BOOM, Link(along(1.9), Y, turns=True, sign=-1)), along(1.1)),
        (Beam(1, ROOT, along(1.9)), Beam(2, ROOT, along(1.1))),
        3.0,
    ),
    "telescopic": Description(
        (SLEW, LUFF, sliding("extension", 0.0, 1.2), HOIST),
        Chain((TURRET, BOOM, Link(ROOT, X, turns=False)), along(1.9)),
        (Beam(1, ROOT, along(1.9)), Beam(2, ROOT, along(1.9))),
        3.1,
    ),
    "tower": Description(
        (SLEW, sliding("trolley", 0.5, 2.4), HOIST),
        Chain((Link((0.0, 0.0, 2.2), Z, turns=True), Link(ROOT, X, turns=False)), ROOT),
        (Beam(0, ROOT, along(2.5)),),
        2.5,
    ),
    "gantry": Description(
        (sliding("bridge", -0.5, 2.4), sliding("trolley", -1.5, 1.5), HOIST),
        Chain((Link((0.0, 0.0, 2.2), X, turns=False), Link(ROOT, Y, turns=False)), ROOT),
        (Beam(0, (0.0, -1.6, 0.0), (0.0, 1.6, 0.0)),),
        2.4,
    ),
}


def config_of(kind, monkeypatch):
    """A configuration whose crane has this description. Tables are cached by crane, so each kind's differs a little."""
    crane = Crane(drive_error=0.051 + 1e-6 * list(KINDS).index(kind))
    monkeypatch.setattr(steadyhook.machine, "describe", lambda each: KINDS[kind] if each == crane else describe(each))
    return Config(crane=crane.model_dump(exclude_unset=True))
