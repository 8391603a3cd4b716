"""Motion of the deck: still, a sine, a vessel in a sea, or a recording."""

import logging

import numpy as np

from steadyhook_sim.deck.motion import OWN_PLACE, Motion, Place, Remarks, Samples, Still
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.sine import Sines

__all__ = ["Deck", "Motion", "Place", "Remarks", "Samples", "make_motion", "motion_and_remarks"]

logger = logging.getLogger(__name__)


def make_motion(deck: Deck, duration_s: float, rng: np.random.Generator, place: Place = OWN_PLACE) -> Motion:
    """The motion that `deck` describes, for a run of `duration_s`. Whatever is random is drawn from `rng`, here.

    Seas that are made from equal generators are one wave field, which each vessel meets at its own `place`.
    """
    motion, remarks = motion_and_remarks(deck, duration_s, rng, place)
    for remark in filter(None, (remarks.reading, *remarks.warnings)):
        logger.warning("%s", remark)
    return motion


def motion_and_remarks(
    deck: Deck, duration_s: float, rng: np.random.Generator, place: Place = OWN_PLACE
) -> tuple[Motion, Remarks]:
    """As `make_motion`, but it returns what that logs."""
    motion, remarks = _steady_motion(deck, duration_s, rng, place)
    if deck.build or deck.large_wave:
        from steadyhook_sim.deck.events import building, with_large_wave

        motion = building(motion, deck.build) if deck.build else motion
        motion = with_large_wave(motion, deck, deck.large_wave, place) if deck.large_wave else motion
    if deck.turn_degps and deck.is_ship:
        from steadyhook_sim.deck.turning import Turning

        motion = Turning(motion, deck, place)
    return motion, remarks


def _steady_motion(deck: Deck, duration_s: float, rng: np.random.Generator, place: Place) -> tuple[Motion, Remarks]:
    if deck.kind == "still":
        return Still(), Remarks()
    if deck.kind == "sine":
        return Sines.draw(deck, rng), Remarks()
    if deck.kind == "sea":  # These two import SciPy, which reading a scenario should not wait for.
        from steadyhook_sim.deck.sea import Sea

        sea = Sea(deck, rng, place)
        return sea, sea.remarks
    from steadyhook_sim.deck.playback import play

    return play(deck, duration_s, rng)
