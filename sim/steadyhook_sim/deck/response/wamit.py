"""WAMIT's `.4` file: period, heading, mode, modulus, phase, real part and imaginary part on each line.

Its axes are forward, to port and up, its headings run anticlockwise, and its phases lead. Rotations are multiplied by a
length scale, ULEN, which the file does not hold.
"""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook_sim.deck.response.physics import refuse_a_still_ship, slope_ratios
from steadyhook_sim.deck.response.raw import RawResponse, absent_motions, on_a_grid
from steadyhook_sim.deck.settings import RAO_FIRST_COLUMNS, Deck
from steadyhook_sim.deck.ship import Axis

_NUMBER = r"[+-]?(?:\d{1,20}\.\d{0,20}|\.\d{1,20}|\d{1,20})(?:[ED][+-]?\d{1,3}|[+-]\d{3}(?![\d.]))?"
_ROW = re.compile(rf"\s*({_NUMBER})" + rf"(?:[\s,]+|(?=[+-]))({_NUMBER})" * 6 + r"\s*", re.IGNORECASE)
_TITLE_LINES = 5
_SURELY_A_PERIOD = 6.3  # No ship's table goes to so many rad/s.
_AGREES = (0.7, 1.4)  # Of the tilt with the longest waves' slope, which are never quite long enough for 1.


def looks_like_wamit(path: Path, text: str) -> bool:
    first = text[:1000].lstrip().splitlines()[:1]
    return path.suffix == ".4" or any(_ROW.fullmatch(line) or line.startswith("WAMIT Numeric") for line in first)


def read_wamit(path: Path, text: str, deck: Deck) -> RawResponse:
    if re.fullmatch(r"\.([1235-9]\w{0,2}|hst|out)", path.suffix):
        raise InputError(f"{path}: of WAMIT's files, the motions are in the one that ends in .4, not {path.suffix}")
    rows = _rows(path, text)
    if rows[:, 2].min() > len(Axis):
        modes = np.unique(rows[:, 2]).astype(int)
        raise InputError(
            f"{path}: it has only mode{'s' * (len(modes) > 1)} {', '.join(map(str, modes[:12]))}, of another body or "
            "of flexing; the vessel's motions must be modes 1 to 6"
        )
    warnings = absent_motions(rows[:, 2].astype(int) - 1)
    if rows[:, 2].max() > len(Axis):
        warnings.append(f"did not use modes 7 to {rows[:, 2].max():.0f}, which are of other bodies or of flexing")
    grids = {
        axis: on_a_grid(path, own[:, 0], own[:, 1], own[:, 3] * np.exp(1j * np.radians(own[:, 4])), pair)
        for axis in Axis
        if len(own := rows[rows[:, 2] == axis + 1])
        for pair in [f"period and heading, for mode {axis + 1},"]
    }
    periods, headings, _ = next(iter(grids.values()))
    if not all(np.array_equal(periods, g[0]) and np.array_equal(headings, g[1]) for g in grids.values()):
        raise InputError(f"{path}: modes 1 to 6 do not all have the same periods and headings; is the file cut short?")
    values = np.zeros((len(periods), len(headings), len(Axis)), complex)
    for axis, (_, _, grid) in grids.items():
        values[:, :, axis] = grid
    raw = RawResponse("WAMIT", math.tau / periods, np.radians(headings), values, warnings=warnings).converted(["z_up"])

    refuse_a_still_ship(path, replace(raw, frequency_radps=np.ones(len(periods))))  # They are not known yet.

    readings = dict(zip(RAO_FIRST_COLUMNS, (math.tau / periods, periods, math.tau * periods), strict=True))
    first = next((name for name in deck.rao_conventions if name in readings), None)
    first = first or _first_column(path, raw, readings, deck.rao_length_m or 1.0)
    raw = replace(raw, frequency_radps=readings[first])
    length_m = deck.rao_length_m or _length_m(path, raw)
    raw.values[:, :, Axis.ROLL :] /= length_m
    said = {"radps": "; the first column is in rad/s", "hz": "; the first column is in Hz"}.get(first, "")
    return replace(raw, conversion=f"turned from z up and anticlockwise headings{said}; length scale {length_m:.4g} m")


def _rows(path: Path, text: str) -> Array:
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if match := _ROW.fullmatch(line[:400]):
            # Fortran may write an exponent with a D, or with no letter when it has three digits.
            row = [float(re.sub(r"[dD]|(?<=[\d.])(?=[+-])", "e", cell)) for cell in match.groups()]
            if not (all(abs(value) < 1e12 for value in row) and row[2] >= 1 and row[2] % 1 == 0 and row[3] >= 0):
                raise InputError(f"{path}: line {number}: the mode must be a whole number, and the modulus 0 or more")
            rows += [row] * (row[0] > 1e-6)  # 0 and -1 stand for the limits of short and long waves.
        elif line.strip() and (rows or number > _TITLE_LINES):
            raise InputError(
                f"{path}: line {number}: expected 7 numbers (period, heading, mode, modulus, phase, real and "
                f"imaginary part), but found {line.strip()[:60]!r}"
            )
    if not rows:
        raise InputError(f"{path}: no line has the 7 numbers of WAMIT's .4 file")
    return np.array(rows)


def _first_column(path: Path, raw: RawResponse, readings: dict[str, Array], length_m: float) -> str:
    """WAMIT writes periods, frequencies or wavenumbers there. Only the slope of long waves tells them apart."""
    first, heave = readings["radps"], np.abs(raw.values[:, :, Axis.HEAVE]).mean(axis=1)
    if first.max() > _SURELY_A_PERIOD and heave[-1] >= heave[0] / 2:
        return "period_s"
    ratios = {name: slope_ratios(replace(raw, frequency_radps=radps)) for name, radps in readings.items()}
    if len(fits := [name for name in readings if _agree(ratios[name], length_m)]) != 1:
        raise InputError(
            f"{path}: the first column runs from {first.min():.3g} to {first.max():.3g}, and may be periods or "
            "frequencies. Set rao_convention (--convention in `inspect rao`) to period_s, radps (for rad/s) or hz; "
            "if it holds wavenumbers, run WAMIT with IPEROUT=1"
        )
    return fits[0]


def _length_m(path: Path, raw: RawResponse) -> float:
    """A hull lies along the slope of long waves, which shows if ULEN is 1. Any other tilt may also be a resonance."""
    ratios = slope_ratios(raw)
    if _agree(ratios, 1.0) or not raw.values[:, :, Axis.ROLL :].any():
        return 1.0
    seen = "no wave is long enough to show it"
    if ratios:
        seen = f"the longest waves suggest {ratios[-1]:.3g} m only if the hull does not resonate in them"
    raise InputError(
        f"{path}: the file does not hold the length scale of its rotations, and {seen}; set rao_length_m (--length-m "
        "in `inspect rao`) to the ULEN of the .gdf file, in metres"
    )


def _agree(ratios: list[float], length_m: float) -> bool:
    return any(_AGREES[0] < ratio / length_m < _AGREES[1] for ratio in ratios)
