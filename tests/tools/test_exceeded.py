"""An exceeded limit is a failure in every command that reports a verdict."""

import csv
import json

import gymnasium
import numpy as np

from steadyhook_tools.stress import compare_with_frozen

TAUGHT = ("task.kind=lift_off", "task.method=taught", "plant.kind=ideal")
# Frozen drives on this deck pull one weight, and the way to the receptacle takes more than a baseline heeds.
STRICT = ("deck.kind=still", "duration_s=6", "limits.side_lead_deg=0.5")
HEEDLESS = ("deck.kind=still", "duration_s=7", "limits.tension_ratio=1.002", "control.kind=pd")


def sets(settings):
    return [word for setting in settings for word in ("--set", setting)]


def test_the_taught_lift_off_snatches_a_rigid_wire(steadyhook, tmp_path):
    done = steadyhook("simulate", "ship-to-ship", *sets(TAUGHT), "--json", "--log", "run.mcap")
    result = json.loads(done.output)
    assert (done.status, result["outcome"], result["strikes"]) == (1, "exceeded", 0)
    assert result["peak_tension_ratio"] > 2 and result["job_time_s"] is None
    assert all(result[name] > 0 for name in ("shake", "off_lead_deg", "side_lead_deg"))
    assert steadyhook("report", "run.mcap", "-o", "run.html").status == 0
    page = (tmp_path / "run.html").read_text()
    assert "headline bad" in page and "limits.tension_ratio is 2" in page and f"{result['shake']:.3f}" in page


def test_a_sea_with_an_exceeded_run_is_outside_the_operability_limit(steadyhook, tmp_path):
    hover = ("task.kind=hover", "control.kind=off", "duration_s=4", "limits.off_lead_deg=0.2")
    sweep = ("--sweep", "deck.hs_m=0.01,3")
    done = steadyhook("campaign", "sea", "--seeds", 1, *sets(hover), *sweep, "--workers", 1, "--out", "out", "--json")
    calm, rough = json.loads(done.output)["cells"]
    assert done.status == 1
    assert [(cell["exceeded"], cell["success_rate"]) for cell in (calm, rough)] == [(0, 1), (1, 0)]
    (limit,) = csv.DictReader((tmp_path / "out" / "operability.csv").read_text().splitlines())
    assert (float(limit["limit_hs_m"]), float(limit["failing_hs_m"])) == (0.01, 3)
    assert limit["criterion"] == "off-lead" and json.loads(done.output)["limits"][0]["criteria"] == {"off-lead": 1}


def test_exceeding_is_harm_unless_frozen_drives_exceed_too():
    own = compare_with_frozen("paper", 0, HEEDLESS)
    assert (own.outcome, own.harmed) == ("exceeded", True)
    shared = compare_with_frozen("paper", 0, ["duration_s=1", "limits.off_lead_deg=1", "task.start_swing_deg=[5, 5]"])
    assert (shared.outcome, shared.harmed, shared.frozen.exceeded_s) == ("exceeded", False, 0)


def test_a_stress_test_counts_the_exceeded(steadyhook):
    settings = sets([*HEEDLESS, "faults=[]", "orders=[]", "obstacles=[]", "wind.mean_mps=0", "wind.gust_mps=0"])
    settings += sets(["plant.list_deg=0", "plant.payload_length_factor=1"])
    done = steadyhook("stress", "paper", "--runs", 1, *settings, "--workers", 1, "--json")
    counts = json.loads(done.output)
    assert (done.status, counts["exceeded"], counts["harmed"], counts["struck"]) == (1, 1, 1, 0)


def test_an_episode_ends_with_a_penalty_when_a_limit_is_passed():
    env = gymnasium.make("steadyhook_tools.gym:Steadyhook-v0", scenario="paper", settings=STRICT, filter=False)
    env.reset(seed=0)
    terminated = truncated = False
    while not (terminated or truncated):
        _, reward, terminated, truncated, info = env.step(np.array((1, 0, 0), np.float32))
    env.close()
    assert (terminated, reward, info["outcome"]) == (True, -10, "exceeded") and info["time_s"] < 6
