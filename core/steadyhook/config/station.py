"""The `[station]` table."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, Strict, ValidationInfo, field_validator

from steadyhook.config.rig import Block
from steadyhook.config.section import Number, Positive, Section


class Station(Section):
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    """The address that the page is served on. `0.0.0.0` serves every network, without encryption."""
    port: Annotated[int, Strict(), Field(ge=0, le=65535)] = 8750
    """The page's port; 0 takes any free one."""
    host_names: tuple[str, ...] = ()
    """Names by which browsers may reach the page, besides `localhost`, this computer's name and numeric addresses."""
    token_file: Path | None = None
    """Holds the token, and is created if it is missing. Without it, every start makes a new token."""
    silence_s: Positive = 2.0
    """The crane is told to hold when the browser in control has not answered for this long."""
    handover_s: Positive = 10.0
    """A request for control is granted when the browser in control has left it unanswered for this long."""
    bow_deg: Number = 90.0
    """Direction of the bow in the deck frame, for the ship and its roll and pitch. `deck.bow_deg` overrides it."""
    structure: Annotated[tuple[Block, ...], Field(max_length=200)] = ()
    """For the drawing only: a platform, a plinth or a hold's floor, and what is fixed to it, as boxes of `min_m` and
    `max_m` at rest. The first carries the target. A scenario's own overrides it."""
    water_m: tuple[Number, Number] | None = None
    """For the drawing only, with `receptacle.moves`: how far from the crane, towards the target, its own deck ends and
    the other begins. A scenario's own overrides it."""

    @field_validator("token_file")
    @classmethod
    def _beside_the_configuration(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        return path and ((info.context or {}).get("folder", Path()) / path.expanduser()).resolve()
