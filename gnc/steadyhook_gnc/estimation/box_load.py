"""The load's state when it is a box: hanging, low over the deck, or standing on it."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.estimation.load import SMOOTHING_S, Contact, Load, LoadEstimator, LoadState, Place
from steadyhook_gnc.layout import HOIST, Deck, Model, State

# Slack, in lengths of the load. Even the lesser is more than a camera's error and a wrong boom length can explain.
SLACK, TAUT = 0.04, 0.025
LOW_HOVERS = 0.5  # Of the hover height, above the highest that the deck rises to.
SAG_S = 0.25  # For the reference crane. Two lags of this keep the boom's bounce out of its sag.
PLUMB_S = 2.5  # And two of this keep the swing out of the average lean.


class BoxLoadEstimator(LoadEstimator):
    """A box that comes down to the deck is there to stay, and one that the wire has begun to lift is there to leave.

    So between touching and a slack wire its place is the deck, and from a taut wire onwards it is low over the deck.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._standing = True  # Until it has been seen, since the wire may be slack.
        self._leaving = self._gripped = False
        self._low_m = math.inf  # Below this height a deck can reach it.
        self._quick_slack_m: float | None = None
        self._rest_m: Array | None = None  # From the area's centre.
        self._areas: deque[tuple[float, Array]] = deque(maxlen=math.ceil(config.control.rate_hz * self._pace))
        self._sags_m, self._sagged_s = [0.0, 0.0], -math.inf
        self._leans, self._rocking_rad2ps2 = np.zeros((2, 2)), 0.0

    @property
    def pulls(self) -> bool:
        return not self._standing

    @property
    def on_wire(self) -> bool:
        """Not until it is seen to be off. The filter would take the deck's grip for errors of the sensors."""
        return self.pulls and not self._gripped

    def see(self, time_s: float, bottom_m: Array, slack_m: float) -> None:
        share = min(max(time_s - self._seen_s, 0.0) / (SMOOTHING_S * self._pace), 1.0)
        super().see(time_s, bottom_m, slack_m)
        quick_m = slack_m if self._quick_slack_m is None else self._quick_slack_m
        self._quick_slack_m = quick_m = quick_m + min(2 * share, 1.0) * (slack_m - quick_m)
        standing = quick_m > (TAUT if self._standing else SLACK) * self._config.payload.length_m
        standing &= self._standing or bottom_m.item(2) < self._low_m  # A box that is flung up has a slack wire too.
        self._leaving = not standing and (self._leaving or self._standing)
        self._standing = standing
        if self._areas:
            rest_m = bottom_m - min(self._areas, key=lambda area: abs(area[0] - time_s))[1]
            self._rest_m = rest_m if self._rest_m is None else self._rest_m + share * (rest_m - self._rest_m)

    def placed(self, belief: Belief, bend_m: float) -> Belief:
        """Until a box is well off the deck, it is where it is seen. A hanging one is lower by the boom's sag.

        Its rocking under the hook is left out. That hardly moves it, and has about the frequency of the boom's own
        modes, which the model lacks: a controller that answered it would drive them.
        """
        elapsed_s = max(belief.time_s - self._sagged_s, 0.0)
        share = min(elapsed_s / (SAG_S * self._pace), 1.0)
        self._sags_m[0] += share * (bend_m - self._sags_m[0])
        self._sags_m[1] += share * (self._sags_m[0] - self._sags_m[1])
        self._sagged_s, model = belief.time_s, belief.model.copy()
        self._areas.append((belief.time_s, belief.target.position_m))
        state, arm_m = belief.state.copy(), model.item(Model.center_of_mass.start)
        if (self._standing or self._leaving) and self._rest_m is not None:
            state[State.swing] = state[State.swing_rates] = 0
            model[Model.offset] += belief.target.position_m + self._rest_m - replace(belief, state=state).bottom_m
            return replace(belief, state=state, model=model)
        model[Model.offset] += np.array((0.0, 0.0, self._sags_m[1]))
        rocking_radps = math.dist(state[State.pipe_rates].tolist(), state[State.tether_rates].tolist())
        self._rocking_rad2ps2 += share * (rocking_radps**2 - self._rocking_rad2ps2)
        rocking_mps = math.sqrt(self._rocking_rad2ps2) * self._config.payload.diameter_m / 2
        for wire, box in ((State.tether, State.pipe), (State.tether_rates, State.pipe_rates)):
            state[wire] = state[box] = (belief.tether_m * state[wire] + arm_m * state[box]) / (belief.tether_m + arm_m)
        self._plumb(state, model, elapsed_s * (self.contact is Contact.FREE))
        return replace(belief, state=state, model=model, bounce_m=bend_m - self._sags_m[1], rocking_mps=rocking_mps)

    def _plumb(self, state: Array, model: Array, elapsed_s: float) -> None:
        """A sagging boom also carries the box outwards, which the filter takes for a lean. On average a box hangs at
        rest, so what leans beyond that is moved into its offset. The controller would wait for it to swing back."""
        resting = (model[Model.wind] - model[Model.deck][Deck.specific_force][:2]) / GRAVITY_MPS2
        share = min(elapsed_s / (PLUMB_S * self._pace), 0.01)
        self._leans += share * (np.array((state[State.tether] - resting, self._leans[0])) - self._leans)
        state[State.tether] = state[State.pipe] = state[State.tether] - self._leans[1]
        model[Model.offset][:2] += (state[State.joints].item(HOIST) + self._config.payload.length_m) * self._leans[1]

    def update(self, now_s: float, belief: Belief, tension_n: float | None) -> None:
        self._feel_wire(now_s, tension_n)
        (radius_m, height_m), surface, target = belief.radius_and_height_m, self._surface, belief.target
        reach_m = 2 * target.motion.reach_m[:2].max() if target.motion else 0.0
        self._low_m = target.highest_m.item(2) + LOW_HOVERS * self._config.task.hover_height_m
        near = radius_m < surface.outer_m + reach_m
        self._leaving &= height_m < 2 * surface.rim_m
        self._gripped = self._standing or (self._gripped and height_m < surface.corner_m)
        down = height_m < (surface.rim_m if self.load.place is Place.DECK else 0.0)
        if self._standing and self._quick_slack_m is not None:
            self.load = Load(LoadState.LANDED, Place.DECK)
        elif down and radius_m < surface.outer_m and not self._leaving:
            self.load = Load(LoadState.GUIDED, Place.DECK)
        elif near and belief.bottom_m.item(2) < self._low_m:
            self.load = Load(LoadState.HANGING, Place.LOW)
        else:
            self.load = Load()
        touching = self.load.place is Place.DECK or (near and (self._leaving or height_m < surface.corner_m))
        if (contact := Contact.DECK if touching else Contact.FREE) is not self.contact:
            self._contacts.append((now_s, contact))
