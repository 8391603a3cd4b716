"""Our controller against the baselines. `--tune` finds the baselines' settings again."""

import itertools
import json
import sys
from pathlib import Path

from _runs import in_parallel, options, report, tally  # isort: skip
import numpy as np
from _tuning import NO_FORECAST, PD, better, hovering, tune_mpc, tune_pd
from scipy.integrate import cumulative_trapezoid

from steadyhook.arrays import from_vector
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_tools.simulation import simulate

TUNED = Path(__file__).with_name("baselines.json")
TRUE_FUTURE = "Paper's MPC, true future"
CONTROLLERS = {
    "Drives still": ("off", ["control.kind=off"]),
    "PD anti-sway": ("pd", [PD]),
    "Ours, no forecast": ("mpc", [NO_FORECAST]),
    "Steadyhook": ("ours", []),
    TRUE_FUTURE: ("ours", ["control.surface=paper"]),
}
HOVER_S, FIRST_SEED = 40, 30_000


class TrueFuture:
    """A forecaster that no rig has: it reads ahead in what the base IMU will measure, from a run made beforehand."""

    def __init__(self, scenario, seed, settings):
        messages = []
        observers = [lambda envelope: envelope.topic == "imu_base" and messages.append(envelope.message)]
        simulate(scenario, seed, [*settings, "control.kind=off"], observers=observers)
        self.times_s = np.array([message.header.sample_s for message in messages])
        rows = [(*from_vector(each.specific_force_mps2), *from_vector(each.angular_rate_radps)) for each in messages]
        self.sums = cumulative_trapezoid(
            np.subtract(rows, (0, 0, GRAVITY_MPS2, 0, 0, 0)), self.times_s, axis=0, initial=0
        )

    def forecast(self, history):
        edges_s = history.time_s + history.interval_s * np.arange(history.ahead + 1)
        sums = np.column_stack([np.interp(edges_s, self.times_s, column) for column in self.sums.T])
        return np.diff(sums, axis=0) / history.interval_s


def hover(name, scenario, seed, settings):
    forecaster = TrueFuture(scenario, seed, settings) if name == TRUE_FUTURE else None
    return simulate(scenario, seed, settings, forecaster=forecaster)


def tune(scenario, family):
    """A search is partly luck, so what it finds has to beat what is stored."""
    controller, search = (PD, tune_pd) if family == "pd" else (NO_FORECAST, tune_mpc)
    stored = json.loads(TUNED.read_text()).get(scenario, {}).get(family, [])
    return better(scenario, controller, [stored, search(scenario)])


def compare_hover(scenario, tuned, seeds, workers):
    passed, own_seeds = True, itertools.count(seeds.start + 100 * len(scenario))
    for plant in ("ordinary", "ideal"):
        errors_m, common = {}, [*hovering(scenario), f"plant.kind={plant}", f"duration_s={HOVER_S}"]
        for name, (family, settings) in CONTROLLERS.items():
            settings = [*common, *settings, *tuned.get(family, [])]
            runs = in_parallel(hover, [(name, scenario, next(own_seeds), settings) for _ in seeds], workers)
            errors_m[name] = np.mean([run.error_rms_m for run in runs])
            report(name, f" {1000 * errors_m[name]:.1f} mm RMS; {tally(runs)}", True)
        del errors_m[TRUE_FUTURE]
        ratio = errors_m.pop("Steadyhook") / min(errors_m.values())
        passed &= report(
            f"{scenario}, {plant}", f"{ratio:.2f} of the error of the best that a rig can have\n", ratio <= 0.5
        )
    return passed


def compare_insertions(scenario, tuned, seeds, workers):
    """PD is tried both ways: waiting for the same gate as ours, and descending as soon as it has arrived."""
    pd, results = [PD, *tuned["pd"]], []
    at_once = ["control.wait_for_margin=false"]
    for name, settings in (("Steadyhook", []), ("PD, gated", pd), ("PD, ungated", [*pd, *at_once])):
        results.append(in_parallel(simulate, [(scenario, seed, settings) for seed in seeds], workers))
        times = [run.insertion_time_s for run in results[-1] if run.outcome == "inserted"]
        report(name, tally(results[-1]) + (f"; median {np.median(times):.1f} s" if times else ""), True)
    ours, *others = (np.mean([run.outcome == "inserted" for run in runs]) for runs in results)
    return report(scenario, "\n", ours >= 0.9 and max(others) < 0.5 and not any(run.unsafe for run in results[0]))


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
    passed, first = True, FIRST_SEED + chosen.first_seed
    for name in wanted:
        count = chosen.seeds or (3 if studies[name] is compare_hover else 20)
        passed &= studies[name](name, tuned[name], range(first, first + count), chosen.workers)
    return not passed


if __name__ == "__main__":
    sys.exit(main())
