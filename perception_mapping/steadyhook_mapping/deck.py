"""Builds the deck map. Each column has a floor, which rays bring down and surfaces push up.

Either change takes two frames. Coming down takes the nearest of many readings and going up their mean, so noise leaves
a gap between the two in which the floor rests.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.space.deck_map import HeightMap
from steadyhook.vision.camera import Frame
from steadyhook.vision.marking import Marking
from steadyhook_mapping.bodies import Bodies
from steadyhook_mapping.clearance import Clearance
from steadyhook_mapping.depth import Flags
from steadyhook_mapping.landing_deck import LandingDeck
from steadyhook_mapping.lip import Lip

WALL = 0.2  # Room for the receptacle's wall and for error in its pose, as a share of the cone's radius.


class Found(NamedTuple):
    """The receptacle, as last recognised."""

    lip: Lip
    sample_s: float


class DeckMapper:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._cell_m = cell = config.workspace.cell_m
        self.heights = HeightMap.clear(config)
        self._x_m, self._y_m = (
            each.ravel().astype(np.float32) for each in np.meshgrid(*self.heights.centers_m(), indexing="ij")
        )
        outermost = np.hypot(np.abs(self._x_m) + cell / 2, np.abs(self._y_m) + cell / 2)
        # Flat views of the published arrays.
        self._floor_m, self._occupied_m = self.heights.floor_m.reshape(-1), self.heights.occupied_m.reshape(-1)
        self._floor_m[outermost > config.workspace.free_radius_m] = config.workspace.free_above_m
        self._cleared_once_m = self._floor_m.copy()
        self._base_m = min(config.receptacle.surface_m, 0.0)  # No load goes lower, so nothing lower is mapped.
        self._last_top_m = np.full_like(self._floor_m, self._base_m)
        self._gone_once = np.zeros(self._floor_m.shape, bool)
        self._highest_m = Machine.of(config.crane).top_m
        self._landing_deck = LandingDeck(config) if config.receptacle.area_m else None

    def update(
        self,
        frame: Frame,
        points_m: Array,
        sigmas_m: Array,
        bodies: Bodies,
        found: Found | None,
        area: Marking | None = None,
    ) -> None:
        """`points_m` are the frame's surface points, and `sigmas_m` the noise of one reading at each.

        `area` is the landing area, if this frame shows it.
        """
        clearance = Clearance(frame, self._config.mapping.baseline_m)
        self._forget(clearance)
        self._lower(clearance, bodies, found.lip if found is not None and found.sample_s == frame.sample_s else None)
        base_m = self._base_m + self._cell_m / 2 if area is None else -math.inf  # The area's deck may lie lower.
        standing = np.flatnonzero(points_m[:, 2] > base_m + 2 * sigmas_m)
        points_m, sigmas_m = points_m[standing], sigmas_m[standing]
        known = bodies.may_hold(points_m, self._cell_m / 2 + 2 * sigmas_m)
        if found is not None:
            known |= self._in_receptacle(found.lip, points_m, sigmas_m, 2 * sigmas_m)
        if area is not None and (deck := self._landing_deck):
            known[~known] = deck.learn(area, points_m[~known], sigmas_m[~known], self._floor_m)
            known |= points_m[:, 2] <= self._base_m + self._cell_m / 2 + 2 * sigmas_m
            laid = deck.lay(area, self._floor_m, self._occupied_m)
            self._floor_m[laid.cells] = self._cleared_once_m[laid.cells] = laid.floor_m
            self._occupied_m[laid.cells] = laid.occupied_m
        self._raise(points_m[~known], sigmas_m[~known])

    def _forget(self, clearance: Clearance) -> None:
        """Drop what was seen and is now seen through, also where the column above it is out of view."""
        cells = np.flatnonzero(self._occupied_m > 0)
        tops_m = self._occupied_m[cells] - self._cell_m / 2
        gone = cells[clearance.sees_through(self._x_m[cells], self._y_m[cells], tops_m, self._cell_m)]
        self._occupied_m[gone[self._gone_once[gone]]] = 0.0
        self._gone_once[gone] = True

    def _lower(self, clearance: Clearance, bodies: Bodies, lip: Lip | None) -> None:
        """Clear each column from its floor downwards, a cube at a time, as far as the first that is in doubt."""
        cell = self._cell_m
        columns = np.flatnonzero(self._floor_m > self._base_m)
        most = math.ceil((self._floor_m.max() - self._base_m) / cell)
        for count in (1, most):  # Nearly all columns stop at their first cube.
            x, y = self._x_m[columns, None], self._y_m[columns, None]
            z = (self._floor_m[columns, None] - cell * (np.arange(count) + 0.5)).astype(np.float32)
            clear = clearance.sees_through(x, y, z, cell)
            self._add_own_space(clear, x, y, z, bodies, lip)
            cubes = np.logical_and.accumulate(clear, axis=1).sum(axis=1)
            columns, cubes = columns[cubes > 0], cubes[cubes > 0]
        cleared = np.maximum(self._floor_m[columns] - cell * cubes, self._base_m).round(6)
        self._floor_m[columns] = np.maximum(cleared, self._cleared_once_m[columns])
        self._cleared_once_m[columns] = np.minimum(cleared, self._cleared_once_m[columns])
        gone = self._occupied_m > self._floor_m
        self._occupied_m[gone] = np.minimum(self._floor_m[gone], 0.0)

    def _add_own_space(self, clear: Flags, x: Array, y: Array, z: Array, bodies: Bodies, lip: Lip | None) -> None:
        """No obstacle can be where the payload, the tether or the receptacle is."""
        cell, load, radius = self._cell_m, bodies.load, self._config.receptacle.cone_diameter_m / 2

        def add(ends_m: Array, reach_m: float, holds: Callable[[Array], Flags]) -> None:
            (x0, y0, _), (x1, y1, _) = (ends_m.min(axis=0) - reach_m).tolist(), (ends_m.max(axis=0) + reach_m).tolist()
            column, cube = np.nonzero((x0 < x) & (x < x1) & (y0 < y) & (y < y1) & ~clear)
            if len(column):
                clear[column, cube] = holds(np.column_stack((x[column, 0], y[column, 0], z[column, cube])))

        if load is not None and load.doubt_m < 2 * cell:
            pipe, tether, _ = load
            ends = np.array((pipe.start_m, pipe.end_m, tether.end_m))
            add(ends, pipe.radius_m + cell, lambda at: pipe.holds(at, 0.75 * cell) | tether.holds(at, 0.75 * cell))
        if lip is not None:
            ends = np.array((lip.center_m, lip.center_m - lip.axis * (lip.center_m[2] - self._base_m) / lip.axis[2]))
            add(ends, (1 + WALL) * radius + cell, lambda at: self._in_receptacle(lip, at, 0.75 * cell, 1.5 * cell))

    def _in_receptacle(self, lip: Lip, points_m: Array, beside_m: Array | float, above_m: Array | float) -> Flags:
        radius = self._config.receptacle.cone_diameter_m / 2
        distance, height = lip.to_profile(points_m)
        return (distance < (1 + WALL) * radius + beside_m) & (height < WALL * radius + above_m)

    def _raise(self, points_m: Array, sigmas_m: Array) -> None:
        cell, (count_x, count_y) = self._cell_m, self.heights.floor_m.shape
        x, y = np.floor((points_m[:, :2] - self.heights.origin_m) / cell).astype(np.intp).T
        inside = (x >= 0) & (x < count_x) & (y >= 0) & (y < count_y) & (points_m[:, 2] < self._highest_m)
        cells, top = x * count_y + y, np.full_like(self._floor_m, self._base_m)
        # What is level with our deck, noise aside, counts only where the floor has come down below that.
        inside &= (points_m[:, 2] > cell / 2 + 2 * sigmas_m) | (self._floor_m.take(cells, mode="clip") < 0)
        # The highest of a cell's noisy points overstates it by about this much.
        np.maximum.at(top, cells[inside], (points_m[:, 2] - sigmas_m / 2)[inside].astype(float))
        confirmed, self._last_top_m = np.minimum(top, self._last_top_m), top
        np.maximum(self._occupied_m, confirmed, out=self._occupied_m)
        self._gone_once[top > 0] = False
        intruding = confirmed > self._floor_m
        self._floor_m[intruding] = np.ceil(confirmed[intruding] / cell) * cell
        # What was seen through once is in doubt again as soon as something shows there.
        doubted = intruding | (top > self._cleared_once_m)
        self._cleared_once_m[doubted] = self._floor_m[doubted]
