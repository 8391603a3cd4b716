"""The map that `poses` sensing draws of a target's surroundings."""

import numpy as np
import pytest

from steadyhook.space.deck_map import HeightMap
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario

LOWER = ["task.kind=land", "receptacle.area_m=[0.6, 0.6]", "receptacle.position_m=[1.85, 0, -0.2]"]


def maps(name, settings, seconds):
    node = SimNode(*load_scenario(name, [*settings, "plant.kind=ideal"]), 1)
    for now_s in np.arange(0, seconds, node.period_s).tolist():
        for topic, message in node.step(now_s, []):
            if topic == "deck_map":
                yield HeightMap.from_message(message), node.plant


def height_m(heights, point_m):
    return heights.occupied_m[heights.cells_under(point_m, np.add(point_m, 1e-6))].item()


@pytest.mark.parametrize(("name", "lively"), [("ship-to-ship", True), ("sea", False)])
def test_a_lower_deck_or_a_hold_is_drawn_where_it_is_now(name, lively):
    levels_m = []
    for heights, plant in maps(name, LOWER, 4 if lively else 0.1):
        levels_m.append(height_m(heights, plant.lip_m))
        assert -1e-3 <= levels_m[-1] - plant.lip_m[2] < 0.03 and height_m(heights, (0.2, 0.01)) == 0
    assert (np.diff(levels_m) < 0).any() == lively


def test_a_platform_and_its_tower_move_in_the_map_as_the_ship_rolls():
    edges_m = []
    for heights, plant in maps("platform-lift", [], 8):
        assert 0 <= height_m(heights, plant.lip_m) - plant.lip_m[2] < 1.0
        assert height_m(heights, plant.other_deck.to_deck((22.0, -5.6, 30.0))) > 30
        edges_m.append(heights.centers_m()[0][(heights.occupied_m > 10).any(axis=1)].min())
    assert np.ptp(edges_m) > 0.5
