"""Never worse than frozen drives, and never a false reason.

`mix` makes stress runs of six jobs, and `search` steers them. Both resume, and for both --seeds counts all runs.
`lifts` is every study of a kind of lift that once went wrong, and `reasons` every one of a reason that once was false.
"""

import re
import sys
from pathlib import Path

from _runs import DATA, option_parser  # isort: skip
import _stress_mix
from _studies import IDEAL, Study, count, run_studies, safe

from steadyhook_tools.stress.blame import blamed


def lands(runs):
    return safe(runs) and count(runs, "landed") == len(runs)


def unstruck(runs):
    return not count(runs, "struck")


def says(right="", wrong="(?!)", spared=()):
    """Every run says something that matches `right`, nothing that matches `wrong`, and blames none of `spared`."""

    def is_true(run):
        text = "\n".join(run.said)
        blames = any(blamed(each).intersection(spared) for each in run.said)
        return re.search(right, text, re.IGNORECASE) and not (blames or re.search(wrong, text, re.IGNORECASE))

    return lambda runs: all(map(is_true, runs))


CASES, WEATHER = DATA.parent / "cases/lifts", ("wind", "sea")
CONTAINER, LAND = str(CASES / "long-container.toml"), "task.kind=land"
LIFTS = {
    "container": Study(CONTAINER, [], lambda runs: lands(runs) and says(spared=["wind"])(runs), 5),
    "container-slings": Study(CONTAINER, ["payload.sling_m=3"], lands, 3),
    "container-ideal": Study(CONTAINER, [IDEAL], lands, 3),
    "supply-lift": Study("supply-lift", [], lands, 5),
    "swell": Study(str(CASES / "swell.toml"), [], unstruck, 5),
    "poor-landing": Study("ship-to-ship", [LAND, "plant.kind=poor", "duration_s=50"], unstruck, 10),
    "steep-sea": Study("sea", ["deck.wave_deg=115", "deck.hs_m=6.3", "deck.tp_s=7.3", "duration_s=45"], unstruck, 10),
    "start": Study(str(CASES / "struck-at-start.toml"), ["duration_s=0.5"], safe, 20),
}
CALM = ["deck.hs_m=0", "duration_s=20"]
TARGET_LOST = 'faults=[{kind="drop",source="target",at_s=3}]'
REASONS = {
    "own-swing": Study("sea", [*CALM, "plant.kind=poor"], says(spared=WEATHER), 5),
    "askew": Study("sea", [*CALM, "plant.boom_imu_turn_deg=[0,4,3]"], says(spared=WEATHER), 3),
    "wrong-length": Study("sea", [*CALM, "plant.payload_length_factor=1.2"], says(r"payload\.length_m"), 3),
    "lost-target": Study("sea", [TARGET_LOST, "duration_s=15"], says("target_lost", "too narrow"), 3),
    "wrong-mass": Study(
        "supply-lift",
        ["payload.mass_kg=150000", "plant.payload_mass_factor=0.0533", "plant.reports_tension=true", "duration_s=20"],
        says(wrong="snagged"),
        2,
    ),
    "wild-deck": Study(
        "sea", ["deck.hs_m=12", "deck.wave_deg=90", "duration_s=25"], says(wrong="wrong_way|joints_gone"), 5
    ),
}
GROUPS = {"lifts": LIFTS, "reasons": REASONS}
STRESS = {"search": _stress_mix.search, "mix": _stress_mix.measure}


def main():
    studies = LIFTS | REASONS
    parser = option_parser(__doc__, [*STRESS, *GROUPS, *studies])
    jobs = list(_stress_mix.JOBS)
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs, help="of `mix` and `search`; by default all")
    parser.add_argument("--out", type=Path, help="their folder; by default under runs/, and named for the software")
    chosen, passed = parser.parse_args(), True
    if unknown := set(chosen.studies) - {*STRESS, *GROUPS, *studies}:
        parser.error(f"there is no study named {unknown.pop()}")
    for name in chosen.studies or [*studies, *STRESS]:
        passed &= STRESS[name](chosen) if name in STRESS else run_studies(studies, GROUPS.get(name, [name]), chosen)[0]
    return not passed


if __name__ == "__main__":
    sys.exit(main())
