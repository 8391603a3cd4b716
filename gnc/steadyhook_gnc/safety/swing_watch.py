"""Takes the crane from the controller when the swing grows under it, and gives it back on trial.

A controller that holds a point against a wave which it did not foresee pushes in the wrong phase, and feeds the swing.
So damping, which needs no forecast, comes first. In a steady sea the controller then does better, and keeps the crane.

It looks only at where the payload is, so it does not depend on the MPC, its plans or the forecast being right.
"""

import math
from enum import Enum

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook_gnc.belief import Belief

# Distances from the reference, in lengths of the payload.
STEADY = 0.2  # Within this, the job goes on.
LIVELY = 0.35  # Several times what a working controller leaves in a heavy sea.
WILD = 1.2  # About what damping alone leaves in one, so short of this the controller is the better choice.
SUNK = 0.55  # Below the reference: less than a trial leaves over whatever is in reach.
OUTSIDE = 0.05  # Of its box: less than the box's own allowance for tilt.
TRUSTED_MISFIT = 2.0  # An estimate that fits the camera worse than this cannot say that the swing has died down.
GROWTH = 1.4  # A swing that the controller inherits may grow this much by the sea alone.
WIDEST_SWING_RAD = math.radians(50)  # By its energy. Beyond it the wire may go slack, which the MPC cannot foresee.
# For the reference crane, whose swing takes 2 s.
RESTS_S = (3.0, 12.0)  # The first rest, and the longest. Each failed trial doubles it.
STEADY_S = 2.0
INHERITED_S = 4.0  # Over which the controller is expected to take out a swing.


class Verdict(Enum):
    WORKING = "working"
    ON_TRIAL = "on trial"  # The controller holds the payload high up, where it can hit nothing.
    RESTING = "resting"  # The recovery has the crane.


class SwingWatch:
    def __init__(self, config: Config) -> None:
        self._pace, self._length_m = math.sqrt(config.scale), config.payload.length_m
        self._load = Job.of(config).words.load
        self.reset()

    def reset(self) -> None:
        self.verdict = Verdict.WORKING
        self.finding = ""  # What was last seen to be wrong, in words.
        self._rested_s = self._unsteady_s = self._seen_s = -math.inf
        self._rest_s = 0.0
        self._has_rested = False  # The swing has been damped since it was last steady, so that would be nothing new.
        self._outside_m = math.inf  # How far outside its box the controller found the payload, and has left it since.
        self._widest_rad = 0.0  # The recent swing, fading likewise.
        self._inherited = 0.0  # The swing that the controller did not cause. It fades.

    def while_idle(self, time_s: float) -> None:
        """Nothing is compensating. A swing that was wild a moment ago is still so when the crane is enabled again."""
        if self.verdict is not Verdict.RESTING or time_s - self._seen_s > RESTS_S[0] * self._pace:
            self.reset()

    def while_damped(self, belief: Belief, center_m: Array, may_try: bool) -> None:
        """The recovery has the crane, for this watch or for another reason."""
        time_s, error = belief.time_s, math.dist(belief.bottom_m[:2], center_m[:2]) / self._length_m
        self._fade(time_s)
        self._inherited, self._unsteady_s = max(self._inherited, self._coming(belief, error, np.zeros(3))), time_s
        self._widest_rad, self._has_rested = max(self._widest_rad, belief.swing.angle_rad), True
        may_try &= self._widest_rad < WIDEST_SWING_RAD and belief.misfit < TRUSTED_MISFIT
        if self.verdict is not Verdict.RESTING and (error > 2 * LIVELY or self._widest_rad > WIDEST_SWING_RAD):
            self._rest(time_s, self._swinging(error))
        elif self.verdict is Verdict.RESTING and time_s - self._rested_s > self._rest_s and may_try:
            self.verdict = Verdict.ON_TRIAL

    def while_controlled(
        self, belief: Belief, reference_m: Array, reference_mps: Array, box_m: tuple[Array, Array] | None
    ) -> None:
        time_s, bottom, working = belief.time_s, belief.bottom_m.tolist(), self.verdict is Verdict.WORKING
        self._fade(time_s)
        error, allowed = math.dist(bottom[:2], reference_m[:2]) / self._length_m, GROWTH * self._inherited
        coming = self._coming(belief, error, reference_mps)
        outside_m = 0.0 if box_m is None else _beyond_m(bottom, *box_m)
        self._outside_m = max(min(self._outside_m, outside_m), 0.0)
        if error > STEADY:
            self._unsteady_s = time_s
        if error > max(WILD, allowed):
            self._rest(time_s, self._swinging(error))
        elif not self._has_rested and coming > max(LIVELY, min(allowed, 2 * LIVELY)):
            self._rest(time_s, self._swinging(coming))
        elif (swing_rad := belief.swing.angle_rad) > WIDEST_SWING_RAD:
            self._rest(time_s, f"the {self._load} has swung by {math.degrees(swing_rad):.0f}°")
        elif reference_m.item(2) - belief.hanging_m.item(2) > SUNK * self._length_m:
            self._rest(time_s, f"the hoist cannot keep the {self._load} up")
        elif working and error > max(LIVELY, min(allowed, 2 * LIVELY)):
            self.verdict, self.finding = Verdict.ON_TRIAL, self._swinging(error)
        elif working and outside_m > self._outside_m + OUTSIDE * self._length_m:
            self.verdict, self.finding = Verdict.ON_TRIAL, f"the {self._load} has swung out of the free space"
            self._unsteady_s = time_s
        elif time_s - self._unsteady_s > STEADY_S * self._pace:
            self.verdict, self._has_rested = Verdict.WORKING, False

    def _coming(self, belief: Belief, error: float, reference_mps: Array) -> float:
        """The error, with what its speed will add within a quarter of a swing."""
        drift_mps = math.dist(belief.bottom_velocity_mps[:2], reference_mps[:2])
        return math.hypot(error, drift_mps / belief.swing.radps / self._length_m)

    def _rest(self, time_s: float, finding: str) -> None:
        first_s, longest_s = (self._pace * each for each in RESTS_S)
        again = time_s - self._rested_s < self._rest_s + longest_s
        self._rest_s = min(2 * self._rest_s, longest_s) if again else first_s
        self.verdict, self.finding, self._rested_s = Verdict.RESTING, finding, time_s

    def _swinging(self, error: float) -> str:
        return f"the {self._load} has swung by {error * self._length_m:.2f} m"

    def _fade(self, time_s: float) -> None:
        elapsed_s, self._seen_s = max(time_s - self._seen_s, 0.0), time_s
        kept = math.exp(-elapsed_s / (INHERITED_S * self._pace))
        self._inherited, self._widest_rad = kept * self._inherited, kept * self._widest_rad


def _beyond_m(point: list[float], low_m: Array, high_m: Array) -> float:
    (x, y, z), (x0, y0, z0), (x1, y1, _) = point, low_m.tolist(), high_m.tolist()
    return max(x0 - x, x - x1, y0 - y, y - y1, z0 - z)
