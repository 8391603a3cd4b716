"""A spare drive keeps every link clear. Postures are found by brute force, and checked against the true boxes."""

import itertools

import numpy as np
import pytest

from gnc.planner_world import GOAL_M, Flight, box, map_of
from machines import CRANES, config_of
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.space.deck_grid import Grid
from steadyhook.space.free_space import FreeSpace

SPARE = ("knuckle", "telescopic")
WALLS = {"knuckle": (1.55, 1.65, -0.8, -0.1, 1.55), "telescopic": (1.05, 1.15, -0.8, -0.1, 1.2)}


def postures_at(machine, outreach_m, within_m=0.01):
    (_, *low, _), (_, *high, _) = machine.travel
    postures = np.reshape(np.meshgrid(*np.linspace(low, high, 150).T), (len(low), -1)).T
    return postures[np.abs(machine.range.tips_m(postures)[0] - outreach_m) < within_m]


def gaps_m(config, sweep, postures, boxes):
    """For each posture, from its beams to the deck and the boxes."""
    least_m = np.full(len(postures), np.inf)
    for ends in Machine.of(config.crane).beams_m((sweep, *postures.T)):
        start_m, end_m = (np.column_stack(np.broadcast_arrays(*end, least_m)[:3]) for end in ends)
        points_m = start_m + np.linspace(0, 1, 80)[:, None, None] * (end_m - start_m)
        for each in (*boxes, np.array(((-9, -9, -1), (9, 9, 0)))):
            least_m = np.minimum(least_m, np.linalg.norm(points_m - np.clip(points_m, *each), axis=-1).min(axis=0))
    return least_m - config.crane.boom_diameter_m / 2


@pytest.mark.parametrize("kind", SPARE)
def test_no_posture_in_the_band_touches_anything(kind):
    config, rng = config_of(kind), np.random.default_rng(3)
    machine, grid, bound = Machine.of(config.crane), Grid.of(config), np.zeros(2, int)
    for x, y, height_m in rng.uniform((0.3, -0.2, 0.8), (1.6, 0.1, 2.0), (8, 3)):
        boxes = [box(x, x + 0.15, y, y + 0.3, min(height_m, 0.5 + 1.6 * x))]
        space = FreeSpace(config, *grid.adopt(map_of(boxes, config)))
        for radius_m, sweep in rng.uniform((1.3, -0.3), (2.7, 0.3), (12, 2)):
            cell = grid.flat(*machine.range.join(np.array([sweep]), radius_m))
            (low_m,), (high_m,) = (each.take(cell) for each in space.band)
            postures = postures_at(machine, radius_m + rng.uniform(-1, 1) * config.planner.sway_m)
            tips_m = machine.range.tips_m(postures)[1]
            if len(inside := postures[(low_m <= tips_m) & (tips_m <= high_m)]):
                assert gaps_m(config, sweep, inside, boxes).min() > config.planner.margin_m / 2
                bound += (gaps_m(config, sweep, postures, boxes).min() < 0, 1)
    assert bound[0] >= 10 and bound[1] >= 30


@pytest.mark.parametrize("kind", SPARE)
def test_the_tip_is_raised_in_good_time_to_reach_over_a_wall_that_low_postures_would_hit(kind):
    config, goal_m = config_of(kind), np.array((2.0, -0.5, 0.4))
    machine, wall = Machine.of(config.crane), box(*WALLS[kind])
    assert (gaps_m(config, -0.245, postures_at(machine, 2.06), [wall]) < 0).mean() > 0.15
    flight = Flight([wall], (1.2, 1.7, 0.4), config=config)
    assert flight.travel(30, goal_m).arrived
    lows_m = np.array([guidance.tip_m[0][0] for guidance in flight.log])
    assert lows_m[0] < 1.0 and lows_m[-1] > wall[1, 2] - 0.2
    assert np.diff(np.maximum(lows_m, 1.3)).max() < 2 * config.workspace.cell_m
    for guidance in flight.log[::20]:
        (low_m, *_), (high_m, *_) = guidance.tip_m
        sweep, outreach_m = machine.range.split(*guidance.positions_m[0, :2])
        postures = postures_at(machine, outreach_m)
        tips_m = machine.range.tips_m(postures)[1]
        wires_m = tips_m - guidance.positions_m[0, 2] - config.payload.length_m
        can_hang = (machine.hoist.low <= wires_m) & (wires_m <= machine.hoist.high)
        allowed = postures[(low_m <= tips_m) & (tips_m <= high_m) & can_hang]
        assert len(allowed) and gaps_m(config, sweep, allowed, [wall]).min() > 0


def test_a_load_that_stays_beside_a_wall_keeps_the_true_limits_and_no_ramp():
    flight = Flight([box(*WALLS["knuckle"])], (1.2, 1.7, 0.4), config=config_of("knuckle"))
    assert flight.travel(30, np.array((2.0, -0.5, 0.4))).arrived
    path_m = np.array([guidance.positions_m[0] for guidance in flight.log])
    ramped_m, true_m = (flight.planner.tip_m(path_m, stays)[0] for stays in (False, True))
    assert (true_m <= ramped_m).all() and (true_m < ramped_m - 0.2).any() and true_m[-1] > 1.0


LOCKED = {"knuckle": {"jib_min_deg": -60.0, "jib_max_deg": -60.0}}
LOCKED["telescopic"] = {"extension_min_m": 0.6, "extension_max_m": 0.6}


@pytest.mark.parametrize(("kind", "keys"), [*LOCKED.items(), *itertools.product(("tower", "gantry"), [{}])])
def test_nothing_binds_without_a_spare_drive_and_a_mast_still_stops_the_beams(kind, keys):
    config = Config(crane=CRANES[kind] | keys)
    flight = Flight([], (1.7, -1.1, 0.4), config=config)
    assert flight.travel(20).arrived
    assert all(np.isneginf(each.tip_m[0]).all() and np.isposinf(each.tip_m[1]).all() for each in flight.log)
    mast = box(1.8, 1.9, 0.9, 1.0, 2.5) if kind == "gantry" else box(0.9, 1.0, -0.05, 0.05, 2.5)
    assert "no route" in Flight([mast], (1.2, -1.3, 0.4), config=config).travel(1, GOAL_M).blocked
