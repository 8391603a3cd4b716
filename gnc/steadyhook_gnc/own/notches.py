"""Takes the tones at which a user's controller has shaken the crane out of its commands."""

import math
from collections.abc import Sequence

from steadyhook.arrays import Array

WIDTH = 1.5  # Over the tone's frequency. A loop that is only just unstable would slip out of a narrow notch.


class Notches:
    """Each is (s² + ω²) / (s² + WIDTH ω s + ω²), by the bilinear transform."""

    def __init__(self, rate_hz: float) -> None:
        self._cycle_s = 1 / rate_hz
        self._pasts: list[tuple[Array, Array, Array, Array]] = []  # The last two inputs, and what was taken of them.

    def rest(self) -> None:
        self._pasts.clear()

    def apply(self, command: Array, tones_radps: Sequence[float]) -> Array:
        """Call it in every cycle."""
        for index, radps in enumerate(tones_radps):
            if index == len(self._pasts):
                self._pasts.append((command, command, 0 * command, 0 * command))
            last, before, taken_last, taken_before = self._pasts[index]
            cos, width = math.cos(radps * self._cycle_s), WIDTH / 2 * math.sin(radps * self._cycle_s)
            taken = (width * (command - before) + 2 * cos * taken_last - (1 - width) * taken_before) / (1 + width)
            self._pasts[index], command = (command, last, taken, taken_last), command - taken
        return command
