"""The set-up to scale, from the side and from above."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle, Wedge

from steadyhook.config.files import Table
from steadyhook.errors import InputError
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook_tools.report.pages import BLACK, BLUE, GREEN, GREY, ORANGE, RED, plotting, svg
from steadyhook_tools.report.run import recorded_job

_SEA = "#dcebf8"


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
    except (InputError, KeyError, TypeError, ValueError, ArithmeticError):
        return None


def _from_the_side(axes: Axes, table: Table, job: Job, simulated: bool) -> None:
    crane, payload, (x, y, lip) = job.crane, job.payload, job.receptacle.position_m
    reach, boom = math.hypot(x, y), crane.boom_length_m
    bottom = lip + table["task"]["hover_height_m"]
    top = bottom + payload.length_m
    tip = top + Machine.of(crane).hanging_joints((reach, 0, top))[-1]
    decks = [(-0.2, 1.15)]
    if simulated and (vessel := table.get("other_vessel")):
        edge = reach / boom * (1 - vessel["edge_share"])
        decks = [(-0.2, edge - reach / boom * vessel["gap_share"]), (edge, 1.15)]
        axes.add_patch(Rectangle((-0.2 * boom, -0.06 * boom), 1.35 * boom, 0.025 * boom, color=_SEA))
    for start, end in decks:
        axes.add_patch(Rectangle((start * boom, -0.05 * boom), (end - start) * boom, 0.05 * boom, color=GREY, lw=0))
    axes.plot([0, 0, reach], [0, crane.pivot_height_m, tip], color=ORANGE, linewidth=4, solid_capstyle="round")
    width, _, height = job.load.size_m
    axes.plot([reach, reach], [tip, top], color=BLACK, linewidth=0.8)
    slings = [reach - width / 2, reach, reach + width / 2], [bottom + height, top, bottom + height]
    axes.plot(*slings, color=BLACK, linewidth=0.5)
    axes.add_patch(Rectangle((reach - width / 2, bottom), width, height, color=BLUE))
    half = job.target.size_m[0] / 2
    side = np.array(job.funnel_m or [(half, 0.0)])
    outline = np.vstack((side * (-1, 1), side[::-1]))
    axes.add_patch(Polygon(outline + np.array((reach, lip)), closed=False, fill=False, color=GREEN, linewidth=2))
    _label(axes, f"boom, {boom:g} m", (reach / 2, (crane.pivot_height_m + tip) / 2), (-8, 8), "right")
    if block := job.block_m((reach, 0, tip), (reach, 0, top), tip - top):
        axes.plot(reach, block[2], "o", color=RED, markersize=5)
        _label(axes, f"hook block, {crane.hook_mass_kg:,g} kg", (reach, block[2]), (10, 0))
    _label(axes, f"{job.words.load}, {payload.mass_kg:,g} kg", (reach + width / 2, bottom + height / 2), (8, 0))
    _label(axes, job.words.target, (reach + half, lip), (6, 6 if job.lands else -8))
    axes.set(title="From the side, over the target", xlabel="From the slew axis, m", ylabel="Height, m")


def _from_above(axes: Axes, table: Table, job: Job, simulated: bool) -> None:
    crane, receptacle = job.crane, job.receptacle
    (inner, outer), (x, y, _) = crane.reach_m, receptacle.position_m
    axes.add_patch(Wedge((0, 0), outer, crane.slew_min_deg, crane.slew_max_deg, width=outer - inner, color="#f1f3f5"))
    axes.update_datalim([(-outer, -outer), (outer, outer)])
    axes.plot([0, x], [0, y], "-o", color=ORANGE, linewidth=3, markevery=[0])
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
        _show_motion(axes, table["deck"], outer)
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
