"""How well the payload has been following its reference, which is the best evidence of how well it will next."""

import math

import numpy as np

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.planner import Guidance

MEMORY_S = 2.5  # For the reference crane: a swing or a wave, and a little more.


class Tracking:
    def __init__(self, config: Config) -> None:
        self._sigmas = config.control.margin_sigmas
        self._errors_m = np.zeros((round(MEMORY_S * math.sqrt(config.scale) * config.control.rate_hz), 5))
        self._count = 0
        self._machine = Machine.of(config.crane)
        self.uncertainty_m = self.peak_horizontal_m = self.peak_vertical_m = self.peak_sideways_mps = 0.0
        self.peak_sinking_mps = 0.0  # Beyond the reference's own, as when the boom outruns the hoist.
        self.peak_tip_rise_mps = 0.0  # Up or down.

    @property
    def is_full(self) -> bool:
        return self._count >= len(self._errors_m)

    @property
    def swing_m(self) -> float:
        """How far from its reference the bottom may be."""
        return self.peak_horizontal_m + self.uncertainty_m

    def note(self, belief: Belief, guidance: Guidance, plan: Plan) -> None:
        x, y, z = (belief.bottom_m - guidance.positions_m[0]).tolist()
        sinking_mps = guidance.velocities_mps.item(0, 2) - belief.bottom_velocity_mps.item(2)
        sinking_mps += belief.corner_mps  # A corner may well touch at its fastest.
        sideways_mps = math.hypot(*plan.closing_mps[0, :2].tolist())
        # A payload that the barrier holds above its reference is not lively for that.
        errors = (math.hypot(x, y), max(-z, 0.0), sideways_mps, sinking_mps)
        tip_rise_mps = abs(self._machine.jacobian(belief.joints)[2, :-1] @ belief.joint_rates[:-1])
        self._errors_m[self._count % len(self._errors_m)] = (*errors, tip_rise_mps)
        self._count += 1
        *peaks, self.peak_tip_rise_mps = self._errors_m.max(axis=0).tolist()
        self.peak_horizontal_m, self.peak_vertical_m, self.peak_sideways_mps, self.peak_sinking_mps = peaks
        self.uncertainty_m = self._sigmas * math.sqrt(max(belief.relative_covariance.diagonal().tolist()[:2]))
