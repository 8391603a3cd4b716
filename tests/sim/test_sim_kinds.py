"""Each kind of crane in the plant, against physical identities."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from machines import CRANES, config_of, overrides
from plant_bench import SixAxes, frequency_hz, hardware, trace, xyz
from steadyhook.arrays import from_joints, to_joints, valid_header
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook_sim.clearance import least_clearance_m
from steadyhook_sim.deck.motion import Still
from steadyhook_sim.judge import Pull
from steadyhook_sim.node import SimNode
from steadyhook_sim.plant import STEP_S, Plant
from steadyhook_sim.scenario import load_scenario
from steadyhook_sim.sensors.motion import MotionSensors

START = (1.5, 1.05, 0.7)
NEW_KINDS = [kind for kind in CRANES if kind != "luffing"]
SOFT = {"boom_mode_hz": 3.0, "wire_stiffness_npm": 2000.0}


def plant_of(config, motion=None, start=START, tether_axis=None, **keys):
    effects = hardware(crane=config.crane, **keys)
    return Plant(config, motion or Still(), start, tether_axis=tether_axis, hardware=effects)


def rest(plant):
    return [0.0] * len(plant.drives)


def run(settings, shares, seconds):
    """With each drive asked for a share of its rate limit."""
    scenario, config = load_scenario("paper", ["imperfect=false", "deck.kind=still", "plant.kind=ideal", *settings])
    node, machine, found = SimNode(scenario, config, seed=0), Machine.of(config.crane), {}
    for step in range(round(seconds / STEP_S)):
        setpoint = DriveSetpoint(
            header=valid_header(step * STEP_S), rate=to_joints(shares * machine.rates, machine.names)
        )
        for topic, message in node.step(step * STEP_S, [Envelope("drive_setpoint", setpoint)]):
            found.setdefault(topic, []).append(message)
    return node, found, (scenario, config)


@pytest.mark.parametrize("kind", NEW_KINDS)
def test_the_encoders_of_a_rigid_crane_give_its_tip_and_the_wire_follows(kind):
    node, found, _ = run(overrides(kind), 0.2, 0.5)
    plant, machine, joints = node.plant, node.plant.machine, found["joints"][-1]
    assert from_joints(joints.rate, machine.names) == pytest.approx(0.2 * machine.rates, rel=0.02)
    positions = [drive.position for drive in plant.drives]
    assert from_joints(joints.position, machine.names) == pytest.approx(positions, abs=0.002)
    assert plant.tip_m == pytest.approx(machine.tip_m(positions), abs=1e-12)
    assert np.array(plant.boom.beams_m) == pytest.approx(np.array(machine.beams_m(positions)), abs=1e-12)
    assert math.dist(plant.tip_m, plant.top_m) == pytest.approx(positions[-1], abs=2e-4)


@pytest.mark.parametrize("sag", ["included", "calibrated_out"])
@pytest.mark.parametrize("kind", NEW_KINDS)
def test_a_soft_crane_starts_at_rest_where_it_was_asked_to(kind, sag):
    plant = plant_of(config_of(kind), boom_sag=sag, **SOFT)
    assert np.abs(trace(plant, 150, lambda: plant.bottom_m, rest(plant)) - START).max() < 1e-3
    assert plant.machine.tip_m([drive.position for drive in plant.drives])[2] - plant.tip_m[2] > 0.002


def ringing_hz(crane, start, kick):
    plant = plant_of(Config(crane=crane, payload={"mass_kg": 0.001}), start=start, boom_mode_hz=(3.0, 4.0))
    trace(plant, 4, lambda: 0, kick)
    trace(plant, 100, lambda: 0, rest(plant))
    return [frequency_hz(each) for each in trace(plant, 500, lambda: plant.tip_m, rest(plant)).T]


def test_a_knuckle_rings_at_its_mode_with_the_jib_square_and_slower_as_it_unfolds():
    def vertical_hz(fold_deg, reach_m):
        crane = CRANES["knuckle"] | {"jib_min_deg": fold_deg, "jib_max_deg": fold_deg, "pivot_height_m": 1.2}
        crane |= {"tether_max_m": 3.0}
        return ringing_hz(crane, (reach_m, 0, 0.7), (0, 0.05, 0, 0))[2]

    assert vertical_hz(-90.0, 1.85) == pytest.approx(4.0, rel=0.01)
    assert 3.0 < vertical_hz(-30.0, 2.5) < 3.6


@pytest.mark.parametrize(("kind", "reach_m", "axis"), [("telescopic", 2.9, 1), ("tower", 2.4, 1), ("gantry", 1.5, 0)])
def test_a_boom_a_jib_and_a_girder_ring_sideways_at_their_mode(kind, reach_m, axis):
    crane = CRANES[kind] | ({"extension_min_m": 1.2, "tether_max_m": 3.0} if kind == "telescopic" else {})
    kick = [0.05] + [0.0] * (len(Machine.of(config_of(kind).crane).drives) - 1)
    assert ringing_hz(crane, (reach_m, 0, 0.7), kick)[axis] == pytest.approx(3.0, rel=0.015)


def test_a_girder_sags_by_the_weight_over_its_stiffness():
    plant = plant_of(config_of("gantry"), boom_mode_hz=4.0, boom_mass_kg=5.0, boom_sag="calibrated_out")
    assert 2.2 - plant.tip_m[2] == pytest.approx(0.5 * GRAVITY_MPS2 / (5.5 * (math.tau * 4) ** 2), rel=1e-6)


@pytest.mark.parametrize("kind", NEW_KINDS)
def test_the_imu_reads_the_motion_of_the_last_link(kind):
    config = config_of(kind)
    plant = plant_of(config, SixAxes(), boom_mode_hz=2.0, pedestal_mode_hz=3.0, boom_shape="cantilever")
    sensors, mount_m = MotionSensors(config, 0, imperfect=False), config.sensors.boom_imu_position_m
    rotations, points, forces, spins = [], [], [], []
    for step in range(200):
        plant.step(0.5 * plant.machine.rates * np.sin(0.02 * step * np.arange(1, len(plant.drives) + 1)))
        imu, (rotation, origin) = sensors.sample(plant)[1].message, plant.boom.frame(mount_m[0])
        to_world = np.array(plant.deck.axes).T
        rotations.append(to_world @ rotation)
        points.append(plant.deck.pose[:3] + to_world @ (origin + rotation @ mount_m))
        forces.append(rotations[-1] @ xyz(imu.specific_force_mps2))
        spins.append(rotations[-1] @ xyz(imu.angular_rate_radps))
    turns, forces = Rotation.from_matrix(rotations), np.array(forces)
    assert (turns[2:] * turns[:-2].inv()).as_rotvec() / (2 * STEP_S) == pytest.approx(np.array(spins)[1:-1], abs=0.01)
    felt = np.diff(points, 2, axis=0) / STEP_S**2 + (0, 0, GRAVITY_MPS2)
    assert np.sqrt(np.mean((felt - (forces[1:-1] + forces[2:]) / 2) ** 2)) < 0.03 < 0.5 < felt.std(axis=0).max()


@pytest.mark.parametrize(("kind", "name"), [("knuckle", "jib"), ("telescopic", "extension"), ("gantry", "bridge")])
def test_any_drive_can_stall(kind, name):
    node, _, _ = run([*overrides(kind), f'faults=[{{kind="stall", source="{name}"}}]'], 0.1, 0.2)
    assert [drive.rate == 0 for drive in node.plant.drives] == [each == name for each in node.plant.machine.names]


def test_a_locked_hydraulic_jib_stays_put():
    locked = ["crane.jib_min_deg=-70", "crane.jib_max_deg=-70", "plant.drives=hydraulic", "plant.kind=ordinary"]
    _, luff, jib, _ = run([*overrides("knuckle"), *locked], 0.3, 0.5)[0].plant.drives
    assert (jib.position, jib.rate) == (math.radians(-70), 0) and luff.rate > 0


def test_each_cylinder_has_a_gain_of_its_own():
    drawn = hardware(crane=config_of("knuckle").crane, kind="ordinary", drives="hydraulic")
    assert [len(drawn.cylinder(axis)) for axis in range(4)] == [0, 2, 2, 0] and drawn.cylinder(1) != drawn.cylinder(2)


@pytest.mark.parametrize(("kind", "part"), [("knuckle", "the jib"), ("tower", "the jib"), ("gantry", "the girder")])
def test_every_beam_strikes_and_counts_for_the_clearance(kind, part):
    (root, end), shares = (
        np.array(run(overrides(kind), 0, 0.01)[0].plant.boom.beams_m[-1]),
        np.zeros(3 + (kind == "knuckle")),
    )
    along = (end - root)[:2] / math.hypot(*(end - root)[:2])
    middle = (root + end) / 2 + 0.1 * np.array((-along[1], along[0], 0))
    box = f"obstacles=[{{min_m={(middle - 0.01).tolist()}, max_m={(middle + 0.01).tolist()}}}]"
    node, found, loaded = run([*overrides(kind), box], shares, 0.1)
    assert least_clearance_m(*loaded, found["truth"]) == pytest.approx(0.063, abs=0.004) and not node.verdict.strikes
    shares[0] = -0.3 if kind == "gantry" else 0.3
    assert run([*overrides(kind), box], shares, 0.7)[0].verdict.reason.startswith(f"{part} hit obstacles[0]")


def test_a_gantrys_off_lead_is_along_its_girder():
    pull = Pull.of(plant_of(config_of("gantry"), tether_axis=(0, -0.1, 1)))
    assert (pull.off_lead_rad, pull.side_lead_rad) == pytest.approx((math.atan(0.1), 0), abs=1e-9)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("plant.ramp_s=[1, 1, 1]", "plant.ramp_s: give one number, or one for each drive"),
        ('faults=[{kind="stall", source="bridge"}]', r"faults\[0\].source: there is no bridge"),
    ],
)
def test_what_does_not_fit_the_drives_is_refused(setting, words):
    with pytest.raises(InputError, match=words):
        load_scenario("paper", [*overrides("knuckle"), setting])
