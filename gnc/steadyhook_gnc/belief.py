"""What the controller believes about the crane at one time."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_gnc.control.allowed import hoisting_mps2
from steadyhook_gnc.layout import Deck, Model, Points, State, Step
from steadyhook_gnc.native.library import Library, load
from steadyhook_gnc.prior import nominal_model

FITTING = 1.25  # The most `Belief.misfit` of a model that explains what is seen.
_BY_OFFSET = np.eye(6, 3)


@dataclass(frozen=True)
class Target:
    """The centre of the receptacle's lip, deck frame."""

    class Motion(NamedTuple):
        """The forecast for a receptacle on another vessel."""

        path_m: Array  # At each stage of the horizon.
        velocities_mps: Array
        center_m: Array  # The point that it moves about.
        reach_m: Array  # How far from there it goes along each axis.
        velocity_variances: Array  # Of the present velocity, along each axis.
        heaving_mps: float = 0.0  # Its RMS speed up and down.
        is_known: bool = True  # It has been watched for long enough to know its reach and that speed.
        tilting_radps: Array = np.zeros(2)  # The rates of its axis's x and y.

    position_m: Array
    axis: Array
    covariance: Array
    motion: Motion | None = None

    @classmethod
    def configured(cls, config: Config) -> "Target":
        return cls(np.array(config.receptacle.position_m), np.array((0.0, 0.0, 1.0)), np.zeros((3, 3)))

    @property
    def path_m(self) -> Array:
        """At each stage, or one row for all."""
        return self.motion.path_m if self.motion else self.position_m[None]

    @property
    def velocities_mps(self) -> Array:
        return self.motion.velocities_mps if self.motion else np.zeros((1, 3))

    @property
    def highest_m(self) -> Array:
        """The top of its motion, over the centre. What must not depend on the forecast keeps clear of this."""
        return self.motion.center_m + self.motion.reach_m * (0, 0, 1) if self.motion else self.position_m

    def relative(self, points: Array) -> Array:
        """The bottom's position and velocity against the lip, for rows of `Points` along the horizon."""
        return points[..., Points.motion] - np.concatenate((self.path_m, self.velocities_mps), axis=1)

    def split(self, offsets_m: Array) -> tuple[Array, Array]:
        """For offsets from the lip, the distances from the axis and the heights along it."""
        heights = offsets_m @ self.axis
        return np.sqrt(np.maximum((offsets_m**2).sum(axis=-1) - heights**2, 0.0)), heights


class DriveLimits(NamedTuple):
    """What the drives can do, as far as is known."""

    rates: Array
    accelerations: Array
    dead_time_s: float  # A belief is for the time at which a command sent now begins to act, which is this much later.

    @classmethod
    def configured(cls, config: Config) -> "DriveLimits":
        crane = config.crane
        unlimited = crane.rate_limits / (1e-3 * config.control.interval_s)
        limits = cls(crane.rate_limits, np.minimum(crane.acceleration_limits, unlimited), 0.0)
        return limits.hoisting_within(hoisting_mps2(config))

    def hoisting_within(self, most_mps2: float) -> "DriveLimits":
        accelerations = self.accelerations.copy()
        accelerations[-1] = min(accelerations.item(-1), most_mps2)
        return DriveLimits(self.rates, accelerations, self.dead_time_s)


class Swing(NamedTuple):
    radps: float
    # Of the centre of mass, along deck x and y, from under where the drives put the tip. The real tip shakes with the
    # load's bounce, and a law that answered that would feed it.
    offset_m: Array
    drift_mps: Array  # The rate of that.
    angle_rad: float  # How far the wire and the load would lean together, with the energy of all the modes.


@dataclass(frozen=True)
class Belief:
    library: Library
    time_s: float
    state: Array  # Laid out as `State`.
    model: Array  # Laid out as `Model`, with the deck's present motion.
    covariance: Array  # Of the state, followed by the three coordinates of an error in where the payload is seen.
    target: Target
    misfit: float = 1.0  # How many times larger the innovations' variance has lately been than expected.
    drives: DriveLimits | None = None  # By default, as configured.
    command: Array | None = None  # The speeds last asked for. By default, those that the drives have.
    touching: bool = False  # The receptacle may be pushing the payload.
    stalled: tuple[bool, ...] = ()  # For each drive. By default none is.
    rest_m: Array | None = None  # Where the bottom is while the wire does not carry it. Only a hook block then swings.
    up: Array = field(default_factory=lambda: np.array((0.0, 0.0, 1.0)))  # Against gravity.
    underside_m: tuple[float, ...] = (0.0, 0.0)  # The load's length and width, or a pipe's diameter twice.
    learning: bool = True  # Of the boom and the load. That stops while a sensor is in doubt.

    @classmethod
    def hanging(cls, config: Config, bottom_m: Array | Sequence[float]) -> "Belief":
        """Exact knowledge, at time 0, of the payload hanging at rest with its bottom at a point."""
        state, model = np.zeros(State.size), nominal_model(config)
        joints, model[Model.sag] = Machine.of(config.crane).hanging_joints(bottom_m, config.payload.length_m), 0.0
        state[: len(joints)], certain = joints, np.zeros((State.size + 3, State.size + 3))
        underside_m = Job.of(config).load.size_m[:2]
        return cls(load(config), 0.0, state, model, certain, Target.configured(config), underside_m=underside_m)

    def steps(self, commands: Array, duration_s: float, deck: Array | None = None) -> Array:
        """Rows of `Step`, one for each command. `deck` is a forecast; by default, no change."""
        steps = np.zeros((len(commands), Step.size))
        steps[:, Step.model], steps[:, Step.duration] = self.model, duration_s
        steps[:, Step.command][:, : commands.shape[1]] = commands
        if deck is not None:
            steps[:, Model.deck] = deck[: len(steps)]
        return steps

    def after(self, command: Array, duration_s: float, target: Target | None = None) -> "Belief":
        """The model's prediction when a command is held for a time no longer than an MPC interval."""
        state = self.library.roll_out(self.state, self.steps(np.array([command], float), duration_s))[1]
        return replace(
            self, time_s=self.time_s + duration_s, state=state, target=target or self.target, command=command
        )

    @cached_property
    def points(self) -> Array:
        """Laid out as `Points`."""
        points = self.library.points(self.state, self.model)
        if self.rest_m is not None:
            points[Points.top] = self.rest_m + self.model.item(Model.load_length.start) * self.target.axis
            points[Points.bottom], points[Points.bottom_velocity] = self.rest_m, self.target.velocities_mps[0]
        return points

    @property
    def bottom_m(self) -> Array:
        return self.points[Points.bottom]

    @property
    def bottom_velocity_mps(self) -> Array:
        return self.points[Points.bottom_velocity]

    @property
    def top_m(self) -> Array:
        return self.points[Points.top]

    @property
    def tip_m(self) -> Array:
        return self.points[Points.tip]

    @property
    def hanging_m(self) -> Array:
        """Where the bottom would come to rest, if the drives and the deck stood still."""
        return self.points[Points.hanging]

    @property
    def offset_m(self) -> Array:
        """That point, less where the drives' positions alone put it."""
        x, y, z = self.points[Points.rigid_tip].tolist()
        return self.hanging_m - (x, y, z - self.tether_m - self.model.item(Model.load_length.start))

    @property
    def joints(self) -> Array:
        """The drives' positions, in the machine's order."""
        return self.state[State.joints][: self.library.drives]

    @property
    def joint_rates(self) -> Array:
        return self.state[State.joint_rates][: self.library.drives]

    @property
    def lags_s(self) -> Array:
        return self.model[Model.lags][: self.library.drives]

    @property
    def deck(self) -> Array:
        """Its present motion, laid out as `Deck`."""
        return self.model[Model.deck]

    @property
    def sag_m(self) -> float:
        """How far the load is below where it is believed to be, since the cameras sag with the boom."""
        return max(self.points.item(Points.sag.start), 0.0)

    @property
    def bounce_radps(self) -> float:
        """Of the load, up and down on the boom and the wire."""
        return math.sqrt(GRAVITY_MPS2 / self.points.item(Points.give.start))

    @property
    def tether_m(self) -> float:
        return self.joints.item(-1)

    @cached_property
    def radius_and_height_m(self) -> tuple[float, float]:
        """The bottom's distance from the target's axis, and its height above the lip."""
        (x, y, z), (i, j, k) = (self.bottom_m - self.target.position_m).tolist(), self.target.axis.tolist()
        height = x * i + y * j + z * k
        return math.sqrt(max(x * x + y * y + z * z - height * height, 0.0)), height

    @cached_property
    def motion_jacobian(self) -> Array:
        """Of the bottom's position and velocity, by the state."""
        return self.library.points_jacobian(self.state, self.model).reshape(-1, State.size)[Points.motion]

    @cached_property
    def relative_covariance(self) -> Array:
        """6 × 6, of the bottom's position and velocity relative to the target, but for `Motion.velocity_variances`."""
        jacobian = np.concatenate((self.motion_jacobian, _BY_OFFSET), axis=1)
        relative = jacobian @ self.covariance @ jacobian.T
        relative[:3, :3] += self.target.covariance
        return relative

    @cached_property
    def swing(self) -> Swing:
        """Its first mode. The others are too quick for a late drive to damp by a simple law."""
        model, wire_m = self.model.tolist(), max(self.tether_m, 1e-3)
        pennant_m, arm_m = model[Model.pennant.start], model[Model.center_of_mass.start]
        if model[Model.unloaded.start]:
            wire_m = max(wire_m - pennant_m, 1e-3)
            leaning_radps = np.cross(self.up, self.deck[Deck.angular_rate])[:2]
            offset_m = wire_m * (self.state[State.wire] + self.up[:2])  # From plumb, for a tip that follows the box.
            drift_mps = wire_m * (self.state[State.wire_rates] + leaning_radps)
            return Swing(math.sqrt(GRAVITY_MPS2 / wire_m), offset_m, drift_mps, 0.0)
        gyration = math.exp(sum(model[Model.log_gyrations]) / 2)
        rod_m = arm_m + gyration / arm_m
        length_m = (wire_m + rod_m) / 2 + math.sqrt((wire_m - rod_m) ** 2 / 4 + wire_m * arm_m)
        tilt = (length_m - wire_m) / arm_m  # The load's angle, for each radian of the wire's.
        levers_m, angles = np.array((wire_m - pennant_m, pennant_m, arm_m)), self.state[State.swing].reshape(3, 2)
        rates, share = self.state[State.swing_rates].reshape(3, 2), (wire_m + arm_m * tilt) / (wire_m + arm_m * tilt**2)
        speeds = np.square(levers_m @ rates).sum() + gyration * np.square(rates[2]).sum()
        height_m = levers_m @ np.cos(np.hypot(*angles.T)) - speeds / (2 * GRAVITY_MPS2)
        angle_rad = math.acos(min(max(height_m / (wire_m + arm_m), -1.0), 1.0))
        weights_m = share * levers_m * (1, 1, tilt)
        bent_m, bending_mps = share * self._bent()
        return Swing(
            math.sqrt(GRAVITY_MPS2 / length_m), weights_m @ angles + bent_m, weights_m @ rates + bending_mps, angle_rad
        )

    def _bent(self) -> Array:
        """The tip's place and speed by the boom's bend, along deck x and y."""
        states = np.array((self.state, self.state))
        states[1, State.bend] = self.state[State.bend_rates]
        points = self.library.points(states, self.model)
        return (points[:, Points.tip] - points[:, Points.rigid_tip])[:, :2]

    @property
    def corner_m(self) -> float:
        """How far the load's lowest corner is below the centre of its bottom, along the target's axis."""
        return self._at_corner(self.state[State.load] + self.target.axis[:2])

    @property
    def corner_mps(self) -> float:
        """How much faster than that centre a corner is closing on the target, as the two tilt against each other."""
        motion = self.target.motion
        return self._at_corner(self.state[State.load_rates] + (motion.tilting_radps if motion else 0.0))

    def _at_corner(self, tilt: Array) -> float:
        tilt_on_sides = complex(*tilt) * cmath.exp(-1j * self.model.item(Model.yaw.start))
        return (abs(tilt_on_sides.real) * self.underside_m[0] + abs(tilt_on_sides.imag) * self.underside_m[1]) / 2
