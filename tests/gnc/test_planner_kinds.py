"""The planner on every kind of crane, which it knows only by its description."""

import numpy as np
import pytest

from gnc.planner_world import GOAL_M, Flight, box
from machines import KINDS, config_of
from steadyhook.machine import Machine
from steadyhook.space.deck_grid import Grid
from steadyhook.space.shadow import boom_shadow

pytestmark = pytest.mark.parametrize("kind", KINDS)


def test_it_goes_round_a_post_within_the_drives_travel_and_speeds(kind):
    config, post = config_of(kind), box(1.7, 2.0, -0.65, -0.5, 0.75)
    machine, flight = Machine.of(config.crane), Flight([post], (1.7, -1.1, 0.4), config=config)
    assert flight.travel(25).arrived and flight.bottom_m == pytest.approx(GOAL_M, abs=0.005)
    path_m = flight.path_m
    assert np.linalg.norm(path_m - np.clip(path_m, *post), axis=1).min() > config.planner.clearance_m
    assert not any(machine.why_unreachable(point_m, config.payload.length_m) for point_m in path_m)
    assert np.abs(np.diff(path_m, axis=0)).max() * 30 < (machine.rates * machine.levers_m).min()


@pytest.mark.parametrize("way", [(0.5, 0.1, 0.0), (-0.2, 0.5, 0.1), (0.0, 0.0, 0.5)])
def test_a_jog_ends_at_the_edge_of_the_reach(kind, way):
    config = config_of(kind)
    machine, flight = Machine.of(config.crane), Flight([], (1.7, 0.9, 0.7), config=config)
    assert "reach" in flight.jog(5, way).blocked
    inside_m, beyond_m = (flight.bottom_m + share * np.array(way) for share in (-0.05, 0.1))
    length_m = config.payload.length_m
    assert machine.why_unreachable(beyond_m, length_m) and not machine.why_unreachable(inside_m, length_m)


def test_the_shadow_covers_every_place_where_a_beam_would_touch_a_mast_and_not_the_whole_deck(kind):
    config = config_of(kind)
    machine, grid, mast = Machine.of(config.crane), Grid.of(config), box(1.2, 1.4, 0.4, 0.6, 2.3)
    heights_m = np.zeros((grid.count, grid.count), np.float32)
    x0, x1, y0, y1 = grid.cells(*mast.T[:2].ravel() + 1e-6 * np.array((1, -1, 1, -1)))
    heights_m[x0:x1, y0:y1] = mast[1, 2]
    fouled = boom_shadow(grid, config.crane, 0.0, 0.0).fouled(heights_m)
    within = (machine.range.nearest_m < grid.outreach_m) & (grid.outreach_m < machine.range.furthest_m)
    touches = np.zeros(within.sum(), bool)
    for ends in machine.beams_m((grid.sweep[within], *machine.range.usual(grid.outreach_m[within]).T)):
        start_m, end_m = (np.column_stack(np.broadcast_arrays(*end, touches)[:3]) for end in ends)
        points_m = start_m + np.linspace(0, 1, 60)[:, None, None] * (end_m - start_m)
        gaps_m = np.linalg.norm(points_m - np.clip(points_m, *mast), axis=-1).min(axis=0)
        touches |= gaps_m < config.crane.boom_diameter_m / 2
    assert touches.any() and fouled[within][touches].all() and fouled[within].sum() < 2.5 * touches.sum()
