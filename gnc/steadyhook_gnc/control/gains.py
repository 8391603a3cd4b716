"""Gain scheduling: how hard to fight the sea, and up to what frequency."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import FITTING, Belief
from steadyhook_gnc.control.plan import Gains, Plan

GENTLEST = 0.02  # The least share of the horizontal weights.
TRIPPING = 0.2  # The least on a box's speed. However roomy its area, one that touches while it drifts is tripped up.
ERROR_ROOT = 5  # The error in holding a point falls only as about this root of the gain.
CALM = 0.035  # The shake that is allowed: a drive's speed above the deck's frequencies, as a share of its limit.
HUSHES = (0.005, 6.0)  # The range of `Gains.hush`. It moves the cutoff by a factor of 3.
STEPS_PER_E = 3  # The weights change in steps, since each change costs the MPC a new tail.
# For the reference crane, in e-folds a second.
RISE, FALL = 1.5, 4.0
HUSHING = 2.0  # For each e-fold of shake. That answers a swing late, and as the hush's sixth root, so this is stable.


class GainSchedule:
    """Nobody has to tune these for a loose crane, a rough sea or a roomy target.

    The gain is what the room round the load calls for. It falls while a drive is flat out and the plan still misses, so
    in a sea beyond the drives it settles where they just reach their limits. Quick commands are made as dear as keeps
    the boom calm.
    """

    def __init__(self, config: Config) -> None:
        self._cycle_s = 1 / (config.control.rate_hz * math.sqrt(config.scale))
        self._mouth_m = Surface.of(config).mouth_m
        room = self._mouth_m / config.scale / Surface.of(Config()).mouth_m
        needed = max(-ERROR_ROOT * math.log(max(room, 1.0)), math.log(GENTLEST))
        self._needed = (needed, max(needed, math.log(TRIPPING)) if config.receptacle.area_m else needed)
        self._hush = 0.0
        self.rest()

    def gains(self, hush: float) -> Gains:
        """`hush` is the least that is asked for from outside."""
        place, speed, own = (math.exp(round(log * STEPS_PER_E) / STEPS_PER_E) for log in (*self._logs, self._hush))
        return Gains(place, max(own, hush), speed)

    def rest(self) -> None:
        """The MPC is not in charge, and will take over gently."""
        self._logs = [math.log(GENTLEST)] * 2  # Of the shares on the place and on the speed.

    def update(self, wanted_m: Array, plan: Plan, shake: float, forecast_ready: bool, belief: Belief) -> None:
        standing = belief.rest_m is not None  # Only a block is steered, and at any moment the wire may take the load.
        losing = not plan.solved or (plan.saturated and np.abs(plan.bottoms_m - wanted_m).max() > 1.5 * self._mouth_m)
        place, speed = self._needed
        speed = speed if belief.misfit < FITTING and not plan.saturated else place  # The height comes first.
        for index, (log, needed) in enumerate(zip(self._logs, (place, speed), strict=True)):
            goal = needed if forecast_ready and not (losing or standing) else math.log(GENTLEST)
            self._logs[index] += min(max(goal - log, -FALL * self._cycle_s), RISE * self._cycle_s)
        self._hush += HUSHING * self._cycle_s * math.log(max(shake / CALM, 0.5))
        # Quick commands are safe only on a model that fits, and a misfit shows sooner than the shake that follows it.
        fit = min(max(2 - belief.misfit / FITTING, 0.0), 1.0) if belief.learning and not standing else 0.0
        least = math.log(HUSHES[0]) * fit**2
        self._hush = min(max(self._hush, least), math.log(HUSHES[1]))
