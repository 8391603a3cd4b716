"""Notices within a few readings that a drive is not answering its command, long before a stall can be named."""

import math
from collections import deque

from steadyhook.config import Config
from steadyhook_gnc.estimation.drives import Drives

# For the reference crane.
WINDOW_S = 0.06
LATENESS_S = 0.02  # Room for an error in the dead time.
LEAD = 0.15  # Of the speed limit. With this much to gain, the slowest drive gains 0.07 in the window.
GAINED = 0.025
WEAKEST = 0.7  # A drive that makes this share of the speed that it was told may be doing all that it can.


class Balking:
    """Watches one drive, in the direction in which it raises the payload."""

    def __init__(self, config: Config, drives: Drives, axis: int, upwards: float) -> None:
        pace, self._drives, self._axis, self._upwards = math.sqrt(config.scale), drives, axis, upwards
        self._window_s, self._late_s = WINDOW_S * pace, LATENESS_S * pace + config.crane.poll_period_s
        self._limit = config.crane.rate_limits.item(axis)
        self._speeds: deque[tuple[float, float]] = deque()

    def take(self, time_s: float, speed: float) -> None:
        speeds = self._speeds
        speeds.append((time_s, self._upwards * speed))
        while len(speeds) > 2 and speeds[1][0] <= time_s - self._window_s:
            speeds.popleft()

    def balks(self, now_s: float) -> bool:
        """It has been told to raise the payload faster, or to lower it more slowly, and has gained nothing."""
        if not self._speeds:
            return False
        (start_s, start), (end_s, end) = self._speeds[0], self._speeds[-1]
        known = end_s - start_s > 0.9 * self._window_s and now_s - end_s < self._window_s + self._late_s
        if not (known and end - start < GAINED * self._limit):
            return False
        first_s = start_s - self._drives.dead_times_s.item(self._axis) - self._late_s
        means = self._drives.effective.means(first_s, (end_s - start_s + self._late_s) / 4, 4)
        told = min(self._upwards * mean for mean in means[:, self._axis].tolist())
        return told - end > max(LEAD * self._limit, (1 - WEAKEST) * told)
