"""Each task alone, with the MPC on its own model and a still deck."""

from dataclasses import replace

import numpy as np
import pytest

from gnc.closed_loop import course_of
from machines import config_of
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import Hook, HookVelocity
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.estimation.load import Load, LoadEstimator, LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.layout import State
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.prior import still_deck
from steadyhook_gnc.tasks.descent import why_not_descend
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.hold import Hold, JogJoints, Settle
from steadyhook_gnc.tasks.lift import Lift
from steadyhook_gnc.tasks.recover import Recover, RideOut, WarmUp
from steadyhook_gnc.tasks.set_down import SetDown
from steadyhook_gnc.tasks.shapes import shape_of
from steadyhook_gnc.tasks.task import Moment

CONFIG = Config.model_validate({"workspace": {"free_above_m": 0.01}})
CYCLE_S = CONFIG.control.interval_s
LIP_M = np.array(CONFIG.receptacle.position_m)
DECK = np.tile(still_deck(), (CONFIG.control.intervals + 1, 1))


def over_lip(height_m):
    return np.add(LIP_M, (0, 0, height_m))


def fly(make_task, height_m, duration_s, jog=(0, 0, 0), target_seen=True):
    """From a height over the lip: the task, its phases, and the bottom's path from the lip."""
    helm, mpc, load = Helm(CONFIG), Mpc(CONFIG), LoadEstimator(CONFIG)
    belief, task, phases, path_m = Belief.hanging(CONFIG, over_lip(height_m)), make_task(helm), {}, []
    for _ in range(round(duration_s / CYCLE_S)):
        load.update(belief.time_s, belief, None)
        helm.take_hold(belief, belief.hanging_m)
        command = task.steer(Moment(belief, load.load, np.array(jog, float), target_seen, DECK, True))
        if isinstance(course := command, Guidance):
            helm.plan = mpc.solve(belief, course_of(course))
            helm.tracking.note(belief, course, helm.plan)
            command = helm.plan.command
        else:
            helm.let_go()
            command = Hook(CONFIG, belief).speeds(command) if isinstance(command, HookVelocity) else command
        belief, phases[task.phase] = belief.after(command, CYCLE_S), None
        path_m.append(belief.bottom_m - LIP_M)
    return task, list(phases), np.array(path_m)


def test_insert_goes_through_its_phases_to_the_seat():
    _, phases, path_m = fly(SetDown, 0.2, 7)
    assert phases == ["approach", "align", "descend", "seat", "seated"]
    assert path_m[-1] == pytest.approx((0, 0, -0.22), abs=0.012)


def test_insert_waits_above_a_target_that_it_has_not_seen():
    task, phases, path_m = fly(SetDown, 0.2, 4, target_seen=False)
    assert (
        phases == ["approach"]
        and task.holding_off
        and "see the receptacle" in task.reason
        and path_m[:, 2].min() > 0.14
    )


@pytest.mark.parametrize("height_m", [0.3, -0.14, -0.22])
def test_hold_starts_no_motion(height_m):
    assert np.abs(fly(Hold, height_m, 2)[2] - (0, 0, height_m)).max() < 0.002


def test_a_jog_downwards_over_the_receptacle_does_not_enter_it():
    assert 0.0 < fly(lambda helm: Hold(helm, jogs=True), 0.2, 3, jog=(0, 0, -1))[2][-1, 2] < 0.1


def test_settle_finishes_the_seating():
    assert fly(Settle, -0.14, 3)[2][-1, 2] == pytest.approx(-0.22, abs=0.012)


@pytest.mark.parametrize("height_m", [-0.22, -0.05, 0.05])
def test_lift_clear_goes_straight_up_to_hover_height(height_m):
    task, _, path_m = fly(Lift, height_m, 4)
    assert task.finished and path_m[-1, 2] == pytest.approx(0.15, abs=0.02)
    assert np.abs(path_m[:, :2]).max() < 0.005 and path_m[:, 2].min() > height_m - 0.002


def test_recover_hoists_above_the_receptacle_and_never_lowers():
    task, _, path_m = fly(lambda helm: Recover(helm, over_lip(0.05)), 0.05, 3)
    assert task.is_high and path_m[-1, 2] > 0.95 * CONFIG.task.hover_height_m
    assert (np.maximum.accumulate(path_m[:, 2]) - path_m[:, 2]).max() < 0.001  # The boom springs back a little.


@pytest.mark.parametrize(
    ("height_m", "swing_rad", "hoists"), [(0.06, 0.2, True), (0.06, 0.02, False), (0.6, 0.2, False)]
)
def test_the_warm_up_hoists_only_a_payload_that_could_swing_into_something(height_m, swing_rad, hoists):
    helm, belief = Helm(CONFIG), Belief.hanging(CONFIG, (1.5, 1.0, height_m))
    belief.state[State.swing] = (0, swing_rad, 0, 0, 0, swing_rad)
    helm.take_hold(belief, belief.hanging_m)
    task = WarmUp(helm, belief.hanging_m)
    task.steer(Moment(belief, Load(), np.zeros(3), True, DECK, False))
    assert (task.center_m[2] > belief.hanging_m[2] + 0.1) == hoists


@pytest.mark.parametrize("swing_rad", [(0.6, 0.0), (0.0, 0.6), (-0.4, 0.4)])
def test_riding_out_hauls_a_swinging_payload_in_until_it_hangs_out_of_reach(swing_rad):
    helm, mpc, belief = Helm(CONFIG), Mpc(CONFIG), Belief.hanging(CONFIG, over_lip(-0.2) + np.array((0, 0.4, 0)))
    belief.state[State.wire] = belief.state[State.load] = swing_rad
    task, hoisting_mps = RideOut(helm), []
    while belief.hanging_m[2] < helm.refuge_m(belief):
        helm.take_hold(belief, belief.hanging_m)
        plan = mpc.solve(belief, course_of(task.steer(Moment(belief, Load(), np.zeros(3), True, DECK, True))))
        hoisting_mps.append(plan.command[2])
        belief = belief.after(plan.command, CYCLE_S)
        assert belief.time_s < 1.5
    at_speed = hoisting_mps[round(0.45 / CYCLE_S) :]  # A step to full speed would snatch.
    assert max(hoisting_mps) < 0 and len(at_speed) > 5 and max(at_speed) < -0.85 * CONFIG.crane.hoist_rate_mps


@pytest.mark.parametrize(("bobbing_mps", "opens"), [(0.02, True), (0.2, False)])
def test_the_gate_stays_shut_while_the_payload_sinks_unevenly(bobbing_mps, opens):
    helm, belief = Helm(CONFIG), Belief.hanging(CONFIG, over_lip(0.08))
    helm.take_hold(belief, belief.hanging_m)
    guidance = helm.follow(belief, np.tile(belief.bottom_m, (len(DECK), 1)))
    plan, bobbing = Mpc(CONFIG).solve(belief, course_of(guidance)), Belief.hanging(CONFIG, over_lip(0.08))
    bobbing.state[State.joint_rates][2] = bobbing_mps
    for each in (bobbing, belief):
        helm.tracking.note(each, guidance, plan)
    reason = why_not_descend(helm, shape_of(helm).room_m, belief, plan, impatience=0.0)
    assert reason == "" if opens else "could meet the cone" in reason


def test_joint_jogging_moves_one_drive_at_a_tenth_of_its_speed():
    belief = replace(Belief.hanging(CONFIG, over_lip(0.3)), time_s=1.0)
    moment = Moment(belief, Load(LoadState.HANGING, Place.CLEAR), np.array((0.2, -1.0, 0.5)), True, DECK, True)
    assert JogJoints(Helm(CONFIG)).steer(moment) == pytest.approx((0, -0.1 * CONFIG.crane.rate_limits[1], 0))


@pytest.mark.parametrize(
    ("kind", "hand", "shares"),
    [
        ("knuckle", (0, 0, 0.5, -1), (0, 0, -1, 0)),
        ("knuckle", (0, 0, 1, 0), (0, 0, 0, 1)),
        ("tower", (0, 0, 0, 1), (0, 0, 0)),
    ],
)
def test_joint_jogging_moves_a_spare_drive_only_where_there_is_one(kind, hand, shares):
    config = config_of(kind)
    moment = Moment(Belief.hanging(config, over_lip(0.3)), Load(), np.array(hand, float), True, DECK, True)
    assert JogJoints(Helm(config)).steer(moment) == pytest.approx(0.1 * config.crane.rate_limits * shares)
