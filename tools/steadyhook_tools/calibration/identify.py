"""From a log to findings: the drives, the boom, the payload with the boom camera, and the tip camera."""

import math
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.stats import chi2, trim_mean

from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.log.reader import Log
from steadyhook.machine import Machine
from steadyhook_gnc.prior import TIP_KG_PER_M3
from steadyhook_tools.calibration import mounting
from steadyhook_tools.calibration.boom import SIDEWAYS, VERTICAL, identify_boom
from steadyhook_tools.calibration.drives import identify_drive
from steadyhook_tools.calibration.findings import Finding, Findings
from steadyhook_tools.calibration.girder import identify_girder
from steadyhook_tools.calibration.landmark import Landmark, fit_landmark
from steadyhook_tools.calibration.links import turning
from steadyhook_tools.calibration.regression import Fit
from steadyhook_tools.calibration.result import Calibration
from steadyhook_tools.calibration.signals import Sightings, Signals
from steadyhook_tools.calibration.swing import NoFit, Shared, fit_swing
from steadyhook_tools.calibration.twist import joined, measure_twist

USEFUL_CENTER = 0.005  # The largest standard deviation worth reporting, as a share of the payload's length.
USEFUL_DAMPING_PER_S = 0.005  # Or a quarter of the damping, if that is more.
DELAY_BLOCKS = 8
BY_CHANCE = 0.001  # A mounting is changed only if the configured one is less likely than this.
PAYLOAD_KEYS = ("payload.center_of_mass_offset_m", "payload.damping_per_s")
LEVELLED = "cannot be told from poses, since mapping levels this camera against the deck before it publishes them"


def calibrate(log: Log) -> Calibration:
    """Uses the log's configuration, setpoints, joints, IMUs and poses, and nothing else in it."""
    with TemporaryDirectory() as folder:
        config = log.info.config(Path(folder))
        calibration = identify(Signals.read(log, config), config)
    calibration.notes += log.warnings
    return calibration


def identify(signals: Signals, config: Config) -> Calibration:
    calibration, machine, sag_rad = Calibration(config), Machine.of(config.crane), 0.0
    for axis in range(len(machine.drives)):
        findings, notes = identify_drive(signals, config, axis)
        calibration.findings |= findings
        calibration.notes += notes
    if turning(machine):
        twists = measure_twist(signals, config)
        calibration.findings |= identify_boom(twists, config)
        if sag_rad := _likely_sag_rad(calibration.findings, config):  # Otherwise the twist is only the gyro's noise.
            signals = replace(signals, twist=joined(twists, config.scale))
    else:
        calibration.findings |= identify_girder(signals, config)
    _add_swing(calibration, signals, config, sag_rad)
    _add_landmark(calibration, signals, config, sag_rad)
    calibration.findings |= _shared_keys(calibration.findings, machine)
    calibration.choose_settings()
    return calibration


def _likely_sag_rad(findings: Findings, config: Config) -> float:
    """How far a level boom with such a mode droops, with its load; 0 for one that was not seen to bend."""
    mode_hz, span_m = findings[VERTICAL].value or findings[SIDEWAYS].value, Machine.of(config.crane).span_m
    weights = 1.5 + (config.payload.mass_kg + config.crane.hook_mass_kg) / (TIP_KG_PER_M3 * span_m**3)
    return weights * GRAVITY_MPS2 / span_m / (math.tau * mode_hz) ** 2 if mode_hz else 0.0


def _shared_keys(findings: Findings, machine: Machine) -> Findings:
    """The configuration has one dead time for the drives, one mode for the boom and one stamp error for the cameras."""

    def told(*names: str) -> list[tuple[float, float]]:
        return [(f.value, f.sigma or 0.0) for name in names if (f := findings[name]).value is not None]

    dead_times = [f"{name}_drive.dead_time_s" for name in machine.names]
    stamps = ("boom_camera.stamp_error_s", "tip_camera.stamp_error_s")
    dead_time, mode, stamp = findings[dead_times[0]], findings[SIDEWAYS], findings[stamps[0]]
    if known := told(*dead_times):
        values, sigmas = np.array(known).T
        dead_time = Finding(float(values.mean()), math.hypot(*sigmas) / len(known))
    if known := told(SIDEWAYS, VERTICAL):
        mode = Finding(*min(known))
    if known := told(*stamps):
        stamp = Finding(*known[0])  # The boom camera sits by the gyro, so its twist is the better known.
    return {"crane.dead_time_s": dead_time, "crane.boom_mode_hz": mode, "sensors.camera_stamp_error_s": stamp}


def _add_swing(calibration: Calibration, signals: Signals, config: Config, sag_rad: float) -> None:
    try:
        fit = fit_swing(signals, config, sag_rad)
    except NoFit as failure:
        calibration.findings |= dict.fromkeys(PAYLOAD_KEYS, Finding.unknown(str(failure)))
        _add_unknown_camera(calibration, "boom", signals.payload, str(failure))
        return
    center, damping, stamp = (
        (fit.values[index], fit.sigmas[index]) for index in (Shared.center_offset, Shared.damping, Shared.stamp_error)
    )
    findings = (
        Finding.of(*center, USEFUL_CENTER * config.payload.length_m, "the payload hardly swung"),
        Finding.of(*damping, max(USEFUL_DAMPING_PER_S, damping[0] / 4), "it takes a long, free swing"),
    )
    calibration.findings |= dict(zip(PAYLOAD_KEYS, findings, strict=True))
    calibration.findings |= _latency("boom", signals.payload, _stamp_error(*stamp))
    _add_mounting(calibration, "boom", fit, Shared.mount, len(mounting.NAMES))
    if fit.windows_left_out:
        calibration.notes.append(
            f"{fit.windows_left_out} part(s) of the log did not fit a free swing, and were left out."
        )


def _add_landmark(calibration: Calibration, signals: Signals, config: Config, sag_rad: float) -> None:
    try:
        fit = fit_landmark(signals, config, sag_rad)
    except NoFit as failure:
        _add_unknown_camera(calibration, "tip", signals.target, str(failure))
        return
    stamp = _stamp_error(fit.values[Landmark.stamp_error], fit.sigmas[Landmark.stamp_error])
    calibration.findings |= _latency("tip", signals.target, stamp)
    _add_mounting(calibration, "tip", fit, Landmark.mount, 3)
    calibration.findings |= {f"cameras.tip.{name}": Finding.unknown(LEVELLED) for name in mounting.NAMES[3:]}


def _add_unknown_camera(calibration: Calibration, name: str, sightings: Sightings, why: str) -> None:
    calibration.findings |= _latency(name, sightings, Finding.unknown(why))
    calibration.findings |= {f"cameras.{name}.{key}": Finding.unknown(why) for key in mounting.NAMES}


def _add_mounting(calibration: Calibration, name: str, fit: Fit, where: slice, count: int) -> None:
    """Of the first `count` keys. Their errors are bound together, so all are changed or none."""
    config = calibration.config
    camera = getattr(config.cameras, name)
    values, covariance = fit.values[where][:count], fit.covariance[where, where][:count, :count]
    prior, sigmas = mounting.prior_sigmas(config, camera)[:count], np.sqrt(np.diag(covariance))
    keys = [f"cameras.{name}.{key}" for key in mounting.NAMES[:count]]
    lack = "the camera saw its object from too few sides"
    for key, value, sigma, before in zip(keys, values, sigmas, prior, strict=True):
        calibration.findings[key] = Finding.of(value, sigma, mounting.TOLD * before, lack)
    if blind := mounting.blind_directions(covariance, prior):
        calibration.notes.append(f"These changes of cameras.{name} would hardly show in this log: {'; '.join(blind)}.")
    if mounting.surprise(values - mounting.configured(camera)[:count], covariance) ** 2 > chi2.isf(BY_CHANCE, count):
        calibration.mountings[name] = values
    elif len(blind) < count:
        calibration.notes.append(f"As far as this log tells, cameras.{name} is mounted as configured.")


def _stamp_error(value_s: float, sigma_s: float) -> Finding:
    return Finding.of(value_s, sigma_s, mounting.USEFUL_STAMP_S, "the boom hardly moved while this camera watched")


def _latency(name: str, sightings: Sightings, stamp: Finding) -> Findings:
    """A positive stamp error means that a frame is older than its stamp says."""
    if len(sightings.delays_s) < DELAY_BLOCKS:
        delivery = total = Finding.unknown("the log has too few valid poses from this camera")
    else:
        # The mean of the middle half, which stragglers do not move and which is finer than the clock's tick.
        delay_s = float(trim_mean(sightings.delays_s, 0.25))
        blocks_s = [trim_mean(block, 0.25) for block in np.array_split(sightings.delays_s, DELAY_BLOCKS)]
        sigma_s = float(np.std(blocks_s, ddof=1)) / math.sqrt(DELAY_BLOCKS)
        delivery, total = Finding(delay_s, sigma_s), stamp
        if stamp.value is not None and stamp.sigma is not None:
            total = Finding(delay_s + stamp.value, math.hypot(sigma_s, stamp.sigma))
    parts = {"latency_s": total, "delivery_delay_s": delivery, "stamp_error_s": stamp}
    return {f"{name}_camera.{part}": finding for part, finding in parts.items()}
