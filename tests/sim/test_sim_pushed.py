"""A load that starts pulled aside, and the machines that are drawn for it."""

import math

import numpy as np
import pytest

from pushed_loads import SCENARIO, draw_machine, push
from steadyhook.arrays import from_joints, from_vector
from steadyhook.errors import InputError
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario

SWING = "task.start_swing_deg=[10,-4]"


def test_the_load_and_its_block_start_at_rest_in_line_with_the_wire():
    settings = [SWING, "deck.kind=still", "crane.hook_mass_kg=0.05", "crane.pennant_m=0.2"]
    outputs = SimNode(*load_scenario("paper", settings), 0).step(0.0, [])
    (truth,) = (message for topic, message in outputs if topic == "truth")
    for point in (truth.block_m, truth.top_m, truth.bottom_m):
        x, y, z = from_vector(point) - from_vector(truth.tip_m)
        assert np.degrees(np.arctan2((x, y), -z)) == pytest.approx((10, -4), abs=0.01)
    assert math.dist(from_vector(truth.block_m), from_vector(truth.top_m)) == pytest.approx(0.2)
    assert not from_joints(truth.drive_rates).any()


def test_a_load_cannot_be_pulled_into_an_obstacle():
    box = "obstacles=[{min_m=[1.65,0.8,0], max_m=[1.9,1.1,0.9]}]"
    load_scenario("paper", [box])
    with pytest.raises(InputError, match=r"task.start_swing_deg: .* inside obstacles\[0\]"):
        load_scenario("paper", [box, SWING])


def test_every_drawn_machine_is_valid_and_all_kinds_are_drawn():
    kinds = set()
    for seed in range(150):
        scenario, config = load_scenario(SCENARIO, draw_machine(seed).settings, seed)
        kinds.add((scenario.plant.drives, bool(config.payload.size_m), bool(config.crane.hook_mass_kg)))
    assert len(kinds) == 8


@pytest.mark.parametrize("seed", [1, 10])
def test_drag_alone_does_not_bring_a_pushed_load_to_rest(seed):
    rest = push(seed, ("control.kind=off",))
    assert rest.result.outcome == "hovered" and rest.drives == 0
    assert 0.5 < rest.load < 1 and not rest.reached
