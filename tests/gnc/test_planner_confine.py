"""Holding, jogging, tracking and descending within free space."""

import math

import numpy as np
import pytest

from gnc.planner_world import CONFIG, CYCLE_S, GOAL_M, STAGES_S, Flight, box, gap_m, map_of
from steadyhook.machine import Machine

WALL = box(1.0, 2.4, -0.65, -0.6, 0.8)
SEAT_M = (1.85, 0.0, 0.23)


def descent(times_s):
    return GOAL_M - np.outer(np.clip(0.2 * times_s, 0, 0.37), (0, 0, 1))


def test_a_free_path_is_not_changed():
    def circle(times_s):
        return np.column_stack((1.5 + 0.3 * np.cos(2 * times_s), 0.3 * np.sin(2 * times_s), 0.7 + 0 * times_s))

    flight = Flight([WALL], circle(np.zeros(1))[0])
    flight.confine(4, circle)
    for cycle, guidance in enumerate(flight.log):
        assert guidance.positions_m == pytest.approx(circle(cycle * CYCLE_S + STAGES_S), abs=1e-9)
        assert not guidance.blocked


def test_slides_along_a_wall_at_full_speed():
    flight = Flight([WALL], (1.2, -1.0, 0.3))
    guidance = flight.jog(3, (0.15, 0.3, 0))
    assert "obstacle" in guidance.blocked
    assert guidance.velocities_mps[0] == pytest.approx((0.15, 0, 0), abs=1e-6)
    assert flight.bottom_m[0] == pytest.approx(1.65, abs=0.01)
    assert 0.1 < flight.least_gap_m() < 0.3


def test_never_jumps_a_thin_wall():
    flight = Flight([WALL], (1.5, -1.0, 0.3))
    flight.confine(3, lambda _: (1.5, -0.2, 0.3))
    assert max(guidance.positions_m[:, 1].max() for guidance in flight.log) < -0.75
    assert np.abs(np.diff(flight.path_m, axis=0)).max() < 0.01


def test_the_reference_returns_to_a_payload_on_the_other_side_of_a_wall():
    flight = Flight([WALL], (1.5, -1.0, 0.3))
    flight.planner.reset((1.5, -0.2, 0.3))
    assert flight.confine(0.1, lambda _: (1.5, -0.2, 0.3)).high_m[:, 1].max() < -0.65


@pytest.mark.parametrize("seed", range(6))
def test_an_operator_steering_flat_out_stays_clear_and_within_reach(seed):
    rng = np.random.default_rng(seed)
    boxes = [WALL, box(1.7, 2.0, 0.45, 0.6, 0.5), box(0.9, 1.0, 0.9, 1.0, 2.5), box(2.2, 2.45, -0.15, 0.2, 1.1)]
    flight = Flight(boxes, (1.4, 0.0, 0.6))
    for _ in range(8):
        low, high = boxes[rng.integers(len(boxes))]
        way = rng.uniform(low, high) - flight.bottom_m if rng.random() < 0.6 else rng.normal(size=3)
        flight.swing_m = rng.uniform(0.01, 0.1)
        flight.jog(2, 0.6 * way / np.linalg.norm(way))
    assert flight.least_gap_m() > CONFIG.planner.margin_m
    for point in flight.path_m:
        inwards = point - 1e-3 * (
            point - (1.5 * point[0], 1.5 * point[1], 0.5) / np.array((*[math.hypot(*point[:2])] * 2, 1))
        )
        assert not Machine.of(CONFIG.crane).why_unreachable(inwards, CONFIG.payload.length_m)
    assert np.linalg.norm(np.diff(flight.path_m, axis=0), axis=1).max() < 1.2 * CYCLE_S


def test_stops_at_the_slew_limit():
    flight = Flight([], (-1.5, 0.5, 0.6))
    assert "reach" in flight.jog(3, (0, -0.4, 0)).blocked
    assert math.degrees(math.atan2(flight.bottom_m[1], flight.bottom_m[0])) == pytest.approx(170)


def test_lets_the_pipe_down_to_the_seat_between_obstacles_and_shadows():
    def see(_):
        heights = map_of([box(1.7, 2.0, 0.22, 0.5, 0.8), box(2.0, 2.3, -0.2, 0.2, 0.4)])
        heights.floor_m[heights.cells_under((1.8, -0.2), (1.9, -0.05))] = 0.45
        return heights

    flight = Flight([], GOAL_M, see=see)
    assert not flight.confine(2.5, descent).blocked
    assert flight.bottom_m == pytest.approx(SEAT_M)


@pytest.mark.parametrize(("distance_m", "seated"), [(0.15, True), (0.07, False)])
def test_a_tall_neighbour_closes_the_receptacle_only_if_the_tilted_pipe_could_touch_it(distance_m, seated):
    flight = Flight([box(1.7, 2.0, -0.4, -distance_m, 0.8)], GOAL_M, swing_m=0.01)
    flight.confine(3, descent)
    assert (math.dist(flight.bottom_m, SEAT_M) < 1e-3) == seated
    assert gap_m(flight.boxes_at(0), flight.bottom_m, lean=(0.0, -0.1)) > CONFIG.planner.margin_m


def test_the_opening_follows_the_measured_receptacle():
    def see(_):
        heights = map_of([])
        heights.floor_m[:] = 0.4
        return heights

    shift = np.array((-0.3, 0.3, 0))
    flight = Flight([], GOAL_M + shift, see=see)
    assert "not seen" in flight.confine(2.5, lambda t: descent(t) + shift).blocked
    flight.planner.set_target(CONFIG.receptacle.position_m + shift)
    flight.confine(1.5, lambda t: descent(t) + shift)
    assert flight.bottom_m == pytest.approx(SEAT_M + shift)


def test_among_unseen_cells_it_holds_still_and_moves_only_up():
    start = (1.5, -1.05, 0.3)
    flight = Flight([], start, see=lambda _: None)
    flight.confine(1, lambda _: start)
    assert "not seen" in flight.jog(1, (0.2, 0.2, -0.2)).blocked
    assert flight.path_m == pytest.approx(np.tile(start, (60, 1)))
    flight.jog(4, (-0.1, 0, 0.25))
    assert flight.bottom_m[2] > 1.2 and flight.bottom_m[0] < 1.45


def test_moves_off_a_wall_that_it_starts_too_near_and_then_keeps_still():
    start = (1.5, -0.7, 0.3)
    flight = Flight([WALL], start)
    guidance = flight.confine(3, lambda _: start)
    assert gap_m([WALL], start) < 0.031 and gap_m([WALL], flight.bottom_m) > 0.06
    assert flight.path_m[:, 1].max() <= start[1]
    assert np.abs(guidance.velocities_mps).max() < 1e-6


@pytest.mark.parametrize(
    ("height", "speed", "heading_deg"), [(0.7, 0.2, 90), (0.6, 0.5, 90), (0.8, 0.03, 100), (0.7, 0.12, 50)]
)
def test_rises_over_an_obstacle_that_comes_at_it_and_returns(height, speed, heading_deg):
    hold, heading = np.array((1.5, -0.8, 0.3)), math.radians(heading_deg)
    meets_s = max(4.0, 0.6 / speed)

    def boxes(time_s):
        x, y = hold[:2] + speed * (time_s - meets_s) * np.array((math.cos(heading), math.sin(heading)))
        return [box(x - 0.2, x + 0.2, y - 0.15, y + 0.15, height)]

    flight = Flight(boxes, hold)
    flight.confine(2 * meets_s + 2, lambda _: hold)
    assert flight.least_gap_m() > 0.025
    assert flight.path_m[:, 2].max() > height
    assert flight.bottom_m == pytest.approx(hold, abs=0.01)
    assert any("moving obstacle" in guidance.blocked for guidance in flight.log)


def test_steps_aside_for_an_obstacle_too_tall_to_rise_over():
    hold = np.array((1.8, 0.8, 0.4))
    flight = Flight(lambda t: [box(1.8, 2.0, -0.6 + 0.2 * t, -0.4 + 0.2 * t, 1.6)], hold)
    flight.confine(14, lambda _: hold)
    assert flight.least_gap_m() > 0.1
    assert flight.bottom_m == pytest.approx(hold, abs=0.01)


def test_an_obstacle_that_comes_into_view_is_not_taken_to_move():
    def see(flight):
        heights = map_of([box(1.2, 1.8, -2.0, -1.3, 0.7)])
        hidden = heights.centers_m()[1] > -2.0 + 0.3 * flight.time_s
        heights.floor_m[:, hidden], heights.occupied_m[:, hidden] = 1.0, 0.0
        return heights

    flight = Flight([], (1.5, -0.8, 0.3), see=see)
    flight.confine(5, lambda _: (1.5, -0.8, 0.3))
    assert np.ptp(flight.path_m, axis=0).max() == 0


def test_travel_goes_on_from_a_jog_without_a_jolt():
    flight = Flight([], (1.5, -1.0, 0.6))
    velocity = flight.jog(1, (-0.2, 0, 0)).velocities_mps[0]
    assert flight.travel(CYCLE_S).velocities_mps[0] == pytest.approx(velocity, abs=0.005)
    assert flight.travel(15).arrived
    assert np.abs(np.diff(flight.path_m[1:], 2, axis=0)).max() / CYCLE_S**2 < 0.9
