"""The hook block, its pennant and a box's slings, against the mechanics that define them."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.signal import find_peaks

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_sim.deck.motion import Still
from steadyhook_sim.node import SimNode
from steadyhook_sim.plant import STEP_S, Plant
from steadyhook_sim.plant.cargo import BoxStart
from steadyhook_sim.plant.slings import link_m
from steadyhook_sim.scenario import Hardware, PlantTable, load_scenario
from steadyhook_sim.shapes import block_height_m

START = (1.5, 1.05, 0.3)
SEATED = (1.85, 0.0, 0.25)
REST = (0.0, 0.0, 0.0)
BOX = {"size_m": (0.3, 0.24, 0.26), "mass_kg": 8.0}


def rigged(hook_mass_kg=0.05, pennant_m=0.3, **payload):
    crane = {"hook_mass_kg": hook_mass_kg, "pennant_m": pennant_m, "tether_min_m": 0.45, "tether_max_m": 2.6}
    return Config(crane=crane, payload={"damping_per_s": 0.0} | payload)


def wire(config, stiffness_npm):
    return Hardware.draw(PlantTable(kind="ideal", wire_stiffness_npm=stiffness_npm), config.crane, 0)


def trace(plant, seconds, read, setpoints=REST):
    return np.array([(plant.step(setpoints), read())[1] for _ in range(round(seconds / STEP_S))])


def touches_in(plant, seconds, setpoints=REST):
    return [touch for _ in range(round(seconds / STEP_S)) for touch in plant.step(setpoints)]


def peaks_hz(signal, count):
    spectrum = np.abs(np.fft.rfft((signal - signal.mean()) * np.blackman(len(signal)), 1 << 18))
    peaks = find_peaks(spectrum)[0]
    return sorted(np.fft.rfftfreq(1 << 18, STEP_S)[peaks[np.argsort(spectrum[peaks])[-count:]]])


def test_block_and_point_load_swing_at_the_double_pendulums_two_frequencies():
    config = rigged(length_m=0.004, diameter_m=0.002, hook_mass_kg=0.06)
    plant = Plant(config, Still(), (1.5, 1.05, 0.7))
    upper_m, lower_m, ratio = plant.drives[2].position - 0.3, 0.302, 0.5 / 0.06
    plant.block.place(plant.deck, plant.block.center_m, (0.03, 0, 0))
    total, both = (1 + ratio) * (upper_m + lower_m), 4 * (1 + ratio) * upper_m * lower_m
    squares = GRAVITY_MPS2 * (total + np.array((-1, 1)) * math.sqrt(total**2 - both)) / (2 * upper_m * lower_m)
    found_hz = peaks_hz(trace(plant, 12, lambda: plant.block.center_m[0]), 2)
    assert found_hz == pytest.approx(np.sqrt(squares) / math.tau, rel=0.003)


def test_a_block_with_no_pennant_is_a_mass_at_the_pipes_top():
    config = rigged(hook_mass_kg=0.2, pennant_m=0.0)
    plant = Plant(config, Still(), START, pipe_axis=(0.02, 0, 1))
    length_m, arm_m, load_kg, all_kg = plant.drives[2].position, 0.3, 0.5, 0.7
    coupling = load_kg * length_m * arm_m
    inertia = ((all_kg * length_m**2, coupling), (coupling, load_kg * (arm_m**2 + config.payload.gyration_m2)))
    squares = np.linalg.eigvals(np.linalg.solve(inertia, GRAVITY_MPS2 * np.diag((all_kg * length_m, load_kg * arm_m))))
    rows = trace(plant, 12, lambda: (plant.top_m[0], math.dist(plant.top_m, plant.wire_end_m)))
    assert peaks_hz(rows[:, 0], 2) == pytest.approx(np.sort(np.sqrt(squares)) / math.tau, rel=0.003)
    assert rows[:, 1].max() < 1e-4


def test_a_wide_swing_keeps_its_energy_and_its_angular_momentum_about_the_vertical():
    config = rigged(hook_mass_kg=0.1)
    plant = Plant(config, Still(), START, tether_axis=(0.3, 0, 1), pipe_axis=(0.25, 0.1, 1))
    plant.block.place(plant.deck, plant.block.center_m, (0, 0.4, 0))
    lowest_m = np.array((0.3, 0, -0.6)) - plant.drives[2].position
    points = trace(plant, 5, lambda: (plant.block.center_m, plant.top_m, plant.bottom_m)) - plant.tip_m
    # Two masses at its radius of gyration move as the pipe does.
    center, arm = points[:, 1:].mean(axis=1), (points[:, 1] - points[:, 2]) / 0.6 * config.payload.gyration_m2**0.5
    places, masses = np.stack((points[:, 0], center + arm, center - arm), axis=1), np.array((0.1, 0.25, 0.25))
    places, speeds = places[1:-1], (places[2:] - places[:-2]) / (2 * STEP_S)
    heights_m = places[..., 2] - (lowest_m[0], *2 * [lowest_m[1:].mean()])
    energy = ((speeds**2).sum(axis=-1) / 2 + GRAVITY_MPS2 * heights_m) @ masses
    momentum = np.cross(places, speeds)[..., 2] @ masses
    assert np.ptp(energy) < 0.01 * energy.mean() and np.ptp(momentum) < 0.01 * abs(momentum.mean())


@pytest.mark.parametrize("stiffness_npm", [0.0, 3000.0])
@pytest.mark.parametrize("pennant_m", [0.0, 0.3])
@pytest.mark.parametrize("payload", [{}, BOX])
def test_all_starts_at_rest_and_the_winch_carries_the_block_too(payload, pennant_m, stiffness_npm):
    config = rigged(0.1, pennant_m, **payload)
    plant, load_n = Plant(config, Still(), START, hardware=wire(config, stiffness_npm)), config.payload.mass_kg * 9.81
    assert not touches_in(plant, 1)
    assert plant.bottom_m == pytest.approx(START, abs=5e-4)
    assert np.subtract(plant.wire_end_m, plant.top_m) == pytest.approx((0, 0, pennant_m), abs=5e-4)
    assert (plant.wire.tension_n, plant.load_pull_n) == pytest.approx((load_n + 0.981, load_n), rel=0.01)


@pytest.mark.parametrize("pennant_m", [0.0, 0.1, 0.4])
def test_pennant_and_slings_go_slack_until_the_block_strikes_the_landed_box(pennant_m):
    config = rigged(0.6, pennant_m, **BOX)
    plant = Plant(config, Still(), START, box=BoxStart(resting=True))
    while not (touches := [touch for touch in plant.step((0, 0, 0.3)) if touch.part == "the hook"]):
        assert plant.time_s < 3
        pulls_n = plant.wire.tension_n, plant.load_pull_n
    assert pulls_n == pytest.approx((0.6 * GRAVITY_MPS2, 0), abs=0.1)
    assert (touches[0].thing, touches[0].place) == ("the payload", "")
    assert touches[0].speed_mps == pytest.approx(0.3, rel=0.02)
    assert -plant.shortfall_m == pytest.approx(block_height_m(config) - plant.block.radius_m, abs=0.003)


def test_the_slings_link_is_the_nearest_point_that_all_four_allow():
    corners = np.array([(x, y, 0) for x in (-0.6, 0.6) for y in (-0.25, 0.25)])
    allowed = {"type": "ineq", "fun": lambda link: 0.6**2 + 0.25**2 + 1 - ((link - corners) ** 2).sum(axis=1)}
    for towards in np.random.default_rng(0).uniform(-2, 2, (150, 3)):
        best = minimize(
            lambda link, to: ((link - to) ** 2).sum(), np.zeros(3), (towards,), constraints=allowed, tol=1e-10
        )
        assert link_m(towards, (0.6, 0.25), 1.0) == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("pennant_m", [0.0, 0.3])
def test_the_block_is_the_empty_hook_and_takes_the_load_again_gently(pennant_m):
    config = rigged(pennant_m=pennant_m)
    plant = Plant(config, Still(), SEATED, hardware=wire(config, 3000.0))
    trace(plant, 0.1, lambda: 0)
    plant.release()
    assert not touches_in(plant, 1.5) + touches_in(plant, 0.5, (0, 0, -0.1)) + touches_in(plant, 0.5, (0, 0, 0.1))
    assert trace(plant, 0.5, lambda: plant.wire.tension_n)[-50:].mean() == pytest.approx(0.05 * GRAVITY_MPS2, rel=0.02)
    assert plant.hook_m == plant.wire_end_m == pytest.approx((1.85, 0, 0.85 + pennant_m), abs=0.003)
    plant.hook_on()
    tension_n = trace(plant, 1.5, lambda: plant.wire.tension_n)
    assert (tension_n.max(), tension_n[-1]) == pytest.approx(2 * [0.55 * GRAVITY_MPS2], rel=0.05)
    assert plant.hook_m is None and plant.bottom_m == pytest.approx(SEATED, abs=0.002)


def test_the_empty_block_strikes_the_load_that_it_left():
    plant = Plant(rigged(), Still(), SEATED)
    plant.release()
    touches = touches_in(plant, 2, (0, 0, 0.2))
    assert {(touch.part, touch.thing) for touch in touches} == {("the hook", "the payload")}
    assert plant.hook_m[2] == pytest.approx(0.85 + plant.block.radius_m, abs=0.001)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        (["pennant_m=0.1"], "hook_mass_kg"),
        (["pennant_m=0.25", "hook_mass_kg=0.05"], "tether_min_m"),
        (["hook_mass_kg=0.0001"], "crane.hook_mass_kg"),
    ],
)
def test_impossible_rigging_is_refused_by_name(settings, key):
    with pytest.raises(InputError, match=key):
        load_scenario("paper", [f"crane.{setting}" for setting in settings])


@pytest.mark.parametrize(
    ("scenario", "hs_m", "seconds"), [("supply-lift", 2.5, 1.0), ("supply-lift", 6, 1.0), ("ship-to-ship", 9.8, 0.5)]
)
def test_a_lift_off_starts_with_the_box_down_the_wire_slack_and_the_block_clear(scenario, hs_m, seconds):
    for seed in range(12):
        settings = ["task.kind=lift_off", f"deck.hs_m={hs_m}", "deck.wave_deg=225", "duration_s=20"]
        plant = SimNode(*load_scenario(scenario, settings, seed), seed).plant
        for _ in range(round(seconds / STEP_S)):
            assert all(touch.place == "the area" and touch.speed_mps < 0.15 for touch in plant.step(REST))
            assert plant.shortfall_m < 0
