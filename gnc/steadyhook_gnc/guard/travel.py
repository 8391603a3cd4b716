"""The travel limits and the rated radius, as the guard reckons them."""

import itertools
import math
from collections import deque
from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.config.rating import Rating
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
        self._coasting_s, self._braking_s = LAG_ALLOWANCE * drive.lag_s, BRAKING_S * max(slower, 1.0) + drive.poll_s
        self._gain = max(GAIN_ALLOWANCE, crane.speed_gains[axis] if crane.speed_gains else 0.0)
        stated_s = crane.dead_time_s
        self._dead_time_s = ASSUMED_DEAD_TIME_S * slower if stated_s is None else DEAD_TIME_ALLOWANCE * stated_s
        self._deceleration = drive.acceleration / ACCELERATION_ALLOWANCE
        if math.isinf(self._deceleration):
            self._deceleration = drive.rate / (ASSUMED_RAMP_S * slower)
        half_ramp_s = self._gain * drive.rate / 2 / self._deceleration
        # A drive at up to half its speed is let through while it is this long from the end of its travel.
        self.closing_s = self._coasting_s + self._gain * (self._dead_time_s + self._braking_s + half_ramp_s / 2)
        self._lowest = self._highest = 0.0
        self._on_the_way: deque[tuple[float, float]] = deque()  # When each setpoint ended, and the distance it asked.
        self._coming = [0.0, 0.0]  # The sums of those distances that are negative, and of those that are positive.

    def reckon(self, rate: float, elapsed_s: float, now_s: float) -> None:
        distance = rate * elapsed_s
        on_the_way, coming = self._on_the_way, self._coming
        if distance:
            short, long = distance / self._gain, distance * self._gain
            self._lowest += short if distance > 0 else long
            self._highest += long if distance > 0 else short
            on_the_way.append((now_s, distance))
            coming[distance > 0] += distance
        while on_the_way and on_the_way[0][0] <= now_s - self._dead_time_s:
            _, distance = on_the_way.popleft()
            coming[distance > 0] -= distance
        if not on_the_way:  # Rounding leaves a trace.
            coming[:] = 0.0, 0.0

    def read(self, position: float, rate: float, age_s: float) -> bool:
        """Whether the reading could be used."""
        if not math.isfinite(rest := position + rate * (self._coasting_s + age_s)):
            return False
        self._lowest, self._highest = rest + self._gain * self._coming[0], rest + self._gain * self._coming[1]
        return True

    def allowed(self, rate: float) -> float:
        """Beyond a travel limit a drive may still move back."""
        room = max(self._high - self._highest if rate > 0 else self._lowest - self._low, 0.0)
        # The speed v at which v × braking time + v² / (2 × deceleration) is the room.
        margin = self._deceleration * self._braking_s
        fastest = (math.sqrt(margin**2 + 2 * self._deceleration * room) - margin) / self._gain
        return math.copysign(min(abs(rate), fastest), rate)

    @property
    def rest(self) -> tuple[float, float]:
        """Between which it would come to rest, but for its braking distance."""
        return self._lowest, self._highest

    def braking(self, rate: float) -> tuple[float, float]:
        """The parts of the braking distance that grow with the speed, and with its square."""
        speed = self._gain * abs(rate)
        return speed * self._braking_s, speed**2 / (2 * self._deceleration)


class RatedRadius:
    """Keeps the drives slow enough to stop with the tip at a radius where the load is rated.

    Those that move the tip towards a limit share the room. One that moves it back earns them none, since it may stall.
    """

    def __init__(self, config: Config, travels: Sequence[Travel]) -> None:
        self._machine, self._travels = Machine.of(config.crane), travels
        limits = zip((-1, 1), Rating.of(config).tip_m, strict=True)
        self._limits = [(way, limit_m) for way, limit_m in limits if math.isfinite(limit_m)]

    def allowed(self, rates: list[float]) -> list[float]:
        machine = self._machine
        for way, limit_m in self._limits:
            # At a slew of 0, the radius is the tip's x.
            rests = ((0.0, *posture) for posture in itertools.product(*(each.rest for each in self._travels[1:-1])))
            worst_m, worst = max((way * machine.chain.tip_m(rest)[0], rest) for rest in rests)
            room_m, slopes = max(way * limit_m - worst_m, 0.0), (way * machine.jacobian(worst)[0]).tolist()
            towards = [axis for axis in range(1, len(rates) - 1) if slopes[axis] * rates[axis] > 0]
            parts = [(abs(slopes[axis]), self._travels[axis].braking(rates[axis])) for axis in towards]
            linear_m, square_m = (sum(slope * braking[power] for slope, braking in parts) for power in (0, 1))
            if linear_m + square_m > room_m:
                share = 2 * room_m / (linear_m + math.sqrt(linear_m**2 + 4 * square_m * room_m))
                rates = [share * rate if axis in towards else rate for axis, rate in enumerate(rates)]
        return rates
