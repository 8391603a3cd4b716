"""The picture of a simulated run: height and safety function against time."""

import math
from collections import defaultdict
from pathlib import Path

from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.log.reader import Log

TRUE, BELIEVED, GUIDE = "#0b5cad", "#d97706", "#555555"


def plot_run(log: Log, config: Config, path: Path) -> bool:
    """False, and no file, when the log holds nothing to draw."""
    from matplotlib.figure import Figure

    job = Job.of(config)
    series, words, unit = _series(log, job), job.words, job.length_unit
    if not series:
        return False
    figure = Figure(figsize=(9, 6), layout="constrained")
    height, safety = figure.subplots(2, sharex=True)
    safety.set_yscale("symlog", linthresh=10 * 10.0**-unit.digits)  # The least values are the ones that matter.
    for axes, name, color, style in (
        (height, "true height", TRUE, "-"),
        (height, "reference", BELIEVED, "--"),
        (safety, "on the true state", TRUE, "-"),
        (safety, "robust margin", BELIEVED, "--"),
    ):
        if series[name]:
            axes.plot(*zip(*series[name], strict=True), color=color, linestyle=style, linewidth=1.2, label=name)
    for name, level_m in job.levels_m.items():
        level = level_m / unit.size
        height.axhline(level, color=GUIDE, linewidth=0.7)
        height.annotate(name, (0.005, level), xycoords=("axes fraction", "data"), va="bottom", color=GUIDE)
    height.set_ylabel(f"{words.load.capitalize()}'s bottom above the {words.level} ({unit.name})")
    safety.axhline(0, color=GUIDE, linewidth=0.7)
    safety.yaxis.set_major_formatter("{x:g}")
    safety.set_ylabel(f"Safety function, until {words.down} ({unit.name})")
    safety.set_xlabel("Time (s)")
    for axes in (height, safety):
        axes.grid(alpha=0.25)
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    figure.savefig(path, dpi=120)
    return True


def _series(log: Log, job: Job) -> dict[str, list[tuple[float, float]]]:
    series, unit_m = defaultdict(list), job.length_unit.size
    down, load = False, ""
    for _, topic, message in log.entries(("truth", "gnc_state")):
        if topic == "truth":
            bottom, target = message.bottom_m, message.target_m
            height_m = bottom.z - target.z
            down = job.is_down(height_m, math.hypot(bottom.x - target.x, bottom.y - target.y), load)
            values = {"true height": height_m, "on the true state": math.nan if down else message.barrier_m}
        else:
            load = message.load
            steering = message.HasField("reference_m") and message.estimate.HasField("target_m") and load != "released"
            values = {}
            values["reference"] = message.reference_m.z - message.estimate.target_m.z if steering else math.nan
            values["robust margin"] = message.margin_m if steering and not down else math.nan
        for name, value_m in values.items():
            series[name].append((message.header.sample_s, value_m / unit_m))
    return series
