"""The cells as a person reads them, on the terminal and on the page."""

from typing import Any

from steadyhook_tools.campaign.cells import OUTCOMES, Campaign
from steadyhook_tools.campaign.operability import limits, weakness
from steadyhook_tools.campaign.summary import summarise
from steadyhook_tools.campaign.sweeps import label, spell

ABSENT = "–"
MAX_FAILURES = 20  # On the terminal.


def number(value: float | None, scale: float = 1.0) -> str:
    return ABSENT if value is None else f"{scale * value:.1f}"


def cell_table(campaign: Campaign) -> dict[str, list[str]]:
    """Columns by their headings, without those that no cell has a figure for."""
    summaries = [summarise(cell.runs) for cell in campaign.cells]
    hovers = any(summary["error_rms_mean_m"] is not None for summary in summaries)
    boxes = any(cell.table.get("payload", {}).get("size_m") for cell in campaign.cells)
    columns = {key: [spell(cell.settings[key]) for cell in campaign.cells] for key in campaign.swept}
    for name in ("runs", *OUTCOMES, "hulls_met"):
        if name in ("runs", "struck") or any(summary[name] for summary in summaries):
            columns[name.replace("_", " ").capitalize()] = [str(summary[name]) for summary in summaries]
    for name in ("success" if hovers or boxes else "insertion", "strike"):
        columns[f"{name.capitalize()}, %"] = [_rate(summary, name) for summary in summaries]
    for heading, name, scale in (
        ("Time to insert, s", "insertion_time_median_s", 1),
        ("Time taken, s", "job_time_median_s", 1),
        ("Touchdown, cm/s", "touchdown_median_mps", 100),
        ("RMS error, mm", "error_rms_mean_m", 1000),
        ("Compensation, %", "compensation_percent", 1),
        ("Peak tension, %", "peak_tension_ratio", 100),
        ("Shake, %", "shake", 100),
    ):
        if any(summary[name] is not None for summary in summaries):
            columns[heading] = [number(summary[name], scale) for summary in summaries]
    return columns


def describe_cells(campaign: Campaign) -> str:
    columns = [[heading, *entries] for heading, entries in cell_table(campaign).items()]
    widths = [max(map(len, column)) for column in columns]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]
    if campaign.own_seeds and len(campaign.cells) > 1:
        total = summarise([run for cell in campaign.cells for run in cell.runs])
        lines.append(f"All {total['runs']} runs, %: success {_rate(total, 'success')}, strike {_rate(total, 'strike')}")
    return "\n".join(lines)


def crane_in_brief(campaign: Campaign) -> str:
    """Without its size and scale, a limit on the sea means nothing."""
    from steadyhook_tools.report.setup import Values

    if not (tables := [cell.table for cell in campaign.cells if cell.table and cell.in_a_sea]):
        return ""
    values, crane = Values(tables), "simulated for a crane with a {} m boom"
    crane = crane.format(values["crane.boom_length_m"])
    if all(table["deck"]["scale"] == 1 for table in tables):
        return f"{crane}, at full size"
    full_size = values.of(lambda flat: flat["deck.scale"] * flat["crane.boom_length_m"])
    return f"{crane} at 1:{values['deck.scale']}, which is {full_size} m at full size"


def describe_limits(campaign: Campaign) -> str:
    """Empty unless the wave height is swept."""
    if not (found := limits(campaign.cells)):
        return ""
    lines = [
        f"  Tp {limit.tp_s:g} s, heading {limit.wave_deg:g}°{', ' * bool(limit.variant)}{label(limit.variant)}: "
        f"{limit.text} m"
        for limit in found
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
