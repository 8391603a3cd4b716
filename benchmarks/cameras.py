"""Insertions from rendered images on the ordinary plant, on a hard day, and at full size.

Usage: python benchmarks/cameras.py [sea] [harsh] [offshore] [--first-seed N]. Exits with 1 if a limit is missed.
"""

import sys

from _runs import in_parallel, options, report, tally

from steadyhook_tools.simulation import simulate

HARD_DAY = ["deck.hs_m=1.5", "plant.kind=ordinary", "sensing.imagery=harsh", "sensing.segmentation_s=0.2"]
# The scenario, its settings, the runs, and the share of them that must insert.
STUDIES = {
    "sea": ("sea", ["plant.kind=ordinary"], 10, 0.8),
    "harsh": ("sea", HARD_DAY, 10, 0.8),
    "offshore": ("offshore", [], 5, 0.6),
}


def run(study, seed):
    scenario, settings, _, _ = STUDIES[study]
    result = simulate(scenario, seed, ["sensing.kind=cameras", *settings])
    took = f" in {result.insertion_time_s:.0f} s" if result.insertion_time_s else f": {result.reason}"
    print(f"  {study}, seed {seed}: {result.outcome}{took}", flush=True)
    return result


def main():
    arguments, passed = options(__doc__, STUDIES), []
    seed = arguments.first_seed
    for study in arguments.studies or STUDIES:
        _, _, usual_runs, share = STUDIES[study]
        runs = arguments.seeds or usual_runs
        results = in_parallel(run, [(study, seed + index) for index in range(runs)], arguments.workers)
        seed += runs
        inserted = sum(result.outcome == "inserted" for result in results)
        safe = not any(result.unsafe for result in results)
        passed.append(report(study, tally(results), safe and inserted >= share * runs))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
