"""Where `limits.rated_load_kg` lets the crane take its load. Radii are the tip's, from the slew axis."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from steadyhook.config.limits import Limits

if TYPE_CHECKING:
    from steadyhook.config import Config

BEND_ERRORS = 3.0  # Of `sensors.kinematic_error_m`: how much further out a loaded boom may be than its encoders say.
ROOM_SWAYS = 0.5  # Of `planner.sway_m`, which is the most that the tip strays from over the load in any sea.

Radii = tuple[float, float]  # The least and the greatest. Each is infinite where the rating sets none.


class Rating(NamedTuple):
    limits: Limits
    mass_kg: float  # Of the load and the hook block.
    chart_m: Radii  # Between which that mass is rated.
    tip_m: Radii  # For the tip by the encoders. The controller and the guard keep it between these.
    load_m: Radii  # For where a load is sent. From there the tip has room to compensate.

    @classmethod
    def of(cls, config: "Config") -> "Rating":
        mass_kg = config.payload.mass_kg + config.crane.hook_mass_kg
        least_m, most_m = chart_m = _rated_radii_m(config.limits, mass_kg)
        bend_m = BEND_ERRORS * config.sensors.kinematic_error_m
        tip_m, load_m = ((least_m + by, most_m - by) for by in (bend_m, bend_m + ROOM_SWAYS * config.planner.sway_m))
        return cls(config.limits, mass_kg, chart_m, tip_m, load_m)

    def why_not(self, radius_m: float) -> str | None:
        """Why a load may not be sent to this radius, in words, or None if it may."""
        if self.load_m[0] <= radius_m <= self.load_m[1]:
            return None
        hangs = f"{self.mass_kg:g} kg hangs"
        if not isinstance(self.limits.rated_load_kg, tuple):
            return f"{hangs}, and limits.rated_load_kg is {self.limits.rated_load_kg:g}"
        there = f"{hangs}, and at a radius of {radius_m:.2f} m limits.rated_load_kg is {self._at(radius_m)}"
        return f"{there}: {self.extent(radius_m)}"

    def extent(self, radius_m: float) -> str:
        """The limit that is nearer to this radius, in words."""
        if self.chart_m[0] > self.chart_m[1]:
            return "no radius is rated for so much"
        outer = abs(radius_m - self.load_m[1]) <= abs(radius_m - self.load_m[0])
        rated = f"rated {'out' if outer else 'in'} to {self.chart_m[outer]:.2f} m"
        return f"that load is {rated}, which is {self.load_m[outer]:.2f} m with room to compensate"

    def _at(self, radius_m: float) -> str:
        return f"{round(self.limits.rating_kg(radius_m) or 0.0, 3):.6g}"


def _rated_radii_m(limits: Limits, mass_kg: float) -> Radii:
    """The stretch round the chart's greatest load. With none, the least radius is the greater."""
    if not isinstance(limits.rated_load_kg, tuple):
        return (-math.inf, math.inf) if mass_kg <= (limits.rated_load_kg or math.inf) else (math.inf, -math.inf)
    radii_m, loads_kg = np.transpose(limits.rated_load_kg)
    if loads_kg[peak := int(loads_kg.argmax())] < mass_kg:
        return math.inf, -math.inf

    def crossing_m(step: int, otherwise_m: float) -> float:
        for row in range(peak + step, len(radii_m) if step > 0 else -1, step):
            if loads_kg[row] < mass_kg:
                return float(np.interp(mass_kg, loads_kg[[row, row - step]], radii_m[[row, row - step]]))
        return otherwise_m

    return crossing_m(-1, -math.inf), crossing_m(1, float(radii_m[-1]))
