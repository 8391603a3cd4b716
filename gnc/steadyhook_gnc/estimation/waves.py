"""Signals as sums of waves, fitted to a window of samples under a spectrum that is learned from many windows."""

import math

import numpy as np

from steadyhook.arrays import Array

SPAN_WINDOWS = 2.0  # The sum repeats after this many windows, which leaves room to look ahead.
FLOOR = 2e-5  # The least share of a signal's variance that each frequency keeps, so that a new one can be found.
USUAL_SHARE = 0.25  # Of the highest frequency. Until the spectrum is learned, little is expected above this.
DRIFT = 0.05  # The share that the two lowest keep, for what is left of the drift in our own integrated motion.
LEAK = 0.02  # The share of its neighbours' variance that each frequency is given.


class Waves:
    """Bayesian regression of each channel on sines and cosines, whose prior variances are its spectrum.

    The spectrum follows MacKay's rule: a wave's variance is the mean square of its fitted amplitude, over the mean
    share of that amplitude that the samples determined.
    """

    def __init__(self, window_s: float, highest_hz: float, spreads: Array, memory_fits: float) -> None:
        """`spreads` is each channel's standard deviation before anything is known."""
        count = math.ceil(highest_hz * SPAN_WINDOWS * window_s)
        self._frequencies = math.tau * (np.arange(count) + 0.5) / (SPAN_WINDOWS * window_s)
        shares = 1 / (1 + (self._frequencies / (USUAL_SHARE * math.tau * highest_hz)) ** 8)
        self._spectrum = spreads[:, None] ** 2 * shares / shares.sum()
        self._power, self._determined = self._spectrum / 4, np.full(self._spectrum.shape, 1 / 4)
        self._memory, self._lessons = memory_fits, 0
        self._origin_s, self._window_s, self._drifts = 0.0, window_s, DRIFT * np.tile(np.arange(count) < 2, 2)
        self._amplitudes = self._rate_amplitudes = np.zeros((len(spreads), 2 * count))
        self._covariance: Array = np.zeros((len(spreads), 2 * count, 2 * count))

    def fit(self, times_s: Array, values: Array, noise: Array, learn: bool) -> None:
        """`values` is samples × channels, and `noise` each channel's variance."""
        self._origin_s = float(times_s[-1])
        basis, prior = self._basis(times_s), np.concatenate((self._spectrum, self._spectrum), axis=1)
        prior += self._drifts * self._spectrum.sum(axis=1, keepdims=True)
        fading = np.exp((times_s - self._origin_s) / self._window_s)[:, None]  # A sea is not the same for long.
        basis, values = basis * fading, values * fading
        precision = basis.T @ basis / noise[:, None, None]
        precision.reshape(len(noise), -1)[:, :: prior.shape[1] + 1] += 1 / prior
        self._covariance = np.linalg.inv(precision)
        self._amplitudes = (self._covariance @ ((values / noise).T @ basis)[..., None])[..., 0]
        cosines, sines = (self._amplitudes.reshape(len(noise), 2, -1) * self._frequencies).swapaxes(0, 1)
        self._rate_amplitudes = np.concatenate((sines, -cosines), axis=1)
        if learn:
            self._learn(1 - self._covariance.diagonal(axis1=1, axis2=2) / prior, noise)

    def predict(self, times_s: Array) -> tuple[Array, Array]:
        """Values and their rates, times × channels."""
        basis = self._basis(times_s)
        return basis @ self._amplitudes.T, basis @ self._rate_amplitudes.T

    def variances(self, time_s: float) -> Array:
        """Of each channel's value, and in the second row of its rate."""
        phases = (time_s - self._origin_s) * self._frequencies
        cosines, sines = np.cos(phases), np.sin(phases)
        rows = np.array(((cosines, sines), (-self._frequencies * sines, self._frequencies * cosines))).reshape(2, -1)
        return (rows @ self._covariance * rows).sum(axis=2).T

    def _basis(self, times_s: Array) -> Array:
        """The frequencies are odd multiples of the first, so a running product saves nearly all the sines."""
        first = np.exp((times_s - self._origin_s) * (1j * self._frequencies.item(0)))
        turns = np.empty((len(first), len(self._frequencies)), complex)
        turns[:, 0], turns[:, 1:] = first, (first * first)[:, None]
        turns = turns.cumprod(axis=1)
        return np.concatenate((turns.real, turns.imag), axis=1)

    def _learn(self, determined: Array, noise: Array) -> None:
        self._lessons += 1
        share = 1 / min(1 + self._lessons / 3, self._memory)
        for mean, new in ((self._power, self._amplitudes**2), (self._determined, determined)):
            mean += share * (new.reshape(len(new), 2, -1).mean(axis=1) - mean)
        spectrum = self._power / np.maximum(self._determined, 1e-9)
        self._spectrum = spectrum + FLOOR * (spectrum.sum(axis=1) + noise)[:, None]
        self._spectrum[:, 1:] += LEAK * spectrum[:, :-1]
        self._spectrum[:, :-1] += LEAK * spectrum[:, 1:]
