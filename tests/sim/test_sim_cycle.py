"""The working cycle in the simulator, the judge and the scripted operator, with a stand-in for the controller."""

import math
from collections import defaultdict

import numpy as np
import pytest

from steadyhook.arrays import from_vector, to_joints, to_vector, valid_header
from steadyhook.errors import InputError
from steadyhook.kinematics import hanging_joints
from steadyhook.lockstep import Lockstep
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook.msg.operator_pb2 import Request
from steadyhook.node import Envelope
from steadyhook.space.deck_map import HeightMap
from steadyhook_operator.script import ScriptedOperator
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario

FIRST, SECOND = (1.85, 0.0, 0.45), (1.82, -0.32, 0.45)
SEAT_M = 0.25


class StandIn:
    """Answers requests as the controller does, and eases the drives through waypoints. It needs a still deck."""

    name, period_s, subscribes = "gnc", 0.02, ("operator_command",)

    def __init__(self, config, start_m, fetch_error_m=0.0):
        self.config, self.fetch_error_m = config, fetch_error_m
        self.state = GncState(mode=GncState.HOLD, ready=True, load="hanging")
        self.request, self.lip_m, self.at_m = Request(), FIRST, start_m
        self.legs, self.ending = [], {}

    def step(self, now_s, inbox):
        if inbox and inbox[-1].message.request != self.request:
            self.request = inbox[-1].message.request
            self.obey(now_s, self.request)
        rates = np.zeros(3)
        self.legs = [leg for leg in self.legs if now_s < leg[0] + leg[1]]
        if self.legs:
            begin_s, took_s, travel = self.legs[0]
            rates = travel / took_s * (1 - math.cos(math.tau * (now_s - begin_s) / took_s))
        else:
            self.say(**self.ending)
        state = GncState()
        state.CopyFrom(self.state)
        state.header.CopyFrom(valid_header(now_s))
        setpoint = DriveSetpoint(header=valid_header(now_s), rate=to_joints(rates))
        return [Envelope("gnc_state", state), Envelope("drive_setpoint", setpoint)]

    def say(self, **fields):
        for name, value in fields.items():
            setattr(self.state, name, value)

    def obey(self, now_s, request):
        over_m, automatic, hold = (*self.lip_m[:2], 0.5), GncState.AUTOMATIC, {"mode": GncState.HOLD, "phase": ""}
        empty, self.ending = self.state.load == "released", {}
        if request.kind == Request.INSERT:
            self.go(now_s, automatic, "descend", over_m, (*over_m[:2], SEAT_M), phase="seated", load="guided")
        elif request.kind == Request.LIFT_CLEAR:
            self.go(now_s, GncState.LIFT_CLEAR, "", over_m, **hold, load="released" if empty else "hanging")
        elif request.kind == Request.GO_TO:
            self.go(now_s, automatic, "go_to", from_vector(request.goal_m), phase="arrived")
        elif request.kind == Request.FETCH:
            self.go(now_s, automatic, "fetch", (*over_m[:2], SEAT_M + self.fetch_error_m), phase="fetched")
        elif request.kind in (Request.RELEASE, Request.HOOK_ON):
            self.say(**hold, load="released" if request.kind == Request.RELEASE else "guided")
        elif request.kind == Request.CHOOSE_TARGET and self.state.load == "guided":
            self.say(refusal="The load is in the receptacle")
        elif request.kind == Request.CHOOSE_TARGET:
            self.lip_m = from_vector(request.goal_m)

    def go(self, now_s, mode, during, /, *waypoints_m, **ending):
        self.say(mode=mode, phase=during)
        self.legs, self.ending = [], ending
        for point_m in waypoints_m:
            before, after = (hanging_joints(self.config.crane, self.config.payload, m) for m in (self.at_m, point_m))
            took_s = 4.6 if math.dist(self.at_m[:2], point_m[:2]) > 0.01 else 1.2  # Two swings leave no swing.
            self.legs.append((now_s, took_s, after - before))
            now_s, self.at_m = now_s + took_s, point_m


def run(*settings, orders=(), start_m=(*FIRST[:2], 0.5), **stand_in):
    plain = ["deck.kind=still", "imperfect=false", "plant.kind=ideal", f"receptacle.others_m=[{list(SECOND)}]"]
    plain += [f"task.start_m={list(start_m)}", f"orders=[{', '.join(orders)}]"]
    scenario, config = load_scenario("working-cycle", [*plain, *settings])
    sim, log = SimNode(scenario, config, 0), defaultdict(list)
    nodes = [sim, ScriptedOperator(config, scenario.orders), StandIn(config, start_m, **stand_in)]
    Lockstep(nodes, [lambda envelope: log[envelope.topic].append(envelope.message)]).run_until(60, lambda: sim.finished)
    return sim.verdict, log


def map_height_m(deck_map, point_m):
    heights = HeightMap.from_message(deck_map)
    return heights.floor_m[heights.cells_under(np.subtract(point_m, 0.01), np.add(point_m, 0.01))].max()


def test_the_whole_cycle_with_an_elastic_wire_and_a_bending_boom():
    verdict, log = run("plant.wire_stiffness_npm=3000", "plant.boom_mode_hz=5")
    assert (verdict.outcome, verdict.strikes) == ("inserted", 0) and "whole cycle" in verdict.reason
    assert verdict.peak_tension_ratio < 1.5 and verdict.descended
    assert from_vector(log["truth"][-1].bottom_m) == pytest.approx((*SECOND[:2], SEAT_M), abs=0.01)

    empty = [truth for truth in log["truth"] if truth.HasField("hook_m")]
    assert len({tuple(from_vector(truth.bottom_m)) for truth in empty}) == 1
    assert min(truth.hook_m.y for truth in empty) < SECOND[1] + 0.03
    assert np.median([truth.tension_n for truth in empty]) == pytest.approx(0.05 * 9.81, rel=0.05)
    seen = min(log["payload_pose"], key=lambda pose: abs(pose.header.sample_s - empty[-500].header.sample_s))
    assert from_vector(seen.position_m) == pytest.approx(from_vector(empty[0].bottom_m), abs=0.02)

    for index, target_m, other_m in ((0, FIRST, SECOND), (-1, SECOND, FIRST)):
        assert from_vector(log["target_pose"][index].position_m) == pytest.approx(target_m, abs=0.03)
        assert [map_height_m(log["deck_map"][index], lip_m) for lip_m in (target_m, other_m)] == [0, 0.45]


RELEASE = '{kind="release", phase="seated", at_s=2.1}'


def test_a_cycle_that_skips_a_step_is_not_inserted():
    verdict, log = run("duration_s=6", orders=[RELEASE, '{kind="hook_on", phase="seated", at_s=2.5}'])
    assert verdict.outcome == "timed_out" and "before the empty hook was lifted" in verdict.reason
    assert any(truth.HasField("hook_m") for truth in log["truth"]) and not log["truth"][-1].HasField("hook_m")


def test_a_wire_that_does_not_reach_is_not_hooked_on():
    later = ['{kind="fetch", at_s=5}', '{kind="hook_on", phase="fetched", at_s=0.3}']
    verdict, log = run("duration_s=7", orders=[RELEASE, *later], fetch_error_m=0.06)
    assert verdict.outcome == "timed_out" and "the wire was 0.06 m short" in verdict.reason
    assert log["gnc_state"][-1].load == "guided" and log["truth"][-1].HasField("hook_m")


def test_a_load_in_the_air_cannot_be_released():
    verdict, log = run("duration_s=0.5", orders=['{kind="release"}'])
    assert "not in a tube" in verdict.reason and not log["truth"][-1].HasField("hook_m")


def test_a_refused_choice_leaves_the_target_as_it_was():
    _, log = run("duration_s=3", orders=[f'{{kind="choose_target", goal_m={list(SECOND)}, phase="seated"}}'])
    assert log["gnc_state"][-1].refusal and log["truth"][-1].target_m == to_vector(FIRST)


def test_the_empty_hook_strikes_a_receptacle_but_not_its_own_load():
    lower = '{kind="go_to", at_s=5, goal_m=[1.89, 0, -0.2]}'
    verdict, _ = run("duration_s=10", orders=[RELEASE, lower])
    assert verdict.outcome == "struck" and verdict.reason.startswith("the hook hit the receptacle")


def test_another_receptacle_is_solid():
    orders = [f'{{kind="go_to", goal_m=[{SECOND[0] + 0.08}, {SECOND[1]}, 0.4]}}']
    verdict, _ = run("duration_s=1.5", orders=orders, start_m=(SECOND[0] + 0.08, SECOND[1], 0.5))
    assert verdict.reason.startswith("the payload hit the rim of receptacle 2")


@pytest.mark.parametrize(
    ("setting", "error"),
    [
        ("receptacle.others_m=[]", "needs a second receptacle"),
        ("receptacle.others_m=[[3, 0, 0.45]]", r"others_m\[0\] is out of reach"),
        ("receptacle.others_m=[[1.85, 0.2, 0.45]]", "two cone diameters"),
        ("receptacle.others_m=[[1.7, 0.6, 0.5]]", "as high as"),
        ("other_vessel={}", "cannot be simulated with other_vessel"),
    ],
)
def test_an_impossible_layout_is_refused(setting, error):
    with pytest.raises(InputError, match=error):
        load_scenario("working-cycle", [setting])
