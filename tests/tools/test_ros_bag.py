"""`steadyhook export --ros`."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from steadyhook.arrays import from_vector
from steadyhook.log.reader import Log
from steadyhook.ros.messages import rotation, stamp_s

RELEASED = Path(__file__).parent / "released"


@pytest.mark.parametrize("path", [RELEASED / "run.mcap", RELEASED / "df77e3e/run.mcap"])
def test_a_bag_holds_the_run_with_its_own_definitions(steadyhook, tmp_path, path):
    assert steadyhook("export", path, "--ros", "-o", "bag").status == 0
    bag, logged = defaultdict(list), defaultdict(list)
    with AnyReader([tmp_path / "bag"]) as reader:
        for connection, _, data in reader.messages():
            bag[connection.topic.removeprefix("/steadyhook/")].append(reader.deserialize(data, connection.msgtype))
    for _, topic, message in Log(path).entries():
        logged[topic] += [message] * message.header.valid
    assert [each.name for each in tmp_path.iterdir()] == ["bag"]
    for ours, theirs in (("imu_base",) * 2, ("joints", "joint_states"), ("drive_setpoint", "setpoints")):
        assert [each.header.sample_s for each in logged[ours]] == pytest.approx(list(map(stamp_s, bag[theirs])))
    assert bag["imu_base"][-1].linear_acceleration.z == logged["imu_base"][-1].specific_force_mps2.z > 9
    assert bag["joint_states"][-1].position[1] == logged["joints"][-1].position.luff
    assert bag["setpoints"][-1].velocity[2] == logged["drive_setpoint"][-1].rate.hoist
    assert bag["state"][0].status[0].message == "disabled"
    pose, seen = bag["payload_pose"][-1].pose, logged["payload_pose"][-1]
    assert rotation(pose.pose.orientation)[:, 2] == pytest.approx(from_vector(seen.axis))
    assert pose.covariance[0] == seen.covariance[0] and np.linalg.eigvalsh(pose.covariance.reshape(6, 6)).min() > 0
    parents = {each.child_frame_id: each.header.frame_id for message in bag["/tf"] for each in message.transforms}
    chain = {"deck": "world", "slew_link": "deck", "luff_link": "slew_link", "tip": "luff_link"}
    assert parents == chain | {"payload_estimate": "deck", "target_estimate": "deck"}


def test_a_bag_replaces_nothing_and_a_failure_leaves_nothing(steadyhook, tmp_path):
    (tmp_path / "taken").mkdir()
    (tmp_path / "text.mcap").write_text("no log")
    steadyhook("export", RELEASED / "run.mcap", "--ros", "-o", "taken").assert_refused("exists")
    steadyhook("export", RELEASED / "run.mcap", "--ros", "-o", "absent/bag").assert_refused("cannot be written")
    steadyhook("export", RELEASED / "run.mcap", "--ros", "--topic", "joints", "-o", "bag").assert_refused("either")
    steadyhook("export", "text.mcap", "--ros", "-o", "bag").assert_refused("text.mcap")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["taken", "text.mcap"]
