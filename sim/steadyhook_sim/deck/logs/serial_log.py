"""A log of a motion sensor's serial output: which sentences to use, and when each was measured."""

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.dates import DAY_S
from steadyhook.inputs.names import SECONDS, listing
from steadyhook_sim.deck.logs.dates import STAMP, past_midnight, stamp_in, stamp_seconds, with_prompt_dates
from steadyhook_sim.deck.logs.joining import joined
from steadyhook_sim.deck.logs.raw import RawLog, counted_times, settle, tally
from steadyhook_sim.deck.logs.sensors import choose_sensor, names_it, sensor_labels, stamp_words
from steadyhook_sim.deck.logs.sentences import (
    GARBLED,
    KNOWN,
    SEAPATH,
    SEAPATH_QUALITY,
    TSS1,
    Sample,
    Sentences,
    layout_of,
    parse_sentences,
)
from steadyhook_sim.deck.logs.status import apply_imu_status, apply_seapath_quality
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.ship import Axis

_UNIX_TIME = re.compile(r"(?<![\d.])(\d{10}(?:\.\d+)?|\d{13})(?![\d.])")
_PLAIN_NUMBER = re.compile(r"[\s,;\[(]*(\d+(?:\.\d+)?)[\s,;:\])]*")
_DRIFT_S = 0.1
_OFFSET_S = 2.0
_MAX_UNUSED = 40


def read_serial_log(path: Path, text: str, deck: Deck) -> RawLog:
    found = parse_sentences(text.split("\n"))
    notes = tally("skipped", "that could not be read", found.unreadable_lines, "line")
    kind, by_name = _choose_source(path, deck, found, notes)
    samples = found.samples[kind]
    settle(path, deck, "angle_unit", "deg", f"the angles of {kind}")
    if kind != TSS1:
        settle(path, deck, "length_unit", "m", f"the heave of {kind}")
    if not _insist_on_checksums(samples):
        notes.append("the sentences have no checksums, so damage to them cannot be seen")
    used = {kind}
    if kind == SEAPATH:
        apply_seapath_quality(samples, found.samples[SEAPATH_QUALITY])
        used.add(SEAPATH_QUALITY)
    notes += apply_imu_status(path, deck, kind, samples)

    motion, lines = np.array([sample.values for sample in samples]), np.array([sample.line for sample in samples])
    units = f"heave in {'cm' if kind == TSS1 else 'm'}, angles in deg"
    log = RawLog(kind, np.empty(0), motion, lines, layout_of(kind).heave_positive, units, "", notes=notes)
    stamps_s, remarks = _stamps_s([sample.stamp for sample in samples], deck)
    used |= _join_other_sentences(deck, log, found, stamps_s)
    log.motion[:, Axis.ROLL :] *= math.pi / 180
    used |= _set_times(path, deck, log, found, stamps_s, remarks)

    counts = {name: len(some) for name, some in found.samples.items() if some and name not in used} | found.others
    log.unused = [f"{name} ({count})" for name, count in sorted(counts.items(), key=lambda item: -item[1])]
    del log.unused[_MAX_UNUSED:]
    log.keys_used |= {"sensor"} if by_name else set()
    log.keys_used |= {"good_status"} if any(sample.status for sample in samples) else set()
    faults = np.array([sample.fault for sample in samples])
    for fault in sorted(set(faults) - {""}):
        log.notes += tally("dropped", fault, lines[faults == fault].tolist())
    log.keep(faults == "")
    reduced = [sample.line for sample in samples if sample.reduced and not sample.fault]
    log.notes += tally("kept", "flagged as of reduced quality", reduced)
    return log


def _choose_source(path: Path, deck: Deck, found: Sentences, notes: list[str]) -> tuple[str, bool]:
    """The sentence to take attitude from, and whether `deck.sensor` had a say. Other sensors' lines leave `found`."""
    kinds = found.giving("attitude")
    if not kinds:
        others = listing([*found.others, *(name for name, some in found.samples.items() if some)])
        raise InputError(f"{path}: no line is a {KNOWN} sentence" + f"; it has {others}" * bool(others))
    asked = {} if deck.sensor is None else _from_sensor(kinds, deck.sensor)
    has_heave = bool(found.giving("heave"))

    def merit(name: str) -> tuple[bool, int]:
        heaves = has_heave or any(abs(sample.values[Axis.HEAVE]) > 0 for sample in kinds[name])
        return heaves and 10 * len(kinds[name]) >= max(map(len, kinds.values())), len(kinds[name])

    kind = max(asked or kinds, key=merit)
    notes += [f"used {kind} and not the {other} sentences" for other in kinds if other != kind and not asked]
    labels = sensor_labels([sample.stamp for sample in kinds[kind]])
    if not any(labels):
        return kind, bool(asked)
    choosing = deck.model_copy(update={"sensor": None}) if deck.sensor and names_it(deck.sensor, [kind]) else deck
    label = choose_sensor(path, choosing, dict(Counter(filter(None, labels))), notes)
    foreign = {word for other in set(labels) for word in other.split()} - set(label.split())
    for name, samples in found.samples.items():
        found.samples[name] = [sample for sample in samples if foreign.isdisjoint(stamp_words(sample.stamp))]
    found.samples[kind] = [sample for sample, its in zip(kinds[kind], labels, strict=True) if its == label]
    return kind, True


def _from_sensor(kinds: dict[str, list[Sample]], sensor: str | int) -> dict[str, list[Sample]]:
    return {
        name: samples
        for name, samples in kinds.items()
        if names_it(sensor, [name, *(word for sample in samples[:100] for word in stamp_words(sample.stamp))])
    }


def _insist_on_checksums(samples: list[Sample]) -> bool:
    """Where most sentences have one, the rest were cut short."""
    if 2 * sum(sample.has_checksum for sample in samples) <= len(samples):
        return False
    for sample in samples:
        sample.fault = sample.fault or ("" if sample.has_checksum else GARBLED)
    return True


def _join_other_sentences(deck: Deck, log: RawLog, found: Sentences, stamps_s: Array) -> set[str]:
    """Fills in heave and heading where the samples have none, or only zeros. Returns the sentences that it used."""
    used = set()
    for what, axis in (("heave", Axis.HEAVE), ("heading", Axis.YAW)):
        sources = {name: _sound(some) for name, some in found.giving(what).items()}
        name = max(sources, key=lambda name: len(sources[name]), default="")
        if not sources.get(name) or np.nan_to_num(log.motion[:, axis]).any():
            continue
        labels = sensor_labels([sample.stamp for sample in sources[name]])
        others = [sample for sample, label in zip(sources[name], labels, strict=True) if label == max(labels)]
        own_lines, values = np.array([each.line for each in others]), np.array([each.values for each in others])
        values = joined(log.lines, stamps_s, own_lines, _stamps_s([each.stamp for each in others], deck)[0], values)
        given = ~np.isnan(values).all(axis=0)
        log.motion[:, given] = values[:, given]
        log.heave_positive = layout_of(name).heave_positive if what == "heave" else log.heave_positive
        log.units += f"; {what} from {name}" + f" of {max(labels)[:40]}" * any(labels)
        used.add(name)
    return used


def _sound(samples: list[Sample]) -> list[Sample]:
    _insist_on_checksums(samples)
    return [sample for sample in samples if not sample.fault]


def _set_times(path: Path, deck: Deck, log: RawLog, found: Sentences, stamps_s: Array, remarks: list[str]) -> set[str]:
    """The instrument's own time if it tells it, or else the logger's stamps, or else the stated rate.

    Returns the time sentence that it used, if any.
    """
    samples = found.samples[log.format]
    clocks = {
        name: [fix for fix in some if not math.isnan(fix.own_time_s)] for name, some in found.giving("time").items()
    }
    # ZDA has the date, so it is preferred unless it is much rarer than another.
    name = max(clocks, key=lambda name: len(clocks[name]) * (1 + name.endswith("ZDA")), default="")
    fixes = clocks.get(name, [])
    fixes = [fix for index, fix in enumerate(fixes) if not index or fix.own_time_s != fixes[index - 1].own_time_s]
    own_s = np.array([sample.own_time_s for sample in samples])

    if not np.isnan(own_s).all() and (np.nanmax(own_s) > np.nanmin(own_s) or np.isnan(stamps_s).all()):
        log.times_s, log.time_source = past_midnight(own_s), f"the instrument's own clock, in {log.format}"
        name = log.format
    elif len(fixes) >= 2 and fixes[0].line < samples[-1].line and fixes[-1].line > samples[0].line:
        log.times_s = _between_fixes(log, fixes, name, stamps_s, _stamps_s([fix.stamp for fix in fixes], deck)[0])
        log.time_source = f"the instrument's own clock, in {name}"
    elif np.isnan(stamps_s).mean() < 0.5:
        log.times_s, log.time_source, log.arrival_times = stamps_s, "the logger's stamps", True
        log.notes += remarks
        log.keys_used |= set() if any(STAMP.search(sample.stamp) for sample in samples) else {"time_unit"}
        return set()
    else:
        cause = "the log has no time sentence (ZDA, GGA or RMC) and no logger stamps"
        if stamp := samples[len(samples) // 2].stamp:
            cause += f" that can be read (of a plain number like {stamp[:40]!r}, deck.time_unit gives the unit)"
        log.times_s, log.time_source = counted_times(path, deck, len(samples), cause)
        log.keys_used.add("sample_rate_hz")
        return set()

    lead_s = (stamps_s - log.times_s)[~np.isnan(stamps_s - log.times_s)]
    if lead_s.size:
        offset_s = abs((np.median(lead_s) + DAY_S / 2) % DAY_S - DAY_S / 2)
        if np.ptp(lead_s) > _DRIFT_S or offset_s > _OFFSET_S:
            log.notes.append(
                f"the logger's stamps disagree with the instrument's time (they are off by {offset_s:.2f} s, and "
                f"that varies by {np.ptp(lead_s):.2f} s); trusted the instrument"
            )
    return {name}


def _stamps_s(stamps: list[str], deck: Deck) -> tuple[Array, list[str]]:
    if any(found := [stamp_in(stamp) for stamp in stamps]):
        return stamp_seconds(found, deck.date_order)
    if deck.time_unit:
        numbers = [_PLAIN_NUMBER.fullmatch(stamp) for stamp in stamps]
        return SECONDS[deck.time_unit] * np.array([float(match[1]) if match else math.nan for match in numbers]), []
    seconds = np.array([float(match[1]) if (match := _UNIX_TIME.search(stamp)) else math.nan for stamp in stamps])
    return np.where(seconds > 1e11, seconds / 1000, seconds), []


def _between_fixes(log: RawLog, fixes: list[Sample], name: str, stamps_s: Array, fix_stamps_s: Array) -> Array:
    """Times for sentences that carry none: the first after a fix is at that fix, and the rest follow at their rate.

    A repeat that has no place between two fixes gets the time of the sentence that it repeats.
    """
    fix_s = np.array([fix.own_time_s for fix in fixes])
    fix_s, remarks = with_prompt_dates(fix_s) if name.endswith("ZDA") else (past_midnight(fix_s), [])
    log.notes += remarks
    starts = np.searchsorted(log.lines, [fix.line for fix in fixes])
    counts = np.diff(starts, append=len(log.lines))
    used = np.flatnonzero(counts)
    if len(used) > 1:
        period_s = float(np.median(np.diff(fix_s[used]) / counts[used[:-1]]))
    else:
        period_s = (fix_s[-1] - fix_s[0]) / max(starts[-1] - starts[0], 1)
    period_s = abs(period_s) or math.nan
    usual = np.median(counts[used]) if used.size else 0
    delays_s = stamps_s[starts[used]] - fix_stamps_s[used]
    delay_s = math.nan if np.isnan(delays_s).all() else np.nanmedian(delays_s)
    values = np.nan_to_num(log.motion)
    jumps = np.abs(np.diff(values, axis=0, prepend=values[:1], append=values[-1:]))
    jumps = (jumps / (np.median(jumps, axis=0) + 1e-4)).sum(axis=1)

    times_s = fix_s[0] + (np.arange(len(log.lines)) - starts[0]) * period_s
    for index in used:
        start, count = starts[index], counts[index]
        rows = slice(start, start + count)
        last = index + 1 == len(fixes)
        interval_s = math.nan if last else fix_s[index + 1] - fix_s[index]
        room = max(round(interval_s / period_s), 1) if interval_s / period_s > 0 else count
        places = np.arange(count, dtype=float)
        by_stamps = np.round((stamps_s[rows] - fix_stamps_s[index] - delay_s) / period_s)
        stamps_fit = (np.diff(by_stamps) > 0).all() and by_stamps[0] >= 0 and (last or by_stamps[-1] < room)
        if (count < room or (last and count > usual)) and stamps_fit:
            places = by_stamps
        elif count < room and count != usual:  # Sentences were lost, most likely where the values jump.
            places[jumps[start : start + count + 1].argmax() :] += room - count
        elif count > room or (last and count > usual):
            places = np.cumsum(np.append(0, jumps[start + 1 : start + count] > 0)).astype(float)
            places *= 1 if last else min(1, room / (places[-1] + 1))
        times_s[rows] = fix_s[index] + places * period_s
    return times_s
