"""A baseline: PD control of the boom tip with anti-sway feedback, and heave feed-forward on the hoist."""

from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import ANY_RISE, Hook, HookVelocity
from steadyhook_gnc.control.margin import MarginEstimator
from steadyhook_gnc.control.plan import Course, Gains, Plan
from steadyhook_gnc.layout import Points, Step

FAR = 1e4


class Pd:
    """With r the reference, b the bottom and p the tip, the tip's horizontal velocity is commanded as

        ṙ + position (r − p) + velocity (ṙ − ḃ) + sway (b − p) + sway_rate (ḃ − ṗ)

    The hoist takes out what the boom does to the height, and follows the reference's heave. The law uses no forecast
    of the deck, and knows no barrier or box. Its plan is the law flown through the model and the forecast, so that
    the descent starts by the same gate as the MPC's, and is abandoned if that plan breaks the barrier.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._interval_s, self._margin = config.control.interval_s, MarginEstimator(config)

    def prepare(self, belief: Belief, course: Course, deck: Array | None, gains: Gains) -> None:
        self._course = course

    def finish(self, belief: Belief, deck: Array | None) -> Array:
        library, course, ahead, path, commands = belief.library, self._course, belief, [belief.state], []
        steps = belief.steps(np.zeros((len(course.positions_m) - 1, 0)), self._interval_s, deck)
        for step, *wanted in zip(steps, course.positions_m, course.velocities_mps, strict=False):
            commands.append(self.law(ahead, *wanted))
            step[Step.command][: library.drives] = commands[-1]
            path.append(library.roll_out(path[-1], step[None])[1])
            ahead = replace(belief, state=np.nan_to_num(path[-1]), command=commands[-1])
        # Unstable gains can make the prediction blow up, which the gate must see as far off.
        states, speeds = np.nan_to_num(path, nan=FAR).clip(-FAR, FAR), np.nan_to_num(commands)
        self._margin.sample(belief, points := library.points(states, belief.model), course)
        plan = self._margin.plan(belief, points, speeds, solved=True)
        self._plan = replace(plan, safe=plan.spare_m >= 0)
        return speeds

    def plan(self) -> Plan:
        return self._plan

    def law(self, belief: Belief, wanted_m: Array, wanted_mps: Array) -> Array:
        gains, hook = self._config.control.pd, Hook(self._config, belief)
        bottom_m, bottom_mps, tip_m = belief.bottom_m, belief.bottom_velocity_mps, belief.points[Points.rigid_tip]
        velocity_mps = wanted_mps + gains.position * (wanted_m - tip_m) + gains.velocity * (wanted_mps - bottom_mps)
        velocity_mps += gains.sway * (bottom_m - tip_m) + gains.sway_rate * (bottom_mps - hook.velocity_mps)
        velocity_mps[2] = wanted_mps[2] + gains.height * (wanted_m[2] - bottom_m[2])
        return hook.speeds(HookVelocity(velocity_mps, ANY_RISE))
