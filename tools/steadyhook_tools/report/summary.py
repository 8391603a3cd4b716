"""The answer to "what happened?", in a headline and a few figures."""

import math
from collections.abc import Iterator
from datetime import datetime, timezone
from typing import NamedTuple

from steadyhook.arrays import JOINT_NAMES
from steadyhook.msg.control_pb2 import GncState
from steadyhook_tools.report.pages import today
from steadyhook_tools.report.run import Run, enum_words
from steadyhook_tools.report.setup import describe
from steadyhook_tools.report.timeline import MAX_TEXT
from steadyhook_tools.result import SUCCESSES, UNSAFE, Result

_EXTREMES = (  # Label, series, which extreme, unit and its size.
    ("Least safety function, true", "barrier true", "least", "mm", 1e-3),
    ("Least safety function, estimated", "barrier estimated", "least", "mm", 1e-3),
    ("Greatest margin", "margin", "greatest", "mm", 1e-3),
    ("Greatest swing, estimated", "swing estimated", "greatest", "°", math.radians(1)),
    ("Greatest forecast error", "forecast error", "greatest", "mm", 1e-3),
)
_OF_THE_LIFT = ("Peak tension", "Least tension", "Wire from plumb", "Shake", "Hulls")
_JUDGED = {
    "Error": "Error from the goal",
    "Fastest touch": "Fastest touch",
    **{label: label for label in _OF_THE_LIFT},
    "Least safety function": "Least safety function, true",
}
LABELS = (
    "Log",
    "Strikes",
    "Alarms",
    "Error from the goal",
    "Fastest touch",
    *_OF_THE_LIFT,
    *(extreme[0] for extreme in _EXTREMES),
    "Fastest command, of its limit",
    "Control cycle",
    "Trouble",
)


class Headline(NamedTuple):
    tone: str  # good, bad or plain.
    word: str
    text: str


def headline(run: Run) -> Headline:
    """The judge's verdict where there is one, and otherwise only what the controller believed."""
    verdict, state = run.verdict, run.state
    if verdict is not None and verdict.outcome:
        tone = "bad" if verdict.outcome in UNSAFE else "good" if verdict.outcome in SUCCESSES else "plain"
        when = f" after {done_s:.1f} s" if (done_s := verdict.insertion_time_s or verdict.job_time_s) else ""
        return Headline(tone, _sentence(verdict.outcome.replace("_", " ")) + when, _sentence(verdict.reason))
    if run.strikes:
        return Headline("bad", "Struck", "The log ends before the judge says what touched")
    if state is None:
        return Headline("plain", "Nothing to tell", "The log holds no state of the controller")
    doing = ", ".join(filter(None, (enum_words(GncState.Mode, state.mode), state.phase.replace("_", " "))))
    cause = state.reason or (state.alarms[0].text if state.alarms else "")
    ending = f"The controller's last mode was {doing}{f': {cause}' if cause else ''}"[:MAX_TEXT]
    if state.mode == GncState.EMERGENCY_STOP:
        return Headline("bad", "Ended in an emergency stop", ending)
    if seated := run.timeline.lane("phase").get("seated"):
        when = f"{seated.spans[0][0] - run.origin_s:.1f} s"
        return Headline("good", f"Seated at {when}, by the controller's own estimate", ending)
    return Headline("plain", "No verdict" if run.simulated else "Not seated", ending)


def setup(run: Run) -> dict[str, str]:
    rows = describe([run.table], run.simulated)
    if run.verdict and not run.verdict.HasField("shake"):  # From a release whose judge had no limits.
        rows.pop("Limits", None)
    if not run.simulated:
        rows["Criteria"] = "A real rig has no judge, so every figure is the controller's own estimate"
    if run.span_s and not run.simulated:
        return rows | {"Date": f"{datetime.fromtimestamp(run.span_s[0], timezone.utc):%Y-%m-%d %H:%M} UTC"}
    return rows | {"Date": str(run.log.info.date or f"Not in the log; reported on {today()}")[:MAX_TEXT]}


def figures(run: Run) -> dict[str, str]:
    """By the labels in `LABELS`. What the log cannot tell is left out."""
    found = {"Log": _extent(run)}
    if strikes := run.timeline.lane("strike").get("strike"):
        found["Strikes"] = f"{run.strikes}, the first at {strikes.spans[0][0] - run.origin_s:.2f} s"
    elif run.verdict or run.series["height true"]:
        found["Strikes"] = "none"
    if (alarms := run.timeline.lane("alarm")) or run.state:
        listed = (
            f"{row.text.partition(':')[0] if ':' in row.text else code} ({row.count}×, {row.total_s:.1f} s)"
            for code, row in alarms.items()
        )
        found["Alarms"] = ", ".join(listed) or "none"
    for label, name, which, unit, size in _EXTREMES:
        if series := run.series[name]:
            value, time_s = getattr(series, which)
            found[label] = f"{value / size:.1f} {unit} at {time_s - run.origin_s:.2f} s".replace(" °", "°")
    if run.verdict:  # The judge saw every step, and the log has only some.
        judged = Result.of(run.verdict, (), 0.0).rows()
        found |= {label: judged[name] for name, label in _JUDGED.items() if name in judged}
    shares = [
        f"{name} {max(-series.least.value, series.greatest.value) / limit:.0%}"
        for name, limit in zip(JOINT_NAMES, run.crane.rate_limits, strict=True)
        if (series := run.series[f"{name} asked"])
    ]
    if shares:
        found["Fastest command, of its limit"] = ", ".join(shares)
    if run.cycles_s:
        median, p99, most = (1e3 * run.cycles_s.percentile(percent) for percent in (50, 99, 100))
        found["Control cycle"] = f"{median:.1f} ms median, {p99:.1f} ms p99, {most:.1f} ms at most"
    if trouble := ", ".join(_trouble(run)):
        found["Trouble"] = trouble
    return found


def _extent(run: Run) -> str:
    info = run.log.info
    source = f"simulated with seed {info.seed}" if run.simulated else "from a rig"
    if run.span_s is None:
        return f"nothing to plot, {source}"
    start_s, end_s = run.span_s
    if not run.simulated:
        source += f", starting {datetime.fromtimestamp(start_s, timezone.utc):%Y-%m-%d %H:%M:%S} UTC"
    return f"{end_s - start_s:.1f} s, {source}; Steadyhook {info.software_version:.40}"


def _trouble(run: Run) -> Iterator[str]:
    counts = {
        "solver failures": run.solver_failures,
        "restarts": run.restarts,
        **{f"deadlines missed by {name:.40}": health.missed_deadlines for name, health in run.health.items()},
        "messages missed by the recorder": run.recorder.missed if run.recorder else 0,
        "values that are not finite": sum(series.unusable for series in run.series.values()),
    }
    return (f"{what}: {count}" for what, count in counts.items() if count)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:MAX_TEXT]
