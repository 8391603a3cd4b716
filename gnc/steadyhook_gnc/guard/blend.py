"""Changes between following GNC and standing still, without a step in any drive's speed."""

import math
from collections.abc import Sequence


class Blend:
    """A cross-fade, as half a cosine, from the speeds that the drives had to those that are wanted.

    All drives fade together, so the boom and the hoist go on cancelling each other's rise and fall.
    """

    def __init__(self) -> None:
        self._rates: list[float] = []
        self._began_s = self._ends_s = -math.inf

    def begin(self, now_s: float, duration_s: float, rates: Sequence[float]) -> None:
        self._rates, self._began_s, self._ends_s = list(rates), now_s, now_s + duration_s

    def end(self) -> None:
        self._ends_s = -math.inf

    def apply(self, now_s: float, wanted: list[float]) -> list[float]:
        if not self._began_s <= now_s < self._ends_s:
            return wanted
        left = math.cos(math.pi / 2 * (now_s - self._began_s) / (self._ends_s - self._began_s)) ** 2
        return [left * rate + (1 - left) * wish for rate, wish in zip(self._rates, wanted, strict=True)]
