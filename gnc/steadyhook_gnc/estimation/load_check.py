"""Holds the configured load against the one that hangs there: its length by the camera, and its mass by the winch.

Both show only on a taut wire, so a load that stands on something is checked as soon as it is seen clear of that. What
is found is taken out of the readings, so that the crane can hold the load safely while the alarm is up. A wrong length
and a wrong zero of the winch look the same, and so the alarm names both, unless the camera sees both ends of a pipe.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.safety_function import Surface
from steadyhook_gnc.belief import Target
from steadyhook_gnc.estimation.load import HEAVY, LIGHT, SLACK_LENGTHS, TAUT_LENGTHS
from steadyhook_gnc.estimation.screening import Sighting
from steadyhook_gnc.prior import overload

POSES = 15  # It is judged on the median of so many, which passes over a bounce on the wire.
LEAST_POSES = 3  # One stray pose must not take a standing load for a hanging one.
NOISE_SIGMAS = 4.0
WRONG_MASS = 1.5  # A factor. The deck's heave leaves less than that in a median, and more would pass for a snag.


class _Reading(NamedTuple):
    excess_m: float  # The winch's length, less the distance from the tip to where the load's top is taken to be.
    weights: float  # NaN if the winch reports no tension.


class LoadCheck:
    def __init__(self, config: Config) -> None:
        self._config, self._load, self._corner_m = config, Job.of(config).words.load, Surface.of(config).corner_m
        self._weight_n = (config.payload.mass_kg + config.crane.hook_mass_kg) * GRAVITY_MPS2
        self._readings: deque[_Reading] = deque(maxlen=POSES)
        self._lengths_m: deque[float] = deque(maxlen=POSES)  # From end to end.
        self._read_m = self._noise_m = 0.0
        self.working = False  # The crane compensates. A slack wire or a hard pull is then an event, and no mistake.
        self.restart()

    def restart(self) -> None:
        self._readings.clear()
        self._found = _Reading(0.0, math.nan)
        self._held_down = _Reading(0.0, 0.0)  # How a box was last seen that the wire should have lifted; or zeros.
        self.is_done = False  # The load has been seen hanging for long enough.
        self.excess_m = 0.0  # To be taken off the winch's length.

    @property
    def is_due(self) -> bool:
        return not (self.is_done and self.working)

    def see(self, seen: Sighting, read_m: float, taut_m: float, tension_n: float | None, target: Target | None) -> None:
        """`taut_m` is from the tip to the configured top of the load that is seen. `target` is None if it is lost."""
        reading = _Reading(read_m - taut_m, math.nan if tension_n is None else tension_n / self._weight_n)
        self._read_m, self._noise_m = read_m, NOISE_SIGMAS * math.sqrt(seen.covariance.item(2, 2))
        down, stretched = self._may_stand(seen, target), reading.excess_m < -self._tolerance_m
        if down and self.working:
            self._readings.clear()
            if self._corner_m and not any(self._held_down):
                self._see_box_down(reading)
            return
        self._held_down = _Reading(0.0, 0.0)
        if down and not (stretched or reading.weights > LIGHT):
            self._readings.clear()
            if not self.is_done:
                self.restart()
            return
        self._readings.append(reading._replace(weights=math.nan) if down else reading)
        if (count := len(self._readings)) >= (LEAST_POSES if self.working else 1):
            weights = [each.weights for each in self._readings if not math.isnan(each.weights)]
            self._found = _Reading(median(each.excess_m for each in self._readings), median(weights or [math.nan]))
            least_m = TAUT_LENGTHS * self._config.payload.length_m + self._noise_m / math.sqrt(count)
            self.excess_m = self._found.excess_m * (abs(self._found.excess_m) > least_m)
            self.is_done = not down and (self.is_done or count == POSES)

    def _see_box_down(self, reading: _Reading) -> None:
        """A tension says whether the wire is slack. Without one, a wire that looks stretched may be pulling hard."""
        slack_m, felt = reading.excess_m - self.excess_m, not math.isnan(reading.weights)
        longer = slack_m < (0.0 if self.excess_m < 0 else -self._tolerance_m)
        if reading.weights > HEAVY or (slack_m < -self._tolerance_m and not felt):
            self._held_down = reading
        elif (longer and felt) or (slack_m > self._tolerance_m and reading.weights > 1 - LIGHT):
            self.excess_m = reading.excess_m

    def measure(self, seen: Sighting) -> None:
        """Once the length has been borne out it is not doubted, since glare or a shadow may hide an end for a while."""
        lengths_m = self._lengths_m
        if seen.length_m is not None and (len(lengths_m) < POSES or self._is_other_length or not self.working):
            lengths_m.append(seen.length_m)

    def slack_m(self, seen_m: float) -> float:
        """A box that is held down counts as standing, so that the wire is paid out and not left to snatch at it."""
        return max(seen_m, 2 * SLACK_LENGTHS * self._config.payload.length_m) if any(self._held_down) else seen_m

    def tension_n(self, read_n: float | None) -> float | None:
        """As it would be with the configured mass."""
        if read_n is None or any(self._held_down):
            return None
        return read_n / self._found.weights if self._is_wrong(self._found.weights) else read_n

    @property
    def wrong_length(self) -> str:
        excess_m, payload, load = self._found.excess_m, self._config.payload, self._load
        key = f"payload.length_m = {payload.length_m:.3g}"
        key += " (the box's height and payload.sling_m)" * (payload.size_m is not None)
        if self._is_other_length:
            return f"the camera sees the {load} {median(self._lengths_m):.3g} m long, and {key}"
        if self._held_down.excess_m < -self._tolerance_m:
            return f"the {load} stays down on a wire that should have lifted it. It is made fast, or {key} is too short"
        if abs(excess_m) <= self._tolerance_m:
            return ""
        stated_m = self._read_m + payload.length_m
        seen = f"the {load}'s bottom is seen {stated_m - excess_m:.2f} m from the tip"
        other = (
            "the wire is slack" if excess_m > 0 else "the load is heavy enough to stretch the wire (payload.mass_kg)"
        )
        return (
            f"{seen}, but the winch's length and {key} make {stated_m:.2f} m. "
            f"Either that should be {payload.length_m - excess_m:.3g}, or the winch's zero is off, or {other}"
        )

    @property
    def wrong_mass(self) -> str:
        key = f"payload.mass_kg = {self._config.payload.mass_kg:g}"
        if self._held_down.weights > HEAVY:
            return f"the {self._load} stays down at twice its weight. It is made fast, or {key} is too little"
        if not self._is_wrong(self._found.weights):
            return ""
        mass_kg = self._found.weights * self._weight_n / GRAVITY_MPS2 - self._config.crane.hook_mass_kg
        return f"the winch weighs it at {float(f'{mass_kg:.3g}'):g} kg, and {key}"

    @property
    def overloaded(self) -> str:
        """A guess from the configuration alone, so it only explains what is found to be wrong in other ways."""
        heavy = f"payload.mass_kg = {self._config.payload.mass_kg:g} is more than a boom of this size usually carries"
        return heavy * (overload(self._config) > 1)

    @property
    def _is_other_length(self) -> bool:
        """Nearly every picture says so."""
        if len(self._lengths_m) < POSES:
            return False
        shares = sorted(seen_m / self._config.payload.length_m - 1 for seen_m in self._lengths_m)
        return shares[LEAST_POSES] > SLACK_LENGTHS or shares[-1 - LEAST_POSES] < -SLACK_LENGTHS

    @property
    def _tolerance_m(self) -> float:
        return SLACK_LENGTHS * self._config.payload.length_m + self._noise_m / 2

    def _may_stand(self, seen: Sighting, target: Target | None) -> bool:
        """It is low enough to be on our deck, on the area's, or in a receptacle."""
        config, bottom_m, room_m = self._config, seen.position_m, self._corner_m + self._noise_m + seen.systematic_m
        receptacle, height_m, room_m = config.receptacle, bottom_m.item(2), room_m + config.sensors.kinematic_error_m
        on_our_deck = abs(height_m) < room_m
        if target is None:
            reach_m = config.payload.length_m if receptacle.moves else config.task.hover_height_m
            return on_our_deck or height_m < receptacle.position_m[2] + reach_m
        room_m += NOISE_SIGMAS * math.sqrt(target.covariance.item(2, 2))
        off_m, above_m = target.split(bottom_m - target.position_m)
        if receptacle.area_m:
            near = off_m < math.hypot(*receptacle.area_m) + config.payload.diameter_m
            return bool(above_m < room_m) if near else on_our_deck or (receptacle.moves and bool(above_m < room_m))
        nearest_m = min(float(off_m), *(math.dist(lip[:2], bottom_m[:2]) for lip in receptacle.lips_m))
        return on_our_deck or bool(nearest_m < receptacle.cone_diameter_m and above_m < room_m)

    @staticmethod
    def _is_wrong(weights: float) -> bool:
        return weights > WRONG_MASS or 0 < weights < 1 / WRONG_MASS
