"""Never worse than frozen drives: sensors lost for good, decks beyond the crane, and a poor plant.

`steadyhook stress` draws mixtures of these.
"""

import itertools
import sys

from _runs import DATA  # isort: skip
from _studies import IDEAL, Study, harmless, main, recording

WATCHED_S = 40.0
SENSORS = ("imu_base", "imu_boom", "joints", "payload", "target")
# The time into each phase at which the sensor is lost, and the time limit that leaves 40 s after it in most runs.
PHASES = {"approach": (2.5, 49), "hover": (1.5, 55), "descend": (1.0, 62), "seated": (0.5, 64)}
BUOYS = ("doe_humboldt_buoy_10hz.csv", "ooi_fdchp_20141218_10hz.csv", "ooi_mopak_20140120_10hz.csv")


def losses():
    cases = []
    for sensor, (phase, (at_s, limit_s)), plant in itertools.product(SENSORS, PHASES.items(), ("ideal", "ordinary")):
        fault = f'faults=[{{kind="drop",source="{sensor}",phase="{phase}",at_s={at_s}}}]'
        task = "task.kind=hover" if phase == "hover" else f"judge.after_s={WATCHED_S}"
        cases.append([fault, task, f"plant.kind={plant}", f"duration_s={limit_s}"])
    return cases


def study(scenario, settings, seeds, cases=([],)):
    return Study(scenario, settings, harmless, seeds, list(cases), against_frozen=True)


STUDIES = {
    "lost-on-paper": study("paper", [], 1, losses()),
    "lost-in-beam-sea": study("sea", ["deck.wave_deg=90", "deck.hs_m=1.5"], 1, losses()),
    "lively-deck": study(
        "sea", [IDEAL, "deck.kind=log", f"deck.file={DATA.parent / 'cases/lively-deck.csv'}", "duration_s=20"], 10
    ),
    "buoys": study("sea", [IDEAL, "duration_s=40"], 10, [recording(f"buoy/{name}", 25) for name in BUOYS]),
    "poor-sea": study("sea", ["plant.kind=poor"], 20),
    "poor-paper": study("paper", ["plant.kind=poor"], 20),
}

if __name__ == "__main__":
    sys.exit(main(__doc__, STUDIES))
