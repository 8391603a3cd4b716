"""Runs nodes in one process on a simulated clock, as fast as they go and the same way every time."""

import functools
import heapq
import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

from steadyhook.log.trace import TRACED_NODES, trace_step
from steadyhook.node import Envelope, Node

# Computing a command takes time on a rig, and a simulation that hid it would flatter the controller.
DELIVERY_DELAY_S = {"drive_command": 0.003}
_SAME_INSTANT_S = 1e-9


class Lockstep:
    """Each node steps at multiples of its period from time 0. At the same instant, nodes step in the order given.

    A node may have a `late_s`: how long after its latest step that step's outputs leave it. An observer is given every
    message, unless it has `subscribes` as a node does.
    """

    def __init__(self, nodes: Sequence[Node], observers: Sequence[Callable[[Envelope], None]] = ()) -> None:
        self.now_s = 0.0
        self.step_durations_s: dict[str, list[float]] = {node.name: [] for node in nodes}
        self._nodes = list(nodes)
        self._observers = functools.cache(
            lambda topic: [each for each in observers if topic in getattr(each, "subscribes", (topic,))]
        )
        self._steps = [0] * len(nodes)
        self._due_s = [0.0] * len(nodes)
        self._inboxes: list[list[Envelope]] = [[] for _ in nodes]
        self._subscribers: dict[str, list[int]] = defaultdict(list)
        for index, node in enumerate(nodes):
            for topic in node.subscribes:
                self._subscribers[topic].append(index)
        self._in_flight: list[tuple[float, int, Envelope]] = []  # A heap.
        self._sent = itertools.count()
        self._sequences: dict[str, int] = defaultdict(int)

    @property
    def next_s(self) -> float:
        """The next instant at which a node steps."""
        return min(self._due_s)

    def run_until(self, end_s: float, done: Callable[[], bool] = lambda: False) -> None:
        while self.next_s <= end_s + _SAME_INSTANT_S and not done():
            self.advance()

    def advance(self) -> None:
        """Step every node that is due at the next instant."""
        self.now_s = self.next_s
        while self._in_flight and self._in_flight[0][0] <= self.now_s:
            self.deliver(heapq.heappop(self._in_flight)[2])
        for index, due_s in enumerate(self._due_s):
            if due_s <= self.now_s + _SAME_INSTANT_S:
                self._step(index)

    def deliver(self, envelope: Envelope) -> None:
        """Put a message in the inbox of each node that subscribes to it."""
        for index in self._subscribers[envelope.topic]:
            self._inboxes[index].append(envelope)

    def _step(self, index: int) -> None:
        node = self._nodes[index]
        inbox, self._inboxes[index] = self._inboxes[index], []
        started = time.perf_counter()
        outputs = node.step(self.now_s, inbox)
        duration_s = time.perf_counter() - started
        self.step_durations_s[node.name].append(duration_s)
        self._steps[index] += 1
        self._due_s[index] = self._steps[index] * node.period_s
        for envelope in outputs:
            self._publish(envelope, getattr(node, "late_s", 0.0))
        if node.name in TRACED_NODES and self._observers("trace"):
            trace = trace_step(node.name, self.now_s, duration_s, inbox, outputs)
            trace.header.sequence, trace.header.publish_s = self._steps[index], self.now_s
            for observe in self._observers("trace"):
                observe(Envelope("trace", trace))

    def _publish(self, envelope: Envelope, late_s: float) -> None:
        topic, message = envelope
        self._sequences[topic] += 1
        message.header.sequence = self._sequences[topic]
        message.header.publish_s = self.now_s
        for observe in self._observers(topic):
            observe(envelope)
        if delay_s := late_s + DELIVERY_DELAY_S.get(topic, 0.0):
            heapq.heappush(self._in_flight, (self.now_s + delay_s, next(self._sent), envelope))
        else:
            self.deliver(envelope)
