"""The target safety function h, in metres: while it is not negative, the payload does not strike the receptacle.

There are two ways to strike, and h is the lesser of a part for each. The clearance is positive where the bottom is
clear of the rim and the outside. The speed part is positive where the bottom is slow enough for how near it is to the
cone.

A landing area is a cone of no depth with an upright wall: the box may come down to the deck only within the area, and
only gently.

It is written once for numbers and for symbols, so that the MPC constrains the very function that the simulator
judges. `ops` is `numpy` or `casadi`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from steadyhook.config import Config
from steadyhook.config.cargo import touchdown_limit_mps

# For the reference crane, where the configuration does not say.
USUAL_DEAD_TIME_S = 0.04
USUAL_HOIST_RAMP_S = 0.25
AWAY = 6.0  # How quickly the speed part fades away from the cone: at hover height it allows a fall of 4 m/s.
GENTLE_SHARE = 0.95  # Of the contact speed. The rest is for the pipe's turning, which moves the edge that touches.
GENTLE_BOX_SHARE = 0.65  # A box pivots on the corner that touches first, and its far edge comes down faster.
BOX_TILT_RAD = math.radians(5)  # Between a hanging box and a deck that rolls in a workable sea.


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
    lip_play_m: float  # As `play_m`.
    tube_play_m: float
    cone_depth_m: float
    gentle_mps: float  # The speed at which the bottom may meet the cone.
    reaction_s: float  # For the hoist to answer, and to take that much speed off.
    away: float = AWAY
    corner_m: float = 0.0  # How far a corner of the payload may hang below the centre of its bottom.

    @classmethod
    def of(cls, config: Config) -> "Surface":
        crane, receptacle, payload, pace = config.crane, config.receptacle, config.payload, math.sqrt(config.scale)
        clearance, tube_play_m = play_m(config)
        dead_time_s = USUAL_DEAD_TIME_S * pace if crane.dead_time_s is None else crane.dead_time_s
        braking_mps2 = crane.hoist_accel_mps2 or crane.hoist_rate_mps / (USUAL_HOIST_RAMP_S * pace)
        if receptacle.area_m:
            contact_mps = min(config.control.contact_speed_mps, touchdown_limit_mps(config.scale))
            return cls._flat(config, contact_mps, dead_time_s + crane.hoist_lag_s + contact_mps / braking_mps2)
        return cls(
            rim_m=0.25 * clearance,
            mouth_m=0.9 * clearance,
            outer_m=(receptacle.cone_diameter_m + payload.diameter_m) / 2 + 0.25 * payload.length_m,
            depth_m=4.5 * receptacle.cone_depth_m,
            blend_m=0.08 * clearance,
            plateau_m=-receptacle.lip_height_m,
            lip_play_m=clearance,
            tube_play_m=tube_play_m,
            cone_depth_m=receptacle.cone_depth_m,
            gentle_mps=GENTLE_SHARE * config.control.contact_speed_mps,
            reaction_s=dead_time_s + crane.hoist_lag_s + config.control.contact_speed_mps / braking_mps2,
        )

    @classmethod
    def _flat(cls, config: Config, contact_mps: float, reaction_s: float) -> "Surface":
        """A deck is as wide as the box, so speed is a hazard for as far above it as braking takes."""
        clearance, radius_m = play_m(config)[0], config.payload.diameter_m / 2
        corner_m = radius_m * math.sin(BOX_TILT_RAD)
        return cls(
            rim_m=2 * corner_m,
            mouth_m=0.95 * clearance,
            outer_m=config.receptacle.cone_diameter_m / 2 + radius_m,
            depth_m=50 * clearance,
            blend_m=corner_m / 4,
            plateau_m=0.0,
            lip_play_m=clearance,
            tube_play_m=0.0,
            cone_depth_m=0.0,
            gentle_mps=GENTLE_BOX_SHARE * contact_mps,
            reaction_s=reaction_s,
            away=1.0,
            corner_m=corner_m,
        )

    @property
    def contact_mps(self) -> float:
        """The speed beyond which a touch is a strike."""
        return self.gentle_mps / (GENTLE_BOX_SHARE if self.corner_m else GENTLE_SHARE)

    @property
    def slant(self) -> tuple[Any, Any]:
        """The sideways and the upward part of the cone's inner normal."""
        flare_m = self.lip_play_m - self.tube_play_m
        length_m = (flare_m**2 + self.cone_depth_m**2) ** 0.5
        return self.cone_depth_m / length_m, flare_m / length_m

    def wall_m(self, height_m: Any) -> Any:
        """How far off the axis the cone's wall lets the bottom be, at a height."""
        return self.tube_play_m + (self.lip_play_m - self.tube_play_m) * np.maximum(1 + height_m / self.cone_depth_m, 0)

    def closing_mps(self, sideways_mps: Any, sinking_mps: Any) -> Any:
        """Along the cone's normal, if the sideways motion is straight at the wall."""
        return self.slant[0] * sideways_mps + self.slant[1] * sinking_mps


def safety_parts(
    shape: str,
    surface: Surface,
    offset_m: Sequence[Any],
    velocity_mps: Sequence[Any],
    axis: Sequence[Any],
    ops: Any = np,
) -> tuple[Any, Any]:
    """The clearance and the speed part. The paper's shape knows nothing of speed, so for it both are the clearance."""
    clearance = safety_function(shape, surface, offset_m, axis, ops)
    if shape == "paper":
        return clearance, clearance
    return clearance, _speed(surface, *_split(offset_m, axis), *_split(velocity_mps, axis), ops)


def safety_function(shape: str, surface: Surface, offset_m: Sequence[Any], axis: Sequence[Any], ops: Any = np) -> Any:
    """The clearance of the bottom at `offset_m` from the centre of the lip, of a receptacle whose unit axis is
    `axis`."""
    return (_paper if shape == "paper" else _funnel)(surface, *_split(offset_m, axis), ops)


def _split(vector: Sequence[Any], axis: Sequence[Any]) -> tuple[Any, Any]:
    """The square of its part across the axis, and its part along it."""
    x, y, z, i, j, k = vector[0], vector[1], vector[2], axis[0], axis[1], axis[2]
    along = x * i + y * j + z * k
    return (x - along * i) ** 2 + (y - along * j) ** 2 + (z - along * k) ** 2, along


def _speed(surface: Surface, radius_squared: Any, height: Any, sideways_squared: Any, rising: Any, ops: Any) -> Any:
    """d + τ (v − s): at a distance d from the wall the bottom may close at s, which is d / τ more than the gentle speed
    v.

    So it always has the reaction time τ in hand. The seam with the tube can meet it head on, so s is at least the
    sinking speed. Away from the cone, be it over, beside or past it, speed is no hazard, and d grows quickly.
    """
    blend, blend_mps, height = surface.blend_m, 0.05 * surface.gentle_mps, height - surface.corner_m
    radius, (sideways, upwards) = ops.sqrt(radius_squared + (blend / 2) ** 2), surface.slant
    gap = sideways * (surface.lip_play_m - radius) + upwards * height - blend / 2
    for other in (
        height - blend / 2,
        radius - surface.lip_play_m - surface.rim_m,
        -height - surface.corner_m - surface.cone_depth_m - blend,
    ):
        gap = _soft_max(gap, surface.away * other, blend / 4, ops)
    closing = surface.closing_mps(ops.sqrt(sideways_squared + blend_mps**2), -rising)
    closing = _soft_max(closing, -rising, blend_mps, ops) + blend_mps / 2
    return _soft_max(gap, 0, blend / 4, ops) + surface.reaction_s * (surface.gentle_mps - closing)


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
