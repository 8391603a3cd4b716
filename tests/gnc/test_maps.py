from types import SimpleNamespace

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook.node import Envelope
from steadyhook.space.deck_map import HeightMap
from steadyhook_gnc.estimation.maps import Maps, maps_for
from steadyhook_gnc.planner.surroundings import Surroundings


def taken(maps, now_s, message):
    maps.update(now_s, [Envelope("deck_map", message)])
    return maps.take()


def test_a_map_is_decoded_only_when_it_changes_but_always_counts_as_fresh():
    maps, heights = Maps(), HeightMap.clear(Config())
    first = taken(maps, 0.0, heights.to_message(0.0))
    assert maps.take() is None
    assert taken(maps, 5.0, heights.to_message(5.0)) is first and not maps.feed.problem(5.0)
    heights.occupied_m[3, 4] = 0.5
    assert taken(maps, 5.2, heights.to_message(5.2)).occupied_m[3, 4] == 0.5


def test_a_malformed_map_is_refused_each_time_it_comes():
    maps, heights = Maps(), HeightMap.clear(Config())
    taken(maps, 0.0, heights.to_message(0.0))
    for now_s in (5.0, 5.2):
        message = heights.to_message(now_s)
        message.cells_x = 0
        assert taken(maps, now_s, message) is None and "outside the limits" in maps.feed.problem(now_s)


def test_the_planner_sees_a_map_that_was_changed_in_place():
    surroundings, heights = Surroundings(Config()), HeightMap.clear(Config())
    surroundings.set_map(heights, 0.0)
    heights.occupied_m[3, 4] = 0.5
    surroundings.set_map(heights, 0.2)
    assert np.count_nonzero(surroundings.occupied_m) == 1


def test_a_described_workspace_is_the_map_and_follows_the_working_cycle():
    config = Config(
        workspace={"obstacles": [{"min_m": (1.0, 1.0, 0.0), "max_m": (1.2, 1.2, 0.7)}]},
        receptacle={"others_m": [(1.5, -1.0, 0.45)]},
    )
    (first, second), target = config.receptacle.lips_m, SimpleNamespace(position_m=None)
    estimator = SimpleNamespace(target=SimpleNamespace(at=lambda _: target), load=SimpleNamespace(released=False))
    maps = maps_for(config, estimator)

    def tops_m(now_s, lip_m):
        target.position_m = np.array(lip_m)
        maps.update(now_s, [])
        heights = maps.take()
        assert not maps.feed.problem(now_s + 1)
        return [
            heights.floor_m[heights.cells_under(at, np.add(at, 1e-3))].max() for at in ((1.1, 1.1, 0), first, second)
        ]

    assert tops_m(0.0, first) == [0.7, 0, 0.45]
    estimator.load.released = True
    assert tops_m(1.0, first) == [0.7, 0, 0.45]
    assert tops_m(2.0, second) == pytest.approx([0.7, 0.83, 0])  # The pipe was left standing in the first.
