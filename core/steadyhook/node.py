"""What a node is: messages and a time in, messages out."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable


class Envelope(NamedTuple):
    topic: str
    message: Any  # The protobuf type that the topic table gives for `topic`.


class Node(Protocol):
    """A node has no socket, clock or sleep in it, so the same one runs as a process, in lockstep and in replay.

    Its output depends only on its configuration and on the calls made so far. It must not change a message that it
    received or has returned: in lockstep other nodes hold the same object.

    One that works on camera frames also has a `frame_period_s`. Its process then steps it for each frame.
    """

    name: str
    period_s: float
    subscribes: tuple[str, ...]

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        """Take everything that arrived since the last step, in order of arrival, and return what to publish."""
        ...


@runtime_checkable
class Streaming(Protocol):
    """A node whose first output should not wait for the rest."""

    def stream(self, now_s: float, inbox: Sequence[Envelope]) -> Iterator[Envelope]:
        """The outputs of `step`, one by one. A process sends each at once."""
        ...
