"""The limits, the shake and the judge's defaults, with the drives moved by hand."""

import math

import numpy as np
import pytest

from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.config.limits import Limits
from steadyhook.errors import InputError
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook_sim.deck import Deck
from steadyhook_sim.judge import Thresholds
from steadyhook_sim.judge.shake import Shake, deck_edge_hz
from steadyhook_sim.node import SimNode
from steadyhook_sim.plant import STEP_S
from steadyhook_sim.scenario import bundled_names, load_scenario

PLAIN = ["deck.kind=still", "imperfect=false", "plant.kind=ideal", "task.start_m=[1.5, 0, 0.7]"]


def run(*settings, rates=lambda now_s: (0, 0, 0), seconds=1.0, rating=None):
    """A `rating` is given to the judge alone, since a scenario that breaks it is refused."""
    scenario, config = load_scenario("paper", [*PLAIN, f"duration_s={seconds}", *settings])
    rated = {"limits": Limits(rated_load_kg=rating)} if rating else {}
    sim = SimNode(scenario, config.model_copy(update=rated), seed=0)
    for now_s in np.arange(0, seconds + 0.02, 0.01).tolist():
        setpoint = DriveSetpoint(header=valid_header(now_s), rate=to_joints(rates(now_s)))
        sim.step(now_s, [Envelope("drive_setpoint", setpoint)])
    return sim.verdict


def test_a_load_at_rest_pulls_its_weight_along_the_plumb_line():
    verdict = run()
    assert (verdict.peak_tension_ratio, verdict.least_tension_ratio) == pytest.approx((1, 1), abs=0.1)
    assert (verdict.off_lead_deg, verdict.side_lead_deg, verdict.shake) == pytest.approx((0, 0, 0), abs=0.01)
    assert verdict.outcome == "timed_out" and not verdict.HasField("exceeded_s")


@pytest.mark.parametrize(("sign", "key"), [(-1, "tension_ratio"), (1, "least_tension_ratio")])
def test_the_tension_follows_the_hoists_acceleration_and_passing_either_limit_is_exceeded(sign, key):
    def ramp(now_s):
        return 0, 0, sign * min(2.0 * max(now_s - 0.2, 0), 0.5)

    usual = run(rates=ramp, seconds=0.5)
    extreme = usual.peak_tension_ratio if sign < 0 else usual.least_tension_ratio
    assert extreme == pytest.approx(1 - sign * 2.0 / GRAVITY_MPS2, abs=0.03) and usual.outcome == "timed_out"
    strict = run(f"limits.{key}={1 - sign * 0.15}", rates=ramp, seconds=0.5)
    assert strict.outcome == "exceeded" and f"limits.{key} is" in strict.reason
    assert 0.2 < strict.exceeded_s < 0.35


def test_the_slack_wire_of_a_landed_load_is_no_excess():
    settings = ("task.kind=land", "task.start_m=[1.85, 0, 0.03]", "judge.after_s=0")
    verdict = run(*settings, rates=lambda now_s: (0, 0, 0.1 * (now_s < 1)), seconds=3)
    assert verdict.outcome == "landed" and verdict.least_tension_ratio > 0.5


@pytest.mark.parametrize(("direction_deg", "key", "other"), [(0, "side", "off"), (90, "off", "side")])
def test_lead_angles_are_in_and_across_the_booms_plane_wherever_it_points(direction_deg, key, other):
    wind = ("wind.mean_mps=12", f"wind.direction_deg={direction_deg}")
    verdict = run("task.start_m=[0, 1.5, 0.7]", *wind, "limits.off_lead_deg=2", "limits.side_lead_deg=2", seconds=2)
    assert getattr(verdict, f"{key}_lead_deg") > 2 > 10 * getattr(verdict, f"{other}_lead_deg")
    assert verdict.outcome == "exceeded" and f"limits.{key}_lead_deg" in verdict.reason
    assert f"limits.{other}" not in verdict.reason


@pytest.mark.parametrize(
    ("rating", "exceeded"),
    [
        (0.51, False),
        (0.49, True),
        ([[1, 0.8], [2, 0.3]], False),
        ([[1, 0.6], [2, 0.3]], True),
        ([[1.4, 9]], True),
    ],
)
def test_half_a_kilogram_at_one_and_a_half_metres_is_held_against_the_rating(rating, exceeded):
    verdict = run(seconds=0.1, rating=rating)
    assert (verdict.outcome == "exceeded") == ("limits.rated_load_kg" in verdict.reason) == exceeded


@pytest.mark.parametrize(
    "setting",
    ["rated_load_kg=[[2, 5], [1, 9]]", "rated_load_kg=[1, 2]", "rated_load_kg=0", "tension_ratio=1", "off_lead_deg=0"],
)
def test_a_senseless_limit_is_refused_by_name(setting):
    with pytest.raises(InputError, match=f"limits.{setting.partition('=')[0]}: "):
        load_scenario("paper", [f"limits.{setting}"])


def test_a_strike_overrides_an_excess():
    verdict = run("task.start_m=[1.5, 0, 0.02]", rates=lambda now_s: (0, 0, 0.1), rating=0.1)
    assert verdict.outcome == "struck" and verdict.exceeded_s == 0


def test_shake_is_the_worst_drives_rms_above_the_edge_and_nothing_of_the_sea():
    shake, times_s = Shake((0.1, 2.0), 0.25), np.arange(0, 200, STEP_S)
    with_the_sea = 0.8 * np.sin(math.tau * times_s / 9) * np.minimum(times_s / 20, 1)
    ringing = np.sin(math.tau * times_s)
    for index, rates in enumerate(zip(0.1 * with_the_sea + 0.01 * ringing, 0.1 * ringing, strict=True)):
        shake.observe(rates)
        assert index % 1000 or shake.share < 0.08
    assert shake.share == pytest.approx(0.1 / math.sqrt(2), rel=0.01)


def test_effort_is_the_rms_over_all_drives_in_their_rate_limits():
    shake = Shake((0.1, 2.0), 0.25)
    for rates in [(0.1, 0.0), (-0.1, 2.0)] * 50:
        shake.observe(rates)
    assert shake.effort == pytest.approx(math.sqrt(3 / 4))


def test_the_edge_of_the_decks_motion_follows_its_scale_or_its_period():
    def edge_hz(**deck):
        return deck_edge_hz(Deck(**deck), Config())

    assert (edge_hz(kind="sea"), edge_hz(kind="sea", scale=25.0)) == (0.25, 1.25)
    assert edge_hz(kind="sine", period_s=0.5) > 2 / 0.5
    assert edge_hz(kind="sine", period_s=20.0) == edge_hz() == pytest.approx(0.25 * math.sqrt(10))


def test_a_drive_that_is_shaken_shows_in_the_verdict():
    verdict = run(rates=lambda now_s: (0, 0, 0.1 * math.sin(math.tau * 3 * now_s)), seconds=4)
    through_the_lag = 1 / math.hypot(1, math.tau * 3 * Config().crane.hoist_lag_s)
    assert verdict.shake == pytest.approx(0.1 / 0.5 * through_the_lag / math.sqrt(2), rel=0.1)


@pytest.mark.parametrize(
    ("scenario", "settings", "allowed_mps"),
    [
        ("paper", [], 0.2),
        ("offshore", [], 0.5),
        ("offshore", ["receptacle.cone_diameter_m=0.6"], 0.4),
        ("supply-lift", [], 0.5),
        ("supply-lift", ["payload.size_m=[0.6, 0.8, 0.6]", "payload.sling_m=0.9"], 0.25),
    ],
)
def test_the_allowed_contact_follows_the_smallest_part_up_to_half_a_metre_a_second(scenario, settings, allowed_mps):
    config = load_scenario(scenario, settings)[1]
    assert Thresholds.of(config).gentle_mps == config.control.contact_speed_mps == pytest.approx(allowed_mps)
    assert config.control.descent_speed_mps < 0.5


@pytest.mark.parametrize("name", bundled_names())
def test_by_default_the_plant_is_ordinary_and_judging_goes_on_for_some_swings(name):
    scenario, config = load_scenario(name)
    swing_s = math.tau * math.sqrt(config.crane.tether_max_m / GRAVITY_MPS2)
    assert scenario.plant.kind == "ordinary"
    assert 3 * swing_s < scenario.longest_s - scenario.duration_s < 4 * swing_s


def test_by_default_a_snatch_soon_after_the_insertion_fails_the_run():
    def jerk(now_s):
        return 0, 0, -0.5 * (now_s > 3)

    seated = "task.start_m=[1.85, 0, 0.25]"
    assert not run(seated, seconds=3.2).finished and run(seated, "judge.after_s=0", seconds=3.2).outcome == "inserted"
    verdict = run(seated, "limits.tension_ratio=1.5", rates=jerk, seconds=3.2)
    assert verdict.outcome == "exceeded" and verdict.exceeded_s > 3


def test_a_motion_log_need_only_last_for_the_time_limit(tmp_path):
    (tmp_path / "short.csv").write_text(
        "t_s,roll_deg,pitch_deg,heave_down_m\n" + "".join(f"{t / 10},0,0,0\n" for t in range(41))
    )
    log = ("deck.kind=log", f"deck.file={tmp_path / 'short.csv'}")
    verdict = run(*log, "task.start_m=[1.85, 0, 0.25]", seconds=3)
    assert verdict.finished and verdict.outcome == "inserted"


def test_the_verdict_says_when_the_hulls_met():
    swaying = ("deck.kind=sine", "deck.direction_deg=0")
    assert 0 <= run(*swaying, "other_vessel.gap_share=0").hulls_met_s < 1
    assert not run(*swaying, "other_vessel.gap_share=0.1").HasField("hulls_met_s")


def test_what_a_person_does_after_the_verdict_is_still_judged():
    sim = SimNode(*load_scenario("paper", [*PLAIN, "duration_s=0.2", "task.start_m=[1.5, 0, 0.05]"]), seed=0)
    outcomes = []
    for now_s in np.arange(0, 1.5, 0.01).tolist():
        setpoint = DriveSetpoint(header=valid_header(now_s), rate=to_joints((0, 0, 0.1)))
        sent = sim.step(now_s, [Envelope("drive_setpoint", setpoint)])
        outcomes += [message.outcome for topic, message in sent if topic == "verdict" and message.finished]
    assert (outcomes[0], outcomes[-1], sim.verdict.strikes) == ("timed_out", "struck", 1)
