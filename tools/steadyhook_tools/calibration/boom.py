"""The boom's first modes and the slew gear's backlash, from the twist and the acceleration that it causes.

A spring accelerates the boom in proportion to its bend: α = −ω² × bend. Upwards, the whole twist is bend. Sideways,
part of it is play. The boom may swing freely through the play, or friction may hold it until a flank pushes it: both
are tried. Damping, the mode's shape, a skew between clocks and the deck's motion are further terms, fitted only so as
not to mislead. Both sides of the equation pass the same filter, which takes out the wire's slow pull and vibration.

The load bounces with the boom, and so lowers the vertical mode. If it is a share μ of the inertia, then μ of the
winch's acceleration goes into the boom, and the mode without the load is at ω / √(1 − μ).
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.signal import butter, sosfilt, sosfiltfilt

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine, Y, Z
from steadyhook_tools.calibration.findings import Finding, Findings
from steadyhook_tools.calibration.links import LastLink, chord, turning
from steadyhook_tools.calibration.regression import MIN_WINDOWS, Prior, sigmas_at
from steadyhook_tools.calibration.twist import FASTEST_HZ, STEP_S, Twist

# For a machine of the reference's size.
BAND_HZ = (1.5, FASTEST_HZ)
WINDOW_S = 1.0  # Each has as much again before it, for the filter to settle in.

MAX_WINDOWS = 24
BOUNCING_WINDOWS = 8  # For the vertical mode: so many where the boom shakes most, and as many where the winch does.
PLAYS_DEG = np.append(0.0, np.geomspace(0.02, 2.0, 17))
LEAST_TWIST = 2.0  # In the liveliest windows, over what the encoders' noise would give.
LEAST_EXPLAINED = 0.5  # Share of the acceleration's variance.
# Shares by which so plain a model misses the simulator's values.
MODE_MISMATCH = {"sideways": 0.01, "up and down": 0.04}
BACKLASH_MISMATCH = 0.06
MOST_LOAD_SHARE = 0.9
USEFUL_MODE = 0.1  # The largest standard deviation worth reporting, as a share of the frequency.
USEFUL_BACKLASH_DEG, USEFUL_BACKLASH = 0.01, 0.15  # The greater of this and this share of it.
SIDEWAYS, VERTICAL, BACKLASH = "boom.sideways_mode_hz", "boom.vertical_mode_hz", "crane.backlash_deg"
UNSEEN = "it takes the boom's IMU, the deck's motion, and encoders that are read at 40 Hz or more"


class _Motion(NamedTuple):
    """About one axis, indexed [window, step]. Angles are those of the drive that turns the boom that way."""

    twist: Array
    acceleration: Array
    motor: Array  # How far the encoders say that the last link has turned.
    inner_motor: Array  # The part of that which an inner link has too, where the boom has a knuckle.
    deck_force: Array
    hoist: Array  # The winch's acceleration, as an angular one about the pivot.


# From the backlash and the twist at the middle of the play, to the bend and any further terms.
_Bend = Callable[[_Motion, float, float], list[Array]]


def identify_boom(twists: list[Twist], config: Config) -> Findings:
    if not twists:
        return dict.fromkeys((SIDEWAYS, VERTICAL, BACKLASH), Finding.unknown(UNSEEN))
    sideways, backlash = _Axis(twists, config, "sideways").identify([_free, _held])
    vertical, _ = _Axis(twists, config, "up and down").identify([])
    return {SIDEWAYS: sideways, VERTICAL: vertical, BACKLASH: backlash}


def _sideways(twist: Twist, machine: Machine) -> _Motion:
    """The twist is taken about the normal to the line from the pivot to the tip, as the slew that would give it."""
    line_m = LastLink.at(machine, twist.joints).arms_m + machine.chain.tip_offset_m
    normals = np.cross(line_m, np.eye(3)[Y]) / chord(machine, twist.joints)[0][:, None]
    angle, rate = ((normals * vectors).sum(axis=1) for vectors in (twist.angles_rad, twist.gyro_radps))
    none = np.zeros(len(angle))
    return _Motion(angle, _slope(rate), twist.joints[:, 0], none, twist.deck_force_mps2[:, Y], none)


def _vertical(twist: Twist, machine: Machine) -> _Motion:
    raising, angle, rate = twist.joints[:, turning(machine)[1:]], -twist.angles_rad[:, Y], -twist.gyro_radps[:, Y]
    hoist = _slope(twist.hoist_mps) / chord(machine, twist.joints)[0]
    motors = raising.sum(axis=1), raising[:, :-1].sum(axis=1)
    return _Motion(angle, _slope(rate), *motors, twist.deck_force_mps2[:, Z], hoist)


def _tight(motion: _Motion, _backlash: float, _middle: float) -> list[Array]:
    return [motion.twist]


def _free(motion: _Motion, backlash: float, middle: float) -> list[Array]:
    twist = motion.twist - middle
    return [twist - twist.clip(-abs(backlash) / 2, abs(backlash) / 2)]


def _held(motion: _Motion, backlash: float, _middle: float) -> list[Array]:
    output, half = motion.motor.T.copy(), abs(backlash) / 2
    for before, now in itertools.pairwise(output):
        np.minimum(np.maximum(before, now - half), now + half, out=now)
    play = output.T - motion.motor
    return [motion.twist - play, _slope(_slope(play))]


class _Axis:
    def __init__(self, twists: list[Twist], config: Config, name: str) -> None:
        slower = math.sqrt(config.scale)
        self._name, self._steps = name, round(WINDOW_S * slower / STEP_S)
        self._filter = butter(3, np.divide(BAND_HZ, slower), "bandpass", fs=1 / STEP_S, output="sos")
        smoothing = butter(2, 1.5 * BAND_HZ[1] / slower, fs=1 / STEP_S, output="sos")
        self._noise_rad = math.radians(config.sensors.angle_noise_deg) / 2  # What is left of it in the band.
        pieces = []
        for twist in twists:
            rows = np.array((_sideways if name == "sideways" else _vertical)(twist, Machine.of(config.crane)))
            rows[2:] = sosfiltfilt(smoothing, rows[2:])
            pieces += [rows[:, end - 2 * self._steps : end] for end in range(2 * self._steps, len(rows.T), self._steps)]
        liveliness = self._filtered(np.array([piece[0] for piece in pieces])).std(axis=1)
        liveliest = np.argsort(-liveliness)[:MAX_WINDOWS]
        hoisting = self._filtered(np.array([piece[-1] for piece in pieces])).std(axis=1)
        self._twist_rad = liveliness[liveliest]
        if hoisting.any():
            liveliest = np.union1d(liveliest[:BOUNCING_WINDOWS], np.argsort(-hoisting)[:BOUNCING_WINDOWS])
        self._motion = motion = _Motion(*np.stack([pieces[index] for index in liveliest], axis=1))
        self._acceleration = self._filtered(motion.acceleration)
        speeds = _slope(motion.motor), _slope(motion.inner_motor)
        further = (_slope(motion.twist), *speeds, *map(_slope, speeds), motion.deck_force, motion.hoist)
        self._further = [self._filtered(term) for term in further]

    def identify(self, forms: list[_Bend]) -> tuple[Finding, Finding]:
        """The mode's frequency, and the backlash."""
        if len(self._twist_rad) < MIN_WINDOWS or self._twist_rad[MIN_WINDOWS - 1] < LEAST_TWIST * self._noise_rad:
            still = Finding.unknown(f"the boom hardly bent {self._name}: it is stiff, or was moved too gently")
            return still, still
        cost, form, play = min(map(self._fit, forms or [_tight]), key=lambda fitted: fitted[0])
        terms = self._terms(form, play)
        weights = self._weights(terms)
        if cost > 1 - LEAST_EXPLAINED or weights[0] >= 0:
            odd = Finding.unknown(f"the boom does not move {self._name} as if on a spring")
            return odd, odd
        sigmas = self._sigmas(form, play, weights, terms, cost)
        own_share, load_sigma = 1.0, 0.0
        if self._name != "sideways":
            own_share, load_sigma = 1 - min(max(weights[-1], 0.0), MOST_LOAD_SHARE), sigmas[-1]
        mode_hz, backlash_deg = math.sqrt(-weights[0] / own_share) / math.tau, math.degrees(abs(play[0]))
        lack = "the drives hardly shook the boom"
        useful_deg = max(USEFUL_BACKLASH_DEG, USEFUL_BACKLASH * backlash_deg)
        mode_sigma_hz = mode_hz * math.hypot(
            sigmas[2] / (2 * weights[0]), load_sigma / (2 * own_share), MODE_MISMATCH[self._name]
        )
        backlash_sigma_deg = math.hypot(math.degrees(sigmas[0]), BACKLASH_MISMATCH * backlash_deg)
        return (
            Finding.of(mode_hz, mode_sigma_hz, USEFUL_MODE * mode_hz, lack),
            Finding.of(backlash_deg, backlash_sigma_deg, useful_deg, lack),
        )

    def _fit(self, form: _Bend) -> tuple[float, _Bend, Array]:
        """The share of the acceleration's variance that is left, the form, and its backlash and middle."""

        def unexplained(play: Array) -> float:
            terms = self._terms(form, play)
            return float(np.var(self._acceleration - terms @ self._weights(terms)) / self._acceleration.var())

        if form is _tight:
            return unexplained(np.zeros(2)), form, np.zeros(2)
        start = min((np.array((play, 0.0)) for play in np.radians(PLAYS_DEG)), key=unexplained)
        simplex = start + np.vstack((np.zeros(2), np.eye(2))) * (start[0] / 5 + self._noise_rad)
        options = {"initial_simplex": simplex, "xatol": self._noise_rad / 5, "fatol": 1e-4, "maxfev": 60}
        found = minimize(unexplained, start, method="Nelder-Mead", options=options)
        return found.fun, form, found.x

    def _sigmas(self, form: _Bend, play: Array, weights: Array, terms: Array, cost: float) -> Array:
        size = self._acceleration.std()
        scales = np.append(np.full(2, math.radians(0.3)), 10 * size / np.maximum(terms.std(axis=(0, 1)), 1e-9))

        def misses(trials: Array) -> list[Array]:
            left = [self._acceleration - self._terms(form, trial[:2]) @ trial[2:] for trial in trials]
            return list(np.stack(left, axis=1) / (size * math.sqrt(cost)))

        values = np.append(play, weights)
        return sigmas_at(misses, values, Prior(values, scales))

    def _terms(self, form: _Bend, play: Array) -> Array:
        return np.stack([*map(self._filtered, form(self._motion, *play)), *self._further], axis=-1)

    def _weights(self, terms: Array) -> Array:
        return np.linalg.lstsq(terms.reshape(-1, terms.shape[-1]), self._acceleration.ravel(), rcond=None)[0]

    def _filtered(self, signal: Array) -> Array:
        return sosfilt(self._filter, signal - signal[:, :1])[:, self._steps :]


def _slope(signal: Array) -> Array:
    return np.gradient(signal, STEP_S, axis=-1)
