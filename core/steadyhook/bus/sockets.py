"""One process's place on the bus."""

import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

import zmq

from steadyhook.bus.endpoints import RIG, Endpoint, probe_endpoint, sources
from steadyhook.bus.gate import RECONNECT_MS, Gate
from steadyhook.bus.link import BEACON, SEPARATOR, Link, Losses, queue_length
from steadyhook.bus.probes import Answerer, Asker
from steadyhook.config.network import Network
from steadyhook.errors import InputError
from steadyhook.msg.system_pb2 import Identity
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS, Topic

UPKEEP_S = 0.1


class Bus:
    """Publishing never blocks, and processes may start and restart in any order. Use it from one thread.

    `members` are the processes that make up the system. One that is not among them can only listen. `identity` is
    what a runner tells the others about this process. It also holds the ports of the processes that it `stands_in_for`,
    and publishes their topics.
    """

    def __init__(
        self,
        network: Network,
        process: str,
        subscribes: Iterable[str],
        members: Collection[str] = RIG,
        identity: Identity | None = None,
        stands_in_for: Collection[str] = (),
    ) -> None:
        self.process = process
        self.roles = tuple(dict.fromkeys((process, *stands_in_for)))
        self.members = members
        self.losses = Losses()
        self.network = network
        self.identity = identity or Identity()
        self.answerers: list[Answerer] = []
        self._gate = Gate(network)
        self._probe_poller = zmq.Poller()
        self._sequences: Counter[str] = Counter()
        self._upkeep_due = 0.0
        self._poller = zmq.Poller()
        self._links: dict[zmq.Socket, Link] = {}
        self._outlets: list[zmq.Socket] = []
        self._outlet_of: dict[str, zmq.Socket] = {}
        try:
            for source, topics in _by_source(TOPICS, network, members).items():
                if source.process in self.roles:
                    self._bind(source, topics)
            for role in self.roles:
                if role in members:
                    self.answerers.append(Answerer(self._gate, probe_endpoint(role, network)))
                    self._probe_poller.register(self.answerers[-1].socket, zmq.POLLIN)
            for source, topics in _by_source(subscribes, network, members).items():
                if source.process not in self.roles:
                    link = Link(self._gate, source, topics, self.losses)
                    self._links[link.socket] = link
                    self._poller.register(link.socket, zmq.POLLIN)
        except InputError:
            self.close()
            raise

    def __enter__(self) -> "Bus":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def unheard(self) -> set[str]:
        """The processes that this one listens to, but is not yet or no longer connected to."""
        return {link.source.process for link in self._links.values() if not link.heard}

    def heard_within(self, real_s: float) -> set[str]:
        since = time.monotonic() - real_s
        return {link.source.process for link in self._links.values() if link.heard_at >= since}

    def asker(self, process: str) -> Asker:
        """A connection for probing a member. It lasts as long as the bus."""
        asker = Asker(self._gate, probe_endpoint(process, self.network))
        self._probe_poller.register(asker.socket, zmq.POLLIN)
        return asker

    def probes_waiting(self) -> list[zmq.Socket]:
        return [socket for socket, _ in self._probe_poller.poll(0)]

    def wake_for_frames(self) -> None:
        """From now on a camera frame ends a `rest` too."""
        for socket, link in self._links.items():
            if link.source.local:
                self._probe_poller.register(socket, zmq.POLLIN)

    def rest(self, timeout_s: float) -> None:
        """Sleep for at most this long. A probe or its answer ends the sleep, so that its time is taken promptly."""
        deadline = time.monotonic() + timeout_s
        if not self._probe_poller.poll(int(1000 * timeout_s)):  # It counts whole milliseconds.
            time.sleep(max(deadline - time.monotonic(), 0.0))

    def settle(self) -> None:
        """Give the processes that are already running time to connect, so that they get the very first message."""
        deadline = time.monotonic() + 3 * RECONNECT_MS / 1000  # ZeroMQ waits up to twice the interval between tries.
        while time.monotonic() < deadline:
            time.sleep(UPKEEP_S / 2)
            self.receive()

    def publish(self, envelope: Envelope, now_s: float) -> None:
        """Number the message, stamp it with the time, and send it."""
        topic, message = envelope
        if topic not in self._outlet_of:
            raise ValueError(f"the topic table does not let {' or '.join(self.roles)} publish {topic}")
        self._sequences[topic] += 1
        message.header.sequence = self._sequences[topic]
        message.header.publish_s = now_s
        frame = topic.encode() + SEPARATOR + message.SerializeToString()
        if len(frame) > TOPICS[topic].max_bytes:
            raise ValueError(f"a {topic} of {len(frame)} bytes is over the limit of {TOPICS[topic].max_bytes}")
        self._outlet_of[topic].send(frame)

    def receive(self, timeout_s: float = 0.0) -> list[Envelope]:
        """Everything that has arrived, of any age. When nothing has, wait up to `timeout_s`, in whole milliseconds."""
        if not self._links:
            time.sleep(timeout_s)
        ready = self._poller.poll(round(1000 * timeout_s)) if self._links else []
        envelopes = [envelope for socket, _ in ready for envelope in self._links[socket].drain()]
        if time.monotonic() >= self._upkeep_due:
            self._upkeep_due = time.monotonic() + UPKEEP_S
            for outlet in self._outlets:
                outlet.send(BEACON)
            for link in self._links.values():
                link.check_connection()
        return envelopes

    def fresh(self, envelopes: list[Envelope], now_s: float) -> list[Envelope]:
        """Without those that outlived their topic's greatest age on the way."""
        kept = [each for each in envelopes if TOPICS[each.topic].is_deliverable(each.message.header, now_s)]
        self.losses.stale += len(envelopes) - len(kept)
        return kept

    def close(self) -> None:
        while self._links:
            self._links.popitem()[1].close()
        self._gate.close()

    def _bind(self, source: Endpoint, topics: list[Topic]) -> None:
        outlet = self._gate.context.socket(zmq.PUB)
        self._outlets.append(outlet)
        outlet.sndhwm = queue_length(topics)
        self._gate.bind(outlet, source)
        self._outlet_of.update((topic.name, outlet) for topic in topics)


def _by_source(names: Iterable[str], network: Network, members: Collection[str]) -> dict[Endpoint, list[Topic]]:
    grouped = defaultdict(list)
    for name in dict.fromkeys(names):
        for source in sources(TOPICS[name], network, members):
            grouped[source].append(TOPICS[name])
    return grouped
