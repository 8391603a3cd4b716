"""The map of a workspace that the user describes, for a rig with no camera to draw one."""

from collections.abc import Sequence

import numpy as np

from steadyhook.config import Config
from steadyhook.space.deck_map import HeightMap


def described_map(config: Config, target: int = 0, holding: int | None = None) -> HeightMap:
    """`workspace.obstacles`, and every receptacle but the `target`. One may be `holding` the released payload."""
    heights, receptacle = HeightMap.clear(config), config.receptacle
    heights.floor_m[:] = heights.occupied_m[:] = config.workspace.floor_m
    boxes: list[tuple[Sequence[float], Sequence[float]]] = [
        (block.min_m, block.max_m) for block in config.workspace.obstacles or ()
    ]
    radius_m, sunk_m = receptacle.cone_diameter_m / 2, receptacle.cone_depth_m + receptacle.seat_depth_m
    for index, (x, y, z) in enumerate(receptacle.lips_m):
        if index != target:
            top_m = z + (index == holding) * max(config.payload.length_m - sunk_m, 0.0)
            boxes.append(((x - radius_m, y - radius_m, 0.0), (x + radius_m, y + radius_m, top_m)))
    for low, high in np.array(boxes):
        cells = heights.cells_under(low, high)
        heights.floor_m[cells] = heights.occupied_m[cells] = np.maximum(heights.floor_m[cells], high[2])
    return heights
