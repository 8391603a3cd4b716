"""Dates and times of day, as seconds."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from steadyhook.arrays import Array
from steadyhook.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
DAY_S = 86400.0
CLOCK = re.compile(
    r"(?<!\d)(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?(?: ?(?:Z|UTC|GMT))?(?: ?[+-]\d\d:?\d*)?)", re.I
)
FIRST_SHORT_YEAR = 1950  # Years of two digits are counted from here, since hindcasts begin in the 1950s.

_ORDERS = {"dmy": "day", "mdy": "month", "ymd": "year"}
_UTC = re.compile(r" ?(Z|UTC|GMT)", re.IGNORECASE)  # The library reads UTC+1 as POSIX does: an hour behind.
_SAMPLE = 40  # Of the dates, to tell their order from. So many days in a row hold a 13th.


class DateOrderError(InputError):
    """Its text needs the file before it, and the option after it."""


def read_stamps(
    stamps: Sequence[str], order: DateOrder | None = None, calendar: bool = True
) -> tuple[Array, list[str]]:
    """Unix time, or NaN where a text is no time, and notes on the reading. Raises `DateOrderError`.

    Without `calendar` only the differences matter, so bare times of day will do, as seconds from midnight.
    """
    parts = [CLOCK.split(stamp, 1) for stamp in stamps]
    of_date, dates = pd.factorize(np.array(["".join(part[::2]).strip("T ,;:_") for part in parts], object))
    of_clock, clocks = pd.factorize(np.array([part[1] if part[1:] else "00:00" for part in parts], object))
    clock_s = unix_seconds(_parse([f"1970-01-01 {_UTC.sub('', clock).replace(',', '.')}" for clock in clocks]))[
        of_clock
    ]
    if not calendar and not any(dates):  # 12:30 may be hours and minutes, or minutes and seconds.
        return np.where([stamp.count(":") > 1 for stamp in stamps], clock_s, np.nan), []

    sample = dates[:_SAMPLE]
    readings = {each: _dates_s(sample, each) for each in _ORDERS}
    most = max(np.isfinite(seconds).sum() for seconds in readings.values())
    fitting = {each: seconds[np.isfinite(seconds)] for each, seconds in readings.items()}
    fitting = {each: seconds for each, seconds in fitting.items() if len(seconds) == most}
    chosen, notes = order if order in fitting else next(iter(fitting)), []
    if chosen != order and len({(each if calendar else np.diff(each)).tobytes() for each in fitting.values()}) > 1:
        # Only in the right order does midnight lead to the next day.
        running = [each for each, seconds in fitting.items() if 2 * sum(abs(np.diff(seconds)) == DAY_S) >= most]
        if len(running) != 1 or len(stamps) == len(dates):
            ways = " or the ".join(_ORDERS[each] for each in fitting)
            raise DateOrderError(f"a date like {max(sample[:2], key=len)[:40]!r} may have the {ways} first")
        chosen = running[0]
        notes = [f"read the dates with the {_ORDERS[chosen]} first, since only then does one day follow another"]
    return _dates_s(dates, chosen)[of_date] + clock_s, notes


def _dates_s(dates: Sequence[str], order: str) -> Array:
    """NaN for a date that is not in this order. The library takes the order only as a hint."""
    numbers = [re.findall(r"\d{1,4}", date) or ["-1"] for date in dates]
    parsed = _parse(dates, dayfirst=order == "dmy", yearfirst=order == "ymd")
    short = np.array([max(map(len, each)) < 4 for each in numbers], bool) & (parsed.year >= FIRST_SHORT_YEAR + 100)
    parsed = parsed.where(~short, parsed - pd.DateOffset(years=100))
    in_order = getattr(parsed, _ORDERS[order]) % 100 == np.array([int(each[0]) for each in numbers]) % 100
    plausible = (parsed.year >= 1800) & (parsed.year <= 2200)
    long_first = np.array([len(each[0]) == 4 for each in numbers], bool)
    return np.where(in_order & plausible & (~long_first | (order == "ymd")), unix_seconds(parsed), np.nan)


def _parse(texts: Sequence[str], **order: bool) -> pd.DatetimeIndex:
    return pd.to_datetime(list(texts), format="mixed", utc=True, errors="coerce", cache=False, **order)


def unix_seconds(times: pd.DatetimeIndex) -> Array:
    return np.asarray((times - pd.Timestamp(0, unit="s", tz="UTC")) / pd.Timedelta(seconds=1), float)
