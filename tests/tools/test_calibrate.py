"""Identification, against what the simulator hides."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import tomli

from calibration_rig import effects, hidden, misseen, play
from machines import CRANES, overrides
from steadyhook.config import Config, load_config
from steadyhook.log.info import LogInfo
from steadyhook.log.recorder import Recorder
from steadyhook.machine import Machine
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.calibration import Calibration, Finding
from steadyhook_tools.calibration.boom import identify_boom
from steadyhook_tools.calibration.girder import identify_girder
from steadyhook_tools.calibration.identify import identify
from steadyhook_tools.calibration.regression import Prior, fit_windows
from steadyhook_tools.calibration.signals import NOTHING, Series, Signals
from steadyhook_tools.calibration.swing import _windows
from steadyhook_tools.calibration.twist import measure_twist
from steadyhook_tools.simulation import simulate

SEED = 7
OTHER_FORMS = "ramp_form=setpoint dead_band_form=subtract speed_loop=second_order backlash_form=friction"
LAGS = ("crane.slew_lag_s", "crane.luff_lag_s", "crane.hoist_lag_s")


@pytest.fixture(scope="module")
def routine():
    signals, real = play(SEED, ["sensing.latency_s=0.09", "payload.damping_per_s=0.05"])
    return signals, Config(), hidden(real, SEED)


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "steadyhook_tools", "calibrate", *map(str, arguments)], capture_output=True, text=True
    )


def assert_recovers(found, values):
    for name, value in values.items():
        assert abs(found.findings[name].value - value) < 4 * found.findings[name].sigma, name


def test_the_routine_tells_every_hidden_value_and_what_it_prints_loads(routine, tmp_path):
    signals, config, real = routine
    found = identify(signals, config)
    assert_recovers(found, real | {"boom_camera.latency_s": 0.09})
    (tmp_path / "crane.toml").write_text(found.as_toml())
    pasted = load_config(tmp_path / "crane.toml")
    assert pasted.crane.lags_s == pytest.approx([real[name] for name in LAGS], rel=0.1)
    assert pasted.payload.damping_per_s == pytest.approx(0.05, rel=0.2)
    assert pasted.cameras == config.cameras
    assert not {"slew_accel_degps2", "backlash_deg", "boom_mode_hz"} & found.settings["crane"].keys()
    assert "met no limit" in found.findings["crane.luff_accel_degps2"].note and pasted.crane.dead_time_s < 0.002


@pytest.mark.parametrize("forms", ["", pytest.param(OTHER_FORMS, marks=pytest.mark.long)])
def test_the_routine_tells_the_effects_of_ordinary_hardware(forms, tmp_path):
    settings = [f"plant.{key}" for key in ("kind=ordinary", "data_sheet=false", *forms.split())]
    signals, config = play(SEED, settings)
    real, found = effects(config, load_scenario("calibration", settings)[0], SEED), identify(signals, config)
    (tmp_path / "crane.toml").write_text(found.as_toml())
    pasted = load_config(tmp_path / "crane.toml")
    for key in ("slew_accel_degps2", "luff_accel_degps2", "hoist_accel_mps2", "backlash_deg", "boom_mode_hz"):
        assert getattr(pasted.crane, key) == pytest.approx(real[f"crane.{key}"], rel=0.2), key
    for values, part, error in (
        (pasted.crane.speed_gains, "gain", 0.02),
        (pasted.crane.dead_bands, "dead_band", 0.004),
    ):
        assert values == pytest.approx([real[f"{name}_drive.{part}"] for name in ("slew", "luff", "hoist")], abs=error)
    assert pasted.crane.dead_time_s == pytest.approx(real["crane.dead_time_s"], abs=0.003)
    assert pasted.sensors.camera_stamp_error_s == pytest.approx(real["sensors.camera_stamp_error_s"], abs=0.005)
    assert pasted.crane.lags_s == pytest.approx([hidden(config, SEED)[name] for name in LAGS], rel=0.1)


@pytest.mark.parametrize(
    "kind", ["knuckle", "gantry", *(pytest.param(kind, marks=pytest.mark.long) for kind in ("telescopic", "tower"))]
)
def test_the_routine_tells_the_drives_and_the_modes_of_another_kind_of_crane(kind):
    settings = ["plant.kind=ordinary", "plant.data_sheet=false", *overrides(kind)]
    settings += ["task.start_m=[2.1, -0.58, 0.9]"] * (kind == "knuckle")  # Further in, the routine is declined.
    signals, config = play(SEED, settings)
    real = effects(config, load_scenario("calibration", settings)[0], SEED) | hidden(config, SEED)
    found, names = identify(signals, config), Machine.of(config.crane).names
    pasted = Config(crane=CRANES[kind] | tomli.loads(found.as_toml())["crane"]).crane
    assert pasted.lags_s == pytest.approx([real[f"crane.{name}_lag_s"] for name in names], rel=0.05)
    assert pasted.speed_gains == pytest.approx([real[f"{name}_drive.gain"] for name in names], abs=0.02)
    assert pasted.dead_bands == pytest.approx([real[f"{name}_drive.dead_band"] for name in names], abs=0.006)
    assert pasted.dead_time_s == pytest.approx(real["crane.dead_time_s"], abs=0.003)
    assert pasted.boom_mode_hz == pytest.approx(real["crane.boom_mode_hz"], rel=0.1)
    assert pasted.backlash_deg == (None if kind == "gantry" else pytest.approx(real["crane.backlash_deg"], rel=0.2))
    told = ("boom.sideways_mode_hz", "boom.vertical_mode_hz", "payload.center_of_mass_offset_m")
    assert_recovers(found, {name: real[name] for name in told})
    assert len(names) == 4 or not found.mountings  # A jointed boom's sag can pass for a few millimetres of mounting.


def test_motion_capture_stands_in_for_the_base_imu():
    signals, config = play(SEED, ["sensing.base=poses", *overrides("gantry")])
    found = identify(signals, config)
    assert_recovers(found, {name: value for name, value in hidden(config, SEED).items() if "damping" not in name})
    assert "the boom's IMU" in found.findings["crane.boom_mode_hz"].note


def test_a_rigid_girder_is_given_no_mode():
    settings = ["plant.kind=ordinary", "plant.boom_mode_hz=0", *overrides("gantry")]
    findings = identify_girder(*play(SEED, settings, until_s=50))
    assert [finding.value for finding in findings.values()] == [None, None]
    assert all("it is stiff" in finding.note for finding in findings.values())


def test_a_locked_drive_does_not_keep_the_others_gains_out():
    config = Config(crane=CRANES["knuckle"] | {"jib_min_deg": -60, "jib_max_deg": -60})
    found = Calibration(config, {f"{name}_drive.gain": Finding(0.9, 0.01) for name in ("slew", "luff", "hoist")})
    found.choose_settings()
    assert found.settings == {"crane": {"speed_gains": [0.9, 0.9, 1.0, 0.9]}}


def test_a_log_without_the_boom_imu_says_what_it_cannot_show(routine):
    signals, config, _ = routine
    findings = identify_boom(measure_twist(replace(signals, boom_imu=NOTHING), config), config)
    assert all(finding.value is None and "the boom's IMU" in finding.note for finding in findings.values())


def test_the_routine_swings_the_payload_by_a_few_degrees(routine):
    signals, _, _ = routine
    assert 3 < np.degrees(np.arccos(signals.payload.poses.values[:, 5].min())) < 10


def test_late_stamps_and_a_moved_camera_are_found(routine):
    signals, config, real = routine
    keys = {"offset_m": (0.008, -0.006, -0.06), "tilt_deg": 46.0, "pan_deg": -0.8, "roll_deg": 90.5}
    found = identify(misseen(signals, config, "boom", 0.03, **keys), config)
    parts = {"latency_s": 0.09, "delivery_delay_s": 0.06, "stamp_error_s": 0.03}
    assert {part: found.findings[f"boom_camera.{part}"].value for part in parts} == pytest.approx(parts, abs=0.005)
    assert_recovers(found, real | {"cameras.boom.tilt_deg": 46.0, "cameras.boom.pan_deg": -0.8})
    assert found.settings["cameras"]["boom"].keys() == keys.keys()
    assert found.findings["cameras.tip.tilt_deg"].value is None


def test_gaps_wild_poses_and_a_knock_do_not_mislead(routine):
    signals, config, real = routine
    poses = signals.payload.poses
    values = poses.values.copy()
    values[::50, 0] += 0.1
    start_s, end_s = _windows(signals, config, 0.02)[0]  # The liveliest swing, which the fit is sure to want.
    values[:, 1] += 0.05 * np.sin(7 * poses.times_s) * (start_s < poses.times_s) * (poses.times_s < end_s)
    seen = np.abs(poses.times_s - 20) > 1
    found = identify(
        replace(signals, payload=replace(signals.payload, poses=Series(poses.times_s[seen], values[seen]))), config
    )
    assert_recovers(found, {"payload.center_of_mass_offset_m": real["payload.center_of_mass_offset_m"]})
    assert any("left out" in note for note in found.notes)


def test_dead_time_is_kept_apart_from_lag(routine):
    signals, config, real = routine
    early = Series(signals.setpoints.times_s - 0.04, signals.setpoints.values)
    found = identify(replace(signals, setpoints=early), config)
    assert_recovers(found, {"crane.slew_lag_s": real["crane.slew_lag_s"], "slew_drive.dead_time_s": 0.04})


def test_a_drive_that_runs_backwards_gets_no_lag(routine):
    signals, config, _ = routine
    reversed_luff = Series(signals.setpoints.times_s, signals.setpoints.values * (1, -1, 1))
    found = identify(replace(signals, setpoints=reversed_luff), config)
    assert "luff_lag_s" not in found.settings["crane"]
    assert "does not follow" in found.findings["crane.luff_lag_s"].note


def test_too_little_motion_is_said_parameter_by_parameter():
    found = identify(*play(SEED, drives=(0, 0, 1), until_s=16))
    told = {name for name, finding in found.findings.items() if finding.value is not None}
    assert {name for name in told if not name.startswith("hoist_drive")} == {
        "crane.hoist_lag_s",
        "crane.dead_time_s",
        "boom_camera.delivery_delay_s",
        "tip_camera.delivery_delay_s",
    }
    for name in ("crane.slew_lag_s", "payload.damping_per_s", "boom_camera.latency_s", "cameras.boom.tilt_deg"):
        assert "too little motion" in found.findings[name].note
    assert list(tomli.loads(found.as_toml())["crane"]) == ["hoist_lag_s", "dead_time_s"]


def test_a_value_that_the_configuration_would_refuse_is_not_offered():
    found = Calibration(Config(), {"crane.hoist_lag_s": Finding(0.01, 1e-4), "crane.slew_lag_s": Finding(0.1, 1e-3)})
    found.choose_settings()
    assert tomli.loads(found.as_toml()) == {"crane": {"slew_lag_s": 0.1}}
    assert "crane.hoist_lag_s" in found.notes[0]


def test_uncertainty_allows_for_correlated_residuals():
    rng, scores = np.random.default_rng(0), []
    for _ in range(60):
        data = rng.normal(size=(12, 1, 1)) + 0.3 * rng.normal(
            size=(12, 40, 1)
        )  # White noise would claim six times less.
        fit = fit_windows(
            lambda shared, own, data=data: [window - shared[:, None] for window in data],
            Prior(np.zeros(1), np.full(1, 10.0)),
            np.zeros((12, 0)),
            np.full(1, 1e-3),
        )
        scores.append(fit.values[0] / fit.sigmas[0])
    assert 0.7 < np.std(scores) < 1.4


def test_the_command_reads_an_everyday_run_on_a_moving_deck(tmp_path):
    log = tmp_path / "run.mcap"
    simulate("paper", SEED, ["duration_s=11", "plant.kind=ideal"], log)
    done = command(log, "--json")
    assert done.returncode == 0, done.stderr
    parameters, real = json.loads(done.stdout)["parameters"], hidden(Config(), SEED)
    assert [parameters[name]["value"] for name in LAGS] == pytest.approx([real[name] for name in LAGS], rel=0.1)
    assert parameters["boom_camera.latency_s"]["value"] == pytest.approx(0.067, abs=0.005)
    assert not parameters["payload.damping_per_s"]["identified"]


def test_an_empty_log_tells_nothing_and_another_file_is_refused(tmp_path):
    found = identify(Signals.of([], Config()), Config())
    assert all(finding.value is None and finding.note for finding in found.findings.values())
    with Recorder(tmp_path / "empty.mcap", Config(), LogInfo.of(Config())):
        pass
    assert "nothing to change" in command(tmp_path / "empty.mcap").stdout
    (tmp_path / "text.mcap").write_text("not a log")
    done = command(tmp_path / "text.mcap")
    assert (done.returncode, done.stdout) == (2, "")
    assert "text.mcap" in done.stderr
