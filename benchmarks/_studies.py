"""A study is a list of closed-loop runs, each with a seed of its own, and what they must come to."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

from _runs import DATA, in_parallel, options, report, tally  # isort: skip
import numpy as np

from steadyhook_tools.result import UNSAFE
from steadyhook_tools.simulation import simulate

IDEAL = "plant.kind=ideal"
NEAR_M = 0.1  # Of true h, for the reference crane.


@dataclass
class Run:
    outcome: str
    reason: str
    time_s: float | None
    barrier_m: float
    error_m: float | None
    contact_mps: float | None
    covered: tuple[int, int] = (0, 0)  # Cycles near the target in which the margin covered the loss of h, and all.
    said: frozenset[str] = frozenset()  # Every reason, and every alarm's code and text.

    @property
    def unsafe(self):
        return self.outcome in UNSAFE


@dataclass
class Study:
    scenario: str
    settings: list[str]
    passes: Callable[[list[Run]], bool]
    seeds: int = 20  # For each case.
    cases: list[list[str]] = field(default_factory=lambda: [[]])


def run(scenario, seed, settings):
    truths, promises, said = [], [], set()

    def watch(envelope):
        topic, message = envelope
        if topic == "truth":
            truths.append((message.header.sample_s, message.barrier_m))
        elif topic == "gnc_state":
            said.update((message.reason, *(f"{alarm.code}: {alarm.text}" for alarm in message.alarms)))
            if message.HasField("promised_barrier_m"):
                promises.append((message.promised_for_s, message.promised_barrier_m))

    result, covered = simulate(scenario, seed, settings, observers=[watch]), (0, 0)
    if promises:
        times_s, promised_m = np.transpose(promises)
        true_m = np.interp(times_s, *np.transpose(truths), right=math.inf)
        covered = (int((true_m >= promised_m)[true_m < NEAR_M].sum()), int((true_m < NEAR_M).sum()))
    barrier_m = math.inf if result.min_barrier_m is None else result.min_barrier_m  # A box may never leave its deck.
    figures = (result.insertion_time_s, barrier_m, result.error_rms_m, result.peak_contact_mps)
    return Run(result.outcome, result.reason, *figures, covered, frozenset(said))


def count(runs, outcome):
    return sum(each.outcome == outcome for each in runs)


def safe(runs):
    return not any(each.unsafe for each in runs)


def inserts(share):
    return lambda runs: safe(runs) and count(runs, "inserted") >= share * len(runs)


def within(error_m):
    return lambda runs: all(each.outcome == "hovered" and each.error_m <= error_m for each in runs)


def recording(name, scale):
    return ["deck.kind=log", f"deck.file={DATA / name}", f"deck.scale={scale}", "deck.bow_deg=90"]


def describe(study, runs):
    parts = [tally(runs)]
    if times := [each.time_s for each in runs if each.time_s]:
        parts.append(f"median {np.median(times):.1f} s, longest {max(times):.1f} s")
    if errors := [1000 * each.error_m for each in runs if each.error_m]:
        parts.append(f"RMS error: mean {np.mean(errors):.1f} mm, worst {max(errors):.1f} mm")
    negative = violated(runs)
    parts.append(f"least h {1000 * min(each.barrier_m for each in runs):.0f} mm, negative in {negative}")
    if unexplained := sum(each.outcome == "struck" and each.barrier_m >= 0 for each in runs):
        parts.append(f"{unexplained} struck with h never negative")
    covered, near = np.sum([each.covered for each in runs], axis=0)
    if near and "offshore" not in study.scenario:
        parts.append(f"margin covered {100 * covered / near:.2f}% of {near} cycles")
    return "; ".join(parts)


def violated(runs):
    return sum(each.barrier_m < 0 for each in runs)


def main(description, studies):
    chosen = options(description, studies)
    return not run_studies(studies, chosen.studies or studies, chosen)[0]


def run_studies(studies, names, chosen):
    """Whether all passed, and the runs of each. Its seeds start at a place of its own, which follows from its name."""
    passed, made = True, {}
    for name in names:
        study = studies[name]
        cases = [[*study.settings, *case] for case in study.cases for _ in range(chosen.seeds or study.seeds)]
        if not DATA.is_dir() and any(
            str(DATA.parent) in setting for case in cases for setting in (study.scenario, *case)
        ):
            print(f"{name} is skipped: the recordings in ../shared are not here")
            continue
        first = chosen.first_seed + 1000 * (1 + zlib.crc32(name.encode()) % 9000)
        jobs = [(study.scenario, seed, case) for seed, case in enumerate(cases, first)]
        made[name] = runs = in_parallel(run, jobs, chosen.workers)
        passed &= report(name, describe(study, runs), study.passes(runs))
        for (_, seed, case), each in zip(jobs, runs, strict=True):
            if each.unsafe or (each.outcome in ("timed_out", "held_off") and len(study.cases) == 1):
                settings = " ".join(case[len(study.settings) :])
                print(f"  seed {seed} {settings}: {each.outcome}: {each.reason}", flush=True)
    return passed, made
