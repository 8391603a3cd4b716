"""What stands on the target's deck. A load that follows the target moves with that deck, so one instant tells."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.space.deck_grid import Grid

LATE_TILT_RAD = math.radians(2)  # How far a deck may have turned since its map was made.
MIDDLE = 0.4  # Of the target's width, to each side: surely on its deck, though the map is late.


class Room(NamedTuple):
    """That a load or a link needs, from where the lip is now: a rectangle seen from above, from a height upwards."""

    low_m: Array
    high_m: Array
    above_m: float = 0.0

    @classmethod
    def round(cls, points_m: Array, radius_m: float) -> "Room":
        """For rows of points that need so much room to each side."""
        low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
        return cls(low_m[:2] - radius_m, high_m[:2] + radius_m, max(low_m.item(2), 0.0))


def stands_in(
    config: Config, floor_m: Array, occupied_m: Array, lip_m: Array, axis: Array, rooms: Sequence[Room]
) -> bool:
    """A map may show that deck as it is, as high as it has ever been, no lower than ours, or not at all. So whatever is
    level with the map under the target does not count, and nor does what is lower than the target itself."""
    grid, receptacle, (x, y, z) = Grid.of(config), config.receptacle, lip_m.tolist()
    slope = math.hypot(*axis[:2]) / axis.item(2) + LATE_TILT_RAD if receptacle.moves else 0.0
    middle = grid.square(x, y, MIDDLE * receptacle.cone_diameter_m)

    def rise_m(cells: tuple[slice, slice]) -> Array:
        return slope * np.hypot(grid.x_m[cells] - x, grid.y_m[cells] - y)

    own_m = z if receptacle.area_m else z - receptacle.cone_depth_m
    level_m = max(float((occupied_m[middle] + rise_m(middle)).min()), own_m)
    rounding_m = grid.cell_m if receptacle.moves else grid.cell_m / 2  # A map draws a slope in steps.
    for low_m, high_m, above_m in rooms:
        x0, x1, y0, y1 = grid.cells(x + low_m[0], x + high_m[0], y + low_m[1], y + high_m[1])
        near = slice(x0, x1), slice(y0, y1)
        if (floor_m[near] > np.maximum(level_m + rounding_m + rise_m(near), own_m + above_m)).any():
            return True
    return False
