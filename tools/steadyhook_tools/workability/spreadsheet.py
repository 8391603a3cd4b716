"""Waves in a table of time, Hs, Tp and direction."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.flags import FLAG, flagged_bad, understood
from steadyhook.inputs.names import METRES, called
from steadyhook.inputs.table import Table, parse_table
from steadyhook_tools.workability.columns import Columns, candidates
from steadyhook_tools.workability.records import Reading, Records
from steadyhook_tools.workability.sites import rows_at_site
from steadyhook_tools.workability.times import read_times

_ALWAYS_METRES = "wvht|swh|vhm0"  # As NDBC, ECMWF and Copernicus define them.
_EITHER_WAY = "thq|pdir"  # MET Norway gives where the waves go to, and some programs that pass them on turn them round.
_NO_HEIGHT = (99, 99.9, 99.99, 999, 999.9, 9999)
_OPTIONAL = ("tp_s", "direction_deg", "wave_deg")


def read_spreadsheet(path: Path, text: str, reading: Reading) -> Records:
    def is_heading(names: list[str]) -> bool:
        return any(candidates(names, "hs_m", given, {}) for given in (reading.columns, {}))

    wanted = "a wave height, such as hs_m, and it is not a file of NDBC's"
    table = parse_table(path, text, is_heading, wanted, "give --column hs_m=NAME")
    notes = whole_rows(table, len(table.names))
    return records_from("CSV", table, reading, notes)


def whole_rows(table: Table, least: int) -> list[str]:
    """Where only spaces part the cells, nothing shows which one a short row lacks. Returns notes."""
    if not table.aligned or not (short := np.flatnonzero(table.widths < least)).size:
        return []
    if short[0] < len(table) - 1:
        raise table.error(short[0], f"{table.widths[short[0]]} values where {least} belong")
    note = f"did not use line {table.frame.index[-1]}, which is cut short"
    table.keep(table.widths >= least)
    return [note]


def records_from(
    kind: str, table: Table, reading: Reading, notes: list[str], meanings: Mapping[str, str] | None = None
) -> Records:
    columns = Columns(table, reading.columns, meanings or {})
    times_s = read_times(columns, reading, notes)
    table.keep(rows := rows_at_site(columns, times_s, reading.site, notes))
    grouped = _keep_to_the_total_sea(columns, notes)
    if not (height := columns.one("hs_m")):
        raise InputError(f"{table.path}: no wave height among {table.listing}; give --column hs_m=NAME")
    values = np.full((len(table), 5), np.nan)
    values[:, 0], values[:, 1] = times_s[rows], _heights_m(table, height, reading, notes)
    if (bad := _flagged(columns, height, reading, notes)).any():
        notes.append(f"did not use {bad.sum():,} rows that are flagged bad")
        values[bad, 1] = np.nan

    doubts = {}
    for place, role in enumerate(_OPTIONAL, 2):
        try:
            if name := columns.one(role):
                column = table.numbers([name], allow_missing=True)[:, 0]
                column = _from_deg(columns, name, column, reading, grouped) if role == "direction_deg" else column
                values[:, place] = np.where(_flagged(columns, name, reading, notes, own=True), np.nan, column)
        except InputError as error:
            doubts[role] = str(error)
    return Records(
        kind, values, [name[:40] for name in table.names if name and name not in columns.used], notes, doubts
    )


def _keep_to_the_total_sea(columns: Columns, notes: list[str]) -> bool:
    """NORA10 repeats its names for the total sea, the wind sea and the swell. The whole is higher than its parts."""
    table, heights = columns.table, candidates(columns.table.names, "hs_m", {}, {})
    if len(heights) < 2 or "total" not in table.title.lower():
        return False
    values = np.nan_to_num(table.numbers(heights, allow_missing=True))
    highest = (values + 0.11 >= values.max(axis=1, keepdims=True)).all(axis=0)  # They are rounded to 0.1 m.
    chosen = columns.all("hs_m") if "hs_m" in columns.given else np.array(heights)[highest].tolist()
    if len(chosen) == 1 and chosen[0] in heights:
        places = [*map(table.names.index, heights), len(table.names)]
        columns.keep_to(table.names[places[heights.index(chosen[0])] : places[heights.index(chosen[0]) + 1]])
        notes += [f"took {chosen[0]} for the total sea, since it is the highest"] * ("hs_m" not in columns.given)
    return True


def _heights_m(table: Table, name: str, reading: Reading, notes: list[str]) -> Array:
    stated = next((word for word in name.split("_")[1:] if word in METRES), None)
    stated = stated or ("m" if re.fullmatch(_ALWAYS_METRES, name) else None)
    if stated and reading.height_unit not in (None, stated):
        raise InputError(f"{table.path}: --height-unit is {reading.height_unit}, but {name} is in {stated}")
    if not (stated or reading.height_unit):
        notes.append(f"took {name} to be in metres; otherwise give --height-unit")
    values, unit = table.numbers([name], allow_missing=True)[:, 0], stated or reading.height_unit or "m"
    return np.where(np.isin(values.round(2), _NO_HEIGHT) & (unit in ("m", "ft")), np.nan, values) * METRES[unit]


def _from_deg(columns: Columns, name: str, values: Array, reading: Reading, grouped: bool) -> Array:
    words = {*name.split("_"), *columns.meanings.get(name, "").split("_")}
    stated = "to" if words & {"to", "towards"} else "from" if "from" in words else None
    if stated and reading.direction not in (None, stated):
        raise InputError(f"{columns.table.path}: --direction is {reading.direction}, but {name} is given as '{stated}'")
    if not (stated or reading.direction) and (grouped or re.match(_EITHER_WAY, name)):
        cause = f"{name} may be where the waves come from, or where they go to"
        raise InputError(f"{columns.table.path}: {cause}; give --direction from or --direction to")
    degrees = np.degrees(values) if "rad" in words else values
    return (np.where(np.abs(degrees) <= 360, degrees, np.nan) + 180 * ((stated or reading.direction) == "to")) % 360


def _flagged(columns: Columns, name: str, reading: Reading, notes: list[str], own: bool = False) -> NDArray[np.bool_]:
    """The rows in which this column is flagged bad: by its `own` flags, or else also by those of the whole row."""
    table, bad = columns.table, np.zeros(len(columns.table), bool)
    flags = [each for each in table.names if FLAG.fullmatch(each) and each not in columns.used]
    others = [each for each in (*table.names, "position") if each not in flags and not re.search("time|date", each)]
    flags = [flag for flag in flags if _is_about(flag, [name]) or not (own or _is_about(flag, others))]
    if (given := columns.given.get("flag")) is not None:
        flags = called(table.names, given) if given and not own else []
    codes = None if reading.good_status is None else set(reading.good_status.split(","))
    advice = "give --good-status with the values that mean good, or --column flag= to ignore flags"
    for flag in flags:
        columns.used.add(flag)
        bad |= flagged_bad(table, flag, codes, advice)
        if codes is None and not (known := understood(table, flag)).all():
            # Each of 0 and 1 is somebody's mark for good, and nobody publishes a file that is all bad.
            if (code := table.cells(flag)[known.argmin()]) not in ("0", "1"):
                raise InputError(f"{table.path}: {flag} is {code[:40]!r} throughout, which could mean bad; {advice}")
            notes.append(f"{flag} is {code} throughout; took that for good")
    return bad


def _is_about(flag: str, names: list[str]) -> bool:
    """As `VHM0_QC` is about `VHM0`, and `flag_hs` about `hs_m`."""
    subject = "_".join(word for word in flag.split("_") if not (FLAG.fullmatch(word) or word in ("primary", "agg")))
    return bool(subject) and any(name.startswith(subject) for name in names)
