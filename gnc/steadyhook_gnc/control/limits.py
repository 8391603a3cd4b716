"""The MPC's soft limits at each stage: the drives' travel, the box of free space, the wire's pull and the barrier."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.control import Weights
from steadyhook.machine import Machine
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import MarginEstimator, is_committed
from steadyhook_gnc.control.plan import GENTLE_MPS2, Course
from steadyhook_gnc.layout import Points

LEAST_TENSION = 0.3  # In weights.
FIRMNESS = 300.0  # Of a limit over the reference, which presses through by a 300th of how far it is beyond.
HOISTING_WORTH = 0.3  # Enough to outbid the reference, and too little to buy height by flinging the load.
BOX, TENSION, CLEARANCE, HOISTING, JOINTS = slice(0, 3), 3, 4, 5, slice(6, None)


class StageLimits:
    """Each is linear in the `Points` of a stage and of the one before. `low` and `high` are intervals × limits."""

    def __init__(self, config: Config) -> None:
        crane, control, self._config, self._surface = config.crane, config.control, config, Surface.of(config)
        self._drives, self.far_m = len(crane.rate_limits), 3 * (Machine.of(crane).span_m + crane.tether_max_m)
        self._regained_m = GENTLE_MPS2 / 2 * (control.interval_s * np.arange(control.intervals)[:, None]) ** 2
        self._kept = 1 - control.barrier_gain if control.barrier == "robust" else 0.0
        self._widest = np.empty((2, control.intervals, JOINTS.start + self._drives))
        self._widest[0], self._widest[1] = -self.far_m, self.far_m
        self._widest[..., JOINTS] = np.array(crane.travel)[:, None]
        self.most_tension = 1 + 0.6 * (config.limits.tension_ratio - 1)
        self._widest[..., TENSION] = ((LEAST_TENSION,), (self.most_tension,))
        self._metres = np.ones(self._widest.shape[-1])  # What a unit of each limit counts as.
        self._metres[JOINTS][:-1], self._metres[TENSION], self._metres[HOISTING] = (
            config.scale,
            0.05 * config.scale,
            HOISTING_WORTH,
        )
        self._firmness = FIRMNESS * max(control.weights.position, Weights().position / config.scale**2)

    def of(self, points: Array) -> Array:
        """Stages × `Points.planned` × columns gives the limited values, one row for each interval and limit."""
        values = np.empty((len(points) - 1, len(self._metres), points.shape[-1]))
        values[:, BOX], values[:, TENSION] = points[1:, Points.bottom], points[1:, Points.tension.start]
        values[:, JOINTS] = points[1:, Points.joints][:, : self._drives]
        for row, slopes, part in ((CLEARANCE, self._by_place, Points.bottom), (HOISTING, self._by_lift, Points.plumb)):
            barrier = (slopes[:, None] @ points[:, part])[:, 0]
            values[:, row] = barrier[1:] - self._kept * barrier[:-1]
        return values.reshape(-1, points.shape[-1])

    def set(self, belief: Belief, course: Course, points: Array, margin: MarginEstimator, keenness: float) -> None:
        """About the path `points`. h(F(x, u)) − δ ≥ (1 − γ)(h(x) − e) is kept twice over.

        Any drive may keep the clearance. The whole of h, with the margin that grows along the horizon, is kept over the
        trusted stages by raising the load: that makes each plan carry its own abort. The boom could change the bottom's
        sideways speed so soon only by flinging it.
        """
        self.low, self.high = low, high = self._widest.copy()
        low[:, BOX], high[:, BOX] = course.low_m[1:], course.high_m[1:]
        low[:, 2] += belief.sag_m
        # A load that finds itself outside its box is brought back as gently as a course would move it.
        low[:, BOX] = np.minimum(low[:, BOX], belief.bottom_m + self._regained_m)
        high[:, BOX] = np.maximum(high[:, BOX], belief.bottom_m - self._regained_m)
        metres = self._metres.copy()
        metres[:2] = 0.3 * math.sqrt(keenness)  # Firm sides that the swing outgrows would make the drives pump it.
        self.gives = np.tile(1 / (math.sqrt(self._firmness) * metres), len(low))

        margins = margin.sample(belief, points, course)
        self._by_place, self._by_lift = margins.by_place, margins.by_lift
        if is_committed(self._surface, belief):
            self._keep_down(belief, course)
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

    def _keep_down(self, belief: Belief, course: Course) -> None:
        """On its way into the tube the load must not rise again, as it would when the boom outruns the hoist."""
        here_m = belief.bottom_m.item(2) - belief.target.position_m.item(2) + belief.target.path_m[-len(self.high) :, 2]
        if course.positions_m.item(-1, 2) < here_m.item(-1):
            self.high[:, 2] = np.minimum(self.high[:, 2], here_m + self._surface.blend_m / 2)
