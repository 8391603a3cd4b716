"""From a velocity of the hook to drive speeds, wherever the MPC is not in charge.

The hook is taken to hang straight below the tip. With J the machine's Jacobian, the boom's speeds u minimise

    |J_xy u − v_xy|²

within each drive's limits of speed, acceleration and travel, and within what the hoist can make up for in height. The
hoist then gives the rest of v_z. So position gives way to height: a load that is dropped or plucked is the worse harm.
With a drive to spare, many answers are equally good. The one is taken whose speeds, the hoist's too, are least.
"""

import math
from typing import NamedTuple

import daqp
import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array, clipped
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief, DriveLimits
from steadyhook_gnc.control.spare import easing

SETTLING_LAGS = 3.0  # A position loop this much slower than a drive's lag is close to critically damped.
ANY_RISE = (-math.inf, math.inf)


class HookVelocity(NamedTuple):
    """What a task asks for. Deck frame."""

    velocity_mps: Array
    rise_mps: tuple[float, float] | None = None  # The range of v_z that comes before position. By default v_z alone.
    boom_lifts: bool = False  # The boom may speed up to keep v_z in that range. Otherwise it only holds back.
    takes_in: bool = True  # The hoist may shorten the wire.
    spares: bool = True  # A spare drive may share in the hoisting.


class Hook:
    """As the drives move it at one time."""

    def __init__(self, config: Config, belief: Belief) -> None:
        self._config, self._belief, self._machine = config, belief, Machine.of(config.crane)
        self.drives = drives = belief.drives or DriveLimits.configured(config)
        self.jacobian = self._machine.jacobian(belief.joints)
        self.velocity_mps = self.jacobian @ belief.joint_rates
        # How quickly each drive can close on a position: slowly enough for its lag, and to brake from its full speed.
        self.settling_s = np.maximum(SETTLING_LAGS * belief.lags_s, drives.rates / drives.accelerations / 2)
        self._coasted = belief.joints + belief.lags_s * belief.joint_rates  # Where they would stop if told to now.

    @property
    def answering(self) -> tuple[int, int]:
        """The stages by which the boom and the hoist have answered. Each aims at where it should be then."""
        control, lags_s = self._config.control, self._belief.lags_s
        boom, hoist = (round(lag_s / control.interval_s) for lag_s in (lags_s[:-1].mean(), lags_s[-1]))
        return min(max(boom, 1), control.intervals - 1), min(hoist, control.intervals - 1)

    def towards(self, bottom_m: Array, velocity_mps: Array, haste: float = 1.0) -> Array:
        """The velocity that makes for where the drives alone would hang the payload's bottom at a moving point.

        `haste` is the share of the change to it that is asked for at once.
        """
        below_m = self._coasted.item(-1) + self._config.payload.length_m
        error_m = bottom_m - self._machine.tip_m(self._coasted) + (0.0, 0.0, below_m)
        boom_s = self.settling_s[:-1].max()
        wanted_mps = velocity_mps + error_m / (boom_s, boom_s, self.settling_s[-1])
        return self.velocity_mps + haste * (wanted_mps - self.velocity_mps)

    def speeds(self, asked: HookVelocity) -> Array:
        """The others work round a stalled drive. It is still asked for its part, or its return would never show."""
        stalled = np.array(self._belief.stalled or [False] * len(self._coasted))
        speeds = self._solve(asked, np.zeros_like(stalled))
        return np.where(stalled, speeds, self._solve(asked, stalled)) if stalled.any() else speeds

    def unless_balking(self, speeds: Array, balking: Array) -> Array:
        """Rows of speeds, unchanged unless a drive is failing to raise the load, as `Encoders.balking` tells.

        The boom and the hoist cancel each other's rise and fall. If one balks, the others must not drop the load.
        """
        if not (idle := balking * self.jacobian[2] > 0).any():
            return speeds
        velocity_mps = np.maximum(self.jacobian @ speeds[0], (-math.inf, -math.inf, 0.0))
        return np.where(idle, speeds[0], self._solve(HookVelocity(velocity_mps, (0.0, math.inf)), idle))[None]

    def _solve(self, asked: HookVelocity, idle: NDArray[np.bool_]) -> Array:
        """`idle` drives count as standing still."""
        belief, drives, (first, last) = self._belief, self.drives, self._machine.travel
        rates, wanted_mps = belief.joint_rates * ~idle, asked.velocity_mps
        if not math.isfinite(wanted_mps.sum() + self._coasted.sum()):
            return np.zeros(len(rates))
        slowest = clipped((first - self._coasted) / self.settling_s, -drives.rates, 0.0) * ~idle
        fastest = clipped((last - self._coasted) / self.settling_s, 0.0, drives.rates) * ~idle
        slowest[-1] *= asked.takes_in
        # A command ramps on from the last, as a step would shake the load. But a drive may always brake flat out, which
        # takes a command that leads its speed by a lag.
        told = rates if belief.command is None else belief.command
        lead, step = drives.accelerations * belief.lags_s, drives.accelerations / self._config.control.rate_hz
        braking = np.minimum(np.maximum(rates - lead, 0.0), rates + lead)
        low = clipped(np.minimum(np.minimum(told, rates) - step, braking), slowest, fastest)
        high = clipped(np.maximum(np.maximum(told, rates) + step, braking), slowest, fastest)

        # The tip's rise is slopes · u + coasting, at the time by which the hoist answers.
        slopes = self.jacobian[2, :-1] * belief.lags_s[-1] / belief.lags_s[:-1]
        coasting_mps = (self.jacobian[2, :-1] - slopes) @ rates[:-1]
        least_mps, most_mps = asked.rise_mps or (wanted_mps[2], wanted_mps[2])
        ends = np.array((low, high))
        if not asked.boom_lifts:
            least_mps, most_mps = min(least_mps, -slowest[-1]), max(most_mps, -fastest[-1])
            ends = clipped(np.array((0 * told, told)), low, high)
        rises_mps = ends[:, :-1] * slopes
        upper = np.array((*high[:-1], max(most_mps + high[-1] - coasting_mps, rises_mps.min(axis=0).sum())))
        lower = np.array((*low[:-1], min(least_mps + low[-1] - coasting_mps, rises_mps.max(axis=0).sum())))

        units = np.append(drives.rates[:-1], 1.0)  # It is solved in shares of the rate limits.
        moves, row = self.jacobian[:2, :-1] * units[:-1], (slopes * units[:-1])[None]
        eased, slight = np.zeros(len(units)), 1e-3 * np.linalg.norm(moves) / 3
        if sharing := self._machine.has_spare and asked.spares and asked.takes_in:
            eased = easing(self._config, belief)[0] / drives.rates
            eased[-1] += (wanted_mps[2] - coasting_mps) / drives.rates[-1]
        moves = np.concatenate((moves, slight * np.eye(len(slopes)), sharing * slight * row / drives.rates[-1]))
        pulls = np.concatenate((wanted_mps[:2], slight * eased)) @ moves
        shares, _, status, _ = daqp.solve(moves.T @ moves, -pulls, row, upper / units, lower / units)
        boom = clipped(shares * units[:-1] if status > 0 else np.zeros(len(slopes)), low[:-1], high[:-1])
        return np.append(boom, min(max(slopes @ boom + coasting_mps - wanted_mps[2], low[-1]), high[-1]))
