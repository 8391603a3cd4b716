"""An MRU or motion capture, in place of the base IMU."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from steadyhook.config import Config
from steadyhook.config.section import Point
from steadyhook.mru.formats import Reading
from steadyhook.mru.poses import MruPoses
from steadyhook.msg.sensors_pb2 import DeckPose
from steadyhook.node import Envelope
from steadyhook_sim.plant import STEP_S, Plant
from steadyhook_sim.plant.deck_states import DeckState
from steadyhook_sim.randomness import normal_rows, stream
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.sensors.timing import SAME_INSTANT_S, DelayLine, Ticker

WAVE_PERIOD_S = 9.0  # At ship scale: where the heave filter leads by `sensing.mru_lead_deg`.
DAMPING = 0.7
ATTITUDE_ERROR_DEG, HEADING_ERROR_DEG, ERROR_S = 0.02, 0.1, 20.0  # They wander, with this correlation time.
ARRIVAL_JITTER_S = 0.001
TRACKER_LATENCY_S, TRACKER_JITTER_S = 0.01, 0.0003
TRACKER_NOISE_DEG, TRACKER_TILT_DEG = 0.03, 0.1  # The second is how far from level its world was calibrated.
HIDDEN_PER_S, MOST_HIDDEN = 0.5, 3  # How often the markers are hidden, and for how many frames.


class BaseSensor:
    """Stands between the IMUs and the bus."""

    def __init__(self, scenario: Scenario, config: Config, seed: int) -> None:
        base = config.sensors.base
        self.sensor = None if base == "imu" else (SimulatedMru if base == "mru" else Tracker)(scenario, config, seed)
        self._absent = ("imu_base", "imu_boom") if base == "poses" else ("imu_base",)

    def replace(self, outputs: list[Envelope], plant: Plant) -> list[Envelope]:
        if self.sensor is None:
            return outputs
        return [each for each in outputs if each.topic not in self._absent] + self.sensor.sample(plant)


class SimulatedMru:
    """It is where `devices.mru` says, or else at the ship's own origin. It knows nothing of surge and sway."""

    def __init__(self, scenario: Scenario, config: Config, seed: int) -> None:
        sensing, deck, device, imperfect = scenario.sensing, scenario.deck, config.devices.mru, scenario.imperfect
        self._position_m, bow_deg = (device.position_m, device.bow_deg) if device else _ship_origin(scenario)
        self._bow = math.cos(math.radians(bow_deg)), math.sin(math.radians(bow_deg))
        self._has_heading = not (device and device.format == "tss1")
        self._ticker, self._poses = Ticker(sensing.base_rate_hz), MruPoses(self._position_m, bow_deg)
        pace, rng = math.sqrt(deck.scale if deck.is_ship else 1.0), stream(seed, "mru")
        lead_rad = imperfect * math.radians(sensing.mru_lead_deg)
        self._corner_radps = lead_rad / (2 * DAMPING) * math.tau * pace / WAVE_PERIOD_S
        self._slow_m, self._drift_mps = self._position_m[2], 0.0
        self._north_deg = rng.uniform(0, 360)
        errors_deg = imperfect * np.array((ATTITUDE_ERROR_DEG, ATTITUDE_ERROR_DEG, HEADING_ERROR_DEG))
        self._errors = _smooth_wander(errors_deg, sensing.base_rate_hz * ERROR_S / pace, rng)
        self._jitter = normal_rows(stream(seed, "mru arrival"), (imperfect * ARRIVAL_JITTER_S,))
        self._delay_s, self._digits = imperfect * sensing.mru_delay_s, 2 if imperfect else 12
        self._known_delay_s = min(device.latency_s, self._delay_s) if device else 0.0
        self._waiting: deque[tuple[float, Reading]] = deque()
        self.sent: list[tuple[float, Reading]] = []  # In the latest step, each with the time of its measurement.

    def sample(self, plant: Plant) -> list[Envelope]:
        time_s, heave_m = plant.time_s, self._filtered_heave_m(plant.deck)
        if self._ticker.fires(time_s):
            self._waiting.append((time_s, self._reading(plant.deck, heave_m)))
        self.sent = []
        while self._waiting and self._waiting[0][0] + self._delay_s <= time_s + SAME_INSTANT_S:
            self.sent.append(self._waiting.popleft())
        # Most formats carry no time, so the driver stamps a reading when it arrives.
        stamps_s = (time_s - self._known_delay_s - abs(next(self._jitter)[0]) for _ in self.sent)
        return [Envelope("deck_pose", self._poses.pose(next(stamps_s), reading)) for _, reading in self.sent]

    def _filtered_heave_m(self, deck: DeckState) -> float:
        """Upwards, through s² / (s² + 2ζωs + ω²), as a unit must that integrates an accelerometer twice."""
        heave_m = deck.pose[2] + deck.to_world(self._position_m)[2] - self._slow_m
        self._drift_mps += STEP_S * self._corner_radps**2 * heave_m
        self._slow_m += STEP_S * (2 * DAMPING * self._corner_radps * heave_m + self._drift_mps)
        return heave_m

    def _reading(self, deck: DeckState, heave_m: float) -> Reading:
        cos, sin = self._bow
        (x, y, bow_up), port_up = deck.to_world((cos, sin, 0.0)), deck.to_world((-sin, cos, 0.0))[2]
        angles = map(math.degrees, (math.atan2(port_up, deck.axes[2][2]), math.asin(bow_up), -math.atan2(y, x)))
        roll, pitch, heading = (angle + error for angle, error in zip(angles, next(self._errors), strict=True))
        heading = (heading + self._north_deg) % 360 if self._has_heading else math.nan
        roll, pitch, heave_m, heading = (round(value, self._digits) for value in (roll, pitch, -heave_m, heading))
        return Reading(roll, pitch, heave_m, heading)


class Tracker:
    """Motion capture of markers round the deck's origin, in a world of its own."""

    def __init__(self, scenario: Scenario, config: Config, seed: int) -> None:
        sensing, self._imperfect, self._rng = scenario.sensing, scenario.imperfect, stream(seed, "tracker")
        self._ticker, self._late = Ticker(sensing.base_rate_hz), DelayLine()
        noise = (*[sensing.tracker_noise_m] * 3, *[math.radians(TRACKER_NOISE_DEG)] * 3, TRACKER_JITTER_S)
        self._noise = normal_rows(stream(seed, "tracker noise"), self._imperfect * np.array(noise))
        roll, pitch = self._rng.normal(0, self._imperfect * math.radians(TRACKER_TILT_DEG), 2).tolist()
        self._world = _quaternion(roll, pitch, self._rng.uniform(-math.pi, math.pi))
        self._origin_m = self._rng.uniform(-2, 2, 3).tolist()
        self._hides, self._hidden = self._imperfect * HIDDEN_PER_S / sensing.base_rate_hz, 0

    def sample(self, plant: Plant) -> list[Envelope]:
        time_s = plant.time_s
        if self._ticker.fires(time_s):
            if not self._hidden and self._rng.random() < self._hides:
                self._hidden = int(self._rng.integers(MOST_HIDDEN)) + 1
            elif self._hidden:
                self._hidden -= 1
            if not self._hidden:
                pose = self._pose(time_s, plant.deck)
                self._late.hold(Envelope("deck_pose", pose), time_s + self._imperfect * TRACKER_LATENCY_S)
        return self._late.release(time_s)

    def _pose(self, time_s: float, deck: DeckState) -> DeckPose:
        *errors, late_s = next(self._noise)
        x, y, z, *angles = (value + error for value, error in zip(deck.pose, errors, strict=True))
        w, *axis = self._world
        _, *turned = _product(_product(self._world, (0.0, x, y, z)), (w, *(-part for part in axis)))
        pose = DeckPose()
        header, at, turn = pose.header, pose.position_m, pose.orientation
        header.sample_s, header.valid = time_s + late_s, True
        at.x, at.y, at.z = (part + origin for part, origin in zip(turned, self._origin_m, strict=True))
        turn.w, turn.x, turn.y, turn.z = _product(self._world, _quaternion(*angles))
        return pose


def _ship_origin(scenario: Scenario) -> tuple[Point, float]:
    """In the deck frame, and the bow's direction."""
    deck = scenario.deck
    if not deck.is_ship:
        return (0.0, 0.0, 0.0), deck.bow_deg
    cos, sin = math.cos(math.radians(deck.bow_deg)), math.sin(math.radians(deck.bow_deg))
    x, y, z = (-part / deck.scale for part in deck.crane_position_m)
    return (cos * x - sin * y, sin * x + cos * y, z), deck.bow_deg


def _smooth_wander(sizes: np.ndarray, samples: float, rng: np.random.Generator) -> Iterator[list[float]]:
    """Noise through two equal lags, each of so many samples."""
    first, second = rng.normal(0, sizes), rng.normal(0, sizes)
    for kicks in normal_rows(rng, 2 * sizes / math.sqrt(samples)):
        first += kicks - first / samples
        second += (first - second) / samples
        yield second.tolist()


def _quaternion(roll: float, pitch: float, yaw: float) -> tuple[float, ...]:
    (cr, cp, cy), (sr, sp, sy) = ([f(angle / 2) for angle in (roll, pitch, yaw)] for f in (math.cos, math.sin))
    return _product(_product((cy, 0.0, 0.0, sy), (cp, 0.0, sp, 0.0)), (cr, sr, 0.0, 0.0))


def _product(first: Sequence[float], second: Sequence[float]) -> tuple[float, ...]:
    (a, b, c, d), (w, x, y, z) = first, second
    scalar = a * w - b * x - c * y - d * z
    return scalar, a * x + b * w + c * z - d * y, a * y - b * z + c * w + d * x, a * z + b * y - c * x + d * w
