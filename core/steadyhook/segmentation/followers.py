"""Two ways to run a segmenter on a camera's frames: on every one, or on as many as it has time for."""

from collections.abc import Sequence
from typing import Protocol

from steadyhook.config.perception import Perception
from steadyhook.segmentation.cpu_tracker import CpuTracker
from steadyhook.segmentation.factory import make_segmenter
from steadyhook.segmentation.interface import Mask, Prompt, Segmenter, Size
from steadyhook.segmentation.relay import NAME, Relay, catch_up
from steadyhook.vision.camera import Frame


class Follower(Protocol):
    """`recent` holds the last frames, oldest first. Each call gives the object's mask in the newest, or None."""

    @property
    def state(self) -> str:
        """`unselected`, `pending` (the selection is being worked on), `nothing` (it was of no object) or `started`."""
        ...

    @property
    def problems(self) -> dict[str, str]:
        """What is wrong with the segmenter, by alarm code."""
        ...

    def select(self, frame: Frame, prompt: Prompt, recent: Sequence[Frame]) -> Mask | None: ...

    def follow(self, recent: Sequence[Frame]) -> Mask | None: ...


def make_follower(settings: Perception, size: Size) -> Follower:
    segmenter = make_segmenter(settings, apart=not settings.simulated_delay_s)
    if not settings.simulated_delay_s and isinstance(segmenter, CpuTracker):
        return EveryFrame(segmenter, size)
    return Relay(segmenter, size, settings.simulated_delay_s)


class EveryFrame:
    """For a segmenter that keeps up with the camera."""

    def __init__(self, segmenter: Segmenter, size: Size) -> None:
        self.state = "unselected"
        self.problems: dict[str, str] = {}
        self._segmenter, self._size = segmenter, size

    def select(self, frame: Frame, prompt: Prompt, recent: Sequence[Frame]) -> Mask | None:
        mask = self._segmenter.start(NAME, frame, prompt, self._size)
        self.state = "nothing" if mask is None else "started"
        return None if mask is None else catch_up(self._segmenter, frame, mask, recent)

    def follow(self, recent: Sequence[Frame]) -> Mask | None:
        return self._segmenter.track(recent[-1])[NAME] if self.state == "started" else None
