"""The drives' readings: which are believed, and whether a drive that disagrees with its command is at fault.

An encoder outranks the drive's model. It is disbelieved only when it reports what no drive can do, or when a second
sensor sides with the command against it: the boom's gyro for a drive that turns it, and the camera for the hoist.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook_gnc.estimation.balking import Balking
from steadyhook_gnc.estimation.drives import Drives
from steadyhook_gnc.estimation.jumps import JumpWatch
from steadyhook_gnc.estimation.screening import Feed

WINDOW_S = 0.5  # For the reference crane: longer than the dead time and the ramp of a poor drive's first answer.
TOLERANCE = 0.1  # Of what a drive covers in the window. That is more than a poor boom twists, or a dead band hides.
STALLED_SHARE = 0.15  # Of the travel that was asked for.
OVERSPEED = 1.5
REPEATS = 2
WITNESSES = {"rad": "the boom's gyro", "m": "the camera"}  # By a drive's unit. Nothing witnesses a link that slides.


class DriveReading(NamedTuple):
    time_s: float
    values: list[float]  # Positions and then rates, with NaN for those that are not reported or not believed.


class Encoders:
    def __init__(self, config: Config, drives: Drives) -> None:
        self.feed = Feed("joints")
        machine = Machine.of(config.crane)
        self._names, self._poll_s = machine.names, [drive.poll_s for drive in machine.drives]
        self._axes = [_Encoder(config, drives, axis) for axis in range(len(self._names))]
        self._balking = [Balking(config, drives, axis) for axis in range(len(self._names))]
        self._turn = 0
        self.tension_n: float | None = None  # The newest, where the winch reports it.

    @property
    def stalled(self) -> str:
        """Which drives stand still when told to move, in words."""
        names = [name for name, axis in zip(self._names, self._axes, strict=True) if axis.stalled]
        return f"the {' and the '.join(names)} drive stands still when told to move" if names else ""

    @property
    def stalls(self) -> tuple[bool, ...]:
        return tuple(axis.stalled for axis in self._axes)

    def balking(self, now_s: float) -> Array:
        """For each drive, the direction in which it is failing to gain speed, or 0."""
        return np.array([each.direction(now_s) for each in self._balking])

    def forgive(self) -> None:
        """Believe each encoder again, wherever it now is."""
        for axis in self._axes:
            axis.forgive()

    def forgive_stalls(self) -> None:
        for axis in self._axes:
            axis.stalled = False

    def read(self, messages: Sequence[JointState], now_s: float) -> list[DriveReading]:
        readings, count = [], len(self._names)
        for message in messages:
            position, rate, sample_s = message.position, message.rate, message.header.sample_s
            values = [getattr(joints, name) for joints in (position, rate) for name in self._names]
            if not self.feed.admit(message.header, values, now_s):
                continue
            if 0.0 in values:  # Which is what an absent one reads as.
                present = [joints.HasField(name) for joints in (position, rate) for name in self._names]
                values = [value if there else math.nan for value, there in zip(values, present, strict=True)]
            if not math.isnan(values[count - 1]):
                reported = message.HasField("tension_n") and math.isfinite(message.tension_n)
                self.tension_n = message.tension_n if reported else None
            for index, axis in enumerate(self._axes):
                if math.isnan(values[index]) or not axis.believes(sample_s, values[index], values[index + count]):
                    values[index] = values[index + count] = math.nan
            for index, balking in enumerate(self._balking):
                balking.take(sample_s, values[index], values[index + count])
            readings.append(DriveReading(sample_s, values))
        # A polled axis is as good as new until its next poll.
        self.feed.believe(min(axis.read_s + poll_s for axis, poll_s in zip(self._axes, self._poll_s, strict=True)))
        if readings and (complaint := self.complaint):
            self.feed.refuse(complaint)
        return readings

    @property
    def complaint(self) -> str:
        return next((axis.complaint for axis in self._axes if axis.complaint), "")

    def witness(self, axis: int, time_s: float, position: float) -> None:
        """Where the second sensor puts a drive. Only changes count."""
        self._axes[axis].witnessed.add(time_s, position)

    def cross_check(self) -> None:
        self._turn = (self._turn + 1) % len(
            self._axes
        )  # One in each cycle is quick enough, against a window of fifteen.
        self._axes[self._turn].cross_check()


class _Trail:
    """A value over the last stretch of time."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self.times_s: list[float] = []
        self._values: list[float] = []

    def add(self, time_s: float, value: float) -> None:
        times_s = self.times_s
        if not times_s or time_s > times_s[-1]:
            times_s.append(time_s)
            self._values.append(value)
        while times_s[0] < time_s - self._span_s:
            del times_s[0], self._values[0]

    def range_after(self, start_s: float) -> float | None:
        """Between its extremes. None unless it is known from that time on."""
        if not (self.times_s and self.times_s[0] <= start_s < self.times_s[-1]):
            return None
        values = self._values[bisect_left(self.times_s, start_s) :]
        return max(values) - min(values)


class _Encoder:
    def __init__(self, config: Config, drives: Drives, axis: int) -> None:
        sensors = config.sensors
        drive = Machine.of(config.crane).drives[axis]
        self._drives, self._axis, self._name, self._limit = drives, axis, drive.name, drive.rate
        self._witness = WITNESSES[drive.unit]
        self._window_s, self._span_s = WINDOW_S * math.sqrt(config.scale), 0.85 * config.control.interval_s
        self._tolerance = TOLERANCE * self._limit * self._window_s
        noise = sensors.hoist_noise_m if drive.unit == "m" else math.radians(max(sensors.angle_noise_deg, 0.03))
        self._error = 7 * noise + self._limit * config.control.interval_s / 3  # With room for a late stamp.
        self.witnessed, self._measured = _Trail(2 * self._window_s), _Trail(2 * self._window_s)
        self.read_s = -math.inf
        self.stalled = False
        self.forgive()

    def forgive(self) -> None:
        self.complaint = ""
        self._last: tuple[float, float, float] | None = None
        self._span: tuple[float, float] | None = None  # When it began, and the travel so far.
        self._repeats, self._jumps, self._contradicted = 0, JumpWatch(OVERSPEED * self._limit), False
        self._still_since_s = math.inf

    def believes(self, time_s: float, position: float, rate: float) -> bool:
        last_s, last_position, last_rate = self._last or (-math.inf, position, math.nan)
        if time_s <= last_s:
            return False
        self._repeats = (self._repeats + 1) * (position == last_position and rate == last_rate != 0)
        if self._repeats:
            self.complaint = f"the {self._name} encoder's readings are frozen" * (self._repeats >= REPEATS)
            return False
        self._last, step, gap_s = (time_s, position, rate), position - last_position, time_s - last_s
        self._jumps.take(time_s, (position,), self._error)
        self._measured.add(time_s, position)
        if (jumped := self._jumps.offset) or self._contradicted:
            cause = (
                "has jumped, faster than its drive moves"
                if jumped
                else f"stands still while {self._witness} sees motion"
            )
            self.complaint, self._span = f"the {self._name} encoder {cause}", None
            return False
        self.complaint, self.read_s = "", time_s
        # A reported speed is far less noisy than a difference of positions.
        self._teach(time_s, gap_s, step if math.isnan(rate + last_rate) else gap_s * (rate + last_rate) / 2)
        return True

    def cross_check(self) -> None:
        """Compares how far the drive was told to go, how far its encoder went, and how far the witness did."""
        if not self._measured.times_s:
            return
        drives, axis, now_s = self._drives, self._axis, self._measured.times_s[-1]
        start_s = now_s - self._window_s
        if (measured := self._measured.range_after(start_s)) is None:
            return
        if measured > self._tolerance / 2:
            self.stalled = self._contradicted = False
            self._still_since_s = math.inf
            return
        late_s, count = drives.dead_times_s.item(axis) + drives.lags_s.item(axis), 8
        path = drives.effective.means(start_s - late_s, self._window_s / count, count)[:, axis].cumsum().tolist()
        told = (max(*path, 0) - min(*path, 0)) * self._window_s / count
        if told < self._tolerance or measured > STALLED_SHARE * told:
            self._still_since_s = math.inf
            return
        self._still_since_s = min(self._still_since_s, now_s)
        witnessed = self.witnessed.range_after(start_s)
        if witnessed is not None and witnessed > measured + max(told / 2, self._tolerance) and not self.stalled:
            self._contradicted = True
        elif now_s - self._still_since_s > self._window_s and not self._contradicted:
            self.stalled = True
        if self.stalled or self._contradicted:
            drives.fits[axis].discard()

    def _teach(self, time_s: float, gap_s: float, travel: float) -> None:
        if self._span is None or gap_s > self._window_s / 2 or self.stalled or self._still_since_s < math.inf:
            self._span = (time_s, 0.0)
            return
        start_s, covered = self._span = self._span[0], self._span[1] + travel
        if time_s - start_s >= self._span_s:
            self._drives.fits[self._axis].measure(start_s, time_s, covered / (time_s - start_s))
            self._span = (time_s, 0.0)
