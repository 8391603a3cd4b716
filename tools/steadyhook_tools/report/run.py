"""One pass over a log, keeping what a report shows."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, get_args

from steadyhook.config.crane import Crane
from steadyhook.config.files import Table, merge, validate
from steadyhook.config.limits import Limits
from steadyhook.config.rig import Payload, Receptacle
from steadyhook.job import Job
from steadyhook.log.reader import Log
from steadyhook.log.trace import TRACED_NODES
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Alarm, Joints, Vector3
from steadyhook.msg.control_pb2 import DriveCommand, DriveSetpoint, GncState
from steadyhook.msg.operator_pb2 import OperatorCommand, Request
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.msg.simulation_pb2 import Truth, Verdict
from steadyhook.msg.system_pb2 import Health, RecorderStatus, Trace
from steadyhook.scripted.cues import Cue, CueClock, Phase
from steadyhook.topics import TOPICS
from steadyhook_tools.log_files import name_of, recorded_table
from steadyhook_tools.report.series import Histogram, Series
from steadyhook_tools.report.setup import with_defaults
from steadyhook_tools.report.timeline import MAX_SOURCES, Key, StartUp, Timeline

PHASES = get_args(Phase)
TAUT_WEIGHTS = 0.5  # A slacker wire has no lead to speak of.


def enum_words(enum: Any, number: int) -> str:
    return enum.Name(number).lower().replace("_", " ") if number in enum.values() else f"unknown ({number})"


def recorded_job(table: Table, source: str = "") -> Job:
    """From only these tables, since others may name files that this computer lacks. Raises `InputError`."""
    return Job(
        validate(Crane, table.get("crane", {}), f"{source} crane", Path()),
        validate(Payload, table.get("payload", {}), f"{source} payload", Path()),
        validate(Receptacle, table.get("receptacle", {}), f"{source} receptacle", Path()),
        validate(Limits, table.get("limits", {}), f"{source} limits", Path()),
    )


class Run:
    """Series are in SI units, against the log's own time. A simulation's starts at 0, and `origin_s` is then 0."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self.simulated = log.info.scenario_toml is not None
        table, source = recorded_table(log, log.info.config_toml), f"{name_of(log)}: the recorded"
        self.job = recorded_job(table, source)
        self.machine = Machine.of(self.job.crane)
        self.table = with_defaults(merge(recorded_table(log, log.info.scenario_toml or ""), table))
        self.series: defaultdict[str, Series] = defaultdict(Series)
        self.timeline = Timeline()
        self.cycles_s = Histogram()
        self.span_s: tuple[float, float] | None = None
        self.state: GncState | None = None  # The last, as are the next two.
        self.verdict: Verdict | None = None
        self.recorder: RecorderStatus | None = None
        self.health: dict[str, Health] = {}
        self.strikes = self.restarts = self.solver_failures = 0
        self.real_time_factor = 0.0  # As it was at the verdict.
        self.by_hand_s: float | None = None
        self._state_s = math.inf
        self._cues = CueClock()
        self._judged_s = math.inf  # When the verdict was first final.
        self._speed_s = -math.inf
        self._went_on = False  # An order came after that.
        self._start_up = StartUp()
        self._command = OperatorCommand()
        self._step_numbers: dict[str, int] = {}
        self._read()

    @property
    def origin_s(self) -> float:
        return 0.0 if self.simulated or self.span_s is None else self.span_s[0]

    def began_s(self, at_s: float, phase: Any = None, below_m: float | None = None) -> float | None:
        """When something that the scenario planned began, or None if the run never came to it."""
        time_s = self._cues.begins_s(Cue.model_construct(at_s=at_s, phase=phase, below_m=below_m))
        return time_s if self.span_s and time_s <= self.span_s[1] else None

    def _read(self) -> None:
        readers: dict[str, Callable[[float, Any], None]] = {
            "gnc_state": self._read_state,
            "truth": self._read_truth,
            "verdict": self._read_verdict,
            "drive_command": self._read_command,
            "drive_setpoint": self._read_setpoint,
            "joints": self._read_joints,
            "operator_command": self._read_operator,
            "trace": self._read_trace,
            "health": self._read_health,
            "recorder_status": self._read_recorder,
            **{
                topic: partial(self._read_latency, topic)
                for topic in ("payload_pose", "target_pose", "imu_base", "deck_pose")
            },
        }
        for time_s, topic, message in self.log.entries(readers):
            self.span_s = (self.span_s[0] if self.span_s else time_s), time_s
            if message.header.valid:
                readers[topic](time_s, message)

    def _read_state(self, time_s: float, state: GncState) -> None:
        max_age_s, before = TOPICS["gnc_state"].max_age_s, self.state or GncState()
        if time_s - self._state_s > max_age_s:
            self.timeline.note(time_s, "silence", f"GNC is heard again after {time_s - self._state_s:.2f} s")
        holding = {Key("mode", enum_words(GncState.Mode, state.mode)): ""}
        if state.phase:
            holding[Key("phase", state.phase.replace("_", " "))] = ""
        if state.holding_off:
            holding[Key("waiting", _kind_of(state.reason))] = state.reason
        if state.phase in PHASES:
            self._cues.observe(state)
        self._start_up.over |= state.mode != GncState.DISABLED
        self._observe("gnc_state", time_s, holding | _alarms(state.alarms))
        if state.refusal and state.refusal != before.refusal:
            self.timeline.note(time_s, "refused", state.refusal)
        new_failures = state.solver_failures - before.solver_failures
        self.solver_failures += new_failures if new_failures >= 0 else state.solver_failures  # It has restarted.
        self.state, self._state_s = state, time_s
        if state.HasField("estimate"):
            self._read_estimate(time_s, state)

    def _read_estimate(self, time_s: float, state: GncState) -> None:
        estimate, series = state.estimate, self.series
        seen = estimate.HasField("target_m")
        lip = estimate.target_m if seen else Vector3(**dict(zip("xyz", self.job.receptacle.position_m, strict=True)))
        if not self.simulated:  # A rig has no measure of the deck's position.
            for name in "xyz":
                series[f"deck rate {name}"].add(time_s, getattr(estimate.deck_angular_rate_radps, name))
        series["forecast error"].add(time_s, state.forecast_error_m)
        if (rating_kg := self.job.limits.rating_kg(self.job.radius_m(_listed(estimate.tip_m)))) is not None:
            series["rated load"].add(time_s, rating_kg)
        if state.load == "released":  # The rest is then about a load that is not there.
            return
        aloft = self._add_position("estimated", time_s, estimate.bottom_m, lip)
        series["swing estimated"].add(time_s, estimate.swing_rad)
        if seen and len(covariance := estimate.relative_covariance) == 9:
            series["uncertainty"].add(time_s, math.sqrt(abs(max(covariance[::4]))))
        if state.HasField("reference_m"):  # Otherwise the MPC is not running, and has worked out no barrier.
            series["height reference"].add(time_s, state.reference_m.z - lip.z)
            if seen and aloft:
                series["barrier estimated"].add(time_s, state.barrier_m)
                series["margin"].add(time_s, state.margin_m)

    def _read_truth(self, time_s: float, truth: Truth) -> None:
        bottom, top = truth.bottom_m, truth.top_m
        if self._add_position("true", time_s, bottom, truth.target_m):
            self.series["barrier true"].add(time_s, truth.barrier_m)
        swing_rad = math.atan2(math.hypot(top.x - bottom.x, top.y - bottom.y), top.z - bottom.z)
        self.series["swing true"].add(time_s, swing_rad)
        for name in "xyz":
            self.series[f"deck {name}"].add(time_s, getattr(truth.deck_position_m, name))
            self.series[f"deck about {name}"].add(time_s, getattr(truth.deck_rpy_rad, name))
        if truth.HasField("tension_n"):
            self.series["tension true"].add(time_s, truth.tension_n)
        if truth.tension_n >= TAUT_WEIGHTS * self.job.weight_n:
            end = truth.block_m if truth.HasField("block_m") else truth.hook_m if truth.HasField("hook_m") else top
            leads_rad = self.job.leads_rad(*map(_listed, (truth.tip_m, end, truth.deck_rpy_rad)))
            for name, lead_rad in zip(("off-lead", "side-lead"), leads_rad, strict=True):
                self.series[name].add(time_s, lead_rad)
        self._count_strikes(time_s, truth.strikes)

    def _add_position(self, kind: str, time_s: float, bottom: Vector3, lip: Vector3) -> bool:
        """False in the tube or on the deck, where the safety function no longer applies."""
        height_m, aside_m = bottom.z - lip.z, math.hypot(bottom.x - lip.x, bottom.y - lip.y)
        self.series[f"height {kind}"].add(time_s, height_m)
        self.series[f"offset {kind}"].add(time_s, aside_m)
        return not self.job.is_down(height_m, aside_m, self.state.load if self.state else "")

    def _read_verdict(self, time_s: float, verdict: Verdict) -> None:
        self._count_strikes(time_s, verdict.strikes)
        if self.verdict and self.verdict.finished and verdict.reason == self.verdict.reason and not self._went_on:
            return  # While a run shuts down, only a strike or an exceeded limit is news.
        if verdict.HasField("exceeded_s") and not (self.verdict and self.verdict.HasField("exceeded_s")):
            self.timeline.note(verdict.exceeded_s, "verdict", "a limit is exceeded")
        if verdict.finished and not (
            self.verdict and self.verdict.finished and self.verdict.outcome == verdict.outcome
        ):
            self.timeline.note(time_s, "verdict", verdict.outcome.replace("_", " "))
        self.verdict, self._judged_s = verdict, min(self._judged_s, time_s if verdict.finished else math.inf)

    def _count_strikes(self, time_s: float, strikes: int) -> None:
        if strikes > self.strikes:
            self.strikes = strikes
            self.timeline.mark(time_s, Key("strike", "strike"), f"number {strikes}")

    def _read_command(self, time_s: float, command: DriveCommand) -> None:
        if command.enabled and command.rates:
            self._add_drives("asked", time_s, command.rates[0])

    def _read_setpoint(self, time_s: float, setpoint: DriveSetpoint) -> None:
        self._add_drives("sent", time_s, setpoint.rate)
        holding = {Key("guard", setpoint.refusal): ""} if setpoint.refusal else {}
        self._observe("drive_setpoint", time_s, holding)

    def _read_joints(self, time_s: float, joints: JointState) -> None:
        self._add_drives("measured", time_s, joints.rate)
        self._add_drives("position", time_s, joints.position)
        if joints.HasField("tension_n"):
            self.series["tension measured"].add(time_s, joints.tension_n)
        self._read_latency("joints", time_s, joints)

    def _add_drives(self, kind: str, time_s: float, values: Joints) -> None:
        for name in self.machine.names:
            if values.HasField(name):
                self.series[f"{name} {kind}"].add(time_s, getattr(values, name))

    def _read_latency(self, topic: str, time_s: float, message: Any) -> None:
        self.series[f"latency {topic}"].add(time_s, message.header.publish_s - message.header.sample_s)

    def _read_operator(self, time_s: float, command: OperatorCommand) -> None:
        before, self._command = self._command, command
        if command.by_hand and self.by_hand_s is None:
            self.by_hand_s = time_s
            self.timeline.note(time_s, "operator", "a person takes control")
        if command.stop and not before.stop:
            self.timeline.note(time_s, "operator", "emergency stop")
        if before.enable and not command.enable:
            self.timeline.note(time_s, "operator", "disable")
        if command.request.kind and command.request != before.request:
            self.timeline.note(time_s, "operator", enum_words(Request.Kind, command.request.kind))
            self._went_on = time_s > self._judged_s

    def _read_trace(self, time_s: float, trace: Trace) -> None:
        if trace.node not in TRACED_NODES:
            return
        if trace.header.sequence <= self._step_numbers.get(trace.node, -1):
            self.restarts += 1
            self.timeline.note(time_s, "restart", trace.node)
        self._step_numbers[trace.node] = trace.header.sequence
        if trace.outputs:  # Perception's other steps only found that no frame had come.
            self.series[f"step {trace.node}"].add(time_s, trace.duration_s)
        if trace.node == "gnc" and time_s <= self._judged_s:
            self.cycles_s.add(trace.duration_s)

    def _read_health(self, time_s: float, health: Health) -> None:
        if health.process in self.health or len(self.health) < MAX_SOURCES:
            self.health[health.process] = health
        if health.process == "sim" and (self._speed_s < self._judged_s or self._went_on):
            self.real_time_factor, self._speed_s = health.real_time_factor, time_s
        if health.process != "recorder":  # Its status has the same alarms.
            self._observe("health", time_s, _alarms(health.alarms), health.process)

    def _read_recorder(self, time_s: float, status: RecorderStatus) -> None:
        self.recorder = status
        self.timeline.observe("recorder_status", time_s, _alarms(status.alarms), TOPICS["recorder_status"].max_age_s)

    def _observe(self, topic: str, time_s: float, holding: dict[Key, str], process: str = "") -> None:
        source = f"{topic} {process}"
        self.timeline.observe(source, time_s, self._start_up.sort(source, time_s, holding), TOPICS[topic].max_age_s)


def _listed(vector: Vector3) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def _kind_of(reason: str) -> str:
    """What a wait's reason has in common with itself a moment later: its cause, without the figures."""
    head, _, rest = reason.partition(": ")
    kind = re.sub(r"\d+(\.\d+)?", "…", (reason if head == "no route" and rest else head).partition("; ")[0])
    return kind[:1].upper() + kind[1:] or "Holding off"


def _alarms(alarms: Iterable[Alarm]) -> dict[Key, str]:
    return {Key("alarm", alarm.code): alarm.text for alarm in alarms}
