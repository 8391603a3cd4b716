"""The scripted operator's working cycle: what to ask for next, from what the controller reports."""

import math

import numpy as np

from steadyhook.arrays import to_vector
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Request

RIGGING_S = 3.0  # On the reference crane: the load is left seated for this long before it is released.
ANSWER_S = 0.2  # By this long after a request, the controller's state shows what came of it.


class WorkingCycle:
    """Insert, release, lift the hook, move it, fetch, hook on, draw out, choose the second receptacle, insert.

    The next step follows from the load's state, so after any interruption it goes on from wherever the load is.
    """

    def __init__(self, config: Config) -> None:
        self._rigging_s = RIGGING_S * math.sqrt(config.scale)
        self._next_lip_m = x, y, lip = config.receptacle.others_m[0]
        lowest_m = lip + config.task.hover_height_m  # The configuration has checked that this is in reach.
        heights_m = np.linspace(lowest_m + config.payload.length_m / 2, lowest_m, 4).tolist()
        self._aside_m = next(
            (x, y, z)
            for z in heights_m
            if not Machine.of(config.crane).why_unreachable((x, y, z), config.payload.length_m)
        )
        self._seated_s = math.inf
        self._released = self._lifted = self._moved = self._chosen = False

    def next_request(self, now_s: float, state: GncState, last: Request) -> Request | None:
        """`last` is the operator's latest request. None while the crane is busy with it."""
        self._seated_s = min(self._seated_s, now_s) if state.phase == "seated" else math.inf
        if state.header.sample_s < last.issued_s + ANSWER_S:
            return None
        if state.mode != GncState.HOLD and state.phase not in ("seated", "arrived", "fetched"):
            return None
        done = Request.NONE if state.refusal else last.kind
        if state.load == "released":
            self._released = True
            return self._with_empty_hook(state, done)
        if not self._released and state.phase == "seated":
            return Request(kind=Request.RELEASE) if now_s - self._seated_s >= self._rigging_s else None
        self._chosen |= done == Request.CHOOSE_TARGET
        if not self._released or self._chosen:
            return None if state.phase == "seated" else Request(kind=Request.INSERT)
        if state.load != "hanging":
            return Request(kind=Request.LIFT_CLEAR)
        return Request(kind=Request.CHOOSE_TARGET, goal_m=to_vector(self._next_lip_m))

    def _with_empty_hook(self, state: GncState, done: "Request.Kind") -> Request:
        self._lifted |= done == Request.LIFT_CLEAR
        self._moved |= state.phase == "arrived"
        if not self._lifted:
            return Request(kind=Request.LIFT_CLEAR)
        if not self._moved:
            return Request(kind=Request.GO_TO, goal_m=to_vector(self._aside_m))
        return Request(kind=Request.HOOK_ON if state.phase == "fetched" else Request.FETCH)
