"""A forecast of deck motion that is learned online, and keeps a record of its own error."""

import ctypes
import math
from collections import deque

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.estimation.coupling import Coupling
from steadyhook_gnc.native.library import address, load

CHANNELS = 6  # Specific force, then angular rate.
MEMORY_HORIZONS = 90  # Older motion fades from the fit with this time constant.
RECORD_HORIZONS = 3  # And older errors from the record.
YOUNG_HORIZONS = 5  # After these one lesson changes the fit little, so it is solved half as often.
RIDGE = 1e-5  # Relative to the signal's energy over one horizon.
EARLY_RIDGE = 0.05  # Fades over the first horizons: a fit to less than a few waves can extrapolate wildly.


class _Regression(ctypes.Structure):
    """`regression_t` in `native/regression.c`."""

    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("edges", "moments", "weights")),
        *((name, ctypes.c_int) for name in ("features", "ahead")),
    )


class Forecast:
    """For each channel, a ridge regression from the last two horizons of motion to each interval of the next one.

    It works on interval means, measured from a level, still deck. A sea looks the same with time reversed, so each
    stretch of history teaches twice. `Coupling` then corrects each channel from the others.
    """

    def __init__(self, config: Config) -> None:
        control = config.control
        self._intervals = count = control.intervals
        self.ahead = count + count // 5  # Covers the horizon even when the IMU is as late as is allowed.
        self.behind = 2 * count
        self._c = load(config).c
        self._edges = _pooling(self.behind)
        features = len(self._edges)
        self._moments = np.zeros((CHANNELS, features, features + self.ahead))
        self._weights = np.zeros((CHANNELS, features, self.ahead))
        self._identity = np.eye(features)
        sums = (address(array, array.size) for array in (self._moments, self._weights))
        self._regression = _Regression(self._edges.ctypes.data, *sums, features, self.ahead)
        self._pointer = ctypes.addressof(self._regression)
        self._fading = 1 - 1 / (MEMORY_HORIZONS * count)
        sensors = config.sensors
        self._noise = np.repeat((sensors.accelerometer_noise_mps2, np.radians(sensors.gyro_noise_degps)), 3) ** 2
        self._lessons = 0
        self._coupling = Coupling(count, self.ahead, self._noise, self._fading)

        # An acceleration error over the time that the crane needs to answer, as a displacement at the end of it.
        reaction = count // 3
        self._drift_weights = np.full((reaction, CHANNELS), control.interval_s * Machine.of(config.crane).span_m / 2)
        self._drift_weights[:, :3] = control.interval_s**2 * (np.arange(reaction, 0, -1)[:, None] - 0.5)
        self._issued: deque[tuple[Array, Array, Array]] = deque(maxlen=reaction)  # Drifts: see `_score`.
        self._predicted: tuple[Array, Array, Array] | None = None  # The last history, and its `_parts`.
        self._mean_square_m2 = 0.0
        self._scored = 0

    @property
    def has_record(self) -> bool:
        """It has learned from enough motion, and been scored for long enough, for `error_m` to mean something."""
        return self._scored >= self._intervals

    @property
    def error_m(self) -> float:
        """RMS drift of the payload that recent errors would cause in a third of a horizon."""
        return math.sqrt(self._mean_square_m2)

    @property
    def is_fitted(self) -> bool:
        return self._lessons >= self._intervals // 2 + CHANNELS

    def predict(self, history: Array, time_s: float = 0.0) -> Array:
        """The next `ahead` interval means, from the last `behind` up to `time_s`. Both are intervals × channels."""
        alone, correction = self._alone(history), self._coupling.correction(history)
        self._predicted = (history, alone, correction)
        return alone + self._coupling.trust * correction

    def learn(self, history: Array) -> None:
        """Call once per interval with the last `behind + ahead` measured means."""
        given, history = history, _last(history, self.behind + self.ahead)
        self._c.regression_learn(self._pointer, address(history, history.size), self._fading)
        self._lessons += 1
        due = self._lessons % (CHANNELS if self._lessons < YOUNG_HORIZONS * self._intervals else 2 * CHANNELS) == 0
        if self._lessons == self._intervals // 2 or (due and self._lessons > self._intervals // 2):
            for channel in range(CHANNELS):
                self._fit(channel)
        if self._lessons >= self._intervals:
            past = history[: self.behind]
            self._coupling.learn(past, history[self.behind :] - self._alone(past))
            if due:
                self._coupling.fit()
            self._score(given)

    def interrupt(self) -> None:
        """Measurements were missed, so the forecasts in hand cannot be scored."""
        self._issued.clear()

    def _parts(self, history: Array) -> tuple[Array, Array]:
        """What is scored: each channel's own forecast, and its correction from the others."""
        if self._predicted and self._predicted[0] is history:
            return self._predicted[1:]
        return self._alone(history), self._coupling.correction(history)

    def _alone(self, history: Array) -> Array:
        past, future = _last(history, self.behind), np.empty((self.ahead, CHANNELS))
        self._c.regression_predict(self._pointer, address(past, past.size), address(future, future.size))
        return future

    def _fit(self, channel: int) -> None:
        features = len(self._identity)
        gram, cross = self._moments[channel, :, :features], self._moments[channel, :, features:]
        energy = gram.item(-2, -2) / gram.item(-1, -1)
        share = RIDGE + EARLY_RIDGE * math.exp(-self._lessons / self._intervals)
        ridge = self._intervals * (share * energy + self._noise.item(channel))
        _, weights, failed = dposv(gram + ridge * self._identity, cross)
        if not failed:
            self._weights[channel] = weights

    def _score(self, history: Array) -> None:
        reaction, weights = len(self._drift_weights), self._drift_weights
        motions = np.array((history[-reaction:], *(part[:reaction] for part in self._parts(history))))
        measured, *issued = (weights * motions).sum(axis=1)
        if len(self._issued) == reaction:
            alone, correction, trust = self._issued[0]
            errors = measured - alone
            drifts = errors - trust * correction
            self._scored += 1
            share = 1 / min(self._scored, RECORD_HORIZONS * self._intervals)
            self._mean_square_m2 += share * (float(drifts @ drifts) - self._mean_square_m2)
            self._coupling.score(correction, errors, share / 2)
        self._issued.append((issued[0], issued[1], self._coupling.trust))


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


def _last(history: Array, intervals: int) -> Array:
    """As the compiled code needs them. Raises ValueError if there are too few."""
    return np.ascontiguousarray(history[-intervals:], float).reshape(intervals, CHANNELS)


def _pooling(length: int) -> NDArray[np.intc]:
    """Edges of the means that sum up the past: the last fifth interval by interval, the rest in threes."""
    single = length // 5
    return np.array([*range((length - single) % 3, length - single, 3), *range(length - single, length + 1)], np.intc)
