"""A window of a recording, as deck motion."""

import hashlib
import math
from pathlib import Path

import numpy as np

from steadyhook.errors import InputError
from steadyhook.inputs.textfile import read_bytes
from steadyhook_sim.deck.logs import MAX_BYTES, Recording, read_recording
from steadyhook_sim.deck.logs.raw import ask
from steadyhook_sim.deck.motion import Remarks
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.ship import GRAVITY_MPS2, Axis, SplinedMotion
from steadyhook_sim.deck.smoothing import denoise

_MARGIN_S = 60.0  # Fitted on each side of the window where the log has it, since a fit is least sure at its ends.
_MIN_SAMPLES = 4
_KEPT = 2  # Recordings: one for each vessel.
_recordings: dict[tuple[bytes, str], Recording] = {}


def play(deck: Deck, duration_s: float, rng: np.random.Generator) -> tuple[SplinedMotion, Remarks]:
    assert deck.file is not None
    recording = _recording(deck.file, deck)
    if recording.heave_positive is None:
        raise InputError(f"{deck.file}: the file does not say which way heave is positive; {ask('heave_positive')}")
    length_s = duration_s * math.sqrt(deck.scale)
    start_s, stretch = _choose_window(recording, deck, length_s, rng.uniform())
    notes = list(recording.notes)

    times_s = recording.times_s[stretch] - start_s
    near = (times_s > -_MARGIN_S) & (times_s < length_s + _MARGIN_S)
    times_s, ship = denoise(times_s[near], recording.motion[stretch][near])
    played = slice(max(np.searchsorted(times_s, 0) - 1, 0), np.searchsorted(times_s, length_s) + 1)
    ship[:, Axis.YAW] -= ship[played, Axis.YAW].mean()

    heave_mps2 = np.abs(np.gradient(np.gradient(ship[:, Axis.HEAVE], times_s), times_s))[played]
    if heave_mps2.max() > GRAVITY_MPS2:
        notes.append(
            f"heave accelerates at {heave_mps2.max():.0f} m/s², more than gravity, at "
            f"{start_s + times_s[played][heave_mps2.argmax()]:.1f} s; look for a jump in the log or a wrong unit"
        )
    name = deck.file.name
    reading = f"{name}: {recording.conventions}; time is from {recording.time_source}"
    reading += f"; did not use {', '.join(recording.unused)}" * bool(recording.unused)
    motion = SplinedMotion(deck, times_s, ship)
    tilting = np.abs(
        motion.sample(times_s[played].clip(0, length_s) / math.sqrt(deck.scale)).acceleration[:, 3:5]
    ).max()
    return motion, Remarks(tuple(f"{name}: {note}" for note in notes), recording.unused_keys, reading, float(tilting))


def _recording(path: Path, deck: Deck) -> Recording:
    """A long log takes seconds to read, and a run's review, the run and every later seed all ask for it."""
    key = hashlib.sha256(read_bytes(path, MAX_BYTES)).digest(), deck.model_dump_json()
    if (recording := _recordings.get(key)) is None:
        if len(_recordings) >= _KEPT:
            _recordings.clear()
        recording = _recordings[key] = read_recording(path, deck)
    return recording


def _choose_window(recording: Recording, deck: Deck, length_s: float, draw: float) -> tuple[float, slice]:
    """A start, and the stretch that holds the whole window. Every start that fits is as likely as any other."""
    stretches = [stretch for stretch in recording.stretches if stretch.stop - stretch.start >= _MIN_SAMPLES]
    if not stretches:
        raise InputError(f"{deck.file}: the log is too short: it has no {_MIN_SAMPLES} samples without a gap")
    first_s = recording.times_s[[stretch.start for stretch in stretches]]
    last_s = recording.times_s[[stretch.stop - 1 for stretch in stretches]]
    need = (
        f"{deck.file}: the log is too short: duration_s = {length_s / math.sqrt(deck.scale):g} at deck.scale = "
        f"{deck.scale:g} takes {length_s:.1f} s of it"
    )
    unbroken = " without a gap" if len(recording.stretches) > 1 else ""

    if deck.start_s is not None:
        index = max(int(np.searchsorted(first_s, deck.start_s, side="right")) - 1, 0)
        left_s = max(last_s[index] - deck.start_s, 0.0) if first_s[index] <= deck.start_s else 0.0
        if left_s < length_s - 1e-9:
            raise InputError(f"{need}, but from deck.start_s = {deck.start_s:g} it has {left_s:.1f} s{unbroken}")
        return deck.start_s, stretches[index]

    room_s = last_s - first_s - length_s + 1e-9
    if room_s.max() <= 0:
        raise InputError(f"{need}, but it has only {(last_s - first_s).max():.1f} s{unbroken}")
    ends_s = np.cumsum(np.maximum(room_s, 0))
    index = int(np.searchsorted(ends_s, draw * ends_s[-1], side="right"))
    return float(first_s[index] + room_s[index] - (ends_s[index] - draw * ends_s[-1])), stretches[index]
