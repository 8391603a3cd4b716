"""Status codes that say whether a sample can be used."""

import math
from bisect import bisect
from collections import Counter
from pathlib import Path

import numpy as np

from steadyhook.errors import InputError
from steadyhook.mru import formats
from steadyhook_sim.deck.logs.raw import ask, good_codes
from steadyhook_sim.deck.logs.sentences import INVALID, Sample
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.ship import Axis

_ROUGHER = 2.5  # Between two stretches of one sea, the roughness differs by much less.


def apply_seapath_quality(samples: list[Sample], qualities: list[Sample]) -> None:
    """Each `$PSXN,20` holds until the next: 0 is normal, 1 reduced and 2 invalid."""
    lines = [quality.line for quality in qualities]
    for sample in samples:
        if index := bisect(lines, sample.line):
            quality, has_heading = formats.seapath_quality(qualities[index - 1].status.split(","))
            sample.reduced = quality == formats.REDUCED
            if not has_heading:
                sample.values = (*sample.values[: Axis.YAW], math.nan)
            if quality == formats.INVALID:
                sample.fault = sample.fault or INVALID


def apply_imu_status(path: Path, deck: Deck, kind: str, samples: list[Sample]) -> list[str]:
    """The last field of `$PASHR`. Applanix, NovAtel and Trimble send 0 for a fault, and SBG for health.

    Returns notes. Raises `InputError` where the samples do not show which it is.
    """
    counts = Counter(sample.status for sample in samples if sample.status and not sample.fault)
    subject, notes = f"the IMU status (field 11 of {kind})", []
    if (good := good_codes(deck)) is None:
        if "0" not in counts:
            return []
        if len(counts) == 1:
            return [f"{subject} is 0 throughout: healthy for SBG, but not aligned for Applanix; kept every sample"]
        good = _good_codes(counts, samples)
        tally = ", ".join(f"{code} in {count} samples" for code, count in sorted(counts.items()))
        if not good:
            raise InputError(
                f"{path}: {subject} is {tally}, and makers disagree on which is good; {ask('good_status')}"
            )
        notes = [f"{subject} is {tally}; took {' and '.join(sorted(good))} as good. Otherwise {ask('good_status')}"]
    for sample in samples:
        if sample.status and sample.status not in good:
            sample.fault = sample.fault or INVALID
    return notes


def _good_codes(counts: Counter[str], samples: list[Sample]) -> set[str]:
    """The commoner code, unless the motion speaks against it. For 0, the rarer convention, it must speak for it."""
    others = set(counts) - {"0"}
    if others != {"1"}:
        return others  # Stages of alignment, which count up from 0.
    zero, one = (_roughness(samples, code) for code in "01")
    if counts["1"] > counts["0"]:
        return set() if one > _ROUGHER * zero > 0 else {"1"}
    return {"0"} if zero > 0 and (one > _ROUGHER * zero or one == 0) else set()


def _roughness(samples: list[Sample], code: str) -> float:
    """The usual second difference of roll and pitch: 0 if they are frozen or blank, NaN if there are too few."""
    chosen = np.array([sample.status == code and not sample.fault for sample in samples])
    angles = np.nan_to_num([sample.values[Axis.ROLL : Axis.YAW] for sample in samples])
    curves = np.abs(np.diff(angles, 2, axis=0)).sum(axis=1)[chosen[:-2] & chosen[1:-1] & chosen[2:]]
    return float(np.mean(curves)) if len(curves) >= 3 else math.nan
