"""Hears the operator, finds the faults, and says what the crane is to do in this cycle."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from steadyhook.arrays import Array, from_vector
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Request
from steadyhook.node import Envelope
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.estimation.load import Load, LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.estimation.screening import Feed
from steadyhook_gnc.guard import Times
from steadyhook_gnc.safety.faults import COMPENSATED, Action, Mode
from steadyhook_gnc.safety.modes import ModeMachine, Orders, Situation
from steadyhook_gnc.safety.monitor import FaultMonitor
from steadyhook_gnc.safety.operator_link import OperatorLink
from steadyhook_gnc.tasks.task import Task

RESTART_S = 2.0  # How often a disabled crane's estimator starts again from joint readings that it has been refusing.
HOOK_REACH_LENGTHS = 0.05  # How near to where it left the load the wire must be, in lengths of the load.
_NEWS = (Request.RELEASE, Request.HOOK_ON, Request.CHOOSE_TARGET)


class Directive(NamedTuple):
    mode: "Mode"  # Quoted, since on Python 3.10 a named tuple refuses a protobuf enum as a type.
    job: Request | None
    action: Action
    load: Load
    jog: Array
    target_seen: bool

    def is_like(self, other: "Directive") -> bool:
        """A course that was set under one serves the other."""
        return self[:4] == other[:4] and any(self.jog.tolist()) == any(other.jog.tolist())


class Supervisor:
    def __init__(self, config: Config, estimator: Estimator, deck_map: Feed, has_track: bool) -> None:
        self._config, self._estimator, self._has_track = config, estimator, has_track
        self._operator = OperatorLink(config.control.joint_jog_fraction)
        self._restarted_s = -math.inf
        self._situation = Situation()
        self._hooked_on = False  # And not told to move since.
        self.monitor = FaultMonitor(config, estimator, self._operator.feed, deck_map)
        self.modes = ModeMachine(Times.of(config).clearing_s)

    @property
    def obstacle(self) -> str:
        """The fault that stands in the way of starting a job, in words; empty if none does."""
        return self.modes.obstacle_to(GncState.AUTOMATIC, self._situation)

    def forgive_if_idle(self, now_s: float) -> None:
        """With nothing at stake, believe the sensors again: the crane or the target may really have been moved."""
        self._estimator.check.working = self.modes.mode in COMPENSATED
        if self.modes.mode in COMPENSATED:
            return
        encoders = self._estimator.encoders
        due = now_s - self._restarted_s > RESTART_S
        if "joints_gone" in self.monitor.faults and due and encoders.feed.is_heard(now_s):
            encoders.forgive()
            self._estimator.restart()
            self._restarted_s = now_s
        if self.modes.mode != GncState.JOINTS:
            encoders.forgive_stalls()
        self._estimator.forgive_jumps(now_s)

    def direct(self, now_s: float, inbox: Sequence[Envelope], belief: Belief | None, task: Task) -> Directive:
        modes, orders = self.modes, self._operator.orders(now_s, inbox)
        if orders.request is not None:
            orders = self._screen(orders, orders.request, belief)
        compensating = modes.mode in COMPENSATED
        if orders.request is not None and not compensating:
            self._estimator.digest()  # So that the very first pose has been held against the tether's length.
        self.monitor.update(now_s, inbox, belief is not None, compensating)
        self._situation = Situation(
            self.monitor.faults, self._load(), task.needs_target, task.finished, task.leaving, now_s
        )
        modes.update(orders, self._situation)
        self._hooked_on &= modes.mode in (GncState.HOLD, GncState.DISABLED, GncState.EMERGENCY_STOP)
        seen = "target_lost" not in self.monitor.faults
        return Directive(modes.mode, modes.job, modes.action, self._situation.load, self._operator.jog(now_s), seen)

    def _load(self) -> Load:
        """A load that has just been hooked on is on its seat, whatever an estimate that is starting afresh says.

        Taken to be in the cone, it would be hoisted while the rigger still has hands on it.
        """
        load = self._estimator.load.load
        self._hooked_on &= load.place in (Place.CONE, Place.TUBE)
        return load._replace(place=Place.TUBE) if self._hooked_on else load

    def _screen(self, orders: Orders, request: Request, belief: Belief | None) -> Orders:
        """Takes out a request that cannot be done, and one that only tells of the load or the target."""
        if cause := self._why_impossible(request, belief):
            self.modes.refusal = cause
            return replace(orders, request=None)
        if request.kind not in _NEWS or belief is None:
            return orders
        self.modes.refusal, working = "", self.modes.mode in COMPENSATED
        if request.kind == Request.RELEASE:
            seen_m = self._estimator.load.seen_m
            self._estimator.release(
                (belief.hanging_m if working or seen_m is None else seen_m) - belief.target.position_m
            )
        elif request.kind == Request.HOOK_ON:
            self._estimator.hook_on()
            self._hooked_on = True
        else:
            self._estimator.target.forget(from_vector(request.goal_m))
        aiming = request.kind != Request.CHOOSE_TARGET or self.modes.mode == GncState.AUTOMATIC
        return replace(orders, request=Request(kind=Request.HOLD) if working and aiming else None)

    def _why_impossible(self, request: Request, belief: Belief | None) -> str:
        config, kind, load = self._config, request.kind, self._estimator.load
        if kind == Request.TRACK and not self._has_track:
            return "There is no reference to track: set task.file"
        if config.payload.size_m and kind in (Request.INSERT, Request.FETCH, *_NEWS):
            return "That is for a pipe and a receptacle, and the payload is a box"
        if not config.payload.size_m and kind in (Request.LAND, Request.LIFT_OFF):
            return "That is for a box and a landing area: set payload.size_m"
        if kind in (Request.GO_TO, Request.CHOOSE_TARGET) and (
            cause := config.why_unreachable(from_vector(request.goal_m))
        ):
            return f"The point is out of reach: {cause}"
        if load.released and kind in (Request.INSERT, Request.HOVER, Request.RELEASE, Request.CHOOSE_TARGET):
            return "The hook is empty. Fetch the load and hook on first"
        if not load.released and kind in (Request.FETCH, Request.HOOK_ON):
            return "The load is on the hook already"
        if kind in _NEWS and belief is None:
            return "The estimator has not started"
        if kind == Request.CHOOSE_TARGET and load.load != Load(LoadState.HANGING, Place.CLEAR):
            return "The payload is at the receptacle. Lift clear first"
        if kind in _NEWS and self.modes.stopping:
            return "The crane is stopping. Wait until it has"
        if kind == Request.CHOOSE_TARGET and self.modes.mode == GncState.LIFT_CLEAR:
            return "The crane is lifting clear of this receptacle. Wait until it holds"
        if self.modes.mode not in COMPENSATED or belief is None:
            return ""  # Whoever rigs a crane that stands still knows best.
        if kind == Request.RELEASE and load.load.place is not Place.TUBE:
            return "Only a load that is in the tube can be released"
        if kind == Request.HOOK_ON and load.left_m is not None:
            away_m = math.dist(belief.hanging_m, belief.target.position_m + load.left_m)
            if away_m > HOOK_REACH_LENGTHS * config.payload.length_m:
                return f"The hook is {away_m:.2f} m from the load. Fetch it first"
        return ""
