"""Where the crane can hang the payload's bottom, and how fast it should move it."""

import math
from typing import Any

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.rating import Rating
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.space.deck_grid import Grid
from steadyhook_gnc.control.allowed import leads_rad

Point = tuple[float, float, float]
LEANING_SHARE = 0.3  # Of the allowed lead angle. The rest is for the sea and the wind.
HASTE_SHARE = 0.8  # Of the drives' rates, for getting out of the way.


class Reach:
    """The machine's working range, lowered by the tether and the payload, and cut to where the load is rated."""

    def __init__(self, config: Config) -> None:
        machine, payload, grid = Machine.of(config.crane), config.payload, Grid.of(config)
        self._range, self._first, hoist = machine.range, machine.drives[0], machine.hoist
        self._shortest_m, self._longest_m = payload.length_m + hoist.low, payload.length_m + hoist.high
        self._rating = Rating.of(config)
        self._nearest_m = max(self._range.nearest_m, self._rating.load_m[0])
        self._furthest_m = min(self._range.furthest_m, self._rating.load_m[1])

        speeds = machine.rates * machine.levers_m
        # A drive that turns is taken at half of its longest lever.
        usual = speeds / [2 if drive.unit == "rad" else 1 for drive in machine.drives]
        # Of the drives that move the tip outwards, the quickest that is not locked sets the pace.
        outwards = (usual * np.less(*machine.travel))[1:-1].max()
        slowest = float(min(usual[0], outwards, usual[-1]))
        self._rates = config.planner.rate_share * machine.rates
        self._pacing = [0] if machine.has_spare else list(range(len(speeds)))  # With a spare, none other must keep up.
        self.speed_mps = config.planner.rate_share * slowest
        self.haste_mps = max(HASTE_SHARE * slowest, self.speed_mps)
        self.fastest_mps = float(speeds.max())
        pendulum_m = (hoist.low + hoist.high) / 2 + payload.center_of_mass_m
        self.half_swing_s = math.pi * math.sqrt(pendulum_m / GRAVITY_MPS2)
        # A course takes half a swing to reach its speed, and the wire leans by that acceleration.
        self.speed_mps = min(self.speed_mps, LEANING_SHARE * min(leads_rad(config)) * GRAVITY_MPS2 * self.half_swing_s)

        self.cells = self._over(grid.sweep, grid.outreach_m)
        if self._range.turns:  # A gap is left behind a crane that turns all the way round: it cannot go on past there.
            self.cells &= np.abs(grid.sweep) <= math.pi - grid.cell_m / np.maximum(grid.outreach_m, grid.cell_m)
        self.ceiling_m = np.where(self.cells, self.highest_m(grid.x_m, grid.y_m), -np.inf).astype(np.float32)

    def highest_m(self, x_m: Any, y_m: Any, further_m: float = 0.0) -> Array:
        """Of the bottom over a point, or with the tip so much further out."""
        return self._range.ceiling_m(self._range.split(x_m, y_m)[1] + further_m) - self._shortest_m

    def holds(self, points_m: Array) -> bool:
        x, y, z = points_m.T
        sweep, outreach_m = self._range.split(x, y)
        low_m, high_m = self._heights_m(outreach_m)
        passes_behind = self._range.turns and sweep.max() - sweep.min() > math.pi
        return bool((self._over(sweep, outreach_m) & (low_m <= z) & (z <= high_m)).all() and not passes_behind)

    def nearest(self, point_m: Point, coming_from_m: Point | None = None) -> Point:
        """The point itself if it is within reach, or else one close by that is, without passing an end of travel."""
        (x, y, z), reach = point_m, self._range
        sweep, outreach_m = wanted = tuple(map(float, reach.split(x, y)))
        if reach.turns and coming_from_m is not None and x < 0 and y * coming_from_m[1] < 0:
            sweep += math.copysign(2 * math.pi, coming_from_m[1])
        if not self._first.low <= sweep <= self._first.high:
            sweep = min(max(sweep, self._first.low + 1e-9), self._first.high - 1e-9)
        if z > self._heights_m(outreach_m)[1]:
            outreach_m = reach.nearest_top_m(outreach_m, z + self._shortest_m)
        outreach_m = min(max(outreach_m, self._nearest_m), self._furthest_m)
        if (sweep, outreach_m) != wanted:
            x, y = map(float, reach.join(sweep, outreach_m))
        low_m, high_m = self._heights_m(outreach_m)
        return x, y, float(min(max(z, low_m), high_m))

    def limit(self, point_m: Point) -> str:
        """What keeps the bottom from a point that is out of reach, in words."""
        rating, radius_m = self._rating, math.hypot(*point_m[:2])
        by_rating = rating.why_not(radius_m) and self._range.nearest_m <= radius_m <= self._range.furthest_m
        if not by_rating:
            return "at the limit of the crane's reach"
        return f"at the limit of limits.rated_load_kg: {rating.mass_kg:g} kg hangs, and {rating.extent(radius_m)}"

    def clip(self, points_m: Array) -> Array:
        return points_m if self.holds(points_m) else np.array([self.nearest(point) for point in points_m.tolist()])

    def arcs(self, start_m: Array, goal_m: Array, cut_m: float) -> list[Array]:
        """Ways round the slew axis, if a straight one would cut so far inwards: there the slew has least speed to give,
        and the boom least room. The first changes height evenly, and the second is high for most of the way."""
        sweeps, outreaches_m = self._range.split(*np.transpose((start_m, goal_m))[:2])
        if not self._range.turns or outreaches_m.min() * (1 - math.cos(np.ptp(sweeps) / 2)) < cut_m:
            return []
        shares = np.linspace(0, 1, 25)
        x, y = self._range.join(*(np.interp(shares, (0, 1), ends) for ends in (sweeps, outreaches_m)))
        hasty = np.clip(3 * shares if goal_m[2] > start_m[2] else 3 * shares - 2, 0, 1)
        return [np.column_stack((x, y, np.interp(each, (0, 1), (start_m[2], goal_m[2])))) for each in (shares, hasty)]

    def durations_s(self, points_m: Array) -> Array:
        """The time for each step of a path, at the cruising speed or at the allowed share of a drive's rate."""
        x, y, z = points_m.T
        sweep, outreach_m = self._range.split(x, y)
        postures = self._range.usual(outreach_m)
        sweep = np.unwrap(sweep) if self._range.turns else sweep
        joints = np.array((sweep, *postures.T, self._range.tips_m(postures)[1] - z))
        by_drives = (np.abs(np.diff(joints)) / self._rates[:, None])[self._pacing].max(axis=0)
        return np.maximum(by_drives, np.linalg.norm(np.diff(points_m, axis=0), axis=1) / self.speed_mps)

    def _over(self, sweep: Array, outreach_m: Array) -> Any:
        within = (self._nearest_m <= outreach_m) & (outreach_m <= self._furthest_m)
        return within & (self._first.low <= sweep) & (sweep <= self._first.high)

    def _heights_m(self, outreach_m: Any) -> tuple[Any, Any]:
        return self._range.lowest_m(outreach_m) - self._longest_m, self._range.ceiling_m(outreach_m) - self._shortest_m
