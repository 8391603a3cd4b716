import math

import numpy as np
import pytest

from mapping.scene import Scene, light_config

WALL = ((1.4, -0.65, 0.0), (2.2, -0.4, 0.65))


def true_heights(scene):
    heights = scene.heights
    tops = np.zeros_like(heights.floor_m)
    for low, high in scene.boxes + scene.dark_boxes:
        cells = heights.cells_under(np.add(low, 1e-3), np.subtract(high, 1e-3))
        tops[cells] = np.maximum(tops[cells], high[2])
    return tops


def traverse(scene, frames=16):
    for slew in np.linspace(-0.6, 0.1, frames):
        scene.watch((1.85 * math.cos(slew), 1.85 * math.sin(slew), 0.95))


def round_receptacle(heights):
    return heights.cells_under(np.array((1.65, -0.2)), np.array((2.05, 0.2)))


@pytest.mark.parametrize("seed", range(3))
def test_never_frees_an_obstacle_and_never_invents_one(seed):
    random = np.random.default_rng(seed)
    scene = Scene(seed=seed, lip_m=None, camera_turn_rad=random.normal(0, 0.002, 3))
    for x, y in random.uniform((1.2, -1.2), (2.2, 0.4), (6, 2)):
        scene.boxes.append(((x, y, 0), np.add((x, y, 0), random.uniform((0.02, 0.02, 0.1), (0.3, 0.3, 0.85)))))
    traverse(scene)
    heights, tops = scene.heights, true_heights(scene)
    assert (heights.floor_m >= tops - 0.01).all()
    assert (heights.occupied_m <= heights.floor_m).all()
    beside = np.max([np.roll(tops, (i - 1, j - 1), (0, 1)) for i, j in np.ndindex(3, 3)], axis=0)
    assert (heights.occupied_m <= beside + 0.03).all()
    assert (heights.occupied_m[tops > 0] > tops[tops > 0] - 0.04).mean() > 0.6
    assert (heights.floor_m[beside == 0] < 0.13).sum() > 3000  # The known-free disc alone has 1900 cells.


def test_shadows_and_depth_holes_stay_unknown_until_seen():
    scene = Scene(boxes=[WALL], dark_boxes=[((1.2, -1.3, 0), (1.21, -1.0, 0.5))])
    scene.watch((1.5, -1.05, 0.95), 5)
    assert scene.floor_at(1.7, -0.8) < 0.13
    assert scene.floor_at(1.7, -0.34) > 0.4  # Behind the wall.
    assert scene.floor_at(1.205, -1.1) >= 0.5
    assert scene.floor_at(0.0, 2.0) == 1.0  # Out of view.
    traverse(scene)
    assert scene.floor_at(1.7, -0.34) < 0.13
    assert scene.floor_at(1.205, -1.1) >= 0.5


@pytest.mark.parametrize("report_payload", [True, False])
def test_leaves_out_the_load_and_an_unselected_receptacle_off_its_configured_place(report_payload):
    scene = Scene(lip_m=(1.9, 0.06, 0.42), report_payload=report_payload)
    traverse(scene)
    for index in range(10):
        scene.watch((1.9, 0.06, 0.6 - 0.04 * index), tip_offset_m=(0, 0.19 * math.sin(index), 0))
    heights = scene.heights
    assert heights.occupied_m.max() == 0
    assert heights.floor_m[round_receptacle(heights)].max() < 0.45


def test_a_post_in_the_receptacles_place_is_an_obstacle():
    scene = Scene(lip_m=None, boxes=[((1.79, -0.06, 0), (1.91, 0.06, 0.45))])
    traverse(scene, 8)
    assert scene.floor_at(1.85, 0) >= 0.45


def test_the_payloads_own_column_is_free_at_a_low_start():
    scene = Scene(boxes=[WALL])
    scene.watch((1.5, -1.05, 0.3), 5)
    assert scene.floor_at(1.5, -1.05) <= 0.3


def test_follows_an_obstacle_that_arrives_and_forgets_it_when_it_leaves():
    scene, bottom = Scene(), (1.8, 0.4, 0.9)
    scene.watch(bottom, 3)
    assert scene.floor_at(1.5, 0.7) < 0.13
    scene.boxes = [((1.4, 0.6, 0), (1.6, 0.8, 1.2))]  # It also reaches into the known-free volume.
    scene.watch(bottom, 4)
    assert 1.2 <= scene.floor_at(1.5, 0.7) < 1.3
    scene.boxes = []
    scene.watch(bottom, 4, tip_offset_m=(-0.15, 0.15, 0))  # From here its top is clear of the picture's edge.
    assert scene.floor_at(1.5, 0.7) < 0.17
    assert scene.heights.occupied_m.max() == 0


def test_forgets_an_obstacle_under_a_column_whose_top_is_out_of_view():
    scene, bottom = Scene(boxes=[((1.25, -0.1, 0), (1.35, 0.1, 0.2))]), (1.85, 0.0, 0.9)
    scene.watch(bottom, 4)
    assert scene.heights.occupied_m.max() > 0.15
    scene.boxes = []
    scene.watch(bottom, 4)
    assert scene.heights.occupied_m.max() < 0.1
    assert scene.floor_at(1.3, 0) == 1.0


def test_one_wild_frame_changes_nothing():
    scene, bottom = Scene(boxes=[WALL]), (1.7, -0.8, 0.9)
    scene.watch(bottom, 6)
    scene.boxes = [((1.2, -1.2, 0), (1.5, -0.9, 0.5))]
    scene.watch(bottom)
    scene.boxes = [WALL]
    scene.step([]), scene.step([])
    assert scene.floor_at(1.7, -0.5) >= 0.65
    assert scene.heights.occupied_m[scene.heights.cells_under(np.array((1.2, -1.2)), np.array((1.5, -0.9)))].max() == 0


def test_floors_do_not_rise_in_a_still_scene_under_a_slewing_boom():
    scene, floors = Scene(boxes=[WALL]), []
    for index in range(30):
        scene.watch((1.85, 0, 0.6), tip_offset_m=(0, 0.19 * math.sin(0.63 * index), 0))
        floors.append(scene.heights.floor_m)
    assert (np.diff(floors, axis=0) <= 0).all()


def test_a_lower_deck_is_mapped_with_what_stands_on_it_and_our_own_stays_solid():
    config = light_config(receptacle={"position_m": (1.85, 0.0, -0.1), "height_m": 0.45, "moves": True})
    ours, crate = ((0.3, -2.0, -0.55), (1.6, 2.0, 0.0)), ((1.9, -0.7, -0.55), (2.1, -0.5, -0.25))
    scene = Scene(config, lip_m=None, boxes=[ours, crate], deck_m=-0.55)
    traverse(scene)
    assert scene.floor_at(2.0, -0.2) < -0.35
    assert -0.26 < scene.floor_at(2.0, -0.6) < -0.1
    assert (scene.heights.floor_m[scene.heights.cells_under((0.4, -1.9), (1.57, 1.9))] > -0.01).all()
