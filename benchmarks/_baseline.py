"""Our MPC's problem, written plainly with acados_template: default options, and each stage set from Python."""

import contextlib
import ctypes
import os
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import acados
import casadi as ca
import numpy as np
from scipy.linalg import block_diag

from steadyhook.machine import Machine
from steadyhook_gnc.control.effort import PAST
from steadyhook_gnc.control.limits import StageLimits
from steadyhook_gnc.layout import DRIVES, Model, Points, State
from steadyhook_gnc.model import Equations


class Problem(NamedTuple):
    """What our MPC was given in one cycle. Rows are stages, or intervals."""

    constrained: bool  # A limit was active in our solve.
    states: np.ndarray  # Our guess, from the present state on.
    efforts: np.ndarray  # The last command and its first two differences, as shares of the rate limits.
    parameters: np.ndarray  # `Model`, the barrier's slopes at this stage and the next, and the further limits'.
    targets: np.ndarray  # For each term of the running cost.
    weights: np.ndarray
    tail: np.ndarray
    low: np.ndarray  # As in `StageLimits`.
    high: np.ndarray
    gives: np.ndarray
    drives: np.ndarray  # The most that the commands and their slopes may be.

    @classmethod
    def of(cls, mpc):
        """Between its `finish` and its next `prepare`. None until it has solved."""
        if not hasattr(mpc, "_answer"):
            return None
        (belief, deck, commands, _), limits, course = mpc._answer, mpc._limits, mpc.course
        models = belief.steps(np.vstack((commands, commands[-1])), mpc.interval_s, deck)[:, : Model.size]
        slopes = np.hstack((limits._by_place, limits._by_lift))
        past = mpc._effort.past(belief.time_s, mpc._acting(belief) / mpc._rate_limits)
        further = np.tile(limits._slopes.ravel(), (len(slopes), 1))
        weights = np.append(mpc._roots[0] ** 2, mpc._efforts)
        targets = np.zeros((len(slopes), len(weights)))
        targets[:, Points.motion] = np.hstack((course.positions_m, course.velocities_mps))
        targets[:, Points.costed.stop :][:, : len(mpc._eased)] = mpc._eased
        return cls(
            mpc.constrained,
            np.vstack((belief.state, mpc._states[1:])),
            np.concatenate([np.diff(past, order, axis=0)[-1] for order in range(PAST)]),
            np.hstack((models, slopes, np.roll(slopes, -1, axis=0), further)),
            targets,
            weights,
            mpc._tail,
            limits.low,
            limits.high,
            limits.gives[: limits.low.shape[1]],
            mpc._drive_limits(belief)[1][:, -1].ravel(),
        )


class Baseline:
    """It has our model, costs, tail and limits, so that only the way of solving differs.

    Its commands are smooth curves, steered by their third derivative, where ours are steps with third differences.
    The barrier looks one interval on at the present rates.
    """

    def __init__(self, config):
        for name in ("blasfeo", "hpipm", "qpOASES_e", "acados"):
            ctypes.CDLL(str(Path(acados.LIB_DIR, f"lib{name}.so")), ctypes.RTLD_GLOBAL)
        os.environ.update(ACADOS_SOURCE_DIR=acados.DIR, TERA_PATH=acados.TERA_PATH)
        os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = acados.TEMPLATE_DIR
        from acados.acados_template import AcadosOcp, AcadosOcpSolver

        control, rates, equations = config.control, config.crane.rate_limits, Equations(Machine.of(config.crane).chain)
        count, interval_s, ocp = len(rates), control.interval_s, AcadosOcp()
        state, efforts, u = ca.SX.sym("state", State.size), ca.SX.sym("e", PAST * count), ca.SX.sym("u", count)
        crane, slopes, later = ca.SX.sym("model", Model.size), ca.SX.sym("slopes", 5), ca.SX.sym("later", 5)
        stage_limits = StageLimits(config)
        further = ca.SX.sym("further", *stage_limits._slopes.T.shape)  # A column for each.
        command, changes = efforts[:count] * rates, efforts[count:]
        derivative = equations.derivative(state, ca.vertcat(command, ca.SX(DRIVES - count, 1)), crane)
        points, following = (equations.points(each, crane) for each in (state, state + interval_s * derivative))
        kept = (1 - control.barrier_gain) * (control.barrier == "robust")

        def barrier(points, slopes):
            return ca.vertcat(ca.dot(slopes[:3], points[Points.bottom]), ca.dot(slopes[3:], points[Points.plumb]))

        model = ocp.model
        model.name, model.x, model.u = "plain", ca.vertcat(state, efforts), u
        model.p = ca.vertcat(crane, slopes, later, ca.vec(further))
        model.xdot = ca.SX.sym("xdot", model.x.numel())
        model.f_expl_expr = ca.vertcat(derivative, ca.vertcat(changes, u) / interval_s)
        model.cost_y_expr = ca.vertcat(points[Points.costed], efforts, u)
        ending = (interval_s * derivative, points[Points.bottom], changes * np.tile(rates, PAST - 1))
        model.cost_y_expr_e = ca.vertcat(points[Points.costed], *ending)
        model.con_h_expr = ca.vertcat(
            following[Points.bottom],
            points[Points.tension],
            barrier(following, later) - kept * barrier(points, slopes),
            following[Points.joints][stage_limits._moving.tolist()],
            further.T @ following[Points.planned],
        )
        options, cost, limits = ocp.solver_options, ocp.cost, ocp.constraints
        ocp.dims.N, options.tf, options.sim_method_num_steps = control.intervals, control.horizon_s, 2
        ocp.parameter_values = np.ones(model.p.numel())

        running, last, soft = (each.numel() for each in (model.cost_y_expr, model.cost_y_expr_e, model.con_h_expr))
        cost.cost_type = cost.cost_type_e = "NONLINEAR_LS"
        cost.W, cost.W_e, cost.yref, cost.yref_e = np.eye(running), np.eye(last), np.zeros(running), np.zeros(last)
        cost.Zl, cost.Zu, cost.zl, cost.zu = np.ones(soft), np.ones(soft), np.zeros(soft), np.zeros(soft)
        limits.x0, limits.idxbx = np.zeros(model.x.numel()), State.size + np.arange(2 * count)
        limits.lbx, limits.ubx = -np.ones(2 * count), np.ones(2 * count)
        limits.idxsh, limits.lh, limits.uh = np.arange(soft), np.zeros(soft), np.zeros(soft)

        here, self._stages, self._interval_s, self._rates = os.getcwd(), control.intervals, interval_s, rates
        self._weighed = None
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(sys.stderr):
            os.chdir(folder)
            self.solver = AcadosOcpSolver(ocp, verbose=False)
            os.chdir(here)

    def start_from(self, problem):
        self.solver.reset()
        for stage, state in enumerate(problem.states):
            self.solver.set(stage, "x", np.append(state, problem.efforts))

    @property
    def solver_s(self):
        """What acados itself reports for the last solve, with no Python in it."""
        return float(np.ravel(self.solver.get_stats("time_tot"))[0])

    def solve(self, problem):
        """The command after one interval, or None if the solve failed."""
        solver, last, start = self.solver, self._stages, np.append(problem.states[0], problem.efforts)
        if problem.tail is not self._weighed:  # Every change of the weights brings a new tail.
            self._weigh(problem)
        solver.set(0, "lbx", start)
        solver.set(0, "ubx", start)
        targets = problem.targets
        for stage in range(last):
            solver.set(stage, "p", problem.parameters[stage])
            solver.set(stage, "yref", targets[stage])
            solver.constraints_set(stage, "lh", problem.low[stage])
            solver.constraints_set(stage, "uh", problem.high[stage])
            if stage:
                solver.set(stage, "lbx", -problem.drives)
                solver.set(stage, "ubx", problem.drives)
        ending = np.zeros(len(problem.tail))
        ending[State.size : State.size + 3] = targets[-1, Points.bottom]
        solver.set(last, "p", problem.parameters[-1])
        solver.set(last, "yref", np.append(targets[-1, Points.costed], ending))
        return None if solver.solve() else solver.get(1, "x")[State.size :][: len(self._rates)] * self._rates

    def _weigh(self, problem):
        """acados multiplies every stage's cost but the last by the interval, and factorises the weights."""
        self._weighed, last = problem.tail, block_diag(np.diag(problem.weights[Points.costed]), problem.tail)
        for stage in range(self._stages):
            self.solver.cost_set(stage, "W", np.diag(problem.weights), api="new")
            for side in ("Zl", "Zu"):
                self.solver.cost_set(stage, side, problem.gives**-2)
        self.solver.cost_set(self._stages, "W", self._interval_s * (last + 1e-6 * np.eye(len(last))), api="new")
