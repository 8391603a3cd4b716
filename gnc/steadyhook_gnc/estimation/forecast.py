"""A forecast of deck motion that is learned online, and keeps a record of its own error."""

import math
from collections import deque

import numpy as np
from scipy.linalg.lapack import dposv

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine

CHANNELS = 6  # Specific force, then angular rate.
# Of the means that sum up the past, in horizons back.
EDGES = np.array((0, 1, 2, 3, 5, 7, 10, 14, 19, 25, 32, 40, 50, 60)) / 30
MEMORY_HORIZONS = 90  # Older motion fades from the fit with this time constant.
RECORD_HORIZONS = 3  # And older errors from the record.
# In lessons' worth of each feature's own variance. The second fades: a fit to a wave or two can extrapolate wildly.
RIDGE, EARLY_RIDGE = 0.02, 0.5
GROWTH = 2.5  # Of the recent motion: the most that is foreseen. A wave unlike those learned from can give anything.


class Forecast:
    """A ridge regression from the recent past of all six channels to each interval of their future.

    One wave moves a vessel in every way at once, so each channel says much of the others. It works on interval means,
    measured from a level, still deck.
    """

    def __init__(self, config: Config) -> None:
        control, sensors = config.control, config.sensors
        self._intervals = count = control.intervals
        self.ahead = count + count // 5  # Covers the horizon even when the IMU is as late as is allowed.
        self.behind = 2 * count
        edges = np.unique((EDGES * count).round())
        ages = np.arange(edges[-1])[::-1]
        self._pooling = ((ages >= edges[:-1, None]) & (ages < edges[1:, None])) / np.diff(edges)[:, None]
        self.lesson_rows = len(ages) + self.ahead
        noise = np.repeat((sensors.accelerometer_noise_mps2, math.radians(sensors.gyro_noise_degps)), 3) ** 2
        self._noise = np.append(np.tile(noise, len(self._pooling)), 1e-6)
        self._moments = np.zeros((len(self._noise), len(self._noise) + self.ahead * CHANNELS))
        self._weights = np.zeros((len(self._noise), self.ahead * CHANNELS))
        self._waiting: list[Array] = []
        self._lessons = 0
        self.is_fitted = False

        # An acceleration error over the time that the crane needs to answer, as a displacement at the end of it.
        reaction = count // 3
        self._drift_weights = np.full((reaction, CHANNELS), control.interval_s * Machine.of(config.crane).span_m / 2)
        self._drift_weights[:, :3] = control.interval_s**2 * (np.arange(reaction, 0, -1)[:, None] - 0.5)
        self._issued: deque[Array] = deque(maxlen=reaction)  # The drifts that the forecasts in hand foresaw.
        self._mean_square_m2, self._scored = 0.0, 0

    @property
    def has_record(self) -> bool:
        """It has learned from enough motion, and been scored for long enough, for `error_m` to mean something."""
        return self._scored >= self._intervals

    @property
    def error_m(self) -> float:
        """RMS drift of the payload that recent errors would cause in a third of a horizon."""
        return math.sqrt(self._mean_square_m2)

    def predict(self, history: Array, time_s: float = 0.0) -> Array:
        """The next `ahead` interval means, from those up to `time_s`. Both are intervals × channels."""
        channels = history.T.copy()  # NumPy is several times quicker along rows.
        middle, reach = channels.sum(axis=1) / len(history), GROWTH / 2 * (channels.max(axis=1) - channels.min(axis=1))
        future = (self._features(history) @ self._weights).reshape(self.ahead, CHANNELS)
        return np.minimum(np.maximum(future, middle - reach), middle + reach)

    def learn(self, history: Array) -> None:
        """Call once per interval with at least the last `lesson_rows` measured means."""
        self._waiting.append(np.append(self._features(history[: -self.ahead]), history[-self.ahead :]))
        self._lessons += 1
        if self._lessons >= self._intervals and len(self._waiting) >= self._intervals // 4:
            self._fit()
        if self.is_fitted:
            self._score(history)

    def interrupt(self) -> None:
        """Measurements were missed, so the forecasts in hand cannot be scored."""
        self._issued.clear()

    def _issue(self, history: Array) -> Array:
        """The forecast that is scored."""
        return Forecast.predict(self, history)

    def _features(self, history: Array) -> Array:
        return np.concatenate((self._pooling @ history[-self._pooling.shape[1] :], 1.0), axis=None)

    def _fit(self) -> None:
        rows, count, self._waiting = np.array(self._waiting), len(self._noise), []
        self._moments *= math.exp(-len(rows) / (MEMORY_HORIZONS * self._intervals))
        self._moments += rows[:, :count].T @ rows
        gram = self._moments[:, :count]
        variances = gram.diagonal() / gram.item(-1, -1) - (gram[-1] / gram.item(-1, -1)) ** 2
        share = RIDGE + EARLY_RIDGE * math.exp(-self._lessons / (3 * self._intervals))
        _, weights, failed = dposv(gram + np.diag(share * variances + self._noise), self._moments[:, count:])
        if not failed:
            self._weights, self.is_fitted = weights, True

    def _score(self, history: Array) -> None:
        reaction, weights = len(self._drift_weights), self._drift_weights
        if len(self._issued) == reaction:
            drifts = (weights * history[-reaction:]).sum(axis=0) - self._issued[0]
            self._scored += 1
            share = 1 / min(self._scored, RECORD_HORIZONS * self._intervals)
            self._mean_square_m2 += share * (float(drifts @ drifts) - self._mean_square_m2)
        self._issued.append((weights * self._issue(history)[:reaction]).sum(axis=0))


def oscillation(history: Array, ahead: int) -> Array:
    """A first guess from a fraction of a wave: each channel carries on as one fading sinusoid.

    A sinusoid obeys x[k+m] + x[k−m] = 2 cos(ωm) x[k], which gives ω. Its phase is fitted to the newest intervals.
    """
    stride, future = max(ahead // 12, 1), np.arange(1, ahead + 1)[:, None]
    if len(history) <= 3 * stride:
        return history[-1] * np.exp(-future / stride)  # Holding the present motion would make the loop diverge.
    middle, sides = history[stride:-stride], history[2 * stride :] + history[: -2 * stride]
    cosine = (middle * sides).sum(axis=0) / (2 * (middle**2).sum(axis=0) + 1e-12)
    omega = np.arccos(np.clip(cosine, 0.0, 0.99)) / stride
    phases = omega[:, None] * np.arange(1 - 2 * stride, 1)
    basis = np.stack((np.cos(phases), np.sin(phases)), axis=1)
    a, b = np.linalg.solve(basis @ basis.transpose(0, 2, 1), basis @ history[-2 * stride :].T[..., None])[..., 0].T
    return (a * np.cos(omega * future) + b * np.sin(omega * future)) * np.exp(-future / ahead)
