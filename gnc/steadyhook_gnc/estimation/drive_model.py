"""A drive's answer to its setpoints, for learning it while the crane works and for calibrating it from a log.

A setpoint passes a dead time, a dead band and a gain for each direction, and reaches a speed loop with a lag and an
acceleration limit. Speeds are shares of the rate limit, and `responses` are rows of `Response`.
"""

import numpy as np

from steadyhook.arrays import Array
from steadyhook_gnc.layout import Response
from steadyhook_gnc.native.library import Library, address


def speeds(library: Library, responses: Array, setpoints: Array, step_s: float, first: Array | float) -> Array:
    """For each response, the `first` speed and that after each step. The dead time is left out."""
    responses, setpoints = np.ascontiguousarray(responses), np.ascontiguousarray(setpoints)
    count, steps = len(responses), len(setpoints)
    rows = np.empty((count, steps + 1))
    rows[:, 0] = first
    given = (count, address(responses, count * Response.size), steps, step_s, address(setpoints, steps))
    library.c.drive_speeds(*given, address(rows, rows.size))
    return rows


def motion(
    library: Library, responses: Array, setpoints: Array, step_s: float, first: Array | float, times_s: Array
) -> tuple[Array, Array]:
    """For each response, the distance covered and the speed at these times from the first setpoint's."""
    rows = speeds(library, responses, setpoints, step_s, first)
    covered = step_s * (rows.cumsum(axis=1) - rows / 2)
    places = (times_s - responses[:, Response.dead_time]) / step_s
    left = np.fmin(np.fmax(places, 0), len(setpoints) - 1).astype(np.intp)
    share, left = places - left, left + rows.shape[1] * np.arange(len(rows))[:, None]
    before, change = rows.take(left), share * (rows.take(left + 1) - rows.take(left))
    return covered.take(left) + step_s * share * (before + change / 2), before + change
