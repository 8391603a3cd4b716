"""How the cost of a GNC cycle grows with the horizon, the margin's samples and the map, and what 60 Hz would buy."""

import sys

from _runs import report  # isort: skip
import numpy as np
from cycle import percentiles_ms, recorded_steps, time_cycles

from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate

ROUNDS = 4  # The cases take turns, and each cycle counts at its quickest, so that a busy spell favours none.
FINE = "workspace.cell_m=0.0126"
MOVER = "obstacles=[{min_m=[1.0,-2.6,0.0],max_m=[1.3,-2.3,0.6],velocity_mps=[0.0,0.2,0.0]}]"
CASES = {
    "default": [],
    "horizon 0.5 s": ["control.horizon_s=0.5", "control.intervals=15"],
    "horizon 2 s": ["control.horizon_s=2.0", "control.intervals=60"],
    "160 samples": ["control.margin_samples=160"],
    "10 × the cells": [FINE],
    "  with a mover": [FINE, MOVER],
    "  from cameras": [FINE, "sensing.kind=cameras"],
    "  none merged": [FINE, "planner.cell_m=0.0126"],
}


def main():
    runs = [(load_scenario("obstacles", each)[1], recorded_steps("obstacles", 0, each)) for each in CASES.values()]
    rounds = [[time_cycles(*run)[:, :2].sum(axis=1) for run in runs] for _ in range(ROUNDS)]
    passed = True
    for name, (config, _), *repeats in zip(CASES, runs, *rounds, strict=True):
        cycles_s = np.min(repeats, axis=0)
        median, high = percentiles_ms(cycles_s).values()
        text = f"{median:.2f} ms median, {high:.2f} ms p99, {1000 * cycles_s.max():.0f} ms at most"
        in_time = report(name, text, cycles_s.max() <= 1 / config.control.rate_hz)
        passed &= in_time or config.planner.cell_m is not None  # That case shows what the merging saves.
    for scenario in ("paper", "sea"):
        for rate_hz in (30, 60):
            runs = [simulate(scenario, seed, ["task.kind=hover", f"control.rate_hz={rate_hz}"]) for seed in range(2)]
            error_m = np.mean([run.error_rms_m for run in runs])
            report(f"{scenario}, {rate_hz} Hz", f"hover error {1000 * error_m:.2f} mm RMS", True)
    return not passed


if __name__ == "__main__":
    sys.exit(main())
