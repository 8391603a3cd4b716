"""Both perception programs on the simulator's own frames: on a hard day, with a sagging boom, and at full size."""

from dataclasses import replace

import numpy as np
import pytest

from payload.scenes import CLUTTER, CONFIG, post, render, swinging
from steadyhook.arrays import from_vector
from steadyhook.config import Config
from steadyhook.node import Envelope
from steadyhook.segmentation.depth_scale import DepthScale
from steadyhook.vision.camera import Frame
from steadyhook_mapping.node import MappingNode
from steadyhook_payload.node import PayloadNode
from steadyhook_sim.cameras.rehearsal import rehearse
from steadyhook_sim.scenario import load_scenario

NEAR_HOVER = ["task.start_m=[1.85, 0.15, 0.7]", "deck.hs_m=0.5"]


def errors(name, *settings, seed):
    """For the payload and the target, from 0.8 s on: each pose's error and its standard deviations, NaN if invalid."""
    scenario, config = load_scenario(name, ["sensing.kind=cameras", "duration_s=1.7", *settings], seed)
    nodes, found, passed_on = (PayloadNode(config), MappingNode(config)), {"payload_pose": [], "target_pose": []}, []
    for now_s, outputs, truths in rehearse(scenario, config, seed, lambda _: scenario.task.start_m):
        inbox = [Envelope(topic.removeprefix("scripted_"), message) for topic, message in outputs] + passed_on
        passed_on = [output for node in nodes for output in node.step(now_s, inbox) if output.topic in found]
        if "boom_frame" in truths:
            bottom_m = truths["boom_frame"].bottom_m
        for topic, pose in passed_on if now_s > 0.8 else ():
            truth_m = bottom_m if topic == "payload_pose" else config.receptacle.position_m
            row = (from_vector(pose.position_m) - truth_m, np.sqrt(pose.covariance[::7][:3]))
            found[topic].append(row if pose.header.valid else np.full((2, 3), np.nan))
    return [np.array(rows).swapaxes(0, 1) / config.scale for rows in found.values()]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sea", [*NEAR_HOVER, "sensing.imagery=harsh", "sensing.segmentation_s=0.2"]),
        ("offshore", ["task.start_m=[18.5, 1.5, 7]", "plant.boom_mode_hz=20"]),  # Sag is the next test's.
    ],
    ids=["harsh and slow", "offshore"],
)
def test_poses_are_accurate_and_within_their_covariance(name, settings):
    for error_m, deviation_m in errors(name, *settings, seed=100):
        assert np.mean((np.abs(error_m) < 3 * deviation_m).all(axis=1)) > 0.85
        assert np.sqrt(np.nanmean(error_m**2)) < 0.004 and np.nanmedian(deviation_m) < 0.005


def test_a_sagging_boom_moves_the_payload_and_the_target_alike():
    payload, target = (
        np.nanmean(error_m, axis=0) for error_m, _ in errors("sea", *NEAR_HOVER, "plant.boom_mode_hz=4", seed=101)
    )
    assert payload[2] > 0.012 and np.abs(payload - target).max() < 0.006


def test_harsh_frames_have_shadows_glare_blur_holes_and_a_wrong_scale():
    def last(imagery):
        scenario, config = load_scenario("paper", ["duration_s=0.3", f"sensing.imagery={imagery}"], 103)
        moments = [each for each in rehearse(scenario, config, 103, topics=("boom_frame",)) if each.truths]
        return Frame.from_message(dict(moments[-1].outputs)["boom_frame"]), moments[-1].truths["boom_frame"].mask

    (clean, pipe), (harsh, _) = last("clean"), last("harsh")
    both = (clean.depth_m > 0) & (harsh.depth_m > 0)
    assert 0.004 < abs(np.median(harsh.depth_m[both] / clean.depth_m[both]) - 1) < 0.021
    light = (harsh.color.mean(axis=2) / clean.color.mean(axis=2))[clean.depth_m > 0]
    assert 0.1 < np.mean(light < 0.5) < 0.7 and np.mean(light > 1.5) > 0.01
    assert np.mean(harsh.depth_m[pipe] == 0) > np.mean(clean.depth_m[pipe] == 0) + 0.08


def measured(factor, solids=CLUTTER, config=CONFIG):
    scale, rig = DepthScale(config, config.cameras.boom), swinging(0)
    for index in range(2):
        frame, _ = render(solids, rig.pose(), index / 30)
        scale.learn(replace(frame, depth_m=frame.depth_m * np.float32(factor * scale.gain)))
    return scale


@pytest.mark.parametrize("factor", [0.98, 1.0, 1.01, 1.03])
def test_a_depth_scale_error_is_found_though_the_configuration_expects_none(factor):
    scale = measured(factor)
    assert abs(scale.gain * factor - 1) < min(2 * scale.error, 0.002) and scale.error < 0.003


@pytest.mark.parametrize(
    "keys",
    [
        {"solids": [post(3.0, 0, 2.5, 0.2)]},
        {"config": Config(cameras=CONFIG.cameras, receptacle={"moves": True})},
        {"config": Config(cameras=CONFIG.cameras, mapping={"deck_height_error_m": 0.5})},
    ],
    ids=["a hatch fills the view", "it may be the other vessel's", "its height is not known"],
)
def test_what_may_not_be_the_deck_corrects_nothing(keys):
    scale = measured(1.02, **keys)
    assert (scale.gain, scale.error) == pytest.approx((1, 0.001), abs=1e-5)


def test_the_mapper_takes_the_tip_cameras_baseline():
    assert Config(cameras={"tip": {"baseline_m": 0.5}}).mapping.baseline_m == 0.5
    assert load_scenario("offshore")[1].mapping.baseline_m == pytest.approx(0.95)
