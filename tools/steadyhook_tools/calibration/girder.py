"""The first modes of a crane whose links only slide, from the accelerometer on its trolley.

A girder gives without turning, so no gyro shows its bend. Instead a mass on a spring is shaken as the log says, and its
frequency ω and damping ζ are chosen so that it answers as the accelerometer did. With H = ω² / (s² + 2ζω s + ω²):

    sideways    the trolley accelerates by H × the bridge's acceleration
    vertically  it accelerates downwards by μ (H − 1) × the winch's, where the load is a share μ of the inertia

The load lowers the vertical mode, and without it that is at ω / √(1 − μ). Only the encoders drive the model, so
vibration in the accelerometer does not bias it.
"""

import math

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import bilinear, butter, lfilter, sosfilt

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine, Z
from steadyhook_tools.calibration.boom import (
    BAND_HZ,
    MAX_WINDOWS,
    MOST_LOAD_SHARE,
    SIDEWAYS,
    UNSEEN,
    USEFUL_MODE,
    VERTICAL,
    WINDOW_S,
)
from steadyhook_tools.calibration.findings import Finding, Findings
from steadyhook_tools.calibration.regression import MIN_WINDOWS, Prior, sigmas_at
from steadyhook_tools.calibration.signals import Signals, Stretch, cut
from steadyhook_tools.calibration.twist import STEP_S, quickly_read

FREQUENCIES = 60  # Tried across the band. They are closer together than a resonance is wide.
USUAL_DAMPING, DAMPINGS = 0.03, (0.005, 0.3)
LEAST_EXPLAINED = 0.1  # Of the variance that a rigid girder leaves.
LEAST_CARRIED = 0.5  # Of the bridge's acceleration, the share that must reach the trolley through the spring.
# Shares by which so plain a model misses the simulator's values.
SIDEWAYS_MISMATCH, VERTICAL_MISMATCH = 0.01, 0.04


def identify_girder(signals: Signals, config: Config) -> Findings:
    machine, stretches = Machine.of(config.crane), quickly_read(signals, config.scale)
    if not stretches:
        return dict.fromkeys((SIDEWAYS, VERTICAL), Finding.unknown(UNSEEN))
    sideways = _Shaking(signals, config, stretches, 0, machine.chain.links[0].axis)
    vertical = _Shaking(signals, config, stretches, -1, Z)
    return {SIDEWAYS: sideways.mode(SIDEWAYS_MISMATCH), VERTICAL: vertical.mode(VERTICAL_MISMATCH, loaded=True)}


class _Shaking:
    """One drive's acceleration, and the trolley's along one axis of the deck. Both are indexed [window, step]."""

    def __init__(self, signals: Signals, config: Config, stretches: list[Stretch], drive: int, axis: int) -> None:
        slower = math.sqrt(config.scale)
        self._name, self._band_hz = Machine.of(config.crane).names[drive], np.divide(BAND_HZ, slower)
        band = butter(3, self._band_hz, "bandpass", fs=1 / STEP_S, output="sos")
        positions, rates, driven, felt = signals.positions[drive], signals.rates[drive], [], []
        for stretch in stretches:
            times_s = np.arange(*stretch, STEP_S)
            reported = len(rates) > 0.9 * len(positions)
            speeds = rates.at(times_s)[:, 0] if reported else np.gradient(positions.at(times_s)[:, 0], STEP_S)
            force = signals.boom_imu.at(times_s)[:, axis] - signals.imu.at(times_s)[:, axis]
            driven.append(sosfilt(band, np.gradient(speeds, STEP_S)))
            felt.append(sosfilt(band, force - force.mean()))
        self._driven, self._felt = np.concatenate(driven), np.concatenate(felt)
        ends = np.cumsum([0, *map(len, driven)])
        # The first of each stretch is for the filters to settle in.
        steps = round(WINDOW_S * slower / STEP_S)
        windows = cut(zip(ends[:-1] + steps, ends[1:], strict=True), steps)
        rows = np.array([round(start) for start, _ in windows], int)[:, None] + np.arange(steps)
        self._rows = rows[np.argsort(-self._driven[rows].std(axis=1))[:MAX_WINDOWS]]

    def mode(self, mismatch: float, loaded: bool = False) -> Finding:
        still = Finding.unknown(f"the {self._name} did not ring the girder: it is stiff, or was moved too gently")
        if len(self._rows) < MIN_WINDOWS or not self._driven.any():
            return still
        low, high = np.log(np.column_stack((self._band_hz, DAMPINGS)))
        starts = [np.array((log_hz, math.log(USUAL_DAMPING))) for log_hz in np.linspace(low[0], high[0], FREQUENCIES)]
        start = min(starts, key=lambda shape: self._fitted(self._terms(shape))[1].var())
        found = least_squares(
            lambda shape: self._fitted(self._terms(shape))[1], start.clip(low, high), bounds=(low, high)
        )
        terms = self._terms(found.x)
        (weights, left), rigid = self._fitted(terms), self._fitted(terms[..., 2:])[1]
        rings = not found.active_mask[0] and found.active_mask[1] <= 0 and (loaded or weights[0] > LEAST_CARRIED)
        if not rings or left.var() > (1 - LEAST_EXPLAINED) * rigid.var():
            return still
        values = np.append(found.x, weights)

        def misses(trials: Array) -> list[Array]:
            each = [self._felt[self._rows] - self._terms(trial[:2]) @ trial[2:] for trial in trials]
            return list(np.stack(each, axis=1) / left.std())

        sigmas = sigmas_at(misses, values, Prior(values, np.ones(len(values))))
        own_share = 1 - min(abs(weights[0]), MOST_LOAD_SHARE) * loaded
        mode_hz = math.exp(found.x[0]) / math.sqrt(own_share)
        sigma_hz = mode_hz * math.hypot(sigmas[0], loaded * sigmas[2] / (2 * own_share), mismatch)
        return Finding.of(mode_hz, sigma_hz, USEFUL_MODE * mode_hz, "the drives hardly shook the girder")

    def _terms(self, shape: Array) -> Array:
        """From the logarithms of the frequency and the damping. Each slope allows for a skew between the clocks."""
        hz, damping = np.exp(shape)
        radps = 2 / STEP_S * math.tan(math.pi * hz * STEP_S)  # Which the bilinear transform brings back to `hz`.
        rung = lfilter(*bilinear([radps**2], [1, 2 * damping * radps, radps**2], 1 / STEP_S), self._driven)
        terms = (rung, np.gradient(rung), self._driven, np.gradient(self._driven))
        return np.stack([term[self._rows] for term in terms], axis=-1)

    def _fitted(self, terms: Array) -> tuple[Array, Array]:
        """The terms' weights, and what they leave."""
        flat, felt = terms.reshape(-1, terms.shape[-1]), self._felt[self._rows].ravel()
        weights = np.linalg.lstsq(flat, felt, rcond=None)[0]
        return weights, felt - flat @ weights
