"""The two sources of the deck's motion. Each gives the specific force and angular rate at the base IMU's place."""

import math
from collections import deque
from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.deck_observer import DeckObserver, Felt, pose_numbers
from steadyhook.msg.sensors_pb2 import DeckPose, Imu
from steadyhook_gnc.estimation.screening import Feed

LEAST_HORIZONS = 0.5  # From a shorter record, no guess can bridge the lag.
CHANGES = 32  # Of an MRU's four numbers, so at least eight of one of them.


def imu_samples(feed: Feed, messages: Sequence[Imu], after_s: float, now_s: float) -> list[Felt]:
    """The time, specific force and angular rate of each message that passes its checks and is in order."""
    rows: list[Felt] = []
    for message in messages:
        header, force, rate = message.header, message.specific_force_mps2, message.angular_rate_radps
        values = (force.x, force.y, force.z, rate.x, rate.y, rate.z)
        if feed.admit(header, values, now_s) and (sample_s := header.sample_s) > after_s + 1e-6:
            feed.believe(after_s := sample_s)
            rows.append((sample_s, *values))
    return rows


class FromImu:
    lag_s = 0.0  # From a message's time back to the newest sample that it gives.
    lesson_horizons = 0  # How long the forecast must have learned, besides having a record.
    heave_only = False  # Surge and sway are not measured.

    def __init__(self) -> None:
        self.feed = Feed("imu_base", noisy=True)

    def samples(self, messages: Sequence[Imu], after_s: float, now_s: float) -> list[Felt]:
        return imu_samples(self.feed, messages, after_s, now_s)


class FromPoses:
    lesson_horizons = 5  # It must also bridge the lag, and a fit to a wave or two goes wrong fast with its reach.

    def __init__(self, config: Config) -> None:
        is_mru = config.sensors.base == "mru"
        self.feed = Feed("deck_pose", noisy=not is_mru)
        self._observer = DeckObserver(config)
        self._first_s, self._least_s = math.inf, LEAST_HORIZONS * config.control.horizon_s
        self._standstill = _Standstill(config.control.horizon_s) if is_mru else None
        self.lag_s, self.heave_only = self._observer.lag_s, is_mru

    def samples(self, messages: Sequence[DeckPose], after_s: float, now_s: float) -> list[Felt]:
        poses = [pose for pose in messages if self._admit(pose, now_s)]
        rows = [row for row in self._observer.felt(poses) if row[0] > after_s + 1e-6]
        self._first_s = min(self._first_s, rows[0][0]) if rows else self._first_s
        if rows and rows[-1][0] - self._first_s >= self._least_s:
            self.heave_only = poses[-1].heave_only
            self.feed.believe(rows[-1][0] + self.lag_s)
        elif poses:
            self.feed.refuse(self._observer.problem or "its first samples are still being gathered")
        return rows

    def _admit(self, pose: DeckPose, now_s: float) -> bool:
        if not self.feed.admit(pose.header, numbers := pose_numbers(pose), now_s, pose.problem):
            return False
        frozen = self._standstill and self._standstill.is_sudden(pose.header.sample_s, numbers)
        return not frozen or self.feed.refuse("its readings are frozen")


class _Standstill:
    """An MRU's readings are rounded, so they repeat on a calm deck, and at each crest.

    But a deck slows before it stands. Over a crest, a number stays the same for no longer than its last eight changes
    took. Noise that flickers between a few values says nothing about that.
    """

    def __init__(self, lively_s: float) -> None:
        self._lively_s = lively_s
        self._changes: deque[tuple[float, tuple[float, ...]]] = deque([(-math.inf, ())], maxlen=CHANGES)

    def is_sudden(self, time_s: float, numbers: tuple[float, ...]) -> bool:
        changes = self._changes
        if numbers != changes[-1][1]:
            changes.append((time_s, numbers))
            return False
        took_s = changes[-1][0] - changes[0][0]
        lasted = took_s < self._lively_s and time_s - changes[-1][0] > took_s
        return lasted and len({values for _, values in changes}) > 0.75 * CHANGES
