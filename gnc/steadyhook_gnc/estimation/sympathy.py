"""The part of another vessel's motion that goes with ours, since the same waves move both."""

import math
from collections import deque

import numpy as np
from numpy.polynomial.legendre import legvander

from steadyhook.arrays import Array
from steadyhook_gnc.estimation.own_motion import WAYS

DEGREE = 18  # A window is summed up by a polynomial, which holds the waves and little of the camera's noise.
RIDGES = np.append(np.logspace(-5, 0, 6), math.inf)  # As shares of the mean power of our ways.
UNSEEN_WINDOWS = 0.6  # A fit is scored this much later, when most of the window is new to it.
MEMORY_WINDOWS, RECORD_WINDOWS = 16.0, 3.0
CHOOSINESS = 6.0  # A fit whose record is worse by a ratio r gets this power of r less of a say.


class Sympathy:
    """A regression of each of its coordinates on our own motion, which the IMU measures sooner and far better than a
    camera sees theirs. It assumes nothing of either hull.

    In a long-crested sea that explains nearly all, and in a confused one a bold fit only adds error. So fits from the
    boldest to none are kept, and each counts by how well it has explained windows that it had not yet seen.
    """

    def __init__(self, channels: int, window_lessons: float) -> None:
        self._window_lessons = window_lessons
        self._products = np.zeros((WAYS, WAYS + channels))
        self._fits: deque[Array] = deque(maxlen=round(UNSEEN_WINDOWS * window_lessons))  # Ridges × ways × channels.
        self._records = np.zeros((len(RIDGES), channels))
        self.ratios: Array = np.zeros((WAYS, channels))

    def learn(self, times_s: Array, ways: Array, theirs: Array) -> None:
        """From a window of sightings, and our ways at their times."""
        places = 2 * (times_s - times_s.min()) / np.ptp(times_s) - 1
        # Without its mean and its slope, which are mostly the drifts of the integrals and of the cameras.
        shapes = np.linalg.qr(legvander(places, DEGREE))[0][:, 2:]
        amounts = shapes.T @ np.hstack((ways, theirs)) / math.sqrt(len(places))
        if len(self._fits) == self._fits.maxlen:
            self._records *= 1 - 1 / (RECORD_WINDOWS * self._window_lessons)
            self._records += np.square(amounts[:, WAYS:] - amounts[:, :WAYS] @ self._fits[0]).sum(axis=1) + 1e-18
        self._products *= 1 - 1 / (MEMORY_WINDOWS * self._window_lessons)
        self._products += amounts[:, :WAYS].T @ amounts
        powers, modes = np.linalg.eigh(self._products[:, :WAYS])
        ridged = powers + RIDGES[:, None] * (powers.mean() + 1e-18)
        self._fits.append(fits := modes @ (modes.T @ self._products[:, WAYS:] / ridged[..., None]))
        if self._records.all():
            says = (self._records.min(axis=0) / self._records) ** CHOOSINESS
            self.ratios = (fits * (says / says.sum(axis=0))[:, None]).sum(axis=0)
