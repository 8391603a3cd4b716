"""When each row of a table of waves was recorded."""

import re

import numpy as np
import pandas as pd

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.dates import CLOCK, DAY_S, FIRST_SHORT_YEAR, DateOrderError, read_stamps, unix_seconds
from steadyhook.inputs.names import SECONDS, UNITS
from steadyhook.inputs.table import NO_VALUE, Table
from steadyhook_tools.workability.columns import Columns
from steadyhook_tools.workability.records import Reading

_PARTS = ("year|yyyy|yy|yr", "month|mon|mo", "day|dd|dy", "hour|hh|hr|h", "minute|min|mn|mi")
_LETTERS = ("y", "mm?", "d", "h", "mm?")  # These tell a part only by their place.
_SPREADSHEET_DAYS, _SPREADSHEET_1970 = (14_000, 75_000), 25_569
_UNIX_S = (1e8, 1e10)


def read_times(columns: Columns, reading: Reading, notes: list[str]) -> Array:
    """Unix time, from one column, or from a date and a time of day that may each be in parts."""
    table, parts = columns.table, _parts(columns.table.names)
    time = columns.one("time")
    clock = time if time and _is_time_of_day(table, time) else None
    if time and not clock:
        seconds = _column_s(table, time, reading, notes)
    elif date := columns.one("date"):
        seconds = _column_s(table, date, reading, notes)
    elif all(parts[:3]):
        columns.used.update(parts[:3])
        seconds = _calendar_s(table.numbers(parts[:3]))
        if (bad := np.flatnonzero(np.isnan(seconds))).size:
            raise table.error(bad[0], "the year, month and day do not make a time")
    else:
        cause = f"no column of dates, nor year, month, day and hour, among {table.listing}"
        raise InputError(f"{table.path}: {cause}; give --column time=NAME")

    if (seconds % DAY_S > 0).any():
        return seconds
    if clock:
        return seconds + _time_of_day_s(table, clock)
    for name, unit_s, most in zip(parts[3:], (3600, 60), (24, 59), strict=True):
        if name:
            columns.used.add(name)
            if not table.is_numeric(name) and ":" in "".join(table.cells(name, 9)):
                return seconds + _time_of_day_s(table, name)
            values = table.numbers([name])[:, 0]
            if (bad := np.flatnonzero((values < 0) | (values > most))).size:
                raise table.error(bad[0], f"{name} is {values[bad[0]]:g}, and must be from 0 to {most}")
            seconds = seconds + unit_s * values
    return seconds


def _parts(names: list[str]) -> list[str]:
    """The columns of year, month, day, hour and minute, or "" for each that is absent."""
    parts, place = [], len(names)
    for words, letters in zip(_PARTS, _LETTERS, strict=True):
        found = [name for name in names[place + 1 : place + 2] if re.fullmatch(rf"({letters})(_\d|_min|_h)?", name)]
        found = found or [name for name in names if re.fullmatch(rf"({words})(_utc|_gmt|_day|_h|_min)?", name)]
        parts.append(found[0] if found else "")
        place = names.index(found[0]) if found else len(names)
    return parts


def _is_time_of_day(table: Table, name: str) -> bool:
    if not table.is_numeric(name):
        return any(map(CLOCK.fullmatch, table.cells(name, 9)))
    dated = any(re.fullmatch(rf"(utc_)?date(_\w+)?|{_PARTS[0]}", each) for each in table.names)
    return dated and not (table.numbers([name], allow_missing=True) > 2400).any()


def _time_of_day_s(table: Table, name: str) -> Array:
    if not table.is_numeric(name):
        stamps = [f"1970-01-01 {cell}" if CLOCK.fullmatch(cell) else "" for cell in table.cells(name)]
        return _checked(table, name, read_stamps(stamps)[0])
    values = table.numbers([name], allow_missing=True)[:, 0]
    if (values > 24).any():  # 1330 is 13:30.
        return _checked(table, name, np.where(values % 100 < 60, 3600 * (values // 100) + 60 * (values % 100), np.nan))
    return np.round(values * (3600 if (values >= 1).any() else DAY_S))  # A spreadsheet counts in days.


def _column_s(table: Table, name: str, reading: Reading, notes: list[str]) -> Array:
    cells = [] if table.is_numeric(name) else table.cells(name).tolist()
    if all(re.fullmatch(r"\d+([.,]\d+)?", cell) or NO_VALUE.fullmatch(cell) for cell in cells[:100]):
        return _counted_s(table, name, reading, notes)
    try:
        seconds, remarks = read_stamps(cells, reading.date_order)
    except DateOrderError as error:
        raise InputError(f"{table.path}: {error}; give --date-order dmy, mdy or ymd") from None
    notes += remarks
    return _checked(table, name, seconds)


def _checked(table: Table, name: str, seconds: Array) -> Array:
    if (unread := np.flatnonzero(np.isnan(seconds))).size:
        for row, cell in zip(unread.tolist(), table.cells(name)[unread], strict=True):
            if not NO_VALUE.fullmatch(cell):
                raise table.error(row, f"{name} is {cell[:40]!r}; write times like 2024-01-31T23:00")
    return seconds


def _counted_s(table: Table, name: str, reading: Reading, notes: list[str]) -> Array:
    """Times that are plain numbers."""
    values = table.numbers([name], allow_missing=True)[:, 0]
    if reading.time_unit:
        unit, _, origin = reading.time_unit.partition(" since ")
        origin_s = read_stamps([origin], "ymd")[0][0]
        if UNITS.get(unit) not in SECONDS or np.isnan(origin_s):
            raise InputError(f"--time-unit: is {reading.time_unit[:60]!r}; write it like 'hours since 1900-01-01'")
        return origin_s + np.round(values * SECONDS[UNITS[unit]])
    known = values[~np.isnan(values)]
    if not known.size:
        return values
    least, most = known.min(), known.max()
    if (digits := len(f"{most:.0f}")) in (8, 10, 12, 14):  # 2021031400, or 20210314.000000.
        packed = np.round(values * 10.0 ** (14 - digits))[:, None] // 100.0 ** np.arange(5, -1, -1)
        clock = packed[:, 3:] % 100
        seconds = _calendar_s(packed[:, :3] % (1e4, 100, 100)) + clock @ (3600.0, 60.0, 1.0)
        if (fits := np.isfinite(seconds) & (clock < (25, 60, 60)).all(axis=1)).sum() > 0.9 * len(known):
            return _checked(table, name, np.where(fits, seconds, np.nan))
    if _SPREADSHEET_DAYS[0] < least <= most < _SPREADSHEET_DAYS[1] and not name.endswith("_s"):
        notes.append(f"took {name} for a spreadsheet's dates, which count days from 1900; otherwise give --time-unit")
        return 60 * np.round((values - _SPREADSHEET_1970) * 1440)
    for per_s in (1, 1000):
        if (least > per_s * _UNIX_S[0] or re.search("unix|epoch", name)) and max(most, -least) < per_s * _UNIX_S[1]:
            return values / per_s
    advice = "write it like 2024-01-31T23:00, or give --time-unit, such as 'hours since 1900-01-01'"
    raise table.error(0, f"{name} is {table.cells(name)[0][:40]}, which tells no month; {advice}")


def _calendar_s(parts: Array) -> Array:
    """From n × 3: year, month and day. NaN where they make no date."""
    year = np.where(parts[:, 0] < 100, FIRST_SHORT_YEAR + (parts[:, 0] - FIRST_SHORT_YEAR) % 100, parts[:, 0])
    sound = ((parts % 1 == 0) & (parts >= 0) & (parts < (2200, 13, 32))).all(axis=1) & (year >= 1800)
    digits = np.where(sound, 10_000 * year + 100 * parts[:, 1] + parts[:, 2], 0).astype(int)
    codes, days = pd.factorize(digits)
    return unix_seconds(pd.to_datetime(days.astype(str), format="%Y%m%d", utc=True, errors="coerce"))[codes]
