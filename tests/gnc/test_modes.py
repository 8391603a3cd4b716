import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadyhook.arrays import to_vector, valid_header
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook.msg.operator_pb2 import Jog, OperatorCommand, Request
from steadyhook.node import Envelope
from steadyhook_gnc.estimation.load import Load, LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.safety.faults import FAULTS, Action, Present, action_for
from steadyhook_gnc.safety.modes import ModeMachine, Orders, Situation
from steadyhook_gnc.safety.operator_link import OperatorLink

MOVING = (GncState.MANUAL, GncState.AUTOMATIC, GncState.JOINTS)
BEATS = itertools.count(1)
FREE, OVER, EMPTY = Load(), Load(place=Place.OVER), Load(LoadState.RELEASED)
CONE, TUBE = Load(LoadState.GUIDED, Place.CONE), Load(LoadState.GUIDED, Place.TUBE)
LOW, DOWN = Load(place=Place.LOW), Load(LoadState.LANDED, Place.DECK)


def ask(machine, *kinds, **situation):
    for kind in kinds:
        machine.update(Orders(request=Request(kind=kind)), Situation(**situation))
    return machine


orders = st.builds(
    Orders,
    stop=st.sampled_from([False] * 9 + [True]),
    enable=st.sampled_from([True] * 9 + [False]),
    request=st.none() | st.builds(Request, kind=st.integers(0, 16)),
)
situations = st.builds(
    Situation,
    faults=st.dictionaries(
        st.sampled_from(list(FAULTS)), st.builds(Present, st.just("cause"), st.floats(0, 3)), max_size=2
    ),
    load=st.sampled_from([FREE, OVER, CONE, TUBE, EMPTY, LOW, DOWN]),
    needs_target=st.booleans(),
    finished=st.booleans(),
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.tuples(orders, situations), max_size=30))
def test_whatever_happens_motion_starts_only_on_a_request_and_a_stop_latches(history):
    machine = ask(ModeMachine(), Request.ENABLE, Request.INSERT)
    for order, situation in history:
        before, kind = machine.mode, order.request.kind if order.request else None
        machine.update(order, situation)
        mode = machine.mode
        if order.stop or (before == GncState.EMERGENCY_STOP and kind != Request.RESET):
            assert mode == GncState.EMERGENCY_STOP
        elif before == GncState.EMERGENCY_STOP:
            assert mode == GncState.DISABLED
        elif not order.enable:
            assert mode == GncState.DISABLED or (machine.stopping and mode in (GncState.HOLD, GncState.LIFT_CLEAR))
        if before == GncState.DISABLED and kind not in (Request.ENABLE, Request.JOINTS):
            assert mode in (GncState.DISABLED, GncState.EMERGENCY_STOP)
        if mode in MOVING:
            assert mode == before or kind
            assert machine.action is Action.CARRY_ON
            assert not {"drives_lost", "joints_gone", "joints_lost", "operator_lost"} & set(situation.faults)
        assert mode != GncState.HOLD or situation.load != CONE
        assert (machine.job is not None) == (mode == GncState.AUTOMATIC)


@pytest.mark.parametrize(
    ("fault", "where", "mode"),
    [
        ("payload_lost", {}, GncState.HOLD),
        ("payload_lost", {"load": OVER}, GncState.LIFT_CLEAR),
        ("payload_lost", {"load": TUBE}, GncState.HOLD),
        ("target_lost", {}, GncState.AUTOMATIC),
        ("target_lost", {"needs_target": True, "load": OVER}, GncState.LIFT_CLEAR),
        ("operator_lost", {}, GncState.HOLD),
        ("boom_imu_lost", {"load": OVER}, GncState.AUTOMATIC),
        ("joints_gone", {}, GncState.DISABLED),
        ("drives_lost", {"load": OVER}, GncState.DISABLED),
    ],
)
def test_a_fault_during_a_job_has_its_action_and_passing_resumes_nothing(fault, where, mode):
    machine = ask(ModeMachine(), Request.ENABLE, Request.INSERT)
    machine.update(Orders(), Situation({fault: Present("cause")}, **where))
    assert machine.mode == mode
    machine.update(Orders(), Situation(finished=True))
    assert machine.mode == (GncState.HOLD if mode == GncState.LIFT_CLEAR else mode)


@pytest.mark.parametrize(
    ("fault", "load", "at_first", "in_the_end"),
    [
        ("imu_lost", FREE, Action.RETREAT, Action.RECOVER),
        ("imu_jump", CONE, Action.RETREAT, Action.RECOVER),
        ("payload_lost", FREE, Action.RETREAT, Action.HOIST),
        ("joints_lost", OVER, Action.RETREAT, Action.HOIST),
        ("drive_stalled", FREE, Action.RECOVER, Action.RECOVER),
        ("imu_lost", TUBE, Action.SETTLE, Action.SETTLE),
        ("joints_lost", TUBE, Action.STAND_STILL, Action.STAND_STILL),
        ("load_snagged", CONE, Action.STAND_STILL, Action.STAND_STILL),
        ("imu_lost", EMPTY, Action.CARRY_ON, Action.CARRY_ON),
        ("operator_lost", FREE, Action.CARRY_ON, Action.CARRY_ON),
    ],
)
def test_a_holding_crane_is_steered_on_its_model_only_for_a_moment(fault, load, at_first, in_the_end):
    assert [action_for(fault, GncState.HOLD, load, lasted_s) for lasted_s in (0.1, 60)] == [at_first, in_the_end]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_that_lasts_never_gets_a_milder_answer_and_none_moves_a_disabled_crane(fault):
    for mode, load in itertools.product(GncState.Mode.values(), (FREE, OVER, CONE, TUBE, EMPTY)):
        actions = [action_for(fault, mode, load, lasted_s) for lasted_s in (0, 0.5, 1, 5, 1e6)]
        assert actions == sorted(actions)
        assert mode not in (GncState.DISABLED, GncState.EMERGENCY_STOP) or not any(actions)


def test_a_refusal_says_why_and_set_up_needs_no_cameras():
    unseen = {"faults": {"payload_lost": Present("nothing is selected")}}
    machine = ask(ModeMachine(), Request.ENABLE, **unseen)
    assert (machine.mode, machine.refusal) == (GncState.DISABLED, "Payload lost: nothing is selected")
    assert (ask(machine, Request.JOINTS, **unseen).mode, machine.refusal) == (GncState.JOINTS, "")


def test_computers_that_disagree_block_enabling_but_stop_no_job():
    apart = {"faults": {"disagreement": Present("the station's clock is 200 ms ahead")}}
    for kind in (Request.ENABLE, Request.JOINTS):
        assert "200 ms ahead" in ask(ModeMachine(), kind, **apart).refusal
    assert ask(ask(ModeMachine(), Request.ENABLE), Request.INSERT, **apart).mode == GncState.AUTOMATIC


def test_a_payload_is_not_left_hanging_or_jogged_in_the_cone():
    machine = ask(ModeMachine(), Request.ENABLE, Request.INSERT)
    assert ask(machine, Request.MANUAL, load=CONE).mode == GncState.AUTOMATIC and "Lift clear" in machine.refusal
    assert ask(machine, Request.HOLD, load=CONE).mode == GncState.LIFT_CLEAR


def disabled(**situation):
    machine = ask(ModeMachine(clearing_s=3.0), Request.ENABLE, Request.INSERT)
    machine.update(Orders(enable=False), Situation(**situation))
    return machine


@pytest.mark.parametrize(
    ("situation", "mode"),
    [
        *(({"load": load}, GncState.DISABLED) for load in (FREE, TUBE, EMPTY)),
        *(({"load": load}, GncState.LIFT_CLEAR) for load in (OVER, CONE, LOW)),
        ({"load": TUBE, "leaving": True}, GncState.LIFT_CLEAR),
        ({"load": DOWN}, GncState.HOLD),
    ],
)
def test_a_disable_hoists_only_a_load_that_could_strike_and_ends_when_that_is_done(situation, mode):
    machine = disabled(**situation)
    assert (machine.mode, machine.stopping) == (mode, mode != GncState.DISABLED)
    machine.update(Orders(), Situation(**situation, finished=True))
    assert (machine.mode, machine.stopping, machine.cut_short) == (GncState.DISABLED, False, False)


def test_a_controlled_stop_draws_out_no_pipe_that_has_gone_on_into_the_tube():
    machine = disabled(load=CONE)
    machine.update(Orders(enable=False), Situation(load=TUBE))
    assert machine.mode == GncState.DISABLED


def test_a_controlled_stop_takes_no_job_runs_out_of_time_and_says_so():
    machine = ask(disabled(load=CONE), Request.INSERT, Request.HOLD, load=CONE, time_s=2.9)
    assert machine.stopping and "stopping" in machine.refusal
    machine.update(Orders(), Situation(load=CONE, time_s=3.0))
    assert machine.mode == GncState.DISABLED and machine.cut_short
    assert not ask(machine, Request.ENABLE).cut_short


def test_enable_calls_a_controlled_stop_off():
    machine = ask(disabled(load=CONE), Request.ENABLE, load=CONE)
    machine.update(Orders(), Situation(finished=True, time_s=9.0))
    assert (machine.mode, machine.stopping) == (GncState.HOLD, False)


def said(sample_s, **fields):
    fields = {"enable": True, "beat": next(BEATS), **fields}
    return [Envelope("operator_command", OperatorCommand(header=valid_header(sample_s), **fields))]


def test_a_request_is_acted_on_once_and_never_by_a_process_started_after_it():
    link, request = OperatorLink(), Request(kind=Request.ENABLE, issued_s=10.1)
    link.orders(10.0, [])
    assert [link.orders(t, said(t, request=request)).request for t in (10.1, 10.2)] == [request, None]
    assert OperatorLink().orders(10.2, said(10.2, request=request)).request is None
    assert link.orders(12.0, said(12.0, request=Request(kind=Request.INSERT, issued_s=11.0))).request is None


def test_a_jog_ends_by_itself_and_is_clipped():
    link, jog = OperatorLink(), Jog(issued_s=1.0, direction=to_vector((5, -0.5, 0)), spare=-3)
    link.orders(1.0, said(1.0, jog=jog))
    assert list(link.jog(1.1)) == [1, -0.5, 0, -1]
    link.orders(1.16, said(1.16, jog=jog))
    assert not link.jog(1.16).any()


def test_any_stop_counts_even_if_stale_brief_or_heard_only_by_the_guard():
    assert OperatorLink().orders(5.0, said(float("nan"), stop=True) + said(5.0)).stop
    assert OperatorLink().orders(5.0, [Envelope("drive_setpoint", DriveSetpoint(stopped=True))]).stop
