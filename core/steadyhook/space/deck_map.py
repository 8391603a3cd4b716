"""The deck as a grid of heights. A hanging load can pass over things but not under them, so heights are enough."""

import math
from dataclasses import dataclass

import numpy as np

from steadyhook.arrays import Array, valid_header
from steadyhook.config import Config
from steadyhook.config.rig import MAX_CELLS
from steadyhook.machine import Machine
from steadyhook.msg.perception_pb2 import DeckMap

DEEPEST_M = 30.0  # A message spans 65 m of height, and the rest is kept for what stands above the deck.


@dataclass
class HeightMap:
    """Arrays are indexed [x, y], in metres above the crane's deck. A lower deck has negative heights."""

    origin_m: tuple[float, float]  # The low corner of cell [0, 0].
    cell_m: float
    floor_m: Array  # Everything above is known to be free; below is occupied or unseen.
    occupied_m: Array  # The highest point seen to be occupied.

    @classmethod
    def clear(cls, config: Config) -> "HeightMap":
        """An empty deck, known to be empty, as far as the payload can swing."""
        cell = config.workspace.cell_m
        half = math.ceil((Machine.of(config.crane).span_m + config.payload.length_m) / cell)
        return cls((-half * cell, -half * cell), cell, np.zeros((2 * half, 2 * half)), np.zeros((2 * half, 2 * half)))

    def centers_m(self) -> tuple[Array, Array]:
        """The x and the y of the cells' centres, each as one row."""
        x, y = (
            origin + self.cell_m * (np.arange(count) + 0.5)
            for origin, count in zip(self.origin_m, self.floor_m.shape, strict=True)
        )
        return x, y

    def cells_under(self, low_m: Array, high_m: Array) -> tuple[slice, slice]:
        """Every cell that a rectangle overlaps."""
        x, y = (
            slice(
                max(math.floor((low_m[i] - self.origin_m[i]) / self.cell_m), 0),
                max(math.ceil((high_m[i] - self.origin_m[i]) / self.cell_m), 0),
            )
            for i in range(2)
        )
        return x, y

    def to_message(self, sample_s: float) -> DeckMap:
        base_m = math.floor(max(min(0.0, self.occupied_m.min(), self.floor_m.min()), -DEEPEST_M))
        return DeckMap(
            header=valid_header(sample_s),
            origin_x_m=self.origin_m[0],
            origin_y_m=self.origin_m[1],
            cell_m=self.cell_m,
            cells_x=self.floor_m.shape[0],
            cells_y=self.floor_m.shape[1],
            floor_mm=_pack(self.floor_m - base_m),
            occupied_mm=_pack(self.occupied_m - base_m),
            base_m=base_m,
        )

    @classmethod
    def from_message(cls, message: DeckMap) -> "HeightMap":
        """Raises ValueError for a malformed map."""
        shape = (message.cells_x, message.cells_y)
        origin = (message.origin_x_m, message.origin_y_m)
        if not (0 < min(shape) <= max(shape) <= MAX_CELLS and 0 < message.cell_m < math.inf):
            raise ValueError(f"a map of {shape[0]} by {shape[1]} cells of {message.cell_m} m is outside the limits")
        if not all(map(math.isfinite, origin)):
            raise ValueError("the map's origin is not finite")
        if not -DEEPEST_M <= message.base_m <= 0:
            raise ValueError(f"the map's base_m ({message.base_m:g}) is not between {-DEEPEST_M:g} and 0 m")
        floor, occupied = (
            np.frombuffer(data, "<u2").reshape(shape) / 1000 + message.base_m
            for data in (message.floor_mm, message.occupied_mm)
        )
        return cls(origin, message.cell_m, floor, occupied)


def _pack(heights_m: Array) -> bytes:
    """Rounded up, so that no occupied space is lost."""
    return np.clip(np.ceil(heights_m * 1000 - 1e-6), 0, 65535).astype("<u2").tobytes()
