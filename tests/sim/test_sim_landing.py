"""The box, its area and the judge's rules for them, with the drives moved by hand."""

import math

import numpy as np
import pytest

from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook.safety_function import Surface, safety_parts
from steadyhook_sim.node import SimNode
from steadyhook_sim.plant.wind import wind_on_box
from steadyhook_sim.scenario import load_scenario

OVER_THE_AREA = "task.start_m=[1.85, 0, 0.03]"


def run(settings, rates, seconds):
    scenario, config = load_scenario(
        "paper",
        [
            "deck.kind=still",
            "imperfect=false",
            "plant.kind=ideal",
            "judge.after_s=0",
            f"duration_s={seconds}",
            *settings,
        ],
    )
    sim = SimNode(scenario, config, seed=3)
    for now_s in np.arange(0, seconds + 0.1, 0.01).tolist():
        setpoint = DriveSetpoint(header=valid_header(now_s), rate=to_joints(rates(now_s)))
        sim.step(now_s, [Envelope("drive_setpoint", setpoint)])
        if sim.finished:
            break
    return sim.verdict


def lower(speed_mps):
    return lambda now_s: (0, 0, speed_mps * (now_s * speed_mps < 0.1))


def test_a_gentle_landing_counts_once_the_wire_has_been_slack_for_the_dwell():
    verdict = run(["task.kind=land", OVER_THE_AREA], lower(0.1), 4)
    assert (verdict.outcome, verdict.strikes) == ("landed", 0)
    assert verdict.touchdown_mps == pytest.approx(0.1, abs=0.01)
    assert verdict.job_time_s == pytest.approx(0.03 / 0.1 + 0.05 + 2, abs=0.1)


@pytest.mark.parametrize(
    ("start", "speed_mps", "words"),
    [(OVER_THE_AREA, 0.25, "the area of the deck"), ("task.start_m=[1.85, 0.2, 0.03]", 0.1, "outside the area")],
)
def test_a_hard_landing_and_one_with_a_corner_outside_are_strikes(start, speed_mps, words):
    verdict = run(["task.kind=land", start], lower(speed_mps), 1)
    assert verdict.outcome == "struck"
    assert words in verdict.reason


def test_a_box_is_landed_while_the_wire_still_carries_the_hook_block():
    verdict = run(["task.kind=land", OVER_THE_AREA, "crane.hook_mass_kg=0.05", "crane.pennant_m=0.15"], lower(0.1), 4)
    assert verdict.outcome == "landed", verdict.reason
    assert verdict.least_tension_ratio == pytest.approx(1, abs=0.3)


def test_a_box_that_is_picked_up_again_is_no_longer_landed():
    rates = lambda now_s: (0, 0, 0.1 if now_s < 0.6 else -0.1 * (now_s > 2.5))  # noqa: E731
    verdict = run(["task.kind=land", OVER_THE_AREA, "judge.after_s=1"], rates, 4)
    assert verdict.outcome == "timed_out"
    assert "picked up" in verdict.reason


def test_a_lift_off_counts_at_hover_height_and_a_second_touch_is_a_strike():
    elastic = ["task.kind=lift_off", "plant.kind=ordinary"]  # A rigid wire snatches at any speed.
    assert run(elastic, lambda now_s: (0, 0, -0.05 * (now_s < 6)), 9).outcome == "lifted"
    verdict = run(["task.kind=lift_off"], lambda now_s: (0, 0, -0.1 if now_s < 1.2 else 0.1), 2)
    assert verdict.outcome == "struck"
    assert "again after leaving it" in verdict.reason


def test_the_wind_meets_the_side_that_faces_it_and_turns_the_box_broadside_on():
    ahead, _ = wind_on_box((3.0, 2.0, 1.0), np.array((10.0, 0.0, 0.0)))
    abeam, _ = wind_on_box((3.0, 2.0, 1.0), np.array((0.0, 10.0, 0.0)))
    assert abeam[1] / ahead[0] == pytest.approx(3 / 2)
    assert wind_on_box((3.0, 2.0, 1.0), np.array((10.0, 1.0, 0.0)))[1] < 0


def test_the_safety_function_allows_only_a_gentle_touch_within_the_area():
    surface = Surface.of(load_scenario("supply-lift")[1])

    def h(x, z, sinking_mps):
        return min(safety_parts("funnel", surface, (x, 0, z), (0, 0, -sinking_mps), (0, 0, 1)))

    room_m = 3 - math.hypot(3, 2.4) / 2
    assert h(0, 0, 0.3) > 0 > h(0, 0, 0.5)
    assert h(0.8 * room_m, 0, 0.1) > 0 > h(room_m, 0, 0.1)
    assert h(2 * room_m, 1.0, 0.1) > 0


def test_a_box_survives_being_written_out_and_read_back():
    config = load_scenario("supply-lift")[1]
    assert Config(**config.model_dump(exclude_none=True)) == config
    assert config.payload.diameter_m == pytest.approx(math.hypot(3, 2.4))


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("task.kind=insert", "needs a pipe"),
        ("receptacle.area_m=[4.0, 6.0]", "cannot turn the box"),
        ("receptacle.area_m=[16.0, 6.0]", "overhang"),
        ("payload.size_m=[3.0, 2.4]", "payload.size_m"),
    ],
)
def test_a_job_that_does_not_fit_a_box_is_refused(setting, words):
    with pytest.raises(InputError, match=words):
        load_scenario("supply-lift", [setting])
