"""The baselines and the injected errors, which GNC is given from outside."""

import pytest

from steadyhook.errors import InputError
from steadyhook_gnc.node import GncNode
from steadyhook_sim.scenario import load_scenario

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
