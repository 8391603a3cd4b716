"""Sets a scenario's vessels afloat."""

from steadyhook.config import Config
from steadyhook_sim.deck import Motion, make_motion
from steadyhook_sim.deck.motion import OWN_PLACE
from steadyhook_sim.plant.other_deck import OtherDeck
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.scenario.hulls import Hulls
from steadyhook_sim.scenario.other_vessel import other_stream


def decks(scenario: Scenario, config: Config, seed: int, span_s: float) -> tuple[Motion, OtherDeck | None]:
    """The motion of the crane's deck for `span_s`, and the other vessel's deck if there is one."""
    other_deck = None
    if vessel := scenario.other_vessel:
        own = scenario.deck
        hulls = Hulls(own, vessel, config.receptacle) if own.is_ship else None
        rng, place = stream(seed, other_stream(own)), hulls.place if hulls else OWN_PLACE
        other_deck = OtherDeck(config, vessel, make_motion(vessel.deck_beside(own), span_s, rng, place), hulls)
    return make_motion(scenario.deck, span_s, stream(seed, "deck")), other_deck
