"""How the boom turns beyond what its encoders say: through the backlash, and by bending. Its gyro shows that."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.topics import TOPICS
from steadyhook_tools.calibration.links import LastLink, turning
from steadyhook_tools.calibration.signals import NO_TWIST, Series, Signals, Stretch, stretches_between

STEP_S = 1 / TOPICS["imu_boom"].rate_hz
DRIFT_HZ = 0.08  # Anything slower is taken for the gyro's drift, on a machine of the reference's size.
FASTEST_HZ = 12.0  # Of the boom's first modes, on such a machine.
LEAST_DRIFT_PERIODS = 0.4  # The shortest stretch of use.
SLOWEST_JOINTS_HZ = 40.0  # Encoders that are read less often cannot follow the boom's vibration.


@dataclass(frozen=True, eq=False)
class Twist:
    """One stretch of the log, at even steps. Vectors are on the axes of the crane's last link."""

    times_s: Array
    joints: Array
    angles_rad: Array  # From where the encoders put the boom to where it is, less the mean.
    gyro_radps: Array
    deck_force_mps2: Array
    hoist_mps: Array  # Zero where the winch does not report it.


def quickly_read(signals: Signals, scale: float) -> list[Stretch]:
    """Where both IMUs and the links' encoders can follow the structure's vibration, for long enough to be of use."""
    series, slower = (signals.boom_imu, signals.imu, *signals.positions[:-1]), np.sqrt(scale)
    breaks = [*signals.joint_gaps(), *(gap for each in series for gap in each.gaps(slower / SLOWEST_JOINTS_HZ))]
    shortest_s = LEAST_DRIFT_PERIODS * slower / DRIFT_HZ
    return [(start_s, end_s) for start_s, end_s in stretches_between(breaks) if end_s - start_s > shortest_s]


def measure_twist(signals: Signals, config: Config) -> list[Twist]:
    """Empty if the log does not show it."""
    machine, drift_hz = Machine.of(config.crane), DRIFT_HZ / np.sqrt(config.scale)
    return [
        _measure(signals, machine, np.arange(*stretch, STEP_S), drift_hz)
        for stretch in quickly_read(signals, config.scale)
    ]


def joined(twists: list[Twist], scale: float) -> Series:
    """The angles through the whole log: zero where they are not known.

    The encoders' noise is smoothed away, or a fit of the cameras' stamps would take it for quick motion.
    """
    if not twists:
        return NO_TWIST
    smoothing = butter(2, min(FASTEST_HZ / np.sqrt(scale), 0.4 / STEP_S), fs=1 / STEP_S, output="sos")
    times_s = [np.concatenate(((t.times_s[0] - STEP_S / 4,), t.times_s, (t.times_s[-1] + STEP_S / 4,))) for t in twists]
    angles_rad = [np.pad(sosfiltfilt(smoothing, t.angles_rad, axis=0), ((1, 1), (0, 0))) for t in twists]
    return Series(np.concatenate(times_s), np.vstack(angles_rad))


def _measure(signals: Signals, machine: Machine, times_s: Array, drift_hz: float) -> Twist:
    near = (positions.between(times_s[0] - 1, times_s[-1] + 1) for positions in signals.positions)
    joints = np.hstack([CubicSpline(positions.times_s, positions.values)(times_s) for positions in near])
    link, deck, gyro = LastLink.at(machine, joints), signals.imu.at(times_s), signals.boom_imu.at(times_s)[:, 3:]
    attitudes = Rotation.from_matrix(link.axes)
    encoded = np.pad(np.cumsum((attitudes[:-1].inv() * attitudes[1:]).as_rotvec(), axis=0), ((1, 0), (0, 0)))
    angles = cumulative_trapezoid(gyro - link.on_own_axes(deck[:, 3:]), dx=STEP_S, axis=0, initial=0) - encoded

    # What grows with time is the gyro's bias. What grows with the joints is its mounting and its scale.
    causes = np.column_stack((times_s - times_s[0], np.ones(len(times_s))))
    both = np.hstack((angles, joints[:, turning(machine)]))
    both -= causes @ np.linalg.lstsq(causes, both, rcond=None)[0]
    quick = sosfiltfilt(
        butter(2, drift_hz, "highpass", fs=1 / STEP_S, output="sos"), both, axis=0, padtype="even", padlen=len(both) - 1
    )
    angles, moves = quick[:, :3], quick[:, 3:]
    # The encoders' noise is in both, so a joint that hardly moves explains nothing.
    ridge = len(moves) * np.radians(0.3) ** 2 * np.eye(moves.shape[1])
    shares = np.linalg.solve(moves.T @ moves + ridge, moves.T @ angles)
    winch = signals.rates[-1]
    hoist_mps = winch.at(times_s)[:, 0] if len(winch) else np.zeros(len(times_s))
    return Twist(times_s, joints, angles - moves @ shares, gyro, link.on_own_axes(deck[:, :3]), hoist_mps)
