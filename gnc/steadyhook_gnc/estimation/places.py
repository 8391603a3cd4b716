"""Where a load is against its target, and what may be touching it there. A target is a socket or a flat area."""

import math
from enum import Enum

from steadyhook.config import Config
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief

HELD_SEATS = 0.25  # This share of the seat depth below the throat, the tube holds the payload.


class Place(Enum):
    CLEAR = "clear"
    OVER = "over the receptacle"  # And below hover height.
    CONE = "in the cone"  # At or below the rim, where a payload cannot be left hanging.
    TUBE = "in the tube"
    LOW = "low over the deck"  # A box, where the deck can reach it.
    DECK = "on the deck"


PASSING = (Place.CONE, Place.LOW)  # A load is never left hanging there.
HELD = (Place.TUBE, Place.DECK)  # A load is safest left there.


class Contact(Enum):
    """What may be pushing the payload's bottom, which the model knows nothing of, and how hard, in m/s²."""

    FREE = 0.005
    GRAZING = 0.6  # A corner of a box is within the errors of its height from the deck.
    CONE = 1.0
    DECK = 2.0
    LEAVING = 4.0  # On its way out of the tube, the payload knocks about in the cone.
    TUBE = 6.0


class Places:
    def __init__(self, config: Config) -> None:
        self._config, self._surface = config, Surface.of(config)
        self.locate = self._over_area if config.receptacle.area_m else self._over_socket

    def _over_socket(self, belief: Belief, place: Place, contact: Contact, leaving: bool) -> tuple[Place, Contact]:
        """From the last place and contact. `leaving` says that the wire has just taken the load's weight."""
        receptacle, surface, (radius, height) = self._config.receptacle, self._surface, belief.radius_and_height_m
        entered = height < held_height_m(self._config) and radius < receptacle.tube_diameter_m
        if entered or (place is Place.TUBE and height < -receptacle.cone_depth_m):
            return Place.TUBE, Contact.TUBE
        if contact in (Contact.TUBE, Contact.LEAVING) and height < receptacle.cone_depth_m / 2:
            contact = Contact.LEAVING
        else:
            at_wall = surface.wall_m(height) - 0.75 * surface.tube_play_m < radius < receptacle.cone_diameter_m
            contact = Contact.CONE if height < 0 and at_wall else Contact.FREE
        if radius < receptacle.cone_diameter_m / 2 and height < 2 * surface.rim_m:
            return Place.CONE, contact
        return Place.OVER if self._within_reach(belief, hovers=0.8) else Place.CLEAR, contact

    def _over_area(self, belief: Belief, place: Place, contact: Contact, leaving: bool) -> tuple[Place, Contact]:
        """A box that comes down to the deck stays there, and one that the wire has begun to lift is leaving it."""
        surface, (radius, height) = self._surface, belief.radius_and_height_m
        down = height < (surface.rim_m if place is Place.DECK else 0.0) and radius < surface.outer_m
        if (down or belief.rest_m is not None) and not leaving:
            return Place.DECK, Contact.DECK
        if not self._within_reach(belief, hovers=0.5):
            return Place.CLEAR, Contact.FREE
        # A box that rocks may touch with a corner and lift it again, so it is not free until it is well clear.
        doubt_m = self._config.control.margin_sigmas * math.sqrt(belief.relative_covariance.item(2, 2))
        reach_m = belief.corner_m + doubt_m + belief.corner_mps * surface.reaction_s
        if height < belief.corner_m or belief.rest_m is not None:
            return Place.LOW, Contact.DECK
        grazing = height < (reach_m if contact is Contact.FREE else max(reach_m, surface.corner_m))
        return Place.LOW, Contact.GRAZING if grazing else Contact.FREE

    def _within_reach(self, belief: Belief, hovers: float) -> bool:
        """Less than so many hover heights above wherever the target can rise to."""
        target = belief.target
        reach_m = 2 * target.motion.reach_m[:2].max() if target.motion else 0.0
        low = belief.bottom_m.item(2) < target.highest_m.item(2) + hovers * self._config.task.hover_height_m
        return low and belief.radius_and_height_m[0] < self._surface.outer_m + reach_m


def held_height_m(config: Config) -> float:
    """The height above the lip, a negative one, below which the tube holds the payload."""
    return -config.receptacle.cone_depth_m - HELD_SEATS * config.receptacle.seat_depth_m


def seat_height_m(config: Config) -> float:
    return -config.receptacle.cone_depth_m - config.receptacle.seat_depth_m
