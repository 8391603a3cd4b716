import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadyhook.arrays import from_joints, to_joints, valid_header
from steadyhook.config import Config
from steadyhook.msg.common_pb2 import Header
from steadyhook.msg.control_pb2 import DriveCommand
from steadyhook.msg.operator_pb2 import OperatorCommand, Request
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook_gnc.guard import GuardNode, Times
from steadyhook_sim.plant.drive import Drive
from steadyhook_sim.scenario import Hardware, load_scenario

CRANE = Config().crane
FULL = CRANE.rate_limits
TIMES = Times.of(Config())


class Rig:
    """The guard, in front of first-order drives that are slower than configured."""

    def __init__(self, config=None):
        self.guard, self.steps, self.reports = GuardNode(config or Config()), 0, True
        self.position, self.rate = np.array((0.0, 0.7, 1.0)), np.zeros(3)

    @property
    def now_s(self):
        return self.steps * 0.005

    def command(self, *rates, **fields):
        fields = {"header": valid_header(self.now_s), "enabled": True, "interval_s": 1 / 30, **fields}
        return Envelope("drive_command", DriveCommand(rates=[to_joints(row) for row in rates], **fields))

    def operator(self, **fields):
        return Envelope("operator_command", OperatorCommand(header=valid_header(self.now_s), **fields))

    def step(self, *inbox):
        joints = JointState(
            header=valid_header(self.now_s), position=to_joints(self.position), rate=to_joints(self.rate)
        )
        [(_, self.setpoint)] = self.guard.step(self.now_s, [*[Envelope("joints", joints)] * self.reports, *inbox])
        wanted = from_joints(self.setpoint.rate)
        self.rate += (wanted - self.rate) * 0.005 / (1.2 * CRANE.lags_s)
        self.position += 0.005 * self.rate
        self.steps += 1
        return wanted


def smooth(rates, ramp_s=TIMES.ramp_s):
    """No step is larger than the steepest of half a cosine from full speed."""
    return (np.abs(np.diff(rates, axis=0)) <= 1.01 * math.pi / 2 * FULL * 0.005 / ramp_s).all()


@pytest.mark.parametrize("wire_m", [-0.3, -0.05, 0.2])
def test_when_gnc_falls_silent_the_hoist_moves_the_wire_of_its_abort_smoothly_and_then_stands(wire_m):
    rig = Rig()
    rig.step(rig.operator(enable=True), rig.command(*[(0.1, 0, 0)] * 15, abort_m=wire_m))
    rates = np.array([rig.step(rig.operator(enable=True)) for _ in range(round(2 * TIMES.clearing_s / 0.005))])
    assert rig.position[2] - 1 == pytest.approx(wire_m, rel=0.02) and smooth(rates)
    assert not rates[: round(TIMES.patience_s / 0.005) - 2, 2].any() and not rates[len(rates) // 2 :].any()


@pytest.mark.parametrize("wire_m", [-1e6, math.inf, math.nan])
def test_no_abort_goes_on_for_longer_than_a_controlled_stop(wire_m):
    rig = Rig()
    rig.position[2] = 1.9
    rig.step(rig.operator(enable=True), rig.command((0, 0, 0), abort_m=wire_m))
    rates = np.array([rig.step() for _ in range(round(1.2 * TIMES.clearing_s / 0.005))])
    assert np.isfinite(rates).all() and np.allclose(
        rates[round((TIMES.clearing_s + TIMES.patience_s) / 0.005) + 2 :], 0
    )


@pytest.mark.parametrize("why", ["stopped", "never followed", "on time"])
def test_an_abort_is_flown_only_for_a_command_that_was_followed_and_then_left(why):
    rig, rates = Rig(), []
    rig.step(rig.operator(enable=why != "never followed"), rig.command((0, 0, 0), abort_m=-0.3))
    for _ in range(200):
        again = [rig.command((0, 0, 0), abort_m=-0.3)] * (why == "on time")
        rates.append(rig.step(rig.operator(enable=why != "never followed", stop=why == "stopped"), *again))
    assert not np.any(rates)


def test_a_disable_ramps_the_drives_down_even_if_gnc_takes_no_notice():
    rig = Rig()
    rig.step(rig.operator(enable=True), rig.command(FULL / 2))
    rates = np.array([rig.step(rig.operator(enable=False), rig.command(FULL / 2)) for _ in range(200)])
    assert smooth(rates) and rates[0].all() and not rates[round(TIMES.ramp_s / 0.005) + 1 :].any()
    assert "disabled" in rig.setpoint.refusal
    rig.step(rig.command(enabled=False))
    assert rig.step(rig.operator(enable=True), rig.command(FULL / 2)) == pytest.approx(FULL / 2)


@pytest.mark.parametrize("station_restarts", [False, True])
@pytest.mark.parametrize("scenario", ["paper", "offshore"])
def test_a_controlled_stop_that_never_ends_is_ended_by_the_guard(scenario, station_restarts):
    config = load_scenario(scenario)[1]
    rig, times, slewing = Rig(config), Times.of(config), (0.01, 0, 0)
    assert times.clearing_s == pytest.approx(3 * math.sqrt(config.scale))
    rig.step(rig.operator(enable=False))
    while rig.step(rig.operator(enable=station_restarts), rig.command(slewing, stopping=True)).any():
        assert rig.now_s < times.clearing_s + times.ramp_s + 0.02
    assert rig.now_s > times.clearing_s and "time for a controlled stop is up" in rig.setpoint.refusal


def test_an_emergency_stop_cuts_a_controlled_stop_or_a_ramp_off_at_once():
    for fields in ({"stopping": True}, {"enabled": False}):
        rig = Rig()
        rig.step(rig.command(FULL))
        assert rig.step(rig.operator(enable=False), rig.command(FULL, **fields)).all()
        assert not rig.step(rig.operator(stop=True)).any()
        rig.step(rig.operator(request=Request(kind=Request.RESET, issued_s=rig.now_s)), rig.command(enabled=False))
        assert not rig.step().any()


def test_a_halt_has_no_ramp_and_does_not_latch():
    rig = Rig()
    rig.step(rig.command(FULL))
    assert not rig.step(rig.command(enabled=False, halt=True)).any() and not rig.step(rig.command(enabled=False)).any()
    assert rig.step(rig.command(FULL / 2)) == pytest.approx(FULL / 2)


def test_is_silent_at_start_and_until_it_knows_the_joints():
    rig = Rig()
    rig.reports = False
    assert (
        not rig.step().any() and not rig.step(rig.command(FULL)).any() and rig.setpoint.refusal == "no joint readings"
    )
    rig.reports = True
    assert rig.step(rig.command(FULL / 2)) == pytest.approx(FULL / 2) and not rig.setpoint.refusal


@pytest.mark.parametrize(("rows", "followed_s"), [(1, 0.1), (9, 0.3), (100, TIMES.coast_s)])
def test_follows_the_last_plan_as_far_as_it_goes_within_a_bound_and_then_ramps_down(rows, followed_s):
    rig, plan = Rig(), [(0.5 + 0.004 * row) * FULL * (1, 0, 1) for row in range(rows)]
    rates = np.array([rig.step(rig.command(*plan)), *(rig.step() for _ in range(250))])
    last, still = round(followed_s / 0.005) - 1, round((followed_s + TIMES.ramp_s) / 0.005) + 2
    assert rates[last] == pytest.approx(plan[min(round(30 * followed_s), rows) - 1])
    assert smooth(rates) and rates[still - 5, 0] > 0 and not rates[still:].any()
    assert rates[:, 0] / FULL[0] == pytest.approx(rates[:, 2] / FULL[2])  # The drives slow in step.
    assert rig.setpoint.refusal == "no fresh command from GNC"


@pytest.mark.parametrize("pause_s", [0.25, 0.5, 0.7, 2.0])
def test_gnc_is_faded_back_in_after_a_pause(pause_s):
    rig = Rig()
    rates = [rig.step(rig.command(*[FULL / 4] * 15)), *(rig.step() for _ in range(round(pause_s / 0.005)))]
    rates += [rig.step(rig.command(-FULL / 4)) for _ in range(round(TIMES.ramp_s / 0.005) + 2)]
    assert smooth(rates) and rates[-1] == pytest.approx(-FULL / 4) and not rig.setpoint.refusal


def test_plans_that_keep_arriving_stale_are_never_followed():
    rig = Rig()
    rig.step(rig.command(FULL / 4))
    rates = np.array([rig.step(rig.command(*[FULL] * 15, header=valid_header(rig.now_s - 0.2))) for _ in range(150)])
    assert (rates <= FULL / 4).all() and not rates[-1].any()


@pytest.mark.parametrize(
    "fields",
    [
        {"header": Header(sample_s=0.0)},
        {"header": valid_header(-1.0)},
        {"header": valid_header(1.0)},
        {"header": valid_header(math.nan)},
        {"enabled": False},
        {"interval_s": 0.0},
        {"interval_s": math.nan},
    ],
)
def test_an_invalid_stale_future_or_malformed_command_moves_nothing(fields):
    rig = Rig()
    assert not rig.step(rig.command(FULL, **fields)).any()


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.lists(st.tuples(*[st.floats()] * 3), max_size=3), st.floats()), max_size=10))
def test_no_command_gets_a_non_finite_or_excessive_rate_through(commands):
    rig = Rig()
    for rates, interval_s in commands:
        assert (np.abs(rig.step(rig.command(*rates, interval_s=interval_s))) <= FULL).all()


@pytest.mark.parametrize("poll_s", [0.0, 0.1])
@pytest.mark.parametrize("side", [0, 1])
def test_drives_stop_at_their_travel_limits_and_can_come_back(side, poll_s):
    rig, towards, overshoots = Rig(Config(crane={"poll_period_s": poll_s})), 2 * side - 1, []
    for _ in range(1200):
        rig.step(rig.command(towards * FULL))
        overshoots.append(towards * (rig.position - CRANE.travel[side]))
    assert np.max(overshoots) < 1e-3 and np.min(overshoots[-1]) > -0.01 and "limit" in rig.setpoint.refusal
    assert rig.step(rig.command(-towards * FULL)) == pytest.approx(-towards * FULL)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("forms", [[], ["plant.ramp_form=setpoint", "plant.speed_loop=second_order"]])
@pytest.mark.parametrize("sheet", ["true", "false"])
def test_late_and_slow_drives_stop_short_of_their_travel_limits(seed, forms, sheet):
    scenario, config = load_scenario("paper", ["plant.kind=poor", f"plant.data_sheet={sheet}", *forms], seed)
    hardware, rig, towards = Hardware.draw(scenario.plant, CRANE, seed), Rig(config), (-1) ** seed
    end = CRANE.travel[towards > 0]
    start = end - towards * 1.5 * FULL
    drives = [Drive(start[i], -np.inf, np.inf, FULL[i], 1.2 * CRANE.lags_s[i], hardware, i) for i in range(3)]
    overshoots = []
    for _ in range(1000):
        rig.position, rig.rate = np.array([(drive.position, drive.rate) for drive in drives]).T
        overshoots.append(towards * (rig.position - end))
        for drive, rate in zip(drives, rig.step(rig.command(towards * FULL)), strict=True):
            drive.step(rate)
    assert np.max(overshoots) < 1e-3 and np.min(overshoots[-1]) > -0.02


def test_without_joints_it_keeps_to_the_travel_by_reckoning_and_then_stops():
    rig = Rig()
    rig.step()
    rig.reports = False
    rates = np.array([rig.step(rig.command((0.05, 0, -0.5))) for _ in range(800)])
    assert rates[600, 0] == 0.05 and not rates[-1].any() and rig.position[2] > CRANE.tether_min_m - 0.005


def test_a_polled_positioner_gets_the_mean_of_the_plan_at_its_polls_only():
    rig = Rig(Config(crane={"poll_period_s": 0.1}))
    rates = np.array(
        [rig.step(rig.command(*(np.full(3, 0.001 * rig.steps + 0.1 * k) for k in range(3)))) for _ in range(41)]
    )
    assert rates[[0, 19, 20, 39, 40], 0] == pytest.approx((0.1, 0.1, 0.12, 0.12, 0.14))
    assert rates[:, 2] == pytest.approx(0.001 * np.arange(41))


def test_a_stop_latches_until_a_later_reset_and_gnc_has_been_disabled():
    rig = Rig()
    rig.step(rig.command(FULL))
    assert not rig.step(rig.command(FULL), Envelope("operator_command", OperatorCommand(stop=True))).any()
    for fields in (
        {},
        {"request": Request(kind=Request.RESET, issued_s=0.0)},
        {"request": Request(kind=Request.RESET, issued_s=0.01), "stop": True},
    ):
        assert not rig.step(rig.command(FULL), rig.operator(enable=True, **fields)).any() and rig.setpoint.stopped
    reset = rig.operator(enable=True, request=Request(kind=Request.RESET, issued_s=rig.now_s))
    assert not rig.step(reset, rig.command(FULL)).any() and not rig.setpoint.stopped
    rig.step(rig.command(enabled=False))
    assert rig.step(rig.operator(enable=True), rig.command(FULL)).all()
