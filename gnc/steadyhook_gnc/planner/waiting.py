"""Where a load waits for a target that is not on our deck, before it takes up that target's motion.

While it waits it stands still against our deck, so it must be clear of all that the target's structure sweeps. Beside a
tower that may rule out the air over the target, though a load that moves with the tower has ample room there.
"""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook.space.deck_grid import Grid
from steadyhook.space.free_space import FreeSpace
from steadyhook_gnc.planner.reach import Reach
from steadyhook_gnc.planner.surroundings import Surroundings

LOYALTY = 0.3  # The cost of each metre from the place chosen before, against each metre from the target.


class Waiting:
    def __init__(self, config: Config, surroundings: Surroundings, reach: Reach) -> None:
        self._config, self._grid, self._surroundings, self._reach = config, Grid.of(config), surroundings, reach
        self._outer_m = Surface.of(config).outer_m
        self._version = -1
        self._place: tuple[Array, float, float] | None = None  # From the target; the lowest and the highest there.

    def near(self, wanted_m: Array) -> Array:
        """The free point that is nearest to one over the target, or that point itself if there is none."""
        if self._version != self._surroundings.version:
            self._version, self._place = self._surroundings.version, self._choose()
        if self._place is None:
            return wanted_m
        aside_m, lowest_m, highest_m = self._place
        place_m = np.add(self._surroundings.lip_m[:2], aside_m) if aside_m.any() else wanted_m[:2]
        return np.append(place_m, min(max(wanted_m.item(2), lowest_m), highest_m))

    def _choose(self) -> tuple[Array, float, float] | None:
        surroundings, grid, clearance_m = self._surroundings, self._grid, self._config.planner.clearance_m
        (x, y, z), (*across_m, up_m) = surroundings.lip_m, surroundings.reach_m
        furthest_m = self._outer_m + max(across_m) - 2 * grid.cell_m
        cells, own = grid.square(x, y, max(furthest_m, 0.0)), grid.square(x, y, 0.0)
        is_own = np.zeros_like(grid.x_m, bool)
        is_own[own] = True
        aside_m = np.where(is_own[cells], 0.0, (grid.x_m[cells] - x, grid.y_m[cells] - y))
        distances_m, highest_m = np.hypot(*aside_m), self._reach.ceiling_m[cells] - clearance_m
        is_roomy = surroundings.near.rooms_seen.levels_m[-1][own].item() <= z + up_m + self._config.payload.length_m
        allowed = distances_m <= (furthest_m if not is_roomy and self._may_follow(own, z + up_m) else 0.0)
        before_m = np.zeros(2) if self._place is None else self._place[0]
        distances_m += LOYALTY * np.hypot(*(aside_m - before_m[:, None, None]))
        levels_m = surroundings.near.rooms_seen.levels_m
        for lowest_m in levels_m[min(math.ceil(clearance_m / grid.cell_m) + 1, len(levels_m) - 1) : 0 : -1]:
            lowest_m = lowest_m[cells] + grid.cell_m / 4
            costs = np.where(
                allowed & (lowest_m <= highest_m), distances_m + np.maximum(lowest_m - z - up_m, 0), np.inf
            )
            if math.isfinite(costs.min()):
                i, j = np.unravel_index(costs.argmin(), costs.shape)
                return aside_m[:, i, j], float(lowest_m[i, j]), float(highest_m[i, j])
        return None

    def _may_follow(self, own: tuple[slice, slice], top_m: float) -> bool:
        """Whether a load may go in to the target from the side. Only a box does so without the planner's boxes.

        The tip then moves with the target. So the links need room to sway only against what is on our own ship.
        """
        surroundings = self._surroundings
        space = surroundings.near.space
        if not (self._config.receptacle.area_m and self._config.receptacle.moves):
            return False
        ours = FreeSpace(self._config, surroundings.own_m, surroundings.own_m)
        is_open = ours.lowest_seen_m[own] <= max(top_m, 0.0) + self._config.task.hover_height_m
        return bool(is_open.all() and space.links_clear(top_m + self._config.task.hover_height_m)[own].all())
