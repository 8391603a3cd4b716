"""The `[other_vessel]` table."""

from typing import Annotated

from pydantic import Field, model_validator

from steadyhook.config.section import InputFile, NonNegative, Point, Positive, Section
from steadyhook_sim.deck import Deck
from steadyhook_sim.deck.settings import check_rao_convention


class OtherVessel(Section):
    rao_file: InputFile | None = None
    """`sea`: its response. By default, the built-in supply vessel's."""
    rao_length_m: Positive | None = None
    """As `deck.rao_length_m`, for that file."""
    rao_convention: str | None = None
    """As `deck.rao_convention`, for that file."""
    receptacle_position_m: Point = (0.0, 0.0, 0.0)
    """The receptacle's foot, forward, to port and up from the point whose motion is given, at ship scale."""
    edge_share: Annotated[Positive, Field(le=0.5)] = 0.2
    """From the receptacle's axis back to the edge of its deck, as a share of its distance from the crane."""
    gap_share: Annotated[NonNegative, Field(le=0.4)] = 0.1
    """The water between the two decks, as the same share."""

    def deck_beside(self, own: Deck) -> Deck:
        """The same kind of motion in the same sea, on the same heading."""
        response = self.model_dump(include={"rao_file", "rao_length_m", "rao_convention"})
        return own.model_copy(update={**response, "crane_position_m": self.receptacle_position_m, "start_s": None})

    @model_validator(mode="after")
    def _check_conventions(self) -> "OtherVessel":
        check_rao_convention(self.rao_convention)
        return self
