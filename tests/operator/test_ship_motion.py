"""The ship's motion as the station estimates it, against motion whose IMU readings are worked out here."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from station_bench import gnc_state
from steadyhook.arrays import to_vector, valid_header
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg.sensors_pb2 import DeckPose, Imu
from steadyhook.node import Envelope
from steadyhook_operator.ship_motion import ShipMotion
from steadyhook_operator.view import Cursor, View

STEP_S = 0.005
CONFIG = Config()


def voyage(seconds, heave_m=0.05, about_x_deg=0.0, about_y_deg=4.0):
    """Each biased reading, with the true heave and tilts. Two waves beat, and the ship has a list about x."""
    times_s = np.arange(-STEP_S, seconds + STEP_S, STEP_S)
    wave = 0.7 * np.sin(3.3 * times_s + 1) + 0.3 * np.sin(4.1 * times_s)
    tilts = np.radians(np.column_stack((about_x_deg + 0 * wave, about_y_deg * np.sin(3.0 * times_s), 0 * wave)))
    attitude = Rotation.from_euler("xyz", tilts)
    imu_m = attitude.apply(np.array(CONFIG.sensors.base_imu_position_m)) + np.outer(heave_m * wave, (0, 0, 1))
    forces = attitude[1:-1].inv().apply(np.diff(imu_m, 2, axis=0) / STEP_S**2 + (0, 0, GRAVITY_MPS2))
    forces[:, 2] += 0.05
    rates = (attitude[:-2].inv() * attitude[2:]).as_rotvec() / (2 * STEP_S) + 0.002
    for index, (force, rate) in enumerate(zip(forces, rates, strict=True), 1):
        header = valid_header(times_s[index])
        imu = Imu(header=header, specific_force_mps2=to_vector(force), angular_rate_radps=to_vector(rate))
        yield imu, heave_m * wave[index], tilts[index, :2]


def test_tilt_and_heave_follow_the_ship_and_do_not_drift():
    ship, errors = ShipMotion(CONFIG), []
    for imu, heave_m, tilt_rad in voyage(60, about_x_deg=3.0):
        ship.update(imu)
        if imu.header.sample_s > 10:
            errors.append((ship.pose.position_m[2] - heave_m, *np.degrees(ship.pose.tilt_rad - tilt_rad)))
    assert (np.abs(errors).max(axis=0) < (0.01, 0.2, 0.2)).all()


def test_bad_readings_are_passed_over_and_a_gap_starts_afresh():
    ship = ShipMotion(CONFIG)
    for imu, _, _ in voyage(4):
        ship.update(imu)
    before = ship.pose
    for value in (math.nan, 1e300):
        ship.update(Imu(header=valid_header(4.01), angular_rate_radps=to_vector((value, 0, 0))))
    assert before is not None and ship.pose == before
    ship.update(Imu(header=valid_header(9.0)))
    assert ship.pose is None


@pytest.mark.parametrize(("bow_deg", "name", "sign"), [(0, "pitch_deg", -1), (90, "roll_deg", 1)])
def test_the_bow_decides_what_is_roll_and_what_is_pitch(bow_deg, name, sign):
    """A tilt about deck y lowers deck x: the bow in one case, and the starboard side in the other."""
    view = View(Config(station={"bow_deg": bow_deg}))
    for imu, _, _ in voyage(4, heave_m=0, about_y_deg=4.0):
        view.update(imu.header.sample_s, [Envelope("imu_base", imu)])
    view.update(4.0, [Envelope("gnc_state", gnc_state(header=valid_header(4.0)))])
    assert view.frame(Cursor())["samples"][-1][name] == pytest.approx(sign * 4 * math.sin(12), abs=0.3)
    view.update(5.0, [])
    assert view.frame(Cursor())["ship"] is None


def test_a_replay_s_leap_fills_the_plots_of_the_ship_at_once():
    inbox = []
    for imu, _, _ in voyage(4):
        inbox += [Envelope("imu_base", imu), Envelope("gnc_state", gnc_state(header=imu.header))]
    view = View(CONFIG)
    view.update(4.0, inbox)
    assert all("heave_m" in sample for sample in view.frame(Cursor())["samples"] if sample["t_s"] > 2.1)


def test_a_measured_pose_gives_the_ships_motion_on_any_heading_and_is_the_link_that_is_watched():
    view, heading = View(Config(sensors={"base": "mru"})), Rotation.from_euler("z", 2.0)
    for time_s in np.arange(0, 20.5, 0.05).tolist():
        wave = math.sin(math.pi * time_s)
        turn = heading * Rotation.from_euler("xy", (0.05 * wave, -0.02 * wave))
        place_m = heading.apply((0.03 * wave, 0, 0.1 * wave)) + turn.apply((1, 2, 0)) + (50, -7, 3)
        measured = DeckPose(header=valid_header(time_s), position_m=to_vector(place_m), point_m={"x": 1, "y": 2})
        measured.orientation.x, measured.orientation.y, measured.orientation.z, measured.orientation.w = turn.as_quat()
        view.update(time_s, [Envelope("deck_pose", measured)])
    frame = view.frame(Cursor())
    assert frame["ship"]["tilt_rad"] == pytest.approx((0.05 * wave, -0.02 * wave), abs=1e-4)
    assert frame["ship"]["position_m"] == pytest.approx((0.03 * wave, 0, 0.1 * wave), abs=0.01)
    links = {link["name"]: link["condition"] for link in frame["links"]}
    assert links["Deck pose"] == "ok" and "Base IMU" not in links
