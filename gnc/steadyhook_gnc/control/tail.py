"""What a plan leaves to pay after its horizon, which is less than half a swing.

Without it a plan may end with the load swinging through its point, and a gentle or saturated controller then pumps
the swing. It is the cost of the linear-quadratic regulator that would take over. That works on the state's increments,
so that a steady push, or a deck that goes on accelerating as it does at the horizon, leaves no offset.
"""

import numpy as np

from steadyhook.arrays import Array
from steadyhook_gnc.layout import Points, State

DOUBLINGS = 7  # The regulator looks 2⁷ intervals ahead: about two swings.


def tail_cost(jacobian: Array, outputs: Array, weights: Array, efforts: Array, interval_s: float) -> Array:
    """The quadratic form on `tail_state`.

    `jacobian` is the next state's by the state and the commands, and `outputs` that of `Points.costed`, which have the
    `weights`. `efforts` weighs each drive's speed and its first three differences.
    """
    size, count = State.size, efforts.shape[1]
    error, slope, curve = slice(size, size + 3), slice(size + 3, size + 3 + count), slice(size + 3 + count, None)
    a, b = np.eye(size + 3 + 2 * count), np.zeros((size + 3 + 2 * count, count))
    a[slope, curve] = b[slope] = b[curve] = np.eye(count)
    a[:size, :size] = jacobian[:, :size]
    a[:size, slope] = a[:size, curve] = b[:size] = jacobian[:, size:]
    a[error] += outputs[Points.bottom] @ a[:size]
    b[error] = outputs[Points.bottom] @ b[:size]

    rates = np.zeros((len(outputs) - 3 + count, size))  # From the coordinates' increments.
    rates[:-count, State.coordinates], rates[-count:, :count] = outputs[3:, State.rates], np.eye(count)
    q = np.diag(np.concatenate((np.zeros(size), weights[:3], efforts[1], efforts[2])))
    q[:size, :size] = rates.T * np.append(weights[3:], efforts[0]) @ rates / interval_s**2

    g = b / efforts[3] @ b.T  # The doubling algorithm for Riccati's equation.
    for _ in range(DOUBLINGS):
        solved_a, solved_g = np.hsplit(np.linalg.solve(np.eye(len(a)) + g @ q, np.hstack((a, g))), 2)
        a, g, q = a @ solved_a, g + a @ solved_g @ a.T, q + a.T @ q @ solved_a
    return (q + q.T) / 2


def tail_state(states: Array, error_m: Array, commands: Array) -> Array:
    """From the last two states, the bottom's last error and the last three commands. Each may have further columns."""
    slopes = commands[1:] - commands[:-1]
    return np.concatenate((states[1] - states[0], error_m, slopes[1], slopes[1] - slopes[0]))
