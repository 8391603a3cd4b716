"""The `[platform]` table."""

from typing import Annotated

from pydantic import Field, model_validator

from steadyhook.config.rig import Block
from steadyhook.config.section import Number, Point, Positive, Section

MAX_EXTENT_M = 1000.0
MAX_PARTS = 50
Extent = Annotated[Positive, Field(le=MAX_EXTENT_M)]


class Box(Block):
    min_m: Point
    """The box's low corner at time 0, deck frame."""

    @model_validator(mode="after")
    def _check_extent(self) -> "Box":
        if max(map(abs, self.min_m + self.max_m)) > MAX_EXTENT_M:
            raise ValueError(f"min_m and max_m must be within {MAX_EXTENT_M:g} m of the crane")
        return self


class Part(Box):
    """Its corners are in the deck frame of the ship at rest and upright."""

    name: Annotated[str, Field(pattern=r"^\w[\w ,.'-]{0,59}$")] | None = None
    """What a verdict calls it, such as "the tower"."""


class Platform(Section):
    size_m: tuple[Extent, Extent] | None = None
    """Its deck, along x and y. By default one and a half times the area, or six cone diameters."""
    offset_m: tuple[Number, Number] = (0.0, 0.0)
    """From the target to the middle of that deck."""
    thickness_m: Extent | None = None
    """Of that deck. By default a tenth of its shorter side."""
    legs: bool = True
    """It stands on a leg at each corner."""
    obstacles: Annotated[tuple[Part, ...], Field(max_length=MAX_PARTS)] = ()
    """Boxes that are fixed to the world with it: a tower, railings, a wall."""
    deck_edge_m: Extent | None = None
    """How far the crane's own deck reaches towards the target. By default to the hull's side, or to just short of the
    platform if that is nearer or there is no hull."""
