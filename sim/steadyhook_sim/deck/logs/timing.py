"""Putting samples in order, and steadying the clock that stamped them."""

from pathlib import Path

import numpy as np
from scipy.ndimage import grey_opening

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook_sim.deck.logs.raw import RawLog
from steadyhook_sim.deck.smoothing import fit_spline, resolution

STEP_LIMITS_S = (1e-4, 5.0)
MAX_BREAKS = 1000

_BREAK_S = 10.0  # A logger that is silent for longer has lost samples, and is not just late with them.
_CLOCK_KNOT_SAMPLES = 200
_LONGEST_BURST = 50
_MIN_SAMPLES = 12


def put_in_order(path: Path, log: RawLog) -> None:
    """Leave times that start at zero and never fall, without repeated samples."""
    steps_s = np.diff(log.times_s)
    if (steps_s <= 0).all() and steps_s.any():
        log.keep(slice(None, None, -1))
        log.notes.append("the file runs from newest to oldest; read it backwards")
    if not (np.diff(log.times_s) > 0).all():
        repeated = np.ones(len(log.times_s), bool)
        repeated[np.unique(np.column_stack((log.times_s, log.motion)), axis=0, return_index=True)[1]] = False
        log.drop(repeated, "written twice")

    steps_s = np.diff(log.times_s)
    if (back := np.flatnonzero(steps_s < 0)).size:
        raise InputError(
            f"{path}: line {log.lines[back[0] + 1]}: time goes back by {-steps_s[back[0]]:.6g} s "
            f"({log.time_source}); sort the file, or split it there"
        )
    if not steps_s.any():
        raise InputError(f"{path}: every sample has the same time ({log.time_source})")
    if not log.arrival_times and np.mean(steps_s == 0) < 0.2:
        log.drop(np.append(False, steps_s == 0), "with the time of the one before but other values")
    log.times_s = log.times_s - log.times_s[0]


def drop_held_values(log: RawLog) -> None:
    """Undo a logger that writes faster than the sensor measures, which turns smooth motion into stairs."""
    steps = np.abs(np.diff(log.motion, axis=0))
    changes = np.flatnonzero(steps.any(axis=1))
    if len(changes) >= _MIN_SAMPLES and np.mean(np.diff(changes) > 1) > 0.3:
        # Slow motion that is merely rounded repeats too, but then it moves by one step of rounding at a time.
        rounding = np.array([resolution(column) for column in log.motion.T])
        if (np.median(steps[changes], axis=0) > 1.5 * rounding).any():
            log.drop(np.append(False, ~steps.any(axis=1)), "that only held the previous values")


def steady_clock(path: Path, log: RawLog) -> None:
    """Sensors sample evenly and stamps jitter. Even out the times wherever that makes the motion smoother."""
    steps_s = np.diff(log.times_s)
    tick_s = float(np.median(steps_s[steps_s > 0]))
    step_s = tick_s * np.mean(steps_s > 0)
    if not STEP_LIMITS_S[0] <= step_s <= STEP_LIMITS_S[1]:
        raise InputError(
            f"{path}: the samples are {step_s:.3g} s apart ({log.time_source}), outside the limits of "
            f"{STEP_LIMITS_S[0]:g} to {STEP_LIMITS_S[1]:g} s; check the unit of time"
        )
    breaks = np.flatnonzero(steps_s > max(_BREAK_S, 1.5 * tick_s)) + 1
    if len(breaks) > MAX_BREAKS:
        raise InputError(f"{path}: more than the limit of {MAX_BREAKS} gaps longer than {_BREAK_S:g} s")
    pieces = zip(np.split(log.times_s, breaks), np.split(log.motion, breaks), strict=True)
    times_s = np.concatenate([_smoothest_times(times_s, motion) for times_s, motion in pieces])
    if (shared := np.flatnonzero(np.diff(times_s) <= 0)).size:
        raise InputError(
            f"{path}: line {log.lines[shared[0] + 1]}: different samples share one time ({log.time_source}) and "
            "show no steady rate; write the times with more digits"
        )
    if (moved_s := np.abs(times_s - log.times_s).max()) > 0.05 * step_s:
        log.notes.append(f"the times jitter or are rounded; moved them by up to {moved_s:.3g} s onto a steady rate")
    log.times_s = times_s - times_s[0]


def _smoothest_times(times_s: Array, motion: Array) -> Array:
    steps_s = np.diff(times_s)
    if len(times_s) < _MIN_SAMPLES or not steps_s.any() or np.ptp(steps_s) < 1e-9:
        return times_s
    sharing = int(np.median(np.unique(times_s, return_counts=True)[1]))
    lag = min(12 * sharing, len(times_s) // 2)
    # The usual step is right when samples get lost, and the mean step when they arrive in bursts.
    usual_s, mean_s = np.median(steps_s), np.median(times_s[lag:] - times_s[:-lag]) / lag
    burst = max(_LONGEST_BURST, 3 * sharing)
    trials = ((usual_s, 1), (usual_s, burst), (mean_s, burst))
    candidates = [times_s, *(_evened(times_s, *trial) for trial in trials if trial[0] > STEP_LIMITS_S[0] / 2)]
    scaled = motion / (motion.std(axis=0) + 1e-9)
    return min(candidates, key=lambda candidate: _roughness(candidate, scaled))


def _evened(times_s: Array, step_s: float, burst: int) -> Array:
    """Times on a slowly drifting clock. A delay that outlasts `burst` samples is taken for lost samples."""
    lateness = grey_opening(times_s / step_s - np.arange(len(times_s)), size=burst)
    ticks = np.append(0, np.cumsum(1 + np.maximum(np.round(np.diff(lateness)), 0)))
    spacing = max(_CLOCK_KNOT_SAMPLES, np.diff(ticks).max(), ticks[-1] / len(ticks))
    offsets_s = times_s - ticks * step_s
    return ticks * step_s + fit_spline(ticks, offsets_s - offsets_s[0], spacing, stiffness=1.0)(ticks) + offsets_s[0]


def _roughness(times_s: Array, motion: Array) -> float:
    """Mean square of the fourth divided differences."""
    if (np.diff(times_s) <= 0).any():
        return np.inf
    for order in range(1, 5):
        motion = np.diff(motion, axis=0) / (times_s[order:] - times_s[:-order])[:, None]
    return float(np.mean(motion**2))
