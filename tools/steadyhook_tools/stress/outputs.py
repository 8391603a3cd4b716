"""A stress test's files, and its summary for a person and for a program."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from steadyhook.errors import InputError
from steadyhook_tools.campaign.outputs import write_csv
from steadyhook_tools.log_files import output_file
from steadyhook_tools.overwriting import Kind, check_replaceable, table_kind
from steadyhook_tools.result import UNSAFE
from steadyhook_tools.stress.findings import SCENARIOS, Findings, StressRun

TABLE, SUMMARY = "runs.csv", "summary.txt"
NAMES = (TABLE, SUMMARY, SCENARIOS)
_SUMMARY_START = rb"Runs {5,}\d+: |[^\n]+ \(\d+\)\n  Seed \d+: "
_FIGURES = ("peak_tension_ratio", "least_tension_ratio", "off_lead_deg", "side_lead_deg", "shake", "hulls_met_s")
_NOT_OUTCOMES = ("runs", "descended", "harmed", "harm_rate_low", "harm_rate_high")


def check_outputs(folder: Path, inputs: Sequence[Path] = ()) -> None:
    """Raises `InputError` if a file that is not a stress test's is in the way."""
    check_replaceable(folder / TABLE, table_kind("table of a stress test", "seed,mix,outcome,"), inputs)
    check_replaceable(folder / SUMMARY, Kind("summary of a stress test", _SUMMARY_START), inputs)


def write_outputs(findings: Findings) -> None:
    check_outputs(findings.folder)
    paths = {run.case.seed: findings.path_of(run) for run in findings.written}
    for run in findings.written:
        _write_scenario(paths[run.case.seed], run)
    write_csv(findings.folder / TABLE, (_row(run, paths.get(run.case.seed)) for run in findings.runs))
    with output_file(findings.folder / SUMMARY, ()) as file:
        print(describe(findings), file=file)


def as_json(findings: Findings) -> dict[str, Any]:
    lists = {
        "harms": findings.harms,
        "crashes": findings.crashes,
        "shared_strikes": findings.shared_strikes,
        "close_calls": findings.close_calls,
    }
    rows = {name: [_row(run, findings.path_of(run)) for run in runs] for name, runs in lists.items()}
    return findings.counts() | rows | {"folder": str(findings.folder)}


def describe(findings: Findings, most: int | None = None) -> str:
    """With at most so many runs in each list. The verdict comes last, where a terminal leaves it in view."""
    lines = []
    for heading, runs in (
        ("Nearest misses", findings.close_calls),
        ("Struck or exceeded, as with frozen drives", findings.shared_strikes),
        ("Crashes", findings.crashes),
        ("Harm: struck or exceeded, where frozen drives did neither", findings.harms),
    ):
        if runs:
            lines.append(f"{heading} ({len(runs)})")
            for run in runs[:most]:
                first, *rest = _story(run)
                lines += [f"  Seed {run.case.seed}: {first}", *(f"    {line}" for line in rest)]
                lines.append(f"    {findings.command_of(run)}")
            if left := len(runs) - len(runs[:most]):
                lines.append(f"  {findings.folder / SUMMARY} has {left} more.")
            lines.append("")
    return "\n".join([*lines, *_totals(findings)])


def _totals(findings: Findings) -> Iterator[str]:
    counts = findings.counts()
    outcomes = (
        f"{count} {name.replace('_', ' ')}" for name, count in counts.items() if count and name not in _NOT_OUTCOMES
    )
    shared = Counter(run.ending.outcome for run in findings.shared_strikes)
    high = counts["harm_rate_high"]
    bound = "a search gives no rate" if high is None else f"95% interval {counts['harm_rate_low']:.1%} to {high:.1%}"
    for name, text in (
        ("Runs", f"{counts['runs']}: {', '.join(outcomes)}"),
        ("Began a descent", f"{counts['descended']} ({counts['descended'] / counts['runs']:.0%})"),
        *((name.capitalize(), f"{counts[name]}, of which {shared[name]} with frozen drives too") for name in UNSAFE),
        ("Harmed", f"{counts['harmed']} ({bound})"),
    ):
        yield f"{name:<17}{text}"


def _story(run: StressRun) -> Iterator[str]:
    ending = run.ending
    yield ending.reason if ending.failed else f"came within {1000 * (ending.clearance_m or 0):.0f} mm of a strike"
    if ending.failed and (frozen := ending.frozen):
        yield f"Frozen from {frozen.from_s:.2f} s: {frozen.reason or 'no strike, and no limit exceeded'}"
    yield f"Drawn: {run.case.conditions}"


def _write_scenario(path: Path, run: StressRun) -> None:
    """One that exists is left alone: its name holds the digest of this text, and the user may have edited it."""
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be made: {error.strerror}") from None
    if path.exists():
        return
    notes = ["From `steadyhook stress`. `steadyhook simulate` repeats it: the seed is below.", *_story(run)]
    if frozen := run.ending.frozen:
        notes.append(f"For the run with frozen drives, add --set frozen_from_s={frozen.from_s!r}")
    with output_file(path, ()) as file:
        file.writelines(f"# {''.join(filter(str.isprintable, note))}\n" for note in notes)
        file.write(run.case.scenario)


def _row(run: StressRun, path: Path | None) -> dict[str, Any]:
    ending, frozen = run.ending, run.ending.frozen
    return {
        "seed": run.case.seed,
        "mix": run.case.mix,
        "outcome": ending.outcome,
        "descended": run.descended,
        "harmed": ending.harmed,
        "frozen_from_s": frozen and frozen.from_s,
        "frozen_struck_s": frozen and frozen.struck_s,
        "frozen_exceeded_s": frozen and frozen.exceeded_s,
        "clearance_m": ending.clearance_m,
        **{name: ending.result and getattr(ending.result, name) for name in _FIGURES},
        "reason": ending.reason,
        "conditions": run.case.conditions,
        "scenario": path and str(path),
    }
