"""The plant against physical identities, and against a pendulum integrated separately in the world frame."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from plant_bench import SixAxes
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2, boom_pivot, boom_rotation, boom_tip, hanging_joints
from steadyhook_sim.deck.motion import Still
from steadyhook_sim.plant import STEP_S, Plant, with_mismatch
from steadyhook_sim.plant.wind import wind_velocities
from steadyhook_sim.scenario import Wind
from steadyhook_sim.sensors.motion import MotionSensors

START = (1.5, 1.05, 0.7)
REST = (0.0, 0.0, 0.0)
UNDAMPED = Config(payload={"damping_per_s": 0.0})


def derivatives(function, time_s, step=1e-4):
    before, now, after = (function(time_s + shift) for shift in (-step, 0, step))
    return now, (after - before) / (2 * step), (after - 2 * now + before) / step**2


def driven(config, setpoints):
    """The joints of first-order drives given constant setpoints from rest."""
    start, lags = hanging_joints(config.crane, config.payload, START), config.crane.lags_s
    return lambda t: start + np.multiply(setpoints, t - lags * (1 - np.exp(-t / lags)))


@pytest.mark.parametrize("setpoints", [REST, (-0.15, 0.03, 0.05)])
def test_swing_on_a_moving_deck_matches_newton_and_euler(setpoints):
    config, motion = Config(payload={"center_of_mass_offset_m": 0.01}), SixAxes()
    payload, joints = config.payload, driven(config, setpoints)
    arm, gyration = payload.center_of_mass_m, payload.gyration_m2
    tether, pipe = (axis / np.linalg.norm(axis) for axis in np.array(((0.15, -0.1, 1), (0.05, 0.2, 1))))

    def in_world(time_s, point):
        rotation, origin = motion.frame(time_s)
        return origin + rotation @ point

    def tip_and_length(time_s):
        slew, luff, length = joints(time_s)
        return np.append(in_world(time_s, boom_tip(config.crane, slew, luff)), length)

    def slope(time_s, state):
        center, axis, velocity, turning = state.reshape(4, 3)
        (*tip, length), (*tip_rate, rate), (*tip_acceleration, acceleration) = derivatives(tip_and_length, time_s)
        rotation, origin = motion.frame(time_s)
        carried = derivatives(lambda t: in_world(t, rotation.T @ (center - origin)), time_s)[1]
        free = np.array((0, 0, -GRAVITY_MPS2)) - payload.damping_per_s * (velocity - carried)
        line, line_rate = tip - center - arm * axis, tip_rate - velocity - arm * turning
        inward, twist = -(turning @ turning) * axis, arm / gyration * (line - (line @ axis) * axis)
        # The pull along the tether that keeps |line| equal to its length.
        pull = (
            line @ (tip_acceleration - free - arm * inward) + line_rate @ line_rate - rate**2 - length * acceleration
        ) / (line @ (line + arm * twist))
        return np.concatenate((velocity, turning, free + pull * line, inward + pull * twist))

    center = boom_tip(config.crane, *joints(0)[:2]) - joints(0)[2] * tether - arm * pipe
    (position, velocity, _), (axis, turning, _) = (
        derivatives(lambda t: in_world(t, center), 0),
        derivatives(lambda t: motion.frame(t)[0] @ pipe, 0),
    )
    times = np.arange(1, 51) / 10
    path = solve_ivp(slope, (0, 5), np.concatenate((position, axis, velocity, turning)), "DOP853", times, rtol=1e-6)
    plant = Plant(config, motion, START, tether_axis=tether, pipe_axis=pipe)
    errors = []
    for time_s, state in zip(times, path.y.T, strict=True):
        for _ in range(20):
            assert not plant.step(setpoints)
        expected = state[:3] - (payload.length_m - arm) * state[3:6]
        errors.append(np.linalg.norm(in_world(time_s, plant.bottom_m) - expected))
    assert max(errors) < 0.0005


def center_of(plant):
    return np.add(plant.top_m, plant.bottom_m) / 2


def swing_peaks(config, seconds):
    lean = (0.02, 0, 1)
    plant = Plant(config, Still(), START, tether_axis=lean, pipe_axis=lean)
    offsets = []
    for _ in range(round(seconds / STEP_S)):
        plant.step(REST)
        offsets.append(abs(center_of(plant)[0] - START[0]))
    return np.max(offsets[:1000]), np.max(offsets[-1000:])


def test_the_integrator_neither_damps_nor_feeds_a_swing():
    first, last = swing_peaks(UNDAMPED, 30)
    assert last == pytest.approx(first, rel=0.01)


def test_a_swing_dies_at_half_the_configured_damping():
    first, last = swing_peaks(Config(payload={"damping_per_s": 0.08}), 30)
    assert last / first == pytest.approx(math.exp(-0.04 * 25), rel=0.06)


def test_a_still_payload_hangs_where_it_started():
    plant = Plant(Config(), Still(), START)
    for _ in range(200):
        plant.step(REST)
    assert plant.bottom_m == pytest.approx(START, abs=1e-4)


def test_the_tether_goes_slack_when_the_payload_rests_on_the_deck():
    plant = Plant(Config(), Still(), (1.5, 1.05, 0.02))
    touches = [touch for _ in range(200) for touch in plant.step((0, 0, 0.1))]
    assert {touch.thing for touch in touches} == {"the deck"}
    assert plant.bottom_m[2] == pytest.approx(0, abs=2e-4)
    assert math.dist(plant.tip_m, plant.top_m) < plant.drives[2].position - 0.05


def test_drives_lag_and_keep_within_their_rates_and_travel():
    config = Config()
    plant = Plant(config, Still(), (1.5, 1.05, 1.2))
    for _ in range(16):
        plant.step((9, 9, -9))
    expected = config.crane.rate_limits * (1 - np.exp(-0.08 / config.crane.lags_s)) * (1, 1, -1)
    assert [drive.rate for drive in plant.drives] == pytest.approx(expected)
    for _ in range(700):
        plant.step((9, 9, -9))
    low, high = config.crane.travel
    assert [drive.position for drive in plant.drives] == [high[0], high[1], low[2]]
    assert [drive.rate for drive in plant.drives] == [0, 0, 0]
    assert math.dist(plant.tip_m, plant.top_m) < low[2] + 0.002


def test_mismatch_fills_its_bounds():
    cranes = [with_mismatch(Config(), np.random.default_rng(seed)) for seed in range(100)]
    lags = np.array([config.crane.lags_s for config in cranes]) / Config().crane.lags_s - 1
    offsets = np.array([config.payload.center_of_mass_offset_m for config in cranes])
    assert np.all((np.abs(lags).max(axis=0) > 0.18) & (np.abs(lags).max(axis=0) <= 0.2))
    assert 0.009 < np.abs(offsets).max() <= 0.01


def test_a_steady_wind_holds_the_payload_where_drag_and_weight_balance():
    wind = wind_velocities(Wind(mean_mps=4.0, direction_deg=90.0), np.random.default_rng(0))
    plant = Plant(Config(payload={"damping_per_s": 2.0}), Still(), START, wind=wind)
    for _ in range(2400):
        plant.step(REST)
    drag_n = 0.5 * 1.225 * 1.2 * 0.04 * 0.6 * 4**2
    assert plant.axis[:2] == pytest.approx((0, -drag_n / (0.5 * GRAVITY_MPS2)), abs=5e-4)


def test_gusts_have_the_stated_mean_and_deviation():
    wind = wind_velocities(Wind(mean_mps=5.0, gust_mps=2.0), np.random.default_rng(0))
    along = np.array([next(wind)[0] for _ in range(200_000)])
    assert (along.mean(), along.std()) == pytest.approx((5, 2), abs=0.3)


def test_imus_read_the_derivatives_of_their_own_world_poses():
    config, motion, setpoints = Config(sensors={"boom_imu_position_m": (1.2, 0.1, 0.05)}), SixAxes(), (0.8, -0.4, 0)
    joints = driven(config, setpoints)

    def base(time_s):
        rotation, origin = motion.frame(time_s)
        return np.column_stack((rotation, origin + rotation @ config.sensors.base_imu_position_m))

    def boom(time_s):
        (rotation, origin), turn = motion.frame(time_s), boom_rotation(*joints(time_s)[:2])
        point = boom_pivot(config.crane) + turn @ config.sensors.boom_imu_position_m
        return np.column_stack((rotation @ turn, origin + rotation @ point))

    plant, sensors = Plant(config, motion, START), MotionSensors(config, 0, imperfect=False)
    for _ in range(60):
        plant.step(setpoints)
        for (_, imu), mount in zip(sensors.sample(plant), (base, boom), strict=False):
            pose, rate, acceleration = derivatives(mount, plant.time_s)
            skew, force, spin = pose[:, :3].T @ rate[:, :3], imu.specific_force_mps2, imu.angular_rate_radps
            expected = pose[:, :3].T @ (acceleration[:, 3] + (0, 0, GRAVITY_MPS2))
            assert (force.x, force.y, force.z) == pytest.approx(expected, abs=1e-4)
            assert (spin.x, spin.y, spin.z) == pytest.approx((skew[2, 1], skew[0, 2], skew[1, 0]), abs=1e-5)
