"""IMUs and tracked poses that come through ROS 2."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ros_bench import UP, said
from steadyhook.arrays import from_vector
from steadyhook.ros import messages


def test_an_imu_is_turned_onto_its_carriers_axes(far):
    far.configure(imu_base={"topic": "/imu", "mounting_deg": [180.0, 0.0, 90.0]})  # Its x is to the left, its z down.
    node = far.node("imu")
    far.writer("/imu", messages.IMU).write(messages.imu(5.0, "imu", (1.0, 2.0, -9.8), (0.1, 0.2, 0.3)))
    ((topic, sample),) = node.step(5.01, [])
    assert (topic, sample.header.valid, sample.header.sample_s) == ("imu_base", True, 5.0)
    assert from_vector(sample.specific_force_mps2) == pytest.approx((2.0, 1.0, 9.8))
    assert from_vector(sample.angular_rate_radps) == pytest.approx((0.2, 0.1, -0.3))


@pytest.mark.parametrize(
    ("force", "words"),
    [((0, 0, -9.81), "45°"), ((0, 0, 0.02), "include gravity"), ((0, 0, 1), "in m/s²"), ((math.nan, 0, 9), "finite")],
)
def test_an_imu_that_is_upside_down_or_without_gravity_is_not_believed(far, force, words):
    far.configure(imu_base={"topic": "/imu"})
    node = far.node("imu")
    far.writer("/imu", messages.IMU).write(messages.imu(5.0, "imu", force, (0, 0, 0)))
    assert not any(message.header.valid for _, message in node.step(5.0, [])) and words in said(node)


def test_a_flood_and_a_second_publisher_are_dropped_and_counted(far):
    far.configure(imu_base={"topic": "/imu"})
    node, first, second = far.node("imu"), *(far.writer("/imu", messages.IMU) for _ in range(2))
    for index in range(200):
        first.write(messages.imu(5 + index * 1e-5, "imu", UP, (0, 0, 0)))
    second.write(messages.imu(5.01, "imu", UP, (1, 0, 0)))
    assert [message.angular_rate_radps.x for _, message in node.step(5.01, [])] == [0]
    assert node.dropped == {"flooding": 199, "foreign": 1}
    second.write(messages.imu(5.2, "imu", UP, (1, 0, 0)))  # The first has fallen silent, as one does that restarts.
    assert len(node.step(5.2, [])) == 1


def test_a_box_that_is_tracked_in_a_laboratorys_frame_is_placed_on_the_moving_deck(far):
    deck = {"topic": "/deck", "position_m": [0.5, 0.0, 0.1], "mounting_deg": [0.0, 0.0, 90.0]}
    box = {"topic": "/box", "position_m": [0.0, 0.1, 0.25], "mounting_deg": [90.0, 0.0, 0.0]}
    config = far.configure(task={"kind": "land"}, deck_pose=deck, payload_pose=box)
    imu, payload = far.node("imu"), far.node("perception_payload")
    decks, boxes = far.writer("/deck", messages.POSE), far.writer("/box", messages.POSE)
    bottom_m, tilt = np.array((1.5, -0.2, 0.7)), Rotation.from_euler("xyz", (0.0, 0.1, 0.6))

    def deck_at(time_s):
        return np.array((3.0, 1.0, 0.4 + 0.5 * (time_s - 1))), Rotation.from_euler("xyz", (0.3 * (time_s - 1), 0.05, 2))

    def marked(time_s, sensor, origin_m, turn):
        mounting = Rotation.from_euler("xyz", sensor["mounting_deg"], degrees=True)
        tracked_m = origin_m + turn.apply(sensor["position_m"])
        return messages.stamped_pose(time_s, "lab", tracked_m, (turn * mounting).as_matrix())

    decks.write(marked(1.0, deck, *deck_at(1.0)))
    origin_m, turn = deck_at(1.004)
    boxes.write(marked(1.004, box, origin_m + turn.apply(bottom_m), turn * tilt))
    assert payload.step(1.005, []) == []  # It waits for the deck's next pose.
    decks.write(marked(1.01, deck, *deck_at(1.01)))
    ((_, pose),) = payload.step(1.015, [])
    assert from_vector(pose.position_m) == pytest.approx(bottom_m, abs=1e-5) and not pose.covariance
    assert (*from_vector(pose.axis), pose.yaw_rad) == pytest.approx((*tilt.apply((0, 0, 1)), 0.6), abs=1e-5)

    (topic, base), _ = imu.step(1.015, [])
    turned = Rotation.from_quat([getattr(base.orientation, part) for part in "xyzw"])
    assert topic == "deck_pose" and config.sensors.base == "poses"
    assert from_vector(base.position_m) - turned.apply(from_vector(base.point_m)) == pytest.approx(deck_at(1.0)[0])
    assert (turned.inv() * deck_at(1.0)[1]).magnitude() < 1e-9

    boxes.write(messages.stamped_pose(2.0, "camera", bottom_m, np.eye(3)))
    assert payload.step(2.0, []) == [] and "its frame_id is 'camera'" in said(payload)


def test_a_poses_covariance_is_that_of_its_bottom_and_axis(far):
    far.configure(payload_pose={"topic": "/pipe", "type": "PoseWithCovarianceStamped", "position_m": [0, 0, 0.6]})
    node, rng, turn = far.node("perception_payload"), np.random.default_rng(0), Rotation.from_rotvec((0.2, -0.1, 1))
    spread = 1e-3 * rng.normal(size=(6, 6))
    pose = messages.stamped_pose(1.0, "deck", (1, 2, 3), turn.as_matrix(), spread @ spread.T)
    far.writer("/pipe", messages.POSE_WITH_COVARIANCE).write(pose)
    errors = rng.normal(size=(20_000, 6)) @ spread.T
    axes = (Rotation.from_rotvec(errors[:, 3:]) * turn).apply((0, 0, 1))
    sampled = np.cov(np.hstack((errors[:, :3] - 0.6 * axes, axes)).T)
    assert node.step(1.0, [])[0].message.covariance == pytest.approx(sampled.ravel().tolist(), abs=0.04 * sampled.max())
