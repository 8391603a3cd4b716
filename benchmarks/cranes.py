"""Each kind of crane at its job, on the ordinary plant. The lifts take their waves from each side in turn."""

import sys
import zlib

from _runs import in_parallel, options, report, tally  # isort: skip
import numpy as np

from steadyhook_tools.simulation import simulate

LIFT = "task.kind=lift_off"
SIDES = (["deck.wave_deg=255"], ["deck.wave_deg=105", "wind.direction_deg=345"])
TOWER = [
    *("crane.kind=tower", "crane.boom_length_m=2.6", "crane.pivot_height_m=2.2"),
    *("crane.trolley_min_m=0.5", "crane.trolley_max_m=2.5", "crane.trolley_rate_mps=0.6", "crane.trolley_lag_s=0.1"),
]
TELESCOPIC = [
    *("crane.kind=telescopic", "crane.boom_length_m=1.9"),
    *("crane.extension_max_m=1.2", "crane.extension_rate_mps=0.3", "crane.extension_lag_s=0.1"),
]
STUDIES = {
    "knuckle-land": ("knuckle-lift", [side[:1] for side in SIDES], "landed"),
    "knuckle-lift-off": ("knuckle-lift", [[LIFT, side[0]] for side in SIDES], "lifted"),
    "platform-land": ("platform-lift", SIDES, "landed"),
    "platform-lift-off": ("platform-lift", [[LIFT, *side] for side in SIDES], "lifted"),
    "gantry": ("gantry", [[]], "inserted"),
    "tower": ("sea", [TOWER], "inserted"),
    "telescopic": ("sea", [TELESCOPIC], "inserted"),
}
FIGURES = {
    "job_time_s": "time, s",
    "touchdown_mps": "touchdown, m/s",
    "peak_contact_mps": "any corner, m/s",
    "peak_tension_ratio": "tension, weights",
}


def does(outcome, runs):
    return sum(run.outcome == outcome for run in runs) >= 0.9 * len(runs) and not any(run.unsafe for run in runs)


def describe(runs):
    parts = [tally(runs)]
    for name, words in FIGURES.items():
        if values := [value for run in runs if (value := getattr(run, name)) is not None]:
            parts.append(f"{words}: median {np.median(values):.3g}, most {max(values):.3g}")
    return "; ".join(parts)


def run(scenario, seed, settings):
    result = simulate(scenario, seed, ["plant.kind=ordinary", *settings])
    print(f"  seed {seed}: {describe([result])}: {result.reason}", file=sys.stderr, flush=True)
    return result


def job(name, index, first_seed):
    scenario, cases, _ = STUDIES[name]
    return scenario, first_seed + 1000 * (1 + zlib.crc32(name.encode()) % 9000) + index, cases[index % len(cases)]


def main():
    chosen, passed = options(__doc__, STUDIES), True
    names = chosen.studies or list(STUDIES)
    jobs = [job(name, index, chosen.first_seed) for index in range(chosen.seeds or 20) for name in names]
    results = in_parallel(run, jobs, chosen.workers)
    for turn, name in enumerate(names):
        runs = results[turn :: len(names)]
        passed &= report(name, describe(runs), does(STUDIES[name][2], runs))
    return not passed


if __name__ == "__main__":
    sys.exit(main())
