"""A target on another deck, which is higher or lower than ours and sways against it."""

from dataclasses import replace

import numpy as np
import pytest

from gnc.closed_loop import BRIEF
from gnc.planner_world import CYCLE_S, Flight, box, gap_m, map_of
from steadyhook.config import Config
from steadyhook.space.deck_map import HeightMap
from steadyhook_gnc.planner import Planner
from steadyhook_gnc.planner.clutter import Room
from steadyhook_gnc.planner.surroundings import Surroundings
from steadyhook_tools.simulation import simulate

CONFIG = Config(receptacle={"moves": True}, crane={"tether_max_m": 3.0})
UP = np.array((0.0, 0.0, 1.0))
SIGMA_M = np.array((0.04, 0.04, 0.05))
_RNG = np.random.default_rng(5)
_RADPS, _PHASES = _RNG.uniform(2.0, 3.0, (12, 1)), _RNG.uniform(0, 2 * np.pi, (12, 3))


def sway_m(time_s):
    """An irregular sea."""
    return SIGMA_M * np.sin(_RADPS * time_s + _PHASES).sum(axis=0) / np.sqrt(6)


def platform_at(time_s):
    boxes = (box(1.5, 2.4, -0.5, 0.9, 0.3), box(2.0, 2.3, 0.65, 0.9, 1.3))
    return [each + sway_m(time_s) * ((1, 1, 0), (1, 1, 1)) for each in boxes]


def test_what_sways_is_kept_clear_of_seldom_worked_out_again_and_never_taken_for_a_mover():
    surroundings = Surroundings(CONFIG)
    surroundings.set_target(CONFIG.receptacle.position_m, tuple(3 * SIGMA_M))
    for time_s in np.arange(0, 80, 0.2):
        if time_s > 8:  # Also between maps, and before the next has come.
            assert (map_of(platform_at(time_s - 0.1), CONFIG).occupied_m <= surroundings.occupied_m + 1e-6).all()
        surroundings.set_map(map_of(platform_at(time_s), CONFIG), time_s)
        assert not surroundings.movers
    assert surroundings.version < 25
    assert surroundings.occupied_m.max() < 1.3 + 6 * SIGMA_M[2]


def test_a_platform_that_is_only_described_gets_room_for_all_of_its_motion():
    surroundings = Surroundings(Config(receptacle={"moves": True}, workspace={"obstacles": []}))
    surroundings.set_target(CONFIG.receptacle.position_m, tuple(3 * SIGMA_M))
    surroundings.set_map(map_of([each - sway_m(0) * ((1, 1, 0), (1, 1, 1)) for each in platform_at(0)]), 0.0)
    assert all((map_of(platform_at(time_s)).occupied_m <= surroundings.occupied_m).all() for time_s in range(60))


def test_a_great_wave_is_forgotten():
    surroundings = Surroundings(CONFIG)
    for time_s in np.arange(0, 62, 0.5):
        surroundings.set_map(map_of([box(1.5, 2.4, -0.5, 0.9, 0.9 if time_s == 2 else 0.3)], CONFIG), time_s)
        assert surroundings.occupied_m.max() > 0.9 or not 2 <= time_s < 30
    assert surroundings.occupied_m.max() == pytest.approx(0.3)


def test_an_obstacle_that_moves_on_our_own_deck_is_still_foreseen_and_leaves_no_trail():
    surroundings = Surroundings(CONFIG)
    for time_s in np.arange(0, 3, 0.2):
        trolley = box(0.6, 0.9, -1.5 + 0.3 * time_s, -1.2 + 0.3 * time_s, 0.4)
        surroundings.set_map(heights := map_of([*platform_at(time_s), trolley], CONFIG), time_s)
    (mover,) = surroundings.movers
    assert mover.cells_per_s * CONFIG.workspace.cell_m == pytest.approx((0.0, 0.3), abs=0.06)
    assert not surroundings.occupied_m[heights.cells_under((0.6, -1.5), (0.9, -1.0))].any()


def test_the_load_goes_up_to_a_swaying_platform_past_its_tower_without_turning_back():
    flight = Flight(platform_at, (0.3, 1.7, 0.15), config=CONFIG)
    flight.planner.set_target(np.array((1.85, 0.0, 0.45)), 3 * SIGMA_M)
    flight.confine(6, lambda _: flight.bottom_m)
    assert flight.travel(25, (1.85, 0.0, 0.8)).arrived
    path_m = flight.path_m
    steps = range(0, len(path_m), 5)
    assert min(gap_m(platform_at(k * CYCLE_S), path_m[k], config=CONFIG) for k in steps) > CONFIG.planner.margin_m
    assert np.diff(np.arctan2(path_m[:, 1], path_m[:, 0])).max() < 1e-3


def beside_a_tower(*own_boxes):
    config = Config(receptacle={"moves": True, "position_m": (1.85, 0.0, 0.3), "area_m": (0.6, 0.6)})
    still = (box(1.4, 2.3, -0.9, 0.5, 0.3), box(1.6, 2.1, -0.9, -0.38, 5.0))

    def boxes_at(time_s):
        return [*(each + sway_m(time_s) * ((1, 1, 0), (1, 1, 1)) for each in still), *own_boxes]

    flight = Flight(boxes_at, (1.2, 1.3, 0.8), config=config)
    flight.planner.set_target(np.array(config.receptacle.position_m), 3 * SIGMA_M)
    flight.confine(8, lambda _: flight.bottom_m)
    return flight, np.array((1.85, 0.0, 0.6))


def test_a_box_waits_to_the_side_of_a_swaying_tower_and_gets_back_there_from_low_over_the_area():
    flight, over_m = beside_a_tower()
    assert "no route" in flight.travel(0.1, over_m).blocked
    waiting_m = flight.planner.waiting_near(over_m)
    assert 0.05 < waiting_m[1] < 0.5 and flight.travel(15, lambda _: flight.planner.waiting_near(over_m)).arrived
    flight.planner.reset(bottom_m := np.array((1.85, 0.0, 0.33)))
    flight.bottom_m, before = bottom_m, len(flight.log)
    assert flight.travel(15, lambda _: flight.planner.waiting_near(over_m)).arrived
    _, y, z = flight.path_m[before:].T
    assert y.min() > -0.01 and z.min() >= 0.33


def test_it_does_not_wait_to_the_side_of_a_mast_on_our_own_deck_which_would_not_move_away():
    flight, over_m = beside_a_tower(box(1.0, 1.1, -0.15, -0.1, 2.5))
    assert flight.planner.waiting_near(over_m)[:2] == pytest.approx(over_m[:2])


def lower_deck(config, height_m):
    heights = HeightMap.clear(config)
    heights.floor_m[heights.centers_m()[0] > 1.2] = heights.occupied_m[heights.centers_m()[0] > 1.2] = height_m
    return heights


def test_a_map_keeps_its_heights_below_our_deck_and_one_without_any_is_as_it_always_was():
    heights = lower_deck(CONFIG, -2.345)
    assert HeightMap.from_message(heights.to_message(0.0)).occupied_m == pytest.approx(heights.occupied_m, abs=1e-3)
    message = lower_deck(CONFIG, 0.25).to_message(0.0)
    assert message.base_m == 0 and message.floor_mm[-2:] == (250).to_bytes(2, "little")
    message.base_m = np.nan
    with pytest.raises(ValueError, match="base_m"):
        HeightMap.from_message(message)


def test_the_load_goes_over_our_decks_edge_down_to_a_lower_deck_and_back():
    heights, start_m = HeightMap.from_message(lower_deck(CONFIG, -0.8).to_message(0.0)), (0.4, 1.2, 0.15)
    flight = Flight([], start_m, see=lambda _: heights, config=CONFIG)
    flight.planner.set_target(np.array((1.85, 0.0, -0.6)))
    assert flight.travel(25, (2.2, 0.5, -0.6)).arrived and flight.travel(25, start_m).arrived
    x, _, z = flight.path_m.T
    assert z.min() < -0.59 and (z[x < 1.2 + CONFIG.planner.clearance_m] > CONFIG.planner.margin_m).all()
    flight.travel(25, (2.2, 0.5, -0.6))
    assert "obstacle or the deck" in flight.jog(2, -0.2 * UP).blocked and flight.bottom_m[2] > -0.78


@pytest.mark.parametrize("lip_m", [-0.3, 0.0, 0.8])
@pytest.mark.parametrize("drawn", ["as it is", "no lower than ours", "at its highest", "not at all"])
def test_a_tilted_deck_is_no_clutter_however_it_is_mapped_but_a_crate_on_it_is(drawn, lip_m):
    config = Config(task={"kind": "land"}, receptacle={"moves": True})
    heights, planner, axis = HeightMap.clear(config), Planner(config), np.array((-0.1, 0.0, 0.995))
    deck_m = lip_m + 0.1 * (heights.centers_m()[0][:, None] - 1.85)
    ways = {"as it is": deck_m, "no lower than ours": np.maximum(deck_m, 0), "at its highest": max(lip_m + 0.2, 0)}
    heights.floor_m[:] = heights.occupied_m[:] = ways.get(drawn, 0.0)
    for crate in (False, True):
        cells = heights.cells_under((1.95, 0.1), (2.05, 0.2))
        heights.occupied_m[cells] = np.maximum(heights.occupied_m[cells], crate * (lip_m + 9) - 9) + 0.1 * crate
        planner.set_map(heights, 0.0)
        assert planner.stands_in(np.array((1.85, 0.0, lip_m)), axis, Room.round(np.zeros((1, 3)), 0.3)) == crate


def test_a_pipe_goes_down_to_a_lower_vessel_that_the_map_shows_no_lower_than_our_deck(monkeypatch):
    to_message = HeightMap.to_message

    def clipped(heights, sample_s):
        top_m = np.maximum(heights.occupied_m, 0.0)
        return to_message(replace(heights, floor_m=top_m, occupied_m=top_m), sample_s)

    monkeypatch.setattr(HeightMap, "to_message", clipped)
    places = ["receptacle.position_m=[1.85, 0, -0.2]", "task.start_m=[1.8, 0.3, 0.3]"]
    result = simulate("ship-to-ship", 0, [*places, "deck.hs_m=1", "duration_s=40", BRIEF])
    assert (result.outcome, result.strikes) == ("inserted", 0)
