"""Geometry for the page to draw: what the configuration fixes, and the deck map. Deck frame, metres."""

import itertools
import math
from typing import Any

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook.safety_function import Surface, safety_function
from steadyhook.space.deck_map import HeightMap
from steadyhook.structure import members
from steadyhook_operator.drives import describe_drives
from steadyhook_operator.hulls import drawn_span_m

MAX_BLOCKS = 4000
_BEND_RAD = math.radians(6)  # A profile keeps a point wherever it has turned by this much.


def describe_scene(config: Config) -> dict[str, Any]:
    job, cameras = Job.of(config), {"payload": config.cameras.boom, "target": config.cameras.tip}
    machine = Machine.of(config.crane)
    parked = members(config.crane, machine.travel[0].tolist())
    return {
        "crane": config.crane.model_dump(),
        "span_m": drawn_span_m(config),
        "working_height_m": float(machine.range.highest_m(job.radius_m(config.receptacle.position_m))),
        "members": [{"diameter_m": each.diameter_m, "is_beam": each.is_beam} for each in parked],
        "drives": describe_drives(machine),
        "limits": config.limits.model_dump(),
        "payload": config.payload.model_dump(),
        "receptacle": config.receptacle.model_dump(),
        "structure": [block.model_dump() for block in config.station.structure],
        "floor_m": config.receptacle.surface_m,
        "lips_m": config.receptacle.lips_m,
        "job": {
            "lands": job.lands,
            **{name: getattr(job, name)._asdict() for name in ("words", "length_unit", "load", "target")},
            "funnel_m": job.funnel_m,
            "block_radius_m": job.block_radius_m,
        },
        "surface_m": None if job.lands else surface_profile(config).round(5).tolist(),
        "has_track": config.task.file is not None,
        "cameras": {
            # Turning the picture clockwise by the camera's roll shows it upright.
            name: {"quarter_turns": round(camera.roll_deg / 90) % 4, "width": camera.width, "height": camera.height}
            for name, camera in cameras.items()
        },
    }


def surface_profile(config: Config) -> Array:
    """Radius and height above the lip of points along h = 0, from the axis outwards, and no lower than the deck."""
    surface = Surface.of(config)
    radius = np.linspace(0, 1.3 * surface.outer_m, 2000)
    low, high = np.full_like(radius, surface.plateau_m), np.full_like(radius, surface.rim_m + surface.depth_m)
    for _ in range(30):  # h never falls with height, so it has one zero above each radius.
        middle = (low + high) / 2
        clear = safety_function(config.control.surface, surface, (radius, 0.0, middle), (0.0, 0.0, 1.0)) > 0
        low, high = np.where(clear, low, middle), np.where(clear, middle, high)
    heading = np.arctan2(np.diff(high), np.diff(radius))
    bends = np.cumsum(np.abs(np.diff(heading, prepend=heading[0]))) // _BEND_RAD
    kept = [0, *(np.flatnonzero(np.diff(bends)) + 1), len(radius) - 1]
    return np.column_stack((radius, high))[kept]


def describe_map(heights: HeightMap) -> dict[str, Any]:
    """`occupied` is what was seen; `known` is where all above that, or above the deck, is known to be free."""
    known = np.where(heights.floor_m - heights.occupied_m <= heights.cell_m, heights.cell_m, 0.0)
    return {"occupied": _blocks(heights, heights.occupied_m), "known": _blocks(heights, known)}


def _blocks(heights: HeightMap, top_m: Array) -> list[list[float]]:
    """Rectangles of cells of one height, each as its low x and y, its high x and y, and its top."""
    for merged in itertools.count(1):
        starts = [np.arange(0, count, merged) for count in top_m.shape]
        tallest = np.maximum.reduceat(np.maximum.reduceat(top_m, starts[0], axis=0), starts[1], axis=1)
        cell_m = merged * heights.cell_m
        levels = np.pad(np.ceil(tallest / (cell_m / 4) - 1e-6), ((0, 0), (1, 1)))
        row, edge = np.nonzero(np.diff(levels, axis=1))
        runs = np.flatnonzero(levels[row, edge + 1] > 0)
        if len(runs) <= MAX_BLOCKS:  # A rougher map is drawn with larger cells.
            break
    row, first, last = row[runs], edge[runs], edge[runs + 1]
    corners = np.column_stack((row, first, row + 1, last)) * cell_m + np.tile(heights.origin_m, 2)
    return _join_rows(np.column_stack((corners, levels[row, first + 1] * cell_m / 4)).round(4).tolist())


def _join_rows(runs: list[list[float]]) -> list[list[float]]:
    """Equal runs in neighbouring rows become one block."""
    starts: dict[tuple[float, ...], float] = {}  # A block's low x, by the rest of its description.
    for x, y, x2, y2, top in runs:
        starts[y, x2, y2, top] = starts.pop((y, x, y2, top), x)
    return [[x, *rest] for rest, x in starts.items()]
