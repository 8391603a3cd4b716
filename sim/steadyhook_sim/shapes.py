"""The receptacle's shape and the hook block's, and distances from straight rigging to things. Deck frame."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from steadyhook.config import Config
from steadyhook.config.rig import Payload, Receptacle
from steadyhook.job import Job
from steadyhook.machine import Machine

Xyz = Sequence[float]
Profile = tuple[tuple[float, float], ...]
"""A convex outline of (radius, height) corners, to be turned about the receptacle's axis."""

WALL_PER_TUBE_DIAMETER = 0.08


def sling_height_m(payload: Payload) -> float:
    """From a box's roof up to the payload's top. A pipe has no slings."""
    return payload.length_m - payload.size_m[2] if payload.size_m else 0.0


def block_height_m(config: Config) -> float:
    """Of the hook block's centre above the pipe or the box's roof, with all taut. It is 0 if shackled to a pipe."""
    return config.crane.pennant_m + sling_height_m(config.payload)


def block_radius_m(config: Config) -> float:
    """The hook block is a ball, which hangs clear of the load. The radius is 0 if there is none."""
    return Job.of(config).block_radius_m


def beam_names(machine: Machine) -> list[str]:
    """What the judge calls each of the crane's beams, by the drive that moves it."""
    names = {"slew": "the jib", "jib": "the jib", "bridge": "the girder"}
    return [names.get(machine.names[beam.link], "the boom") for beam in machine.beams]


def receptacle_name(index: int) -> str:
    """What the judge calls one of `receptacle.lips_m`."""
    return f"receptacle {index + 1}" if index else "the receptacle"


class Funnel(NamedTuple):
    """The receptacle: a cone on a tube. Radii are inside ones, and heights are in the deck frame at rest."""

    x_m: float
    y_m: float
    lip_m: float
    throat_m: float
    lip_radius_m: float
    tube_radius_m: float
    wall_m: float  # Measured along the radius.
    foot_m: float

    @classmethod
    def of(cls, receptacle: Receptacle, index: int = 0) -> "Funnel":
        x, y, lip = receptacle.lips_m[index]
        cone, tube = receptacle.cone_diameter_m, receptacle.tube_diameter_m
        wall_m = WALL_PER_TUBE_DIAMETER * tube
        return cls(x, y, lip, lip - receptacle.cone_depth_m, cone / 2, tube / 2, wall_m, receptacle.surface_m)

    @property
    def box_m(self) -> tuple[Xyz, Xyz]:
        """The low and the high corner of the least box round it."""
        reach = self.lip_radius_m + self.wall_m
        return (self.x_m - reach, self.y_m - reach, self.foot_m), (self.x_m + reach, self.y_m + reach, self.lip_m)

    def off_axis_m(self, point_m: Xyz) -> float:
        return math.hypot(point_m[0] - self.x_m, point_m[1] - self.y_m)

    def inner_radius_m(self, height_m: float) -> float:
        share = min(max((height_m - self.throat_m) / (self.lip_m - self.throat_m), 0.0), 1.0)
        return self.tube_radius_m + share * (self.lip_radius_m - self.tube_radius_m)

    def holds(self, point_m: Xyz) -> bool:
        """Whether a point is between the foot and the lip, and within the wall."""
        between = self.foot_m - self.wall_m <= point_m[2] < self.lip_m
        return between and self.off_axis_m(point_m) < self.inner_radius_m(point_m[2]) + self.wall_m / 2

    def has_in_tube(self, point_m: Xyz) -> bool:
        return point_m[2] < self.throat_m and self.holds(point_m)

    def profiles(self) -> tuple[Profile, Profile]:
        """The cone's wall and the tube's. The tube's top continues the cone's slope, so that nothing snags there."""
        lip, tube, wall = self.lip_radius_m, self.tube_radius_m, self.wall_m
        chamfer_m = min(wall / (lip - tube), 0.5) * (self.lip_m - self.throat_m)
        return (
            ((tube, self.throat_m), (tube + wall, self.throat_m), (lip + wall, self.lip_m), (lip, self.lip_m)),
            (
                (tube, self.foot_m),
                (tube + wall, self.foot_m),
                (tube + wall, self.throat_m + chamfer_m),
                (tube, self.throat_m),
            ),
        )

    def distance_m(self, point_m: Xyz) -> float:
        """From the wall, with its rim rounded outwards; negative within it."""
        middle, height = self.off_axis_m(point_m) - self.wall_m / 2, point_m[2]
        flare, depth = self.lip_radius_m - self.tube_radius_m, self.lip_m - self.throat_m
        out, up = middle - self.tube_radius_m, height - self.throat_m
        share = min(max((out * flare + up * depth) / (flare**2 + depth**2), 0.0), 1.0)
        return min(math.hypot(out - share * flare, up - share * depth), math.hypot(out, max(up, 0.0))) - self.wall_m / 2

    def segment_distance_m(self, start_m: Xyz, end_m: Xyz) -> float:
        """From the wall to a segment: within a quarter of the wall's thickness when near, and never far above it."""
        if (bound := segment_to_box_m(start_m, end_m, *self.box_m)) > self.wall_m:
            return bound
        length = math.dist(start_m, end_m)
        along, least = 0.0, self.distance_m(end_m)
        while along < length:
            distance = self.distance_m([a + (b - a) * along / length for a, b in zip(start_m, end_m, strict=True)])
            least = min(least, distance)
            along += max(distance, self.wall_m) / 2
        return least


def segment_to_box_m(start_m: Xyz, end_m: Xyz, low_m: Xyz, high_m: Xyz) -> float:
    """The exact distance, or 0 when they meet.

    Its square is convex along the segment, and a parabola between the points where the segment crosses a face's plane.
    """
    axes = [(a, b - a, low, high) for a, b, low, high in zip(start_m, end_m, low_m, high_m, strict=True)]
    crossings = [(face - a) / run for a, run, low, high in axes if run for face in (low, high)]
    least = math.inf
    for begin, end in itertools.pairwise((0.0, *sorted(t for t in crossings if 0 < t < 1), 1.0)):
        square = linear = constant = 0.0
        for a, run, low, high in axes:
            middle = a + run * (begin + end) / 2
            if not low <= middle <= high:
                gap = a - (low if middle < low else high)
                square, linear, constant = square + run * run, linear + run * gap, constant + gap * gap
        t = min(max(-linear / square, begin), end) if square else begin
        least = min(least, (square * t + 2 * linear) * t + constant)
    return math.sqrt(max(least, 0.0))
