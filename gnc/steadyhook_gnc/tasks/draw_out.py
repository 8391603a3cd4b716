"""Freeing a pipe from its tube."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.control.hook import HookVelocity
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.tasks.helm import ESCAPE_SHARE, Helm
from steadyhook_gnc.tasks.lean import Lean
from steadyhook_gnc.tasks.seating import seating, upright_height_m
from steadyhook_gnc.tasks.task import Moment, Task

# For the reference crane.
EASING_S = 1.0  # The compensation comes in over half a swing.
PATIENCE_S = 4.0  # Over two waves, what counts as a quiet moment widens to the least that is safe.
LOOSE_SEATS = 0.5  # With less than this share of the seat's depth left, the tube no longer keeps the pipe upright.


class DrawOut(Task):
    """The tip first falls into step with the deck, and waits for a quiet moment. The pipe is
    drawn through the cone at speed, since the cone widens as it rises, and over the rim the controller takes over."""

    def __init__(self, helm: Helm) -> None:
        super().__init__(helm)
        self._lean = Lean(helm.config)
        self._began: tuple[float, float] | None = None  # In the tube: when, and at what height.

    def steer(self, moment: Moment) -> HookVelocity:
        config, belief, pace = self.config, moment.belief, self.helm.pace
        self.finished = (
            moment.load.place is not Place.TUBE and upright_height_m(config, belief) > config.task.hover_height_m / 2
        )
        began_s, began_m = self._began = self._began or (belief.time_s, upright_height_m(config, belief))
        waited_s, speed_mps = (belief.time_s - began_s) / pace, ESCAPE_SHARE * config.crane.hoist_rate_mps
        offsets_m, unanswered_mps2 = self._lean.update(belief, moment.deck)
        offsets_m *= np.minimum((waited_s + self.helm.stage_times_s[:, None] / pace) / EASING_S, 1.0)
        allowed_mps = config.control.contact_speed_mps * min(waited_s / PATIENCE_S, 1.0)
        quiet = moment.forecast_ready and waited_s > EASING_S and self._drift_mps(belief, unanswered_mps2) < allowed_mps
        self.leaving |= quiet or moment.load.place is not Place.TUBE
        if self.leaving:
            self.reason = ""
            return seating(config, belief, moment.load, math.inf, speed_mps, offsets_m)
        self.reason = "Waiting for a quiet moment to draw the payload out"
        return seating(config, belief, moment.load, began_m, config.control.descent_speed_mps, offsets_m)

    def _drift_mps(self, belief: Belief, pushes_mps2: Array) -> float:
        """How fast those pushes would throw the pipe across the cone, if it were drawn out now."""
        config, drives = self.config, belief.drives or DriveLimits.configured(self.config)
        speed_mps = min(ESCAPE_SHARE * config.crane.hoist_rate_mps, drives.rates.item(-1))
        interval_s, depth_m = config.control.interval_s, config.receptacle.cone_depth_m
        late_s = belief.lags_s.item(-1) + speed_mps / drives.accelerations.item(-1) / 2
        below_m = max(-depth_m - LOOSE_SEATS * config.receptacle.seat_depth_m - upright_height_m(config, belief), 0.0)
        first = min(round((late_s + below_m / speed_mps) / interval_s), len(pushes_mps2) * 2 // 3)
        pushes = pushes_mps2[
            first : first + math.ceil((depth_m + 2 * self.helm.surface.rim_m) / speed_mps / interval_s)
        ]
        return float(np.hypot(*pushes.cumsum(axis=0).T).max()) * interval_s
