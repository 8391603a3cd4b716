"""The cost after the horizon, against SciPy's solution of Riccati's equation."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control import tail
from steadyhook_gnc.layout import Model, Points, State

CONFIG = Config(crane={"hook_mass_kg": 0.06, "pennant_m": 0.25, "tether_min_m": 0.3})
INTERVAL_S = CONFIG.control.interval_s
WEIGHTS = np.repeat((600.0, 50.0, 0.1, 0.1), 3)
EFFORTS = np.outer((0.05, 2.0, 20.0, 1000.0), CONFIG.crane.rate_limits**-2)
SIZE = State.size + 9
MOVING = np.delete(np.arange(SIZE), (State.joints.stop - 1, State.joint_rates.stop - 1))  # It has no fourth drive.


@pytest.fixture(scope="module")
def regulator():
    """The arguments of `tail_cost`, and the cost for ever after of the system that `tail_state` describes."""
    belief = Belief.hanging(CONFIG, (1.5, 1.0, 0.5))
    belief.model[Model.log_play], belief.state[State.bend.start] = -30, 1e-6
    steps = belief.steps(np.zeros((1, 3)), INTERVAL_S)
    jacobian = belief.library.discretise(belief.state[None], steps)[0, :, : State.size + 3]
    outputs = belief.library.points_jacobian(belief.state, belief.model).reshape(-1, State.size)[Points.costed]

    # Each column is a history that one entry of the tail's state, or of the commands' third difference, stands for.
    moved, error, slope, curve, jerk = np.split(np.eye(SIZE + 3), State.size + np.arange(0, 12, 3))
    commands = np.cumsum((0 * slope, slope, slope + curve + jerk), axis=0)
    following = moved + jacobian @ np.vstack((moved, commands[2] - commands[1]))
    error_after = error + outputs[Points.bottom] @ (following - moved)
    a, b = np.hsplit(tail.tail_state(np.array((moved, following)), error_after, commands)[MOVING], (SIZE,))
    speeds = moved[State.coordinates] / INTERVAL_S
    costed = np.vstack((error, outputs[3:, State.rates] @ speeds, speeds[:3], slope, curve))[:, MOVING]
    q = costed.T * np.append(WEIGHTS, EFFORTS[:3]) @ costed
    return (jacobian, outputs, WEIGHTS, EFFORTS, INTERVAL_S), solve_discrete_are(
        a[:, MOVING], b, q, np.diag(EFFORTS[3])
    )


@pytest.mark.parametrize(("doublings", "tolerance"), [(12, 1e-5), (tail.DOUBLINGS, 0.05)])
def test_it_is_the_cost_of_the_regulator_that_would_take_over(regulator, monkeypatch, doublings, tolerance):
    given, expected = regulator
    monkeypatch.setattr(tail, "DOUBLINGS", doublings)
    found, sizes = tail.tail_cost(*given)[np.ix_(MOVING, MOVING)], np.sqrt(expected.diagonal())
    assert np.abs((found - expected) / np.outer(sizes, sizes)).max() < tolerance
