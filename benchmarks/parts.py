"""What each part buys: the same hard jobs on the ordinary plant, with one part left out at a time."""

import sys
from unittest import mock

from _runs import DATA
from _studies import Study, main, safe

from steadyhook_gnc.safety.swing_watch import SwingWatch

COMMON = ["plant.kind=ordinary", "task.start_m=[1.85,0.15,0.65]", "duration_s=40"]
SEAS = [["deck.hs_m=3.5", "deck.wave_deg=150"], ["deck.hs_m=3.5", "deck.wave_deg=105"]]
WILD = ["plant.kind=ordinary", "deck.hs_m=7", "deck.wave_deg=90", "duration_s=30"]
LIVELY = ["plant.kind=ordinary", "deck.kind=log", f"deck.file={DATA.parent / 'cases/lively-deck.csv'}", "duration_s=20"]
UNGATED = "control.wait_for_margin=false"


def without_recovery():
    return mock.patch.multiple(SwingWatch, while_damped=mock.DEFAULT, while_controlled=mock.DEFAULT)


def study(*settings, passes=lambda runs: True, **more):
    return Study("sea", [*COMMON, *settings], passes, 4, SEAS, **more)


STUDIES = {
    "whole": study(passes=safe),
    "no-forecast": study("control.forecast=false"),
    "no-recovery": study(altered=without_recovery),
    "no-barrier": study("control.barrier=off"),
    "no-gate": study(UNGATED),
    "no-gate-margin": study(UNGATED, "control.barrier=nominal"),
    "no-gate-barrier": study(UNGATED, "control.barrier=off"),
    "wild": Study("sea", WILD, safe, 8),
    "wild-no-recovery": Study("sea", WILD, lambda runs: True, 8, altered=without_recovery),
    "lively": Study("sea", LIVELY, safe, 8),
    "lively-no-recovery": Study("sea", LIVELY, lambda runs: True, 8, altered=without_recovery),
}

if __name__ == "__main__":
    sys.exit(main(__doc__, STUDIES))
