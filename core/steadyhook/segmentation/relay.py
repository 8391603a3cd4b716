"""A segmenter that may be slower than the camera and the CPU tracker, each checking and mending the other."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

from steadyhook.segmentation.cpu_tracker import CpuTracker
from steadyhook.segmentation.gate import is_beside
from steadyhook.segmentation.interface import Mask, Prompt, Rectangular, Segmenter, Size, share_covered
from steadyhook.vision.camera import Frame

NAME = "object"
CATCH_UP_FRAMES = 6  # At most this many lead from an old frame's mask to the newest frame.
MIN_OVERLAP = 0.5  # Of the smaller of two masks, for them to be of one object.
MIN_WHOLE = 0.7  # A mask that covers less of the other's has only a part of the object.
MAX_DOUBTS = 3  # Answers in a row that miss the object or a part of it, before the segmenter is prompted again.
ALARM_S = 5.0  # For which the operator is told of that.
WAIT_FRAMES, MAX_WAIT_S = 0.6, 0.025  # An answer that comes within both is waited for.
STRAYED = "the segmenter lost the object or moved to another, and was prompted again"


class _Job(NamedTuple):
    kind: Literal["start", "adopt", "track"]
    frame: Frame
    carried: Mask | None  # The tracker's mask of the same frame.
    began_s: float  # The stamp of the newest frame at the time.
    result: "Future[Mask | None]"


class Relay:
    """A `Follower`. The tracker gives a mask in every frame, from the selection on, whatever the segmenter does.

    The segmenter works in a thread, on the newest frame whenever it is free. If it is quick, its outline joins the mask
    of that same frame. With `delay_s` there is no thread, and each answer is held back for that long instead, so that
    a simulation is repeatable.
    """

    def __init__(self, segmenter: Segmenter, size: Size, delay_s: float = 0.0) -> None:
        self.state = "unselected"
        self.problems = {"segmenter_on_cpu": fallback} if (fallback := getattr(segmenter, "fallback", "")) else {}
        self._segmenter, self._size, self._delay_s = segmenter, size, delay_s
        self._worker = ThreadPoolExecutor(1, "segmenter")  # It starts no thread until it is given work.
        self._took_s = delay_s  # The segmenter's last frame.
        self._tracker: CpuTracker | None = None
        self._job: _Job | None = None
        self._outdated = False  # The job is about the object that was selected before.
        self._selection: tuple[Frame, Prompt] | None = None  # One that the tracker made nothing of.
        self._prompted = False
        self._agreed: tuple[Frame, Mask] | None = None  # The last view of which neither had doubts,
        self._unbroken = False  # and whether the tracker has had the object in every frame since.
        self._doubts = 0
        self._strayed_s = -math.inf

    def select(self, frame: Frame, prompt: Prompt, recent: Sequence[Frame]) -> Mask | None:
        self._outdated, self._prompted = self._job is not None, False
        tracker = CpuTracker()
        mask = tracker.start(NAME, frame, prompt, self._size)
        if mask is None:
            self.state, self._tracker, self._selection = "pending", None, (frame, prompt)
        else:
            self.state, self._selection = "started", None
            mask = self._carry(tracker, frame, mask, recent)
        return self._consult(mask, recent)

    def follow(self, recent: Sequence[Frame]) -> Mask | None:
        return self._consult(self._tracker.track(recent[-1])[NAME] if self._tracker else None, recent)

    def _consult(self, mask: Mask | None, recent: Sequence[Frame]) -> Mask | None:
        """The newest frame's mask, given the tracker's."""
        newest = recent[-1]
        self._unbroken &= mask is not None
        if abs(newest.sample_s - self._strayed_s) > ALARM_S:
            self.problems.pop("segmenter_strayed", None)
        job = self._job
        if job and job.result.done() and not 0 <= newest.sample_s - job.began_s < self._delay_s - 1e-6:
            mask = self._take(job, mask, recent)
        if self._job is None and (job := self._ask(newest, mask)):
            self._job, self._outdated = job, False
            period_s = min((b.sample_s - a.sample_s for a, b in pairwise(recent)), default=math.inf)
            patience_s = min(WAIT_FRAMES * period_s, MAX_WAIT_S)
            if self._took_s <= patience_s and wait([job.result], patience_s).done:
                mask = self._take(job, mask, recent)
        return mask

    def _ask(self, newest: Frame, mask: Mask | None) -> _Job | None:
        segmenter = self._segmenter
        if not getattr(segmenter, "ready", True):
            return None
        if self._selection:
            (frame, prompt), self._selection = self._selection, None
            start = partial(segmenter.start, NAME, frame, prompt, self._size)
            return _Job("start", frame, None, newest.sample_s, self._run(start))
        if mask is not None and (not self._prompted or self._doubts >= MAX_DOUBTS):
            adopt = partial(segmenter.adopt, NAME, newest, mask, self._size)
            return _Job("adopt", newest, mask, newest.sample_s, self._run(adopt))
        if self._prompted:
            return _Job("track", newest, mask, newest.sample_s, self._run(lambda: segmenter.track(newest)[NAME]))
        return None

    def _take(self, job: _Job, mask: Mask | None, recent: Sequence[Frame]) -> Mask | None:
        """The newest frame's mask, in the light of the segmenter's answer for that frame or an older one."""
        self._job = None
        self.problems.pop("segmenter_failed", None)
        if error := job.result.exception():  # Whatever the GPU refuses, the tracker can go on.
            self.problems["segmenter_failed"] = f"the segmenter failed: {str(error)[:200]}"
        if self._outdated:
            return mask
        answer, carried = None if error else job.result.result(), job.carried
        if job.kind != "track":
            self._prompted, self._doubts = answer is not None, 0
        if job.kind == "start":
            self.state = "nothing" if answer is None else "started"
        if answer is not None and carried is not None and _is_one_object(answer, carried):
            both = self._joined(carried, answer)
            self._agreed, self._unbroken = (job.frame, answer | carried), mask is not None
            self._doubts = 0 if share_covered(carried, answer) >= MIN_WHOLE else self._doubts + 1
            if mask is None or share_covered(both, carried) < MIN_WHOLE:
                mask = self._restart(job.frame, both, mask, recent)
            return both if job.frame is recent[-1] else mask
        if answer is not None and (carried is None or self._overrules(job.frame, answer, carried)):
            self._doubts = 0
            if carried is not None:
                self._tracker = mask = None
            mask = self._restart(job.frame, answer, mask, recent)
            return self._joined(mask, answer) if mask is not None and job.frame is recent[-1] else mask
        if job.kind == "track" and not error and carried is not None and not self._is_scenery(job.frame, carried):
            self._doubts += 1 if answer is None else MAX_DOUBTS
            if self._doubts >= MAX_DOUBTS:
                self.problems["segmenter_strayed"], self._strayed_s = STRAYED, recent[-1].sample_s
        return mask

    def _joined(self, carried: Mask, answer: Mask) -> Mask:
        """The shape that is fitted to a box or an area has straighter edges than any that a segmenter draws."""
        return carried if isinstance(self._size, Rectangular) else carried | answer

    def _overrules(self, frame: Frame, answer: Mask, carried: Mask) -> bool:
        """They are on different objects. Whichever stood there before is not ours, and nothing moves in no time."""
        return not self._is_scenery(frame, answer) and (not self._unbroken or self._is_scenery(frame, carried))

    def _is_scenery(self, frame: Frame, mask: Mask) -> bool:
        assert self._agreed
        points_m = frame.pose.to_deck(frame.points_m(mask))
        return bool(is_beside(points_m, *self._agreed, self._size.diameter_m).sum() > len(points_m) / 2)

    def _restart(self, frame: Frame, answer: Mask, mask: Mask | None, recent: Sequence[Frame]) -> Mask | None:
        """The newest mask of a tracker that starts from `answer`, or `mask` if depth shows no object there."""
        tracker = CpuTracker()
        adopted = tracker.adopt(NAME, frame, answer, self._size)
        return mask if adopted is None else self._carry(tracker, frame, self._joined(adopted, answer), recent)

    def _carry(self, tracker: CpuTracker, frame: Frame, mask: Mask, recent: Sequence[Frame]) -> Mask | None:
        self._tracker, self._agreed, self._unbroken = tracker, (frame, mask), True
        return catch_up(tracker, frame, mask, recent)

    def _run(self, work: Callable[[], Mask | None]) -> "Future[Mask | None]":
        if not self._delay_s:
            return self._worker.submit(self._timed, work)
        result: Future[Mask | None] = Future()
        result.set_result(work())
        return result

    def _timed(self, work: Callable[[], Mask | None]) -> Mask | None:
        started_s = time.perf_counter()
        try:
            return work()
        finally:
            self._took_s = time.perf_counter() - started_s


def _is_one_object(mask: Mask, other: Mask) -> bool:
    return max(share_covered(mask, other), share_covered(other, mask)) >= MIN_OVERLAP


def catch_up(segmenter: Segmenter, frame: Frame, mask: Mask | None, recent: Sequence[Frame]) -> Mask | None:
    """From `mask` in `frame` to the mask in the newest frame."""
    later = [each for each in recent if each.sample_s > frame.sample_s]
    for each in later[:: -max(math.ceil(len(later) / CATCH_UP_FRAMES), 1)][::-1]:
        mask = segmenter.track(each)[NAME]
    return mask
