"""What the page shows, gathered from messages. It commands nothing, so a log can feed it as well as a live system."""

import base64
import math
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from steadyhook.arrays import from_joints, from_vector
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Joints
from steadyhook.msg.control_pb2 import Filtering, GncState
from steadyhook.node import Envelope
from steadyhook.space.deck_map import HeightMap
from steadyhook.structure import members, supports
from steadyhook.topics import CLOCK_TOLERANCE_S, TOPICS
from steadyhook_operator import status
from steadyhook_operator.advice import next_step
from steadyhook_operator.drives import positions
from steadyhook_operator.gauges import gauges, wire_of
from steadyhook_operator.hulls import Hulls
from steadyhook_operator.plain import number, numbers, path, point
from steadyhook_operator.readings import Readings
from steadyhook_operator.scene import describe_map, describe_scene
from steadyhook_operator.ship_motion import DeckPose, MeasuredMotion, ShipMotion

CAMERA_TOPICS = {"payload": "boom_view", "target": "tip_view"}
SHOWN_TOPICS = (*status.LINKS, *CAMERA_TOPICS.values(), "free_box", "health", "recorder_status", "clock")
BASE_TOPICS = ("imu_base", "deck_pose")
STREAMED_TOPICS = ("gnc_state", *BASE_TOPICS)  # Every message of these counts. Of the others, only the newest.
HISTORY_S = 20.0
MAP_PERIOD_S = 1.0
MAX_PROCESSES = 32
_MODE_NAMES = {value: name.lower() for name, value in GncState.Mode.items()}


@dataclass
class Cursor:
    """What one browser has been sent, so that the bulky parts of a frame go only when they change."""

    epoch: int = -1
    sample_s: float = -math.inf
    sent: dict[str, Any] = field(default_factory=dict)

    def is_new(self, name: str, content: object) -> bool:
        new = content is not None and self.sent.get(name) is not content
        self.sent[name] = content
        return new


class View:
    """One thread calls `update` and another `frame`.

    When time runs backwards, or leaps further than the plots reach, it forgets everything and starts a new epoch.
    """

    def __init__(self, config: Config) -> None:
        self._job, self._machine, self._hulls = Job.of(config), Machine.of(config.crane), Hulls(config)
        described = [[*each.min_m[:2], *each.max_m[:2], each.max_m[2]] for each in config.workspace.obstacles or ()]
        self.scene = describe_scene(config) | {"history_s": HISTORY_S, "unmapped": self._hulls.carrying(described)}
        self._config = config
        self._ship = _ship_motion(config)
        self._last_wait: GncState | None = None
        self._lock = threading.Lock()
        self._epoch = 0
        self._readings = Readings.of(self._config)
        self._history: deque[dict[str, Any]] = deque(maxlen=math.ceil(HISTORY_S * config.control.rate_hz))
        self._map: dict[str, Any] | None = None
        self._map_cursor = Cursor()

    @property
    def now_s(self) -> float | None:
        return self._readings.now_s

    def update(self, now_s: float, inbox: Sequence[Envelope]) -> None:
        with self._lock:
            if self.now_s is not None and not -CLOCK_TOLERANCE_S <= now_s - self.now_s <= HISTORY_S:
                self._epoch += 1
                self._readings = Readings.of(self._config)
                self._history.clear()
                self._ship, self._last_wait = _ship_motion(self._config), None
            readings = self._readings
            readings.now_s = now_s
            for topic, message in inbox:
                if topic == "health":
                    if message.process in readings.health or len(readings.health) < MAX_PROCESSES:
                        readings.health[message.process] = message
                elif topic in SHOWN_TOPICS or topic == "verdict":
                    readings.newest[topic] = message
                    if message.header.valid:
                        readings.vouched.add(topic)
                    if topic == "gnc_state":
                        self._remember(message, now_s)
                    elif topic == readings.base_topic:
                        self._ship.update(message)

    def frame(self, cursor: Cursor) -> dict[str, Any]:
        """Everything that changes, as JSON values. Moves `cursor` on."""
        with self._lock:
            epoch, history = self._epoch, list(self._history)
            readings = self._readings.copy()
            deck, last_wait = self._deck_pose(self.now_s or 0.0), self._last_wait
        if cursor.epoch != epoch:
            cursor.epoch, cursor.sample_s, cursor.sent = epoch, -math.inf, {}
        samples = [sample for sample in history if sample["t_s"] > cursor.sample_s]
        if samples:
            cursor.sample_s = samples[-1]["t_s"]
        clock, deck_map = readings.newest.get("clock"), self._drawable_map(readings, epoch)
        cameras = {name: _describe_camera(readings, topic, cursor) for name, topic in CAMERA_TOPICS.items()}
        statuses = {name: camera.get("status") for name, camera in cameras.items()}
        return {
            "epoch": epoch,
            "clock_speed": None if clock is None else number(clock.speed, 2),
            "indicator": status.indicator(readings, self._job, last_wait)._asdict(),
            "next": next_step(self._job, readings.fresh("gnc_state"), statuses)._asdict(),
            "alarms": status.alarms(readings),
            "links": status.links(readings),
            "processes": status.processes(readings),
            "guard": status.guard_note(readings),
            "recording": status.recording(readings),
            "gnc": _describe_state(readings),
            "verdict": status.verdict(readings),
            "ship": deck and {"position_m": numbers(deck.position_m), "tilt_rad": numbers(deck.tilt_rad, 5)},
            "pose": self._describe_pose(readings),
            "gauges": gauges(self._job, readings, deck),
            "measured": {name: readings.condition(f"{name}_pose") == "ok" for name in CAMERA_TOPICS},
            "box": _describe_box(readings),
            "cameras": cameras,
            "map": {
                "condition": readings.condition("deck_map"),
                "blocks": deck_map if cursor.is_new("map", deck_map) else None,
            },
            "samples": samples,
        }

    def _remember(self, state: GncState, now_s: float) -> None:
        time_s = state.header.sample_s
        self._last_wait = state if state.reason else self._last_wait
        last_s = self._history[-1]["t_s"] if self._history else -math.inf
        if state.header.valid and state.HasField("estimate") and last_s < time_s < now_s + 1:
            deck, rate = self._deck_pose(time_s), state.estimate.rate
            self._history.append(
                _plot_sample(state)
                | _ship_sample(deck, self._config.station.bow_deg)
                | wire_of(self._job, state, self._readings, deck)._asdict()
                | {f"{name}_rate": number(getattr(rate, name)) for name in self._machine.names if rate.HasField(name)}
            )

    def _deck_pose(self, time_s: float) -> DeckPose | None:
        topic = self._readings.base_topic
        base, max_age_s = self._readings.newest.get(topic), TOPICS[topic].max_age_s
        is_recent = base is not None and base.header.valid and abs(time_s - base.header.sample_s) <= max_age_s
        return self._ship.pose if is_recent else None

    def _drawable_map(self, readings: Readings, epoch: int) -> dict[str, Any] | None:
        """Worked out in the server's thread, once for all browsers."""
        cursor, message = self._map_cursor, readings.fresh("deck_map")
        if cursor.epoch != epoch:
            cursor.epoch, cursor.sample_s, self._map = epoch, -math.inf, None
        if message is not None and message.header.sample_s >= cursor.sample_s + MAP_PERIOD_S:
            cursor.sample_s = message.header.sample_s
            try:
                blocks = describe_map(HeightMap.from_message(message))
            except ValueError:
                blocks = {"occupied": [], "known": []}
            blocks |= self._hulls.carrying(blocks["occupied"])
            self._map = self._map if blocks == self._map else blocks
        return self._map

    def _describe_pose(self, readings: Readings) -> dict[str, Any]:
        """The estimate. Until there is one, the boom as the encoders give it, which is what set-up needs."""
        state = readings.newest.get("gnc_state", GncState())
        estimate = state.estimate
        if not state.HasField("estimate"):
            encoders = readings.fresh("joints")
            return self._describe_crane(encoders.position if encoders else Joints())
        covariance = estimate.relative_covariance
        target_m = _point_if_given(estimate, "target_m")
        pose: dict[str, Any] = {
            **self._describe_crane(estimate.position),
            "receptacle": target_m and self._job.receptacle.nearest(target_m),
            **{name: _point_if_given(estimate, name) for name in ("tip_m", "top_m", "bottom_m", "target_m")},
            "target_axis": _point_if_given(estimate, "target_axis"),
            "covariance_xy_m2": numbers((covariance[i] for i in (0, 1, 4)), 10) if len(covariance) == 9 else None,
            "in_tube": self._is_in_tube(state),
            "yaw_rad": _yaw_rad(readings.newest.get("payload_pose")),
            "target_yaw_rad": _yaw_rad(readings.newest.get("target_pose")),
            "reference_m": _point_if_given(state, "reference_m"),
            **{name: path(getattr(state, name)) for name in ("predicted_bottom_m", "predicted_tip_m", "route_m")},
        }
        if state.load == "released":
            pose |= self._describe_empty_hook(state, readings)
        tip_m, end_m = pose["tip_m"], pose.get("hook_m") or pose["top_m"]
        block_m = tip_m and end_m and self._job.block_m(tip_m, end_m, estimate.position.hoist)
        return pose | {"block_m": block_m and numbers(block_m)}

    def _describe_crane(self, position: Joints) -> dict[str, Any]:
        """Until every drive's position is known, only what stands still."""
        machine, crane = self._machine, self._config.crane
        joints = numbers(from_joints(position, machine.names).tolist(), 5)
        rods = members(crane, joints) if joints else supports(crane)
        return {
            "drives": positions(machine, joints),
            "tip_m": joints and numbers(machine.tip_m(joints)),
            "members_m": [[numbers(each.start_m), numbers(each.end_m)] for each in rods],
        }

    def _is_in_tube(self, state: GncState) -> bool:
        """The tube then fixes the bottom's place, far better than the estimate's covariance says."""
        below_throat = self._job.is_in_tube(state.estimate.bottom_m.z - state.estimate.target_m.z)
        return below_throat and (state.load in ("guided", "landed") or state.phase in ("seat", "seated"))

    def _describe_empty_hook(self, state: GncState, readings: Readings) -> dict[str, Any]:
        """No camera follows the hook, so it is drawn plumb. The load is drawn where it is seen, if it is."""
        hook_m = from_vector(state.estimate.tip_m) - (0, 0, state.estimate.position.hoist)
        described = {"hook_m": numbers(hook_m.tolist()), **dict.fromkeys(("bottom_m", "top_m", "covariance_xy_m2"))}
        if load := readings.fresh("payload_pose"):
            top_m = from_vector(load.position_m) + self._job.payload.length_m * from_vector(load.axis)
            described |= {"bottom_m": point(load.position_m), "top_m": numbers(top_m.tolist())}
        return described


def _ship_motion(config: Config) -> ShipMotion | MeasuredMotion:
    return ShipMotion(config) if config.sensors.base == "imu" else MeasuredMotion(config)


def _yaw_rad(pose: Any) -> float | None:
    return number(pose.yaw_rad) if pose is not None and pose.HasField("yaw_rad") else None


def _point_if_given(message: Any, name: str) -> list[float] | None:
    return point(getattr(message, name)) if message.HasField(name) else None


def _plot_sample(state: GncState) -> dict[str, Any]:
    if state.load == "released":  # The estimate is then of a load that is not there.
        return {"t_s": state.header.sample_s}
    estimate = state.estimate
    has_target = estimate.HasField("target_m")
    bottom, target = estimate.bottom_m, estimate.target_m
    steering = state.HasField("reference_m")  # Otherwise the MPC is not running, and has worked out no barrier.
    return {
        "t_s": state.header.sample_s,
        "height_m": number(bottom.z),
        "reference_m": number(state.reference_m.z) if steering else None,
        "barrier_m": number(state.barrier_m) if has_target and steering else None,
        "margin_m": number(state.margin_m) if has_target and steering else None,
        "swing_deg": number(math.degrees(estimate.swing_rad), 2),
        "offset_m": numbers((bottom.x - target.x, bottom.y - target.y)) if has_target else None,
    }


def _ship_sample(deck: DeckPose | None, bow_deg: float) -> dict[str, Any]:
    """With the marine signs: forward, to starboard, port side up and bow up. Heave is up."""
    if deck is None:
        return {}
    cosine, sine = math.cos(math.radians(bow_deg)), math.sin(math.radians(bow_deg))
    (x, y, z), (about_x, about_y) = deck.position_m, map(math.degrees, deck.tilt_rad)
    return {
        "roll_deg": number(cosine * about_x + sine * about_y, 2),
        "pitch_deg": number(sine * about_x - cosine * about_y, 2),
        "surge_m": number(cosine * x + sine * y),
        "sway_m": number(sine * x - cosine * y),
        "heave_m": number(z),
    }


def _describe_state(readings: Readings) -> dict[str, Any]:
    state = readings.newest.get("gnc_state", GncState())
    return {
        "condition": readings.condition("gnc_state"),
        "mode": _MODE_NAMES.get(state.mode, "unknown"),
        "phase": state.phase,
        "load": state.load,
        "recovering": state.recovering,
        "ready": state.ready,
        "filter": _describe_filter(state.filtering) if state.HasField("filtering") else None,
    }


def _describe_filter(filtering: Filtering) -> dict[str, Any]:
    return {
        "enabled": filtering.enabled,
        "in_charge": filtering.in_charge,
        "acting": filtering.change > 0,
        "share": number(filtering.changed / max(filtering.commands, 1), 3),
        "change": number(filtering.total_change / max(filtering.changed, 1), 3),
    }


def _describe_box(readings: Readings) -> list[list[float]] | None:
    """The box that the controller is keeping to, or else the one that the map offers."""
    for topic in ("gnc_state", "free_box"):
        message = readings.fresh(topic)
        if message is not None and message.HasField("box"):
            corners = path((message.box.min_m, message.box.max_m))
            return corners if len(corners) == 2 else None
    return None


def _describe_camera(readings: Readings, topic: str, cursor: Cursor) -> dict[str, Any]:
    view = readings.newest.get(topic)
    described: dict[str, Any] = {"condition": readings.condition(topic), "age_s": number(readings.age_s(view), 1)}
    if view is None:
        return described
    if cursor.is_new(topic, view):
        described |= {name: base64.b64encode(getattr(view, name)).decode() for name in ("jpeg", "mask_png")}
        described["picture_s"] = number(view.header.sample_s, 6)
    return described | {"status": "other" if topic == "tip_view" and _tracks_another(readings) else view.status}


def _tracks_another(readings: Readings) -> bool:
    """The tip camera has a receptacle, but the controller has no target: it is waiting for the one that was chosen."""
    state = readings.fresh("gnc_state")
    waiting = state is not None and state.HasField("estimate") and not state.estimate.HasField("target_m")
    return waiting and readings.fresh("target_pose") is not None
