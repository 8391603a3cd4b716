"""A vessel's response amplitude operators, from the user's file."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.netcdf import is_netcdf
from steadyhook.inputs.textfile import decode, read_bytes
from steadyhook_sim.deck.motion import Remarks
from steadyhook_sim.deck.response.capytaine import read_capytaine
from steadyhook_sim.deck.response.mss import read_mss
from steadyhook_sim.deck.response.physics import periods_are_frequencies, physical_warnings, refuse_a_still_ship
from steadyhook_sim.deck.response.raw import MAX_BYTES, MIRROR, RawResponse
from steadyhook_sim.deck.response.wamit import looks_like_wamit, read_wamit
from steadyhook_sim.deck.settings import RAO_FIRST_COLUMNS, Deck

__all__ = ["Response", "load_response"]

MAX_DIRECTION_STEP_DEG = 45.0
MAX_ENERGY_OUTSIDE = 0.05
MAX_ENERGY_UNFELT = 0.95
MAX_VALUE = 1e9


@dataclass(frozen=True)
class Response:
    """In a wave cos(ωt) of unit height above still water, the ship's motion is the real part of `values` · e^(iωt)."""

    path: Path
    frequency_radps: Array
    direction_rad: Array
    """Ascending, and wrapped round by one entry at each end."""
    values: NDArray[np.complex128]
    """Frequency × direction × axis."""
    source: RawResponse
    """The file's own table, on these axes."""
    warnings: list[str] = field(default_factory=list)
    """What the file lacks, and where it goes against physics."""

    def __call__(self, frequency_radps: Array, direction_rad: Array) -> NDArray[np.complex128]:
        """Longer waves than the table's take its first row; shorter ones do not move the ship."""
        grid = RegularGridInterpolator(
            (self.frequency_radps, self.direction_rad), self.values, bounds_error=False, fill_value=0
        )
        return grid((np.maximum(frequency_radps, self.frequency_radps[0]), direction_rad % math.tau))

    def remarks(self, frequency_radps: Array, direction_rad: Array, energy: Array) -> Remarks:
        """Refuse directions that the table says nothing about, and warn of frequencies."""
        wanted, known = np.degrees(direction_rad % math.tau), np.degrees(self.direction_rad)
        above = np.clip(np.searchsorted(known, wanted), 1, len(known) - 1)
        listed = np.minimum(known[above] - wanted, wanted - known[above - 1]) < 0.01
        unknown = ~listed & (known[above] - known[above - 1] > MAX_DIRECTION_STEP_DEG + 0.01)
        if unknown.any():
            raise InputError(
                f"{self.path}: deck.wave_deg and deck.spreading_deg ask for waves at {wanted[unknown][0]:.0f}°, "
                f"where the table's directions are more than {MAX_DIRECTION_STEP_DEG:g}° apart"
            )
        lowest, highest = self.frequency_radps[[0, -1]]
        outside = energy[(frequency_radps < lowest) | (frequency_radps > highest)].sum() / energy.sum()
        if energy[frequency_radps > highest].sum() > MAX_ENERGY_UNFELT * energy.sum():
            raise InputError(
                f"{self.path}: its shortest period is {math.tau / highest:.3g} s, and nearly all of this sea is "
                "shorter, so the vessel would lie still; extend the table, or check deck.tp_s"
            )
        warnings = list(self.warnings)
        if outside > MAX_ENERGY_OUTSIDE:
            warnings.append(
                f"{outside:.0%} of the sea's energy lies outside the table's periods of "
                f"{math.tau / highest:.3g} to {math.tau / lowest:.3g} s, so the motion is not to be trusted"
            )
        unused = {} if self.source.format == "WAMIT" else {"deck.rao_length_m": "the response is not WAMIT's"}
        return Remarks(tuple(f"{self.path.name}: {warning}" for warning in warnings), unused)


def load_response(path: Path, deck: Deck | None = None) -> Response:
    """The format is told from the contents. `deck` supplies what the file leaves open. Raises `InputError`."""
    deck = deck or Deck()
    raw = _read(path, deck)
    if not all((np.abs(array) < MAX_VALUE).all() for array in (raw.frequency_radps, raw.direction_rad, raw.values)):
        raise InputError(f"{path}: the response holds numbers that are not finite")
    frequency, rows = np.unique(raw.frequency_radps, return_index=True)
    if len(frequency) < 2 or frequency[0] < 0:
        raise InputError(f"{path}: the response needs at least 2 frequencies, and none below zero")
    if raw.format != "WAMIT" and (stated := set(deck.rao_conventions) & set(RAO_FIRST_COLUMNS)):
        raise InputError(f"{path}: rao_convention has {stated.pop()}, which is only for WAMIT's first column")
    raw = replace(raw, frequency_radps=frequency, values=raw.values[rows])
    if signs := [name for name in deck.rao_conventions if name not in RAO_FIRST_COLUMNS]:
        conversion = f"{raw.conversion}; then converted from {','.join(signs)}".removeprefix("taken as it is; then ")
        raw = replace(raw.converted(signs), conversion=conversion)
    if periods_are_frequencies(raw):
        raise InputError(
            f"{path}: the vessel follows the shortest waves and lies still in the longest, so periods and frequencies "
            "are mixed up; name the column period_s, frequency_radps or frequency_hz"
        )
    refuse_a_still_ship(path, raw)
    direction, values = raw.direction_rad, raw.values

    degrees = np.round(np.degrees(direction), 3) % 360
    if (degrees <= 180).all() or ((degrees >= 180) | (degrees == 0)).all():
        degrees, values = np.append(degrees, -degrees % 360), np.concatenate((values, values * MIRROR), axis=1)
    degrees, columns = np.unique(degrees, return_index=True)
    wrapped = np.concatenate((degrees[-1:] - 360, degrees, degrees[:1] + 360))
    values = values[:, [columns[-1], *columns, columns[0]]]
    return Response(path, frequency, np.radians(wrapped), values, raw, [*raw.warnings, *physical_warnings(raw)])


def _read(path: Path, deck: Deck) -> RawResponse:
    from steadyhook.inputs.table import plain_lines  # These import pandas, which the built-in vessel does not need.
    from steadyhook_sim.deck.response.spreadsheet import read_spreadsheet

    data = read_bytes(path, MAX_BYTES)
    if path.suffix.lower() == ".mat" or data.startswith(b"MATLAB"):
        return read_mss(path, data)
    if path.suffix.lower() == ".nc" or is_netcdf(data):
        return read_capytaine(path, data)
    text = plain_lines(path, decode(path, data))
    return read_wamit(path, text, deck) if looks_like_wamit(path, text) else read_spreadsheet(path, text)
