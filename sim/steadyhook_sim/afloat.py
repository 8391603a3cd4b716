"""Sets a scenario's vessels afloat."""

from steadyhook.config import Config
from steadyhook_sim.deck import Motion, make_motion
from steadyhook_sim.deck.motion import OWN_PLACE, Still
from steadyhook_sim.plant.other_deck import OtherDeck
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.scenario.hulls import Hulls
from steadyhook_sim.scenario.other_vessel import other_stream
from steadyhook_sim.scenario.site import Site


def decks(scenario: Scenario, config: Config, seed: int, span_s: float) -> tuple[Motion, OtherDeck | None]:
    """The motion of the crane's deck for `span_s`, and the target's deck if that is another."""
    other_deck, site = None, Site.of(config, scenario)
    if scenario.platform:
        other_deck = OtherDeck(config, site, Still())
    if vessel := scenario.other_vessel:
        own = scenario.deck
        hulls = Hulls(own, vessel, config.receptacle) if own.is_ship else None
        rng, place = stream(seed, other_stream(own)), hulls.place if hulls else OWN_PLACE
        other_deck = OtherDeck(config, site, make_motion(vessel.deck_beside(own), span_s, rng, place), vessel, hulls)
    return make_motion(scenario.deck, span_s, stream(seed, "deck")), other_deck
