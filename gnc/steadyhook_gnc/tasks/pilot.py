"""Chooses the task: the recovery if the faults or the swing call for it, and else the mode's own."""

from collections.abc import Callable, Mapping

from steadyhook.arrays import Array, from_vector
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Request
from steadyhook.plugins import CONTROLLER
from steadyhook.reference import Reference
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import Hook, HookVelocity
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.estimation.load import LoadState
from steadyhook_gnc.estimation.places import HELD, Place
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.safety.faults import COMPENSATED, Action
from steadyhook_gnc.safety.supervisor import Directive
from steadyhook_gnc.safety.swing_watch import SwingWatch, Verdict
from steadyhook_gnc.tasks.fetch import Fetch
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.hold import Hold, JogJoints, Settle, StandStill
from steadyhook_gnc.tasks.lift import Lift
from steadyhook_gnc.tasks.recover import Recover, RideOut, WarmUp
from steadyhook_gnc.tasks.seating import carrying
from steadyhook_gnc.tasks.set_down import SetDown
from steadyhook_gnc.tasks.task import Moment, Task
from steadyhook_gnc.tasks.travel import Follow, GoTo

_GIVING_UP = (Action.RECOVER, Action.HOIST)
_SAME_WHEN_REPEATED = (Request.INSERT, Request.LAND, Request.LIFT_OFF)


class Pilot:
    def __init__(self, config: Config, reference: Reference | None, jobs: Mapping[int, Callable[[Helm], Task]]) -> None:
        """`jobs` take the place of our own tasks, by the kind of `Request`."""
        self._config, self._reference, self._jobs = config, reference, jobs
        self._watch = SwingWatch(config)
        self._unprotected = CONTROLLER.name(config) is not None and not config.control.filter
        self._chosen_for: tuple[object, ...] = ()
        self._ordered_s = 0.0  # When the present job began, however often the sea has set it aside since.
        self.helm = Helm(config)
        self.task: Task = StandStill(self.helm)

    @property
    def recovery(self) -> str:
        """Why the job is set aside to steady the payload, in words; empty if it is not."""
        if self._watch.verdict is Verdict.WORKING:
            return ""
        doing = "Damping the swing" if self._watch.verdict is Verdict.RESTING else "Trying to hold it still"
        return f"{self.helm.cause}: {self._watch.finding}. {doing}, high up"

    @property
    def reason(self) -> str:
        """What the task is waiting for, in words."""
        task, guidance = self.task, self.helm.guidance
        if isinstance(task, Recover):
            return task.reason
        blocked = guidance is not None and task.reason == guidance.blocked
        return self.helm.causes.waiting(task.reason, isinstance(task, SetDown | Fetch), blocked)

    def steer(self, directive: Directive, moment: Moment, left_m: Array | None) -> Guidance | Array:
        """A course for the controller, or else drive speeds. `left_m` is where a released load is, from the lip."""
        helm, watch, belief, load = self.helm, self._watch, moment.belief, directive.load
        unwatched = self._unprotected and directive.mode == GncState.AUTOMATIC
        if unwatched or load.state is LoadState.RELEASED or load.place in HELD:
            watch.reset()
        elif directive.mode not in COMPENSATED:
            watch.while_idle(belief.time_s)
        if directive.mode in COMPENSATED:
            about_m = self.task.center_m if isinstance(self.task, Recover) else belief.hanging_m
            helm.take_hold(belief, belief.target.position_m if load.state is LoadState.GUIDED else about_m)
        job = directive.job.kind if directive.job and directive.job.kind in _SAME_WHEN_REPEATED else directive.job
        action = Action.CARRY_ON if directive.action is Action.RETREAT else directive.action
        # Only the MPC needs to wait for the forecast. Once it has the load, a fault that it can ride out leaves it so.
        may_warm = directive.action is Action.CARRY_ON or isinstance(self.task, WarmUp)
        warming = may_warm and not (moment.forecast_ready or unwatched) and load.state is LoadState.HANGING
        if self._chosen_for[:2] != (directive.mode, job) or warming:
            self._ordered_s = belief.time_s
        if (basis := (directive.mode, job, action, watch.verdict, warming, left_m is None)) != self._chosen_for:
            self._chosen_for, self.task = basis, self._choose(directive, belief, warming, left_m)
        steering = self.task.steer(moment)
        if not isinstance(steering, Guidance):
            helm.let_go()
            if isinstance(self.task, Recover):
                may_try = self.task.is_high and moment.forecast_ready and directive.action not in _GIVING_UP
                watch.while_damped(belief, self.task.center_m, may_try)
        elif load.state is LoadState.RELEASED:
            steering = carrying(self._config, belief, steering)
        return Hook(self._config, belief).speeds(steering) if isinstance(steering, HookVelocity) else steering

    def note(self, belief: Belief, plan: Plan, directive: Directive) -> None:
        """The plan that the controller made for the last course, from the belief as it turned out."""
        helm, guidance = self.helm, self.helm.guidance
        assert guidance is not None
        helm.plan = plan
        helm.tracking.note(belief, guidance, plan)
        # At the receptacle the barrier is the guard, and a box may be no wider than the cone.
        box = (guidance.low_m[0], guidance.high_m[0]) if directive.load.place is Place.CLEAR else None
        self._watch.while_controlled(belief, guidance.positions_m[0], guidance.velocities_mps[0], box)

    def _choose(self, directive: Directive, belief: Belief, warming: bool, left_m: Array | None) -> Task:
        helm, mode, job, action = self.helm, directive.mode, directive.job, directive.action
        if mode == GncState.JOINTS:
            return JogJoints(helm)
        if mode not in COMPENSATED or action is Action.STAND_STILL:
            return StandStill(helm)
        if action is Action.SETTLE:
            return Settle(helm)
        center_m = self.task.center_m if isinstance(self.task, Recover) else helm.reference_at(belief.time_s)[0]
        if action in _GIVING_UP or self._watch.verdict is Verdict.RESTING:
            return Recover(helm, center_m, damps=action is not Action.HOIST)
        if mode == GncState.LIFT_CLEAR and isinstance(self.task, Lift) and self.task.go:
            return self.task  # A new one would not know that the wire is still tightening, and would snatch at it.
        if mode == GncState.LIFT_CLEAR:
            return Lift(helm)
        if warming and mode != GncState.MANUAL:
            return WarmUp(helm, center_m)
        if self._watch.verdict is Verdict.ON_TRIAL:
            return RideOut(helm)
        if job is None:
            return Hold(helm, jogs=mode == GncState.MANUAL)
        if job.kind in self._jobs:
            return self._jobs[job.kind](helm)
        if job.kind == Request.GO_TO:
            return GoTo(helm, from_vector(job.goal_m))
        if job.kind == Request.TRACK and self._reference is not None:
            return Follow(helm, self._reference, job.start_s)
        if job.kind == Request.FETCH and left_m is not None:
            return Fetch(helm, left_m)
        if job.kind == Request.LIFT_OFF:
            return Lift(helm)
        return SetDown(helm, job.kind in (Request.INSERT, Request.LAND), self._ordered_s)
