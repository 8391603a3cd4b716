"""The faults of GNC's own computer: a step that takes too long."""

import math
import time
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from steadyhook.node import Envelope, Node
from steadyhook.topics import TOPICS
from steadyhook_sim.faults import Schedule
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Fault
from steadyhook_sim.sensors.timing import SAME_INSTANT_S

JITTER_S = 0.05


class LateNode:
    """`node` as a process that is held up in a step: until the end of a `pause`, or at random by `jitter`.

    What the step worked out is sent late, and the ticks that pass meanwhile are skipped. The next step gets the
    backlog, without the messages that have outlived their greatest age.

    A late step's outputs come from the last tick that it covers, and `late_s` is the rest of their delay.
    """

    def __init__(self, node: Node, faults: Sequence[Fault]) -> None:
        self.name, self.period_s, self.subscribes = node.name, node.period_s, node.subscribes
        self.late_s = 0.0
        self._node, self._schedule = node, Schedule(faults)
        self._backlog: list[Envelope] = []
        self._unsent: list[Envelope] | None = None
        self._sends_s = 0.0
        self._rng: np.random.Generator | None = None

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        if self._unsent is not None:
            self._backlog = _deliverable([*self._backlog, *inbox], now_s)
        else:
            backlog, self._backlog = _deliverable(self._backlog, now_s), []
            self._unsent = self._node.step(now_s, [*backlog, *inbox])
            for topic, message in self._unsent:
                if topic == "gnc_state":
                    self._schedule.observe(message)
            self._sends_s = now_s + self._delay_s(now_s, inbox)
        if self._sends_s > now_s + self.period_s - SAME_INSTANT_S:
            self.late_s = 0.0
            return []
        outputs, self._unsent, self.late_s = self._unsent, None, max(self._sends_s - now_s, 0.0)
        return outputs

    def stream(self, now_s: float, inbox: Sequence[Envelope]) -> Iterator[Envelope]:
        """A process really waits, where lockstep reads `late_s`."""
        outputs = self.step(now_s, inbox)
        time.sleep(self.late_s)
        yield from outputs

    def _delay_s(self, now_s: float, inbox: Sequence[Envelope]) -> float:
        delay_s = 0.0
        for fault in self._schedule.active(now_s):
            if fault.kind == "pause":
                delay_s = max(delay_s, self._schedule.begins_s(fault) + (fault.for_s or math.inf) - now_s)
            else:
                # Seeded by the sensors' noise, so that it follows the run's seed and a rerun from the log repeats it.
                heard = (message.SerializeToString() for _, message in inbox)
                self._rng = self._rng or stream(zlib.crc32(b"".join(heard)), "jitter")
                delay_s = max(delay_s, self._rng.uniform(0, JITTER_S if fault.size is None else fault.size))
        return delay_s


def _deliverable(envelopes: Sequence[Envelope], now_s: float) -> list[Envelope]:
    return [each for each in envelopes if TOPICS[each.topic].is_deliverable(each.message.header, now_s)]
