"""The deck of a second vessel, which carries the receptacle."""

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_sim.deck import Motion
from steadyhook_sim.plant.berth import Berth
from steadyhook_sim.plant.deck_states import DeckState, deck_states
from steadyhook_sim.scenario import OtherVessel
from steadyhook_sim.shapes import Xyz


class OtherDeck:
    """Its motion is that of the receptacle's foot. With both vessels at rest, its frame is the deck frame."""

    def __init__(self, config: Config, vessel: OtherVessel, motion: Motion) -> None:
        self.berth = Berth.of(config, vessel)
        self._foot_m = np.array((*config.receptacle.position_m[:2], 0.0))
        self._states = deck_states(motion)
        self.hulls_met_s: float | None = None  # When the two hulls first touched.

    def advance(self, own: DeckState) -> None:
        self.state = state = next(self._states)
        own_axes = np.array(own.axes)
        self.rotation: Array = own_axes @ np.array(state.axes).T
        foot_m = own_axes @ (self._foot_m + state.pose[:3] - own.pose[:3])
        self._origin_m = foot_m - self.rotation @ self._foot_m

    def to_deck(self, points_m: Xyz | Array) -> Array:
        return points_m @ self.rotation.T + self._origin_m

    def velocity_at(self, point_m: Xyz) -> Xyz:
        """The world velocity of what is fixed to this deck, at a point of the crane's deck frame."""
        return self.state.velocity_at((self.from_deck(point_m) - self._foot_m).tolist())

    def from_deck(self, point_m: Xyz) -> Xyz:
        return ((point_m - self._origin_m) @ self.rotation).tolist()
