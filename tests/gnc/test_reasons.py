"""Whole runs in which something is wrong, and the reason must say what."""

import math
import re

import pytest

from gnc.closed_loop import BRIEF, NEAR
from machines import overrides
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.layout import Model
from steadyhook_tools.simulation import simulate


def run(scenario, *settings, seed=1, **own):
    """The result, every reason that was given, and the last text of each alarm."""
    reasons, alarms = set(), {}

    def hear(envelope):
        if envelope.topic == "gnc_state" and envelope.message.header.sample_s > 0.3:
            reasons.add(envelope.message.reason)
            alarms.update((alarm.code, alarm.text) for alarm in envelope.message.alarms)

    return simulate(scenario, seed, [BRIEF, *settings], observers=[hear], **own), reasons, alarms


@pytest.mark.parametrize("job", ["insert", "land"])
def test_a_lost_target_on_another_vessel_is_named(job):
    fault = 'faults=[{kind="drop",source="target",at_s=3}]'
    result, reasons, _ = run("ship-to-ship", f"task.kind={job}", "deck.hs_m=1", "duration_s=8", fault)
    assert result.outcome == "held_off" and "Target lost" in result.reason
    assert not any("too narrow" in reason for reason in reasons)


def test_a_users_controller_that_shakes_the_crane_is_named_and_calmed():
    class Shaking:
        speeds = []  # noqa: RUF012

        def command(self, seen):
            self.speeds.append(seen.joint_rates[0] / seen.rate_limits[0])
            return seen.rate_limits * (0.5 * math.sin(math.tau * 2.5 * seen.time_s), 0, 0)

    result, reasons, alarms = run("paper", NEAR, "deck.kind=still", "duration_s=13", controller=Shaking())
    assert "under your controller, the slew drive swings at 2." in alarms["shaking"] and not result.unsafe
    assert max(Shaking.speeds[-30:]) < max(Shaking.speeds[210:240]) / 3
    assert not blames_weather(reasons)


def blames_weather(reasons):
    return any("The sea" in reason or "The wind" in reason for reason in reasons)


def test_a_swing_on_a_still_deck_is_not_put_down_to_the_weather():
    settings = ("deck.kind=still", "plant.kind=poor", "plant.pedestal_mode_hz=1.2", "task.start_swing_deg=[15,15]")
    _, reasons, _ = run("paper", NEAR, *settings, "duration_s=9")
    assert any("swung" in reason for reason in reasons) and not blames_weather(reasons)


def test_the_job_is_done_with_both_imus_a_few_degrees_askew():
    turns = ("plant.boom_imu_turn_deg=[0,4,3]", "plant.base_imu_turn_deg=[3,-2,-3]")
    result, _, alarms = run("sea", NEAR, *turns, "deck.hs_m=2", "duration_s=40")
    assert (result.outcome, alarms) == ("inserted", {})


def test_a_base_imu_that_is_far_askew_is_named_and_the_crane_holds():
    result, _, _ = run("sea", NEAR, "plant.base_imu_turn_deg=[0,25,0]", "duration_s=3")
    assert result.outcome == "held_off" and result.reason.startswith("Base IMU mounted askew: it is turned by 2")


@pytest.mark.parametrize(
    ("kind", "job", "factor"),
    [
        ("luffing", "insert", 0.8),
        ("knuckle", "insert", 1.2),
        ("telescopic", "land", 1.1),
        ("tower", "land", 0.7),
        ("gantry", "insert", 0.9),
    ],
)
def test_a_wrong_length_names_its_key_and_the_length_that_fits(kind, job, factor):
    settings = (*overrides(kind), f"task.kind={job}", "task.start_m=[1.7,0.7,0.4]", "duration_s=1.5")
    result, _, alarms = run("sea", *settings, f"plant.payload_length_factor={factor}")
    stated_m, fitting_m = re.search(r"payload.length_m = ([\d.]+).* should be ([\d.]+)", result.reason).groups()
    assert float(fitting_m) / float(stated_m) == pytest.approx(factor, abs=0.03)
    assert result.outcome == "held_off" and list(alarms) == ["wrong_length"]


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_a_winch_that_feels_the_wire_lifts_a_box_on_other_slings_and_names_the_key(factor):
    settings = ("task.kind=lift_off", "deck.hs_m=1.5", "plant.reports_tension=true", "duration_s=18")
    result, _, alarms = run("sea", *settings, f"plant.payload_length_factor={factor}")
    assert not result.strikes and "payload.length_m" in alarms["wrong_length"]


def test_a_box_on_longer_slings_than_stated_is_left_standing():
    settings = ("task.kind=lift_off", "deck.hs_m=1.5", "plant.payload_length_factor=1.2", "duration_s=14")
    result, _, _ = run("sea", *settings)
    assert result.outcome == "held_off" and "payload.length_m" in result.reason


@pytest.mark.parametrize("factor", [0.2, 3.0])
def test_a_load_that_the_winch_weighs_otherwise_is_neither_snagged_nor_landed(factor):
    settings = ("plant.reports_tension=true", f"plant.payload_mass_factor={factor}", "duration_s=1.5")
    result, _, alarms = run("sea", *settings)
    assert list(alarms) == ["wrong_mass"] and "payload.mass_kg" in result.reason
    assert float(re.search(r"at ([\d.]+) kg", result.reason)[1]) == pytest.approx(0.5 * factor, rel=0.15)


def test_a_mass_that_stretches_the_wire_is_named():
    result, _, alarms = run("supply-lift", "payload.mass_kg=150000", "duration_s=2")
    assert "payload.mass_kg = 150000" in result.reason and "load_snagged" not in alarms


@pytest.mark.parametrize("settings", [("deck.amplitude_m=0.35", "plant.kind=poor"), ("deck.amplitude_m=0.6",)])
def test_a_load_that_the_deck_whirls_about_is_put_down_to_the_sea_and_not_to_the_set_up(settings):
    _, reasons, alarms = run("paper", *settings, "duration_s=5")
    assert any(reason.startswith("The sea is beyond") for reason in reasons)
    assert not alarms.keys() & {"wrong_way", "joints_gone", "wrong_length", "imu_mounting", "boom_imu_mounting"}


@pytest.mark.parametrize("source", ["imu_base", "imu_boom"])
def test_a_sensor_that_freezes_leaves_the_learned_machine_as_it_was(source, monkeypatch):
    machines, update = [], Estimator.update

    def noting(estimator, now_s, inbox):
        if belief := update(estimator, now_s, inbox):
            machines.append(belief.model[Model.log_modes.start : Model.log_boom_mass.stop].copy())
        return belief

    monkeypatch.setattr(Estimator, "update", noting)
    fault = f'faults=[{{kind="freeze",source="{source}",at_s=8,for_s=1.5}}]'
    run("sea", NEAR, "task.kind=hover", "duration_s=11", fault)
    assert machines[-1] == pytest.approx(machines[235], abs=0.3)  # Unguarded, the boom's mass trebles.


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_the_camera_measures_a_pipe_whose_top_fits_the_wire(factor):
    result, _, _ = run("sea", NEAR, "sensing.kind=cameras", f"plant.payload_length_factor={factor}", "duration_s=1.8")
    assert result.outcome == "held_off" and "payload.length_m = 0.6" in result.reason
