"""Working the wire while the box stands on the deck, where there is no pendulum to steer."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.control.hook import Hook, HookVelocity
from steadyhook_gnc.control.recovery import recovery
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.task import Moment

SPARE_LENGTHS = 0.15  # Slack that is left at the deck's lowest, in lengths of the load.
TROUGH_REACHES = 1.2  # The deck's reach is three standard deviations, from a record of only a few waves.
BLOCK_ROOM = 0.6  # Of the hook block's height over the box: the most that slack may let it down.
TAUT_HASTE = 0.25  # On a taut wire, a sudden change in the boom's speed would tip the box.
TOUCH_SHARE = 0.24  # Of the gentle speed. The far edge of a tilted box comes down twice as fast as its centre.


def keep_slack(helm: Helm, moment: Moment) -> tuple[HookVelocity, bool]:
    """Sets the box down flat if it is not yet, and then pays out for the deck's deepest trough. And whether it has.

    That needs no forecast, so the box stays down through a fault, a stop or a loss of power. But a hook block rides
    with the deck, level with the top of the slings: there it is off the box, and can swing furthest without a jerk.
    """
    config, belief, target, surface = helm.config, moment.belief, moment.belief.target, helm.surface
    if moment.load.state is not LoadState.LANDED:
        pressed = min(max(-belief.radius_and_height_m[1] / surface.corner_m, 0.0), 1.0)
        return HookVelocity(
            over_the_box(config, belief, TAUT_HASTE) - UP * (1 + 2 * pressed) * TOUCH_SHARE * surface.gentle_mps
        ), False
    # The tip waits over the middle of the box's motion, and damps the hook block, whose period is that of the waves.
    middle_m = belief.bottom_m + target.highest_m - target.position_m
    velocity_mps = recovery(config, belief, middle_m, belief.hanging_m.item(2), damps=True).velocity_mps
    spare_m, has_block = SPARE_LENGTHS * config.payload.length_m, config.crane.hook_mass_kg > 0
    known = not target.motion or target.motion.is_known
    if has_block:
        over_box_m = config.crane.pennant_m + config.payload.length_m - Job.of(config).load.size_m[2]
        level_m = max(config.crane.pennant_m, spare_m)
        # Until the deck's motion is known, following it would be a guess, so the block is only kept within bounds.
        wanted_m = min(level_m if known else max(slack_m(belief), level_m / 2), BLOCK_ROOM * over_box_m)
    else:
        trough_m = target.path_m[:, 2].min()
        if target.motion:
            trough_m = min(trough_m, target.motion.center_m[2] - TROUGH_REACHES * target.motion.reach_m[2])
        wanted_m = spare_m + target.position_m[2] - trough_m
    spare_mps = (slack_m(belief) - wanted_m) / settling_s(config, belief)
    velocity_mps[2] = spare_mps + (has_block and known) * over_the_box(config, belief)[2]
    done = slack_m(belief) > wanted_m - spare_m / 2
    return HookVelocity(velocity_mps, (-math.inf, velocity_mps[2]), takes_in=has_block), done


def slack_m(belief: Belief) -> float:
    return belief.tether_m - math.dist(belief.tip_m, belief.top_m)


def settling_s(config: Config, belief: Belief) -> float:
    """The time constant with which the hoist can close on a length."""
    drives = belief.drives or DriveLimits.configured(config)
    return max(3 * belief.lags_s.item(-1), drives.rates.item(-1) / drives.accelerations.item(-1))


def over_the_box(config: Config, belief: Belief, haste: float = 1.0) -> Array:
    """The hook's velocity that keeps the tip over the box, and the slack as it is."""
    hook, target, answer_s = Hook(config, belief), belief.target, (belief.lags_s[:-1].mean(), belief.lags_s[-1])
    boom, hoist = (min(round(lag_s / config.control.interval_s), len(target.path_m) - 1) for lag_s in answer_s)
    aim_m = belief.bottom_m + target.path_m[boom] - target.position_m
    velocity_mps = hook.towards(aim_m, target.velocities_mps[boom], haste)
    # On a wire that leans, the tip uses up slack as it parts from the box sideways.
    deck_mps, wire_m = target.velocities_mps[hoist], belief.tip_m - belief.top_m
    parting_mps = (hook.velocity_mps - deck_mps)[:2] @ wire_m[:2] / max(math.hypot(*wire_m), config.crane.tether_min_m)
    return np.append(velocity_mps[:2], deck_mps[2] - parting_mps)
