"""Fits the swing that the joints and the base IMU predict to the one that the boom camera saw."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.scripted.jog_plan import swing_period_s
from steadyhook.topics import TOPICS
from steadyhook_tools.calibration import mounting
from steadyhook_tools.calibration.episode import Episode, margin_s
from steadyhook_tools.calibration.links import tips_m
from steadyhook_tools.calibration.pendulum import Body, Forcing, swing
from steadyhook_tools.calibration.regression import MIN_WINDOWS, Fit, Prior, fit_windows
from steadyhook_tools.calibration.signals import Series, Signals, Stretch, cut, stretches_between

WINDOW_PERIODS = (0.5, 4.0)  # The shortest and the longest window, in periods of the swing.
WANTED_WINDOWS = 8
MAX_WINDOWS = 24
MIN_POSES = 12  # In a window.
STEP_RAD = 0.25  # Of the pipe's own swing about its top.
LEAST_GRAVITY_ERROR_MPS2 = 0.003
STILL_DECK = 1.5  # Slow variation of the IMU's readings, over what its noise alone would give.
STILL_SAMPLES = 20
MAX_GYRO_BIAS = 4.0  # In configured standard deviations.
LEAST_SWING = 4.0  # Over the poses' noise. A smaller swing may be only the controller's answer to that noise.
# How far a bending boom's tip may be from where the camera's place on it suggests.
BENT_LENGTH = 0.003  # Along it, as a share of its length.
CURVE = 0.2  # Across it, as a share of its sag.
FIXED = 1e-6  # The standard deviation of a parameter that is not to move.
POOR_FIT = 3.0  # Residual over the noise that perception and the configuration state.


class Shared:
    """Where each parameter is. Those from the tether's zero to the boom's sag are fitted only so as not to mislead."""

    center_offset = 0
    damping = 1
    stamp_error = 2
    tether_zero = 3
    accelerometer_bias = slice(4, 7)
    sag = slice(7, 10)  # As `Episode.misses` takes it.
    mount = slice(10, 16)


class NoFit(Exception):
    """The message says why, in words."""


def fit_swing(signals: Signals, config: Config, sag_rad: float = 0.0) -> Fit:
    """Its values are laid out as `Shared`. The boom may droop by about `sag_rad`. Raises `NoFit`."""
    payload = config.payload
    step_s = STEP_RAD * math.sqrt(payload.gyration_m2 / (GRAVITY_MPS2 * payload.center_of_mass_m))
    windows = _windows(signals, config, step_s)
    imu, length_s = _steadied(signals.imu, config), windows[0][1] - windows[0][0]
    episodes = [Episode(signals, imu, config, start_s, length_s, step_s) for start_s, _ in windows]
    forcing = Forcing(
        *(np.stack(parts, axis=-1)[..., None] for parts in zip(*(e.forcing for e in episodes), strict=True))
    )
    attitudes = np.stack([episode.attitudes for episode in episodes])

    def misses(shared: Array, own: Array) -> list[Array]:
        zeros_m = shared[:, Shared.tether_zero]
        bias_mps2 = np.einsum("wsij,tj->siwt", attitudes, shared[:, Shared.accelerometer_bias], optimize=True)
        trials = forcing._replace(load_mps2=forcing.load_mps2 + bias_mps2, tether_m=forcing.tether_m + zeros_m)
        center_m = payload.center_of_mass_m - payload.center_of_mass_offset_m + shared[:, Shared.center_offset]
        paths = swing(_starts(own), trials, Body(center_m, payload.gyration_m2, shared[:, Shared.damping]), step_s)
        return [
            episode.misses(
                paths[..., index, :],
                zeros_m,
                *(shared[:, part] for part in (Shared.stamp_error, Shared.sag, Shared.mount)),
            )
            for index, episode in enumerate(episodes)
        ]

    least_noise = config.sensors.kinematic_error_m / 20 * np.repeat((1.0, 1 / payload.length_m), (3, 2))
    guesses = np.array([episode.first_guess() for episode in episodes])
    fit = fit_windows(misses, _prior(config, episodes, sag_rad), guesses, least_noise)
    if fit is None or fit.at_limit:
        block = ", and the fit has no hook block" if config.crane.pennant_m else ""
        raise NoFit(f"the payload's motion does not fit a free swing{block}")
    if (miss_m := fit.noise[:3].max()) > POOR_FIT * math.hypot(
        signals.payload.noise_m, config.sensors.kinematic_error_m
    ):
        raise NoFit(f"the payload strays by {1000 * miss_m:.0f} mm from the best free swing; is there wind?")
    return fit


def _prior(config: Config, episodes: list[Episode], sag_rad: float) -> Prior:
    payload, sensors, camera = config.payload, config.sensors, config.cameras.boom
    boom_m = Machine.of(config.crane).span_m
    # The deck gets nowhere in the long run, so what the accelerometer feels beyond gravity is its vertical bias.
    gravity_mps2 = np.array([episode.gravity_mps2 for episode in episodes])
    vertical_mps2 = math.hypot(2 * gravity_mps2.std(ddof=1) / math.sqrt(len(episodes)), LEAST_GRAVITY_ERROR_MPS2)
    weight = 1 / (1 + (vertical_mps2 / sensors.accelerometer_bias_mps2) ** 2)
    rows = np.array(
        (  # Mean, standard deviation and largest size.
            (payload.center_of_mass_offset_m, payload.length_m / 10, 0.4 * payload.length_m),
            (payload.damping_per_s, 0.2, math.inf),
            (0.0, mounting.STAMP_PRIOR_S, mounting.MAX_STAMP_ERROR_S),
            (0.0, 2 * sensors.kinematic_error_m, math.inf),
            *((0.0, sensors.accelerometer_bias_mps2, math.inf),) * 2,
            (weight * (gravity_mps2.mean() - GRAVITY_MPS2), vertical_mps2 * math.sqrt(weight), math.inf),
            (0.0, sag_rad + FIXED, math.inf),
            (0.0, BENT_LENGTH * boom_m * (sag_rad > 0) + FIXED, math.inf),
            (0.0, CURVE * boom_m * sag_rad + FIXED, math.inf),
            *zip(mounting.configured(camera), mounting.prior_sigmas(config, camera), [math.inf] * 6, strict=True),
        )
    )
    mean, sigma, largest = rows.T
    return Prior(mean, sigma, -largest, largest)


def _starts(own: Array) -> Array:
    """Completes the x and y of both directions and their rates to vectors that point down."""
    flat, flat_rates = np.moveaxis(own, -1, 0).reshape(2, 2, 2, *own.shape[:2])
    z = -np.sqrt(1 - (flat * flat).sum(axis=1, keepdims=True))
    z_rate = -(flat * flat_rates).sum(axis=1, keepdims=True) / z
    return np.concatenate((np.concatenate((flat, z), axis=1), np.concatenate((flat_rates, z_rate), axis=1)))


def _windows(signals: Signals, config: Config, step_s: float) -> list[Stretch]:
    """The liveliest, away from gaps and contacts."""
    poses = signals.payload.poses
    for name, series in (("payload poses", poses), ("readings of the deck's motion", signals.imu)):
        if not len(series):
            raise NoFit(f"the log has no valid {name}")
    breaks = [
        *signals.joint_gaps(),
        *signals.imu.gaps(TOPICS["imu_base"].max_age_s / 2),
        *poses.gaps(2 * TOPICS["payload_pose"].max_age_s),
        *signals.contacts(config),
    ]
    stretches = stretches_between(breaks, margin_s(step_s))
    windows = []
    if stretches:
        tether = signals.positions[-1]
        period_s = swing_period_s(config, max(float(np.median(tether.values)), config.crane.tether_min_m))
        shortest_s, longest_s = (periods * period_s for periods in WINDOW_PERIODS)
        length_s = min(max(sum(end - start for start, end in stretches) / WANTED_WINDOWS, shortest_s), longest_s)
        windows = [window for window in cut(stretches, length_s) if len(poses.between(*window)) >= MIN_POSES]
    if len(windows) < MIN_WINDOWS:
        raise NoFit("too little motion to tell: the payload was not seen hanging free for long enough")
    swings_m = {window: _swing_m(signals, config, window) for window in windows}
    if max(swings_m.values()) < LEAST_SWING * max(signals.payload.noise_m, config.sensors.kinematic_error_m / 4):
        raise NoFit("too little motion to tell: the payload hardly swung")
    return sorted(windows, key=lambda window: -swings_m[window])[:MAX_WINDOWS]


def _swing_m(signals: Signals, config: Config, window: Stretch) -> float:
    """The standard deviation of the bottom's horizontal position under the tip."""
    poses = signals.payload.poses.between(*window)
    aside_m = poses.values[:, :2] - tips_m(Machine.of(config.crane), signals.joints_at(poses.times_s))[:, :2]
    return float(np.linalg.norm(aside_m.std(axis=0)))


def _steadied(imu: Series, config: Config) -> Series:
    """Without the gyro's bias, and on a still deck without any noise, which would stir the predicted swing."""
    values = imu.values.copy()
    means = values[: len(values) // STILL_SAMPLES * STILL_SAMPLES].reshape(-1, STILL_SAMPLES, 6).mean(axis=1)
    white = np.diff(values, axis=0).std(axis=0) / math.sqrt(2 * STILL_SAMPLES)
    if (means.std(axis=0) <= STILL_DECK * white + 1e-9).all():
        values[:] = values.mean(axis=0)
    rate_radps = values[:, 3:].mean(axis=0)
    values[:, 3:] -= rate_radps * (np.abs(rate_radps) < MAX_GYRO_BIAS * math.radians(config.sensors.gyro_bias_degps))
    return Series(imu.times_s, values)
