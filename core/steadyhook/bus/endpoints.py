"""Who sends each topic, and from which address. It all derives from the topic table.

A process sends everything from one port, so its messages arrive in the order they were sent. A local topic has a port
of its own, which is only ever opened on loopback. Each process answers probes on one more port.
"""

from collections.abc import Collection
from typing import NamedTuple

from steadyhook.config.network import LOOPBACK, Network, computer_of
from steadyhook.topics import EVERY_NODE, TOPICS, Topic

_PROCESS_OF_NODE = {"guard": "drives"}


def _process_of(topic: Topic) -> str:
    return _PROCESS_OF_NODE.get(topic.publisher, topic.publisher)


PROCESSES = (
    *dict.fromkeys(_process_of(topic) for topic in TOPICS.values() if topic.publisher != EVERY_NODE),
    "boom_recorder",
    "tip_recorder",
    "ros",
)
RIG = tuple(process for process in PROCESSES if process != "sim")
"""The members of a real system. They never connect to a simulator."""
_LOCAL_TOPICS = tuple(name for name in TOPICS if TOPICS[name].local)
_FIRST_LOCAL_OFFSET = 12  # The manual gives the frames' ports, so they stay where they are.
PORT_OFFSETS = {
    name: offset
    for offset, name in enumerate((*PROCESSES[:_FIRST_LOCAL_OFFSET], *_LOCAL_TOPICS, *PROCESSES[_FIRST_LOCAL_OFFSET:]))
}
PROBE_OFFSETS = {name: offset for offset, name in enumerate(PROCESSES, 16)}


class Endpoint(NamedTuple):
    process: str
    host: str
    port: int
    local: bool = False  # For camera frames: always on loopback, and too many bytes to encrypt.

    @property
    def address(self) -> str:
        return f"tcp://{self.host}:{self.port}"


def host_of(process: str, network: Network) -> str:
    return getattr(network.hosts, computer_of(process))


def sources(topic: Topic, network: Network, members: Collection[str]) -> list[Endpoint]:
    """Where a topic comes from in a system of these processes. The simulator stands in for any that is not a member."""
    if topic.publisher == EVERY_NODE:
        senders = list(members)
    elif _process_of(topic) in members:
        senders = [_process_of(topic)]
    else:
        senders = ["sim"] if "sim" in members else []
    if topic.local:
        return [Endpoint(sender, LOOPBACK, network.base_port + PORT_OFFSETS[topic.name], True) for sender in senders]
    return [Endpoint(sender, host_of(sender, network), network.base_port + PORT_OFFSETS[sender]) for sender in senders]


def probe_endpoint(process: str, network: Network) -> Endpoint:
    return Endpoint(process, host_of(process, network), network.base_port + PROBE_OFFSETS[process])
