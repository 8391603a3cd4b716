"""Rendered frames against the true geometry."""

import itertools

import numpy as np
import pytest
from scipy.ndimage import binary_erosion

from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.kinematics import boom_pivot, boom_rotation, hanging_joints
from steadyhook.vision.camera import Frame
from steadyhook_sim.cameras.rehearsal import rehearse
from steadyhook_sim.cameras.stereo import Stereo, min_range_m
from steadyhook_sim.scenario import load_scenario
from steadyhook_sim.shapes import Funnel

AT_HOVER = "task.start_m=[1.85, 0, 0.6]"


def shots(*settings, seed=0, seconds=0.5):
    """(topic, time of publication, frame, truth) for each frame, and the last prompts."""
    frames, prompts = [], None
    for moment in rehearse(*load_scenario("paper", [f"duration_s={seconds}", "plant.kind=ideal", *settings]), seed):
        for topic, message in moment.outputs:
            assert topic not in ("payload_pose", "target_pose", "deck_map")
            if topic in moment.truths:
                truth = moment.truths[topic]
                frames.append((topic, moment.now_s, Frame.from_message(message, truth.pose), truth))
            prompts = message if topic == "scripted_prompts" else prompts
    return frames, prompts


@pytest.mark.parametrize("profile", ["light", "paper"])
def test_perfect_depth_lies_on_the_true_surfaces(profile):
    frames, _ = shots(AT_HOVER, "imperfect=false", f"sensing.profile={profile}", seconds=0.1)
    funnel = Funnel.of(Config().receptacle)
    assert {topic for topic, *_ in frames} == {"boom_frame", "tip_frame"}
    for topic, _, frame, truth in frames:
        points = frame.pose.to_deck(frame.points_m(truth.mask))
        assert len(points) > 200
        if topic == "boom_frame":
            axis = (truth.top_m - truth.bottom_m) / 0.6
            side = np.linalg.norm(np.cross(points - truth.bottom_m, axis), axis=1)
            assert np.quantile(np.abs(side - 0.02), 0.95) < 0.0007
        else:
            wall = points[(points[:, 2] > 0.005) & (points[:, 2] < funnel.lip_m - 0.003)]
            assert max(abs(funnel.distance_m(point)) for point in wall) < 0.001
            assert points[:, 2].max() == pytest.approx(funnel.lip_m, abs=0.0007)
            assert np.median(frame.pose.to_deck(frame.points_m(stride=4))[:, 2]) == pytest.approx(0, abs=0.0005)


@pytest.mark.parametrize("height_m", [0.35, 0.6, 1.1])
def test_the_cameras_see_the_job_from_transit_height_to_the_throat(height_m):
    config = Config()
    bottom = np.array((1.85, 0, height_m))
    boom = boom_rotation(*hanging_joints(config.crane, config.payload, bottom)[:2])
    deck_near_it = [(1.85 + x, y, 0) for x, y in itertools.product((-0.5, 0.5), repeat=2)]
    for camera, points in (
        (config.cameras.boom, [bottom, bottom + np.array((0, 0, 0.6))]),
        (config.cameras.tip, [config.receptacle.position_m, *deck_near_it]),
    ):
        rotation, position = camera.in_boom_frame(config.crane)
        x, y, z = (((np.array(points) - boom_pivot(config.crane)) @ boom - position) @ rotation).T
        fx, fy, cx, cy = camera.intrinsics
        assert np.all((np.abs(fx * x / z) < cx) & (np.abs(fy * y / z) < cy) & (z > min_range_m(camera)))


def test_frames_come_late_at_their_rates_from_a_slightly_wrong_mount():
    frames, _ = shots(AT_HOVER, seconds=1.05)
    assert [sum(topic == name for topic, *_ in frames) for name in ("boom_frame", "tip_frame")] == [30, 10]
    assert all(now - frame.sample_s == pytest.approx(0.067, abs=0.0025) for _, now, frame, _ in frames)
    perfect = shots(AT_HOVER, "imperfect=false", seconds=0.01)[0][0][3].pose
    assert 1e-4 < np.linalg.norm(frames[0][3].pose.position_m - perfect.position_m) < 0.005
    assert 1e-4 < np.abs(frames[0][3].pose.rotation - perfect.rotation).max() < 0.008
    brightness = [frame.color.mean() for topic, _, frame, _ in frames if topic == "tip_frame"]
    assert np.ptp(brightness) > 2


def test_the_same_seed_gives_the_same_images_and_another_does_not():
    first, again, other = (shots(seed=seed, seconds=0.1)[0][-1][2] for seed in (3, 3, 4))
    assert np.array_equal(first.color, again.color) and np.array_equal(first.depth_m, again.depth_m)
    assert np.abs(first.color.astype(int) - other.color).mean() > 5


def test_each_click_lands_on_its_object_in_the_frame_that_it_names():
    frames, prompts = shots("task.start_m=[1.0, 1.5, 1.0]", seconds=2.5)
    assert prompts.payload.issued_s < 0.5 < prompts.target.issued_s  # The target comes into view as the boom slews.
    for name, click in (("boom_frame", prompts.payload), ("tip_frame", prompts.target)):
        ((frame, truth),) = [(f, t) for topic, _, f, t in frames if topic == name and f.sample_s == click.issued_s]
        pixel = int(click.y * truth.mask.shape[0]), int(click.x * truth.mask.shape[1])
        assert binary_erosion(truth.mask, iterations=2)[pixel] and frame.depth_m[pixel] > 0


@pytest.mark.parametrize(("source", "name"), [("payload", "boom_frame"), ("target", "tip_frame")])
def test_hide_covers_one_object_for_its_time(source, name):
    frames, _ = shots(AT_HOVER, f'faults=[{{kind="hide", source="{source}", at_s=0.1, for_s=0.2}}]')
    for topic, _, frame, truth in frames:
        assert truth.mask.any() != (topic == name and 0.099 < frame.sample_s < 0.299)


def test_the_block_is_drawn_where_it_hangs():
    rigging = ["crane.hook_mass_kg=0.3", "crane.pennant_m=0.1"]  # A ball of 30.6 mm radius, with its centre at 1.3 m.
    for settings, seen in (([], False), (rigging, True)):
        frames, _ = shots(AT_HOVER, "imperfect=false", *settings, seconds=0.01)
        frame = next(frame for topic, _, frame, _ in frames if topic == "boom_frame")
        from_center_m = np.linalg.norm(frame.pose.to_deck(frame.points_m()) - (1.85, 0, 1.3), axis=1)
        assert (np.sum(np.abs(from_center_m - 0.0306) < 0.001) > 50) == seen


def flat(camera, depth_m):
    return np.full((camera.height, camera.width), 1 / depth_m, np.float32)


@pytest.mark.parametrize(("depth_m", "noise_mm"), [(1, 2.0), (2, 7.9), (3, 18)])
def test_depth_noise_grows_with_the_square_of_range(depth_m, noise_mm):
    depth = Stereo(Camera(), np.random.default_rng(0), imperfect=True).depth(flat(Camera(), depth_m))[:, 50:]
    assert depth[depth > 0].std() == pytest.approx(noise_mm, rel=0.08)
    assert depth[depth > 0].mean() == pytest.approx(1000 * depth_m, abs=0.5)
    assert 0.01 < np.mean(depth == 0) < 0.03


def test_depth_has_a_minimum_range_and_frayed_edges_with_a_shadow():
    stereo = Stereo(Camera(), np.random.default_rng(0), imperfect=True)
    assert not stereo.depth(flat(Camera(), 0.31)).any() and stereo.depth(flat(Camera(), 0.35)).any()
    scene = flat(Camera(), 2.0)
    scene[:, 400:440] = 1.0
    depth = stereo.depth(scene)
    flying = (depth > 1050) & (depth < 1900)
    assert set(np.nonzero(flying)[1]) <= {399, 400, 439, 440} and flying[:, 440].mean() > 0.1
    assert not depth[:, 382:399].any() and np.mean(depth[:, 441:460] > 0) > 0.9
