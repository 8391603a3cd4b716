"""The load's state: what carries it, and where it is against its target. Nothing else in GNC decides either."""

import math
from bisect import bisect_left
from collections import deque
from enum import Enum
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief, Target
from steadyhook_gnc.estimation.places import Contact, Place, Places, seat_height_m

# Slack, in lengths of the load. Even the lesser is more than a camera's error and a wrong boom length can explain.
SLACK_LENGTHS, TAUT_LENGTHS = 0.045, 0.025
LIGHT, HEAVY = 0.3, 2.0  # Tensions, in weights. A swing passes them only for a moment.
# For the reference crane.
LASTING_S = 0.4  # Longer than a wire stays slack or snatches in a swing.
SMOOTHING_S = 0.07  # Two pictures.
HABIT_S = 10.0  # The wire's stretch and the camera's offset are learned over this time.


class LoadState(Enum):
    HANGING = "hanging"
    GUIDED = "guided"  # On the wire, but inside the receptacle or touching the deck.
    LANDED = "landed"  # Something other than the wire carries it.
    RELEASED = "released"  # The hook is empty.


class Load(NamedTuple):
    state: LoadState = LoadState.HANGING
    place: Place = Place.CLEAR


class LoadEstimator:
    """The wire's slack is its length less the distance from the tip to where the load's top is seen.

    Only the operator says when the hook is taken off or put on.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._surface, self._pace = config, Surface.of(config), math.sqrt(config.scale)
        self._places, self._length_m = Places(config), config.payload.length_m
        self._weight_n = (config.payload.mass_kg + config.crane.hook_mass_kg) * GRAVITY_MPS2
        self._slack_m = self._habit_m = 0.0
        self._seen_s = self._carried_s = self._free_s = -math.inf
        self._contacts = deque([(-math.inf, Contact.FREE)], maxlen=8)  # Each change, and when it came.
        self._targets: deque[tuple[float, Array]] = deque(maxlen=math.ceil(config.control.rate_hz * self._pace))
        self._from_target_m: Array | None = None
        # Until a box is seen, its wire may be slack.
        self._standing = self._gripped = config.receptacle.area_m is not None
        self.leaving = False  # The wire has just taken it off what it stood on.
        self.load = Load()
        self.left_m: Array | None = None  # Where a released load's bottom is, from the lip.
        self.seen_m: Array | None = None
        self.jam = self.snag = ""

    @property
    def released(self) -> bool:
        return self.load.state is LoadState.RELEASED

    @property
    def pulls(self) -> bool:
        """The wire carries at least some of its weight."""
        return not (self.released or self._standing)

    @property
    def on_wire(self) -> bool:
        """It swings as the model has it. The filter would take the grip of what it stood on for sensor errors."""
        return not (self.released or self._gripped)

    def rest_m(self, target: Target) -> Array | None:
        """Where its bottom is, if it is on the hook but not yet off what it stands on. It rides with the target."""
        return target.position_m + self._from_target_m if self._gripped and self._from_target_m is not None else None

    @property
    def contact(self) -> Contact:
        return self._contacts[-1][1]

    def contact_at(self, time_s: float) -> Contact:
        return next((contact for since_s, contact in reversed(self._contacts) if since_s < time_s), Contact.FREE)

    def release(self, left_m: Array) -> None:
        self.load, self.left_m, self.jam, self.snag = Load(LoadState.RELEASED), left_m, "", ""
        self._standing = self._gripped = self.leaving = False

    def hook_on(self) -> None:
        self.load, self.left_m, self._slack_m = Load(LoadState.GUIDED, Place.CONE), None, 0.0  # Until it is placed.

    def see(self, time_s: float, bottom_m: Array, slack_m: float) -> None:
        elapsed_s, self._seen_s, self.seen_m = max(time_s - self._seen_s, 0.0), time_s, bottom_m
        if self.released:
            return
        share = min(elapsed_s / (SMOOTHING_S * self._pace), 1.0)
        self._slack_m += share * (slack_m - self._habit_m - self._slack_m)
        if self.load == Load() and abs(self._slack_m) < SLACK_LENGTHS * self._length_m:
            self._habit_m += self._slack_m * share * SMOOTHING_S / HABIT_S
        if self._targets:
            after = bisect_left(self._targets, time_s, hi=len(self._targets) - 1, key=itemgetter(0))
            near = self._targets[max(after - 1, 0)], self._targets[after]
            away_m = bottom_m - min(near, key=lambda target: abs(target[0] - time_s))[1]
            last_m = away_m if self._from_target_m is None else self._from_target_m
            self._from_target_m = last_m + share * (away_m - last_m)

    def update(self, now_s: float, belief: Belief, tension_n: float | None) -> None:
        self._targets.append((belief.time_s, belief.target.position_m))
        contact = Contact.FREE
        if not (self.released or (self._gripped and self.seen_m is None)):
            height_m = belief.radius_and_height_m[1]
            self._feel_wire(now_s, belief, 1.0 if tension_n is None else tension_n / self._weight_n)
            place, contact = self._places.locate(belief, self.load.place, self.contact, self.leaving)
            guided = LoadState.GUIDED if place in (Place.CONE, Place.TUBE, Place.DECK) else LoadState.HANGING
            self.load = Load(LoadState.LANDED if self._standing else guided, place)
            short_m = height_m - seat_height_m(self._config)
            jammed = self._standing and place in (Place.CONE, Place.TUBE) and short_m > TAUT_LENGTHS * self._length_m
            self.jam = f"it is stuck {place.value}, {1000 * short_m:.0f} mm short of its seat" if jammed else ""
        if contact is not self.contact:
            self._contacts.append((now_s, contact))

    def _feel_wire(self, now_s: float, belief: Belief, weights: float) -> None:
        """A load that is flung up has a slack wire too. So but for a box near the deck, the slack must last."""
        lasting_s, most_m = LASTING_S * self._pace, (TAUT_LENGTHS if self._standing else SLACK_LENGTHS) * self._length_m
        slack_m = self._slack_m if now_s - self._seen_s < 2 * lasting_s or self._standing else 0.0
        if not (slack := slack_m > most_m or weights < LIGHT) or self._carried_s == -math.inf:
            self._carried_s = now_s
        if not (slack_m < -1.5 * most_m or weights > HEAVY) or self._free_s == -math.inf:
            self._free_s = now_s
        sign = "it does not follow the wire" if weights <= HEAVY else f"the wire pulls {weights:.1f} times its weight"
        self.snag = sign if now_s - self._free_s > lasting_s / 2 else ""

        height_m, corner_m = belief.radius_and_height_m[1], self._surface.corner_m
        # A wire that only looks slack is no evidence. The box must also be seen down on the deck, and flat on it.
        doubt_m = self._config.control.margin_sigmas * math.sqrt(belief.relative_covariance.item(2, 2))
        away_m = np.full(3, math.inf) if self._from_target_m is None else self._from_target_m
        over = math.hypot(*away_m[:2]) < self._surface.outer_m + doubt_m
        seen_m = abs(float(away_m @ belief.target.axis)) if over else math.inf
        on_deck = corner_m > 0 and seen_m < doubt_m + self._surface.blend_m
        standing = slack and (self._standing or on_deck or now_s - self._carried_s > lasting_s)
        near = height_m + doubt_m + 2 * corner_m > 0 and over
        self.leaving = not standing and (self.leaving or self._standing) and height_m < 2 * self._surface.rim_m
        self.leaving &= near or not corner_m
        self._gripped = (self._gripped or on_deck) if standing else self._gripped and near and height_m < corner_m
        self._standing = standing
