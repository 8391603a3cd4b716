"""How well the payload has been following its reference, which is the best evidence of how well it will next."""

import math

import numpy as np

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.plugins import CONTROLLER
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.layout import Deck, Model
from steadyhook_gnc.planner import Guidance

MEMORY_S = 2.5  # For the reference crane: a swing or a wave, and a little more.
LASTING_S = 6.0  # Longer than a group of large waves, after which the job usually goes on.
LEAST_GUST_MPS2 = 0.1  # It swings a payload by half a degree. Less may be the estimator's own noise.


class Tracking:
    def __init__(self, config: Config) -> None:
        self._sigmas = config.control.margin_sigmas
        self._errors_m = np.zeros((round(MEMORY_S * math.sqrt(config.scale) * config.control.rate_hz), 5))
        self._count, self._radius_m = 0, config.payload.diameter_m / 2
        self._machine = machine = Machine.of(config.crane)
        (low, high), braking = machine.travel, machine.rates * machine.lags_s / 2
        self._ends = (low + braking)[:-1].tolist(), (high - braking)[:-1].tolist()  # Of the boom's usable travel.
        self._pushes_mps2 = np.zeros((len(self._errors_m), 8))  # The gusts', then the deck's at the tip.
        self._at_sea = False  # The deck has lately pushed it at all.
        self.windy = False  # Gusts have lately pushed the payload harder than the deck has.
        self._is_own = CONTROLLER.name(config) is not None
        self._flat_out: dict[str, float] = {}  # Cycles at each limit, fading.
        self._lasting_s = LASTING_S * math.sqrt(config.scale)
        self._time_s = self._strained_s = 0.0  # The latest cycle, and since when a drive has been meeting a limit.
        self.uncertainty_m = self.peak_horizontal_m = self.peak_vertical_m = self.peak_sideways_mps = 0.0
        self.peak_sinking_mps = 0.0  # Beyond the reference's own, as when the boom outruns the hoist.
        self.peak_tip_rise_mps = 0.0  # Up or down.

    @property
    def is_full(self) -> bool:
        return self._count >= len(self._errors_m)

    @property
    def saturated(self) -> str:
        """The drive and the limit that have lately been met most, if any."""
        drive, cycles = max(self._flat_out.items(), key=lambda item: item[1], default=("", 0.0))
        return drive if cycles > 0.3 else ""

    @property
    def cause(self) -> str:
        """Why the payload is not steady, in words."""
        if self._is_own:  # The plans are then the MPC's, and their limits say nothing of the cause.
            return "Your controller is not holding the payload steady"
        if (drive := self.saturated) and not (self.windy or self._at_sea):
            return f"The {drive} is at its limit"
        if drive:
            force = "wind" if self.windy else "sea"
            if self._time_s - self._strained_s < self._lasting_s:
                return f"The {force} is taking the {drive} to its limit for the moment"
            return f"The {force} is beyond the {drive}"
        return "The wind is gusting" if self.windy else "The payload is not steady"

    @property
    def swing_m(self) -> float:
        """How far from its reference the bottom may be."""
        return self.peak_horizontal_m + self.uncertainty_m

    def note(self, belief: Belief, guidance: Guidance, plan: Plan) -> None:
        x, y, z = (belief.bottom_m - guidance.positions_m[0]).tolist()
        sinking_mps = guidance.velocities_mps.item(0, 2) - belief.bottom_velocity_mps.item(2)
        sinking_mps += belief.rocking_radps * self._radius_m  # A corner may well touch at its fastest.
        sideways_mps = math.hypot(*plan.closing_mps[0, :2].tolist())
        # A payload that the barrier holds above its reference is not lively for that.
        errors = (math.hypot(x, y), max(-z, 0.0), sideways_mps, sinking_mps)
        tip_rise_mps = abs(self._machine.jacobian(belief.joints)[2, :-1] @ belief.joint_rates[:-1])
        self._errors_m[self._count % len(self._errors_m)] = (*errors, tip_rise_mps)
        deck, pushes = belief.deck, self._pushes_mps2[self._count % len(self._errors_m)]
        pushes[:2], pushes[2:5] = belief.model[Model.wind], deck[Deck.specific_force]
        pushes[5:] = self._machine.span_m * deck[Deck.angular_acceleration]
        self._count += 1
        if self._count % (len(self._errors_m) // 4) == 0:
            variances = self._pushes_mps2[: self._count].var(axis=0).tolist()
            self._at_sea = sum(variances[2:]) > LEAST_GUST_MPS2**2
            self.windy = sum(variances[:2]) > max(sum(variances[2:]), LEAST_GUST_MPS2**2)
        *peaks, self.peak_tip_rise_mps = self._errors_m.max(axis=0).tolist()
        self.peak_horizontal_m, self.peak_vertical_m, self.peak_sideways_mps, self.peak_sinking_mps = peaks
        self._flat_out = {drive: cycles * (1 - 1 / len(self._errors_m)) for drive, cycles in self._flat_out.items()}
        self._time_s, self._strained_s = belief.time_s, self._strained_s if self.saturated else belief.time_s
        if limit := self._at_an_end(belief) or plan.saturated:
            self._flat_out[limit] = self._flat_out.get(limit, 0.0) + 1
        self.uncertainty_m = self._sigmas * math.sqrt(max(belief.relative_covariance.diagonal().tolist()[:2]))

    def _at_an_end(self, belief: Belief) -> str:
        for name, position, low, high in zip(self._machine.names, belief.joints.tolist(), *self._ends, strict=False):
            if not low < position < high:
                return f"{name} drive's travel"
        return ""
