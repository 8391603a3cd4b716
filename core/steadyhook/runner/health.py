"""What every process says about itself, and what GNC's says about the others."""

import logging
import time
from collections.abc import Callable

from steadyhook.arrays import valid_header
from steadyhook.bus import Bus
from steadyhook.msg.system_pb2 import Health
from steadyhook.runner.survey import Finding, Survey
from steadyhook.topics import TOPICS

PERIOD_S = 1 / TOPICS["health"].rate_hz  # In real time, so that it keeps coming when a simulated clock is slow.
REVIEW_S = 0.02  # How often GNC's process looks for a change in its findings, which is then reported at once.
SURVEYOR = "gnc"

logger = logging.getLogger(__name__)


class Vitals:
    """`now` reads the process's clock."""

    def __init__(self, bus: Bus, now: Callable[[], float]) -> None:
        self.missed_deadlines = 0
        self._bus, self._now = bus, now
        self._started_s = now()
        self._longest_step_s = 0.0
        self._due = self._review_due = 0.0
        self._survey = Survey(bus, now) if bus.process == SURVEYOR else None
        self._findings: list[Finding] = []
        self._since_s: dict[tuple[str, str], float] = {}

    def add_step(self, duration_s: float) -> None:
        self._longest_step_s = max(self._longest_step_s, duration_s)

    def attend(self) -> None:
        """Deal with probes. Call it after every sleep and every step."""
        waiting = self._bus.probes_waiting()
        for answerer in self._bus.answerers:
            for address, probe in answerer.questions() if answerer.socket in waiting else ():
                probe.answered_s = self._now()
                probe.identity.CopyFrom(self._bus.identity)
                answerer.answer(address, probe)
        if self._survey:
            self._survey.attend(waiting)

    def report(self, now_s: float) -> Health | None:
        """The next report, or None when it is not yet due."""
        if not self._review(now_s) and time.monotonic() < self._due:
            return None
        self._due = time.monotonic() + PERIOD_S
        step_s, self._longest_step_s = self._longest_step_s, 0.0
        health = Health(
            header=valid_header(now_s),
            process=self._bus.process,
            started_s=self._started_s,
            missed_deadlines=self.missed_deadlines,
            step_ms=1000 * step_s,
            lost_messages=self._bus.losses.lost,
            stale_messages=self._bus.losses.stale,
            malformed_messages=self._bus.losses.malformed,
            identity=self._bus.identity,
        )
        for process, peer in self._survey.answering.items() if self._survey else ():
            health.clock_offsets.add(process=process, **peer.clock._asdict())
        for code, process, text in self._findings:
            health.arming_blocks.append(text)
            if code != "peer_unchecked":  # Every start passes through that.
                health.alarms.add(code=code, text=text, since_s=self._since_s[code, process], action="refuse to enable")
        return health

    def _review(self, now_s: float) -> bool:
        """Whether a finding has come or gone."""
        if self._survey is None or time.monotonic() < self._review_due:
            return False
        self._review_due = time.monotonic() + REVIEW_S
        self._findings, before = self._survey.findings(), self._since_s
        self._since_s = {(code, process): before.get((code, process), now_s) for code, process, _ in self._findings}
        for code, process, text in self._findings:
            if (code, process) not in before and code != "peer_unchecked":
                logger.warning("The crane cannot be enabled: %s.", text)
        return self._since_s.keys() != before.keys()
