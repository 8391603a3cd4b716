"""The cells that free space is worked out on."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.crane import Crane
from steadyhook.config.rig import Payload, Workspace
from steadyhook.machine import Machine
from steadyhook.space.deck_map import HeightMap


class Cells(NamedTuple):
    """A rectangle of cells. The ends are exclusive."""

    x0: int
    x1: int
    y0: int
    y1: int


class Grid:
    """The cells of `HeightMap.clear`, and what can be worked out about them once."""

    def __init__(self, crane: Crane, payload: Payload, workspace: Workspace) -> None:
        blank = HeightMap.clear(Config.model_construct(crane=crane, payload=payload, workspace=workspace))
        self.cell_m, self.origin_m, self.count = blank.cell_m, blank.origin_m[0], len(blank.floor_m)
        self.centers_m = blank.centers_m()[0]
        self.x_m, self.y_m = np.meshgrid(self.centers_m, self.centers_m, indexing="ij")
        self.sweep, self.outreach_m = Machine.of(crane).range.split(self.x_m, self.y_m)
        outermost = np.hypot(np.abs(self.x_m) + self.cell_m / 2, np.abs(self.y_m) + self.cell_m / 2)
        self.prior_m = np.where(outermost <= workspace.free_radius_m, 0.0, workspace.free_above_m)

    @staticmethod
    def of(config: Config) -> "Grid":
        return _grid(config.crane, config.payload, config.workspace)

    def flat(self, x_m: Array, y_m: Array) -> NDArray[np.intp]:
        """Indices into a flattened grid."""
        indices = ((np.array((x_m, y_m)) - self.origin_m) / self.cell_m).astype(np.intp)
        x, y = np.minimum(np.maximum(indices, 0), self.count - 1)
        return x * self.count + y

    def cells(self, x0_m: float, x1_m: float, y0_m: float, y1_m: float) -> Cells:
        """Every cell that a rectangle touches, or the nearest where it is off the grid."""
        origin, cell, last = self.origin_m, self.cell_m, self.count - 1
        x0, x1 = int((x0_m - origin) / cell), int((x1_m - origin) / cell)
        y0, y1 = int((y0_m - origin) / cell), int((y1_m - origin) / cell)
        if x0 < 0 or y0 < 0 or x1 > last or y1 > last:
            x0, x1, y0, y1 = (min(max(each, 0), last) for each in (x0, x1, y0, y1))
        return Cells(x0, x1 + 1, y0, y1 + 1)

    def square(self, x_m: float, y_m: float, radius_m: float) -> tuple[slice, slice]:
        """The cells that a square round a point touches, as an index."""
        x0, x1, y0, y1 = self.cells(x_m - radius_m, x_m + radius_m, y_m - radius_m, y_m + radius_m)
        return slice(x0, x1), slice(y0, y1)

    def around(self, cells: Cells, by: int) -> Cells:
        x0, x1, y0, y1 = cells
        return Cells(max(x0 - by, 0), min(x1 + by, self.count), max(y0 - by, 0), min(y1 + by, self.count))

    def adopt(self, heights: HeightMap) -> tuple[Array, Array]:
        """A map's floor and occupied heights on these cells. What it does not cover is as before any map."""
        floor, occupied = np.maximum(heights.floor_m, heights.occupied_m), heights.occupied_m
        base_m = float(np.fmin.reduce(occupied, axis=None, initial=0.0))
        same_cells = math.dist((*heights.origin_m, heights.cell_m), (self.origin_m, self.origin_m, self.cell_m)) < 1e-9
        if not (same_cells and floor.shape == self.prior_m.shape):
            covered = []
            for axis, size in enumerate(floor.shape):
                edges = (
                    self.origin_m + self.cell_m * np.arange(self.count + 1) - heights.origin_m[axis]
                ) / heights.cell_m
                first, last = np.floor(edges[:-1] + 1e-6).astype(int), np.ceil(edges[1:] - 1e-6).astype(int) - 1
                picks = np.minimum(first + np.arange((last - first).max() + 1)[:, None], last) + 1
                floor, occupied = (
                    np.max([padded.take(pick, axis, mode="clip") for pick in picks], axis=0)
                    for padded in (
                        np.pad(each, [(int(axis == i),) * 2 for i in range(2)]) for each in (floor, occupied)
                    )
                )
                covered.append((first >= 0) & (last < size))
            floor = np.where(np.outer(*covered), floor, np.maximum(floor, self.prior_m))
        return np.fmin(floor, np.inf).astype(np.float32), np.fmax(occupied, base_m).astype(np.float32)  # NaN is unseen.


_grid = lru_cache(maxsize=4)(Grid)
