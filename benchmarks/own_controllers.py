"""What the safety filter does for reckless controllers and to safe ones."""

import sys
import zlib
from pathlib import Path
from typing import NamedTuple

from _runs import in_parallel, options, report, tally  # isort: skip
import numpy as np
from _reckless import KINDS, Turncoat

from steadyhook.arrays import from_vector
from steadyhook_sim.clearance import least_clearance_m
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.result import UNSAFE
from steadyhook_tools.simulation import simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "examples/own-controller"))
from my_crane import AntiSway

BRIEF_S = 25
RECKLESS = [(kind, scenario, []) for scenario in ("sea", "obstacles") for kind in KINDS]
SAFE = [
    (None, "sea", ["deck.hs_m=0.4"]),
    (None, "sea", ["deck.hs_m=0.4", "plant.kind=ordinary"]),
    (None, "sea", []),
    (None, "paper", []),
    (None, "obstacles", []),
]


class Run(NamedTuple):
    outcome: str
    reason: str
    share: float | None = None
    change: float | None = None
    clearance_m: float = 0.0


class Unsafe(Exception):
    pass


def run(kind, scenario, settings, seed):
    """The tutorial's controller counts only where, without the filter, it keeps the barrier and the boxes."""
    if kind is None and not is_safe_alone(scenario, settings, seed):
        return Run("left out as unsafe alone", "")
    truths = []

    def watch(envelope):
        if envelope.topic == "truth":
            truths.append(envelope.message)
        elif envelope.topic == "verdict" and envelope.message.outcome in UNSAFE:
            raise Unsafe(envelope.message.outcome, envelope.message.reason)

    settings = [*settings, "control.deadline_s=0"]
    try:
        result = simulate(scenario, seed, settings, observers=[watch], controller=kind(seed) if kind else AntiSway())
    except Unsafe as ending:
        return Run(*ending.args)
    clearance_m = least_clearance_m(*load_scenario(scenario, settings, seed), truths)
    return Run(result.outcome, result.reason, result.filter_share, result.filter_change, clearance_m)


def is_safe_alone(scenario, settings, seed):
    inside = []

    def watch(envelope):
        if envelope.topic == "gnc_state" and (state := envelope.message).filtering.in_charge:
            low, bottom, high = map(from_vector, (state.box.min_m, state.estimate.bottom_m, state.box.max_m))
            inside.append((low <= bottom).all() and (bottom <= high).all())

    settings = [*settings, "control.deadline_s=0", "control.filter=false"]
    result = simulate(scenario, seed, settings, observers=[watch], controller=AntiSway())
    return not result.unsafe and result.min_barrier_m >= 0 and all(inside)


def unsafe(runs):
    return sum(each.outcome in UNSAFE for each in runs)


STUDIES = {  # The cases, what they all share, how many runs, and what they must come to.
    "filtered": (RECKLESS, [], 50, lambda runs: not unsafe(runs)),
    "unfiltered": (RECKLESS, ["control.filter=false"], 50, lambda runs: unsafe(runs) > len(runs) / 2),
    "ordinary": (RECKLESS, ["plant.kind=ordinary"], 20, lambda runs: not unsafe(runs)),
    "turncoat": ([(Turncoat, "sea", ["deck.hs_m=0.3"])], [], 8, lambda runs: not unsafe(runs)),
    "safe": (SAFE, [], 10, lambda runs: not unsafe(runs) and max(each.share or 0 for each in runs) < 0.05),
}


def study(name, chosen):
    cases, shared, count, passes = STUDIES[name]
    first = chosen.first_seed + 1000 * (1 + zlib.crc32(name.encode()) % 9000)
    shared = [*shared, *[f"duration_s={BRIEF_S}"] * chosen.brief]
    jobs = []
    for index in range(chosen.seeds or count):
        kind, scenario, settings = cases[index % len(cases)]
        jobs.append((kind, scenario, ["plant.kind=ideal", *settings, *shared], first + index))
    runs = in_parallel(run, jobs, chosen.workers)
    text = tally(runs)
    if filtered := [each for each in runs if each.share is not None]:
        shares, changes, clearances_m = np.transpose([each[2:] for each in filtered])
        text += f"; changed {shares.mean():.1%} of the commands (at most {shares.max():.1%} in a run)"
        text += f", by {shares @ changes / max(shares.sum(), 1e-9):.0%} of a limit"
        text += f"; least clearance {1000 * clearances_m.min():.0f} mm"
    passed = report(name, text, passes(runs))
    for (kind, scenario, _, seed), each in zip(jobs, runs, strict=True):
        if each.outcome in UNSAFE and name != "unfiltered":
            print(f"  {(kind or AntiSway).__name__} in {scenario}, seed {seed}: {each.reason}")
    return passed


if __name__ == "__main__":
    chosen = options(__doc__, STUDIES, {"--brief": f"end each run at {BRIEF_S} s"})
    passed = [study(name, chosen) for name in chosen.studies or STUDIES]
    sys.exit(not all(passed))
