"""What every reader of a response file hands on, and the conventions that files come in."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook_sim.deck.ship import Axis

MAX_BYTES = 32 << 20
MIRROR = np.array((1, -1, 1, -1, 1, -1))  # Sway, roll and yaw change sign with the side that the waves come from.
_TURNED_OVER = np.array((1, -1, -1, 1, -1, -1))  # From forward, port and up to forward, starboard and down.

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class RawResponse:
    format: str
    frequency_radps: Array
    direction_rad: Array
    values: Complex
    """Frequency × direction × axis, in metres and radians for each metre of wave amplitude."""
    conversion: str = "taken as it is"
    warnings: list[str] = field(default_factory=list)

    def converted(self, conventions: Iterable[str]) -> "RawResponse":
        """From a file with these of `steadyhook_sim.deck.settings.RAO_CONVENTIONS`, to the usual ones."""
        direction, values = self.direction_rad, self.values
        for name in conventions:
            direction = {"z_up": -direction, "mirrored": -direction, "from": direction + math.pi}.get(name, direction)
            values = {"z_up": values * _TURNED_OVER, "lag": values.conj()}.get(name, values)
        return replace(self, direction_rad=direction, values=values)


def on_a_grid(path: Path, first: Array, second: Array, rows: Complex, pair: str) -> tuple[Array, Array, Complex]:
    """Rows that each hold one pair of frequency and direction, as a grid. `pair` names the two, for the error."""
    firsts, row = np.unique(first, return_inverse=True)
    seconds, column = np.unique(second, return_inverse=True)
    if not 0 < len(row) == len(firsts) * len(seconds) == len(np.unique(row * len(seconds) + column)):
        raise InputError(
            f"{path}: every pair of {pair} needs one row, but {len(firsts)} periods and {len(seconds)} directions "
            f"come in {len(row)} rows, or a pair comes twice"
        )
    values = np.empty((len(firsts), len(seconds), *rows.shape[1:]), complex)
    values[row, column] = rows
    return firsts, seconds, values


def absent_motions(present: Iterable[int]) -> list[str]:
    absent = [axis.name.lower() for axis in Axis if axis not in set(present)]
    return [f"the file has no {', '.join(absent)}; held {'it' if len(absent) == 1 else 'them'} still"] * bool(absent)
