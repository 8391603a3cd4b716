"""One drive's numbers, between a device's own sign and zero and the crane's."""

import math

from steadyhook.machine import Drive
from steadyhook.msg.sensors_pb2 import JointState

OVERRUN_S = 5.0  # No drive is further past its travel than it goes in this time. A wrong type or scale is.


class Axis:
    """The crane's position is `zero` + `scale` × the device's. Raises `ValueError` for what cannot be true."""

    def __init__(self, drive: Drive, scale: float, zero: float) -> None:
        self.name, self._drive, self._scale, self._zero = drive.name, drive, scale, zero

    def setpoint(self, rate: float) -> float:
        """The device's."""
        return min(max(rate, -self._drive.rate), self._drive.rate) / self._scale

    def position(self, read: float) -> float:
        """An angle may be counted from 0 to a whole turn."""
        drive, position = self._drive, self._zero + self._scale * read
        if not math.isfinite(position):
            raise ValueError(f"the {self.name}'s position is not finite")
        if drive.unit == "rad" and abs(position) <= 2 * math.tau:
            middle = (drive.low + drive.high) / 2
            position = middle + math.remainder(position - middle, math.tau)
        if not drive.low - OVERRUN_S * drive.rate <= position <= drive.high + OVERRUN_S * drive.rate:
            travel = f"{drive.shown(drive.low)} to {drive.shown(drive.high)}"
            raise ValueError(f"the {self.name} reads {drive.shown(position, '.4g')}, and its travel is {travel}")
        return position

    def fill(self, reading: JointState, position: float, speed: float | None) -> None:
        """With the device's numbers."""
        setattr(reading.position, self.name, self.position(position))
        if speed is not None:
            if not math.isfinite(speed):
                raise ValueError(f"the {self.name}'s speed is not finite")
            setattr(reading.rate, self.name, self._scale * speed)
