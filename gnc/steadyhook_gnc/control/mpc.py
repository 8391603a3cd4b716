"""The robust MPC: one real-time iteration per call, checked before it is believed."""

import math
from functools import cached_property

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.reference import Reference
from steadyhook.safety_function import Surface
from steadyhook_gnc import layout
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.control.margin import MarginEstimator, is_committed
from steadyhook_gnc.control.plan import Course, Plan, saturated_drive
from steadyhook_gnc.control.recovery import HOIST_SHARE
from steadyhook_gnc.control.stiffness import GENTLEST, SOFTEST
from steadyhook_gnc.layout import HOIST, Cost, Limits, Model, Shape, Stage, State
from steadyhook_gnc.native.library import Solver, address, load
from steadyhook_gnc.planner.reach import Reach

COASTING_INTERVALS = 3  # How long the last good plan is followed while solves fail.
LEAST_TENSION_G = 0.3
HOISTING_WORTH = 0.3  # Enough to outbid the reference, and too little to buy height by flinging the payload.
_OUTER = Stage.shape.start + Shape.surface.start + layout.Surface.outer.start


class Mpc:
    """A `Controller`. Its last solution is its next guess, so call it once per control cycle, in time order."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._library = load(config.control.intervals)
        self._rate_limits = config.crane.rate_limits
        self._drives = self._configured = DriveLimits.configured(config)
        self._overshoot = 0.01 * min(self._rate_limits.tolist())  # More than this past a hard limit is no solution.
        self._surface = Surface.of(config)
        self._far_m = 3 * (config.crane.boom_length_m + config.crane.tether_max_m)
        self._kept = 1 - config.control.barrier_gain if config.control.barrier == "robust" else 0.0
        self.interval_s = config.control.interval_s
        self.stage_times_s = self.interval_s * np.arange(config.control.intervals + 1)
        self.reset()

    def reset(self) -> None:
        """Forget everything. The next solve is that of a new `Mpc`."""
        self._restart_solver()
        self._margin = MarginEstimator(self._config)
        self._last_good: Plan | None = None

    def track(self, belief: Belief, reference: Reference, deck: Array | None = None) -> Plan:
        """Follow a reference anywhere above the deck. `deck` is a forecast, stages × `Deck`; by default, no change.

        A point out of reach is replaced by one within it: straining after it would fling the payload about.
        """
        times, half = belief.time_s + self.stage_times_s, self.interval_s / 2
        positions, before, after = (self._reachable(reference(times + shift)) for shift in (0, -half, half))
        velocities = (after - before) / self.interval_s
        low = np.broadcast_to((-self._far_m, -self._far_m, self._config.payload.diameter_m), positions.shape)
        return self.solve(belief, Course(positions, velocities, low, np.full(positions.shape, self._far_m)), deck)

    def solve(self, belief: Belief, course: Course, deck: Array | None = None) -> Plan:
        """Both parts of a cycle at once."""
        self.prepare(belief, course, deck, 1.0, belief.state[State.joint_rates])
        self.finish(belief, deck)
        return self.plan()

    def prepare(self, belief: Belief, course: Course, deck: Array | None, stiffness: float, setpoint: Array) -> None:
        solver = self.solver
        if stiffness != self._stiffness:
            self._weigh(stiffness)
        self._set_models(belief, deck)
        self._margin.aim(belief, solver.parameters)
        self._limit_drives(belief)
        self._guess(belief)
        solver.targets[:, Cost.position], solver.targets[:, Cost.velocity] = course.positions_m, course.velocities_mps
        solver.lower[:, Limits.box], solver.upper[:, Limits.box] = course.low_m, course.high_m
        self._set_barrier(belief, course)
        if course.haul_m > 0:
            self._haul(course.haul_m)
        if self._config.crane.poll_period_s:
            self._hold_until_poll(belief.time_s - self._drives.dead_time_s, setpoint)
        solver.prepare()

    def finish(self, belief: Belief, deck: Array | None) -> Array:
        solver, limits = self.solver, self._drives.rates
        self._set_models(belief, deck)
        states: Array = solver.states
        solved = solver.finish(belief.state)
        commands: Array = np.minimum(np.maximum(solver.commands, -limits), limits)
        if not (solved := solved and np.abs(commands - solver.commands).max() <= self._overshoot):
            commands = self._fallback(belief)
            states = self._roll_out(belief, commands)
            self._restart_solver()
        elif self._lead_shares is not None:
            commands[0] += (self._lead_shares - 1) * (commands[0] - belief.state[State.joint_rates])
        self._answer = (belief, solver, states, commands, bool(solved), self._check(belief, solver, commands))
        return commands

    def plan(self) -> Plan:
        belief, solver, states, commands, solved, safe = self._answer
        saturated = saturated_drive(self._library, commands, states, self._drives, self.interval_s)
        plan = self._margin.plan(belief, states, solver.parameters, commands, solved, safe, saturated=saturated)
        if solved:
            self._last_good = plan
        return plan

    def _reachable(self, points_m: Array) -> Array:
        points_m = np.asarray(points_m, float)
        return self._reach.clip(points_m) if np.isfinite(points_m).all() else points_m

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self._config)

    def _restart_solver(self) -> None:
        self.solver = solver = Solver(self._library, self.interval_s)
        self._guess_s: float | None = None
        self._stiffness: float | None = None
        self._lead_shares: Array | None = None
        lower, upper = solver.lower, solver.upper
        solver.parameters[:, Stage.kept], solver.parameters[:, Stage.duration] = self._kept, self.interval_s
        lower[:, Limits.joints], upper[:, Limits.joints] = self._config.crane.travel
        lower[:, Limits.tension], upper[:, Limits.tension], upper[:, Limits.barrier] = LEAST_TENSION_G, 20, self._far_m
        upper[:, Limits.hoisting] = self._far_m

    def _weigh(self, stiffness: float) -> None:
        chosen, length_m, keen = (
            self._config.control.weights,
            self._config.payload.length_m,
            GENTLEST ** (1 - stiffness),
        )
        weights = np.empty(Cost.size)
        weights[Cost.position] = chosen.position * np.array((keen, keen, chosen.height_share * math.sqrt(keen)))
        # Killing a large swing's speed at once would take the drives flat out, and set a soft boom bouncing.
        weights[Cost.velocity] = chosen.velocity * math.sqrt(keen) * min(max(stiffness / SOFTEST, 0.2), 1.0)
        weights[Cost.tether_rates], weights[Cost.pipe_rates] = chosen.tether_swing, chosen.payload_swing
        weights[Cost.command] = chosen.command / self._rate_limits**2 / math.sqrt(keen)
        weights[Cost.command_change] = chosen.command_change / self._rate_limits**2 / keen**0.25
        weights[Cost.jerk] = chosen.jerk / self._rate_limits**2 / keen**0.25
        weights[Cost.jerk][HOIST] *= chosen.hoist_jerk_share
        # No reference within a few payload lengths pulls hard enough to buy its way through a limit.
        quadratic = np.full(Limits.size, 10 * chosen.position * max(chosen.height_share, 1.0))
        # A box that the drives cannot hold the swing inside would otherwise make them pump it.
        quadratic[Limits.box] *= np.array((keen, keen, 1.0))
        scale, units = self._config.scale, np.ones(Limits.size)  # Metres that a unit of each limit counts as.
        units[Limits.joints][:HOIST] = units[Limits.tension] = scale
        units[Limits.hoisting] = HOISTING_WORTH
        units[Limits.step] = 5 * scale / self._rate_limits  # Nor can the barrier: no drive accelerates on credit.
        terminal = chosen.terminal * self.interval_s * weights[: Cost.terminal_size]
        self.solver.weigh(weights, terminal, quadratic * length_m * units, quadratic * units**2)
        self._stiffness = stiffness

    def _limit_drives(self, belief: Belief) -> None:
        """An acceleration limit bounds the command less the speed, or its change if the setpoint is ramped."""
        solver, drives = self.solver, belief.drives or self._configured
        interval_s = self.interval_s
        each = (drives.accelerations, drives.ramps_setpoint, belief.model[Model.lags], self._rate_limits)
        steps = [
            min(acceleration * interval_s / (1.0 if ramped else -math.expm1(-interval_s / lag_s)), 3 * limit)
            for acceleration, ramped, lag_s, limit in zip(*(array.tolist() for array in each), strict=True)
        ]
        solver.lower[:, Limits.command], solver.upper[:, Limits.command] = -drives.rates, drives.rates
        solver.lower[:, Limits.step], solver.upper[:, Limits.step] = [-step for step in steps], steps
        solver.parameters[:, Stage.ramps_setpoint], self._drives = drives.ramps_setpoint, drives
        self._recall_command(belief)

    def _recall_command(self, belief: Belief) -> None:
        """On a large crane an interval spans several cycles. A lagging drive gains most speed just after each command,
        so the same acceleration takes a smaller lead in a cycle than the plan has for an interval."""
        rates, interval_s, cycle_s = belief.state[State.joint_rates], self.interval_s, 1 / self._config.control.rate_hz
        last = rates if belief.command is None else belief.command
        self._lead_shares = None
        if self._guess_s is not None and max(belief.time_s - self._guess_s, cycle_s) < 0.9 * interval_s:
            lags_s = belief.model[Model.lags]
            self._lead_shares = np.expm1(-interval_s / lags_s) / np.expm1(-cycle_s / lags_s) * cycle_s / interval_s
            last = rates + (last - rates) * np.exp((cycle_s - interval_s) / lags_s) / self._lead_shares
        self.solver.last_command[:] = last

    def _set_models(self, belief: Belief, deck: Array | None) -> None:
        models = self.solver.parameters[:, Stage.model]
        models[:] = belief.model
        if deck is not None:
            models[:, Model.deck] = deck

    def _set_barrier(self, belief: Belief, course: Course) -> None:
        solver = self.solver
        # What is meant to be over the receptacle must stay above it: dodging round its outside is no way out.
        away_m = math.dist(course.positions_m[0, :2].tolist(), belief.target.position_m[:2].tolist())
        solver.parameters[:, _OUTER] = self._far_m if away_m < self._surface.outer_m / 2 else self._surface.outer_m
        margins = self._margin.sample(belief, solver.states, solver.parameters)
        solver.lower[:, Limits.barrier.start : Limits.hoisting.stop] = -self._far_m
        if is_committed(self._surface, belief):
            self._keep_down(belief, course)
        elif self._config.control.barrier != "off":
            solver.set_barrier(margins, self._margin.trusted - 1)

    def _keep_down(self, belief: Belief, course: Course) -> None:
        """On its way into the tube the payload must not rise again, as it would when the luff outruns the hoist."""
        here_m = belief.bottom_m.item(2) - belief.target.position_m.item(2) + belief.target.path_m[:, 2]
        if course.positions_m.item(-1, 2) < here_m.item(-1):
            ceilings = self.solver.upper[:, Limits.box.stop - 1]
            ceilings[:] = np.minimum(ceilings, here_m + self._surface.blend_m / 2)

    def _haul(self, wire_m: float) -> None:
        """A hard limit, since paying out under a swinging payload both damps it and keeps its height."""
        solver, drives = self.solver, self._drives
        ramp = solver.last_command.item(HOIST) - drives.accelerations.item(HOIST) * self.stage_times_s[1:]
        most = np.clip(ramp, -HOIST_SHARE * drives.rates.item(HOIST), drives.rates.item(HOIST))
        stages = max(int((-self.interval_s * most.cumsum() <= wire_m).sum()), 1)
        solver.upper[:stages, Limits.command.start + HOIST] = most[:stages]

    def _guess(self, belief: Belief) -> None:
        """Move the last solution on to the present, or start from the swing with the drives still."""
        solver, elapsed = self.solver, np.inf if self._guess_s is None else belief.time_s - self._guess_s
        if 0 <= elapsed < self._config.control.horizon_s / 2:
            _shift(solver.states, elapsed / self.interval_s)
            _shift(solver.commands, elapsed / self.interval_s)
            solver.states[0] = belief.state
        else:
            solver.commands[:] = 0
            solver.states[:] = self._roll_out(belief, solver.commands)
        self._guess_s = belief.time_s

    def _hold_until_poll(self, time_s: float, setpoint: Array) -> None:
        setpoint = np.clip(setpoint, -self._drives.rates, self._drives.rates)
        held = round(-time_s % self._config.crane.poll_period_s / self.interval_s)
        for bounds, side in ((self.solver.lower, -1), (self.solver.upper, 1)):
            bounds[:held, Limits.command][:, :HOIST] = (setpoint + side * 1e-3 * self._rate_limits)[:HOIST]
            bounds[:held, Limits.step][:, :HOIST] = side * 3 * self._rate_limits[:HOIST]

    def _check(self, belief: Belief, solver: Solver, commands: Array) -> bool:
        """Test the first command on the nonlinear barrier. If it fails, hoist flat out instead where that helps."""
        hoisting, values = -self._config.crane.hoist_rate_mps * self._can_hoist(belief), np.empty(3)
        given, stages = (address(solver.state, State.size), address(commands[0], 3)), solver.parameters[:2]
        self._library.c.barrier_trial(*given, hoisting, address(stages, 2 * Stage.size), address(values, 3))
        (now, planned, hoisted), tolerance = values.tolist(), self._surface.blend_m / 4
        if planned - self._kept * now >= solver.lower.item(0, Limits.barrier.start) - tolerance:
            return True
        if hoisted > planned + tolerance / 4:
            commands[0, HOIST] = hoisting
        return False

    def _fallback(self, belief: Belief) -> Array:
        """The last good plan while it is recent. After that, stop the boom and hoist to hover height."""
        last = self._last_good
        age = np.inf if last is None else (belief.time_s - last.times_s[0]) / self.interval_s
        if last is not None and 0 <= age < COASTING_INTERVALS + 0.5:
            return _shift(last.commands.copy(), age)
        commands = np.zeros((len(self.stage_times_s) - 1, 3))
        radius, height = belief.radius_and_height_m
        if radius < 2 * self._surface.outer_m and height < self._config.task.hover_height_m:
            commands[:COASTING_INTERVALS, HOIST] = -self._rate_limits[HOIST] * self._can_hoist(belief)
        return commands

    def _can_hoist(self, belief: Belief) -> bool:
        return bool(belief.state.item(HOIST) > self._config.crane.tether_min_m)

    def _roll_out(self, belief: Belief, commands: Array) -> Array:
        states = [belief.state]
        for model, command in zip(self.solver.parameters[:, Stage.model], commands, strict=False):
            states.append(self._library.advance(states[-1], np.concatenate((model, command, (self.interval_s,)))))
        return np.array(states)


def _shift(rows: Array, by: float) -> Array:
    """Replaces each row by the one `by` places further on, interpolated, with the last one held."""
    whole = round(by) if abs(by - round(by)) < 0.02 else int(by)
    if whole:
        rows[:-whole], rows[-whole:] = rows[whole:], rows[-1]
    if by - whole >= 0.02:
        rows[:-1] += (by - whole) * (rows[1:] - rows[:-1])
    return rows
