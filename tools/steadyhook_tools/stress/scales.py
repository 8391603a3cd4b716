"""The speeds and times of a crane at its target, by which trouble is sized and judged."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_sim.plant.wind import wind_force_n, wind_on_box


def swing_period_s(config: Config) -> float:
    return math.tau * math.sqrt((_joints(config)[-1] + config.payload.center_of_mass_m) / GRAVITY_MPS2)


def target_radius_m(config: Config) -> float:
    """To the lip, or to the area's corners."""
    return math.hypot(*config.receptacle.area_m or (config.receptacle.cone_diameter_m,)) / 2


def tip_speed_mps(config: Config, direction_rad: float | None = None) -> float:
    """The fastest that the tip can go in a level direction, by default in its worst."""
    machine = Machine.of(config.crane)
    first, *others = (machine.jacobian(_joints(config)) * machine.rates)[:2, :-1].T
    across_mps, along_mps = math.hypot(*first), sum(math.hypot(*column) for column in others)
    if direction_rad is None:
        return min(across_mps, along_mps)
    from_across_rad = direction_rad - math.atan2(first[1], first[0])
    return 1 / max(abs(math.cos(from_across_rad)) / across_mps, abs(math.sin(from_across_rad)) / along_mps)


def leaning_wind_mps(config: Config, lean_deg: float) -> float:
    """The wind that leans the load by so much, blowing on its broad side."""
    payload = config.payload
    if payload.size_m:
        unit_n = max(math.hypot(*wind_on_box(payload.size_m, flow)[0]) for flow in np.eye(3)[:2])
    else:
        unit_n = wind_force_n(payload, (1.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 1.0))[0]
    return math.sqrt(math.tan(math.radians(lean_deg)) * payload.mass_kg * GRAVITY_MPS2 / unit_n)


def _joints(config: Config) -> Array:
    return Machine.of(config.crane).hanging_joints(config.receptacle.position_m, config.payload.length_m)
