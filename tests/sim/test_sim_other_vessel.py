"""The receptacle on a second vessel."""

import numpy as np
import pytest

from steadyhook.arrays import from_vector
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario


def drift(seconds, *settings, truth_csv=None):
    """The simulator after a time with the drives still, and what it published."""
    node = SimNode(*load_scenario("ship-to-ship", [*settings, "imperfect=false", "plant.kind=ideal"]), 4, truth_csv)
    outputs = node.step(seconds, [])
    node.close()
    return node, outputs


def test_the_sightings_and_the_truth_file_agree_on_a_lip_that_moves(tmp_path):
    _, outputs = drift(4, truth_csv=tmp_path / "truth.csv")
    truths = {message.header.sample_s: message for topic, message in outputs if topic == "truth"}
    rows = np.loadtxt(tmp_path / "truth.csv", delimiter=",", skiprows=1)
    poses = [message for topic, message in outputs if topic == "target_pose"]
    assert np.std([from_vector(pose.position_m) for pose in poses], axis=0).min() > 0.003
    for pose in poses:
        offset_m = from_vector(truths[pose.header.sample_s].bottom_m) - from_vector(pose.position_m)
        in_file_m = rows[round(200 * pose.header.sample_s), 1:4]
        assert np.linalg.norm(in_file_m) == pytest.approx(np.linalg.norm(offset_m), abs=1e-5)
        assert in_file_m[2] == pytest.approx(offset_m @ from_vector(pose.axis), abs=1e-5)


@pytest.mark.parametrize(
    ("start_m", "struck"), [("[1.85,0.6,0.01]", "the other vessel"), ("[1.85,0.076,0.46]", "the receptacle")]
)
def test_it_rises_into_a_payload_that_is_left_just_above_it(start_m, struck):
    assert drift(8, f"task.start_m={start_m}", "deck.hs_m=0")[0].verdict.strikes == 0
    assert struck in drift(8, f"task.start_m={start_m}", "deck.wave_deg=90", "deck.hs_m=1.5")[0].verdict.reason


def test_the_crane_is_told_only_that_the_receptacle_moves():
    assert load_scenario("ship-to-ship")[1].receptacle.moves and not load_scenario("sea")[1].receptacle.moves
