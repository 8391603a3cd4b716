"""What is solid round the crane, besides the receptacle and the obstacles: decks, a platform, a plinth or a hold."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook_sim.deck import Deck
from steadyhook_sim.scenario.other_vessel import OtherVessel
from steadyhook_sim.scenario.platform import Platform
from steadyhook_sim.scenario.tables import Scenario
from steadyhook_sim.shapes import Xyz

OWN_DECK, OTHER_DECK, PLATFORM = "the deck", "the other vessel", "the platform"
PLINTH, HOLD, LEG = "the plinth", "the hold's floor", "a leg of the platform"
DECK_REACHES = 3  # Half a deck's side, in lengths of boom, wire and payload together.
AREA_ROOM, CONE_ROOM = 1.5, 6.0  # The usual side of what a target stands on, in its own widths.
THICKNESS_SHARE, LEG_SHARE = 0.1, 0.08  # Of a platform's shorter side.
GAP_SHARE = 0.1  # The least water between the deck and a platform, as a share of the target's distance.
MOST_SLICES = 6


class Berth(NamedTuple):
    """How the two decks lie at rest. Their edges are square to the line from the slew axis to the receptacle."""

    bearing_rad: float
    own_edge_m: float  # From the slew axis.
    other_edge_m: float

    @classmethod
    def of(cls, config: Config, vessel: OtherVessel) -> "Berth":
        x, y, _ = config.receptacle.position_m
        edge_m = math.hypot(x, y) * (1 - vessel.edge_share)
        return cls(math.atan2(y, x), edge_m - vessel.gap_share * math.hypot(x, y), edge_m)

    def center_m(self, along_m: float) -> tuple[float, float]:
        return along_m * math.cos(self.bearing_rad), along_m * math.sin(self.bearing_rad)


class Solid(NamedTuple):
    """A box at rest, on the deck's axes turned about z by `bearing_rad`."""

    name: str  # What the judge calls it.
    min_m: Xyz
    max_m: Xyz
    carried: bool = True  # It moves with the target. Otherwise with the crane's deck.
    bearing_rad: float = 0.0

    def on_own_axes(self, point_m: Xyz) -> Xyz:
        (x, y, z), cos, sin = point_m, math.cos(self.bearing_rad), math.sin(self.bearing_rad)
        return cos * x + sin * y, cos * y - sin * x, z

    def slices_m(self) -> Array:
        """n × 2 × 3: the corners of shorter boxes that make it up. A tall box that leans fills little of its bounds."""
        low, high = np.array(self.min_m), np.array(self.max_m)
        _, middle, longest = np.argsort(sides_m := high - low)
        count = min(math.ceil(sides_m[longest] / sides_m[middle] / 2), MOST_SLICES)
        slices, cuts = np.tile((low, high), (count, 1, 1)), np.linspace(low[longest], high[longest], count + 1)
        slices[:, 0, longest], slices[:, 1, longest] = cuts[:-1], cuts[1:]
        return slices


class Site(NamedTuple):
    solids: tuple[Solid, ...]
    floor: str  # The name of the solid that the target stands on.
    berth: Berth | None = None  # None if the target rides the crane's own deck.

    @classmethod
    def of(cls, config: Config, scenario: Scenario | None = None) -> "Site":
        """Raises `InputError` for a platform that cannot be as described."""
        if scenario and scenario.platform:
            return _at_platform(config, scenario.platform, scenario.deck)
        if scenario and scenario.other_vessel:
            berth = Berth.of(config, scenario.other_vessel)
            other = _deck(config, OTHER_DECK, berth.other_edge_m, 1, berth.bearing_rad)
            return cls((_deck(config, OWN_DECK, berth.own_edge_m, -1, berth.bearing_rad), other), OTHER_DECK, berth)
        return _on_own_deck(config)

    @property
    def structure(self) -> list[Solid]:
        """All but the vessels' decks. What the target stands on comes first."""
        return [solid for solid in self.solids if solid.name not in (OWN_DECK, OTHER_DECK)]


def _half_deck_m(config: Config) -> float:
    return DECK_REACHES * (Machine.of(config.crane).span_m + config.crane.tether_max_m + config.payload.length_m)


def _deck(config: Config, name: str, edge_m: float, way: int, bearing_rad: float) -> Solid:
    """It reaches from its edge outwards, or backwards. Its side goes down past the lower of the two decks."""
    half_m, surface_m = _half_deck_m(config), config.receptacle.surface_m
    (near_m, far_m), top_m = sorted((edge_m, edge_m + way * 2 * half_m)), surface_m * (name == OTHER_DECK)
    low_m = (near_m, -half_m, top_m - 1 - 2 * abs(surface_m))
    return Solid(name, low_m, (far_m, half_m, top_m), name == OTHER_DECK, bearing_rad)


def _usual_sides_m(config: Config) -> Array:
    target = config.receptacle
    return AREA_ROOM * np.array(target.area_m) if target.area_m else np.full(2, CONE_ROOM * target.cone_diameter_m)


def _on_own_deck(config: Config) -> Site:
    deck, surface_m = _deck(config, OWN_DECK, _half_deck_m(config), -1, 0.0), config.receptacle.surface_m
    if not surface_m:
        return Site((deck,), OWN_DECK)
    lips_m, half_m = np.array(config.receptacle.lips_m)[:, :2], _usual_sides_m(config) / 2
    (x0, y0), (x1, y1) = (lips_m.min(axis=0) - half_m).tolist(), (lips_m.max(axis=0) + half_m).tolist()
    if surface_m > 0:
        return Site((deck, Solid(PLINTH, (x0, y0, 0.0), (x1, y1, surface_m))), PLINTH)
    (low, _, depth_m), (high, _, _) = deck.min_m, deck.max_m
    round_it = ((low, low, x0, high), (x1, low, high, high), (x0, low, x1, y0), (x0, y1, x1, high))
    decks = (deck._replace(min_m=(a, b, depth_m), max_m=(c, d, 0.0)) for a, b, c, d in round_it)
    return Site((*decks, Solid(HOLD, (x0, y0, depth_m), (x1, y1, surface_m))), HOLD)


def _at_platform(config: Config, platform: Platform, deck: Deck) -> Site:
    target, sides_m = config.receptacle, np.array(platform.size_m or _usual_sides_m(config))
    (x, y, _), top_m = target.position_m, target.surface_m
    needed_m = np.array(target.area_m or (target.cone_diameter_m,) * 2) + 2 * np.abs(platform.offset_m)
    if (sides_m < needed_m - 1e-9).any():
        raise InputError(
            f"platform.size_m: the target would overhang it; it takes {needed_m.round(3).tolist()} or more"
        )
    (x0, y0), (x1, y1) = (np.add((x, y), platform.offset_m) + np.outer((-0.5, 0.5), sides_m)).tolist()
    under_m = top_m - (platform.thickness_m or THICKNESS_SHARE * min(sides_m.tolist()))
    solids = [Solid(PLATFORM, (x0, y0, under_m), (x1, y1, top_m))]
    if platform.legs:
        leg_m, foot_m = LEG_SHARE * min(sides_m.tolist()), min(under_m, 0.0) - Machine.of(config.crane).span_m / 2
        corners = itertools.product((x0, x1 - leg_m), (y0, y1 - leg_m))
        solids += [Solid(LEG, (a, b, foot_m), (a + leg_m, b + leg_m, under_m)) for a, b in corners]
    for index, part in enumerate(platform.obstacles):
        name = part.name or f"platform.obstacles[{index}]"
        if name in (OWN_DECK, OTHER_DECK, PLATFORM):
            raise InputError(f"platform.obstacles[{index}].name: {name!r} is taken")
        solids.append(Solid(name, part.min_m, part.max_m))

    bearing_rad = math.atan2(y, x)
    near_m = min(a * math.cos(bearing_rad) + b * math.sin(bearing_rad) for a in (x0, x1) for b in (y0, y1))
    edge_m = platform.deck_edge_m or min(near_m - GAP_SHARE * math.hypot(x, y), _to_hull_side_m(deck, bearing_rad))
    if not 0 <= edge_m < math.hypot(x, y):
        raise InputError(
            "platform.deck_edge_m: the crane's deck must end between the crane and the target; "
            "state where, or make platform.size_m smaller"
        )
    own = _deck(config, OWN_DECK, edge_m, -1, bearing_rad)
    return Site((own, *solids), PLATFORM, Berth(bearing_rad, edge_m, near_m))


def _to_hull_side_m(deck: Deck, bearing_rad: float) -> float:
    """From the crane, on a bearing."""
    if not deck.is_ship:
        return math.inf
    turn_rad = bearing_rad - math.radians(deck.bow_deg)
    sides = zip(
        (math.cos(turn_rad), math.sin(turn_rad)), (deck.length_m, deck.beam_m), deck.crane_position_m, strict=False
    )
    return (
        max(min((math.copysign(size / 2, way) - at) / way for way, size, at in sides if abs(way) > 1e-9), 0)
        / deck.scale
    )
