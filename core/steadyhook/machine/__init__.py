"""The crane as a list of drives, and where they put the tip. Deck frame.

`joints` are the drives' positions in the machine's order, with the hoist last.
"""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from steadyhook.arrays import Array
from steadyhook.machine.chain import DECK, Chain, Frame, Link, Vector, X, Y, Z
from steadyhook.machine.kinds import Beam, Description, Drive, describe
from steadyhook.machine.working_range import WorkingRange

if TYPE_CHECKING:
    from steadyhook.config.crane import Crane

__all__ = ["DECK", "Beam", "Chain", "Description", "Drive", "Frame", "Link", "Machine", "Vector", "X", "Y", "Z"]

Numbers = Array | Sequence[float]


class Machine:
    _latest: ClassVar["tuple[Crane, Machine] | None"] = None

    def __init__(self, description: Description) -> None:
        self._description = description
        self.drives, self.chain, self.beams, self.span_m = description
        self.names, self.hoist = tuple(drive.name for drive in self.drives), self.drives[-1]
        columns = np.array([(each.low, each.high, each.rate, each.lag_s, each.acceleration) for each in self.drives]).T
        columns = np.ascontiguousarray(columns)
        columns.flags.writeable = False  # Every user of this crane shares them.
        low, high, self.rates, self.lags_s, self.accelerations = columns
        self.travel = low, high
        self.has_spare = sum(drive.low < drive.high for drive in self.drives) > 3  # Three place the hook.
        self.root_m = self.chain.links[0].offset_m
        self.top_m = self.root_m[Z] + self.span_m  # No part is ever higher.

    @staticmethod
    def of(crane: "Crane") -> "Machine":
        """A control cycle asks many times for the same one, and to hash all of a crane's keys is slow."""
        if (latest := Machine._latest) is None or latest[0] is not crane:
            Machine._latest = latest = crane, _machine(crane)
        return latest[1]

    @functools.cached_property
    def range(self) -> WorkingRange:
        return WorkingRange(self._description)

    @functools.cached_property
    def levers_m(self) -> Array:
        """The most that the hook moves for each unit of each drive, in the usual postures."""
        postures = self.range.usual(np.linspace(self.range.nearest_m, self.range.furthest_m, 9))
        return np.max([np.linalg.norm(self.jacobian((0.0, *posture)), axis=0) for posture in postures], axis=0)

    def tip_m(self, joints: Numbers) -> Array:
        return np.array(self.chain.tip_m(_listed(joints)))

    def boom_frame(self, joints: Numbers) -> tuple[Array, Array]:
        """The last link's, which the boom's IMU and the cameras ride: its axes as columns, and its root."""
        root_m, axes = self.chain.frames(_listed(joints))[-1]
        return np.array(axes).T, np.array(root_m)

    def beams_m(self, joints: Sequence[Any] | Array) -> list[tuple[Vector, Vector]]:
        """The ends of each beam. Each of `joints` may be an array."""
        frames = self.chain.frames(list(joints), np)
        return [
            (frames[link if rooted is None else rooted].point(start_m), frames[link].point(end_m))
            for link, start_m, end_m, rooted in self.beams
        ]

    def jacobian(self, joints: Numbers) -> Array:
        """3 × drives: the velocity of a hook that hangs along the deck's −z, for a unit speed of each drive."""
        frames, columns = self.chain.frames(_listed(joints)), []
        tip_m = frames[-1].point(self.chain.tip_offset_m)
        for (_, axis, turns, sign), (root_m, axes) in zip(self.chain.links, frames, strict=True):
            (a, b, c), (x, y, z) = axes[axis], (end - start for end, start in zip(tip_m, root_m, strict=True))
            moved = (b * z - c * y, c * x - a * z, a * y - b * x) if turns else (a, b, c)
            columns.append([sign * part for part in moved])
        return np.array([*columns, (0.0, 0.0, -1.0)]).T

    def turn_axes(self, joints: Numbers) -> Array:
        """3 × drives: the last link's angular velocity, for a unit speed of each drive."""
        pairs = zip(self.chain.links, self.chain.frames(_listed(joints)), strict=True)
        columns = [[link.turns * link.sign * part for part in frame.axes[link.axis]] for link, frame in pairs]
        return np.array([*columns, (0.0, 0.0, 0.0)]).T

    def hanging_joints(self, point_m: Numbers, below_hook_m: float = 0.0) -> Array:
        """The joints that hang a point here which is so far below the hook, such as a payload's bottom.

        The first drive and the hoist take no notice of their travel. The others come as near as theirs allows.
        """
        (x, y, z), hoist = _listed(point_m), self.hoist
        (sweep, outreach_m), hook_m = self.range.split(x, y), z + below_hook_m
        posture = self.range.posture(outreach_m, hook_m + hoist.low, hook_m + hoist.high).tolist()
        return np.array((sweep, *posture, self.chain.tip_m((0.0, *posture))[Z] - hook_m))

    def why_unreachable(self, point_m: Numbers, below_hook_m: float = 0.0) -> str | None:
        """The travel limit that keeps such a point from here, in words, or None when it can hang here."""
        (x, y, z), first, hoist, reach = _listed(point_m), self.drives[0], self.hoist, self.range
        (sweep, outreach_m), hook_m = reach.split(x, y), z + below_hook_m
        if not reach.nearest_m <= outreach_m <= reach.furthest_m:
            origin = f"the {first.name} axis" if reach.turns else "the deck's x axis"
            ends = f"{reach.nearest_m:.2f} to {reach.furthest_m:.2f} m"
            return f"it is {outreach_m:.2f} m from {origin}, and the boom reaches from {ends}"
        if not first.low <= sweep <= first.high:
            needed, ends = first.shown(sweep, ".3g"), f"{first.shown(first.low)} to {first.shown(first.high)}"
            return f"it needs a {first.name} of {needed}, and the travel is {ends}"
        shortest_m, longest_m = reach.lowest_m(outreach_m) - hook_m, reach.highest_m(outreach_m) - hook_m
        if not (shortest_m <= hoist.high and longest_m >= hoist.low):
            tether_m = longest_m if longest_m < hoist.low else shortest_m
            return f"it needs {tether_m:.2f} m of tether, and the travel is {hoist.low:g} to {hoist.high:g} m"
        return None


@functools.lru_cache
def _machine(crane: "Crane") -> Machine:
    return Machine(describe(crane))


def _listed(values: Numbers) -> Sequence[float]:
    """Python's own numbers are several times quicker than NumPy's, one at a time."""
    return values.tolist() if isinstance(values, np.ndarray) else values
