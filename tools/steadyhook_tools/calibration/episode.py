"""One window of free swinging: what drove the payload, and what the boom camera saw of it."""

import itertools
import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_tools.calibration.links import LastLink, chord
from steadyhook_tools.calibration.mounting import MAX_STAMP_ERROR_S, as_reported
from steadyhook_tools.calibration.pendulum import Forcing
from steadyhook_tools.calibration.signals import Series, Signals

OVERSAMPLING = 6
SMOOTHING = butter(4, 0.4 / OVERSAMPLING, output="sos")  # Passes up to a fifth of the step rate.
FILTER_STEPS = 6  # Data taken beyond each end, for the filter to settle in.
GUESS_STEPS = 2


def margin_s(step_s: float) -> float:
    """How much data an episode needs on either side of its poses."""
    return MAX_STAMP_ERROR_S + (FILTER_STEPS + 1) * step_s


class Episode:
    """Its frame has its origin at the base IMU, and keeps the axes that the deck had at its start."""

    def __init__(
        self, signals: Signals, imu: Series, config: Config, start_s: float, length_s: float, step_s: float
    ) -> None:
        self._config, self._machine, self._step_s = config, Machine.of(config.crane), step_s
        self._all_poses = signals.payload.poses
        self._poses = self._all_poses.between(start_s, start_s + length_s)
        steps = math.ceil((length_s + 2 * MAX_STAMP_ERROR_S) / step_s)
        halves_s = start_s - MAX_STAMP_ERROR_S + step_s / 2 * np.arange(2 * steps + 1)
        self._times_s = halves_s[::2]
        wide_s = halves_s[0] + step_s * np.arange(-FILTER_STEPS, steps + FILTER_STEPS + 1)

        joints = np.hstack([_smooth(positions, wide_s) for positions in signals.positions])
        self._joints = CubicSpline(wide_s, joints)
        self._stamped = LastLink.at(self._machine, self._joints(self._poses.times_s))
        self._twist = signals.twist
        bent = LastLink.at(self._machine, joints).twisted(_smooth(signals.twist, wide_s))
        tips_m = bent.to_deck(self._machine.chain.tip_offset_m)
        self._tips = CubicSpline(wide_s, tips_m)

        felt = CubicSpline(wide_s, _smooth(imu, wide_s))
        turns = Rotation.from_rotvec(step_s * np.array(felt(wide_s[:-1] + step_s / 2)[:, 3:])).as_matrix()
        attitudes = np.array(list(itertools.accumulate(turns, np.matmul, initial=np.eye(3))))
        self._attitudes = CubicSpline(wide_s, attitudes[FILTER_STEPS].T @ attitudes)
        levers_m = _turned(self._attitudes(wide_s), tips_m - config.sensors.base_imu_position_m)

        self.attitudes = self._attitudes(halves_s)  # From the deck's axes to the episode's.
        force_mps2 = _turned(self.attitudes, felt(halves_s)[:, :3])
        self.gravity_mps2 = float(np.linalg.norm(np.average(force_mps2, axis=0, weights=np.hanning(len(halves_s)))))
        self.forcing = Forcing(
            -force_mps2 - CubicSpline(wide_s, levers_m)(halves_s, 2),
            _turned(self.attitudes, self._tips(halves_s, 1)),
            _turned(self.attitudes, felt(halves_s)[:, 3:]),
            *(self._joints(halves_s, order)[:, -1] for order in range(3)),
        )

    def first_guess(self) -> Array:
        """The x and y of the tether's and the pipe's direction, and of their rates."""
        span_s = GUESS_STEPS * self._step_s
        times_s = self._times_s[0] + np.array((-span_s, span_s))
        bottoms_m, axes = np.hsplit(self._all_poses.at(times_s), 2)
        tethers_m = bottoms_m + self._config.payload.length_m * axes - self._tips(times_s)
        tethers = tethers_m / np.linalg.norm(tethers_m, axis=1, keepdims=True)
        before, after = np.hstack([_turned(self._attitudes(times_s), each)[:, :2] for each in (tethers, -axes)])
        return np.concatenate(((before + after) / 2, (after - before) / (2 * span_s)))

    def misses(self, directions: Array, slack_m: Array, stamp_errors_s: Array, sags: Array, mountings: Array) -> Array:
        """Seen less predicted: the bottom's x, y and z and the axis's x and y, for each trial and pose.

        `directions` are the tether's and the pipe's, indexed [step, which, component, trial]. Each of `sags`
        is the angle by which the boom droops when level, and how far its tip is then out and up on the boom's axes.
        """
        config, seen = self._config, self._poses.values
        if not np.isfinite(directions).all():
            return np.full((len(mountings), len(seen), 5), math.nan)
        on_deck = np.einsum("sji,swjt->stwi", self.attitudes[::2], directions)
        lengths_m = (self.forcing.tether_m[::2, None] + slack_m)[..., None]
        hanging_m = lengths_m * on_deck[:, :, 0] + config.payload.length_m * on_deck[:, :, 1]
        paths = CubicSpline(self._times_s, np.concatenate((hanging_m, -on_deck[:, :, 1]), axis=-1))
        misses = np.empty((len(mountings), len(seen), 5))
        for error_s in np.unique(stamp_errors_s):
            times_s = self._poses.times_s - error_s
            joints = self._joints(times_s)
            taken = LastLink.at(self._machine, joints).twisted(self._twist.at(times_s))
            path, level = paths(times_s), chord(self._machine, joints)[1]
            for trial in np.flatnonzero(stamp_errors_s == error_s):
                droop_rad, out_m, up_m = sags[trial]
                drooped = taken.drooped(droop_rad * level)
                links, axes = (drooped, self._stamped), path[:, trial, 3:]
                tips_m = drooped.to_deck(np.add(self._machine.chain.tip_offset_m, (out_m, 0.0, up_m)))
                bottoms_m = tips_m + path[:, trial, :3]
                reported = as_reported(config, config.cameras.boom, mountings[trial], links, bottoms_m, axes)
                misses[trial] = (seen - np.hstack(reported))[:, :5]
        return misses


def _turned(rotations: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", rotations, vectors)


def _smooth(series: Series, times_s: Array) -> Array:
    """At evenly spaced times, without what they are too far apart to carry, and without delay."""
    fine_s = np.linspace(times_s[0], times_s[-1], OVERSAMPLING * (len(times_s) - 1) + 1)
    near = series.between(times_s[0] - 1, times_s[-1] + 1)
    if len(near) < 2:
        return series.at(times_s)
    sparse = len(near) < len(times_s)  # Straight lines between a polled drive's readings would flatten its motion.
    fine = CubicSpline(near.times_s, near.values)(fine_s) if sparse else near.at(fine_s)
    return sosfiltfilt(SMOOTHING, fine, axis=0, padlen=OVERSAMPLING * FILTER_STEPS)[::OVERSAMPLING]
