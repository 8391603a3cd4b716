"""The main job on the ordinary plant, with the default weights and imperfections."""

import sys

from _runs import options, report  # isort: skip
from _studies import Study, count, inserts, recording, run_studies, safe, violated, within

ORDINARY = ["plant.kind=ordinary"]
OTHER_EQUATIONS = [
    "plant.ramp_form=setpoint",
    "plant.dead_band_form=subtract",
    "plant.speed_loop=second_order",
    "plant.backlash_form=friction",
    "plant.boom_shape=cantilever",
    "plant.boom_sag=calibrated_out",
]


def inserts_or_names_the_drive(runs):
    named = sum(each.outcome == "held_off" and "drive's" in each.reason for each in runs)
    return safe(runs) and count(runs, "inserted") >= 0.7 * len(runs) and count(runs, "inserted") + named == len(runs)


STUDIES = {
    "sea": Study("sea", ORDINARY, inserts(0.9)),
    "no-sheet": Study("sea", [*ORDINARY, "plant.data_sheet=false"], inserts(0.8)),
    "other-equations": Study("sea", [*ORDINARY, *OTHER_EQUATIONS, "plant.data_sheet=false"], inserts(0.8), 10),
    "sea-hover": Study("sea", [*ORDINARY, "task.kind=hover"], within(0.012)),
    "paper-ordinary": Study("paper", ORDINARY, inserts_or_names_the_drive),
    "ship-to-ship": Study("ship-to-ship", ORDINARY, inserts(0.75)),
    "offshore": Study(
        "offshore", [*ORDINARY, "judge.contact_speed_mps=0.5", "control.contact_speed_mps=0.5"], inserts(0.75)
    ),
    "seapath": Study("sea", [*ORDINARY, *recording("ship/NBP1406_seap-2014-08-01.txt", 25)], inserts(0.9)),
    "buoy": Study("sea", [*ORDINARY, *recording("buoy/ooi_fdchp_20141218_10hz.csv", 1)], inserts(0.6)),
    "working-cycle": Study("working-cycle", [], inserts(0.9)),
}
MAIN_JOBS = ("sea", "seapath", "ship-to-ship", "offshore")


def main():
    chosen = options(__doc__, STUDIES)
    passed, made = run_studies(STUDIES, chosen.studies or STUDIES, chosen)
    if runs := [run for name in MAIN_JOBS for run in made.get(name, ())]:
        kept = len(runs) - violated(runs)
        passed &= report("main jobs", f"h stayed at or above 0 in {kept} of {len(runs)}", kept >= 0.95 * len(runs))
    return not passed


if __name__ == "__main__":
    sys.exit(main())
