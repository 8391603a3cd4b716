"""Gusting wind, and its force on the payload."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config.rig import Payload
from steadyhook_sim.plant.world import STEP_S
from steadyhook_sim.randomness import normal_rows
from steadyhook_sim.scenario import Wind
from steadyhook_sim.shapes import Xyz

AIR_KGPM3 = 1.225
DRAG_COEFFICIENT = 1.2  # A long cylinder in cross flow, below the critical Reynolds number.
BOX_DRAG_COEFFICIENT = 1.1  # A container, square to the flow.
BOX_YAW_COEFFICIENT = 0.05  # The greatest moment that turns it broadside on, by its side's area and its length.
BLOCK_DRAG_COEFFICIENT = 1.0  # A bluff body.
GUST_TIME_S = 2.0
CROSS_GUST_SHARE = 0.75
RISE_S = 5.0  # The payload starts hanging straight, so the full wind at once would be a blow that no real wind gives.


def wind_velocities(wind: Wind, rng: np.random.Generator) -> Iterator[Xyz]:
    """The air's world velocity at each step. Gusts are first-order Gauss-Markov, along the wind and across it."""
    keep = math.exp(-STEP_S / GUST_TIME_S)
    deviations = wind.gust_mps * np.array((1.0, CROSS_GUST_SHARE))
    along, across = rng.normal(0, deviations).tolist()
    cos, sin = math.cos(math.radians(wind.direction_deg)), math.sin(math.radians(wind.direction_deg))
    for step, kick in zip(itertools.count(), normal_rows(rng, deviations * math.sqrt(1 - keep**2))):
        along, across = keep * along + kick[0], keep * across + kick[1]
        risen = min(step * STEP_S / RISE_S, 1.0)
        ahead, aside = risen * (wind.mean_mps + along), risen * across
        yield cos * ahead - sin * aside, sin * ahead + cos * aside, 0.0


def wind_force_n(payload: Payload, air_mps: Xyz, velocity_mps: Xyz, axis: Xyz) -> list[float]:
    """Quadratic in the part of the relative flow that crosses the pipe's axis."""
    flow = [air - own for air, own in zip(air_mps, velocity_mps, strict=True)]
    along = flow[0] * axis[0] + flow[1] * axis[1] + flow[2] * axis[2]
    cross = [part - along * unit for part, unit in zip(flow, axis, strict=True)]
    gain = AIR_KGPM3 / 2 * DRAG_COEFFICIENT * payload.diameter_m * payload.length_m * math.hypot(*cross)
    return [gain * part for part in cross]


def wind_on_ball(radius_m: float, air_mps: Xyz, velocity_mps: Xyz) -> list[float]:
    flow = [air - own for air, own in zip(air_mps, velocity_mps, strict=True)]
    gain = AIR_KGPM3 / 2 * BLOCK_DRAG_COEFFICIENT * math.pi * radius_m**2 * math.hypot(*flow)
    return [gain * part for part in flow]


def wind_on_box(size_m: Xyz, flow_mps: Xyz | Array) -> tuple[Xyz, float]:
    """The force, and the moment about the box's upright. The flow and the force are on its own axes."""
    (length_m, width_m, height_m), (u, v, w) = size_m, flow_mps
    gain = AIR_KGPM3 / 2 * BOX_DRAG_COEFFICIENT * math.hypot(u, v, w)
    force_n = (gain * width_m * height_m * u, gain * length_m * height_m * v, gain * length_m * width_m * w)
    oblong_m3 = math.copysign(max(length_m, width_m) ** 2 * height_m, length_m - width_m) * (length_m != width_m)
    return force_n, -AIR_KGPM3 * BOX_YAW_COEFFICIENT * oblong_m3 * u * v
