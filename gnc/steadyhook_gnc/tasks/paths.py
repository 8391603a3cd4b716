"""Simple paths for the payload's bottom. Each remembers where it had got to, and is asked for a horizon at a time."""

import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.safety_function import Surface


class Elevator:
    """A height that makes for a goal with bounded speed and acceleration."""

    class Easing(NamedTuple):
        below_m: float = -math.inf
        speed_mps: float = 0.0  # Of sinking, from there down.

    def __init__(self, time_s: float, height_m: float, speed_mps: float = 0.0) -> None:
        self._times_s: Array = np.array((time_s,))
        self._heights_m: Array = np.array((height_m,))
        self._speeds_mps: Array = np.array((speed_mps,))

    def stay_above(self, time_s: float, height_m: float, rising_mps: float) -> float:
        """If it has got below a height, moves it up there and slows its sinking. Returns by how much."""
        lift_m = max(height_m - float(np.interp(time_s, self._times_s, self._heights_m)), 0.0)
        if lift_m:
            self._heights_m, self._speeds_mps = self._heights_m + lift_m, np.maximum(self._speeds_mps, rising_mps)
        return lift_m

    def move_to(self, time_s: float, height_m: float) -> None:
        """It keeps its speed."""
        self._heights_m = self._heights_m + height_m - np.interp(time_s, self._times_s, self._heights_m)

    def heights(
        self, times_s: Array, goal_m: float, up_mps: float, down_mps: float, acceleration_mps2: float, easing: Easing
    ) -> Array:
        height = float(np.interp(times_s[0], self._times_s, self._heights_m))
        speed = float(np.interp(times_s[0], self._times_s, self._speeds_mps))
        step_s = float(times_s[1] - times_s[0])
        change, heights, speeds = acceleration_mps2 * step_s, [height], [speed]
        near_m = acceleration_mps2 * (3 * step_s) ** 2  # Nearer than this, it closes a third of the gap in each step.
        for _ in range(len(times_s) - 1):
            gap = abs(goal_m - height)
            wanted = gap / (3 * step_s) if gap < near_m else math.sqrt(acceleration_mps2 * gap)
            braking = math.sqrt(easing.speed_mps**2 + acceleration_mps2 * max(height - easing.below_m, 0.0))
            fastest = up_mps if goal_m > height else min(down_mps, braking)
            wanted = math.copysign(wanted if wanted < fastest else fastest, goal_m - height)
            following = wanted if abs(wanted - speed) < change else speed + math.copysign(change, wanted - speed)
            height, speed = height + step_s * (speed + following) / 2, following
            heights.append(height)
            speeds.append(speed)
        self._times_s, self._heights_m, self._speeds_mps = times_s, np.array(heights), np.array(speeds)
        return self._heights_m


def steered(times_s: Array, start_m: Array, velocity_mps: Array, wanted_mps: Array, lag_s: float) -> Array:
    """The path from a point and velocity, as the velocity settles on the wanted one."""
    elapsed = (times_s - times_s[0])[:, None]
    return start_m + wanted_mps * elapsed + (velocity_mps - wanted_mps) * lag_s * -np.expm1(-elapsed / lag_s)


def outside_receptacle(path_m: Array, lip_m: Array, surface: Surface, room_m: float) -> Array:
    """The path with each point that is too near the receptacle moved up or outwards, whichever side it came from.

    Only an insertion may go into the cone: the barrier would let any path in, at any speed.
    """
    offsets = path_m - lip_m
    radii = np.maximum(np.hypot(offsets[:, 0], offsets[:, 1]), 1e-9)
    below, within = surface.rim_m + room_m - offsets[:, 2], surface.outer_m + room_m - radii
    inside = (below > 0) & (within > 0)
    if not inside.any():
        return path_m
    moved, first = path_m.copy(), inside.argmax()
    if below[first] < within[first] or radii[first] < surface.outer_m / 2:
        moved[inside, 2] += below[inside]
    else:
        outwards = offsets[first, :2] / radii[first]
        moved[first:, :2] += (
            np.maximum(surface.outer_m + room_m - offsets[first:, :2] @ outwards, 0)[:, None] * outwards
        )
    return moved
