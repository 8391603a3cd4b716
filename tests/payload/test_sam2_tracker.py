"""What is made of SAM2's masks: of scripted ones, and of those that its trained weights draw."""

import re
from dataclasses import replace

import cv2
import numpy as np
import pytest

from payload.scenes import CLUTTER, CONFIG, UP, Solid, middle_of, overlap, post, receptacle, render, swinging
from steadyhook.config.perception import Perception
from steadyhook.segmentation import Prompt, Size, followers, make_segmenter, trial
from steadyhook.segmentation.cpu_tracker import CpuTracker
from steadyhook.segmentation.relay import Relay
from steadyhook.segmentation.sam2_tracker import Sam2Tracker
from steadyhook.segmentation.trim import trim
from steadyhook_payload.node import PayloadNode
from steadyhook_tools.doctor import Computer, examine
from steadyhook_tools.processes import Setting

RIG, PIPE, CONE = swinging(0), Size(0.6, 0.04), Size(0.27, 0.15)
FRAME, LABELS = render([*RIG.solids(), post(2.4, 0.07, 0.03, 1.2)], RIG.pose())
OWN, BEHIND = LABELS == 0, LABELS == 2


class Scripted:
    """A model that answers with what is red in the picture."""

    fallback, ready, remembered = "", True, 0

    def select(self, name, picture, prompt):
        return self.follow(name, picture)

    def follow(self, name, picture):
        return picture[..., 0] == 255

    def remember(self, name):
        self.remembered += 1


def marked(frame, mask, time_s=0.0):
    return replace(frame, color=np.where(mask[..., None], np.uint8((255, 0, 0)), frame.color), sample_s=time_s)


@pytest.fixture
def scripted():
    tracker = Sam2Tracker(model := Scripted())
    assert overlap(tracker.adopt("pipe", marked(FRAME, OWN), OWN, PIPE), OWN) > 0.85
    return tracker, model


def test_empty_huge_and_jumping_masks_are_lost_and_stay_out_of_the_bank(scripted):
    tracker, model = scripted
    masks = [OWN, OWN & False, OWN | True, np.roll(OWN, 40, 0), BEHIND, OWN]
    found = [tracker.track(marked(FRAME, mask, index / 30))["pipe"] for index, mask in enumerate(masks, 1)]
    assert [mask is not None for mask in found] == [True, False, False, False, False, True] and model.remembered == 2


def test_a_mask_that_takes_in_a_pipe_behind_is_trimmed_and_not_remembered(scripted):
    tracker, model = scripted
    mask = tracker.track(marked(FRAME, OWN | BEHIND, 0.03))["pipe"]
    assert overlap(mask, OWN) > 0.8 and (mask & BEHIND).sum() < 0.05 * BEHIND.sum() and model.remembered == 0


@pytest.mark.parametrize("part", ["all of it", "a strip as wide as the pipe"])
@pytest.mark.parametrize("radius_m", [0.035, 0.1])
def test_what_hides_the_pipe_is_not_taken_for_it_however_long_it_stays(scripted, part, radius_m):
    tracker, model = scripted
    foot, head = (0.7 * end + 0.3 * RIG.pose().position_m for end in (RIG.bottom - 0.05 * UP, RIG.bottom + 0.65 * UP))
    frame, labels = render([*RIG.solids(), Solid(foot, head, radius_m)], RIG.pose())
    assert not (labels == 0).any()
    mask = labels == 2 if part == "all of it" else OWN
    assert all(tracker.track(marked(frame, mask, time_s))["pipe"] is None for time_s in (0.03, 0.3, 1.0, 10.0))
    assert model.remembered == 0 and tracker.track(marked(FRAME, OWN, 10.1))["pipe"] is not None


def test_holes_in_depth_stay_in_the_mask():
    holes = np.zeros_like(OWN)
    holes[:, round(middle_of(OWN)[0]) - 5 :][:, :10] = True
    mask = trim(replace(FRAME, depth_m=FRAME.depth_m * ~holes), OWN, PIPE).mask
    assert mask[OWN & holes].mean() > 0.6


def over_the_cone(height_m):
    camera = CONFIG.cameras.tip.model_copy(update={"width": 848, "height": 480})
    rig = swinging(0.05, height_m, amount=0.5)
    frame, labels = render([*receptacle(), *rig.solids()], rig.pose(camera), camera=camera)
    return frame, np.isin(labels, (0, 1)), labels == 2


@pytest.mark.parametrize("height_m", [0.52, 0.46, 0.4])
def test_a_mask_of_the_receptacle_and_the_pipe_over_it_loses_the_pipe(height_m):
    frame, cone, pipe = over_the_cone(height_m)
    for mask in (trim(frame, cone | pipe, CONE).mask, CpuTracker().adopt("cone", frame, cone | pipe, CONE)):
        assert (mask & pipe).sum() < 0.05 * cone.sum() and overlap(mask, cone) > 0.7


@pytest.fixture(scope="module")
def sam2(checkpoint):
    return make_segmenter(Perception(sam2_checkpoint=checkpoint))


@pytest.fixture
def trained(sam2):
    return Sam2Tracker(sam2._model)


def test_a_click_on_the_receptacle_does_not_take_the_pipe_in_it(trained):
    frame, cone, pipe = over_the_cone(0.42)
    mask = trained.start("cone", frame, Prompt((middle_of(cone),)), CONE)
    assert (mask & pipe).sum() < 0.05 * cone.sum() and overlap(mask, cone) > 0.7


def test_sam2s_outline_fills_the_holes_in_depth(trained):
    relay, tracker, recent, scores = Relay(trained, PIPE, delay_s=0.005), CpuTracker(), [], []
    for index in range(4):
        rig = swinging(index / 30)
        frame, labels = render(rig.solids() + CLUTTER, rig.pose(), index / 30)
        row, column = np.median(np.argwhere(labels == 0), axis=0).astype(int).tolist()
        for along in (-45, -15, 20):
            cv2.circle(frame.depth_m, (column + along, row + 2), 7, 0, -1)
        recent.append(frame)
        click = Prompt((middle_of((labels == 0) & (frame.depth_m > 0)),))
        helped = relay.follow(recent) if index else relay.select(frame, click, recent)
        alone = tracker.track(frame)["pipe"] if index else tracker.start("pipe", frame, click, PIPE)
        scores.append([overlap(mask, labels == 0) for mask in (helped, alone)])
    helped, alone = np.mean(scores, axis=0)
    assert helped > max(0.85, alone + 0.1)


def test_it_follows_a_real_can_behind_a_bottle(trained, tabletop):
    first = trained.start("can", tabletop[0], Prompt(((400, 110),)))
    second = trained.track(tabletop[1])["can"]
    assert overlap(first, second) > 0.7 and np.ptp(np.percentile(tabletop[1].points_m(second)[:, 2], (10, 90))) < 0.1


def test_sam2_on_the_cpu_is_an_alarm_and_fails_doctor_with_its_time(trained, monkeypatch):
    if not trained.fallback:
        pytest.skip("this machine has a GPU")
    for module in (followers, trial):
        monkeypatch.setattr(module, "make_segmenter", lambda settings, apart=False: trained)
    monkeypatch.setattr(trial, "FRAMES", 1)
    (alarm,) = PayloadNode(CONFIG).alarms
    assert alarm.code == "segmenter_on_cpu" and "finds no GPU" in alarm.text
    (check,) = examine(Computer(Setting(CONFIG), ("perception_payload",)), "segmenter")
    assert check.result == "failed" and re.match(r"SAM2 takes [1-9]\d* ms a frame: .* no GPU", check.detail)
