"""The tasks for a box, in closed loop on the reference crane."""

import math
from dataclasses import replace

import numpy as np
import pytest
from steadyhook_gnc.control.bounce import BounceDamper
from steadyhook_gnc.estimation.box_load import BoxLoadEstimator
from steadyhook_gnc.tasks.column import Column
from steadyhook_gnc.tasks.lift_off import LiftOff

from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook_gnc.belief import Belief, Target
from steadyhook_gnc.control.hook import Hook
from steadyhook_gnc.estimation.load import Load, LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.layout import State
from steadyhook_gnc.safety.faults import FAULTS, Action, action_for
from steadyhook_gnc.tasks.gate import Gate
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.recover import RideOut
from steadyhook_gnc.tasks.slack import KeepSlack
from steadyhook_gnc.tasks.task import Moment
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate

NEAR = ["plant.kind=ordinary", "task.kind=land", "task.start_m=[1.85, 0, 0.25]", "duration_s=20"]


def test_a_box_is_landed_and_stays_down_when_its_sensing_is_lost():
    fault = 'faults=[{kind="drop", source="payload", phase="landed", at_s=0.2}]'
    result = simulate("sea", 1, [*NEAR, fault])
    assert (result.outcome, result.strikes) == ("landed", 0)
    assert result.touchdown_mps < 0.15


def test_a_box_is_lifted_off_a_second_vessel():
    result = simulate(
        "ship-to-ship", 1, ["plant.kind=ordinary", "task.kind=lift_off", "deck.hs_m=1.5", "duration_s=30"]
    )
    assert (result.outcome, result.strikes) == ("lifted", 0)


@pytest.mark.long
def test_a_container_is_lifted_off_without_a_snatch():
    result = simulate("supply-lift", 15, ["plant.kind=ordinary", "task.kind=lift_off"])
    assert (result.outcome, result.strikes) == ("lifted", 0) and result.peak_tension_ratio < 1.3


def test_a_box_that_is_set_aside_climbs_gently_and_never_sinks():
    config = load_scenario("supply-lift")[1]
    helm, belief = Helm(config), Belief.hanging(config, (18.5, 0, 1))
    helm.take_hold(belief, belief.hanging_m)
    course = RideOut(helm).steer(Moment(belief, Load(), np.zeros(3), True, np.zeros(0), True))
    rising_mps = np.diff(course.positions_m[:, 2]) / config.control.interval_s
    assert rising_mps[-1] > 0.5 and course.haul_m == 0
    assert 0 <= np.diff(rising_mps).min() <= np.diff(rising_mps).max() < 0.04 * 9.81 * config.control.interval_s


def test_a_gate_counts_its_patience_from_the_order_if_it_is_told_of_one():
    def wants_patience(impatience):
        return "Too lively" * (impatience < 0.5)

    fresh, resumed = Gate(Config()), Gate(Config(), first_asked_s=0.0)
    assert (fresh.why_shut(20.0, wants_patience), resumed.why_shut(20.0, wants_patience)) == ("Too lively", "")
    assert fresh.why_shut(36.0, wants_patience) == ""


def test_the_course_over_a_deck_takes_a_revised_forecast_with_no_step_in_speed():
    config = load_scenario("supply-lift")[1]
    helm, belief, step_s = Helm(config), Belief.hanging(config, (18.5, 0, 1)), 1 / config.control.rate_hz
    helm.take_hold(belief, belief.hanging_m)
    column, heights_m, stages = Column(helm, belief), [], np.ones((config.control.intervals + 1, 1))
    for now_s in np.arange(0, 20, step_s).tolist():
        area_m = np.array((18.5, 0, 0.1 * (now_s > 10)))
        motion = Target.Motion(stages * area_m, stages * np.zeros(3), area_m, np.zeros(3), np.zeros(3), 0.0, True)
        seen = replace(belief, time_s=now_s, target=replace(belief.target, position_m=area_m, motion=motion))
        heights_m.append(column.steer(seen, 1.0, 1.0, 0.5).positions_m[0, 2])
    assert heights_m[-1] == pytest.approx(1.1, abs=0.002) and max(heights_m) < 1.102
    assert np.abs(np.diff(heights_m, 2)).max() / step_s**2 < 0.03 * 9.81


def test_nothing_is_landed_on_an_area_with_something_on_it():
    result = simulate("sea", 1, [*NEAR, "duration_s=9", "obstacles=[{min_m=[2.05, 0.2, 0], max_m=[2.12, 0.28, 0.05]}]"])
    assert result.outcome == "held_off"
    assert "something on the area" in result.reason


@pytest.mark.parametrize("state", [LoadState.GUIDED, LoadState.LANDED])
def test_no_fault_hoists_a_box_that_is_on_the_deck(state):
    actions = {action_for(code, GncState.AUTOMATIC, Load(state, Place.DECK), 10.0) for code in FAULTS}
    assert not actions & {Action.RECOVER, Action.HOIST}
    assert action_for("drive_stalled", GncState.HOLD, Load(state, Place.DECK), 0.0) is Action.SETTLE


def test_only_a_heavy_box_has_its_bounce_damped():
    assert load_scenario("supply-lift")[1].control.bounce_damping > 0
    assert Config(task={"kind": "land"}).control.bounce_damping == Config().control.bounce_damping == 0


@pytest.mark.parametrize("radps", [3.5, 6.0])
def test_the_hoist_damps_a_bounce_whose_frequency_it_was_not_told(radps):
    config = load_scenario("supply-lift")[1]
    damper, belief = BounceDamper(config), Belief.hanging(config, (18.5, 0, 2))
    step_s, on_the_way = 1 / config.control.rate_hz, [0.0] * 5
    stretch_m, rising_mps, paying_mps = 0.05, 0.0, 0.0
    for now_s in np.arange(0, 12, step_s).tolist():
        later = replace(belief, time_s=now_s + len(on_the_way) * step_s)
        on_the_way.append(damper.add_to(np.zeros((1, 3)), later, (now_s, stretch_m), wanted=True).item(0, 2))
        paying_mps += (on_the_way.pop(0) - paying_mps) * step_s / config.crane.hoist_lag_s
        rising_mps -= radps**2 * stretch_m * step_s
        stretch_m += (rising_mps + paying_mps) * step_s
    assert math.hypot(stretch_m, rising_mps / radps) < 0.005


def test_a_lean_that_never_swings_back_is_moved_into_the_boxs_offset():
    config = load_scenario("supply-lift")[1]
    load, belief = BoxLoadEstimator(config), Belief.hanging(config, (18.5, 0, 8))
    state = belief.state.copy()
    state[State.tether] = state[State.pipe] = (0.03, 0.0)
    for now_s in np.arange(0, 80, 0.05).tolist():
        leaning = replace(belief, time_s=now_s, state=state)
        placed = load.placed(leaning, 0.0)
    assert np.abs(placed.state[State.swing]).max() < 0.001
    assert placed.bottom_m == pytest.approx(leaning.bottom_m, abs=0.01)


@pytest.mark.long
def test_a_fault_while_the_wire_tightens_does_not_snatch_at_the_container():
    fault = 'faults=[{kind="drop", source="payload", phase="hoist", at_s=2}]'
    result = simulate("supply-lift", 6492518, ["plant.kind=ordinary", "task.kind=lift_off", "duration_s=60", fault])
    assert result.strikes == 0 and 1 < result.peak_tension_ratio < 1.3


def over_a_deck(config, time_s, rising_mps, load):
    belief, stages = Belief.hanging(config, (18.5, 0, 0)), np.ones((config.control.intervals + 1, 1))
    area_m = belief.target.position_m
    motion = Target.Motion(stages * area_m, stages * (0, 0, rising_mps), area_m, np.zeros(3), np.zeros(3))
    belief = replace(belief, time_s=time_s, target=replace(belief.target, motion=motion))
    return Moment(belief, load, np.zeros(3), True, np.zeros(0), True)


@pytest.mark.parametrize(
    ("load", "phase"), [(Load(LoadState.LANDED, Place.DECK), "take_up"), (Load(LoadState.HANGING, Place.LOW), "hoist")]
)
def test_a_lift_off_is_put_off_when_the_lull_ends_only_if_the_wire_is_still_slack(load, phase):
    config = load_scenario("supply-lift")[1]
    task = LiftOff(Helm(config))
    task.steer(over_a_deck(config, 50, 0, Load(LoadState.LANDED, Place.DECK)))
    assert task.phase == "hoist"
    task.steer(over_a_deck(config, 51, -1.3, load))
    assert task.phase == phase


@pytest.mark.parametrize(("rising_mps", "takes_in"), [(0.9, True), (3.0, False)])
def test_no_wire_is_taken_in_on_a_wave_that_outruns_the_hoist(rising_mps, takes_in):
    config, landed = load_scenario("supply-lift")[1], Load(LoadState.LANDED, Place.DECK)
    moment = over_a_deck(config, 50, rising_mps, landed)
    speeds = Hook(config, moment.belief).speeds(LiftOff(Helm(config)).steer(moment))
    assert (speeds[2] < 0) == takes_in


@pytest.mark.parametrize("known", [False, True])
def test_the_boom_follows_a_standing_box_only_once_its_decks_trough_is_known(known):
    config = load_scenario("supply-lift")[1]
    moment = over_a_deck(config, 1, 0, Load(LoadState.LANDED, Place.DECK))
    target = moment.belief.target
    motion = target.motion._replace(velocities_mps=np.add(target.velocities_mps, (-0.5, 0.5, 0)), is_known=known)
    belief = replace(moment.belief, target=replace(target, motion=motion))
    x, y, _ = KeepSlack(Helm(config)).steer(moment._replace(belief=belief)).velocity_mps
    assert x < 0 < y if known else x == y == 0


def test_a_box_is_no_pendulum_until_it_is_seen_off_the_deck():
    config = load_scenario("supply-lift")[1]
    estimator, found = BoxLoadEstimator(config), []
    for start_s, (slack_m, height_m) in enumerate([(1.0, 0.0), (0.0, 0.0), (0.0, 0.3), (0.0, 0.1), (1.0, 0.0)]):
        belief = Belief.hanging(config, (18.5, 0, height_m))
        for now_s in np.arange(start_s, start_s + 1, 0.1).tolist():
            estimator.see(now_s, belief.bottom_m, slack_m)
            estimator.update(now_s, belief, None)
        found.append((estimator.pulls, estimator.on_wire))
    assert found == [(False, False), (True, False), (True, True), (True, True), (False, False)]


@pytest.mark.parametrize(("height_m", "state"), [(0.0, LoadState.LANDED), (12.0, LoadState.HANGING)])
def test_a_slack_wire_means_a_landing_only_within_a_decks_reach(height_m, state):
    config = load_scenario("supply-lift")[1]
    estimator, belief = BoxLoadEstimator(config), Belief.hanging(config, (18.5, 0, height_m))
    for now_s in np.arange(0, 2, 0.1).tolist():
        estimator.see(now_s, belief.bottom_m, slack_m=float(now_s > 1))
        estimator.update(now_s, belief, None)
    assert estimator.load.state is state


def test_a_box_that_rocks_under_its_hook_is_not_set_down_until_it_is_steady():
    result = simulate("sea", 1796714, ["plant.kind=ordinary", "task.kind=land", "duration_s=18"])
    assert result.outcome == "held_off" and "rocking" in result.reason
