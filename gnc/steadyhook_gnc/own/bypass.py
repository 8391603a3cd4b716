"""What stands in the safety filter's place when that is off. It solves nothing while the user's commands are flown."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.margin import MarginEstimator
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.control.plan import Course, Gains, Plan
from steadyhook_gnc.layout import Points


class Bypass:
    """A `Controller`. After `finish`, either `adopt` the user's command or `solve` for the MPC's."""

    def __init__(self, config: Config) -> None:
        self._mpc, self._margin = Mpc(config), MarginEstimator(config)
        self.stage_times_s = self._mpc.stage_times_s
        self._commands: Array | None = None  # The user's.

    def prepare(self, belief: Belief, course: Course, deck: Array | None, gains: Gains) -> None:
        self.course, self._gains = course, gains

    def finish(self, belief: Belief, deck: Array | None) -> Array:
        """The drives' present speeds, which are only a stand-in."""
        self._belief, self._deck = belief, deck
        return belief.joint_rates[None]

    def solve(self) -> Array:
        self._commands = None
        self._mpc.prepare(self._belief, self.course, self._deck, self._gains)
        return self._mpc.finish(self._belief, self._deck)

    def adopt(self, command: Array) -> Array:
        """Returns the rows for the drives."""
        self._commands = commands = command[None].repeat(len(self.stage_times_s) - 1, axis=0)
        return commands

    def plan(self) -> Plan:
        """Nothing is known of the user's law, so the load is expected to stay as far from its course as it is now.

        No barrier holds it up, so there is no margin. A descent goes by how well the course has lately been followed.
        """
        if self._commands is None:
            return self._mpc.plan()
        belief, course = self._belief, self.course
        points, ahead_m = (
            belief.points[None].repeat(len(self.stage_times_s), axis=0),
            course.positions_m - course.positions_m[0],
        )
        for place in (Points.bottom, Points.top, Points.tip):
            points[:, place] += ahead_m
        points[:, Points.bottom_velocity] += course.velocities_mps - course.velocities_mps[0]
        motions = belief.target.relative(points)
        return Plan(
            belief.time_s + self.stage_times_s,
            self._commands,
            points,
            motions[:, :3],
            motions[:, 3:],
            self._margin.safety(belief, motions).min(axis=1),
            margin_m=np.zeros(len(points)),
            solved=True,
            safe=True,
            saturated="",
            errors=(0.0, 0.0),
            spare_m=math.inf,
        )
