"""The travel limits, as the guard reckons them."""

import math
from collections import deque

from steadyhook.config import Config
from steadyhook.machine import Machine

BRAKING_S = 0.1  # A drive may close on its travel limit no faster than with this time constant.
LAG_ALLOWANCE = 1.5  # The real lag, and so the stopping distance, may be this much more than configured.
GAIN_ALLOWANCE = 1.25  # A drive may run this much faster than it is told to, unless `crane.speed_gains` says more.
ACCELERATION_ALLOWANCE = 1.25  # A data sheet may promise this much more than the drive has.
DEAD_TIME_ALLOWANCE = 2.0  # The sheet may be 25% short, and its one figure is for three drives that differ.
# Without a data sheet, those of a poor drive on the reference crane. They grow with the machine as times do.
ASSUMED_DEAD_TIME_S = 0.15
ASSUMED_RAMP_S = 0.8  # From rest to full speed.


class Travel:
    """Keeps one drive slow enough to stop within its travel.

    The drive would come to rest where it is, plus what its lag and the setpoints still on their way will add, plus its
    braking distance. The first three are known only as a range, which widens between readings.
    """

    def __init__(self, config: Config, axis: int) -> None:
        crane, slower = config.crane, math.sqrt(config.scale)
        drive = Machine.of(crane).drives[axis]
        self._low, self._high = drive.low, drive.high
        self._coasting_s, self._braking_s = LAG_ALLOWANCE * drive.lag_s, BRAKING_S + drive.poll_s
        self._gain = max(GAIN_ALLOWANCE, crane.speed_gains[axis] if crane.speed_gains else 0.0)
        stated_s = crane.dead_time_s
        self._dead_time_s = ASSUMED_DEAD_TIME_S * slower if stated_s is None else DEAD_TIME_ALLOWANCE * stated_s
        self._deceleration = drive.acceleration / ACCELERATION_ALLOWANCE
        if math.isinf(self._deceleration):
            self._deceleration = drive.rate / (ASSUMED_RAMP_S * slower)
        self._lowest = self._highest = 0.0
        self._on_the_way: deque[tuple[float, float]] = deque()  # When each setpoint ended, and the distance it asked.

    def reckon(self, rate: float, elapsed_s: float, now_s: float) -> None:
        distance = rate * elapsed_s
        least, most = sorted((distance / self._gain, distance * self._gain))
        self._lowest, self._highest = self._lowest + least, self._highest + most
        if distance:
            self._on_the_way.append((now_s, distance))
        while self._on_the_way and self._on_the_way[0][0] <= now_s - self._dead_time_s:
            self._on_the_way.popleft()

    def read(self, position: float, rate: float, age_s: float) -> bool:
        """Whether the reading could be used."""
        if not math.isfinite(rest := position + rate * (self._coasting_s + age_s)):
            return False
        self._lowest = rest + self._gain * sum(distance for _, distance in self._on_the_way if distance < 0)
        self._highest = rest + self._gain * sum(distance for _, distance in self._on_the_way if distance > 0)
        return True

    def allowed(self, rate: float) -> float:
        """Beyond a travel limit a drive may still move back."""
        room = max(self._high - self._highest if rate > 0 else self._lowest - self._low, 0.0)
        # The speed v at which v × braking time + v² / (2 × deceleration) is the room.
        margin = self._deceleration * self._braking_s
        fastest = (math.sqrt(margin**2 + 2 * self._deceleration * room) - margin) / self._gain
        return math.copysign(min(abs(rate), fastest), rate)
