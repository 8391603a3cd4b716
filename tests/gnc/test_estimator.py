"""The estimator, on the simulator's sensors while the drives follow a fixed pattern."""

import copy
import functools
import math

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from steadyhook.arrays import from_vector, to_joints, valid_header
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.layout import Model, State
from steadyhook_gnc.prior import nominal_model
from steadyhook_gnc.tasks.recover import LOST_MISFIT
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario

CYCLE_STEPS = 7  # Not a multiple of the filter's step, as on a rig.


@functools.cache
def recording(*settings):
    """Each cycle's time, messages and the true bottom against time; the configuration; the true plant."""
    scenario, config = load_scenario("paper", ("plant.kind=ideal", *settings), 3)
    sim, cycles, inbox, bottoms = SimNode(scenario, config, 3), [], [], []
    for step in range(3000):
        now_s = step * 0.005
        rates = 0.3 * config.crane.rate_limits * np.cos(np.array((7.1, 4.7, 5.9)) * (step - step % 20) * 0.005)
        setpoint = Envelope("drive_setpoint", DriveSetpoint(header=valid_header(now_s), rate=to_joints(rates)))
        outputs = [setpoint, *sim.step(now_s, [setpoint])]
        bottoms.append(sim.plant.bottom_m)
        if step % CYCLE_STEPS == 1:
            cycles.append((now_s - 0.005, inbox))
            inbox = []
        inbox += outputs
    path_m = make_interp_spline(0.005 * np.arange(3000), bottoms, k=1)
    return [(*cycle, path_m) for cycle in cycles], config, sim.plant


def estimate(cycles, config):
    """The estimator, its last belief, and after 5 s the bottom's errors and their claimed standard deviations."""
    estimator, errors, sigmas = Estimator(config), [], []
    for now_s, inbox, path_m in cycles:
        belief = estimator.update(now_s, inbox)
        if 5 < now_s < 14.5:
            errors.append(belief.bottom_m - path_m(belief.time_s))
            sigmas.append(np.sqrt((belief.relative_covariance[:3, :3] - belief.target.covariance).diagonal()))
    return estimator, belief, np.array(errors), np.array(sigmas)


def tampered(topic, change):
    cycles, config, _ = recording()
    cycles = copy.deepcopy(cycles)
    for index, message in enumerate(m for _, inbox, _ in cycles for name, m in inbox if name == topic):
        change(index, message)
    return cycles, config


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


@pytest.mark.parametrize(
    ("settings", "error_m"),
    [
        ((), 0.002),
        (("sensing.latency_s=0.2",), 0.003),
        (("sensing.noise_m=0.01",), 0.004),
        (("wind.mean_mps=3", "wind.gust_mps=1"), 0.006),
        (("crane.poll_period_s=0.1",), 0.002),
    ],
)
def test_is_accurate_across_the_delay_and_as_sure_as_it_should_be(settings, error_m):
    cycles, config, _ = recording(*settings)
    _, _, errors, sigmas = estimate(cycles, config)
    assert rms(errors).max() < error_m
    assert (np.abs(errors) < 3 * sigmas).mean() > 0.97 and rms(errors / sigmas).min() > 0.3


def test_on_a_boom_that_sags_the_payload_is_still_placed_against_its_target():
    cycles, config, _ = recording("plant.kind=ordinary")
    _, belief, errors, _ = estimate(cycles, config)
    misplaced_m = belief.target.position_m - config.receptacle.position_m
    assert misplaced_m[2] > 0.005 and rms(errors - misplaced_m).max() < 0.003


@pytest.mark.parametrize("modes_hz", [[3.2, 4.2], [7.5, 3.5]])
def test_learns_the_booms_modes_with_no_data_sheet(modes_hz):
    cycles, config, _ = recording("plant.kind=ordinary", "plant.data_sheet=false", f"plant.boom_mode_hz={modes_hz}")
    guessed, learned = (
        np.exp(model[Model.log_modes]) / math.tau
        for model in (nominal_model(config), estimate(cycles, config)[1].model)
    )
    assert np.abs(guessed / modes_hz - 1).min() > 0.2 and learned == pytest.approx(modes_hz, rel=0.1)


def test_learns_the_lags():
    cycles, config, plant = recording()
    true = np.array([drive.lag_s for drive in plant.drives])
    assert np.abs(true / config.crane.lags_s - 1).max() > 0.1
    assert estimate(cycles, config)[1].lags_s == pytest.approx(true, rel=0.04)


def test_learns_an_accelerometer_bias():
    def biased(_, message):
        message.specific_force_mps2.x += 0.2

    before = estimate(*recording()[:2])[0].accelerometer_bias_mps2
    estimator, _, errors, _ = estimate(*tampered("imu_base", biased))
    assert (
        estimator.accelerometer_bias_mps2[0] - before[0] == pytest.approx(0.2, abs=0.02) and rms(errors).max() < 0.002
    )


def test_the_order_in_which_poses_arrive_does_not_matter():
    cycles, config, _ = recording()
    shuffled = [(now_s, list(inbox), bottom_m) for now_s, inbox, bottom_m in cycles]
    for (_, inbox, _), (_, later, _) in zip(shuffled[:-9:3], shuffled[2::3], strict=False):
        later.extend(envelope for envelope in inbox if envelope.topic == "payload_pose")
        inbox[:] = [envelope for envelope in inbox if envelope.topic != "payload_pose"]
    assert estimate(shuffled, config)[1].bottom_m == pytest.approx(estimate(cycles, config)[1].bottom_m, abs=3e-4)


@pytest.mark.parametrize("topic", ["payload_pose", "target_pose"])
@pytest.mark.parametrize("wrong", [0.04, 0.3, 1e30, float("nan"), float("inf")])
def test_outliers_are_left_out(topic, wrong):
    def spoil(index, message):
        message.position_m.y += wrong if index % 7 == 6 else 0

    cycles, config = tampered(topic, spoil)
    _, belief, errors, _ = estimate(cycles, config)
    assert rms(errors).max() < 0.002
    assert belief.target.position_m == pytest.approx(config.receptacle.position_m, abs=0.003)


@pytest.mark.parametrize("topic", ["payload_pose", "target_pose"])
def test_a_lasting_jump_is_never_taken_in(topic):
    def jump(_, message):
        message.position_m.y += 0.1 * (message.header.sample_s > 7)

    cycles, config = tampered(topic, jump)
    estimator, belief, errors, _ = estimate(cycles, config)
    feed = estimator.payload.feed if topic == "payload_pose" else estimator.target.feed
    assert "jumped" in feed.problem(belief.time_s) and np.abs(errors).max() < 0.03
    assert belief.target.position_m == pytest.approx(config.receptacle.position_m, abs=0.003)


def test_a_target_first_seen_in_the_wrong_place_is_corrected():
    def jump(_, message):
        message.position_m.y += 0.1 * (message.header.sample_s < 3)

    cycles, config = tampered("target_pose", jump)
    assert estimate(cycles, config)[1].target.position_m == pytest.approx(config.receptacle.position_m, abs=0.003)


@pytest.mark.parametrize("pause_s", [0.5, 3.0])
def test_recovers_from_a_stall(pause_s):
    cycles, config, _ = recording()
    _, _, errors, _ = estimate([cycle for cycle in cycles if not 1 < cycle[0] < 1 + pause_s], config)
    assert rms(errors[-100:]).max() < 0.003


def test_a_pause_is_bridged_without_losing_the_swing_or_what_was_learned():
    cycles, config, _ = recording()
    bridging, restarting, path_m = Estimator(config), Estimator(config), cycles[0][2]
    for now_s, inbox, _ in cycles[:200]:
        before = bridging.update(now_s, inbox)
    waiting = [envelope for _, inbox, _ in cycles[200:215] for envelope in inbox]  # Half a second's.
    worst_m = []
    for estimator in (restarting, bridging):
        after = [
            estimator.update(cycles[214][0], waiting),
            *(estimator.update(*cycle[:2]) for cycle in cycles[215:245]),
        ]
        worst_m.append(max(np.linalg.norm(each.bottom_m - path_m(each.time_s)) for each in after if each))
    assert None not in after and worst_m[1] < worst_m[0] / 3 and not bridging.payload.feed.problem(cycles[244][0])
    guessed, learned, kept = (model[Model.log_modes] for model in (nominal_model(config), before.model, after[0].model))
    assert math.dist(kept, learned) < math.dist(guessed, learned) / 2


def test_an_imu_away_from_the_slew_axis_gives_the_same_deck_motion():
    decks = []
    for position in ("[0,0,0]", "[0.5,-0.4,0.3]"):
        sea = ("deck.kind=sea", "deck.scale=25", "deck.wave_deg=120", "imperfect=false")
        cycles, config, _ = recording(*sea, f"sensors.base_imu_position_m={position}")
        estimator = estimate(cycles[:150], config)[0]
        decks.append(estimator.deck.over(3.0, 1 / 60, 100))
        raw = [from_vector(m.specific_force_mps2) for name, m in cycles[100][1] if name == "imu_base"]
    assert np.abs(decks[0] - decks[1]).max() < 0.01 < np.abs(raw[0] - decks[0][28, :3]).max()


def beliefs_when_shaken(force_mps2):
    def shaken(_, message):
        time_s = message.header.sample_s
        message.specific_force_mps2.x += force_mps2 * np.sin(9 * time_s) * (3 < time_s < 6)

    cycles, config = tampered("imu_base", shaken)
    sensors = config.sensors.model_copy(update={"accelerometer_step_mps2": 1e3})
    estimator = Estimator(config.model_copy(update={"sensors": sensors}))
    return [estimator.update(now_s, inbox) for now_s, inbox, _ in cycles][10:]


def test_an_estimate_that_diverges_is_dropped_and_not_handed_on():
    beliefs = beliefs_when_shaken(900)
    assert None in beliefs and all(np.abs(belief.state).max() < 100 for belief in beliefs if belief)


def test_when_only_the_swing_is_lost_the_joints_are_still_known_and_the_fit_counts_as_bad():
    beliefs = beliefs_when_shaken(100)
    assert None not in beliefs and max(belief.misfit for belief in beliefs) > LOST_MISFIT
    assert np.abs(np.diff([belief.state[State.joints] for belief in beliefs], axis=0)).max() < 0.05


def test_a_load_that_is_hooked_on_starts_with_a_fresh_swing():
    cycles, config, _ = recording()
    estimator = Estimator(config)
    for now_s, inbox, _ in cycles[:50]:
        estimator.update(now_s, inbox)
    estimator.release(np.zeros(3))
    for now_s, inbox, _ in cycles[50:300]:
        estimator.update(now_s, inbox)
    estimator.hook_on()
    now_s, inbox, _ = cycles[300]
    belief = estimator.update(now_s, [envelope for envelope in inbox if envelope.topic != "payload_pose"])
    assert np.abs(belief.state[State.swing]).max() < 0.05  # The empty hook had swung twice as far.
    for now_s, inbox, _ in cycles[301:360]:
        belief = estimator.update(now_s, inbox)
        assert not estimator.payload.feed.problem(now_s)
    assert np.linalg.norm(belief.bottom_m - cycles[0][2](belief.time_s)) < 0.01
