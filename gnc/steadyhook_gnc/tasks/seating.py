"""Moving the hook where there is no pendulum to steer: with the payload in the tube, or with none."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import Hook, HookVelocity
from steadyhook_gnc.estimation.load import SLACK_LENGTHS, Load, LoadState
from steadyhook_gnc.planner import Guidance

# For the reference crane. The deeper a rocking pipe is, the more readily it wedges for a moment. It then drops through
# whatever was paid out meanwhile, so the last of the way is slow.
SEATING_S = 0.7
HELD_HASTE = 0.5  # A sudden change in the boom's speed would wedge it too. With less, the tip lags a moving tube.


def seating(
    config: Config, belief: Belief, load: Load, height_m: float, speed_mps: float, offsets_m: Array | None = None
) -> HookVelocity:
    """Brings the bottom towards a height above the lip, and the tip over it or at offsets from there.

    The offsets are along deck x and y, at each stage.
    """
    hook, target, interval_s = Hook(config, belief), belief.target, config.control.interval_s
    boom, hoist = hook.answering
    stages = np.minimum((boom, hoist), len(target.path_m) - 1)
    (aim_m, lip_m), (aim_mps, lip_mps) = target.path_m[stages], target.velocities_mps[stages]
    aim_m = aim_m + min(height_m, 0.0) * target.axis - belief.offset_m
    if offsets_m is not None:
        aim_m[:2] += offsets_m[boom - 1 : boom + 1].mean(axis=0)
        aim_mps[:2] += (offsets_m[boom + 1] - offsets_m[boom - 1]) / (2 * interval_s)
    above_m = upright_height_m(config, belief) + target.position_m[2] - lip_m[2] - height_m
    sinking_mps = (above_m + belief.lags_s[-1] * hook.velocity_mps[2]) / max(
        hook.settling_s[-1], SEATING_S * math.sqrt(config.scale)
    )
    # A load that is stuck gets no more slack, or it would drop when it came free.
    sinking_mps = min(max(sinking_mps, -speed_mps), speed_mps * (load.state is not LoadState.LANDED))
    velocity_mps = np.append(hook.towards(aim_m, aim_mps, HELD_HASTE)[:2], lip_mps[2] - sinking_mps)
    # Keeping over the tube may slow the pipe in it, but never turn it back.
    return HookVelocity(velocity_mps, (min(velocity_mps[2], lip_mps[2]), max(velocity_mps[2], lip_mps[2])))


def rocking_rise_m(config: Config, belief: Belief) -> float:
    """How far the bottom rises when the seated pipe leans as far as the tube's play allows.

    A pipe that has risen can lean further, and works its way out of a shallow seat without this much more wire.
    """
    length_m, receptacle = config.payload.length_m, config.receptacle
    lean = (receptacle.tube_diameter_m - config.payload.diameter_m) / receptacle.seat_depth_m
    rise_m = length_m * (1 + length_m / belief.tether_m) * lean**2 / 2
    return min(rise_m, SLACK_LENGTHS * length_m / 2)  # On a seat with a floor, more would look like a jam.


def carrying(config: Config, belief: Belief, guidance: Guidance) -> HookVelocity:
    """Takes an empty hook along a course. No camera sees it swing, so nothing answers the swing."""
    stage = min(round(belief.lags_s.mean() / config.control.interval_s), len(guidance.positions_m) - 1)
    aim_m, aim_mps = guidance.positions_m[stage] - belief.offset_m, guidance.velocities_mps[stage]
    return HookVelocity(Hook(config, belief).towards(aim_m, aim_mps))


def upright_height_m(config: Config, belief: Belief) -> float:
    """Of the bottom above the lip, by the pipe's top: the tube upsets the estimate of its lean."""
    return belief.top_m.item(2) - config.payload.length_m - belief.target.position_m.item(2)
