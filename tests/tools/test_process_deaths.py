"""Processes are killed during a descent, and the crane does what the manual says."""

import math
import os
import signal
from itertools import pairwise

import numpy as np
import pytest

from steadyhook.arrays import from_joints
from steadyhook.msg.control_pb2 import GncState
from steadyhook_gnc.guard import GuardNode
from steadyhook_tools.launcher import System

pytestmark = pytest.mark.realtime

LIMIT_S = 240
# A slow descent leaves time to kill a process in it, however loaded the machine is.
SETTINGS = ("task.start_m=[1.85,0.15,0.65]", "control.descent_speed_mps=0.05")


def is_descending_at_the_lip(state):
    """A descent may start so high that a fault needs no lifting clear."""
    descending = getattr(state, "phase", "") == "descend"
    return descending and state.estimate.bottom_m.z - state.estimate.target_m.z < 0.04


def kill_in_descent(victim, sensing="poses"):
    """When it was killed, and each topic's messages from just before then until it has been back for a second."""
    heard, settings = [], (*SETTINGS, f"sensing.kind={sensing}")
    with System("paper", settings=settings, observers=[heard.append]) as system:
        assert system.wait_until(lambda: is_descending_at_the_lip(system.latest("gnc_state")), LIMIT_S)
        os.kill(system.pid(victim), signal.SIGKILL)
        killed_s = system.now_s
        assert system.wait_until(lambda: system.health[victim].started_s > killed_s, LIMIT_S)
        end_s = max(system.now_s + 1, killed_s + 2)
        assert system.wait_until(lambda: system.now_s > end_s and system.restarts.get(victim) == 1, LIMIT_S)
    topics = {}
    for topic, message in heard:
        if message.header.sample_s > killed_s - 0.1:
            topics.setdefault(topic, []).append(message)
    return killed_s, topics


def assert_resumes_only_on_a_new_request(topics):
    issued = {command.request.issued_s for command in topics["operator_command"]}
    for before, after in pairwise(topics["gnc_state"]):
        if before.mode != after.mode and (before.mode == GncState.DISABLED or after.mode == GncState.AUTOMATIC):
            assert any(0 <= after.header.sample_s - issued_s <= 0.5 for issued_s in issued)


def test_without_gnc_the_guard_follows_its_last_plan_flies_its_abort_and_gnc_comes_back_disabled():
    killed_s, topics = kill_in_descent("gnc")
    last, first = next(
        pair for pair in pairwise(topics["gnc_state"]) if pair[1].header.sequence < pair[0].header.sequence
    )
    later = [state for state in topics["gnc_state"] if state.header.sample_s > first.header.sample_s]
    enabled_s = min((state.header.sample_s for state in later if state.mode != GncState.DISABLED), default=math.inf)
    silent_s = max(
        command.header.sample_s
        for command in topics["drive_command"]
        if command.header.sample_s < first.header.sample_s
    )
    setpoints = [each for each in topics["drive_setpoint"] if each.header.sample_s < enabled_s]
    boom_s, hoist_s = (
        max(each.header.sample_s for each in setpoints if np.abs(from_joints(each.rate)[drives]).max() > 1e-9)
        - silent_s
        for drives in (slice(2), slice(2, 3))
    )
    assert last.mode == GncState.AUTOMATIC and first.mode == GncState.DISABLED
    assert first.header.sample_s > killed_s + 0.2
    assert 0.4 < boom_s <= 0.9 + GuardNode.period_s and 0.4 < hoist_s <= 3.15 + GuardNode.period_s
    assert_resumes_only_on_a_new_request(topics)


@pytest.mark.parametrize(
    ("victim", "sensing", "alarm"),
    [
        pytest.param("operator", "poses", "operator_lost", marks=pytest.mark.long),
        ("perception_payload", "cameras", "payload_lost"),
        pytest.param("perception_mapping", "cameras", "target_lost", marks=pytest.mark.long),
    ],
)
def test_without_the_station_or_perception_it_lifts_clear_and_holds(victim, sensing, alarm):
    _, topics = kill_in_descent(victim, sensing)
    states = topics["gnc_state"]
    modes = [after.mode for before, after in pairwise(states) if after.mode != before.mode]
    assert modes[:2] == [GncState.LIFT_CLEAR, GncState.HOLD]
    assert alarm in {raised.code for state in states for raised in state.alarms}
    assert topics["truth"][-1].strikes == 0
    assert_resumes_only_on_a_new_request(topics)


@pytest.mark.long
def test_without_the_recorder_the_job_goes_on():
    _, topics = kill_in_descent("recorder")
    assert {state.mode for state in topics["gnc_state"]} == {GncState.AUTOMATIC}
