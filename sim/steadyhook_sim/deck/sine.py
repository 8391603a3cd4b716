"""A motion platform's sines."""

import math
from dataclasses import dataclass

import numpy as np

from steadyhook.arrays import Array
from steadyhook_sim.deck.motion import Samples
from steadyhook_sim.deck.settings import SINE_AXES, Deck


@dataclass(frozen=True)
class Sines:
    """A sum of sines, each with a row of `reaches`: its amplitude in the pose's six columns."""

    reaches: Array
    periods_s: Array
    phases_rad: Array
    pivot_m: tuple[float, float, float]

    @classmethod
    def draw(cls, deck: Deck, rng: np.random.Generator) -> "Sines":
        direction, drawn_rad = math.radians(deck.direction_deg), rng.uniform(0, math.tau, 1 + len(SINE_AXES))
        rows = [
            (
                deck.amplitude_m * np.array((math.cos(direction), math.sin(direction), 0, 0, 0, 0)),
                deck.period_s,
                drawn_rad[0],
            )
        ]
        for column, name in enumerate(SINE_AXES):
            if sine := getattr(deck, name):
                phase_rad = drawn_rad[1 + column] if sine.phase_deg is None else math.radians(sine.phase_deg)
                rows.append((sine.amplitude * np.eye(6)[column], sine.period_s or deck.period_s, phase_rad))
        reaches, periods_s, phases_rad = (np.array(column) for column in zip(*rows, strict=True))
        return cls(reaches, periods_s, phases_rad, deck.pivot_m)

    def sample(self, times_s: Array) -> Samples:
        radps = math.tau / self.periods_s
        angles = np.outer(times_s, radps) + self.phases_rad
        samples = np.array((np.sin(angles), radps * np.cos(angles), -(radps**2) * np.sin(angles))) @ self.reaches
        if any(self.pivot_m):
            samples[..., :3] -= _turned(self.pivot_m, samples[..., 3:])
            samples[0, :, :3] += self.pivot_m
        return Samples(*samples)


def _turned(point_m: tuple[float, float, float], angles: Array) -> Array:
    """3 × n × 3: Rz Ry Rx times the point, and its two derivatives, from the same of roll, pitch and yaw."""
    path = np.zeros_like(angles)
    path[0] = point_m
    for axis in range(3):
        (angle, rate, acceleration), (at, speed, gain) = (
            angles[..., axis],
            path[..., axis - 2] + 1j * path[..., axis - 1],
        )
        turned = np.exp(1j * angle) * (
            at,
            speed + 1j * rate * at,
            gain + 2j * rate * speed + (1j * acceleration - rate**2) * at,
        )
        path[..., axis - 2], path[..., axis - 1] = turned.real, turned.imag
    return path
