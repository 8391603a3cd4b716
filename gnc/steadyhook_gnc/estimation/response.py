"""How each drive answers its setpoints, learned from its encoder while the crane works.

The model is in `drive_model.py`. The fit minimises the error of a free run of it over the last few seconds, under a
prior that starts as the data sheet and takes in each stretch of data as it grows old.
"""

import math

import numpy as np
from scipy.linalg.lapack import dposv

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.estimation import drive_model
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.layout import Response
from steadyhook_gnc.native.library import load

# Times are those of the reference crane, and grow with the square root of the machine's scale.
WINDOW_S = 6.0  # Three swings.
MEMORY_S = 60.0  # A drive changes as it warms up, but no faster.
USUAL_DEAD_TIME_S = 0.04
LONGEST_DEAD_TIME_S = 0.25
RAMPS_S = (0.04, 1.5)  # From rest to full speed: the range that is searched. A quicker ramp hides behind any lag.
SHEET_ERROR = 0.25
LEAST_ERROR = 0.003  # Of the rate limit. No drive follows the model more closely, whatever its encoder says.
SPANS_PER_SAMPLE = 4  # A model's errors are alike over a few spans, which therefore count as one sample.
SETTLED_TRIES = 5
_FITTED = Response.fitted.stop
_RAMP, _LAG, _DEAD_TIME = Response.ramp.start, Response.lag.start, Response.dead_time.start


class ResponseFit:
    """One drive. `response` is laid out as `Response`."""

    def __init__(self, config: Config, axis: int) -> None:
        self._axis, self._limit = axis, Machine.of(config.crane).drives[axis].rate
        self._library = load(config)
        self._pace = pace = math.sqrt(config.scale)
        self._step_s = config.control.interval_s / 4
        self.response, self._spread = _prior(config, axis)
        self._sheet_lag_s = self.response.item(_LAG)
        self._sheet = (np.diag(self._spread**-2), self.response[Response.fitted] / self._spread**2)
        self._learned = (np.zeros((_FITTED, _FITTED)), np.zeros(_FITTED))  # Information, and that times the mean.
        self._low, self._high = np.zeros((2, Response.size))
        self._low[_LAG], self._low[Response.gain] = config.control.interval_s / 2.5, 0.3  # As the MPC can integrate.
        self._high[:] = 1
        self._high[_DEAD_TIME] = max(LONGEST_DEAD_TIME_S * pace, 2 * self.response[_DEAD_TIME])
        self._high[_RAMP], self._high[_LAG] = max(RAMPS_S[1] * pace, 2 * self.response[_RAMP]), 5 * self._sheet_lag_s
        self._high[Response.gain], self._high[Response.dead_band], self._high[Response.overlap] = 2, 0.3, 0.3
        self._low[Response.lopsided], self._high[Response.lopsided] = -0.5, 0.5
        self._nudges = np.eye(_FITTED + 1, Response.size, k=-1)
        self._nudges[:, Response.fitted] *= 0.02 * self._spread
        self._random = np.random.default_rng(axis)
        self._spans: list[float] = []  # The start, the end and the speed of each in turn.
        self._fitted_s = -math.inf
        self._fruitless = 0
        self.error = 0.0  # RMS by which the model misses the drive's speed, as a share of its rate limit.

    @property
    def history_s(self) -> float:
        """How far back the setpoints are needed."""
        return (WINDOW_S + 1) * self._pace

    @property
    def is_settled(self) -> bool:
        """The last few tries found nothing much better."""
        return self._fruitless >= SETTLED_TRIES

    def measure(self, start_s: float, end_s: float, speed: float) -> None:
        """The drive's mean speed over a span of time."""
        self._spans += (start_s, end_s, speed / self._limit)
        while self._spans[0] < end_s - WINDOW_S * self._pace:
            del self._spans[:3]

    def discard(self) -> None:
        """The recent measurements were of a fault, and say nothing of the healthy drive."""
        self._spans.clear()

    def improve(self, setpoints: Signal) -> None:
        """One Gauss-Newton step, and a few tries elsewhere, since a limit that the model never meets has no slope."""
        if len(self._spans) < 3 * 2 * SPANS_PER_SAMPLE or (end_s := self._spans[-2]) <= self._fitted_s:
            return
        spans, start_s = np.fromiter(self._spans, float, len(self._spans)).reshape(-1, 3), end_s - self.history_s
        elapsed_s, self._fitted_s = end_s - max(self._fitted_s, self._spans[0]), end_s
        spans[:, :2] -= start_s
        told = setpoints.means(start_s, self._step_s, math.ceil(self.history_s / self._step_s))
        told = told[:, self._axis] / self._limit

        errors = self._errors(self.response + self._nudges, told, spans)
        self.error = math.sqrt(errors[0] @ errors[0] / len(spans))
        variance = self.error**2 + LEAST_ERROR**2
        slopes = (errors[1:] - errors[0]) / (0.02 * self._spread[:, None])
        weighted = slopes / (SPANS_PER_SAMPLE * (variance + errors[0] ** 2 / 9))  # Outliers count for little.
        information, precision = weighted @ slopes.T, self._sheet[0] + self._learned[0]
        center = dposv(precision, self._sheet[1] + self._learned[1])[1]
        pull = weighted @ errors[0] + precision @ (self.response[Response.fitted] - center)
        tries = self._tries(-dposv(information + precision, pull)[1])

        misfits = np.log1p(self._errors(tries, told, spans) ** 2 / (9 * variance)).sum(axis=1) * 9 / SPANS_PER_SAMPLE
        away = tries[:, Response.fitted] - center
        costs = misfits + (away @ precision * away).sum(axis=1)
        best = np.where(np.isnan(costs), math.inf, costs).argmin()
        self.response = tries[best]
        surprised = abs(errors[0, -2 * SPANS_PER_SAMPLE :]).max() > 4 * math.sqrt(variance)
        self._fruitless = 0 if surprised or costs[0] - costs[best] > 2 else self._fruitless + 1

        news = information * elapsed_s / (2 * WINDOW_S * self._pace)
        kept = math.exp(-elapsed_s / (MEMORY_S * self._pace))
        matrix, vector = self._learned
        self._learned = (kept * matrix + news, kept * vector + news @ self.response[Response.fitted])

    def _tries(self, step: Array) -> Array:
        tries, random = self.response[None].repeat(6, axis=0), self._random.random(5)
        tries[1, Response.fitted] += step
        tries[2:4, Response.fitted] += step / 3
        tries[3, Response.dead_band] = 0.06 * random[0] ** 2
        # A lag can pass for a ramp, so it is varied with it.
        tries[4:, _RAMP] = self._pace * RAMPS_S[0] * (RAMPS_S[1] / RAMPS_S[0]) ** random[1:3]
        tries[4:, _LAG] += random[3:] * (self._sheet_lag_s - tries[4:, _LAG])
        return np.minimum(np.maximum(tries, self._low), self._high)

    def _errors(self, responses: Array, told: Array, spans: Array) -> Array:
        """For each response, its mean speed less the measured one over each span."""
        first, edges_s = responses[:, Response.gain.start] * told[0], spans[:, :2].ravel()
        covered, _ = drive_model.motion(self._library, responses, told, self._step_s, first, edges_s)
        return (covered[:, 1::2] - covered[:, ::2]) / (spans[:, 1] - spans[:, 0]) - spans[:, 2]


def _prior(config: Config, axis: int) -> tuple[Array, Array]:
    """What the configuration says, and the standard deviations of the fitted part."""
    crane, drive, pace = config.crane, Machine.of(config.crane).drives[axis], math.sqrt(config.scale)
    response, spread = np.zeros((2, Response.size))
    if crane.dead_time_s is None:
        response[_DEAD_TIME] = spread[_DEAD_TIME] = USUAL_DEAD_TIME_S * pace
    else:  # One figure stands for every drive.
        response[_DEAD_TIME] = crane.dead_time_s
        spread[_DEAD_TIME] = math.hypot(SHEET_ERROR * crane.dead_time_s, USUAL_DEAD_TIME_S * pace / 2)
    # The MPC keeps within the limit that it believes, and would never find a higher one: start from the highest likely.
    ramp_s = drive.rate / drive.acceleration
    response[_RAMP], spread[_RAMP] = (1 - SHEET_ERROR) * ramp_s, 2 * SHEET_ERROR * ramp_s or 0.3 * pace
    response[_LAG], spread[_LAG] = drive.lag_s, SHEET_ERROR * drive.lag_s
    response[Response.gain], spread[Response.gain] = crane.speed_gains[axis] if crane.speed_gains else 1, 0.1
    response[Response.dead_band], spread[Response.dead_band] = crane.dead_bands[axis] if crane.dead_bands else 0, 0.02
    spread[Response.lopsided], spread[Response.overlap] = 0.05, 0.02
    return response, spread[Response.fitted]
