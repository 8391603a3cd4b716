"""The robust margin of the zero-order barrier condition, from sampled errors.

With F the model's flow over an interval T, and x̃ any state that the allowed errors lead to,

    δ = max(0, h(F_T(x)) − min over x̃ and τ ∈ [0, T] of h(F_τ(x̃)))      the paper's Definition 1
    e = max(0, h(x) − min over x̃ of h(x̃))                                  the uncertainty in h itself

and the MPC keeps h(F_T(x)) − δ ≥ (1 − γ)(h(x) − e). The errors allowed are the estimator's ellipsoid, widened along the
horizon by how wrong the plans have really proved. Samples only estimate those minima, so this is no proof.
Once the bottom is surely inside the cone, no error can put it beyond the wall.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.safety_function import GENTLE_SHARE, Surface
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.control import paper_bounds
from steadyhook_gnc.control.plan import Course, Plan, saturated_drive
from steadyhook_gnc.control.prediction_errors import PredictionErrors
from steadyhook_gnc.layout import Points, Shape

TRUSTED_SHARE = 0.7  # Of the horizon. A plan's tail is loose, since nothing follows it.
REBOUND = 0.5  # Of the contact speed: how fast the wall may throw the payload back, before any camera sees it.
COMMITTED_DEPTH = 0.75  # Of the cone. From here the wall is little further off than the errors of a pose.
SLOWEST = 0.35  # Of the gentle speed. To linger at the throat is the greater risk.
AMPLE = 0.8  # Far off, if the errors down the gradients leave this share of h, no other could bring the limit near.
CLEARANCE, SPEED = 0, 1  # The two parts of the safety function. It is the lesser.


class Margins(NamedTuple):
    """At each stage of a path."""

    value_m: Array  # h.
    lowest_m: Array  # What the allowed errors can make of it.
    by_lift: Array  # What that gains from each metre of height, and from each m/s of rising. Never a loss.
    floor_m: Array  # The bottom's height, deck frame, at which the lowest clearance is 0.
    clearance_m: Array  # The lowest clearance, by the errors of one interval alone.
    by_place: Array  # The clearance's gradient.
    in_tube: NDArray[np.bool_]


def is_committed(surface: Surface, belief: Belief) -> bool:
    """At the throat, or with a box that may be touching the deck, going on is safer than any abort. So h lets go.

    The wall or the deck, which the model knows nothing of, may be touching the payload. Answering that would rattle it.
    """
    radius_m, height_m = belief.radius_and_height_m
    if surface.corner_m:
        return belief.touching and radius_m < surface.lip_play_m
    return (
        height_m < -COMMITTED_DEPTH * surface.cone_depth_m and surface.tube_play_m > 0 and radius_m < surface.lip_play_m
    )


class MarginEstimator:
    """The paper's box is added to the errors when that is selected. Unless the barrier is robust, none is allowed."""

    def __init__(self, config: Config) -> None:
        self._config, control, self._surface = config, config.control, Surface.of(config)
        self._robust = control.barrier == "robust"
        self._kept = (1 - control.barrier_gain) * self._robust
        # A sample is the allowed error that reaches furthest in some direction of the bottom's position and velocity.
        random = np.random.default_rng(0).normal(size=(control.margin_samples, 6))
        self._directions = np.vstack((np.eye(6), -np.eye(6), random))
        self._directions[:, 3:] *= self._surface.reaction_s
        self.trusted = round(TRUSTED_SHARE * control.intervals) + 1
        self.errors = PredictionErrors(config)
        stages = np.arange(control.intervals + 1)
        self._stage_times_s = control.interval_s * stages
        # Each stage is taken twice: with the errors of one interval, and with as much of the later ones as it has.
        self._twice = np.tile(stages, 2)
        self._later = np.append(0 * stages, np.clip((stages - 1) / (self.errors.lead - 1), 0, 1))[:, None]
        self._shape = np.array((0, 0, 1, *self._surface))

    def safety(self, belief: Belief, motions: Array) -> Array:
        """Both parts of h, for the bottom's positions and velocities against the lip."""
        return belief.library.safety[self._config.control.surface](motions, self._shape)

    def sample(self, belief: Belief, points: Array, course: Course) -> Margins:
        """Along rows of `Points`."""
        surface, axis, motions, count = self._surface, belief.target.axis, belief.target.relative(points), len(points)
        # What is meant to be over the receptacle must stay above it: dodging round its outside is no way out.
        if np.hypot(*(course.positions_m[0] - belief.target.position_m)[:2]) < surface.outer_m / 2:
            self._shape[Shape.surface] = surface._replace(outer_m=1e3 * surface.outer_m)
        else:
            self._shape[Shape.surface] = surface
        self._shape[Shape.axis] = axis
        here = self.safety(belief, motions)
        slopes = belief.library.safety_gradient[self._config.control.surface](motions, self._shape).reshape(-1, 2, 6)

        soon, later = self.errors.allowance * self._robust
        surprises = soon + self._later * np.maximum(later - soon, 0)
        twice = self._twice
        lowest, worst = self._lowest(belief, motions[twice], here[twice], slopes[twice], surprises[:, None] ** 2)
        clearance_m, lowest, worst = lowest[:count, CLEARANCE], lowest[count:], worst[count:]

        # Inside the unsafe set the surface may be upright, but the way out is still over the rim.
        nudges = np.zeros((3, *worst.shape))
        to_clear_m = (surface.rim_m + 2 * surface.blend_m - worst[:, CLEARANCE, 2]) * (lowest[:, CLEARANCE] < 0)
        nudges[1, :, :, 2], nudges[2, :, :, 5] = surface.blend_m, surface.gentle_mps / 10
        nudges[1, :, CLEARANCE, 2] = np.maximum(to_clear_m, surface.blend_m)
        nudged = self.safety(belief, worst + nudges).diagonal(axis1=2, axis2=3)
        gains = np.maximum(nudged[1:] - nudged[0], 0) / nudges[1:].sum(axis=-1)
        gap_m = lowest[:, SPEED] - lowest[:, CLEARANCE]
        share = (1 + gap_m / np.hypot(gap_m, surface.blend_m)) / 2  # Blended, so that the limit never jumps.
        by_lift = (share * gains[..., CLEARANCE] + (1 - share) * gains[..., SPEED]).T
        floor_m = points[:, Points.bottom][:, 2] - lowest[:, CLEARANCE] / np.maximum(gains[0, :, CLEARANCE], 0.05)

        radii_m, heights_m = belief.target.split(motions[:, :3])
        in_tube = (heights_m < -surface.cone_depth_m - surface.blend_m) & (radii_m < 0.7 * surface.mouth_m)
        self.margins = Margins(
            here.min(axis=1),
            lowest.min(axis=1),
            by_lift,
            floor_m,
            clearance_m,
            slopes[:, CLEARANCE, :3],
            in_tube & (surface.tube_play_m > 0),
        )
        self._first_errors_m = here[:2, CLEARANCE] - clearance_m[:2]
        return self.margins

    def _throat_mps(self, belief: Belief) -> float:
        """With no gate: the fastest that a pipe may sink at the throat, where the cone or its seam may meet it at any
        moment, and the wall may throw it back."""
        if self._config.control.barrier == "off" or self._config.control.wait_for_margin:
            return math.inf
        surface, closing_mps = self._surface, belief.bottom_velocity_mps - belief.target.velocities_mps[0]
        variances = belief.relative_covariance.diagonal()[3:] * self._config.control.margin_sigmas**2
        across_mps, _, down_mps = self._robust * np.sqrt(variances + self.errors.allowance[1, 3:] ** 2)
        across_mps = math.hypot(across_mps, self._robust * REBOUND * surface.gentle_mps)
        (sideways, upwards), sideways_mps = surface.slant, math.hypot(*closing_mps[:2]) + across_mps
        most_mps = min(surface.gentle_mps, (surface.gentle_mps - sideways * sideways_mps) / max(upwards, 1e-3))
        return max(most_mps - down_mps, SLOWEST * surface.gentle_mps)

    def plan(self, belief: Belief, points: Array, commands: Array, solved: bool) -> Plan:
        """What a path of `Points` comes to. It is kept, to be scored when its time comes."""
        motions, margins, times_s = belief.target.relative(points), self.margins, belief.time_s + self._stage_times_s
        parts = self.safety(belief, motions)
        self.errors.note(belief, times_s, motions if solved else None)
        now_m, next_m = (parts[:2, CLEARANCE] - self._first_errors_m).tolist()
        let_go = self._config.control.barrier == "off" or margins.in_tube[0] or is_committed(self._surface, belief)
        return Plan(
            times_s,
            commands,
            points,
            motions[:, :3],
            motions[:, 3:],
            parts.min(axis=1),
            margins.value_m - margins.lowest_m,
            solved,
            bool(let_go or next_m - self._kept * now_m >= -self._surface.blend_m / 4),
            saturated_drive(self._config, commands, belief.drives or DriveLimits.configured(self._config)),
            self.errors.rms,
            float(margins.lowest_m[1 : self.trusted].min()),
            self._throat_mps(belief),
        )

    def _lowest(
        self, belief: Belief, motions: Array, here: Array, slopes: Array, variances: Array
    ) -> tuple[Array, Array]:
        """For each motion, the least of each part of h over the allowed errors, and the motions that give them."""
        if not self._robust:
            return here, np.stack((motions, motions), axis=1)
        covariance = self._covariance(belief)
        motions = motions - self._beyond_corner(belief)
        worst = motions[:, None] + self._furthest(belief, -slopes, covariance, variances)
        lowest = np.minimum(self.safety(belief, worst).diagonal(axis1=1, axis2=2), here)
        value_m = here.min(axis=1)
        near = np.flatnonzero((lowest.min(axis=1) < AMPLE * value_m) | (value_m < 2 * self._surface.mouth_m))
        if near.size:
            samples = motions[near, None] + self._furthest(belief, self._directions, covariance, variances[near])
            samples = np.concatenate((motions[near, None], worst[near], samples), axis=1)
            values, rows = self.safety(belief, samples), np.arange(near.size)[:, None]
            least = values.argmin(axis=1)
            lowest[near], worst[near] = values[rows, least, (CLEARANCE, SPEED)], samples[rows, least]
            rises_m = (samples[..., :3] @ belief.target.axis).max(axis=1)
            lowest[near, CLEARANCE] = np.maximum(lowest[near, CLEARANCE], self._at_wall(belief, motions[near], rises_m))
        return np.minimum(lowest, here), worst

    def _beyond_corner(self, belief: Belief) -> Array:
        """How much lower and faster a box's corner is than the safety function allows for."""
        surface, axis = self._surface, belief.target.axis * (self._surface.corner_m > 0)
        spare_mps = GENTLE_SHARE * surface.contact_mps - surface.gentle_mps
        return np.append(
            max(belief.corner_m - surface.corner_m, 0) * axis, max(belief.corner_mps - spare_mps, 0) * axis
        )

    def _covariance(self, belief: Belief) -> Array:
        """Of the bottom's motion against the lip, widened to the ellipsoid that is allowed."""
        covariance = belief.relative_covariance.copy()
        variances = covariance.reshape(-1)[:: 6 + 1]
        if belief.target.motion:
            variances[3:] += belief.target.motion.velocity_variances
        covariance *= self._config.control.margin_sigmas**2
        variances[3:] += (REBOUND * self._surface.gentle_mps * is_committed(self._surface, belief)) ** 2
        return covariance

    def _furthest(self, belief: Belief, directions: Array, covariance: Array, variances: Array) -> Array:
        """The shifts of the bottom's motion by the allowed errors that reach furthest in these directions."""
        shifts = directions @ covariance + variances * directions
        shifts /= np.sqrt(np.maximum(np.einsum("...i,...i", directions, shifts), 1e-18))[..., None]
        if self._config.control.uncertainty == "paper":
            bounds = paper_bounds.state_bounds(Machine.of(self._config.crane))
            edges = np.hstack((belief.motion_jacobian * bounds, np.eye(6, 3) * paper_bounds.TARGET_M))
            shifts += np.sign(directions @ edges) @ edges.T
        return shifts

    def _at_wall(self, belief: Belief, motions: Array, highest_m: Array) -> Array:
        """The least clearance that the cone's wall leaves a bottom that is surely inside it. −∞ for any other."""
        surface, (radii_m, heights_m) = self._surface, belief.target.split(motions[:, :3])
        inside = (highest_m < 0) & (radii_m < surface.lip_play_m) & (surface.cone_depth_m > 0)
        if not inside.any():
            return np.full(len(motions), -np.inf)
        walls, upright = np.zeros((2, len(motions), 6)), np.append((0, 0, 1), self._shape[Shape.surface])
        walls[..., 2] = highest_m, 2 * heights_m - highest_m
        walls[..., 0] = surface.wall_m(walls[..., 2])
        clearances_m = belief.library.safety[self._config.control.surface](walls, upright)[..., CLEARANCE]
        return np.where(inside, clearances_m.min(axis=0), -np.inf)
