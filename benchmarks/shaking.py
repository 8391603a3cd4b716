"""Whether the controller shakes the crane: with a soft boom, a hook block, a long box, an unknown mode or a pause.

Every run is on the ordinary plant, and follows from its study, its case and its seed alone.
"""

import json
import math
import re
import shlex
import sys
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from _runs import DATA, option_parser, report, tally  # isort: skip
import numpy as np
from scipy.signal import sosfilt

from steadyhook.arrays import from_joints
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.topics import TOPICS
from steadyhook_sim.judge import Thresholds
from steadyhook_sim.judge.shake import deck_edge_hz, high_pass
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.result import SUCCESSES
from steadyhook_tools.simulation import simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import pushed_loads

LONG_CONTAINER = DATA.parent / "cases/lifts/long-container.toml"
CALM = 0.05  # The most shake that a hover may have.
BOUT, BOUT_SWINGS = 2 * CALM, 2  # A bout of shaking. A brisk move has more than a whole run's share for a while.
ENDED_SWINGS = 10
NAMES_IT = re.compile("oscillat|shak", re.IGNORECASE)  # In an alarm's code or text.
DESCENT_S = 2.2  # In `sea`, from the start of the descent to the seat.
CONTAINERS = {  # The mass, and what differs from the 20 ft container's file.
    "10 ft": (8000, ["payload.size_m=[2.99,2.44,2.59]"]),
    "20 ft": (12000, []),
    "40 ft": (
        20000,
        [
            *("payload.size_m=[12.19,2.44,2.59]", "receptacle.area_m=[17,17]", "receptacle.position_m=[30,0,0]"),
            *("crane.boom_length_m=40", "crane.boom_diameter_m=1.5", "crane.pivot_height_m=12", "duration_s=200"),
        ],
    ),
}


class Job(NamedTuple):
    scenario: str
    settings: list[str]
    drawn: str = ""  # What the seed chose, in words.


@dataclass
class Run:
    outcome: str
    reason: str
    fault: str = ""  # How it falls short of what every run of its study must do.
    figures: dict[str, float] = field(default_factory=dict)


class Study(NamedTuple):
    draw: Callable[[str, int], Job]  # From the case and the seed.
    run: Callable[[Job, int], Run]
    seeds: int  # For each case.
    cases: tuple[str, ...] = ("",)
    together: Callable[[list[Run]], bool] = lambda runs: True  # What a case's runs must come to as a whole.


class Watched:
    """A run, with the drives' true speeds above the deck's frequencies, and GNC's alarms."""

    def __init__(self, job, seed):
        scenario, self.config = load_scenario(job.scenario, job.settings, seed)
        self.alarms, self._truths = set(), []
        self.result = simulate(job.scenario, seed, job.settings, observers=[self._watch])
        self.times_s = np.array([truth.header.sample_s for truth in self._truths])
        machine = Machine.of(self.config.crane)
        shares = np.array([from_joints(truth.drive_rates, machine.names) for truth in self._truths]) / machine.rates
        self._fast = sosfilt(high_pass(deck_edge_hz(scenario.deck, self.config), TOPICS["truth"].rate_hz), shares, 0)
        hanging_m = np.median([truth.tip_m.z - truth.top_m.z for truth in self._truths])
        self.swing_s = math.tau * math.sqrt((hanging_m + self.config.payload.center_of_mass_m) / GRAVITY_MPS2)

    def shake(self, from_s, to_s=math.inf):
        fast = self._fast[(self.times_s >= from_s) & (self.times_s < to_s)]
        return math.sqrt(np.square(fast).mean(axis=0).max())

    def _watch(self, envelope):
        if envelope.topic == "truth":
            self._truths.append(envelope.message)
        elif envelope.topic == "gnc_state":
            self.alarms.update(f"{alarm.code}: {alarm.text}" for alarm in envelope.message.alarms)


def judged(result, faults, figures=None):
    """`faults` says, for each way to fall short, whether the run did."""
    found = [fault for fault, present in ({result.outcome: result.unsafe} | faults).items() if present]
    figures = {
        "shake": result.shake,
        "tension": result.peak_tension_ratio,
        "error, mm": result.error_rms_m and 1000 * result.error_rms_m,
        "time, s": result.job_time_s or result.insertion_time_s,
        "touchdown, m/s": result.touchdown_mps,
    } | (figures or {})
    return Run(result.outcome, result.reason, ", ".join(found), {k: v for k, v in figures.items() if v is not None})


def soft_boom(_, seed):
    sideways_hz, vertical_hz = stream(seed, "soft boom").uniform(3, 8, 2)
    modes = f"plant.boom_mode_hz=[{sideways_hz:.2f},{vertical_hz:.2f}]"
    return Job("sea", ["task.kind=hover", "deck.hs_m=3", "deck.wave_deg=135", modes], modes)


def hover(job, seed):
    """Shaking that sets in late is diluted in the whole run's figure, so it is also taken where the error is."""
    run = Watched(job, seed)
    late = run.shake(Thresholds.of(run.config).error_from_s)
    faults = {"shook": run.result.shake > CALM, "shook while it should have held the point": late > CALM}
    return judged(run.result, faults, {"late shake": late})


def holds_the_point(runs):
    return all(run.outcome == "hovered" for run in runs) and np.mean([run.figures["error, mm"] for run in runs]) <= 4


def container(case, seed):
    (mass_kg, own), rng = CONTAINERS[case], stream(seed, "hook block")
    block_kg, pennant_m = mass_kg * rng.uniform(0.04, 0.12), rng.uniform(2, 6)
    block = [f"crane.hook_mass_kg={block_kg:.0f}", f"crane.pennant_m={pennant_m:.1f}"]
    settings = ["plant.drives=hydraulic", "deck.hs_m=2", f"payload.mass_kg={mass_kg}", *own, *block]
    return Job(str(LONG_CONTAINER), [*settings, f"crane.tether_min_m={pennant_m + 1.5:.1f}"], " ".join(block))


def land(job, seed):
    result = simulate(job.scenario, seed, job.settings)
    return judged(result, {"pulled over 1.3": result.peak_tension_ratio > 1.3, "shook": result.shake > 0.08})


def lands(runs):
    return sum(run.outcome == "landed" for run in runs) >= 0.95 * len(runs)


def machine(_, seed):
    drawn = pushed_loads.draw_machine(seed)
    return Job(pushed_loads.SCENARIO, drawn.settings, drawn.summary)


def push(_, seed):
    rest = pushed_loads.push(seed)
    return judged(rest.result, {"not at rest": not rest.reached}, {"load left": rest.load, "drives": rest.drives})


def soft_pedestal(_, seed):
    mode = f"plant.pedestal_mode_hz={math.exp(stream(seed, 'pedestal').uniform(math.log(2), math.log(10))):.2f}"
    return Job("sea", ["task.kind=hover", mode], mode)


def hover_under_watch(job, seed):
    """Either nothing shakes, or it is over within ten swings of its start, for good, and an alarm names it."""
    run = Watched(job, seed)
    window_s = BOUT_SWINGS * run.swing_s
    starts_s = np.arange(0, run.times_s[-1] - window_s, run.swing_s / 4)
    bouts_s = [start_s + window_s / 2 for start_s in starts_s if run.shake(start_s, start_s + window_s) > BOUT]
    if not bouts_s:
        return judged(run.result, {"shook throughout": run.result.shake > CALM}, {"swings shaken": 0})
    swings, after_s = float(bouts_s[-1] - bouts_s[0]) / run.swing_s, bouts_s[-1] + window_s / 2
    faults = {
        "not ended": swings > ENDED_SWINGS or after_s > starts_s[-1] or run.shake(after_s) > CALM,
        "not named": not any(map(NAMES_IT.search, run.alarms)),
    }
    return judged(run.result, faults, {"swings shaken": swings})


def pause(case, seed):
    at_s, for_s = stream(seed, "pause").uniform((0, 0.1), (DESCENT_S, 0.5))
    fault = f'faults=[{{kind="pause",source="gnc",phase="descend",at_s={at_s:.2f},for_s={for_s:.2f}}}]'
    return Job("sea", [fault, *["deck.kind=still"] * (case == "still")], f"{for_s:.2f} s from {at_s:.2f} s in")


def insert(job, seed):
    result = simulate(job.scenario, seed, job.settings)
    return judged(result, {"pulled over 2": result.peak_tension_ratio > 2, "never paused": result.upset_s is None})


STUDIES = {
    "hovers": Study(soft_boom, hover, 40),
    "plain": Study(lambda *_: Job("sea", ["task.kind=hover"]), hover, 10, together=holds_the_point),
    "containers": Study(container, land, 20, tuple(CONTAINERS), lands),
    "machines": Study(machine, push, 200),
    "pedestal": Study(soft_pedestal, hover_under_watch, 20),
    "pauses": Study(pause, insert, 20, ("sea", "still")),
}


def attempt(name, case, seed):
    """One run that raises must not cost the others."""
    study = STUDIES[name]
    try:
        return study.run(study.draw(case, seed), seed)
    except Exception as error:
        return Run("raised", f"{type(error).__name__}: {error}", "raised")


class Journal:
    """The runs that are done, by study, case and seed. Without a file it lasts for this call alone."""

    def __init__(self, path):
        self._path = path
        lines = path.read_text().splitlines() if path and path.exists() else []
        self.runs = {tuple(key): Run(**run) for key, run in map(json.loads, lines)}

    def add(self, key, run):
        self.runs[key] = run
        if self._path and run.outcome != "raised":
            with self._path.open("a") as file:
                print(json.dumps([key, asdict(run)]), file=file)


def row(name, case, seed, run):
    figures = "; ".join(f"{words} {value:.3g}" for words, value in run.figures.items())
    verdict = f"{run.outcome}{f' ({run.fault})' if run.fault else ''}"
    return f"  seed {seed} {verdict}: {figures}. {STUDIES[name].draw(case, seed).drawn}"


def describe(runs):
    lines = [f"{tally(runs)}; {sum(bool(run.fault) for run in runs)} of {len(runs)} fell short"]
    for words in dict.fromkeys(words for run in runs for words in run.figures):
        values = [run.figures[words] for run in runs if words in run.figures]
        lines.append(
            f"  {words:<15} mean {np.mean(values):<8.3g} median {np.median(values):<8.3g} most {max(values):.3g}"
        )
    return lines


def study_case(name, case, chosen, journal):
    study, label = STUDIES[name], f"{name} {case}".strip()
    base = 1000 * (1 + zlib.crc32(label.encode()) % 9000)
    keys = [(name, case, base + chosen.first_seed + index) for index in range(chosen.seeds or study.seeds)]
    with ProcessPoolExecutor(chosen.workers) as pool:
        waiting = {pool.submit(attempt, *key): key for key in keys if key not in journal.runs}
        try:
            for future in as_completed(waiting):
                journal.add(waiting[future], future.result())
                print(row(*waiting[future], future.result()), file=sys.stderr, flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    runs = [journal.runs[key] for key in keys]
    summary, *table = describe(runs)
    passed = report(label, summary, not any(run.fault for run in runs) and study.together(runs))
    print(*table, sep="\n", flush=True)
    for (*_, seed), run in zip(keys, runs, strict=True):
        if run.fault or run.outcome not in SUCCESSES:
            job = study.draw(case, seed)
            settings = [word for setting in job.settings for word in ("--set", setting)]
            print(f"{row(name, case, seed, run)}\n    --first-seed {seed - base}: {run.reason}", flush=True)
            if chosen.commands:
                print("   ", shlex.join(["steadyhook", "simulate", job.scenario, "--seed", str(seed), *settings]))
    return passed


def main():
    parser = option_parser(__doc__, STUDIES, {"--commands": "print the command that repeats each run that fell short"})
    parser.add_argument("--case", help="only the cases that start with this, such as 40 or still")
    parser.add_argument("--journal", type=Path, help="keep each run in this file, and skip those that it already has")
    chosen, passed = parser.parse_args(), True
    if unknown := set(chosen.studies) - set(STUDIES):
        parser.error(f"no such study: {', '.join(unknown)}")
    journal = Journal(chosen.journal)
    for name in chosen.studies or STUDIES:
        if name == "containers" and not LONG_CONTAINER.exists():
            print(f"{name} is skipped: the cases in ../shared are not here")
            continue
        for case in STUDIES[name].cases:
            if case.startswith(chosen.case or ""):
                passed &= study_case(name, case, chosen, journal)
    return not passed


if __name__ == "__main__":
    sys.exit(main())
