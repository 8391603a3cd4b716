"""Landing a box and lifting it off, on the ordinary plant, beside what an operator is taught."""

import sys
import zlib

from _runs import in_parallel, options, report, tally  # isort: skip
import numpy as np
from _other_vessel import forecast_errors

from steadyhook_tools.simulation import simulate

LIFT, TAUGHT = "task.kind=lift_off", "task.method=taught"
STORM = ["deck.hs_m=6", "duration_s=120"]


def count(runs, *outcomes):
    return sum(run.outcome in outcomes for run in runs)


def figures(runs, name):
    return [value for run in runs if (value := getattr(run, name)) is not None]


def does(outcome, runs):
    return count(runs, outcome) >= 0.9 * len(runs) and not any(run.unsafe for run in runs)


def lands(runs):
    return does("landed", runs) and np.median(figures(runs, "touchdown_mps")) <= 0.25


def lifts(runs):
    return does("lifted", runs) and max(figures(runs, "peak_tension_ratio")) <= 1.3


def holds_off_or_finishes(runs):
    return count(runs, "held_off", "landed", "lifted") == len(runs)


STUDIES = {
    "land": ("supply-lift", [], lands),
    "land-taught": ("supply-lift", [TAUGHT, "duration_s=120"], None),
    "lift": ("supply-lift", [LIFT], lifts),
    "lift-taught": ("supply-lift", [LIFT, TAUGHT, "duration_s=120"], None),
    "land-storm": ("supply-lift", STORM, holds_off_or_finishes),
    "lift-storm": ("supply-lift", [LIFT, *STORM], holds_off_or_finishes),
    "own-deck": ("sea", ["task.kind=land"], lambda runs: does("landed", runs)),
}


def describe(runs):
    parts = [tally(runs)]
    for words, name in (
        ("time, s", "job_time_s"),
        ("touchdown, m/s", "touchdown_mps"),
        ("any corner, m/s", "peak_contact_mps"),
        ("tension, weights", "peak_tension_ratio"),
    ):
        if values := figures(runs, name):
            parts.append(f"{words}: median {np.median(values):.3g}, most {max(values):.3g}")
    return "; ".join(parts)


def run(scenario, seed, settings):
    result = simulate(scenario, seed, ["plant.kind=ordinary", *settings])
    print(f"  seed {seed}: {describe([result])}: {result.reason}", file=sys.stderr, flush=True)
    return result


def main():
    chosen, passed, touchdowns = options(__doc__, [*STUDIES, "forecast"]), True, {}
    for name in chosen.studies or [*STUDIES, "forecast"]:
        first = chosen.first_seed + 1000 * (1 + zlib.crc32(f"landing {name}".encode()) % 9000)
        if name == "forecast":
            for scenario in ("supply-lift", "ship-to-ship"):
                jobs = [(scenario, seed) for seed in range(first, first + (chosen.seeds or 3))]
                without, with_imu = 1000 * np.mean(in_parallel(forecast_errors, jobs, chosen.workers), axis=0)
                text = f"mm/s now and mm ahead: {without.round()} without our IMU, {with_imu.round()} with it"
                passed &= report(scenario, text, (with_imu < without).all())
            continue
        scenario, settings, passes = STUDIES[name]
        jobs = [(scenario, seed, settings) for seed in range(first, first + (chosen.seeds or 20))]
        runs = in_parallel(run, jobs, chosen.workers)
        passed &= report(name, describe(runs), passes is None or passes(runs))
        touchdowns[name] = figures(runs, "touchdown_mps")
    if touchdowns.get("land") and touchdowns.get("land-taught"):
        ratio = np.median(touchdowns["land"]) / np.median(touchdowns["land-taught"])
        passed &= report("touchdown", f"{ratio:.2f} of the baseline's", ratio <= 0.5)
    return not passed


if __name__ == "__main__":
    sys.exit(main())
