"""The extended Kalman filter over the crane, the payload and what is learned about them.

This is its tuning. Its steps are in `native/filter.c`, and work on rows of `Instant`.
"""

import ctypes
import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_gnc.belief import nominal_model
from steadyhook_gnc.estimation.drives import Drives
from steadyhook_gnc.estimation.load import Contact
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.layout import Disturbance, Filter, Instant, Model, Reading, State, Timing, Tuning
from steadyhook_gnc.native.library import address, load

GATE_SIGMAS = 6.0
GUST_HORIZONS = 3.0  # Correlation times, in horizons.
OFFSET_HORIZONS = 120.0
POSE_ERROR_M = 0.0015  # For the reference crane: how far a depth camera's error wanders, beyond its stated noise.
POSE_ERROR_S = 1.0
STAMP_ERROR_S = 0.008
EMPTY_DAMPING_PER_S = 5.0
TWIST_RAD = math.radians(0.2)  # Before any has been measured: the backlash and the flex of an ordinary boom.
LEAST_TWIST_RAD = math.radians(0.01)
TWIST_S = 0.1  # For the reference crane: about half a period of its boom's mode.
GYRO_DRIFT = (
    0.2  # Of the gyros' noise in one sample, per √s. It is more than that noise explains, for their scale errors.
)
STEADY_WIND_MPS2 = 0.7
CALM_GUST_MPS2 = 0.01
MISFIT_PUSH_MPS2 = 0.15  # A swing that the model cannot explain is followed by the camera, as if something pushed it.
TUBE_TWIST = 5.0  # How far the swing rates wander in a horizon, in radians per horizon.
POLLED_RESOLUTION_RAD = math.radians(0.1)  # The coarsest of the documented positioners.


class Conditions(NamedTuple):
    """What makes the model less certain than usual."""

    gust_mps2: float = CALM_GUST_MPS2
    contact: Contact = Contact.FREE
    deck_unknown: bool = False
    misfit: int = 1  # How many times larger than expected the innovations' variance has lately been.


class _Sources(ctypes.Structure):
    """`sources_t` in `native/filter.c`."""

    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("tuning", "imu", "boom_rates", "effective", "intended")),
        *((name, ctypes.c_double) for name in ("gyros_until", "sent_until")),
    )


class Kalman:
    def __init__(self, config: Config, imu: Signal, boom_rates: Signal, drives: Drives) -> None:
        self._config, self._drives = config, drives
        self._c = load(config.control.intervals).c
        self._signals = (imu, boom_rates, drives.effective, drives.intended)
        self._tuning = _tuning(config)
        pointers = map(Signal.pointer, self._signals, (6, 3, 3, 3))
        self._sources = _Sources(address(self._tuning, Tuning.size), *pointers)
        self._pointer = ctypes.addressof(self._sources)
        self._blanks: dict[Conditions, Array] = {}
        self.step_s = config.control.interval_s / 2

    @property
    def twist_variances(self) -> Array:
        """How much the boom twists about each of its axes. Change it in place."""
        return self._tuning[Tuning.twist_variances]

    def empty_hook(self, empty: bool) -> None:
        """With no load the model's pendulum stands for nothing, so it is damped to keep it from running wild."""
        damping = EMPTY_DAMPING_PER_S / math.sqrt(self._config.scale) if empty else self._config.payload.damping_per_s
        self._tuning[Tuning.model][Model.damping] = damping

    def begin_cycle(self, gyros_until_s: float, sent_until_s: float) -> None:
        """Takes up what has been learned of the drives, and how far the gyros and the setpoints are known."""
        tuning, drives = self._tuning, self._drives
        tuning[Tuning.model][Model.lags], tuning[Tuning.dead_times] = drives.lags_s, drives.dead_times_s
        tuning[Tuning.common_dead_time], tuning[Tuning.accelerations] = drives.dead_time_s, drives.limits.accelerations
        self._sources.gyros_until, self._sources.sent_until = gyros_until_s, sent_until_s

    def start(self, time_s: float, joints: Array) -> Array:
        """The first instant: the joints are known, and the payload is somewhere below the tip."""
        config, instant, sigma = self._config, np.zeros(Instant.size), np.zeros(Filter.size)
        instant[Instant.time], instant[Instant.filed] = time_s, self.blank(Conditions())
        mean = instant[Instant.mean]
        mean[State.joints], mean[Filter.learned] = joints, nominal_model(config)[Model.learned]
        sigma[State.joints], sigma[State.joint_rates] = 0.02 * config.crane.rate_limits, config.crane.rate_limits
        mean[Filter.stamp_error], sigma[Filter.stamp_error] = config.sensors.camera_stamp_error_s, STAMP_ERROR_S
        sigma[Filter.stamp_error] *= math.sqrt(config.scale)
        sigma[Filter.twist], sigma[Filter.pose_error] = np.sqrt(self.twist_variances), POSE_ERROR_M * config.scale
        sigma[Filter.center_of_mass] = 0.02 * config.payload.length_m
        sigma[Filter.offset] = config.sensors.kinematic_error_m
        sigma[Filter.accelerometer_bias] = config.sensors.accelerometer_bias_mps2
        sigma[Filter.gyro_bias] = math.radians(2 * config.sensors.gyro_bias_degps)
        instant[Instant.covariance] = np.diag(sigma**2 + self._tuning[Tuning.doubt]).ravel()
        return instant

    def rehung(self, instant: Array) -> Array:
        """The instant with its swing as at the start. A pendulum that nothing has measured is too uncertain to refine:
        the first pose would fling it beyond where its model can be linearised."""
        instant, swing = instant.copy(), np.r_[State.swing, State.swing_rates]
        covariance = instant[Instant.covariance].reshape(Filter.size, Filter.size)
        instant[Instant.mean][swing] = covariance[swing] = covariance[:, swing] = 0
        covariance += np.diag(self._tuning[Tuning.doubt])
        return instant

    def blank(self, conditions: Conditions) -> Array:
        """`Instant.filed` before anything has been read."""
        if conditions not in self._blanks:
            instant = np.zeros(Instant.size)
            instant[Instant.readings] = np.nan
            instant[Instant.disturbance], instant[Instant.wander] = self._process_noise(conditions)
            self._blanks[conditions] = instant[Instant.filed]
        return self._blanks[conditions]

    def run(self, instants: Array) -> None:
        """Filter the instants that follow the first, in place."""
        rows = address(instants, len(instants) * Instant.size, written=True)
        self._c.filter_run(self._pointer, self.step_s, len(instants) - 1, rows)

    def ahead(self, instant: Array, time_s: float) -> tuple[Array, Array] | None:
        """The instant predicted on to a time, and the last `Timing` on its way there. None if it is not finite."""
        ahead, step = np.empty(Instant.size), np.empty(Timing.size)
        last, results = address(instant, Instant.size), (address(ahead, Instant.size), address(step, Timing.size))
        finite = self._c.filter_ahead(self._pointer, last, time_s, self.step_s, *results)
        return (ahead, step) if finite else None

    def _process_noise(self, conditions: Conditions) -> tuple[Array, Array]:
        config, sensors, decay = self._config, self._config.sensors, self._tuning[Tuning.decay]
        density, wander = np.zeros(Disturbance.size), np.zeros(Filter.size)
        density[Disturbance.command] = config.crane.drive_error * config.crane.rate_limits
        density[Disturbance.specific_force] = 0.5 if conditions.deck_unknown else 1.5 * sensors.accelerometer_noise_mps2
        density[Disturbance.push] = max(conditions.contact.value, MISFIT_PUSH_MPS2 * (conditions.misfit - 1))
        wander[Filter.twist] = math.radians(GYRO_DRIFT * sensors.gyro_noise_degps) ** 2
        wander[Filter.pose_error] = 2 * (POSE_ERROR_M * config.scale) ** 2 * decay[Filter.pose_error]
        wander[Filter.stamp_error] = (0.02 * STAMP_ERROR_S) ** 2
        wander[Filter.wind] = 2 * conditions.gust_mps2**2 * decay[Filter.wind]
        wander[Filter.offset] = 2 * sensors.kinematic_error_m**2 * decay[Filter.offset]
        wander[Filter.accelerometer_bias] = (0.05 * sensors.accelerometer_bias_mps2) ** 2
        wander[Filter.gyro_bias] = math.radians(0.02 * sensors.gyro_bias_degps) ** 2
        if conditions.contact is not Contact.FREE:
            # Held up by the receptacle, the payload is higher than its tether says.
            wander[Filter.offset][2] = (0.2 * config.control.descent_speed_mps) ** 2 * config.control.horizon_s
        if conditions.contact is Contact.TUBE:  # It twists the pipe as well as pushing it.
            wander[State.swing_rates] = TUBE_TWIST**2 / config.control.horizon_s**3
        return density * math.sqrt(self.step_s), wander


def _tuning(config: Config) -> Array:
    sensors, horizon_s, tuning = config.sensors, config.control.horizon_s, np.zeros(Tuning.size)
    tuning[Tuning.model], tuning[Tuning.imu_position] = nominal_model(config), sensors.base_imu_position_m
    tuning[Tuning.jitter], tuning[Tuning.gate] = sensors.stamp_jitter_s, GATE_SIGMAS**2
    tuning[Tuning.twist_time] = TWIST_S * math.sqrt(config.scale)
    tuning[Tuning.twist_variances] = _likely_twist_rad(config) ** 2
    decay, doubt, variances = tuning[Tuning.decay], tuning[Tuning.doubt], tuning[Tuning.variances]
    decay[Filter.wind], decay[Filter.offset] = 1 / (GUST_HORIZONS * horizon_s), 1 / (OFFSET_HORIZONS * horizon_s)
    decay[Filter.pose_error] = 1 / (POSE_ERROR_S * math.sqrt(config.scale))
    doubt[State.swing], doubt[State.swing_rates] = 0.15**2, (0.5 / horizon_s) ** 2
    doubt[Filter.accelerometer_bias][:2] = STEADY_WIND_MPS2**2
    angle, speed = math.radians(sensors.angle_noise_deg), math.radians(sensors.angle_rate_noise_degps)
    if config.crane.poll_period_s:
        angle = max(angle, POLLED_RESOLUTION_RAD / math.sqrt(12))
    variances[Reading.joints] = np.square((angle, angle, sensors.hoist_noise_m))
    variances[Reading.joint_rates] = np.square((speed, speed, sensors.hoist_rate_noise_mps))
    return tuning


def _likely_twist_rad(config: Config) -> float:
    """Half the backlash, and the bend of a boom whose tip is accelerated by a tenth of g."""
    crane = config.crane
    if crane.boom_mode_hz is None:
        return math.hypot(TWIST_RAD, math.radians(crane.backlash_deg or 0) / 2)
    bend_rad = 0.15 * GRAVITY_MPS2 / crane.boom_length_m / (math.tau * crane.boom_mode_hz) ** 2
    return math.hypot(bend_rad, math.radians(crane.backlash_deg or 0) / 2, LEAST_TWIST_RAD)
