"""The set-up to scale, from the side and from above."""

import cmath
import math
import re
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
from steadyhook_sim.scenario.site import Solid
from steadyhook_tools.report.pages import BLACK, BLUE, GREEN, GREY, ORANGE, RED, plotting, svg
from steadyhook_tools.report.run import recorded_job
from steadyhook_tools.scenery import site_of

DRAWN_TABLES = ("crane", "payload", "receptacle", "task", "deck", "obstacles", "other_vessel", "platform")
_SEA, _REACH, _BEYOND, _STEEL = "#dcebf8", "#f1f3f5", "#d5d9de", "#5b6673"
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


def _plan(solid: Solid) -> list[tuple[float, float]]:
    """Its corners, seen from above."""
    (x, y, _), (x2, y2, _), turn = solid.min_m, solid.max_m, cmath.rect(1.0, solid.bearing_rad)
    corners = (turn * complex(*corner) for corner in ((x, y), (x2, y), (x2, y2), (x, y2)))
    return [(corner.real, corner.imag) for corner in corners]


def _is_cut(solid: Solid, point: complex, way: complex) -> bool:
    """By the upright plane through a point."""
    asides_m = [((complex(*corner) - point) / way).imag for corner in _plan(solid)]
    return min(asides_m) <= 0 <= max(asides_m)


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
    axes.fill_between(
        outreach_m, machine.range.lowest_m(outreach_m), machine.range.highest_m(outreach_m), color=_REACH, zorder=0
    )
    start, end = min(crane.reach_m[0], 0.0) - 0.2 * span, crane.reach_m[1] + 0.15 * span
    site, floor = site_of(table if simulated else {}, job), job.receptacle.surface_m
    if not simulated and job.receptacle.moves:
        site = site_of({"other_vessel": {}}, job)
    deep, water = min(floor, 0.0) - 0.1 * span, min(floor, 0.0) - 0.06 * span
    if site.berth:
        axes.add_patch(Rectangle((start, deep), end - start, water - deep, color=_SEA, zorder=0.5))
    for solid in site.solids:
        across_m = [seen((*corner, 0.0))[0] for corner in _plan(solid)]
        near, far = max(min(across_m), start), min(max(across_m), end)
        low, high = max(solid.min_m[2], deep) if solid in site.structure else deep, min(solid.max_m[2], tip)
        if solid in site.structure[1:]:
            axes.add_patch(Rectangle((near, low), far - near, high - low, color=_BEYOND, lw=0, zorder=0.6))
        elif _is_cut(solid, complex(x, y), outwards):
            axes.add_patch(Rectangle((near, low), far - near, high - low, color=GREY, lw=0))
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
        root, far_end = complex(*seen(root_m)), complex(*seen(end_m))
        middle, off = (root + far_end) / 2, 9j * cmath.rect(1.0, cmath.phase(far_end - root))
        align = "center" if abs(off.real) < 1 else "right" if off.real < 0 else "left"
        _label(axes, text, (middle.real, middle.imag), (round(off.real), round(off.imag)), align)
    axes.update_datalim([(reach, 1.08 * tip)])
    if block := job.block_m((reach, 0, tip), (reach, 0, top), tip - top):
        axes.plot(reach, block[2], "o", color=RED, markersize=5)
        _label(axes, f"hook block, {crane.hook_mass_kg:,g} kg", (reach, block[2]), (10, 0))
    _label(axes, f"{job.words.load}, {payload.mass_kg:,g} kg", (reach + width / 2, bottom + height), (8, 0))
    _label(axes, job.words.target, (reach + half, lip), (6, 5 if job.lands else -8))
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
        structure = site_of(table, job).structure
        for index, solid in enumerate(structure):
            axes.add_patch(Polygon(_plan(solid), color=GREY if index else _BEYOND, linewidth=0))
        for solid in sorted(structure[1:], key=lambda solid: solid.max_m[2])[-1:]:
            if solid.max_m[2] > receptacle.surface_m:
                _label(axes, _plain(solid.name), (solid.max_m[0], (solid.min_m[1] + solid.max_m[1]) / 2), (4, -4))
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

    if deck["kind"] == "sine" and deck["amplitude_m"]:
        arrow("deck's motion", deck["direction_deg"], -0.3, 0.3, BLUE, "<->")
    elif deck["kind"] in ("sea", "log"):
        arrow("bow", deck["bow_deg"], 0.1, 0.45, BLACK)
    if deck["kind"] == "sea":
        arrow("waves", deck["bow_deg"] - deck["wave_deg"], -1.0, -0.6, BLUE)


def _plain(name: str) -> str:
    """A user's own word may go into a figure only as letters and digits."""
    return re.sub(r"[^A-Za-z0-9 ]+", " ", name.removeprefix("the "))


def _label(axes: Axes, text: str, point: object, offset: tuple[int, int], side: str = "left") -> None:
    axes.annotate(text, point, offset, textcoords="offset points", ha=side, va="center")  # type: ignore[arg-type]
