"""The jobs with what a ship or a laboratory already has: an MRU, motion capture alone, and a polled positioner.

Each is followed by the same seeds with IMUs, or with drives that are not polled. `--alone` leaves those out.
"""

import sys
from dataclasses import replace

from _runs import options  # isort: skip
from _studies import Study, count, inserts, run_studies, safe  # isort: skip


def lands(share):
    return lambda runs: safe(runs) and count(runs, "landed") >= share * len(runs)


# In each, the last setting is the one that is studied.
STUDIES = {
    "mru": Study("knuckle-lift", ["sensing.base=mru"], lands(17 / 20)),
    "motion-capture": Study("gantry", ["sensing.base=poses"], inserts(18 / 20)),
    "polled": Study("sea", ["deck.hs_m=1.5", "crane.poll_period_s=0.1"], inserts(15 / 20)),
}

if __name__ == "__main__":
    chosen, passed = options(__doc__, STUDIES, {"--alone": "without the runs to compare with"}), True
    for name in chosen.studies or STUDIES:
        study = STUDIES[name]
        passed &= run_studies({name: study}, [name], chosen)[0]
        if not chosen.alone:
            print(f"The same seeds without {study.settings[-1]}:")
            run_studies({name: replace(study, settings=study.settings[:-1], passes=safe)}, [name], chosen)
    sys.exit(not passed)
