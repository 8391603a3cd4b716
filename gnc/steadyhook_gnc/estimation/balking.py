"""Notices within a few readings that a drive is not answering its command, long before a stall can be named."""

import math
from collections import deque

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.estimation.drives import Drives

# For the reference crane.
WINDOW_S = 0.06
LATENESS_S = 0.02  # Room for an error in the dead time.
LEAD = 0.15  # Of the speed limit. With this much to gain, the slowest drive gains 0.07 in the window.
GAINED = 0.025


class Balking:
    """Watches one drive."""

    def __init__(self, config: Config, drives: Drives, axis: int) -> None:
        pace, drive = math.sqrt(config.scale), Machine.of(config.crane).drives[axis]
        self._drives, self._axis, self._limit = drives, axis, drive.rate
        self._window_s, self._late_s = WINDOW_S * pace, LATENESS_S * pace
        self._poll_s, self._last = drive.poll_s, (-math.inf, 0.0)
        self._speeds: deque[tuple[float, float]] = deque()

    def take(self, time_s: float, position: float, speed: float) -> None:
        """A drive that reports no speed is judged by its travel since the reading before."""
        speeds, (last_s, last) = self._speeds, self._last
        if math.isnan(speed):
            if math.isnan(position) or time_s - last_s < 0.9 * self._window_s:
                return
            self._last = time_s, position
            if time_s - last_s > 2 * (self._window_s + self._poll_s):
                return
            time_s, speed = (time_s + last_s) / 2, (position - last) / (time_s - last_s)
        speeds.append((time_s, speed))
        while len(speeds) > 2 and speeds[1][0] <= time_s - self._window_s:
            speeds.popleft()

    def direction(self, now_s: float) -> int:
        """1 or −1 if it has been told to move that way, and all but stands still. Otherwise 0."""
        if not self._speeds:
            return 0
        (start_s, start), (end_s, end) = self._speeds[0], self._speeds[-1]
        if not (
            end_s - start_s > 0.9 * self._window_s
            and now_s - end_s < self._window_s + self._late_s + 1.5 * self._poll_s
        ):
            return 0
        if not abs(end) < LEAD * self._limit:  # One that is moving may only be weak, or helped along by the load.
            return 0
        first_s = start_s - self._drives.dead_times_s.item(self._axis) - self._late_s
        means = self._drives.effective.means(first_s, (end_s - start_s + self._late_s) / 4, 4)[:, self._axis].tolist()
        way = 1 if means[0] > end else -1
        told, gained = min(way * mean for mean in means), way * (end - start)
        return way * (gained < GAINED * self._limit and LEAD * self._limit < told - way * end)
