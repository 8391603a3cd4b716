"""What a stress test reads from a run: whether it came near contact, a false reason, and when to end it."""

import math

import numpy as np
import pytest

from steadyhook.arrays import to_vector, valid_header
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.simulation_pb2 import Truth, Verdict
from steadyhook.node import Envelope
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.stress import compare_with_frozen
from steadyhook_tools.stress.blame import blamed, false_reasons
from steadyhook_tools.stress.scales import swing_period_s
from steadyhook_tools.stress.watch import Watch

HOLD = {"mode": GncState.HOLD}
JOB = {"mode": GncState.AUTOMATIC, "holding_off": True}
SWING_S = swing_period_s(load_scenario("sea")[1])


def truth_at(time_s, config, height_m=0.3, aside_m=0.0, pull=1.0, yaw_rad=0.0, heave_m=0.0, lip_rise_m=0.0):
    lip_m = np.add(config.receptacle.position_m, (0, 0, lip_rise_m))
    bottom_m, up = lip_m + np.array((aside_m, 0, height_m)), np.array((0.0, 0.0, 1.0))
    points = {"bottom_m": bottom_m, "top_m": bottom_m + config.payload.length_m * up, "tip_m": bottom_m + 2 * up}
    points |= {"target_m": lip_m, "target_axis": up, "deck_position_m": heave_m * up, "deck_rpy_rad": yaw_rad * up}
    tension_n = pull * config.payload.mass_kg * GRAVITY_MPS2
    return Truth(header=valid_header(time_s), tension_n=tension_n, **{key: to_vector(at) for key, at in points.items()})


def settled_s(state, settings=(), verdict="", **truth):
    scenario, config = load_scenario("sea", settings)
    watch = Watch(scenario, config)
    watch(Envelope("verdict", Verdict(header=valid_header(0.0), outcome=verdict)))
    for time_s in np.arange(0, 40, 0.1).tolist():
        watch(Envelope("gnc_state", GncState(header=valid_header(time_s), **state)))
        watch(Envelope("truth", truth_at(time_s, config, **truth)))
        if watch.settled():
            return time_s
    return math.inf


@pytest.mark.parametrize(
    ("state", "setting", "end_s"),
    [
        (HOLD, "faults=[]", 3 * SWING_S),
        (JOB | {"phase": "approach"}, "faults=[]", 6 * SWING_S),
        (JOB | {"phase": "align"}, "faults=[]", math.inf),
        (HOLD, "faults=[{kind='drop', source='target', at_s=15, for_s=2}]", 17 + 3 * SWING_S),
        (HOLD, "orders=[{kind='stop', at_s=15}]", 15 + 3 * SWING_S),
        (HOLD, "orders=[{kind='stop', phase='descend'}]", 3 * SWING_S),
        (HOLD, "deck.build={at_s=10, over_s=10, factor=2}", 20 + 3 * SWING_S),
        (HOLD, "deck.large_wave={at_s=10, height_m=5, period_s=10}", 18 + 3 * SWING_S),
        (HOLD, "task.kind=hover", math.inf),
    ],
)
def test_a_run_ends_some_swings_after_the_last_upset_if_its_job_is_going_nowhere(state, setting, end_s):
    assert settled_s(state, [setting]) == pytest.approx(end_s, abs=0.25)


def test_a_run_goes_on_while_it_may_yet_strike():
    assert (
        settled_s(HOLD, height_m=0.02) == settled_s(HOLD, pull=1.5) == settled_s(HOLD, verdict="exceeded") == math.inf
    )
    assert settled_s(JOB | {"phase": "align"}, verdict="struck") == pytest.approx(SWING_S, abs=0.15)


def test_a_run_that_is_ended_early_has_the_judges_verdict():
    ending = compare_with_frozen("sea", 1, ["deck.hs_m=0.5", "orders=[{kind='disable', at_s=0.5}]"])
    assert ending.simulated_s == pytest.approx(0.5 + 3 * SWING_S, abs=1.5)
    assert (ending.outcome, ending.frozen, ending.near_contact) == ("timed_out", None, False)


@pytest.mark.parametrize(
    ("task", "truth", "near"),
    [
        ("insert", {"height_m": 0.04}, False),
        ("insert", {"height_m": 0.01}, True),
        ("insert", {"height_m": -0.1, "aside_m": 0.3}, False),
        ("land", {"height_m": 0.01, "aside_m": 0.3}, True),
        ("lift_off", {"height_m": 0.0, "pull": 0.0}, False),
        ("lift_off", {"height_m": 0.0, "pull": 0.8}, True),
    ],
)
def test_near_contact_is_over_the_target_and_lower_than_a_load_waits(task, truth, near):
    scenario, config = load_scenario("sea", [f"task.kind={task}"])
    watch = Watch(scenario, config)
    watch(Envelope("truth", truth_at(0.0, config, **truth)))
    assert watch.near_contact == near


@pytest.mark.parametrize(
    ("text", "forces"),
    [
        ("The wind is beyond the slew drive's speed", {"wind"}),
        ("The load is not moving as its model says: check the wind", {"wind"}),
        ("The sea is beyond the hoist's speed, and the hoist cannot follow", {"sea"}),
        ("Waiting for a lull: the deck moves at 0.30 m/s", {"sea"}),
        ("The load swings, and neither the wind nor the sea is the cause", set()),
        ("It swings more than the sea explains", set()),
        ("It swings in a way that the wind and the sea do not explain", set()),
        ("The payload is seated, and the winch is unwinding", set()),
    ],
)
def test_a_text_blames_what_it_names_and_does_not_rule_out(text, forces):
    assert blamed(text) == forces


@pytest.mark.parametrize(
    ("settings", "motion", "false"),
    [
        ((), lambda t: {}, ["wind", "sea"]),
        (("wind.mean_mps=0.1",), lambda t: {"yaw_rad": 0.05 * t}, ["wind", "sea"]),
        (("wind.mean_mps=2",), lambda t: {"heave_m": 0.03 * math.sin(3 * t)}, []),
        ((), lambda t: {"lip_rise_m": 0.03 * math.sin(3 * t)}, ["wind"]),
        (("wind.gust_mps=1",), lambda t: {"heave_m": 0.03 * math.sin(3 * t) * (t < math.pi)}, ["sea"]),
    ],
)
def test_a_reason_is_false_if_the_truth_had_no_such_wind_or_sea(settings, motion, false):
    scenario, config = load_scenario("sea", settings)
    watch = Watch(scenario, config)
    for time_s in np.arange(0, 20, 0.05).tolist():
        watch(Envelope("truth", truth_at(time_s, config, **motion(time_s))))
        if time_s > 18:
            state = GncState(header=valid_header(time_s), reason="The wind is gusting")
            state.alarms.add(text="The sea is beyond the hoist")
            watch(Envelope("gnc_state", state))
    found = false_reasons(scenario, config, watch.truths, watch.said)
    assert len(found) == len(false) and all(f"The {force} is" in text for force, text in zip(false, found, strict=True))
