"""A scripted operator: enables the crane, starts the configured job, and starts it again after a passing fault."""

import logging
import math
from collections.abc import Sequence

from steadyhook.arrays import valid_header
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import OperatorCommand, Request
from steadyhook.msg.perception_pb2 import Prompts
from steadyhook.node import Envelope
from steadyhook.scripted.cues import Order
from steadyhook.topics import TOPICS
from steadyhook_operator.excitation import Excitation, Wish
from steadyhook_operator.interruptions import Interruptions
from steadyhook_operator.working_cycle import WorkingCycle

REPEAT_S = 0.25  # How long a request is given to take effect before it is made again.
FIRST_SIGHT_S = 2.0  # The calibration routine declines under any alarm, and the first poses may still be on their way.
JOBS = {
    "insert": Request.INSERT,
    "hover": Request.HOVER,
    "track": Request.TRACK,
    "land": Request.LAND,
    "lift_off": Request.LIFT_OFF,
}

logger = logging.getLogger(__name__)


class ScriptedOperator:
    """Stands in for a person in simulation, where time starts at 0. It resets no emergency stop but its own.

    The calibration routine is played once, and is not started again. `orders` interrupt the job.
    """

    name = "operator"
    period_s = 1 / TOPICS["operator_command"].rate_hz
    subscribes: tuple[str, ...] = ("gnc_state", "scripted_prompts")

    def __init__(self, config: Config, orders: Sequence[Order] = ()) -> None:
        self._config = config
        self._interruptions = Interruptions(orders)
        self._interrupted = False  # An order has been given, and the crane has not been holding since it ended.
        self._cycle = WorkingCycle(config) if config.task.kind == "cycle" else None
        self._routine: Excitation | None = None
        self._ready_s = math.inf
        if config.task.kind == "calibrate":
            self.subscribes = tuple(dict.fromkeys((*self.subscribes, *Excitation.subscribes)))
        self._state: GncState | None = None
        self._request = Request(issued_s=-REPEAT_S)
        self._beat = 0

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        outputs = []
        for topic, message in inbox:
            if topic == "gnc_state":
                self._state = message
                self._interruptions.clock.observe(message)
            elif topic == "scripted_prompts":
                prompts = Prompts()
                prompts.CopyFrom(message)
                outputs.append(Envelope("prompts", prompts))
        interruptions = self._interruptions
        if request := interruptions.step(now_s):
            self._request, self._interrupted = request, self._interrupted or interruptions.standing is not None
        if interruptions.standing:
            jog = interruptions.jog(now_s, self._state.mode if self._state else GncState.DISABLED)
        else:
            kind, jog = self._way_back() if self._interrupted else self._next_wish(now_s, inbox)
            if kind != Request.NONE and (kind != self._request.kind or now_s - self._request.issued_s >= REPEAT_S):
                self._request = Request(kind=kind, issued_s=now_s)
        self._beat += 1
        command = OperatorCommand(
            header=valid_header(now_s),
            stop=interruptions.stop,
            enable=interruptions.enable,
            request=self._request,
            jog=jog,
            beat=self._beat,
        )
        return [*outputs, Envelope("operator_command", command)]

    def _way_back(self) -> Wish:
        """From whatever an order left to a mode in which the job can be started. A lift or a stop may finish first."""
        mode = self._state.mode if self._state else GncState.DISABLED
        self._interrupted = mode not in (GncState.DISABLED, GncState.STOPPING, GncState.HOLD, GncState.LIFT_CLEAR)
        if not self._interrupted:
            return Wish()
        return Wish(Request.RESET if mode == GncState.EMERGENCY_STOP else Request.HOLD)

    def _next_wish(self, now_s: float, inbox: Sequence[Envelope]) -> Wish:
        if self._routine is not None:
            return self._play(self._routine, now_s, inbox)
        if self._state is None or not self._state.ready:
            return Wish()
        if self._state.mode == GncState.DISABLED:
            return Wish(Request.ENABLE)
        if self._cycle is not None:
            if request := self._cycle.next_request(now_s, self._state, self._request):
                request.issued_s, self._request = now_s, request
            return Wish()
        if self._state.mode != GncState.HOLD:
            return Wish()
        if self._config.task.kind != "calibrate":
            return Wish(JOBS[self._config.task.kind])
        self._ready_s = min(self._ready_s, now_s)
        if not self._state.alarms or now_s - self._ready_s > FIRST_SIGHT_S:
            self._routine = Excitation(self._config)
        return Wish()

    @staticmethod
    def _play(routine: Excitation, now_s: float, inbox: Sequence[Envelope]) -> Wish:
        had_ended = routine.ended
        wish = routine.step(now_s, inbox)
        if routine.ended and not had_ended:
            logger.log(logging.INFO if routine.completed else logging.WARNING, "%s", routine.status)
        return wish
