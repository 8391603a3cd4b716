"""A stress test's files, and its summary for a person and for a program."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from steadyhook.errors import InputError
from steadyhook_tools.campaign.cells import OUTCOMES
from steadyhook_tools.campaign.outputs import write_csv
from steadyhook_tools.log_files import output_file
from steadyhook_tools.overwriting import Kind, check_replaceable, page_kind, table_kind
from steadyhook_tools.result import SUCCESSES, UNSAFE
from steadyhook_tools.stress.findings import SCENARIOS, Findings, StressRun
from steadyhook_tools.stress.mix import MIXES

TABLE, SUMMARY, PAGE = "runs.csv", "summary.txt", "report.html"
NAMES = (TABLE, SUMMARY, PAGE, SCENARIOS)
_SUMMARY_START = rb"Runs {5,}\d+: |[^\n]+ \(\d+\)\n  Seed \d+: "
_FIGURES = ("peak_tension_ratio", "least_tension_ratio", "off_lead_deg", "side_lead_deg", "shake", "hulls_met_s")
_COLUMNS = {
    "Runs": ("runs",),
    "Job done": SUCCESSES,
    "Near contact": ("near_contact",),
    "Harmed": ("harmed",),
    "Crashed": ("crashed",),
    "Struck, as frozen": ("shared_struck",),
    "Exceeded, as frozen": ("shared_exceeded",),
    "False reason": ("with_false_reason",),
}


def check_outputs(folder: Path, inputs: Sequence[Path] = ()) -> None:
    """Raises `InputError` if a file that is not a stress test's is in the way."""
    check_replaceable(folder / TABLE, table_kind("table of a stress test", "seed,mix,outcome,"), inputs)
    check_replaceable(folder / SUMMARY, Kind("summary of a stress test", _SUMMARY_START), inputs)
    check_replaceable(folder / PAGE, page_kind("stress test"), inputs)


def write_outputs(findings: Findings) -> None:
    check_outputs(findings.folder)
    paths = {run.case.seed: findings.path_of(run) for run in findings.written}
    for run in findings.written:
        write_scenario(paths[run.case.seed], run)
    write_csv(findings.folder / TABLE, (_row(run, paths.get(run.case.seed)) for run in findings.runs))
    with output_file(findings.folder / SUMMARY, ()) as file:
        print(describe(findings), file=file)
    with output_file(findings.folder / PAGE, ()) as file:
        file.writelines(_page(findings))


def as_json(findings: Findings) -> dict[str, Any]:
    lists = {
        "harms": findings.harms,
        "crashes": findings.crashes,
        "shared_strikes": findings.shared_strikes,
        "false_reasons": findings.false_reasons,
        "close_calls": findings.close_calls,
    }
    rows = {name: [_row(run, findings.path_of(run)) for run in runs] for name, runs in lists.items()}
    return findings.counts() | rows | {"folder": str(findings.folder), "software": findings.software}


def describe(findings: Findings, most: int | None = None) -> str:
    """With at most so many runs in each list. The verdict comes last, where a terminal leaves it in view."""
    lines = []
    for heading, runs in reversed(_lists(findings).items()):
        lines.append(heading)
        for run in runs[:most]:
            first, *rest = story(run)
            lines += [f"  Seed {run.case.seed}: {first}", *(f"    {line}" for line in rest)]
            lines.append(f"    {findings.command_of(run)}")
        if left := len(runs) - len(runs[:most]):
            lines.append(f"  {findings.folder / SUMMARY} has {left} more.")
        lines.append("")
    return "\n".join([*lines, *(f"{name:<17}{text}" for name, text in _totals(findings).items())])


def tabulate(heading: str, groups: Mapping[str, Findings]) -> dict[str, list[Any]]:
    """The main counts of each group that has any runs, as columns."""
    counts = {name: group.counts() for name, group in groups.items() if group.runs}
    sums = {title: [sum(each[key] for key in keys) for each in counts.values()] for title, keys in _COLUMNS.items()}
    return {heading: list(counts), **sums}


def story(run: StressRun) -> Iterator[str]:
    """What went wrong, or nearly did, and what was drawn."""
    ending = run.ending
    if ending.failed:
        yield ending.reason
        if frozen := ending.frozen:
            yield f"Frozen from {frozen.from_s:.2f} s: {frozen.reason or 'no strike, and no limit exceeded'}"
    yield from ending.false_reasons
    if ending.clearance_m is not None and not ending.failed:
        yield f"came within {1000 * ending.clearance_m:.0f} mm of a strike"
    yield f"Drawn: {run.case.conditions}"


def _lists(findings: Findings) -> dict[str, list[StressRun]]:
    """By heading, the gravest first."""
    lists = {
        "Harm: struck or exceeded, where frozen drives did neither": findings.harms,
        "Crashes": findings.crashes,
        "Struck or exceeded, as with frozen drives": findings.shared_strikes,
        "Named a wind or a sea that the run did not have": findings.false_reasons,
        "Nearest misses": findings.close_calls,
    }
    return {f"{heading} ({len(runs)})": runs for heading, runs in lists.items() if runs}


def _totals(findings: Findings) -> dict[str, str]:
    counts = findings.counts()
    outcomes = ", ".join(f"{counts[name]} {name.replace('_', ' ')}" for name in OUTCOMES if counts[name])
    high = counts["harm_rate_high"]
    bound = "a search gives no rate" if high is None else f"95% interval {counts['harm_rate_low']:.1%} to {high:.1%}"
    shares = {"Began a descent": counts["descended"], "Near contact": counts["near_contact"]}
    return {
        "Runs": f"{counts['runs']}: {outcomes}",
        "Software": findings.software,
        **{name: f"{count} ({count / counts['runs']:.0%})" for name, count in shares.items()},
        "False reasons": f"{counts['with_false_reason']}",
        **{
            name.capitalize(): f"{counts[name]}, of which {counts[f'shared_{name}']} with frozen drives too"
            for name in UNSAFE
        },
        "Crashed": f"{counts['crashed']}",
        "Harmed": f"{counts['harmed']} ({bound})",
    }


def _page(findings: Findings) -> Iterator[str]:
    from steadyhook_tools.report.pages import templates  # Matplotlib, which bad input should not wait for.

    mixes = {name: replace(findings, runs=[run for run in findings.runs if run.case.mix == name]) for name in MIXES}
    lists = [
        (
            heading,
            all(run.ending.harmed or run.ending.crash for run in runs),
            [(run.case.seed, list(story(run)), findings.command_of(run)) for run in runs],
        )
        for heading, runs in _lists(findings).items()
    ]
    template = templates(Path(__file__).parent).get_template("stress.html")
    return template.generate(
        findings=findings,
        counts=findings.counts(),
        totals=_totals(findings),
        by_mix=tabulate("Mix", mixes),
        lists=lists,
    )


def write_scenario(path: Path, run: StressRun) -> None:
    """One that exists is left alone: its name holds the digest of this text, and the user may have edited it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be made: {error.strerror}") from None
    if path.exists():
        return
    notes = ["From `steadyhook stress`. `steadyhook simulate` repeats it: the seed is below.", *story(run)]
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
        "near_contact": ending.near_contact,
        "harmed": ending.harmed,
        "frozen_from_s": frozen and frozen.from_s,
        "frozen_struck_s": frozen and frozen.struck_s,
        "frozen_exceeded_s": frozen and frozen.exceeded_s,
        "clearance_m": ending.clearance_m,
        **{name: ending.result and getattr(ending.result, name) for name in _FIGURES},
        "simulated_s": ending.simulated_s and round(ending.simulated_s, 2),
        "reason": ending.reason,
        "false_reasons": "; ".join(ending.false_reasons),
        "conditions": run.case.conditions,
        "scenario": path and str(path),
    }
