"""An assessment for a program, and in the words that the terminal and the page share."""

import calendar
from typing import Any

import numpy as np

from steadyhook_tools.workability.assessment import Assessment
from steadyhook_tools.workability.limits import CampaignLimits
from steadyhook_tools.workability.waves import HOUR_S

MONTHS = range(1, 13)
YEAR_S = 365.25 * 24 * HOUR_S
FEW_YEARS = 10
_LISTED_FILES = 4


def as_json(found: Assessment) -> dict[str, Any]:
    waves = found.waves
    return found.figures() | {
        "by_month": [{"month": month, **found.figures(month)} for month in MONTHS],
        "hours": found.hours,
        "alpha": found.alpha,
        "missing_records": waves.missing,
        "hours_without_record": waves.unknown_s / HOUR_S,
        "bridged_gaps": len(waves.bridged),
        "bridged_records": int(waves.bridged.sum()),
        "not_assessed": found.why_nothing,
        "outside_campaign": sum(found.outside.values()),
        "outside_campaign_by_cause": found.outside,
        "stopped_by": found.stopped_by,
        "limits": limit_rows(found.limits) if isinstance(found.limits, CampaignLimits) else [],
        "unverified": unverified(found),
        "first_time": _time(waves.times_s[0]),
        "last_time": _time(waves.times_s[-1]),
        "first_hs_m": float(waves.hs_m[0]),
        "mean_hs_m": float(waves.hs_m.mean()),
        "max_hs_m": float(waves.hs_m.max()),
        "unused": waves.unused,
        "about": conditions(found) | simulated(found),
        "warnings": found.warnings,
    }


def headline(found: Assessment) -> tuple[str, str]:
    if found.why_nothing:
        return "Nothing could be assessed", f"{found.why_nothing}."
    figures = found.figures()
    median, p90 = (_wait(figures[name], " h") for name in ("median_wait_h", "p90_wait_h"))
    job = f"An operation of {found.hours:g} h can start" if found.hours else "The sea is workable"
    basis = "".join(f" {text}." for label, text in simulated(found).items() if label in ("In brief", "Evidence"))
    return (
        f"{job} {figures['workable_share']:.1%} of the time",
        f"Median wait: {median}. 90th percentile: {p90}.{basis}",
    )


def conditions(found: Assessment) -> dict[str, str]:
    waves, limits = found.waves, found.limits
    names = ", ".join(file.name for file in waves.files[:_LISTED_FILES])
    names += f" and {len(waves.files) - _LISTED_FILES} more" * (len(waves.files) > _LISTED_FILES)
    factor = (
        f"times {found.alpha:g} for the uncertainty of forecasts"
        if found.alpha < 1
        else "with no allowance for the uncertainty of forecasts"
    )
    first, last = _time(waves.times_s[0]), _time(waves.times_s[-1])
    gaps = len(waves.bridged)
    rows = {
        "Waves": f"{names} ({' and '.join(waves.formats)}), from {first} to {last}",
        "Records": f"{len(waves.hs_m):,} valid. Hs is {waves.hs_m.mean():.2f} m on average, "
        f"and {waves.hs_m.max():.2f} m at most",
        "Missing": f"{waves.missing:,} rows have no wave height, and {waves.unknown_s / HOUR_S:,.0f} h in all have no "
        f"record. Bridged {gaps:,} gap{'s' * (gaps != 1)} of one or two records; no window crosses a longer one",
    }
    if isinstance(limits, CampaignLimits):
        causes = "; ".join(f"{count:,} {cause}" for cause, count in found.outside.items())
        rows |= {
            "Outside": f"{causes}. None of these counts as workable" if causes else "No sea is outside the campaign",
            "Limit": f"From the simulations in {limits.folder.resolve().name}, {factor}",
            "Heading": found.heading[0].upper() + found.heading[1:],
            "Stopped": _stopped(found),
        } | ({"Spectra": found.by_motion} if found.by_motion else {})
    else:
        rows["Limit"] = f"Hs of at most {limits.hs_m:g} m, as stated, for any period and heading, {factor}"
    return rows | ({"Not used": ", ".join(waves.unused)} if waves.unused else {})


def _stopped(found: Assessment) -> str:
    shares = (f"{cause} {count / len(found.starts):.1%}" for cause, count in found.stopped_by.items())
    return (
        f"Records over their limit, by its criterion: {', '.join(shares)}"
        if found.stopped_by
        else "No sea within the campaign is over its limit"
    )


def limit_rows(limits: CampaignLimits) -> list[dict[str, Any]]:
    """As the rows of the campaign's `operability.csv`."""
    return [
        {
            "tp_s": limits.periods_s.item(row),
            "wave_deg": limits.headings_deg.item(column),
            "limit_hs_m": limits.hs_m.item(row, column) or None,
            "failing_hs_m": failing_m if np.isfinite(failing_m := limits.failing_m.item(row, column)) else None,
            "criterion": limits.criteria[row, column] or None,
            **within,
        }
        for (row, column), within in zip(np.ndindex(limits.hs_m.shape), limits.within, strict=True)
    ]


def unverified(found: Assessment) -> list[str]:
    """What the answer does not show."""
    waves, limits = found.waves, found.limits
    texts = list(limits.told.unverified) if isinstance(limits, CampaignLimits) else ["The limit is as it was stated"]
    if isinstance(limits, CampaignLimits):
        texts += [limits.about["Evidence"].removeprefix("Weak: ")] if "Evidence" in limits.about else []
        texts.append(
            f"No heading to the waves was simulated but {', '.join(f'{each:g}°' for each in limits.headings_deg)}"
        )
    if (years := np.ptp(waves.times_s) / YEAR_S) < FEW_YEARS:
        span = "one year" if round(years, 1) == 1 else f"{years:.1f} years"
        texts.append(f"The records span {span}. Other years, and still more their single months, will differ")
    texts.append("Only waves stop the work here: not wind, current, daylight or visibility")
    return [text[:1].upper() + text[1:] for text in texts]


def simulated(found: Assessment) -> dict[str, str]:
    """What the limits rest on."""
    return found.limits.about if isinstance(found.limits, CampaignLimits) else {}


def month_table(found: Assessment) -> dict[str, list[str]]:
    rows = [found.figures(month) for month in (*MONTHS, None)]
    return {
        "Month": [*calendar.month_name[1:], "All"],
        "Records": [f"{row['records']:,}" for row in rows],
        "Can start, %": [
            f"{100 * row['workable_share']:.1f}" if row["workable_share"] is not None else "–" for row in rows
        ],
        "Median wait, h": [_wait(row["median_wait_h"]) if row["workable_share"] is not None else "–" for row in rows],
        "90th percentile, h": [_wait(row["p90_wait_h"]) if row["workable_share"] is not None else "–" for row in rows],
    }


def describe(found: Assessment) -> str:
    """The answer comes last, where a terminal leaves it in view."""
    rows = [*conditions(found).items(), *(("Warning", warning) for warning in found.warnings)]
    columns = [[heading, *entries] for heading, entries in month_table(found).items()]
    widths = [max(map(len, column)) for column in columns]
    table = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True))
    return "\n".join([*(f"{label:<10}{text}" for label, text in rows), "", *table, "", ". ".join(headline(found))])


def _wait(hours: float | None, unit: str = "") -> str:
    return "past the records' end" if hours is None else f"{hours:,.1f}".removesuffix(".0") + unit


def _time(unix_s: float) -> str:
    return str(np.datetime64(int(unix_s), "s"))[:16].replace("T", " ")
