"""Damps a heavy load's bounce on the boom and the wire, which the MPC's rigid model knows nothing of.

With x the load's height above where it would hang at rest, the bounce's energy changes as −ω² x w when the winch lifts
at w. So w = 2 ζ ω x gives it the damping ratio ζ. The boom's gyro shows the bounce, and a frequency-locked oscillator
follows it, so that the command can lead by the winch's dead time and lag.
"""

import cmath
import math
from dataclasses import replace

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import HOIST, Model, State

# For the reference crane: from a stiff boom with a load of its own weight, to a soft one with five times that.
SLOWEST_RADPS, USUAL_RADPS, FASTEST_RADPS = 10.0, 15.0, 28.0
NOISE_MPS = 0.01  # A smaller bounce says little of its frequency.
# As shares of the bounce's angular frequency.
FOLLOWING, LOCKING, FORGETTING = 0.8, 0.08, 0.1
LATEST_RAD = 3.0  # Of the bounce, across the dead time. Beyond this a small error of frequency turns the damping round.
EFFORT = 0.15  # Of the hoist's speed.


class BounceDamper:
    def __init__(self, config: Config) -> None:
        self._ratio, self._pace = config.control.bounce_damping, math.sqrt(config.scale)
        self._most_mps, self._period_s = EFFORT * config.crane.hoist_rate_mps, 1 / config.control.rate_hz
        self._radps = USUAL_RADPS / self._pace
        self._phasor, self._phasor_s = 0j, -math.inf  # Its real part is the tip's speed upwards.
        self._last: tuple[float, float] | None = None
        self._command = self._rate = self._length_m = 0.0  # This damper's part in the hoist's.

    def without(self, belief: Belief) -> Belief:
        """As if the hoist had not been damping, so that the controller does not answer that."""
        if not self._ratio or belief.command is None:
            return belief
        state, command = belief.state.copy(), belief.command.copy()
        state[State.joints][HOIST] -= self._length_m
        state[State.joint_rates][HOIST] -= self._rate
        command[HOIST] -= self._command
        return replace(belief, state=state, command=command)

    def add_to(self, speeds: Array, belief: Belief, bend: tuple[float, float] | None, wanted: bool) -> Array:
        """Call it in every cycle. `bend` is a time, and how far up the tip was bent then, with the load on it."""
        if not self._ratio:
            return speeds
        if bend is None:
            self._radps, self._phasor, self._last = USUAL_RADPS / self._pace, 0j, None
        else:
            self._follow(*bend)
        lag_s, radps, ahead_s = belief.model[Model.lags].item(HOIST), self._radps, belief.time_s - self._phasor_s
        self._command = 0.0
        followed = radps < 0.9 * FASTEST_RADPS / self._pace
        if wanted and followed and not belief.touching and 0 <= radps * ahead_s < LATEST_RAD:
            led = self._phasor * cmath.exp(1j * radps * (ahead_s + self._period_s / 2)) * (1 + 1j * radps * lag_s)
            self._command = min(max(-2 * self._ratio * led.imag, -self._most_mps), self._most_mps)
        self._length_m += self._period_s * (self._rate - FORGETTING * radps * self._length_m)
        self._rate -= (self._command - self._rate) * math.expm1(-self._period_s / lag_s)
        speeds = speeds.copy()
        speeds[:, HOIST] += self._command
        return speeds

    def _follow(self, time_s: float, bend_m: float) -> None:
        (last_s, last_m), self._last = self._last or (time_s, bend_m), (time_s, bend_m)
        step_s, radps = time_s - last_s, self._radps
        if step_s <= 0:
            return
        if radps * step_s > 1:
            self._phasor = 0j
            return
        middle_s = time_s - step_s / 2
        phasor = self._phasor * cmath.exp(1j * radps * min(middle_s - self._phasor_s, 2 * step_s))
        correction = FOLLOWING * radps * step_s * ((bend_m - last_m) / step_s - phasor.real)
        radps -= LOCKING * radps * correction * phasor.imag / (abs(phasor) ** 2 + NOISE_MPS**2 * self._pace**2)
        self._radps = min(max(radps, SLOWEST_RADPS / self._pace), FASTEST_RADPS / self._pace)
        self._phasor, self._phasor_s = phasor + correction, middle_s
