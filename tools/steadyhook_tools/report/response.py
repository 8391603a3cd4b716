"""A vessel's response, as `inspect rao` shows it."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from steadyhook_sim.deck.response import Response
from steadyhook_sim.deck.response.physics import has_long_waves
from steadyhook_sim.deck.ship import Axis
from steadyhook_tools.log_files import output_file
from steadyhook_tools.overwriting import Kind, page_kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNITS = ("m/m",) * 3 + ("°/m",) * 3
_FACTORS = np.repeat((1.0, 180 / math.pi), 3)
_PLOTTED_DEG = (180, 150, 120, 90, 45, 0)
_PLOTTED_S = 40.0
_TITLE = "Steadyhook vessel response"


def summary(response: Response) -> dict[str, Any]:
    source = response.source
    periods_s, degrees = _periods_s(response), _degrees(response)
    peaks = {}
    for axis in Axis:
        size = np.abs(source.values[-len(periods_s) :, :, axis]) * _FACTORS[axis]
        row, column = np.unravel_index(size.argmax(), size.shape)
        place = {"period_s": periods_s[row], "wave_deg": degrees[column]}
        peaks[axis.name.lower()] = {"amplitude": float(size.max()), "unit": _UNITS[axis].replace("°", "deg"), **place}
    return {
        "format": source.format,
        "conversion": source.conversion,
        "periods_s": sorted(periods_s),
        "wave_deg": sorted(set(degrees)),
        "peaks": peaks,
        "long_waves_checked": has_long_waves(source),
        "warnings": response.warnings,
    }


def rows(response: Response) -> dict[str, str]:
    found = summary(response)
    periods_s, degrees = found["periods_s"], found["wave_deg"]
    if degrees[0] == 0 and len(degrees) > 2 and degrees[1] >= 180:
        degrees = [*degrees[1:], 360.0]
    mirrored = len(response.direction_rad) - 2 > len(degrees)
    listed = ", ".join(f"{angle:g}°" for angle in degrees)
    listed = listed if len(degrees) <= 8 else f"{len(degrees)}, from {degrees[0]:g}° to {degrees[-1]:g}°"
    checks = "see the warnings" if response.warnings else "passed"
    if not found["long_waves_checked"]:
        checks += "; but no wave is long enough for the hull to follow it, so the signs could not be checked"
    return {
        "Format": f"{found['format']}, {found['conversion']}",
        "Periods": f"{len(periods_s)}, from {periods_s[0]:.3g} to {periods_s[-1]:.3g} s",
        "Wave directions": listed + "; the other side is mirrored" * mirrored,
        **{
            f"Greatest {name}": "{amplitude:.3g} {unit} at {period_s:.3g} s and {wave_deg:g}°".format(**peak)
            if peak["amplitude"] > 1e-9
            else "none"
            for name, peak in found["peaks"].items()
        },
        "Physical checks": checks,
    }


def write_plot(response: Response, path: Path) -> None:
    from steadyhook_tools.report.pages import plotting, svg, templates, today

    is_image = path.suffix.lower() == ".png"
    kind = Kind("plot of a response", rb"(?s)\x89PNG.{,200}" + _TITLE.encode())
    with output_file(path, [response.path], kind if is_image else page_kind("vessel response")) as file, plotting():
        if is_image:
            _figure(response).savefig(file.buffer, format="png", dpi=130, metadata={"Software": None, "Title": _TITLE})
            return
        page = templates().get_template("response.html")
        about = {"name": response.path.name, "rows": rows(response) | {"Date": today()}}
        file.write(page.render(**about, warnings=response.warnings, plot=svg(_figure(response))))


def _periods_s(response: Response) -> list[float]:
    return [round(math.tau / each, 4) for each in response.frequency_radps.tolist() if each > 0]


def _degrees(response: Response) -> list[float]:
    return (np.round(np.degrees(response.source.direction_rad), 3) % 360 + 0.0).tolist()


def _figure(response: Response) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 8), layout="constrained")
    panels = figure.subplots(4, 3, sharex=True, height_ratios=(2, 1, 2, 1))
    periods_s, known = np.array(_periods_s(response)), np.round(np.degrees(response.direction_rad[1:-1]), 3)
    shown = periods_s <= max(_PLOTTED_S, np.median(periods_s))
    nearest = dict.fromkeys(int(np.abs((known - wanted + 180) % 360 - 180).argmin()) for wanted in _PLOTTED_DEG)
    for axis in Axis:
        top, bottom = panels[2 * (axis // 3) : 2 * (axis // 3) + 2, axis % 3]
        values = response.values[-len(periods_s) :, 1:-1, axis][shown] * _FACTORS[axis]
        for column in nearest:
            size = np.abs(values[:, column])
            phase = np.where(size > 0.01 * np.abs(values).max(), np.angle(values[:, column], deg=True), np.nan)
            top.plot(periods_s[shown], size, ".-", markersize=3, linewidth=1.1, label=f"{known[column]:g}°")
            bottom.plot(periods_s[shown], (phase + 135) % 360 - 135, ".", markersize=4)
        top.set(title=axis.name.capitalize(), ylabel=_UNITS[axis], ylim=(0, max(top.get_ylim()[1], 0.01)))
        bottom.set(ylabel="Phase, °", ylim=(-150, 240), yticks=(-90, 0, 90, 180))
        top.grid()
        bottom.grid()
    figure.supxlabel("Wave period, s", size=10)
    title = "Where the waves travel: 180° is head seas, and 90° is towards starboard"
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False, title=title
    )
    return figure
