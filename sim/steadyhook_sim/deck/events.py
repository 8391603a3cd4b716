"""Changes of the weather during a run: a sea that builds, and a sudden large wave."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from steadyhook.arrays import Array
from steadyhook_sim.deck.motion import Motion, Place, Samples
from steadyhook_sim.deck.sea import BAND, jonswap_shape, vessel_response
from steadyhook_sim.deck.settings import Build, Deck, LargeWave
from steadyhook_sim.deck.ship import GRAVITY_MPS2, SplinedMotion

_STEP = Polynomial((0, 0, 0, 0, 35, -84, 70, -20))  # From 0 to 1, with its first three derivatives 0 at both ends.
_WAVES = 128
_GAMMA = 3.3  # JONSWAP's mean. The group has its own height and period, so the sea's peak factor is not its.
_KNOTS_PER_PERIOD = 32
# In periods. The group rises for one, stands at full height for one, and fades for one.
_CREST_AT, _FADES_FROM = 1.5, 2.0


@dataclass(frozen=True)
class _Ramp:
    at_s: float
    over_s: float
    rise: float

    def sample(self, times_s: Array) -> Array:
        """3 × n: the value and its first two derivatives."""
        share = np.clip((times_s - self.at_s) / self.over_s, 0, 1)
        return np.array([self.rise * _STEP.deriv(order)(share) / self.over_s**order for order in range(3)])


@dataclass(frozen=True)
class _Scaled:
    """A motion times a gain that starts at `gain` and follows some ramps."""

    motion: Motion
    gain: float
    ramps: tuple[_Ramp, ...]

    def sample(self, times_s: Array) -> Samples:
        times_s = np.ravel(times_s)
        change, slope, curve = np.sum([ramp.sample(times_s) for ramp in self.ramps], axis=0)[:, :, None]
        gain = self.gain + change
        pose, rate, acceleration = self.motion.sample(times_s)
        return Samples(gain * pose, gain * rate + slope * pose, gain * acceleration + 2 * slope * rate + curve * pose)


@dataclass(frozen=True)
class _Sum:
    first: Motion
    second: Motion

    def sample(self, times_s: Array) -> Samples:
        return Samples(*np.add(self.first.sample(times_s), self.second.sample(times_s)))


def building(motion: Motion, build: Build) -> Motion:
    return _Scaled(motion, 1.0, (_Ramp(build.at_s, build.over_s, build.factor - 1),))


def with_large_wave(motion: Motion, deck: Deck, wave: LargeWave, place: Place) -> Motion:
    """Adds the vessel's answer to a focused group: the waves of a JONSWAP spectrum, with all their crests together.

    That is the mean shape of a sea's highest waves. Its forerunners are cut off, so that nothing announces it.
    At `place` the group comes and goes later by its travel time, at the group velocity of its peak.
    """
    ratio = np.linspace(*BAND, _WAVES)
    energy, frequency_radps = jonswap_shape(ratio, _GAMMA), ratio * math.tau / wave.period_s
    direction_rad = np.full(_WAVES, math.radians(wave.wave_deg))
    travel_s = float(place.down_wave_m(direction_rad)[0]) / (GRAVITY_MPS2 * wave.period_s / (2 * math.tau))
    times_s = wave.period_s * np.arange(-_KNOTS_PER_PERIOD, 4 * _KNOTS_PER_PERIOD + 1) / _KNOTS_PER_PERIOD
    waves = energy * np.exp(1j * np.outer(times_s - _CREST_AT * wave.period_s, frequency_radps))
    waves *= wave.height_m / np.ptp(waves.real.sum(axis=1)) * np.exp(1j * frequency_radps * travel_s)
    response, _ = vessel_response(deck, place, frequency_radps, direction_rad, energy)
    tempo = math.sqrt(deck.scale)
    at_s, period_s = wave.at_s + travel_s / tempo, wave.period_s / tempo
    group = SplinedMotion(deck, at_s * tempo + times_s, (waves @ response).real)
    window = _Ramp(at_s, period_s, 1.0), _Ramp(at_s + _FADES_FROM * period_s, period_s, -1.0)
    return _Sum(motion, _Scaled(group, 0.0, window))
