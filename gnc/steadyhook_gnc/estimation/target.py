"""The pose of a receptacle that is fixed to the deck, averaged over its sightings."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dposv

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.belief import Target
from steadyhook_gnc.estimation.jumps import JUMP_SIGMAS, JumpWatch
from steadyhook_gnc.estimation.screening import Feed, Sighting

GATE = 30.0  # χ² with 3 degrees of freedom: about one honest sighting in a million is refused.
WANDER_M2PS = 0.12e-3**2  # For the reference crane: what is bolted down hardly moves.
WANDERING_M = 0.003  # For the reference crane: a depth camera's slow error, which its covariance leaves out.
VIEW_CHANGE_S = 2.0  # A camera's systematic error changes with its point of view over about this time.
RIVAL_S = 1.0  # For the reference crane: how long sightings elsewhere must agree before they can be believed.
NEAR_CONES = 1.0  # Two receptacles cannot stand closer than a cone's width.
SURPRISE_SIGHTINGS = 20
_IDENTITY = np.eye(3)


class _Average:
    def __init__(self, first: Sighting, scale: float) -> None:
        self._wander_m2ps, self._view_s = WANDER_M2PS * scale**1.5, VIEW_CHANGE_S * math.sqrt(scale)
        self._surprise = 1.0  # How many times larger the innovations' variance has lately been than expected.
        self.position_m, self.axis = first.position_m, first.axis
        self.covariance, self.systematic_m = first.covariance[:3, :3], first.systematic_m
        self.time_s = first.time_s
        self._count = 1

    def take(self, seen: Sighting) -> bool:
        wander = (self._wander_m2ps + seen.systematic_m**2 / self._view_s) * max(seen.time_s - self.time_s, 0.0)
        prior = self.covariance + min(wander, (3 * seen.systematic_m + 3 * self._wander_m2ps**0.5) ** 2) * _IDENTITY
        surprise = seen.position_m - self.position_m
        precision = dposv(prior + seen.covariance[:3, :3], _IDENTITY)[1]
        square = float(surprise @ precision @ surprise)
        if square > GATE * max(self._surprise, 1.0):
            return False
        self._surprise += (square / 3 - self._surprise) / SURPRISE_SIGHTINGS
        gain = prior @ precision
        self.position_m, self.covariance = self.position_m + gain @ surprise, prior - gain @ prior
        self._count = min(self._count + 1, 50)
        axis = self.axis + (seen.axis - self.axis) / self._count
        self.axis, self.systematic_m = axis / math.hypot(*axis.tolist()), seen.systematic_m
        self.time_s = max(self.time_s, seen.time_s)
        return True


class TargetFilter:
    """A bolted receptacle does not jump, so sightings that do are refused however long they last.

    They replace the average only if they agree with each other and are nearer the configured position, or after
    `forget`.
    """

    def __init__(self, config: Config) -> None:
        self.feed = Feed("target_pose", noisy=True, delay_share=0.5)
        self._scale, self._near_m = config.scale, NEAR_CONES * config.receptacle.cone_diameter_m
        self._left = False  # The configured receptacle, for another.
        self._configured = Target.configured(config)
        self._average: _Average | None = None
        self._jumps = JumpWatch()
        self._target = self._configured

    def forget(self, expected_m: Array | None = None) -> None:
        """The next sighting starts a new average. Given another receptacle's place, only a sighting near there does."""
        self._average = None
        if expected_m is not None:
            self._target = self._configured = replace(self._configured, position_m=expected_m)
            self._left, self.feed.believed_s = True, -math.inf

    def take(self, seen: Sighting) -> None:
        self._jumps.take(
            seen.time_s, seen.position_m.tolist(), JUMP_SIGMAS * math.sqrt(seen.covariance[:3, :3].trace())
        )
        if self._average is None:
            if self._left and math.dist(seen.position_m, self._configured.position_m) > self._near_m:
                self.feed.refuse("what is seen is not the receptacle that was chosen")
                return
            self._average = _Average(seen, self._scale)
        elif not self._average.take(seen):
            brief = seen.time_s - max(self._jumps.stepped_s, self._average.time_s) < RIVAL_S * math.sqrt(self._scale)
            if brief or self._miss(seen.position_m) > self._miss(self._average.position_m):
                jump_m = np.linalg.norm(seen.position_m - self._average.position_m)
                self.feed.refuse(
                    f"it has jumped by {jump_m:.2f} m; if it was really moved, disable and enable the crane"
                )
                return
            self._average = _Average(seen, self._scale)
        average = self._average
        self.feed.believe(seen.time_s)
        # No average takes out an error that wanders slowly.
        covariance = average.covariance + (average.systematic_m**2 + (WANDERING_M * self._scale) ** 2) * _IDENTITY
        self._target = Target(average.position_m, average.axis, covariance)

    def at(self, time_s: float) -> Target:
        return self._target

    def _miss(self, position_m: Array) -> float:
        return math.dist(position_m, self._configured.position_m)
