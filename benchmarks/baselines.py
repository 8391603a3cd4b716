"""Our controller against the baselines, on the same seeds. `--tune` finds the baselines' settings again."""

import json
import sys
from pathlib import Path

from _runs import in_parallel, options, report, tally  # isort: skip
import numpy as np
from _tuning import PAPER, PD, better, hovering, tune_mpc, tune_pd

from steadyhook_tools.simulation import simulate

TUNED = Path(__file__).with_name("baselines.json")
CONTROLLERS = {
    "Drives still": ("off", ["control.kind=off"]),
    "PD anti-sway": ("pd", [PD]),
    "Paper, nominal": ("mpc", [PAPER, "control.barrier=nominal"]),
    "Paper, robust": ("mpc", [PAPER]),
    "Steadyhook": ("ours", []),
}


def tune(scenario, family):
    """A search is partly luck, so what it finds has to beat what is stored."""
    controller, search = (PD, tune_pd) if family == "pd" else (PAPER, tune_mpc)
    stored = json.loads(TUNED.read_text()).get(scenario, {}).get(family, [])
    return better(scenario, controller, [stored, search(scenario)])


def compare_hover(scenario, tuned, seeds, workers):
    errors_m = {}
    for name, (family, settings) in CONTROLLERS.items():
        settings = [*hovering(scenario), *settings, *tuned.get(family, [])]
        runs = in_parallel(simulate, [(scenario, seed, settings) for seed in seeds], workers)
        errors_m[name] = np.mean([run.error_rms_m for run in runs])
        compensation = 1 - errors_m[name] / errors_m["Drives still"]
        report(name, f"{1000 * errors_m[name]:.1f} mm RMS, compensation {compensation:.0%}; {tally(runs)}", True)
    ratio = errors_m.pop("Steadyhook") / min(errors_m.values())
    return report(scenario, f"{ratio:.2f} of the best baseline's error\n", ratio <= 0.5 and compensation >= 0.85)


def compare_insertions(scenario, tuned, seeds, workers):
    """PD is tried both ways: waiting for the same gate as ours, and descending as soon as it has arrived."""
    pd, results = [PD, *tuned["pd"]], []
    at_once = ["control.wait_for_margin=false"]
    for name, settings in (("Steadyhook", []), ("PD, gated", pd), ("PD, ungated", [*pd, *at_once])):
        results.append(in_parallel(simulate, [(scenario, seed, settings) for seed in seeds], workers))
        times = [run.insertion_time_s for run in results[-1] if run.outcome == "inserted"]
        report(name, tally(results[-1]) + (f"; median {np.median(times):.1f} s" if times else ""), True)
    ours, *others = (np.mean([run.outcome == "inserted" for run in runs]) for runs in results)
    return report(scenario, "\n", ours >= 0.9 and max(others) < 0.5 and not any(run.strikes for run in results[0]))


def main():
    studies = {"paper": compare_hover, "sea": compare_hover, "ship-to-ship": compare_insertions}
    studies["offshore"] = compare_insertions
    chosen = options(__doc__, studies, flags={"--tune": f"search again, and rewrite {TUNED.name}"})
    wanted, tuned = chosen.studies or list(studies), json.loads(TUNED.read_text())
    if chosen.tune:
        jobs = [(name, family) for name in wanted for family in ("pd", "mpc")[: 1 + (studies[name] is compare_hover)]]
        for (name, family), settings in zip(jobs, in_parallel(tune, jobs, chosen.workers), strict=True):
            tuned.setdefault(name, {})[family] = settings
        TUNED.write_text(json.dumps(tuned, indent=2) + "\n")
        return 0
    passed = True
    for name in wanted:
        count = chosen.seeds or (3 if studies[name] is compare_hover else 20)
        passed &= studies[name](name, tuned[name], range(chosen.first_seed, chosen.first_seed + count), chosen.workers)
    return not passed


if __name__ == "__main__":
    sys.exit(main())
