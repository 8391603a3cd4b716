"""Errors in the estimate within the paper's bounds, for repeating its experiment."""

import math
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.paper_bounds import TARGET_M, state_bounds

DRIFT_S = 8.0  # Time from one draw of the errors to the next.


class InjectedErrors:
    """Offsets that glide from one uniform draw within the bounds to the next."""

    def __init__(self, machine: Machine, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._bounds = np.concatenate((state_bounds(machine), np.full(3, TARGET_M)))
        self._from, self._to = self._draw(), self._draw()
        self._since_s: float | None = None

    def spoil(self, belief: Belief) -> Belief:
        if self._since_s is None:
            self._since_s = belief.time_s
        while belief.time_s - self._since_s >= DRIFT_S:
            self._from, self._to, self._since_s = self._to, self._draw(), self._since_s + DRIFT_S
        blend = (1 - math.cos(math.pi * (belief.time_s - self._since_s) / DRIFT_S)) / 2
        state_error, target_error = np.split(self._from + blend * (self._to - self._from), [-3])
        target = replace(belief.target, position_m=belief.target.position_m + target_error)
        if motion := target.motion:
            target = replace(target, motion=motion._replace(path_m=motion.path_m + target_error))
        return replace(belief, state=belief.state + state_error, target=target)

    def _draw(self) -> Array:
        return self._random.uniform(-self._bounds, self._bounds)
