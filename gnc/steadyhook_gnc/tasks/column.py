"""The course in the column of air over a landing area, where the barrier keeps the box off the deck and no map does."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.tasks.helm import UP, Helm

# For the reference crane, along x, y and z. It is the speed that decides a touchdown, so the course soon takes on a new
# estimate of that, and closes a gap in place only slowly. A loaded boom bounces at 10 to 20 rad/s.
MATCHING_RADPS, CLOSING_RADPS = np.array((2.4, 2.4, 20.0)), np.array((1.4, 1.4, 2.5))
JOINING_S = 2.0  # The first gap is the whole of the deck's motion, so the blending starts slowly.
SPEED_LAG_S = 0.15


class Column:
    """Each sighting revises the forecast of the deck by a little. Followed at once, those steps would set the box
    bouncing on the boom and the wire. So the course starts where the last one led, with the same speed and
    acceleration, and blends into the new forecast.
    """

    def __init__(self, helm: Helm, belief: Belief) -> None:
        self._helm, self._time_s = helm, belief.time_s
        position_m, velocity_mps = helm.reference_at(belief.time_s)
        self._motion = np.array((position_m, velocity_mps, np.zeros(3), np.zeros(3)))  # Up to the jerk.
        self._height_m, self._rising_mps = position_m.item(2) - belief.target.position_m.item(2), 0.0
        self._began_s, self._times_s = belief.time_s, helm.stage_times_s[:, None]

    def steer(self, belief: Belief, goal_m: float, up_mps: float, down_mps: float, least_mps: float = 0.0) -> Guidance:
        """Follow the deck, at a height that makes for `goal_m`. With `least_mps` it sinks on through the goal."""
        helm, target, interval_s = self._helm, belief.target, self._helm.config.control.interval_s
        elapsed_s, self._time_s = max(belief.time_s - self._time_s, 0.0), belief.time_s
        if least_mps:  # Held up by the barrier, the course waits within reach.
            lowest_m = belief.bottom_m.item(2) - target.position_m.item(2) - helm.surface.corner_m
            self._height_m = max(self._height_m, lowest_m)
        heights = self._heights(elapsed_s, goal_m, up_mps, down_mps, least_mps)
        wanted = np.array((target.path_m + UP * heights[:, :1], target.velocities_mps + UP * heights[:, 1:]))
        accelerations = np.gradient(wanted[1], interval_s, axis=0)
        x, v, a, j = self._motion
        joined, t = min((belief.time_s - self._began_s) / (JOINING_S * helm.pace), 1.0), elapsed_s
        p, q = (radps.min() * (radps / radps.min()) ** joined / helm.pace for radps in (MATCHING_RADPS, CLOSING_RADPS))
        gap = x + t * (v + t / 2 * (a + t / 3 * j)) - wanted[0, 0]
        gap_rate, gap_acceleration = v + t * (a + t / 2 * j) - wanted[1, 0], a + t * j - accelerations[0]
        # The gap fades as (c₀ + c₁ t) exp(−p t) + c₂ exp(−q t), which keeps all three continuous.
        c2 = (gap_acceleration + 2 * p * gap_rate + p**2 * gap) / (p - q) ** 2
        c0, c1 = gap - c2, gap_rate + p * (gap - c2) + q * c2
        rows, fast, slow = [], np.exp(-p * self._times_s), np.exp(-q * self._times_s)
        for base in (*wanted, accelerations, (accelerations[2] - accelerations[1]) / interval_s):
            rows.append(base + (c0 + c1 * self._times_s) * fast + c2 * slow)
            c0, c1, c2 = c1 - p * c0, -p * c1, -q * c2
        self._motion = np.array([row[0] for row in rows])
        far_m = np.full(rows[0].shape, 3 * Machine.of(helm.config.crane).span_m)
        return helm.adopt(belief, Guidance(rows[0], rows[1], -far_m, far_m, rows[0][[0, -1]], False, ""))

    def _heights(self, elapsed_s: float, goal_m: float, up_mps: float, down_mps: float, least_mps: float) -> Array:
        """Heights above the deck and their rates, at each stage."""
        lag_s = SPEED_LAG_S * self._helm.pace

        def after(height_m: float, rising_mps: float, step_s: float) -> tuple[float, float]:
            wanted_mps = min(max((goal_m - height_m) / (3 * lag_s), -down_mps), -least_mps if least_mps else up_mps)
            following_mps = wanted_mps + (rising_mps - wanted_mps) * math.exp(-step_s / lag_s)
            return height_m + step_s * (rising_mps + following_mps) / 2, following_mps

        rows = [after(self._height_m, self._rising_mps, elapsed_s)]
        self._height_m, self._rising_mps = rows[0]
        for _ in self._times_s[1:]:
            rows.append(after(*rows[-1], self._helm.config.control.interval_s))
        return np.array(rows)
