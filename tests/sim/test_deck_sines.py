"""A motion platform's sines."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from steadyhook.errors import InputError
from steadyhook_sim.deck import make_motion
from steadyhook_sim.judge.shake import deck_edge_hz
from steadyhook_sim.scenario import load_scenario

TIMES_S = np.arange(0, 4, 0.001)


def motion(name, *settings, seed=0):
    return make_motion(load_scenario(name, settings)[0].deck, 4, np.random.default_rng(seed)).sample(TIMES_S)


@pytest.mark.parametrize(("column", "axis"), list(enumerate(["surge", "sway", "heave", "roll", "pitch", "yaw"])))
def test_each_axis_has_its_own_amplitude_period_and_phase_and_moves_alone(column, axis):
    amplitude, key = (0.2, "amplitude_m=0.2") if column < 3 else (np.radians(3), "amplitude_deg=3")
    pose = motion("calibration", "deck.kind=sine", f"deck.{axis}={{{key}, period_s=2.5, phase_deg=90}}").pose
    assert pose == pytest.approx(np.outer(amplitude * np.cos(2 * np.pi * TIMES_S / 2.5), np.eye(6)[column]), abs=1e-12)


def test_a_stated_slide_is_kept_beside_them_with_its_phase():
    alone, both = motion("paper").pose, motion("paper", "deck.heave.amplitude_m=0.1").pose
    assert (both[:, :2] == alone[:, :2]).all() and np.ptp(both[:, 2]) == pytest.approx(0.2, rel=1e-4)


def test_the_deck_turns_about_its_pivot_and_its_rates_are_its_derivatives():
    pivot_m = (0.5, -0.2, -1.0)
    pose, rate, acceleration = motion("gantry", f"deck.pivot_m={list(pivot_m)}", "deck.roll.amplitude_deg=20")
    slid_m = motion("gantry", "deck.pivot_m=[0,0,0]").pose[:, :3]
    assert pose[:, :3] + Rotation.from_euler("xyz", pose[:, 3:]).apply(pivot_m) == pytest.approx(slid_m + pivot_m)
    assert np.gradient(pose, 0.001, axis=0)[1:-1] == pytest.approx(rate[1:-1], abs=1e-5)
    assert np.gradient(rate, 0.001, axis=0)[1:-1] == pytest.approx(acceleration[1:-1], abs=1e-4)


def test_shake_is_counted_above_the_quickest_sine():
    scenario, config = load_scenario("gantry", ["deck.yaw.period_s=0.5"])
    assert deck_edge_hz(scenario.deck, config) == 5


def test_an_angle_in_metres_is_refused():
    with pytest.raises(InputError, match=r"deck\.roll"):
        load_scenario("paper", ["deck.roll.amplitude_m=0.1"])
