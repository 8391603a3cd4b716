"""The deck of a second vessel or of a fixed platform, which carries the receptacle."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Frame
from steadyhook_sim.deck import Motion
from steadyhook_sim.plant.deck_states import DeckState, deck_states
from steadyhook_sim.plant.world import STEP_S
from steadyhook_sim.scenario import OtherVessel
from steadyhook_sim.scenario.hulls import Hulls
from steadyhook_sim.scenario.site import Site
from steadyhook_sim.shapes import Xyz

FASTEST_CLOSING_MPS = 50.0  # Of two hulls. Their gap is measured again only when it could have closed.


class OtherDeck:
    """Its motion is that of the receptacle's foot. With both vessels at rest, its frame is the deck frame."""

    def __init__(
        self, config: Config, site: Site, motion: Motion, vessel: OtherVessel | None = None, hulls: Hulls | None = None
    ) -> None:
        """Without `hulls`, as on two motion platforms, the decks meet where the line to the receptacle crosses them."""
        assert site.berth
        self.site, self.berth = site, site.berth
        self._foot_m = np.array((*config.receptacle.position_m[:2], config.receptacle.surface_m))
        self._foot: Xyz = self._foot_m.tolist()
        self._hulls_due_s = 0.0 if vessel else math.inf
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
        self.axes = (a, b, c) = [own.from_world(axis) for axis in state.axes]  # This deck's, in the crane's frame.
        (x, y, z), there, here = self._foot, state.pose, own.pose
        u, v, w = own.from_world((x + there[0] - here[0], y + there[1] - here[1], z + there[2] - here[2]))
        self._origin_m = (
            u - x * a[0] - y * b[0] - z * c[0],
            v - x * a[1] - y * b[1] - z * c[1],
            w - x * a[2] - y * b[2] - z * c[2],
        )
        if (time_s := step * STEP_S) >= self._hulls_due_s:
            gap_m = self._hull_gap_m()
            self._hulls_due_s = time_s + gap_m / FASTEST_CLOSING_MPS
            if gap_m < 0:
                self.hulls_met_s, self._hulls_due_s = time_s, math.inf

    @property
    def frame(self) -> Frame:
        a, b, c = self.axes
        return Frame(self._origin_m, (a, b, c))

    @property
    def rotation(self) -> Array:
        return np.array(self.axes).T

    def _hull_gap_m(self) -> float:
        """Negative if an end of either deck's edge is behind the other hull's side, and not above its deck."""
        in_own_m = self.to_deck(self._edge_m) - self._own_edge_m
        in_other_m = (self._own_edge_m - self._origin_m) @ self.rotation - self._edge_m
        x, y, _ = self._across.tolist()
        gaps_m = (
            max(1e-9 - way * (a * x + b * y), up - 1e-9)
            for way, points_m in ((-1, in_own_m), (1, in_other_m))
            for a, b, up in points_m.tolist()
        )
        return min(gaps_m, default=math.inf)

    def to_deck(self, points_m: Xyz | Array) -> Array:
        return points_m @ self.rotation.T + self._origin_m

    def velocity_at(self, point_m: Xyz) -> Xyz:
        """The world velocity of what is fixed to this deck, at a point of the crane's deck frame."""
        return self.state.velocity_at((self.from_deck(point_m) - self._foot_m).tolist())

    def from_deck(self, point_m: Xyz) -> Xyz:
        (u, v, w), (a, b, c) = self._origin_m, self.axes
        x, y, z = point_m[0] - u, point_m[1] - v, point_m[2] - w
        return a[0] * x + a[1] * y + a[2] * z, b[0] * x + b[1] * y + b[2] * z, c[0] * x + c[1] * y + c[2] * z
