"""Giving up safely, with `control/recovery.py`."""

import math
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.allowed import gentle_mps2
from steadyhook_gnc.control.hook import ANY_RISE, Hook, HookVelocity
from steadyhook_gnc.control.recovery import HOIST_SHARE, recovery
from steadyhook_gnc.estimation.places import PASSING
from steadyhook_gnc.safety.swing_watch import GROWTH, STEADY
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.paths import Elevator
from steadyhook_gnc.tasks.task import Demand, Moment, Task

LOST_MISFIT = 4.0  # With this, most poses are being refused.


class Recover(Task):
    """The payload stays about a point, and never goes down. Without `damps` the boom stands still."""

    def __init__(self, helm: Helm, center_m: Array, damps: bool = True, hoists: bool = True) -> None:
        super().__init__(helm)
        self.center_m, self._damps, self._hoists = center_m.copy(), damps, hoists
        self.is_high, self._rising = False, (-math.inf, 0.0)  # When the hook was last asked to rise, and how fast.

    def steer(self, moment: Moment) -> HookVelocity:
        config, belief = self.config, moment.belief
        damps = self._damps and belief.misfit < LOST_MISFIT
        self.center_m[2] = height_m = max(self.center_m.item(2), self._hoists * self.helm.refuge_m(belief))
        at_top = self.helm.spare_wire_m(belief) < 0
        self.finished = self.is_high = at_top or belief.hanging_m.item(2) > height_m - config.task.hover_height_m / 2
        asked, (asked_s, rising_mps) = recovery(config, belief, self.center_m, height_m, damps), self._rising
        hook_mps = Hook(config, belief).velocity_mps.item(2)
        if (elapsed_s := belief.time_s - asked_s) > config.control.horizon_s:
            elapsed_s, rising_mps = 1 / config.control.rate_hz, hook_mps
        change_mps, wanted_mps = self._acceleration_mps2(belief) * max(elapsed_s, 0.0), asked.velocity_mps.item(2)
        least_mps, most_mps = asked.rise_mps or ANY_RISE
        if asked.boom_lifts:  # In place of the hoist, and so no faster or harder than that would.
            wanted_mps = min(least_mps, HOIST_SHARE * config.crane.hoist_rate_mps)
        # A rise that ended at once would leave the load flying, and the wire slack.
        slowing_mps = rising_mps - gentle_mps2(config) * max(elapsed_s, 0.0) if rising_mps > 0 else -math.inf
        asked.velocity_mps[2] = rising_mps = min(max(wanted_mps, slowing_mps), max(rising_mps, 0.0) + change_mps)
        self._rising = (belief.time_s, rising_mps)
        least_mps = min(max(least_mps, hook_mps - 2 * gentle_mps2(config) * belief.lags_s.max()), rising_mps)
        return asked._replace(rise_mps=(rising_mps if asked.boom_lifts else least_mps, most_mps))

    def _acceleration_mps2(self, belief: Belief) -> float:
        """A hoist that takes one period of the load's bounce to reach its speed leaves no bounce."""
        return self.config.crane.hoist_rate_mps * belief.bounce_radps / math.tau


class RideOut(Task):
    """The controller keeps the payload as still as it can, at the height to which the recovery would take it.

    Until it hangs that high, the hoist hauls in, and only the boom is the controller's to use.
    """

    def __init__(self, helm: Helm) -> None:
        super().__init__(helm)
        self._way: tuple[Elevator, Array] | None = None

    def steer(self, moment: Moment) -> Demand:
        helm, belief = self.helm, moment.belief
        refuge_m = helm.refuge_m(belief)
        if self._way is None:
            position_m, velocity_mps = helm.reference_at(belief.time_s)
            self._way = (Elevator(belief.time_s, position_m.item(2), max(velocity_mps.item(2), 0.0)), position_m.copy())
        elevator, center_m = self._way
        # The boom can outrun the hoist.
        center_m[2] = max(center_m.item(2), refuge_m + self.config.task.hover_height_m)
        path_m = np.tile(center_m, (len(helm.stage_times_s), 1))
        path_m[:, 2] = helm.heights(elevator, belief, center_m.item(2))
        haul_m = max(min(refuge_m - belief.hanging_m.item(2), helm.spare_wire_m(belief)), 0.0)
        return replace(helm.over_target(belief, path_m), haul_m=haul_m)


class WarmUp(Recover):
    """Until the forecast has proved itself the MPC could feed the swing, so that is only damped, where it hangs.

    It is hoisted only if its target can reach it, or if it swings near something that is as high as it is.
    """

    phase, reason = "warm_up", "Learning the deck's motion"

    def __init__(self, helm: Helm, center_m: Array) -> None:
        super().__init__(helm, center_m, hoists=False)

    def steer(self, moment: Moment) -> HookVelocity:
        config, belief = self.config, moment.belief
        length_m, room_m = config.payload.length_m, config.planner.clearance_m
        swing_m = (belief.tether_m + length_m) * belief.swing.angle_rad
        self._hoists |= moment.load.place in PASSING
        if swing_m > STEADY * length_m:
            highest_m = self.helm.planner.highest_within(belief.hanging_m, GROWTH * swing_m + room_m)
            self._hoists |= highest_m + room_m > belief.hanging_m.item(2)
        return super().steer(moment)

    def _acceleration_mps2(self, belief: Belief) -> float:
        """There is no hurry, and the bounce has not been learned yet."""
        return min(super()._acceleration_mps2(belief), gentle_mps2(self.config)) / 2
