"""Draws boxes on the deck, about the way from the start to the receptacle."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config.files import Table
from steadyhook.errors import InputError
from steadyhook_sim.deck import Deck
from steadyhook_sim.scenario import Obstacle, OtherVessel
from steadyhook_sim.scenario.checks import check_start
from steadyhook_sim.scenario.hulls import Hulls
from steadyhook_sim.scenario.site import OWN_DECK, Site, Solid
from steadyhook_tools.stress.basis import Basis
from steadyhook_tools.stress.dice import Dice
from steadyhook_tools.stress.mix import Mix
from steadyhook_tools.stress.scales import target_radius_m

_SHIFTS = sorted(np.linspace(-0.5, 0.5, 41), key=abs)  # Along the radius, as shares of the boom's length.


def draw_obstacles(dice: Dice, basis: Basis, mix: Mix, deck: Table) -> Iterator[Table]:
    """A box that would be too near to something, or off the crane's `deck`, is moved in or out, or else left out."""
    if not dice.chance("obstacles", mix.obstacles):
        return
    config, start, lip = basis.config, basis.scenario.task.start_m, basis.config.receptacle.position_m
    boom_m, site = basis.machine.span_m, _site(basis, deck)
    from_rad, to_rad = math.atan2(start[1], start[0]), math.atan2(lip[1], lip[0])
    for index in range(int(dice.choice("boxes", dict.fromkeys("123", 1.0)))):
        name = f"box {index}"
        bearing = dice.between(f"{name} bearing", min(from_rad, to_rad) - 0.4, max(from_rad, to_rad) + 0.4)
        radius_m = math.hypot(*lip[:2]) * dice.between(f"{name} radius", 0.7, 1.25)
        half_m = boom_m * np.array([dice.between(f"{name} {axis}", 0.02, 0.1) for axis in "xy"])
        # The configuration declares the space above this free, and the controller is entitled to believe it.
        height_m = config.workspace.free_above_m * dice.between(f"{name} height", 0.2, 0.9)
        for shift in _SHIFTS:
            center = (radius_m + shift * boom_m) * np.array((math.cos(bearing), math.sin(bearing)))
            box = Obstacle(min_m=(*(center - half_m).tolist(), 0.0), max_m=(*(center + half_m).tolist(), height_m))
            if _has_room(box, basis, site, mix.obstacle_gap * boom_m):
                yield {"min_m": list(box.min_m), "max_m": list(box.max_m)}
                break


def _site(basis: Basis, deck: Table) -> Site:
    """That of the drawn run, not of the scenario: where the hulls put the decks' edges depends on their heading."""
    own, vessel = Deck.model_construct(**deck), basis.vessel_without_hull
    if vessel and own.is_ship:
        vessel = Hulls(own, OtherVessel(**basis.stated["other_vessel"]), basis.config.receptacle).moored()[1]
    return Site.of(basis.config, basis.scenario.model_copy(update={"deck": own, "other_vessel": vessel}))


def _bounds_m(box: Obstacle, solid: Solid) -> tuple[Array, Array]:
    """Of the box, on the solid's axes."""
    corners_m = [solid.on_own_axes(corner) for corner in itertools.product(*zip(box.min_m, box.max_m, strict=True))]
    return np.min(corners_m, axis=0), np.max(corners_m, axis=0)


def _stands_on(box: Obstacle, solid: Solid) -> bool:
    low, high = _bounds_m(box, solid)
    return solid.name == OWN_DECK and bool(((low >= solid.min_m) & (high <= solid.max_m))[:2].all())


def _meets(box: Obstacle, solid: Solid) -> bool:
    low, high = _bounds_m(box, solid)
    return bool(((low < solid.max_m) & (high > solid.min_m)).all())


def _has_room(box: Obstacle, basis: Basis, site: Site, gap_m: float) -> bool:
    scenario, config = basis.scenario, basis.config
    low, high = np.array(box.min_m[:2]), np.array(box.max_m[:2])
    circles: list[tuple[Array, float]] = [
        (np.array(scenario.task.start_m[:2]), config.payload.diameter_m / 2 + gap_m),
        *((np.array(lip[:2]), target_radius_m(config) + gap_m) for lip in config.receptacle.lips_m),
        (np.zeros(2), config.workspace.free_radius_m),
    ]
    if any(np.linalg.norm(center - np.clip(center, low, high)) < radius_m for center, radius_m in circles):
        return False
    if not any(_stands_on(box, solid) for solid in site.solids) or any(_meets(box, solid) for solid in site.structure):
        return False
    try:
        check_start(scenario.model_copy(update={"obstacles": (box,)}), config)
    except InputError:
        return False
    return True
