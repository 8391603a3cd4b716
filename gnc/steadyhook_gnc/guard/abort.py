"""The way out that the guard flies by itself when GNC falls silent: so much wire, taken in or paid out, smoothly."""

import math

from steadyhook.config import Config
from steadyhook_gnc.guard.times import Times

HOIST_SHARE = 0.8


class Abort:
    def __init__(self, config: Config) -> None:
        self._times, self._fastest_mps = Times.of(config), HOIST_SHARE * config.crane.hoist_rate_mps

    def begins_s(self, pays_out: bool) -> float:
        """A box that is not yet flat on its deck would be dropped, so wire is paid out only as the last plan ends."""
        times = self._times
        return max(times.patience_s, pays_out * (times.coast_s - times.ramp_s / 2))

    def speed_mps(self, wire_m: float, age_s: float) -> float:
        """What it adds to the hoist's speed, when the command that asked for it is so old. It ends in bounded time."""
        times, begins_s = self._times, self.begins_s(wire_m > 0)
        elapsed_s, lasts_s = age_s - begins_s, times.clearing_s + times.patience_s - begins_s
        if not (wire_m and elapsed_s > 0 and math.isfinite(wire_m)):
            return 0.0
        slowing_s = min(max(abs(wire_m) / self._fastest_mps, times.ramp_s), lasts_s - times.ramp_s)
        share = min(elapsed_s / times.ramp_s, 1.0, 1 - (elapsed_s - slowing_s) / times.ramp_s)
        top_mps = min(max(wire_m / slowing_s, -self._fastest_mps), self._fastest_mps)
        return top_mps * math.sin(math.pi / 2 * max(share, 0.0)) ** 2
