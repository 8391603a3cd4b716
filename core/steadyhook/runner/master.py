"""The simulator's process, which is the master of the simulated clock."""

import logging
import math
import secrets
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event

from steadyhook.arrays import valid_header
from steadyhook.bus import Bus
from steadyhook.lockstep import Lockstep
from steadyhook.msg.system_pb2 import Clock
from steadyhook.node import Envelope, Node
from steadyhook.runner.clocks import WAKE_S
from steadyhook.runner.health import Vitals

PATIENCE_S = 0.5  # Real time for which the clock waits for a process, besides a multiple of its own recent steps.
CATCH_UP_S = 0.025  # Real time that the clock makes up after a delay. Any more is lost, and shows as such.
SPEED_WINDOW_TICKS = 200

logger = logging.getLogger(__name__)


@dataclass
class _Peer:
    ready: bool = False
    hold_s: float = 0.0
    slow_step_s: float = 0.0


class ClockMaster:
    """Steps its nodes in lockstep with each other, at `speed` times real time or as near as the system can keep up.

    Time starts at 0 once every member of the bus is up and connected. No tick is ever skipped. The bus must subscribe
    to `progress`, and to what the nodes do.
    """

    def __init__(self, nodes: Sequence[Node], bus: Bus, speed: float = 1.0) -> None:
        self._bus = bus
        self._speed = speed
        self._lockstep: Lockstep = Lockstep(nodes, [lambda envelope: bus.publish(envelope, self._lockstep.now_s)])
        self._peers = {process: _Peer() for process in bus.members if process != bus.process}
        self._vitals = Vitals(bus, lambda: self._lockstep.now_s)
        self._run = secrets.randbits(64)
        self._recent: deque[tuple[float, float]] = deque(maxlen=SPEED_WINDOW_TICKS)  # Real and simulated time.

    def run(self, stop: Event) -> None:
        self._gather(stop)
        vitals = self._vitals
        started = origin = time.monotonic()  # Simulated time t is due at the real time origin + t / speed.
        while not stop.is_set():
            now_s = self._lockstep.next_s
            early = origin + now_s / self._speed - time.monotonic()
            if early > 0:
                time.sleep(early)
            elif early < -CATCH_UP_S:
                vitals.missed_deadlines += 1
                origin += -early - CATCH_UP_S
            self._receive(0.0)
            self._wait_for_peers(now_s, stop)
            self._lockstep.advance()
            self._publish_tick(now_s)
            vitals.add_step(self._take_step_duration())
            if health := vitals.report(now_s):
                health.real_time_factor = now_s / (time.monotonic() - started)
                self._bus.publish(Envelope("health", health), now_s)

    def _gather(self, stop: Event) -> None:
        announced = -math.inf
        while not stop.is_set():
            absent = [process for process, peer in self._peers.items() if not peer.ready]
            if not absent:
                return
            if time.monotonic() - announced >= WAKE_S:
                announced = time.monotonic()
                self._bus.publish(Envelope("clock", Clock(run=self._run, waiting_for=absent)), 0.0)
            self._receive(WAKE_S)

    def _wait_for_peers(self, now_s: float, stop: Event) -> None:
        """Hold the clock for each process that is behind, unless it is dead or hung."""
        began = time.monotonic()
        waited = 0.0
        for process, peer in self._peers.items():
            while peer.hold_s < now_s and not stop.is_set():
                if process in self._bus.unheard or waited > PATIENCE_S + 4 * peer.slow_step_s:
                    logger.warning("At %.2f s: %s does not answer, so the clock goes on without it.", now_s, process)
                    peer.hold_s = math.inf
                    break
                self._receive(WAKE_S)
                waited = time.monotonic() - began

    def _receive(self, timeout_s: float) -> None:
        self._vitals.attend()
        inputs = []
        for envelope in self._bus.receive(timeout_s):
            if envelope.topic != "progress":
                inputs.append(envelope)
            elif peer := self._peers.get(envelope.message.process):
                progress = envelope.message
                # Until it restarts, a process left over from an earlier simulator reports that one's time.
                if progress.header.publish_s <= self._lockstep.next_s:
                    peer.ready = progress.header.valid
                    peer.hold_s = progress.hold_s if progress.HasField("hold_s") else peer.hold_s
                    peer.slow_step_s = max(progress.step_s, 0.99 * peer.slow_step_s)
        for envelope in self._bus.fresh(inputs, self._lockstep.next_s):
            self._lockstep.deliver(envelope)

    def _publish_tick(self, now_s: float) -> None:
        self._recent.append((time.monotonic(), now_s))
        (real_then, then_s), (real_now, _) = self._recent[0], self._recent[-1]
        tick = Clock(
            header=valid_header(now_s),
            speed=(now_s - then_s) / (real_now - real_then) if real_now > real_then else self._speed,
            full_speed=self._speed,
            next_s=self._lockstep.next_s,
            run=self._run,
        )
        self._bus.publish(Envelope("clock", tick), now_s)

    def _take_step_duration(self) -> float:
        total_s = 0.0
        for durations_s in self._lockstep.step_durations_s.values():
            total_s += sum(durations_s)
            durations_s.clear()
        return total_s
