"""The equations of the whole machine in the deck frame, as CasADi expressions. The filter and the MPC share them.

    drive    σ q̈ + q̇ = u                                   a first-order speed loop
    boom     b̈ + 2ζω ḃ + ω² b = e · (ΔT / m − a)           a mass m at the tip, on a spring in each direction e
    wire     T = W + k s + c ṡ                              a spring, stretched by s beyond what the weight W gives it
    block    a point mass, with a pennant of fixed length to the load. Once that is off the wire, a plain pendulum
    load     a rigid body that hangs from its top, with its own inertia for tilting along its length and across it

Here a is the tip's acceleration by the drives and the deck, and ΔT the change in the wire's pull. A point r of the deck
frame is accelerated by r̈ + 2ω×ṙ + α×r + ω×(ω×r) + f, where f, ω and α are the deck's specific force, angular rate
and angular acceleration. Every force is explicit but the pennant's, so there is no mass matrix to solve.

The cameras ride the boom, so they cannot see its steady sag. To them it is a tilt of gravity, and so it is here.
"""

from typing import NamedTuple

import casadi as ca
from casadi import SX

from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Chain
from steadyhook.safety_function import Surface, safety_parts
from steadyhook_gnc.layout import DRIVES, Deck, Disturbance, Model, Shape, State

# Shares of critical damping. Steel has less, but a plan must not count on a mode's phase many periods ahead.
BOOM_DAMPING, WIRE_DAMPING = 0.05, 0.15
UP = SX([0, 0, 1])


class Boom(NamedTuple):
    """Where the drives put the boom."""

    tip: SX
    axes: SX  # Columns are the last link's.
    turning: SX  # That link's angular rate against the deck.
    pivot: SX  # What it bends about.
    bending: SX  # Columns are the directions of `State.bend`.
    turns: SX  # Columns are the boom's rotation for a metre of each.


class Equations:
    """For one kind of machine. Its dimensions are in `Model`, like every other number."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self.hoist = chain, len(chain.links)
        given = [SX.sym(str(size), size) for size in (State.size, DRIVES, Model.size, Disturbance.size)]
        derivative, points = self._motion(*given)
        self._derivative = ca.Function("derivative", given, [ca.cse(derivative)])
        self._points = ca.Function("points", given[::2], [ca.cse(points)])

    def derivative(self, state: SX, command: SX, model: SX, disturbance: SX | None = None) -> SX:
        return self._derivative(state, command, model, SX(Disturbance.size, 1) if disturbance is None else disturbance)

    def points(self, state: SX, model: SX) -> SX:
        """Laid out as `Points`."""
        return self._points(state, model)

    def boom(self, state: SX, model: SX) -> Boom:
        *offsets, tip_offset = (ca.vertsplit(part) for part in ca.vertsplit(model[Model.geometry], 3)[: self.hoist + 1])
        links = tuple(link._replace(offset_m=offset) for link, offset in zip(self._chain.links, offsets, strict=True))
        frames = Chain(links, tip_offset).frames(state[State.joints], ca)
        tip, pivot, turning = ca.vertcat(*frames[-1].point(tip_offset)), ca.vertcat(*frames[0].origin_m), SX(3, 1)
        for index, (link, frame) in enumerate(zip(links, frames, strict=True)):
            turning += link.turns * link.sign * state[State.joint_rates][index] * ca.vertcat(*frame.axes[link.axis])
        axes = SX(ca.horzcat(*(ca.vertcat(*axis) for axis in frames[-1].axes)))
        if not any(link.turns for link in links):  # A girder gives without turning.
            return Boom(tip, axes, turning, pivot, axes[:, 1:], SX(3, 2))
        length, left = ca.norm_2(tip - pivot), axes[:, 1]
        upwards = ca.cross(tip - pivot, left) / length
        return Boom(tip, axes, turning, pivot, ca.horzcat(left, upwards), ca.horzcat(upwards, -left) / length)

    def _motion(self, state: SX, command: SX, model: SX, disturbance: SX) -> tuple[SX, SX]:
        """The state's derivative, and its `Points`. Forces are per unit of the load's mass."""
        q, rates, deck, boom = state[State.coordinates], state[State.rates], model[Model.deck], self.boom(state, model)
        pennant, block, fastest, arm = (
            model[k] for k in (Model.pennant, Model.block_mass, Model.fastest, Model.center_of_mass)
        )
        paid_out, length, has_block = state[State.joints][self.hoist], model[Model.load_length], pennant > 0
        wire = ca.fmax(paid_out + state[State.stretch] - pennant, length / 50)
        down_wire, down_load = _downwards(state[State.wire]), _downwards(state[State.load])
        down_pennant = _downwards(state[State.pennant])
        tip = boom.tip + boom.bending @ state[State.bend]
        hook = tip + wire * down_wire
        top = hook + pennant * down_pennant
        center, bottom = top + arm * down_load, top + length * down_load

        def velocity(vector: SX) -> SX:
            return ca.jtimes(vector, q, rates)

        def turned(vector: SX) -> SX:
            """What the deck's rotation adds to the acceleration."""
            omega, alpha = deck[Deck.angular_rate], deck[Deck.angular_acceleration]
            return ca.cross(omega, 2 * velocity(vector) + ca.cross(omega, vector)) + ca.cross(alpha, vector)

        sagging = model[Model.sag] * boom.bending[2, 1] * boom.turns[:, 1]
        force = deck[Deck.specific_force] + disturbance[Disturbance.specific_force]
        force += ca.cross(sagging, force)

        driving = (command + disturbance[Disturbance.command] - state[State.joint_rates]) / model[Model.lags]
        driving[self.hoist + 1 :] = 0
        driven = velocity(velocity(boom.tip)) + ca.jtimes(boom.tip, state[State.joints], driving)

        modes, boom_mass, weight = (
            ca.exp(model[Model.log_modes]),
            ca.exp(model[Model.log_boom_mass]),
            (1 + block) * GRAVITY_MPS2,
        )
        between = 1 / (1 / boom_mass + 1 / (1 + block))  # The mass that rings on the wire.
        stiffness = ca.fmin(ca.exp(model[Model.log_wire_stiffness]) * boom_mass * modes[1] ** 2, between * fastest**2)
        pull = weight + stiffness * state[State.stretch]
        pull += 2 * WIRE_DAMPING * ca.sqrt(stiffness * between) * state[State.stretch_rate]

        unloaded = model[Model.unloaded]
        loading = ca.if_else(unloaded, GRAVITY_MPS2 * UP, pull * down_wire + weight * UP) / boom_mass
        # A uniform boom answers a shove of its root half as much again as a turn that moves its tip as far.
        loading -= driven + turned(boom.tip) + turned(boom.pivot) / 2 + 1.5 * (force - GRAVITY_MPS2 * UP)
        play = ca.exp(model[Model.log_play])
        free_play = ca.vertcat(play * state[State.bend][0] / (state[State.bend][0] ** 4 + play**4) ** 0.25, 0)
        spring = modes**2 * (state[State.bend] - free_play + disturbance[Disturbance.play])
        bending = boom.bending.T @ loading - spring - 2 * BOOM_DAMPING * modes * state[State.bend_rates]

        push, gyrations = disturbance[Disturbance.push], ca.exp(model[Model.log_gyrations])
        free = (
            push + ca.vertcat(model[Model.wind], 0) - model[Model.damping] * velocity(center) - turned(center) - force
        )
        across = ca.cross(ca.vertcat(ca.cos(model[Model.yaw]), ca.sin(model[Model.yaw]), 0), down_load)
        across /= ca.norm_2(across)
        sides = ca.horzcat(ca.cross(down_load, across), across)

        def carried(by: SX) -> tuple[SX, SX]:
            """The accelerations of the load's top and of its axis, when it pulls on its top with a force."""
            torque = sides.T @ (arm * by + (length - arm) * push)
            tilting = sides @ (torque / gyrations - sides.T @ turned(down_load))
            tilting -= ca.sumsqr(velocity(down_load)) * down_load
            return free - by - arm * tilting, tilting

        # The pennant's pull is what keeps its length. It enters linearly.
        held, some_pennant = SX.sym("held"), ca.if_else(has_block, pennant, 1)
        inertia = ca.fmax(block, weight * (1 / wire + 1 / some_pennant) / fastest**2)
        hooked = (held * down_pennant - pull * down_wire - block * (turned(hook) + force)) / inertia
        parting = carried(held * down_pennant)[0] - hooked
        gap = ca.dot(parting, down_pennant) + pennant * ca.sumsqr(velocity(down_pennant))
        solved = -ca.substitute(gap, held, 0) / ca.jacobian(gap, held)
        topped, tilting = carried(ca.if_else(has_block, solved * down_pennant, pull * down_wire))
        hooked = ca.if_else(has_block, ca.substitute(hooked, held, solved), topped)

        hooked = ca.if_else(unloaded, -turned(hook) - force - model[Model.damping] * velocity(hook), hooked)

        swinging = hooked - driven - boom.bending @ bending - velocity(velocity(wire * down_wire))
        stretching = ca.dot(swinging, down_wire) - driving[self.hoist]
        kinking = (topped - hooked) / some_pennant - velocity(velocity(down_pennant))
        tilting -= velocity(velocity(down_load))
        below = ca.vertcat(has_block * _angles(state[State.pennant], kinking), _angles(state[State.load], tilting))
        idle = -fastest / 4 * ca.vertcat(state[State.stretch_rate], state[State.pennant_rates], state[State.load_rates])
        idle -= (fastest / 8) ** 2 * ca.vertcat(state[State.stretch], state[State.pennant], state[State.load])
        stretching, below = ca.vertsplit(ca.if_else(unloaded, idle, ca.vertcat(stretching, below)), [0, 1, 5])
        derivative = ca.vertcat(rates, driving, bending, stretching, _angles(state[State.wire], swinging / wire), below)

        level = boom.bending[2, 1] ** 2
        give = GRAVITY_MPS2 * (level / (boom_mass * modes[1] ** 2) + 1 / stiffness)
        offset, plumb = model[Model.offset], tip[2] - paid_out - state[State.stretch] - length
        hanging = boom.tip - (paid_out + length) * (UP + ca.cross(sagging, UP)) + offset
        planned = (bottom + offset, velocity(bottom), state[State.swing_rates], plumb, velocity(plumb), pull / weight)
        return derivative, ca.vertcat(
            *planned,
            state[State.joints],
            state[State.wire],
            boom.tip,
            top + offset,
            tip,
            model[Model.sag] * level,
            give,
            hanging,
        )


def _downwards(angles: SX) -> SX:
    return ca.vertcat(ca.sin(angles[0]) * ca.cos(angles[1]), ca.sin(angles[1]), -ca.cos(angles[0]) * ca.cos(angles[1]))


def _angles(angles: SX, change: SX) -> SX:
    """The change in a pair of swing angles that changes their unit vector by this."""
    return (ca.jacobian(_downwards(angles), angles).T @ change) / ca.vertcat(ca.cos(angles[1]) ** 2, 1)


def safety(motion: SX, shape: SX, name: str) -> SX:
    """Both parts of the target safety function, by the bottom's position and velocity against the lip."""
    surface = Surface(*ca.vertsplit(shape[Shape.surface]))
    return ca.vertcat(*safety_parts(name, surface, motion[:3], motion[3:], shape[Shape.axis], ca))
