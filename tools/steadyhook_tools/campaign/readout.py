"""The cells as a person reads them, on the terminal and on the page."""

from collections.abc import Mapping, Sequence
from typing import Any

from steadyhook_tools.campaign.cells import OUTCOMES, Campaign, Run
from steadyhook_tools.campaign.criteria import JUDGED, criterion
from steadyhook_tools.campaign.operability import limits, weakness
from steadyhook_tools.campaign.summary import judged_figures, summarise
from steadyhook_tools.campaign.sweeps import label, spell

ABSENT = "–"
MAX_FAILURES = 20  # On the terminal.


def number(value: float | None, scale: float = 1.0, digits: int = 1) -> str:
    return ABSENT if value is None else f"{scale * value:.{digits}f}"


def cell_table(campaign: Campaign) -> dict[str, list[str]]:
    """Columns by their headings, without those that no cell has a figure for."""
    summaries = [summarise(cell.runs) for cell in campaign.cells]
    hovers = any(summary["error_rms_mean_m"] is not None for summary in summaries)
    boxes = any(cell.table.get("payload", {}).get("size_m") for cell in campaign.cells)
    columns = _swept(campaign)
    for name in ("runs", *OUTCOMES, "hulls_met"):
        if name in ("runs", "struck") or any(summary[name] for summary in summaries):
            columns[name.replace("_", " ").capitalize()] = [str(summary[name]) for summary in summaries]
    for name in ("success" if hovers or boxes else "insertion", "strike"):
        columns[f"{name.capitalize()}, %"] = [_rate(summary, name) for summary in summaries]
    for heading, name, scale in (
        ("Time to insert, s", "insertion_time_median_s", 1),
        ("Time taken, s", "job_time_median_s", 1),
        ("RMS error, mm", "error_rms_mean_m", 1000),
        ("Compensation, %", "compensation_percent", 1),
        ("Shake, %", "shake", 100),
    ):
        if any(summary[name] is not None for summary in summaries):
            columns[heading] = [number(summary[name], scale) for summary in summaries]
    return columns


def judged_cells(campaign: Campaign) -> dict[str, list[str]]:
    """The worst of each cell's runs, beside its swept keys. Empty if no run has such a figure."""
    judged = judged_table([judged_figures(cell.runs) for cell in campaign.cells])
    return judged and _swept(campaign) | judged


def _swept(campaign: Campaign) -> dict[str, list[str]]:
    return {key: [spell(cell.settings[key]) for cell in campaign.cells] for key in campaign.swept}


def judged_table(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    """The figures that the criteria judge, as columns by their headings, without those that no row has."""
    return {
        judged.heading: [number(row[name], digits=judged.digits) for row in rows]
        for name, judged in JUDGED.items()
        if any(row[name] is not None for row in rows)
    }


def run_table(runs: Sequence[Run]) -> dict[str, list[str]]:
    """As `cell_table`."""
    columns = {
        "Seed": [str(run.seed) for run in runs],
        "Outcome": [run.outcome.replace("_", " ") for run in runs],
        "Criterion": [criterion(run) or ABSENT for run in runs],
        "Time taken, s": [number(run.figure("insertion_time_s") or run.figure("job_time_s")) for run in runs],
        "RMS error, mm": [number(run.figure("error_rms_m"), 1000) for run in runs],
        "Compensation, %": [number(run.compensation_percent) for run in runs],
    }
    filled = {heading: entries for heading, entries in columns.items() if set(entries) != {ABSENT}}
    return filled | judged_table([{name: run.figure(name) for name in JUDGED} for run in runs])


def _aligned(table: dict[str, list[str]]) -> list[str]:
    columns = [[heading, *entries] for heading, entries in table.items()]
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]


def describe_cells(campaign: Campaign) -> str:
    lines = _aligned(cell_table(campaign))
    if campaign.own_seeds and len(campaign.cells) > 1:
        total = summarise([run for cell in campaign.cells for run in cell.runs])
        lines.append(f"All {total['runs']} runs, %: success {_rate(total, 'success')}, strike {_rate(total, 'strike')}")
    return "\n".join([*lines, "", *_aligned(judged_cells(campaign))]).rstrip()


def crane_in_brief(campaign: Campaign) -> str:
    """Without its size and scale, a limit on the sea means nothing."""
    from steadyhook_tools.report.crane_words import crane_named, span_m
    from steadyhook_tools.report.values import Values

    if not (tables := [cell.table for cell in campaign.cells if cell.table and cell.in_a_sea]):
        return ""
    values = Values(tables)
    crane = f"simulated for {crane_named(values)}"
    if all(table["deck"]["scale"] == 1 for table in tables):
        return f"{crane}, at full size"
    full_size = values.of(lambda flat: flat["deck.scale"] * span_m(flat))
    return f"{crane} at 1:{values['deck.scale']}, which is {full_size} m at full size"


def describe_limits(campaign: Campaign) -> str:
    """Empty unless the wave height is swept."""
    if not (found := limits(campaign.cells)):
        return ""
    lines = [
        f"  Tp {limit.tp_s:g} s, heading {limit.wave_deg:g}°{', ' * bool(limit.variant)}{label(limit.variant)}: "
        f"{limit.text} m" + f" ({limit.cause})" * bool(limit.cause)
        for limit in sorted(found, key=lambda limit: (limit.tp_s, limit.wave_deg))
    ]
    return "\n".join([f"Limiting Hs, {crane_in_brief(campaign)}", *lines, weakness(len(campaign.seeds))])


def describe_failures(campaign: Campaign) -> str:
    failures = campaign.failures
    lines = [f"{run.outcome.capitalize()}: {run.reason}\n  {run.command}" for run in failures[:MAX_FAILURES]]
    if len(failures) > MAX_FAILURES:
        lines.append(f"The report has {len(failures) - MAX_FAILURES} more.")
    return "\n".join(lines)


def _rate(summary: dict[str, Any], name: str) -> str:
    rate, low, high = (f"{100 * summary[f'{name}_rate{end}']:.1f}".removesuffix(".0") for end in ("", "_low", "_high"))
    return f"{rate} ({low}–{high})"
