"""Where the tip must be for the pipe's bottom to stay on the receptacle's axis with nothing pushing it there.

In the tube the bottom cannot move, so feedback has nothing to work on. This is the feed-forward alone. With a the
horizontal specific force at the receptacle, and c and k the pipe's centre of mass and gyration, the pipe leans by θ:

    θ − θ̈ / p² = a / g,    p² = c g / (c (L − c) − k)

which is a / g smoothed over 1 / p into the past and the future. The wire then leans by (a + (L − c) θ̈) / g.

A pipe that is held at its foot has a frequency of its own, near p. Driven near that it would only rattle, so the
feed-forward fades out on a deck as quick.
"""

import math
from itertools import accumulate

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import Deck, Model

# The size of θ over that of a / g, which is 1 on a slow deck and about a half at the held pipe's own frequency.
QUICKEST, SLOW = 0.65, 0.78
MEMORY = 10.0  # Of those sizes, in times 1 / p.
ANSWERED = 0.5  # What a feed-forward can be counted on for.
_WINDOW = np.array((1, 2, 3, 2, 1)) / 9  # Takes the IMU's vibration out of the forecast.


class Lean:
    """Call it in every cycle: it remembers the past."""

    def __init__(self, config: Config) -> None:
        payload, self._config = config.payload, config
        arm_m = payload.center_of_mass_m
        self._below_m = payload.length_m - arm_m
        # A pipe whose weight is low in it has no such smoothing: it follows within an interval.
        inertia_m = max(self._below_m - payload.gyration_m2 / arm_m, GRAVITY_MPS2 * config.control.interval_s**2)
        self._rate = math.sqrt(GRAVITY_MPS2 / inertia_m)
        self._past: tuple[float, Array] | None = None  # When, and the smoothed slope up to then.
        self._variances = np.zeros(2)

    def update(self, belief: Belief, deck: Array) -> tuple[Array, Array]:
        """The tip's offsets from over the bottom, and the deck's acceleration that they leave unanswered.

        Each is along deck x and y, at each stage. `deck` is the forecast at the pipe's centre.
        """
        interval_s, rate, slopes = self._config.control.interval_s, self._rate, self._slopes(belief, deck)
        past_s, past = self._past or (belief.time_s, slopes[0])
        elapsed_s = max(belief.time_s - past_s, 0.0)
        past = past - math.expm1(-rate * elapsed_s) * (slopes[0] - past)
        self._past, kept = (belief.time_s, past), math.exp(-rate * interval_s)
        before, after = _smoothed(past, slopes[:-1], kept), _smoothed(slopes[-1], slopes[::-1], kept)[:0:-1]
        pipe = (before + after) / 2
        padded = np.pad(slopes, ((2, 2), (0, 0)), "reflect", reflect_type="odd")
        slopes = np.column_stack([np.convolve(column, _WINDOW, "valid") for column in padded.T])
        wire = slopes + self._below_m * rate**2 / GRAVITY_MPS2 * (pipe - slopes)
        variances = np.array((pipe.var(axis=0).sum(), slopes.var(axis=0).sum()))
        self._variances += (variances - self._variances) * -math.expm1(-elapsed_s * rate / MEMORY)
        slowness = math.sqrt(self._variances[0] / max(self._variances[1], 1e-12))
        share = min(max((slowness - QUICKEST) / (SLOW - QUICKEST), 0.0), 1.0)
        offsets_m = self._config.payload.length_m * pipe + belief.tether_m * wire
        return share * offsets_m, (1 - share * ANSWERED) * GRAVITY_MPS2 * slopes

    def _slopes(self, belief: Belief, deck: Array) -> Array:
        """a / g, at the pipe's centre."""
        force = deck[:, Deck.specific_force].copy()
        if belief.target.motion:
            force += np.gradient(belief.target.velocities_mps, self._config.control.interval_s, axis=0)
        return (force[:, :2] - belief.model[Model.wind]) / GRAVITY_MPS2


def _smoothed(start: Array, rows: Array, kept: float) -> Array:
    """`start`, then a first-order lag after each row. SciPy's filter takes most of a second to import."""
    columns = zip(start.tolist(), rows.T.tolist(), strict=True)
    lagged = [accumulate(column, lambda y, x: kept * y + (1 - kept) * x, initial=first) for first, column in columns]
    return np.column_stack([list(column) for column in lagged])
