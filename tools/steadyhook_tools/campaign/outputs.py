"""Writes a campaign's tables, charts and page. Each file is whole or not there."""

import csv
import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from steadyhook_tools.campaign import about
from steadyhook_tools.campaign.cells import Campaign
from steadyhook_tools.campaign.criteria import criterion
from steadyhook_tools.campaign.operability import HEIGHT, SEA_KEYS, limits
from steadyhook_tools.campaign.summary import summarise
from steadyhook_tools.campaign.sweeps import spell
from steadyhook_tools.export import inert
from steadyhook_tools.log_files import output_file
from steadyhook_tools.overwriting import Kind, check_replaceable, page_kind, table_kind

REPORT = "report.html"
_FIGURES: tuple[str, ...] = ("strikes", "insertion_time_s", "min_barrier_m", "error_rms_m", "error_max_m")
_FIGURES += ("job_time_s", "touchdown_mps", "peak_tension_ratio", "least_tension_ratio", "off_lead_deg")
_FIGURES += ("side_lead_deg", "shake", "peak_contact_mps", "hulls_met_s", "effort")
_CHART = Kind("campaign's chart", rb"(?s)\x89PNG.{8}IHDR\0\0\x05\xa0")  # 1440 pixels wide.
_KINDS = {
    "runs.csv": table_kind("table of a campaign's runs", "seed,outcome,strikes,"),
    "cells.csv": table_kind("table of a campaign's cells", "runs,inserted,"),
    "operability.csv": table_kind("table of a campaign's limits", "limit_hs_m,failing_hs_m,"),
    "operability.png": _CHART,
    "comparison.png": _CHART,
    about.NAME: Kind("description of a campaign", rb'{\s*"format": "%s"' % about.FORMAT.encode()),
    REPORT: page_kind("campaign"),
}

Row = dict[str, Any]


def output_names(swept: Collection[str]) -> list[str]:
    operability = ["operability.csv", "operability.png"] if HEIGHT in swept else []
    comparison = ["comparison.png"] if set(swept) - set(SEA_KEYS) else []
    return ["runs.csv", "cells.csv", *operability, *comparison, about.NAME, REPORT]


def check_outputs(folder: Path, swept: Collection[str], inputs: Sequence[Path] = ()) -> None:
    """Raises `InputError` if a file that is not this campaign's is in the way."""
    for name in output_names(swept):
        check_replaceable(folder / name, _KINDS[name], inputs)


def write_outputs(campaign: Campaign) -> None:
    from steadyhook_tools.campaign import charts, page  # Matplotlib, which bad input should not wait for.

    folder, names = campaign.folder, output_names(campaign.swept)
    check_outputs(folder, campaign.swept)
    if not limits(campaign.cells):
        names = [name for name in names if not name.startswith("operability")]
    for name, rows in (("runs.csv", _runs), ("cells.csv", _cells), ("operability.csv", _limits)):
        if name in names:
            write_csv(folder / name, rows(campaign))
    drawers = {"operability": charts.operability_chart, "comparison": charts.comparison_chart}
    pictures = {name: draw(campaign) for name, draw in drawers.items() if f"{name}.png" in names}
    for name, picture in pictures.items():
        with output_file(folder / f"{name}.png", ()) as file:
            file.buffer.write(picture)
    told = about.about(campaign)
    with output_file(folder / about.NAME, ()) as file:
        json.dump(asdict(told), file, indent=2, ensure_ascii=False)
    with output_file(folder / REPORT, ()) as file:
        file.writelines(page.render(campaign, told, pictures))


def _runs(campaign: Campaign) -> Iterator[Row]:
    for cell in campaign.cells:
        for run in cell.runs:
            yield {
                **cell.settings,
                "seed": run.seed,
                "outcome": run.outcome,
                **{name: run.figure(name) for name in _FIGURES},
                "still_error_rms_m": run.reference and run.reference.figure("error_rms_m"),
                "compensation_percent": run.compensation_percent,
                **{name: run.figure(name) for name in ("filter_share", "filter_change", "own_failures")},
                **{f"cycle_{name}_ms": getattr(run.figure("cycle_ms"), name, None) for name in ("p50", "p99", "max")},
                "real_time_factor": run.figure("real_time_factor"),
                "criterion": criterion(run),
                "reason": run.reason,
                "command": run.command,
                "still_command": run.reference and run.reference.command,
            }


def _cells(campaign: Campaign) -> Iterator[Row]:
    return (cell.settings | summarise(cell.runs) for cell in campaign.cells)


def _limits(campaign: Campaign) -> Iterator[Row]:
    return (limit.variant | limit.row() for limit in limits(campaign.cells))


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    with output_file(path, ()) as file:
        writer = csv.writer(file)
        for index, row in enumerate(rows):
            if index == 0:
                writer.writerow(row)
            writer.writerow(map(_entry, row.values()))


def _entry(value: Any) -> Any:
    return value if value is None or type(value) in (int, float) else inert(spell(value))
