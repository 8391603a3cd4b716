"""The deck of a second vessel or of a fixed platform, which carries the receptacle."""

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_sim.deck import Motion
from steadyhook_sim.plant.deck_states import DeckState, deck_states
from steadyhook_sim.plant.world import STEP_S
from steadyhook_sim.scenario import OtherVessel
from steadyhook_sim.scenario.hulls import Hulls
from steadyhook_sim.scenario.site import Site
from steadyhook_sim.shapes import Xyz


class OtherDeck:
    """Its motion is that of the receptacle's foot. With both vessels at rest, its frame is the deck frame."""

    def __init__(
        self, config: Config, site: Site, motion: Motion, vessel: OtherVessel | None = None, hulls: Hulls | None = None
    ) -> None:
        """Without `hulls`, as on two motion platforms, the decks meet where the line to the receptacle crosses them."""
        assert site.berth
        self.site, self.berth = site, site.berth
        self._foot_m = np.array((*config.receptacle.position_m[:2], config.receptacle.surface_m))
        self._states = enumerate(deck_states(motion))
        self._across = np.array((*self.berth.center_m(1.0), 0.0))
        self._edge_m: Array = np.empty((0, 3))
        if hulls:
            self._across, self._edge_m = hulls.facing_side()
        elif vessel:
            self._edge_m = np.array([(*self.berth.center_m(self.berth.other_edge_m), self._foot_m[2])])
        gap_m = vessel.gap_share * float(self._foot_m @ self._across) if vessel else 0.0
        self._own_edge_m = (self._edge_m - gap_m * self._across) * (1, 1, 0)
        self.hulls_met_s: float | None = None  # When the two hulls first touched. They pass through each other.

    def advance(self, own: DeckState) -> None:
        step, state = next(self._states)
        self.state = state
        own_axes = np.array(own.axes)
        self.rotation: Array = own_axes @ np.array(state.axes).T
        foot_m = own_axes @ (self._foot_m + state.pose[:3] - own.pose[:3])
        self._origin_m = foot_m - self.rotation @ self._foot_m
        if self.hulls_met_s is None and len(self._edge_m) and self._hulls_meet():
            self.hulls_met_s = step * STEP_S

    def _hulls_meet(self) -> bool:
        """Whether an end of either deck's edge is behind the other hull's side, and not above its deck."""
        in_own_m = self.to_deck(self._edge_m) - self._own_edge_m
        in_other_m = (self._own_edge_m - self._origin_m) @ self.rotation - self._edge_m
        x, y, _ = self._across.tolist()
        return any(
            way * (a * x + b * y) > 1e-9 and up < 1e-9
            for way, points_m in ((-1, in_own_m), (1, in_other_m))
            for a, b, up in points_m.tolist()
        )

    def to_deck(self, points_m: Xyz | Array) -> Array:
        return points_m @ self.rotation.T + self._origin_m

    def velocity_at(self, point_m: Xyz) -> Xyz:
        """The world velocity of what is fixed to this deck, at a point of the crane's deck frame."""
        return self.state.velocity_at((self.from_deck(point_m) - self._foot_m).tolist())

    def from_deck(self, point_m: Xyz) -> Xyz:
        return ((point_m - self._origin_m) @ self.rotation).tolist()
