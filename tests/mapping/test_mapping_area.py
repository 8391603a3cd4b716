"""The landing area's mask and pose, and the map round a box, from rendered frames."""

import math
from dataclasses import replace

import cv2
import numpy as np
import pytest

from box_bench import click_on, iou, normalised, stage
from steadyhook.arrays import from_vector
from steadyhook.machine import Machine
from steadyhook.node import Envelope
from steadyhook.segmentation import Prompt
from steadyhook.segmentation.cpu_tracker import CpuTracker
from steadyhook.segmentation.interface import Rectangular
from steadyhook.space.deck_grid import Grid
from steadyhook.space.deck_map import HeightMap
from steadyhook.vision.camera import Intrinsics
from steadyhook.vision.marking import Marking, corners_m
from steadyhook.vision.windows import silhouette
from steadyhook_mapping.area import AreaMeter
from steadyhook_mapping.cone import PoorFit
from steadyhook_mapping.landing_deck import LandingDeck
from steadyhook_mapping.node import MappingNode
from steadyhook_payload.node import PayloadNode
from steadyhook_sim.cameras.rehearsal import rehearse
from steadyhook_sim.scenario import load_scenario

WHOLE = np.s_[0:, 0:]


@pytest.fixture(scope="module")
def scene():
    with stage("supply-lift", "task.start_m=[17.5, 1.5, 3]") as opened:
        yield opened


@pytest.fixture
def alongside(scene):
    return scene.afresh()


def from_above(opened, range_m=19):
    return opened.shoot(opened.view_of(np.array(opened.plant.lip_m), range_m, 80, math.pi / 2), "receptacle")


def test_the_covariance_is_true_with_the_box_in_the_way(alongside):
    plant, rng, squares = alongside.plant, alongside.rng, []
    for _ in range(80):
        view = alongside.view_of(np.array(plant.lip_m), rng.uniform(14, 20), rng.uniform(55, 90))
        try:
            area = AreaMeter(alongside.config).measure(*alongside.shoot(view, "receptacle"))
        except PoorFit:
            continue
        miss_m, lean = area.center_m - plant.lip_m, (area.rotation[:, 2] - plant.lip_axis)[:2]
        squares.append((normalised(miss_m, area.covariance[:3, :3]), normalised(lean, area.covariance[3:5, 3:5])))
        assert abs(math.atan2(area.rotation[1, 0], area.rotation[0, 0]) - plant.lip_yaw_rad) < math.radians(1)
    assert len(squares) >= 70
    assert (np.mean(squares, axis=0) > 0.2).all() and (np.mean(squares, axis=0) < 1.5).all() and np.max(squares) < 10


def test_a_mask_may_take_the_border_or_leave_it_out(alongside):
    frame, truth = from_above(alongside)
    for mask in (truth, cv2.erode(truth.view(np.uint8), np.ones((5, 5), np.uint8)) > 0):
        assert math.dist(AreaMeter(alongside.config).measure(frame, mask).center_m, alongside.plant.lip_m) < 0.06


@pytest.mark.parametrize("sides_m", [(4.0, 4.5), (6.0, 3.0), (8.0, 8.0)])
def test_a_patch_of_another_size_is_refused(alongside, sides_m):
    frame, _ = from_above(alongside)
    patch = Marking(np.add(alongside.plant.lip_m, (2, -7, 0)), alongside.plant.other_deck.rotation, None, None)
    with pytest.raises(PoorFit, match="area_m"):
        AreaMeter(alongside.config).measure(frame, silhouette(frame, corners_m(patch, sides_m), WHOLE))


def test_an_area_that_jumps_is_refused(alongside):
    meter, (frame, truth) = AreaMeter(alongside.config), from_above(alongside)
    meter.measure(frame, truth)
    moved = frame.pose._replace(position_m=np.add(frame.pose.position_m, (1.5, 0, 0)))
    with pytest.raises(PoorFit, match="jumped"):
        meter.measure(replace(frame, pose=moved, sample_s=0.1), truth)


def test_the_tracker_takes_paint_by_a_click_or_a_box_and_not_the_bare_deck(alongside):
    (frame, truth), size = from_above(alongside), Rectangular.of(alongside.config.receptacle.area_m)
    left, top, width, height = cv2.boundingRect(truth.view(np.uint8))
    for prompt in (Prompt((click_on(truth),)), Prompt(box=(left, top, left + width, top + height))):
        assert iou(CpuTracker().start("area", frame, prompt, size), truth) > 0.75
    for prompt in (Prompt(((left - 30, top),)), Prompt()):
        assert CpuTracker().start("area", frame, prompt, size) is None


def test_the_tracker_holds_paint_in_shade_and_finds_it_again_after_a_blackout(alongside):
    (frame, truth), tracker = from_above(alongside), CpuTracker()
    tracker.start("area", frame, Prompt((click_on(truth),)), Rectangular.of(alongside.config.receptacle.area_m))
    shaded = frame.color.copy()
    shaded[:, : click_on(truth)[0]] //= 3
    assert iou(tracker.track(replace(frame, color=shaded, sample_s=0.1))["area"], truth) > 0.75
    assert tracker.track(replace(frame, color=frame.color * 0, sample_s=0.2))["area"] is None
    moved = frame.pose._replace(position_m=np.add(frame.pose.position_m, (0, 2.2, 1)))
    assert iou(tracker.track(replace(frame, pose=moved, sample_s=2.0))["area"], truth) > 0.75


@pytest.mark.parametrize(("name", "start_m"), [("supply-lift", (18.0, 2.0, 3.5)), ("platform-lift", (21.5, 1.0, 19.0))])
def test_the_map_has_the_areas_deck_where_it_is_and_nothing_of_the_crane_or_the_box(name, start_m):
    settings = ["sensing.kind=cameras", "duration_s=1.5", "cameras.boom.rate_hz=10", "plant.kind=ideal"]
    scenario, config = load_scenario(name, [*settings, f"task.start_m={list(start_m)}"])
    payload, mapping, newest = PayloadNode(config), MappingNode(config), {}
    for now_s, outputs, truths in rehearse(scenario, config, 0, lambda _: start_m):
        inbox = [Envelope(topic.removeprefix("scripted_"), message) for topic, message in outputs]
        newest |= dict(mapping.step(now_s, inbox + payload.step(now_s, inbox))) | truths
    truth, heights, grid = newest["tip_frame"], HeightMap.from_message(newest["deck_map"]), Grid.of(config)
    assert math.dist(from_vector(newest["target_pose"].position_m), truth.lip_m) < 0.2
    (x, y, z), (a, b, c), cells = truth.lip_m, truth.lip_axis, grid.square(*truth.lip_m[:2], 2.5)
    deck_m = z - (a * (grid.x_m[cells] - x) + b * (grid.y_m[cells] - y)) / c
    assert (heights.occupied_m[cells] - deck_m).max() < 1.5 * grid.cell_m
    assert (np.abs(heights.floor_m[cells] - deck_m) < grid.cell_m).mean() > 0.25  # The box has always hidden the rest.
    assert heights.occupied_m[grid.square(0, 0, 12)].max() < 2 * grid.cell_m


def test_what_the_box_hides_goes_with_the_deck_and_a_crate_on_it_is_not_wiped_out():
    config = load_scenario("supply-lift")[1]
    deck, grid, rest_m = LandingDeck(config), Grid.of(config), np.array(config.receptacle.position_m)
    points_m = np.column_stack((np.mgrid[-5:5:0.15, -5:5:0.15].reshape(2, -1).T, np.zeros(67**2)))
    points_m[np.abs(points_m[:, :2] - 1).max(axis=1) < 0.5, 2] = 1.0
    floor_m, occupied_m = np.full(grid.count**2, 0.8), np.zeros(grid.count**2)
    for _ in range(2):
        deck.learn(Marking(rest_m, np.eye(3), None, None), points_m + rest_m, np.full(len(points_m), 0.1), floor_m)
    for phase in np.linspace(0, 3 * math.tau, 70):
        center_m = np.add(rest_m, (1.5 * math.sin(phase), 0, 1.2 * math.sin(phase + 1)))
        cells, *heights_m = deck.lay(Marking(center_m, np.eye(3), None, None), floor_m, occupied_m)
        floor_m[cells], occupied_m[cells] = heights_m
        bare, crate = (grid.flat(*(center_m[:2] + aside_m)) for aside_m in (-1, 1))
        assert 0 <= floor_m[bare] - center_m[2] <= grid.cell_m / 2
        assert floor_m[crate] >= occupied_m[crate] >= center_m[2] + 1


@pytest.mark.parametrize("name", ["supply-lift", "platform-lift", "knuckle-lift"])
def test_the_boom_camera_sees_the_box_at_its_start_high_over_the_area_and_on_it(name):
    scenario, config = load_scenario(name)
    machine, camera, (x, y, z) = Machine.of(config.crane), config.cameras.boom, config.receptacle.position_m
    rotation, position_m = camera.in_boom_frame(config.crane)
    for bottom_m in (scenario.task.start_m, (x, y, z + 8), (x, y, z - 1.5)):
        axes, root_m = machine.boom_frame(machine.hanging_joints(bottom_m, config.payload.length_m))
        ends_m = np.add(bottom_m, ((0, 0, 0), (0, 0, config.payload.size_m[2])))
        pixels = Intrinsics(*camera.intrinsics).project(((ends_m - root_m) @ axes - position_m) @ rotation)
        assert (np.abs(np.column_stack(pixels) / (camera.width, camera.height) - 0.5) < 0.46).all()
