"""The effects of real hardware, each against the physics that defines it."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from plant_bench import frequency_hz, hardware, trace, xyz
from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.kinematics import GRAVITY_MPS2, boom_pivot, boom_rotation
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook_sim.deck.motion import Still
from steadyhook_sim.node import SimNode
from steadyhook_sim.plant import STEP_S, Plant, SimulationError
from steadyhook_sim.plant.drive import Drive
from steadyhook_sim.scenario import Hardware, load_scenario
from steadyhook_sim.sensors.motion import MotionSensors
from steadyhook_tools.run_files import whole_scenario

START = (1.5, 1.05, 0.7)
REST = (0.0, 0.0, 0.0)
REFERENCE = Config()
FEATHER = Config(payload={"mass_kg": 0.001})


def plant_with(config=REFERENCE, start=START, motion=None, **keys):
    return Plant(config, motion or Still(), start, hardware=hardware(**keys))


def speeds(setpoint, steps=300, **keys):
    """Of a drive with a rate limit of 1 and a lag of 0.08 s."""
    drive = Drive(0.0, -99.0, 99.0, 1.0, 0.08, hardware(**keys))
    return np.array([(drive.step(setpoint), drive.rate)[1] for _ in range(steps)]), drive


@pytest.mark.parametrize("loop", ["first_order", "second_order"])
def test_a_drive_falls_behind_by_its_dead_time_and_its_lag(loop):
    rates, drive = speeds(0.5, dead_time_s=0.043, speed_gain=1.1, speed_loop=loop)
    assert not rates[:8].any() and rates[8] > 0
    assert 1.5 - drive.position / 0.55 == pytest.approx(0.043 + 0.08, abs=0.001)
    assert rates.max() / 0.55 == pytest.approx(1.0 if loop == "first_order" else 1.046, abs=0.005)


@pytest.mark.parametrize("form", ["clip", "setpoint"])
def test_no_acceleration_passes_the_limit(form):
    rates, _ = speeds(1.0, ramp_s=0.5, ramp_form=form)
    assert np.diff(rates).max() / STEP_S == pytest.approx(2.0, rel=0.005)
    assert rates[79] == pytest.approx(0.8 if form == "clip" else 0.8 - 2 * 0.08, abs=0.01)


@pytest.mark.parametrize(("form", "reached"), [("zero", -0.06), ("subtract", -0.01)])
def test_the_dead_band_swallows_slow_setpoints(form, reached):
    assert not speeds(0.04, dead_band=0.05, dead_band_form=form)[0].any()
    assert speeds(-0.06, dead_band=0.05, dead_band_form=form)[0][-1] == pytest.approx(reached)


def test_the_unloaded_boom_rings_at_its_modes_and_dies_at_its_damping():
    plant = plant_with(FEATHER, boom_mode_hz=(4.0, 7.0), boom_damping=0.02)
    trace(plant, 4, lambda: 0, (0.02, 0.02, 0))
    trace(plant, 100, lambda: 0)
    swerve, rise = trace(plant, 600, lambda: (plant.boom.joints["swerve"].rate, plant.boom.joints["rise"].rate)).T
    assert (frequency_hz(swerve), frequency_hz(rise)) == pytest.approx((4.0, 7.0), rel=0.01)
    assert swerve[400:500].std() / swerve[:100].std() == pytest.approx(math.exp(-0.02 * math.tau * 4 * 2), rel=0.05)


@pytest.mark.parametrize(("sag", "own_kg"), [("included", 1.5), ("calibrated_out", 0.0)])
def test_boom_and_wire_give_under_their_loads_and_start_at_rest(sag, own_kg):
    plant = plant_with(boom_mode_hz=4.0, wire_stiffness_npm=500.0, boom_sag=sag)
    bottoms = trace(plant, 200, lambda: plant.bottom_m)
    assert np.abs(bottoms - START).max() < 5e-5
    tip_npm, across = 1.0 * (math.tau * 4) ** 2, math.hypot(*START[:2]) / 2.44  # A third of the boom's mass.
    sag_m = (0.5 + own_kg) * GRAVITY_MPS2 * across / tip_npm
    assert -2.44 * plant.boom.joints["rise"].position == pytest.approx(sag_m, rel=0.02)
    assert math.dist(plant.tip_m, plant.top_m) - plant.drives[2].position == pytest.approx(4.905 / 500, rel=0.01)


class Swaying:
    def sample(self, times_s):
        angle, along = np.asarray(times_s)[:, None] * 2.0, np.array((0, 0.25, 0, 0, 0, 0))
        return along * np.sin(angle), 2 * along * np.cos(angle), -4 * along * np.sin(angle)


def test_the_decks_acceleration_bends_the_boom():
    plant = plant_with(FEATHER, (1.85, 0, 0.7), Swaying(), boom_mode_hz=4.0)
    swerve = trace(
        plant, 471, lambda: plant.boom.joints["swerve"].position
    )  # To the deck's greatest acceleration, 1 m/s².
    assert swerve[-1] == pytest.approx(-1.5 / 2.44 / (math.tau * 4) ** 2, rel=0.04)


def test_the_payload_bounces_on_the_wire_and_gains_no_energy():
    plant = plant_with(wire_stiffness_npm=500.0)
    trace(plant, 4, lambda: 0, (0, 0, -0.1))
    trace(plant, 60, lambda: 0)
    tension = trace(plant, 400, lambda: plant.wire.tension_n)
    assert frequency_hz(tension) == pytest.approx(math.sqrt(500 / 0.5) / math.tau, rel=0.01)
    assert tension[-100:].std() < 0.5 * tension[:100].std()


@pytest.mark.parametrize("stiffness", [0.0, 3000.0])
def test_the_wire_carries_the_weight_until_it_goes_slack(stiffness):
    plant = plant_with(start=(1.5, 1.05, 0.02), wire_stiffness_npm=stiffness)
    assert trace(plant, 40, lambda: plant.wire.tension_n)[-1] == pytest.approx(4.905, rel=0.01)
    assert not trace(plant, 200, lambda: plant.wire.tension_n, (0, 0, 0.1))[100:].any()


@pytest.mark.parametrize("form", ["free", "friction"])
def test_the_boom_is_loose_by_the_backlash_and_no_more(form):
    plant = plant_with(backlash_deg=0.4, backlash_form=form)
    twist = np.concatenate(
        [
            trace(plant, 60, lambda: plant.boom.joints["slew"].position - plant.drives[0].position, (speed, 0, 0))
            for speed in (0.1, -0.1, 0.1)
        ]
    )
    assert np.degrees((twist.min(), twist.max())) == pytest.approx((-0.2, 0.2), abs=0.01)


@pytest.mark.parametrize(("shape", "pedestal_hz"), [("hinge", 0), ("cantilever", 0), ("hinge", 1.5)])
def test_the_boom_imu_reads_the_motion_of_its_bent_mount(shape, pedestal_hz):
    plant = plant_with(boom_mode_hz=2.0, boom_shape=shape, pedestal_mode_hz=pedestal_hz)
    sensors, mount_m = MotionSensors(REFERENCE, 0, imperfect=False), REFERENCE.sensors.boom_imu_position_m
    rotations, points, forces, spins = [], [], [], []
    for step in range(200):
        plant.step((0.2 * math.sin(0.05 * step), 0.1 * math.sin(0.07 * step), 0))
        imu, (rotation, origin) = sensors.sample(plant)[1].message, plant.boom.frame(mount_m[0])
        rotations.append(rotation)
        points.append(origin + rotation @ mount_m)
        forces.append(rotation @ xyz(imu.specific_force_mps2))
        spins.append(rotation @ xyz(imu.angular_rate_radps))
    turns, forces = Rotation.from_matrix(rotations), np.array(forces)
    assert (turns[2:] * turns[:-2].inv()).as_rotvec() / (2 * STEP_S) == pytest.approx(np.array(spins)[1:-1], abs=0.01)
    felt = np.diff(points, 2, axis=0) / STEP_S**2 + (0, 0, GRAVITY_MPS2)
    assert felt == pytest.approx((forces[1:-1] + forces[2:]) / 2, abs=0.15)
    assert np.ptp(felt[:, 1]) > 3
    assert plant.boom.mount(2.44).slope == pytest.approx(1.0 if shape == "hinge" else 1.3765, abs=0.001)


def test_the_crane_starts_at_rest_on_a_soft_pedestal_and_rocks_at_its_mode():
    loaded = plant_with(pedestal_mode_hz=3.0, boom_mode_hz=6.0)
    assert np.ptp(trace(loaded, 200, lambda: loaded.bottom_m), axis=0).max() < 3e-4
    assert loaded.bottom_m == pytest.approx(START, abs=0.015)
    plant = plant_with(FEATHER, (1.725, 0, 0.7), pedestal_mode_hz=3.0)  # With the boom at 45°.
    trace(plant, 4, lambda: 0, (0, 0.02, 0))
    trace(plant, 100, lambda: 0)
    assert frequency_hz(trace(plant, 600, lambda: plant.boom.joints["nod"].rate)) == pytest.approx(3.0, rel=0.01)


def messages(settings, seconds, rates=REST):
    node = SimNode(
        *load_scenario("paper", ["imperfect=false", "deck.kind=still", "plant.kind=ideal", *settings]), seed=0
    )
    found = {}
    for step in range(round(seconds / STEP_S)):
        setpoint = DriveSetpoint(header=valid_header(step * STEP_S), rate=to_joints(rates))
        for topic, message in node.step(step * STEP_S, [Envelope("drive_setpoint", setpoint)]):
            found.setdefault(topic, []).append(message)
    return found, node.plant


def test_poses_are_wrong_by_the_booms_twist():
    found, plant = messages(["plant.boom_mode_hz=3"], 0.3)
    slew, luff, pivot_m = plant.drives[0].position, plant.drives[1].position, boom_pivot(REFERENCE.crane)
    twist = boom_rotation(slew, luff) @ boom_rotation(slew, luff + plant.boom.joints["rise"].position).T
    for topic, true_m in (("payload_pose", plant.bottom_m), ("target_pose", plant.lip_m)):
        seen_m = xyz(found[topic][-1].position_m)
        assert seen_m == pytest.approx(pivot_m + twist @ (true_m - pivot_m), abs=1e-4)
        assert math.dist(seen_m, true_m) > 0.02


def test_the_boom_imu_and_the_poses_feel_the_pedestal_but_the_encoders_and_the_base_imu_do_not():
    firm, soft = (messages([f"plant.pedestal_mode_hz={hz}"], 1.0, (0.1, 0, 0))[0] for hz in (0, 2))
    assert soft["imu_base"] == firm["imu_base"]
    assert np.ptp([joints.position.luff for joints in soft["joints"]]) == 0
    assert [joints.rate for joints in soft["joints"]] == [joints.rate for joints in firm["joints"]]
    rocking = [np.ptp([imu.angular_rate_radps.x for imu in found["imu_boom"][100:]]) for found in (firm, soft)]
    assert rocking[0] < 0.001 and rocking[1] > 0.02
    assert math.dist(*(xyz(found["target_pose"][-1].position_m) for found in (firm, soft))) > 0.02


@pytest.mark.parametrize("error_s", [-0.022, 0.022])
def test_a_wrong_stamp_turns_a_pose_by_what_the_boom_slews_meanwhile(error_s):
    pose = messages([f"plant.stamp_error_s={error_s}"], 1.0, (0.3, 0, 0))[0]["target_pose"][-1]
    assert math.remainder(pose.header.sample_s, 0.1) == pytest.approx(error_s)
    assert math.atan2(pose.position_m.y, pose.position_m.x) == pytest.approx(0.3 * error_s, rel=0.001)


def test_vibration_and_wander_have_their_sizes_and_tension_is_reported_only_on_request():
    keys = ["vibration_mps2=0.3", "vibration_hz=[11, 31]", "pose_wander_m=0.005", "reports_tension=true"]
    found, _ = messages([f"plant.{key}" for key in keys], 8)
    for topic in ("imu_base", "imu_boom"):
        assert np.std([imu.specific_force_mps2.y for imu in found[topic]]) == pytest.approx(0.3, rel=0.02)
    errors = np.array([xyz(pose.position_m) for pose in found["payload_pose"]]) - START
    assert np.diff(errors, axis=0).std() == pytest.approx(0.005 * math.sqrt(2 / 30), rel=0.1)
    assert found["payload_pose"][0].covariance[0] < 0.001**2
    assert (found["joints"][-1].tension_n, found["truth"][-1].tension_n) == pytest.approx((4.905, 4.905), rel=0.01)
    assert not messages([], 0.1)[0]["joints"][-1].HasField("tension_n")


def test_draws_fill_their_ranges_and_follow_froudes_law():
    def spans(key, **keys):
        values = [getattr(hardware(seed, **keys), key) for seed in range(60)]
        return np.min(values), np.max(values)

    large = load_scenario("offshore")[1].crane
    assert spans("dead_time_s", kind="ordinary") == pytest.approx((0.02, 0.06), abs=0.002)
    assert spans("dead_time_s", kind="poor") == pytest.approx((0.02, 0.15), abs=0.005)
    assert spans("dead_time_s", kind="ordinary", crane=large) == pytest.approx((0.063, 0.19), abs=0.006)
    assert spans("boom_mode_hz", kind="ordinary", crane=large) == pytest.approx((1.25, 2.5), abs=0.05)
    assert hardware(kind="ordinary", crane=large).wire_npm(40.0) == pytest.approx(3.2e7 / 40)


@pytest.mark.parametrize(
    ("key", "ordinary", "poor", "power"),
    [
        ("dead_time_s", (0.08, 0.18), (0.08, 0.36), 0.5),
        ("ramp_s", (0.6, 1.2), (0.6, 2.4), 0.5),
        ("dead_band", (0.005, 0.03), (0.005, 0.06), 0),
        ("boom_mode_hz", (1.5, 2.5), (0.75, 2.5), -0.5),
        ("list_deg", (-1.5, 1.5), (-3, 3), 0),
    ],
)
def test_hydraulics_have_a_ships_ranges_and_scale_beyond_its_booms(key, ordinary, poor, power):
    def span(kind, boom_m):
        crane = REFERENCE.crane.model_copy(update={"boom_length_m": boom_m})
        values = [getattr(hardware(seed, crane, kind=kind, drives="hydraulic"), key) for seed in range(40)]
        return np.array((np.min(values), np.max(values)))

    assert span("ordinary", 25.0) == pytest.approx(ordinary, abs=0.1 * np.ptp(ordinary))
    assert span("poor", 30.0) == pytest.approx(poor, abs=0.1 * np.ptp(poor))
    assert span("ordinary", 6.25) == pytest.approx(0.25**power * span("ordinary", 25.0))
    assert not span("ideal", 25.0).any()


def test_hydraulic_drives_overshoot_lose_their_overlap_and_are_in_the_data_sheet():
    rates, drive = speeds(0.5, 600, drives="hydraulic", dead_band=0.02, lag_factor=2)
    assert (rates[-1], rates.max() / rates[-1]) == pytest.approx((0.48, 1.046), abs=0.003)
    assert 3 - drive.position / 0.48 == pytest.approx(0.16, abs=0.002)
    scenario, config = load_scenario("offshore")
    true = Hardware.draw(scenario.plant, config.crane, 0)
    assert config.crane.hoist_accel_mps2 == pytest.approx(1.5 / true.ramp_s[2], rel=0.25) and true.ramp_s[2] >= 0.6
    small = load_scenario("paper", ["plant.drives=hydraulic", "crane.luff_lag_s=0.1"])[1].crane
    assert small.lags_s == pytest.approx((0.125, 0.1, 0.125), abs=0.001)


@pytest.mark.parametrize(("at", "way", "gain"), [(-0.99, 1, 0.75), (0, 1, 0.85), (0, -1, 1.15), (0.99, -1, 1.25)])
def test_only_the_luffs_gain_depends_on_its_angle_and_direction(at, way, gain):
    drives = [Drive(at, -1.0, 1.0, 1.0, 0.01, hardware(cylinder_gain=(0.1, 0.15)), axis) for axis in range(3)]
    for _ in range(40):
        for drive in drives:
            drive.step(0.001 * way)
    assert [drive.rate / 0.001 / way for drive in drives] == pytest.approx((1, gain, 1), abs=0.002)


def test_on_a_listing_ship_the_load_hangs_plumb_and_still_where_it_was_to_start():
    plant = plant_with(list_deg=1.5)
    assert np.abs(trace(plant, 200, lambda: plant.bottom_m) - START).max() < 1e-4
    assert plant.axis == pytest.approx((-math.sin(math.radians(1.5)), 0, 1), abs=0.001)


def test_the_data_sheet_is_up_to_a_quarter_wrong_and_yields_to_the_user():
    cranes = [load_scenario("paper", ["plant.kind=ideal", "plant.ramp_s=0.25"], seed)[1].crane for seed in range(40)]
    shares = [crane.slew_accel_degps2 / 200 for crane in cranes]
    assert 0.75 <= min(shares) < 0.82 and 1.18 < max(shares) <= 1.25
    assert cranes[0].dead_time_s is None and cranes[0].boom_mode_hz is None
    assert load_scenario("paper", ["plant.kind=poor", "crane.backlash_deg=1"])[1].crane.backlash_deg == 1
    assert load_scenario("paper", ["plant.kind=poor", "plant.data_sheet=false"])[1].crane == REFERENCE.crane


@pytest.mark.parametrize("drives", ["electric", "hydraulic"])
def test_a_stored_scenario_gives_the_same_plant_and_sheet(tmp_path, drives):
    loaded = load_scenario("sea", [f"plant.drives={drives}", "plant.dead_time_s=0.03"], 7)
    (tmp_path / "stored.toml").write_text(whole_scenario(*loaded))
    assert load_scenario(str(tmp_path / "stored.toml"), seed=7) == loaded


@pytest.mark.parametrize("setting", ["kind=fine", "dead_time_s=-1", "ramp_s=[1, 2]", "boom_mode_hz=[0, 4]"])
def test_a_bad_effect_is_refused_by_name(setting):
    with pytest.raises(InputError, match=rf"plant.*{setting.partition('=')[0]}"):
        load_scenario("paper", [f"plant.{setting}"])


def test_a_simulation_that_blows_up_raises():
    plant = plant_with(wire_stiffness_npm=1e12)
    with pytest.raises(SimulationError, match="blew up at"):
        trace(plant, 200, lambda: 0, (0.1, 0, -0.1))
