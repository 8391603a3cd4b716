"""The plots, as SVG. No text from a log goes into them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steadyhook.job import EITHER, M, Unit, Words, length, speed_unit
from steadyhook.machine import Drive
from steadyhook_tools.report.pages import BLACK, BLUE, GREEN, GREY, ORANGE, RED, plotting, svg
from steadyhook_tools.report.run import Run

LEFT, RIGHT = 0.105, 0.975  # Of the time axis, as fractions of the width. The timeline is laid out to match.
_DEGREES, _MS = Unit("degrees", math.radians(1), 1), Unit("ms", 1e-3, 1)
_DEGREES_PER_S = _DEGREES._replace(name="°/s")


class Line(NamedTuple):
    series: str
    label: str
    color: str
    dashed: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    unit: Unit
    lines: tuple[Line, ...]
    levels: Callable[[Run], dict[str, float]] = lambda run: {"": 0.0}
    linear_within: float | None = None  # Beyond this many units the scale is logarithmic.
    tall: bool = False
    limits: Callable[[Run], dict[str, float]] = lambda run: {}  # Levels that must not be passed.


def _true_and_estimated(name: str) -> tuple[Line, ...]:
    return Line(f"{name} true", "true", BLUE), Line(f"{name} estimated", "estimated", ORANGE)


def _about_each_axis(name: str) -> tuple[Line, ...]:
    colors = {"x": GREEN, "y": ORANGE, "z": BLUE}
    return tuple(Line(f"{name} {axis}", f"about {axis}", color) for axis, color in colors.items())


def charts_for(runs: Sequence[Run]) -> list[Chart]:
    """In the words and units of the first run's job, unless the other's differ."""
    job = runs[0].job
    words = job.words if all(run.job.words == job.words for run in runs) else EITHER
    metres = max((run.job.length_unit for run in runs), key=lambda unit: unit.size)
    drives = {drive.name: drive for run in runs for drive in run.machine.drives}
    return [
        *_of_the_load(words, metres),
        *_of_the_deck(runs),
        Chart(
            "Wire's tension",
            "At zero the wire is slack.",
            job.force_unit,
            (Line("tension measured", "measured", GREY), Line("tension true", "true", BLUE)),
            lambda run: {"": 0.0, "hanging weight": run.job.weight_n},
            limits=_tension_limits,
        ),
        *_of_the_limits(runs),
        Chart(
            "Robust margin",
            "What is taken off the safety function, and the uncertainty of the bottom relative to the target.",
            metres,
            (Line("margin", "margin", BLUE), Line("uncertainty", "1σ on the worst axis", ORANGE, dashed=True)),
        ),
        *(chart for drive in drives.values() for chart in _of_a_drive(drive)),
        Chart(
            "Forecast error",
            f"The RMS drift of the {words.load} that the deck forecast's recent errors would cause.",
            metres,
            (Line("forecast error", "forecast error", BLUE),),
        ),
        *_TIMINGS,
    ]


def _of_the_load(words: Words, metres: Unit) -> list[Chart]:
    linear = 10 * 10.0**-metres.digits
    logarithmic = f"Logarithmic beyond {length(linear * metres.size)}."
    return [
        Chart(
            "Height against reference",
            f"The {words.load}'s bottom above the {words.level}.",
            metres,
            (*_true_and_estimated("height"), Line("height reference", "reference", BLACK, dashed=True)),
            lambda run: run.job.levels_m,
            tall=True,
        ),
        Chart(
            "Safety function",
            f"Positive is clear of the {words.target}. Not drawn while the {words.load} is {words.down}. {logarithmic}",
            metres,
            (*_true_and_estimated("barrier"), Line("margin", "margin", BLACK, dashed=True)),
            lambda run: {"unsafe below": 0.0},
            linear_within=linear,
            tall=True,
        ),
        Chart(
            f"Offset from the {words.target}'s {words.centre}",
            f"Of the {words.load}'s bottom, horizontally. {logarithmic}",
            metres,
            _true_and_estimated("offset"),
            lambda run: {"": 0.0, run.job.words.edge: min(run.job.target.size_m[:2]) / 2},
            linear_within=linear,
        ),
        Chart("Swing", f"The {words.load}'s angle from deck z.", _DEGREES, _true_and_estimated("swing")),
    ]


def _of_the_deck(runs: Sequence[Run]) -> Iterator[Chart]:
    """A rig's log has the deck's rate of turn, where a simulation's has its position and attitude."""
    if not all(run.simulated for run in runs):
        yield Chart(
            "Deck's rate of turn", "As the controller estimates it.", _DEGREES_PER_S, _about_each_axis("deck rate")
        )
    if any(run.simulated for run in runs):
        lines = (Line("deck x", "along x", GREEN), Line("deck y", "along y", ORANGE), Line("deck z", "up", BLUE))
        yield Chart("Deck's position", "Of the crane's foot, from where it is at rest.", M, lines)
        yield Chart("Deck's attitude", "About the deck's own axes.", _DEGREES, _about_each_axis("deck about"))


def _tension_limits(run: Run) -> dict[str, float]:
    if "limits" not in run.table:  # Its release had none.
        return {}
    limits, weight_n = run.job.limits, run.job.weight_n
    return {"limit": limits.tension_ratio * weight_n, "least, hanging free": limits.least_tension_ratio * weight_n}


def _of_the_limits(runs: Sequence[Run]) -> Iterator[Chart]:
    def leads(run: Run) -> dict[str, float]:
        off_deg, side_deg = run.job.limits.off_lead_deg, run.job.limits.side_lead_deg
        stated = {"both": off_deg} if off_deg == side_deg else {"off-lead": off_deg, "side-lead": side_deg}
        sides = (("", 1), ("−", -1))
        return {
            f"{name}: {mark}{deg:g}°": sign * math.radians(deg)
            for name, deg in stated.items()
            if deg
            for mark, sign in sides
        }

    if any(run.simulated for run in runs):
        caption = "The loaded wire's true angle from plumb, in the boom's plane and across it."
        lines = Line("off-lead", "off-lead", BLUE), Line("side-lead", "side-lead", ORANGE)
        yield Chart("Wire's lead", caption, _DEGREES, lines, limits=leads)
    if any(run.job.limits.rated_load_kg for run in runs):
        yield Chart(
            "Rated load",
            "At the tip's estimated radius. It must stay above what hangs.",
            Unit("t", 1e3, 1) if runs[0].job.mass_kg >= 1e3 else Unit("kg", 1.0, 1),
            (Line("rated load", "rated load", BLUE),),
            limits=lambda run: {"what hangs": run.job.mass_kg},
        )


def _of_a_drive(drive: Drive) -> Iterator[Chart]:
    def its_own(limits: Callable[[Drive], dict[str, float]]) -> Callable[[Run], dict[str, float]]:
        return lambda run: next((limits(each) for each in run.machine.drives if each.name == drive.name), {})

    name, lines = (
        drive.name.capitalize(),
        (
            Line(f"{drive.name} measured", "measured", GREY),
            Line(f"{drive.name} sent", "passed by the guard", BLUE),
            Line(f"{drive.name} asked", "asked by GNC", ORANGE, dashed=True),
        ),
    )
    rates = its_own(lambda each: {"limit": each.rate, "−limit": -each.rate})
    yield Chart(f"{name} command", "Speed against the drive's limit.", speed_unit(drive), lines, limits=rates)
    yield Chart(
        f"{name} position",
        "From its encoder, against the ends of its travel.",
        _DEGREES if drive.unit == "rad" else M,
        (Line(f"{drive.name} position", "measured", BLUE),),
        lambda run: {},
        limits=its_own(
            lambda each: {"locked": each.low} if each.low == each.high else {"least": each.low, "most": each.high}
        ),
    )


_TIMINGS = (
    Chart(
        "Sensor latency",
        "From sample to publication, of valid messages.",
        _MS,
        (
            Line("latency payload_pose", "payload pose", BLUE),
            Line("latency target_pose", "target pose", ORANGE, dashed=True),
            Line("latency joints", "joints", GREEN),
            Line("latency imu_base", "base IMU", BLACK, dashed=True),
            Line("latency deck_pose", "deck pose", BLACK, dashed=True),
        ),
    ),
    Chart(
        "Computing time",
        "Real time taken by each step that published something.",
        _MS,
        (
            Line("step perception_mapping", "mapping", GREY),
            Line("step perception_payload", "payload perception", ORANGE),
            Line("step gnc", "GNC", BLUE),
        ),
    ),
)


def draw(chart: Chart, runs: Sequence[Run], span_s: tuple[float, float]) -> list[str | None]:
    """One SVG for each run, all on the same scales, or None for a run that has nothing to draw."""
    drawn = [run for run in runs if any(run.series[line.series] for line in chart.lines)]
    with plotting():
        return [
            svg(_figure(chart, run, span_s, _value_range(chart, drawn), wide=len(runs) == 1)) if run in drawn else None
            for run in runs
        ]


def _value_range(chart: Chart, runs: Sequence[Run]) -> tuple[float, float]:
    values = [level for run in runs for level in (*chart.levels(run).values(), *chart.limits(run).values())]
    for series in filter(None, (run.series[line.series] for run in runs for line in chart.lines)):
        values += (series.least.value, series.greatest.value)
    low, high = min(values) / chart.unit.size, max(values) / chart.unit.size
    if chart.linear_within:
        return low - 0.25 * (abs(low) + chart.linear_within), high + 0.25 * (abs(high) + chart.linear_within)
    room = 0.08 * (high - low) or 1.0
    return low - room, high + 1.5 * room


def _figure(chart: Chart, run: Run, span_s: tuple[float, float], values: tuple[float, float], wide: bool) -> Figure:
    height, below, above = (3.0 if chart.tall else 2.1), 0.3, 0.28  # Inches.
    figure = Figure(figsize=(11.0 if wide else 6.6, height))
    axes = figure.add_axes((LEFT, below / height, RIGHT - LEFT, 1 - (below + above) / height))
    if chart.linear_within:
        axes.set_yscale("symlog", linthresh=chart.linear_within)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlim=span_s, ylim=values, ylabel=chart.unit.name)
    axes.xaxis.set_major_formatter("{x:.8g} s")
    axes.grid()
    for line in chart.lines:
        if series := run.series[line.series]:
            times_s, samples = map(np.array, series.line())
            _plot(axes, times_s - run.origin_s, samples / chart.unit.size, line)
    for name, level in chart.levels(run).items():
        axes.axhline(level / chart.unit.size, color="#666666", linewidth=0.7)
        axes.text(0.005, level / chart.unit.size, name, transform=axes.get_yaxis_transform(), va="bottom", size=8)
    for name, level in chart.limits(run).items():
        axes.axhline(level / chart.unit.size, color=RED, linewidth=0.7)
        axes.text(
            0.995,
            level / chart.unit.size,
            name,
            ha="right",
            va="bottom",
            transform=axes.get_yaxis_transform(),
            size=8,
            color=RED,
        )
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(chart.lines), frameon=False, borderaxespad=0)
    return figure


def _plot(axes: Axes, times_s: np.ndarray, values: np.ndarray, line: Line) -> None:
    axes.plot(times_s, values, "--" if line.dashed else "-", color=line.color, linewidth=1.1, label=line.label)
    gaps = np.isnan(np.pad(values, 1, constant_values=np.nan))
    if (alone := gaps[:-2] & gaps[2:]).any():  # A line through one sample would not show.
        axes.plot(times_s[alone], values[alone], ".", color=line.color)
