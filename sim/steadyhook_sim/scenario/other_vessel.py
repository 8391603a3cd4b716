"""The `[other_vessel]` table."""

from typing import Annotated

from pydantic import Field, model_validator

from steadyhook.config.section import InputFile, NonNegative, Point, Positive, Section
from steadyhook_sim.deck import Deck
from steadyhook_sim.deck.settings import BEAM_M, LENGTH_M, HullSize, check_rao_convention


class OtherVessel(Section):
    rao_file: InputFile | None = None
    """`sea`: its response. By default, the built-in supply vessel's."""
    rao_length_m: Positive | None = None
    """As `deck.rao_length_m`, for that file."""
    rao_convention: str | None = None
    """As `deck.rao_convention`, for that file."""
    receptacle_position_m: Point = (0.0, 0.0, 0.0)
    """The receptacle's foot, forward, to port and up from the point whose motion is given, at ship scale."""
    beam_m: HullSize = BEAM_M
    """As `deck.beam_m`."""
    length_m: HullSize = LENGTH_M
    """As `deck.length_m`."""
    edge_share: Annotated[Positive, Field(le=1)] = 0.2
    """From the receptacle's axis back to the edge of its deck, as a share of its distance from the crane. With `sea`
    or `log` the hulls set the edges, and this is the least that is kept when they must be moved apart."""
    gap_share: Annotated[NonNegative, Field(lt=1)] = 0.1
    """The water between the two decks, as the same share. With `sea` or `log`, the least."""

    def deck_beside(self, own: Deck) -> Deck:
        """The same kind of motion in the same sea, on the same heading."""
        hull = self.model_dump(include={"rao_file", "rao_length_m", "rao_convention", "beam_m", "length_m"})
        return own.model_copy(update={**hull, "crane_position_m": self.receptacle_position_m, "start_s": None})

    @model_validator(mode="after")
    def _check_conventions(self) -> "OtherVessel":
        check_rao_convention(self.rao_convention)
        return self

    @model_validator(mode="after")
    def _check_shares(self) -> "OtherVessel":
        if (both := self.edge_share + self.gap_share) > 1 + 1e-9:
            raise ValueError(f"edge_share and gap_share add up to {both:g}, which leaves the crane no deck to stand on")
        return self


def other_stream(own: Deck) -> str:
    """The random stream of the second vessel's motion. A sea is shared; a sine's phase and a log's window are not."""
    return "deck" if own.kind == "sea" else "other deck"
