"""The tip camera's stamps and position, from the receptacle: it must seem to stand still while the boom moves."""

import functools

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_tools.calibration import mounting
from steadyhook_tools.calibration.links import LastLink, chord
from steadyhook_tools.calibration.regression import MIN_WINDOWS, Fit, Prior, fit_windows
from steadyhook_tools.calibration.signals import Series, Signals, stretches_between
from steadyhook_tools.calibration.swing import FIXED, POOR_FIT, NoFit

WINDOWS = 12
MIN_POSES = 5  # In a window.
MAX_POSES = 5000
SMOOTHING_S = 0.03  # On the reference crane. The joints are averaged over this either way, or noise passes for motion.


class Landmark:
    """Where each parameter is."""

    stamp_error = 0
    mount = slice(1, 7)
    position = slice(7, 10)
    # Fitted only so as not to mislead: how far the whole crane droops when level, and its last link besides.
    sag = slice(10, 12)


def fit_landmark(signals: Signals, config: Config, sag_rad: float = 0.0) -> Fit:
    """Its values are laid out as `Landmark`. The boom may droop by about `sag_rad`. Raises `NoFit`."""
    camera, poses, machine = config.cameras.tip, signals.target.poses, Machine.of(config.crane)
    usable = np.zeros(len(poses), bool)
    for stretch in stretches_between([*signals.joint_gaps(), *signals.contacts(config)], mounting.MAX_STAMP_ERROR_S):
        usable[slice(*np.searchsorted(poses.times_s, stretch))] = True
    rows = np.flatnonzero(usable)[:: 1 + usable.sum() // MAX_POSES]
    count = min(WINDOWS, len(rows) // MIN_POSES)
    if count < MIN_WINDOWS:
        raise NoFit("too little motion to tell: the receptacle was not seen for long enough")
    seen = Series(poses.times_s[rows], poses.values[rows, :3])
    around_s = seen.times_s[:, None] + np.sqrt(config.scale) * np.linspace(-SMOOTHING_S, SMOOTHING_S, 25)
    joints = signals.joints_at(around_s).mean(axis=1)
    stamped, level = LastLink.at(machine, joints), chord(machine, joints)[1]

    @functools.cache
    def taken(error_s: float) -> LastLink:
        link = LastLink.at(machine, signals.joints_at(around_s - error_s).mean(axis=1))
        return link.twisted(signals.twist.at(seen.times_s - error_s))

    def misses(shared: Array, _: Array) -> list[Array]:
        reported = []
        for trial in shared:
            lips_m = np.broadcast_to(trial[Landmark.position], seen.values.shape)
            whole_rad, last_rad = trial[Landmark.sag]
            own_level = np.hypot(*stamped.axes[:, :2, 0].T)
            link = taken(trial[Landmark.stamp_error]).drooped(whole_rad * level, last_rad * own_level)
            turned = (link, stamped)
            reported.append(mounting.as_reported(config, camera, trial[Landmark.mount], turned, lips_m, lips_m)[0])
        return np.array_split(seen.values - np.array(reported), count, axis=1)

    # Mapping levels this camera against the deck before it publishes, so its angles are taken to be as configured.
    sigmas = np.append(mounting.prior_sigmas(config, camera)[:3], np.full(3, max(camera.mounting_error_deg, 1e-3)))
    sags_rad = sag_rad * np.array((1.0, len(machine.beams) > 1)) + FIXED
    largest = np.append(mounting.MAX_STAMP_ERROR_S, np.full(11, np.inf))
    prior = Prior(
        np.concatenate(((0.0,), mounting.configured(camera), np.median(seen.values, axis=0), (0.0, 0.0))),
        np.concatenate(((mounting.STAMP_PRIOR_S,), sigmas, np.full(3, machine.span_m / 10), sags_rad)),
        -largest,
        largest,
    )
    error_m = config.sensors.kinematic_error_m
    fit = fit_windows(misses, prior, np.zeros((count, 0)), np.full(3, error_m / 20))
    if fit is None or fit.at_limit or fit.noise.max() > POOR_FIT * np.hypot(signals.target.noise_m, error_m):
        raise NoFit("the receptacle does not stand still on the crane's deck")
    return fit
