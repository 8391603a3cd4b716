"""Waits for a good moment. It is choosy at first, since a better one may come."""

import math
from collections.abc import Callable

from steadyhook.config import Config

# For the reference crane.
PATIENCE_S = 30.0  # A dozen waves, after which any moment that is good enough will do.
STEADY_S = 0.3  # The gate must stay open this long.
SETTLE_S = 1.0  # After arriving, so that the measured errors are those of waiting and not of travelling.


class Gate:
    """Opens once nothing has spoken against going on for a while."""

    def __init__(self, config: Config, first_asked_s: float = math.inf) -> None:
        self._pace = math.sqrt(config.scale)
        self._arrived_s = self._objected_s = 0.0
        self._first_asked_s, self._objection = first_asked_s, ""

    def shut(self, time_s: float) -> None:
        """The payload has only just come to wait."""
        self._arrived_s = self._objected_s = time_s

    def impatience(self, time_s: float) -> float:
        """It grows from 0, when the gate is first asked, to 1."""
        self._first_asked_s = min(self._first_asked_s, time_s)
        return min(max(time_s - self._first_asked_s, 0.0) / (PATIENCE_S * self._pace), 1.0)

    def why_shut(self, time_s: float, judge: Callable[[float], str], measured: bool = True) -> str:
        """Empty if it is open. `judge` gives its objection for an impatience, from errors that must be `measured`."""
        if objection := judge(self.impatience(time_s)):
            self._objected_s, self._objection = time_s, objection
            return objection
        steady = time_s - self._objected_s >= STEADY_S * self._pace
        if steady and measured and time_s - self._arrived_s >= SETTLE_S * self._pace:
            self._objection = ""
            return ""
        return self._objection or "Checking that the payload stays steady"  # A brief opening is no news.
