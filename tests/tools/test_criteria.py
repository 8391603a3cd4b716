"""What sets a campaign's limits, from the judge's own words to the report on a site."""

import csv
import html
import json
import re

import pytest

from machines import overrides
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook_sim.judge import Judge
from steadyhook_sim.judge.loads import Pull
from steadyhook_sim.plant import Touch
from steadyhook_sim.plant.contacts import AREA, CONE, RIM
from steadyhook_tools.campaign import Campaign, Cell, Run
from steadyhook_tools.campaign.criteria import criterion
from steadyhook_tools.campaign.operability import limits
from steadyhook_tools.campaign.outputs import write_outputs
from steadyhook_tools.campaign.plan import make_plan
from steadyhook_tools.campaign.readout import describe_limits
from steadyhook_tools.result import Result

LIMITS = {"off_lead_deg": 3.0, "side_lead_deg": 2.0, "rated_load_kg": [[1.0, 1.0], [2.3, 0.6]]}
WEIGHT_N = 9.81 * Config().payload.mass_kg
JIB = "crane.jib_min_deg+crane.jib_max_deg=[-140,-10],[-70,-70]"


def judged(*pulls, touch=None, task="insert"):
    judge = Judge(Config(limits=LIMITS, task={"kind": task}), duration_s=1.0)
    for time_s, pull in enumerate(pulls or [Pull(WEIGHT_N)], start=1):
        judge.observe(time_s, (1.0, 1.0, 1.0), [touch] if touch else [], None)
        judge.observe_wire(pull)
    return Run(Result.of(judge.verdict(9.0), (), 1.0), seed=0, command="")


@pytest.mark.parametrize(
    ("pulls", "name"),
    [
        ([Pull(3 * WEIGHT_N)], "tension"),
        ([Pull(0.0)], "slack"),
        ([Pull(WEIGHT_N, off_lead_rad=0.1)], "off-lead"),
        ([Pull(WEIGHT_N, side_lead_rad=-0.1), Pull(3 * WEIGHT_N)], "side-lead"),
        ([Pull(WEIGHT_N, radius_m=2.4)], "rated load"),
        ([], "did not finish in time"),
    ],
)
def test_the_criterion_is_the_first_limit_that_the_judge_saw_passed(pulls, name):
    assert criterion(judged(*pulls)) == name


@pytest.mark.parametrize(
    ("task", "place", "name"),
    [("insert", CONE, "touchdown speed"), ("land", AREA, "touchdown speed"), ("insert", RIM, "strike")],
)
def test_a_touch_where_one_is_allowed_fails_by_its_speed(task, place, name):
    assert criterion(judged(touch=Touch(1.0, "the payload", "the deck", 2.0, place), task=task)) == name


def run(outcome, reason="", **figures):
    result = Result(outcome, reason, 0, None, None, None, None, None, 1.0, **figures)
    return Run(result, seed=0, command="steadyhook simulate sea")


def test_runs_that_only_fell_short_set_a_limit_only_when_there_are_too_many():
    def criteria(landed):
        runs = [run("held_off"), run("struck"), run("held_off"), *[run("landed")] * landed]
        return limits([Cell({"deck.hs_m": 1}, runs, 9.0, 180.0)])[0].criteria

    assert list(criteria(7).items()) == [("held off", 2), ("strike", 1)] and criteria(27) == {"strike": 1}


def test_keys_that_are_swept_together_make_one_axis_of_the_grid():
    plan = make_plan("sea", range(1), overrides("knuckle"), [JIB, "deck.hs_m=1,2"])
    ends = [(cell.table["crane"]["jib_min_deg"], cell.table["crane"]["jib_max_deg"]) for cell in plan.cells]
    assert ends == [(-140, -10)] * 2 + [(-70, -70)] * 2
    assert plan.jobs[-1].command.endswith("--set crane.jib_min_deg=-70 --set crane.jib_max_deg=-70 --set deck.hs_m=2")


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ("deck.hs_m+deck.tp_s=1,2", "2 values in brackets"),
        ("deck.hs_m+deck.tp_s=[1,7],[2]", "2 values in brackets"),
        ("deck.hs_m+deck.tp_s=[1,7],[1.0,7]", "twice"),
        ("deck.hs_m+deck.hs_m=[1,2]", "twice"),
        ("deck.hs_m+=[1,2]", "KEY=A,B,C"),
    ],
)
def test_a_joint_sweep_needs_one_value_for_each_key(sweep, cause):
    with pytest.raises(InputError, match=cause):
        make_plan("sea", range(1), [], [sweep])


def text_of(path):
    return " ".join(html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", path.read_text(), flags=re.S)).split())


def test_a_limits_criterion_reaches_every_output_and_the_sites_report(steadyhook, tmp_path):
    too_far = run("exceeded", "the off-lead reached 5.0°, where limits.off_lead_deg is 4", off_lead_deg=5.0)
    landed = [run("landed", peak_contact_mps=0.11 * hs_m, off_lead_deg=1.0 * hs_m) for hs_m in (1, 2)]
    ends = [*landed, too_far, landed[0], run("timed_out"), too_far]  # With a free jib, and with a locked one.
    plan = make_plan("sea", range(1), overrides("knuckle"), [JIB, "deck.hs_m=1,2,3"])
    cells = [Cell(cell.settings, [end], 9.0, 180.0, cell.table) for cell, end in zip(plan.cells, ends, strict=True)]
    campaign = Campaign("sea", (), range(1), "1", tmp_path, cells)
    write_outputs(campaign)
    free, locked = csv.DictReader((tmp_path / "operability.csv").read_text().splitlines())
    assert (free["limit_hs_m"], free["criterion"], free["peak_contact_mps"]) == ("2", "off-lead", "0.22")
    assert (locked["limit_hs_m"], locked["criterion"]) == ("1", "did not finish in time")
    runs = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert [row["criterion"] for row in runs][:3] == ["", "", "off-lead"]
    assert "2 m (at 3 m: off-lead in 1 run)" in describe_limits(campaign)
    page = text_of(tmp_path / "report.html")
    assert "2 (at 3 m: off-lead in 1 run) 1 (at 2 m: did not finish in time in 1 run)" in page
    assert (
        "locked at -70°" in page
        and "Fastest touch, m/s Off-lead, ° Why, and how to repeat it 0 landed 0.11 1.0" in page
    )

    seas = "".join(f"\n2024-01-01 0{hour}:00,{hs_m},9" for hour, hs_m in enumerate((0.5, 1.9, 2.5, 2.8)))
    (tmp_path / "waves.csv").write_text(f"time,hs_m,tp_s{seas}")
    command = ("workability", ".", "--waves", "waves.csv", "--json", "-o", "site.html")
    assert json.loads(steadyhook(*command).output)["stopped_by"] == {"did not finish in time": 3}
    found = json.loads(steadyhook(*command, "--only", "crane.jib_max_deg=-10", "--alpha", 0.9).output)
    assert found["stopped_by"] == {"off-lead": 2, "the allowance for forecasts": 1}
    assert found["limits"][0]["off_lead_deg"] == 2 and not any("also varied" in text for text in found["warnings"])
    page = text_of(tmp_path / "site.html")
    assert all(words in page for words in ("9 180 2 off-lead, at 3 m 0.22 2.0", "knuckle boom", "From the side"))
    assert "never run on a real crane" in page.partition("What was not verified")[2]
