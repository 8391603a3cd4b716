"""An assessment as one HTML file."""

import calendar
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from steadyhook_tools.campaign.operability import limit_text
from steadyhook_tools.campaign.readout import ABSENT, judged_table
from steadyhook_tools.log_files import output_file
from steadyhook_tools.overwriting import page_kind
from steadyhook_tools.report.drawing import draw_setup
from steadyhook_tools.report.pages import BLUE, GREEN, GREY, ORANGE, plotting, svg, templates, today
from steadyhook_tools.workability import readout
from steadyhook_tools.workability.assessment import Assessment
from steadyhook_tools.workability.limits import CampaignLimits

_BINS = 700


def write_page(found: Assessment, path: Path) -> None:
    campaign = found.limits if isinstance(found.limits, CampaignLimits) else None
    inputs = [*found.waves.files, *(campaign.files if campaign else ())]
    with output_file(path, inputs, page_kind("workability")) as file, plotting():
        page = templates(Path(__file__).parent).get_template("workability.html")
        file.writelines(
            page.generate(
                found=found,
                headline=readout.headline(found),
                conditions=readout.conditions(found) | {"Date": today()},
                simulated=readout.simulated(found),
                months=readout.month_table(found),
                limits=campaign and _limit_table(campaign),
                drawing=campaign and campaign.told.drawn and draw_setup(campaign.told.drawn),
                drawn_for=campaign and campaign.told.drawn_for,
                unverified=readout.unverified(found),
                month_chart=svg(_month_chart(found)),
                history=svg(_history(found)),
            )
        )


def _limit_table(limits: CampaignLimits) -> dict[str, list[str]]:
    rows = readout.limit_rows(limits)
    return {
        "Tp, s": [f"{row['tp_s']:g}" for row in rows],
        "Heading, °": [f"{row['wave_deg']:g}" for row in rows],
        "Limiting Hs, m": [limit_text(row["limit_hs_m"], row["failing_hs_m"]) for row in rows],
        "Set by": [
            f"{row['criterion']}, at {row['failing_hs_m']:g} m" if row["failing_hs_m"] else ABSENT for row in rows
        ],
    } | judged_table(rows)


def _month_chart(found: Assessment) -> Figure:
    figure = Figure(figsize=(11, 2.6), layout="constrained")
    axes, shares = figure.subplots(), [found.figures(month)["workable_share"] for month in readout.MONTHS]
    bars = axes.bar(calendar.month_abbr[1:], [100 * (share or 0) for share in shares], color=BLUE, width=0.65)
    blanks = ["not assessed" if month in found.waves.months else "no record" for month in readout.MONTHS]
    labels = [blank if share is None else f"{100 * share:.1f}" for share, blank in zip(shares, blanks, strict=True)]
    axes.bar_label(bars, labels, padding=2)
    axes.set(ylim=(0, 110), yticks=range(0, 101, 25), ylabel="Can start, % of the time")
    axes.grid(axis="y")
    return figure


def _history(found: Assessment) -> Figure:
    """In bins of time, each from its lowest sea to its highest, so that no storm is lost and gaps stay empty."""
    waves = found.waves
    width_s = max(np.ptp(waves.times_s) / _BINS, np.median(np.diff(waves.times_s, prepend=waves.times_s[0] - 3600)))
    used, first = np.unique(((waves.times_s - waves.times_s[0]) / width_s).astype(int), return_index=True)
    low, high, share = np.full((3, used[-1] + 2), np.nan)
    low[used], high[used] = np.minimum.reduceat(waves.hs_m, first), np.maximum.reduceat(waves.hs_m, first)
    share[used] = np.add.reduceat(found.starts.astype(float), first) / np.diff(first, append=len(waves.hs_m))
    edges = (waves.times_s[0] + width_s * np.arange(len(low))).astype("datetime64[s]")

    figure = Figure(figsize=(11, 3.2), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    for axes, lower, upper, color, label in ((top, low, high, GREY, "Hs"), (bottom, 0 * share, 100 * share, GREEN, "")):
        pairs = [np.repeat(values[:-1], 2) for values in (lower, upper)]
        axes.fill_between(np.repeat(edges, 2)[1:-1], *pairs, color=color, linewidth=0.5 * bool(label), label=label)
    if not np.isnan(found.limit_m).all():
        least_m, most_m = np.nanmin(found.limit_m), np.nanmax(found.limit_m)
        top.axhline(most_m, color=ORANGE, label="limit" if least_m == most_m else "lowest and highest limit")
        top.axhline(least_m, color=ORANGE)
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    top.set(ylabel="Hs, m", ylim=(0, None), xlim=(edges[0], edges[-1]))
    top.grid()
    bottom.set(ylabel="Can start, %", ylim=(0, 100))
    return figure
