"""The operability and comparison charts, as PNG."""

import io
import math
import statistics
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from matplotlib import colormaps, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from steadyhook_tools.campaign.cells import Campaign, Run
from steadyhook_tools.campaign.operability import PASS_RULE, Limit, limits, variant_of, weakness
from steadyhook_tools.campaign.readout import crane_in_brief
from steadyhook_tools.campaign.summary import figures, summarise
from steadyhook_tools.campaign.sweeps import label, spell

WIDTH_IN, DPI = 9.0, 160
MAX_PANELS, MAX_ROWS = 12, 40
BLUE, RED, GREY = "#0b5cad", "#c62828", "#5b6673"
_STYLE = {"font.size": 11, "axes.titlesize": 11, "text.parse_math": False}  # A user's $ is only a dollar sign.
_HEADINGS: dict[float, str] = {0: "following", 90: "beam", 180: "head", 270: "beam"}


class _Measure(NamedTuple):
    name: str
    title: str
    scale: float
    middle: Callable[[list[float]], float]


_MEASURES = (
    _Measure("insertion_time_s", "Time to insert, s\nmedian", 1, statistics.median),
    _Measure("peak_contact_mps", "Touch, m/s\nfastest", 1, max),
    _Measure("job_time_s", "Time taken, s\nmedian", 1, statistics.median),
    _Measure("error_rms_m", "RMS error, mm\nmean", 1000, statistics.fmean),
    _Measure("compensation_percent", "Compensation, %\nmean", 1, statistics.fmean),
)


def operability_chart(campaign: Campaign) -> bytes:
    """One panel for each combination of the swept keys that are not the sea's."""
    variants: dict[str, list[Limit]] = defaultdict(list)
    for limit in limits(campaign.cells):
        variants[label(limit.variant)].append(limit)
    panels = list(variants.items())[:MAX_PANELS]
    periods_s = sorted({cell.tp_s for cell in campaign.cells})
    headings_deg = sorted({cell.wave_deg for cell in campaign.cells})
    highest_m = max(limit.hs_m or 0 for _, found in panels for limit in found) or 1
    across = 2 if len(panels) > 1 and len(headings_deg) <= 5 else 1
    down = math.ceil(len(panels) / across)
    height_in = min(0.62 * len(periods_s) + 1.2, 9) * down + 1.6
    with _drawing():
        figure = Figure(figsize=(WIDTH_IN, height_in), layout="constrained")
        for index, (name, found) in enumerate(panels):
            axes = figure.add_subplot(down, across, index + 1)
            axes.set_title(_fitted(name, 80 // across))
            _draw_limits(axes, found, periods_s, headings_deg, highest_m, WIDTH_IN / across)
        title = f"Limiting wave height Hs, m{_first(len(panels), len(variants))}\n{crane_in_brief(campaign)}"
        figure.suptitle(title.strip(), weight="bold")
        figure.supxlabel(
            f"Up to this height: {PASS_RULE}.\n"
            "Under it, the criterion that most runs failed by at the next height.\n"
            "≥ passed at the highest height tried.    < failed at the lowest (hatched).\n"
            + textwrap.fill(f"{weakness(len(campaign.seeds))}.", 110),
            size=10,
            color=GREY,
        )
        return _png(figure)


def comparison_chart(campaign: Campaign) -> bytes:
    """One row for each combination of the swept keys that are not the sea's, with all its seas together."""
    keys = list(variant_of(campaign.cells[0].settings))
    variants: dict[str, list[Run]] = defaultdict(list)
    for cell in campaign.cells:
        variants[", ".join(spell(cell.settings[key]) for key in keys)] += cell.runs
    names, rows = list(variants)[:MAX_ROWS], list(variants.values())[:MAX_ROWS]
    measures = [measure for measure in _MEASURES if any(figures(runs, measure.name) for runs in rows)]
    summaries = [summarise(runs) for runs in rows]
    with _drawing():
        figure = Figure(figsize=(WIDTH_IN, 0.55 * len(rows) + 1.8), layout="constrained")
        panels = figure.subplots(1, 2 + len(measures), sharey=True, gridspec_kw={"wspace": 0.08})
        _draw_rate(panels[0], summaries, "success", BLUE)
        _draw_rate(panels[1], summaries, "strike", RED)
        for axes, measure in zip(panels[2:], measures, strict=True):
            _draw_measure(axes, rows, measure)
        for axes in panels:
            axes.grid(axis="x", color="#e6e9ed")
            axes.spines[["top", "right", "left"]].set_visible(False)
            axes.tick_params(left=False)
        panels[0].set_yticks(range(len(rows)), [_fitted(name, 22) for name in names])
        panels[0].set_ylim(len(rows) - 0.6, -0.7)
        figure.suptitle(_fitted(f"By {', '.join(keys)}", 70) + _first(len(rows), len(variants)), weight="bold")
        note = f"Runs in each row: {len(rows[0])}." + " A small tick is one run." * bool(measures)
        figure.supxlabel(note, size=10, color=GREY)
        return _png(figure)


def _draw_limits(
    axes: Axes,
    found: Sequence[Limit],
    periods_s: list[float],
    headings_deg: list[float],
    highest_m: float,
    width_in: float,
) -> None:
    size = min(13, 150 / len(headings_deg), 400 / len(periods_s))
    tile_pt = 72 * (width_in - 0.8) / len(headings_deg)
    small = min(0.65 * size, tile_pt / 6)
    letters = max(int(1.6 * tile_pt / small), 9)  # On one line of a tile.
    for limit in found:
        x, y = headings_deg.index(limit.wave_deg), periods_s.index(limit.tp_s)
        tile = Rectangle((x - 0.5, y - 0.5), 1, 1, edgecolor="white", linewidth=2)
        depth = (limit.hs_m or 0) / highest_m
        if limit.hs_m is None:
            tile.set(facecolor="#f6c9c4", hatch="//")
        else:
            tile.set(facecolor=colormaps["Blues"](0.1 + 0.8 * depth))
        axes.add_patch(tile)
        ink: dict[str, Any] = {"ha": "center", "color": "white" if depth > 0.65 else "black"}
        axes.text(x, y, limit.text, va="bottom" if limit.criteria else "center", size=size, **ink)
        if limit.criteria:
            axes.text(x, y - 0.03, textwrap.fill(next(iter(limit.criteria)), letters), va="top", size=small, **ink)
    ticks = [f"{heading:g}°\n{_HEADINGS.get(heading % 360, '')}".strip() for heading in headings_deg]
    axes.set_xticks(range(len(ticks)), ticks, size=min(size, 10))
    axes.set_yticks(range(len(periods_s)), [f"{period:g}" for period in periods_s], size=min(size, 10))
    axes.set(xlim=(-0.5, len(ticks) - 0.5), ylim=(-0.5, len(periods_s) - 0.5), xlabel="Wave heading", ylabel="Tp, s")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def _draw_rate(axes: Axes, summaries: Sequence[dict[str, Any]], name: str, color: str) -> None:
    for row, summary in enumerate(summaries):
        rate, low, high = (summary[f"{name}_rate{end}"] for end in ("", "_low", "_high"))
        if low is not None:
            axes.plot([100 * low, 100 * high], [row, row], color=color)
        _mark(axes, 100 * rate, row, color)
    spread = "shared seeds: no interval" if summaries[0][f"{name}_rate_low"] is None else "95% interval"
    axes.set(title=f"{name.capitalize()}, %\n{spread}", xlim=(-10, 110), xticks=(0, 50, 100))


def _draw_measure(axes: Axes, rows: Sequence[Sequence[Run]], measure: _Measure) -> None:
    axes.update_datalim([(0, 0)])  # Differences are seen in proportion only from zero.
    for row, runs in enumerate(rows):
        if values := [measure.scale * value for value in figures(runs, measure.name)]:
            axes.plot(values, [row] * len(values), "|", color="#a3abb5")
            _mark(axes, measure.middle(values), row, BLUE)
        else:
            axes.text(0.5, row, "none", transform=axes.get_yaxis_transform(), ha="center", va="center", color=GREY)
    axes.set_title(measure.title)
    axes.margins(x=0.12)


def _mark(axes: Axes, value: float, row: int, color: str) -> None:
    axes.plot(value, row, "o", color=color)
    text = f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"
    axes.annotate(text, (value, row), xytext=(0, 6), textcoords="offset points", ha="center", size=10)


def _fitted(text: str, width: int) -> str:
    """On two lines at most. A long path keeps its end, which is what tells it from the next."""
    text = "".join(character if character.isprintable() else " " for character in text)
    room = 2 * width - 8
    return textwrap.fill(text if len(text) <= room else f"{text[: room // 3]}…{text[-2 * room // 3 :]}", width)


def _first(shown: int, total: int) -> str:
    return f" (the first {shown} of {total})" if shown < total else ""


@contextmanager
def _drawing() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=DPI, metadata={"Software": None})
    return file.getvalue()
