"""A box's mask and pose, from rendered frames."""

import math
from dataclasses import replace

import numpy as np
import pytest

from box_bench import click_on, iou, normalised, stage
from steadyhook.arrays import from_vector
from steadyhook.segmentation import Prompt
from steadyhook.segmentation.cpu_tracker import CpuTracker
from steadyhook.segmentation.interface import Rectangular
from steadyhook_payload.box import BoxMeter
from steadyhook_payload.lines import NoFit
from steadyhook_sim.cameras.renderer import Screen


@pytest.fixture(scope="module")
def scene():
    with stage("supply-lift", "task.start_m=[18.5, 0, 6]", "task.start_swing_deg=[6, 4]") as opened:
        yield opened


@pytest.fixture
def hanging(scene):
    return scene.afresh()


def errors_of(pose, plant):
    return from_vector(pose.position_m) - plant.bottom_m, (from_vector(pose.axis) - plant.axis)[:2]


def test_the_covariance_is_true_from_any_side_with_no_pose_to_start_from(hanging):
    plant, rng, squares, yaws_rad = hanging.plant, hanging.rng, [], []
    for _ in range(80):
        view = hanging.view_of(np.add(plant.bottom_m, (0, 0, 1.3)), rng.uniform(9, 20), rng.uniform(-5, 55))
        frame, mask = hanging.shoot(view, "payload")
        try:
            pose = BoxMeter(hanging.config).pose(hanging.miscalibrated(frame), mask, hanging.joints)
        except NoFit:
            continue
        covariance, (miss_m, lean) = np.reshape(pose.covariance, (6, 6)), errors_of(pose, plant)
        squares.append((normalised(miss_m, covariance[:3, :3]), normalised(lean, covariance[3:5, 3:5])))
        yaws_rad.append(math.remainder(pose.yaw_rad - plant.yaw_rad, math.pi))
    assert len(squares) >= 76
    assert (np.mean(squares, axis=0) > 0.4).all() and (np.mean(squares, axis=0) < 1.5).all()
    assert np.max(squares) < 10 and np.abs(yaws_rad).max() < math.radians(2)


def test_a_side_seen_square_on_is_not_taken_for_the_other(hanging):
    plant, size = hanging.plant, Rectangular.of(hanging.config.payload.size_m)
    for quarter in range(16):
        bearing_rad = plant.yaw_rad + quarter * math.pi / 2 + hanging.rng.uniform(-0.2, 0.2)
        view = hanging.view_of(np.add(plant.bottom_m, (0, 0, 1.3)), 13, hanging.rng.uniform(-10, 10), bearing_rad)
        frame, truth = hanging.shoot(view, "payload")
        mask = CpuTracker().start("box", frame, Prompt((click_on(truth),)), size)
        pose = BoxMeter(hanging.config).pose(frame, mask, hanging.joints)
        assert np.linalg.norm(errors_of(pose, plant)[0]) < 0.1


def test_depth_alone_places_a_box_that_has_the_colour_of_its_background(hanging):
    plant = hanging.plant
    square_on = hanging.view_of(np.add(plant.bottom_m, (0, 0, 1.3)), 12, 5, plant.yaw_rad)
    frame, mask = hanging.shoot(square_on, "payload")
    pose = BoxMeter(hanging.config).pose(replace(frame, color=np.full_like(frame.color, 90)), mask, hanging.joints)
    assert np.linalg.norm(errors_of(pose, plant)[0]) < 0.08


@pytest.mark.parametrize("size_m", [(6.06, 2.44, 2.59), (1.5, 1.2, 1.3)])
def test_a_box_of_another_size_is_refused(hanging, size_m):
    payload = hanging.config.payload.model_copy(update={"size_m": size_m})
    view = hanging.view_of(np.array(hanging.plant.bottom_m), 14, 35, hanging.plant.yaw_rad + 0.7)
    with pytest.raises(NoFit, match="size_m"):
        BoxMeter(hanging.config.model_copy(update={"payload": payload})).pose(
            *hanging.shoot(view, "payload"), hanging.joints
        )


def test_a_box_beyond_the_wire_is_refused(hanging):
    frame, mask = hanging.shoot(hanging.view_of(np.array(hanging.plant.bottom_m), 14, 35), "payload")
    with pytest.raises(NoFit, match="tether"):
        BoxMeter(hanging.config).pose(frame, mask, hanging.joints - (0, 0, 4))


def test_the_tracker_keeps_up_with_a_box_that_rises_while_only_its_sides_show(hanging):
    """The camera's stated place rises, which is the same to the tracker."""
    view = hanging.view_of(np.add(hanging.plant.bottom_m, (0, 0, 1.3)), 9, 0)
    tracker, (frame, truth) = CpuTracker(), hanging.shoot(view, "payload")
    tracker.start("box", frame, Prompt((click_on(truth),)), Rectangular.of(hanging.config.payload.size_m))
    for step in range(1, 16):
        risen = view._replace(position_m=np.add(view.position_m, (0, 0, 0.12 * step)))
        mask = tracker.track(replace(frame, sample_s=step / 15, pose=risen))["box"]
        assert iou(mask, truth) > 0.92


def test_a_box_on_the_deck_is_selected_without_it_lost_while_hidden_and_found_again():
    with stage("supply-lift", "task.kind=lift_off", seed=1) as resting:
        view, tracker = resting.view_of(np.array(resting.plant.bottom_m), 16, 45), CpuTracker()
        frame, truth = resting.shoot(view, "payload")
        size = Rectangular.of(resting.config.payload.size_m)
        assert iou(tracker.start("box", frame, Prompt((click_on(truth),)), size), truth) > 0.9
        screen = Screen(np.array((0.0, 0.0, 8.0)), np.full(2, 4.0))
        for time_s in (0.1, 0.5, 1.0):
            assert tracker.track(resting.shoot(view, "payload", time_s, screen)[0])["box"] is None
        moved = view._replace(position_m=np.add(view.position_m, (2.5, 0.0, 0.0)))
        assert iou(tracker.track(replace(frame, sample_s=2.0, pose=moved))["box"], truth) > 0.9
