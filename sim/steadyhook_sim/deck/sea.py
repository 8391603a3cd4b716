"""A vessel at zero speed in a JONSWAP sea."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from steadyhook.arrays import Array
from steadyhook_sim.deck.motion import Place, Remarks, Samples
from steadyhook_sim.deck.response import load_response
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.ship import GRAVITY_MPS2, SplinedMotion
from steadyhook_sim.deck.supply_vessel import supply_vessel_response

WAVES = 512
BAND = (0.5, 5.0)
"""In multiples of the peak frequency. It holds 99.8% of the energy."""

_KNOTS_PER_PERIOD = 32
_PIECE_KNOTS = 256
_OVERLAP_KNOTS = 48  # A spline forgets its ends by a factor of 0.43 a knot, so pieces meet to rounding error.
_KEPT_PIECES = 16
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def jonswap_shape(ratio: Array, gamma: float) -> Array:
    """Spectral density, to within a factor, at `ratio` times the peak frequency."""
    width = np.where(ratio <= 1, 0.07, 0.09)
    return ratio**-5 * np.exp(-1.25 * ratio**-4) * gamma ** np.exp(-0.5 * ((ratio - 1) / width) ** 2)


def vessel_response(
    deck: Deck, place: Place, frequency_radps: Array, direction_rad: Array, energy: Array
) -> tuple[NDArray[np.complex128], Remarks]:
    """n × 6 ship motion at `place`, for deep-water waves that are cos(ωt) at the crane's hull.

    The vessel's own table must cover those that hold the `energy`.
    """
    travel = np.exp(-1j * frequency_radps**2 / GRAVITY_MPS2 * place.down_wave_m(direction_rad))[:, None]
    if deck.rao_file is None:
        return travel * supply_vessel_response(frequency_radps, direction_rad), Remarks()
    table = load_response(deck.rao_file, deck)
    return travel * table(frequency_radps, direction_rad), table.remarks(frequency_radps, direction_rad, energy)


class Sea:
    """A sum of regular waves, each with its own direction. It has no end: pieces are made as they are asked for."""

    def __init__(self, deck: Deck, rng: np.random.Generator, place: Place) -> None:
        # Each frequency falls at random within its bin, so that the sum has no period.
        edges = np.geomspace(*BAND, WAVES + 1)
        ratio = rng.uniform(edges[:-1], edges[1:])
        energy = jonswap_shape(ratio, deck.peak_factor) * np.diff(edges)
        amplitude_m = deck.hs_m / 4 * np.sqrt(2 * energy / energy.sum())
        wave_m = amplitude_m * np.exp(1j * rng.uniform(0, math.tau, WAVES))
        # Golden-ratio steps give every narrow band of frequencies the whole spread of directions.
        quantile = np.clip((rng.uniform() + _GOLDEN_RATIO * np.arange(WAVES)) % 1, 1e-4, 1 - 1e-4)
        direction_rad = np.radians(deck.wave_deg + deck.spreading_deg * ndtri(quantile))

        self._frequency_radps = ratio * math.tau / deck.tp_s
        response, self.remarks = vessel_response(deck, place, self._frequency_radps, direction_rad, energy)
        self._motion = wave_m[:, None] * response
        self._deck = deck
        self._knot_s = deck.tp_s / _KNOTS_PER_PERIOD
        self._pieces: dict[int, SplinedMotion] = {}

    def sample(self, times_s: Array) -> Samples:
        times_s = np.ravel(times_s)
        piece_s = _PIECE_KNOTS * self._knot_s / math.sqrt(self._deck.scale)
        numbers = np.floor(times_s / piece_s).astype(int)
        samples = np.empty((3, times_s.size, 6))
        for number in np.unique(numbers):
            inside = numbers == number
            samples[:, inside] = self._piece(int(number)).sample(times_s[inside])
        return Samples(*samples)

    def _piece(self, number: int) -> SplinedMotion:
        if number not in self._pieces:
            if len(self._pieces) == _KEPT_PIECES:
                del self._pieces[next(iter(self._pieces))]
            knots = number * _PIECE_KNOTS + np.arange(-_OVERLAP_KNOTS, _PIECE_KNOTS + _OVERLAP_KNOTS + 1)
            times_s = knots * self._knot_s
            blocks = np.array_split(times_s, len(times_s) // 16)  # At once, the phases would take megabytes.
            ship = np.vstack(
                [np.exp(1j * np.outer(each, self._frequency_radps)) @ self._motion for each in blocks]
            ).real
            self._pieces[number] = SplinedMotion(self._deck, times_s, ship)
        return self._pieces[number]
