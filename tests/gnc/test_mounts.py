"""Learning the IMUs' mounts, on readings that are made from a machine's poses."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from machines import CRANES, config_of
from steadyhook.machine import Machine
from steadyhook_gnc.estimation.mounts import Mount, Mounts

STEP_S, CYCLE = 1 / 120, 4
SQUARE = (0, 0, 0)


def felt(turns, places_m):
    """The specific force and the angular rate of a frame, on its own axes."""
    force = np.gradient(np.gradient(places_m, STEP_S, axis=0), STEP_S, axis=0) + np.array((0, 0, 9.81))
    return turns.inv().apply(force)[1:-1], (turns[:-2].inv() * turns[2:]).as_rotvec() / (2 * STEP_S)


def learned(kind, base_deg, boom_deg, seconds=8.0, moves=1.0, spoil=lambda rows: rows):
    """The two mounts, after the deck has rolled and pitched and the drives have swung at half their speed."""
    config, rng = config_of(kind), np.random.default_rng(0)
    machine, sensors, times_s = Machine.of(config.crane), config.sensors, np.arange(0, seconds, STEP_S)
    radps = np.array((2.9, 2.3, 1.7, 1.0))[: len(machine.rates)]
    joints = machine.hanging_joints((1.8, 0.4, 1.2)) + moves * machine.rates / 2 / radps * np.sin(
        np.outer(times_s, radps)
    )
    deck = Rotation.from_rotvec(0.03 * np.sin(np.outer(times_s, (3.4, 2.6, 0.0))))
    axes, roots_m = map(np.array, zip(*map(machine.boom_frame, joints), strict=True))
    frames = (
        (deck, deck.apply(sensors.base_imu_position_m)),
        (deck * Rotation.from_matrix(axes), deck.apply(roots_m + axes @ sensors.boom_imu_position_m)),
    )
    readings = []
    for (turns, places_m), turn_deg in zip(frames, (base_deg, boom_deg), strict=True):
        force, rate = felt(turns * Rotation.from_rotvec(turn_deg, degrees=True), places_m)
        errors = (rng.normal(size=6) + rng.normal(size=(len(force), 6))) * np.repeat((0.03, 0.001), 3)
        readings.append(np.column_stack((times_s[1:-1], np.hstack((force, rate)) + errors))[1:-1])
    readings[1], base, boom = spoil(readings[1]), Mount(config), Mount(config)
    mounts = Mounts(config, base, boom)
    for end in range(CYCLE, len(readings[0]), CYCLE):
        for mount, rows in zip((base, boom), readings, strict=True):
            mount.corrected(rows[end - CYCLE : end])
        mounts.learn(times_s[end + 1], joints[end + 1], True, [True] * len(machine.rates))
    return base, boom


@pytest.mark.parametrize("kind", CRANES)
def test_a_few_degrees_of_both_are_learned_and_raise_no_alarm(kind):
    base_deg, boom_deg = (5, -4, 5), (-3, 4, -4)
    base, boom = learned(kind, base_deg, boom_deg, seconds=20)
    assert np.degrees(base.turn_rad) == pytest.approx(base_deg, abs=1.5) and not base.problem
    assert np.degrees(boom.turn_rad) == pytest.approx(boom_deg, abs=1.5) and not boom.problem


@pytest.mark.parametrize("kind", CRANES)
def test_imus_that_are_square_are_left_alone(kind):
    base, boom = learned(kind, SQUARE, SQUARE)
    assert not base.turn_rad.any() and np.degrees(boom.turn_rad) == pytest.approx(SQUARE, abs=0.7)


@pytest.mark.parametrize("kind", ["luffing", "gantry"])
@pytest.mark.parametrize("turn_deg", [(0, 30, 0), (0, 0, 90), (180, 0, 0)])
@pytest.mark.parametrize("wrong", [0, 1])
def test_a_large_turn_is_put_down_to_the_right_imu_with_its_angle(kind, turn_deg, wrong):
    mounts = learned(kind, *((turn_deg, SQUARE), (SQUARE, turn_deg))[wrong])
    assert f"devices.imu_{('base', 'boom')[wrong]}.mounting_deg" in mounts[wrong].problem
    assert float(mounts[wrong].problem.split()[4].rstrip("°")) == pytest.approx(max(turn_deg), abs=4)
    assert not mounts[1 - wrong].problem


def test_with_the_boom_at_rest_the_waves_tell_which_is_yawed():
    base, boom = learned("tower", (0, 0, 90), SQUARE, moves=0.0)
    assert "yaw 8" in base.problem or "yaw 9" in base.problem
    assert not boom.problem


def test_an_accelerometer_that_jumps_is_not_taken_for_a_turn():
    def jump(rows):
        rows[rows[:, 0] > 4, 2] += 2.0
        return rows

    for mount in learned("luffing", SQUARE, SQUARE, seconds=12, spoil=jump):
        assert np.degrees(mount.turn_rad) == pytest.approx(SQUARE, abs=1.0)
