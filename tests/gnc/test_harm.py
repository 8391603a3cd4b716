"""Never worse than frozen drives. `benchmarks/harm.py` has the same over many seeds."""

import numpy as np
import pytest

from gnc.closed_loop import BRIEF, NEAR, ORDINARY, changes, run
from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook_gnc.estimation.balking import Balking
from steadyhook_gnc.estimation.drives import Drives


def heights_m(topics, after_s):
    return np.array([truth.bottom_m.z for truth in topics["truth"] if truth.header.sample_s >= after_s])


@pytest.mark.parametrize("source", ["imu_base", "payload", "joints"])
def test_a_sensor_lost_for_good_in_a_beam_sea_ends_with_the_payload_out_of_reach(source):
    fault = f'faults=[{{kind="drop",source="{source}",at_s=8}}]'
    sea = ("deck.wave_deg=90", "deck.hs_m=1.5", "task.kind=hover", "duration_s=20")
    result, topics = run("sea", NEAR, ORDINARY, fault, *sea)
    assert result.strikes == 0 and heights_m(topics, 11).min() > Config().receptacle.position_m[2] + 0.12
    assert not any(state.HasField("reference_m") for state in topics["gnc_state"] if state.header.sample_s > 9.6)


def test_the_luff_lifts_the_payload_out_of_the_cone_when_the_hoist_stalls():
    fault = 'faults=[{kind="stall",source="hoist",phase="descend",at_s=0.6}]'
    result, topics = run("sea", NEAR, "deck.hs_m=1", fault, "duration_s=14")
    over_lip_m = heights_m(topics, result.upset_s) - Config().receptacle.position_m[2]
    assert result.strikes == 0 and over_lip_m.min() < 0 and over_lip_m[-50:].min() > 0.12


@pytest.mark.parametrize(("drive", "upwards", "poll_s"), [(1, 1, 0.0), (2, -1, 0.0), (1, 1, 0.1)])
@pytest.mark.parametrize(("share", "balks"), [(0.0, True), (0.75, False), (1.0, False)])
def test_a_drive_balks_if_it_gains_nothing_but_not_if_it_is_only_weak(drive, upwards, share, balks, poll_s):
    config = Config(crane={"poll_period_s": poll_s})
    drives, rates = Drives(config), upwards * 0.8 * config.crane.rate_limits
    balking = Balking(config, drives, drive)
    for now_s in np.arange(0.01, 1, 0.01).tolist():
        drives.update(now_s, [DriveSetpoint(header=valid_header(now_s), rate=to_joints(rates))])
        if not poll_s or round(100 * now_s) % 10 == 0:
            balking.take(now_s, now_s * share * rates[drive], np.nan if poll_s else share * rates[drive])
    assert balking.direction(now_s) == upwards * balks and not balking.direction(now_s + 0.5)


@pytest.mark.parametrize("poll_s", [0.0, 0.1])
def test_the_hoist_stops_paying_out_against_a_luff_that_has_stalled(poll_s):
    deck = ("deck.direction_deg=0", "deck.amplitude_m=0.03", "deck.period_s=1.5", f"crane.poll_period_s={poll_s}")
    fault = 'faults=[{kind="stall",source="luff",at_s=9}]'
    _, topics = run("paper", NEAR, *deck, fault, "task.kind=hover", "duration_s=10")
    rows = [(each.header.sample_s, each.rates[0]) for each in topics["drive_command"] if each.rates]
    before, after = (
        [rates.hoist for time_s, rates in rows if start_s < time_s < start_s + 1.5 and rates.luff > 0.08]
        for start_s in (7.5, 9.1 + 2 * poll_s)
    )
    assert np.median(before) > 0.1 and len(after) > 3 and np.median(after) <= 0


def test_a_buoys_motion_far_beyond_the_drives_is_ridden_out(shared_data):
    deck = ("deck.kind=log", f"deck.file={shared_data / 'buoy/ooi_fdchp_20141218_10hz.csv'}", "deck.scale=25")
    result, topics = run("sea", *deck, "duration_s=16")
    # It throws the load off its wire whatever the drives do, so a limit is passed.
    assert result.strikes == 0 and any(state.recovering for state in topics["gnc_state"])


@pytest.mark.parametrize("order", ["hold", "disable"])
def test_hold_or_enable_with_the_pipe_part_way_into_the_tube_keeps_its_depth(order):
    orders = f'{{kind="{order}",phase="seat",at_s=0.05}},{{kind="enable",phase="seat",at_s=0.6}}'
    _, topics = run("paper", NEAR, "deck.kind=still", f"orders=[{orders}]", "duration_s=14")
    seat_s = next(state.header.sample_s for state in topics["gnc_state"] if state.phase == "seat")
    heights = heights_m(
        topics, seat_s + {"hold": 0.1, "disable": 0.55}[order]
    )  # A disable ramps the drives down first.
    assert topics["gnc_state"][-1].mode == GncState.HOLD and np.ptp(heights) < 0.02 and heights.min() > 0.27


def test_a_jog_held_down_on_a_poor_plant_stops_short_of_the_deck():
    jog = 'orders=[{kind="manual",at_s=6,direction=[0,0,-1]}]'
    deck = ("deck.amplitude_m=0.05", "deck.period_s=2.1", "deck.direction_deg=0")
    result, topics = run("paper", "task.start_m=[1.9,0.7,0.45]", "plant.kind=poor", jog, *deck, "duration_s=12")
    assert result.strikes == 0 and 0.05 < heights_m(topics, 6).min() < 0.2


def test_the_job_resumes_by_itself_after_a_large_wave():
    result, topics = run("sea", NEAR, "deck.hs_m=1", "deck.wave_deg=90", "deck.large_wave={at_s=7,height_m=5}", BRIEF)
    states = topics["gnc_state"]
    assert result.outcome == "inserted" and any(state.phase == "recover" and state.reason for state in states)
    assert changes(state.mode for state in states).count(GncState.AUTOMATIC) == 1


@pytest.mark.parametrize(("seed", "wave_deg"), [(1, 90), (2, 250), (3, 120)])
def test_a_sudden_wave_is_damped_and_not_fought_into_a_whirl(seed, wave_deg):
    wave = f"deck.large_wave={{at_s=7,height_m=6.5,period_s=8.5,wave_deg={wave_deg}}}"
    result, _ = run("sea", "deck.hs_m=1.5", wave, "task.kind=hover", "duration_s=14", seed=seed)
    assert not result.strikes and result.peak_tension_ratio < 2.5


def test_a_polled_positioner_inserts_in_a_sea_without_shaking():
    result, _ = run("sea", "deck.hs_m=1.5", "crane.poll_period_s=0.1", BRIEF, "duration_s=40")
    assert (result.outcome, result.strikes) == ("inserted", 0) and result.shake < 0.05
