"""One velocity drive, as its motor's encoder sees it."""

import math
from collections import deque

from steadyhook_sim.plant.world import STEP_S, SUBSTEPS
from steadyhook_sim.scenario.hardware import IDEAL, Hardware

SECOND_ORDER_DAMPING = 0.7


class Drive:
    """A setpoint passes the dead time, the rate limit, the dead band and the gain, and reaches a speed loop whose
    acceleration is limited. There is a hard stop at each end of the travel.

    `axis` picks this drive's effects from `hardware`.
    """

    def __init__(
        self,
        position: float,
        low: float,
        high: float,
        rate_limit: float,
        lag_s: float,
        hardware: Hardware = IDEAL,
        axis: int = 0,
    ) -> None:
        self.position = position
        self.rate = 0.0
        self.acceleration = 0.0
        self._low, self._high, self._rate_limit, self.lag_s = low, high, rate_limit, lag_s * hardware.lag_factor[axis]
        steps, self._older_s = divmod(hardware.dead_time_s[axis], STEP_S)
        self._on_the_way = deque([0.0] * (int(steps) + 2), int(steps) + 2)
        self._dead_band, self._gain = hardware.dead_band[axis] * rate_limit, hardware.speed_gain[axis]
        table, ramp_s = hardware.table, hardware.ramp_s[axis]
        self._subtracted = self._dead_band if table.dead_band_form == "subtract" else 0.0
        limit = rate_limit / ramp_s if ramp_s else math.inf
        self._setpoint_limit, self._loop_limit = (math.inf, limit) if table.ramp_form == "clip" else (limit, math.inf)
        self._follow = self._second_order if table.speed_loop == "second_order" else self._first_order
        self._cylinder = hardware.cylinder(axis) if high > low else None
        self._ramped = 0.0

    def place(self, position: float) -> None:
        """As near to there as its travel allows."""
        self.position = min(max(position, self._low), self._high)

    def step(self, setpoint: float) -> None:
        waiting, most = self._on_the_way, self._rate_limit
        waiting.append(most if setpoint > most else -most if setpoint < -most else setpoint)
        if self._older_s:
            self._advance(waiting[0], self._older_s)
        self._advance(waiting[1], STEP_S - self._older_s)
        if not self._low <= self.position <= self._high:
            self.place(self.position)
            self.rate = self.acceleration = 0.0

    def _advance(self, setpoint: float, span_s: float) -> None:
        demand = self._gain * (setpoint - math.copysign(self._subtracted, setpoint))
        if abs(setpoint) < self._dead_band:
            demand = 0.0
        if self._cylinder:
            by_angle, by_direction = self._cylinder
            raised = 2 * (self.position - self._low) / (self._high - self._low) - 1
            demand *= 1 + by_angle * raised - by_direction * math.copysign(1.0, demand)
        if (most := self._setpoint_limit * span_s) < math.inf:
            change = min(max(demand - self._ramped, -most), most)
            self._ramped += change
            demand = self._ramped - change * abs(change) / (2 * most)  # Its mean over the span.
        self._follow(demand, span_s)

    def _first_order(self, demand: float, span_s: float) -> None:
        """Integrated exactly, but for the step in which it leaves the acceleration limit."""
        error, decay = self.rate - demand, math.exp(-span_s / self.lag_s)
        if abs(error) * (1 - decay) > self._loop_limit * span_s:
            self.acceleration = -math.copysign(self._loop_limit, error)
            self.position += (self.rate + self.acceleration * span_s / 2) * span_s
            self.rate += self.acceleration * span_s
        else:
            self.position += demand * span_s + error * self.lag_s * (1 - decay)
            self.rate = demand + error * decay
            self.acceleration = (demand - self.rate) / self.lag_s

    def _second_order(self, demand: float, span_s: float) -> None:
        """The acceleration itself lags behind what the first-order loop would ask for."""
        step_s = span_s / SUBSTEPS
        taken = 1 - math.exp(-4 * SECOND_ORDER_DAMPING**2 * step_s / self.lag_s)
        position, rate, acceleration = self.position, self.rate, self.acceleration
        lag_s, most = self.lag_s, self._loop_limit
        for _ in range(SUBSTEPS):
            wanted = acceleration + taken * ((demand - rate) / lag_s - acceleration)
            acceleration = most if wanted > most else -most if wanted < -most else wanted
            position += (rate + acceleration * step_s / 2) * step_s
            rate += acceleration * step_s
        self.position, self.rate, self.acceleration = position, rate, acceleration
