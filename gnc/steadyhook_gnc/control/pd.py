"""A baseline: PD control of the boom tip with anti-sway feedback, and heave feed-forward on the hoist."""

import math
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import MarginEstimator
from steadyhook_gnc.control.plan import Course, Gains, Plan
from steadyhook_gnc.layout import Points, State, Step

FAR = 1e4


class Pd:
    """With r the reference, b the bottom and p the tip, the tip's horizontal velocity is commanded as

        ṙ + position (r − p) + velocity (ṙ − ḃ) + sway (b − p) + sway_rate (ḃ − ṗ)

    The hoist takes out what the luff does to the height, and follows the reference's heave. The law uses no forecast
    of the deck, and knows no barrier or box. Its plan is the law flown through the model and the forecast, so that
    the descent starts by the same gate as the MPC's, and is abandoned if that plan breaks the barrier.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._rate_limits = config, config.crane.rate_limits
        self._interval_s, self._margin = config.control.interval_s, MarginEstimator(config)

    def prepare(self, belief: Belief, course: Course, deck: Array | None, gains: Gains, setpoint: Array) -> None:
        self._course = course

    def finish(self, belief: Belief, deck: Array | None) -> Array:
        library, course, path, commands = belief.library, self._course, [belief.state], []
        steps = belief.steps(np.zeros((len(course.positions_m) - 1, 3)), self._interval_s, deck)
        for step, *wanted in zip(steps, course.positions_m, course.velocities_mps, strict=False):
            commands.append(self.law(path[-1].tolist(), library.points(path[-1], belief.model).tolist(), *wanted))
            step[Step.command][:3] = commands[-1]
            path.append(library.roll_out(path[-1], step[None])[1])
        # Unstable gains can make the prediction blow up, which the gate must see as far off.
        states, speeds = np.nan_to_num(path, nan=FAR).clip(-FAR, FAR), np.nan_to_num(commands)
        self._margin.sample(belief, points := library.points(states, belief.model), course)
        plan = self._margin.plan(belief, points, speeds, solved=True)
        self._plan = replace(plan, safe=plan.spare_m >= 0)
        return speeds

    def plan(self) -> Plan:
        return self._plan

    def law(self, state: list[float], points: list[float], wanted_m: Array, wanted_mps: Array) -> Array:
        gains, boom_m = self._config.control.pd, self._config.crane.boom_length_m
        (slew, luff, _), (slewing, luffing, _) = state[State.joints][:3], state[State.joint_rates][:3]
        if not math.isfinite(slew + luff):
            return np.zeros(3)
        # Horizontal vectors are complex numbers here.
        outwards, radius_m, rise_m = (
            complex(math.cos(slew), math.sin(slew)),
            boom_m * math.cos(luff),
            boom_m * math.sin(luff),
        )
        bottom, velocity, tip = (
            complex(*points[part][:2]) for part in (Points.bottom, Points.bottom_velocity, Points.rigid_tip)
        )
        tip_velocity = outwards * complex(-rise_m * luffing, radius_m * slewing)
        reference, feed = complex(*wanted_m[:2]), complex(*wanted_mps[:2])
        command = feed + gains.position * (reference - tip) + gains.velocity * (feed - velocity)
        command = (command + gains.sway * (bottom - tip) + gains.sway_rate * (velocity - tip_velocity)) / outwards
        slew_limit, luff_limit, hoist_limit = self._rate_limits
        luff_command = min(max(-command.real / max(rise_m, 1e-3), -luff_limit), luff_limit)
        hoist = radius_m * luff_command - wanted_mps[2] - gains.height * (wanted_m[2] - points[Points.bottom][2])
        slew_command = min(max(command.imag / radius_m, -slew_limit), slew_limit)
        return np.array((slew_command, luff_command, min(max(hoist, -hoist_limit), hoist_limit)))
