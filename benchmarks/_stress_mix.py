"""Stress tests of several jobs as one study, in an order that makes its first runs a fair sample of all."""

import signal
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from _runs import report  # isort: skip

from steadyhook_tools.campaign.fingerprints import digest, software
from steadyhook_tools.campaign.journal import SOFTWARE, open_journal
from steadyhook_tools.campaign.summary import interval
from steadyhook_tools.campaign.workers import run_here
from steadyhook_tools.run_files import RUNS
from steadyhook_tools.stress import Findings, StressRun, outputs, run_stress
from steadyhook_tools.stress.basis import Basis
from steadyhook_tools.stress.dice import SeededDice
from steadyhook_tools.stress.drawing import Drawer

RUNS_IN_ALL, SEARCHED_IN_ALL = 1000, 200
SEARCH_SEEDS_FROM = 1_000_000  # So that the measurement meets no seed that a search has shown.


class Job(NamedTuple):
    scenario: str
    settings: list[str]
    share: int  # Of every 50 runs. One at full size costs as much as seven of the others.


JOBS = {
    "sea": Job("sea", [], 14),
    "landing": Job("ship-to-ship", ["task.kind=land"], 14),
    "lift-off": Job("ship-to-ship", ["task.kind=lift_off"], 11),
    "gantry": Job("gantry", [], 9),
    "knuckle-lift": Job("knuckle-lift", [], 1),
    "platform-lift": Job("platform-lift", [], 1),
}
TURNS = [
    name for _, name in sorted(((n + 0.5) / job.share, name) for name, job in JOBS.items() for n in range(job.share))
]


def folder_of(chosen):
    return chosen.out or RUNS / f"harm-{digest(software())[:8]}"


def measure(chosen):
    """A seed decides its job too, so more runs, or fewer jobs, keep those that are in the journal."""
    folder, seeds = folder_of(chosen), range(chosen.first_seed, chosen.first_seed + (chosen.seeds or RUNS_IN_ALL))
    names = {seed: name for seed in seeds if (name := TURNS[seed % len(TURNS)]) in chosen.jobs}
    drawers = {name: drawer_of(JOBS[name]) for name in set(names.values())}
    cases = [drawers[name].draw(SeededDice(seed), seed) for seed, name in names.items()]
    found = {name: Findings(folder / name, [], False, JOBS[name].scenario, software()) for name in chosen.jobs}

    def keep(case, ending):
        findings, run = found[names[case.seed]], StressRun(case, ending)
        findings.runs.append(run)
        tell(names[case.seed], findings, run)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with open_journal(folder, {SOFTWARE: software()}, ()) as journal:
        left, began_s = [case for case in cases if not journal.find(case)], time.monotonic()
        print(
            f"{len(cases) - len(left)} of {len(cases)} runs are in {folder}. Stop with Ctrl-C; the same command resumes"
        )
        for case in cases:
            if ending := journal.find(case):
                keep(case, ending)
        with suppress(KeyboardInterrupt), closing(run_here(left, str(began_s), chosen.workers)) as endings:
            for made, (case, ending) in enumerate(endings, 1):
                journal.add(case, ending)
                keep(case, ending)
                if made % len(TURNS) == 0:
                    print(f"{made} of {len(left)} made, in {(time.monotonic() - began_s) / 60:.1f} min", flush=True)
    for findings in found.values():
        findings.runs.sort(key=lambda run: run.case.seed)
        if findings.runs:
            findings.folder.mkdir(exist_ok=True)
            outputs.write_outputs(findings)
    counts = conclude(found)
    if not counts:
        return False
    runs, harmed = counts["runs"], counts["harmed"]
    text = f"{runs} of {len(cases)} runs; harm is at most {interval(harmed, runs)[1]:.2%}, with 95% confidence"
    return report("mix", text, is_sound(counts) and 2 * counts["near_contact"] >= runs == len(cases))


def search(chosen):
    found, first = {}, SEARCH_SEEDS_FROM + chosen.first_seed
    for name in chosen.jobs:
        job, out = JOBS[name], folder_of(chosen) / f"search-{name}-{first}"
        seeds = range(first, first + max(round((chosen.seeds or SEARCHED_IN_ALL) * job.share / len(TURNS)), 1))
        found[name] = run_stress(job.scenario, seeds, job.settings, search=True, out=out, workers=chosen.workers)
        for run in found[name].runs:
            tell(name, found[name], run)
    return report("search", found[name].software, is_sound(conclude(found)))


def drawer_of(job):
    return Drawer(job.scenario, Basis(job.scenario, job.settings, ()), wants_clearance=False)


def is_sound(counts):
    return not (counts["harmed"] or counts["crashed"] or counts["with_false_reason"])


def tell(name, findings, run):
    ending = run.ending
    if ending.failed or ending.false_reasons:
        outputs.write_scenario(findings.path_of(run), run)
        kind = "HARMED" if ending.harmed else "CRASHED" if ending.crash else "as frozen" if ending.failed else "REASON"
        print(
            f"{kind} {name} {run.case.seed}: {' | '.join(outputs.story(run))} | {findings.command_of(run)}", flush=True
        )


def conclude(found):
    """Prints the table in Markdown, and gives the counts of all runs, if there are any."""
    whole = Findings(Path(), [run for findings in found.values() for run in findings.runs], searched=True)
    if not whole.runs:
        return None
    columns = outputs.tabulate("Job", found | {"All": whole})
    for row in (list(columns), ["---"] * len(columns), *zip(*columns.values(), strict=True)):
        print("|", " | ".join(map(str, row)), "|")
    return whole.counts()
