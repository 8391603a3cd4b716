"""GNC against the MuJoCo plant and its judge. `benchmarks/` has the same over many seeds."""

from dataclasses import replace

import numpy as np
import pytest

from gnc.closed_loop import BRIEF, IDEAL, NEAR, changes, run
from steadyhook.arrays import from_vector
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Request
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.control.soft_qp import SoftQp
from steadyhook_gnc.node import GncNode
from steadyhook_operator.script import ScriptedOperator
from steadyhook_sim.reckless import RecklessOperator
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate


class Interrupting(ScriptedOperator):
    """Follows the script until a phase has lasted a while, and then makes one request of its own."""

    def __init__(self, phase, after_s, **request):
        super().__init__(Config())
        self.phase, self.after_s, self.request, self.due_s = phase, after_s, request, np.inf

    def step(self, now_s, inbox):
        if any(state.phase == self.phase for _, state in inbox):
            self.due_s = min(self.due_s, now_s + self.after_s)
        outputs = super().step(now_s, inbox)
        if now_s >= self.due_s:
            outputs[-1].message.request.CopyFrom(Request(issued_s=self.due_s, **self.request))
        return outputs


class Jittery:
    """GNC on a busy computer: each cycle starts up to half a period late."""

    name, subscribes, period_s = "gnc", GncNode.subscribes, 1 / 600

    def __init__(self, config, *parts):
        self.node, self.waiting, self.rng = GncNode(config, *parts), [], np.random.default_rng(0)
        self.cycles, self.due_s = 0, 0.0

    def step(self, now_s, inbox):
        self.waiting += inbox
        if now_s < self.due_s:
            return []
        self.cycles += 1
        self.due_s = (self.cycles + self.rng.uniform(0, 0.5)) * self.node.period_s
        inbox, self.waiting = self.waiting, []
        return self.node.step(now_s, inbox)


def test_the_job_is_done_though_cycles_come_late_and_early(monkeypatch):
    monkeypatch.setattr("steadyhook_gnc.node.GncNode", Jittery)
    result, topics = run("paper", "duration_s=25", BRIEF)
    assert np.diff([command.header.sample_s for command in topics["drive_command"]]).min() < 0.02
    assert result.outcome == "inserted"


def test_paper_is_inserted_through_each_phase_and_the_same_seed_repeats():
    result, topics = run("paper", BRIEF)
    assert result.outcome == "inserted" and result.min_barrier_m > 0
    phases = changes(state.phase for state in topics["gnc_state"])
    assert phases == ["", "warm_up", "approach", "align", "descend", "seat", "seated"]
    again = run("paper", BRIEF)[0]
    assert replace(again, cycle_ms=result.cycle_ms, real_time_factor=result.real_time_factor) == result


def test_hovers_within_12_mm_and_the_forecast_is_what_does_it():
    errors = [
        run("paper", NEAR, "task.kind=hover", "duration_s=18", f"control.forecast={forecast}")[0].error_rms_m
        for forecast in ("true", "false")
    ]
    assert errors[0] < 0.012 and errors[1] > 4 * errors[0]


def test_tracks_a_circle_from_a_file(tmp_path):
    times = np.arange(0, 20, 0.05)
    rows = np.column_stack(
        (times, 1.5 + 0.3 * np.sin(times * np.pi / 4), 0.75 + 0.3 * np.cos(times * np.pi / 4), 0.7 + 0 * times)
    )
    np.savetxt(tmp_path / "circle.csv", rows, delimiter=",", header="t_s,x_m,y_m,z_m", comments="")
    result, _ = run("paper", "task.kind=track", f"task.file={tmp_path / 'circle.csv'}", "duration_s=16")
    assert result.outcome == "hovered" and result.error_rms_m < 0.02


def test_inserts_on_a_real_ships_motion(shared_data):
    log = shared_data / "ship/NBP1406_seap-2014-08-01.txt"
    result, _ = run(
        "paper", "deck.kind=log", f"deck.file={log}", "deck.scale=25", "deck.bow_deg=90", "duration_s=90", BRIEF
    )
    assert result.outcome == "inserted"


def test_holds_off_and_says_why_in_a_sea_beyond_the_drives():
    result, topics = run("paper", NEAR, "deck.amplitude_m=0.15", "deck.direction_deg=0", "duration_s=24")
    assert result.outcome == "held_off" and "beyond the" in result.reason
    _, earlier, later = np.array_split([abs(truth.bottom_m.x - 1.85) for truth in topics["truth"]], 3)
    assert later.max() < 1.2 * earlier.max()


@pytest.mark.long
def test_at_the_papers_error_bounds_only_the_robust_constraint_is_safe():
    robust, topics = run("paper-bounds", NEAR, "duration_s=16", seed=3)
    spare_m = [state.barrier_m - state.margin_m for state in topics["gnc_state"][-90:]]
    assert robust.outcome == "held_off" and robust.min_barrier_m > 0 and 0 < np.mean(spare_m) < 0.03
    nominal = (run("paper-bounds", NEAR, "duration_s=12", "control.barrier=nominal", seed=seed)[0] for seed in range(6))
    assert any(result.min_barrier_m < 0 for result in nominal)


@pytest.mark.parametrize(
    ("kind", "source", "cause"),
    [
        ("jump", "payload", "Payload lost: it has jumped"),
        ("drop", "target", "Target lost: no fresh data"),
        ("freeze", "imu", "Base IMU lost: its readings are frozen"),
        ("jump", "imu", "Base IMU jumped"),
        ("nan", "joints", "Joint readings lost: it holds numbers that are not finite"),
        ("freeze", "joints", "Joint readings lost: the slew encoder's readings are frozen"),
        ("delay", "operator", "Station lost: it arrives more than"),
    ],
)
def test_a_fault_in_the_descent_lifts_clear_names_its_cause_and_the_job_then_finishes(kind, source, cause):
    result, topics = run(
        "paper", NEAR, BRIEF, f'faults=[{{kind="{kind}",source="{source}",phase="descend",at_s=0.3,for_s=1.5}}]'
    )
    states = topics["gnc_state"]
    assert result.outcome == "inserted" and any(alarm.text.startswith(cause) for s in states for alarm in s.alarms)
    assert changes(s.mode for s in states)[-4:] == [
        GncState.AUTOMATIC,
        GncState.LIFT_CLEAR,
        GncState.HOLD,
        GncState.AUTOMATIC,
    ]


def test_solves_that_fail_for_a_while_are_ridden_out(monkeypatch):
    solve, calls = SoftQp.solve, iter(range(10**6))
    monkeypatch.setattr(SoftQp, "solve", lambda *given: None if next(calls) in range(40, 52) else solve(*given))
    result, topics = run("paper", NEAR, BRIEF)
    assert result.outcome == "inserted" and topics["gnc_state"][-1].solver_failures >= 12
    assert any(alarm.code == "solver_failed" for state in topics["gnc_state"] for alarm in state.alarms)


def test_a_seated_payload_can_be_lifted_out_again():
    operator = Interrupting("seated", 0.5, kind=Request.LIFT_CLEAR)
    result, topics = run("paper", NEAR, "duration_s=20", "judge.after_s=6", operator=operator)
    assert result.strikes == 0 and topics["gnc_state"][-1].mode == GncState.HOLD
    x, y, z = from_vector(topics["truth"][-1].bottom_m)
    assert (x, y) == pytest.approx((1.85, 0), abs=0.05) and 0.58 < z < 0.95
    assert not any(state.alarms for state in topics["gnc_state"][30:])


@pytest.mark.parametrize(("goal", "refused"), [((1.6, 0.4, 0.5), False), ((5.0, 0.0, 0.5), True)])
def test_goes_to_a_point_or_says_that_it_cannot(goal, refused):
    operator = Interrupting("warm_up", 1.0, kind=Request.GO_TO, goal_m=dict(zip("xyz", goal, strict=True)))
    _, topics = run("paper", NEAR, f"duration_s={3 if refused else 9}", operator=operator)
    assert ("out of reach" in topics["gnc_state"][-1].refusal) == refused
    assert refused or from_vector(topics["truth"][-1].bottom_m) == pytest.approx(goal, abs=0.02)


@pytest.mark.parametrize("seed", [0, 1])
def test_an_operator_steering_flat_out_at_things_gets_near_them_and_hits_none(seed):
    settings = ("duration_s=20", "task.start_m=[1.5,0.1,0.8]")
    operator = RecklessOperator(*load_scenario("obstacles", settings, seed), seed)
    result, topics = run("obstacles", *settings, seed=seed, operator=operator)
    assert result.strikes == 0 and topics["gnc_state"][-1].mode == GncState.MANUAL
    assert result.min_barrier_m < 0.1 or min(truth.bottom_m.z for truth in topics["truth"]) < 0.2


@pytest.mark.long
def test_inserts_into_a_receptacle_on_another_vessel_and_needs_to_forecast_it():
    assert run("ship-to-ship", BRIEF)[0].outcome == "inserted"
    hover = (NEAR, "task.kind=hover", "duration_s=24")
    errors = [run("ship-to-ship", *hover, f"receptacle.moves={moves}")[0].error_rms_m for moves in ("true", "false")]
    assert errors[0] < 0.02 and errors[1] > 1.5 * errors[0]


def test_a_descent_into_a_moving_receptacle_is_not_given_up_for_touching_the_cone():
    result = simulate("ship-to-ship", 111, ["duration_s=35", BRIEF])
    assert result.outcome == "inserted"


@pytest.mark.parametrize("kind", ["drop", "jump"])
@pytest.mark.long
def test_losing_a_moving_receptacle_in_the_descent_lifts_above_its_reach(kind):
    result, topics = run(
        "ship-to-ship",
        "deck.wave_deg=150",
        BRIEF,
        f'faults=[{{kind="{kind}",source="target",phase="descend",at_s=0.2,for_s=4}}]',
    )
    assert result.outcome == "inserted" and GncState.LIFT_CLEAR in changes(s.mode for s in topics["gnc_state"])


@pytest.mark.long
def test_a_full_size_crane_inserts():
    assert simulate("offshore", 1, ["task.start_m=[18.5,1.5,6.5]", BRIEF]).outcome == "inserted"


def test_the_pd_baseline_inserts_in_a_slight_sea_and_holds_off_in_a_real_one():
    assert run("sea", NEAR, "control.kind=pd", "deck.hs_m=0.2", IDEAL, BRIEF)[0].outcome == "inserted"
    assert run("sea", NEAR, IDEAL, "control.kind=pd", "deck.wave_deg=90", "duration_s=14")[0].outcome == "held_off"


def test_only_a_change_of_orders_makes_a_command_wait_for_a_preparation(monkeypatch):
    events, prepare, finish = [], Mpc.prepare, Mpc.finish
    monkeypatch.setattr(Mpc, "prepare", lambda *given: events.append("p") or prepare(*given))
    monkeypatch.setattr(Mpc, "finish", lambda *given: events.append("f") or finish(*given))
    simulate(
        "paper",
        1,
        [NEAR, BRIEF, "duration_s=7"],
        observers=[lambda e: e.topic == "gnc_state" and events.append(" ")],
    )
    cycles = "".join(events).split()
    assert changes(cycles) == ["pfp", "fp"] and cycles.count("pfp") == 1  # When the MPC takes over.


def test_a_seated_pipe_that_the_deck_shakes_hard_is_left_seated():
    result, topics = run("paper", NEAR, "deck.build={factor=2,at_s=14,over_s=1}", "judge.after_s=7", seed=0)
    seated = [state for state in topics["gnc_state"] if state.phase == "seated"]
    assert seated[0].header.sample_s < 14 and seated[-1].header.sample_s > 17
    assert result.outcome == "inserted" and max(state.estimate.swing_rad for state in seated) < 0.15
    assert max(abs(state.estimate.target_m.z - state.estimate.bottom_m.z - 0.22) for state in seated[15:]) < 0.02


def test_rides_out_a_resonant_roll_high_above_the_receptacle():
    sea = ("deck.hs_m=7", "deck.tp_s=12", "deck.wave_deg=90", "duration_s=24")
    (result, topics), (frozen, _) = run("sea", *sea), run("sea", *sea, "control.kind=off")
    assert result.strikes == 0 and result.min_barrier_m > 0.05 and result.peak_tension_ratio < frozen.peak_tension_ratio
    assert any("has swung by" in state.reason for state in topics["gnc_state"])
