"""What is really so, where `[plant]` says that the configuration is mistaken."""

import math
from collections.abc import Callable

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook_sim.scenario.hardware import PlantTable
from steadyhook_sim.shapes import Xyz


def with_true_payload(config: Config, table: PlantTable) -> Config:
    """The configuration that the world is built and judged by."""
    payload, longer = config.payload, table.payload_length_factor or 1.0
    true = {"mass_kg": payload.mass_kg * (table.payload_mass_factor or 1.0), "length_m": payload.length_m * longer}
    if payload.size_m and longer != 1:
        true["sling_m"] = true["length_m"] - payload.size_m[2]
        if true["sling_m"] <= 0:
            raise InputError(f"plant.payload_length_factor: {longer:g} leaves the box no room for its slings")
    elif not payload.size_m:
        true["center_of_mass_offset_m"] = payload.center_of_mass_offset_m * longer
    return config.model_copy(update={"payload": payload.model_copy(update=true)})


def on_axes_turned_by(turn_deg: Xyz | None) -> Callable[[Xyz], Xyz]:
    """Gives a carrier's vector on the axes of a sensor that is turned on it by Rz(yaw) Ry(pitch) Rx(roll)."""
    if turn_deg is None:
        return lambda vector: vector
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle), math.sin(angle)) for angle in map(math.radians, turn_deg))

    def turned(vector: Xyz) -> Xyz:
        x, y, z = vector
        x, y = cy * x + sy * y, cy * y - sy * x
        z, x = cp * z + sp * x, cp * x - sp * z
        return x, cr * y + sr * z, cr * z - sr * y

    return turned
