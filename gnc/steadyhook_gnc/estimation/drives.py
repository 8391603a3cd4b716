"""What the drives were told, what they will make of it, and what to tell them to get a speed.

The controller plans with plain drives: a first-order lag and an acceleration limit, behind one common dead time. This
hides the rest from it. It undoes each drive's gain and dead band, and holds back the quicker drives' commands.
"""

import math
from collections.abc import Sequence

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.topics import TOPICS
from steadyhook_gnc.belief import DriveLimits
from steadyhook_gnc.estimation import drive_model
from steadyhook_gnc.estimation.response import ResponseFit
from steadyhook_gnc.estimation.screening import Feed
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.guard.abort import Abort
from steadyhook_gnc.layout import Response
from steadyhook_gnc.native.library import load

KEPT_S = 3.0
SETTLED_TURNS = 11  # A prime, so that each drive gets its turn.
DELAY_CHANGE = 0.1  # Of a cycle, in one cycle. The time that the controller plans from must never stand still or jump.


class Drives:
    def __init__(self, config: Config) -> None:
        self._library = library = load(config)
        rate_hz = TOPICS["drive_setpoint"].rate_hz
        machine = Machine.of(config.crane)
        self._control, self.names, self._rate_limits, count = (
            config.control,
            machine.names,
            machine.rates,
            len(machine.rates),
        )
        self.feed = Feed("drive_setpoint")
        self.fits = [ResponseFit(config, axis) for axis in range(count)]
        self._told = Signal(library, count, math.ceil(1.5 * rate_hz * self.fits[0].history_s), held=True)
        # The speeds that those setpoints lead to, and those that the controller wanted. Each acts a dead time later.
        self.effective = Signal(library, count, math.ceil(KEPT_S * rate_hz * math.sqrt(config.scale)), held=True)
        self.intended = Signal(library, count, 4 * config.control.intervals + 200, held=True)
        self._ends_s = config.control.interval_s * np.arange(1, config.control.intervals + 1)
        self._turn, self._abort = 0, Abort(config)
        self.dead_time_s = max(fit.response.item(Response.dead_time.start) for fit in self.fits)  # The common one.
        self._adopt()

    def update(self, now_s: float, messages: Sequence[DriveSetpoint]) -> None:
        """The filter is driven by what the guard let through, which is not always what was asked for."""
        feed, told, effective, rows = self.feed, self._told, self.effective, []
        for message in messages:
            header, rate = message.header, message.rate
            rates, sample_s = [getattr(rate, name) for name in self.names], header.sample_s
            if feed.admit(header, rates, now_s) and sample_s > feed.believed_s + 1e-6:
                feed.believe(sample_s)
                rows.append((sample_s, *rates))
        if rows and told.newest_s > -math.inf and rows[0][0] - told.newest_s > 2 * self._control.interval_s:
            self._bridge(told.newest_s, rows[0][0])
        if rows:
            told.append(np.array(rows))
            effective.append(self._effects(np.array(rows)))
        if told.newest_s > -math.inf:
            end_s, is_lost = np.array((told.newest_s + 1,)), feed.problem(now_s)
            for signal in (told, effective):
                signal.guess(end_s, signal.newest[None] * (not is_lost))

    def last_command(self, now_s: float) -> Array:
        """The speeds that are being asked for. After a pause, those that the last plan has got to."""
        step_s = self._control.interval_s / 100
        return self.intended.means(now_s + self._control.command_delay_s - 2 * step_s, step_s, 1)[0]

    def _bridge(self, start_s: float, end_s: float) -> None:
        """The setpoints of a pause have gone stale unheard. The guard was following the last plan."""
        count = math.ceil(min(end_s - start_s, self._control.horizon_s) / self._control.interval_s)
        step_s = (end_s - start_s) / (count + 1)
        rows = np.column_stack(
            (start_s + step_s * np.arange(1, count + 1), self.intended.means(start_s + step_s, step_s, count))
        )
        for signal in (self._told, self.effective):
            signal.append(rows)
        for fit in self.fits:
            fit.discard()

    def learn(self) -> None:
        """At most one drive in each cycle, which keeps every cycle short. A fit that is good is seen to less often."""
        self._turn += 1
        fit = self.fits[self._turn % len(self.fits)]
        if self._turn % SETTLED_TURNS == 0 or not fit.is_settled:
            fit.improve(self._told)
            self._adopt()
        elif self.dead_time_s != max(self.dead_times_s.tolist()):
            self._adopt()

    def setpoints_for(self, now_s: float, speeds: Array, count: int, abort_m: float = 0.0) -> list[list[float]]:
        """The first `count` setpoints that lead to these speeds, one for each interval. Call it once in each cycle."""
        start_s, intended, interval_s = now_s + self._control.command_delay_s, self.intended, self._control.interval_s
        rows: list[list[float]] = speeds[:count].tolist()
        if start_s > intended.newest_s and math.isfinite(speeds.sum()):
            intended.append(np.array(((start_s, *rows[0]),)))
            later = speeds[: len(self._ends_s)].copy()
            if abort_m:  # As the guard would fly them.
                later[:, -1] += [self._abort.speed_mps(abort_m, age_s) for age_s in self._ends_s[: len(later)].tolist()]
            intended.guess(start_s + self._ends_s, later)
        for axis, (dead_time_s, _, gain, band, _, lopsided, overlap, *_) in enumerate(self.responses.tolist()):
            early_s, limit = self.dead_time_s - dead_time_s, self._rate_limits.item(axis)
            held_back = early_s > 0.02 * interval_s
            wanted = intended.means(start_s - early_s, interval_s, len(rows)).tolist() if held_back else rows
            for row, wish in zip(rows, wanted, strict=True):
                speed = wish[axis] / gain / (1 + lopsided if wish[axis] > 0 else 1 - lopsided)
                speed = speed if math.isfinite(row[axis]) else math.nan
                row[axis] = _beyond_band(speed, limit, band * limit, overlap * limit)
        return rows

    def _adopt(self) -> None:
        self.responses = responses = np.array([fit.response for fit in self.fits])
        dead_times_s, lags_s, gains, _, ramps_s, lopsided, overlaps, *_ = responses.T
        change_s = DELAY_CHANGE / self._control.rate_hz
        self.dead_time_s += min(max(float(dead_times_s.max()) - self.dead_time_s, -change_s), change_s)
        self.dead_times_s, self.lags_s = dead_times_s, lags_s
        self.limits = DriveLimits(
            self._rate_limits * np.minimum(gains * (1 - abs(lopsided)) * (1 - overlaps), 1),
            self._rate_limits / np.maximum(ramps_s, 1e-3 * self._control.interval_s),
            self.dead_time_s,
        )

    def _effects(self, rows: Array) -> Array:
        """Rows of a time and setpoints become rows of that time and the speeds after an endless step."""
        for column, limit, response in zip(rows.T[1:], self._rate_limits.tolist(), self.responses, strict=True):
            column[:] = limit * drive_model.speeds(self._library, response[None], column / limit, math.inf, 0.0)[0, 1:]
        return rows


def _beyond_band(speed: float, limit: float, band: float, overlap: float) -> float:
    """The setpoint that leaves this speed after the dead band. What is not finite becomes NaN."""
    size = abs(speed) + overlap * (abs(speed) > 1e-4 * limit)
    if size < 1.15 * band and band > 2 * overlap:  # The nearer of rest and the slowest speed that it can keep.
        size = 1.15 * band * (abs(speed) > (band - overlap) / 2)
    return math.copysign(min(size, limit), speed) if math.isfinite(size) else math.nan
