"""The robust MPC: one Gauss-Newton iteration per call, on the commands alone.

The last plan's commands are flown through the model. The model's Jacobians along that path say how each stage answers
each command, which leaves a small dense QP for the change in the commands, however many states the model has.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from steadyhook.arrays import Array, clipped
from steadyhook.config import Config
from steadyhook.reference import Reference
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.control.allowed import gentle_mps2
from steadyhook_gnc.control.answers import Answers
from steadyhook_gnc.control.effort import PAST, Effort
from steadyhook_gnc.control.limits import StageLimits
from steadyhook_gnc.control.margin import MarginEstimator
from steadyhook_gnc.control.plan import Course, Gains, Plan
from steadyhook_gnc.control.recovery import HOIST_SHARE
from steadyhook_gnc.control.soft_qp import SoftQp
from steadyhook_gnc.control.tail import tail_cost, tail_state
from steadyhook_gnc.layout import Model, Points, State, Step
from steadyhook_gnc.planner.reach import Reach
from steadyhook_gnc.prior import still_deck

COASTING_INTERVALS = 3  # How long the last good plan is followed while solves fail.
TAIL_HORIZONS = 0.3


class Mpc:
    """A `Controller`. Its last solution is its next guess, so call it once per control cycle, in time order."""

    def __init__(self, config: Config) -> None:
        self._config, self._rate_limits = config, config.crane.rate_limits
        self._drives = self._configured = DriveLimits.configured(config)
        self._surface = Surface.of(config)
        self.interval_s = config.control.interval_s
        self.stage_times_s = self.interval_s * np.arange(config.control.intervals + 1)
        self.reset()

    def reset(self) -> None:
        """Forget everything. The next solve is that of a new `Mpc`."""
        config = self._config
        self._margin, self._effort, self._limits = MarginEstimator(config), Effort(config), StageLimits(config)
        self._commands: Array = np.zeros((config.control.intervals, len(self._rate_limits)))
        self._states: Array = np.zeros((config.control.intervals + 1, State.size))
        self._guess_s = -math.inf
        self._last_good: Plan | None = None
        each = np.eye(len(self._rate_limits))
        drive_rows = np.vstack((np.eye(self._commands.size), np.kron(self._effort.slopes[:, PAST:], each)))
        self._hard = np.zeros(len(drive_rows))
        self._rows = np.vstack((drive_rows, np.zeros((len(self._commands) * self._limits.count, self._commands.size))))
        self._answers = Answers(*self._commands.shape)
        self._last_commands = np.diag(np.tile(self._rate_limits, len(self._commands))).reshape(
            *self._commands.shape, -1
        )[-3:]
        self._weighed: tuple[object, ...] = ()

    @property
    def constrained(self) -> bool:
        """A limit was met in the last solve."""
        return self._qp.constrained

    def track(self, belief: Belief, reference: Reference, deck: Array | None = None) -> Plan:
        """Follow a reference anywhere above the deck. `deck` is a forecast, stages × `Deck`; by default, no change.

        A point out of reach is replaced by one within it: straining after it would fling the payload about.
        """
        times, half, far_m = belief.time_s + self.stage_times_s, self.interval_s / 2, self._limits.far_m
        positions, before, after = (self._reachable(reference(times + shift)) for shift in (0, -half, half))
        velocities = (after - before) / self.interval_s
        low = np.broadcast_to((-far_m, -far_m, self._config.payload.diameter_m), positions.shape)
        return self.solve(belief, Course(positions, velocities, low, np.full(positions.shape, far_m)), deck)

    def solve(self, belief: Belief, course: Course, deck: Array | None = None) -> Plan:
        """Both parts of a cycle at once."""
        self.prepare(belief, course, deck, Gains())
        self.finish(belief, deck)
        return self.plan()

    @np.errstate(all="ignore")  # A model that has blown up leads to no solution, and that is dealt with.
    def prepare(self, belief: Belief, course: Course, deck: Array | None, gains: Gains) -> None:
        self.course, self._drives = course, belief.drives or self._configured
        steps = self._guess(belief, deck)
        points = belief.library.points(self._states, belief.model)
        self._weigh(belief, gains)
        answers = self._linearise(belief, steps)
        self._limits.set(belief, course, points, steps[:, Model.deck], self._margin, gains.horizontal)
        # Speed is charged for from the spare drive's slow easing, and not from rest.
        self._eased = self._limits.easing / self._rate_limits

        self._limits.of(answers.points, self._rows[len(self._hard) :])
        ending = tail_state(answers.states[-2:], answers.points[-1, Points.bottom], self._last_commands)
        self._ending = ending.T @ self._tail
        hessian = self._ending @ ending
        hessian += self._effort_hessian
        answers.add_squares(self._roots, hessian)
        self._qp = SoftQp(hessian, self._rows, np.concatenate((self._hard, self._limits.gives)))

    @np.errstate(all="ignore")
    def finish(self, belief: Belief, deck: Array | None) -> Array:
        limits, course, shares = self._rate_limits, self.course, self._commands / self._rate_limits
        steps = belief.steps(self._commands, self.interval_s, deck)
        points = belief.library.points(states := belief.library.roll_out(belief.state, steps), belief.model)
        errors = points[1:, Points.costed].copy()
        errors[:, Points.bottom] -= course.positions_m[1:]
        errors[:, Points.bottom_velocity] -= course.velocities_mps[1:]
        past = self._effort.past(belief.time_s, self._acting(belief) / limits)
        sequence = np.concatenate((past, shares))
        gradient = self._answers.gradient(errors * self._roots)
        states[-1, : len(limits)] -= self.interval_s * self._for_speed @ course.velocities_mps[-1]
        gradient += self._ending @ tail_state(states[-2:], errors[-1, Points.bottom], self._commands[-3:])
        gradient += np.einsum("dij,jd->id", self._effort_costs[:, PAST:], sequence - self._eased).ravel()

        values = np.concatenate(
            (shares, self._effort.slopes @ sequence, self._limits.of(points[:, Points.planned, None])), axis=None
        )
        low, high = self._drive_limits(belief)
        low, high = (
            np.concatenate((low, self._limits.low), axis=None),
            np.concatenate((high, self._limits.high), axis=None),
        )
        change = self._qp.solve(gradient, low - values, high - values)
        if change is None:
            self._commands = commands = self._fallback(belief)
        else:
            self._commands = clipped(self._commands + change.reshape(shares.shape) * limits, -limits, limits)
            first = clipped(self._effort.adopt(belief.time_s, past, self._commands / limits), -1, 1)
            commands = np.concatenate(((first * limits)[None], self._commands[1:]))
        self._answer = (belief, deck, commands, change is not None)
        return commands

    @np.errstate(all="ignore")
    def plan(self) -> Plan:
        belief, deck, commands, solved = self._answer
        self._states = belief.library.roll_out(belief.state, belief.steps(self._commands, self.interval_s, deck))
        points = belief.library.points(self._states, belief.model)
        plan = self._margin.plan(belief, points, commands, solved := solved and math.isfinite(points.sum()))
        if limit := self._limits.binding(plan.points):
            plan = replace(plan, saturated=limit)
        if solved:
            self._last_good = plan
        else:
            self._guess_s = -math.inf
        return plan

    def _reachable(self, points_m: Array) -> Array:
        points_m = np.asarray(points_m, float)
        return self._reach.clip(points_m) if np.isfinite(points_m).all() else points_m

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self._config)

    def _guess(self, belief: Belief, deck: Array | None) -> Array:
        """Move the last solution on to the present, or start from the drives' present speeds. Returns its steps."""
        elapsed_s, self._guess_s = belief.time_s - self._guess_s, belief.time_s
        if recent := -self.interval_s < elapsed_s < self._config.control.horizon_s / 2:
            self._commands = _shifted(self._commands, max(elapsed_s, 0.0) / self.interval_s)
            self._states = _shifted(self._states, max(elapsed_s, 0.0) / self.interval_s)
            self._states[0] = belief.state
        else:
            self._commands = np.outer(np.linspace(1, 0, len(self._commands)) ** 4, np.nan_to_num(self._acting(belief)))
        steps = belief.steps(self._commands, self.interval_s, deck)
        if not recent:
            self._states = belief.library.roll_out(belief.state, steps)
        return steps

    def _linearise(self, belief: Belief, steps: Array) -> Answers:
        """Commands count as shares of their rate limits."""
        library, shared, count = belief.library, self._answers.shared, len(self._rate_limits)
        states, steps = self._states[shared], steps.copy()
        steps[:, Model.log_play], states[:, State.bend.start] = -30, 1e-6
        jacobians = library.discretise(states, steps[shared])
        by_command = jacobians[..., State.size : State.size + count] * self._rate_limits
        outputs = library.points_jacobian(self._states, belief.model).reshape(len(self._states), -1, State.size)
        # A swing raises the load too, but the boom must not swing it for the sake of its height.
        outputs[:, (Points.bottom.stop - 1, Points.bottom_velocity.stop - 1)] = outputs[:, Points.plumb]
        if not 0 <= belief.time_s - self._tail_s < TAIL_HORIZONS * self._config.control.horizon_s:
            self._set_tail(belief, steps[-1])
        self._answers.set(jacobians[..., : State.size], by_command, outputs)
        return self._answers

    def _set_tail(self, belief: Belief, step: Array) -> None:
        """About the load at rest where the plan ends."""
        library, count, state = belief.library, len(self._rate_limits), np.zeros(State.size)
        state[:count], state[State.bend.start], step = self._states[-1, :count], 1e-6, step.copy()
        step[Model.deck], step[Step.command] = still_deck(), 0
        jacobian = library.discretise(state[None], step[None])[0, :, : State.size + count]
        outputs = library.points_jacobian(state, belief.model).reshape(-1, State.size)[Points.costed]
        efforts = self._efforts / self._rate_limits**2
        self._tail = tail_cost(jacobian, outputs, self._roots[0] ** 2, efforts, self.interval_s)
        self._for_speed = (
            np.linalg.pinv(outputs[Points.bottom, :count] * self._rate_limits) * self._rate_limits[:, None]
        )
        self._tail_s = belief.time_s

    def _weigh(self, belief: Belief, gains: Gains) -> None:
        lags_s = belief.lags_s.round(2)
        if (basis := (gains, *lags_s.tolist())) == self._weighed:
            return
        chosen, share, self._weighed = self._config.control.weights, gains.horizontal, basis
        weights = np.empty((len(self._commands), Points.costed.stop))
        # A gentler loop is also slower, so its weight on the place falls further than that on the speed.
        weights[:, Points.bottom] = chosen.position * np.array((share**1.2, share**1.2, chosen.height_share))
        weights[:, Points.bottom_velocity] = chosen.velocity * np.array((gains.sideways, gains.sideways, 1.0))
        weights[:, Points.swing_rates] = (chosen.tether_swing,) * 4 + (chosen.payload_swing,) * 2
        weights[-1] *= chosen.terminal
        self._roots, self._efforts = np.sqrt(weights), self._effort.weights(lags_s, gains.hush)
        self._effort_costs, self._tail_s = self._effort.costs(self._efforts), -math.inf
        each = np.eye(len(lags_s))
        self._effort_hessian = sum(
            np.kron(costs[PAST:, PAST:], np.diag(one)) for costs, one in zip(self._effort_costs, each, strict=True)
        )

    def _acting(self, belief: Belief) -> Array:
        """The last command, as far as the drives' limits let them answer it."""
        rates, lead = belief.joint_rates, self._drives.accelerations * (belief.lags_s + self.interval_s)
        command = (
            rates if belief.command is None else np.minimum(np.maximum(belief.command, rates - lead), rates + lead)
        )
        return np.minimum(np.maximum(command, -self._drives.rates), self._drives.rates)

    def _drive_limits(self, belief: Belief) -> tuple[Array, Array]:
        """The hard limits on the commands and on their slopes. A command that keeps within a drive's acceleration limit
        is followed alike by every drive, whatever that would do beyond it."""
        drives, limits, acting = self._drives, self._rate_limits, self._acting(belief)
        high = np.empty((2, *self._commands.shape))
        high[0], high[1] = drives.rates / limits, np.minimum(drives.accelerations * self.interval_s / limits, 4)
        low = -high
        if self.course.haul_m > 0:  # Left to choose, it would pay out under a swinging load, which damps the swing.
            ramp = acting[-1] - min(drives.accelerations[-1] / 2, gentle_mps2(self._config)) * (
                self.stage_times_s[:-1] + self._effort.first_gap * self.interval_s
            )
            most = np.maximum(ramp, -HOIST_SHARE * drives.rates[-1])
            stages = max(int((-self.interval_s * most.cumsum() <= self.course.haul_m).sum()), 1)
            high[0, :stages, -1] = most[:stages] / limits[-1]
        return low, high

    def _fallback(self, belief: Belief) -> Array:
        """The last good plan while it is recent. After that, stop the boom and hoist to hover height."""
        last = self._last_good
        age = np.inf if last is None else (belief.time_s - last.times_s[0]) / self.interval_s
        if last is not None and 0 <= age < COASTING_INTERVALS + 0.5:
            return _shifted(last.commands, age)
        commands = np.zeros_like(self._commands)
        radius, height = belief.radius_and_height_m
        can_hoist = belief.tether_m > self._config.crane.tether_min_m
        if can_hoist and radius < 2 * self._surface.outer_m and height < self._config.task.hover_height_m:
            commands[:COASTING_INTERVALS, -1] = -self._rate_limits[-1]
        return commands


def _shifted(rows: Array, by: float) -> Array:
    """Each row replaced by the one `by` places further on, interpolated, with the last one held."""
    whole, share = divmod(by + 1e-6, 1)
    places = np.minimum(np.arange(len(rows) + 1) + int(whole), len(rows) - 1)
    moved = rows[places]
    return moved[:-1] + share * (moved[1:] - moved[:-1])
