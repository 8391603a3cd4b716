"""The links from the deck to the tip. Deck frame.

The geometry is written once, for numbers and for symbols: `ops` is `math`, `numpy` or `casadi`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

X, Y, Z = range(3)
Vector = tuple[Any, Any, Any]


class Link(NamedTuple):
    """What one drive of the boom moves. Its root is at `offset_m` in the frame of the link before it."""

    offset_m: Vector
    axis: int
    turns: bool  # About that axis. Otherwise it slides along it.
    sign: int = 1


class Frame(NamedTuple):
    origin_m: Vector
    axes: tuple[Vector, Vector, Vector]

    def point(self, offset_m: Sequence[Any]) -> Vector:
        (x, y, z), (a, b, c) = self.origin_m, offset_m
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self.axes
        return x + a * xx + b * yx + c * zx, y + a * xy + b * yy + c * zy, z + a * xz + b * yz + c * zz


DECK = Frame((0.0, 0.0, 0.0), ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)))


class Chain(NamedTuple):
    """The links from the deck to the tip. The hoist is the last drive, and moves no link."""

    links: tuple[Link, ...]
    tip_offset_m: Vector  # In the last link's frame.

    def frames(self, joints: Sequence[Any], ops: Any = math) -> list[Frame]:
        frames, frame = [], DECK
        for index, (offset_m, axis, turns, sign) in enumerate(self.links):
            position, axes = sign * joints[index], list(frame.axes)
            if turns:
                cos, sin, first, second = ops.cos(position), ops.sin(position), (axis + 1) % 3, (axis + 2) % 3
                (a, b, c), (d, e, f) = axes[first], axes[second]
                axes[first] = (cos * a + sin * d, cos * b + sin * e, cos * c + sin * f)
                axes[second] = (cos * d - sin * a, cos * e - sin * b, cos * f - sin * c)
            root_m = offset_m if turns else [part + position * (each == axis) for each, part in enumerate(offset_m)]
            frames.append(frame := Frame(frame.point(root_m), (axes[X], axes[Y], axes[Z])))
        return frames

    def tip_m(self, joints: Sequence[Any], ops: Any = math) -> Vector:
        return self.frames(joints, ops)[-1].point(self.tip_offset_m)
