"""The built-in response: an 80 m supply vessel at zero speed in deep water, in closed form.

A hull in waves much longer than itself moves with the water. Each motion here is that of the water, averaged over a
hull whose sections shrink parabolically towards the ends, faded with depth, and, for heave, roll and pitch, passed
through a damped oscillator. The motions are uncoupled and the hull is the same fore and aft.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import spherical_jn

from steadyhook.arrays import Array
from steadyhook_sim.deck.settings import BEAM_M, LENGTH_M
from steadyhook_sim.deck.ship import GRAVITY_MPS2

DRAUGHT_M = 6.0
MEAN_DRAUGHT_M = 4.5
"""Displaced volume over waterplane area."""
HEAVE_ADDED_MASS = 1.3
"""As a multiple of the ship's own. Pitch takes the same."""
HEAVE_DAMPING = 0.2
METACENTRIC_HEIGHT_M = 1.5
ROLL_GYRATION_M = 0.4 * BEAM_M
ROLL_DAMPING = 0.2
"""Of critical: a hull with bilge keels and a roll tank."""


def supply_vessel_response(frequency_radps: Array, direction_rad: Array) -> NDArray[np.complex128]:
    """n × 6 complex ship motion for each wave cos(ωt) of unit height above still water at midships."""
    wavenumber = frequency_radps**2 / GRAVITY_MPS2
    along, across = np.cos(direction_rad), np.sin(direction_rad)
    lengthwise = wavenumber * along * LENGTH_M / 2
    beam_mean = _hull_mean(wavenumber * across * BEAM_M / 2)
    mean, slope = _hull_mean(lengthwise) * beam_mean, _hull_slope(lengthwise) * beam_mean
    half_depth = np.exp(-wavenumber * DRAUGHT_M / 2)

    # Buoyancy, added mass and damping act on motion relative to the water; only the ship's own mass does not.
    ratio = frequency_radps / math.sqrt(GRAVITY_MPS2 / (MEAN_DRAUGHT_M * (1 + HEAVE_ADDED_MASS)))
    damping = 2j * HEAVE_DAMPING * ratio
    forcing = 1 - HEAVE_ADDED_MASS / (1 + HEAVE_ADDED_MASS) * ratio**2 + damping
    vertical = np.exp(-wavenumber * MEAN_DRAUGHT_M) * forcing / (1 - ratio**2 + damping)

    ratio = frequency_radps * ROLL_GYRATION_M / math.sqrt(GRAVITY_MPS2 * METACENTRIC_HEIGHT_M)
    rolling = half_depth / (1 - ratio**2 + 2j * ROLL_DAMPING * ratio)

    surge = -1j * along * mean * half_depth
    sway = -1j * across * mean * half_depth**2
    heave = -mean * vertical
    # Not averaged over the length: in oblique seas a real hull gains from sway and yaw about what it loses there.
    roll = 1j * wavenumber * across * beam_mean * rolling
    pitch = -1j * wavenumber * along * slope * vertical
    yaw = -wavenumber * along * across * slope * half_depth**2
    return np.stack((surge, sway, heave, roll, pitch, yaw), axis=-1)


def _hull_mean(phase: Array) -> Array:
    """Mean of cos(phase · x) over -1 < x < 1, weighted by 1 - x²."""
    phase = np.maximum(np.abs(phase), 1e-6)
    return 3 * spherical_jn(1, phase) / phase


def _hull_slope(phase: Array) -> Array:
    """Slope of the line that best fits sin(phase · x) under the same weight, over its slope at x = 0."""
    phase = np.maximum(np.abs(phase), 1e-6)
    return 15 * spherical_jn(2, phase) / phase**2
