"""Lifting clear: free the load from its target if that holds it, and take it straight up, out of the target's reach."""

from steadyhook.arrays import Array
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.estimation.places import HELD
from steadyhook_gnc.tasks.draw_out import DrawOut
from steadyhook_gnc.tasks.helm import UP, Helm
from steadyhook_gnc.tasks.paths import Elevator
from steadyhook_gnc.tasks.take_up import TakeUp
from steadyhook_gnc.tasks.task import Demand, Moment, Task


class Lift(Task):
    """Until the target lets the load go there is no pendulum to steer, so `freeing` moves the hook until then."""

    def __init__(self, helm: Helm, freeing: Task | None = None) -> None:
        super().__init__(helm)
        self._freeing = freeing or (TakeUp(helm) if self.config.receptacle.area_m else DrawOut(helm))
        self._was_held = False
        self._way: tuple[Elevator, Array, float] | None = None  # And its offset from the axis, and its least height.

    def steer(self, moment: Moment) -> Demand:
        helm, belief, target, freeing = self.helm, moment.belief, moment.belief.target, self._freeing
        is_held = moment.load.place in HELD or belief.rest_m is not None  # Even if the wire looks taut.
        if is_held or (self._was_held and not freeing.finished):
            self._was_held, self._way, demand = True, None, freeing.steer(moment)
            self.phase, self.reason, self.go = freeing.phase, freeing.reason, freeing.go
            self.needs_target, self.leaving = freeing.needs_target, freeing.leaving
            return demand
        if self._way is None:
            position_m, velocity_mps = helm.reference_at(belief.time_s)
            rising_mps = max((belief.bottom_velocity_mps if self._was_held else velocity_mps).item(2), 0.0)
            beside_m = position_m + helm.jog_lag_s * (velocity_mps - target.velocities_mps[0]) - target.position_m
            self._way = (Elevator(belief.time_s, position_m.item(2), rising_mps), beside_m, position_m.item(2))
        elevator, beside_m, lowest_m = self._way
        hover_m = self.config.task.hover_height_m
        clear_m = target.highest_m.item(2) + hover_m * (1.5 if self.config.receptacle.area_m else 1.0)
        if moment.load.state is LoadState.RELEASED:  # Nothing steadies an empty hook.
            clear_m = max(clear_m, helm.refuge_m(belief))
        heights_m = helm.heights(elevator, belief, max(lowest_m, clear_m))
        guidance = helm.over_target(belief, (target.path_m + beside_m) * (1, 1, 0) + UP * heights_m[:, None])
        self.finished = belief.bottom_m.item(2) > clear_m - 0.1 * hover_m or helm.spare_wire_m(belief) < 0
        self.phase, self.reason = "lifted" if self.finished or self.phase == "lifted" else "hoist", guidance.blocked
        self.go, self.needs_target = self.phase == "hoist", False
        return guidance
