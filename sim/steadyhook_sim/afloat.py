"""Sets a scenario's vessels afloat."""

from steadyhook.config import Config
from steadyhook_sim.deck import Motion, make_motion
from steadyhook_sim.plant.other_deck import OtherDeck
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Scenario


def decks(scenario: Scenario, config: Config, seed: int, span_s: float) -> tuple[Motion, OtherDeck | None]:
    """The motion of the crane's deck for `span_s`, and the other vessel's deck if there is one."""
    other_deck = None
    if vessel := scenario.other_vessel:
        motion = make_motion(vessel.deck_beside(scenario.deck), span_s, stream(seed, "other deck"))
        other_deck = OtherDeck(config, vessel, motion)
    return make_motion(scenario.deck, span_s, stream(seed, "deck")), other_deck
