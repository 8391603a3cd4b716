"""The paper's MPC, written plainly with acados_template: default options, and each stage set from Python."""

import contextlib
import os
import sys
import tempfile

import acados
import casadi as ca
import numpy as np

from steadyhook_gnc import model
from steadyhook_gnc.layout import Cost, Limits, Points, Stage, State
from steadyhook_gnc.native.library import load

BOX_AND_BARRIER = slice(Limits.box.start, Limits.barrier.stop)


class Baseline:
    """It has our model and weights, so that only the way of solving differs. Like ours, its limits are soft."""

    def __init__(self, config):
        load(config)  # It brings in the shared libraries that acados needs.
        os.environ.update(ACADOS_SOURCE_DIR=acados.DIR, TERA_PATH=acados.TERA_PATH)
        os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = acados.TEMPLATE_DIR
        from acados.acados_template import AcadosOcp, AcadosOcpSolver

        x, u, p = ca.SX.sym("x", State.size), ca.SX.sym("u", 3), ca.SX.sym("p", Stage.size)
        crane, control, weights = p[Stage.model], config.control, config.control.weights

        def h(state):
            return model.barrier(model.points(state, crane)[Points.bottom] - p[Stage.target], p[Stage.shape])

        points, ocp = model.points(x, crane), AcadosOcp()
        bottom, following = points[Points.bottom], model.advance(x, u, crane, control.interval_s)
        ocp.model.name, ocp.model.x, ocp.model.u, ocp.model.p = "plain", x, u, p
        ocp.model.xdot, ocp.model.f_expl_expr = ca.SX.sym("xdot", State.size), model.derivative(x, u, crane)
        ocp.model.cost_y_expr_e = ca.vertcat(bottom, points[Points.bottom_velocity], x[State.swing_rates])
        ocp.model.cost_y_expr = ca.vertcat(ocp.model.cost_y_expr_e, u, u - x[State.joint_rates])
        ocp.model.con_h_expr = ca.vertcat(bottom, h(following) - p[Stage.kept] * h(x))
        ocp.dims.N, ocp.solver_options.tf, ocp.parameter_values = (
            control.intervals,
            control.horizon_s,
            np.ones(p.numel()),
        )

        cost, limits, rates = ocp.cost, ocp.constraints, config.crane.rate_limits
        states = (
            [weights.position] * 3 + [weights.velocity] * 3 + [weights.tether_swing] * 2 + [weights.payload_swing] * 2
        )
        cost.cost_type = cost.cost_type_e = "NONLINEAR_LS"
        cost.W = np.diag([*states, *(weights.command / rates**2), *(weights.command_change / rates**2)])
        cost.W_e = control.interval_s * np.diag(states)
        cost.yref, cost.yref_e = np.zeros(Cost.command_change.stop), np.zeros(Cost.terminal_size)
        cost.Zl = cost.Zu = np.full(7, 10 * weights.position)
        cost.zl = cost.zu = cost.Zl * config.payload.length_m
        limits.x0, limits.idxbu, limits.lbu, limits.ubu = np.zeros(State.size), np.arange(3), -rates, rates
        limits.idxbx, limits.idxsbx, (limits.lbx, limits.ubx) = np.arange(3), np.arange(3), config.crane.travel
        limits.idxsh, limits.lh, limits.uh = np.arange(4), np.zeros(4), np.zeros(4)

        here, self._stages = os.getcwd(), control.intervals
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(sys.stderr):
            os.chdir(folder)
            self.solver = AcadosOcpSolver(ocp, verbose=False)
            os.chdir(here)

    def start_from(self, states):
        self.solver.reset()
        for stage, state in enumerate(states):
            self.solver.set(stage, "x", state)

    @property
    def solver_s(self):
        """What acados itself reports for the last solve, with no Python in it."""
        return float(np.ravel(self.solver.get_stats("time_tot"))[0])

    def solve(self, state, parameters, targets, lower, upper):
        """The first command, or None if the solve failed. The arrays have one row for each stage."""
        solver = self.solver
        solver.set(0, "lbx", state)
        solver.set(0, "ubx", state)
        for stage in range(self._stages):
            solver.set(stage, "p", parameters[stage])
            solver.set(stage, "yref", targets[stage, : Cost.command_change.stop])
            solver.constraints_set(stage, "lh", lower[stage, BOX_AND_BARRIER])
            solver.constraints_set(stage, "uh", upper[stage, BOX_AND_BARRIER])
        solver.set(self._stages, "p", parameters[-1])
        solver.set(self._stages, "yref", targets[-1, : Cost.terminal_size])
        return None if solver.solve() else solver.get(0, "u")
