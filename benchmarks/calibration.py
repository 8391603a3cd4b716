"""Does `calibrate` recover what the simulator hides, and are its uncertainties honest?

python benchmarks/calibration.py [forms|kinds]... [--seeds N]

forms    the routine's jogs without GNC, on ordinary plants whose effects follow the simulator's other equations
kinds    the routine's jogs without GNC, on ordinary knuckle, telescopic, tower and gantry cranes

Exits 1 if one of these is not told or is missed by more: a lag 10%, the boom camera's latency 5 ms, a dead time 10 ms,
an acceleration limit, the boom's mode or the backlash 25%. The gantry's latency is a known miss.
"""

import argparse
import itertools
import math
import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from hardware import OTHER_EQUATIONS

from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.calibration import mounting
from steadyhook_tools.calibration.identify import identify

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from calibration_rig import effects, hidden, play
from machines import CRANES, overrides

SHARE_LIMITS = {"_lag_s": 0.1, "_degps2": 0.25, "_mps2": 0.25, "_mode_hz": 0.25, "backlash_deg": 0.25}
TIME_LIMITS_S = {"boom_camera.latency_s": 0.005, "dead_time_s": 0.01}
ORDINARY = ("plant.kind=ordinary", "plant.data_sheet=false")
FORM_SEEDS = range(7400, 7420)
KIND_SEEDS = range(7600, 7620)


def truth(config, settings, seed):
    scenario = load_scenario("calibration", settings)[0]
    values = hidden(config, seed)
    for name in ("boom", "tip"):
        values[f"{name}_camera.latency_s"] = scenario.sensing.latency_s
        keys = mounting.configured(getattr(config.cameras, name))
        values |= {f"cameras.{name}.{key}": value for key, value in zip(mounting.NAMES, keys, strict=True)}
    return values | effects(config, scenario, seed)


def forms(count):
    """Every other run has all the other forms. In the rest, each has an even chance."""
    for seed in FORM_SEEDS[: count or 4]:
        chosen = np.random.default_rng(seed).random(len(OTHER_EQUATIONS)) < (0.5 if seed % 2 else 1)
        settings = [*ORDINARY, *itertools.compress(OTHER_EQUATIONS, chosen)]
        print(f"  seed {seed}: {' '.join(settings[len(ORDINARY) :])}", flush=True)
        signals, config = play(seed, settings)
        yield identify(signals, config), truth(config, settings, seed)


def kinds(count):
    for seed, kind in itertools.product(KIND_SEEDS[: count or 1], (kind for kind in CRANES if kind != "luffing")):
        print(f"  {kind}, seed {seed}", flush=True)
        signals, config = play(seed, settings := [*ORDINARY, *overrides(kind)])
        yield identify(signals, config), truth(config, settings, seed)


def limit_of(name, value):
    limits = {end: share * value for end, share in SHARE_LIMITS.items()} | TIME_LIMITS_S
    return next((limit for end, limit in limits.items() if name.endswith(end)), None)


def report(runs):
    """Prints a table, and returns whether the limits were kept."""
    rows, asked, kept, count, moved = defaultdict(list), Counter(), True, 0, 0
    for found, values in runs:
        count += 1
        asked.update(values.keys())
        moved += bool(found.mountings)
        for name, value in values.items():
            finding = found.findings[name]
            limit = limit_of(name, value)
            if finding.value is not None:
                rows[name].append((finding.value - value, finding.sigma, value))
            if limit is not None and (finding.value is None or abs(finding.value - value) > limit):
                print(f"  MISSED {name}: {finding}, really {value:.4g}")
                kept = False
    print(f"  {'':<33}{'told':>7}{'RMS error':>11}{'worst':>10}{'RMS sigma':>11}{'RMS z':>7}{'worst z':>9}")
    for name, row in rows.items():
        errors, sigmas, values = np.abs(row).T
        scores = errors / sigmas
        share = f"  {np.max(errors / values):.1%} at worst" if name.endswith(tuple(SHARE_LIMITS)) else ""
        print(
            f"  {name:<33}{f'{len(row)}/{asked[name]}':>7}{rms(errors):>11.2g}{errors.max():>10.2g}{rms(sigmas):>11.2g}"
            f"{rms(scores):>7.2f}{scores.max():>9.1f}{share}"
        )
    print(f"  A change of a camera's mounting was offered in {moved} of {count} runs.")
    return kept


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


def main():
    parts, kept = {part.__name__: part for part in (forms, kinds)}, True
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, help="at most this many: by default 4 for forms, and 1 for each kind")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        sys.exit(f"there is no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    print(
        "z is the error over the stated standard deviation: honest uncertainties have an RMS z of 1 or a little less."
    )
    for name in arguments.parts or parts:
        print(name, flush=True)
        kept &= report(parts[name](arguments.seeds))
    return 0 if kept else 1


if __name__ == "__main__":
    sys.exit(main())
