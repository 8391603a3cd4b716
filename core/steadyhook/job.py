"""How a job is told and drawn: its words, its shapes and its units.

The station, the terminal, the reports and the viewers' scene all take them from here.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from steadyhook.config import Config
from steadyhook.config.crane import Crane
from steadyhook.config.limits import Limits
from steadyhook.config.rig import Payload, Receptacle
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Chain, Drive, Link, Machine, X, Y, Z

SUCCESSES = ("inserted", "hovered", "landed", "lifted")
UNSAFE = ("struck", "exceeded")
LONGEST_IN_MM_M = 5.0  # A crane that reaches further is plotted in metres.
HEAVIEST_IN_N = 1000.0
BLOCK_KGPM3 = 2500.0  # Sheaves, cheeks and a hook fill about a third of the ball round them with steel.
_CIRCLE_SIDES = 48
_YAW_PITCH_ROLL = Chain(tuple(Link((0.0, 0.0, 0.0), axis, turns=True) for axis in (Z, Y, X)), (0.0, 0.0, 0.0))


class Words(NamedTuple):
    load: str
    target: str
    level: str  # What the load's height is measured from.
    centre: str  # What its offset is measured from.
    surface: str  # What it may touch, gently.
    edge: str
    guided: str  # Where it is while the target steadies it, and once that carries it.
    down: str


PIPE = Words("payload", "receptacle", "lip", "axis", "cone", "cone's radius", "in the receptacle", "in the tube")
BOX = Words("box", "landing area", "deck", "centre", "deck", "area's nearest edge", "touching the deck", "on the deck")
EITHER = Words("load", "target", "target", "centre", "target", "edge", "guided", "down")  # To compare the two.

_PHASES = {
    "warm_up": "Learning the deck's motion",
    "approach": "Moving to the {target}",
    "align": "Aligning over the {target}",
    "descend": "Descending to the {surface}",
    "retreat": "Backing off from the {target}",
    "seat": "Lowering into the tube",
    "seated": "The {load} is seated",
    "hover": "Hovering over the {target}",
    "track": "Following the reference",
    "go_to": "Going to the point",
    "arrived": "At the point",
    "fetch": "Bringing the hook back to the load",
    "fetched": "The hook is at the load",
    "recover": "The job is set aside until the {load} is steady",
    "pay_out": "Paying out wire, so that the {load} stays down",
    "landed": "The {load} has landed, and the wire is kept slack",
    "wait": "Keeping the wire slack until the {load} can be lifted",
    "take_up": "Getting ready to lift the {load}",
    "hoist": "Lifting the {load} off the deck",
    "lifted": "The {load} is clear of the deck",
}


class Unit(NamedTuple):
    """For an axis. A single length reads better through `length`."""

    name: str
    size: float  # In SI.
    digits: int  # That are worth showing of a value that keeps changing.


MM, M = Unit("mm", 1e-3, 0), Unit("m", 1.0, 2)


def unit_for(value_m: float) -> Unit:
    return MM if abs(value_m) < 1 else M


def speed_unit(drive: Drive) -> Unit:
    return Unit("°/s", math.radians(1), 1) if drive.unit == "rad" else Unit("m/s", 1.0, 2)


def mass(value_kg: float) -> str:
    return f"{value_kg:.3g} kg" if value_kg < 999.5 else f"{value_kg / 1000:.4g} t"


def length(value_m: float, exact: bool = False) -> str:
    """`exact` adds a digit."""
    unit = unit_for(value_m)
    return f"{value_m / unit.size:.{unit.digits + exact}f} {unit.name}"


class Shape(NamedTuple):
    """An upright cylinder or cuboid. A target's has no height."""

    round: bool
    size_m: tuple[float, float, float]

    def outline(self, at_m: Sequence[float] = (0.0, 0.0), yaw_rad: float = 0.0) -> list[tuple[float, float]]:
        """Its corners, seen from above."""
        turns = (math.tau * side / _CIRCLE_SIDES for side in range(_CIRCLE_SIDES))
        corners = [(math.cos(a), math.sin(a)) for a in turns] if self.round else [(1, 1), (-1, 1), (-1, -1), (1, -1)]
        (x, y), cos, sin = (side_m / 2 for side_m in self.size_m[:2]), math.cos(yaw_rad), math.sin(yaw_rad)
        return [(at_m[0] + a * x * cos - b * y * sin, at_m[1] + a * x * sin + b * y * cos) for a, b in corners]


@dataclass(frozen=True)
class Job:
    crane: Crane
    payload: Payload
    receptacle: Receptacle
    limits: Limits = field(default_factory=Limits)

    @classmethod
    def of(cls, config: Config) -> "Job":
        return cls(config.crane, config.payload, config.receptacle, config.limits)

    @property
    def lands(self) -> bool:
        """A box is set down on an area. Otherwise a pipe goes into a receptacle."""
        return self.receptacle.area_m is not None

    @property
    def words(self) -> Words:
        return BOX if self.lands else PIPE

    def say(self, text: str) -> str:
        """Fills in the names of `Words`, such as `{load}`."""
        return text.format(**self.words._asdict())

    def doing(self, phase: str) -> str:
        return self.say(_PHASES[phase]) if phase in _PHASES else phase

    def place(self, height_m: float, aside_m: float) -> str:
        """Where the load's bottom is, from the target."""
        height = f"{length(abs(height_m))} {'below' if height_m < 0 else 'above'} the {self.words.level}"
        return f"{height}, {length(aside_m)} off the {self.words.centre}"

    @property
    def length_unit(self) -> Unit:
        return MM if Machine.of(self.crane).span_m <= LONGEST_IN_MM_M else M

    @property
    def force_unit(self) -> Unit:
        return Unit("N", 1.0, 1) if self.weight_n <= HEAVIEST_IN_N else Unit("kN", 1e3, 1)

    @property
    def mass_kg(self) -> float:
        """Of all that hangs."""
        return self.payload.mass_kg + self.crane.hook_mass_kg

    @property
    def weight_n(self) -> float:
        return GRAVITY_MPS2 * self.mass_kg

    def radius_m(self, tip_m: Sequence[float]) -> float:
        """What the rated load goes by."""
        return abs(float(Machine.of(self.crane).range.split(*tip_m[:2])[1]))

    def rating(self, tip_m: Sequence[float]) -> str:
        """The rated load with the tip here, in words."""
        radius_m, by_radius = self.radius_m(tip_m), isinstance(self.limits.rated_load_kg, tuple)
        return f"rated {mass(self.limits.rating_kg(radius_m) or 0.0)}" + f" at {radius_m:.3g} m" * by_radius

    def leads_rad(
        self, tip_m: Sequence[float], end_m: Sequence[float], rpy_rad: Sequence[float]
    ) -> tuple[float, float]:
        """Off-lead and side-lead, of a wire between these points of the deck frame, on a deck in this attitude."""
        if not all(map(math.isfinite, rpy_rad)):
            return math.nan, math.nan
        level = _YAW_PITCH_ROLL.frames(rpy_rad[::-1])[-1].point
        x, y, z = level([end - tip for end, tip in zip(end_m, tip_m, strict=True)])
        outwards = complex(Machine.of(self.crane).range.outwards(*tip_m[:2]))
        bearing = cmath.phase(complex(*level((outwards.real, outwards.imag, 0.0))[:2]))
        aside = complex(x, y) * cmath.rect(1.0, -bearing)
        return math.atan2(aside.real, -z), math.atan2(aside.imag, -z)

    @property
    def load(self) -> Shape:
        """From its bottom. Slings make up the rest of `payload.length_m`."""
        payload = self.payload
        return Shape(not payload.size_m, payload.size_m or (payload.diameter_m, payload.diameter_m, payload.length_m))

    @property
    def target(self) -> Shape:
        """The cone's mouth, or the area."""
        return Shape(not self.lands, (*(self.receptacle.area_m or (self.receptacle.cone_diameter_m,) * 2), 0.0))

    @property
    def funnel_m(self) -> list[tuple[float, float]]:
        """Radius and height above the lip, from there down to the deck. An area has none."""
        shape, tube_m = self.receptacle, self.receptacle.tube_diameter_m / 2
        corners = [(shape.cone_diameter_m / 2, 0.0), (tube_m, -shape.cone_depth_m), (tube_m, -shape.lip_height_m)]
        return [] if self.lands else corners

    @property
    def levels_m(self) -> dict[str, float]:
        """The heights worth marking on a plot, by name."""
        return {self.words.level: 0.0} | ({} if self.lands else {"throat": -self.receptacle.cone_depth_m})

    def is_in_tube(self, height_m: float, aside_m: float = 0.0) -> bool:
        shape = self.receptacle
        return not self.lands and height_m <= -shape.cone_depth_m and aside_m <= shape.tube_diameter_m / 2

    def is_down(self, height_m: float, aside_m: float, load: str) -> bool:
        """The safety function then no longer applies. `load` is the controller's word for what carries it."""
        return load in ("guided", "landed") if self.lands else self.is_in_tube(height_m, aside_m)

    @property
    def block_radius_m(self) -> float:
        """The hook block is a ball, which hangs clear of the load. The radius is 0 if there is none."""
        above_m = self.crane.pennant_m + self.payload.length_m - self.load.size_m[2]
        return min(math.pow(3 * self.crane.hook_mass_kg / (4 * math.pi * BLOCK_KGPM3), 1 / 3), above_m / 2 or math.inf)

    def block_m(self, tip_m: Sequence[float], top_m: Sequence[float], tether_m: float) -> list[float] | None:
        """No sensor sees the hook block, so it is drawn on the line from the tip to the load's top or the empty hook.

        It keeps its distance from the tip, since a pennant goes slack over a load that is down.
        """
        if not (self.crane.hook_mass_kg and (apart_m := math.dist(tip_m, top_m)) > 0):
            return None
        share = min((tether_m - self.crane.pennant_m) / apart_m, 1.0)
        return [tip + share * (top - tip) for tip, top in zip(tip_m, top_m, strict=True)]
