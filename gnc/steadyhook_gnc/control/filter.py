"""The safety filter: the command nearest to a user's from which the MPC could still keep the load safe.

The MPC solves as usual, which gives a command u₀ and a path X₀. Its QP also gives R, the change in that path when the
first command is forced to differ and the later ones answer for it. The filter then takes

    argmin ‖(u − wish) / rate limits‖   such that   g(X₀ + κ R (u − u₀)) ≥ min(g(X₀), 0)

where g is the room left to each limit at each trusted stage, on the nonlinear model. u₀ always meets this, so there is
always an answer, and at worst it is the MPC's. κ counts the difference as lasting for several intervals, so that a
limit is approached gradually, with something in hand.
"""

import math

import numpy as np
from scipy.optimize import nnls

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control import allowed
from steadyhook_gnc.control.effort import PAST
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.layout import Points

LASTING_S = 0.1  # For the reference crane: about the time that a drive takes to answer.
WIDEST_TILT_RAD = math.radians(25)  # Of the pipe. It whips beyond this, and the cameras lose it.
WIDEST_SWAYS = 1.6  # Of `planner.sway_m`. Even in open space, a swing is kept to what can be stopped in one horizon.
NEWTON_STEPS = 2
SHARES = np.linspace(1, 0, 9)[1:, None]  # Of a difference from the MPC's command that Newton's steps left unsafe.
_NUDGE = 0.01


class SafetyFilter(Mpc):
    """After `finish`, ask for `nearest_safe`, and `adopt` the command that is sent. Without that, it is the MPC."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        lasting_s = LASTING_S * math.sqrt(config.scale) + config.crane.poll_period_s
        self._lasting = max(lasting_s / self.interval_s, 1.0)
        self._tolerance_m = self._surface.blend_m / 4
        self._response: Array | None = None
        each = np.eye(len(self._rate_limits))
        self._nudges, self._sides = np.vstack((0 * each[0], _NUDGE * each)), np.vstack((each, -each))

    def finish(self, belief: Belief, deck: Array | None) -> Array:
        commands, self._response = super().finish(belief, deck), None
        if self._answer[-1]:
            # The next plan goes on from whatever is sent, and does not pay for the step that led there.
            pulls = np.einsum("dij,de->die", self._effort_costs[:, PAST:, :PAST], np.eye(commands.shape[1]))
            self._following = self._qp.response(pulls.reshape(len(pulls), -1))
            self._response = np.moveaxis(self._answers.states @ self._following.T, -1, 0)
            self._path = belief.library.roll_out(belief.state, belief.steps(self._commands, self.interval_s, deck))
            self._tensions = belief.library.points(self._path, belief.model)[1 : self._margin.trusted, Points.tension]
        return commands

    def nearest_safe(self, wish: Array) -> Array:
        """`wish` is finite and within the rate limits. It is itself the answer if it is safe."""
        own, limits = self._answer[2][0], self._rate_limits
        if self._response is None:
            return own.copy()
        if self.course.haul_m > 0 and wish[-1] > own[-1]:
            wish = np.array((*wish[:-1], own[-1]))
        wanted = step = (wish - own) / limits
        at_own, at_wish = self._room(np.array((0 * wanted, wanted)))
        least = np.minimum(at_own, 0.0) - self._tolerance_m
        if (at_wish >= least).all():
            return wish
        for _ in range(NEWTON_STEPS):
            here, *nudged = self._room(step + self._nudges)
            slopes = (nudged - here).T / _NUDGE
            short = least + self._tolerance_m / 2 - here - slopes @ (wanted - step)
            change = _shortest(
                np.vstack((slopes, self._sides)), np.concatenate((short, -1 - self._sides @ (wish / limits)))
            )
            if change is None:
                break
            step = wanted + change
        if not (self._room(step[None]) >= least).all():
            kept = (self._room(SHARES * step) >= least).all(axis=1)
            step = step * (SHARES[kept.argmax()] if kept.any() else 0.0)
        return np.minimum(np.maximum(own + step * limits, -limits), limits)

    def adopt(self, command: Array) -> Array:
        """Make `plan` that of this command with the MPC taking over after it. Returns the rows for the drives."""
        belief, deck, commands, solved = self._answer
        if self._response is not None:
            change = ((command - commands[0]) / self._rate_limits @ self._following).reshape(commands.shape)
            self._commands = np.clip(self._commands + change * self._rate_limits, -self._rate_limits, self._rate_limits)
        self._answer = (belief, deck, np.vstack((command, self._commands[1:])), solved)
        return np.tile(command, (len(commands), 1))

    def _room(self, steps: Array) -> Array:
        """A row of g, in metres, for each difference from the MPC's command, in rate limits."""
        assert self._response is not None
        config, course, trusted = self._config, self.course, slice(1, self._margin.trusted)
        belief, margins = self._answer[0], self._margin.margins
        outlook = belief.library.points(
            self._path + self._lasting * np.tensordot(steps, self._response, 1), belief.model
        )
        safeties_m = self._margin.safety(belief, belief.target.relative(outlook)).min(axis=-1)
        outlook = outlook[:, trusted]
        bottom, top, tip = (outlook[..., part] for part in (Points.bottom, Points.top, Points.tip))

        # A box holds the bottom, and allows for the top and the tip being only so far from over it.
        planner, length_m = config.planner, config.payload.length_m
        low, high, reference = course.low_m[trusted], course.high_m[trusted], course.positions_m[trusted]
        low = low + np.minimum(planner.clearance_m, (reference - low) / 2)
        high = high - np.minimum(planner.clearance_m, (high - reference) / 2)
        leaning_m = length_m * math.sin(math.radians(planner.tilt_deg))
        rooms: list[Array] = [bottom - low, high - bottom]
        for point, beyond_m, most_m in (
            (top, leaning_m, max(leaning_m, length_m * math.sin(WIDEST_TILT_RAD))),
            (tip, planner.sway_m, WIDEST_SWAYS * planner.sway_m),
        ):
            apart = point - bottom
            rooms.append(np.minimum(point - low, high - point)[..., :2] + beyond_m)
            rooms.append(most_m - np.hypot(apart[..., 0], apart[..., 1]))
        if config.control.barrier != "off":
            rooms.append((safeties_m - margins.value_m + margins.lowest_m)[:, trusted])
        joints, (first, last) = outlook[..., Points.joints][..., : steps.shape[1]], config.crane.travel
        rooms.append(np.minimum(joints - first, last - joints) * config.crane.hoist_rate_mps / self._rate_limits)
        # The pull answers the step in speed, and no more for its lasting.
        tensions = self._tensions + (outlook[..., Points.tension] - self._tensions) / self._lasting
        least, most = allowed.tensions(config)
        rooms.append(np.minimum(tensions - least, most - tensions) * config.scale / 10)
        rooms.append(self._limits.further_room_m(outlook[..., Points.planned]))
        return np.concatenate([room.reshape(len(steps), -1) for room in rooms], axis=1)


def _shortest(rows: Array, least: Array) -> Array | None:
    """The shortest x with rows x ≥ least, if there is one: Lawson and Hanson's least-distance programming."""
    sizes = np.linalg.norm(rows, axis=1)
    near = least > -4 * sizes  # No two commands are further apart than this.
    system = (np.column_stack((rows, least))[near] / np.maximum(sizes[near, None], 1e-9)).T
    try:
        weights, distance = nnls(system, np.eye(len(system))[-1])
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    residual = system @ weights
    return residual[:-1] / (1 - residual[-1]) if distance > 1e-3 else None
