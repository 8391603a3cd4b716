"""How near a run came to a strike, from its ground truth. Arrays are times × points × xyz, in the deck frame."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from steadyhook.arrays import Array, from_vector
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.simulation_pb2 import Truth
from steadyhook_sim.judge import Thresholds
from steadyhook_sim.scenario import Obstacle, Scenario
from steadyhook_sim.scenario.site import OTHER_DECK, OWN_DECK, Site, Solid
from steadyhook_sim.shapes import Funnel, block_radius_m

Distance = Callable[[Array], Array]

_POINTS = 17
_REFINEMENTS = 3  # Each narrows the search along a part eightfold, which ends within a 1000th of its length.


def least_clearance_m(scenario: Scenario, config: Config, truths: Sequence[Truth]) -> float:
    """From the payload, any hook block, the tether and each beam to anything that they can strike, and at least 0.

    Each part is a line with a radius, and so has rounded ends. The inside of the cone counts only while the payload's
    bottom closes on it faster than the judge allows, and the inside of the tube never does. An empty hook is
    a ball at least as wide as the payload. A box is as wide as its diagonal, and its area counts as the cone does.
    """
    times_s = np.array([truth.header.sample_s for truth in truths])
    bottom, top, tip, lip, axis = (
        np.array([from_vector(getattr(truth, name)) for truth in truths])[:, None]
        for name in ("bottom_m", "top_m", "tip_m", "target_m", "target_axis")
    )
    block = np.array([from_vector(each.block_m if each.HasField("block_m") else each.top_m) for each in truths])[
        :, None
    ]
    funnel, radius_m, block_m = Funnel.of(config.receptacle), config.payload.diameter_m / 2, block_radius_m(config)
    for index, truth in enumerate(truths):
        if truth.HasField("hook_m"):
            bottom[index] = top[index] = block[index] = from_vector(truth.hook_m)
    site = Site.of(config, scenario)
    lips = [lip] if site.berth else map(np.array, config.receptacle.lips_m)
    receptacles = [_Receptacle(funnel, place, axis) for place in lips]
    things: list[Distance] = [] if config.receptacle.area_m else [receptacle.outside_m for receptacle in receptacles]
    things += [functools.partial(_box_m, box, times_s) for box in scenario.obstacles]
    machine = Machine.of(config.crane)
    ends = np.array([[from_vector(end) for end in truth.beam_ends_m] for truth in truths])
    parts = [(bottom, top, radius_m), (block, tip, 0.0)]
    parts += [(ends[:, [at]], ends[:, [at + 1]], config.crane.boom_diameter_m / 2) for at in range(0, len(ends[0]), 2)]
    parts += [(top, block, 0.0), (block, block, block_m)] if block_m else []
    solids = _Solids(site, truths, receptacles[0])
    gaps_m = [_along(start, end, thing) - radius for start, end, radius in parts for thing in things]
    gaps_m += [
        _along(start, end, functools.partial(solids.distance_m, solid, 0.0)) - radius
        for index, (start, end, radius) in enumerate(parts)
        for solid in site.solids
        if index and (index, solid.name) != (2, OWN_DECK)  # Not the load, nor the beam that is mounted on that deck.
    ]
    gentle_mps = scenario.judge.contact_speed_mps or Thresholds.of(config).gentle_mps
    if config.receptacle.area_m:
        out, up = (column[:, 0] for column in receptacles[0].polar(bottom))
        cosines = np.sum((top - bottom) * axis, axis=-1)[:, 0] / config.payload.length_m
        up = up - funnel.foot_m
        lowest_m = up - radius_m * np.sqrt(np.maximum(1 - cosines**2, 0))
        outside, rushed = out > funnel.lip_radius_m - radius_m, -np.diff(lowest_m) > gentle_mps * np.diff(times_s)
        gaps_m.append(float(lowest_m[1:].min(initial=machine.span_m, where=rushed & ~outside[1:])))
        outside[0] = False
        low = bottom - (up - lowest_m)[:, None, None] * axis
        for solid in site.solids:
            when = outside if solid.name == site.floor else slice(None)
            gaps_m.append(_along(low, top, functools.partial(solids.distance_m, solid, radius_m), when))
        return max(min(gaps_m), 0.0)
    gaps_m += [_along(bottom, top, functools.partial(solids.distance_m, each, 0.0)) - radius_m for each in site.solids]
    gaps_m += [receptacle.rushed_cone_m(bottom, times_s, gentle_mps) - radius_m for receptacle in receptacles]
    return max(min(gaps_m), 0.0)


class _Receptacle:
    def __init__(self, funnel: Funnel, lip: Array, axis: Array) -> None:
        self._funnel, self._lip, self._axis = funnel, lip, axis

    def polar(self, points: Array) -> tuple[Array, Array]:
        """Distance from its axis, and height in the frame of its deck."""
        offset = points - self._lip
        up = np.sum(offset * self._axis, axis=-1)
        return np.linalg.norm(offset - up[..., None] * self._axis, axis=-1), up + self._funnel.lip_m

    def outside_m(self, points: Array) -> Array:
        """To the rim, and for a point that is not within the wall, to the outside too."""
        funnel, (out, up) = self._funnel, self.polar(points)
        lip, throat = (funnel.lip_radius_m, funnel.lip_m), (funnel.tube_radius_m, funnel.throat_m)
        rim = _to_line(out, up, lip, (lip[0] + funnel.wall_m, lip[1]))
        shifted = out - funnel.wall_m
        wall = np.minimum(_to_line(shifted, up, lip, throat), _to_line(shifted, up, throat, (throat[0], funnel.foot_m)))
        return np.where(out < self._inner_radius_m(up), rim, np.minimum(rim, wall))

    def rushed_cone_m(self, bottom: Array, times_s: Array, gentle_mps: float) -> float:
        """The least distance to the inside of the cone while closing on it too fast."""
        funnel, (out, up) = self._funnel, self.polar(bottom)
        out, up = out[:, 0], up[:, 0]
        gap_m = _to_line(out, up, (funnel.lip_radius_m, funnel.lip_m), (funnel.tube_radius_m, funnel.throat_m))
        within = (out < self._inner_radius_m(up)) & (up > funnel.throat_m) & (up < funnel.lip_m)
        rushed = within[1:] & (-np.diff(gap_m) > gentle_mps * np.diff(times_s))
        return float(gap_m[1:].min(initial=np.inf, where=rushed))

    def _inner_radius_m(self, up: Array) -> Array:
        funnel = self._funnel
        return np.interp(up, (funnel.throat_m, funnel.lip_m), (funnel.tube_radius_m, funnel.lip_radius_m))


class _Solids:
    def __init__(self, site: Site, truths: Sequence[Truth], receptacle: _Receptacle) -> None:
        self._site, self._receptacle = site, receptacle
        self._deck_m = np.array([from_vector(truth.deck_position_m) for truth in truths])[:, None]
        self._from_world = (
            Rotation.from_euler("xyz", [from_vector(each.deck_rpy_rad) for each in truths]).inv().as_matrix()
        )

    def distance_m(self, solid: Solid, wider_m: float, points: Array) -> Array:
        """To the solid, with so much added on each of its sides."""
        if solid.name == OTHER_DECK:  # The truth gives that deck's plane, and its edge is taken to stay put.
            points = np.dstack((points[..., :2], self._receptacle.polar(points)[1]))
        elif solid.carried and self._site.berth:
            points = points @ self._from_world + self._deck_m
        points = points @ Rotation.from_euler("z", solid.bearing_rad).as_matrix()
        beyond = np.abs(points - np.clip(points, solid.min_m, solid.max_m))
        return np.hypot(np.maximum(np.hypot(beyond[..., 0], beyond[..., 1]) - wider_m, 0), beyond[..., 2])


def _box_m(box: Obstacle, times_s: Array, points: Array) -> Array:
    points = points - times_s[:, None, None] * box.velocity_mps
    return np.linalg.norm(points - np.clip(points, box.min_m, box.max_m), axis=-1)


def _to_line(x: Array, y: Array, start: tuple[float, float], end: tuple[float, float]) -> Array:
    x, y, run, rise = x - start[0], y - start[1], end[0] - start[0], end[1] - start[1]
    share = np.clip((x * run + y * rise) / (run**2 + rise**2), 0, 1)
    return np.hypot(x - share * run, y - share * rise)


def _along(start: Array, end: Array, distance: Distance, when: Any = slice(None)) -> float:
    """The least distance over those times and all points of a straight part."""
    middle, reach = np.full((len(start), 1), 0.5), 0.5
    for _ in range(_REFINEMENTS):
        shares = np.clip(middle + np.linspace(-reach, reach, _POINTS), 0, 1)
        distances = distance(start + shares[..., None] * (end - start))
        middle = np.take_along_axis(shares, distances.argmin(axis=1)[:, None], axis=1)
        reach *= 2 / (_POINTS - 1)
    return float(distances[when].min(initial=np.inf))
