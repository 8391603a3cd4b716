"""Where the tip can be. Deck frame.

Seen from above, a point has a *sweep*, which is the first drive's position when its plane holds the point, and an
*outreach* in that plane. For a crane that slews these are the bearing and the radius, and for a gantry x and y.
A *posture* is a position for each of the drives that work in the plane. They are sampled, so any chain will do.
"""

import math
from typing import Any

import numpy as np

from steadyhook.arrays import Array
from steadyhook.machine.kinds import Description

# Along the travel of one drive in the plane, or of each of two. The limits of height are then good to 0.01% or 1%.
SAMPLES = (4097, 129)
# The wire that the hoist would like in hand. With more the tip is higher, where the deck's rolling moves it further.
WIRE_SPANS = 0.15
HOLLOW_SPANS = 0.05  # A gap in the tip's heights at one outreach. It is several times that between samples.


class WorkingRange:
    def __init__(self, description: Description) -> None:
        self._chain, (self.first, *drives, _) = description.chain, description.drives
        self.spare_wire_m = WIRE_SPANS * description.span_m
        self.turns = self._chain.links[0].turns
        self._low, self._high = np.array([(drive.low, drive.high) for drive in drives]).T
        count = SAMPLES[len(drives) - 1]
        shares = np.indices((count,) * len(drives)).reshape(len(drives), -1).T / (count - 1)
        postures = self._low + shares * (self._high - self._low)
        outreach_m, height_m = self.tips_m(postures)
        order = np.argsort(outreach_m, kind="stable")
        self._postures, self._outreach_m, self._height_m = postures[order], outreach_m[order], height_m[order]
        self._strain = -np.log(shares * (1 - shares) + 1e-3)[order].sum(axis=1)  # It grows as any drive nears an end.
        self.nearest_m, self.furthest_m = self._outreach_m[[0, -1]].tolist()
        self._step_m = (self.furthest_m - self.nearest_m) / (count - 1)
        self._steps = np.rint((self._outreach_m - self.nearest_m) / self._step_m)
        highest, lowest, usual = map(self._least, (-self._height_m, self._height_m, self._strain))
        beyond = self._beyond_hollow(usual, HOLLOW_SPANS * description.span_m) if len(drives) > 1 else False
        ceiling = self._least(np.where(beyond, math.inf, -self._height_m))
        self._highest, self._lowest, self._ceiling = (
            (self._outreach_m[rows], self._height_m[rows]) for rows in (highest, lowest, ceiling)
        )
        self._usual = self._outreach_m[usual], self._postures[usual].T.copy()

    def split(self, x_m: Any, y_m: Any) -> tuple[Any, Any]:
        """The sweep and the outreach, of one point or of arrays."""
        return (np.arctan2(y_m, x_m), np.hypot(x_m, y_m)) if self.turns else (x_m, y_m)

    def join(self, sweep: Any, outreach_m: Any) -> tuple[Any, Any]:
        """Back to x and y."""
        return (outreach_m * np.cos(sweep), outreach_m * np.sin(sweep)) if self.turns else (sweep, outreach_m)

    def outwards(self, x_m: Any, y_m: Any) -> Any:
        """The direction in which the outreach grows, as the complex number x + iy."""
        return np.exp(1j * np.arctan2(y_m, x_m)) if self.turns else 0 * x_m + 1j

    def lever_m(self, outreach_m: Any) -> Any:
        """How far a point moves for each unit of sweep."""
        return outreach_m if self.turns else np.ones_like(outreach_m)

    def in_plane(self, point_m: Any) -> tuple[Any, Any]:
        """The outreach and the height of a point of the crane, at a sweep of 0. It is negative behind the axis."""
        return point_m[0 if self.turns else 1], point_m[2]

    def tips_m(self, postures: Array) -> tuple[Array, Array]:
        """The tip's outreach and height in each posture."""
        outreach_m, height_m = self.in_plane(self._chain.tip_m((0.0, *postures.T), np))
        return outreach_m, height_m + 0 * outreach_m

    def highest_m(self, outreach_m: Any) -> Any:
        """Of the tip. Beyond the reach it is as at the nearer end."""
        return np.interp(outreach_m, *self._highest)

    def ceiling_m(self, outreach_m: Any) -> Any:
        """The highest that the tip can rise to from its usual posture, which a route must keep below."""
        return np.interp(outreach_m, *self._ceiling)

    def lowest_m(self, outreach_m: Any) -> Any:
        return np.interp(outreach_m, *self._lowest)

    def usual(self, outreach_m: Array) -> Array:
        """For each outreach, the posture that keeps the drives furthest from their ends."""
        knots_m, columns = self._usual
        return np.stack([np.interp(outreach_m, knots_m, column) for column in columns], axis=-1)

    def nearest_top_m(self, outreach_m: float, height_m: float) -> float:
        """The outreach at which the tip comes closest to a point that is above its ceiling."""
        top = self._ceiling[0] + 1j * self._ceiling[1] - complex(outreach_m, height_m)
        steps = np.diff(top)
        closest = top[:-1] + steps * np.clip(-(top[:-1] / steps).real, 0, 1)
        return outreach_m + closest.real.item(np.abs(closest).argmin())

    def posture(self, outreach_m: float, low_m: float, high_m: float) -> Array:
        """One with this outreach, or the nearest there is.

        Where there is a choice, it keeps the drives from their ends, and the tip between two heights but low.
        """
        outreach_m = min(max(outreach_m, self.nearest_m), self.furthest_m)
        first, end = self._outreach_m.searchsorted((outreach_m - self._step_m / 2, outreach_m + self._step_m / 2))
        near = slice(max(first - 1, 0), end + 1)
        wire_m, room_m = self._height_m[near] - low_m, high_m - self._height_m[near]
        least_m = self.spare_wire_m / 100
        cost = self._strain[near] + wire_m / self.spare_wire_m - np.log(np.maximum((wire_m, room_m), least_m)).sum(0)
        cost += 1e6 * np.maximum(2 * self._step_m - np.minimum(wire_m, room_m), 0)
        posture = self._postures[near][cost.argmin()]
        nudges = 1e-6 * np.eye(len(posture) + 1, len(posture), k=-1)
        for _ in range(8):  # Newton's method, with the least change of the drives that still have travel.
            here_m, *nudged_m = (
                self.in_plane(self._chain.tip_m((0.0, *row)))[0] for row in (posture + nudges).tolist()
            )
            miss_m, slopes = outreach_m - here_m, (np.array(nudged_m) - here_m) / 1e-6
            slopes *= np.where(slopes * miss_m > 0, posture < self._high, posture > self._low)
            if math.isclose(outreach_m, here_m, rel_tol=1e-14) or not slopes.any():
                break
            posture = np.clip(posture + slopes * miss_m / (slopes @ slopes), self._low, self._high)
        return posture

    def _beyond_hollow(self, usual: Any, gap_m: float) -> Any:
        """Which samples the tip cannot rise to from its usual posture, without first going further out.

        Close in, a jib can hang down or point up from a boom that is at its steepest, but cannot be level.
        """
        order = np.lexsort((self._height_m, self._steps))
        parts = np.empty(len(order), int)
        parts[order] = np.cumsum(np.abs(np.diff(self._height_m[order], prepend=0.0)) > gap_m)
        return parts > np.interp(self._steps, self._steps[usual], parts[usual])

    def _least(self, values: Array) -> Any:
        """The sample with the least value in each step of outreach, and those at both ends."""
        order = np.lexsort((values, self._steps))
        rows = np.unique((0, *order[np.unique(self._steps[order], return_index=True)[1]].tolist(), len(values) - 1))
        return rows[np.unique(self._outreach_m[rows], return_index=True)[1]]
