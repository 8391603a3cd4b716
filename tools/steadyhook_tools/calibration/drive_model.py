"""A drive's answer to its setpoints, over many windows of a log and for many trials at once.

The equations are GNC's. At their simplest, lag q̈(t) + q̇(t) = gain u(t − dead time).
A `Form` adds to that. Speeds are shares of the rate limit.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook_gnc import layout
from steadyhook_gnc.estimation import drive_model
from steadyhook_gnc.native.library import Library
from steadyhook_tools.calibration.signals import Series, Stretch

STEPS_PER_LAG = 128  # A pulse saturates the drive for the whole of the step in which it ends, so that must be short.
LEAD_LAGS = 4  # The model starts this long before a window, to forget how it was started.


class Trial:
    """Where each parameter is."""

    log_lag = 0
    dead_time = 1
    gain = 2
    subtracted = 3  # From every setpoint's size.
    log_ramp = 4  # Of the time from rest to the rate limit.
    log_inner_lag = 5  # Of the acceleration behind what the speed loop asks for.


class Form(NamedTuple):
    """Makers build the same effects in different ways. A form ignores the parameters that it has no use for."""

    limit: Literal["none", "loop", "setpoint"] = "none"  # Whose acceleration is limited.
    second_order: bool = False
    subtracts: bool = False
    threshold: float = 0.0  # Smaller setpoints count as zero.
    lopsided: float = 0.0  # A cylinder is faster by this share one way, and slower by as much the other.

    def responses(self, trials: Array) -> Array:
        """As rows of GNC's `Response`."""
        fields, rows = layout.Response, np.zeros((len(trials), layout.Response.size))
        lag_s, ramp_s, inner_s = np.exp(trials[:, (Trial.log_lag, Trial.log_ramp, Trial.log_inner_lag)].T)
        for field, values in (
            (fields.dead_time, trials[:, Trial.dead_time]),
            (fields.lag, lag_s),
            (fields.gain, trials[:, Trial.gain]),
            (fields.dead_band, self.threshold * (not self.subtracts)),
            (fields.ramp, ramp_s * (self.limit != "none")),
            (fields.lopsided, self.lopsided),
            (fields.overlap, trials[:, Trial.subtracted] * self.subtracts),
            (fields.ramps_setpoint, self.limit == "setpoint"),
            (fields.inner_lag, inner_s * self.second_order),
        ):
            rows[:, field.start] = values
        return rows


class Response:
    """Its channels are the position and, if there are `rates`, the speed. No dead time is longer than `late_s`."""

    def __init__(
        self,
        library: Library,
        setpoints: Series,
        positions: Series,
        rates: Series | None,
        windows: Sequence[Stretch],
        lag_s: float,
        late_s: float,
    ) -> None:
        self._library, self._positions, self._lag_s, self._step_s = library, positions, lag_s, lag_s / STEPS_PER_LAG
        held = np.append(0.0, np.cumsum(setpoints.values[:-1, 0] * np.diff(setpoints.times_s)))
        seen = [positions.between(*window) for window in windows]
        self._runs = []  # For each window: the model's start, each step's mean setpoint, and the samples' times.
        for (start_s, end_s), part in zip(windows, seen, strict=True):
            edges_s = np.arange(start_s - late_s - LEAD_LAGS * lag_s, end_s + late_s, self._step_s)
            told = np.diff(np.interp(edges_s, setpoints.times_s, held)) / self._step_s
            self._runs.append((edges_s[0], told, part.times_s - edges_s[0]))
        self._starts = np.cumsum([len(part) for part in seen])[:-1]
        self.measured = np.concatenate([part.values for part in seen])
        if rates is not None:
            self.measured = np.hstack((self.measured, rates.at(np.concatenate([part.times_s for part in seen]))))

    def misses(self, form: Form, trials: Array) -> Array:
        """Measured less predicted, indexed [trial, sample, channel]. Each window's position has its own zero."""
        misses = self.measured - np.concatenate(self._motions(form, trials), axis=1)[..., : self.measured.shape[1]]
        for window in self.by_window(misses):
            window[..., 0] -= window[..., 0].mean(axis=1, keepdims=True)
        return misses

    def hardest(self, form: Form, trial: Array) -> float:
        """The greatest acceleration in the windows."""
        now, later = (
            np.concatenate(self._motions(form, trial[None], after_s), axis=1) for after_s in (0, self._step_s)
        )
        return float(np.abs(later - now)[..., 1].max()) / self._step_s

    def by_window(self, misses: Array) -> list[Array]:
        return np.split(misses, self._starts, axis=1)

    def _motions(self, form: Form, trials: Array, after_s: float = 0.0) -> list[Array]:
        responses, span_s = form.responses(trials), self._lag_s / 2
        starts_s = np.array([start_s for start_s, _, _ in self._runs])[:, None] + trials[:, Trial.dead_time]
        before, after = (self._positions.at(starts_s.ravel() + side * span_s / 2)[:, 0] for side in (-1, 1))
        firsts = (after - before).reshape(starts_s.shape) / span_s
        return [
            np.stack(drive_model.motion(self._library, responses, told, self._step_s, first, times_s + after_s), -1)
            for (_, told, times_s), first in zip(self._runs, firsts, strict=True)
        ]
