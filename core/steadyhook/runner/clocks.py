"""The system time as one process sees it, and the waiting for it."""

import logging
import math
import time
from pathlib import Path
from threading import Event
from typing import Protocol

from steadyhook.arrays import valid_header
from steadyhook.bus import Bus
from steadyhook.errors import InputError
from steadyhook.inputs.textfile import read_text
from steadyhook.msg.common_pb2 import Header
from steadyhook.msg.system_pb2 import Clock, Progress
from steadyhook.node import Envelope

WAKE_S = 0.05  # The longest that a process sleeps without looking at its sockets.
_EARLY_S = 1e-6  # Absorbs rounding between two processes' multiples of their periods.

logger = logging.getLogger(__name__)


class SimulatorRestarted(Exception):
    """Time has begun again, so nothing that this process remembers is of any use."""


class ProcessClock(Protocol):
    def now(self) -> float: ...

    def wait_until(self, due_s: float) -> None:
        """Return once `now` has reached `due_s`, or sooner: the caller looks, and calls again."""

    def take(self) -> tuple[float, list[Envelope]]:
        """The time, and everything that has arrived since the last call."""

    def expect(self, due_s: float, period_s: float, step_s: float) -> None:
        """Say when the next step is due, and how long the last one took."""

    def start(self, stop: Event) -> None:
        """Wait until there is a time, or until told to stop."""


class WallClock:
    """Seconds since the Unix epoch. The computers of a rig must be synchronised."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    def now(self) -> float:
        return time.time()

    def wait_until(self, due_s: float) -> None:
        self._bus.rest(min(max(due_s - self.now(), 0.0), WAKE_S))

    def take(self) -> tuple[float, list[Envelope]]:
        arrived = self._bus.receive()
        return self.now(), arrived

    def expect(self, due_s: float, period_s: float, step_s: float) -> None:
        """The wall clock waits for nobody."""

    def start(self, stop: Event) -> None:
        """It is always running."""


class FollowerClock:
    """The simulator's clock. Between two of its ticks time runs on, but stops short of the second until that comes.

    Whatever the simulator published up to a tick has arrived by the time the tick has. The bus must subscribe to
    `clock`.
    """

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._tick: Clock | None = None
        self._tick_arrived = 0.0
        self._arrived: list[Envelope] = []

    def now(self) -> float:
        self._receive(0.0)
        return self._estimate()

    def wait_until(self, due_s: float) -> None:
        assert self._tick is not None
        tick_s = self._tick.next_s - self._tick.header.sample_s
        remaining_s = due_s - self._estimate()
        if due_s < self._tick.next_s - _EARLY_S:
            self._bus.rest(min(max(remaining_s, 0.0) / self._tick.full_speed, WAKE_S))
        elif remaining_s > 2 * tick_s:  # No need to wake for every tick on the way.
            self._bus.rest(min((remaining_s - 1.5 * tick_s) / self._tick.full_speed, WAKE_S))
        else:
            self._receive(WAKE_S)

    def take(self) -> tuple[float, list[Envelope]]:
        self._receive(0.0)
        arrived, self._arrived = self._arrived, []
        return self._estimate(), arrived

    def expect(self, due_s: float, period_s: float, step_s: float) -> None:
        # A step takes simulated time, as it would on a rig, but only so much: beyond that the clock waits.
        self._report(Progress(header=valid_header(self._estimate()), hold_s=due_s + period_s / 2, step_s=step_s))

    def start(self, stop: Event) -> None:
        reported = -math.inf
        while self._tick is None and not stop.is_set():
            if time.monotonic() - reported >= WAKE_S:
                reported = time.monotonic()
                self._report(Progress(header=Header(valid=not self._bus.unheard)))
            self._receive(WAKE_S)

    def _estimate(self) -> float:
        if self._tick is None:
            return 0.0
        running_s = self._tick.header.sample_s + (time.monotonic() - self._tick_arrived) * self._tick.full_speed
        return min(running_s, self._tick.next_s - _EARLY_S)

    def _report(self, progress: Progress) -> None:
        for role in self._bus.roles:
            progress.process = role
            self._bus.publish(Envelope("progress", progress), self._estimate())

    def _receive(self, timeout_s: float) -> None:
        for envelope in self._bus.receive(timeout_s):
            if envelope.topic == "clock":
                tick = envelope.message
                if self._tick is not None and tick.run != self._tick.run:
                    raise SimulatorRestarted
                if not (tick.header.valid and tick.full_speed > 0 and tick.header.sample_s < tick.next_s < math.inf):
                    continue
                self._tick, self._tick_arrived = tick, time.monotonic()
            self._arrived.append(envelope)


class SteppedClock:
    """For tests: another clock plus the seconds written in a file, or plus none while there is no such file."""

    def __init__(self, clock: ProcessClock, file: Path) -> None:
        self._clock, self._file = clock, file
        self._step_s = 0.0
        self._read_due = 0.0
        logger.warning("This process's clock can be stepped through %s, which is for tests only.", file)

    def now(self) -> float:
        if time.monotonic() >= self._read_due:
            self._read_due = time.monotonic() + WAKE_S
            self._read()
        return self._clock.now() + self._step_s

    def wait_until(self, due_s: float) -> None:
        self._clock.wait_until(due_s - self._step_s)

    def take(self) -> tuple[float, list[Envelope]]:
        now_s, arrived = self._clock.take()
        return now_s + self._step_s, arrived

    def expect(self, due_s: float, period_s: float, step_s: float) -> None:
        self._clock.expect(due_s - self._step_s, period_s, step_s)

    def start(self, stop: Event) -> None:
        self._clock.start(stop)

    def _read(self) -> None:
        try:
            step_s = float(read_text(self._file, 64)) if self._file.exists() else 0.0
        except (InputError, ValueError):  # It may be half written.
            return
        if abs(step_s) < 1e9 and step_s != self._step_s:
            self._step_s = step_s
            logger.warning("The clock is now stepped by %+g s.", step_s)
