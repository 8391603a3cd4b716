"""Growing what stands on a grid of heights, to leave room round it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array


def spread(values: NDArray[Any], corners: bool = True) -> NDArray[Any]:
    """The greatest of each cell and its eight neighbours, or its four without `corners`."""
    rows = values.copy()
    np.maximum(rows[1:], values[:-1], out=rows[1:])
    np.maximum(rows[:-1], values[1:], out=rows[:-1])
    # Along the flattened array, for speed. It wraps at the edge of the grid, which is out of reach.
    source, result = (rows.copy() if corners else values).ravel(), rows.ravel()
    np.maximum(result[1:], source[:-1], out=result[1:])
    np.maximum(result[:-1], source[1:], out=result[:-1])
    return rows


def rings(values: NDArray[Any], count: int) -> Iterator[NDArray[Any]]:
    """The greatest value less than 1, 2, 3... cells away, edge to edge, over an octagon that holds that circle."""
    for gap in range(count):
        values = spread(values, corners=gap < 2 or int(math.sqrt(2) * (gap + 1)) - int(math.sqrt(2) * gap) == 2)
        yield values


def widened(values: NDArray[Any], count: int) -> NDArray[Any]:
    """The last of `rings`."""
    return [values, *rings(values, count)][-1]


def ramped(heights: Array, drop: float) -> Array:
    """With a ramp up to every height, which falls by `drop` for each cell along x or y."""
    fall = drop * np.arange(len(heights), dtype=np.float32)[:, None]
    for _ in range(4):
        heights = np.rot90(np.maximum.accumulate(heights + fall) - fall)
    return heights
