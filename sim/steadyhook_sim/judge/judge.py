"""Counts the strikes, times the job, and gives the verdict."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from steadyhook.arrays import Array, valid_header
from steadyhook.config import Config
from steadyhook.config.cargo import DECK_TASKS
from steadyhook.job import Job, length
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.simulation_pb2 import Verdict
from steadyhook.reference import Track
from steadyhook.safety_function import Surface, safety_parts
from steadyhook.topics import TOPICS
from steadyhook_sim.judge.cycle import CycleSteps, EmptyHook
from steadyhook_sim.judge.landing import Landing
from steadyhook_sim.judge.loads import Loads, Pull
from steadyhook_sim.judge.routine import Routine
from steadyhook_sim.plant import Touch
from steadyhook_sim.plant.contacts import AREA, CONE, TUBE
from steadyhook_sim.scenario import Judging
from steadyhook_sim.sensors.timing import SAME_INSTANT_S
from steadyhook_sim.shapes import Funnel, Xyz
from steadyhook_sim.thresholds import Thresholds, usual_after_s

_INSERTING = ("insert", "cycle")


class _Job(NamedTuple):
    outcome: str
    reason: str
    deck_job_s: float | None


class Judge:
    """Call `observe` at time 0 and after every step of the plant.

    Once `finished`, what came of the job is settled. Strikes and limits are judged for as long as the world goes on,
    since a person may still be driving.
    """

    def __init__(self, config: Config, duration_s: float, judging: Judging | None = None) -> None:
        judging = judging or Judging()
        self.finished = False
        self.strikes = 0
        self._config = config
        self._duration_s = duration_s
        self._funnels = [Funnel.of(config.receptacle, index) for index in range(len(config.receptacle.lips_m))]
        self._surface = Surface.of(config)
        self._last: tuple[float, Xyz] | None = None  # When the bottom was last observed, and where.
        self._track = Track.load(config.task.file) if config.task.kind == "track" and config.task.file else None
        self._limits = limits = Thresholds.of(config)
        self._gentle_mps = judging.contact_speed_mps or limits.gentle_mps
        self._after_s = usual_after_s(config) if judging.after_s is None else judging.after_s
        self._latest_s = duration_s + (judging.after_s or 0.0)  # A motion log may end here.
        self._job = _Job("", "", None)
        self._done_s: float | None = None
        self._descended = False
        self._peak_contact_mps = 0.0 if config.task.kind in _INSERTING else None
        self.loads = Loads(config)
        self._hangs_free = False
        self._error_from_s = limits.error_from_s if duration_s > limits.error_from_s else duration_s / 2
        self._scored: list[
            tuple[float, ...]
        ] = []  # Times and bottoms (for a hover, from the lip) not yet in `_errors`.
        self._errors = _Errors()
        self._first_strike: Touch | None = None
        self._last_struck_s: dict[tuple[str, str], float] = {}
        self._last_touch_s = -math.inf
        self._min_barrier_m = math.inf
        self._motion: tuple[float, ...] = (math.nan,) * 6  # Of the bottom against the lip: its offset and its velocity.
        self._approaches: list[tuple[float, ...]] = []  # Such motions that are not yet in `_min_barrier_m`.
        self._throat_passed = False
        self._seated_since_s: float | None = None
        self._inserted_s: float | None = None
        self._time_s = 0.0
        self._bottom_m: Xyz = (0.0, 0.0, 0.0)
        self._gnc: GncState | None = None
        self._routine = Routine(config)
        self._cycle = CycleSteps(config) if config.task.kind == "cycle" else None
        self._mishap = self._objection = ""
        self.landing = Landing(config, limits.dwell_s) if config.receptacle.area_m else None

    def observe(
        self,
        time_s: float,
        bottom_m: Xyz,
        touches: Sequence[Touch],
        gnc: GncState | None,
        from_crane_m: Xyz | None = None,
        target: int = 0,
        hook: EmptyHook | None = None,
    ) -> None:
        """`bottom_m` is in the frame of the receptacle's deck, and `from_crane_m` in the crane's, if that is another.

        `gnc`, the controller's latest word, gives its mode and explains a wait. `target` numbers the receptacle that
        has been chosen, and `hook` is given while the load is released.
        """
        from_crane_m = from_crane_m or bottom_m
        funnel = self._funnels[target]
        offset = (bottom_m[0] - funnel.x_m, bottom_m[1] - funnel.y_m, bottom_m[2] - funnel.lip_m)
        (last_s, last_m), self._last = self._last or (time_s, bottom_m), (time_s, bottom_m)
        (x, y, z), (a, b, c), step_s = bottom_m, last_m, max(time_s - last_s, SAME_INSTANT_S)
        self._motion = (*offset, (x - a) / step_s, (y - b) / step_s, (z - c) / step_s)
        self._time_s, self._bottom_m, self._gnc = time_s, bottom_m, gnc
        for touch in touches:
            self._count(touch)
        in_tube = not self.landing and any(each.has_in_tube(bottom_m) for each in self._funnels)
        down = in_tube or (self.landing is not None and self.landing.on_deck)
        self._hangs_free = not down and time_s - self._last_touch_s > self._limits.separate_s
        if self.finished:
            return
        self._descended |= gnc is not None and gnc.phase in ("descend", "seat")
        if bottom_m[2] > funnel.throat_m:  # It may have come out again.
            self._throat_passed = False
        if not (self._throat_passed or (self.landing and self.landing.on_deck)):
            self._approaches.append(self._motion)
            self._throat_passed = in_tube
        if self._config.task.kind in _INSERTING:
            if not in_tube:
                self._inserted_s = None
            self._time_dwell(funnel.holds(bottom_m) and funnel.throat_m - bottom_m[2] >= self._limits.inserted_depth_m)
            if self._cycle:
                self._cycle.observe(bottom_m, self._inserted_s is not None, hook)
        elif self._config.task.kind == "calibrate":
            self._routine.observe(time_s, from_crane_m, gnc)
        elif self._config.task.kind in DECK_TASKS:
            self._descended |= gnc is not None and gnc.phase == "hoist"
        elif self._done_s is None and time_s >= self._error_from_s - SAME_INSTANT_S:
            self._scored.append((time_s, *(from_crane_m if self._track else offset)))
        lasted = self._config.task.kind in ("hover", "track") and time_s >= self._duration_s - SAME_INSTANT_S
        if self._mishap and math.isinf(self._duration_s):  # Nothing else would end it.
            self._done_s = time_s
        if self._done_s is None and (self._inserted or self._deck_job_s or self._routine.completed or lasted):
            self._done_s = time_s
        end_s = self._duration_s if self._done_s is None else min(self._done_s + self._after_s, self._latest_s)
        if time_s >= end_s - SAME_INSTANT_S:
            self._score()
            self.finished, self._job = True, _Job(*self._job_outcome(), self._deck_job_s)

    def hand_over(self) -> None:
        """A person has control. They take their own time, and what they do once the job is done is another job.

        A hover or a track is scored over its time, and keeps it.
        """
        if self._config.task.kind not in ("hover", "track"):
            self._duration_s, self._latest_s, self._after_s = math.inf, math.inf, 0.0

    def call_time(self) -> None:
        """The time limit is now. A job that is already done is watched for as long as ever."""
        self._duration_s = min(self._duration_s, self._time_s)

    def note_mishap(self, what: str) -> None:
        """The operator said that something was done which could not be. The job then counts as not done."""
        if not (self.finished or self._mishap):
            self._mishap = f"at {self._time_s:.2f} s {what}"

    def observe_wire(self, pull: Pull) -> None:
        """Call it after `observe`, for the same instant."""
        self.loads.observe(self._time_s, pull, self._hangs_free)

    def verdict(self, now_s: float) -> Verdict:
        """Until the run is finished the outcome is empty, unless something has struck or a limit was passed."""
        self._score()
        outcome, reason = self._outcome()
        verdict = Verdict(
            header=valid_header(now_s),
            finished=self.finished,
            outcome=outcome,
            reason=reason,
            strikes=self.strikes,
            insertion_time_s=self._inserted_s if outcome == "inserted" else None,
            min_barrier_m=self._min_barrier_m if math.isfinite(self._min_barrier_m) else None,
            peak_contact_mps=self._peak_contact_mps,
            descended=self._descended,
            touchdown_mps=self.landing.touchdown_mps if self.landing else None,
            job_time_s=self._job.deck_job_s if outcome in ("landed", "lifted") else None,
        )
        self.loads.add_to(verdict)
        if self._errors.count:
            verdict.error_rms_m, verdict.error_max_m = self._errors.rms_m, self._errors.max_m
        return verdict

    @property
    def barrier_m(self) -> float:
        """The safety function, as last observed."""
        return float(min(self._safety(self._motion, math)))

    @property
    def unsafe(self) -> bool:
        return self.strikes > 0 or self.loads.exceeded_s is not None

    @property
    def _inserted(self) -> bool:
        return self._inserted_s is not None and not self._mishap and (self._cycle is None or self._cycle.completed)

    @property
    def _deck_job_s(self) -> float | None:
        """When a landing or a lift-off was done, if it still is."""
        return self.landing.done_s if self.landing and self._config.task.kind in DECK_TASKS else None

    def _count(self, touch: Touch) -> None:
        self._last_touch_s = touch.time_s
        self._peak_contact_mps = max(self._peak_contact_mps or 0.0, touch.speed_mps)
        objection = self.landing.objection(touch, self.finished) if self.landing and touch.place == AREA else ""
        gentle = touch.place in (CONE, AREA) and touch.speed_mps <= self._gentle_mps
        if touch.place == TUBE or (gentle and not objection):
            return
        pair = (touch.part, touch.thing)
        if touch.time_s - self._last_struck_s.get(pair, -math.inf) > self._limits.separate_s:
            self.strikes += 1
        self._last_struck_s[pair] = touch.time_s
        if self._first_strike is None:
            self._first_strike, self._objection = touch, objection

    def _time_dwell(self, seated: bool) -> None:
        if not seated:
            self._seated_since_s = None
        elif self._seated_since_s is None:
            self._seated_since_s = self._time_s
        elif self._inserted_s is None and self._time_s - self._seated_since_s >= self._limits.dwell_s - SAME_INSTANT_S:
            self._inserted_s = round(self._time_s, 6)

    def _safety(self, motion: Any, ops: Any) -> tuple[Any, Any]:
        return safety_parts(self._config.control.surface, self._surface, motion[:3], motion[3:], (0, 0, 1), ops)

    def _score(self) -> None:
        """Many steps at once, which is far quicker than each by itself."""
        if self._approaches:
            parts, self._approaches = self._safety(np.array(self._approaches).T, np), []
            self._min_barrier_m = min(self._min_barrier_m, float(np.min(parts)))
        if not self._scored:
            return
        table, self._scored = np.array(self._scored), []
        if self._track:
            offsets = table[:, 1:] - self._track(table[:, 0])
            self._errors.add(np.linalg.norm(offsets, axis=1), offsets[:, 2])
        else:
            offsets = table[:, 1:]
            self._errors.add(np.hypot(offsets[:, 0], offsets[:, 1]), offsets[:, 2] - self._config.task.hover_height_m)

    def _outcome(self) -> tuple[str, str]:
        if strike := self._first_strike:
            thing = f"{strike.place} of {strike.thing}" if strike.place else strike.thing
            thing = f"{strike.thing} {self._objection}" if self._objection else thing
            more = f", the first of {self.strikes} strikes" if self.strikes > 1 else ""
            speed = max(strike.speed_mps, 0.0)
            return "struck", f"{strike.part} hit {thing} at {strike.time_s:.2f} s, at {speed:.2f} m/s{more}"
        if excess := self.loads.excess:
            return "exceeded", excess
        return self._job.outcome, self._job.reason

    def _job_outcome(self) -> tuple[str, str]:
        if self._mishap:
            return "timed_out", self._mishap
        if self.landing and self._config.task.kind in DECK_TASKS:
            dwell = f"for {self._limits.dwell_s:.3g} s"
            if not self._deck_job_s:
                return self._unfinished(f"{self.landing.shortfall}, with a time limit of {self._duration_s:g} s")
            if self.landing.lifts:
                return "lifted", f"the load stayed above hover height {dwell}, with no second contact"
            return "landed", f"the load rested within its area with a slack wire {dwell}, with no strike"
        if self._inserted:
            what = "the whole cycle was done, and the payload" if self._cycle else "the payload"
            return "inserted", f"{what} stayed in the tube for {self._limits.dwell_s:.3g} s, with no strike"
        if self._config.task.kind in _INSERTING and self._done_s is not None:
            return self._unfinished(f"inserted at {self._done_s:.2f} s, but it came out of the tube again")
        if self._cycle:
            return self._unfinished(self._cycle.shortfall)
        if self._config.task.kind == "insert":
            return self._unfinished(f"not inserted within {self._duration_s:g} s")
        if self._config.task.kind == "calibrate":
            return self._routine.outcome(self._duration_s)
        window = f"from {self._error_from_s:.4g} s"
        if self._error_from_s != self._limits.error_from_s:
            window += f" (the second half of a run no longer than {self._limits.error_from_s:.4g} s)"
        error, centre = f"{length(self._errors.rms_m, exact=True)} RMS", Job.of(self._config).say("{target}'s {centre}")
        if self._track:
            return "hovered", f"{error} from the track, {window}"
        if self._config.control.kind == "off":
            return "hovered", f"{error} from the {centre} with the drives still, {window}"
        if self._errors.height_rms_m <= self._limits.hover_height_rms_m:
            return "hovered", f"{error} from the {centre}, {window}"
        return self._unfinished(
            f"the height was {1000 * self._errors.height_rms_m:.0f} mm RMS off {window}, "
            f"and a hover allows {1000 * self._limits.hover_height_rms_m:g} mm"
        )

    def _unfinished(self, shortfall: str) -> tuple[str, str]:
        gnc = self._gnc
        if not (gnc and gnc.header.valid and TOPICS["gnc_state"].is_fresh(gnc.header.sample_s, self._time_s)):
            return "timed_out", f"{shortfall}; the controller is silent"
        if not (gnc.holding_off and gnc.reason.strip()):
            return "timed_out", f"{shortfall}; the controller says: {gnc.reason}" if gnc.reason else shortfall
        touching = self._time_s - self._last_touch_s <= self._limits.separate_s
        inside = self._throat_passed and any(funnel.holds(self._bottom_m) for funnel in self._funnels)
        stays_down = self.landing is not None and self.landing.lifts and self.landing.on_deck
        if not stays_down and (touching or self.barrier_m < 0 or inside):
            return "timed_out", f"{shortfall}; the controller is holding off, but not clear: {gnc.reason}"
        return "held_off", gnc.reason


class _Errors:
    def __init__(self) -> None:
        self.count = 0
        self.max_m = 0.0
        self._squares = self._height_squares = 0.0

    def add(self, distances_m: Array, heights_m: Array) -> None:
        self.count += len(distances_m)
        self.max_m = max(self.max_m, float(distances_m.max()))
        self._squares += float(distances_m @ distances_m)
        self._height_squares += float(heights_m @ heights_m)

    @property
    def rms_m(self) -> float:
        return math.sqrt(self._squares / self.count)

    @property
    def height_rms_m(self) -> float:
        return math.sqrt(self._height_squares / self.count)
