"""How wrong the plans have proved, and the allowance for it: adaptive conformal prediction.

Each plan's bottom is compared with the estimate when its time comes, one interval on and again about as far on as an
abort takes. Whatever the cause of a miss, be it the forecast, the drives, the boom or the wind, it is in that error.
Each guarded quantity's allowance is its errors' recent RMS times a multiplier q of its own, which follows

    q ← q + η (1 if this error was outside the allowance, else 0, less α)

Summing this shows that in the long run at most a share α of the errors is outside, whatever their distribution. That
needs q to have no upper bound. It is kept from falling below 1, which only lowers that share.
"""

import math
from collections import deque
from statistics import NormalDist

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief

# For the reference crane.
LEAD_S = 0.3  # About the time that it takes to get out of the cone.
MEMORY_S = 2.5  # A swing or a wave, and a little more.
MISSES = (0.01, 0.1)  # α, for one interval on and for the lead. By then the plan has been corrected nine times.
STEP = 0.1  # η


class _Lead:
    """Errors are of the horizontal position, the height, the horizontal velocity and the rising speed."""

    def __init__(self, stages: int, misses: float, memory_cycles: float) -> None:
        self.stages, self._misses, self._memory_cycles = stages, misses, memory_cycles
        self.promises: deque[tuple[float, list[float]]] = deque()
        self.squares = [0.0, 0.0, 0.0, 0.0]  # Per axis.
        self.multipliers = [math.sqrt(-2 * math.log(misses)), NormalDist().inv_cdf(1 - misses / 2)] * 2  # If Gaussian.
        self._count = 0

    def score(self, promised: list[float], motion: list[float]) -> None:
        x, y, z, u, v, w = (
            min(abs(a - b), 1e3) if math.isfinite(a - b) else 1e3 for a, b in zip(promised, motion, strict=True)
        )
        squares = ((x * x + y * y) / 2, z * z, (u * u + v * v) / 2, w * w)
        if self._count > self._memory_cycles / 4:
            self.multipliers = [
                max(q + STEP * ((axes * square > q * q * mean > 0) - self._misses), 1.0)
                for q, axes, square, mean in zip(self.multipliers, (2, 1, 2, 1), squares, self.squares, strict=True)
            ]
        self._count += 1
        share = 1 / min(self._count, self._memory_cycles)
        self.squares = [mean + share * (square - mean) for mean, square in zip(self.squares, squares, strict=True)]


class PredictionErrors:
    def __init__(self, config: Config) -> None:
        control, pace = config.control, math.sqrt(config.scale)
        self.lead = min(max(round(LEAD_S * pace / control.interval_s), 2), control.intervals)
        self._half_cycle_s, memory_cycles = 0.5 / control.rate_hz, MEMORY_S * pace * control.rate_hz / 2
        self._leads = [_Lead(*each, memory_cycles) for each in zip((1, self.lead), MISSES, strict=True)]

    @property
    def rms(self) -> tuple[float, float]:
        """Of the horizontal position and velocity at the lead, as lengths in the plane."""
        squares = self._leads[1].squares
        return math.sqrt(2 * squares[0]), math.sqrt(2 * squares[2])

    @property
    def allowance(self) -> Array:
        """2 × 6: for the bottom's position and velocity, one interval on and at the lead.

        The height's is always that of one interval. Later on it departs from the plan by the controller's own choice.
        """
        (p, z, v, w), (later_p, _, later_v, _) = (np.sqrt(lead.squares) * lead.multipliers for lead in self._leads)
        return np.array(((p, p, z, v, v, w), (later_p, later_p, z, later_v, later_v, w)))

    def note(self, belief: Belief, times_s: Array, motions: Array | None) -> None:
        """`motions` is the planned position and velocity against the lip at each stage, or None for no plan."""
        for lead in self._leads:
            promises = lead.promises
            while promises and promises[0][0] <= belief.time_s + self._half_cycle_s:
                due_s, promised = promises.popleft()
                # The cone's own push is no error of prediction: it only keeps the payload in.
                if motions is not None and due_s > belief.time_s - self._half_cycle_s and not belief.touching:
                    lead.score(promised, motions[0].tolist())
            if motions is not None:
                promises.append((times_s.item(lead.stages), motions[lead.stages].tolist()))
