"""The load's state: what carries it, and where it is against the receptacle. Nothing else in GNC decides either."""

import math
from collections import deque
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import State

HELD_SEATS = 0.25  # This share of the seat depth below the throat, the tube holds the payload.
SLACK_LENGTHS = 0.06  # Of the payload's length: more than a camera's errors and a boom's bounce can explain.
LIGHT, HEAVY = 0.3, 2.0  # Tensions, in weights. A swing passes them only for a moment.
# For the reference crane.
LASTING_S = 0.4  # Longer than a wire stays slack or snatches in a swing.
SMOOTHING_S = 0.1
HABIT_S = 10.0  # The wire's stretch and the camera's offset are learned over this time.


class LoadState(Enum):
    HANGING = "hanging"
    GUIDED = "guided"  # On the wire, but inside the receptacle.
    LANDED = "landed"  # Something other than the wire carries it.
    RELEASED = "released"  # The hook is empty.


class Place(Enum):
    CLEAR = "clear"
    OVER = "over the receptacle"  # And below hover height.
    CONE = "in the cone"  # At or below the rim, where a payload cannot be left hanging.
    TUBE = "in the tube"
    LOW = "low over the deck"  # A box, where the deck can reach it.
    DECK = "on the deck"


PASSING = (Place.CONE, Place.LOW)  # A load is never left hanging there.
HELD = (Place.TUBE, Place.DECK)  # A load is safest left there.


class Load(NamedTuple):
    state: LoadState = LoadState.HANGING
    place: Place = Place.CLEAR


class Contact(Enum):
    """What may be pushing the payload's bottom, which the pendulum model knows nothing of, and how hard, in m/s²."""

    FREE = 0.005
    CONE = 1.0
    DECK = 2.0
    LEAVING = 4.0  # On its way out of the tube, the payload knocks about in the cone.
    TUBE = 6.0


class LoadEstimator:
    """The wire's slack is its length less the distance from the tip to where the payload's top is seen.

    Only the operator says when the hook is taken off or put on.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._surface, self._pace = config, Surface.of(config), math.sqrt(config.scale)
        self._most_slack_m = SLACK_LENGTHS * config.payload.length_m
        self._slack_m = self._habit_m = 0.0
        self._seen_s = self._carried_s = self._free_s = -math.inf
        self._contacts = deque([(-math.inf, Contact.FREE)], maxlen=8)  # Each change, and when it came.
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
        return not self.released

    @property
    def on_wire(self) -> bool:
        """Otherwise the load's poses say nothing of the crane, and the model's pendulum stands for nothing."""
        return self.pulls

    def placed(self, belief: Belief, bend_m: float) -> Belief:
        """The filter's belief, with what is known here of where the load is. `bend_m` is the tip's, upwards.

        The filter learns of a touch only when a camera has seen it, but no payload is ever beyond the cone's wall.
        """
        if self.load.place is not Place.CONE:
            return belief
        surface, (radius_m, height_m) = self._surface, belief.radius_and_height_m
        flare_m = surface.lip_play_m - surface.tube_play_m
        wall_m = surface.tube_play_m + flare_m * max(1 + height_m / surface.cone_depth_m, 0.0) + surface.blend_m
        if height_m > -surface.rim_m or radius_m <= wall_m:
            return belief
        outwards = (belief.bottom_m - belief.target.position_m - height_m * belief.target.axis)[:2] / radius_m
        closing_mps = max(float(outwards @ (belief.bottom_velocity_mps - belief.target.velocities_mps[0])[:2]), 0.0)
        # A blow at the foot of a rod moves its top half as far, the other way.
        state, length_m = belief.state.copy(), self._config.payload.length_m
        for wire, pipe, size in (
            (State.tether, State.pipe, radius_m - wall_m),
            (State.tether_rates, State.pipe_rates, closing_mps),
        ):
            state[wire] += 0.5 * size / belief.tether_m * outwards
            state[pipe] -= 1.5 * size / length_m * outwards
        return replace(belief, state=state)

    @property
    def contact(self) -> Contact:
        return self._contacts[-1][1]

    def contact_at(self, time_s: float) -> Contact:
        return next((contact for since_s, contact in reversed(self._contacts) if since_s < time_s), Contact.FREE)

    def release(self, left_m: Array) -> None:
        self.load, self.left_m, self.jam, self.snag = Load(LoadState.RELEASED), left_m, "", ""

    def hook_on(self) -> None:
        self.load, self.left_m, self._slack_m = Load(LoadState.GUIDED, Place.CONE), None, 0.0  # Until it is placed.

    def see(self, time_s: float, bottom_m: Array, slack_m: float) -> None:
        elapsed_s, self._seen_s = min(max(time_s - self._seen_s, 0.0), SMOOTHING_S * self._pace), time_s
        self.seen_m = bottom_m
        if not self.released:
            self._slack_m += (slack_m - self._habit_m - self._slack_m) * elapsed_s / (2 * SMOOTHING_S * self._pace)
        if self.load.state is LoadState.HANGING and abs(self._slack_m) < self._most_slack_m:
            self._habit_m += self._slack_m * elapsed_s / (HABIT_S * self._pace)

    def update(self, now_s: float, belief: Belief, tension_n: float | None) -> None:
        if not self.released:
            place, landed = self._place(belief), self._feel_wire(now_s, tension_n)
            inside = LoadState.GUIDED if place in (Place.CONE, Place.TUBE) else LoadState.HANGING
            self.load = Load(LoadState.LANDED if landed else inside, place)
            short_m = belief.radius_and_height_m[1] - seat_height_m(self._config)
            jammed = landed and inside is LoadState.GUIDED and short_m > self._most_slack_m / 2
            self.jam = f"it is stuck {place.value}, {1000 * short_m:.0f} mm short of its seat" if jammed else ""
        if (contact := self._likely_contact(belief)) is not self.contact:
            self._contacts.append((now_s, contact))

    def _feel_wire(self, now_s: float, tension_n: float | None) -> bool:
        """Whether the wire has been slack for a while. If it has been too taut instead, that is a snag."""
        lasting_s = LASTING_S * self._pace
        slack_m = self._slack_m if now_s - self._seen_s < 2 * lasting_s else 0.0
        weights = 1.0 if tension_n is None else tension_n / (self._config.payload.mass_kg * GRAVITY_MPS2)
        if not (slack_m > self._most_slack_m or weights < LIGHT) or self._carried_s == -math.inf:
            self._carried_s = now_s
        if not (slack_m < -self._most_slack_m or weights > HEAVY) or self._free_s == -math.inf:
            self._free_s = now_s
        sign = "it does not follow the wire" if weights <= HEAVY else f"the wire pulls {weights:.1f} times its weight"
        self.snag = sign if now_s - self._free_s > lasting_s / 2 else ""
        return now_s - self._carried_s > lasting_s

    def _place(self, belief: Belief) -> Place:
        config, surface, (radius, height) = self._config, self._surface, belief.radius_and_height_m
        receptacle = config.receptacle
        if self.load.place is Place.TUBE and height < -receptacle.cone_depth_m:
            return Place.TUBE
        if height < held_height_m(config) and radius < receptacle.tube_diameter_m:
            return Place.TUBE
        if radius < receptacle.cone_diameter_m / 2 and height < 2 * surface.rim_m:
            return Place.CONE
        # It is clear of a moving receptacle only where that cannot rise to meet it.
        reach_m = 2 * belief.target.motion.reach_m[:2].max() if belief.target.motion else 0.0
        above_m = belief.bottom_m.item(2) - belief.target.highest_m.item(2)
        over = radius < surface.outer_m + reach_m and above_m < 0.8 * config.task.hover_height_m
        return Place.OVER if over else Place.CLEAR

    def _likely_contact(self, belief: Belief) -> Contact:
        receptacle, (radius, height) = self._config.receptacle, belief.radius_and_height_m
        if self.load.place is Place.TUBE:
            return Contact.TUBE
        if (
            self.contact in (Contact.TUBE, Contact.LEAVING)
            and height < receptacle.cone_depth_m / 2
            and not self.released
        ):
            return Contact.LEAVING
        if self.released or height > 0 or radius > receptacle.cone_diameter_m:
            return Contact.FREE
        flare_m = receptacle.cone_diameter_m - receptacle.tube_diameter_m
        widening_m = max(1 + height / receptacle.cone_depth_m, 0) * flare_m
        play_m = receptacle.tube_diameter_m - self._config.payload.diameter_m
        return Contact.CONE if 2 * radius > widening_m + play_m / 4 else Contact.FREE


def held_height_m(config: Config) -> float:
    """The height above the lip, a negative one, below which the tube holds the payload."""
    return -config.receptacle.cone_depth_m - HELD_SEATS * config.receptacle.seat_depth_m


def seat_height_m(config: Config) -> float:
    return -config.receptacle.cone_depth_m - config.receptacle.seat_depth_m
