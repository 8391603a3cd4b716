"""The two IMUs and the drives' encoders."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from steadyhook.config import Config
from steadyhook.config.rig import Sensors
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import Imu, JointState
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS
from steadyhook_sim.plant import STEP_S, Plant
from steadyhook_sim.plant.boom import Stage
from steadyhook_sim.randomness import BLOCK, normal_rows, stream
from steadyhook_sim.scenario.hardware import IDEAL, Hardware
from steadyhook_sim.scenario.mistakes import on_axes_turned_by
from steadyhook_sim.sensors.timing import Ticker
from steadyhook_sim.shapes import Xyz

RESOLUTION_DEG = {"integrated": 0.1, "ptcr-20": 0.1, "ptcr-96": 0.01}
TENSION_NOISE = 0.02  # Standard deviation of one reading, as a share of the payload's weight.

Motion = tuple[Xyz, Xyz, Xyz]
"""A frame's specific force at its origin, its angular rate and its angular acceleration, on its own axes."""


class MotionSensors:
    def __init__(self, config: Config, seed: int, imperfect: bool, hardware: Hardware = IDEAL) -> None:
        sensors = self._sensors = config.sensors
        machine = Machine.of(config.crane)
        self._names, self._turning = machine.names, [drive.unit == "rad" for drive in machine.drives]
        self._mount: tuple[list[Stage], float] | None = None
        self._base_errors = _imu_errors(sensors, stream(seed, "imu_base"), imperfect)
        self._boom_errors = _imu_errors(sensors, stream(seed, "imu_boom"), imperfect)
        self._base_axes = on_axes_turned_by(hardware.table.base_imu_turn_deg)
        self._boom_axes = on_axes_turned_by(hardware.table.boom_imu_turn_deg)
        if hardware.vibration_mps2 or hardware.vibration_degps:
            self._base_errors = _shaken(self._base_errors, hardware, stream(seed, "imu_base vibration"))
            self._boom_errors = _shaken(self._boom_errors, hardware, stream(seed, "imu_boom vibration"))
        tension_n = imperfect * TENSION_NOISE * config.payload.mass_kg * GRAVITY_MPS2
        reports = hardware.table.reports_tension
        self._tension_errors = normal_rows(stream(seed, "tension"), (tension_n,)) if reports else None
        angle, rate = math.radians(sensors.angle_noise_deg), math.radians(sensors.angle_rate_noise_degps)
        noise = np.where(self._turning, [[angle], [rate]], [[sensors.hoist_noise_m], [sensors.hoist_rate_noise_mps]])
        self._joint_errors = normal_rows(stream(seed, "joints"), imperfect * noise.ravel())
        self._joint_ticker = Ticker(TOPICS["joints"].rate_hz)
        self._polls = Ticker(1 / config.crane.poll_period_s) if config.crane.poll_period_s else None
        positioner = config.devices.positioner
        self._count_rad = math.radians(
            RESOLUTION_DEG[positioner.variant] if positioner else max(RESOLUTION_DEG.values())
        )

    def sample(self, plant: Plant) -> list[Envelope]:
        deck, time_s = plant.deck, plant.time_s
        force, spin, spin_rate = deck.specific_force_mps2, deck.angular_rate_radps, deck.angular_acceleration_radps2
        base = _force_at(self._sensors.base_imu_position_m, force, spin, spin_rate)
        boom_force, boom_spin = map(self._boom_axes, self._on_boom(plant))
        outputs = [
            Envelope("imu_base", _imu(time_s, self._base_axes(base), self._base_axes(spin), next(self._base_errors))),
            Envelope("imu_boom", _imu(time_s, boom_force, boom_spin, next(self._boom_errors))),
        ]
        if self._joint_ticker.fires(time_s):
            outputs.append(Envelope("joints", self._joints(plant)))
        if self._polls and self._polls.fires(time_s):
            outputs.append(Envelope("joints", self._polled_angles(plant)))
        return outputs

    def _on_boom(self, plant: Plant) -> tuple[Xyz, Xyz]:
        """Specific force and angular rate, carried from the deck through the pedestal, the drives and the bend."""
        deck, (x, y, z) = plant.deck, self._sensors.boom_imu_position_m
        stages, hinge_m = self._mount = self._mount or plant.boom.stages(x)
        motion = _carried((deck.specific_force_mps2, deck.angular_rate_radps, deck.angular_acceleration_radps2), stages)
        return _force_at((x - hinge_m, y, z), *motion), motion[1]

    def _joints(self, plant: Plant) -> JointState:
        message, errors, count = JointState(), next(self._joint_errors), len(self._names)
        header, at, rate = message.header, message.position, message.rate
        header.sample_s, header.valid = plant.time_s, True
        for index in range(count - 1 if self._polls else 0, count):
            name, drive = self._names[index], plant.drives[index]
            setattr(at, name, drive.position + errors[index])
            setattr(rate, name, drive.rate + errors[count + index])
        if self._tension_errors:
            message.tension_n = plant.wire.tension_n + next(self._tension_errors)[0]
        return message

    def _polled_angles(self, plant: Plant) -> JointState:
        """Without speeds, and angles in whole counts."""
        message, errors = JointState(), next(self._joint_errors)
        message.header.sample_s, message.header.valid = plant.time_s, True
        for name, turns, drive, error in zip(self._names, self._turning, plant.drives[:-1], errors, strict=False):
            read = drive.position + error
            setattr(message.position, name, self._count_rad * round(read / self._count_rad) if turns else read)
        return message


def _imu_errors(sensors: Sensors, rng: np.random.Generator, imperfect: bool) -> Iterator[list[float]]:
    noise = np.repeat((sensors.accelerometer_noise_mps2, math.radians(sensors.gyro_noise_degps)), 3)
    bias = rng.normal(0, np.repeat((sensors.accelerometer_bias_mps2, math.radians(sensors.gyro_bias_degps)), 3))
    return normal_rows(rng, imperfect * noise, imperfect * bias)


def _shaken(errors: Iterator[list[float]], hardware: Hardware, rng: np.random.Generator) -> Iterator[list[float]]:
    """With two tones added, whose phases differ from axis to axis."""
    amplitudes = np.repeat((hardware.vibration_mps2, math.radians(hardware.vibration_degps)), 3)
    phases, tones = rng.uniform(0, math.tau, (2, 6)), math.tau * np.array(hardware.vibration_hz)
    for start in itertools.count(0, BLOCK):
        angles = np.outer(STEP_S * np.arange(start, start + BLOCK), tones)[..., None] + phases
        yield from (amplitudes * np.sin(angles).sum(axis=1) + list(itertools.islice(errors, BLOCK))).tolist()


def _carried(motion: Motion, stages: Sequence[Stage]) -> Motion:
    """From the frame before the first stage to the one after the last."""
    force, spin, spin_rate = map(list, motion)
    for (offset_m, axis, turns, sign), joint, share in stages:
        if any(offset_m):
            force = list(_force_at(offset_m, force, spin, spin_rate))
        share *= sign
        position, rate = share * joint.position, share * joint.rate
        a, b = axis - 2, axis - 1  # The other two axes, in right-handed order.
        if turns:
            cos, sin = math.cos(position), math.sin(position)
            for vector in (force, spin, spin_rate):
                u, v = vector[a], vector[b]
                vector[a], vector[b] = cos * u + sin * v, cos * v - sin * u
            spin[axis] += rate
            spin_rate[axis] += share * joint.acceleration
            spin_rate[a] += spin[b] * rate
            spin_rate[b] -= spin[a] * rate
        else:
            force = list(_force_at([position * (each == axis) for each in range(3)], force, spin, spin_rate))
            force[axis] += share * joint.acceleration
            force[a] += 2 * spin[b] * rate  # Coriolis.
            force[b] -= 2 * spin[a] * rate
    return force, spin, spin_rate


def _force_at(point_m: Xyz, force: Xyz, spin: Xyz, spin_rate: Xyz) -> Xyz:
    """f + α × r + ω × (ω × r), at a point of a rigid body whose origin feels the specific force f."""
    (x, y, z), (p, q, r), (dp, dq, dr) = point_m, spin, spin_rate
    u, v, w = q * z - r * y, r * x - p * z, p * y - q * x
    return (
        force[0] + dq * z - dr * y + q * w - r * v,
        force[1] + dr * x - dp * z + r * u - p * w,
        force[2] + dp * y - dq * x + p * v - q * u,
    )


def _imu(time_s: float, force: Xyz, spin: Xyz, errors: list[float]) -> Imu:
    # Assigning fields is several times faster than passing messages to a constructor.
    message = Imu()
    header, f, w = message.header, message.specific_force_mps2, message.angular_rate_radps
    header.sample_s, header.valid = time_s, True
    f.x, f.y, f.z = force[0] + errors[0], force[1] + errors[1], force[2] + errors[2]
    w.x, w.y, w.z = spin[0] + errors[3], spin[1] + errors[4], spin[2] + errors[5]
    return message
