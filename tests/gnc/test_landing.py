"""The tasks for a box, in closed loop on the reference crane."""

from dataclasses import replace

import numpy as np
import pytest

from gnc.closed_loop import BRIEF, course_of
from gnc.moments import over_a_deck
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook_gnc.belief import Belief, Target
from steadyhook_gnc.control.gains import HUSHES
from steadyhook_gnc.control.hook import Hook
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.control.plan import Course, Gains
from steadyhook_gnc.estimation.load import Load, LoadEstimator, LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.layout import Model, Points, State
from steadyhook_gnc.safety.faults import FAULTS, Action, action_for
from steadyhook_gnc.tasks.descent import why_not_descend
from steadyhook_gnc.tasks.gate import Gate
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.recover import RideOut
from steadyhook_gnc.tasks.shapes import shape_of
from steadyhook_gnc.tasks.slack import pay_out
from steadyhook_gnc.tasks.take_up import TakeUp
from steadyhook_gnc.tasks.task import Moment
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate

NEAR = ["plant.kind=ordinary", "task.kind=land", "task.start_m=[1.85, 0, 0.25]", "duration_s=20", BRIEF]


def test_a_box_is_landed_and_stays_down_when_its_sensing_is_lost():
    fault = 'faults=[{kind="drop", source="payload", phase="landed", at_s=0.2}]'
    result = simulate("sea", 1, [*NEAR, fault])
    assert (result.outcome, result.strikes) == ("landed", 0)
    assert result.touchdown_mps < 0.15


def test_a_box_is_lifted_off_a_second_vessel():
    result = simulate(
        "ship-to-ship", 1, ["plant.kind=ordinary", "task.kind=lift_off", "deck.hs_m=1.5", "duration_s=30", BRIEF]
    )
    assert (result.outcome, result.strikes) == ("lifted", 0)


@pytest.mark.long
def test_a_container_is_lifted_off_without_a_snatch():
    result = simulate("supply-lift", 15, ["plant.kind=ordinary", "task.kind=lift_off", BRIEF])
    assert (result.outcome, result.strikes) == ("lifted", 0) and result.peak_tension_ratio < 1.5


def test_a_box_that_is_set_aside_climbs_gently_and_never_sinks():
    config = load_scenario("supply-lift")[1]
    helm, mpc, belief = Helm(config), Mpc(config), Belief.hanging(config, (18.5, 0, 1))
    task, points = RideOut(helm), []
    while belief.time_s < 4:
        helm.take_hold(belief, belief.hanging_m)
        course = course_of(task.steer(Moment(belief, Load(), np.zeros(3), True, np.zeros(0), True)))
        belief = belief.after(mpc.solve(belief, course).command, 1 / config.control.rate_hz)
        points.append(belief.points)
    heights_m, tensions = np.array(points)[:, Points.bottom][:, 2], np.array(points)[:, Points.tension]
    assert belief.bottom_velocity_mps[2] > 0.5 and np.diff(heights_m).min() > -1e-4 and tensions.max() < 1.3


def test_a_gate_counts_its_patience_from_the_order_if_it_is_told_of_one():
    def wants_patience(impatience):
        return "Too lively" * (impatience < 0.5)

    fresh, resumed = Gate(Config()), Gate(Config(), first_asked_s=0.0)
    assert (fresh.why_shut(20.0, wants_patience), resumed.why_shut(20.0, wants_patience)) == ("Too lively", "")
    assert fresh.why_shut(36.0, wants_patience) == ""


def test_nothing_is_landed_on_an_area_with_something_on_it():
    result = simulate("sea", 1, [*NEAR, "duration_s=9", "obstacles=[{min_m=[2.05, 0.2, 0], max_m=[2.12, 0.28, 0.05]}]"])
    assert result.outcome == "held_off"
    assert "something on the area" in result.reason


@pytest.mark.parametrize("state", [LoadState.GUIDED, LoadState.LANDED])
def test_no_fault_hoists_a_box_that_is_on_the_deck(state):
    actions = {action_for(code, GncState.AUTOMATIC, Load(state, Place.DECK), 10.0) for code in FAULTS}
    assert not actions & {Action.RECOVER, Action.HOIST}
    assert action_for("drive_stalled", GncState.HOLD, Load(state, Place.DECK), 0.0) is Action.SETTLE


def test_the_controller_never_feeds_a_containers_bounce():
    config, goal_m = load_scenario("supply-lift")[1], np.array((18.5, 0, 4))
    stages, left = np.ones((config.control.intervals + 1, 1)), {}
    course = Course(stages * goal_m, 0 * stages * goal_m, stages * (goal_m - 9), stages * (goal_m + 9))
    for hush in (None, *HUSHES):
        mpc, belief, speeds_mps = Mpc(config), Belief.hanging(config, goal_m), []
        belief.state[State.bend][1] = 0.05
        while belief.time_s < 5:
            command = np.zeros(3)
            if hush:
                mpc.prepare(belief, course, None, Gains(hush=hush))
                command = mpc.finish(belief, None)[0]
                mpc.plan()
            belief = belief.after(command, mpc.interval_s)
            speeds_mps.append(belief.bottom_velocity_mps[2])
        left[hush] = np.abs(speeds_mps[-len(speeds_mps) // 3 :]).max()
    assert max(left[hush] for hush in HUSHES) < 1.02 * left[None]


@pytest.mark.long
def test_a_fault_while_the_wire_tightens_does_not_snatch_at_the_container():
    fault = 'faults=[{kind="drop", source="payload", phase="hoist", at_s=3}]'
    bare = ["crane.hook_mass_kg=0", "crane.pennant_m=0"]  # With a block, a corner can touch again, fault or none.
    result = simulate("supply-lift", 2, [*bare, "task.kind=lift_off", "deck.hs_m=2", "duration_s=90", fault, BRIEF])
    assert result.strikes == 0 and 1 < result.peak_tension_ratio < 1.4  # The hoist hauls it clear flat out.


@pytest.mark.parametrize(
    ("load", "slack_lengths", "phase"),
    [
        (Load(LoadState.LANDED, Place.DECK), 0.05, "wait"),
        (Load(LoadState.LANDED, Place.DECK), 0.01, "hoist"),
        (Load(LoadState.HANGING, Place.LOW), 0, "hoist"),
    ],
)
def test_a_lift_off_is_put_off_when_the_lull_ends_only_if_the_wire_is_still_slack(load, slack_lengths, phase):
    config = load_scenario("supply-lift")[1]
    task = TakeUp(Helm(config))
    task.steer(over_a_deck(config, 50, 0, Load(LoadState.LANDED, Place.DECK)))
    assert task.phase == "hoist"
    task.steer(over_a_deck(config, 51, -1.3, load, slack_lengths))
    assert task.phase == phase


@pytest.mark.parametrize(("rising_mps", "takes_in"), [(0.6, True), (0.9, False), (3.0, False)])
def test_a_bare_hook_takes_in_wire_only_in_a_lull(rising_mps, takes_in):
    config = load_scenario("supply-lift", ["crane.hook_mass_kg=0", "crane.pennant_m=0"])[1]
    landed = Load(LoadState.LANDED, Place.DECK)
    moment = over_a_deck(config, 50, rising_mps, landed)
    speeds = Hook(config, moment.belief).speeds(TakeUp(Helm(config)).steer(moment))
    assert (speeds[2] < 0) == takes_in


@pytest.mark.parametrize("block", [False, True])
def test_a_bare_hook_waits_over_the_middle_of_a_standing_boxs_motion_and_a_block_goes_with_the_box(block):
    config = load_scenario("supply-lift", [] if block else ["crane.hook_mass_kg=0", "crane.pennant_m=0"])[1]
    moment = over_a_deck(config, 1, 0, Load(LoadState.LANDED, Place.DECK))
    target = moment.belief.target
    motion = target.motion._replace(center_m=np.add(target.position_m, (-0.5, 0.5, 0)))
    motion = motion._replace(velocities_mps=np.add(motion.velocities_mps, (0.3, -0.2, 0)))
    belief = replace(moment.belief, target=replace(target, motion=motion))
    x, y, _ = pay_out(Helm(config), moment._replace(belief=belief))[0].velocity_mps
    assert (x, y) == pytest.approx((0.3, -0.2), abs=0.01) if block else x < 0 < y


def test_a_box_that_hangs_lower_than_its_area_but_beside_it_is_a_pendulum():
    config = load_scenario("platform-lift")[1]
    estimator, belief = LoadEstimator(config), Belief.hanging(config, (-2, 18, 4))
    for now_s in np.arange(0, 1, 0.1).tolist():
        estimator.see(now_s, belief.bottom_m, 0.0)
        estimator.update(now_s, belief, None)
    assert estimator.on_wire and estimator.load == Load()


def test_a_wire_that_looks_slack_for_a_moment_is_no_landing_while_the_box_is_seen_above_the_deck():
    config = load_scenario("supply-lift")[1]
    estimator, belief, states = LoadEstimator(config), Belief.hanging(config, (18.5, 0, 0.5)), set()
    for now_s in np.arange(0, 2, 0.1).tolist():
        estimator.see(now_s, belief.bottom_m, slack_m=float(now_s > 1))
        estimator.update(now_s, belief, None)
        states.add(estimator.load.state)
    assert LoadState.LANDED not in states


@pytest.mark.parametrize("yaw_deg", [0, 90])
def test_a_long_boxs_corner_is_judged_by_its_tilt_against_the_deck(yaw_deg):
    config = load_scenario("knuckle-lift")[1]
    belief, stages = Belief.hanging(config, (22, 0, 0)), np.zeros((31, 3))
    belief.model[Model.yaw] = np.radians(yaw_deg)
    motion = Target.Motion(stages, stages, np.zeros(3), np.zeros(3), np.zeros(3), tilting_radps=np.array((0.02, 0)))
    belief = replace(belief, target=replace(belief.target, axis=np.array((0.05, 0, 0.9987)), motion=motion))
    half_m = config.payload.size_m[yaw_deg // 90] / 2
    assert (belief.corner_m, belief.corner_mps) == pytest.approx((0.05 * half_m, 0.02 * half_m))
    belief.state[State.load][0], belief.state[State.load_rates][0] = -0.05, -0.02  # It tilts with the deck.
    assert (belief.corner_m, belief.corner_mps) == pytest.approx((0, 0), abs=1e-9)


def test_a_box_is_no_pendulum_until_it_is_seen_off_the_deck():
    config = load_scenario("supply-lift")[1]
    estimator, found = LoadEstimator(config), []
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
    estimator, belief = LoadEstimator(config), Belief.hanging(config, (18.5, 0, height_m))
    for now_s in np.arange(0, 2, 0.1).tolist():
        estimator.see(now_s, belief.bottom_m, slack_m=float(now_s > 1))
        estimator.update(now_s, belief, None)
    assert estimator.load.state is state


@pytest.mark.parametrize(("rocking_radps", "opens"), [(0.0, True), (1.0, False)])
def test_a_box_that_rocks_under_its_hook_is_not_set_down_until_it_is_steady(rocking_radps, opens):
    config, above_m = Config(task={"kind": "land"}), (1.85, 0, 0.1)
    helm, belief, rocking = Helm(config), Belief.hanging(config, above_m), Belief.hanging(config, above_m)
    rocking.state[State.load_rates][0] = rocking_radps
    rocking.state[State.wire_rates][0] = -rocking_radps * config.payload.length_m / belief.tether_m  # About its bottom.
    helm.take_hold(belief, belief.hanging_m)
    plan = Mpc(config).track(belief, lambda times: np.tile(above_m, (len(times), 1)))
    helm.tracking.note(rocking, helm.over_target(belief, plan.bottoms_m), plan)
    reason = why_not_descend(helm, shape_of(helm).room_m, belief, plan, impatience=1.0)
    assert reason == "" if opens else "could meet the" in reason
