"""How each stage of the horizon answers each command, on the linearised model.

No stage answers a later command. That leaves half of every array at 0, and it is never touched.
"""

import itertools

import numpy as np

from steadyhook.arrays import Array
from steadyhook_gnc.layout import Points, State

SHARING = 3  # So many intervals share their Jacobians, which change only as the crane's shape does.
PARTS = 4  # Of the horizon, each multiplied in one call. More would skip more zeros, but cost more calls.


class Answers:
    """`states` is stages × `State` × commands, and `points` is stages × `Points.planned` × commands."""

    def __init__(self, intervals: int, drives: int) -> None:
        self.states = states = np.zeros((intervals + 1, State.size, intervals * drives))
        self.points = np.zeros((intervals + 1, Points.planned.stop, intervals * drives))
        # The interval at which each shared Jacobian is to be taken.
        self.shared = np.minimum(np.arange(SHARING // 2, intervals + SHARING // 2, SHARING), intervals - 1)
        self._by_state = np.zeros((len(self.shared), State.size, State.size))
        self._each = np.arange(intervals)
        self._carried = [
            (self._by_state[stage // SHARING], *states[stage : stage + 2, :, : drives * stage])
            for stage in range(1, intervals)
        ]
        ends = np.unique(np.linspace(0, intervals, PARTS + 1).round().astype(int)).tolist()
        self._parts = [(slice(start, end), slice(drives * end)) for start, end in itertools.pairwise(ends)]
        self._weighted: list[Array] = []

    def set(self, by_state: Array, by_command: Array, outputs: Array) -> None:
        """From the next state's Jacobians at the `shared` intervals, and those of each stage's points by its state."""
        each, states, points = self._each, self.states[1:], self.points[1:]
        self._by_state[:] = by_state
        states.reshape(len(each), State.size, len(each), -1)[each, :, each] = by_command[each // SHARING]
        for carrier, before, after in self._carried:
            np.matmul(carrier, before, after)
        for stages, commands in self._parts:
            np.matmul(outputs[1:][stages], states[stages, :, commands], points[stages, :, commands])

    def add_squares(self, roots: Array, hessian: Array) -> None:
        """Adds that of a cost on `Points.costed`, whose weights for each interval have these square roots."""
        self._weighted = []
        for stages, commands in self._parts:
            rows = (self.points[1:][stages, Points.costed, commands] * roots[stages, :, None]).reshape(
                -1, commands.stop
            )
            hessian[commands, commands] += rows.T @ rows
            self._weighted.append(rows)

    def gradient(self, errors: Array) -> Array:
        """Of that cost, for errors that have been multiplied by those roots."""
        gradient = np.zeros(self.states.shape[-1])
        for (stages, commands), rows in zip(self._parts, self._weighted, strict=True):
            gradient[commands] += errors[stages].ravel() @ rows
        return gradient
