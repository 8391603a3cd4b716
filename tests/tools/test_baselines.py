"""The baselines and the injected errors, which GNC is given from outside."""

import math
import re

import pytest

from machines import KINDS, overrides
from steadyhook.arrays import from_vector
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook_gnc.control.paper_bounds import state_bounds
from steadyhook_gnc.layout import State
from steadyhook_gnc.node import GncNode
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate

NEAR = ("task.start_m=[1.85,0,0.65]", "duration_s=8")
EXPERIMENTS = pytest.mark.parametrize(
    ("job", "key", "value", "usual"),
    [
        ("hover", "control.kind", "pd", "mpc"),
        ("land", "task.method", "taught", "forecast"),
        ("hover", "control.error_injection_seed", "1", "2"),
    ],
)


@EXPERIMENTS
def test_gnc_does_not_quietly_fly_its_own_in_their_place(job, key, value, usual):
    with pytest.raises(InputError, match=f"^{key}: .*steadyhook_tools.baselines"):
        GncNode(load_scenario("sea", [f"task.kind={job}", f"{key}={value}"])[1])


@EXPERIMENTS
def test_each_is_flown_in_a_simulation_and_again_in_its_replay(steadyhook, tmp_path, job, key, value, usual):
    log, settings = tmp_path / "run.mcap", (*NEAR, "deck.hs_m=0.5", f"task.kind={job}", f"{key}={value}")
    steadyhook("simulate", "sea", "--log", log, *(word for each in settings for word in ("--set", each)))
    replay = ("replay", log, "--node", "gnc", "--check")
    assert (steadyhook(*replay).status, steadyhook(*replay, "--set", f"{key}={usual}").status) == (0, 1)


@pytest.mark.parametrize("kind", ["knuckle", pytest.param("gantry", marks=pytest.mark.long)])
def test_the_pd_law_brings_another_kind_of_crane_to_its_point_and_is_replayed(steadyhook, tmp_path, kind):
    log, bottoms = tmp_path / "run.mcap", []
    settings = [*overrides(kind), "task.start_m=[1.7,0.15,0.75]", "duration_s=12", "deck.kind=still", "task.kind=hover"]
    observers = [lambda sent: sent.topic == "truth" and bottoms.append(from_vector(sent.message.bottom_m))]
    simulate("paper", 1, [*settings, "control.kind=pd"], log, observers=observers)
    assert math.dist(bottoms[-1], (1.85, 0, 0.6)) < 0.08
    replay = ("replay", log, "--node", "gnc", "--check")
    changed = steadyhook(*replay, "--json", "--set", "control.pd.position=0.5")
    assert (steadyhook(*replay).status, changed.status) == (0, 1)
    assert {"knuckle": "rates[].jib", "gantry": "rates[].bridge"}[kind] in re.sub(r"\[\d+\]", "[]", changed.output)


def test_the_papers_errors_are_in_each_drives_own_unit():
    knuckle, gantry = (state_bounds(Machine(KINDS[kind]))[State.joints].tolist() for kind in ("knuckle", "gantry"))
    assert (knuckle, gantry) == ([*[math.radians(2)] * 3, 0.04], [0.04, 0.04, 0.04, 0.0])
