"""The crane as rods, for every drawing of it. Deck frame.

The beams are `Machine`'s. What carries them follows from how its links move, and is schematic: a first link that turns
stands on a pedestal, and one that slides runs on rails.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from steadyhook.config.crane import Crane
from steadyhook.machine import Machine, Vector, X, Y


class Member(NamedTuple):
    start_m: Vector
    end_m: Vector
    diameter_m: float
    is_beam: bool = False  # Otherwise it carries the beams, or joins them.


def members(crane: Crane, joints: Sequence[float]) -> list[Member]:
    """Always the same ones for a crane, in the same order. The supports come first."""
    machine, thick_m = Machine.of(crane), crane.boom_diameter_m
    frames, found = machine.chain.frames(joints), supports(crane)
    for beam, ends_m in zip(machine.beams, machine.beams_m(joints), strict=True):
        if beam.rooted is not None:  # What it slides out of.
            found.append(Member(ends_m[0], frames[beam.rooted].point(beam.end_m), thick_m, is_beam=True))
        found.append(Member(*ends_m, thick_m * (1.0 if beam.rooted is None else 0.7), is_beam=True))
    for index, (link, frame) in enumerate(zip(machine.chain.links, frames, strict=True)):
        if index and (link.turns or all(beam.link != index for beam in machine.beams)):  # A pin, or a trolley.
            half_m = [thick_m * (0.8 if link.turns else 1.5) * (axis == link.axis) for axis in range(3)]
            ends_m = frame.point(half_m), frame.point([-part for part in half_m])
            found.append(Member(*ends_m, thick_m * (1.3 if link.turns else 2.0)))
    return found


def supports(crane: Crane) -> list[Member]:
    """What stands still on the deck."""
    machine = Machine.of(crane)
    x, y, z = machine.root_m
    if machine.chain.links[0].turns:
        return [Member((x, y, 0.0), (x, y, z), 2.5 * crane.boom_diameter_m)]
    return list(_rails(machine, crane.boom_diameter_m))


def _rails(machine: Machine, thick_m: float) -> Iterator[Member]:
    """One under each end of the bridge, on two legs."""
    (x, y, z), first, bridge = machine.root_m, machine.drives[0], machine.beams[0]
    for end_m in (bridge.start_m, bridge.end_m):
        corners_m = [(x + end_m[X] + along_m, y + end_m[Y], z) for along_m in (first.low, first.high)]
        yield Member(corners_m[0], corners_m[1], thick_m)
        yield from (Member((*corner_m[:2], 0.0), corner_m, thick_m) for corner_m in corners_m)
