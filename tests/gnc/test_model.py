"""The CasADi model against physical identities, textbook frequencies and the independent MuJoCo plant."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import DRIVES, BoomPose, Model, Points, State, Step
from steadyhook_gnc.model import BOOM_DAMPING, WIRE_DAMPING
from steadyhook_gnc.native.library import Kernel
from steadyhook_sim.plant import Plant
from steadyhook_sim.plant.cargo import BoxStart

START = (1.5, 1.05, 0.5)
STEP_S = 0.005
STIFF_RADPS = 500.0  # Far above any swing, and slow enough for steps of STEP_S.
BLOCK = {"hook_mass_kg": 0.06, "pennant_m": 0.25, "tether_min_m": 0.3}
LONG_BOX = {"size_m": [0.6, 0.12, 0.13], "sling_m": 0.4}
NO_DRAG = {"damping_per_s": 0.0}


class SixAxisMotion:
    def __init__(self, seed, amplitudes=(0.03, 0.04, 0.03, 0.04, 0.03, 0.05)):
        random, self.amplitudes = np.random.default_rng(seed), np.array(amplitudes)
        self.omegas, self.phases = random.uniform(3.8, 6.5, 6), random.uniform(0, 6.3, 6)

    def sample(self, times):
        angle = np.outer(times, self.omegas) + self.phases
        pose = self.amplitudes * np.sin(angle)
        return pose, self.amplitudes * self.omegas * np.cos(angle), -(self.omegas**2) * pose

    def as_an_imu_feels_it(self, time_s, h=1e-3):
        pose, _, acceleration = self.sample(time_s + h * np.arange(-1, 2))
        turns = Rotation.from_euler("xyz", pose[:, 3:])
        before, after = (turns[:2].inv() * turns[1:]).as_rotvec() / h
        force = turns[1].inv().apply(acceleration[1, :3] + np.array((0, 0, GRAVITY_MPS2)))
        return np.concatenate((force, (before + after) / 2, (after - before) / h))


def tight(config):
    """With no play in the slew gear, and no mode slowed for the integrator's sake."""
    belief = Belief.hanging(config, START)
    belief.model[Model.log_play], belief.model[Model.fastest] = -30, STIFF_RADPS
    belief.state[State.bend.start] = 1e-9  # On a flank.
    return belief


def rigid(config, wire=(0, 0), load=(0, 0)):
    belief = tight(config)
    belief.model[Model.log_modes], belief.model[Model.log_boom_mass] = math.log(STIFF_RADPS), 10
    belief.state[State.wire], belief.state[State.load] = wire, load
    belief.state[State.pennant] = np.multiply(wire, config.crane.pennant_m > 0)
    return belief


def at_rest(belief, kernel, size):
    """A kernel of the state and a `Step`, with the drives asked to stand."""
    step = belief.steps(np.zeros((1, 3)), STEP_S)[0]
    return Kernel(belief.library.c, kernel, State.size, Step.size, size)(belief.state, step)


def modes(belief):
    """The angular frequencies, slowest first, and each one's shape as a row."""
    jacobian = at_rest(belief, "linear", State.size * (State.size + DRIVES)).reshape(State.size, -1)
    roots, shapes = np.linalg.eig(jacobian[:, : State.size])
    order = [index for index in np.abs(roots).argsort() if roots[index].imag > 0.1]
    return np.abs(roots[order]), shapes.T[order]


def gaps_to_mujoco(config, belief, motion, driven, box=None):
    """Over 5 s: how far apart the two bottoms get, and how far the plant's ranges along deck x and y."""
    tip, top, bottom = (belief.points[part] for part in (Points.tip, Points.top, Points.bottom))
    axes = [tuple(vector / np.linalg.norm(vector)) for vector in (tip - top, top - bottom)]
    plant = Plant(config, motion, START, tether_axis=axes[0], pipe_axis=axes[1], box=box)
    gaps, path = [], []
    while belief.time_s < 5:
        command = driven * 0.2 * config.crane.rate_limits * np.sin(np.array((5, 4, 3)) * belief.time_s)
        belief.model[Model.deck] = motion.as_an_imu_feels_it(belief.time_s + STEP_S / 2)
        belief = belief.after(command, STEP_S)
        plant.step(command.tolist())
        gaps.append(np.linalg.norm(belief.bottom_m - plant.bottom_m))
        path.append(plant.bottom_m)
    return max(gaps), np.ptp(path, axis=0)[:2].min()


@pytest.mark.parametrize(("seed", "driven", "crane"), [(0, False, {}), (1, False, {}), (2, True, {}), (3, True, BLOCK)])
def test_model_and_mujoco_agree_to_2_mm_over_5_s_on_a_deck_moving_every_way(seed, driven, crane):
    config = Config(crane=crane)
    gap_m, range_m = gaps_to_mujoco(config, rigid(config, (0.1, -0.05), (0.12, -0.03)), SixAxisMotion(seed), driven)
    assert gap_m < 0.002 and range_m > 0.2


def test_model_and_mujoco_agree_on_a_long_box_that_swings_and_rocks_askew():
    config, yaw_rad = Config(payload=LONG_BOX), 0.6
    belief, motion = rigid(config), SixAxisMotion(0, (0.02, 0.02, 0.02, 0, 0, 0))
    belief.model[Model.yaw] = yaw_rad
    gap_m, range_m = gaps_to_mujoco(config, belief, motion, False, BoxStart(yaw_rad))
    assert gap_m < 0.002 and range_m > 0.1


def springs(model):
    """The boom's mass and its two stiffnesses, and the wire's stiffness. All are per unit of the load's mass."""
    boom = math.exp(model[Model.log_boom_mass][0])
    stiffnesses = boom * np.exp(2 * model[Model.log_modes])
    return boom, stiffnesses, math.exp(model[Model.log_wire_stiffness][0]) * stiffnesses[1]


def energy(belief, state):
    """Of the boom's tip, the wire, the block and a pipe, per unit of the pipe's mass."""
    model = belief.model
    (boom, stiffnesses, wire), block = springs(model), model[Model.block_mass][0]

    def places(state):
        points, (x, y) = belief.library.points(state, model), state[State.pennant]
        down = (points[Points.bottom] - points[Points.top]) / model[Model.load_length]
        pennant = model[Model.pennant] * (math.sin(x) * math.cos(y), math.sin(y), -math.cos(x) * math.cos(y))
        top = points[Points.top]
        return np.array((points[Points.tip], top - pennant, top + model[Model.center_of_mass] * down, down))

    nudge = np.append(1e-5 * state[State.rates], np.zeros(State.size // 2))
    velocities, (tip, hook, center, _) = (places(state + nudge) - places(state - nudge)) / 2e-5, places(state)
    kinetic = np.dot((boom, block, 1, math.exp(model[Model.log_gyrations][0])), np.square(velocities).sum(axis=1)) / 2
    stretch = state[State.stretch][0]
    elastic = (stiffnesses @ state[State.bend] ** 2 + wire * stretch**2) / 2
    # Both springs already carry the weight where their coordinates are 0.
    return kinetic + elastic + GRAVITY_MPS2 * (center[2] + block * hook[2] + (1 + block) * (stretch - tip[2]))


@pytest.mark.parametrize("crane", [{}, BLOCK])
def test_energy_is_lost_only_in_the_dampers_of_the_boom_and_the_wire(crane):
    belief, random = tight(Config(crane=crane, payload=NO_DRAG)), np.random.default_rng(0)
    state, model = belief.state, belief.model
    (boom, stiffnesses, wire), hanging = springs(model), 1 + model[Model.block_mass][0]
    dampers = 2 * BOOM_DAMPING * np.sqrt(stiffnesses * boom)
    wire_damper = 2 * WIRE_DAMPING * math.sqrt(wire * boom * hanging / (boom + hanging))
    for _ in range(20):
        state[State.swing], state[State.swing_rates] = random.uniform(-0.6, 0.6, 6), random.uniform(-2, 2, 6)
        state[State.bend], state[State.bend_rates] = random.uniform(-0.005, 0.005, 2), random.uniform(-0.2, 0.2, 2)
        state[State.stretch], state[State.stretch_rate] = random.uniform(-0.001, 0.001), random.uniform(-0.1, 0.1)
        if not crane:
            state[State.pennant] = state[State.pennant_rates] = 0
        nudge = 1e-5 * at_rest(belief, "slope", State.size)
        power = (energy(belief, state + nudge) - energy(belief, state - nudge)) / 2e-5
        lost = dampers @ state[State.bend_rates] ** 2 + wire_damper * state[State.stretch_rate][0] ** 2
        assert power == pytest.approx(-lost, abs=1e-4)


def test_without_drag_a_large_swing_keeps_its_energy():
    config = Config(payload=NO_DRAG)
    belief, still = rigid(config, (0.6, 0.3), (-0.2, 0.5)), rigid(config)
    for each in (belief, still):  # A wire so stiff that its damper takes next to nothing.
        each.model[Model.fastest], each.model[Model.log_wire_stiffness] = 2 * STIFF_RADPS, math.log(3.9) - 10
    start, least = energy(belief, belief.state), energy(still, still.state)
    for _ in range(2500):
        belief = belief.after(np.zeros(3), 0.002)
    assert abs(energy(belief, belief.state) - start) < 1e-4 * (start - least)


@pytest.mark.parametrize("block_kg", [0.02, 0.3])
def test_a_block_and_a_small_load_swing_as_a_double_pendulum(block_kg):
    config = Config(crane=BLOCK | {"hook_mass_kg": block_kg}, payload=NO_DRAG)
    belief, lower_m = rigid(config), config.crane.pennant_m
    belief.model[Model.center_of_mass] = 0
    upper_m, ratio = belief.tether_m - lower_m, 1 + config.payload.mass_kg / block_kg
    squares = np.roots((upper_m * lower_m, -ratio * GRAVITY_MPS2 * belief.tether_m, ratio * GRAVITY_MPS2**2))
    assert modes(belief)[0][:4] == pytest.approx(np.repeat(np.sqrt(np.sort(squares)), 2), rel=1e-3)


@pytest.mark.parametrize("yaw_rad", [0.0, 0.5, 2.0])
def test_a_long_box_rocks_slowly_along_its_length_and_quickly_across_it_whatever_its_yaw(yaw_rad):
    config = Config(payload=LONG_BOX | NO_DRAG)
    belief, (*sides_m, height_m), arm_m = rigid(config), LONG_BOX["size_m"], config.payload.center_of_mass_m
    belief.model[Model.yaw], wire_m = yaw_rad, belief.tether_m
    radps, shapes = (each[2:4] for each in modes(belief))
    for side_m, bearing, found_radps, shape in zip(sides_m, (0, math.pi / 2), radps, shapes, strict=True):
        gyration_m2 = (side_m**2 + height_m**2) / 12
        middle = GRAVITY_MPS2 * (gyration_m2 + arm_m**2 + arm_m * wire_m)
        squares = np.roots((wire_m * gyration_m2, -middle, GRAVITY_MPS2**2 * arm_m))
        assert found_radps == pytest.approx(math.sqrt(squares.max()), rel=1e-3)
        tilt = shape[State.load] / np.linalg.norm(shape[State.load])
        assert abs(tilt @ (math.cos(yaw_rad + bearing), math.sin(yaw_rad + bearing))) == pytest.approx(1, abs=1e-4)
    assert radps[1] > 2 * radps[0]


@pytest.mark.parametrize("mass_kg", [0.3, 3.0])
def test_the_load_bounces_as_the_lower_of_two_masses_on_two_springs(mass_kg):
    belief = tight(Config(crane={"boom_mode_hz": 4.0}, payload={"mass_kg": mass_kg}))
    boom, (_, bending), wire = springs(belief.model)
    pose = belief.library.boom(belief.state, belief.model)
    along = pose[BoomPose.tip] - pose[BoomPose.pivot]
    level = 1 - along[2] ** 2 / (along @ along)  # The square of the share of a bend that is upwards.
    squares = np.roots((boom, -(boom * wire + bending + level * wire), bending * wire))
    radps, shapes = modes(belief)
    heaves = np.abs(shapes[:, State.stretch.start]) / np.abs(shapes[:, State.coordinates]).max(axis=1)
    assert radps[heaves > 0.02][[0, -1]] == pytest.approx(np.sqrt(np.sort(squares)), rel=0.02)


@pytest.mark.parametrize("tables", [{}, {"crane": BLOCK, "payload": LONG_BOX}])
@pytest.mark.parametrize(("swing_rad", "tolerance"), [(0.0, 0.01), (0.1, 0.03)])
def test_the_discrete_jacobians_are_those_of_the_flow(tables, swing_rad, tolerance):
    config = Config(**tables)
    belief, interval_s = Belief.hanging(config, START), config.control.interval_s
    belief.model[Model.log_play], belief.state[State.bend.start] = -30, 1e-5
    belief.state[State.wire] = belief.state[State.load] = (swing_rad, -swing_rad / 2)
    belief.state[State.pennant] = belief.state[State.wire] * bool(tables)

    def flow(change):
        steps = belief.steps(np.tile(change[State.size :], (16, 1)), interval_s / 16)
        return belief.library.roll_out(belief.state + change[: State.size], steps)[-1]

    expected = np.column_stack([(flow(nudge) - flow(-nudge)) / 2e-7 for nudge in 1e-7 * np.eye(State.size + DRIVES)])
    found = belief.library.discretise(belief.state[None], belief.steps(np.zeros((1, 3)), interval_s))[0]
    units = np.ones(State.size + DRIVES)
    units[State.rates.start :] = 1 / interval_s
    units[np.r_[State.bend, State.stretch, State.bend_rates, State.stretch_rate]] /= 100
    found, expected = (each * units / units[: State.size, None] for each in (found, expected))
    assert np.linalg.norm(found - expected) < tolerance * np.linalg.norm(expected)


def test_on_a_heeled_deck_the_payload_rests_along_gravity():
    belief = rigid(Config(), (0.2, 0), (0.2, 0))
    belief.model[Model.deck][:3] = GRAVITY_MPS2 * np.array((-np.sin(0.2), 0, np.cos(0.2)))
    for _ in range(100):
        belief = belief.after(np.zeros(3), STEP_S)
    assert belief.state[State.swing] == pytest.approx((0.2, 0, 0, 0, 0.2, 0), abs=1e-4)


def test_each_drive_reaches_63_per_cent_in_its_lag():
    crane = Config().crane
    for axis, lag_s in enumerate(crane.lags_s):
        belief = Belief.hanging(Config(), START)
        for _ in range(10):
            belief = belief.after(np.full(3, 0.1), lag_s / 10)
        assert belief.joint_rates[axis] == pytest.approx(0.1 * (1 - np.exp(-1)), rel=1e-5)
