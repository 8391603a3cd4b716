"""The model's free body: where it is, and what the air does to it."""

import math
from collections.abc import Sequence
from operator import add, sub

import mujoco
import numpy as np

from steadyhook.arrays import Array
from steadyhook.config.rig import Payload
from steadyhook.machine import DECK
from steadyhook_sim.plant.deck_states import DeckState
from steadyhook_sim.plant.wind import wind_force_n, wind_on_box
from steadyhook_sim.shapes import Xyz


class FreeBody:
    """It has the outline and the mass of `shape`. `center_m`, of its mass, is in the deck frame."""

    def __init__(self, shape: Payload, data: mujoco.MjData) -> None:
        self.shape = shape
        self.center_m: Xyz = (0.0, 0.0, 0.0)
        self.world_axes: Sequence[Xyz] = DECK.axes  # Its own x, y and z, as last observed.
        self._pose, self._speeds, self._force = data.qpos[-7:], data.qvel[-6:], data.qfrc_applied[-6:]

    def place(self, deck: DeckState, center_m: Xyz, axis: Array, carrier: DeckState, velocity_mps: Xyz) -> None:
        """Somewhere in the deck frame, turning with `carrier`. The velocity is in the world frame."""
        attitude, to_pipe, spin = np.zeros(4), np.zeros(4), np.zeros(3)
        mujoco.mju_quatZ2Vec(attitude, np.array(deck.to_world(axis.tolist())))
        mujoco.mju_negQuat(to_pipe, attitude)
        mujoco.mju_rotVecQuat(spin, np.array(carrier.to_world(carrier.angular_rate_radps)), to_pipe)
        self._pose[:] = (*np.add(deck.pose[:3], deck.to_world(center_m)), *attitude)
        self._speeds[:] = (*velocity_mps, *spin)

    def turn(self, yaw_rad: float, spin_radps: float) -> None:
        """About its own axis."""
        turn, spin = np.array((math.cos(yaw_rad / 2), 0, 0, math.sin(yaw_rad / 2))), np.zeros(3)
        mujoco.mju_mulQuat(self._pose[3:], self._pose[3:].copy(), turn)
        mujoco.mju_rotVecQuat(spin, self._speeds[3:], turn * (1, 1, 1, -1))
        self._speeds[3:] = np.add(spin, (0, 0, spin_radps))

    def observe(self, deck: DeckState) -> tuple[Xyz, Xyz, Xyz]:
        """Its bottom, its top and its axis, in the deck frame."""
        px, py, pz, w, i, j, k = self._pose.tolist()
        self.world_axes = (
            (1 - 2 * (j * j + k * k), 2 * (i * j + w * k), 2 * (i * k - w * j)),
            (2 * (i * j - w * k), 1 - 2 * (i * i + k * k), 2 * (j * k + w * i)),
            (2 * (i * k + w * j), 2 * (j * k - w * i), 1 - 2 * (i * i + j * j)),
        )
        x, y, z = self.center_m = deck.from_world((px - deck.pose[0], py - deck.pose[1], pz - deck.pose[2]))
        ax, ay, az = axis = deck.from_world(self.world_axes[2])
        up = self.shape.center_of_mass_m
        down = self.shape.length_m - up
        return (x - down * ax, y - down * ay, z - down * az), (x + up * ax, y + up * ay, z + up * az), axis

    def before_step(self, deck: DeckState, air_mps: Xyz | None, lift_n: float) -> None:
        """Drag, wind and `lift_n` act at the centre of mass. The wind also turns a box."""
        shape, velocity = self.shape, self._speeds[:3].tolist()
        carried, gain = deck.velocity_at(self.center_m), shape.damping_per_s * shape.mass_kg
        force = [gain * (deck - own) for deck, own in zip(carried, velocity, strict=True)]
        force[2] += lift_n
        if air_mps and shape.size_m:
            u, v, w = map(sub, air_mps, velocity)
            (x, y, z), self._force[-1] = wind_on_box(
                shape.size_m, [a * u + b * v + c * w for a, b, c in self.world_axes]
            )
            force = [own + a * x + b * y + c * z for own, a, b, c in zip(force, *self.world_axes, strict=True)]
        elif air_mps:
            force = list(map(add, force, wind_force_n(shape, air_mps, velocity, self.world_axes[2])))
        self._force[:3] = force
