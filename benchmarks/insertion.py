"""Insertion, hover and tracking on the ideal plant, with the default imperfections on."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from _studies import IDEAL, Study, count, inserts, main, recording, safe, within  # isort: skip
import numpy as np


def studies(circle):
    jobs = {
        "paper": Study("paper", [], inserts(1)),
        "hover": Study("paper", ["task.kind=hover"], within(0.004)),
        "track": Study("paper", ["task.kind=track", f"task.file={circle}", "duration_s=48"], within(0.02), seeds=4),
        "log": Study("sea", recording("ship/NBP1406_seap-2014-08-01.txt", 25), inserts(0.9)),
        "ship-to-ship-ideal": Study("ship-to-ship", [], inserts(0.9)),
        "offshore-ideal": Study("offshore", [], inserts(0.9), seeds=10),
        "beyond": Study(
            "paper",
            ["deck.amplitude_m=0.15", "deck.direction_deg=0"],
            lambda runs: count(runs, "held_off") == len(runs),
            seeds=4,
        ),
        "bounds-nominal": Study(
            "paper-bounds", ["control.barrier=nominal"], lambda runs: any(each.barrier_m < 0 for each in runs), seeds=10
        ),
        "bounds-robust": Study(
            "paper-bounds", [], lambda runs: safe(runs) and all(each.barrier_m >= 0 for each in runs), seeds=10
        ),
        "wind": Study("paper", ["wind.mean_mps=2", "wind.gust_mps=0.5"], safe, seeds=4),
        "polled": Study("paper", ["crane.poll_period_s=0.1"], safe, seeds=6),
        "cameras-obstacles": Study("obstacles", ["sensing.kind=cameras"], inserts(0.75), seeds=4),
    }
    return {name: replace(study, settings=[IDEAL, *study.settings]) for name, study in jobs.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        circle, times = Path(folder) / "circle.csv", np.arange(0, 72, 0.02)
        turn = 2 * np.pi * times / 8
        rows = np.column_stack((times, 1.5 + 0.3 * np.cos(turn), 0.75 + 0.3 * np.sin(turn), 0.7 + 0 * times))
        np.savetxt(circle, rows, delimiter=",", header="t_s,x_m,y_m,z_m", comments="")
        sys.exit(main(__doc__, studies(circle)))
