"""Learns how each IMU is turned on what carries it, from how the two agree with each other and with the encoders.

Let X turn the base IMU's axes onto the deck's, Y the boom IMU's onto its link's, and A that link's onto the deck's.
With r from the one IMU to the other, and τ the link's turning by its drives:

    A Y ω_boom = ω + τ,    A Y f_boom = X f_base + α × r + ω × (ω × r) + 2 ω × ṙ + r̈,    where ω = X ω_base

Gravity shows at once how the two are tilted against each other, the waves show their yaw, and the drives' moves show
which of them it is. The equations are linear in X and Y, so the sums of their squares hold all that has been seen, and
are solved afresh over the rotations however large those are. Each is a mean over a window, without the boom's ringing.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.estimation.sway import UNMEASURED_MPS2
from steadyhook_gnc.native.library import load

FASTEST_IMU_HZ = 1000
WINDOW_INTERVALS = 18  # A third of a wave, and several periods of a boom. Windows overlap by half.
MEMORY_WINDOWS = 2000  # Ten minutes, for the reference crane.
LARGEST_RAD = math.radians(10)  # More is no slip of a bracket but a wrong key, and the sensor's place may be wrong too.
LEAST_RAD = math.radians(0.5)  # Less may be an accelerometer's bias or the boom's sag, and does no harm.
SPOILING_RAD = math.radians(2)  # With this, a gyro shows about as much of the deck's roll as of the boom's bend.
SIGMAS, STRICT_SIGMAS = 1.0, 2.0  # A turn is taken out once it is so far beyond its uncertainty.
UNKNOWN_RAD, LIST_RAD = math.radians(60), math.radians(3)  # Before any reading; and how far a deck leans on average.
ROLL_RAD = math.radians(30)  # The most that the force leans over one window. Over many, that averages out.
TWIST_RAD = math.radians(0.1)  # By how much a working boom's bend and play change within a window.
MISFIT = 0.1  # Of a reading's change within a window: what a boom that is not rigid, or a late stamp, makes of it.
PLACE = 0.5  # The share by which the boom IMU's lever may be wrong. Its place is often only guessed.
REVERSED = 4.0  # Twice the error of a move that is counted backwards.
OUTLIER = 16.0  # In variances, for three numbers.
TRIAL_WINDOWS = 3  # With fewer, a large turn may be put down to the wrong IMU.
MOST_STEPS = 8

# The columns of an equation: the entries of X and of Y, the biases' differences, the error in r̈, and what is known.
_X, _Y, _BIASES, _SIZE = slice(0, 9), slice(9, 18), slice(18, 25), 26
_GENERATORS = np.cross(np.eye(3), np.eye(3)[:, None])  # For each axis, the matrix of a cross product with it.
_WEIGHTS = np.hanning(WINDOW_INTERVALS + 2)[1:-1] / np.hanning(WINDOW_INTERVALS + 2).sum()
_FLIPS = [np.diag(signs).ravel() for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))]
_FLIPPED = np.array([(*base, *boom, *np.zeros(7), 1.0) for base in _FLIPS for boom in _FLIPS])
_SPOILING = np.array((1, 1, 1, 1, 0.4, 1))  # How far each turn counts. A soft boom's sag pitches its IMU too.
_UP = np.array((0.0, 0.0, GRAVITY_MPS2))


class Mount:
    """One IMU's readings as they came, and the turn that is taken out of them."""

    def __init__(self, config: Config) -> None:
        capacity = math.ceil(FASTEST_IMU_HZ * 2 * WINDOW_INTERVALS * config.control.interval_s)
        self.readings = Signal(load(config), 6, capacity)
        self.turn_rad: Array = np.zeros(3)  # As a rotation vector.
        self._matrix: Array = np.eye(3)
        self.problem = ""
        self.is_suspect = False  # At a first glance it is far askew, and it has not yet been judged.

    @property
    def tilt_mps2(self) -> Array:
        """What `corrected` leaves to be added to the specific force."""
        return self._matrix @ _UP - _UP

    def set(self, turn_rad: Array) -> None:
        self.turn_rad, self._matrix = turn_rad, Rotation.from_rotvec(turn_rad).as_matrix()

    def corrected(self, rows: Array) -> Array:
        """Rows of a time, a specific force and an angular rate, on the carrier's axes.

        What the turn does to a steady gravity is left in. The filter has taken that for a bias, and would see a step.
        """
        self.readings.append(rows)
        if not self.turn_rad.any():
            return rows
        turned = rows[:, :1], (rows[:, 1:4] - _UP) @ self._matrix.T + _UP, rows[:, 4:] @ self._matrix.T
        return np.concatenate(turned, axis=1)


class Mounts:
    def __init__(self, config: Config, base: Mount, boom: Mount) -> None:
        sensors, self._base, self._boom = config.sensors, base, boom
        self._sensors, self._machine, self._step_s = sensors, Machine.of(config.crane), config.control.interval_s
        self._window_s = (WINDOW_INTERVALS + 2) * self._step_s
        twist_rad = max(TWIST_RAD, math.radians(config.crane.backlash_deg or 0.0) / 2)
        force_mps2 = math.hypot(2 * GRAVITY_MPS2 * twist_rad, UNMEASURED_MPS2 * (sensors.base == "mru"))
        self._noises = np.array((force_mps2, 2 * twist_rad / self._window_s))
        links = self._machine.chain.links  # What a unit of each drive does to the boom IMU's place, and to its angle:
        levers = [(self._machine.span_m / 2, 1.0) if link.turns else (1.0, 0.0) for link in links]
        self._levers = np.array([*levers, (0.0, 0.0)]).T
        biases = np.repeat((sensors.accelerometer_bias_mps2, math.radians(sensors.gyro_bias_degps)), 3)
        self._prior = np.array((*[UNKNOWN_RAD] * 6, *(math.sqrt(2) * biases), PLACE)) ** -2.0
        self._joints: deque[tuple[float, ...]] = deque()  # Each starts with its time.
        self._start_s, self._windows = -math.inf, 0  # Of the next window; and how many there have been.
        self._squares, self._force_mps2 = np.zeros((_SIZE, _SIZE)), np.zeros(3)  # Sums: of the equations, of f_base.
        self._first: Array | None = None  # The joints at first, from where a reversed encoder strays.
        self._turns = Rotation.identity(2)
        self._biases: Array = np.zeros(7)
        # The turns when `learn` was last true, and whether the boom's IMU is unused.
        self._told: tuple[Array, bool] = np.zeros(6), False
        self._covariance: Array = np.diag(1 / self._prior)

    @property
    def in_doubt(self) -> bool:
        """The boom's gyro is being corrected for a turn that may yet prove to be the base IMU's."""
        turned = math.hypot(*(_SPOILING[3:] * self._boom.turn_rad).tolist()) > SPOILING_RAD and not self._boom.problem
        return turned and self._covariance.diagonal()[3:6].max() > (SPOILING_RAD / 2) ** 2

    def learn(self, time_s: float, joints: Array, sound: bool, proven: Sequence[bool]) -> bool:
        """Call it in every cycle. The readings are `sound` if both IMUs and all the encoders are believed.

        A drive whose sign is not yet `proven` may be counted backwards, which is likelier than two IMUs turned round.
        True if the turns have changed by so much that what was learned from the readings before is worthless.
        """
        trail = self._joints
        if sound and not (self._windows or self._boom.is_suspect):
            self._glance(time_s, joints)
        if not (sound and trail and 0 <= time_s - trail[-1][0] < self._window_s / 4):
            trail.clear()
            self._start_s = time_s
        trail.append((time_s, *joints.tolist()))
        if min(time_s, self._base.readings.newest_s, self._boom.readings.newest_s) < self._start_s + self._window_s:
            return False
        self._take(*self._equations(np.logical_not(proven) * (not self._boom.problem)))
        self._solve()
        self._windows += 1
        if self._windows >= TRIAL_WINDOWS:
            self._judge()
        self._start_s += self._window_s / 2
        while trail[1][0] < self._start_s:
            trail.popleft()
        turns_rad = _SPOILING * np.append(self._base.turn_rad, self._boom.turn_rad * (not self._boom.problem))
        changed = np.linalg.norm(turns_rad - self._told[0]) > SPOILING_RAD or bool(self._boom.problem) > self._told[1]
        self._told = turns_rad if changed else self._told[0], bool(self._boom.problem)
        return bool(changed)

    def _glance(self, time_s: float, joints: Array) -> None:
        """A gyro that is far askew would set the load swinging before the first windows have passed."""
        base, boom = (
            each.readings.means(time_s - self._step_s, self._step_s, 1)[0, :3] for each in (self._base, self._boom)
        )
        seen = self._machine.boom_frame(joints)[0] @ boom
        self._boom.is_suspect = bool(seen @ base < math.cos(2 * LARGEST_RAD) * math.hypot(*seen) * math.hypot(*base))

    def _equations(self, doubted: Array) -> tuple[Array, Array]:
        """2 × 3 × columns, for the force and for the rate, in units of their noise. And the base's mean force."""
        step_s, count, (times_s, *trail) = self._step_s, WINDOW_INTERVALS + 2, np.array(self._joints).T
        base, boom = (mount.readings.means(self._start_s, step_s, count) for mount in (self._base, self._boom))
        nodes_s = self._start_s + step_s * (np.arange(count) + 0.5)
        joints = np.array([np.interp(nodes_s, times_s, each) for each in trail])
        frame = self._machine.chain.frames(list(joints), np)[-1]
        parts = (*frame.point(self._sensors.boom_imu_position_m), *(part for axis in frame.axes for part in axis))
        placed = np.column_stack(np.broadcast_arrays(nodes_s, *parts)[1:])
        lever_m, axes = placed[:, :3] - self._sensors.base_imu_position_m, placed[:, 3:].reshape(count, 3, 3)

        def rate(rows: Array) -> Array:
            return (rows[2:] - rows[:-2]) / (2 * step_s)

        def mean(matrices: Array, vectors: Array) -> Array:
            """Of matrix · M · vector, as the factors of M's entries."""
            return np.einsum("k,kij,kl->ijl", _WEIGHTS, matrices, vectors).reshape(3, 9)

        def crossing(vectors: Array) -> Array:
            return np.tensordot(vectors, _GENERATORS, 1)

        link, same = axes[1:-1].transpose(0, 2, 1), np.broadcast_to(np.eye(3), (WINDOW_INTERVALS, 3, 3))
        force, spin, rows = base[1:-1, :3], base[1:-1, 3:], np.zeros((2, 3, _SIZE))
        rows[0, :, _X] = mean(crossing(lever_m[1:-1]), rate(base[:, 3:])) + 2 * mean(crossing(rate(lever_m)), spin)
        rows[0, :, _X] -= mean(same, force)
        rows[1, :, _X] = -mean(same, spin)
        rows[0, :, _Y], rows[1, :, _Y] = mean(link, boom[1:-1, :3]), mean(link, boom[1:-1, 3:])
        rows[:, :, _BIASES] = np.eye(6, 7).reshape(2, 3, 7)
        rows[0, :, _BIASES.stop - 1] = driven_mps2 = _WEIGHTS @ np.diff(lever_m, 2, axis=0) / step_s**2
        turning = crossing(self._turns[0].apply(spin))
        inwards = (turning @ turning @ lever_m[1:-1, :, None])[..., 0]
        rows[0, :, -1] = -_WEIGHTS @ inwards - driven_mps2
        rows[1, :, -1] = -_WEIGHTS @ np.cross(axes[1:-1], rate(axes)).sum(axis=1) / 2
        lively = np.sqrt((base.var(axis=0) + boom.var(axis=0)).reshape(2, 3).sum(axis=1))
        moves = np.abs((_WEIGHTS @ np.diff(joints.T, 2, axis=0) / step_s**2, _WEIGHTS @ rate(joints.T))) * doubted
        self._first = joints[:, 0] if self._first is None else self._first
        errors = (moves * self._levers).sum(axis=1)
        errors[0] += GRAVITY_MPS2 * (np.abs(joints[:, -1] - self._first) * doubted) @ self._levers[1]
        variances = self._noises**2 + (MISFIT * lively) ** 2 + (REVERSED * errors) ** 2
        variances[0] += 1e12 * (math.hypot(*boom[:, :3].mean(axis=0)) < GRAVITY_MPS2 / 4)  # It has only a gyro.
        noises = np.sqrt(variances)
        return rows / noises[:, None, None], _WEIGHTS @ force

    def _take(self, rows: Array, force_mps2: Array) -> None:
        """An equation that is at odds with all before it is a sensor's fault or a blow, and counts for little."""
        if self._windows >= TRIAL_WINDOWS and not (self._base.problem or self._boom.problem):
            unknowns, slopes = _linearised(self._turns, self._biases)
            misses, moved = rows @ unknowns, rows @ slopes
            spreads = np.eye(3) + moved @ self._covariance @ moved.transpose(0, 2, 1)
            surprises = (misses * np.linalg.solve(spreads, misses[..., None])[..., 0]).sum(axis=1)
            rows = rows * np.sqrt(OUTLIER / np.maximum(surprises, OUTLIER))[:, None, None]
        rows, kept = rows.reshape(6, _SIZE), 1 - 1 / MEMORY_WINDOWS
        self._squares, self._force_mps2 = kept * self._squares + rows.T @ rows, kept * self._force_mps2 + force_mps2

    def _solve(self) -> None:
        """Three more equations say that the deck is about level on average.

        No small step would turn round an IMU that is upside down or faces backwards, so those are tried as starts too.
        """
        level, size_mps2 = np.zeros((3, _SIZE)), max(float(np.linalg.norm(self._force_mps2)), 1e-6)
        level[:, _X], level[2, -1] = np.kron(np.eye(3), self._force_mps2 / size_mps2), -1.0
        squares = self._squares + level.T @ level / (LIST_RAD**2 + (ROLL_RAD * GRAVITY_MPS2 / size_mps2) ** 2)
        fits = [self._fitted(squares, self._turns, self._biases)]
        flipped = int(((_FLIPPED @ squares) * _FLIPPED).sum(axis=1).argmin())
        if flipped or self._base.problem or self._boom.problem:
            fits.append(
                self._fitted(squares, Rotation.from_matrix(_FLIPPED[flipped, :18].reshape(2, 3, 3)), np.zeros(7))
            )
        _, self._turns, self._biases, self._covariance = min(fits, key=lambda fit: fit[0])

    def _fitted(self, squares: Array, turns: Rotation, biases: Array) -> tuple[float, Rotation, Array, Array]:
        """By Gauss-Newton from a start: the cost, the turns, the biases and their covariance."""
        for _ in range(MOST_STEPS):
            (unknowns, slopes), strayed = _linearised(turns, biases), np.append(turns.as_rotvec(), biases)
            covariance = np.linalg.inv(slopes.T @ squares @ slopes + np.diag(self._prior))
            step = -covariance @ (slopes.T @ squares @ unknowns + self._prior * strayed)
            turns, biases = Rotation.from_rotvec(step[:6].reshape(2, 3)) * turns, biases + step[6:]
            if np.abs(step[:6]).max() < LEAST_RAD / 10:
                break
        return float(unknowns @ squares @ unknowns + self._prior @ strayed**2), turns, biases, covariance

    def _judge(self) -> None:
        """The base IMU steers the crane, so it is turned only as far as is sure. The boom's answers for the rest."""
        (base_rad, boom_rad), covariance = self._turns.as_rotvec(), self._covariance
        shared = np.linalg.solve(covariance[:3, :3], covariance[:3, 3:6]).T
        # If the two are plainly a few degrees apart, one of them is turned, and less evidence will do to say which.
        apart = math.hypot(*(boom_rad - shared @ base_rad)) > SPOILING_RAD
        small = max(math.hypot(*base_rad), math.hypot(*boom_rad)) < LARGEST_RAD
        sure_rad = _sure(base_rad, covariance[:3, :3], SIGMAS if apart and small else STRICT_SIGMAS)
        given = covariance[3:6, 3:6] - shared @ covariance[:3, 3:6]
        rest_rad = _sure(boom_rad + shared @ (sure_rad - base_rad), given, SIGMAS)
        self._base.set(sure_rad)
        self._boom.set(rest_rad)
        self._boom.is_suspect = False
        key = "devices.mru.bow_deg" if self._sensors.base == "mru" else "devices.imu_base.mounting_deg"
        self._base.problem = _turned(self._turns[0], key) if _too_large(self._base, LARGEST_RAD) else ""
        if not _too_large(self._boom, 2 * LARGEST_RAD):  # It may be answering for both.
            self._boom.problem = ""
        elif np.linalg.norm(_sure(boom_rad, covariance[3:6, 3:6], STRICT_SIGMAS)) > LARGEST_RAD:
            self._boom.problem = _turned(self._turns[1], "devices.imu_boom.mounting_deg")
        else:
            words = f"it and the base IMU are {math.degrees(np.linalg.norm(rest_rad)):.0f}° apart"
            self._boom.problem = f"{words}, and a move of the boom will tell which is turned"


def _linearised(turns: Rotation, biases: Array) -> tuple[Array, Array]:
    """What the columns multiply, and its slopes by a small turn of each IMU and by the biases."""
    matrices, slopes = turns.as_matrix(), np.zeros((_SIZE, 13))
    slopes[_X, :3], slopes[_Y, 3:6] = ((_GENERATORS @ matrix).reshape(3, 9).T for matrix in matrices)
    slopes[_BIASES, 6:] = np.eye(7)
    return np.concatenate((matrices.ravel(), biases, (1.0,))), slopes


def _sure(turn_rad: Array, covariance: Array, sigmas: float) -> Array:
    """In each direction: nothing of a turn that is small or doubtful, and nearly all of one that is neither.

    Where little is known, chance alone gives a large turn, so there it must stand out by more deviations.
    """
    variances, directions = np.linalg.eigh(covariance)
    parts, least = turn_rad @ directions, LEAST_RAD**2 + (sigmas**2 + variances / LARGEST_RAD**2) * variances
    return directions @ (parts * (1 - (least / np.maximum(parts**2, least)) ** 2))


def _too_large(mount: Mount, largest_rad: float) -> bool:
    return bool(np.linalg.norm(mount.turn_rad) > largest_rad * (0.8 if mount.problem else 1.0))


def _turned(turn: Rotation, key: str) -> str:
    (xx, _, _), (yx, _, _), (zx, zy, zz) = turn.as_matrix().tolist()
    angles = (math.atan2(zy, zz), math.atan2(-zx, math.hypot(zy, zz)), math.atan2(yx, xx))
    roll, pitch, yaw = (round(math.degrees(angle)) for angle in angles)
    return (
        f"it is turned by {math.degrees(turn.magnitude()):.0f}° (roll {roll}°, pitch {pitch}°, yaw {yaw}°) "
        f"from where {key} has it"
    )
