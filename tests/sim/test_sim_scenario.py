from pathlib import Path

import pytest

from steadyhook.config import Config, load_config
from steadyhook.config.files import read_toml, to_toml, validate
from steadyhook.errors import InputError
from steadyhook_sim.scenario import Scenario, bundled_names, load_scenario
from steadyhook_sim.scenario.loading import open_scenario
from steadyhook_sim.scenario.review import review
from steadyhook_sim.scenario.usage import why_unused


@pytest.mark.parametrize("name", bundled_names())
def test_a_resolved_scenario_survives_a_run_folder(name, tmp_path):
    faults = 'faults=[{kind="delay", source="imu", for_s=1, phase="descend"}]'
    scenario, config = load_scenario(name, [faults, "cameras.tip.rate_hz=15"], seed=7)
    (tmp_path / "scenario.toml").write_text(to_toml(scenario))
    (tmp_path / "config.toml").write_text(to_toml(config))
    assert validate(Scenario, read_toml(tmp_path / "scenario.toml"), "", tmp_path) == scenario
    assert load_config(tmp_path / "config.toml") == config


@pytest.mark.parametrize(
    ("name", "settings", "duration_s"),
    [
        ("paper", [], 60),
        ("sea", [], 90),
        ("paper", ["task.kind=hover"], 70),
        ("sea", ["task.kind=hover"], 70),
        ("sea", ["task.kind=hover", "duration_s=45"], 45),
    ],
)
def test_the_default_duration_goes_by_the_task(name, settings, duration_s):
    assert load_scenario(name, settings)[0].duration_s == duration_s


def test_only_paper_bounds_tells_the_controller_the_seed():
    control = load_scenario("paper-bounds", seed=5)[1].control
    assert (control.uncertainty, control.wait_for_margin, control.error_injection_seed) == ("paper", False, 5)
    config = load_scenario("obstacles", ["plant.kind=ideal"], seed=5)[1]  # Another plant gives it a data sheet.
    assert config.model_copy(update={"cameras": Config().cameras}) == Config()


def test_the_profile_sets_camera_modes_and_a_setting_overrides_it():
    light = load_scenario("paper", ["cameras.boom.rate_hz=15"])[1].cameras
    assert (light.boom.width, light.boom.rate_hz, light.tip.rate_hz, light.tip.tilt_deg) == (424, 15, 10, 120)
    assert load_scenario("paper", ["sensing.profile=paper"])[1].cameras == Config().cameras


def test_layers_and_their_paths(tmp_path, monkeypatch):
    for folder in ("rigs", "jobs", "here"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "track.csv").write_text("t_s,x_m,y_m,z_m\n0,1.2,0,0.8\n9,1.3,0,0.8\n")
    # Alone, this crane could not reach the default receptacle.
    (tmp_path / "rigs/short.toml").write_text(
        '[crane]\nboom_length_m = 1.8\nslew_lag_s = 0.2\nluff_lag_s = 0.2\n[task]\nkind = "track"\nfile = "track.csv"'
    )
    (tmp_path / "jobs/job.toml").write_text(
        'config = "../rigs/short.toml"\ncrane.slew_lag_s = 0.3\ncrane.hoist_lag_s = 0.3\n'
        "receptacle.position_m = [1.2, 0, 0.45]\ntask.start_m = [1.2, 0.4, 0.7]"
    )
    monkeypatch.chdir(tmp_path / "here")
    _, config = load_scenario("../jobs/job.toml", ["crane.hoist_lag_s=0.4"])
    assert config.crane.lags_s.tolist() == [0.3, 0.2, 0.4]
    assert config.task.file == tmp_path / "rigs/track.csv"
    assert load_scenario("../jobs/job.toml", ["task.file=track.csv"])[1].task.file == tmp_path / "here/track.csv"


def test_paths_in_tables_that_may_be_absent_are_also_relative_to_their_file(tmp_path, monkeypatch):
    (tmp_path / "jobs").mkdir()
    for file in ("hull.csv", "jobs/hull.csv"):
        (tmp_path / file).touch()
    (tmp_path / "jobs/job.toml").write_text('other_vessel.rao_file = "hull.csv"\ndevices.imu_base.port = "imu"')
    monkeypatch.chdir(tmp_path)
    scenario, config = load_scenario("jobs/job.toml")
    assert scenario.other_vessel.rao_file == tmp_path / "jobs/hull.csv"
    assert config.devices.imu_base.port == tmp_path / "jobs/imu"


@pytest.mark.parametrize(
    ("rig", "job", "settings", "message"),
    [
        ("crane.boom_lenght_m = 2", "", ["imperfect=false"], "rig.toml: crane.boom_lenght_m: unknown key; did you"),
        ("duration_s = 2", "", [], "rig.toml: duration_s: unknown key"),
        ("task.start_m = [1, 1, 1]", "", [], "rig.toml: task.start_m: unknown key"),
        ("crane.boom_length_m = 1.5", "", [], "rig.toml: receptacle.position_m is out of reach"),
        ("", "duration = 2", ["imperfect=false"], "job.toml: duration: unknown key; did you mean duration_s"),
        ("", "version = 2", [], "job.toml: version: format version 2"),
        ("", "control.barrier = 1", [], "job.toml: control.barrier: should be 'robust', 'nominal' or 'off'"),
        ("", "task = 3", [], "job.toml: task: should be a table"),
        ("", "duration_s = 5", ["duration_s=nan"], "--set: duration_s: should be a finite number"),
        ("", "", ["config=absent.toml"], "--set: config: no such file"),
        ("", "", ["sensing.profile=best"], "--set: sensing.profile: should be 'light' or 'paper'"),
        ("", "", ["cameras.tip.width=5"], "--set: cameras.tip.width"),
        ("", "task.start_m = [3, 0, 1]", ["imperfect=false"], "job.toml: task.start_m: .* 3.00 m from the slew axis"),
        ("", "", ["task.start_m=[1.5, 1, -0.1]"], "--set: task.start_m: .* not above the deck"),
        ("", "", ["task.start_m=[1.85, 0.07, 0.3]"], "receptacle's wall"),
        ("", "obstacles = [{min_m = [1, 1, 0], max_m = [2, 2, 1]}]", [], r"job.toml: .* inside obstacles\[0\]"),
        ("", "obstacles = [{min_m = [0.5, 0, 0], max_m = [0.6, 1, 2]}]", [], "the boom would be inside"),
        ("", "obstacles = [{min_m = [1, 1, 1], max_m = [2, 2, 1]}]", [], r"obstacles\[0\]: min_m must be less"),
        ("", 'faults = [{kind = "hide", source = "imu", for_s = 1}]', [], r"faults\[0\]: only what a camera sees"),
        ("", 'faults = [{kind = "nan", source = "imu", for_s = 1, phase = "x"}]', [], r"faults\[0\].phase: .*align"),
        ("", 'task.kind = "track"', [], "job.toml: task: file is needed"),
        ("", 'task = {kind = "track", file = "through.csv"}', [], "through.csv: the crane cannot reach the track"),
    ],
)
def test_an_error_names_the_source_key_and_cause(rig, job, settings, message, tmp_path):
    (tmp_path / "rig.toml").write_text(rig)
    (tmp_path / "job.toml").write_text(f'config = "rig.toml"\n{job}')
    (tmp_path / "through.csv").write_text("t_s,x_m,y_m,z_m\n0,0,1.5,1\n10,0,-1.5,1\n")  # Both rows are in reach.
    with pytest.raises(InputError, match=message):
        load_scenario(str(tmp_path / "job.toml"), settings)


@pytest.mark.parametrize(
    ("source", "seed", "message"),
    [("papre", 0, "choose from .*obstacles, .*paper, "), ("absent.toml", 0, "no such file"), ("paper", -1, "seed")],
)
def test_an_unknown_scenario_or_seed(source, seed, message):
    with pytest.raises(InputError, match=message):
        load_scenario(source, seed=seed)


@pytest.mark.parametrize(("pedestal_hz", "used"), [(0, False), (5, True)])
def test_a_rigid_booms_mass_counts_on_a_soft_pedestal(pedestal_hz, used):
    loaded = load_scenario("paper", ["plant.kind=ideal", f"plant.pedestal_mode_hz={pedestal_hz}"])
    assert (why_unused("plant.boom_mass_kg", *loaded) is None) == used


@pytest.mark.parametrize("name", ["soft-boom", "hook-block", "pause"])
def test_the_cases_of_shaking_load_with_every_key_in_use(name):
    assert not review(open_scenario(str(Path(__file__).parents[1] / "cases" / f"{name}.toml")), 0).warnings
