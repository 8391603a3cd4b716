"""The state of the system in words: the go / wait indicator, the alarm list and the health table."""

import math
from typing import Any, NamedTuple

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
    "imu_boom": "Boom IMU",
    "payload_pose": "Payload",
    "target_pose": "Target",
    "deck_map": "Deck map",
}
_PHASES = {
    "warm_up": "Learning the deck's motion",
    "approach": "Moving to the receptacle",
    "align": "Aligning over the receptacle",
    "descend": "Descending into the cone",
    "retreat": "Backing off from the receptacle",
    "seat": "Lowering into the tube",
    "seated": "The payload is seated",
    "hover": "Hovering over the receptacle",
    "track": "Following the reference",
    "go_to": "Going to the point",
    "arrived": "At the point",
    "fetch": "Bringing the hook back to the load",
    "fetched": "The hook is at the load",
    "recover": "The job is set aside until the payload is steady",
    "pay_out": "Paying out wire, so that the box stays down",
    "landed": "The box has landed, and the wire is kept slack",
    "wait": "Keeping the wire slack until the box can be lifted",
    "take_up": "Getting ready to lift the box",
    "hoist": "Lifting the box off the deck",
    "lifted": "The box is clear of the deck",
}
_BOX_PHASES = _PHASES | {
    "approach": "Moving to the landing area",
    "align": "Following the deck, over the landing area",
    "descend": "Lowering the box onto the deck",
    "retreat": "Lifting the box away from the deck",
    "hover": "Hovering over the landing area",
}


class Indicator(NamedTuple):
    level: str  # go, wait, fault or idle.
    word: str
    text: str


def indicator(readings: Readings, last_wait: GncState | None = None, box: bool = False) -> Indicator:
    """`last_wait` is the latest state with a reason. It lingers, or a job on the edge of waiting would flicker."""
    state = readings.fresh("gnc_state")
    if state is None:
        if "gnc_state" not in readings.newest:
            return Indicator("wait", "WAIT", "Waiting for the controller to start.")
        return Indicator("fault", "FAULT", "The controller is silent. The guard brings the drives to a stand.")
    if state.mode == GncState.EMERGENCY_STOP:
        return Indicator("fault", "STOPPED", "The drives are stopped, and the payload swings freely with the ship.")
    cause = state.reason or (state.alarms[0].text if state.alarms else "")
    if state.mode == GncState.STOPPING:
        first = "Paying out wire, so that the box stays down" if state.phase == "pay_out" else "Lifting clear first"
        left = f"The crane is still moving, and stops within {math.ceil(number(state.stops_in_s, 1) or 0)} s"
        return Indicator("wait", "STOPPING", _line(f"{first}. {left}", cause))
    if state.recovering and state.mode not in (GncState.DISABLED, GncState.JOINTS):
        first = _PHASES["recover"] if state.mode == GncState.AUTOMATIC else "Steadying the payload comes first"
        return Indicator("wait", "RECOVERING", _line(first, cause))
    if state.mode == GncState.AUTOMATIC:
        if last_wait and last_wait.phase == state.phase and not state.reason:
            state = last_wait if state.header.sample_s - last_wait.header.sample_s < LINGER_S else state
        return _job_indicator(state, _BOX_PHASES if box else _PHASES)
    if state.mode == GncState.JOINTS:
        return Indicator("wait", "CAUTION", "Joint by joint: there is no compensation and no collision protection.")
    if state.mode == GncState.DISABLED:
        if not state.ready:
            return Indicator("wait", "WAIT", _line("Not ready", cause))
        if state.reason:
            return Indicator("wait", "CAUTION", _line("The drives are off", state.reason))
        return Indicator("idle", "READY", "The drives are off, so the ship's motion is not compensated.")
    doing = {GncState.MANUAL: "Manual, with collision protection", GncState.LIFT_CLEAR: "Lifting clear"}
    if state.load == "released":
        doing = {
            GncState.MANUAL: "Manual, with the hook empty and not compensated",
            GncState.LIFT_CLEAR: "Lifting the empty hook",
            GncState.HOLD: "The hook is empty, and is not compensated",
        }
    holding = "Keeping the wire slack" if box and state.load == "landed" else "Holding the payload in place"
    line = _line(doing.get(state.mode, holding), cause)
    if state.alarms and not state.ready:
        return Indicator("fault", "FAULT", line)
    return Indicator("wait", "WAIT", line) if cause or not state.ready else Indicator("idle", "READY", line)


def _job_indicator(state: GncState, phases: dict[str, str]) -> Indicator:
    line = _line(phases.get(state.phase, state.phase), state.reason)
    if state.reason or state.holding_off or state.phase in ("warm_up", "retreat"):
        return Indicator("wait", "WAIT", line)
    if state.phase in ("seated", "landed", "lifted"):
        return Indicator("go", state.phase.upper(), line)
    if state.phase in ("arrived", "fetched"):
        return Indicator("idle", "READY", line)
    if state.phase == "align" and not state.go:
        return Indicator("wait", "WAIT", line)
    return Indicator("go", "GO", line)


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
            listed += [
                _alarm(readings, alarm, old) | ({"action": ""} if idle else {}) for alarm in message.alarms[:MAX_ALARMS]
            ]
    return listed[:MAX_ALARMS]


def _stop_alarms(readings: Readings) -> list[dict[str, Any]]:
    """A stop is an order and not a fault, so no process raises an alarm for it."""
    state, setpoint = readings.fresh("gnc_state"), readings.fresh("drive_setpoint")
    if not ((state and state.mode == GncState.EMERGENCY_STOP) or (setpoint and setpoint.stopped)):
        return []
    action = "the drives stand still until the stop is reset and the crane is enabled"
    return [{"text": "An emergency stop is latched", "action": action, "for_s": None, "old": False}]


def _alarm(readings: Readings, alarm: Alarm, old: bool) -> dict[str, Any]:
    for_s = number((readings.now_s or 0.0) - alarm.since_s, 0)
    return {"text": sentence(alarm.text or alarm.code), "action": alarm.action[:MAX_TEXT], "for_s": for_s, "old": old}


def links(readings: Readings) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "condition": readings.condition(topic),
            "age_s": number(readings.age_s(readings.newest.get(topic)), 3),
        }
        for topic, name in LINKS.items()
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
    """What a simulation's judge made of the run, once that is final."""
    judged = readings.newest.get("verdict")
    if judged is None or not judged.finished:
        return None
    level = {"struck": "fault", "held_off": "wait", "timed_out": "wait"}.get(judged.outcome, "go")
    took_s = judged.insertion_time_s or judged.job_time_s
    took = f"It took {took_s:.1f} s" if took_s else ""
    word = judged.outcome[:MAX_TEXT].replace("_", " ").upper()
    return Indicator(level, word, _line(judged.reason, took))._asdict()


def recording(readings: Readings) -> dict[str, Any]:
    status = readings.newest.get("recorder_status")
    if status is None:
        return {"state": "off", "file": "", "missed": 0}
    state = "on" if status.recording else "off"
    silent = readings.condition("recorder_status") == "stale"
    return {"state": "silent" if silent else state, "file": status.file, "missed": status.missed}
