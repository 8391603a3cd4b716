"""Turns the station's repeated messages into this cycle's orders."""

import math
from collections.abc import Sequence

import numpy as np

from steadyhook.arrays import Array, from_vector
from steadyhook.msg.operator_pb2 import OperatorCommand, Request
from steadyhook.node import Envelope
from steadyhook.topics import CLOCK_TOLERANCE_S
from steadyhook_gnc.estimation.screening import Feed
from steadyhook_gnc.safety.modes import Orders

REQUEST_LIFE_S = 0.5
JOG_LIFE_S = 0.15


class OperatorLink:
    def __init__(self, joint_jog_fraction: float = 1.0) -> None:
        self._joint_jog_fraction = joint_jog_fraction
        self.feed = Feed("operator_command")
        self._latest = OperatorCommand()
        self._acted_s: float | None = None
        self._guard_stopped = False

    def orders(self, now_s: float, inbox: Sequence[Envelope]) -> Orders:
        if self._acted_s is None:
            self._acted_s = now_s  # Whatever was asked before this process started was not asked of it.
        stop, enable = False, True
        for topic, message in inbox:
            if topic == "drive_setpoint":
                stop |= message.stopped and not self._guard_stopped
                self._guard_stopped = message.stopped
            elif topic == "operator_command":
                stop |= message.stop  # A stop counts however old or malformed its message is.
                if self._admit(message, now_s):
                    self._latest, enable = message, enable and message.enable
        request = self._latest.request
        if (
            request.kind == Request.NONE
            or request.issued_s <= self._acted_s
            or not _recent(request.issued_s, now_s, REQUEST_LIFE_S)
        ):
            return Orders(stop, enable)
        if (stop and not self._latest.stop) or (not enable and self._latest.enable):
            return Orders(stop, enable)  # The request came after the stop or disable, so it waits one cycle.
        self._acted_s = request.issued_s
        return Orders(stop, enable, request)

    def jog(self, now_s: float) -> Array:
        """In jog speeds, and zero once the operator's hand has not been heard from.

        The three axes of its direction, and then the spare drive's. Each is from -1 to 1, but for the calibration
        routine's pulses, which reach up to the rate limit.
        """
        jog = self._latest.jog
        if not _recent(jog.issued_s, now_s, JOG_LIFE_S):
            return np.zeros(4)
        pulse = jog.full_scale and self._latest.request.kind == Request.JOINTS
        hand = np.append(from_vector(jog.direction), jog.spare)
        return np.clip(hand, -1, 1) / (self._joint_jog_fraction if pulse else 1.0)

    def _admit(self, message: OperatorCommand, now_s: float) -> bool:
        request, jog = message.request, message.jog
        goal, direction = request.goal_m, jog.direction
        values = (goal.x, goal.y, goal.z, direction.x, direction.y, direction.z, jog.spare)
        times = request.issued_s + request.start_s + jog.issued_s
        if not self.feed.admit(message.header, values if math.isfinite(times) else (math.nan,), now_s):
            return False
        if message.beat == self._latest.beat:
            return self.feed.refuse("it only repeats its last message")
        self.feed.believe(message.header.sample_s)
        return True


def _recent(issued_s: float, now_s: float, life_s: float) -> bool:
    return -CLOCK_TOLERANCE_S <= now_s - issued_s <= life_s
