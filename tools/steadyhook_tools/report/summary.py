"""The answer to "what happened?", in a headline and a few figures."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timezone
from typing import NamedTuple

from steadyhook.job import length
from steadyhook.msg.control_pb2 import GncState
from steadyhook_tools.report.pages import today
from steadyhook_tools.report.run import Run, enum_words
from steadyhook_tools.report.setup import describe
from steadyhook_tools.report.timeline import MAX_TEXT
from steadyhook_tools.result import SUCCESSES, UNSAFE, CycleTimes, Result

_EXTREMES = (  # Label, series and which extreme.
    ("Least safety function, estimated", "barrier estimated", "least"),
    ("Greatest margin", "margin", "greatest"),
    ("Greatest forecast error", "forecast error", "greatest"),
    ("Greatest swing, estimated", "swing estimated", "greatest"),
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
    phases, ends = run.timeline.lane("phase"), ("landed", "lifted") if run.job.lands else ("seated",)
    if done := sorted((phases[end].spans[0][0] - run.origin_s, end) for end in ends if end in phases):
        when = " and ".join(f"{end} at {time_s:.1f} s" for time_s, end in done)
        return Headline("good", f"{_sentence(when)}, by the controller's own estimate", ending)
    return Headline("plain", "No verdict" if run.simulated else f"Not {ends[0]}", ending)


def setup(run: Run) -> dict[str, str]:
    rows = describe([run.table], run.simulated, run.began_s)
    if run.simulated and run.by_hand_s is not None:
        rows["Operator"] = (
            f"A person took control at {run.by_hand_s:.1f} s. The script then gave no more orders, and but for a hover "
            "or a track the job had no time limit and was judged as soon as it was done"
        )
    if not run.simulated:
        rows["Criteria"] = "A real rig has no judge, so every figure is the controller's own estimate"
    if run.span_s and not run.simulated:
        return rows | {"Date": f"{datetime.fromtimestamp(run.span_s[0], timezone.utc):%Y-%m-%d %H:%M} UTC"}
    return rows | {"Date": str(run.log.info.date or f"Not in the log; reported on {today()}")[:MAX_TEXT]}


def figures(run: Run) -> dict[str, str]:
    """By label: all that the terminal prints, and then what else the log can tell."""
    found, cycle_ms = {"Log": _extent(run)}, None
    if run.cycles_s:
        cycle_ms = CycleTimes(*(1e3 * run.cycles_s.percentile(percent) for percent in (50, 99, 100)))
    if run.verdict:
        found |= replace(Result.of(run.verdict, (), run.real_time_factor), cycle_ms=cycle_ms).rows()
        found["Outcome"] = found["Outcome"][:MAX_TEXT] or "none yet"
    elif cycle_ms:
        found["Control cycle"] = cycle_ms.describe()
    if strikes := run.timeline.lane("strike").get("strike"):
        found["Strikes"] = f"{run.strikes}, the first at {strikes.spans[0][0] - run.origin_s:.2f} s"
    if (alarms := run.timeline.lane("alarm")) or run.state:
        listed = (
            f"{row.text.partition(':')[0] if ':' in row.text else code} ({row.count}×, {row.total_s:.1f} s)"
            for code, row in alarms.items()
        )
        found["Alarms"] = ", ".join(listed) or "none"
    if waits := sorted(run.timeline.lane("waiting").items(), key=lambda wait: -wait[1].total_s):
        found["Waited"] = "\n".join(f"{row.total_s:.1f} s: {reason}" for reason, row in waits)
    for label, name, which in _EXTREMES:
        if series := run.series[name]:
            value, time_s = getattr(series, which)
            size = f"{math.degrees(value):.1f}°" if name.startswith("swing") else length(value, exact=True)
            found[label] = f"{size} at {time_s - run.origin_s:.2f} s"
    shares = [
        f"{drive.name} {max(-series.least.value, series.greatest.value) / drive.rate:.0%}"
        for drive in run.machine.drives
        if (series := run.series[f"{drive.name} asked"])
    ]
    if shares:
        found["Fastest command, of its limit"] = ", ".join(shares)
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
