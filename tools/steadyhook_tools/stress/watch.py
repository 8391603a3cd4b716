"""Follows a run: what it has come to, whether it came near contact, and when nothing more is to be learned from it."""

import math

from steadyhook.arrays import from_vector
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.simulation_pb2 import Truth
from steadyhook.node import Envelope
from steadyhook.scripted.cues import CueClock
from steadyhook.topics import TOPICS
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.scenario.mistakes import with_true_payload
from steadyhook_tools.result import UNSAFE
from steadyhook_tools.stress.scales import swing_period_s, target_radius_m

NEAR_HOVERS = 0.1  # Of `task.hover_height_m`. A load that only waits over its target stays higher.
CLEAR_HOVERS = 0.5
# A load that hangs calmly: its pull differs from its weight by less than this share, and its wire leans by less.
CALM_PULL, CALM_LEAN_RAD = 0.3, math.radians(15)
GIVEN_UP_SWINGS, HOLDING_OFF_SWINGS = 3, 6  # A job that only holds off may yet go on, so it gets longer.
WAVE_PERIODS = 4  # That a large wave lasts, with its way to a second hull.
_PARKED, _FAR_OFF = ("arrived", "hover"), ("approach", "go_to", "recover")  # Phases.


class Watch:
    """An observer for `simulate`, with `settled` for its `until`."""

    subscribes = ("truth", "gnc_state", "verdict")

    def __init__(self, scenario: Scenario, config: Config) -> None:
        self.truths: list[Truth] = []
        self.said: list[tuple[float, str]] = []  # Each reason and alarm, about once a swing while it stands.
        self.near_contact = False
        self.unsafe_s: float | None = None  # When it first struck or exceeded a limit.
        self.outcome = self.reason = ""  # At that time.
        self.time_s = 0.0
        self._config = with_true_payload(config, scenario.plant)
        self._swing_s = swing_period_s(config)
        self._cues, self._clock = (*scenario.faults, *scenario.orders), CueClock()
        self._weather_s = _last_change_s(scenario)
        self._state, self._said_s = GncState(), dict[str, float]()
        self._idle_s, self._idle_at_m = 0.0, (0.0, 0.0)  # Since when it has been idle, and where the reference was.
        self._struck_s, self._held_off = math.inf, False

    def __call__(self, envelope: Envelope) -> None:
        topic, message = envelope
        if topic == "truth":
            self._see(message)
        elif topic == "gnc_state":
            self._hear(message)
        elif topic == "verdict" and message.outcome in UNSAFE:
            if message.outcome == "struck":
                self._struck_s = min(self._struck_s, message.header.sample_s)
            if self.unsafe_s is None:
                self.unsafe_s, self.outcome = message.header.sample_s, message.outcome
                self.reason = message.reason.partition(", the first of")[0]

    def settled(self) -> bool:
        """It struck a swing ago, or is plainly held off. One that has exceeded a limit may yet strike, and goes on."""
        return self.time_s > self._struck_s + self._swing_s or (self._held_off and self.unsafe_s is None)

    def _hear(self, state: GncState) -> None:
        self._state, time_s = state, state.header.sample_s
        self._clock.observe(state)
        for text in filter(None, (state.reason, *(alarm.text for alarm in state.alarms))):
            kind = "".join(filter(str.isalpha, text))  # Its figures change all the time.
            if time_s - self._said_s.get(kind, -math.inf) > self._swing_s:
                self._said_s[kind] = time_s
                self.said.append((time_s, text))

    def _see(self, truth: Truth) -> None:
        self.truths.append(truth)
        self.time_s, config = truth.header.sample_s, self._config
        payload, hover_m = config.payload, config.task.hover_height_m
        aside_m, height_m = _from_target_m(truth, payload.diameter_m / 2, payload.length_m)
        pull = (truth.tension_n / GRAVITY_MPS2 - config.crane.hook_mass_kg) / payload.mass_kg
        reach_m, target = target_radius_m(config) + payload.diameter_m / 2, config.receptacle
        deepest_m = hover_m + (0.0 if target.area_m else target.cone_depth_m)  # Any lower, it is under a platform.
        # A box that is to be lifted stands there from the start, and is at risk only once the wire pulls at it.
        in_hand = config.task.kind != "lift_off" or pull > 0.5
        self.near_contact |= in_hand and aside_m < reach_m and -deepest_m < height_m < NEAR_HOVERS * hover_m

        tip, bottom, reference = truth.tip_m, truth.bottom_m, self._state.reference_m
        lean_rad = math.atan2(math.hypot(tip.x - bottom.x, tip.y - bottom.y), tip.z - bottom.z)
        if target.surface_m > 0 and aside_m > 2 * reach_m:  # Far from a raised target, the deck is what lies below.
            height_m = bottom.z
        calm = height_m > CLEAR_HOVERS * hover_m and abs(pull - 1) < CALM_PULL and lean_rad < CALM_LEAN_RAD
        swings, at_m = self._swings_to_wait(), (reference.x, reference.y)
        if not calm or swings is None or math.dist(at_m, self._idle_at_m) > hover_m:
            self._idle_s, self._idle_at_m, self._held_off = self.time_s, at_m, False
        else:
            self._held_off = self.time_s > max(self._idle_s, self._last_upset_s()) + swings * self._swing_s

    def _swings_to_wait(self) -> int | None:
        """None while the job is getting on, or is waiting over the target for its moment."""
        state = self._state
        if self._config.task.kind in ("hover", "track"):  # These are scored over their whole time.
            return None
        silent = not TOPICS["gnc_state"].is_fresh(state.header.sample_s, self.time_s)
        if silent or state.mode != GncState.AUTOMATIC or state.phase in _PARKED:
            return GIVEN_UP_SWINGS
        return HOLDING_OFF_SWINGS if state.holding_off and state.phase in _FAR_OFF else None

    def _last_upset_s(self) -> float:
        """When the last ends, or begins if it stays. One that waits for a phase cannot come while the job is idle."""
        ends_s = (self._clock.begins_s(cue) + (cue.for_s or 0.0) for cue in self._cues)
        return max([self._weather_s, *filter(math.isfinite, ends_s)])


def _from_target_m(truth: Truth, radius_m: float, length_m: float) -> tuple[float, float]:
    """The bottom's distance from the target's axis, and the height of its lowest edge above the lip or the area."""
    bottom_m, axis = from_vector(truth.bottom_m), from_vector(truth.target_axis)
    offset_m = bottom_m - from_vector(truth.target_m)
    up_m, cosine = float(offset_m @ axis), float((from_vector(truth.top_m) - bottom_m) @ axis) / length_m
    return math.sqrt(max(float(offset_m @ offset_m) - up_m**2, 0)), up_m - radius_m * math.sqrt(max(1 - cosine**2, 0))


def _last_change_s(scenario: Scenario) -> float:
    """Of the surroundings. An obstacle that moves may come at any time."""
    if any(obstacle.moves for obstacle in scenario.obstacles):
        return math.inf
    build, wave, tempo = scenario.deck.build, scenario.deck.large_wave, math.sqrt(scenario.deck.scale)
    return max(
        build.at_s + build.over_s if build else 0.0, wave.at_s + WAVE_PERIODS * wave.period_s / tempo if wave else 0.0
    )
