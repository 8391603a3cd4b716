"""The least clearance, against distances worked out by hand on the reference crane."""

import math

import pytest

from steadyhook.arrays import to_vector, valid_header
from steadyhook.msg.simulation_pb2 import Truth
from steadyhook_sim.clearance import least_clearance_m
from steadyhook_sim.scenario import load_scenario

LIP = (1.85, 0.0, 0.45)
BLOCK = ["crane.hook_mass_kg=0.3", "crane.pennant_m=0.2"]


def clearance(*bottoms, settings=(), lip=LIP, axis=(0, 0, 1), hook=None, block=None):
    """With the payload hanging straight, at each of its places 10 ms after the last."""
    truths = [
        Truth(
            header=valid_header(0.01 * index),
            bottom_m=to_vector((x, y, z)),
            top_m=to_vector((x, y, z + 0.6)),
            tip_m=to_vector((x, y, 2.1)),
            beam_ends_m=[to_vector((0, 0, 0.5)), to_vector((x, y, 2.1))],
            target_m=to_vector(lip),
            target_axis=to_vector(axis),
            hook_m=hook and to_vector(hook),
            block_m=block and to_vector(block),
        )
        for index, (x, y, z) in enumerate(bottoms)
    ]
    return least_clearance_m(*load_scenario("paper", settings), truths)


def box(low, high, velocity=(0, 0, 0)):
    return [f"obstacles=[{{min_m={list(low)}, max_m={list(high)}, velocity_mps={list(velocity)}}}]"]


@pytest.mark.parametrize(
    ("bottom", "settings", "expected_m"),
    [
        ((1.5, 1.0, 0.1), (), 0.08),  # The deck.
        ((1.85, 0.0, 0.55), (), math.hypot(0.075, 0.1) - 0.02),  # The rim, from above,
        ((1.85, 0.0, 0.25), (), 0.055),  # from the tube,
        ((2.0, 0.0, 0.25), (), 0.15 - 0.079 - 0.02),  # and from outside.
        ((1.85, 0.0, 0.9), box((1.7, 0.03, 1.7), (2.0, 0.2, 1.75)), 0.03),  # The tether.
        ((1.85, 0.0, 0.9), box((0.5, 0.06, 0.0), (0.6, 0.2, 2.0)), 0.035),  # The boom.
        ((1.85, 0.0, 0.9), box((1.8, -0.1, 0.8), (1.9, 0.1, 1.0)), 0.0),
    ],
)
def test_the_nearest_thing_decides(bottom, settings, expected_m):
    assert clearance(bottom, settings=settings) == pytest.approx(expected_m, abs=5e-4)


@pytest.mark.parametrize(("height_m", "expected_m"), [(1.68, 0.06 - 0.0306), (1.8, 0.065)])
def test_a_block_that_has_swung_out_counts_where_it_is_and_so_does_its_wire(height_m, expected_m):
    settings = BLOCK + box((1.7, 0.08, height_m), (2.0, 0.2, height_m + 0.05))
    nearest_m = clearance((1.85, 0.0, 0.9), settings=settings, block=(1.85, 0.02, 1.7))
    assert nearest_m == pytest.approx(expected_m, abs=5e-4)


def test_an_obstacle_is_where_it_has_moved_to():
    settings = box((1.8, 0.2, 0.8), (1.9, 0.3, 1.0), (0, -10, 0))
    assert clearance(*[(1.85, 0.0, 0.9)] * 2, settings=settings) == pytest.approx(0.08, abs=5e-4)


def test_the_inside_of_the_cone_counts_only_when_it_is_rushed():
    assert clearance((1.859, 0, 0.39), (1.86, 0, 0.39)) == pytest.approx(0.045, abs=5e-4)
    assert clearance((1.85, 0, 0.39), (1.86, 0, 0.39)) == pytest.approx(0.035 * 2 / math.sqrt(5) - 0.02, abs=5e-4)


def test_the_other_vessels_deck_rises_and_tilts_with_its_receptacle():
    axis = (0, math.sin(0.1), math.cos(0.1))
    found_m = clearance((1.85, -1.0, 0.5), settings=["other_vessel={}"], lip=(1.85, 0, 0.7), axis=axis)
    assert found_m == pytest.approx(0.45 - axis[1] - 0.2 * axis[2] - 0.02, abs=5e-4)


def test_an_empty_hook_counts_in_place_of_the_load_and_so_does_every_receptacle():
    settings = ["receptacle.others_m=[[1.75, -0.6, 0.45]]"]
    assert clearance((1.85, 0, 0.25), settings=settings, hook=(1.75, -0.523, 0.55)) == pytest.approx(0.08, abs=5e-4)
