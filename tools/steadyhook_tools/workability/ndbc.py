"""The text files of NOAA's National Data Buoy Center: standard meteorological data, and spectral wave density.

The heading has changed over the years (`YY`, `YYYY` or `#YY`; with or without minutes and a row of units), and files
joined end to end may each have their own.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from steadyhook.errors import InputError
from steadyhook.inputs.names import called
from steadyhook.inputs.table import NotATableError, parse_table
from steadyhook_tools.workability.columns import Columns
from steadyhook_tools.workability.records import Reading, Records, Spectra, checked_bands
from steadyhook_tools.workability.spreadsheet import records_from, whole_rows
from steadyhook_tools.workability.times import read_times

MAX_HEADINGS = 1000
_HEADING = re.compile(r'\n[#" ]{0,4}YY(?:YY)?\W{1,9}MM\W{1,9}DD\W{1,9}hh\b.*', re.IGNORECASE)
_OWN = re.compile(r"\bWVHT\b|Sep_Freq|hh\W+(m[mn]\W+)?0?[.,]\d|\bWSPD\b|alpha\d_1|r\d_1", re.IGNORECASE)
_COLUMNS = {"hs_m": "wvht", "tp_s": "dpd", "direction_deg": "mwd"}
_BAND = re.compile(r" \((\d*\.\d+)\)")  # Recent spectra give "density (frequency)" for each band.
_PAIRED_S = 600.0


def is_ndbc(text: str) -> bool:
    return bool((heading := _HEADING.search("\n" + text[:20_000])) and _OWN.search(heading[0]))


def read_ndbc(path: Path, text: str, reading: Reading) -> Iterator[Records]:
    starts = [heading.start() for heading in _HEADING.finditer("\n" + text)]
    if len(starts) > MAX_HEADINGS:
        raise InputError(f"{path}: has more than the limit of {MAX_HEADINGS} headings")
    line = 1
    for before, start, stop in zip([0, *starts], starts, [*starts[1:], None], strict=False):
        line += text.count("\n", before, start)
        yield _block(path, text[start:stop], line, reading)


def with_pairs_joined(records: Records) -> Records:
    """In real-time data one sea comes on rows ten minutes apart: its period on one, and its direction on the other.

    No buoy measures a sea in less than twenty minutes.
    """
    waves = np.isfinite(records.values[:, 1:3]).any(axis=1) | np.isfinite(records.values[:, 3])
    rows = records.values[waves][np.argsort(records.values[waves, 0])]
    group = np.cumsum(~(np.diff(rows[:, 0], prepend=-np.inf) <= _PAIRED_S))
    steps = np.flatnonzero((np.diff(group, prepend=0) > 0) | (np.bincount(group)[group] > 3))
    if len(steps) == len(rows):
        return records
    joined = np.fmax.reduceat(rows, steps)
    joined[:, 0] = rows[steps, 0]
    note = f"joined {len(rows) - len(joined):,} rows to the one just before, which tells of the same sea"
    return replace(records, values=np.vstack((joined, records.values[~waves])), notes=[*records.notes, note])


def _block(path: Path, text: str, line: int, reading: Reading) -> Records:
    heading, _, first_rows = text[:20_000].partition("\n")
    if "sep_freq" in heading.lower():
        given = _BAND.findall(first_rows.lstrip().partition("\n")[0])
        if set(_BAND.findall(text)) != set(given):
            raise InputError(f"{path}: the frequencies of the spectrum change from row to row")
        text = " ".join([heading.partition("<")[0], *given]) + _BAND.sub("", text[len(heading) :])
    elif heading.startswith("YYYY MM") and "WVHT" in heading and "TIDE" not in heading:
        text = text.replace("\n", " TIDE\n", 1)  # It came in the middle of 2000, with no new heading.
    table = parse_table(path, text, lambda names: names[0] in ("yy", "yyyy"), "a date", first_line=line, may_lack=1)
    notes = whole_rows(table, len(table.names) - table.names[-1].startswith("tide"))
    if called(table.names, "wvht"):
        named = {role: name * bool(called(table.names, name)) for role, name in _COLUMNS.items()} | {**reading.columns}
        records = records_from("NDBC standard meteorological data", table, replace(reading, columns=named), notes)
        records.values[records.values[:, 2] >= 99, 2] = np.nan
        unused = [cell for cell, name in zip(table.headings, table.names, strict=True) if name in records.unused]
        return with_pairs_joined(replace(records, unused=unused))

    bands = [place for place, name in enumerate(table.headings) if re.fullmatch(r"\d?[.,]\d+", name)]
    if len(bands) < 3 or bands != list(range(bands[0], len(table.names))):
        listed = " ".join(table.headings[4:])[:120]
        raise NotATableError(f"{path}: this NDBC file has neither WVHT nor spectral densities, but {listed}")
    times_s = read_times(Columns(table, {}, {}), reading, notes)
    frequency_hz = checked_bands(path, np.array([float(table.headings[place].replace(",", ".")) for place in bands]))
    spectra = Spectra(times_s, frequency_hz, table.numbers([table.names[place] for place in bands], allow_missing=True))
    absent = np.full((len(times_s), 2), np.nan)
    return Records("NDBC spectra", np.column_stack((times_s, *spectra.sea_state(), absent)), [], notes, {}, spectra)
