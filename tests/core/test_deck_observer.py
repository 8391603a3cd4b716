"""The deck's motion from its pose, against sensors that are not the simulator's."""

import numpy as np
import pytest
from scipy.signal import savgol_filter
from scipy.spatial.transform import Rotation

from steadyhook.arrays import to_vector, valid_header
from steadyhook.config import Config
from steadyhook.deck_observer import DeckObserver
from steadyhook.mru.formats import Reading
from steadyhook.mru.poses import MruPoses
from steadyhook.msg.sensors_pb2 import DeckPose
from steadyhook_gnc.estimation.deck_sources import FromPoses
from steadyhook_sim.scenario import load_scenario

TRACKED = Config(sensors={"base": "poses", "base_imu_position_m": (0.3, -0.2, 0.1)})
POINT_M = np.array((-1.0, 0.5, 0.2))


class Platform:
    """Three waves in each of six freedoms, round any heading."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.radps, self.phases, self.heading = rng.uniform(1, 4, (3, 1)), rng.uniform(0, 7, (3, 6)), rng.uniform(-3, 3)

    def at(self, times_s, point_m):
        pose = 0.03 * np.sin(self.radps * np.reshape(times_s, (-1, 1, 1)) + self.phases).sum(axis=1)
        turn = Rotation.from_euler("z", self.heading) * Rotation.from_rotvec(pose[:, 3:])
        return pose[:, :3] + turn.apply(point_m), turn

    def poses(self, times_s):
        position_m, turn = self.at(times_s, POINT_M)
        signs = np.where(np.arange(len(times_s)) % 3, 1, -1)[:, None]  # Either quaternion of an orientation.
        return [
            DeckPose(
                header=valid_header(time_s),
                position_m=to_vector(at),
                orientation=dict(zip("xyzw", parts, strict=True)),
                point_m=to_vector(POINT_M),
            )
            for time_s, at, parts in zip(times_s, position_m, signs * turn.as_quat(), strict=True)
        ]

    def errors(self, felt, step_s=1e-3):
        felt, imu_m = np.array(felt), np.array(TRACKED.sensors.base_imu_position_m)
        (a, before), (b, turn), (c, after) = (self.at(felt[:, 0] + way * step_s, imu_m) for way in (-1, 0, 1))
        force = turn.inv().apply((a - 2 * b + c) / step_s**2 + (0, 0, 9.81))
        rate = (before.inv() * after).as_rotvec() / (2 * step_s)
        return np.abs(felt[:, 1:4] - force).max(), np.abs(felt[:, 4:] - rate).max()


@pytest.mark.parametrize("rate_hz", [30, 120, 360])
@pytest.mark.parametrize("seed", range(3))
def test_it_feels_what_an_imu_would_at_any_rate_and_from_any_point(seed, rate_hz):
    platform, observer, rng = Platform(seed), DeckObserver(TRACKED), np.random.default_rng(seed)
    times_s = 1.7e3 + (np.arange(3 * rate_hz) + rng.uniform(-0.3, 0.3, 3 * rate_hz)) / rate_hz
    felt = [row for pose in platform.poses(times_s) for row in observer.felt([pose])]
    assert np.diff([row[0] for row in felt]) == pytest.approx(0.01) and times_s[-1] - felt[-1][0] < 0.11
    force_mps2, rate_radps = platform.errors(felt)
    assert force_mps2 < 0.06 and rate_radps < 2e-3  # Of about 2 and 0.3.


@pytest.mark.parametrize("upset", ["stray", "new datum", "hidden", "gap", "repeat", "nan"])
def test_an_upset_of_the_tracker_is_not_taken_for_motion(upset):
    platform = Platform(5)
    poses = platform.poses(np.arange(300) / 100)
    for pose in {"stray": poses[150:152], "new datum": poses[150:]}.get(upset, ()):
        pose.position_m.y += 0.3
    poses[100].position_m.x += np.nan if upset == "nan" else 0
    poses[150:150] = poses[146:149] if upset == "repeat" else []
    del poses[150 : {"hidden": 160, "gap": 180}.get(upset, 150)]
    felt = DeckObserver(TRACKED).felt(poses)
    assert platform.errors(felt)[0] < 0.6  # Differentiated, that step is 60 m/s².
    assert len(felt) == pytest.approx(209 if upset == "gap" else 270, abs=1)


@pytest.mark.parametrize(
    ("turn", "rate_hz", "cause"),
    [
        ({"w": 0.5**0.5, "x": 0.5**0.5}, 100, "must point up"),
        ({}, 100, "unit quaternion"),
        ({"w": 1}, 5, "0.2 s apart"),
    ],
)
def test_a_tracker_that_is_set_up_wrongly_is_told_how(turn, rate_hz, cause):
    source = FromPoses(TRACKED)
    for count in range(50):
        pose = DeckPose(header=valid_header(count / rate_hz), position_m={"x": 1e-4 * count}, orientation=turn)
        assert not source.samples([pose], -1.0, count / rate_hz)
    assert cause in source.feed.problem(count / rate_hz)


@pytest.mark.parametrize("about", "xz")
@pytest.mark.parametrize(("wrong_s", "doubted_s"), [((2, 4), (2, 4.3)), ((2, 99), (2, 12)), ((-1, 2), (2, 8))])
def test_a_step_in_orientation_is_doubted_until_it_is_undone_or_proves_more_level(about, wrong_s, doubted_s):
    poses = Platform(1).poses(np.arange(1200) / 100)
    for pose in (pose for pose in poses if wrong_s[0] <= pose.header.sample_s < wrong_s[1]):
        turn = Rotation.from_quat([getattr(pose.orientation, part) for part in "xyzw"])
        turn = (turn * Rotation.from_euler(about, 8, degrees=True)).as_quat()
        pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = turn
    observer = DeckObserver(TRACKED)
    times_s = np.array([*(row[0] for pose in poses for row in observer.felt([pose])), 12.0])
    gap = np.diff(times_s).argmax()
    never = about == "z" and wrong_s[0] < 0  # Nothing shows which yaw is right.
    assert times_s[gap : gap + 2] == pytest.approx((2, 12) if never else doubted_s, abs=0.2)
    assert ("stepped by 8°" in observer.problem) == (times_s[gap + 1] == 12)


@pytest.fixture(scope="module")
def ship():
    return load_scenario("offshore", ["sensing.base=mru"])[1]


def troubles(config, readings):
    """The times at which GNC would not believe this MRU, which sends at 100 Hz, once it has started."""
    source, poses, found, felt = FromPoses(config), MruPoses((-20.0, 3.0, -4.0), 0.0), [], []
    for start in range(0, len(readings), 10):
        batch = [poses.pose(count / 100, readings[count]) for count in range(start, min(start + 10, len(readings)))]
        felt += source.samples(batch, -1.0, now_s := batch[-1].header.sample_s)
        found += [(now_s, problem)] if now_s > 3 and (problem := source.feed.problem(now_s)) else []
    return found, np.array(felt)


def test_a_real_ships_steps_leave_little_noise_and_raise_no_alarm(shared_data, ship):
    rows = np.loadtxt(shared_data / "ship/okeanos_ex1604_100hz.csv", delimiter=",", skiprows=1)[:6000]
    found, felt = troubles(ship, [Reading(roll, pitch, heave, heading) for _, heave, roll, pitch, heading in rows])
    noise = np.std(felt[:, 1:] - savgol_filter(felt[:, 1:], 201, 4, axis=0), axis=0)
    assert not found and max(noise[:2]) < 0.01 and noise[2] < 0.1 and np.degrees(noise[3:]).max() < 0.03


@pytest.mark.parametrize("amplitude_deg", [0.0, 0.03, 0.3, 5.0])
def test_readings_that_repeat_are_frozen_only_if_the_deck_did_not_slow_first(ship, amplitude_deg):
    noise = np.random.default_rng(0).normal(0, 0.001, 2000)
    rolls = (amplitude_deg * np.sin(0.7 * np.arange(2000) / 100) + noise).round(2).tolist()
    assert not troubles(ship, [Reading(roll, 0.0, 0.0) for roll in rolls])[0]
    found, _ = troubles(ship, [Reading(roll, 0.0, 0.0) for roll in rolls[:900] + rolls[900:901] * 200])
    assert [problem for time_s, problem in found if time_s < 9.7][:1] == ["its readings are frozen"] * (
        amplitude_deg > 1
    )
