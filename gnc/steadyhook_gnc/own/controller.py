"""Gives a user's controller the drives during a job, through the filter. At all other times the MPC has them."""

from collections.abc import Sequence

import numpy as np

from steadyhook.arrays import Array, clipped
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import Filtering, GncState
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.filter import SafetyFilter
from steadyhook_gnc.control.plan import Course
from steadyhook_gnc.layout import Deck, Points
from steadyhook_gnc.own.bypass import Bypass
from steadyhook_gnc.own.caller import Caller
from steadyhook_gnc.own.interface import Controller, Observation
from steadyhook_gnc.own.notches import Notches
from steadyhook_gnc.safety.faults import COMPENSATED
from steadyhook_gnc.safety.supervisor import Directive


def size_m(config: Config) -> float:
    """As in `Observation`."""
    machine = Machine.of(config.crane)
    return machine.top_m + machine.hoist.high + config.payload.length_m


class OwnController:
    def __init__(self, config: Config, controller: Controller) -> None:
        self._control, self._machine = config.control, Machine.of(config.crane)
        self._limits = self._machine.rates
        self.caller = Caller(config, controller.command, self._limits.shape)
        self.filter = SafetyFilter(config) if config.control.filter else Bypass(config)
        self.filtering, self._length_m = Filtering(enabled=config.control.filter), config.payload.length_m
        self.tones_radps: Sequence[float] = ()  # At which the shake watch has found it shaking the crane.
        self._notches = Notches(config.control.rate_hz)
        self._size_m = size_m(config)

    def steer(
        self, belief: Belief, directive: Directive, phase: str, deck: Array, speeds: Array, planned: bool
    ) -> Array:
        """`speeds` are what the crane would otherwise do. With `planned` they are the MPC's, just finished."""
        record = self.filtering
        record.in_charge, record.change = False, 0.0
        if directive.mode not in COMPENSATED:
            self.caller.problem = ""  # Or it could never be enabled again.
            return self._instead(speeds, planned)
        in_charge = planned and directive.mode == GncState.AUTOMATIC and not self.caller.problem
        course = self.filter.course if planned else _staying(belief, len(deck))
        wish = self.caller(belief.time_s, self._observe(belief, course, deck, phase, in_charge))
        if wish is None or not in_charge:
            self._notches.rest()
            return self._instead(speeds, planned)
        command = wish = clipped(wish, -self._limits, self._limits)
        if isinstance(self.filter, SafetyFilter):
            calmed = clipped(self._notches.apply(wish, self.tones_radps), -self._limits, self._limits)
            command = self.filter.nearest_safe(calmed)
        record.in_charge, record.change = True, float(np.abs((command - wish) / self._limits).max())
        record.commands += 1
        record.changed += record.change > 0
        record.total_change += record.change
        return self.filter.adopt(command)

    def _instead(self, speeds: Array, planned: bool) -> Array:
        return self.filter.solve() if planned and isinstance(self.filter, Bypass) else speeds

    def _observe(self, belief: Belief, course: Course, deck: Array, phase: str, in_charge: bool) -> Observation:
        points, deck = belief.points.copy(), deck.copy()
        # The cameras' offset and the boom's sag move the load against the tip, and are no swing.
        unseen_m = points[Points.hanging] - points[Points.rigid_tip]
        unseen_m[2] += belief.tether_m + self._length_m
        return Observation(
            time_s=belief.time_s,
            period_s=1 / self._control.rate_hz,
            in_charge=in_charge,
            phase=phase,
            drives=self._machine.drives,
            size_m=self._size_m,
            joints=belief.joints.copy(),
            joint_rates=belief.joint_rates.copy(),
            rate_limits=self._limits.copy(),
            last_command=np.array(belief.joint_rates if belief.command is None else belief.command),
            jacobian=self._machine.jacobian(belief.joints),
            tip_m=points[Points.tip] + unseen_m,
            top_m=points[Points.top],
            bottom_m=points[Points.bottom],
            bottom_velocity_mps=points[Points.bottom_velocity],
            covariance=belief.relative_covariance.copy(),
            target_axis=belief.target.axis.copy(),
            times_s=belief.time_s + self.filter.stage_times_s,
            target_m=belief.target.path_m + np.zeros((len(deck), 3)),
            reference_m=course.positions_m.copy(),
            reference_velocity_mps=course.velocities_mps.copy(),
            box_low_m=course.low_m.copy(),
            box_high_m=course.high_m.copy(),
            deck_specific_force_mps2=deck[:, Deck.specific_force],
            deck_angular_rate_radps=deck[:, Deck.angular_rate],
            deck_angular_acceleration_radps2=deck[:, Deck.angular_acceleration],
        )


def _staying(belief: Belief, stages: int) -> Course:
    here = np.tile(belief.hanging_m, (stages, 1))
    return Course(here, np.zeros_like(here), here, here)
