"""Each drive's lag, dead time, gain, dead band and acceleration limit, from its setpoints and its encoder.

Several forms of drive are fitted, and the simplest that explains the log is kept.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.topics import TOPICS
from steadyhook_gnc.native.library import load
from steadyhook_tools.calibration.drive_model import LEAD_LAGS, Form, Response, Trial
from steadyhook_tools.calibration.findings import TOO_LITTLE, Finding, Findings
from steadyhook_tools.calibration.regression import MIN_WINDOWS, OUTLIER, PROBE, Prior, sigmas_at
from steadyhook_tools.calibration.signals import Series, Signals, Stretch, cut, stretches_between

WINDOW_LAGS = 12  # A window's length, in configured lags.
MIN_WINDOW_SAMPLES = 10
MAX_WINDOWS = 60
MAX_DEAD_TIME_S = 0.2  # On a machine of the reference's size.
STILL = 0.002  # A smaller change of setpoint, as a share of the rate limit, is no motion.
THRESHOLDS = np.array((0, 2, 6, 10, 14, 18, 22.5, 28, 36, 45, 57, 70, 85)) / 1000  # Between the routine's creeps.
BY_CHANCE, BY_MISMATCH = 25.0, 0.02  # What a richer form gains for no good reason: in χ², and as a share of it.
GRAZING = 0.75  # Of the hardest acceleration that a drive with no limit would show.
LOPSIDED = np.linspace(-0.3, 0.3, 61)
AT_LIMIT = 1e-3
USEFUL_LAG = 0.05  # The largest standard deviation worth reporting, as a share of the lag.
USEFUL_GAIN = 0.02
USEFUL_DEAD_BAND = 0.005
USEFUL_ACCELERATION = 0.1  # As a share of it.
POOR_FIT = 3.0  # Residual over configured noise.


class _Candidate(NamedTuple):
    cost: float
    form: Form
    values: Array

    def beats(self, simpler: "_Candidate") -> bool:
        return simpler.cost > self.cost * (1 + BY_MISMATCH) + BY_CHANCE


def identify_drive(signals: Signals, config: Config, axis: int) -> tuple[Findings, list[str]]:
    drive = Machine.of(config.crane).drives[axis]
    name, lag_s, limit, turns = drive.name, drive.lag_s, drive.rate, drive.unit == "rad"
    parts = (f"{name}_drive.{part}" for part in ("dead_time_s", "gain", "dead_band"))
    keys = (f"crane.{name}_lag_s", *parts, f"crane.{name}_accel_{'degps2' if turns else 'mps2'}")
    if drive.low == drive.high:
        return dict.fromkeys(keys, Finding.unknown(f"the {name} is locked")), []
    windows = _windows(signals, config, axis)
    if len(windows) < MIN_WINDOWS:
        return dict.fromkeys(keys, Finding.unknown(f"{TOO_LITTLE}: the {name} was seldom or never asked to move")), []
    setpoints = Series(signals.setpoints.times_s, signals.setpoints.values[:, axis, None])
    asked, positions, rates = (
        Series(series.times_s, series.values / limit)
        for series in (setpoints, signals.positions[axis], signals.rates[axis])
    )
    reported = rates if len(rates) > 0.9 * len(positions) else None
    response = Response(load(config), asked, positions, reported, windows, lag_s, _longest_dead_time_s(config))
    noise = _configured_noise(config, axis)[: response.measured.shape[1]] / limit
    search = _Search(response, _prior(config, lag_s), noise)
    best = search.simplest_that_fits()
    values, prior = best.values, search.prior
    if np.any(np.minimum(values - prior.low, prior.high - values)[: Trial.gain + 1] < AT_LIMIT):
        why = f"the {name} does not follow its setpoints as a speed loop does"
        return dict.fromkeys(keys, Finding.unknown(why)), []
    strays = response.misses(best.form, values[None])[0].std(axis=0)
    spread = np.maximum(strays, search.noise)
    sigmas = sigmas_at(lambda trials: response.by_window(response.misses(best.form, trials) / spread), values, prior)
    lack = f"the {name} changed speed too little"
    lag_s = math.exp(values[Trial.log_lag])
    band = (values[Trial.subtracted], sigmas[Trial.subtracted]) if best.form.subtracts else search.threshold(best)
    shown = math.degrees(limit) if turns else limit
    acceleration = shown / math.exp(values[Trial.log_ramp])
    findings = (
        Finding.of(lag_s, lag_s * sigmas[Trial.log_lag], USEFUL_LAG * lag_s, lack),
        Finding.of(values[Trial.dead_time], sigmas[Trial.dead_time], USEFUL_LAG * lag_s, lack),
        Finding.of(values[Trial.gain], sigmas[Trial.gain], USEFUL_GAIN, lack),
        Finding.of(band[0], band[1], USEFUL_DEAD_BAND, f"the {name} was not asked to creep"),
        Finding.of(acceleration, acceleration * sigmas[Trial.log_ramp], USEFUL_ACCELERATION * acceleration, lack)
        if best.form.limit != "none"
        else Finding.unknown(f"the {name} met no limit up to {shown * response.hardest(best.form, values):.3g}"),
    )
    notes = []
    if share := best.form.lopsided:
        notes.append(f"The {name} is {abs(share):.0%} faster than its gain one way, and as much slower the other.")
    if (excess := np.max(strays / noise)) > POOR_FIT:
        notes.append(f"The {name} strays from the best model of it by {excess:.0f} times its configured noise.")
    return dict(zip(keys, findings, strict=True)), notes


class _Search:
    """Plain least squares, nearly: a robust fit would take the few samples that show a limit for outliers."""

    def __init__(self, response: Response, prior: Prior, configured_noise: Array) -> None:
        self._response, self.prior = response, prior
        starts = np.tile(prior.mean, (9, 1))
        starts[:, Trial.dead_time] = np.linspace(0, 4 * prior.sigma[Trial.dead_time], len(starts), endpoint=False)
        misses = response.misses(Form("loop"), starts)
        roughness = 1.4826 * np.median(np.abs(np.diff(misses[0], 2, axis=0)), axis=0) / math.sqrt(6)
        self.noise: Array = np.maximum(roughness, configured_noise / 2)
        self._start = starts[self._costs(misses).argmin()]

    def simplest_that_fits(self) -> _Candidate:
        even = self._simplest(Form(subtracts=True), self._start)
        uneven = self._lopsided(even)
        if not uneven.beats(even):
            return even
        return self._lopsided(self._simplest(Form(subtracts=True, lopsided=uneven.form.lopsided), even.values))

    def threshold(self, fitted: _Candidate) -> tuple[float, float]:
        """The middle of the thresholds that explain the log as well as any, and its standard deviation."""
        costs = self._threshold_costs(fitted)
        alike = np.flatnonzero(costs <= costs.min() + BY_CHANCE)
        edges = np.concatenate(((0.0,), (THRESHOLDS[1:] + THRESHOLDS[:-1]) / 2, (1.0,)))
        low, high = edges[alike[0]], edges[alike[-1] + 1]
        return (low + high) / 2, (high - low) / math.sqrt(12)

    def _lopsided(self, fitted: _Candidate) -> _Candidate:
        forms = [fitted.form._replace(lopsided=share) for share in LOPSIDED]
        return self._fit(forms[self._form_costs(forms, fitted.values).argmin()], fitted.values)

    def _simplest(self, form: Form, start: Array) -> _Candidate:
        best = self._with_dead_band(self._with_limit(form, start))
        misses = self._response.misses(best.form, best.values[None])[0] / self.noise
        if np.sum(misses[1:] * misses[:-1]) > BY_MISMATCH * best.cost + BY_CHANCE:  # More than white noise is left.
            start = best.values.copy()
            start[Trial.dead_time] -= math.exp(start[Trial.log_inner_lag]) / 2
            richer = self._with_dead_band(self._with_limit(best.form._replace(second_order=True), start))
            best = richer if richer.beats(best) else best
        if best.form.limit == "none":
            return best
        unlimited = self._fit(best.form._replace(limit="none"), best.values)
        return best if best.beats(unlimited) else unlimited

    def _with_limit(self, form: Form, start: Array) -> _Candidate:
        start = start.copy()
        start[Trial.log_ramp] = self.prior.mean[Trial.log_ramp]
        unlimited = self._fit(form._replace(limit="none"), start)
        # From far below, the search can overshoot a high limit to where none is met. So it starts from just below too.
        grazing = unlimited.values.copy()
        grazing[Trial.log_ramp] = -math.log(GRAZING * self._response.hardest(unlimited.form, grazing) + 1e-9)
        tries: tuple[tuple[Literal["loop", "setpoint"], Array], ...]
        tries = (("loop", start), ("setpoint", start), ("loop", grazing))
        limited = min((self._fit(form._replace(limit=way), first) for way, first in tries), key=lambda fit: fit.cost)
        return limited if limited.beats(unlimited) else unlimited

    def _with_dead_band(self, fitted: _Candidate) -> _Candidate:
        """A threshold has no slope to follow, so each is tried."""
        subtracting = self._fit(fitted.form._replace(subtracts=True, threshold=0.0), fitted.values)
        zeroing = self._fit(fitted.form._replace(subtracts=False), fitted.values)
        if (threshold := THRESHOLDS[self._threshold_costs(zeroing).argmin()]) != zeroing.form.threshold:
            zeroing = self._fit(zeroing.form._replace(threshold=threshold), zeroing.values)
        return subtracting if subtracting.beats(zeroing) else zeroing

    def _threshold_costs(self, fitted: _Candidate) -> Array:
        return self._form_costs([fitted.form._replace(threshold=each) for each in THRESHOLDS], fitted.values)

    def _form_costs(self, forms: list[Form], values: Array) -> Array:
        return self._costs(np.concatenate([self._response.misses(form, values[None]) for form in forms]))

    def _costs(self, misses: Array) -> Array:
        """χ², but growing only linearly with a wild sample."""
        return (2 * OUTLIER**2 * (np.hypot(1, misses / self.noise / OUTLIER) - 1)).sum(axis=(1, 2))

    def _fit(self, form: Form, start: Array) -> _Candidate:
        prior = self.prior

        def residuals(trials: Array) -> Array:
            misses = (self._response.misses(form, trials) / self.noise).reshape(len(trials), -1)
            return np.hstack((misses, (trials - prior.mean) / prior.sigma))

        def slopes(values: Array) -> Array:
            probed = residuals(values + np.vstack((np.zeros(len(values)), np.diag(PROBE * prior.sigma))))
            return (probed[1:] - probed[0]).T / (PROBE * prior.sigma)

        found = least_squares(
            lambda values: residuals(values[None])[0],
            np.clip(start, prior.low, prior.high),
            slopes,
            (prior.low, prior.high),
            x_scale=prior.sigma,
            loss="soft_l1",
            f_scale=OUTLIER,
            ftol=1e-4,
            max_nfev=40,
        )
        return _Candidate(2 * found.cost, form, found.x)


def _prior(config: Config, lag_s: float) -> Prior:
    """The search starts from a low acceleration limit, since one that is never met has no slope."""
    longest_s, log_lag = _longest_dead_time_s(config), math.log(lag_s)
    rows = np.array(
        (  # Mean, standard deviation, least and greatest, in the order of `Trial`.
            (log_lag, 1.0, log_lag - 3, log_lag + 3),
            (0.0, longest_s / 4, -longest_s, longest_s),
            (1.0, 0.2, 0.2, 5.0),
            (0.0, 0.03, -0.3, 0.3),
            (log_lag + 1.5, 1.0, log_lag - 6, log_lag + 6),
            (log_lag - 1, 1.0, log_lag - 6, log_lag + 3),
        )
    )
    return Prior(*rows.T)


def _longest_dead_time_s(config: Config) -> float:
    return MAX_DEAD_TIME_S * math.sqrt(config.scale)


def _windows(signals: Signals, config: Config, axis: int) -> list[Stretch]:
    """The liveliest, away from gaps, contacts and the ends of travel."""
    crane, positions = config.crane, signals.positions[axis]
    if len(positions) < MIN_WINDOWS * MIN_WINDOW_SAMPLES:
        return []
    setpoints = Series(signals.setpoints.times_s, signals.setpoints.values[:, axis, None])
    breaks = [
        *positions.gaps(TOPICS["joints"].max_age_s),
        *setpoints.gaps(TOPICS["drive_setpoint"].max_age_s),
        *signals.contacts(config),
    ]
    length_s = max(WINDOW_LAGS * crane.lags_s[axis], 1.5 * MIN_WINDOW_SAMPLES * np.median(np.diff(positions.times_s)))
    low, high = (ends[axis] for ends in crane.travel)

    def liveliness(window: Stretch) -> float:
        seen, asked = positions.between(*window).values, setpoints.between(*window).values
        usable = len(seen) >= MIN_WINDOW_SAMPLES and len(asked) > 1 and low < seen.min() and seen.max() < high
        return float(np.ptp(asked)) / crane.rate_limits[axis] if usable else 0.0

    stretches = stretches_between(breaks, _longest_dead_time_s(config) + LEAD_LAGS * crane.lags_s[axis])
    ranked = sorted(((liveliness(window), window) for window in cut(stretches, float(length_s))), reverse=True)
    return [window for change, window in ranked[:MAX_WINDOWS] if change > STILL]


def _configured_noise(config: Config, axis: int) -> Array:
    sensors = config.sensors
    if Machine.of(config.crane).drives[axis].unit == "m":
        return np.array((sensors.hoist_noise_m, sensors.hoist_rate_noise_mps))
    return np.radians((sensors.angle_noise_deg, sensors.angle_rate_noise_degps))
