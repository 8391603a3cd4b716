"""Routes, flown by a payload that follows the reference exactly and judged against the true boxes."""

import math

import numpy as np
import pytest

from gnc.planner_world import CONFIG, CYCLE_S, GOAL_M, STAGES_S, Flight, box, map_of
from steadyhook.config import Config
from steadyhook.kinematics import hanging_joints
from steadyhook.machine import Machine
from steadyhook.space.deck_map import HeightMap
from steadyhook.space.shadow import boom_shadow
from steadyhook_gnc.planner import Planner

START_M = (1.5, -1.05, 0.3)
WALL = box(1.0, 2.4, -0.65, -0.4, 0.65)


def assert_arrived_clear(flight, goal_m=GOAL_M, gap_m=0.05):
    assert flight.log[-1].arrived, flight.log[-1].blocked
    assert flight.bottom_m == pytest.approx(goal_m, abs=2e-3)
    assert flight.least_gap_m() > gap_m


def camera(seen_at):
    """A map that keeps whatever `seen_at(flight, x, y)` has ever covered, and knows only the prior elsewhere."""
    x, y = np.meshgrid(*HeightMap.clear(CONFIG).centers_m(), indexing="ij")
    known = np.hypot(x, y) < CONFIG.workspace.free_radius_m

    def see(flight):
        known[seen_at(flight, x, y)] = True
        heights = map_of(flight.boxes_at(flight.time_s))
        heights.floor_m[~known], heights.occupied_m[~known] = CONFIG.workspace.free_above_m, 0
        flight.floor_m = heights.floor_m
        return heights

    return see


def test_climbs_over_a_wall_smoothly_and_within_its_share_of_the_drives():
    flight = Flight([WALL], START_M)
    flight.travel(20)
    assert_arrived_clear(flight)
    path = flight.path_m
    assert path[:, 2].max() > 0.7
    speed, acceleration, jerk = (np.linalg.norm(np.diff(path, n, axis=0), axis=1).max() / CYCLE_S**n for n in (1, 2, 3))
    assert 0.2 < speed < 0.251 and acceleration < 0.84 and jerk < 2.3
    joints = np.array([hanging_joints(CONFIG.crane, CONFIG.payload, point) for point in path])
    assert (np.abs(np.diff(joints, axis=0)) / CYCLE_S < 0.52 * CONFIG.crane.rate_limits).all()


def test_the_horizon_comes_true_and_its_velocities_are_its_slope():
    flight = Flight([WALL], START_M)
    flight.travel(20)
    for cycle in range(0, len(flight.log) - 31, 20):
        guidance = flight.log[cycle]
        assert guidance.positions_m == pytest.approx(flight.path_m[cycle : cycle + 31], abs=1e-3)
        slope = np.gradient(guidance.positions_m, CYCLE_S, axis=0)
        assert guidance.velocities_mps[1:-1] == pytest.approx(slope[1:-1], abs=3e-3)


def test_goes_inside_a_post_that_the_boom_cannot_pass_over():
    flight = Flight([box(1.6, 1.75, -0.9, -0.75, 2.6)], (0.9, -1.7, 0.5))
    flight.travel(30)
    assert_arrived_clear(flight, gap_m=0.25)


def test_slews_the_long_way_round_instead_of_through_the_stop_or_the_hole():
    goal = (-1.3, 0.7, 0.6)
    flight = Flight([], (-1.3, -0.7, 0.6))
    flight.travel(45, goal)
    assert_arrived_clear(flight, goal)
    assert not any(Machine.of(CONFIG.crane).why_unreachable(point, CONFIG.payload.length_m) for point in flight.path_m)


def test_passes_over_the_receptacle_and_leaves_it_straight_up():
    flight = Flight([], (1.85, -0.6, 0.2))
    flight.travel(20, (1.85, 0.6, 0.2))
    assert_arrived_clear(flight, (1.85, 0.6, 0.2))
    assert (flight.path_m[np.linalg.norm(flight.path_m[:, :2] - GOAL_M[:2], axis=1) < 0.24, 2] > 0.47).all()

    flight = Flight([], (1.85, 0, 0.23))
    flight.travel(20, (1.5, 1.0, 0.3))
    inside = flight.path_m[: np.argmax(flight.path_m[:, 2] > 0.45)]
    assert np.abs(inside[:, :2] - GOAL_M[:2]).max() < 0.003


@pytest.mark.parametrize(
    ("boxes", "goal", "words"),
    [
        ([box(0.6, 0.7, -0.3, -0.2, 3.0)], GOAL_M, "obstacles leave no way"),
        ([box(1.4, 1.8, 0.8, 1.2, 0.6)], (1.6, 1.0, 0.3), "too near an obstacle"),
        ([], (3.0, 0.0, 0.5), "out of reach"),
    ],
)
def test_says_why_there_is_no_route_and_waits_clear(boxes, goal, words):
    flight = Flight(boxes, (0.6, -1.5, 0.5))
    guidance = flight.travel(20, goal)
    assert words in guidance.blocked and not guidance.arrived
    assert np.abs(guidance.velocities_mps).max() < 1e-6
    assert flight.least_gap_m() > 0.05


def test_goes_on_when_the_way_opens_and_replans_when_it_closes():
    mast = box(0.6, 0.7, -0.3, -0.2, 3.0)
    flight = Flight(lambda t: [mast] if t < 2 else [WALL] if t > 4 else [], (0.6, -1.5, 0.3))
    assert flight.travel(1.9).blocked
    flight.travel(25)
    assert_arrived_clear(flight)


def test_stops_at_something_that_appears_within_its_stopping_distance():
    flight = Flight([], (1.5, -1.5, 0.3))
    flight.travel(2, (1.5, 1.0, 0.3))
    y = flight.bottom_m[1]
    wall = box(1.0, 2.0, y + 0.2, y + 0.3, 0.6)
    flight.boxes_at = lambda t: [wall] if t >= 2 else []
    flight.travel(25, (1.5, 1.0, 0.3))
    assert_arrived_clear(flight, (1.5, 1.0, 0.3), gap_m=0.02)
    assert np.abs(np.diff(flight.path_m, axis=0)).max() < 0.02


def test_a_flickering_map_does_not_make_it_dither():
    post, rng = box(1.45, 1.55, -0.05, 0.05, 1.0), np.random.default_rng(0)
    goal = (1.5, 1.2, 0.3)
    steady = Flight([post], (1.5, -1.2, 0.3))
    noisy = Flight([post], (1.5, -1.2, 0.3), see=lambda _: map_of([post + rng.uniform(-0.03, 0.03, (2, 3))]))
    for flight in (steady, noisy):
        flight.travel(30, goal)
        assert_arrived_clear(flight, goal)
    assert noisy.time_s < 1.15 * steady.time_s


def test_waits_for_a_payload_that_lags():
    planner, start = Planner(CONFIG), np.array(START_M)
    planner.set_map(map_of([]), 0.0)
    for now in np.arange(240) * CYCLE_S:
        guidance = planner.travel(now, now + STAGES_S, GOAL_M, start, 0.03)
    assert 0.1 < math.dist(guidance.positions_m[0], start) < 0.4
    assert np.abs(guidance.velocities_mps).max() < 0.01


def test_waits_before_a_narrow_place_until_the_swing_has_died_down():
    beside = [box(1.75, 1.95, 0.26, 0.4, 1.0), box(1.75, 1.95, -0.4, -0.26, 1.0)]
    flight = Flight(beside, (1.0, -1.2, 0.5), swing_m=0.2)
    assert "too narrow" in flight.travel(20).blocked
    flight.swing_m = 0.02
    flight.travel(15)
    assert_arrived_clear(flight)


def test_arrives_at_a_goal_that_keeps_moving():
    def goal(time_s):
        return GOAL_M + 0.1 * np.array((math.sin(time_s), math.cos(1.5 * time_s), 0.5 * math.sin(2 * time_s)))

    flight = Flight([WALL], START_M)
    assert flight.travel(15, goal).arrived
    assert math.dist(flight.bottom_m, goal(flight.time_s)) < 0.15
    assert np.abs(np.diff(flight.path_m, 2, axis=0)).max() / CYCLE_S**2 < 0.9


def test_without_a_map_it_rises_in_place_and_stays_in_the_known_free_volume():
    flight = Flight([], START_M, see=lambda _: None)
    assert not flight.travel(12).blocked
    assert "have not seen" in flight.travel(25).blocked
    path = flight.path_m
    low = path[:, 2] < CONFIG.workspace.free_above_m
    assert np.abs(path[low, :2] - START_M[:2]).max() < 0.01
    assert math.dist(flight.bottom_m[:2], GOAL_M[:2]) < 0.15 and not low[-1]


def test_looks_before_it_comes_down():
    def under_the_tip(flight, x, y):
        distance = np.hypot(x - flight.bottom_m[0], y - flight.bottom_m[1])
        return (distance < 0.45) & (flight.time_s > 5)

    flight = Flight([WALL, box(1.7, 2.0, 0.35, 0.6, 0.9)], START_M, see=camera(under_the_tip))
    flight.travel(30)
    assert_arrived_clear(flight)
    assert not any(guidance.blocked for guidance in flight.log)


def test_tries_other_viewpoints_when_the_payload_hides_the_goal():
    def all_but_its_shadow(flight, x, y):
        distance = np.hypot(x - flight.bottom_m[0], y - flight.bottom_m[1])
        return (distance > 0.12) & (distance < 0.6) & (np.abs(flight.bottom_m[1]) < 0.3) & (flight.time_s > 11)

    flight = Flight([], START_M, see=camera(all_but_its_shadow))
    flight.travel(40)
    assert_arrived_clear(flight)
    assert not any(guidance.blocked for guidance in flight.log)


@pytest.mark.parametrize(("height", "speed"), [(0.7, 0.15), (0.5, 0.3), (1.5, 0.1)])
def test_keeps_clear_of_an_obstacle_that_crosses_the_route(height, speed):
    def boxes(time_s):
        x = 1.7 - speed * (time_s - 5)
        return [box(x - 0.15, x + 0.15, -0.75, -0.5, height)] if x > 1.0 else []

    flight = Flight(boxes, (1.4, -1.5, 0.3))
    flight.travel(45)
    assert_arrived_clear(flight)


def test_serves_a_crane_of_another_size():
    config = Config(
        crane={"boom_length_m": 6.0, "pivot_height_m": 1.5, "tether_max_m": 6.0, "hoist_rate_mps": 1.0},
        payload={"length_m": 1.2},
        receptacle={"position_m": (0.0, 4.5, 0.6)},
        workspace={"cell_m": 0.1},
    )
    flight = Flight([box(1.0, 5.0, 2.0, 2.5, 1.8)], (4.0, 0.0, 0.5), config=config)
    flight.travel(30, (0.0, 4.5, 0.75))
    assert_arrived_clear(flight, (0.0, 4.5, 0.75), gap_m=0.04)


def test_refuses_non_finite_input_and_is_none_the_worse():
    first, second = Flight([WALL], START_M), Flight([WALL], START_M)
    first.travel(2)
    second.travel(2)
    bad, times = np.full(3, np.nan), second.time_s + STAGES_S
    for goal, bottom, swing in ((bad, GOAL_M, 0.0), (GOAL_M, bad, 0.0), (GOAL_M, GOAL_M, math.nan)):
        with pytest.raises(ValueError, match="finite"):
            second.planner.travel(second.time_s, times, goal, bottom, swing)
    assert (first.travel(2).positions_m == second.travel(2).positions_m).all()


def test_a_fine_map_is_planned_on_merged_cells_unless_told_otherwise():
    post = box(1.601, 1.602, -0.501, -0.5, 0.9)
    faces_m = {}
    for planner_cell_m in (None, 0.0126):
        config = Config(workspace={"cell_m": 0.0126}, planner={"cell_m": planner_cell_m})
        flight = Flight([post], START_M, config=config)
        flight.travel(25)
        assert_arrived_clear(flight)
        faces_m[planner_cell_m] = np.unique([guidance.low_m[:, :2] for guidance in flight.log]) / (3 * 0.0126)
    assert faces_m[None] == pytest.approx(faces_m[None].round())
    assert faces_m[0.0126] != pytest.approx(faces_m[0.0126].round())


def test_no_cycle_has_to_build_the_booms_tables():
    boom_shadow.cache_clear()
    flight = Flight([WALL], START_M, see=camera(lambda flight, x, y: y < 0))
    built = boom_shadow.cache_info().misses
    flight.travel(1)
    assert boom_shadow.cache_info().misses == built > 0
