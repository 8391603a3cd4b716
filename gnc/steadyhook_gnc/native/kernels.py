"""The functions of the model that each cycle needs, for CasADi to write as C.

Each takes two vectors and returns one. Matrices are returned row by row.
"""

import casadi as ca
from casadi import SX

from steadyhook_gnc import model
from steadyhook_gnc.layout import Deck, Disturbance, Filter, Model, Points, Shape, State, Step, Timing


def functions(equations: model.Equations) -> list[ca.Function]:
    state, step, parameters = SX.sym("state", State.size), SX.sym("step", Step.size), SX.sym("model", Model.size)
    relative, shape = SX.sym("motion", 6), SX.sym("shape", Shape.size)
    estimate, timing = SX.sym("estimate", Filter.size), SX.sym("timing", Timing.size)
    points, slope = (
        equations.points(state, parameters),
        equations.derivative(state, step[Step.command], step[Step.model]),
    )
    boom = equations.boom(state, parameters)
    pose = [boom.tip, boom.pivot, boom.axes, boom.turning, boom.turns @ state[State.bend]]
    outputs = {
        "boom": (state, parameters, pose),
        "slope": (state, step, [slope]),
        "linear": (state, step, [ca.jacobian(slope, ca.vertcat(state, step[Step.command]))]),
        "points": (state, parameters, [points]),
        "points_jacobian": (state, parameters, [ca.jacobian(points[Points.planned], state)]),
        "filter_linear": (estimate, timing, _filter_linear(equations, estimate, timing)),
        "filter_read": (estimate, timing, _filter_read(equations, estimate, timing)),
    }
    for name in ("funnel", "paper"):
        safety = model.safety(relative, shape, name)
        outputs |= {
            name: (relative, shape, [safety]),
            f"{name}_gradient": (relative, shape, [ca.jacobian(safety, relative)]),
        }
    return [
        ca.Function(f"kernel_{name}", [first, second], [ca.densify(ca.cse(ca.veccat(*[part.T for part in parts])))])
        for name, (first, second, parts) in outputs.items()
    ]


def _believed_model(estimate: SX, timing: SX) -> SX:
    parameters = SX(timing[Step.model])
    parameters[Model.learned] = estimate[Filter.learned]
    deck = parameters[Model.deck]
    deck[Deck.specific_force] -= estimate[Filter.accelerometer_bias]
    parameters[Model.deck] = deck
    return parameters


def _filter_linear(equations: model.Equations, estimate: SX, timing: SX) -> list[SX]:
    """The model as estimated, and the Jacobians of the state's derivative by the estimate and by the disturbances."""
    noise, parameters = SX.sym("disturbance", Disturbance.size), _believed_model(estimate, timing)
    slope = equations.derivative(estimate[Filter.state], timing[Step.command], parameters, noise)
    by_estimate, by_noise = (
        ca.substitute(ca.jacobian(slope, by), noise, SX.zeros(noise.shape)) for by in (estimate, noise)
    )
    for pushes in (Filter.wind, Filter.accelerometer_bias):
        by_estimate[:, pushes] *= timing[Timing.learning]
    # The model's wire can push as well as pull, so a bounce that would slacken a real one teaches nothing.
    taut = ca.fabs(equations.points(estimate[Filter.state], parameters)[Points.tension] - 1) < 0.5
    by_estimate[:, Filter.machine] *= timing[Timing.learning] * taut
    return [parameters, by_estimate, by_noise]


def _filter_read(equations: model.Equations, estimate: SX, timing: SX) -> list[SX]:
    """The expected `Reading` and its Jacobian. Sensors are read within half a step of the filter's time.

    The camera rides the boom, and its pose is worked out from the encoders at its stamp. So what it sees is turned
    about the pivot: back by the bend, and on by however far the drives went between the picture and the stamp.
    """
    state, stamp_error, parameters = (
        estimate[Filter.state],
        estimate[Filter.stamp_error],
        _believed_model(estimate, timing),
    )
    joints, rates, later, boom = (
        state[State.joints],
        state[State.joint_rates],
        timing[Timing.drives],
        equations.boom(state, parameters),
    )
    acceleration = (timing[Step.command] - rates) / parameters[Model.lags]
    unexplained = boom.axes @ timing[Timing.boom_gyro] - parameters[Model.deck][Deck.angular_rate] - boom.turning
    unexplained -= boom.turns @ state[State.bend_rates]

    taken = timing[Timing.pose] - stamp_error
    moved = ca.vertcat(state[State.coordinates] + taken * state[State.rates], state[State.rates])
    points = equations.points(moved, parameters)
    turn = parameters[Model.rides] * (stamp_error * boom.turning - boom.turns @ moved[State.bend])
    axis = (points[Points.top] - points[Points.bottom]) / parameters[Model.load_length]
    reading = ca.vertcat(
        joints + later * rates + later**2 / 2 * acceleration,
        rates + later * acceleration,
        boom.bending.T @ unexplained - estimate[Filter.gyro_bias],
        points[Points.bottom] + ca.cross(turn, points[Points.bottom] - boom.pivot) + estimate[Filter.pose_error],
        (axis + ca.cross(turn, axis))[:2],
    )
    return [reading, ca.jacobian(reading, estimate)]
