"""The hover error of our controller and of the baselines, each on the same seeds of the ordinary plant."""

import json
import sys
from pathlib import Path

from _runs import in_parallel, option_parser, report, tally  # isort: skip
import numpy as np
from _tuning import FAMILIES, hovering, tune
from scipy import stats

from steadyhook_tools.simulation import simulate

TUNED = Path(__file__).with_name("baselines.json")
HORIZONS, FIRST_SEED, SEEDS = 20, 30_000, 20  # The second half of each run is scored.
OURS = "Steadyhook"


def compare(scenario, tuned, seeds, workers):
    controllers = {
        OURS: [],
        "Ours, no forecast": [FAMILIES["mpc"].setting, *tuned["mpc"]],
        "PD anti-sway": [FAMILIES["pd"].setting, *tuned["pd"]],
        "Drives still": ["control.kind=off"],
    }
    errors_m, passed = {}, True
    for name, settings in controllers.items():
        runs = in_parallel(
            simulate, [(scenario, seed, [*hovering(scenario, HORIZONS), *settings]) for seed in seeds], workers
        )
        errors_m[name] = np.array([run.error_rms_m for run in runs])
        effort, shake = np.mean([(run.effort, run.shake) for run in runs], axis=0)
        text = f"{1000 * errors_m[name].mean():.1f} mm RMS, effort {effort:.2f}, shake {shake:.3f}"
        text += f"; {tally(runs)}"
        if name == OURS:
            passed &= report(name, text, not any(run.unsafe for run in runs))
            continue
        logs = np.log(errors_m[OURS] / errors_m[name])
        low, high = np.exp(stats.ttest_1samp(logs, 0).confidence_interval())
        text += f"; ours has {np.exp(logs.mean()):.2f} of its error (95%: {low:.2f} to {high:.2f})"
        passed &= report(name, f"{text}, and less on {(logs < 0).sum()} seeds", high < 1)
    return passed


def main():
    parser = option_parser(
        __doc__, flags={"--tune": f"search for the baselines' settings, and put them in {TUNED.name}"}
    )
    parser.add_argument("scenario", nargs="?", default="sea")
    chosen, tuned = parser.parse_args(), json.loads(TUNED.read_text())
    if chosen.tune:
        found = in_parallel(tune, [(chosen.scenario, name) for name in FAMILIES], chosen.workers)
        tuned[chosen.scenario] = dict(zip(FAMILIES, found, strict=True))
        TUNED.write_text(json.dumps(tuned, indent=2) + "\n")
        return 0
    if chosen.scenario not in tuned:
        parser.error(f"the baselines have not been tuned for {chosen.scenario}: run with --tune first")
    first = FIRST_SEED + chosen.first_seed
    return not compare(
        chosen.scenario, tuned[chosen.scenario], range(first, first + (chosen.seeds or SEEDS)), chosen.workers
    )


if __name__ == "__main__":
    sys.exit(main())
