"""Faults that stay, stalled and frozen drives, and the scripted operator's orders."""

from itertools import pairwise

import pytest

from steadyhook.arrays import from_joints, to_joints, valid_header
from steadyhook.errors import InputError
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook.node import Envelope
from steadyhook.scripted.cues import Cue, CueClock
from steadyhook_sim.faults import with_faults
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate


def driven(*settings):
    """The last message of each topic after 1.5 s with every drive told to run. `align` starts at 0.2 s."""
    scenario, config = load_scenario("paper", ["imperfect=false", "plant.kind=ideal", *settings])
    node, last = with_faults(SimNode(scenario, config, 0), scenario), {}
    for step in range(301):
        header = valid_header(step * node.period_s)
        setpoint = DriveSetpoint(header=header, rate=to_joints((0.1, 0.1, 0.1)))
        state = GncState(header=header, phase="align" if step >= 40 else "")
        last |= node.step(header.sample_s, [Envelope("drive_setpoint", setpoint), Envelope("gnc_state", state)])
    return last, node.verdict


def test_one_imu_is_lost_for_good_and_the_verdict_says_when():
    last, verdict = driven('faults=[{kind="drop", source="imu_boom", phase="align", at_s=0.1}]')
    assert (last["imu_base"].header.sample_s, last["imu_boom"].header.sample_s) == pytest.approx((1.5, 0.295))
    assert verdict.upset_s == pytest.approx(0.3)


def test_a_cue_can_wait_for_the_load_to_come_down_to_a_height():
    clock, heights_m = CueClock(), (0.0, 0.5, 0.3, 0.1, 0.4, 0.05, -0.1)
    for time_s, height_m in enumerate(heights_m):
        state = GncState(header=valid_header(time_s), phase="descend" if time_s in (1, 2, 3) else "retreat")
        state.estimate.target_m.z, state.estimate.bottom_m.z, state.estimate.target_axis.z = 2, 2 + height_m, 1
        clock.observe(state)
    cues = [Cue(phase="descend", below_m=below_m, at_s=0.5) for below_m in (1, 0.2, 0.07, -0.05, -0.2)]
    assert [clock.begins_s(cue) for cue in cues] == [1.5, 3.5, 5.5, 6.5, float("inf")]


@pytest.mark.parametrize(
    ("setting", "rates"),
    [('faults=[{kind="stall", source="luff", at_s=0.5}]', (0.1, 0, 0.1)), ("frozen_from_s=0.5", (0, 0, 0))],
)
def test_a_stalled_or_frozen_drive_stands_still(setting, rates):
    last, verdict = driven(setting)
    assert from_joints(last["joints"].rate) == pytest.approx(rates, abs=1e-4)
    assert verdict.HasField("upset_s") == any(rates)


@pytest.mark.parametrize(
    ("setting", "error"),
    [
        ('faults=[{kind="stall", source="imu"}]', "stall goes with"),
        ('faults=[{kind="drop", source="hoist"}]', "stall goes with"),
        ('orders=[{kind="go_to"}]', r"orders\[0\]: goal_m is needed"),
        ('orders=[{kind="hold", direction=[1, 0, 0]}]', "direction applies"),
        ('orders=[{kind="manual", direction=[2, 0, 0]}]', "from -1 to 1"),
    ],
)
def test_a_senseless_fault_or_order_is_refused(setting, error):
    with pytest.raises(InputError, match=error):
        load_scenario("paper", [setting])


def test_orders_interrupt_the_job_and_the_script_goes_back_to_it():
    orders = '{kind="stop", at_s=1.5, for_s=0.3}, {kind="manual", at_s=3, direction=[0, 0, 1], for_s=1}'
    seen = []
    settings = ["deck.kind=still", "duration_s=4.6", f"orders=[{orders}]"]
    result = simulate("paper", 0, settings, observers=[seen.append])
    states = [message for topic, message in seen if topic == "gnc_state"]
    modes = [GncState.Mode.Name(b.mode) for a, b in pairwise(states) if a.mode != b.mode]
    assert modes[modes.index("EMERGENCY_STOP") :] == [
        *("EMERGENCY_STOP", "DISABLED", "HOLD", "AUTOMATIC", "MANUAL", "HOLD", "AUTOMATIC")
    ]
    heights = [state.estimate.bottom_m.z for state in states if state.mode == GncState.MANUAL]
    assert heights[-1] > heights[0] + 0.02
    assert result.upset_s == pytest.approx(1.5, abs=0.03) and not result.descended
