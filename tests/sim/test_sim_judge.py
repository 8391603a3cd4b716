"""Each strike and each outcome is really caused, by driving the simulated crane."""

import math
import re

import numpy as np
import pytest

from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook.node import Envelope
from steadyhook.safety_function import Surface, safety_parts
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario
from steadyhook_sim.shapes import segment_to_box_m

THROAT_M = 0.35


def run(start, *settings, rates=lambda plant: (0, 0, 0), seconds=4, gnc=None, gnc_until_s=math.inf):
    plain = ['deck.kind="still"', "imperfect=false", "plant.kind=ideal", "judge.after_s=0"]
    plain += [f"duration_s={seconds}", f"task.start_m={list(start)}"]
    node = SimNode(*load_scenario("paper", [*plain, *settings]), seed=0)
    step = 0
    while not node.finished:
        now = step * node.period_s
        inbox = [Envelope("drive_setpoint", DriveSetpoint(header=valid_header(now), rate=to_joints(rates(node.plant))))]
        if gnc is not None and now < gnc_until_s:
            inbox.append(Envelope("gnc_state", GncState(header=valid_header(now), **gnc)))
        node.step(now, inbox)
        step += 1
    return node.verdict


def lower(speed, to_m=THROAT_M - 0.1):
    return lambda plant: (0, 0, speed if plant.bottom_m[2] > to_m else 0)


def speed_in(verdict):
    return float(re.search(r"at ([\d.]+) m/s", verdict.reason)[1])


def box(low, high, velocity=(0, 0, 0)):
    return f"obstacles=[{{min_m={list(low)}, max_m={list(high)}, velocity_mps={list(velocity)}}}]"


def test_a_straight_descent_is_inserted_two_seconds_after_reaching_depth():
    verdict = run((1.85, 0, 0.6), rates=lower(0.2), seconds=10)
    assert (verdict.outcome, verdict.strikes) == ("inserted", 0)
    assert verdict.insertion_time_s == pytest.approx(0.3 / 0.2 + 0.05 + 2, abs=0.02)
    at_throat = min(safety_parts("funnel", Surface.of(Config()), (0, 0, -0.1), (0, 0, -0.2), (0, 0, 1)))
    assert verdict.min_barrier_m == pytest.approx(at_throat, abs=3e-4)
    assert not verdict.HasField("error_rms_m") and not verdict.HasField("error_max_m")


@pytest.mark.parametrize("bearing", np.arange(8) * 0.83)
def test_the_cone_guides_a_gentle_payload_into_the_tube(bearing):
    verdict = run((1.85 + 0.03 * math.cos(bearing), 0.03 * math.sin(bearing), 0.47), rates=lower(0.15), seconds=6)
    assert verdict.outcome == "inserted", verdict.reason


@pytest.mark.parametrize(("speed", "struck"), [(0.43, False), (0.47, True)])
def test_the_cone_is_struck_by_the_speed_along_its_normal(speed, struck):
    verdict = run((1.88, 0, 0.7), rates=lower(speed), seconds=1.5)
    assert bool(verdict.strikes) == struck
    if struck:
        assert "the payload hit the inside of the receptacle" in verdict.reason
        assert speed_in(verdict) == pytest.approx(speed * math.sin(math.atan(0.5)), abs=0.01)


def test_knocks_inside_the_tube_are_no_strike():
    verdict = run((1.85, 0, 0.2), 'deck.kind="sine"', "deck.amplitude_m=0.1", "deck.period_s=0.5")
    assert verdict.strikes == 0 and verdict.peak_contact_mps > 0.2


def test_the_dwell_starts_again_when_the_payload_rises():
    def bob(plant):
        return 0, 0, -0.1 if 1 < plant.time_s < 1.5 else 0.1 if 1.5 < plant.time_s < 2 else 0

    assert run((1.85, 0, 0.28), rates=bob, seconds=6).insertion_time_s == pytest.approx(3.85, abs=0.03)


@pytest.mark.parametrize("start", [(1.85, 0, THROAT_M - 0.045), (1.85, 0.2, 0.2)])
def test_too_shallow_or_beside_the_tube_is_not_inserted(start):
    verdict = run(start, seconds=2.5)
    assert verdict.outcome == "timed_out" and not verdict.HasField("insertion_time_s")


@pytest.mark.parametrize(
    ("start", "settings", "rates", "words", "speed"),
    [
        ((1.85, 0.075, 0.47), [], (0, 0, 0.02), "the payload hit the rim of the receptacle", 0.02),
        ((1.85, 0.058, 0.47), [], (0, 0, 0.02), "the payload hit the rim of the receptacle", None),
        ((1.85, 0.13, 0.2), [], (-0.02, 0, 0), "of the receptacle", None),
        ((1.5, 1.0, 0.1), [], (0, 0, 0.1), "the payload hit the deck at 1.05 s", 0.1),
        ((1.5, 1.0, 0.6), [box((1.4, 0.9, 0), (1.6, 1.1, 0.5))], (0, 0, 0.3), "the payload hit obstacles[0]", 0.3),
        ((1.5, 1.0, 0.3), [box((1, 0.9, 0), (1.2, 1.1, 0.9), (0.4, 0, 0))], (0, 0, 0), "obstacles[0] at 0.70 s", 0.4),
        ((1.5, 1.0, 0.3), [box((2, 0, 1.2), (2.005, 2, 1.3), (-3, 0, 0))], (0, 0, 0), "the tether hit obstacles[0]", 3),
        ((1.85, 0, 1.2), [box((0.9, 0.2, 0), (1.1, 0.3, 1.6))], (0.1, 0, 0), "the boom hit obstacles[0]", 0.11),
    ],
)
def test_strikes(start, settings, rates, words, speed):
    verdict = run(start, *settings, rates=lambda plant: rates, seconds=2.5)
    assert verdict.outcome == "struck" and words in verdict.reason
    assert speed is None or speed_in(verdict) == pytest.approx(speed, abs=0.011)


def test_the_outside_is_struck_however_gently():
    # The wind leans the payload, so that its bottom reaches the tube before its side reaches the narrow cone's rim.
    wind = ("wind.mean_mps=5", "wind.direction_deg=-90")
    verdict = run((1.85, 0.15, 0.1), *wind, "receptacle.cone_diameter_m=0.06", seconds=4.5)
    assert "the payload hit the outside of the receptacle" in verdict.reason
    assert speed_in(verdict) < 0.1


def test_the_tether_of_a_seated_payload_can_strike_the_receptacle():
    verdict = run((1.85, 0, 0.1), "payload.length_m=0.15", rates=lambda plant: (0.4, 0, 0.1), seconds=1.2)
    assert "the tether hit the receptacle" in verdict.reason


def test_separate_strikes_are_counted_and_a_long_touch_is_one():
    def twice(plant):
        return 0, 0, 0.05 * math.copysign(1, math.sin(math.pi * plant.time_s))

    verdict = run((1.5, 1.0, 0.03), rates=twice)
    assert verdict.strikes == 2 and "the first of 2 strikes" in verdict.reason


def test_a_strike_overrides_an_insertion():
    verdict = run((1.88, 0, 0.7), rates=lower(0.5), seconds=10)
    assert verdict.outcome == "struck" and verdict.header.sample_s < 5
    assert not verdict.HasField("insertion_time_s")


WAITING = {"holding_off": True, "reason": "the sea is beyond the drives"}


@pytest.mark.parametrize(
    ("start", "gnc", "until_s", "outcome"),
    [
        ((1.85, 0, 0.6), WAITING, 9, "held_off"),
        ((1.85, 0, 0.6), WAITING, 0.5, "timed_out"),
        ((1.85, 0, 0.6), WAITING | {"reason": ""}, 9, "timed_out"),
        ((1.85, 0, 0.6), WAITING | {"holding_off": False}, 9, "timed_out"),
        ((1.85, 0.075, 0.455), WAITING, 9, "timed_out"),
        ((1.85, 0, 0.33), WAITING, 9, "timed_out"),
    ],
)
def test_held_off_takes_a_live_controller_a_reason_and_being_clear(start, gnc, until_s, outcome):
    verdict = run(start, seconds=1, gnc=gnc, gnc_until_s=until_s)
    assert verdict.outcome == outcome
    assert outcome != "held_off" or verdict.reason == WAITING["reason"]


@pytest.mark.parametrize(
    ("height", "control", "outcome"), [(0.625, "mpc", "hovered"), (0.635, "mpc", "timed_out"), (0.9, "off", "hovered")]
)
def test_hover(height, control, outcome):
    verdict = run((1.88, 0.04, height), "task.kind=hover", f"control.kind={control}", seconds=1)
    assert verdict.outcome == outcome and "second half" in verdict.reason
    assert (verdict.error_rms_m, verdict.error_max_m) == pytest.approx((0.05, 0.05), abs=1e-4)


def test_a_track_is_scored_in_three_dimensions_from_40_s(tmp_path):
    file = tmp_path / "track.csv"
    file.write_text("t_s,x_m,y_m,z_m\n0,1.5,0,1\n40,1.5,1,0.7\n42,1.5,1.03,0.74\n")
    verdict = run((1.5, 1, 0.7), "task.kind=track", f"task.file={file}", seconds=42)
    assert verdict.outcome == "hovered" and "second half" not in verdict.reason
    assert (verdict.error_rms_m, verdict.error_max_m) == pytest.approx((0.05 / math.sqrt(3), 0.05), abs=2e-4)


def test_the_distance_from_a_segment_to_a_box_matches_dense_sampling():
    rng = np.random.default_rng(0)
    for _ in range(300):
        start, end, low = rng.uniform(-1, 1, (3, 3)).round(1)
        high = low + rng.uniform(0.01, 1, 3)
        points = np.linspace(start, end, 2000)
        sampled = np.linalg.norm(points - points.clip(low, high), axis=1).min()
        assert sampled - 1e-3 <= segment_to_box_m(start, end, low, high) <= sampled + 1e-7


def test_judging_goes_on_after_the_job_and_a_pipe_that_comes_out_is_not_inserted():
    stays = run((1.85, 0, 0.4), "judge.after_s=2", rates=lower(0.2), seconds=3)
    assert stays.outcome == "inserted" and stays.header.sample_s == pytest.approx(stays.insertion_time_s + 2)

    def down_and_up(plant):
        return lower(0.2)(plant) if plant.time_s < 3 else (0, 0, -0.2)

    leaves = run((1.85, 0, 0.4), "judge.after_s=2", rates=down_and_up, seconds=3)
    assert leaves.outcome == "timed_out" and "came out" in leaves.reason and not leaves.HasField("insertion_time_s")


def test_the_allowed_contact_speed_can_be_set_and_the_fastest_touch_is_reported():
    usual = run((1.88, 0, 0.47), rates=lower(0.1), seconds=1.5)
    assert usual.strikes == 0 and 0.03 < usual.peak_contact_mps < 0.1
    assert run((1.88, 0, 0.47), "judge.contact_speed_mps=0.03", rates=lower(0.1), seconds=1.5).strikes
