"""The calibration routine's jogs. The operator's program plays them, and the simulator's judge times them."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine, Z

STEP_SWING_RAD = 0.045  # The swing that starting a jog may cause.
HOIST_STROKE = 0.25  # The furthest that the payload is hoisted, as a share of the tether.
ROOM_USED = 0.5  # A drive that is near an end takes this share of its room, but no less than a third of its stroke.

# A slow jog never meets a drive's acceleration limit. A pulse asks for up to full speed, too briefly to get far.
PULSE_LAGS = 0.75  # Its length, in lags of the drive.
LEAST_PULSE_S = 0.06  # Nearly two cycles of GNC.
PULSE_STROKE = 0.1  # The furthest that it may move the load, as a share of the length that swings.
BEAT_S = 0.1  # Pulses begin on this beat, which the operator's program and GNC share, so that all last equally long.
CREEP = (0.004, 0.008, 0.012, 0.016, 0.02, 0.025, 0.032, 0.04, 0.05, 0.065)  # Of the rate limit: for the dead band.


class _Leg(NamedTuple):
    """The lengths of a jog and of the pause after it are in periods of the swing."""

    axis: int
    speed: float  # Signed: of the gentle speed, of the rate limit for a creep, of the strongest allowed for a pulse.
    jog: float
    pause: float
    kind: str = "gentle"


def _creep(axis: int, sign: int) -> list[_Leg]:
    return [_Leg(axis, way * speed, 1 / len(CREEP), 0, "creep") for way in (sign, -sign) for speed in CREEP]


def _pulses(axis: int, *speeds: float) -> list[_Leg]:
    """The same again the other way round, about a period later, takes back the swing that they leave."""
    return [
        _Leg(axis, 0, 0, 0.25),
        *(_Leg(axis, speed, 0, 0, "pulse") for speed in speeds),
        _Leg(axis, 0, 0, 0, "wait"),
        *(_Leg(axis, -speed, 0, 0, "pulse") for speed in speeds),
        _Leg(axis, 0, 0, 0.5),
    ]


def _hoisting(axis: int) -> list[_Leg]:
    return [
        _Leg(axis, -1, 1.5, 0.25),
        *(_Leg(axis, 1, 0.15, 0), _Leg(axis, -1, 0.15, 0)) * 8,  # A lag shows only when the speed changes.
        *_creep(axis, 1),
        *_pulses(axis, 0.6, -0.6),
        _Leg(axis, 1, 1.5, 0.25),
    ]


def _reaching(axis: int, way: int) -> list[_Leg]:
    """For a drive that moves the tip in the crane's plane. It keeps to the side `way` of where it starts."""
    return [
        _Leg(axis, way, 2, 0),  # A jog of whole periods leaves no swing behind.
        *(_Leg(axis, -way, 0.25, 0), _Leg(axis, way, 0.25, 0)) * 4,
        *_creep(axis, -way),
        *_pulses(axis, way),  # To and fro would ring the boom until the wire snatched.
        _Leg(axis, -way, 2, 0.25),
    ]


def _sweeping(axis: int) -> list[_Leg]:
    return [
        *_creep(axis, 1),
        *_pulses(axis, 1, -1),
        # Too quick for the payload to follow: it times the frames, and crosses the backlash.
        *(_Leg(axis, 0.7, 0.25, 0), _Leg(axis, -0.7, 0.25, 0)) * 10,
        _Leg(axis, 1, 1, 0.25),
        _Leg(axis, -1, 2, 0.25),
        _Leg(axis, 1, 1, 0.25),
        # Two nudges half a period apart start the swing that is then left to die away.
        _Leg(axis, 1, 0.125, 0.375),
        _Leg(axis, -1, 0.125, 9),
    ]


def _ways(machine: Machine, joints: Array) -> dict[int, int]:
    """For each drive in the crane's plane that is not locked. It goes up, so the payload never gets lower than it
    starts. One that runs level goes where it has more room."""
    (low, high), rises = machine.travel, machine.jacobian(joints)[Z]
    leanings = np.where(rises, rises, low + high - 2 * joints)
    return {axis: 1 if leanings[axis] > 0 else -1 for axis in range(1, len(joints) - 1) if low[axis] < high[axis]}


def _gentle_speeds(config: Config, joints: Array, period_s: float) -> Array:
    machine = Machine.of(config.crane)
    speeds = STEP_SWING_RAD * GRAVITY_MPS2 * period_s / math.tau / np.linalg.norm(machine.jacobian(joints), axis=0)
    speeds[-1] = HOIST_STROKE * joints[-1] / (1.5 * period_s)
    speeds = np.minimum(speeds, config.control.joint_jog_fraction * machine.rates)
    for axis, way in _ways(machine, joints).items():
        room = abs(machine.travel[way > 0][axis] - joints[axis])
        speeds[axis] = np.clip(ROOM_USED * room / (2 * period_s), speeds[axis] / 3, speeds[axis])
    return speeds


def swing_period_s(config: Config, tether_m: float) -> float:
    """Of the slow mode, in which the tether and the pipe swing nearly as one."""
    length_m = tether_m + config.payload.center_of_mass_m
    return math.tau * math.sqrt((length_m + config.payload.gyration_m2 / length_m) / GRAVITY_MPS2)


def clear_height_m(config: Config) -> float:
    """With its bottom this far above a surface, no edge of the swinging payload touches it."""
    return min(config.payload.diameter_m, config.payload.length_m / 10)


def _quiet_interval_s(config: Config, tether_m: float) -> float:
    """The whole number of beats that is nearest to a whole number of periods of both of the swing's modes."""
    arm_m, gyration_m2 = config.payload.center_of_mass_m, config.payload.gyration_m2
    period_s = swing_period_s(config, tether_m)
    # The product of the two modes' squared frequencies is g² × arm / (tether × gyration).
    fast_s = math.tau**2 / period_s / GRAVITY_MPS2 * math.sqrt(tether_m * gyration_m2 / arm_m)
    choices_s = BEAT_S * np.arange(max(round(0.8 * period_s / BEAT_S), 1), round(1.2 * period_s / BEAT_S) + 2)
    return float(choices_s[np.abs(np.sin(math.pi * choices_s[:, None] / (period_s, fast_s))).sum(axis=1).argmin()])


def _pulse_sizes(config: Config, joints: Array) -> tuple[Array, Array]:
    """Each drive's length of pulse, and its speed, which would not start the load downwards faster than it falls."""
    machine = Machine.of(config.crane)
    jacobian, polls_s = machine.jacobian(joints), [drive.poll_s for drive in machine.drives]
    lengths_s = np.maximum(np.maximum(PULSE_LAGS * machine.lags_s, polls_s), LEAST_PULSE_S)
    stroke_m = PULSE_STROKE * (joints[-1] + config.payload.center_of_mass_m)
    with np.errstate(divide="ignore"):
        short = stroke_m / (lengths_s * np.linalg.norm(jacobian, axis=0))
        taut = GRAVITY_MPS2 * machine.lags_s / np.abs(jacobian[Z])
    return lengths_s, np.min((short, taut, machine.rates), axis=0)


@dataclass(frozen=True, eq=False)
class JogPlan:
    period_s: float
    ends_s: Array  # When each jog or pause ends.
    directions: Array  # One row for each: every drive's speed, in jog speeds. A pulse is more than 1.
    positions: Array  # One row for each: where the drives are when it ends.

    @classmethod
    def starting_at(cls, config: Config, joints: Array) -> "JogPlan":
        """Each drive is back where it began before the next one moves."""
        machine, tether_m = Machine.of(config.crane), joints[-1]
        period_s, axes = swing_period_s(config, tether_m), np.eye(len(joints))
        reaching = (leg for axis, way in _ways(machine, joints).items() for leg in _reaching(axis, way))
        legs = [*_hoisting(len(joints) - 1), *reaching, *_sweeping(0)]
        jog_rates = config.control.joint_jog_fraction * machine.rates
        pulses_s, pulse_rates = _pulse_sizes(config, joints)
        rates = {"gentle": _gentle_speeds(config, joints, period_s), "creep": machine.rates, "pulse": pulse_rates}
        speeds: list[Array] = []
        ends_s: list[float] = []
        now_s = pulsed_s = 0.0
        for leg, following in itertools.zip_longest(legs, legs[1:]):
            jog_ends_s = now_s + (pulses_s[leg.axis] if leg.kind == "pulse" else leg.jog * period_s)
            now_s = jog_ends_s + leg.pause * period_s
            if leg.kind == "wait":
                now_s = max(now_s, pulsed_s + _quiet_interval_s(config, tether_m))
            elif leg.kind == "gentle" and following and following.kind == "pulse":
                now_s = pulsed_s = BEAT_S * (math.ceil(now_s / BEAT_S) + 0.1)  # Just after it, so as never to tie.
            ends_s += (jog_ends_s, now_s)
            speeds += (leg.speed * rates.get(leg.kind, 0.0) * axes[leg.axis], np.zeros(len(axes)))
        positions = joints + np.cumsum(np.array(speeds) * np.diff(ends_s, prepend=0.0)[:, None], axis=0)
        return cls(period_s, np.array(ends_s), np.array(speeds) / jog_rates, positions)

    @property
    def duration_s(self) -> float:
        return float(self.ends_s[-1])

    def direction(self, elapsed_s: float) -> Array:
        index = int(np.searchsorted(self.ends_s, elapsed_s, side="right"))
        return self.directions[min(index, len(self.directions) - 1)]
