"""Whether a box has been landed on its area, or lifted off it."""

import math
from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_sim.plant import Touch
from steadyhook_sim.shapes import Xyz

SLACK_WEIGHTS = 0.01
# For the reference crane.
CLEAR_M = 0.002  # With its lowest corner this high, the box has left the deck.
DRAGGED_M = 0.01  # A corner that has moved this far from where it came to rest.


class Landing:
    """`done_s` is when the job's dwell ended, and None whenever the job is not, or is no longer, done."""

    def __init__(self, config: Config, dwell_s: float) -> None:
        assert config.receptacle.area_m is not None
        self._config, self._dwell_s = config, dwell_s
        self._center_m, self._half_m = config.receptacle.position_m, [side / 2 for side in config.receptacle.area_m]
        self._clear_m, self._dragged_m = CLEAR_M * config.scale, DRAGGED_M * config.scale
        self.lifts = config.task.kind == "lift_off"
        self.done_s: float | None = None
        self.touchdown_mps: float | None = None  # Of the corner that touched first. Of several landings, the fastest.
        self.within_area = True
        self.on_deck = self.lifts
        self._has_left = False
        self._spoiled = self._undone = ""
        self._rested_m: list[Xyz] | None = None
        self._since_s: float | None = None

    @property
    def shortfall(self) -> str:
        return self._spoiled or self._undone or ("not lifted" if self.lifts else "not landed")

    def observe(self, time_s: float, corners_m: Sequence[Xyz], tension_n: float) -> None:
        """`corners_m` are the box's lower ones, in the frame of the area's deck. `tension_n` is the slings' pull."""
        config, (x, y, z), (half_x, half_y) = self._config, self._center_m, self._half_m
        heights_m = [corner_m[2] - z for corner_m in corners_m]
        self.within_area = all(abs(a - x) <= half_x and abs(b - y) <= half_y for a, b, _ in corners_m)
        if self.on_deck and min(heights_m) > self._clear_m:
            picked_up = self._rested_m is not None
            self._spoiled = f"the load was picked up again at {time_s:.2f} s" if picked_up else ""
            self.on_deck, self._has_left, self._rested_m = False, True, None
        if self.lifts:
            holds = self._has_left and sum(heights_m) / len(heights_m) >= config.task.hover_height_m
        else:
            holds = self.on_deck and self._rests(time_s, corners_m, tension_n / (config.payload.mass_kg * GRAVITY_MPS2))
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

    def _rests(self, time_s: float, corners_m: Sequence[Xyz], tension_weights: float) -> bool:
        flat = max(corner_m[2] for corner_m in corners_m) - self._center_m[2] < self._clear_m
        seen_m = [corner_m[:2] for corner_m in corners_m]  # From above.
        rests = flat and self.within_area and tension_weights < SLACK_WEIGHTS
        if rests and self._rested_m is None:
            self._rested_m = seen_m
        if self._rested_m is not None and not self._spoiled:
            moved_m = max(map(math.dist, seen_m, self._rested_m))
            if moved_m > self._dragged_m:
                self._spoiled = f"the load was dragged at {time_s:.2f} s"
        return rests and not self._spoiled
