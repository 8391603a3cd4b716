"""Taking a box straight up, gently enough not to set it bouncing on the boom."""

import numpy as np

from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.tasks.helm import ESCAPE_SHARE, UP, Helm
from steadyhook_gnc.tasks.paths import Elevator

CLIMB_G = 0.03  # A step in acceleration adds twice its size to the tension, and more if the box has not yet left.


class Climb:
    """It starts where the last course had got to, as fast as the box is already rising, and never goes down."""

    def __init__(self, helm: Helm, belief: Belief) -> None:
        start_m = helm.reference_at(belief.time_s)[0]
        self._helm, self._under_m, self._goal_m = helm, start_m * (1, 1, 0), start_m.item(2)
        self._elevator = Elevator(belief.time_s, self._goal_m, max(belief.bottom_velocity_mps.item(2), 0.0))

    def steer(self, belief: Belief, height_m: float, confined: bool) -> Guidance:
        """Within a deck's reach there is no free space for the course to be `confined` to."""
        helm, config = self._helm, self._helm.config
        self._goal_m = max(self._goal_m, height_m)
        speeds = (ESCAPE_SHARE * config.crane.hoist_rate_mps, 0.0, CLIMB_G * GRAVITY_MPS2)
        heights = self._elevator.heights(helm.times_s(belief), self._goal_m, *speeds, Elevator.Easing(0, 1))
        path_m = self._under_m + UP * heights[:, None]
        if confined:
            return helm.follow(belief, path_m)
        far_m = np.full(path_m.shape, 3 * Machine.of(config.crane).span_m)
        velocities = np.gradient(path_m, config.control.interval_s, axis=0)
        return helm.adopt(belief, Guidance(path_m, velocities, -far_m, far_m, path_m[[0, -1]], False, ""))
