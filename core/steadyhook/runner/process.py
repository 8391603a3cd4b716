"""The loop round one node."""

import time
from collections.abc import Callable, Iterable, Sequence
from threading import Event

from steadyhook.bus import Bus
from steadyhook.log.trace import TRACED_NODES, trace_step
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.system_pb2 import Health
from steadyhook.node import Envelope, Node, Streaming
from steadyhook.runner.clocks import ProcessClock
from steadyhook.runner.health import Vitals
from steadyhook.runner.pacing import Frames, Pace, Ticks

HANDOVER_S = 0.0005  # ZeroMQ sends from a thread of its own, which on a busy computer needs this one's core.
_Stream = Callable[[float, Sequence[Envelope]], Iterable[Envelope]]


def run_node(node: Node, bus: Bus, clock: ProcessClock, stop: Event, standing: Sequence[Alarm] = ()) -> None:
    """Step the node until `stop` is set: at multiples of its period or, if it watches a camera, for each frame.

    The `standing` alarms are raised for as long as it runs.
    """
    bus.settle()  # A node can be run again only from a log that has its first step.
    clock.start(stop)
    vitals, pace = Vitals(bus, clock.now), _pace(node, bus, clock.now())
    stream = node.stream if isinstance(node, Streaming) else None
    waiting: list[Envelope] = []
    while not stop.is_set():
        vitals.attend()
        now_s, arrived = clock.take()
        if health := vitals.report(now_s):
            _add_own(health, node)
            for alarm in standing:
                health.alarms.add(code=alarm.code, text=alarm.text, action=alarm.action, since_s=health.started_s)
            arrived.append(Envelope("health", health))
            for role in reversed(bus.roles):
                health.process = role
                bus.publish(arrived[-1], now_s)
        waiting += [envelope for envelope in arrived if envelope.topic in node.subscribes]
        if not pace.is_due(now_s, waiting):
            clock.wait_until(pace.due_s)
            continue
        duration_s, finished_s = _step(node, stream, bus, clock, now_s, bus.fresh(waiting, now_s))
        vitals.add_step(duration_s)
        vitals.missed_deadlines = min(vitals.missed_deadlines + pace.stepped(now_s, finished_s, waiting), 2**32 - 1)
        waiting = []
        clock.expect(pace.due_s, pace.period_s, duration_s)


def _add_own(health: Health, node: Node) -> None:
    """What a driver says about its devices: its `alarms`, and what it has `dropped` of their input, by cause."""
    health.alarms.extend(getattr(node, "alarms", ()))
    for cause, count in getattr(node, "dropped", {}).items():
        field = f"{cause if cause in ('stale', 'malformed') else 'refused'}_messages"
        setattr(health, field, getattr(health, field) + count)


def _pace(node: Node, bus: Bus, now_s: float) -> Pace:
    if (frame_period_s := getattr(node, "frame_period_s", None)) is None:
        return Ticks(node.period_s, now_s)
    bus.wake_for_frames()
    return Frames(frame_period_s, now_s)


def _step(
    node: Node, stream: _Stream | None, bus: Bus, clock: ProcessClock, now_s: float, inbox: list[Envelope]
) -> tuple[float, float]:
    """Returns how long the node worked in real time, and the system time when it had finished."""
    outputs: list[Envelope] = []
    duration_s, started = 0.0, time.perf_counter()
    for envelope in (stream or node.step)(now_s, inbox):
        duration_s += time.perf_counter() - started
        bus.publish(envelope, clock.now())
        if stream and not outputs:
            time.sleep(HANDOVER_S)
        outputs.append(envelope)
        started = time.perf_counter()
    duration_s, finished_s = duration_s + time.perf_counter() - started, clock.now()
    if node.name in TRACED_NODES:
        bus.publish(Envelope("trace", trace_step(node.name, now_s, duration_s, inbox, outputs)), finished_s)
    return duration_s, finished_s
