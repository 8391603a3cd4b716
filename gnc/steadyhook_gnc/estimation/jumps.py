"""Notices a reading that steps further between two samples than what it measures can, and waits for it to step back.

A gate alone would not do: while readings are refused a filter's uncertainty grows, until it takes them in.
"""

import math
from collections.abc import Sequence
from operator import mul

JUMP_SIGMAS = 4.0


class JumpWatch:
    def __init__(self, fastest: float = 0.0) -> None:
        """`fastest` is the most that an honest reading changes in a second, apart from its error."""
        self._fastest = fastest
        self._last: tuple[float, Sequence[float], float] | None = None
        self.offset: Sequence[float] = ()  # The sum of the impossible steps. Empty if there is no jump.
        self.stepped_s = -math.inf  # When the last of them was.

    @property
    def size(self) -> float:
        return math.hypot(*self.offset)

    def take(self, time_s: float, reading: Sequence[float], error: float, trusting: bool = True) -> None:
        """`error` bounds that of an honest reading. A jump begins only if the caller was `trusting` the last one."""
        last_s, last, last_error = self._last or (time_s, reading, error)
        self._last = (time_s, reading, error)
        possible = math.hypot(error, last_error) + self._fastest * abs(time_s - last_s)
        if math.dist(reading, last) > possible and (trusting or self.offset):
            so_far = self.offset or [0.0] * len(last)
            offset = [jump + new - old for jump, new, old in zip(so_far, reading, last, strict=True)]
            self.offset, self.stepped_s = offset if math.hypot(*offset) > possible else (), time_s

    def review(self, miss: Sequence[float]) -> None:
        """A jump is also over once the readings, less what is expected of them, are nearer to nothing than to it."""
        if sum(map(mul, miss, self.offset)) < self.size**2 / 2:
            self.offset = ()

    def take_miss(self, time_s: float, miss_m: Sequence[float], variance_m2: float, trusting: bool) -> None:
        """For a position that is seen, less where it is expected."""
        self.take(time_s, miss_m, JUMP_SIGMAS * math.sqrt(variance_m2), trusting)
        self.review(miss_m)
