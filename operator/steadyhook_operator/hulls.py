"""Schematic vessels for the page to draw. A deck is sized to carry the crane's work and all that has been mapped."""

import math
from typing import Any

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.rig import Block
from steadyhook.machine import Machine
from steadyhook.structure import supports

Blocks = list[list[float]]  # Each is its low x and y, its high x and y, and its top.

# In spans of the crane.
MARGIN = 0.4  # Of deck, beyond the crane's feet and each target.
LEAST_BEAM = 1.2
AFT = 0.55  # From the crane or the aftmost target to the stern.
WORKING_DECK = 1.25  # From the crane to the deckhouse, which the boom then cannot reach.
GROWTH = 0.2  # A deck grows in steps, or its edge would creep with every new map.
SWEPT = 0.2  # Above a surface that moves: up to here, what is mapped is taken for the space that it may rise into.
OTHER_SIZE = 0.8  # Of a second vessel, beside ours.
# As shares of the target's distance, which are the simulator's defaults.
EDGE_SHARE, GAP_SHARE = 0.2, 0.1


def drawn_span_m(config: Config) -> float:
    """The size of the crane that the ship and the views follow. A gantry may be taller than it is long."""
    machine = Machine.of(config.crane)
    return max(machine.span_m, float(machine.root_m[2]))


class Hulls:
    """A deck is two corners, each measured forward and to port from the crane's foot."""

    def __init__(self, config: Config) -> None:
        receptacle = config.receptacle
        self._span_m = span_m = drawn_span_m(config)
        self._target_m = x, y = receptacle.position_m[:2]
        self._floor_m, structure = receptacle.surface_m, config.station.structure
        self._swept_below_m = self._floor_m + max(receptacle.lip_height_m, SWEPT * span_m)
        distance_m, bearing, bow = math.hypot(x, y), math.atan2(y, x), math.radians(config.station.bow_deg)
        self._side = side = 1 if math.sin(bearing - bow) > 0 else -1  # 1 when the target is to port.
        self._heading_rad = bearing - side * math.pi / 2 if receptacle.moves else bow  # Two lie side by side.
        feet_m = self._aboard(np.array([each.start_m[:2] for each in supports(config.crane)]))
        places = np.vstack((feet_m, self._aboard(np.array(receptacle.lips_m)[:, :2])))
        ends = np.array((places[:, 0].min() - AFT * span_m, WORKING_DECK * span_m))
        if receptacle.moves:
            far_m = distance_m - max(EDGE_SHARE * distance_m, 0.55 * receptacle.cone_diameter_m)
            if structure:
                far_m = float((side * self._aboard(_corners(structure[0]))[:, 1]).min())
            near_m = max(far_m - GAP_SHARE * distance_m, 0.1 * span_m)
            self._edge_m, far_m = config.station.water_m or (near_m, far_m)
            self._decks = [
                _deck(ends, side * np.array((self._edge_m - LEAST_BEAM * span_m, self._edge_m))),
                _deck(OTHER_SIZE * ends, side * np.array((far_m, distance_m + OTHER_SIZE * span_m))),
            ][: 1 if structure else 2]
        else:
            places = np.vstack((places, *(self._aboard(_corners(block)) for block in structure)))
            margin_m = max(MARGIN * span_m, (LEAST_BEAM * span_m - np.ptp(places[:, 1])) / 2)
            self._edge_m = math.inf
            self._decks = [_deck(ends, np.array((places[:, 1].min() - margin_m, places[:, 1].max() + margin_m)))]
        is_hold = structure and not receptacle.moves and self._floor_m < 0
        self._hatch_m = self._aboard(_corners(structure[0])).round(4).tolist() if is_hold else None

    def carrying(self, occupied: Blocks) -> dict[str, Any]:
        """The hulls, ours first, and the blocks that stand on them. A second hull is given about the target's foot.

        The map counts all that a second deck may rise into as occupied. Drawn solid, that would hide the vessel, so
        it is set apart as `swept`. Each block is given the height of its foot as well.
        """
        blocks = np.reshape(occupied, (-1, 5))
        corners = self._aboard(blocks[:, [0, 1, 0, 3, 2, 1, 2, 3]].reshape(-1, 4, 2))
        outboard = self._side * corners[..., 1].mean(axis=1) > self._edge_m
        swept = outboard & (blocks[:, 4] < self._swept_below_m)
        loads, origins_m = (~outboard, outboard & ~swept), ((0.0, 0.0), self._target_m)
        hulls = []
        for index, deck in enumerate(self._decks):
            grown = self._grown(deck, corners[loads[index]].reshape(-1, 2))
            if math.isfinite(self._edge_m):  # Neither grows into the other.
                facing = (self._side > 0) != index
                grown[int(facing), 1] = deck[int(facing), 1]
            ends_m, sides_m = (grown - self._aboard(np.array(origins_m[index]))).T.round(4).tolist()
            hulls.append({"heading_rad": self._heading_rad, "ends_m": ends_m, "sides_m": sides_m})
        hulls[0]["hatch_m"] = self._hatch_m
        standing = np.column_stack((blocks, outboard * self._floor_m))
        above = standing[:, 4] > standing[:, 5]
        return {
            "hulls": hulls,
            "occupied": standing[~swept & above].tolist(),
            "swept": standing[swept & above].tolist(),
        }

    def _aboard(self, points_m: Array) -> Array:
        cos, sin = math.cos(self._heading_rad), math.sin(self._heading_rad)
        return points_m @ np.array(((cos, -sin), (sin, cos)))

    def _grown(self, deck: Array, points_m: Array) -> Array:
        every, step_m = np.vstack((deck, points_m)), GROWTH * self._span_m
        beyond_m = np.abs(np.array((every.min(axis=0), every.max(axis=0))) - deck)
        return deck + step_m * np.ceil(beyond_m / step_m) * ((-1,), (1,))


def _corners(block: Block) -> Array:
    """Seen from above, in order round it."""
    (x, y, _), (x2, y2, _) = block.min_m, block.max_m
    return np.array(((x, y), (x2, y), (x2, y2), (x, y2)))


def _deck(ends_m: Array, sides_m: Array) -> Array:
    return np.column_stack((ends_m, np.sort(sides_m)))
