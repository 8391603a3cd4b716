"""The speed of `simulate sea` and of Gymnasium, beside that of the last release on the same plant.

The two take turns, and times are the processor's, so that other work on the machine counts for little.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _runs import report  # isort: skip
import numpy as np

RELEASE = "df77e3e"
ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("core", "drivers", "gnc", "operator", "perception_mapping", "perception_payload", "sim", "tools")
PLANT = "plant.kind=ordinary"
HOVER_S, STEPS, RESETS = 20, 450, 3
ACTION = 0.05  # Of the rate limits. Much larger random steps would soon end an episode, by a snatch of the wire.


def probe(seed):
    """Runs in a process of its own, with either version's packages."""
    import gymnasium

    from steadyhook_tools.simulation import simulate

    simulate("sea", seed, [PLANT, "duration_s=0.1"])  # For the imports.
    began = time.process_time()
    simulate("sea", seed, [PLANT, "task.kind=hover", f"duration_s={HOVER_S}"])
    figures = {"hover": (time.process_time() - began) / HOVER_S}
    with gymnasium.make("steadyhook_tools.gym:Steadyhook-v0", scenario="sea", settings=[PLANT], filter=False) as env:
        began = time.process_time()
        for each in range(RESETS):
            env.reset(seed=RESETS * seed + each)
        figures["reset"], spent_s = (time.process_time() - began) / RESETS, 0.0
        for action in np.random.default_rng(seed).uniform(-ACTION, ACTION, (STEPS, 3)):
            began = time.process_time()
            _, _, terminated, truncated, _ = env.step(action)
            spent_s += time.process_time() - began
            if terminated or truncated:
                env.reset()
    print(json.dumps(figures | {"step": spent_s / STEPS}))


def run(checkout, *arguments):
    """What Python printed, and its processor time."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(checkout / folder) for folder in FOLDERS)}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([sys.executable, *arguments], env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def command_s(checkout, seed, *settings):
    sets = [word for setting in (PLANT, *settings) for word in ("--set", setting)]
    return run(checkout, "-m", "steadyhook_tools", "simulate", "sea", "--seed", str(seed), *sets)[1]


def compare(released, seeds):
    found = {checkout: [] for checkout in (ROOT, released)}
    for checkout in found:  # So that each has its compiled model and its bytecode.
        command_s(checkout, 0, "duration_s=0.1")
    for seed in range(seeds):
        for checkout, rows in found.items():
            figures = json.loads(run(checkout, __file__, "--probe", str(seed))[0])
            rows.append(figures | {"command": command_s(checkout, seed)})
    now, then = ({name: np.mean([row[name] for row in rows]) for name in rows[0]} for rows in found.values())
    lines = (  # The figure, its label, how it is shown, and how many times as fast it is meant to be.
        ("command", "simulate sea", lambda time_s: f"{time_s:.1f} s", 1.0),
        ("hover", "a hover", lambda time_s: f"{1 / time_s:.1f} times real time", 0.0),
        ("step", "Gymnasium, step", lambda time_s: f"{1 / time_s:.0f} a second", 2.5),
        ("reset", "Gymnasium, reset", lambda time_s: f"{time_s:.2f} s", 0.0),
    )
    passed = True
    for name, label, shown, least in lines:
        gain = then[name] / now[name]
        text = f"{shown(now[name])}, against {shown(then[name])}: {gain:.2f} times as fast"
        passed &= report(label, text, gain >= least)
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "checkout", nargs="?", type=Path, help=f"of the release; by default {RELEASE} is taken from git"
    )
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--probe", type=int, help=argparse.SUPPRESS)
    chosen = parser.parse_args()
    if chosen.probe is not None:
        return probe(chosen.probe)
    with tempfile.TemporaryDirectory() as folder:
        if chosen.checkout is None:
            archive = subprocess.run(
                ["git", "archive", RELEASE, *FOLDERS], cwd=ROOT, stdout=subprocess.PIPE, check=True
            )
            subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        return not compare(Path(chosen.checkout or folder).resolve(), chosen.seeds)


if __name__ == "__main__":
    sys.exit(main())
