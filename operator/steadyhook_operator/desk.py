"""Turns what people do in their browsers into the command that the crane is sent. It has no I/O and no clock."""

import math
import threading
from collections.abc import Sequence
from typing import Any

from steadyhook.arrays import to_vector, valid_header
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Jog, OperatorCommand, Request
from steadyhook.msg.perception_pb2 import Prompts, Selection
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS
from steadyhook_operator.excitation import Excitation
from steadyhook_operator.plain import sentence
from steadyhook_operator.protocol import GoTo, Hand, Handover, Order, Playback, Said, Select, Stop
from steadyhook_operator.seat import Seat

MAX_ORDER_AGE_S = 1.0  # An older order was given about a situation that has passed.
MAX_JOG_AGE_S = 0.15  # The crane's own limit.
MIN_STOP_S = 0.2  # A stop is repeated for at least this long, so that every process hears it.
HOLD_REPEAT_S = 0.25
ANSWER_CYCLES = 6  # By this many of the controller's cycles after a request, its state shows what came of it.
SELECTION_LIFE_S = 5.0  # Or a restarted perception would take whatever is then at the place of an old click.

_JOG_MODES: dict[GncState.Mode | None, str] = {GncState.MANUAL: "manual", GncState.JOINTS: "joints"}
_ATTENDED_MODES = (*_JOG_MODES, GncState.AUTOMATIC)
# A hold would be refused in the first three, and would cut short the escape in the last.
_MODES_LEFT_ALONE = (GncState.DISABLED, GncState.EMERGENCY_STOP, GncState.STOPPING, GncState.LIFT_CLEAR)


class Desk:
    """The server's thread calls `hear`, `leave` and `status`; the node's calls `step`.

    It starts with `enable` true, `stop` false and no request. The crane changes mode on none of these, so a restarted
    station neither ends the compensation nor enables or resets anything.
    """

    read_only = False

    def __init__(self, config: Config) -> None:
        self.person_has_control = False  # Stays true once anyone has taken control.
        self._config = config
        self._lock = threading.Lock()
        self._seat = Seat(config.station)
        self._now_s = -math.inf
        self._mode: GncState.Mode | None = None
        self._scripted = False
        self._command = OperatorCommand(enable=True)
        self._pending: Request | None = None  # Dated by its browser, until the next step issues it.
        self._unanswered: Request | None = None  # A person's latest, until the controller has had time to refuse it.
        self._stopped_s = -math.inf
        self._jog_armed = False
        self._routine: Excitation | None = None  # Kept after it has ended, for its last word.
        self._prompts = Prompts()
        self._selections = 0
        self._prompts_sent_s = -math.inf
        self._notices: dict[int, str] = {}

    def hear(self, browser: int, said: Said) -> None:
        with self._lock:
            if isinstance(said, Stop):
                self._command.stop, self._stopped_s, self._pending = True, self._now_s, None
                self._command.ClearField("request")
                self._end_jog()
                self._routine = None
            elif isinstance(said, Hand):
                self._hear_hand(browser, said)
            elif not isinstance(said, Playback) and (refusal := self._obey(browser, said)):
                self._notices[browser] = refusal

    def leave(self, browser: int) -> None:
        with self._lock:
            self._seat.forget(browser)
            self._notices.pop(browser, None)

    def status(self, browser: int) -> dict[str, Any]:
        """What a browser shows of the desk. A notice is given once."""
        with self._lock:
            seat = self._seat
            asker = seat.asker if seat.is_attended(self._now_s) else None  # Otherwise the next step seats it.
            return {
                "holder": seat.holder,
                "attended": seat.is_attended(self._now_s),
                "asker": asker,
                "handover_s": None if asker is None else math.ceil(seat.seconds_to_handover(self._now_s)),
                "scripted": self._scripted,
                "stop": self._command.stop,
                "jogging": self._command.HasField("jog"),
                "calibration": self._routine.status if self._routine else None,
                "notice": self._notices.pop(browser, None),
            }

    def step(
        self, now_s: float, mode: GncState.Mode | None, script: Sequence[Envelope] | None, inbox: Sequence[Envelope]
    ) -> list[Envelope]:
        """What to publish. `mode` is None while GNC is silent; `script` is what the script says, if one runs."""
        with self._lock:
            self._now_s = now_s
            if self._seat.settle(now_s):
                self._change_hands(mode)
            if mode != self._mode or self._seat.holder is None or now_s - self._command.jog.issued_s > MAX_JOG_AGE_S:
                self._command.ClearField("jog")
            self._jog_armed &= mode == self._mode
            self._mode = mode
            self._scripted = script is not None and not self.person_has_control
            self._command.beat += 1
            if script is not None and self._scripted:
                return [self._pass_on(envelope) for envelope in script]
            self._play_routine(inbox)
            self._issue_request()
            self._tell_of_refusal(inbox)
            return [self._own_command(), *self._due_prompts()]

    def _own_command(self) -> Envelope:
        command = OperatorCommand()
        command.CopyFrom(self._command)
        command.header.CopyFrom(valid_header(self._now_s))
        return Envelope("operator_command", command)

    def _pass_on(self, envelope: Envelope) -> Envelope:
        topic, message = envelope
        if topic == "prompts":
            self._prompts.CopyFrom(message)
        elif topic == "operator_command" and self._command.stop:
            return self._own_command()
        return envelope

    def _change_hands(self, mode: GncState.Mode | None) -> None:
        self.person_has_control, self._command.by_hand, self._routine = True, True, None
        self._end_jog()
        self._pending = None if mode in _MODES_LEFT_ALONE else Request(kind=Request.HOLD, issued_s=self._now_s)

    def _play_routine(self, inbox: Sequence[Envelope]) -> None:
        if not self._seat.is_attended(self._now_s):
            self._drop_routine()
        if self._routine is None:
            return
        kind, jog = self._routine.step(self._now_s, inbox)
        self._end_jog()
        if jog is not None:
            self._command.jog.CopyFrom(jog)
        last = self._command.request
        if kind != Request.NONE and (kind != last.kind or not self._is_recent(last.issued_s, HOLD_REPEAT_S)):
            self._pending = Request(kind=kind, issued_s=self._now_s)

    def _drop_routine(self) -> None:
        if self._routine is not None:
            self._routine = None
            self._end_jog()

    def _issue_request(self) -> None:
        request, self._pending = self._pending, None
        if request is not None and not self._is_recent(request.issued_s, MAX_ORDER_AGE_S):
            request = None
        if self._mode in _ATTENDED_MODES and not self._seat.is_attended(self._now_s) and request is None:
            last = self._command.request
            if last.kind != Request.HOLD or not self._is_recent(last.issued_s, HOLD_REPEAT_S):
                request = Request(kind=Request.HOLD)
        if request is not None:
            request.issued_s = self._now_s
            if request.kind == Request.TRACK:
                request.start_s = self._now_s
            self._command.request.CopyFrom(request)

    def _tell_of_refusal(self, inbox: Sequence[Envelope]) -> None:
        """Once for each order. The controller's state keeps a refusal until the next request, however long that is."""
        if self._unanswered is None or self._unanswered != self._command.request:
            self._unanswered = None
            return
        due_s = self._unanswered.issued_s + ANSWER_CYCLES / self._config.control.rate_hz
        for topic, state in inbox:
            if topic == "gnc_state" and state.header.valid and state.header.sample_s >= due_s:
                self._unanswered = None
                if state.refusal and self._seat.holder is not None:
                    self._notices[self._seat.holder] = f"The order was refused. {sentence(state.refusal)}."

    def _due_prompts(self) -> list[Envelope]:
        if self._is_recent(self._prompts_sent_s, 1 / TOPICS["prompts"].rate_hz - 1e-6):
            return []
        self._prompts_sent_s = self._now_s
        recent = {
            name: getattr(self._prompts, name)
            for name in ("payload", "target")
            if self._prompts.HasField(name) and self._now_s - getattr(self._prompts, name).issued_s <= SELECTION_LIFE_S
        }
        return [Envelope("prompts", Prompts(header=valid_header(self._now_s), **recent))]

    def _hear_hand(self, browser: int, hand: Hand) -> None:
        if hand.seen_s <= self._now_s:
            self._seat.hear(browser, hand.seen_s)
        if browser != self._seat.holder:
            return
        if hand.is_pressed:
            self._drop_routine()
        self._command.ClearField("jog")
        if not hand.is_pressed:
            # Only a control pressed in this mode moves the crane, so that selecting a mode never starts motion.
            self._jog_armed = self._mode in _JOG_MODES and not self._command.stop
        elif self._jog_armed and self._is_recent(hand.seen_s, MAX_JOG_AGE_S):
            self._command.jog.CopyFrom(Jog(issued_s=hand.seen_s, direction=to_vector(hand.direction), spare=hand.spare))

    def _obey(self, browser: int, said: Handover | Order | GoTo | Select) -> str | None:
        """Returns why not, in words."""
        if not self._is_recent(said.seen_s, MAX_ORDER_AGE_S):
            return "That took too long to arrive, so it was not carried out. Try again."
        self._seat.hear(browser, said.seen_s)
        if said.type == "take":
            return None if self._seat.ask(browser, self._now_s) else "Another station is already asking for control."
        if said.type == "release":
            self._seat.release(browser)
            return None
        if browser != self._seat.holder:
            return "Take control first."
        if isinstance(said, Handover):
            if self._seat.asker is not None:
                self._notices[self._seat.asker] = f"Station {browser} is keeping control."
                self._seat.release(self._seat.asker)
            return None
        return self._select(said) if isinstance(said, Select) else self._order(said)

    def _order(self, order: Order | GoTo) -> str | None:
        if order.type == "reset":
            if order.seen_s < self._stopped_s + MIN_STOP_S:
                return "A stop has only just been pressed. Check the crane, then reset again."
            self._command.stop = False
        elif self._command.stop:
            return "Reset the emergency stop first."
        if isinstance(order, GoTo) and (cause := self._config.why_unreachable(order.goal_m)):
            return f"That point is out of reach: {cause:.200}."
        if order.type == "calibrate":
            if self._mode != GncState.HOLD:
                return "Calibration starts from hold. Press Hold first."
            self._routine = Excitation(self._config)
            return None
        self._drop_routine()
        if _JOG_MODES.get(self._mode) != order.type:
            self._end_jog()
        if order.type == "disable":
            self._command.enable, self._pending = False, None
            self._command.ClearField("request")
            return None
        self._command.enable |= order.type in ("enable", "joints")
        goal = to_vector(order.goal_m) if isinstance(order, GoTo) else None
        self._pending = Request(kind=order.type.removesuffix("_load").upper(), issued_s=order.seen_s, goal_m=goal)
        self._unanswered = self._pending
        return None

    def _select(self, select: Select) -> str | None:
        if self._mode == GncState.AUTOMATIC:
            return "Press Hold before selecting again: the job is steering by the present selection."
        (x, y), *corner = select.points
        # Perception starts on the frame nearest to this time, and takes only a new time for a new selection.
        self._selections += 1
        selection = Selection(issued_s=select.picture_s + 1e-6 * (self._selections % 1000), x=x, y=y)
        if corner:
            selection.x, selection.x2 = sorted((x, corner[0][0]))
            selection.y, selection.y2 = sorted((y, corner[0][1]))
        getattr(self._prompts, select.object).CopyFrom(selection)
        self._prompts_sent_s = -math.inf
        return None

    def _end_jog(self) -> None:
        self._command.ClearField("jog")
        self._jog_armed = False

    def _is_recent(self, time_s: float, max_age_s: float) -> bool:
        return 0 <= self._now_s - time_s <= max_age_s
