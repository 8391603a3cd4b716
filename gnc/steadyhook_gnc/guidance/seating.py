"""Moving the payload in the tube, where it is no longer a pendulum: keep the tip over the tube, and pay out or in."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import hanging_joints
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import Deck, Model, Points, State

SETTLING_LAGS = 3.0  # The time constant of each joint's approach, in drive lags.
HOIST = 2


def seating_rates(config: Config, belief: Belief, height_m: float, speed_mps: float) -> Array:
    """Drive speeds that bring the tip over the tube, and the bottom towards a height above the lip."""
    crane, target, points, interval_s = config.crane, belief.target, belief.points, config.control.interval_s
    joints, rates, lags = belief.state[State.joints], belief.state[State.joint_rates], belief.model[Model.lags]
    # The boom and the hoist each aim at where a moving receptacle will be by the time that they answer.
    answer_s = np.array((lags[:HOIST].mean(), lags[HOIST]))
    stages = np.minimum(np.rint(answer_s / interval_s + 0.5).astype(int), len(target.path_m) - 1)
    (aim_m, lip_m), (aim_mps, lip_mps) = target.path_m[stages], target.velocities_mps[stages]
    goal, later = (
        hanging_joints(crane, config.payload, point_m + height_m * target.axis)
        for point_m in (aim_m, aim_m + interval_s * aim_mps)
    )
    command = (later - goal) / interval_s + (goal - joints - lags * rates) / (SETTLING_LAGS * lags)
    command = np.clip(command, -crane.rate_limits, crane.rate_limits)

    # The height is reckoned from the tether, not seen, so that a jammed payload gets only a little slack.
    rising_mps = crane.boom_length_m * np.cos(joints[1]) * command[1] - lip_mps[2]
    slant = (points[Points.tip] - points[Points.top])[2] / joints[HOIST]
    hanging_m = points[Points.tip][2] - joints[HOIST] * slant - config.payload.length_m - lip_m[2]
    sinking_mps = (hanging_m - height_m - lags[HOIST] * rates[HOIST]) / (SETTLING_LAGS * lags[HOIST])
    command[HOIST] = np.clip(sinking_mps, -speed_mps, speed_mps) + rising_mps
    return np.clip(command, -crane.rate_limits, crane.rate_limits)


def drift_on_leaving_mps(config: Config, belief: Belief, deck: Array, speed_mps: float) -> float:
    """How fast the deck would throw the pipe across the cone, if it were drawn out now. `deck` is the forecast."""
    receptacle, interval_s = config.receptacle, config.control.interval_s
    below_m = max(-receptacle.cone_depth_m - belief.radius_and_height_m[1], 0.0)
    first = round(below_m / speed_mps / interval_s)
    forces = deck[first : first + math.ceil(receptacle.cone_depth_m / speed_mps / interval_s), Deck.specific_force]
    return float(np.hypot(*forces[:, :2].cumsum(axis=0).T).max(initial=0.0)) * interval_s
