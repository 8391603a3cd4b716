"""Lays two hulls on the water: rectangles on one heading, each centred on the point whose motion is given."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config.rig import Receptacle
from steadyhook_sim.deck import Deck, Place
from steadyhook_sim.scenario.other_vessel import OtherVessel


class Hulls:
    """Pairs are forward and to port, at ship scale. Of two rows, the first is the crane's vessel."""

    def __init__(self, deck: Deck, vessel: OtherVessel, receptacle: Receptacle) -> None:
        self._deck, self._vessel, self._receptacle = deck, vessel, receptacle
        cos, sin = math.cos(math.radians(deck.bow_deg)), math.sin(math.radians(deck.bow_deg))
        self._axes = np.array(((cos, sin, 0), (-sin, cos, 0)))  # In the deck frame.
        self._reach_m = deck.scale * self._axes @ receptacle.position_m
        self._feet_m = np.array((deck.crane_position_m, vessel.receptacle_position_m))[:, :2]
        self._halves_m = np.array(((deck.length_m, deck.beam_m), (vessel.length_m, vessel.beam_m))) / 2
        self._towards = np.outer((1, -1), np.copysign(1, self._reach_m))
        # From each foot to the end and to the side that face the other vessel. A deck reaches what stands on it.
        self._to_edges_m = np.maximum(self._halves_m - self._towards * self._feet_m, 0)
        # Abreast (1) or in line (0): whichever the hulls have more room for.
        self._axis = int(np.argmax(np.abs(self._reach_m) / np.maximum(self._to_edges_m.sum(axis=0), 1e-9)))

    @property
    def place(self) -> Place:
        """Of the second hull."""
        return Place(*(self._feet_m[0] + self._reach_m - self._feet_m[1]).tolist())

    def moored(self) -> tuple[Deck, OtherVessel]:
        """The two tables, with the deck edges where the hulls put them.

        Hulls that would leave less water than `gap_share` are moved apart under what stands on them: the second until
        the receptacle is `edge_share` from its edge, and then the crane's. Doing this again changes nothing.
        """
        deck, vessel, axis = self._deck, self._vessel, self._axis
        span_m = abs(float(self._reach_m[axis]))
        crane, receptacle = (self._to_edges_m[:, axis] / span_m).tolist()  # All shares of the span from here on.
        radius_m = math.hypot(*self._receptacle.area_m or (self._receptacle.cone_diameter_m,)) / 2
        receptacle = max(receptacle, min(radius_m * deck.scale / span_m, vessel.edge_share))
        room = 1 - vessel.gap_share
        edge = min(receptacle, max(room - crane, vessel.edge_share))
        own_edge = min(crane, room - edge)

        feet_m = [list(deck.crane_position_m), list(vessel.receptacle_position_m)]
        for hull, (before, after) in enumerate(((crane, own_edge), (receptacle, edge))):
            if before - after > 1e-9:
                feet_m[hull][axis] = float(self._towards[hull, axis] * (self._halves_m[hull, axis] - after * span_m))
        shares = {"edge_share": edge, "gap_share": max(1 - own_edge - edge, 0.0)}
        changed = {key: share for key, share in shares.items() if abs(share - getattr(vessel, key)) > 1e-9}
        return (
            deck.model_copy(update={"crane_position_m": tuple(feet_m[0])}),
            vessel.model_copy(update={"receptacle_position_m": tuple(feet_m[1]), **changed}),
        )

    def facing_side(self) -> tuple[Array, Array]:
        """The direction across the water, and the ends of the second hull's edge where it faces the first.

        Both are in the deck frame, at rest. There are no ends if the hulls lie clear of each other along that edge.
        """
        across, along = self._axis, 1 - self._axis
        middles_m = np.array((-self._feet_m[0], self._reach_m - self._feet_m[1]))[:, along]
        first_m, last_m = max(middles_m - self._halves_m[:, along]), min(middles_m + self._halves_m[:, along])
        edge_m = self._reach_m[across] * (1 - self._vessel.edge_share) * self._axes[across]
        ends_m = edge_m + np.outer((first_m, last_m) if first_m <= last_m else (), self._axes[along])
        surface_m = (0.0, 0.0, self._receptacle.surface_m)
        return self._towards[0, across] * self._axes[across], ends_m / self._deck.scale + surface_m
