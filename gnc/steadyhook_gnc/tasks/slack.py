"""Working the wire while the box stands on the deck, where there is no pendulum to steer."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.control.hook import Hook, HookVelocity
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.tasks.task import Moment, Task

SPARE_LENGTHS = 0.15  # Slack that is left at the deck's lowest, in lengths of the load.
TROUGH_REACHES = 1.2  # The deck's reach is three standard deviations, from a record of only a few waves.
TAUT_HASTE = 0.25  # Of the usual change in the boom's speed. On a taut wire, a sudden one would tip the box.
TOUCH_SHARE = 0.24  # Of the gentle speed. The far edge of a tilted box comes down twice as fast as its centre.


class KeepSlack(Task):
    """Sets the box down flat if it is not yet, and then pays out enough for the deck's deepest trough.

    It never takes in, and needs no forecast. So the box stays down through a fault, a stop or a loss of power.
    """

    def steer(self, moment: Moment) -> HookVelocity:
        config, belief, target, surface = self.config, moment.belief, moment.belief.target, self.helm.surface
        landed = moment.load.state is LoadState.LANDED
        velocity_mps = over_the_box(config, belief, 1.0 if landed else TAUT_HASTE)
        if not landed:
            pressed = min(max(-belief.radius_and_height_m[1] / surface.corner_m, 0.0), 1.0)
            velocity_mps[2] -= (1 + 2 * pressed) * TOUCH_SHARE * surface.gentle_mps
            return HookVelocity(velocity_mps)
        trough_m = target.path_m[:, 2].min()
        if target.motion:
            if not target.motion.is_known:  # Nor then is the trough, and a boom that followed would use up slack.
                velocity_mps[:2] = 0
            trough_m = min(trough_m, target.motion.center_m[2] - TROUGH_REACHES * target.motion.reach_m[2])
        short_m = SPARE_LENGTHS * config.payload.length_m + target.position_m[2] - trough_m - slack_m(belief)
        self.finished = short_m < SPARE_LENGTHS * config.payload.length_m / 2
        velocity_mps[2] = -short_m / settling_s(config, belief)
        return HookVelocity(velocity_mps, (-math.inf, velocity_mps[2]), takes_in=False)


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
    velocity_mps = hook.towards(belief.bottom_m + target.path_m[boom] - target.position_m, target.velocities_mps[boom])
    velocity_mps += (1 - haste) * (hook.velocity_mps - velocity_mps)
    # On a wire that leans, the tip uses up slack as it parts from the box sideways.
    deck_mps, wire_m = target.velocities_mps[hoist], belief.tip_m - belief.top_m
    parting_mps = (hook.velocity_mps - deck_mps)[:2] @ wire_m[:2] / max(math.hypot(*wire_m), config.crane.tether_min_m)
    return np.append(velocity_mps[:2], deck_mps[2] - parting_mps)
