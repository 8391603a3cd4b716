"""Lays out the page. The template escapes everything but the plots."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.ticker import AutoLocator

from steadyhook.log.reader import Log
from steadyhook_tools.log_files import name_of, output_file
from steadyhook_tools.overwriting import page_kind
from steadyhook_tools.report import charts, summary
from steadyhook_tools.report.drawing import draw_setup
from steadyhook_tools.report.pages import templates
from steadyhook_tools.report.run import Run
from steadyhook_tools.report.settings import differing_settings
from steadyhook_tools.report.timeline import LANES

MIN_SPAN_S = 1.0


def write_report(logs: Sequence[Log], path: Path) -> None:
    """Of one run, or of two side by side. Raises `InputError`."""
    for log in logs:
        log.info  # noqa: B018 - A bad second log is refused before the first is read.
    with output_file(path, [given for log in logs for given in log.paths], page_kind("report")) as file:
        runs = [Run(log) for log in logs]
        start_s, end_s = span_s = _shared_span(runs)
        figures = [summary.figures(run) for run in runs]
        rows = dict.fromkeys(key for run in runs for key in run.timeline.rows)
        page = (
            templates()
            .get_template("page.html")
            .generate(
                runs=runs,
                names=_names(logs),
                headlines=[summary.headline(run) for run in runs],
                setups=[summary.setup(run) for run in runs],
                drawings=[draw_setup(run.table, run.simulated, wide=len(runs) == 1) for run in runs],
                figures={label: [found.get(label, "–") for found in figures] for label in _merged(figures)},
                settings=differing_settings(*logs) if len(logs) == 2 else None,
                rows=sorted(rows, key=lambda key: LANES.index(key.lane)),
                ticks_s=[tick for tick in AutoLocator().tick_values(start_s, end_s) if start_s <= tick <= end_s],
                percent=lambda time_s: round(100 * (time_s - start_s) / (end_s - start_s), 3),
                axis=(100 * charts.LEFT, 100 * (1 - charts.RIGHT)),
                plots=((chart, charts.draw(chart, runs, span_s)) for chart in charts.charts_for(runs)),
            )
        )
        file.writelines(page)


def _merged(figures: Sequence[dict[str, str]]) -> list[str]:
    """Every run's labels. One that the first run lacks comes after the label that it follows in its own."""
    labels: list[str] = []
    for found in figures:
        at = 0
        for label in found:
            if label not in labels:
                labels.insert(at, label)
            at = labels.index(label) + 1
    return labels


def _shared_span(runs: Sequence[Run]) -> tuple[float, float]:
    ends_s = [time_s - run.origin_s for run in runs for time_s in run.span_s or ()] or [0.0]
    return min(ends_s), max(*ends_s, min(ends_s) + MIN_SPAN_S)


def _names(logs: Sequence[Log]) -> list[str]:
    """Without their folders, unless only those tell them apart."""
    short = [", ".join(path.name for path in log.paths) for log in logs]
    return short if len(set(short)) == len(short) else [name_of(log) for log in logs]
