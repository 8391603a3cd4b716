"""All that a user's code meets. SI units and radians, in the deck frame. Every array is the user's own copy."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from steadyhook.arrays import Array
from steadyhook.machine import Drive

END_SHARE = 0.2  # Within this share of its travel from an end, a drive hands its work to a spare one.


@dataclass(frozen=True)
class Observation:
    """The estimate for the time at which a command sent now begins to act, and what lies ahead of it."""

    time_s: float
    period_s: float  # Until the next call.
    in_charge: bool  # False while the answer is ignored: when warming up, holding, recovering or seating.
    phase: str  # As in `GncState.phase`.

    drives: tuple[Drive, ...]  # Each with its `name`, its `unit`, and its travel from `low` to `high`.
    size_m: float  # No part of the crane or its load gets further than this from the origin, along any axis.
    joints: Array  # The drives' positions, in that order. The last is the tether's length.
    joint_rates: Array
    rate_limits: Array
    last_command: Array  # What the drives were last asked for, after the filter.
    jacobian: Array  # 3 × drives: the velocity of a hook that hangs straight, for a unit speed of each drive.
    tip_m: Array  # The boom's tip. On a still deck, a payload at rest is straight below it.
    top_m: Array  # The payload's top.
    bottom_m: Array
    bottom_velocity_mps: Array
    covariance: Array  # 6 × 6, of the bottom's position and velocity relative to the target.
    target_axis: Array

    # One row for each stage of the horizon. Row 0 is for `time_s`.
    times_s: Array
    target_m: Array  # The centre of the receptacle's lip.
    reference_m: Array  # Where the bottom should be.
    reference_velocity_mps: Array
    box_low_m: Array  # The corners of the free space round it.
    box_high_m: Array
    deck_specific_force_mps2: Array  # The forecast, at the deck's origin. Level and still, it is (0, 0, g).
    deck_angular_rate_radps: Array
    deck_angular_acceleration_radps2: Array

    def drive_speeds(self, velocity_mps: ArrayLike) -> Array:
        """The speeds that move the point at which the bottom would hang at this velocity. They are not limited.

        Four drives share the work by their rate limits, and one that nears an end leaves it to the others.
        """
        speeds = self._least_speeds(velocity_mps, self.rate_limits)
        if len(self.drives) > 3:
            low, high = np.array([(drive.low, drive.high) for drive in self.drives]).T
            spans, free = np.maximum(END_SHARE * (high - low), 1e-9), low < high
            ahead = np.where(speeds > 0, high - self.joints, self.joints - low)
            speeds = self._least_speeds(velocity_mps, self.rate_limits * free * np.sqrt(np.clip(ahead / spans, 0, 1)))
        return speeds

    def _least_speeds(self, velocity_mps: ArrayLike, scales: Array) -> Array:
        return scales * np.linalg.lstsq(self.jacobian * scales, np.asarray(velocity_mps, float), rcond=1e-4)[0]


class Controller(Protocol):
    def command(self, observation: Observation) -> ArrayLike:
        """A speed for each of `observation.drives`, in rad/s or m/s. A positive one makes its joint grow."""


@dataclass(frozen=True)
class DeckHistory:
    """What the base IMU has lately measured."""

    time_s: float  # The end of the last row.
    interval_s: float
    motion: Array  # A mean over each interval, oldest first: specific force less (0, 0, g), then angular rate.
    ahead: int  # How many rows are wanted.


class Forecaster(Protocol):
    def forecast(self, history: DeckHistory) -> ArrayLike:
        """The next `history.ahead` rows of `history.motion`."""
