"""The deck that carries the landing area, remembered in its own frame.

Noise keeps the map's floors a cell or more above any surface, and the box hides what lies under it while the deck
heaves. So what has once been seen to be bare deck is drawn where the area's pose now puts it, seen or not.
"""

import math

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.space.deck_grid import Grid
from steadyhook.vision.marking import Marking
from steadyhook_mapping.depth import Flags

NEAR_CELLS, NEAR_SIGMAS = 2.0, 4.0  # A column that is clear to this near the deck has nothing hanging over it.
APRON = 0.25  # Of the area's shorter side. Further from it towards the crane, a level deck may be the crane's own.
STEP_CELLS = 0.5  # A slope is drawn in steps this high. Smooth, it would fill the logs.


class LandingDeck:
    """Its cells are the map's, as they would lie with the area at rest."""

    def __init__(self, config: Config) -> None:
        assert config.receptacle.area_m
        self._grid = grid = Grid.of(config)
        self._rest_m, self._moves = np.array(config.receptacle.position_m), config.receptacle.moves
        self._x_m, self._y_m = grid.x_m.ravel(), grid.y_m.ravel()
        outwards = self._rest_m[:2] / max(math.hypot(*self._rest_m[:2]), grid.cell_m)
        apron_m = np.abs(outwards) @ config.receptacle.area_m / 2 + APRON * min(config.receptacle.area_m)
        beyond_m = (self._x_m - self._rest_m[0]) * outwards[0] + (self._y_m - self._rest_m[1]) * outwards[1]
        self._may_be = (beyond_m > -apron_m) | (not self._moves)
        self._bare, self._uneven_once = np.zeros((2, grid.count**2), bool)

    def update(
        self, area: Marking, points_m: Array, sigmas_m: Array, floor_m: Array
    ) -> tuple[NDArray[np.intp], Array, Flags]:
        """The map's cells that are bare deck now, their heights, and which of the points lie on that.

        `points_m` are on neither the crane nor its load, and `floor_m` is the map's, flattened.
        """
        grid, cell_m, count = self._grid, self._grid.cell_m, len(self._bare)
        local = (points_m - area.center_m) @ area.rotation
        theirs, ours = grid.flat(*(local[:, :2] + self._rest_m[:2]).T), grid.flat(*points_m[:, :2].T)
        on_map = (np.abs(points_m[:, :2]) < -grid.origin_m).all(axis=1)
        level = np.abs(local[:, 2]) < cell_m / 2 + 2 * sigmas_m
        clear = floor_m[ours] < points_m[:, 2] - local[:, 2] + NEAR_CELLS * cell_m + NEAR_SIGMAS * sigmas_m
        uneven = np.bincount(theirs[on_map & ~level], minlength=count) > 0
        self._bare[theirs[on_map & level & clear]] |= ~uneven[theirs[on_map & level & clear]]
        self._bare &= self._may_be & ~(uneven & self._uneven_once)
        self._uneven_once = uneven

        (x, y, z), (a, b, c) = area.center_m, area.rotation[:, 2]
        offsets_m = np.column_stack((self._x_m - x, self._y_m - y, (a * (x - self._x_m) + b * (y - self._y_m)) / c))
        places_m = offsets_m @ area.rotation[:, :2] + self._rest_m[:2]
        is_bare = self._bare[grid.flat(*places_m.T)] & (np.abs(places_m) < -grid.origin_m).all(axis=1)
        cells, step_m = np.flatnonzero(is_bare), STEP_CELLS * cell_m
        if self._moves:
            heights_m = step_m * np.ceil((z + offsets_m[cells, 2] + (abs(a) + abs(b)) * cell_m / 2) / step_m)
        else:  # Noise would make it flicker between two steps.
            heights_m = np.full(len(cells), self._rest_m[2] + step_m * round((z - self._rest_m[2]) / step_m))
        return cells, heights_m, level & is_bare[ours]
