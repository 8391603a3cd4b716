"""The set-up to scale, from the side and from above."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle, Wedge

from steadyhook.config.files import Table
from steadyhook.errors import InputError
from steadyhook.job import Job
from steadyhook.machine import Machine, Vector
from steadyhook.structure import members
from steadyhook_tools.report.pages import BLACK, BLUE, GREEN, GREY, ORANGE, RED, plotting, svg
from steadyhook_tools.report.run import recorded_job

DRAWN_TABLES = ("crane", "payload", "receptacle", "task", "deck", "obstacles", "other_vessel", "platform")
_SEA, _REACH, _STEEL = "#dcebf8", "#f1f3f5", "#5b6673"
_BEAMS = {"jib": "jib", "slew": "jib", "bridge": "bridge"}  # By the drive that moves it. Any other is a boom.


def draw_setup(table: Table, simulated: bool = True, wide: bool = True) -> str | None:
    """None if the recorded settings do not describe a crane."""
    try:
        job = recorded_job(table)
        with plotting():
            figure = Figure(figsize=(11, 3.9) if wide else (8, 3.3), layout="constrained")
            side, above = figure.subplots(1, 2)
            _from_the_side(side, table, job, simulated)
            _from_above(above, table, job, simulated)
            for axes in (side, above):
                axes.set_aspect("equal", adjustable="datalim")
            return svg(figure)
    except (InputError, KeyError, TypeError, ValueError, ArithmeticError, AttributeError, IndexError):
        return None


def _over_the_target(table: Table, job: Job) -> list[float]:
    """The joints with the load at its hover height."""
    x, y, z = job.receptacle.position_m
    bottom_m = x, y, z + table["task"]["hover_height_m"]
    return Machine.of(job.crane).hanging_joints(bottom_m, job.payload.length_m).tolist()


def _draw_crane(axes: Axes, job: Job, joints: Sequence[float], seen: Callable[[Vector], tuple[float, float]]) -> None:
    for start_m, end_m, _, is_beam in members(job.crane, joints):
        (x, y), (x2, y2) = seen(start_m), seen(end_m)
        color, order = (ORANGE, 2) if is_beam else (_STEEL, 2.1)
        marker = "o" if math.isclose(x, x2, abs_tol=1e-9) and math.isclose(y, y2, abs_tol=1e-9) else ""
        axes.plot([x, x2], [y, y2], color=color, linewidth=3.5, marker=marker, solid_capstyle="round", zorder=order)


def _from_the_side(axes: Axes, table: Table, job: Job, simulated: bool) -> None:
    """In the upright plane in which the drives after the first move the tip."""
    crane, payload, (x, y, lip) = job.crane, job.payload, job.receptacle.position_m
    machine, joints = Machine.of(crane), _over_the_target(table, job)
    outwards, span = complex(machine.range.outwards(x, y)), machine.span_m

    def seen(point_m: Vector) -> tuple[float, float]:
        return (complex(*point_m[:2]) / outwards).real, point_m[2]

    reach, tip = seen((x, y, 0.0))[0], machine.tip_m(joints)[2]
    bottom = lip + table["task"]["hover_height_m"]
    top = bottom + payload.length_m
    outreach_m = np.linspace(*crane.reach_m, 200)
    axes.fill_between(outreach_m, machine.range.lowest_m(outreach_m), machine.range.highest_m(outreach_m), color=_REACH)
    start, end = min(crane.reach_m[0], 0.0) - 0.2 * span, crane.reach_m[1] + 0.15 * span
    decks = [(start, end)]
    if simulated and (vessel := table.get("other_vessel")):
        edge = reach * (1 - vessel["edge_share"])
        decks = [(start, edge - reach * vessel["gap_share"]), (edge, end)]
        axes.add_patch(Rectangle((start, -0.06 * span), end - start, 0.025 * span, color=_SEA))
    for near, far in decks:
        axes.add_patch(Rectangle((near, -0.05 * span), far - near, 0.05 * span, color=GREY, lw=0))
    _draw_crane(axes, job, joints, seen)
    width, _, height = job.load.size_m
    axes.plot([reach, reach], [tip, top], color=BLACK, linewidth=0.8)
    slings = [reach - width / 2, reach, reach + width / 2], [bottom + height, top, bottom + height]
    axes.plot(*slings, color=BLACK, linewidth=0.5)
    axes.add_patch(Rectangle((reach - width / 2, bottom), width, height, color=BLUE))
    half = job.target.size_m[0] / 2
    side = np.array(job.funnel_m or [(half, 0.0)])
    outline = np.vstack((side * (-1, 1), side[::-1]))
    axes.add_patch(Polygon(outline + np.array((reach, lip)), closed=False, fill=False, color=GREEN, linewidth=2))
    for index, (root_m, end_m) in enumerate(machine.beams_m(joints)):
        name = machine.names[machine.beams[index].link]
        text = f"{_BEAMS.get(name, 'boom')}, {math.dist(root_m, end_m):.3g} m"
        _label(
            axes, text, np.add(seen(root_m), seen(end_m)) / 2, (8 if index else -8, 10), "left" if index else "right"
        )
    if block := job.block_m((reach, 0, tip), (reach, 0, top), tip - top):
        axes.plot(reach, block[2], "o", color=RED, markersize=5)
        _label(axes, f"hook block, {crane.hook_mass_kg:,g} kg", (reach, block[2]), (10, 0))
    _label(axes, f"{job.words.load}, {payload.mass_kg:,g} kg", (reach + width / 2, bottom + height / 2), (8, 0))
    _label(axes, job.words.target, (reach + half, lip), (6, 6 if job.lands else -8))
    across = "From the slew axis, m" if machine.range.turns else "Deck y, m"
    axes.set(title="From the side, over the target", xlabel=across, ylabel="Height, m")


def _from_above(axes: Axes, table: Table, job: Job, simulated: bool) -> None:
    crane, receptacle = job.crane, job.receptacle
    (inner, outer), (x, y, _) = crane.reach_m, receptacle.position_m
    machine = Machine.of(crane)
    low, high = machine.drives[0].low, machine.drives[0].high
    if machine.range.turns:
        axes.add_patch(Wedge((0, 0), outer, math.degrees(low), math.degrees(high), width=outer - inner, color=_REACH))
        axes.update_datalim([(-outer, -outer), (outer, outer)])
    else:
        axes.add_patch(Rectangle((low, inner), high - low, outer - inner, color=_REACH))
    _draw_crane(axes, job, _over_the_target(table, job), lambda point_m: point_m[:2])
    for lip in receptacle.lips_m:
        axes.add_patch(Polygon(job.target.outline(lip), color=GREEN, linewidth=1.5, zorder=3))
    _label(axes, job.words.target, (x + job.target.size_m[0] / 2, y), (5, 0))
    if simulated:
        for box in table["obstacles"]:
            (x0, y0, _), (x1, y1, _) = box["min_m"], box["max_m"]
            axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, color=GREY, linewidth=0))
        for box in table["obstacles"][:1]:
            _label(axes, "obstacle", (box["max_m"][0], (box["min_m"][1] + box["max_m"][1]) / 2), (4, -4))
        axes.plot(*table["task"]["start_m"][:2], "o", color=BLUE)
        _label(axes, "start", table["task"]["start_m"][:2], (7, 0))
        _show_motion(axes, table["deck"], max(-inner, outer))
    axes.set(title="From above, with the crane's reach", xlabel="Deck x, m", ylabel="Deck y, m")


def _show_motion(axes: Axes, deck: Table, size_m: float) -> None:
    def arrow(text: str, degrees: float, start: float, end: float, color: str, style: str = "<-") -> None:
        way = size_m * np.array((math.cos(math.radians(degrees)), math.sin(math.radians(degrees))))
        axes.annotate("", start * way, end * way, arrowprops={"arrowstyle": style, "color": color, "linewidth": 1.4})
        _label(axes, text, max(start, end, key=abs) * way, (-6, 0), "right")

    if deck["kind"] == "sine":
        arrow("deck's motion", deck["direction_deg"], -0.3, 0.3, BLUE, "<->")
    elif deck["kind"] in ("sea", "log"):
        arrow("bow", deck["bow_deg"], 0.1, 0.45, BLACK)
    if deck["kind"] == "sea":
        arrow("waves", deck["bow_deg"] - deck["wave_deg"], -1.0, -0.6, BLUE)


def _label(axes: Axes, text: str, point: object, offset: tuple[int, int], side: str = "left") -> None:
    axes.annotate(text, point, offset, textcoords="offset points", ha=side, va="center")  # type: ignore[arg-type]
