"""Tunes the baselines for the least hover error, on the plant that they are compared on and on seeds of their own."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate

PLANT = "plant.kind=ordinary"
SEARCH_SEED, PROOF_SEEDS = 100, (101, 102)
SEARCH_HORIZONS = 15  # The warm-up takes a third, and the second half is scored.
FINALISTS = 3


class Family(NamedTuple):
    """Each key is searched in steps from its default: by a factor where it must be positive, or else by a share."""

    setting: str
    steps: dict[str, float]
    starts: tuple[tuple[float, ...], ...]  # The search begins at the best of these.
    runs: int


FAMILIES = {
    "pd": Family(
        "control.kind=pd",
        {"pd.position": 0.8, "pd.velocity": 0.3, "pd.sway": 0.25, "pd.sway_rate": 0.3},
        ((0, 0, 0, 0), (-1, 0, 0, 0), (-1, 0, -2, 0), (0, -2, 0, -2), (-1, -2, -2, -2)),
        26,
    ),
    "mpc": Family(
        "control.forecast=false",
        {"weights.position": 1.5, "weights.velocity": 1.5, "weights.payload_swing": 1.5, "weights.command_change": 1.5},
        (*((*pair, 0, 0) for pair in itertools.product((-4, -2, 0), (-3, -1, 1))), (-4, -3, 2, 0)),
        18,
    ),
}


def hovering(scenario, horizons):
    config = load_scenario(scenario)[1]
    start_m = np.add(config.receptacle.position_m, (0, 0, config.task.hover_height_m)).tolist()
    return [PLANT, "task.kind=hover", f"task.start_m={start_m}", f"duration_s={horizons * config.control.horizon_s}"]


def tune(scenario, name):
    """Nelder–Mead in the simulator. The best on one sea may be at the edge of stability, so other seas choose."""
    family, control, tried = FAMILIES[name], load_scenario(scenario)[1].control, {}

    def settings_at(point):
        for (key, step), steps in zip(family.steps.items(), point, strict=True):
            usual = functools.reduce(getattr, key.split("."), control)
            signed = key.startswith("pd.") and key != "pd.position"
            value = usual * (1 + step * steps if signed else math.exp(step * steps))
            yield f"control.{key}={float(f'{value:.3g}')}"

    def error_m(settings, seed):
        """A strike or an exceeded limit counts as a metre. A run that ends set aside by the recovery counts double."""
        run = simulate(scenario, seed, [*hovering(scenario, SEARCH_HORIZONS), family.setting, *settings])
        return run.error_rms_m * (1 + (run.outcome != "hovered")) + run.unsafe

    def searched_m(point):
        if (settings := tuple(settings_at(point))) not in tried:
            tried[settings] = error_m(settings, SEARCH_SEED)
            print(f"{1000 * tried[settings]:7.1f} mm with {' '.join(settings)}", flush=True)
        return tried[settings]

    start = np.array(min(family.starts, key=searched_m), float)
    simplex = start + np.vstack((np.zeros(len(start)), np.eye(len(start))))
    minimize(searched_m, start, method="Nelder-Mead", options={"initial_simplex": simplex, "maxfev": family.runs})
    finalists = sorted(tried, key=tried.get)[:FINALISTS]
    return list(min(finalists, key=lambda each: tried[each] + sum(error_m(each, seed) for seed in PROOF_SEEDS)))
