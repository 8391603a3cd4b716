"""Going to a point, and following a given path. Neither may enter the receptacle."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.job import Job, length
from steadyhook.reference import Reference
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.task import Moment, Task


class GoTo(Task):
    phase = "go_to"

    def __init__(self, helm: Helm, goal_m: Array) -> None:
        super().__init__(helm)
        self._goal_m = goal_m

    def steer(self, moment: Moment) -> Guidance:
        goal_m = self.helm.outside_receptacle(moment.belief, self._goal_m[None])[0]
        guidance = self.helm.travel(moment.belief, goal_m)
        self.reason = guidance.blocked
        if not self.reason and (moved_m := math.dist(goal_m, self._goal_m)) > self.helm.surface.rim_m:
            near = Job.of(self.config).say("The point is in the keep-out zone round the {target}")
            self.reason = f"{near}: the crane stays {length(moved_m)} from it"
        self.phase = "arrived" if guidance.arrived and not self.reason else "go_to"
        return guidance


class Follow(Task):
    """It joins the track smoothly, from wherever the payload is."""

    phase = "track"

    def __init__(self, helm: Helm, reference: Reference, start_s: float) -> None:
        super().__init__(helm)
        self._reference, self._start_s = reference, start_s
        self._joining: tuple[Array, float, float] | None = (
            None  # From how far off the track, from when, and for how long.
        )

    def steer(self, moment: Moment) -> Guidance:
        helm, belief = self.helm, moment.belief
        times_s = helm.times_s(belief)
        path = np.asarray(self._reference(times_s - self._start_s), float)
        if self._joining is None:
            gap_m = np.nan_to_num(helm.reference_at(belief.time_s)[0] - path[0])
            joining_s = max(float(np.linalg.norm(gap_m)) / self.config.control.jog_speed_mps, helm.pace)
            self._joining = (gap_m, belief.time_s, joining_s)
        gap_m, began_s, joining_s = self._joining
        path = path + gap_m * np.cos(np.minimum((times_s[:, None] - began_s) / joining_s, 1) * np.pi / 2) ** 2
        guidance = helm.follow(belief, helm.outside_receptacle(belief, path))
        self.reason = guidance.blocked
        return guidance
