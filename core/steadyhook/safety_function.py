"""The target safety function h: positive where the payload's bottom is clear of the receptacle, in metres.

It is written once for numbers and for symbols, so that the MPC constrains the very function that the simulator
judges. `ops` is `numpy` or `casadi`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from steadyhook.config import Config


def play_m(config: Config) -> tuple[float, float]:
    """How far off the axis the receptacle's wall lets the payload be: at the lip, and in the tube."""
    receptacle, diameter_m = config.receptacle, config.payload.diameter_m
    return (receptacle.cone_diameter_m - diameter_m) / 2, (receptacle.tube_diameter_m - diameter_m) / 2


class Surface(NamedTuple):
    """The surface h = 0, for the centre of the payload's bottom. Heights are above the lip."""

    rim_m: float  # Height of the surface over the rim.
    mouth_m: float  # Radius of the opening at the lip.
    outer_m: float  # Radius beyond which the payload may be lower than the rim.
    depth_m: float  # How far below the lip the opening closes.
    blend_m: float  # Width over which corners are rounded.
    plateau_m: float  # The paper's shape only: height of the surface far from the receptacle.

    @classmethod
    def of(cls, config: Config) -> "Surface":
        receptacle, payload = config.receptacle, config.payload
        clearance, _ = play_m(config)
        return cls(
            rim_m=0.25 * clearance,
            mouth_m=0.9 * clearance,
            outer_m=(receptacle.cone_diameter_m + payload.diameter_m) / 2 + 0.25 * payload.length_m,
            depth_m=4.5 * receptacle.cone_depth_m,
            blend_m=0.08 * clearance,
            plateau_m=-receptacle.position_m[2],
        )


def safety_function(shape: str, surface: Surface, offset_m: Sequence[Any], axis: Sequence[Any], ops: Any = np) -> Any:
    """h for the bottom at `offset_m` from the centre of the lip, of a receptacle whose unit axis is `axis`."""
    height = offset_m[0] * axis[0] + offset_m[1] * axis[1] + offset_m[2] * axis[2]
    radius_squared = sum((offset_m[i] - height * axis[i]) ** 2 for i in range(3))
    return (_paper if shape == "paper" else _funnel)(surface, radius_squared, height, ops)


def _funnel(surface: Surface, radius_squared: Any, height: Any, ops: Any) -> Any:
    """The distance from a ring with a funnel for its hole: the greatest of over it, beside it and inside the hole.

    Its slope is at most 1 and vanishes nowhere near the surface, which suits a single Newton step, and makes a
    position error of e cost at most e.
    """
    radius = ops.sqrt(radius_squared + (surface.blend_m / 2) ** 2)
    over = height - surface.rim_m
    beside = radius - surface.outer_m
    inside = (surface.mouth_m * (height + surface.depth_m) - surface.depth_m * radius) / ops.sqrt(
        surface.mouth_m**2 + surface.depth_m**2
    )
    return _soft_max(_soft_max(over, inside, surface.blend_m, ops), beside, surface.blend_m, ops)


def _soft_max(a: Any, b: Any, blend: Any, ops: Any) -> Any:
    """Smooth, and never above max(a, b)."""
    return (a + b + ops.sqrt((a - b) ** 2 + blend**2) - blend) / 2


def _paper(surface: Surface, radius_squared: Any, height: Any, ops: Any) -> Any:
    """h = z − γ₀ σ(γ₁(ρ² − ρ₁²)) + (γ₀ − c₀) σ(γ₁(ρ² − ρ₂²)), with z from the floor of the hole and ρ₁ < ρ₂.

    The logistic σ is written with tanh, which cannot overflow.
    """
    rise_m = 0.7 * surface.mouth_m
    steepness = 5 / (surface.mouth_m**2 - rise_m**2)

    def step(at_m: Any) -> Any:
        return (1 + ops.tanh(steepness * (radius_squared - at_m**2) / 2)) / 2

    peak, drop = surface.depth_m + surface.rim_m, surface.rim_m - surface.plateau_m
    return height + surface.depth_m - peak * step(rise_m) + drop * step(surface.outer_m)
