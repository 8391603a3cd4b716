"""Runs the pilot and the controller round a cycle's measurements, so that the command follows them closely."""

import math
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.gains import GainSchedule
from steadyhook_gnc.control.hook import Hook
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.control.plan import Controller, Course, Plan
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.estimation.places import HELD
from steadyhook_gnc.own.controller import OwnController
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.safety.faults import COMPENSATED
from steadyhook_gnc.safety.supervisor import Directive
from steadyhook_gnc.tasks.pilot import Pilot
from steadyhook_gnc.tasks.task import Moment
from steadyhook_gnc.tasks.way_out import way_out_m

ON_TIME_PERIODS = 0.25


class Steering:
    def __init__(
        self,
        config: Config,
        estimator: Estimator,
        pilot: Pilot,
        own: OwnController | None,
        substitute: Controller | None,
    ) -> None:
        self._config, self._estimator, self._pilot, self._own = config, estimator, pilot, own
        self._period_s, self._is_off = 1 / config.control.rate_hz, config.control.kind == "off"
        self.controller: Controller = own.filter if own else substitute or Mpc(config)
        self._schedule, self._watch = GainSchedule(config), pilot.helm.causes.watch
        self._prepared: tuple[float, Directive] | None = None
        self._planned = False
        self.abort_m = 0.0  # As in `DriveCommand`, for the last speeds.

    def speeds(self, now_s: float, belief: Belief | None, directive: Directive) -> Array:
        """For the drives, one row for each interval."""
        speeds, self.abort_m = self._built_in(now_s, belief, directive), 0.0
        if belief is None:
            return speeds
        if self._own:
            deck = self._estimator.forecast(belief.time_s)
            speeds = self._own.steer(belief, directive, self._pilot.task.phase, deck, speeds, self._planned)
        steadies = self._pilot.task.steadies and not self._is_off
        if steadies:
            self.abort_m = way_out_m(self._pilot.helm, belief, directive.load, self._pilot.task.phase == "hoist")
        if steadies and directive.load.place not in HELD and (balking := self._estimator.encoders.balking(now_s)).any():
            return Hook(self._config, belief).unless_balking(speeds, balking)
        return speeds

    def _built_in(self, now_s: float, belief: Belief | None, directive: Directive) -> Array:
        prepared, self._prepared, self._planned = self._prepared, None, False
        if belief is None or self._is_off:
            return np.zeros((1, len(self._estimator.drives.lags_s)))
        on_time = prepared is not None and abs(belief.time_s - prepared[0]) < ON_TIME_PERIODS * self._period_s
        if not (prepared and on_time and directive.is_like(prepared[1])):
            # A late cycle, a new order or a change of mode is answered at once, at the price of a second preparation.
            # After a late cycle the next comes early. Its course must not go back in time, or it would start from rest.
            time_s = prepared[0] if prepared and 0 < prepared[0] - belief.time_s < self._period_s else belief.time_s
            if (speeds := self._prepare(now_s, replace(belief, time_s=time_s), directive)) is not None:
                self._schedule.rest()
                return speeds[None]
        self._planned = True
        return self.controller.finish(belief, self._estimator.forecast(belief.time_s))

    def plan(self) -> Plan | None:
        """What the last speeds will lead to, if they were the controller's."""
        return self.controller.plan() if self._planned else None

    def prepare_next(self, now_s: float, belief: Belief | None, plan: Plan | None, directive: Directive) -> None:
        """Set the next cycle's course and linearise its problem, from the state that the plan expects then."""
        self._prepared, helm, estimator = None, self._pilot.helm, self._estimator
        if directive.mode not in COMPENSATED:
            self._watch.forgive()
        if belief is None:
            return
        users = self._own is not None and self._own.filtering.in_charge
        unfiltered = users and not self._config.control.filter
        self._watch.note(belief, directive.mode in COMPENSATED and not unfiltered, users)
        measured = estimator.deck.over(now_s - estimator.deck.late_s, self._config.control.interval_s, 1)[0]
        helm.causes.note(belief, measured, helm.guidance, plan, users)
        if self._own:
            self._own.tones_radps = self._watch.users_radps
        if plan is None or helm.guidance is None:
            return
        ready = estimator.deck.can_forecast(now_s)
        self._schedule.update(helm.guidance.positions_m, plan, self._watch.shake, ready, belief)
        self._pilot.note(belief, plan, directive)
        expected = belief.after(plan.command, self._period_s, estimator.target.at(belief.time_s + self._period_s))
        if math.isfinite(sum(expected.bottom_m.tolist())):
            self._prepare(now_s + self._period_s, expected, directive)

    def _prepare(self, now_s: float, belief: Belief, directive: Directive) -> Array | None:
        """Prepares the controller for the pilot's course, or else returns the pilot's own drive speeds."""
        estimator = self._estimator
        deck, ready = estimator.forecast(belief.time_s), estimator.deck.can_forecast(now_s)
        at_load = estimator.forecast(belief.time_s, belief.top_m - (0, 0, self._config.payload.center_of_mass_m))
        moment = Moment(belief, directive.load, directive.jog, directive.target_seen, at_load, ready)
        steering = self._pilot.steer(directive, moment, estimator.load.left_m)
        if not isinstance(steering, Guidance):
            return steering
        limits = (steering.low_m, steering.high_m, steering.haul_m, steering.tip_m)
        course = Course(steering.positions_m, steering.velocities_mps, *limits)
        self.controller.prepare(belief, course, deck, self._schedule.gains(self._watch.hush))
        self._prepared = (belief.time_s, directive)
        return None
