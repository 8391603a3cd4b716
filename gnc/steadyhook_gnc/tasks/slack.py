"""Working the wire while the box stands on the deck, where there is no pendulum to steer."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.layout import HOIST, Points
from steadyhook_gnc.tasks.seating import speeds_towards
from steadyhook_gnc.tasks.task import Moment, Task

SPARE_LENGTHS = 0.15  # Slack that is left at the deck's lowest, in lengths of the load.
TROUGH_REACHES = 1.2  # The deck's reach is three standard deviations, from a record of only a few waves.
LUFF_SHARE = 0.4  # Of the hoist's speed, for making up for what the luff does to the tip's height.
TAUT_HASTE = 0.25  # Of the usual change in the boom's speed. On a taut wire, a sudden one would tip the box.
TOUCH_SHARE = 0.24  # Of the gentle speed. The far edge of a tilted box comes down twice as fast as its centre.


class KeepSlack(Task):
    """Sets the box down flat if it is not yet, and then pays out enough for the deck's deepest trough.

    It never takes in, and needs no forecast. So the box stays down through a fault, a stop or a loss of power.
    """

    def steer(self, moment: Moment) -> Array:
        config, belief, target, surface = self.config, moment.belief, moment.belief.target, self.helm.surface
        landed = moment.load.state is LoadState.LANDED
        command, following_mps = over_the_box(config, belief, 1.0 if landed else TAUT_HASTE)
        if not landed:
            pressed = min(max(-belief.radius_and_height_m[1] / surface.corner_m, 0.0), 1.0)
            command[HOIST] = following_mps + (1 + 2 * pressed) * TOUCH_SHARE * surface.gentle_mps
            return np.clip(command, -config.crane.rate_limits, config.crane.rate_limits)
        trough_m = target.path_m[:, 2].min()
        if target.motion:
            if not target.motion.is_known:  # Nor then is the trough, and a boom that followed would use up slack.
                command[:HOIST] = 0
            trough_m = min(trough_m, target.motion.center_m[2] - TROUGH_REACHES * target.motion.reach_m[2])
        short_m = SPARE_LENGTHS * config.payload.length_m + target.position_m[2] - trough_m - slack_m(belief)
        self.finished = short_m < SPARE_LENGTHS * config.payload.length_m / 2
        command[HOIST] = min(max(short_m / settling_s(config, belief), 0.0), config.crane.hoist_rate_mps)
        return command


def slack_m(belief: Belief) -> float:
    return belief.tether_m - math.dist(belief.tip_m, belief.points[Points.top])


def settling_s(config: Config, belief: Belief) -> float:
    """The time constant with which the hoist can close on a length."""
    drives = belief.drives or DriveLimits.configured(config)
    return max(3 * belief.lags_s.item(HOIST), drives.rates.item(HOIST) / drives.accelerations.item(HOIST))


def over_the_box(config: Config, belief: Belief, haste: float = 1.0) -> tuple[Array, float]:
    """Drive speeds that keep the tip over the box, and the hoist's speed that would keep the slack as it is."""
    crane, target, lags_s = config.crane, belief.target, belief.lags_s
    drives = belief.drives or DriveLimits.configured(config)
    last = len(target.path_m) - 1
    boom, hoist = (min(round(lag_s / config.control.interval_s), last) for lag_s in (lags_s[1], lags_s[HOIST]))
    top_m = belief.points[Points.top]
    aim_m = belief.bottom_m + target.path_m[boom] - target.position_m
    command = speeds_towards(config, belief, aim_m, target.velocities_mps[boom])
    command += (1 - haste) * (belief.joint_rates - command)

    (slew, luff, _), (slewing, luffing, _) = belief.joints, belief.joint_rates
    lever_m, rise_m = crane.boom_length_m * math.cos(luff), crane.boom_length_m * math.sin(luff)
    most, change = LUFF_SHARE * np.array((drives.rates[HOIST], drives.accelerations[HOIST] * lags_s[1])) / lever_m
    command[1] = min(max(min(max(command[1], -most), most), luffing - change), luffing + change)
    luffing += (command[1] - luffing) * lags_s[HOIST] / lags_s[1]
    aside_mps = complex(-rise_m * luffing, lever_m * slewing) * complex(math.cos(slew), math.sin(slew))
    parting_mps = np.array((aside_mps.real, aside_mps.imag, lever_m * luffing)) - target.velocities_mps[hoist]
    wire_m = belief.tip_m - top_m
    return command, float(parting_mps @ wire_m / max(np.linalg.norm(wire_m), crane.tether_min_m))
