"""Time-varying references for the payload's bottom."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from steadyhook.arrays import Array
from steadyhook.errors import InputError

Reference = Callable[[Array], Array]
"""Maps n times, in seconds from the start of the job, to n × 3 positions in the deck frame."""

COLUMNS = ("t_s", "x_m", "y_m", "z_m")
MAX_BYTES = 32 << 20


class Track:
    """A reference through timed points, joined by straight lines and held before the first and after the last."""

    def __init__(self, times_s: Array, points_m: Array) -> None:
        self.times_s = times_s
        self.points_m = points_m
        self._columns = np.ascontiguousarray(points_m.T)

    def __call__(self, times_s: Array) -> Array:
        return np.stack([np.interp(times_s, self.times_s, column) for column in self._columns], axis=-1)

    @classmethod
    def load(cls, path: Path) -> "Track":
        """Read a CSV with the columns t_s, x_m, y_m and z_m, in any order and letter case."""
        from steadyhook.inputs.table import read_table  # It imports pandas, which only a job with a track waits for.

        table = read_table(path, MAX_BYTES, COLUMNS, f"the columns {', '.join(COLUMNS)}")
        values = table.numbers(list(COLUMNS))
        if len(values) < 2:
            raise InputError(f"{path}: a track needs at least 2 rows, and this has {len(values)}")
        steps = np.diff(values, axis=0)
        moves = steps.any(axis=1)  # A row written twice says nothing new.
        backwards = np.flatnonzero(moves & (steps[:, 0] <= 0))
        if backwards.size:
            raise table.error(backwards[0] + 1, "t_s must increase from row to row")
        values = values[np.append(True, moves)]
        return cls(values[:, 0].copy(), values[:, 1:])
