"""The mode machine. On a ship frozen joints are not a safe state, so holding and stopping are different modes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Request
from steadyhook_gnc.estimation.load import Load
from steadyhook_gnc.estimation.places import HELD, PASSING, Place
from steadyhook_gnc.safety.faults import COMPENSATED, Action, Mode, Present, blocking, worst_action

_REQUESTED: dict[Request.Kind, Mode] = {
    Request.HOLD: GncState.HOLD,
    Request.MANUAL: GncState.MANUAL,
    Request.JOINTS: GncState.JOINTS,
    Request.LIFT_CLEAR: GncState.LIFT_CLEAR,
    **dict.fromkeys((Request.INSERT, Request.HOVER, Request.TRACK, Request.GO_TO, Request.FETCH), GncState.AUTOMATIC),
    **dict.fromkeys((Request.LAND, Request.LIFT_OFF), GncState.AUTOMATIC),
}
_AT_RISK = (Place.OVER, *PASSING)  # Left swinging there, a load can strike.
_ALLOWED = {  # Where only some jobs can start, besides holding and lifting clear.
    Place.CONE: (Request.INSERT,),
    Place.TUBE: (Request.INSERT, Request.JOINTS),
    Place.LOW: (Request.LAND, Request.LIFT_OFF, Request.HOVER),
    Place.DECK: (Request.LAND, Request.LIFT_OFF, Request.JOINTS),
}


@dataclass(frozen=True)
class Orders:
    """What the operator wants in this cycle."""

    stop: bool = False
    enable: bool = True
    request: Request | None = None  # Given once, in the cycle in which it arrives.


@dataclass(frozen=True)
class Situation:
    faults: Mapping[str, Present] = field(default_factory=dict)
    load: Load = field(default_factory=Load)
    needs_target: bool = False  # The task does.
    finished: bool = False  # And has nothing more to do than hold.
    leaving: bool = False  # And is taking the load off its seat or its deck, too fast to leave it there.
    time_s: float = 0.0


class ModeMachine:
    """Starts disabled. Only a request leads to a mode that moves the payload on; faults only ever lead back.

    A disable that finds the load where still drives would harm it is a controlled stop. The crane goes on lifting
    clear or holding for at most `clearing_s`, and is then disabled.
    """

    def __init__(self, clearing_s: float = math.inf) -> None:
        self._clearing_s = clearing_s
        self.stop_by_s: float | None = None  # During a controlled stop.
        self.cut_short = False  # The crane is disabled, and its controlled stop did not finish.
        self.mode: Mode = GncState.DISABLED
        self.job: Request | None = None  # The request being carried out in AUTOMATIC.
        self.action = Action.CARRY_ON  # What the faults call for.
        self.refusal = ""

    @property
    def stopping(self) -> bool:
        return self.stop_by_s is not None

    def update(self, orders: Orders, situation: Situation) -> None:
        if orders.stop:
            self.mode = GncState.EMERGENCY_STOP
        elif self.stopping or (not orders.enable and self.mode in COMPENSATED):
            self._stop(situation)
        elif not orders.enable and self.mode == GncState.JOINTS:
            self.mode = GncState.DISABLED
        elif self.mode == GncState.LIFT_CLEAR and situation.finished:
            self.mode = GncState.HOLD
        if orders.request is not None:
            self.refusal = self._obey(orders.request, orders, situation)
        self._answer_faults(situation)
        if self.mode == GncState.HOLD and situation.load.place in PASSING:
            self.mode = GncState.LIFT_CLEAR  # A payload is never left there, however it got there.
        if self.mode != GncState.AUTOMATIC:
            self.job = None
        if self.mode not in COMPENSATED:
            self.stop_by_s = None
        self.cut_short &= self.mode == GncState.DISABLED

    def obstacle_to(self, mode: Mode, situation: Situation) -> str:
        return blocking(situation.faults, mode, situation.load, enabling=self.mode == GncState.DISABLED)

    def _stop(self, situation: Situation) -> None:
        """One cycle of a disable. A box that is down stays down, and is given its slack."""
        place, finished = situation.load.place, self.stopping and situation.finished
        rising = self.stopping and self.mode == GncState.LIFT_CLEAR and place not in HELD
        if self.stop_by_s is None:
            self.stop_by_s = situation.time_s + self._clearing_s
        if finished or self.action is Action.STAND_STILL:
            self.mode = GncState.DISABLED
        elif rising or situation.leaving or place in _AT_RISK:
            self.mode = GncState.LIFT_CLEAR
        else:
            self.mode = GncState.HOLD if place is Place.DECK else GncState.DISABLED
        if self.mode != GncState.DISABLED and situation.time_s >= self.stop_by_s:
            self.mode, self.cut_short = GncState.DISABLED, True

    def _obey(self, request: Request, orders: Orders, situation: Situation) -> str:
        """Carry out a request, or say why not."""
        kind, place = request.kind, situation.load.place
        if self.mode == GncState.EMERGENCY_STOP:
            if kind != Request.RESET or orders.stop:
                return "The emergency stop is on. Release and reset it first"
            self.mode = GncState.DISABLED
            return ""
        if self.stopping and self.mode in COMPENSATED:
            if kind != Request.ENABLE or not orders.enable:
                return "The crane is stopping. Enable it first"
            self.stop_by_s = None
        if kind == Request.RESET or (kind == Request.ENABLE and self.mode in COMPENSATED):
            return ""
        wanted = GncState.HOLD if kind == Request.ENABLE else _REQUESTED.get(kind)
        if wanted is None:
            return "That request is not known"
        if not orders.enable or (self.mode == GncState.DISABLED and kind not in (Request.ENABLE, Request.JOINTS)):
            return "The crane is disabled. Enable it first"
        if self.mode == GncState.JOINTS and wanted not in (GncState.HOLD, GncState.JOINTS):
            return "The crane is not compensating. Select hold first"
        if self.mode in COMPENSATED and kind in (Request.HOLD, Request.LIFT_CLEAR):
            self.mode = wanted  # Never refused: these are where faults lead too.
            return ""
        if cause := self.obstacle_to(wanted, situation):
            return cause
        if self.mode in COMPENSATED and kind not in _ALLOWED.get(place, (kind,)):
            where = "in the receptacle" if place in (Place.CONE, Place.TUBE) else place.value
            return f"The payload is {where}. Lift clear first"
        self.mode, self.job = wanted, request
        return ""

    def _answer_faults(self, situation: Situation) -> None:
        faults, load = situation.faults, situation.load
        if "target_lost" in faults and not situation.needs_target:
            faults = {code: fault for code, fault in faults.items() if code != "target_lost"}
        self.action = worst_action(faults, self.mode, load)
        if self.action is Action.DISABLE:
            self.mode = GncState.DISABLED
        elif self.action in (Action.SETTLE, Action.STAND_STILL):
            self.mode = GncState.HOLD
        elif self.action is not Action.CARRY_ON and self.mode != GncState.LIFT_CLEAR:
            self.mode = GncState.LIFT_CLEAR if load.place in _AT_RISK else GncState.HOLD
