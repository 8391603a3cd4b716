"""What a controller is asked for, and what it answers."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.layout import Points


@dataclass(frozen=True)
class Course:
    """What the bottom should do at each stage, and the box that it must stay in. Each is stages × 3, deck frame."""

    positions_m: Array
    velocities_mps: Array
    low_m: Array
    high_m: Array
    haul_m: float = 0.0  # Wire that must come in as fast as the hoist allows, whatever that does to the swing.
    # The lowest and the highest tip at each stage between which every link is clear. Infinite, or None, for any.
    tip_m: tuple[Array, Array] | None = None


class Gains(NamedTuple):
    horizontal: float = 1.0  # The share of the configured weights on the load's place across the deck.
    hush: float = 1.0  # How many times dearer than usual quick commands are.
    sideways: float = 1.0  # The share of that on its speed across the deck.


@dataclass(frozen=True)
class Plan:
    times_s: Array
    commands: Array  # The drives' speeds for each interval, always finite and within their limits.
    points: Array  # The predicted `Points` at each stage.
    offsets_m: Array  # The bottom from the lip at each stage.
    closing_mps: Array  # And its velocity relative to the lip.
    barrier_m: Array  # h at each stage.
    margin_m: Array  # Its uncertainty.
    solved: bool  # False if this is a fallback.
    safe: bool  # The command meets the barrier condition on the nonlinear model.
    saturated: str  # The user's limit or the drive's at which it spends longest, or empty if that is not long.
    errors: tuple[float, float]  # RMS by which such plans have missed the bottom's horizontal position and velocity.
    spare_m: float  # The least of h less its margin, over the part of the horizon that is trusted.
    throat_mps: float = math.inf  # The sinking speed that h allows a pipe at the throat, less its margin.

    @property
    def command(self) -> Array:
        return self.commands[0]

    @property
    def bottoms_m(self) -> Array:
        return self.points[:, Points.bottom]


class Controller(Protocol):
    """A cycle has two parts, so that most of the work is done before its measurements arrive."""

    def prepare(self, belief: Belief, course: Course, deck: Array | None, gains: Gains) -> None:
        """`belief` is the one expected. `deck` is a forecast, stages × `Deck`, or None for no change."""

    def finish(self, belief: Belief, deck: Array | None) -> Array:
        """`Plan.commands`, from the belief and the forecast as they turned out."""

    def plan(self) -> Plan:
        """What those commands are expected to lead to."""


def saturated_drive(config: Config, commands: Array, drives: DriveLimits) -> str:
    """Flat out for a fifth of the horizon is long."""
    changes = (commands[1:] - commands[:-1]) / config.control.interval_s
    counts = [
        (np.abs(rows) > 0.97 * most).sum(axis=0)
        for rows, most in ((commands, drives.rates), (changes, drives.accelerations))
    ]
    kind, axis = divmod(int(np.concatenate(counts).argmax()), len(drives.rates))
    if counts[kind][axis] <= 0.2 * len(commands):
        return ""
    return f"{Machine.of(config.crane).names[axis]} drive's {('speed', 'acceleration')[kind]}"
