"""A response in a table, with one row for each period and direction."""

import math
import re
from pathlib import Path

import numpy as np

from steadyhook.errors import InputError
from steadyhook.inputs.names import METRES
from steadyhook.inputs.table import Table, parse_table
from steadyhook_sim.deck.response.raw import RawResponse, on_a_grid
from steadyhook_sim.deck.ship import Axis

_FREQUENCY = r"(wave_)?(?:(?P<period>(period|t)_s)|(frequency|freq|omega|w|f)_(?P<unit>rad_s|radps|hz))"
_DIRECTION = r"(wave|(wave_)?(heading|direction|dir|angle)|beta)_(?P<unit>deg|rad)"
_TRANSLATION = r"(_rao)?(_amp|_amplitude)?(_(?P<unit>m|ft)(_per)?)?"
_ROTATION = r"(_rao)?(_amp|_amplitude)?_(?P<unit>(deg|rad)(_per)?(_m|_ft)?)"
_PHASE = r"(_rao)?_(phase|pha)(?P<lag>_lag)?(_lead)?_(?P<unit>deg|rad)"


def read_spreadsheet(path: Path, text: str) -> RawResponse:
    def is_heading(names: list[str]) -> bool:
        return all(any(re.fullmatch(pattern, name) for name in names) for pattern in (_FREQUENCY, _DIRECTION))

    table = parse_table(path, text, is_heading, "the columns period_s, wave_deg, surge_m, surge_phase_deg and so on")
    frequency, direction = _find(table, _FREQUENCY, "period_s"), _find(table, _DIRECTION, "wave_deg")
    names = [axis.name.lower() for axis in Axis]
    sizes = [_find(table, name + _TRANSLATION, f"{name}_m") for name in names[: Axis.ROLL]]
    sizes += [_find(table, name + _ROTATION, f"{name}_deg") for name in names[Axis.ROLL :]]
    phases = [_find(table, name + _PHASE, f"{name}_phase_deg") for name in names]
    used = [match[0] for match in (frequency, direction, *sizes, *phases)]
    first, second, amplitude, phase = np.split(table.numbers(used), [1, 2, 2 + len(Axis)], axis=1)
    if (bad := np.flatnonzero((first[:, 0] < 1e-6) | (amplitude < 0).any(axis=1))).size:
        raise table.error(bad[0], f"{frequency[0]} must be above zero, and no amplitude below it")

    warnings = []
    if unused := [name[:40] for name in table.names if name and name not in used]:
        warnings.append(f"did not use these columns: {', '.join(unused)}")
    if all(match["unit"] == "deg" for match in phases) and 1.5 < np.abs(phase).max(initial=0) < 6.3:
        warnings.append("no phase is beyond 6.3, so they look like radians; if so, end their names in _phase_rad")
    amplitude[:, Axis.ROLL :] *= [_radians(match["unit"]) for match in sizes[Axis.ROLL :]]
    phase *= [_radians(match["unit"]) * (-1 if match["lag"] else 1) for match in phases]
    pair = f"{frequency[0]} and {direction[0]}"
    firsts, directions, values = on_a_grid(path, first[:, 0], second[:, 0], amplitude * np.exp(1j * phase), pair)
    radps = math.tau / firsts if frequency["period"] else firsts * (math.tau if frequency["unit"] == "hz" else 1)
    return RawResponse("CSV", radps, directions * _radians(direction["unit"]), values, warnings=warnings)


def _find(table: Table, pattern: str, example: str) -> re.Match[str]:
    """Of a period and a frequency side by side, either will do."""
    matches = [match for name in table.names if (match := re.fullmatch(pattern, name))]
    if not matches:
        raise InputError(f"{table.path}: no column such as {example}, with its unit, among {table.listing}")
    return matches[0]


def _radians(unit: str) -> float:
    return (math.pi / 180 if unit.startswith("deg") else 1.0) / (METRES["ft"] if unit.endswith("ft") else 1.0)
