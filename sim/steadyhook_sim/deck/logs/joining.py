"""Heave or heading from sentences of their own, put beside the roll and pitch that they go with."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import Akima1DInterpolator

from steadyhook.arrays import Array
from steadyhook_sim.deck.ship import Axis

_HEADING_REACH = 10  # In the heading's own intervals. It changes slowly, so a straight line can bridge that many.
_BEYOND = 2 / 3  # Of the samples' interval. A curve soon goes astray beyond its ends.
_SENDING_S = 0.1  # How long a burst of sentences may take on a slow serial line.
_SAME_INSTANT = 0.2  # Of the samples' interval. A smaller offset is the time that a line takes to send.

Indices = NDArray[np.int_]


def joined(lines: Indices, stamps_s: Array, own_lines: Indices, own_stamps_s: Array, values: Array) -> Array:
    """n × 6 `values` of other sentences, in degrees, at each sample on `lines`. NaN where none is near enough."""
    anchors = _anchors(lines, stamps_s, own_lines, own_stamps_s)
    slack_s = _usual(np.diff(stamps_s)) + _SENDING_S
    beyond = (own_stamps_s < stamps_s[0] - slack_s) | (own_stamps_s > stamps_s[-1] + slack_s)
    usable = np.flatnonzero((anchors >= 0) & (anchors < len(lines)) & ~beyond & ~np.isnan(values).all(axis=1))
    usable = usable[np.argsort(np.abs(own_lines[usable] - lines[anchors[usable]]), kind="stable")]
    usable = usable[np.unique(anchors[usable], return_index=True)[1]]  # The nearest of those that share a sample.
    places = anchors[usable] + _shift(stamps_s, own_stamps_s[usable] - stamps_s[anchors[usable]])

    result, wanted = np.full((len(lines), len(Axis)), math.nan), np.arange(len(lines))
    for axis in Axis:
        known = ~np.isnan(values[usable, axis])
        at, column = places[known], values[usable[known], axis]
        if len(at) < 2:
            continue
        interval = np.median(np.diff(at))
        after = np.clip(np.searchsorted(at, wanted), 1, len(at) - 1)
        distance = np.minimum(np.abs(at[after] - wanted), np.abs(wanted - at[after - 1]))
        if axis is Axis.YAW:
            near, filled = distance <= _HEADING_REACH * interval, np.interp(wanted, at, np.unwrap(column, period=360))
            filled %= 360
        else:
            near, filled = distance <= 0.6 * interval, Akima1DInterpolator(at, column)(wanted, extrapolate=True)
            near &= (wanted > at[0] - _BEYOND) & (wanted < at[-1] + _BEYOND)
        result[near, axis] = filled[near]
    return result


def _anchors(lines: Indices, stamps_s: Array, own_lines: Indices, own_stamps_s: Array) -> Indices:
    """For each other sentence, the sample of the same burst: always the one before it, or always the one after.

    The stamps show which. Without them, the file is taken to start with a whole burst.
    """
    before = np.searchsorted(lines, own_lines, side="right") - 1
    choices = [before, before + 1] if own_lines[0] >= lines[0] else [before + 1, before]
    first, second = (_usual(np.abs(own_stamps_s - stamps_s[np.clip(each, 0, len(lines) - 1)])) for each in choices)
    return choices[int(second < 0.8 * first)]


def _shift(stamps_s: Array, offsets_s: Array) -> float:
    """How far, in samples, a sensor with a clock of its own is from the one that gave the samples."""
    interval_s = _usual(np.diff(stamps_s))
    shift = _usual(offsets_s) / interval_s if interval_s > 0 else 0.0
    return shift if _SAME_INSTANT < abs(shift) < 1 else 0.0


def _usual(values: Array) -> float:
    return math.nan if np.isnan(values).all() else float(np.nanmedian(values))
