"""What the barrier does alone: every run is ordered straight into the tube, with no waiting for a good moment."""

import sys

from _studies import IDEAL, Study, count, inserts, main, safe, violated

UNGATED = ["control.wait_for_margin=false"]


def seas(hs_m):
    return [[f"deck.hs_m={hs_m}", f"deck.wave_deg={wave_deg}"] for wave_deg in (90, 135)]


def covered(passes):
    def check(runs):
        hits, near = (sum(each.covered[index] for each in runs) for index in (0, 1))
        return passes(runs) and hits >= 0.99 * near

    return check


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
for plant in ("ideal", "ordinary"):
    settings = [*UNGATED, f"plant.kind={plant}"]
    STUDIES[f"{plant}-paper"] = Study("paper", settings, covered(safe), 5)
    for hs_m in (2.5, 5, 7):
        passes = inserts(0.5) if (plant, hs_m) == ("ideal", 5) else safe
        STUDIES[f"{plant}-{hs_m:g}"] = Study("sea", settings, covered(passes), 5, seas(hs_m))
STUDIES["off-7"] = Study(
    "sea", [*UNGATED, IDEAL, "control.barrier=off"], lambda runs: count(runs, "struck") >= len(runs) / 4, 5, seas(7)
)
ALONG_THE_BOOM = [*UNGATED, "plant.kind=ordinary", "deck.amplitude_m=0.09", "deck.direction_deg=0", "duration_s=20"]
STUDIES["sine"] = Study("paper", ALONG_THE_BOOM, safe, 6)
STUDIES["sine-off"] = Study("paper", [*ALONG_THE_BOOM, "control.barrier=off"], lambda runs: not safe(runs), 6)

if __name__ == "__main__":
    sys.exit(main(__doc__, STUDIES))
