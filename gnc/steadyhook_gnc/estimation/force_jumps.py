"""A ship cannot step its acceleration from one sample to the next, so such a step is the accelerometer's fault."""

import heapq
import math
from collections import deque

import numpy as np

from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.topics import TOPICS
from steadyhook_gnc.estimation.jumps import JumpWatch

Sample = tuple[float, ...]  # A time, a specific force and an angular rate.
_FORCE = slice(1, 4)
# Vibration of any kind repeats its steps, so one is allowed up to this many times the third largest of the last second.
# White noise, which has no greatest step, passes that about once in a million samples.
CREST = 1.75


class ForceJumps:
    def __init__(self, config: Config) -> None:
        self._least_mps2, self._memory_s = config.sensors.accelerometer_step_mps2, 2 * config.control.horizon_s
        self._rate_hz = TOPICS["imu_base"].rate_hz
        self._last: Sample = (-math.inf, 0.0, 0.0, GRAVITY_MPS2)
        self._steps_mps2: deque[float] = deque(maxlen=round(self._rate_hz))
        self._mean = np.zeros(3)  # Of the readings since the last step, less gravity.
        self.watch = JumpWatch()

    def remove(self, samples: list[Sample], after_gap: bool) -> list[Sample]:
        """Across a gap any change is possible."""
        watch, steps = self.watch, self._steps_mps2
        cleaned: list[Sample] = []
        known = len(steps) > self._rate_hz / 4
        largest = max(self._least_mps2, CREST * heapq.nlargest(3, steps)[-1]) if known else math.inf
        for sample in samples:
            time_s, force, gap_s = sample[0], sample[_FORCE], sample[0] - self._last[0]
            if (step_mps2 := math.dist(force, self._last[_FORCE])) <= largest:
                steps.append(step_mps2)
            periods = math.inf if after_gap and not cleaned else max(gap_s * self._rate_hz, 1.0)
            watch.take(time_s, force, largest * periods / math.sqrt(2))  # Two readings share a step.
            self._last = sample
            if watch.offset:
                self._mean += (np.subtract(force, (0, 0, GRAVITY_MPS2)) - self._mean) * min(gap_s / self._memory_s, 1)
                if watch.stepped_s == time_s:
                    self._mean = np.array(watch.offset)
                watch.review(self._mean.tolist())
                sample = (time_s, *np.subtract(force, watch.offset or 0.0).tolist(), *sample[_FORCE.stop :])
            cleaned.append(sample)
        return cleaned
