"""A vessel that changes its heading steadily, on the spot."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook_sim.deck.motion import Motion, Place, Samples
from steadyhook_sim.deck.settings import Deck


class Turning:
    """`motion`, carried round the upright through the origin of the crane's hull.

    The waves turn with it, so the hull meets them from the same side throughout. Level vectors are complex: x + iy.
    """

    def __init__(self, motion: Motion, deck: Deck, place: Place) -> None:
        self._motion, self._rate_radps = motion, -math.radians(deck.turn_degps) * math.sqrt(deck.scale)
        on_hull_m = complex(*place) + complex(*deck.crane_position_m[:2])
        self._arm_m = on_hull_m * np.exp(1j * math.radians(deck.bow_deg)) / deck.scale  # From the axis of the turn.

    def sample(self, times_s: Array) -> Samples:
        samples = np.array(self._motion.sample(times_s))
        angle_rad, spin = self._rate_radps * np.ravel(times_s), 1j * self._rate_radps
        shift, velocity, acceleration = samples[..., 0] + 1j * samples[..., 1]
        arm = self._arm_m + shift
        level = np.exp(1j * angle_rad) * np.array(
            (arm, velocity + spin * arm, acceleration + 2 * spin * velocity + spin**2 * arm)
        )
        level[0] -= self._arm_m
        samples[..., 0], samples[..., 1] = level.real, level.imag
        samples[0, :, 5] += angle_rad
        samples[1, :, 5] += self._rate_radps
        return Samples(*samples)
