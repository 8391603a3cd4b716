"""The stamps of a ship's loggers, and what goes wrong with them at midnight."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from steadyhook.arrays import Array
from steadyhook.inputs.dates import CLOCK, DAY_S, DateOrder, read_stamps

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_YEAR_DAY = r"([12]\d{3})[-:+,/ ](\d{3})(?=[T\s,;:_])"
_DATE = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}|\d{{8}}"
STAMP = re.compile(rf"(?<!\d)(?:(?:{_DATE}|{_YEAR_DAY})[T\s,;:_]{{1,3}})?{CLOCK.pattern}(?!\d)", re.IGNORECASE)
"""Finds a stamp among the other things that a logger writes on a line."""

_ORDINAL = re.compile(f"^{_YEAR_DAY}.")
_LEAP_TOLERANCE_S, _MIDNIGHT_S = 10.0, 900.0


def stamp_in(text: str) -> str:
    return match[0] if (match := STAMP.search(text)) else ""


def stamp_seconds(stamps: Sequence[str], order: DateOrder | None) -> tuple[Array, list[str]]:
    """Seconds for each stamp, NaN where it is no time, and notes on the reading."""
    seconds, notes = read_stamps([_ORDINAL.sub(_calendar_date, stamp) for stamp in stamps], order, calendar=False)
    if not (np.abs(seconds) > 2 * DAY_S).any():
        return past_midnight(seconds), notes
    seconds, mended = with_prompt_dates(seconds)
    return seconds, notes + mended


def _calendar_date(year_and_day: re.Match[str]) -> str:
    return f"{date(int(year_and_day[1]), 1, 1) + timedelta(int(year_and_day[2]) - 1)} "


def with_prompt_dates(seconds: Array) -> tuple[Array, list[str]]:
    """Mends a date that turns later or earlier than the time of day does, which makes the time leap by a day."""
    known = np.flatnonzero(~np.isnan(seconds))
    steps_s = np.diff(seconds[known])
    leaps = np.sign(steps_s) * (np.abs(np.abs(steps_s) - DAY_S) < _LEAP_TOLERANCE_S)
    at_midnight = np.abs((seconds[known[1:]] + DAY_S / 2) % DAY_S - DAY_S / 2) < _MIDNIGHT_S
    if not leaps.any() or abs(usual_s := np.median(steps_s)) > _LEAP_TOLERANCE_S:
        return seconds, []  # In a slow log, a day is a gap like any other.
    if not ((leaps * usual_s < 0).any() or at_midnight[leaps != 0].any()):
        return seconds, []
    mended = seconds.copy()
    mended[known[1:]] -= DAY_S * np.cumsum(leaps)
    return mended, ["the date does not turn at midnight; went by the time of day there"]


def past_midnight(of_day_s: Array) -> Array:
    """Times of day, counted on through midnight."""
    known = ~np.isnan(of_day_s)
    seconds = of_day_s.copy()
    seconds[known] = np.unwrap(of_day_s[known], period=DAY_S)
    return seconds
