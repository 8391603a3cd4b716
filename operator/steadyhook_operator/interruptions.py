"""A scenario's `orders`: what the scripted operator does in place of its job, and when it goes back to it."""

import math
from collections.abc import Sequence

from steadyhook.arrays import to_jog, to_vector
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Jog, Request
from steadyhook.scripted.cues import CueClock, Order

SPACING_S = 0.1  # GNC reads only the newest request, so each order stands for a few of its cycles.
_JOG_MODES = {"manual": GncState.MANUAL, "joints": GncState.JOINTS}


class Interruptions:
    """The latest order stands for its `for_s`, or else until the next. A stop or a disable outlasts later orders."""

    def __init__(self, orders: Sequence[Order]) -> None:
        self.clock = CueClock()
        self.standing: Order | None = None
        self.stop, self.enable = False, True
        self._waiting = list(orders)
        self._given_s = -math.inf

    def step(self, now_s: float) -> Request | None:
        """The request of an order that is given at this instant."""
        if now_s - self._given_s < SPACING_S:
            return None
        order = min(self._waiting, key=self.clock.begins_s, default=None)
        if order is not None and self.clock.begins_s(order) <= now_s:
            self._waiting.remove(order)
            return self._give(order, now_s)
        if self.standing and now_s - self._given_s >= (self.standing.for_s or math.inf):
            self._resume()
        return None

    def jog(self, now_s: float, mode: GncState.Mode) -> Jog | None:
        order = self.standing
        if order is None or order.direction is None or mode != _JOG_MODES[order.kind]:
            return None
        return to_jog(now_s, order.direction)

    def _give(self, order: Order, now_s: float) -> Request:
        self.standing, self._given_s = order, now_s
        if order.kind == "resume":
            self._resume()
        elif order.kind in ("stop", "reset"):
            self.stop = order.kind == "stop"
        elif order.kind in ("disable", "enable"):
            self.enable = order.kind == "enable"
        kind = "NONE" if order.kind in ("resume", "stop", "disable") else order.kind.upper()
        return Request(kind=kind, issued_s=now_s, goal_m=order.goal_m and to_vector(order.goal_m))

    def _resume(self) -> None:
        self.standing, self.stop, self.enable = None, False, True
