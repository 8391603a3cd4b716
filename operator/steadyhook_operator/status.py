"""The state of the system in words: the go / wait indicator, the alarm list and the health table."""

import math
from typing import Any, NamedTuple

from steadyhook.job import SUCCESSES, UNSAFE, Job
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import GncState
from steadyhook_operator.plain import MAX_TEXT, number, sentence
from steadyhook_operator.readings import Readings

MAX_ALARMS = 50
LINGER_S = 1.0
LINKS = {
    "gnc_state": "Controller",
    "drive_setpoint": "Guard",
    "joints": "Encoders",
    "imu_base": "Base IMU",
    "deck_pose": "Deck pose",
    "imu_boom": "Boom IMU",
    "payload_pose": "Payload",
    "target_pose": "Target",
    "deck_map": "Deck map",
}
START_UP_S = 10.0  # A source that has not been heard by then is missing, and no longer starting.
_SOURCES = {  # The topic that an alarm is about.
    "payload_lost": "payload_pose",
    "target_lost": "target_pose",
    "boom_imu_lost": "imu_boom",
    "map_lost": "deck_map",
    **dict.fromkeys(("joints_lost", "joints_gone", "drives_lost"), "joints"),
}


class Indicator(NamedTuple):
    level: str  # go, wait, fault or idle.
    word: str
    text: str


def indicator(readings: Readings, job: Job, last_wait: GncState | None = None) -> Indicator:
    """`last_wait` is the latest state with a reason. It lingers, or a job on the edge of waiting would flicker."""
    state, load = readings.fresh("gnc_state"), job.words.load
    if state is None:
        if "gnc_state" not in readings.newest:
            return Indicator("wait", "WAIT", "Waiting for the controller to start.")
        return Indicator("fault", "FAULT", "The controller is silent. The guard brings the drives to a stand.")
    if state.mode == GncState.EMERGENCY_STOP:
        swings = {"released": "hook", "guided": "", "landed": ""}.get(state.load, load)
        rest = f"the {swings} swings freely with the ship" if swings else "the wire does not follow the ship's motion"
        return Indicator("fault", "STOPPED", f"The drives are stopped, and {rest}.")
    awaited = {alarm.text: _awaited(readings, alarm) for alarm in state.alarms[:MAX_ALARMS]}
    fault = next((text for text, instead in awaited.items() if not instead), "")
    cause = awaited.get(state.reason) or state.reason or fault
    if state.mode == GncState.STOPPING:
        first = job.doing(state.phase) or "Lifting clear first"
        left = f"The crane is still moving, and stops within {math.ceil(number(state.stops_in_s, 1) or 0)} s"
        return Indicator("wait", "STOPPING", _line(f"{first}. {left}", cause))
    if state.recovering and state.mode not in (GncState.DISABLED, GncState.JOINTS):
        first = job.doing("recover") if state.mode == GncState.AUTOMATIC else f"Steadying the {load} comes first"
        return Indicator("wait", "RECOVERING", _line(first, cause))
    if state.mode == GncState.AUTOMATIC:
        if last_wait and last_wait.phase == state.phase and not state.reason:
            state = last_wait if state.header.sample_s - last_wait.header.sample_s < LINGER_S else state
        return _job_indicator(job, state, fault)
    if state.mode == GncState.JOINTS:
        return Indicator("wait", "CAUTION", "Joint by joint: there is no compensation and no collision protection.")
    if state.mode == GncState.DISABLED:
        if not state.ready:
            return Indicator("wait", "WAIT", _line("Not ready", cause))
        if state.reason or fault:
            return Indicator("wait", "CAUTION", _line("The drives are off", cause))
        return Indicator("idle", "READY", "The drives are off, so the ship's motion is not compensated.")
    line = _line(_outside_a_job(job, state), cause)
    if fault and not state.ready:
        return Indicator("fault", "FAULT", line)
    if state.mode == GncState.LIFT_CLEAR:
        return Indicator("wait", "LIFTING", line)
    return Indicator("wait", "WAIT", line) if cause or not state.ready else Indicator("idle", "READY", line)


def _outside_a_job(job: Job, state: GncState) -> str:
    empty = state.load == "released"
    if state.mode == GncState.MANUAL:
        return "Manual, with the hook empty and not compensated" if empty else "Manual, with collision protection"
    if state.mode == GncState.LIFT_CLEAR:
        return "Lifting the empty hook" if empty else job.say("Lifting the {load} clear of the {target}")
    if empty:
        return "The hook is empty, and is not compensated"
    return "Keeping the wire slack" if job.lands and state.load == "landed" else job.say("Holding the {load} in place")


def _job_indicator(job: Job, state: GncState, fault: str) -> Indicator:
    line = _line(job.doing(state.phase), state.reason or fault)
    if state.reason or state.holding_off or state.phase in ("warm_up", "retreat"):
        return Indicator("wait", "WAIT", line)
    if fault:
        return Indicator("wait", "CAUTION", line)
    if state.phase in ("seated", "landed", "lifted"):
        return Indicator("go", state.phase.upper(), line)
    if state.phase in ("arrived", "fetched"):
        return Indicator("idle", "READY", line)
    if state.phase == "align" and not state.go:
        return Indicator("wait", "WAIT", line)
    return Indicator("go", "GO", line)


def _awaited(readings: Readings, alarm: Alarm) -> str:
    """Other words for one of GNC's alarms, if nothing has been lost: its source is yet to be selected or to start."""
    state = readings.newest.get("gnc_state")
    topic = readings.base_topic if alarm.code == "imu_lost" else _SOURCES.get(alarm.code)
    if state is None or topic is None:
        return ""
    camera = readings.newest.get("boom_view")
    unselected = topic == "payload_pose" and camera is not None and camera.status == "unselected"
    starting = topic not in readings.vouched and state.header.sample_s - alarm.since_s < START_UP_S
    unseen = topic == "target_pose" and not state.estimate.HasField("target_m")
    if unseen or (state.mode == GncState.DISABLED and (unselected or starting)):
        return f"{LINKS[topic]} not found yet: {alarm.text.partition(': ')[2]}"
    return ""


def _line(doing: str, cause: str) -> str:
    parts = dict.fromkeys(sentence(part.rstrip(".")) for part in (doing, cause) if part)  # They may be the same.
    return " ".join(f"{part}." for part in parts)


def alarms(readings: Readings) -> list[dict[str, Any]]:
    """Every process's alarms, after one for each process that has fallen silent. A silent one's are marked old."""
    listed = [
        _alarm(readings, Alarm(text=f"{name} has stopped reporting", since_s=health.header.sample_s), old=False)
        for name, health in sorted(readings.health.items())
        if readings.condition("health", health) == "stale"
    ]
    listed[:0] = _stop_alarms(readings)
    sources = [(topic, readings.newest.get(topic)) for topic in ("gnc_state", "recorder_status")]
    for topic, message in (*sources, *(("health", health) for health in readings.health.values())):
        if message is not None:
            old = readings.condition(topic, message) == "stale"
            # With the drives off, the crane carries out none of the controller's responses.
            idle = isinstance(message, GncState) and message.mode in (GncState.DISABLED, GncState.EMERGENCY_STOP)
            for alarm in message.alarms[:MAX_ALARMS]:
                shown = _alarm(readings, alarm, old) | ({"action": ""} if idle else {})
                if topic == "gnc_state" and (awaited := _awaited(readings, alarm)):
                    shown |= {"level": "wait", "text": sentence(awaited), "action": "", "for_s": None}
                listed.append(shown)
    return listed[:MAX_ALARMS]


def _stop_alarms(readings: Readings) -> list[dict[str, Any]]:
    """A stop is an order and not a fault, so no process raises an alarm for it."""
    state, setpoint = readings.fresh("gnc_state"), readings.fresh("drive_setpoint")
    if not ((state and state.mode == GncState.EMERGENCY_STOP) or (setpoint and setpoint.stopped)):
        return []
    action = "the drives stand still until the stop is reset and the crane is enabled"
    return [{"level": "fault", "text": "An emergency stop is latched", "action": action, "for_s": None, "old": False}]


def _alarm(readings: Readings, alarm: Alarm, old: bool) -> dict[str, Any]:
    for_s = number((readings.now_s or 0.0) - alarm.since_s, 0)
    text = sentence(alarm.text or alarm.code)
    return {"level": "fault", "text": text, "action": alarm.action[:MAX_TEXT], "for_s": for_s, "old": old}


def links(readings: Readings) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "condition": readings.condition(topic),
            "age_s": number(readings.age_s(readings.newest.get(topic)), 3),
        }
        for topic, name in LINKS.items()
        if topic not in readings.absent
    ]


def processes(readings: Readings) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "condition": readings.condition("health", health),
            "age_s": number(readings.age_s(health), 3),
            "step_ms": number(health.step_ms, 1),
            "missed_deadlines": health.missed_deadlines,
            "lost_messages": health.lost_messages + health.stale_messages + health.malformed_messages,
        }
        for name, health in sorted(readings.health.items())
    ]


def guard_note(readings: Readings) -> str:
    """Why the guard is not passing the controller's command on, if it is not."""
    setpoint = readings.fresh("drive_setpoint")
    if setpoint is None:
        return ""
    return sentence(setpoint.refusal or ("an emergency stop is latched" if setpoint.stopped else ""))


def verdict(readings: Readings) -> dict[str, Any] | None:
    """What a simulation's judge made of the run, once that is final. A strike or a passed limit is so at once."""
    judged = readings.newest.get("verdict")
    if judged is None or not (judged.finished or judged.outcome in UNSAFE):
        return None
    level = "fault" if judged.outcome in UNSAFE else "go" if judged.outcome in SUCCESSES else "wait"
    took_s = judged.insertion_time_s or judged.job_time_s
    took = f"It took {took_s:.1f} s" if took_s else ""
    word = judged.outcome[:MAX_TEXT].replace("_", " ").upper()
    return Indicator(level, word, _line(judged.reason, took))._asdict() | {"finished": judged.finished}


def recording(readings: Readings) -> dict[str, Any]:
    status = readings.newest.get("recorder_status")
    if status is None:
        return {"state": "off", "file": "", "missed": 0}
    state = "on" if status.recording else "off"
    silent = readings.condition("recorder_status") == "stale"
    return {"state": "silent" if silent else state, "file": status.file, "missed": status.missed}
