"""The crane's last link, which carries the cameras and the boom's IMU, at many moments at once. Deck frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from steadyhook.arrays import Array
from steadyhook.machine import Machine

NOSE_DOWN = np.array(((0, 0, 1), (0, 0, 0), (-1, 0, 0)))  # What a small turn about a link's y adds, per radian.


class LastLink(NamedTuple):
    """A bend is taken for a turn of the whole crane about `pivot_m`, so the link's root goes with its axes."""

    pivot_m: Array
    axes: Array  # Indexed [moment, component, axis].
    arms_m: Array  # From the pivot to the link's root, on the link's own axes.

    @classmethod
    def at(cls, machine: Machine, joints: Array) -> "LastLink":
        """`joints` has a row for each moment."""
        root_m, axes = machine.chain.frames(list(joints.T), np)[-1]
        roots_m, *columns = (np.stack(np.broadcast_arrays(*each, joints[:, 0])[:3], -1) for each in (root_m, *axes))
        pivot_m, rotations = np.array(machine.root_m), np.stack(columns, axis=-1)
        return cls(pivot_m, rotations, np.einsum("nji,nj->ni", rotations, roots_m - pivot_m))

    def twisted(self, angles_rad: Array) -> "LastLink":
        """By rotation vectors on its own axes."""
        return self._replace(axes=self.axes @ Rotation.from_rotvec(angles_rad).as_matrix())

    def drooped(self, whole_rad: Array, own_rad: Array | float = 0.0) -> "LastLink":
        """By small angles: about the pivot, and about the link's own root."""
        axes = self.axes + (whole_rad + own_rad)[:, None, None] * (self.axes @ NOSE_DOWN)
        return LastLink(self.pivot_m, axes, self.arms_m + np.reshape(own_rad, (-1, 1)) * (self.arms_m @ NOSE_DOWN))

    def to_deck(self, points_m: Array | Sequence[float]) -> Array:
        return self.pivot_m + self.on_deck_axes(self.arms_m + points_m)

    def to_link(self, points_m: Array) -> Array:
        return self.on_own_axes(points_m - self.pivot_m) - self.arms_m

    def on_deck_axes(self, vectors: Array) -> Array:
        return np.einsum("nij,nj->ni", self.axes, vectors)

    def on_own_axes(self, vectors: Array) -> Array:
        return np.einsum("nji,nj->ni", self.axes, vectors)


def tips_m(machine: Machine, joints: Array) -> Array:
    return LastLink.at(machine, joints).to_deck(machine.chain.tip_offset_m)


def chord(machine: Machine, joints: Array) -> tuple[Array, Array]:
    """Of the line from the pivot to the tip: how far it reaches out, and the cosine of its elevation."""
    lines_m = tips_m(machine, joints) - machine.root_m
    out_m = np.hypot(*lines_m.T[:2])
    return out_m, out_m / np.maximum(np.linalg.norm(lines_m, axis=1), 1e-9)


def turning(machine: Machine) -> list[int]:
    """The drives that turn a link. Where there is none, no gyro shows the structure's motion."""
    return [index for index, link in enumerate(machine.chain.links) if link.turns]
