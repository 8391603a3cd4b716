"""ROS 2's topics on Cyclone DDS, by ROS's own rules for names. No call waits."""

import functools
import socket
from contextlib import suppress
from typing import Any, ClassVar, NamedTuple

from cyclonedds.core import DDSException, Entity
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import make_idl_struct, types
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from cyclonedds.util import duration
from rosbags.interfaces import Nodetype

from steadyhook.config.network import LOOPBACK
from steadyhook.config.ros import Ros
from steadyhook.errors import InputError
from steadyhook.ros.fence import Fence, udp_sockets
from steadyhook.ros.messages import STORE, encode

DEPTH = 256  # Of a reader's queue.
_PLAIN_CDR = Policy.DataRepresentation(use_cdrv0_representation=True)
# ROS 2 matches types by their names, so the descriptions that RTI's, eProsima's and Eclipse's DDS send are ignored.
_SETTINGS = """<CycloneDDS><Domain>
<General>
  <Interfaces><NetworkInterface address="{address}"/></Interfaces>
  <AllowMulticast>{multicast}</AllowMulticast>
</General>
<Discovery>
  <ParticipantIndex>auto</ParticipantIndex>
  <MaxAutoParticipantIndex>60</MaxAutoParticipantIndex>
  <SPDPInterval>2 s</SPDPInterval>
  <Peers AddLocalhost="false">{peers}</Peers>
</Discovery>
<Compatibility><IgnoreTypeInformation>1.1,1.15,1.16</IgnoreTypeInformation></Compatibility>
<Internal><MaxSampleSize>64 KiB</MaxSampleSize></Internal>
<Tracing><Verbosity>severe</Verbosity><OutputFile>stderr</OutputFile></Tracing>
</Domain></CycloneDDS>"""


class Sample(NamedTuple):
    data: bytes
    publisher: int


class Participant:
    """Cyclone has one set of sockets for a domain in each process, so all its users there share one participant."""

    _open: ClassVar[dict[int, "Participant"]] = {}

    def __init__(self, settings: Ros) -> None:
        self._id, self._users = settings.domain_id, 0
        self._topics: dict[tuple[str, str], Topic] = {}
        address, before = _own_address(settings), udp_sockets()
        peers = "".join(f'<Peer Address="{peer}" PruneDelay="inf"/>' for peer in settings.peers)
        multicast = "spdp" if settings.multicast else "false"
        try:
            self._domain = Domain(self._id, _SETTINGS.format(address=address, multicast=multicast, peers=peers))
        except DDSException as error:
            raise InputError(f"devices.ros: DDS cannot start on {address} in domain {self._id}: {error}") from None
        opened = [number for inode, number in udp_sockets().items() if inode not in before]
        self.fence = Fence(opened, settings.peers)
        self.entity = DomainParticipant(self._id)  # Only now does anyone hear of us.

    @classmethod
    def join(cls, settings: Ros) -> "Participant":
        if settings.domain_id not in cls._open:
            cls._open[settings.domain_id] = cls(settings)
        participant = cls._open[settings.domain_id]
        participant._users += 1
        return participant

    def topic(self, name: str, kind: str) -> Topic:
        if (name, kind) not in self._topics:
            self._topics[name, kind] = Topic(self.entity, f"rt{name}", _undecoded_type(kind))
        return self._topics[name, kind]

    def leave(self) -> None:
        self._users -= 1
        if not self._users:
            del self._open[self._id]
            for entity in (*self._topics.values(), self.entity, self._domain):
                _delete(entity)
            self.fence.close()


class Reader:
    """Best effort, as ROS reads sensors: it matches any publisher, and is never held up by a lost message."""

    def __init__(self, settings: Ros, name: str, kind: str) -> None:
        self._participant = Participant.join(settings)
        qos = Qos(Policy.Reliability.BestEffort, Policy.History.KeepLast(DEPTH))
        self._reader = DataReader(self._participant.entity, self._participant.topic(name, kind), qos)

    @property
    def publishers(self) -> int:
        return self._reader.get_subscription_matched_status().current_count

    def take(self) -> list[Sample]:
        taken = self._reader.take(DEPTH)
        return [Sample(each.data, each.sample_info.publication_handle) for each in taken if each.sample_info.valid_data]

    def take_refused(self) -> int:
        """Datagrams that this process has not let in. Each is told to one reader, once."""
        return self._participant.fence.take_dropped()

    def close(self) -> None:
        _delete(self._reader)
        self._participant.leave()


class Writer:
    """Reliable, or ROS's default subscribers would not match it. A message is not sent again after `lifespan_s`."""

    def __init__(self, settings: Ros, name: str, kind: str, lifespan_s: float = 1.0, depth: int = 1) -> None:
        self._participant, self._type = Participant.join(settings), _undecoded_type(kind)
        lifespan = Policy.Lifespan(duration(seconds=lifespan_s))
        qos = Qos(Policy.Reliability.Reliable(0), Policy.History.KeepLast(depth), lifespan, _PLAIN_CDR)
        self._writer = DataWriter(self._participant.entity, self._participant.topic(name, kind), qos)

    @property
    def subscribers(self) -> int:
        return self._writer.get_publication_matched_status().current_count

    def write(self, message: Any) -> None:
        with suppress(DDSException):  # Its queue is full. The next message is newer anyway.
            self._writer.write(self._type(encode(message)))

    def close(self) -> None:
        _delete(self._writer)
        self._participant.leave()


def _own_address(settings: Ros) -> str:
    """On the peers' network. To connect a UDP socket sends nothing."""
    if settings.is_local:
        return LOOPBACK
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.connect((settings.peers[0], 7400))
        except OSError as error:
            raise InputError(f"devices.ros.peers: {settings.peers[0]} cannot be reached: {error.strerror}") from None
        return probe.getsockname()[0]


def _delete(entity: Entity) -> None:
    """Now, and not whenever it is collected. The binding has no other name for this."""
    entity.__del__()


class _Undecoded:
    """A message as its bytes. rosbags does the coding, for a bag and for DDS alike."""

    def __init__(self, data: bytes) -> None:
        self.data = data

    def serialize(self, **_: object) -> bytes:
        return self.data

    @classmethod
    def deserialize(cls, data: bytes) -> "_Undecoded":
        return cls(data)

    deserialize_key = deserialize


@functools.cache
def _undecoded_type(kind: str) -> Any:
    """Cyclone would take a base class for part of the type's definition, so the methods are copied."""
    made = _struct.__wrapped__(kind)
    for name in ("__init__", "serialize", "deserialize", "deserialize_key"):
        setattr(made, name, vars(_Undecoded)[name])
    return made


@functools.cache
def _struct(kind: str) -> Any:
    package, _, name = kind.split("/")
    members = {member: _member_type(description) for member, description in STORE.fielddefs[kind][1]}
    return make_idl_struct(name, f"{package}::msg::dds_::{name}_", members, dataclassify=False)


def _member_type(description: Any) -> Any:
    node, details = description
    if node == Nodetype.BASE:
        return str if details[0] == "string" else getattr(types, details[0])
    if node == Nodetype.NAME:
        return _struct(details)
    element, count = _member_type(details[0]), details[1]
    return types.array[element, count] if node == Nodetype.ARRAY else types.sequence[element]  # type: ignore[misc]
