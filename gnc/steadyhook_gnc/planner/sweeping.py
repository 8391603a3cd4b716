"""The space that the target's own structure sweeps, as it and our deck move against each other with every wave.

A map shows another vessel or a platform where it was at one instant. What must not depend on a forecast keeps clear of
everywhere that it has been for the last dozen waves, and of a margin for a greater wave. The result changes only when
half of that margin has been used up, or when old waves are forgotten, so the free space is seldom worked out again.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook.space.deck_grid import Grid

SPELL_S = 15.0  # For the reference crane: about five waves.
SPELLS = 3  # The newest is still being filled.
# Of the target's reach, which is 3σ. The greatest of ten waves is about 2.2σ, and one in a thousand passes 3.7σ.
MARGIN_SHARE, WHOLE_SHARE = 0.5, 1.25


class Sweeping:
    def __init__(self, config: Config) -> None:
        self._grid, self._spell_s = Grid.of(config), SPELL_S * math.sqrt(config.scale)
        grid, (x, y, _) = self._grid, config.receptacle.position_m
        # Our deck ends before the target begins.
        distance_m = max(math.hypot(x, y), grid.cell_m)
        self._beyond = (grid.x_m * x + grid.y_m * y) / distance_m > distance_m - Surface.of(config).outer_m
        # Obstacles that are described in the configuration are mapped at rest, so all of their motion is margin.
        self._is_at_rest = config.workspace.obstacles is not None
        self._share = WHOLE_SHARE if self._is_at_rest else MARGIN_SHARE
        self._nothing = np.full(self._beyond.shape, -np.inf, np.float32)
        self._spells: deque[tuple[float, Array]] = deque(maxlen=SPELLS)  # Its start; its highest and minus its lowest.
        self._margins_m = np.zeros(3)
        self._expected_m = self._nothing  # Within half of the margin.
        self.swept_m: Array = self._nothing

    def update(self, now_s: float, occupied_m: Array, reach_m: Array) -> NDArray[np.bool_]:
        """Returns the cells that are not our ship's. `reach_m` is how far the target goes along each axis."""
        theirs, spells = self._theirs(occupied_m), self._spells
        extremes_m = np.where(theirs, (occupied_m, -occupied_m), -np.inf).astype(np.float32)
        if renewed := not (spells and 0 <= now_s - spells[-1][0] < self._spell_s):
            spells.append((now_s, extremes_m))
        np.maximum(spells[-1][1], extremes_m, out=spells[-1][1])
        margins_m = self._share * reach_m + self._grid.cell_m / 2
        if renewed or (extremes_m[0] > self._expected_m).any() or (margins_m > 1.25 * self._margins_m).any():
            highest_m, deepest_m = np.max([extremes for _, extremes in spells], axis=0)
            moving_m = np.where((highest_m > -deepest_m) | self._is_at_rest, highest_m, self._nothing)
            self._margins_m, up_m = margins_m, margins_m.item(2)
            cells = np.ceil(margins_m[:2] / self._grid.cell_m).astype(int)
            self.swept_m, self._expected_m = (
                np.maximum(highest_m, ndimage.maximum_filter(moving_m, 2 * (cells // part) + 1) + up_m / part)
                for part in (1, 2)
            )
        return theirs

    def _theirs(self, occupied_m: Array) -> NDArray[np.bool_]:
        """All that lies beyond the target's near edge, and all that is joined to it and is not level with our deck."""
        uneven = np.abs(occupied_m) > self._grid.cell_m / 2
        labels, _ = ndimage.label(uneven | self._beyond, np.ones((3, 3)))
        theirs = labels == labels[self._beyond].max(initial=-1)
        # Their deck is still theirs while it passes the level of ours.
        return theirs | (~uneven & np.isfinite(self._spells[-1][1][0])) if self._spells else theirs
