"""When a process steps its node: at the multiples of a period, or whenever a camera frame comes."""

import math
from collections.abc import Sequence
from typing import Protocol

from steadyhook.node import Envelope
from steadyhook.topics import TOPICS

OVERDUE_FRAMES = 1.2  # With half as much again for the step, a simulated clock stops short of the frame after next.
LONGEST_WAIT_S = 1 / 15  # Or the joints would be stale before they were read.
_SAME_INSTANT_S = 1e-9


class Pace(Protocol):
    period_s: float

    @property
    def due_s(self) -> float:
        """The latest time for the next step."""

    def is_due(self, now_s: float, inbox: Sequence[Envelope]) -> bool: ...

    def stepped(self, began_s: float, finished_s: float, inbox: Sequence[Envelope]) -> int:
        """Returns how many steps were skipped."""


class Ticks:
    """When the node is behind, ticks are skipped."""

    def __init__(self, period_s: float, now_s: float) -> None:
        self.period_s, self._tick = period_s, math.floor(now_s / period_s)

    @property
    def due_s(self) -> float:
        return self._tick * self.period_s

    def is_due(self, now_s: float, inbox: Sequence[Envelope]) -> bool:
        if self.due_s - now_s > 2 * self.period_s:  # The wall clock was set back.
            self._tick = math.floor(now_s / self.period_s)
        return self.due_s - now_s <= _SAME_INSTANT_S

    def stepped(self, began_s: float, finished_s: float, inbox: Sequence[Envelope]) -> int:
        skipped = max(math.floor(finished_s / self.period_s) - self._tick, 0)
        self._tick += skipped + 1
        return skipped


class Frames:
    """A step as soon as a frame is there, and one whenever a frame is overdue. Of several, all but one are skipped."""

    def __init__(self, frame_period_s: float, now_s: float) -> None:
        self.period_s, self.due_s = min(OVERDUE_FRAMES * frame_period_s, LONGEST_WAIT_S), now_s

    def is_due(self, now_s: float, inbox: Sequence[Envelope]) -> bool:
        return not _SAME_INSTANT_S < self.due_s - now_s <= 2 * self.period_s or bool(_frames_s(inbox))

    def stepped(self, began_s: float, finished_s: float, inbox: Sequence[Envelope]) -> int:
        frames_s = _frames_s(inbox)
        self.due_s = min([began_s, *frames_s[-1:]]) + self.period_s
        return len(frames_s[1:])


def _frames_s(inbox: Sequence[Envelope]) -> list[float]:
    return [message.header.publish_s for topic, message in inbox if TOPICS[topic].local]
