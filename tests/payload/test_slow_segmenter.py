"""A segmenter that is slower than the camera, with the CPU tracker carrying its masks."""

import threading
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from payload import test_payload_node
from payload.scenes import CONFIG, middle_of, overlap, post, render, swinging
from steadyhook.config.perception import Perception
from steadyhook.segmentation import Prompt, Size
from steadyhook.segmentation.relay import ALARM_S, Relay

PIPE, TWIN = 0, 2
SIZE = Size(0.6, 0.04)


@cache
def shot(index):
    rig = swinging(index * 0.04, amount=0.5)
    return render([*rig.solids(), post(1.85, 0.25, 0.02, 0.6, base=0.6)], rig.pose(), index * 0.04)


class Oracle:
    """A segmenter that gives the true mask of `label`, once it is allowed to."""

    def __init__(self):
        self.label, self.allowed, self.failure, self.frames = PIPE, threading.Event(), None, 0
        self.ready = True
        self.allowed.set()

    def start(self, name, frame, prompt, size=None):
        return self.track(frame)[name]

    def adopt(self, name, frame, mask, size=None):
        self.label = np.median(shot(round(frame.sample_s / 0.04))[1][mask])
        return self.track(frame)[name]

    def track(self, frame):
        assert self.allowed.wait(60)
        if self.failure:
            raise self.failure
        self.frames += 1
        return {"object": None if self.label is None else shot(round(frame.sample_s / 0.04))[1] == self.label}


def play(relay, indices, label=PIPE, click=False):
    """Whether each frame's mask is on that object. Without a click, only the segmenter can find it."""
    found, prompt = [], Prompt((middle_of(shot(0)[1] == label),) * click)
    for index in indices:
        recent = [shot(each)[0] for each in range(index + 1)]
        mask = relay.follow(recent) if index else relay.select(recent[0], prompt, recent)
        found.append(overlap(mask, shot(index)[1] == label) > 0.7)
    return found


def finish(relay):
    if relay._job:  # Or else it was quick enough to be waited for.
        relay._job.result.exception(60)


def test_poses_keep_the_cameras_rate_and_accuracy(monkeypatch):
    slow = CONFIG.model_copy(update={"perception": Perception(simulated_delay_s=0.2)})
    monkeypatch.setattr(test_payload_node, "CONFIG", slow)
    poses, _ = test_payload_node.run()
    assert all(pose.header.valid for pose in poses) and max(map(test_payload_node.error_m, poses)) < 0.004


def test_the_segmenter_gets_only_the_frames_it_has_time_for():
    oracle = Oracle()
    assert play(Relay(oracle, SIZE, delay_s=0.2), range(12)) == [False] * 5 + [True] * 7 and oracle.frames == 3


def test_masks_come_while_the_segmenter_warms_up_and_it_is_then_given_the_object():
    oracle = Oracle()
    oracle.ready, oracle.label = False, None
    relay = Relay(oracle, SIZE, delay_s=0.005)
    assert all(play(relay, range(8), click=True)) and oracle.frames == 0
    oracle.ready = True
    assert all(play(relay, range(8, 10))) and (oracle.label, oracle.frames) == (PIPE, 2)


@pytest.mark.parametrize("delay_s", [0.005, 0.12])
@pytest.mark.parametrize("label", [TWIN, None])
def test_a_segmenter_that_moves_to_a_twin_or_loses_the_object_is_an_alarm_and_is_prompted_again(label, delay_s):
    oracle = Oracle()
    relay = Relay(oracle, SIZE, delay_s)
    assert all(play(relay, range(6), click=True)) and not relay.problems
    oracle.label = label
    assert all(play(relay, range(6, 22))) and oracle.label == PIPE
    assert "prompted again" in relay.problems["segmenter_strayed"]
    relay._strayed_s -= ALARM_S
    assert all(play(relay, range(22, 24))) and not relay.problems


def test_a_tracker_that_is_on_what_stood_beside_the_object_is_overruled():
    oracle = Oracle()
    relay = Relay(oracle, SIZE, delay_s=0.005)
    play(relay, range(3), click=True)
    relay._tracker.adopt("object", shot(2)[0], shot(2)[1] == TWIN, SIZE)
    assert all(play(relay, range(3, 6))) and not relay.problems


def test_a_quick_segmenters_outline_joins_the_mask_of_the_same_frame():
    frames = [replace(frame, depth_m=frame.depth_m.copy()) for frame, _ in map(shot, range(4))]
    hole = np.s_[:, round(middle_of(shot(3)[1] == PIPE)[0]) - 4 :]
    frames[3].depth_m[hole][:, :8] = 0
    covered = []
    for delay_s in (0.005, 0.03):
        relay = Relay(Oracle(), SIZE, delay_s)
        relay.select(frames[0], Prompt(), frames[:1])
        mask = [relay.follow(frames[:end]) for end in (2, 3, 4)][-1]
        covered.append(mask[hole][:, :8][shot(3)[1][hole][:, :8] == PIPE].mean())
    assert covered[0] == 1 and covered[1] < 0.7


def test_an_answer_about_the_last_selection_is_not_used():
    oracle = Oracle()
    relay = Relay(oracle, SIZE, delay_s=0.2)
    play(relay, range(2))
    oracle.label = TWIN
    recent = [shot(index)[0] for index in range(3)]
    relay.select(recent[-1], Prompt(), recent)
    assert not any(play(relay, range(3, 10))) and all(play(relay, range(10, 12), TWIN))


def test_a_thread_that_hangs_or_fails_does_not_stop_the_masks():
    oracle = Oracle()
    relay = Relay(oracle, SIZE)
    play(relay, [0])
    finish(relay)
    oracle.allowed.clear()
    assert all(play(relay, range(1, 10))) and oracle.frames == 1
    oracle.failure = RuntimeError("CUDA out of memory")
    oracle.allowed.set()
    finish(relay)
    assert all(play(relay, [10])) and "out of memory" in relay.problems["segmenter_failed"]
    finish(relay)
    oracle.failure = None
    for index in (11, 12):
        assert all(play(relay, [index]))
        finish(relay)
    assert not relay.problems


def test_a_lost_object_is_not_reported_from_an_old_mask():
    relay = Relay(Oracle(), SIZE, delay_s=0.2)
    play(relay, range(8))
    recent = [shot(index)[0] for index in range(8)]
    for index in range(8, 14):
        recent.append(replace(shot(index)[0], depth_m=np.zeros_like(recent[0].depth_m)))
        assert relay.follow(recent) is None
