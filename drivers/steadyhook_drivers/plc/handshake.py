"""The heartbeat each way, and the proof that the PLC's program stops without ours."""

import math
from collections import deque
from enum import Enum

from steadyhook_drivers.plc.modbus import Answer
from steadyhook_drivers.timing import Timer

LAST_BEAT = 2**15 - 1  # It fits a PLC's signed integer.
BEATS_KEPT = 256  # More than are written in the longest watchdog's time.
SCAN_S = 0.05  # The PLC's timer starts in one scan, and runs out in another.
STEADY_S = 0.5  # A link that was late must be on time for this long.


class _Stage(Enum):
    MEET = "meet"
    WITHHOLD = "withhold"
    BEAT = "beat"


class Handshake:
    """Once the PLC is first ready, the heartbeat is withheld, with `run` at 0. It must then drop `ready` in time."""

    def __init__(self, watchdog_s: float) -> None:
        self._watchdog_s, self._beat = watchdog_s, 0
        self._scans, self._echoes, self._unsteady = Timer(watchdog_s), Timer(watchdog_s), Timer(STEADY_S)
        self.begin()

    def begin(self) -> None:
        self.failure = ""  # Of the proof.
        self._stage, self._ready = _Stage.MEET, False
        self._sent: deque[tuple[int, float]] = deque(maxlen=BEATS_KEPT)
        self._scan: float | None = None
        self._echoed_s = math.inf  # When the PLC was first seen to have the last heartbeat before the silence.

    def beat(self, now_s: float) -> int:
        """The heartbeat to write now."""
        if self._stage is not _Stage.WITHHOLD:
            self._beat = self._beat % LAST_BEAT + 1
            self._sent.append((self._beat, now_s))
        return self._beat

    def take(self, status: Answer, now_s: float) -> bool:
        """Whether it is from a later scan than the one before. A Modbus server answers for a halted program too."""
        scan, echo, ready = (status.values[f"handshake.{key}"] for key in ("plc_heartbeat", "echo", "ready"))
        is_new, self._scan, self._ready = self._scan not in (None, scan), scan, ready == 1
        if is_new:
            self._scans.restart(status.asked_s)
        sent_s = next((sent_s for beat, sent_s in reversed(self._sent) if beat == echo), None)
        if sent_s is not None:
            self._echoes.restart(sent_s)
        if self._stage is _Stage.MEET and self._ready and is_new and sent_s is not None:
            self._stage = _Stage.WITHHOLD
        if self._stage is _Stage.WITHHOLD:
            if echo == self._beat:
                self._echoed_s = min(self._echoed_s, now_s)
            if not self._ready:
                self._stage = _Stage.BEAT
            elif is_new and status.asked_s - self._echoed_s > self._watchdog_s + SCAN_S:
                self.failure = f"it stays ready without a heartbeat: its watchdog must trip in {self._watchdog_s:g} s"
        return is_new

    def problem(self, now_s: float) -> str:
        """Empty while speeds may be sent. Call it in every step."""
        if self._scans.expired(now_s):
            cause = "its heartbeat stands still: is its program running?"
        elif self._stage is _Stage.WITHHOLD:
            cause = "trying its watchdog"
        elif self._echoes.expired(now_s):
            cause = f"it does not echo the heartbeat within {self._watchdog_s:g} s"
        elif not self._ready:
            cause = "it is not ready"
        elif self._stage is _Stage.MEET:
            cause = "starting"
        else:
            return "" if self._unsteady.expired(now_s) else "waiting for the link to be steady"
        self._unsteady.restart(now_s)
        return cause
