"""The deck's motion at any time: measured up to its newest sample, and forecast from there."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.deck_observer import deck_topic
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.topics import TOPICS
from steadyhook_gnc.estimation.deck_sources import FromImu, FromPoses
from steadyhook_gnc.estimation.force_jumps import ForceJumps
from steadyhook_gnc.estimation.forecast import CHANNELS, Forecast, oscillation
from steadyhook_gnc.estimation.mounts import FASTEST_IMU_HZ, Mount
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.estimation.sway import LEARNING_HORIZONS, Sway
from steadyhook_gnc.layout import Deck
from steadyhook_gnc.native.library import address, load

LEVEL = np.array((0, 0, 0, GRAVITY_MPS2, 0, 0, 0))
COASTING_HORIZONS = 5  # Without measurements the forecast feeds on itself, and fades with this time constant.


class DeckMotion:
    def __init__(self, config: Config, forecast: Forecast | None = None) -> None:
        self._control = config.control
        self._library = load(config)
        self._position_m = np.array(config.sensors.base_imu_position_m)
        self.topic = deck_topic(config)
        self._source = FromImu() if self.topic == "imu_base" else FromPoses(config)
        self.feed = self._source.feed
        self.late_s = TOPICS[self.topic].max_age_s + self._source.lag_s  # No sample older than this can still come.
        self.forecast = forecast = forecast or Forecast(config)
        self._span_s = config.control.interval_s * (forecast.behind + forecast.ahead)
        self._ends_s = config.control.interval_s * np.arange(1, forecast.ahead + 1)
        capacity = math.ceil((1 + self._span_s) * FASTEST_IMU_HZ)
        self.signal = self._measured = Signal(self._library, CHANNELS, capacity)
        self.sway = Sway(config) if config.sensors.base == "mru" else None
        if self.sway:  # It is added to `signal`, and the forecast learns from what was measured.
            self._measured = Signal(self._library, CHANNELS, capacity)
        self._unswayed: list[Array] = []
        self._sway_mps2: Array = np.zeros(2)  # At the newest sample.
        self._unbroken_since_s = math.inf
        self.resumed_s = -math.inf  # When the last gap in the measurements ended.
        self._learned_s, self._lessons = -math.inf, 0
        self._lesson: Array | None = None
        self._jumps, self.mount = ForceJumps(config), Mount(config)

    @property
    def jump_mps2(self) -> float:
        """The size of the impossible steps that are being taken out of the readings."""
        return self._jumps.watch.size

    @property
    def known_until_s(self) -> float:
        """Motion before this time will not be revised."""
        return self.signal.newest_s

    @property
    def unmeasured_mps2(self) -> float:
        """How large a level acceleration the signal may lack."""
        return self.sway.unexplained_mps2 if self.sway and self._source.heave_only else 0.0

    def can_forecast(self, now_s: float) -> bool:
        """The forecast has a record, and has not been feeding on itself for longer than a horizon."""
        if self._source.heave_only and self._lessons < LEARNING_HORIZONS * self._control.intervals:
            return False
        return self._is_taught and self.forecast.has_record and now_s - self.feed.believed_s < self._control.horizon_s

    def update(self, now_s: float, messages: Sequence[Any]) -> None:
        """Takes the messages of its `topic`."""
        signal, forecast, interval_s = self._measured, self.forecast, self._control.interval_s
        if rows := self._source.samples(messages, signal.newest_s, now_s):
            self._measure(rows)
        elif signal.newest_s == -math.inf:
            return
        else:
            self._coast(now_s - self.late_s)

        start_s = signal.newest_s - self._span_s
        history = signal.means(start_s, interval_s, forecast.behind + forecast.ahead)
        unbroken = signal.newest_s - forecast.lesson_rows * interval_s >= self._unbroken_since_s
        if unbroken and signal.newest_s - self._learned_s > 0.75 * interval_s:
            self._lesson = history
            self._learned_s = max(self._learned_s + interval_s, signal.newest_s - interval_s / 4)
        signal.guess(signal.newest_s + self._ends_s, future := self._future(history))
        if self.sway:
            self._add_sway(
                self._source.heave_only * self.sway.at_ends(np.vstack((history, future)), len(future) + 1), future
            )

    def learn(self) -> None:
        """Teach the forecast the motion last measured."""
        if self._lesson is not None:
            self.forecast.learn(self._lesson)
            self._lesson, self._lessons = None, self._lessons + 1
        if self.sway and self._source.heave_only and not self.jump_mps2:
            self.sway.learn(self._measured, self._unbroken_since_s, partial(self._over, self._measured))

    def over(self, start_s: float, step_s: float, count: int, at_m: Array | float = 0.0) -> Array:
        """The mean motion over each of `count` steps, as rows of `Deck`, with the accelerometer's bias still in.

        The specific force is that at a point of the deck frame, by default its origin.
        """
        return self._over(self.signal, start_s, step_s, count, at_m)

    def _over(self, signal: Signal, start_s: float, step_s: float, count: int, at_m: Array | float) -> Array:
        lever_m = self._position_m - at_m
        deck, imu = np.empty((count, Deck.size)), (signal.pointer(CHANNELS), address(lever_m, 3))
        self._library.c.deck_motion(*imu, start_s, step_s, count, step_s, address(deck, deck.size))
        return deck

    @property
    def _is_taught(self) -> bool:
        return self._lessons >= self._source.lesson_horizons * self._control.intervals

    def _future(self, history: Array) -> Array:
        if not self._control.forecast:
            return np.tile(history[-1], (self.forecast.ahead, 1))
        if self.forecast.is_fitted and self._is_taught:
            return self.forecast.predict(history, self._measured.newest_s)
        measured = max(self._measured.newest_s - self._unbroken_since_s, 0.0) / self._control.interval_s
        return oscillation(history[-max(int(measured), 1) :], self.forecast.ahead)

    def _measure(self, rows: list[tuple[float, ...]]) -> None:
        first_s, newest_s = rows[0][0], self._measured.newest_s
        if after_gap := self._unbroken_since_s == math.inf or first_s - newest_s > self._control.interval_s * 2:
            if newest_s > -math.inf:
                self._coast(first_s - self._control.interval_s / 4)
                self.resumed_s = first_s
            self._unbroken_since_s = first_s
            self.forecast.interrupt()
        self._append(self.mount.corrected(np.array(self._jumps.remove(rows, after_gap))) - LEVEL)

    def _append(self, samples: Array) -> None:
        self._measured.append(samples)
        if self.sway:
            self._unswayed.append(samples)

    def _add_sway(self, sway_mps2: Array, future: Array) -> None:
        """`sway_mps2` is for the newest sample, and for the end of each interval of the future."""
        if self._unswayed:
            samples, self._unswayed = np.vstack(self._unswayed), []
            shares = np.arange(1, len(samples) + 1)[:, None] / len(samples)
            samples[:, 1:3] += self._sway_mps2 + shares * (sway_mps2[0] - self._sway_mps2)
            self._sway_mps2 = sway_mps2[0]
            self.signal.append(samples)
        swayed = np.hstack((future[:, :2] + (sway_mps2[1:] + sway_mps2[:-1]) / 2, future[:, 2:]))
        self.signal.guess(self.signal.newest_s + self._ends_s, swayed)

    def _coast(self, until_s: float) -> None:
        """Let the forecast stand in for samples that are now too late to come."""
        signal, step_s = self._measured, self._control.interval_s / 4
        count = min(int((until_s - signal.newest_s) / step_s), len(self._ends_s))
        if count > 0:
            step_s = (until_s - signal.newest_s) / count
            times = until_s - step_s * np.arange(count)[::-1]
            fading = math.exp(-(until_s - signal.newest_s) / (COASTING_HORIZONS * self._control.horizon_s))
            self._append(np.column_stack((times, fading * signal.means(times[0] - step_s / 2, step_s, count))))
            self._unbroken_since_s = math.inf
