"""What the controller believes about the crane at one time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import add
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2, hanging_joints
from steadyhook.safety_function import Surface
from steadyhook_gnc.layout import Deck, Model, Points, State
from steadyhook_gnc.native.library import Library, address, load

_COVARIANCE_SIZES = (State.size, Model.size, (State.size + 3) ** 2, 3 * 3, 6 * 6)


def still_deck() -> Array:
    deck = np.zeros(Deck.size)
    deck[Deck.specific_force] = (0, 0, GRAVITY_MPS2)
    return deck


def nominal_model(config: Config) -> Array:
    """The configured crane on a still deck, laid out as `Model`."""
    crane, payload = config.crane, config.payload
    model = np.zeros(Model.size)
    model[Model.boom_length], model[Model.pivot_height] = crane.boom_length_m, crane.pivot_height_m
    model[Model.pipe_length], model[Model.gyration] = payload.length_m, payload.gyration_m2
    model[Model.damping], model[Model.center_of_mass] = payload.damping_per_s, payload.center_of_mass_m
    model[Model.lags], model[Model.deck] = crane.lags_s, still_deck()
    return model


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

    def split(self, offsets_m: Array) -> tuple[Array, Array]:
        """For offsets from the lip, the distances from the axis and the heights along it."""
        heights = offsets_m @ self.axis
        return np.sqrt(np.maximum((offsets_m**2).sum(axis=-1) - heights**2, 0.0)), heights


def barrier_shape(config: Config, target: Target) -> Array:
    """Laid out as `Shape`."""
    return np.array((*target.axis.tolist(), *Surface.of(config), config.control.surface == "paper"), float)


class DriveLimits(NamedTuple):
    """What the drives can do, as far as is known."""

    rates: Array
    accelerations: Array
    ramps_setpoint: Array  # As in `Response`.
    dead_time_s: float  # A belief is for the time at which a command sent now begins to act, which is this much later.

    @classmethod
    def configured(cls, config: Config) -> "DriveLimits":
        crane = config.crane
        unlimited = crane.rate_limits / (1e-3 * config.control.interval_s)
        return cls(crane.rate_limits, np.minimum(crane.acceleration_limits, unlimited), np.zeros(3), 0.0)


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
    bounce_mps: float = 0.0  # RMS speed at which the boom shakes the payload up and down.
    touching: bool = False  # The receptacle may be pushing the payload.
    bounce_m: float = 0.0  # A box: how far above `bottom_m` the boom's bounce has it now.
    hoist_stalled: bool = False
    rocking_mps: float = 0.0  # A box: RMS speed of its corners by its rocking under the hook.

    @classmethod
    def hanging(cls, config: Config, bottom_m: Array | Sequence[float]) -> "Belief":
        """Exact knowledge, at time 0, of the payload hanging at rest with its bottom at a point."""
        state = np.zeros(State.size)
        state[State.joints] = hanging_joints(config.crane, config.payload, bottom_m)
        certain = np.zeros((State.size + 3, State.size + 3))
        return cls(
            load(config.control.intervals), 0.0, state, nominal_model(config), certain, Target.configured(config)
        )

    def after(self, command: Array, duration_s: float, target: Target | None = None) -> "Belief":
        """The model's prediction when a command is held for a time no longer than an MPC interval."""
        state = self.library.advance(self.state, np.concatenate((self.model, command, (duration_s,))))
        return replace(
            self, time_s=self.time_s + duration_s, state=state, target=target or self.target, command=command
        )

    @cached_property
    def points(self) -> Array:
        """Laid out as `Points`."""
        return self.library.points(self.state, self.model)

    @property
    def bottom_m(self) -> Array:
        return self.points[Points.bottom]

    @property
    def bottom_velocity_mps(self) -> Array:
        return self.points[Points.bottom_velocity]

    @property
    def tip_m(self) -> Array:
        return self.points[Points.tip]

    @property
    def top_m(self) -> Array:
        return self.points[Points.top]

    @property
    def joints(self) -> Array:
        """The drives' positions, in the machine's order."""
        return self.state[State.joints]

    @property
    def joint_rates(self) -> Array:
        return self.state[State.joint_rates]

    @property
    def lags_s(self) -> Array:
        return self.model[Model.lags]

    @property
    def offset_m(self) -> Array:
        """Where the load would hang at rest, less where the drives' positions alone put it."""
        return self.model[Model.offset]

    @property
    def tether_m(self) -> float:
        return self.state.item(State.joints.stop - 1)

    @cached_property
    def hanging_m(self) -> Array:
        """Where the bottom would be with no swing."""
        x, y, z = map(add, self.tip_m.tolist(), self.model[Model.offset].tolist())
        return np.array((x, y, z - (self.tether_m + self.model.item(Model.pipe_length.start))))

    @cached_property
    def radius_and_height_m(self) -> tuple[float, float]:
        """The bottom's distance from the target's axis, and its height above the lip."""
        (x, y, z), (i, j, k) = (self.bottom_m - self.target.position_m).tolist(), self.target.axis.tolist()
        height = x * i + y * j + z * k
        return math.sqrt(max(x * x + y * y + z * z - height * height, 0.0)), height

    @cached_property
    def relative_covariance(self) -> Array:
        """6 × 6, of the bottom's position and velocity relative to the target, but for `Motion.velocity_variances`."""
        given = (self.state, self.model, self.covariance, self.target.covariance)
        arrays = (*(np.ascontiguousarray(array, float) for array in given), relative := np.empty((6, 6)))
        self.library.c.relative_covariance(*map(address, arrays, _COVARIANCE_SIZES))
        return relative
