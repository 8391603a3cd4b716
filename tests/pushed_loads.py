"""Machines drawn from wide ranges, each with a load that is pulled aside and let go over a still deck.

The controller is asked to hover where the load would hang. A run passes if the load comes to rest, and the drives too.
"""

import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import from_joints, from_vector
from steadyhook.config import Config
from steadyhook.config.files import flatten
from steadyhook.config.rig import Payload
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import load_scenario
from steadyhook_sim.scenario.hardware import REFERENCE_BOOM_KG
from steadyhook_tools.result import Result
from steadyhook_tools.simulation import simulate

SCENARIO = "paper"  # Only to lay the settings over.
SWINGS, LAST_SWINGS = 12, 3
RESTING_LOAD = 0.1  # Of the push. Drag alone leaves over half, and sensor noise and backlash keep up a few hundredths.
RESTING_DRIVES = 0.05  # Of a rate limit: the shake that a hover at sea is allowed.
HYDRAULIC_FROM = 4.0  # In the reference's size: a boom of 10 m.
MOST_SAG = 0.03  # Of the boom's length, under the load. A crane is not rated for a load that bends it further.


class Drawn(NamedTuple):
    settings: list[str]
    summary: str
    push_m: float  # How far aside the load's bottom starts.


class Rest(NamedTuple):
    """What still moves in the last swings."""

    result: Result
    load: float  # The amplitude of whichever of the load's ends and the block moves most, as a share of the push.
    drives: float  # The RMS speed of the worst drive, as a share of its rate limit.

    @property
    def reached(self) -> bool:
        return self.result.outcome == "hovered" and self.load <= RESTING_LOAD and self.drives <= RESTING_DRIVES


def draw_machine(seed: int) -> Drawn:
    """Each range is the reference crane's size, and grows with `size` by Froude's law."""
    rng, usual = stream(seed, "machine"), Config()

    def between(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    size = between(0.4, 16)
    boom_m, slower = size * usual.crane.boom_length_m, math.sqrt(size)
    hydraulic = rng.random() < 0.6 and size >= HYDRAULIC_FROM
    mode_hz = between(3, 10) / slower
    payload = {"length_m": size * between(0.3, 1.2), "diameter_m": size * usual.payload.diameter_m}
    if rng.random() < 0.5:
        box_m = [size * between(0.2, 1.0), size * between(0.15, 0.3), size * between(0.15, 0.3)]
        payload = {"size_m": box_m, "sling_m": math.hypot(*box_m[:2]) * between(0.5, 1.0)}
    shape = Payload(**payload)

    boom_kg = REFERENCE_BOOM_KG * size**3
    tip_npm = boom_kg / 3 * (math.tau * mode_hz) ** 2
    mass_kg = between(0.1 * boom_kg, min(3 * boom_kg, MOST_SAG * boom_m * tip_npm / GRAVITY_MPS2))
    block_kg, pennant_m = (mass_kg * between(0.04, 0.2), size * between(0.1, 0.6)) if rng.random() < 0.6 else (0, 0)

    radius_m, tether_m = boom_m * between(0.5, 0.85), pennant_m + boom_m * between(0.15, 1.0)
    target = {"area_m": [1.5 * shape.diameter_m] * 2, "position_m": [radius_m, 0.0, 0.0]}
    if not shape.size_m:
        keys = ("cone_diameter_m", "cone_depth_m", "tube_diameter_m", "seat_depth_m")
        target = {key: size * getattr(usual.receptacle, key) for key in keys}
        target["position_m"] = [radius_m, 0.0, size * usual.receptacle.position_m[2]]
    # The pedestal is as tall as it takes to keep the swinging load well above the target.
    over_pivot_m, lip_m = math.sqrt(boom_m**2 - radius_m**2) - tether_m - shape.length_m, target["position_m"][2]
    pivot_m = max(size * usual.crane.pivot_height_m, lip_m + 0.2 * boom_m - over_pivot_m)
    bottom_m = pivot_m + over_pivot_m

    crane = {
        "boom_length_m": boom_m,
        "boom_diameter_m": size * usual.crane.boom_diameter_m,
        "pivot_height_m": pivot_m,
        "tether_min_m": pennant_m + 0.05 * boom_m,
        "tether_max_m": tether_m + bottom_m + 0.1 * boom_m,
        "hook_mass_kg": block_kg,
        "pennant_m": pennant_m,
        "slew_rate_degps": between(18, 60) / slower,
        "luff_rate_degps": between(9, 30) / slower,
        "hoist_rate_mps": between(0.3, 0.7) * slower,
    }
    crane |= {f"{name}_lag_s": between(0.1 if hydraulic else 0.05, 0.16) * slower for name in ("slew", "luff", "hoist")}
    angle_deg, bearing = between(4, 10), rng.uniform(0, math.tau)
    swing_s = math.tau * math.sqrt((tether_m + shape.center_of_mass_m) / GRAVITY_MPS2)
    table = {
        "duration_s": SWINGS * swing_s,
        "deck": {"kind": "still"},
        "crane": crane,
        "plant": {
            "drives": "hydraulic" if hydraulic else "electric",
            "boom_mode_hz": [mode_hz * between(0.8, 1.25), mode_hz],
        },
        "payload": payload | {"mass_kg": mass_kg, "damping_per_s": usual.payload.damping_per_s / slower},
        "receptacle": target,
        "task": {
            "kind": "hover",
            "hover_height_m": bottom_m - lip_m,
            "start_m": [radius_m, 0.0, bottom_m],
            "start_swing_deg": [angle_deg * math.cos(bearing), angle_deg * math.sin(bearing)],
        },
    }
    load = f"{shape.size_m[0]:.2g} m box" if shape.size_m else f"{shape.length_m:.2g} m pipe"
    block = f"a block of {block_kg / mass_kg:.0%} on {pennant_m:.2g} m" if block_kg else "no block"
    summary = (
        f"{boom_m:.3g} m {table['plant']['drives']} boom of {mode_hz:.2g} Hz, {load} of {mass_kg / boom_kg:.2g} booms, "
        f"{tether_m:.2g} m of wire, {block}"
    )
    settings = [f"{key}={_short(value)}" for key, value in flatten(table)]
    return Drawn(settings, summary, (tether_m + shape.length_m) * math.sin(math.radians(angle_deg)))


def push(seed: int, settings: tuple[str, ...] = ()) -> Rest:
    """Run the seed's machine, with any further `settings`."""
    machine, truths = draw_machine(seed), []
    settings = [*machine.settings, *settings]

    def watch(envelope):
        if envelope.topic == "truth":
            truths.append(envelope.message)

    result = simulate(SCENARIO, seed, settings, observers=[watch])
    last = truths[-len(truths) * LAST_SWINGS // SWINGS :]
    points_m = np.array([[from_vector(each) for each in (t.bottom_m, t.top_m, t.block_m)] for t in last])
    amplitude_m = math.sqrt(2 * points_m.var(axis=0).sum(axis=-1).max())
    speeds = np.array([from_joints(truth.drive_rates) for truth in last])
    shares = speeds / load_scenario(SCENARIO, settings, seed)[1].crane.rate_limits
    return Rest(result, amplitude_m / machine.push_m, math.sqrt(np.square(shares).mean(axis=0).max()))


def _short(value):
    if isinstance(value, list):
        return f"[{','.join(map(_short, value))}]"
    return value if isinstance(value, str) else f"{value:.5g}"
