"""Stress tests: what is drawn, what counts as harm, and the command. Most use a quick stand-in for the simulator."""

import csv
import json
import math
import statistics
from collections import Counter
from importlib import metadata
from pathlib import Path

import pytest
import tomli

from machines import CRANES, KINDS, overrides
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook_sim.deck import make_motion
from steadyhook_sim.node import SimNode
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario.loading import open_scenario
from steadyhook_sim.scenario.review import review
from steadyhook_sim.scenario.site import Berth
from steadyhook_tools.campaign import workers
from steadyhook_tools.campaign.jobs import Ending
from steadyhook_tools.stress import compare_with_frozen, is_harmed, run_stress
from steadyhook_tools.stress.basis import Basis
from steadyhook_tools.stress.dice import SeededDice
from steadyhook_tools.stress.drawing import Drawer
from steadyhook_tools.stress.search import search

HARMED, SHARED, CRASHES, BLAMES = 101, 102, 103, 104  # Seeds.
STAND_IN = f"""
from steadyhook_tools.campaign import server
from steadyhook_tools.campaign.jobs import Ending, Frozen
from steadyhook_tools.result import Result
from steadyhook_tools.stress import cases

def compare(path, seed, clearance):
    with open("calls", "a") as calls:
        print(seed, file=calls)
    assert seed != {CRASHES}
    frozen = {{{HARMED}: Frozen(2.0, None, ""), {SHARED}: Frozen(0.0, 3.0, "so did they")}}.get(seed)
    outcome, strikes = ("struck", 1) if frozen else ("inserted", 0)
    result = Result(outcome, f"why {{seed}}", strikes, None, None, None, None, None, 1.0, descended=not frozen)
    clearance_m, false = len(path.read_text()) / 1e4 if clearance else None, ("<no> wind",) * (seed == {BLAMES})
    return Ending(result, None, frozen, clearance_m, near_contact=seed != {SHARED}, false_reasons=false)

cases.compare_with_frozen, server.PRELOADED = compare, ()
server.serve()
"""


@pytest.fixture
def calls(monkeypatch, tmp_path):
    """Puts the stand-in in place, and gives the seeds that were run since it was last asked."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workers, "PROGRAM", STAND_IN)

    def take():
        seeds = Path("calls").read_text().split() if Path("calls").exists() else []
        Path("calls").unlink(missing_ok=True)
        return sorted(map(int, seeds))

    return take


def drawer(source="sea", settings=(), motion=()):
    return Drawer(source, Basis(source, settings, motion), wants_clearance=False)


def drawn(count, *arguments, **options):
    draw = drawer(*arguments, **options).draw
    return [tomli.loads(draw(SeededDice(seed), seed).scenario) for seed in range(count)]


def write_recording(path, seconds):
    rows = (
        f"{t / 2},{2 * math.sin(t / 4):.3f},{math.cos(t / 3):.3f},{math.sin(t / 3):.3f}" for t in range(2 * seconds)
    )
    path.write_text("\n".join(["t_s,roll_deg,pitch_deg,heave_down_m", *rows]))


@pytest.mark.parametrize(
    "source",
    ["paper", "obstacles", "ship-to-ship", "offshore", "working-cycle", "gantry", "knuckle-lift", "platform-lift"],
)
def test_every_draw_is_a_valid_and_plausible_scenario(source, tmp_path):
    write_recording(tmp_path / "short.csv", 340 if source in ("working-cycle", "gantry") or "lift" in source else 120)
    draw = drawer(source, motion=[tmp_path / "short.csv"]).draw
    for seed in range(25):
        (tmp_path / "drawn.toml").write_text(draw(SeededDice(seed), seed).scenario)
        loaded = open_scenario(str(tmp_path / "drawn.toml"), (), seed)
        scenario, config = loaded.scenario, loaded.config
        assert [text for text in review(loaded, seed).warnings if text.startswith(("deck", "wind", "plant"))] == []
        make_motion(scenario.deck, scenario.longest_s, stream(seed, "deck"))
        assert not (scenario.platform and scenario.deck.turn_degps)
        assert all(order.kind != "joints" for order in scenario.orders)
        for box in scenario.obstacles:
            for place in (scenario.task.start_m, *config.receptacle.lips_m):
                outside = [max(box.min_m[i] - place[i], place[i] - box.max_m[i], 0) for i in (0, 1)]
                room_m = config.payload.diameter_m / 2 if config.payload.size_m else config.receptacle.cone_diameter_m
                assert math.hypot(*outside) > room_m


@pytest.mark.parametrize("source", ["ship-to-ship", "paper"])
def test_beside_another_vessel_boxes_stand_on_the_cranes_own_deck(source, tmp_path):
    draw, beyond_m = drawer(source, ["other_vessel.gap_share=0.1"]).draw, []
    for seed in range(60):
        (tmp_path / "drawn.toml").write_text(draw(SeededDice(seed), seed).scenario)
        scenario, config = open_scenario(str(tmp_path / "drawn.toml"), (), seed)[:2]
        beyond_m += [box.max_m[0] - Berth.of(config, scenario.other_vessel).own_edge_m for box in scenario.obstacles]
    assert beyond_m and max(beyond_m) < 0.001  # A drawn value is rounded.


def test_the_draws_cover_every_kind_of_trouble(tmp_path):
    write_recording(tmp_path / "voyage.csv", 300)
    (tmp_path / "LICENSE").write_text("Not a log")
    tables = drawn(200, motion=[tmp_path])
    decks = [table["deck"] for table in tables]
    heights_m = [deck["hs_m"] for deck in decks if "hs_m" in deck]
    assert {deck["kind"] for deck in decks} == {"still", "sine", "sea", "log"} and min(heights_m) < 0.5 < 10 < max(
        heights_m
    )
    assert {table["plant"]["kind"] for table in tables} == {"ideal", "ordinary", "poor"}
    keys = Counter(key for table in tables for key in (*table, *table["deck"], *table["plant"]))
    mistakes = ("base_imu_turn_deg", "boom_imu_turn_deg", "payload_mass_factor", "payload_length_factor")
    events = ("build", "large_wave", "turn_degps", "list_deg", "wind", "obstacles", "faults", "orders")
    assert all(20 < keys[key] < 140 for key in (*mistakes, *events))
    assert sum(deck.get("tp_s", 0) > 13 for deck in decks) > 20 and any("roll" in deck for deck in decks)
    mild = [table for table in tables if table["deck"].get("hs_m", 9) < 1.5]
    assert any(table["plant"]["kind"] == "poor" and table.get("wind", {}).get("mean_mps", 0) > 2 for table in mild)
    for key, kinds in (("faults", 9), ("orders", 8)):
        cues = [cue for table in tables for cue in table.get(key, ())]
        assert len({cue["kind"] for cue in cues}) == kinds and {"for_s" in cue for cue in cues} == {True, False}
        assert {cue.get("phase") for cue in cues} == {None, "approach", "align", "descend", "seat", "seated"}
        assert sum(-0.1 <= cue.get("below_m", 1) < 0.025 for cue in cues) > 0.35 * len(cues)


@pytest.mark.parametrize("kind", CRANES)
def test_any_drive_of_any_kind_of_crane_may_stall(kind):
    faults = [fault for table in drawn(150, settings=overrides(kind)) for fault in table.get("faults", ())]
    assert {fault["source"] for fault in faults if fault["kind"] == "stall"} == {d.name for d in KINDS[kind].drives}


def test_a_length_that_the_crane_could_not_start_with_is_not_drawn():
    tether_m = Machine.of(Config().crane).hanging_joints((1.5, 1.05, 0.7), 0.6)[-1]
    tables = drawn(60, settings=[f"crane.tether_min_m={tether_m - 0.001}", "task.start_m=[1.5,1.05,0.7]"])
    factors = [table["plant"].get("payload_length_factor", 1) for table in tables]
    assert min(factors) < 0.99 and max(factors) < 1.002


def test_the_draws_follow_the_crane_and_keep_what_is_set():
    def sine_speed_mps(tables):
        sines = [table["deck"] for table in tables if table["deck"]["kind"] == "sine"]
        return statistics.median(sine["amplitude_m"] / sine["period_s"] for sine in sines)

    settings = [
        "crane.slew_rate_degps=25",
        "crane.luff_rate_degps=12.5",
        "deck.tp_s=20",
        "plant.kind=poor",
        "faults=[]",
    ]
    usual, slow = drawn(40), drawn(40, settings=settings)
    assert sine_speed_mps(slow) == pytest.approx(sine_speed_mps(usual) / 2, rel=0.01)
    assert slow[0]["duration_s"] > usual[0]["duration_s"]
    assert all(table["plant"]["kind"] == "poor" and not table["faults"] for table in slow)
    assert {table["deck"].get("tp_s") for table in slow} == {20, None}
    assert {table["deck"]["hs_m"] for table in drawn(10, settings=["deck.kind=sea"])} == {2.5}


@pytest.mark.parametrize(
    ("setting", "from_s", "harmed"),
    [
        ("faults=[]", 0.0, True),
        ("faults=[{kind='drop', source='target', at_s=0.1}]", 0.1, True),
        ("orders=[{kind='stop', at_s=0.2}]", 0.2, True),
        ("deck.large_wave={at_s=0.15, height_m=1.0}", 0.15, True),
        ("faults=[{kind='drop', source='target', at_s=0.45}]", 0.45, False),  # Too late for the drives to stop.
        ("faults=[{kind='drop', source='target', at_s=0.7}]", 0.0, True),  # It comes after the strike.
        ("obstacles=[{min_m=[1.4,1.1,0], max_m=[1.6,1.2,1], velocity_mps=[0,-0.2,0]}]", 0.0, False),
    ],
)
def test_harm_is_a_strike_that_drives_frozen_at_the_first_upset_avoid(monkeypatch, setting, from_s, harmed):
    monkeypatch.setattr(SimNode, "_rates", lambda self: (0.0, 0.0, 0.5))  # A controller that lowers into the deck.
    settings = ["deck.hs_m=0", "duration_s=1", "imperfect=false", "task.start_m=[1.5,1.05,0.21]", setting]
    ending = compare_with_frozen("sea", 1, [*settings, "crane.tether_max_m=3"])
    assert ending.outcome == "struck" and ending.harmed == harmed
    assert ending.frozen.from_s == pytest.approx(from_s, abs=0.05)


def test_a_clear_run_is_not_harmed_and_its_clearance_ends_before_frozen_drives_strike():
    settings = ["deck.kind=still", "duration_s=0.5", "control.kind=off", "task.start_m=[1.5,1.05,0.3]"]
    assert not is_harmed("paper", 1, settings)
    assert compare_with_frozen("paper", 1, settings, clearance=True).clearance_m == pytest.approx(0.28, abs=0.002)
    settings.append("obstacles=[{min_m=[1.4,1.17,0], max_m=[1.6,1.3,1], velocity_mps=[0,-0.5,0]}]")
    ending = compare_with_frozen("paper", 1, settings, clearance=True)
    assert ending.outcome == "struck" and ending.clearance_m == pytest.approx(0.1, abs=0.002)
    with pytest.raises(InputError, match="joint by joint"):
        is_harmed("calibration")


@pytest.mark.parametrize("source", ["gantry", "platform-lift"])
def test_a_search_can_measure_the_clearance_of_any_crane_at_any_target(source):
    ending = compare_with_frozen(source, 1, ["duration_s=0.3", "control.kind=off"], clearance=True)
    start_m = open_scenario(source).scenario.task.start_m
    assert 0.2 * start_m[2] < ending.clearance_m < 1.01 * start_m[2] and ending.frozen is None


def test_a_strike_is_written_as_a_scenario_that_repeats_it(steadyhook, tmp_path):
    (tmp_path / "crane.toml").write_text("payload.mass_kg = 0.7\n")
    (tmp_path / "job.toml").write_text(
        'config = "crane.toml"\nobstacles = [{min_m=[1.2,1.3,0], max_m=[1.8,1.4,1.2], velocity_mps=[0,-1.0,0]}]\n'
    )
    found = run_stress(tmp_path / "job.toml", range(105, 106), ["duration_s=0.6"], out=tmp_path / "out", workers=1)
    (run,) = found.shared_strikes
    (tmp_path / "crane.toml").unlink()
    again, other = (
        json.loads(steadyhook("simulate", found.path_of(run), "--json", *more).output) for more in ((), ("--seed", 0))
    )
    result = run.ending.result
    assert (again["reason"], again["min_barrier_m"]) == (result.reason, result.min_barrier_m)
    assert other["min_barrier_m"] != result.min_barrier_m


def test_harms_crashes_and_shared_strikes_are_told_apart_and_kept(steadyhook, calls):
    command = ("stress", "--seed", 100, "--workers", 1, "--out", "out")
    done = steadyhook(*command, "--runs", 5, "--json")
    found = json.loads(done.output)
    names = ("runs", "descended", "struck", "harmed", "crashed", "inserted", "held_off")
    assert done.status == 1 and [found[name] for name in names] == [5, 2, 2, 1, 1, 2, 0]
    for name, seed in (("harms", HARMED), ("shared_strikes", SHARED), ("crashes", CRASHES)):
        (listed,) = found[name]
        assert listed["seed"] == tomli.loads(Path(listed["scenario"]).read_text())["seed"] == seed
    names = ("near_contact", "shared_struck", "shared_exceeded", "with_false_reason")
    assert [found[name] for name in names] == [3, 1, 0, 1] and found["false_reasons"][0]["seed"] == BLAMES
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(
        text in page for text in ("1 harmed and 1 crashed", "3 (60%)", "&lt;no&gt; wind", found["harms"][0]["scenario"])
    )
    assert calls() == [100, 101, 102, 103, 104]

    shared, harms = steadyhook(*command, "--runs", 6).output.split("Harm: ")
    assert calls() == [105] and "why 102" in shared and "so did they" in shared and "why 101" in harms
    with open("out/runs.csv", newline="", encoding="utf-8") as file:
        assert [row["harmed"] for row in csv.DictReader(file)] == ["false", "true", *["false"] * 4]
    for seed, status in ((HARMED, 1), (SHARED, 0), (CRASHES, 1)):
        assert steadyhook("stress", "--seed", seed, "--runs", 1, "--out", "out").status == status
    assert "differs in the scenario" in steadyhook("stress", "paper", "--runs", 1, "--out", "out").errors
    assert calls() == []


@pytest.mark.long
def test_a_search_resumes_with_the_runs_that_it_would_have_made(calls):
    whole = run_stress("sea", range(12), search=True, out="whole", workers=1)
    run_stress("sea", range(10), search=True, out="parts", workers=1)
    calls()
    assert run_stress("sea", range(12), search=True, out="parts", workers=1).runs == whole.runs
    assert calls() == [10, 11] and whole.counts()["harm_rate_high"] is None
    assert all(whole.path_of(run).exists() for run in whole.close_calls) and len(whole.close_calls) == 5
    for name in ("summary.txt", "report.html"):
        assert f"optuna {metadata.version('optuna')}" in Path("whole", name).read_text(encoding="utf-8")
    journal = Path("whole/journal.jsonl")
    journal.write_text(journal.read_text().replace(f'Optuna": "{metadata.version("optuna")}', 'Optuna": "0.1'))
    with pytest.raises(InputError, match="differs in the version of Optuna"):
        run_stress("sea", range(12), search=True, out="whole", workers=1)


def test_a_search_finds_a_rare_weakness_more_often_than_chance():
    def clearance_m(case):
        table = tomli.loads(case.scenario)
        return 1 - 0.4 * (table["plant"]["kind"] == "poor") - 0.05 * table.get("wind", {}).get("mean_mps", 0)

    def finish(cases):
        return {case.key: Ending(clearance_m=clearance_m(case)) for case in cases}

    draw = drawer().draw
    steered = [ending.clearance_m for _, ending in search(range(64), draw, finish)]
    plain = [clearance_m(draw(SeededDice(seed), seed)) for seed in range(64)]
    assert sum(value < 0.5 for value in steered) > 3 * sum(value < 0.5 for value in plain) > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("calibration", ["joint by joint"]),
        ("--motion missing.csv", ["missing.csv"]),
        ("--motion brief.csv", ["brief.csv", "too short"]),
        ("--motion empty", ["empty", "no motion log"]),
        ("--motion brief.csv --set deck.kind=sea", ["--motion", "deck.kind"]),
        ("--set deck.heave_positive=up", ["deck.heave_positive", "would change nothing"]),
        ("--set seed=1", ["seed"]),
        ("--set frozen_from_s=1", ["frozen_from_s"]),
        (f"--runs {10**30}", ["20,000"]),
        (f"--seed {2**63 - 1}", ["--seed"]),
        ("--scheduler 127.0.0.1:1 --workers 1", ["--workers"]),
    ],
)
def test_bad_input_is_refused_before_anything_runs(steadyhook, tmp_path, arguments, words):
    write_recording(tmp_path / "brief.csv", 20)
    (tmp_path / "empty").mkdir()
    steadyhook("stress", "--runs", 2, "--json", *arguments.split()).assert_refused(*words)
    assert not (tmp_path / "runs").exists()
