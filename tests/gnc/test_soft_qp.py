"""The QP that is given few of its limits, against a general solver that is given them all."""

import numpy as np
import pytest
from scipy.optimize import minimize

from steadyhook_gnc.control.soft_qp import SoftQp

SIZE, ROWS = 8, 40


def problem(seed):
    """The first rows are hard, and 0 meets them. The soft ones may contradict each other."""
    random = np.random.default_rng(seed)
    root, rows = random.normal(size=(2 * SIZE, SIZE)), random.normal(size=(ROWS, SIZE))
    gives = np.append(np.zeros(SIZE), random.uniform(0.1, 1, ROWS - SIZE))
    middles, widths = random.normal(size=ROWS) * (gives > 0), random.uniform(0.3, 3, ROWS)
    return root.T @ root, rows, gives, 20 * random.normal(size=SIZE), middles - widths, middles + widths


@pytest.mark.parametrize("seed", range(10))
def test_it_finds_the_minimum_that_a_plain_dense_solve_does(seed):
    hessian, rows, gives, gradient, low, high = problem(seed)
    soft, hard = gives > 0, gives == 0

    def cost(x):
        beyond = (rows @ x - np.clip(rows @ x, low, high))[soft] / gives[soft]
        slope = hessian @ x + gradient + beyond / gives[soft] @ rows[soft]
        return (x @ hessian @ x / 2 + gradient @ x + beyond @ beyond / 2) / 100, slope / 100

    limits = {"type": "ineq", "fun": lambda x: np.append((rows @ x - low)[hard], (high - rows @ x)[hard])}
    plain = minimize(cost, np.zeros(SIZE), jac=True, method="SLSQP", constraints=limits, tol=1e-13)
    qp = SoftQp(hessian, rows, gives)
    assert qp.solve(gradient, low, high) == pytest.approx(plain.x, abs=1e-4) and qp.constrained


def test_within_its_limits_it_is_a_linear_solve():
    hessian, rows, gives, gradient, low, high = problem(0)
    qp = SoftQp(hessian, rows, gives)
    assert qp.solve(gradient, low - 1e3, high + 1e3) == pytest.approx(np.linalg.solve(hessian, -gradient))
    assert not qp.constrained


def test_the_response_to_forced_entries_is_the_cheapest_that_the_others_can_make():
    hessian, rows, gives, *_ = problem(0)
    response = SoftQp(hessian, rows, gives).response(np.zeros((3, len(hessian))))
    assert response[:, :3] == pytest.approx(np.eye(3)) and (response @ hessian)[:, 3:] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("flaw", ["indefinite", "nan hessian", "nan gradient", "nan limit", "contradiction"])
def test_a_problem_with_no_finite_solution_gets_none(flaw):
    hessian, rows, gives, gradient, low, high = problem(0)
    if flaw == "contradiction":
        rows[1], low[1], high[1] = rows[0], high[0] + 1, high[0] + 2
    else:
        spoilt = {"nan gradient": gradient, "nan limit": low}.get(flaw, hessian)
        spoilt.flat[0] = -1 if flaw == "indefinite" else np.nan
    assert SoftQp(hessian, rows, gives).solve(gradient, low, high) is None
