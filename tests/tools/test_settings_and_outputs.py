"""No setting goes unused in silence, a slip of units is named by its own key, and no command destroys a file."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

from steadyhook.config import SCENARIO_KEYS, Config
from steadyhook.errors import InputError
from steadyhook.log.reader import Log
from steadyhook_sim.deck import Deck
from steadyhook_sim.scenario import Scenario, bundled_names
from steadyhook_sim.scenario.loading import open_scenario
from steadyhook_sim.scenario.review import review
from steadyhook_sim.scenario.usage import why_unused
from steadyhook_tools.campaign.plan import make_plan
from steadyhook_tools.launcher import System
from steadyhook_tools.simulation import simulate

CASES = Path(__file__).parents[1] / "cases"
EXAMPLE = Path(__file__).parents[2] / "examples" / "own-job.toml"
BRIEF = ("--set", "duration_s=0.1", "--set", "control.kind=off")


def warnings(source, *settings):
    return review(open_scenario(str(source), settings)).warnings


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("simulate paper --set deck.hs_m=7", ["deck.hs_m", 'deck.kind is "sine"']),
        ("simulate paper --set deck.hs_m=2.5 --processes", ["deck.hs_m", "deck.kind"]),
        ("demo paper --set sensing.kind=cameras --set sensing.noise_m=0.01", ["sensing.noise_m", "sensing.kind"]),
        ("simulate sea --set deck={period_s=2}", ["deck.period_s", "deck.kind"]),
        ("simulate sea --set deck.heave_positive=up", ["deck.heave_positive", "deck.kind"]),
        ("simulate sea --set imperfect=false --set sensing.latency_s=0.2", ["sensing.latency_s", "imperfect"]),
        ("simulate sea --set wind.direction_deg=90", ["wind.direction_deg", "wind.mean_mps"]),
        ("simulate sea --set sensing.imagery=harsh", ["sensing.imagery", "sensing.kind"]),
        ("simulate sea --set sensing.segmentation_s=0.2", ["sensing.segmentation_s", "sensing.kind"]),
        (
            "simulate sea --set plant.kind=ideal --set plant.boom_shape=cantilever",
            ["plant.boom_shape", "plant.boom_mode_hz"],
        ),
        ("simulate sea --set sensing.kind=cameras --set plant.pose_wander_m=0.01", ["plant.pose_wander_m"]),
        ("simulate sea --set deck.rao_length_m=80", ["deck.rao_length_m", "deck.rao_file"]),
        ("stress sea --runs 1 --set sensing.imagery=harsh", ["sensing.imagery", "sensing.kind"]),
        ("campaign paper --seeds 1 --sweep deck.hs_m=1,12", ["--sweep", "deck.hs_m", "deck.kind"]),
        ("campaign sea --seeds 1 --set deck.period_s=2 --sweep deck.kind=sea,still", ["--set", "deck.period_s"]),
        ("campaign sea --seeds 1 --set deck.hs_m=2 --sweep deck.hs_m=1,3", ["--set", "deck.hs_m", "--sweep"]),
    ],
)
def test_a_setting_of_the_world_that_no_run_uses_is_refused(steadyhook, tmp_path, command, words):
    steadyhook(*command.split()).assert_refused(*words)
    assert list(tmp_path.iterdir()) == []


def test_a_program_gets_a_warning_instead():
    (warning,) = simulate("paper", settings=["deck.hs_m=7", *BRIEF[1::2]]).warnings
    assert "deck.hs_m" in warning and "deck.kind" in warning


def test_each_cell_repeats_without_the_settings_that_only_others_use():
    settings = ["deck={period_s=2, tp_s=7, crane_position_m=[1, 2, 3]}", "other_vessel.receptacle_position_m=[1,0,0]"]
    plan = make_plan("sea", range(1), settings, ["deck.kind=sine,sea", "deck.hs_m=1,2"], strict=True)
    assert plan.warnings == () and len(plan.jobs) == 4
    for job in plan.jobs:
        loaded = open_scenario("sea", shlex.split(job.command)[6::2])
        deck = loaded.scenario.deck
        assert review(loaded).warnings == () and loaded.scenario.other_vessel
        assert deck.period_s == 2 if deck.kind == "sine" else (deck.tp_s, deck.crane_position_m) == (7, (1, 2, 3))


def test_unused_keys_of_a_file_travel_with_the_result_the_log_and_the_report(steadyhook, tmp_path):
    done = steadyhook("simulate", CASES / "sea-keys-without-kind.toml", *BRIEF, "--json", "--log", "run.mcap")
    (warning,) = json.loads(done.output)["warnings"]
    assert all(key in warning for key in ("deck.hs_m", "deck.tp_s", "deck.wave_deg", "deck.kind"))
    assert done.status == 0 and warning in done.errors and Log(tmp_path / "run.mcap").info.warnings == (warning,)
    steadyhook("report", "run.mcap", "-o", "run.html")
    assert "deck.hs_m, deck.tp_s, deck.wave_deg had no effect" in (tmp_path / "run.html").read_text()


def test_what_is_no_cause_for_a_warning(tmp_path):
    for name in (*bundled_names(), EXAMPLE):
        assert warnings(name) == (), name
    assert warnings("sea", "deck.kind=still") == warnings("offshore", "control.kind=off") == ()
    (tmp_path / "job.toml").write_text("deck.hs_m = 2.5\ndeck.crane_position_m = [0, 0, 0]\ncontrol.pd.sway = 2")
    assert warnings(tmp_path / "job.toml", "control.kind=pd") == ()
    assert "control.pd.sway had no effect" in warnings(tmp_path / "job.toml")[0]


def test_every_key_of_the_deck_belongs_to_some_kinds_and_every_scenario_key_is_known_as_one():
    guarded = {"kind", "build", "large_wave"}  # Those two are refused where they cannot apply.
    for key in Deck.model_fields.keys() - guarded:
        assert any(why_unused(f"deck.{key}{part}", Scenario(), Config()) for part in ("", ".roll", ".period_s")), key
    assert Scenario.model_fields.keys() - Config.model_fields.keys() <= set(SCENARIO_KEYS)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("crane.boom_length_m=2440", ["millimetres", "2.44"]),
        ("crane.boom_length_m=96", ["inches", "2.438"]),
        ("payload.length_m=60", ["centimetres", "0.6"]),
        ("payload.diameter_m=40", ["millimetres"]),
        ("receptacle.position_m=[1850,0,450]", ["[1.85, 0, 0.45]"]),
        ("receptacle.tube_diameter_m=50", ["millimetres"]),
        ("task.start_m=[150,105,70]", ["centimetres"]),
        ("crane.luff_max_deg=1.22", ["radians"]),
    ],
)
def test_a_slip_that_makes_the_job_impossible_is_blamed(steadyhook, setting, words):
    steadyhook("simulate", "paper", "--set", setting).assert_refused(f"--set: {setting.partition('=')[0]}: ", *words)


@pytest.mark.parametrize(
    ("source", "setting", "words"),
    [
        ("paper", "crane.slew_rate_degps=0.87", "radians a second"),
        ("offshore", "crane.luff_rate_degps=0.052", "radians a second"),
        ("paper", "crane.slew_rate_degps=2.1", "slew alone takes"),
        ("paper", "crane.hoist_rate_mps=30", "metres a minute"),
        ("paper", "crane.slew_lag_s=80", "milliseconds"),
        ("paper", "payload.mass_kg=500", "grams"),
        ("offshore", "payload.mass_kg=4", "tonnes"),
        ("paper", "deck.amplitude_m=5", "centimetres"),
        ("sea", "deck.wave_deg=2.618", "radians"),
        ("sea", "deck.scale=0.04", "1:25"),
        ("sea", "deck.scale=1", "give its scale"),
        ("sea", "deck.hs_m=14", "would break"),
    ],
)
def test_any_other_slip_is_a_warning(source, setting, words):
    assert any(text.startswith(setting.partition("=")[0]) and words in text for text in warnings(source, setting))


def test_checking_a_file_names_its_slips_and_tells_a_scenario_from_a_crane(steadyhook, tmp_path):
    steadyhook("config", EXAMPLE).assert_refused("is a scenario", "steadyhook simulate")
    (tmp_path / "crane.toml").write_text("crane.boom_length_m = 2440")
    steadyhook("config", "crane.toml").assert_refused("crane.toml: crane.boom_length_m", "millimetres")
    (tmp_path / "crane.toml").write_text("crane.slew_rate_degps = 0.87")
    assert "crane.slew_rate_degps: 0.87 looks like radians" in steadyhook("config", "crane.toml").errors


def test_an_output_replaces_only_its_own_kind(steadyhook, tmp_path):
    shutil.copy(EXAMPLE, tmp_path / "job.toml")
    (tmp_path / "crane.toml").write_text("payload.mass_kg = 0.6\n")
    (tmp_path / "link").symlink_to("job.toml")
    writers = {
        "truth.csv": ("simulate", "job.toml", *BRIEF, "--truth"),
        "run.html": ("report", "run.mcap", "-o"),
        "joints.csv": ("export", "run.mcap", "--topic", "joints", "-o"),
    }
    steadyhook("simulate", "job.toml", *BRIEF, "--log", "run.mcap")
    for own, command in writers.items():
        (tmp_path / own).touch()
        assert [steadyhook(*command, own).status for _ in range(2)] == [0, 0]
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for own, command in writers.items():
        for other in {path.name for path in before} - {own}:
            steadyhook(*command, other).assert_refused(other, "never overwritten")
    steadyhook(*writers["truth.csv"], "job.toml", "--processes").assert_refused("an input is never overwritten")
    (tmp_path / "job.toml").rename(tmp_path / "scenario.toml")
    with pytest.raises(InputError, match="never overwritten"):
        System(tmp_path / "scenario.toml", folder=tmp_path).__enter__()
    (tmp_path / "scenario.toml").rename(tmp_path / "job.toml")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["runs.csv", "summary.txt"])
def test_a_stress_test_spares_a_file_put_in_its_folder(steadyhook, tmp_path, name):
    (tmp_path / "journal.jsonl").touch()
    (tmp_path / name).write_text("my own notes")
    steadyhook("stress", "--runs", 1, "--out", ".").assert_refused(name, "never overwritten")
    assert (tmp_path / name).read_text() == "my own notes"


def test_a_response_is_summarised_and_plotted(steadyhook, tmp_path):
    found = json.loads(steadyhook("inspect", "rao", CASES / "rao-z-up.csv", "--json", "-o", "rao.html").output)
    assert found["peaks"]["roll"] == {"amplitude": pytest.approx(2.619), "unit": "deg/m", "period_s": 6, "wave_deg": 90}
    assert "wrong phase" in found["warnings"][0] and "wrong phase" in (tmp_path / "rao.html").read_text()
    assert [steadyhook("inspect", "rao", CASES / "raft.4", "-o", "rao.png").status for _ in range(2)] == [0, 0]
    (tmp_path / "rao.html").rename(tmp_path / "rao.png")
    steadyhook("inspect", "rao", CASES / "raft.4", "-o", "rao.png").assert_refused("never overwritten")
