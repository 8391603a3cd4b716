"""The MPC's soft limits at each stage: the drives' travel, the free space, the user's limits and the barrier."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from steadyhook.arrays import Array, clipped
from steadyhook.config import Config
from steadyhook.config.control import Weights
from steadyhook.config.rating import Rating
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control import allowed
from steadyhook_gnc.control.margin import MarginEstimator, is_committed
from steadyhook_gnc.control.plan import Course
from steadyhook_gnc.control.spare import ANY_HEIGHT, easing
from steadyhook_gnc.estimation.plumb import turned
from steadyhook_gnc.guard.travel import Travel
from steadyhook_gnc.layout import Points

FIRMNESS = 300.0  # Of a limit over the reference, which presses through by a 300th of how far it is beyond.
HOISTING_WORTH = 0.3  # Enough to outbid the reference, and too little to buy height by flinging the load.
BOX, TENSION, CLEARANCE, HOISTING = slice(0, 3), 3, 4, 5
LEEWAY_SPANS = 0.07  # How far the tip may be from its best height, to share in the heave.
TIP_WORTH = 0.05  # The links have the planner's clearance besides, and a firmer limit would jerk the boom.
SINKING_SHARE = 0.4  # Of the fastest allowed touch. The far edge of a tilted box comes down twice as fast as its hook.
ONWARD_SHARE = 0.2  # Of the gentle speed: the slowest that any course goes through the throat.
LEAD_DAMPING = 0.25  # Of critical.
USERS_LIMITS = ("radius for limits.rated_load_kg", "off-lead", "side-lead")
LEAD_WORTH = 1.0  # For each metre of wire. The swing answers late, so a firmer limit would make the boom whip.
_EACH = np.eye(Points.planned.stop)


class StageLimits:
    """Each is linear in the `Points` of a stage and of the one before. `low` and `high` are intervals × limits."""

    def __init__(self, config: Config) -> None:
        crane, control, self._config, self._surface = config.crane, config.control, config, Surface.of(config)
        self._machine = machine = Machine.of(crane)
        self.far_m, self._leads_rad = 3 * (machine.span_m + crane.tether_max_m), allowed.leads_rad(config)
        self._times_s = control.interval_s * np.arange(control.intervals)
        self._regained_m = allowed.gentle_mps2(config) / 2 * self._times_s[:, None] ** 2
        self.easing: Array = np.zeros(len(machine.drives))  # Of a spare drive, as speeds.
        self._kept = 1 - control.barrier_gain if control.barrier == "robust" else 0.0
        self._moving = np.flatnonzero(np.less(*machine.travel))
        self._joints = slice(HOISTING + 1, HOISTING + 1 + len(self._moving))
        # The guard slows a drive near its ends. A plan that did not would drop the load, when the hoist alone slowed.
        closing_s = [Travel(config, axis).closing_s for axis in self._moving.tolist()]
        self._closing = np.reshape(closing_s, (-1, 1)) / control.interval_s
        self._rated_m = Rating.of(config).tip_m
        count = machine.has_spare + bool(config.receptacle.area_m)
        stated = zip(USERS_LIMITS, (self._rated_m[1], *self._leads_rad), strict=True)
        self._users = [name for name, limit in stated if math.isfinite(limit)]
        count += len(self._users)
        self._slopes = np.zeros((count, Points.planned.stop))  # Of the limits that only some cranes have.
        self._widest = np.empty((2, control.intervals, self._joints.stop + count))
        self._widest[0], self._widest[1] = -self.far_m, self.far_m
        self._widest[..., self._joints] = np.array(machine.travel)[:, None, self._moving]
        self._widest[..., TENSION] = np.array(allowed.tensions(config))[:, None]
        self._metres = np.ones(self._widest.shape[-1])  # What a unit of each limit counts as.
        self._metres[self._joints] = [config.scale if machine.drives[i].unit == "rad" else 1.0 for i in self._moving]
        self._metres[TENSION], self._metres[HOISTING] = 0.05 * config.scale, HOISTING_WORTH
        self.count = len(self._metres)
        self._firmness = FIRMNESS * max(control.weights.position, Weights().position / config.scale**2)

    def of(self, points: Array, out: Array | None = None) -> Array:
        """Stages × `Points.planned` × columns gives the limited values, one row for each interval and limit."""
        shape = (len(points) - 1, self.count, points.shape[-1])
        values = np.empty(shape) if out is None else out.reshape(shape)
        values[:, BOX], values[:, TENSION] = points[1:, Points.bottom], points[1:, Points.tension.start]
        joints = points[:, Points.joints.start + self._moving]
        values[:, self._joints] = joints[1:] + self._closing * (joints[1:] - joints[:-1])
        if len(self._slopes):
            np.matmul(self._slopes, points[1:], values[:, self._joints.stop :])
        for row, slopes, part in ((CLEARANCE, self._by_place, Points.bottom), (HOISTING, self._by_lift, Points.plumb)):
            barrier = (slopes[:, None] @ points[:, part])[:, 0]
            values[:, row] = barrier[1:] - self._kept * barrier[:-1]
        return values.reshape(-1, points.shape[-1])

    def set(
        self, belief: Belief, course: Course, points: Array, deck: Array, margin: MarginEstimator, keenness: float
    ) -> None:
        """About the path `points`. h(F(x, u)) − δ ≥ (1 − γ)(h(x) − e) is kept twice over.

        Any drive may keep the clearance. The whole of h, with the margin that grows along the horizon, is kept over the
        trusted stages by raising the load: that makes each plan carry its own abort. The boom could change the bottom's
        sideways speed so soon only by flinging it.
        """
        self.low, self.high = low, high = self._widest.copy()
        low[:, BOX], high[:, BOX] = course.low_m[1:], course.high_m[1:]
        low[:, 2] += belief.sag_m
        # A load that finds itself outside its box is brought back as gently as a course would move it.
        low[:, BOX] = np.minimum(low[:, BOX], points[0, Points.bottom] + self._regained_m)
        high[:, BOX] = np.maximum(high[:, BOX], points[0, Points.bottom] - self._regained_m)
        self._metres[:2] = 0.3 * math.sqrt(
            keenness
        )  # Firm sides that the swing outgrows would make the drives pump it.
        for row, (slopes, ends, worth) in enumerate(self._further(belief, course, deck), self._joints.stop):
            self._slopes[row - self._joints.stop], self._metres[row] = slopes, worth
            low[:, row], high[:, row] = (clipped(end, -self.far_m, self.far_m) for end in ends)
        self.gives = (1 / (math.sqrt(self._firmness) * self._metres))[None].repeat(len(low), axis=0).ravel()

        margins = margin.sample(belief, points, course)
        self._by_place, self._by_lift = margins.by_place, margins.by_lift
        if is_committed(self._surface, belief):
            if self._is_going_in(belief, course) and not self._surface.corner_m:  # A pipe that halted would rattle.
                sunk_m = ONWARD_SHARE * self._surface.gentle_mps * self._times_s - self._surface.blend_m / 2
                high[:, 2] = np.minimum(high[:, 2], self._level_m(belief) - sunk_m)
        elif self._config.control.barrier != "off":
            # The model would swing on where the tube holds the load, so the barrier ends there.
            stages = int(np.append(margins.in_tube[:-1], True).argmax())
            trusted, here = min(stages, margin.trusted - 1), self.of(points[:, Points.planned, None]).reshape(low.shape)
            for row, spare_m, count in (
                (CLEARANCE, margins.clearance_m, stages),
                (HOISTING, margins.lowest_m, trusted),
            ):
                low[:count, row] = (here[:, row] - spare_m[1:] + self._kept * spare_m[:-1])[:count]
            low[:trusted, 2] = np.maximum(low[:trusted, 2], margins.floor_m[1 : trusted + 1])
        np.maximum(high, low, out=high)

    def further_room_m(self, points: Array) -> Array:
        """To the limits that only some cranes have, for paths of `Points.planned` that begin at the second stage."""
        values, rows = points @ self._slopes.T, (slice(points.shape[-2]), slice(self._joints.stop, None))
        return np.minimum(values - self.low[rows], self.high[rows] - values) * self._metres[rows[1]]

    def binding(self, points: Array) -> str:
        """The user's limit that holds a path of `Points` back for long, in words, if any does."""
        if not self._users:
            return ""
        room_m = self.further_room_m(points[1:, Points.planned])[:, -len(self._users) :]
        counts = (room_m < self._surface.blend_m / 10).sum(axis=0)
        return self._users[counts.argmax()] if counts.max() > 0.2 * len(room_m) else ""

    def _further(self, belief: Belief, course: Course, deck: Array) -> Iterator[tuple[Array, tuple[Any, Any], float]]:
        """For each: its slopes by `Points.planned`, its two ends, and what a unit of it counts as."""
        tip_m, each, regained_m = belief.points[Points.rigid_tip], _EACH, self._regained_m[:, 0]
        outwards = self._machine.range.outwards(*tip_m[:2])
        ways = np.array(((outwards.real, outwards.imag), (-outwards.imag, outwards.real)))
        if self._machine.has_spare:  # Between these heights its links are clear.
            low_m, high_m = np.array(course.tip_m)[:, 1:] if course.tip_m else np.array(ANY_HEIGHT)
            self.easing, rise_m = easing(self._config, belief, (low_m.max(), high_m.min()))
            # Drives that are flat out would not heed the easing, and could wander to where they can do least.
            eased_m, leeway_m = (
                tip_m[2] + self.easing[-1] * np.maximum(self._times_s - self._times_s[-1] / 3, 0),
                LEEWAY_SPANS * self._machine.span_m,
            )
            low_m = np.maximum(low_m, np.minimum(tip_m[2] + rise_m - leeway_m, eased_m))
            high_m = np.minimum(high_m, np.maximum(tip_m[2] + rise_m + leeway_m, eased_m))
            ends_m = np.minimum(low_m, tip_m[2] + regained_m / 4), np.maximum(high_m, tip_m[2] - regained_m / 4)
            yield each[Points.rigid_tip][2], ends_m, TIP_WORTH
        if self._config.receptacle.area_m:
            # Once a box may be touching, its estimate is too poor to dive after, and on its way down it must not rise
            # again. Both are kept by the drives' own travel: a firm limit on the box would answer its bounce.
            slopes = each[Points.rigid_tip][2] - each[Points.joints][belief.library.drives - 1]
            deck_m = belief.target.path_m[-len(self._times_s) :, 2] - belief.target.position_m[2]
            level_m = slopes @ belief.points[Points.planned] + deck_m
            sunk_m = SINKING_SHARE * self._surface.contact_mps * (self._times_s + self._times_s[1])
            bounded = belief.touching and belief.rest_m is None
            most_m = level_m + self._surface.blend_m / 2 if bounded and self._is_going_in(belief, course) else math.inf
            yield slopes, (level_m - sunk_m if bounded else -math.inf, most_m), HOISTING_WORTH
        if math.isfinite(self._rated_m[1]):
            (least_m, most_m), radius_m = self._rated_m, ways[0] @ tip_m[:2]
            ends_m = np.minimum(least_m, radius_m + regained_m / 4), np.maximum(most_m, radius_m - regained_m / 4)
            yield ways[0] @ each[Points.rigid_tip][:2], ends_m, 1.0
        for way, lead_rad in zip(ways, self._leads_rad, strict=True):
            if math.isfinite(lead_rad):
                plumb_rad = -turned(belief.up, deck, self._config.control.interval_s)[:, :2] @ way
                swing, length_m = belief.swing, GRAVITY_MPS2 / belief.swing.radps**2
                drift_radps = way @ swing.drift_mps / length_m - (plumb_rad[1] - plumb_rad[0]) / self._times_s[1]
                swing_rad = math.hypot(way @ swing.offset_m / length_m - plumb_rad[0], drift_radps / swing.radps)
                # A swing that is already wider is damped, and not stopped dead.
                most_rad = np.maximum(lead_rad, swing_rad * np.exp(-LEAD_DAMPING * (2 + swing.radps * self._times_s)))
                ends_rad = plumb_rad[1:] - most_rad, plumb_rad[1:] + most_rad
                yield way @ each[Points.wire], ends_rad, LEAD_WORTH * belief.tether_m

    def _level_m(self, belief: Belief) -> Array:
        """The bottom's height at the end of each interval, if it stayed as high above the target as it is."""
        return belief.bottom_m.item(2) - belief.target.position_m.item(2) + belief.target.path_m[-len(self.high) :, 2]

    def _is_going_in(self, belief: Belief, course: Course) -> bool:
        return is_committed(self._surface, belief) and course.positions_m.item(-1, 2) < self._level_m(belief).item(-1)
