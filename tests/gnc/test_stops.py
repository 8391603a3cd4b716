"""A disable near contact, and a pause of GNC, in closed loop at sea."""

import numpy as np
import pytest

from gnc.closed_loop import NEAR, changes, run
from steadyhook.arrays import from_joints
from steadyhook.msg.control_pb2 import GncState

BOX = ("task.kind=land", "task.start_m=[1.85,0,0.25]")


def after(messages, time_s):
    return [message for message in messages if message.header.sample_s > time_s]


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("job", "phase", "at_s", "least_m"),
    [((NEAR,), "descend", 0.9, 0.56), (BOX, "descend", 0.3, 0.12), (BOX, "pay_out", 0.05, None)],
)
def test_a_disable_near_contact_makes_the_load_safe_and_then_stops(job, phase, at_s, least_m, seed):
    order = f'orders=[{{kind="disable",phase="{phase}",at_s={at_s}}}]'
    result, topics = run("sea", *job, "deck.hs_m=1.5", order, "duration_s=16", seed=seed)
    states, bottom_m = after(topics["gnc_state"], result.upset_s), topics["truth"][-1].bottom_m
    assert changes(state.mode for state in states)[-2:] == [GncState.STOPPING, GncState.DISABLED]
    assert result.strikes == 0 and not states[-1].reason and not from_joints(topics["drive_setpoint"][-1].rate).any()
    assert states[-1].load == "landed" if least_m is None else bottom_m.z > least_m


@pytest.mark.parametrize("seed", [1, 2])
def test_the_drives_go_on_with_the_plan_through_a_pause_of_gnc(seed):
    settings = (NEAR, "task.kind=hover", "duration_s=9.5")
    pause = 'faults=[{kind="pause",source="gnc",at_s=9,for_s=0.4}]'
    unbroken, paused = (
        np.array([from_joints(each.rate) for each in after(topics["drive_setpoint"], 9.15)[:40]])
        for _, topics in (run("sea", *settings, *faults, seed=seed) for faults in ((), (pause,)))
    )
    assert 0 < np.linalg.norm(paused - unbroken) < 0.6 * np.linalg.norm(unbroken)


@pytest.mark.parametrize(("seed", "below_m"), [(1, 0.002), (2, 0.008), (3, 0.016)])
def test_a_box_is_not_left_at_the_decks_height_when_gnc_dies_as_it_lands(seed, below_m):
    death = f'faults=[{{kind="pause",source="gnc",phase="descend",below_m={below_m}}}]'
    result, topics = run("ship-to-ship", "task.kind=land", "deck.hs_m=1.5", death, "duration_s=24", seed=seed)
    later = after(topics["truth"], topics["gnc_state"][-1].header.sample_s + 2)
    stays_down = all(truth.tension_n == 0 for truth in later)
    stays_up = all(truth.bottom_m.z > truth.target_m.z + 0.02 for truth in later)
    assert later and (stays_down or stays_up) and result.peak_tension_ratio < 2
