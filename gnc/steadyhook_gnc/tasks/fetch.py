"""Bringing the empty hook back to the load that it left."""

import math

from steadyhook.arrays import Array
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.paths import Elevator
from steadyhook_gnc.tasks.task import Moment, Task

ARRIVED_LENGTHS = 0.015  # Of the load's length.


class Fetch(Task):
    """It moves as if the load still hung from it, which keeps it a load's length above everything on the way."""

    phase = "fetch"

    def __init__(self, helm: Helm, left_m: Array) -> None:
        """`left_m` is where the load's bottom is, from the lip."""
        super().__init__(helm)
        self._left_m = left_m
        self._elevator: Elevator | None = None

    def steer(self, moment: Moment) -> Guidance:
        helm, belief, target = self.helm, moment.belief, moment.belief.target
        beside_m, near_m = self._left_m * (1, 1, 0), ARRIVED_LENGTHS * self.config.payload.length_m
        load_m = target.position_m + self._left_m
        if self._elevator is None and math.dist(belief.hanging_m[:2], load_m[:2]) > near_m:
            guidance = helm.travel(belief, target.highest_m + beside_m + UP * self.config.task.hover_height_m)
            if guidance.arrived:
                self._elevator = self._lowering(belief)
        else:
            self._elevator = self._elevator or self._lowering(belief)
            heights = helm.heights(self._elevator, belief, self._left_m.item(2))
            guidance = helm.follow(belief, target.path_m + beside_m + UP * heights[:, None])
        if math.dist(belief.hanging_m, load_m) < near_m:
            self.phase = "fetched"
        self.reason = guidance.blocked
        return guidance

    def _lowering(self, belief: Belief) -> Elevator:
        return Elevator(belief.time_s, (self.helm.reference_at(belief.time_s)[0] - belief.target.position_m).item(2))
