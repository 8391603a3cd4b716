"""The deck that carries the landing area, remembered in its own frame.

Noise keeps the map's floors a cell or more above any surface, and the box hides what lies under it while the deck
heaves. So what has been seen to be bare deck, or to stand on the area, is drawn where the area's pose now puts it,
whether it is in view or not.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.space.deck_grid import Grid
from steadyhook.vision.marking import Marking
from steadyhook_mapping.depth import Flags

NEAR_CELLS, NEAR_SIGMAS = 2.0, 4.0  # A column that is clear to this near the deck has nothing hanging over it.
APRON = 0.25  # Round the area, in its shorter side. Nearer the crane than that, a level deck may be the crane's own.
STEP_CELLS = 0.5  # A slope is drawn in steps this high. Smooth, it would fill the logs.


class Laid(NamedTuple):
    """New heights for some of the map's cells."""

    cells: NDArray[np.intp]
    floor_m: Array
    occupied_m: Array


class LandingDeck:
    """Its cells are the map's, as they would lie with the area at rest. Its heights are above the area's plane."""

    def __init__(self, config: Config) -> None:
        assert config.receptacle.area_m
        self._grid = grid = Grid.of(config)
        self._rest_m, self._moves = np.array(config.receptacle.position_m), config.receptacle.moves
        self._places_m = np.column_stack((grid.x_m.ravel(), grid.y_m.ravel()))
        offsets_m, sides_m = self._places_m - self._rest_m[:2], np.array(config.receptacle.area_m)
        apron_m = sides_m / 2 + APRON * sides_m.min()
        outwards = self._rest_m[:2] / max(math.hypot(*self._rest_m[:2]), grid.cell_m)
        self._is_theirs = (offsets_m @ outwards > -np.abs(outwards) @ apron_m) | (not self._moves)
        self._is_apron = (np.abs(offsets_m) < apron_m).all(axis=1)
        self._bare, self._uneven_once, self._drawn_bare = np.zeros((3, len(offsets_m)), bool)
        self._top_m, self._last_top_m = np.zeros((2, len(offsets_m)))
        self._floor_m = np.full(len(offsets_m), max(config.workspace.free_above_m - self._rest_m[2], 0.0))

    def learn(self, area: Marking, points_m: Array, sigmas_m: Array, floor_m: Array) -> Flags:
        """From points on neither the crane nor its load, and the map's flattened floors. Returns those on bare deck."""
        grid, cell_m = self._grid, self._grid.cell_m
        local = (points_m - area.center_m) @ area.rotation
        theirs, heights_m = grid.flat(*(local[:, :2] + self._rest_m[:2]).T), local[:, 2]
        floors_m = floor_m[grid.flat(*points_m[:, :2].T)] - points_m[:, 2] + heights_m
        on_map = (np.abs(local[:, :2] + self._rest_m[:2]) < -grid.origin_m).all(axis=1)
        level = np.abs(heights_m) < cell_m / 2 + 2 * sigmas_m
        uneven, top_m = np.bincount(theirs[on_map & ~level], minlength=len(floor_m)) > 0, np.zeros(len(floor_m))
        np.maximum.at(top_m, theirs[on_map & ~level], heights_m[on_map & ~level])
        even = on_map & ~uneven[theirs]
        self._floor_m[theirs[on_map]] = floors_m[on_map]
        self._bare[theirs[even & (floors_m < NEAR_CELLS * cell_m + NEAR_SIGMAS * sigmas_m)]] = True
        self._bare &= self._is_theirs & ~(uneven & self._uneven_once)
        self._top_m[theirs[even]] = 0.0
        np.maximum(self._top_m, np.minimum(top_m, self._last_top_m), out=self._top_m)
        self._uneven_once, self._last_top_m = uneven, top_m
        return level & self._bare[theirs]

    def lay(self, area: Marking, floor_m: Array, occupied_m: Array) -> Laid:
        """On a map with these flattened heights."""
        grid, (a, b, c), step_m = self._grid, area.rotation[:, 2], STEP_CELLS * self._grid.cell_m
        offsets_m = self._places_m - area.center_m[:2]
        rise_m = offsets_m @ (-a / c, -b / c)
        places_m = offsets_m @ area.rotation[:2, :2] + np.outer(rise_m, area.rotation[2, :2]) + self._rest_m[:2]
        theirs = grid.flat(*places_m.T)
        bare, standing = self._bare[theirs], self._is_apron[theirs] & (self._top_m[theirs] > 0)
        # As the deck moves, what is not bare comes to lie in cells that were.
        entered, self._drawn_bare = self._drawn_bare & ~bare, bare
        cells = np.flatnonzero(bare | standing | entered)
        theirs, bare, entered = theirs[cells], bare[cells], entered[cells]
        if self._moves:
            highest_m = area.center_m[2] + rise_m[cells] + (abs(a) + abs(b)) * grid.cell_m / 2
            deck_m = step_m * np.ceil(highest_m / step_m)
        else:  # Noise would make it flicker between two steps.
            deck_m = np.full(
                len(cells), self._rest_m[2] + step_m * round((area.center_m[2] - self._rest_m[2]) / step_m)
            )
        top_m = np.where(bare, deck_m, np.maximum(deck_m + self._top_m[theirs], occupied_m[cells]))
        free_m = np.where(entered, deck_m + self._floor_m[theirs], floor_m[cells])
        return Laid(cells, np.where(bare, deck_m, np.maximum(free_m, top_m)), top_m)
