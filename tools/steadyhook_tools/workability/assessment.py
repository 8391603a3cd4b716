"""Which records start a window of workable weather, and how long one waits for the next."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook_tools.workability.limits import CampaignLimits, Found, StatedLimit
from steadyhook_tools.workability.waves import HIGHEST_M, HOUR_S, Waves

MAX_HOURS = 8760.0
LEAST_COVERAGE = 0.9
_SAME_M, _SAME_S = 1e-9, 60.0
_ALLOWANCE = "the allowance for forecasts"


@dataclass(frozen=True)
class Assessment:
    waves: Waves
    limits: StatedLimit | CampaignLimits
    hours: float
    alpha: float
    heading: str
    """How the vessel lies to the waves, in words."""
    limit_m: Array
    """For each record, with the factor. NaN where the campaign has none."""
    starts: NDArray[np.bool_]
    wait_h: Array
    """From each record to the next start. Infinite where the records end first."""
    outside: dict[str, int]
    """How many records the campaign says nothing about, by the cause."""
    warnings: list[str]
    judged: NDArray[np.bool_]
    """The records at which a window might start: they have a limit, and enough records follow them."""
    by_motion: str = ""
    """How spectra were judged, in words. Empty if none was."""
    stopped_by: dict[str, int] = field(default_factory=dict)
    """How many records are over a campaign's limit, by the criterion that sets it, the commonest first."""

    @property
    def why_nothing(self) -> str | None:
        """Why no record could be judged. None if some could."""
        if self.judged.any():
            return None
        if _starts(self.waves, np.ones(len(self.starts), bool), self.hours).any():
            causes = "; ".join(f"{count:,} {cause}" for cause, count in self.outside.items())
            return f"The seas are outside the campaign: {causes}"
        return f"The records nowhere run for {self.hours:g} h without a gap"

    def figures(self, month: int | None = None) -> dict[str, Any]:
        """Over all the valid records, or a month's. A figure is None where the records cannot tell it."""
        chosen = np.ones(len(self.starts), bool) if month is None else self.waves.months == month
        if not (chosen & self.judged).any():
            return {"records": int(chosen.sum()), "workable_share": None, "median_wait_h": None, "p90_wait_h": None}
        waits_h = np.percentile(self.wait_h[chosen], (50, 90), method="inverted_cdf").tolist()
        median_h, p90_h = (wait_h if math.isfinite(wait_h) else None for wait_h in waits_h)
        share = float(self.starts[chosen].mean())
        return {"records": int(chosen.sum()), "workable_share": share, "median_wait_h": median_h, "p90_wait_h": p90_h}


def assess(
    waves: Waves,
    limits: StatedLimit | CampaignLimits,
    hours: float = 0.0,
    alpha: float = 1.0,
    wave_deg: float | None = None,
    vessel_heading_deg: float | None = None,
) -> Assessment:
    """A window starts at a record if it and every record up to `hours` later are at most `alpha` times their limits.

    `wave_deg` is the heading that the vessel keeps to the waves, and `vessel_heading_deg` one that it keeps by the
    compass. Raises `InputError`.
    """
    _check(limits, hours, alpha, wave_deg, vessel_heading_deg)
    warnings = list(waves.notes)
    by_motion = ""
    ratios: Array = np.ones(len(waves.hs_m))
    if isinstance(limits, CampaignLimits):
        _settled(waves, "tp_s")
        headings_deg, heading = _headings(waves, limits, wave_deg, vessel_heading_deg, warnings)
        warnings += limits.warnings
        found = limits.find(waves.tp_s, headings_deg)
        if waves.spectra:
            found, ratios, by_motion = _by_motion(waves, limits, found, headings_deg, warnings)
        if np.isnan(waves.tp_s).all():
            warnings.append("the records have no peak period; if a column holds it, give --column tp_s=NAME")
    else:
        found, heading = limits.find(waves.tp_s, None), "any"
        if (wave_deg, vessel_heading_deg) != (None, None):
            warnings.append("the heading had no effect, because --limit-hs-m holds for every heading")
    too_high = waves.hs_m * np.maximum(ratios, 1) > found.tried_to_m + _SAME_M
    outside = found.outside | {"higher than any that the campaign tried": too_high}
    counts = {cause: int(records.sum()) for cause, records in outside.items() if records.any()}
    workable, inside = (waves.hs_m <= alpha * found.hs_m + _SAME_M) & ~too_high, ~np.any(list(outside.values()), axis=0)
    starts = _starts(waves, workable, hours)
    judged = _starts(waves, np.ones(len(starts), bool), hours) & inside
    stopped_by: dict[str, int] = {}
    if isinstance(limits, CampaignLimits):
        allowed = waves.hs_m <= found.hs_m + _SAME_M
        causes = np.where(allowed, _ALLOWANCE, found.criterion)[inside & ~workable]
        stopped_by = dict(Counter(causes.tolist()).most_common())
    next_start_s = np.minimum.accumulate(np.where(starts, waves.times_s, np.inf)[::-1])[::-1]
    wait_h = (next_start_s - waves.times_s) / HOUR_S
    warnings += _thin_evidence(waves, sum(counts.values()))
    limit_m = alpha * found.hs_m
    return Assessment(
        waves, limits, hours, alpha, heading, limit_m, starts, wait_h, counts, warnings, judged, by_motion, stopped_by
    )


def _settled(waves: Waves, role: str) -> None:
    """A doubt about a column is put to the user only when the answer needs that column."""
    if role in waves.doubts:
        raise InputError(waves.doubts[role])


def _by_motion(
    waves: Waves, limits: CampaignLimits, found: Found, headings_deg: Array | None, warnings: list[str]
) -> tuple[Found, Array, str]:
    """Each limit over its record's ratio of motion, those ratios, and the words for them."""
    from steadyhook_tools.workability.crane_motion import campaign_vessels, motion_ratios

    vessels, place = campaign_vessels(limits, warnings)
    tried = [np.full(len(waves.hs_m), each) for each in limits.headings_deg] if headings_deg is None else [headings_deg]
    ratios = np.array([motion_ratios(waves, vessels, each) for each in tried])
    by_heading = [limits.find(waves.tp_s, each) for each in tried]
    limits_m = np.array([each.hs_m for each in by_heading]) / ratios
    worst = np.nan_to_num(limits_m).argmin(axis=0), np.arange(len(waves.hs_m))
    more, less = np.mean(ratios[worst] > 1.2), np.mean(ratios[worst] < 0.8)
    words = (
        f"Judged by the speed that they give {place}. Against the campaign's sea of the same Hs and Tp, it is over "
        f"20% more in {more:.0%} of the records, and over 20% less in {less:.0%}"
    )
    criterion = np.array([each.criterion for each in by_heading])[worst]
    criterion = np.where(criterion == "", found.criterion, criterion)
    return found._replace(hs_m=limits_m[worst], criterion=criterion), ratios[worst], words


def _check(
    limits: StatedLimit | CampaignLimits, hours: float, alpha: float, wave_deg: float | None, compass_deg: float | None
) -> None:
    if isinstance(limits, StatedLimit) and not 0 < limits.hs_m < HIGHEST_M:
        raise InputError(f"--limit-hs-m: must be above 0 and below {HIGHEST_M:g} metres, but is {limits.hs_m:g}")
    if not 0 <= hours <= MAX_HOURS:
        raise InputError(f"--hours: must be from 0 to {MAX_HOURS:g}, but is {hours:g}")
    if not 0 < alpha <= 1:
        raise InputError(f"--alpha: multiplies the limit, so it must be above 0 and at most 1, but is {alpha:g}")
    if wave_deg is not None and compass_deg is not None:
        raise InputError("--wave-deg and --vessel-heading-deg both say how the vessel lies; give one")
    for option, angle in (("--wave-deg", wave_deg), ("--vessel-heading-deg", compass_deg)):
        if not abs(angle or 0) <= 360:
            raise InputError(f"{option}: must be from -360 to 360 degrees, but is {angle:g}")


def _headings(
    waves: Waves, limits: CampaignLimits, wave_deg: float | None, compass_deg: float | None, warnings: list[str]
) -> tuple[Array | None, str]:
    """Each record's heading to the waves, and the rule in words."""
    tried = ", ".join(f"{angle:g}°" for angle in limits.headings_deg)
    has_directions = not np.isnan(waves.from_deg).all()
    if wave_deg is not None:
        if not limits.covers(wave_deg):
            raise InputError(f"--wave-deg: {wave_deg:g}° is outside the campaign, which tried only {tried}")
        return np.full(len(waves.hs_m), wave_deg), f"the vessel turns to keep the waves at {wave_deg:g}°"
    if compass_deg is not None:
        _settled(waves, "direction_deg")
        if not has_directions:
            advice = "give --column direction_deg=NAME, or --wave-deg instead"
            raise InputError(f"--vessel-heading-deg: the records have no wave direction; {advice}")
        words = f"the bow stays at {compass_deg:g}° by the compass, and the waves come from their recorded directions"
        return waves.from_deg + 180 - compass_deg, words
    _settled(waves, "wave_deg")
    if not np.isnan(waves.wave_deg).all():
        return waves.wave_deg, "as each record gives it"
    if has_directions or "direction_deg" in waves.doubts:
        warnings.append("did not use the recorded wave directions; to use them, give --vessel-heading-deg")
    if len(limits.headings_deg) == 1:
        return None, f"the vessel turns to keep the waves at {tried}, the only heading that the campaign tried"
    return None, f"the worst of those that the campaign tried ({tried})"


def _starts(waves: Waves, workable: NDArray[np.bool_], hours: float) -> NDArray[np.bool_]:
    """A window needs workable records from its start to its end or beyond, with no gap that is not bridged."""
    last = ~workable | waves.gap_after | np.append(~workable[1:], True)
    spell_ends_s = np.minimum.accumulate(np.where(last, waves.times_s, np.inf)[::-1])[::-1]
    needed_s = hours * HOUR_S
    return workable & (spell_ends_s - waves.times_s >= needed_s - min(_SAME_S, needed_s / 2))


def _thin_evidence(waves: Waves, outside: int) -> list[str]:
    span_s, warnings = max(float(np.ptp(waves.times_s)), 1.0), []
    if waves.unknown_s > (1 - LEAST_COVERAGE) * span_s:
        share = waves.unknown_s / span_s
        warnings.append(f"{share:.0%} of the time has no record, which shortens the windows and lengthens the waits")
    if outside > (1 - LEAST_COVERAGE) * len(waves.hs_m):
        share = outside / len(waves.hs_m)
        warnings.append(f"{share:.0%} of the seas are outside the campaign and count as unworkable; widen its sweeps")
    if (absent := 12 - len(set(waves.months.tolist()))) > 0:
        warnings.append(f"{absent} of the 12 months have no record, so the overall figures are not a year's")
    return warnings
