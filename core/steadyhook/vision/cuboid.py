"""A box of known size, and how to bring it onto a cloud of points on the faces that a camera sees."""

import itertools
import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from steadyhook.arrays import Array

CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
SAMPLES = 300
YAWS = 12  # Tried over half a turn.
FACING = 0.2  # Cosine. A face that is seen more obliquely is a sliver.
WHOLE = 0.9  # Of a side. Points that span so much of it show both of its ends.
SQUARE = 0.04  # Of its length. With less between its sides, it is the same either way round.
MAX_TURN_DEG = 15.0  # An outline that is turned by more is that of a face cut short.
FOOT = 0.15  # Of its height. Points lower than this may be on the deck that it stands on.


class Cuboid(NamedTuple):
    """Deck frame."""

    center_m: Array
    rotation: Array  # Columns are its length, its width and its height.
    half_m: Array

    @classmethod
    def under(cls, points_m: Array, half_m: Array, eye_m: Array, noise_m: float) -> "Cuboid":
        """The roughly upright one whose roof and sides best explain points that were seen from `eye_m`."""
        points_m = _sample(points_m)
        height_m = np.percentile(points_m[:, 2], 90) - half_m[2]
        guesses = []
        for turn in Rotation.from_rotvec(np.outer(np.arange(YAWS) * math.pi / YAWS, (0, 0, 1))).as_matrix():
            (low_m, high_m), eye = np.percentile(points_m @ turn, (2, 98), axis=0), eye_m @ turn
            # Its sides face the eye, and the rest of it lies behind them.
            middle_m = np.select((eye < low_m, eye > high_m), (low_m + half_m, high_m - half_m), (low_m + high_m) / 2)
            x, y, _ = turn @ middle_m
            guesses.append(cls(np.array((x, y, height_m)), turn, half_m))

        def misfit(box: Cuboid) -> float:
            return float(np.minimum(np.abs(box.misses_m(points_m, eye_m)[0]), half_m.min() / 2).mean())

        def unfilled_m(box: Cuboid) -> float:
            """An end that is seen square on fits a longer side just as well, but does not fill it."""
            spans_m = np.ptp(np.percentile(box.to_local(points_m), (1, 99), axis=0), axis=0)
            return float(np.maximum(2 * half_m - spans_m, 0) @ ~box.faces_seen(eye_m))

        fits = [box.fitted(points_m, eye_m, noise_m, 6) for box in sorted(guesses, key=misfit)[: YAWS // 2]]
        return min(fits, key=lambda box: misfit(box) + unfilled_m(box) / 10)

    @property
    def bottom_m(self) -> Array:
        """The centre of its underside."""
        return np.asarray(self.center_m - self.half_m[2] * self.rotation[:, 2])

    @property
    def corners_m(self) -> Array:
        return np.asarray(self.center_m + (CORNERS * self.half_m) @ self.rotation.T)

    def to_local(self, points_m: Array) -> Array:
        return (points_m - self.center_m) @ self.rotation

    def faces_seen(self, eye_m: Array) -> NDArray[np.bool_]:
        """For each of its axes, whether a face across it is well turned to the eye."""
        eye = self.to_local(eye_m)
        return np.asarray(np.abs(eye) - self.half_m > FACING * math.hypot(*eye.tolist()))

    def off_deck(self, local_m: Array, eye_m: Array, margin_m: float = 0.0) -> NDArray[np.bool_]:
        """Which points on its own axes cannot be on a deck under it. If its roof does not show, none is near."""
        return np.asarray((local_m[:, 2] > (2 * FOOT - 1) * self.half_m[2] + margin_m) | ~self.faces_seen(eye_m)[2])

    def moved(self, step: Array) -> "Cuboid":
        """By a shift and a rotation vector, both on its own axes."""
        turn = Rotation.from_rotvec(step[3:]).as_matrix()
        return self._replace(center_m=self.center_m + self.rotation @ step[:3], rotation=self.rotation @ turn)

    def rival(self, eye_m: Array) -> "Cuboid | None":
        """A quarter turn round, with the faces in view where they were. None if that would hardly differ."""
        longer_m = self.half_m[0] - self.half_m[1]
        if abs(longer_m) < SQUARE * self.half_m[:2].max():
            return None
        shift_m = np.sign(self.to_local(eye_m)) * self.faces_seen(eye_m) * (longer_m, -longer_m, 0)
        return self.moved(np.append(shift_m, (0, 0, math.pi / 2)))

    def misses_m(self, points_m: Array, eye_m: Array) -> tuple[Array, Array]:
        """How far out each point lies, and in which direction on its own axes.

        A point within it is measured from the nearest face that is turned to the eye.
        """
        local, eye = self.to_local(points_m), self.to_local(eye_m)
        beyond = local - local.clip(-self.half_m, self.half_m)
        outside_m = np.sqrt(np.einsum("ij,ij->i", beyond, beyond))
        sides = np.sign(eye)
        depths_m = local * sides - np.where(np.abs(eye) > self.half_m, self.half_m, 10 * self.half_m.max())
        face, is_out = depths_m.argmax(axis=1), outside_m > 0
        normals = np.where(is_out[:, None], beyond / (outside_m[:, None] + 1e-12), np.diag(sides)[face])
        return np.where(is_out, outside_m, depths_m[np.arange(len(face)), face]), normals

    def fitted(self, points_m: Array, eye_m: Array, noise_m: float, steps: int) -> "Cuboid":
        """By iterative closest points, and then along the faces in view until they hold their points."""
        box, points_m, size_m = self, _sample(points_m), float(self.half_m.max())
        damping = np.diag(np.repeat((0.3, 0.3 * size_m**2), 3))
        for _ in range(steps):
            local, (misses_m, normals) = box.to_local(points_m), box.misses_m(points_m, eye_m)
            spread_m = max(2 * noise_m, 0.03 * size_m, 2 * float(np.median(np.abs(misses_m))))
            weights = box.off_deck(local, eye_m) / (1 + (misses_m / spread_m) ** 2)
            slopes = moving(local, normals)
            weighted = slopes.T * weights
            step, seen = np.linalg.solve(weighted @ slopes + damping, weighted @ misses_m), box.faces_seen(eye_m)
            if seen.sum() == 1:  # Its points say nothing of a turn in its own plane.
                step[3:][seen] = 0
            box = box.moved(step)
        return box._slid(points_m, eye_m, 3 * noise_m + 0.03 * size_m)

    def _slid(self, points_m: Array, eye_m: Array, tolerance_m: float) -> "Cuboid":
        local, seen = self.to_local(points_m), self.faces_seen(eye_m)
        off_faces_m = np.abs(local * np.sign(self.to_local(eye_m)) - self.half_m)[:, seen]
        on = local[(off_faces_m < tolerance_m).any(axis=1) & self.off_deck(local, eye_m)]
        if seen.all() or not len(on):
            return self
        turn_rad = np.zeros(3)
        if seen.sum() == 1:  # The least rectangle round its points shows how that face is turned.
            axis = int(seen.argmax())
            outline_deg = cv2.minAreaRect(on[:, (axis - 2, axis - 1)].astype(np.float32, order="C"))[2]
            outline_deg = math.remainder(outline_deg, 90)
            turn_rad[axis] = math.radians(outline_deg) * (abs(outline_deg) < MAX_TURN_DEG)
        turn = Rotation.from_rotvec(turn_rad).as_matrix()
        on = np.sort(on @ turn, axis=0)
        low_m, high_m = on[len(on) // 100], on[-1 - len(on) // 100]
        holding_m = np.maximum(high_m - self.half_m, 0) + np.minimum(low_m + self.half_m, 0)
        shift_m = np.where(high_m - low_m > WHOLE * 2 * self.half_m, (low_m + high_m) / 2, holding_m)
        return self.moved(np.append(turn @ (shift_m * ~seen), turn_rad))


def moving(points_m: Array, directions: Array) -> Array:
    """n × 6: how far points of a body go along these directions, for a small shift and turn of it."""
    (x, y, z), (a, b, c) = points_m.T, directions.T
    return np.column_stack((a, b, c, y * c - z * b, z * a - x * c, x * b - y * a))


def _sample(points_m: Array) -> Array:
    return points_m[:: math.ceil(len(points_m) / SAMPLES) or 1]
