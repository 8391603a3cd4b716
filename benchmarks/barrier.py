"""What the barrier does alone: every run is ordered straight into the tube, with no waiting for a good moment."""

import sys

from _studies import Study, count, inserts, main, violated

UNGATED = ["control.wait_for_margin=false"]


ORDINARY = "plant.kind=ordinary"
# Ten heights from 2.5 to 7 m. Steps of the golden angle give each of them headings from all round.
HEAVY_SEAS = [
    [f"deck.hs_m={2.5 + n / 2}", f"deck.wave_deg={137.5 * (10 * n + m) % 360}"] for n in range(10) for m in range(10)
]
STUDIES = {
    "robust": Study("paper-experiment", [ORDINARY], lambda runs: inserts(0.85)(runs) and not violated(runs)),
    "nominal": Study(
        "paper-experiment", [ORDINARY, "control.barrier=nominal"], lambda runs: violated(runs) >= 0.4 * len(runs)
    ),
    "ungated": Study(
        "sea", [*UNGATED, ORDINARY, "duration_s=45"], lambda runs: not count(runs, "struck"), 1, HEAVY_SEAS
    ),
}

if __name__ == "__main__":
    sys.exit(main(__doc__, STUDIES))
