"""The extended Kalman filter over the crane, the payload and what is learned about them.

This is its tuning. Its steps are in `native/filter.c`, and work on rows of `Instant`.
"""

import ctypes
import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.estimation.drives import Drives
from steadyhook_gnc.estimation.places import Contact
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.layout import Disturbance, Filter, Instant, Model, Reading, State, Timing, Tuning
from steadyhook_gnc.native.library import address, load
from steadyhook_gnc.prior import nominal_model, stiffest_boom_radps, windage_m2pkg

GATE_SIGMAS = 6.0
GUST_HORIZONS = 3.0  # Correlation times, in horizons.
OFFSET_HORIZONS = 800.0
MACHINE_HORIZONS = 1000.0  # The boom and the load change as they are moved, but only a little.
POSE_ERROR_M = 0.0025  # For the reference crane: how far a depth camera's error wanders, beyond its stated noise.
POSE_ERROR_S = 1.0
STAMP_ERROR_S = 0.008
EMPTY_DAMPINGS_PER_S = (5.0, 0.025)  # Of a bare hook, and of a block by the air.
# For the reference crane. How far the boom's spring rests from where the model has it, and for how long.
PLAY_SHARE, LEAST_PLAY_RAD, PLAY_S = 0.25, math.radians(0.002), 0.1
# For the reference crane: what machinery and the boom's higher modes add to the two gyros. A filter that expects less
# explains the rest by a softer or a heavier boom.
VIBRATION_RADPS = math.radians(0.35)
WIND_PA = 140.0  # Of a steady 15 m/s, on the load's side.
TILT_MPS2, STRONGEST_WIND_MPS2 = 0.2, 0.7  # An IMU that is a degree off level, and the most that is allowed for.
CALM_GUST_MPS2 = 0.01
MISFIT_PUSH_MPS2 = 0.15  # A swing that the model cannot explain is followed by the camera, as if something pushed it.
FLUNG = 3.0  # How much faster than a swing the block's own mode turns the rigging.
TUBE_TWIST = 5.0  # How far the swing rates wander in a horizon, in radians per horizon.
POLLED_RESOLUTION_RAD = math.radians(0.1)  # The coarsest of the documented positioners.


class Conditions(NamedTuple):
    """What makes the model less certain than usual."""

    gust_mps2: float = CALM_GUST_MPS2
    contact: Contact = Contact.FREE
    deck_unknown: bool = False
    misfit: int = 1  # How many times larger than expected the innovations' variance has lately been.
    pulls: bool = True
    learns: bool = True
    bend_measured: bool = True


class _Sources(ctypes.Structure):
    """`sources_t` in `native/filter.c`."""

    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("tuning", "imu", "boom_rates", "effective", "intended")),
        *((name, ctypes.c_double) for name in ("gyros_until", "sent_until")),
    )


class Kalman:
    def __init__(self, config: Config, imu: Signal, boom_rates: Signal, drives: Drives) -> None:
        self._config, self._drives, self._pace = config, drives, math.sqrt(config.scale)
        self._c = load(config).c
        self._signals = (imu, boom_rates, drives.effective, drives.intended)
        self._tuning = _tuning(config)
        pointers = map(Signal.pointer, self._signals, (6, 3, len(drives.lags_s), len(drives.lags_s)))
        self._sources = _Sources(address(self._tuning, Tuning.size), *pointers)
        self._pointer = ctypes.addressof(self._sources)
        self._blanks: dict[Conditions, Array] = {}
        self.step_s = config.control.interval_s / 2
        self.reach_s = 2.5 * self._tuning.item(Tuning.smoothing.start)  # How far ahead `deck_motion` looks, to smooth.

    def unload(self, on_wire: bool, has_block: bool) -> None:
        """Off the wire the model's pendulum is the hook block. Without one it means nothing, and is damped away."""
        model, pace = self._tuning[Tuning.model], self._pace
        model[Model.unloaded] = not on_wire
        model[Model.damping] = self._config.payload.damping_per_s if on_wire else EMPTY_DAMPINGS_PER_S[has_block] / pace

    def turn(self, yaw_rad: float) -> None:
        """A box's yaw is measured well and changes slowly, so it is taken as it is seen."""
        self._tuning[Tuning.model][Model.yaw] = yaw_rad

    def begin_cycle(self, gyros_until_s: float, sent_until_s: float) -> None:
        """Takes up what has been learned of the drives, and how far the gyros and the setpoints are known."""
        tuning, drives, used = self._tuning, self._drives, slice(len(self._drives.lags_s))
        tuning[Tuning.model][Model.lags][used], tuning[Tuning.dead_times][used] = drives.lags_s, drives.dead_times_s
        tuning[Tuning.accelerations][used] = drives.limits.accelerations
        tuning[Tuning.common_dead_time] = drives.dead_time_s
        self._sources.gyros_until, self._sources.sent_until = gyros_until_s, sent_until_s

    def start(self, time_s: float, joints: Array) -> Array:
        """The first instant: the joints are known, and the payload is somewhere below the tip."""
        config, instant, sigma = self._config, np.zeros(Instant.size), np.zeros(Filter.size)
        instant[Instant.time], instant[Instant.filed] = time_s, self.blank(Conditions())
        mean = instant[Instant.mean]
        mean[: len(joints)], mean[Filter.learned] = joints, nominal_model(config)[Model.learned]
        sigma[: len(joints)] = 0.02 * config.crane.rate_limits
        sigma[State.joint_rates][: len(joints)] = config.crane.rate_limits
        sigma[State.bend], sigma[State.stretch] = mean[Filter.sag], mean[Filter.sag] / 100
        sigma[State.bend_rates] = sigma[State.bend] / 10 * np.exp(mean[Filter.log_modes])
        mean[Filter.stamp_error], sigma[Filter.stamp_error] = config.sensors.camera_stamp_error_s, STAMP_ERROR_S
        sigma[Filter.stamp_error] *= math.sqrt(config.scale)
        sigma[Filter.pose_error], sigma[Filter.machine] = POSE_ERROR_M * config.scale, _machine_spread(config)
        sigma[Filter.offset] = config.sensors.kinematic_error_m
        sigma[Filter.accelerometer_bias] = config.sensors.accelerometer_bias_mps2
        sigma[Filter.gyro_bias] = math.radians(2 * config.sensors.gyro_bias_degps)
        instant[Instant.covariance] = np.diag(sigma**2 + self._tuning[Tuning.doubt]).ravel()
        return instant

    def rehung(self, instant: Array, by_block: bool) -> Array:
        """The instant with the load upright, or in line with its block, and as vague as at the start.

        A pendulum that nothing has measured is too vague to refine: the first pose would fling it beyond where its
        model can be linearised.
        """
        instant, hanging = instant.copy(), np.delete(np.arange(State.size), np.r_[State.joints, State.joint_rates])
        covariance = instant[Instant.covariance].reshape(Filter.size, Filter.size)
        mean, links = instant[Instant.mean], (1, self._config.crane.pennant_m > 0, 1)
        swing = [by_block * np.kron(links, mean[part]) for part in (State.wire, State.wire_rates)]
        mean[hanging] = covariance[hanging] = covariance[:, hanging] = 0
        mean[State.swing], mean[State.swing_rates] = swing
        fresh = self.start(0.0, np.zeros(len(self._drives.lags_s)))[Instant.covariance].reshape(covariance.shape)
        covariance[hanging, hanging] = fresh[hanging, hanging]
        if by_block:  # Tightening flings the block about on its pennant, and leaves the load bouncing.
            quick = np.r_[State.pennant_rates, State.load_rates, State.wire_rates]
            covariance[quick, quick] *= FLUNG**2
            bouncing = np.r_[State.bend_rates, State.stretch_rate]
            covariance[bouncing, bouncing] += self._config.control.contact_speed_mps**2
        return instant

    def blank(self, conditions: Conditions) -> Array:
        """`Instant.filed` before anything has been read."""
        if conditions not in self._blanks:
            instant = np.zeros(Instant.size)
            instant[Instant.readings] = np.nan
            instant[Instant.learning] = conditions.learns
            instant[Instant.disturbance], instant[Instant.wander] = self._process_noise(conditions)
            self._blanks[conditions] = instant[Instant.filed]
        return self._blanks[conditions]

    def run(self, instants: Array) -> None:
        """Filter the instants that follow the first, in place."""
        rows = address(instants, len(instants) * Instant.size, written=True)
        self._c.filter_run(self._pointer, self.step_s, len(instants) - 1, rows)

    def ahead(self, instant: Array, time_s: float) -> tuple[Array, Array] | None:
        """The instant predicted on to a time, and the last `Timing` on its way there. None if it is not finite."""
        ahead, step = np.empty(Instant.size), np.zeros(Timing.size)
        last, results = address(instant, Instant.size), (address(ahead, Instant.size), address(step, Timing.size))
        finite = self._c.filter_ahead(self._pointer, last, time_s, self.step_s, *results)
        return (ahead, step) if finite else None

    def _process_noise(self, conditions: Conditions) -> tuple[Array, Array]:
        config, sensors, decay = self._config, self._config.sensors, self._tuning[Tuning.decay]
        density, wander = np.zeros(Disturbance.size), np.zeros(Filter.size)
        density[Disturbance.command][: len(self._drives.lags_s)] = config.crane.drive_error * config.crane.rate_limits
        density[Disturbance.specific_force] = 0.5 if conditions.deck_unknown else 1.5 * sensors.accelerometer_noise_mps2
        density[Disturbance.push] = max(conditions.contact.value, MISFIT_PUSH_MPS2 * (conditions.misfit - 1))
        model, least_m = self._tuning[Tuning.model], LEAST_PLAY_RAD * Machine.of(config.crane).span_m
        play_m = np.hypot((PLAY_SHARE * math.exp(model.item(Model.log_play.start)), 0), least_m)
        # The deck carries an unknown share of the weight. With no gyro to show that, allowing for it only adds noise.
        if conditions.contact is Contact.DECK and conditions.pulls and conditions.bend_measured:
            play_m[1] += model.item(Model.sag.start)
        density[Disturbance.play] = play_m * math.sqrt(2 * PLAY_S * math.sqrt(config.scale) / self.step_s)
        wander[Filter.machine] = _machine_spread(config) ** 2 / (MACHINE_HORIZONS * config.control.horizon_s)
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
            wander[State.wire_rates] = wander[State.load_rates] = TUBE_TWIST**2 / config.control.horizon_s**3
        return density * math.sqrt(self.step_s), wander


def _tuning(config: Config) -> Array:
    sensors, horizon_s, tuning = config.sensors, config.control.horizon_s, np.zeros(Tuning.size)
    tuning[Tuning.model], tuning[Tuning.imu_position] = nominal_model(config), sensors.base_imu_position_m
    tuning[Tuning.pose_gate], tuning[Tuning.drive_gate] = GATE_SIGMAS**2, GATE_SIGMAS**2 / 2
    # An IMU's own vibration is no motion of the crane's base. A boom that ignored it would be taken for a soft one.
    tuning[Tuning.smoothing] = 1.5 * config.control.interval_s
    tuning[Tuning.jitter] = sensors.stamp_jitter_s
    tuning[Tuning.rate_jitter] = math.hypot(sensors.stamp_jitter_s, config.control.interval_s / 16)

    low, high, nominal = tuning[Tuning.low], tuning[Tuning.high], tuning[Tuning.model][Model.learned]
    low[:], high[:], reach = -np.inf, np.inf, 3 * _machine_spread(config)
    low[Filter.machine], high[Filter.machine] = nominal[: len(reach)] - reach, nominal[: len(reach)] + reach
    high[Filter.log_modes] = math.log(stiffest_boom_radps(config))
    decay, doubt, variances = tuning[Tuning.decay], tuning[Tuning.doubt], tuning[Tuning.variances]
    decay[Filter.wind], decay[Filter.offset] = 1 / (GUST_HORIZONS * horizon_s), 1 / (OFFSET_HORIZONS * horizon_s)
    decay[Filter.pose_error] = 1 / (POSE_ERROR_S * math.sqrt(config.scale))
    doubt[State.swing], doubt[State.swing_rates] = 0.15**2, (0.5 / horizon_s) ** 2
    if not tuning[Tuning.model][Model.pennant]:
        doubt[State.pennant] = doubt[State.pennant_rates] = 0
    doubt[Filter.accelerometer_bias][:2] = (
        min(math.hypot(TILT_MPS2, WIND_PA * windage_m2pkg(config)), STRONGEST_WIND_MPS2) ** 2
    )
    angle, speed = math.radians(sensors.angle_noise_deg), math.radians(sensors.angle_rate_noise_degps)
    if config.crane.poll_period_s:
        angle = max(angle, POLLED_RESOLUTION_RAD / math.sqrt(12))
    noises = {"rad": (angle, speed), "m": (sensors.hoist_noise_m, sensors.hoist_rate_noise_mps)}
    for axis, drive in enumerate(Machine.of(config.crane).drives):
        variances[Reading.joints][axis], variances[Reading.joint_rates][axis] = np.square(noises[drive.unit])
    variances[Reading.gyro] = math.radians(sensors.gyro_noise_degps) ** 2 + VIBRATION_RADPS**2 / config.scale
    return tuning


def _machine_spread(config: Config) -> Array:
    """How wrong the stated machine may be, as standard deviations. A box's contents are seldom spread evenly."""
    spread, is_box = np.zeros(Filter.size), config.payload.size_m is not None
    spread[Filter.center_of_mass] = 0.02 * config.payload.length_m
    spread[Filter.log_gyrations], spread[Filter.log_modes] = (
        0.2 if is_box else 0.02,
        0.3 if config.crane.boom_mode_hz else 0.4,
    )
    spread[Filter.log_boom_mass], spread[Filter.log_wire_stiffness] = 0.45, 0.35
    spread[Filter.log_play] = 0.3
    spread[Filter.sag] = nominal_model(config)[Model.sag]
    return spread[Filter.machine]
