"""The calibration routine: jogs and pulses of one drive at a time, then a free swing. It has no I/O and no clock."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array, from_joints, from_vector, to_jog
from steadyhook.config import Config
from steadyhook.deck_observer import DeckObserver, deck_topic
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Jog, Request
from steadyhook.msg.perception_pb2 import DeckMap
from steadyhook.node import Envelope
from steadyhook.scripted.jog_plan import JogPlan, clear_height_m, swing_period_s
from steadyhook.space.deck_map import HeightMap
from steadyhook.space.described import described_map
from steadyhook.topics import TOPICS

WATCH_PERIODS = 2.0  # The deck is watched for this many swings before the compensation is given up.
VIBRATION_PERIODS = 0.15  # Its readings are averaged over this much of a swing: vibration does not move the payload.
MAX_DECK_LEAN_DEG = 0.3  # Standard deviation of the direction in which the payload would hang.
MAX_START_SWING_DEG = 2.0
MAX_SWING_DEG = 10.0
TRAVEL_MARGIN = 0.02  # Of each drive's travel.
ANSWER_S = 1.0  # How long GNC is given to change mode.
PATH_POINTS = 32  # Checked along each drive's stroke.
BEAM_PIECES = 16


class Wish(NamedTuple):
    """What to put into the operator's command."""

    request: "Request.Kind" = Request.NONE
    jog: Jog | None = None


def _lean_deg(line: Array, up: Array) -> float:
    return math.degrees(math.atan2(np.linalg.norm(np.cross(line, up)), line @ up))


class Excitation:
    """One run of the routine, from HOLD back to HOLD. Once `ended` it never jogs again; `status` says why."""

    subscribes: tuple[str, ...] = ("gnc_state", "deck_map", "imu_base", "deck_pose")

    def __init__(self, config: Config) -> None:
        self.status = "Calibration: watching the deck."
        self.completed = False
        self._config, self._machine = config, Machine.of(config.crane)
        self._state = GncState()
        self._map = DeckMap()
        self._deck = DeckObserver(config)
        self._forces: deque[tuple[float, Array]] = deque()
        self._plan: JogPlan | None = None
        self._began_s: float | None = None
        self._asked_s = math.inf
        self._playing_s: float | None = None
        self._ended_s: float | None = None

    @property
    def ended(self) -> bool:
        return self._ended_s is not None

    @property
    def _joints(self) -> Array:
        return from_joints(self._state.estimate.position, self._machine.names)

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> Wish:
        felt = []
        for topic, message in inbox:
            if topic == "gnc_state":
                self._state = message
                if not self.ended and (cause := self._why_interrupted()):
                    self._give_up(now_s, cause)  # Each state counts, not only the newest.
            elif topic == "deck_map":
                self._map = message
            elif topic == deck_topic(self._config) and message.header.valid:
                felt += [from_vector(each.specific_force_mps2) for each in self._deck.as_imu(message)]
        if felt:
            self._forces.append((now_s, np.mean(felt, axis=0)))
        wish = Wish() if self.ended else self._advance(now_s)
        if self._ended_s is None:
            return wish
        self._forces.clear()
        handing_back = self._plan is not None and now_s - self._ended_s < ANSWER_S
        return Wish(Request.HOLD if handing_back and self._state.mode == GncState.JOINTS else Request.NONE)

    def _advance(self, now_s: float) -> Wish:
        if self._began_s is None:
            self._began_s = now_s
        header = self._state.header
        if not (header.valid and TOPICS["gnc_state"].is_fresh(header.sample_s, now_s)):
            waiting = not self._state.HasField("header") and now_s - self._began_s < ANSWER_S
            return Wish() if waiting else self._give_up(now_s, "GNC is silent")
        joints = self._joints
        watch_s = WATCH_PERIODS * swing_period_s(self._config, joints[-1])
        while self._forces and self._forces[0][0] < now_s - watch_s:
            self._forces.popleft()
        if now_s - self._began_s < watch_s:
            return Wish()
        if cause := self._why_too_lively():
            return self._give_up(now_s, cause)
        if self._plan is None:
            plan = JogPlan.starting_at(self._config, joints)
            if cause := self._why_no_travel(plan) or self._why_no_room(plan, now_s):
                return self._give_up(now_s, cause)
            self._plan, self._asked_s = plan, now_s
        return self._play(self._plan, now_s)

    def _play(self, plan: JogPlan, now_s: float) -> Wish:
        if self._playing_s is None:
            if self._state.mode != GncState.JOINTS:
                if now_s - self._asked_s < ANSWER_S:
                    return Wish(Request.JOINTS)
                return self._give_up(now_s, f"GNC did not give up the joints. {self._state.refusal}".rstrip(". "))
            self._playing_s = now_s
        elapsed_s = now_s - self._playing_s
        if elapsed_s >= plan.duration_s:
            self.status, self.completed, self._ended_s = "Calibration routine complete.", True, now_s
            return Wish()
        self.status = f"Calibrating, without compensation: {math.ceil(plan.duration_s - elapsed_s)} s to go."
        direction = plan.direction(elapsed_s)
        pulse = bool(np.abs(direction).max() > 1)
        scale = self._config.control.joint_jog_fraction if pulse else 1.0
        return Wish(jog=to_jog(now_s, scale * direction, full_scale=pulse))

    def _give_up(self, now_s: float, cause: str) -> Wish:
        self.status = f"Calibration {'declined' if self._playing_s is None else 'abandoned'}: {cause}."
        self._ended_s = now_s
        return Wish()

    def _why_interrupted(self) -> str:
        state = self._state
        if state.mode == GncState.EMERGENCY_STOP:
            return "the emergency stop is on"
        if state.alarms:
            return state.alarms[0].text
        if self._playing_s is not None:
            if state.mode != GncState.JOINTS:
                return "the crane's mode was changed"
        elif state.mode != GncState.HOLD and not (state.mode == GncState.JOINTS and self._plan is not None):
            return "it starts only from hold"
        return "" if np.isfinite(self._joints).all() else "GNC has no estimate"

    def _why_too_lively(self) -> str:
        if not self._forces:
            return "the deck's motion is not being measured"
        forces = np.array([force for _, force in self._forces])
        window = np.hanning(math.ceil(VIBRATION_PERIODS / WATCH_PERIODS * len(forces)) + 2)[1:-1]
        spread_mps2 = math.hypot(*(np.convolve(part, window / window.sum(), "valid").std() for part in forces.T[:2]))
        allowed_mps2 = math.hypot(
            GRAVITY_MPS2 * math.radians(MAX_DECK_LEAN_DEG), self._config.sensors.accelerometer_noise_mps2
        )
        if not spread_mps2 <= allowed_mps2:
            return (
                f"the deck moves too much to go without compensation (its sideways acceleration varies by "
                f"{spread_mps2:.2f} m/s², and the routine allows {allowed_mps2:.2f})"
            )
        estimate = self._state.estimate
        pipe, up = from_vector(estimate.top_m) - from_vector(estimate.bottom_m), forces.mean(axis=0)
        swing_deg, allowed_deg = _lean_deg(pipe, up), MAX_START_SWING_DEG
        if self._plan is not None:
            # What matters now is the room that it takes. The pipe may rock about its middle without needing more.
            tip_m = self._machine.tip_m(self._joints)
            swing_deg, allowed_deg = _lean_deg(tip_m - from_vector(estimate.bottom_m), up), MAX_SWING_DEG
        if not swing_deg <= allowed_deg:
            return f"the payload swings by {swing_deg:.1f}°, and the routine allows {allowed_deg:g}°"
        return ""

    def _why_no_travel(self, plan: JogPlan) -> str:
        low, high = self._machine.travel
        margin = TRAVEL_MARGIN * (high - low)
        start = plan.positions[-1]
        for room, needed in (
            (start - low, start - plan.positions.min(axis=0)),
            (high - start, plan.positions.max(axis=0) - start),
        ):
            for axis in np.flatnonzero((needed > 1e-9) & (needed + margin > room)):
                drive = self._machine.drives[axis]
                digits = ".2f" if drive.unit == "m" else ".0f"
                has, needs = (drive.shown(amount, digits) for amount in (room[axis], needed[axis] + margin[axis]))
                return f"the {drive.name} is {has} from a travel limit, and the routine needs {needs}"
        return ""

    def _why_no_room(self, plan: JogPlan, now_s: float) -> str:
        """Nothing avoids obstacles in JOINTS, so all that the payload and the boom may sweep must be known free."""
        header, described = self._map.header, self._config.workspace.obstacles is not None
        if not (described or (header.valid and TOPICS["deck_map"].is_fresh(header.sample_s, now_s))):
            return "there is no fresh deck map"
        try:
            heights = described_map(self._config) if described else HeightMap.from_message(self._map)
        except ValueError as error:
            return f"the deck map is unusable: {error}"
        start = plan.positions[-1]
        strokes = np.linspace(plan.positions.min(axis=0), plan.positions.max(axis=0), PATH_POINTS) - start
        for joints in start + (np.eye(len(start))[:, None] * strokes).reshape(-1, len(start)):
            if cause := self._why_payload_not_clear(joints, heights) or self._why_beams_not_clear(joints, heights):
                return cause
        return ""

    def _why_payload_not_clear(self, joints: Array, heights: HeightMap) -> str:
        payload, receptacle = self._config.payload, self._config.receptacle
        drop_m, (*lip_m, lip_height_m) = joints[-1] + payload.length_m, receptacle.position_m
        x, y, z = bottom_m = self._machine.tip_m(joints) - (0, 0, drop_m)
        reach_m = drop_m * math.sin(math.radians(MAX_SWING_DEG)) + payload.diameter_m
        floor_m = heights.floor_m[heights.cells_under(bottom_m - reach_m, bottom_m + reach_m)].max(initial=0.0)
        if math.dist((x, y), lip_m) < reach_m + receptacle.cone_diameter_m:  # The map leaves the receptacle out.
            floor_m = max(floor_m, lip_height_m)
        if z >= (lowest_m := floor_m + clear_height_m(self._config)):
            return ""
        return (
            f"near ({x:.2f}, {y:.2f}) m the space is known to be free only above {floor_m:.2f} m. "
            f"Raise the payload's bottom above {lowest_m:.2f} m, or move it"
        )

    def _why_beams_not_clear(self, joints: Array, heights: HeightMap) -> str:
        for start_m, end_m in self._machine.beams_m(joints):
            half_m = math.dist(start_m, end_m) / BEAM_PIECES
            for point_m in np.linspace(start_m, end_m, BEAM_PIECES):
                under = heights.cells_under(point_m - half_m, point_m + half_m)
                if heights.floor_m[under].max(initial=0.0) > point_m[2] - self._config.crane.boom_diameter_m:
                    x, y, _ = point_m
                    return f"the boom would pass through space not known to be free near ({x:.2f}, {y:.2f}) m"
        return ""
