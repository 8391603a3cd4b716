"""Jobs from rendered images: insertions on the ordinary plant, on a hard day and at full size, and landings of a box.

Usage: python benchmarks/cameras.py [sea] [harsh] [offshore] [supply-lift] [platform-lift] [--first-seed N].
The studies take turns, so one that is cut short has run as many of each. Exits with 1 if a limit is missed.
"""

import sys

from _runs import in_parallel, options, report, tally

from steadyhook.job import SUCCESSES
from steadyhook_tools.simulation import simulate

HARD_DAY = ["deck.hs_m=1.5", "plant.kind=ordinary", "sensing.imagery=harsh", "sensing.segmentation_s=0.2"]
# A full-size box swings a third as fast as the reference pipe, so half the usual rates are still more for each swing.
LANDING = ["deck.hs_m=1.5", "cameras.boom.rate_hz=15", "mapping.update_hz=5"]
# The scenario, its settings, the runs, and the share of them that must succeed.
STUDIES = {
    "sea": ("sea", ["plant.kind=ordinary"], 10, 0.8),
    "harsh": ("sea", HARD_DAY, 10, 0.8),
    "offshore": ("offshore", [], 5, 0.6),
    "supply-lift": ("supply-lift", LANDING, 10, 0.8),
    "platform-lift": ("platform-lift", LANDING, 10, 0.8),
}


def run(study, seed):
    scenario, settings, _, _ = STUDIES[study]
    result = simulate(scenario, seed, ["sensing.kind=cameras", *settings])
    took_s = result.insertion_time_s or result.job_time_s
    detail = f" in {took_s:.0f} s" if took_s and result.outcome in SUCCESSES else f": {result.reason}"
    touch = f", touching at {result.touchdown_mps:.2f} m/s" if result.touchdown_mps else ""
    print(f"  {study}, seed {seed}: {result.outcome}{detail}{touch}", flush=True)
    return result


def main():
    arguments = options(__doc__, STUDIES)
    studies, seed, turns = arguments.studies or list(STUDIES), arguments.first_seed, []
    for place, study in enumerate(studies):
        runs = arguments.seeds or STUDIES[study][2]
        turns += [(index, place, study, seed + index) for index in range(runs)]
        seed += runs
    jobs = [turn[2:] for turn in sorted(turns)]
    outcomes, passed = in_parallel(run, jobs, arguments.workers), []
    for study in studies:
        results = [result for (name, _), result in zip(jobs, outcomes, strict=True) if name == study]
        succeeded = sum(result.outcome in SUCCESSES for result in results)
        safe = not any(result.unsafe for result in results)
        passed.append(report(study, tally(results), safe and succeeded >= STUDIES[study][3] * len(results)))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
