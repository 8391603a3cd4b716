"""What stands on the target's deck. A load that follows the target moves with that deck, so one instant tells."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.space.deck_grid import Grid

LATE_TILT_RAD = math.radians(2)  # How far a deck may have turned since its map was made.
MIDDLE = 0.4  # Of the target's width, to each side: surely on its deck, though the map is late.


def stands_near(config: Config, floor_m: Array, occupied_m: Array, lip_m: Array, axis: Array, radius_m: float) -> bool:
    """A map may show that deck as it is, as high as it has ever been, no lower than ours, or not at all. So whatever is
    level with the map under the target does not count, and nor does what is lower than the target itself."""
    grid, receptacle, (x, y, z) = Grid.of(config), config.receptacle, lip_m.tolist()
    slope = math.hypot(*axis[:2]) / axis.item(2) + LATE_TILT_RAD if receptacle.moves else 0.0
    middle, near = grid.square(x, y, MIDDLE * receptacle.cone_diameter_m), grid.square(x, y, radius_m)

    def rise_m(cells: tuple[slice, slice]) -> Array:
        return slope * np.hypot(grid.x_m[cells] - x, grid.y_m[cells] - y)

    own_m = z if receptacle.area_m else z - receptacle.cone_depth_m
    level_m = max(float((occupied_m[middle] + rise_m(middle)).min()), own_m)
    rounding_m = grid.cell_m if receptacle.moves else grid.cell_m / 2  # A map draws a slope in steps.
    return bool((floor_m[near] - rise_m(near) > level_m + rounding_m).any())
