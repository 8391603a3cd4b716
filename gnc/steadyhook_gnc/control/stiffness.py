"""Gain scheduling: how hard to fight the sea."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook_gnc.control.plan import Plan

GENTLEST = 0.005  # The share of the horizontal position weight that is left at no stiffness.
# For the reference crane.
RISE_PER_S = 0.5
FALL_PER_S = 1.0
UNPROVEN = 0.4  # The most that is risked on a forecast with no record.
STEPS = 20  # The weights change in steps, since each change has to be handed to the solver.
GOOD_MOUTHS = 0.12  # Predictions this good, as a share of the cone's mouth, earn the configured weights.
SOFTENING = 0.25  # The stiffness that is given up each time that their error grows e-fold.
SOFTEST = 0.6


class Stiffness:
    """Stiff tracking turns a wrong prediction into a wrong move, and pumps the swing when the drives are losing.

    So the level follows the measured prediction error, and falls further while a drive is flat out and the plan still
    misses. In a sea that is too much for the drives, it settles where they are just reaching their limits.
    """

    def __init__(self, config: Config) -> None:
        self._cycle = 1 / (config.control.rate_hz * math.sqrt(config.scale))
        self._mouth_m = Surface.of(config).mouth_m
        self._level = UNPROVEN / 2

    @property
    def level(self) -> float:
        """From 0, which only damps the swing, to 1, which tracks with the configured weights."""
        return round(self._level * STEPS) / STEPS

    def rest(self) -> None:
        """The MPC is not in charge, and will take over gently."""
        self._level = min(self._level, UNPROVEN)

    def update(self, wanted_m: Array, plan: Plan, forecast_ready: bool, prediction_error_m: float) -> None:
        losing = not plan.solved or (plan.saturated and np.abs(plan.bottoms_m - wanted_m).max() > 1.5 * self._mouth_m)
        earned = max(1 - SOFTENING * math.log(max(prediction_error_m / (GOOD_MOUTHS * self._mouth_m), 1.0)), SOFTEST)
        goal = 0.0 if losing else earned if forecast_ready else UNPROVEN
        self._level += min(max(goal - self._level, -FALL_PER_S * self._cycle), RISE_PER_S * self._cycle)
