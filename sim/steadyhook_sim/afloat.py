"""Sets a scenario's vessels afloat."""

import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_sim.deck import Motion, Samples, make_motion
from steadyhook_sim.deck.motion import OWN_PLACE, Still
from steadyhook_sim.plant.cargo import MOMENT_S, WAVE_PERIOD_S, can_hook_on
from steadyhook_sim.plant.deck_states import deck_states
from steadyhook_sim.plant.other_deck import OtherDeck
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.scenario.hulls import Hulls
from steadyhook_sim.scenario.other_vessel import other_stream
from steadyhook_sim.scenario.site import Site


def decks(scenario: Scenario, config: Config, seed: int, span_s: float) -> tuple[Motion, OtherDeck | None]:
    """The motion of the crane's deck for `span_s`, and the target's deck if that is another."""
    site, own = Site.of(config, scenario), make_motion(scenario.deck, span_s, stream(seed, "deck"))
    if site.berth is None:
        return own, None
    vessel, hulls = scenario.other_vessel, None
    other: Motion = Still()
    if vessel:
        deck = scenario.deck
        hulls = Hulls(deck, vessel, config.receptacle) if deck.is_ship else None
        rng, place = stream(seed, other_stream(deck)), hulls.place if hulls else OWN_PLACE
        other = make_motion(vessel.deck_beside(deck), span_s, rng, place)
    if config.task.kind == "lift_off" and (wait_s := _wait_to_hook_on_s(config, site, own, other)):
        own, other = _Later(own, wait_s), _Later(other, wait_s)
    return own, OtherDeck(config, site, other, vessel, hulls)


class _Later(NamedTuple):
    motion: Motion
    by_s: float

    def sample(self, times_s: Array) -> Samples:
        return self.motion.sample(times_s + self.by_s)


def _wait_to_hook_on_s(config: Config, site: Site, own: Motion, other: Motion) -> float:
    """A lift-off begins with the box on the hook. Nobody hooks on in a trough that the wire is too short for."""
    for wait_s in (math.sqrt(config.scale) * np.arange(0, 2 * WAVE_PERIOD_S, MOMENT_S / 2)).tolist():
        state, other_deck = next(deck_states(_Later(own, wait_s))), OtherDeck(config, site, _Later(other, wait_s))
        other_deck.advance(state)
        if can_hook_on(config, state, other_deck):
            return wait_s
    return 0.0
