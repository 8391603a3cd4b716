"""Does `calibrate` recover what the simulator hides, and are its uncertainties honest?

python benchmarks/calibration.py [whole|jogs|cameras|ordinary|forms|kinds]... [--seeds N]

whole    the whole system, through a log file: the routine on a still deck, and ordinary insertions on moving ones
jogs     many seeds of the routine's jogs without GNC, with errors laid on the boom camera's stamps and mounting
cameras  the routine through rendered images and perception, with the boom camera badly mounted
ordinary the whole system, through a log file: the routine on the ordinary plant, with no data sheet
forms    the routine's jogs without GNC, on ordinary plants whose effects follow the simulator's other equations
kinds    the routine's jogs without GNC, on ordinary knuckle, telescopic, tower and gantry cranes

Exits 1 if one of these is not told or is missed by more: a lag 10%, the boom camera's latency 5 ms, a dead time 10 ms,
an acceleration limit, the boom's mode or the backlash 25%.
"""

import argparse
import itertools
import math
import sys
from collections import Counter, defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from steadyhook.log.reader import Log
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.calibration import calibrate, mounting
from steadyhook_tools.calibration.identify import identify
from steadyhook_tools.simulation import simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from calibration_rig import effects, hidden, misseen, play
from machines import CRANES, overrides

SHARE_LIMITS = {"_lag_s": 0.1, "_degps2": 0.25, "_mps2": 0.25, "_mode_hz": 0.25, "backlash_deg": 0.25}
TIME_LIMITS_S = {"boom_camera.latency_s": 0.005, "dead_time_s": 0.01}
ORDINARY = ("plant.kind=ordinary", "plant.data_sheet=false")
ORDINARY_SEEDS = range(7200, 7220)
FORM_SEEDS = range(7400, 7420)
OTHER_FORMS = (
    "plant.ramp_form=setpoint",
    "plant.dead_band_form=subtract",
    "plant.speed_loop=second_order",
    "plant.backlash_form=friction",
    "plant.boom_shape=cantilever",
    "plant.boom_sag=calibrated_out",
)
WHOLE_RUNS = (
    ("calibration", 101, 0.067),
    ("calibration", 102, 0.12),
    ("paper", 103, 0.067),
    ("paper", 104, 0.03),
    ("sea", 105, 0.067),
)
KIND_SEEDS = range(7600, 7620)
JOG_SEEDS = range(100, 116)
CAMERA_SEEDS = (101, 102)
BAD_MOUNT = ("sensing.kind=cameras", "cameras.boom.mounting_error_deg=0.7", "cameras.boom.mounting_error_m=0.005")


def truth(config, seed, latency_s, **mountings):
    values = hidden(config, seed)
    for name in ("boom", "tip"):
        values[f"{name}_camera.latency_s"] = latency_s
        keys = mountings.get(name, mounting.configured(getattr(config.cameras, name)))
        values |= {f"cameras.{name}.{key}": value for key, value in zip(mounting.NAMES, keys, strict=True)}
    return values


def as_keys(values):
    return {"offset_m": tuple(values[:3]), **dict(zip(mounting.NAMES[3:], values[3:], strict=True))}


def simulated_mounting(config, name, seed):
    """The keys that describe where the simulator really put a camera."""
    camera = getattr(config.cameras, name)
    shift, turn = stream(seed, f"{name}_frame mount").normal(size=(2, 3))
    error = Rotation.from_rotvec(math.radians(camera.mounting_error_deg) * turn)
    rotation = camera.in_boom_frame(config.crane)[0] @ error.as_matrix()
    offset_m = camera.offset_m + camera.mounting_error_m * shift

    def miss(angles):
        return (
            camera.model_copy(update=as_keys((*offset_m, *angles))).in_boom_frame(config.crane)[0] - rotation
        ).ravel()

    return np.append(offset_m, least_squares(miss, mounting.configured(camera)[3:]).x)


def logged(scenario, seed, settings):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "run.mcap"
        print(f"  {scenario}, seed {seed}: {simulate(scenario, seed, settings, path).reason}", flush=True)
        return calibrate(Log(path))


def whole(count):
    for scenario, seed, latency_s in WHOLE_RUNS[:count]:
        found = logged(scenario, seed, [f"sensing.latency_s={latency_s}"])
        yield found, truth(found.config, seed, latency_s)


def jogs(count):
    for seed in JOG_SEEDS[:count]:
        rng = np.random.default_rng(seed)
        latency_s, damping = rng.uniform(0.03, 0.15), rng.uniform(0.005, 0.06)
        signals, real = play(seed, [f"sensing.latency_s={latency_s}", f"payload.damping_per_s={damping}"])
        config = load_scenario("calibration")[1]
        boom = mounting.configured(config.cameras.boom) + rng.normal(0, np.repeat((0.005, 0.7), 3))
        signals = misseen(signals, config, "boom", rng.uniform(-0.02, 0.025), **as_keys(boom))
        yield identify(signals, config), truth(real, seed, latency_s, boom=boom)


def cameras(count):
    for seed in CAMERA_SEEDS[:count]:
        found = logged("calibration", seed, BAD_MOUNT)
        mountings = {name: simulated_mounting(found.config, name, seed) for name in ("boom", "tip")}
        # The default 67 ms comes to 65 on the simulator's steps, and mapping's next step is 5 ms after that.
        yield found, truth(found.config, seed, 0.065, **mountings) | {"tip_camera.latency_s": 0.07}


def ordinary_truth(config, settings, seed):
    scenario = load_scenario("calibration", settings)[0]
    return truth(config, seed, scenario.sensing.latency_s) | effects(config, scenario, seed)


def ordinary(count):
    for seed in ORDINARY_SEEDS[:count]:
        found = logged("calibration", seed, ORDINARY)
        yield found, ordinary_truth(found.config, ORDINARY, seed)


def forms(count):
    """Every other run has all the other forms. In the rest, each has an even chance."""
    for seed in FORM_SEEDS[:count]:
        chosen = np.random.default_rng(seed).random(len(OTHER_FORMS)) < (0.5 if seed % 2 else 1)
        settings = [*ORDINARY, *itertools.compress(OTHER_FORMS, chosen)]
        print(f"  seed {seed}: {' '.join(settings[len(ORDINARY) :])}", flush=True)
        signals, config = play(seed, settings)
        yield identify(signals, config), ordinary_truth(config, settings, seed)


def kinds(count):
    for seed, kind in itertools.product(KIND_SEEDS[:count], (kind for kind in CRANES if kind != "luffing")):
        print(f"  {kind}, seed {seed}", flush=True)
        signals, config = play(seed, settings := [*ORDINARY, *overrides(kind)])
        yield identify(signals, config), ordinary_truth(config, settings, seed)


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
    parts, kept = {part.__name__: part for part in (whole, jogs, cameras, ordinary, forms, kinds)}, True
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, help="at most this many runs of each part")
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
