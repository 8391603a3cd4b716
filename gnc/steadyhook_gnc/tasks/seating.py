"""Driving the joints directly, where there is no pendulum to steer: with the payload in the tube, or an empty hook."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import hanging_joints
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.estimation.load import SLACK_LENGTHS, Load, LoadState
from steadyhook_gnc.layout import HOIST, Points
from steadyhook_gnc.planner import Guidance

SETTLING_LAGS = 3.0
HOIST_SHARE = 0.7


def seating_rates(
    config: Config, belief: Belief, load: Load, height_m: float, speed_mps: float, offsets_m: Array | None = None
) -> Array:
    """Drive speeds that bring the bottom towards a height above the lip, and the tip over it or at offsets from there.

    The offsets are along deck x and y, at each stage.
    """
    crane, target, interval_s = config.crane, belief.target, config.control.interval_s
    joints, rates, lags = belief.joints, belief.joint_rates, belief.lags_s
    # The boom and the hoist each aim at where they should be by the time that they answer.
    answer_s = (lags[:HOIST].mean(), lags[HOIST])
    boom, hoist = (min(math.ceil(lag_s / interval_s), config.control.intervals - 1) for lag_s in answer_s)
    stages = np.minimum((boom, hoist), len(target.path_m) - 1)
    (aim_m, lip_m), (aim_mps, lip_mps) = target.path_m[stages], target.velocities_mps[stages]
    aim_m = aim_m + min(height_m, 0.0) * target.axis - belief.offset_m
    if offsets_m is not None:
        aim_m[:2] += offsets_m[boom - 1 : boom + 1].mean(axis=0)
        aim_mps[:2] += (offsets_m[boom + 1] - offsets_m[boom - 1]) / (2 * interval_s)
    command = speeds_towards(config, belief, aim_m, aim_mps)

    # The luff does no more than the hoist can make up for, or it would pluck the pipe out.
    lever_m, drives = crane.boom_length_m * math.cos(joints[1]), belief.drives or DriveLimits.configured(config)
    most, change = HOIST_SHARE * np.array((drives.rates[HOIST], drives.accelerations[HOIST] * lags[1])) / lever_m
    command[1] = min(max(min(max(command[1], -most), most), rates[1] - change), rates[1] + change)
    luffing = rates[1] + (command[1] - rates[1]) * lags[HOIST] / lags[1]
    rising_mps = lever_m * luffing - lip_mps[2]
    above_m = upright_height_m(config, belief) + target.position_m[2] - lip_m[2] - height_m
    sinking_mps = (above_m - lags[HOIST] * rates[HOIST]) / _settling_s(config, belief)[HOIST]
    # A load that is stuck gets no more slack, or it would drop when it came free.
    command[HOIST] = np.clip(sinking_mps, -speed_mps, speed_mps * (load.state is not LoadState.LANDED)) + rising_mps
    return np.clip(command, -crane.rate_limits, crane.rate_limits)


def rocking_rise_m(config: Config, belief: Belief) -> float:
    """How far the bottom rises when the seated pipe leans as far as the tube's play allows.

    A pipe that has risen can lean further, and works its way out of a shallow seat without this much more wire.
    """
    length_m, receptacle = config.payload.length_m, config.receptacle
    lean = (receptacle.tube_diameter_m - config.payload.diameter_m) / receptacle.seat_depth_m
    rise_m = length_m * (1 + length_m / belief.tether_m) * lean**2 / 2
    return min(rise_m, SLACK_LENGTHS * length_m / 2)  # On a seat with a floor, more would look like a jam.


def carrying_rates(config: Config, belief: Belief, guidance: Guidance) -> Array:
    """Drive speeds that take an empty hook along a course. No camera sees it swing, so nothing answers the swing."""
    stage = min(round(belief.lags_s.mean() / config.control.interval_s), len(guidance.positions_m) - 1)
    return speeds_towards(config, belief, guidance.positions_m[stage] - belief.offset_m, guidance.velocities_mps[stage])


def upright_height_m(config: Config, belief: Belief) -> float:
    """Of the bottom above the lip, by the pipe's top: the tube upsets the estimate of its lean."""
    return belief.points[Points.top].item(2) - config.payload.length_m - belief.target.position_m.item(2)


def speeds_towards(config: Config, belief: Belief, bottom_m: Array, velocity_mps: Array) -> Array:
    """Drive speeds that make for the joints at which the bottom would hang at a moving point."""
    crane, interval_s = config.crane, config.control.interval_s
    goal, later = (hanging_joints(crane, config.payload, at) for at in (bottom_m, bottom_m + interval_s * velocity_mps))
    coasting = belief.joints + belief.lags_s * belief.joint_rates
    command = (later - goal) / interval_s + (goal - coasting) / _settling_s(config, belief)
    return np.clip(command, -crane.rate_limits, crane.rate_limits)


def _settling_s(config: Config, belief: Belief) -> Array:
    """The time constant of each joint's approach: slow enough for its lag, and to brake from half its speed."""
    drives = belief.drives or DriveLimits.configured(config)
    return np.maximum(SETTLING_LAGS * belief.lags_s, drives.rates / drives.accelerations / 2)
