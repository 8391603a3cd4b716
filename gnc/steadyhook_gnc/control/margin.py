"""The robust margin of the zero-order barrier condition, from sampled errors.

With F the model's flow over an interval T, and x̃ any state that the allowed errors lead to,

    δ = max(0, h(F_T(x)) − min over x̃ and τ ∈ [0, T] of h(F_τ(x̃)))      the paper's Definition 1
    e = max(0, h(x) − min over x̃ of h(x̃))                                  the uncertainty in h itself

and the MPC keeps h(F_T(x)) − δ ≥ (1 − γ)(h(x) − e). The errors allowed are the estimator's ellipsoid, widened along the
horizon by how wrong the plans have really proved. Samples only estimate those minima, so this is no proof.
`native/barrier.c` takes them. Once the bottom is surely inside the cone, no error can put it beyond the wall.
"""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief, Target, barrier_shape
from steadyhook_gnc.control import paper_bounds
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.control.prediction_errors import PredictionErrors
from steadyhook_gnc.layout import Margin, Outlook, Stage, State
from steadyhook_gnc.native.library import address

TRUSTED_SHARE = 0.7  # Of the horizon. A plan's tail is loose, since nothing follows it.
BOUNCE_CREST = 2.0  # The boom's bounce peaks at this many times its RMS.
BOUNCE_S = 0.04  # For the reference crane: 1 / ω of a soft boom, which turns that speed into a height.
REBOUND = 0.5  # Of the contact speed: how fast the wall may throw the payload back, before any camera sees it.
COMMITTED_DEPTH = 0.75  # Of the cone. From here the wall is little further off than the errors of a pose.


def is_committed(surface: Surface, belief: Belief) -> bool:
    """So near the throat, or a box so near the deck, that going on is safer than any abort. The barrier then lets go.

    The wall or the deck, which the model knows nothing of, may be touching the payload. Answering that would rattle it.
    """
    radius_m, height_m = belief.radius_and_height_m
    deep = height_m < 2 * surface.corner_m - COMMITTED_DEPTH * surface.cone_depth_m
    return deep and max(surface.tube_play_m, surface.corner_m) > 0 and radius_m < surface.lip_play_m


class MarginEstimator:
    """The paper's box is added to the errors when that is selected. Unless the barrier is robust, none is allowed."""

    def __init__(self, config: Config) -> None:
        self._config, control = config, config.control
        self._robust = control.barrier == "robust"
        self._box = np.zeros(State.size + 6)  # The entries of `Belief.covariance`, then the target's position.
        if control.uncertainty == "paper" and self._robust:
            self._box[: State.size], self._box[-3:] = paper_bounds.state_bounds(), paper_bounds.TARGET_M
        # A sample is the allowed error that reaches furthest in some direction of the bottom's position and velocity.
        random = np.random.default_rng(0).normal(size=(control.margin_samples, 6))
        self._directions = np.vstack((np.eye(6), -np.eye(6), random))[: None if self._robust else 0]
        self._directions[:, 3:] *= Surface.of(config).reaction_s
        self._shaped: tuple[Target, Array] | None = None
        self.trusted = round(TRUSTED_SHARE * control.intervals) + 1
        self._surface, self._bounce_s = Surface.of(config), BOUNCE_S * math.sqrt(config.scale)
        self._stage_times_s = control.interval_s * np.arange(control.intervals + 1)
        self.errors = PredictionErrors(config)
        self.rows: Array = np.zeros((control.intervals + 1, Margin.size))

    def aim(self, belief: Belief, parameters: Array) -> None:
        """Puts the target into rows of `Stage`."""
        target = belief.target
        if self._shaped is None or self._shaped[0] is not target or self._shaped[1] is not parameters:
            self._shaped, parameters[:, Stage.target] = (target, parameters), target.path_m
            parameters[:-1, Stage.next_target] = parameters[1:, Stage.target]
            parameters[:, Stage.target_velocity] = target.velocities_mps
            parameters[:, Stage.shape] = barrier_shape(self._config, target)

    def sample(self, belief: Belief, states: Array, parameters: Array) -> Array:
        """Rows of `Margin`, along a path of states with its rows of `Stage`."""
        widening = self._config.control.margin_sigmas**2 * self._robust
        covariance = widening * belief.relative_covariance
        variances = covariance.reshape(-1)[:: 6 + 1]
        if belief.target.motion:
            variances[3:] += widening * belief.target.motion.velocity_variances
        bounce_mps = BOUNCE_CREST * belief.bounce_mps * self._robust
        rebound_mps = REBOUND * self._surface.gentle_mps * self._robust * is_committed(self._surface, belief)
        unmodelled = (0, 0, bounce_mps * self._bounce_s, rebound_mps, rebound_mps, math.hypot(bounce_mps, rebound_mps))
        variances += [size * size for size in unmodelled]
        surprises = self.errors.allowance if self._robust else np.zeros((2, 6))
        self.rows = np.empty((len(states), Margin.size))
        errors = (address(covariance, 6 * 6), address(self._box, State.size + 6), address(surprises, 2 * 6))
        sampled = (self.errors.lead, len(self._directions), address(self._directions, 6 * len(self._directions)))
        belief.library.c.margins(*_path(states, parameters), *errors, *sampled, address(self.rows, self.rows.size))
        return self.rows

    def plan(
        self, belief: Belief, states: Array, parameters: Array, commands: Array, *flags: bool, saturated: str
    ) -> Plan:
        """What a path of states comes to. It is kept, to be scored when its time comes. `flags`: solved, and safe."""
        rows, (solved, safe) = np.empty((len(states), Outlook.size)), flags
        belief.library.c.outlook(*_path(states, parameters), address(rows, rows.size))
        times_s = belief.time_s + self._stage_times_s
        self.errors.note(belief, times_s, rows[:, Outlook.motion] if solved else None)
        return Plan(
            times_s,
            commands,
            rows[:, Outlook.points],
            rows[:, Outlook.offset],
            rows[:, Outlook.closing],
            rows[:, Outlook.barrier.start],
            self.rows[:, Margin.value.start] - self.rows[:, Margin.lowest.start],
            solved,
            safe,
            saturated,
            self.errors.rms,
            min(self.rows[1 : self.trusted, Margin.lowest.start].tolist()),
        )


def _path(states: Array, parameters: Array) -> tuple[int, int, int]:
    """As the compiled code takes a path: the number of stages, its rows of `State` and its rows of `Stage`."""
    if not (stages := len(states)):
        raise ValueError("a path needs at least one stage")
    return stages, address(states, stages * State.size), address(parameters, stages * Stage.size)
