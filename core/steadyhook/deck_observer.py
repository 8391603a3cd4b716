"""What an IMU on the crane's base would feel, worked out from the deck's measured pose.

A cubic is fitted to the samples in a window round an instant, with the weights 1 − u² for u from −1 to 1. It gives the
pose and its first two derivatives there, and assumes nothing of the sensor or of the sea. The instant is at u = 1/3,
where the fit's second derivative is exact for a quartic too. So the newest instant lies a third of a window back.
GNC's forecast bridges that, as it does any late sample.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from steadyhook.arrays import Array, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.deck_datum import Datum
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg.sensors_pb2 import DeckPose, Imu
from steadyhook.topics import TOPICS

# A horizon is about half a swing of the load. The forecast's error is much the same from 0.12 to 0.2 of one.
HALF_WINDOW_HORIZONS = 0.15
AHEAD = 1 / 3
FILL, LONGEST_GAP = 0.25, 1.0  # Of half a window. A line fills a gap between these, and a longer one ends the record.
MOST_TILT_DEG = 45.0  # No working deck leans this far, and a world whose y is up seems to lean further.
STRAYS = 2  # In a row. If more samples lie off the deck's path, it is the sensor's datum that has stepped.
STRAY_SIGMAS = 6.0
LEAST_STRAY_RAD = math.radians(0.5)
LATE_STAMP_S = 0.03
_STEP_S = 1 / TOPICS["deck_pose"].rate_hz
_POWERS = np.arange(4)
# Columns of a sample: the IMU's place but for surge and sway, the orientation, and then surge and sway or NaN.
_PLACE, _TURN, _TRAVEL = slice(0, 3), slice(3, 7), slice(7, 9)

Felt = tuple[float, ...]
"""A time, and the specific force and angular rate at `sensors.base_imu_position_m`."""


def deck_topic(config: Config) -> str:
    return "imu_base" if config.sensors.base == "imu" else "deck_pose"


def pose_numbers(pose: DeckPose) -> tuple[float, ...]:
    at, turn, point = pose.position_m, pose.orientation, pose.point_m
    return at.x, at.y, at.z, turn.w, turn.x, turn.y, turn.z, point.x, point.y, point.z


class DeckObserver:
    def __init__(self, config: Config) -> None:
        self._half_s = max(HALF_WINDOW_HORIZONS * config.control.horizon_s, 5 * _STEP_S)
        self.lag_s, self._back_s = (1 - AHEAD) * self._half_s, (1 + AHEAD) * self._half_s
        self._longest_s = min(LONGEST_GAP * self._half_s, TOPICS["deck_pose"].max_age_s)
        self.problem = ""  # Why the latest pose was of no use.
        self._imu_m = config.sensors.base_imu_position_m
        self._coarse_m = 0.025 if config.sensors.base == "mru" else 0.002 * config.scale  # An MRU's steps are 1 cm.
        self._times_s: list[float] = []
        self._samples: list[list[float]] = []
        self._datum = Datum(config)
        self._next = 0  # The next instant, in steps.
        self._strays, self._square_m2, self._square_rad2, self._count = 0, 0.0, 0.0, 0

    def felt(self, poses: Iterable[DeckPose]) -> list[Felt]:
        """For the instants that these poses complete."""
        rows: list[Felt] = []
        for pose in poses:
            if sample := self._sample(pose):
                time_s, times_s = pose.header.sample_s, self._times_s
                if times_s and not abs(gap_s := time_s - times_s[-1]) <= self._longest_s:
                    rows += self._fit()
                    self.problem = f"its samples are {abs(gap_s):.2g} s apart, more than {self._longest_s:.2g}"
                    self._times_s, self._samples = [], []
                    self._datum.forget()
                self._add(time_s, sample)
        return rows + self._fit()

    def as_imu(self, message: Imu | DeckPose) -> list[Imu]:
        """For a program that takes the deck's motion from either topic."""
        if isinstance(message, Imu):
            return [message]
        return [
            Imu(header=valid_header(t), specific_force_mps2=to_vector(row[:3]), angular_rate_radps=to_vector(row[3:]))
            for t, *row in self.felt([message])
        ]

    def _sample(self, pose: DeckPose) -> list[float] | None:
        x, y, z, *turn, px, py, pz = numbers = pose_numbers(pose)
        if not (pose.header.valid and math.hypot(*numbers) < 1e9 and abs(pose.header.sample_s) < 1e12):
            return None
        if abs((norm := math.hypot(*turn)) - 1) > 0.01:
            self.problem = "its orientation is not a unit quaternion"
            return None
        if self._samples and sum(a * b for a, b in zip(turn, self._samples[-1][_TURN], strict=True)) < 0:
            norm = -norm  # The same orientation.
        turn = [part / norm for part in turn]
        if (tilt_deg := math.degrees(2 * math.asin(min(math.hypot(*turn[1:3]), 1)))) > MOST_TILT_DEG:
            self.problem = f"it has the deck leaning by {tilt_deg:.0f}°: the world's z and the deck's must point up"
            return None
        u, v, w = _turned(turn, (self._imu_m[0] - px, self._imu_m[1] - py, self._imu_m[2] - pz))
        return [u, v, w + z, *turn, *((math.nan, math.nan) if pose.heave_only else (x, y))]

    def _add(self, time_s: float, sample: list[float]) -> None:
        times_s = self._times_s
        if not times_s:
            self._next, self._strays = math.ceil((time_s + self._back_s) / _STEP_S), 0
        elif time_s <= times_s[-1]:
            return
        elif step := self._stray(time_s, sample):
            self._strays += 1
            self.problem = "it jumps, faster than a deck moves"
            if self._strays <= STRAYS:
                return
            if self._datum.steps(np.subtract(sample, step)[_TURN], sample[_TURN]):
                self._times_s, self._samples = [], []
                return
            self._samples = (np.array(self._samples) + np.nan_to_num(step)).tolist()  # So no derivative sees the step.
        self._datum.review(time_s, sample[_TURN])
        self._strays = 0
        if times_s and (time_s - times_s[-1]) > FILL * self._half_s:
            count = math.ceil(3 * (time_s - times_s[-1]) / (FILL * self._half_s))
            self._samples += np.linspace(self._samples[-1], sample, count + 1)[1:-1].tolist()
            times_s += np.linspace(times_s[-1], time_s, count + 1)[1:-1].tolist()
        times_s.append(time_s)
        self._samples.append(sample)

    def _stray(self, time_s: float, sample: list[float]) -> list[float] | None:
        """How far it lies from the line through earlier samples, if no deck can have got there."""
        times_s, samples = self._times_s, self._samples
        if len(times_s) < 2:
            return None
        first = min(bisect_left(times_s, times_s[-1] - self._half_s / 3), len(times_s) - 2)
        base_s, ahead_s = times_s[-1] - times_s[first], time_s - times_s[-1]
        rates = [(last - before) / base_s for last, before in zip(samples[-1], samples[first], strict=True)]
        miss = [now - last - rate * ahead_s for now, last, rate in zip(sample, samples[-1], rates, strict=True)]
        (miss_m, miss_rad), (speed_mps, speed_radps) = _sizes(miss), _sizes(rates)
        most_m = self._coarse_m + speed_mps * LATE_STAMP_S + GRAVITY_MPS2 / 2 * ahead_s * (ahead_s + base_s)
        most_rad = LEAST_STRAY_RAD + speed_radps * LATE_STAMP_S
        noise_m, noise_rad = (STRAY_SIGMAS * math.sqrt(square) for square in (self._square_m2, self._square_rad2))
        if self._count > 10 and (miss_m > most_m + noise_m or miss_rad > most_rad + noise_rad):
            return miss
        self._count = min(self._count + 1, 100)  # The noise is that of about so many samples.
        self._square_m2 += (miss_m**2 - self._square_m2) / self._count
        self._square_rad2 += (miss_rad**2 - self._square_rad2) / self._count
        return None

    def _fit(self) -> list[Felt]:
        if not self._times_s or (last := math.floor((self._times_s[-1] - self.lag_s) / _STEP_S + 1e-6)) < self._next:
            return []
        instants_s, self._next = _STEP_S * np.arange(self._next, last + 1), last + 1
        samples, places = np.array(self._samples), (np.array(self._times_s) - instants_s[:, None]) / self._half_s
        spent = max(bisect_left(self._times_s, instants_s[-1] - self._back_s) - 1, 0)
        del self._times_s[:spent], self._samples[:spent]
        basis = places[:, None, :] ** _POWERS[:, None]
        weighted = basis * np.maximum(1 - (places + AHEAD) ** 2, 0)[:, None, :]
        moments = weighted @ basis.transpose(0, 2, 1) + 1e-9 * np.eye(len(_POWERS))
        unknown = np.isnan(samples[:, -1])
        samples[unknown, _TRAVEL] = 0
        terms = np.linalg.solve(moments, weighted @ (samples - samples[-1]))
        terms[weighted[:, 0] @ unknown > 0, :, _TRAVEL] = 0  # Surge and sway that are not measured count as none.
        self.problem = self._datum.problem
        if self.problem:
            return []
        fits = zip(
            terms[:, 0] + samples[-1], terms[:, 1] / self._half_s, 2 * terms[:, 2] / self._half_s**2, strict=True
        )
        return [(time_s, *_felt(*fit)) for time_s, fit in zip(instants_s.tolist(), fits, strict=True)]


def _felt(sample: Array, rate: Array, acceleration: Array) -> tuple[float, ...]:
    (w, x, y, z), (dw, dx, dy, dz) = sample[_TURN].tolist(), rate[_TURN].tolist()
    (ax, ay, az), (surge, sway) = acceleration[_PLACE].tolist(), acceleration[_TRAVEL].tolist()
    norm = math.hypot(w, x, y, z)
    force = _turned([w / norm, -x / norm, -y / norm, -z / norm], (ax + surge, ay + sway, az + GRAVITY_MPS2))
    turning = (w * dx - x * dw - y * dz + z * dy, w * dy - y * dw - z * dx + x * dz, w * dz - z * dw - x * dy + y * dx)
    return (*force, *(2 * part / norm**2 for part in turning))


def _turned(turn: list[float], vector: tuple[float, float, float]) -> tuple[float, float, float]:
    (w, x, y, z), (a, b, c) = turn, vector
    u, v, t = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * u + y * t - z * v, b + w * v + z * u - x * t, c + w * t + x * v - y * u


def _sizes(change: list[float]) -> tuple[float, float]:
    """Of a change in a sample, as a distance and an angle."""
    travel = change[_TRAVEL]
    return math.hypot(*change[_PLACE], *(() if math.isnan(sum(travel)) else travel)), 2 * math.hypot(*change[_TURN])
