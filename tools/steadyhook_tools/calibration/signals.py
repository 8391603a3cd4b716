"""The measurements in a log, as arrays. Neither the simulator's truth nor GNC's estimates are among them."""

import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.deck_observer import DeckObserver, deck_topic
from steadyhook.log.reader import Entry, Log
from steadyhook.machine import Machine
from steadyhook.scripted.jog_plan import clear_height_m
from steadyhook.topics import TOPICS

MAX_AGE_S = 10.0  # A stamp further than this from its time in the log is nonsense, not latency.
MAX_VALUE = 1e6
SETTLE_S = 0.3  # Left out before and after a contact.

Stretch = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Series:
    times_s: Array  # Sample times, strictly increasing.
    values: Array  # One row for each.

    def __len__(self) -> int:
        return len(self.times_s)

    def between(self, start_s: float, end_s: float) -> "Series":
        rows = slice(*np.searchsorted(self.times_s, (start_s, end_s)))
        return Series(self.times_s[rows], self.values[rows])

    def at(self, times_s: Array) -> Array:
        return np.stack([np.interp(times_s, self.times_s, column) for column in self.values.T], axis=-1)

    def gaps(self, longest_s: float) -> list[Stretch]:
        """Where there are no samples, which includes before the first and after the last."""
        edges = np.concatenate(((-math.inf,), self.times_s, (math.inf,)))
        return [(edges[index], edges[index + 1]) for index in np.flatnonzero(np.diff(edges) > longest_s)]


NOTHING = Series(np.zeros(0), np.zeros((0, 6)))
NO_TWIST = Series(np.zeros(1), np.zeros((1, 3)))


@dataclass(frozen=True, eq=False)
class Sightings:
    """What one camera saw, in the deck frame."""

    poses: Series  # Position, then axis.
    delays_s: Array  # From each pose's stamp to its publication.
    noise_m: float  # Per axis, as perception states it.


@dataclass(frozen=True, eq=False)
class Signals:
    """Times count from the log's first measurement."""

    setpoints: Series
    positions: tuple[Series, ...]  # One for each drive, since they may be read at different times.
    rates: tuple[Series, ...]
    imu: Series  # The deck's specific force, then its angular rate, as a base IMU feels them.
    payload: Sightings
    target: Sightings
    boom_imu: Series = NOTHING
    twist: Series = NO_TWIST  # The boom's turn from where its encoders put it, on its own axes, once that is known.

    @classmethod
    def read(cls, log: Log, config: Config) -> "Signals":
        return cls.of(log.entries({*_readers(()), deck_topic(config)}), config)

    @classmethod
    def of(cls, entries: Iterable[Entry], config: Config) -> "Signals":
        readers = _readers(names := Machine.of(config.crane).names)
        numbers = {topic: array("d") for topic in readers}
        origin_s = None
        for time_s, topic, message in _with_base_imu(entries, config):
            header = message.header
            if topic in readers and header.valid and abs(time_s - header.sample_s) <= MAX_AGE_S:
                origin_s = header.sample_s if origin_s is None else origin_s
                numbers[topic].extend((header.sample_s - origin_s, *readers[topic](message)))
        tables = {
            topic: np.array(numbers[topic]).reshape(-1, 1 + len(read(TOPICS[topic].type())))
            for topic, read in readers.items()
        }
        columns = [_series(tables["joints"][:, (0, 1 + column)]) for column in range(2 * len(names))]
        return cls(
            _series(tables["drive_setpoint"]),
            tuple(columns[: len(names)]),
            tuple(columns[len(names) :]),
            _series(tables["imu_base"]),
            _sightings(tables["payload_pose"]),
            _sightings(tables["target_pose"]),
            _series(tables["imu_boom"]),
        )

    def joints_at(self, times_s: Array) -> Array:
        return np.concatenate([positions.at(times_s) for positions in self.positions], axis=-1)

    def joint_gaps(self) -> list[Stretch]:
        return [gap for positions in self.positions for gap in positions.gaps(TOPICS["joints"].max_age_s)]

    def contacts(self, config: Config) -> list[Stretch]:
        """When the payload may have been touching the receptacle or the deck, or was last seen so."""
        poses, targets, diameter_m = self.payload.poses, self.target.poses, config.payload.diameter_m
        lips_m = targets.at(poses.times_s)[:, :3] if len(targets) else np.array(config.receptacle.position_m)
        x, y, z = (poses.values[:, :3] - lips_m).T
        clear_m = clear_height_m(config)
        at_receptacle = (z < clear_m / 2) & (np.hypot(x, y) < config.receptacle.cone_diameter_m / 2 + diameter_m)
        touching = at_receptacle | (poses.values[:, 2] < clear_m)
        edges = np.flatnonzero(np.diff(np.concatenate(((0,), touching, (0,)))))
        times_s = np.append(poses.times_s, math.inf)
        return [(times_s[first] - SETTLE_S, times_s[after] + SETTLE_S) for first, after in edges.reshape(-1, 2)]


def stretches_between(breaks: Iterable[Stretch], margin_s: float = 0.0) -> list[Stretch]:
    """What is left of time, keeping `margin_s` from every break."""
    stretches, start_s = [], -math.inf
    for begins_s, ends_s in sorted(breaks):
        if begins_s - margin_s > start_s > -math.inf:
            stretches.append((start_s, begins_s - margin_s))
        start_s = max(start_s, ends_s + margin_s)
    return stretches


def cut(stretches: Iterable[Stretch], length_s: float) -> list[Stretch]:
    """As many pieces of one length as fit."""
    return [
        (start_s + index * length_s, start_s + (index + 1) * length_s)
        for start_s, end_s in stretches
        for index in range(int((end_s - start_s) / length_s + 1e-9))
    ]


def _with_base_imu(entries: Iterable[Entry], config: Config) -> Iterator[Entry]:
    """Where the deck's pose is measured instead, what that IMU would have felt."""
    observer, source = DeckObserver(config), deck_topic(config)
    for entry in entries:
        if entry.topic == source:
            yield from (Entry(entry.time_s, "imu_base", felt) for felt in observer.as_imu(entry.message))
        elif entry.topic != "imu_base":
            yield entry


def _series(table: Array) -> Series:
    table = table[(np.abs(table[:, 1:]) < MAX_VALUE).all(axis=1)]  # NaN fails this too.
    times_s, firsts = np.unique(table[:, 0], return_index=True)
    return Series(times_s, table[firsts, 1:])


def _sightings(table: Array) -> Sightings:
    series = _series(table)
    delays_s, variances_m2 = series.values[:, 6:].T
    noise_m = math.sqrt(max(np.median(variances_m2), 0.0)) if len(series) else 0.0
    return Sightings(Series(series.times_s, series.values[:, :6]), delays_s, noise_m)


def _xyz(*vectors: Any) -> list[float]:
    return [part for vector in vectors for part in (vector.x, vector.y, vector.z)]


def _pose(pose: Any) -> list[float]:
    delay_s = pose.header.publish_s - pose.header.sample_s
    return [*_xyz(pose.position_m, pose.axis), delay_s, sum(pose.covariance[:15:7]) / 3]


def _readers(names: Sequence[str]) -> dict[str, Callable[[Any], list[float]]]:
    def each_drive(*messages: Any) -> list[float]:
        return [getattr(joints, name) if joints.HasField(name) else math.nan for joints in messages for name in names]

    return {
        "drive_setpoint": lambda setpoint: each_drive(setpoint.rate),
        "joints": lambda joints: each_drive(joints.position, joints.rate),
        "imu_base": lambda imu: _xyz(imu.specific_force_mps2, imu.angular_rate_radps),
        "imu_boom": lambda imu: _xyz(imu.specific_force_mps2, imu.angular_rate_radps),
        "payload_pose": _pose,
        "target_pose": _pose,
    }
