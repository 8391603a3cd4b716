"""The crane's drives as the page shows them: their jog controls, their readings and their plots."""

from collections.abc import Sequence
from typing import Any

from steadyhook.job import speed_unit
from steadyhook.machine import Drive, Machine

# What a drive that turns is said to do, for a positive speed and a negative one.
_TURNS = {"slew": ("Slew left", "Slew right"), "luff": ("Boom up", "Boom down"), "jib": ("Jib up", "Jib down")}


def describe_drives(machine: Machine) -> list[dict[str, Any]]:
    """`hand` is the drive's place in a jog, whose fourth is the spare drive's. `controls` are the page's names for
    those that give a positive and a negative speed: they point the way that the tip goes, seen from above."""
    slews, spares = machine.chain.links[0].turns, len(machine.drives) - 3
    sideways, ahead = ("left", "right"), ("forward", "back")
    controls = [*((sideways, ahead) if slews else (ahead, sideways)), *[("out", "in")] * spares, ("down", "up")]
    described = []
    for index, (drive, hand) in enumerate(zip(machine.drives, (0, 1, *[3] * spares, 2), strict=True)):
        described.append(
            {
                "name": drive.name,
                "hand": hand,
                "controls": controls[index],
                "labels": _labels(machine, index),
                "locked": drive.low == drive.high,
                "rate": drive.rate,
                "speed_unit": speed_unit(drive)._asdict(),
            }
        )
    return described


def positions(machine: Machine, joints: Sequence[float] | None) -> list[str]:
    return [_position(drive, at) for drive, at in zip(machine.drives, joints or (), strict=False)]


def _position(drive: Drive, at: float) -> str:
    shown = drive.shown(at, ".1f" if drive.unit == "rad" else ".2f")
    return f"{drive.name.capitalize()} {shown}{' (locked)' * (drive.low == drive.high)}"


def _labels(machine: Machine, index: int) -> tuple[str, str]:
    drive, links = machine.drives[index], machine.chain.links
    if drive is machine.hoist:
        return "Hoist down", "Hoist up"
    if drive.name in _TURNS:
        return _TURNS[drive.name]
    name, axis = "Boom" if drive.name == "extension" else drive.name.capitalize(), "xyz"[links[index].axis]
    return (f"{name} out", f"{name} in") if links[0].turns else (f"{name} +{axis}", f"{name} −{axis}")
