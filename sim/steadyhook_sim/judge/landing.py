"""Whether a box has been landed on its area, or lifted off it."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_sim.plant import Touch

SLACK_WEIGHTS = 0.01
# For the reference crane.
CLEAR_M = 0.002  # With its lowest corner this high, the box has left the deck.
DRAGGED_M = 0.01  # A corner that has moved this far from where it came to rest.


class Landing:
    """`done_s` is when the job's dwell ended, and None whenever the job is not, or is no longer, done."""

    def __init__(self, config: Config, dwell_s: float) -> None:
        assert config.receptacle.area_m is not None
        self._config, self._dwell_s = config, dwell_s
        self._center_m, self._half_m = config.receptacle.position_m[:2], np.array(config.receptacle.area_m) / 2
        self._level_m = np.array((0.0, 0.0, config.receptacle.surface_m))
        self.lifts = config.task.kind == "lift_off"
        self.done_s: float | None = None
        self.touchdown_mps: float | None = None  # Of the corner that touched first. Of several landings, the fastest.
        self.within_area = True
        self.on_deck = self.lifts
        self._has_left = False
        self._spoiled = self._undone = ""
        self._rested_m: Array | None = None
        self._since_s: float | None = None

    @property
    def shortfall(self) -> str:
        return self._spoiled or self._undone or ("not lifted" if self.lifts else "not landed")

    def observe(self, time_s: float, corners_m: Array, tension_n: float) -> None:
        """`corners_m` are the box's lower ones, in the frame of the area's deck. `tension_n` is the slings' pull."""
        config, corners_m = self._config, corners_m - self._level_m
        lowest_m = min(corners_m[:, 2].tolist())
        self.within_area = bool((np.abs(corners_m[:, :2] - self._center_m) <= self._half_m).all())
        if self.on_deck and lowest_m > CLEAR_M * config.scale:
            picked_up = self._rested_m is not None
            self._spoiled = f"the load was picked up again at {time_s:.2f} s" if picked_up else ""
            self.on_deck, self._has_left, self._rested_m = False, True, None
        if self.lifts:
            holds = self._has_left and corners_m[:, 2].mean() >= config.task.hover_height_m
        else:
            holds = self._rests(time_s, corners_m, tension_n / (config.payload.mass_kg * GRAVITY_MPS2))
        if not holds:
            if self.done_s is not None and not self.lifts:
                self._undone = f"the load had landed, but the wire pulled at it again at {time_s:.2f} s"
            self._since_s = self.done_s = None
        elif self._since_s is None:
            self._since_s = time_s
        elif self.done_s is None and time_s - self._since_s >= self._dwell_s:
            self.done_s = round(time_s, 6)

    def objection(self, touch: Touch, job_is_over: bool = False) -> str:
        """For a touch of the box on the area's deck: what makes it a strike however gentle it is, or empty."""
        if not self.on_deck:
            self.touchdown_mps = max(self.touchdown_mps or 0.0, touch.speed_mps)
            self.on_deck, self._spoiled = True, ""
        if self.lifts and self._has_left and not job_is_over:
            return "again after leaving it"
        return "" if self.within_area else "outside the area"

    def _rests(self, time_s: float, corners_m: Array, tension_weights: float) -> bool:
        flat = max(corners_m[:, 2].tolist()) < CLEAR_M * self._config.scale
        rests = self.on_deck and flat and self.within_area and tension_weights < SLACK_WEIGHTS
        if rests and self._rested_m is None:
            self._rested_m = corners_m
        if self._rested_m is not None and not self._spoiled:
            moved_m = max(map(math.dist, corners_m[:, :2].tolist(), self._rested_m[:, :2].tolist()))
            if moved_m > DRAGGED_M * self._config.scale:
                self._spoiled = f"the load was dragged at {time_s:.2f} s"
        return rests and not self._spoiled
