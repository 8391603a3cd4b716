"""What a browser may say, as JSON over the WebSocket. Anything else ends its connection.

The server sends a tick that carries the system time, and the browser answers each with a `Hand`. A message's
`seen_s` is the time in the latest tick, so the message was made no earlier than that. This dates it on the crane's
clock, however long it then lay in a network buffer and whatever the browser's own clock says.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

MAX_MESSAGE_BYTES = 1024
MAX_MESSAGES_PER_S = 200

Axis = Annotated[float, Field(ge=-1, le=1)]
Fraction = Annotated[float, Field(ge=0, le=1)]


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Login(_Message):
    """The first message, and only the first."""

    type: Literal["login"]
    token: str


class Stop(_Message):
    """Obeyed from any browser, at any age."""

    type: Literal["stop"]


class Dated(_Message):
    seen_s: float


class Hand(Dated):
    """Where the jog controls are now. It is also the sign of life."""

    type: Literal["hand"]
    direction: tuple[Axis, Axis, Axis]
    spare: Axis = 0.0  # As in the message `Jog`.

    @property
    def is_pressed(self) -> bool:
        return any(self.direction) or self.spare != 0


class Handover(Dated):
    """`take` asks for control; `release` and `keep` are its holder's answers."""

    type: Literal["take", "release", "keep"]


class Order(Dated):
    type: Literal[
        "enable", "disable", "reset", "hold", "manual", "joints", "insert", "hover", "track", "lift_clear", "calibrate",
        "release_load", "fetch", "hook_on", "land", "lift_off",
    ]  # fmt: skip


class GoTo(Dated):
    """The goal is the payload's bottom, or the lip of the receptacle that is to be the target."""

    type: Literal["go_to", "choose_target"]
    goal_m: tuple[float, float, float]


class Select(Dated):
    """A point, or two corners of a box, as fractions of the picture as the camera sent it."""

    type: Literal["select"]
    object: Literal["payload", "target"]
    picture_s: float  # The picture's sample time: a swinging payload is somewhere else by now.
    points: Annotated[tuple[tuple[Fraction, Fraction], ...], Field(min_length=1, max_length=2)]


class Playback(Dated):
    """For a replay. What is not given stays as it is."""

    type: Literal["playback"]
    playing: bool | None = None
    seek_s: float | None = None
    speed: Annotated[float, Field(ge=0.1, le=16)] | None = None
    again: bool = False  # Asks the demo for another run.


Said = Stop | Hand | Handover | Order | GoTo | Select | Playback
_SAID: TypeAdapter[Said] = TypeAdapter(Annotated[Said, Field(discriminator="type")])


def parse(text: str) -> Said:
    """Raises `pydantic.ValidationError`."""
    return _SAID.validate_json(text)
