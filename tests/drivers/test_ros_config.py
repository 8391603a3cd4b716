"""What `[devices.ros]` refuses."""

import re
from pathlib import Path

import pytest
import tomli

from link_rigs import STATED, ros_drives, ros_table
from steadyhook.config import Config
from steadyhook.config.files import merge, parse_settings
from steadyhook.config.real_drives import refusals

MANUAL = (Path(__file__).parents[2] / "docs/ros.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("devices.ros.imu_base.topic=imu", "whole ROS name"),
        ("devices.ros.imu_base.topic=/boom/imu", "imu_base and imu_boom are both on"),
        ("devices.ros.drives.states=/steadyhook/joint_states", "own state is published"),
        ("devices.ros.drives.commands=/joint_states", "both on /joint_states"),
        ("devices.ros.drives.joints.jib.name=jib", "runs a 'jib'"),
        ("devices.ros.drives.joints.luff.name=joint_0", "name of their own"),
        ("devices.ros.multicast=true", "multicast needs peers"),
        ('devices.ros.peers=["127.0.0.1", "192.0.2.1"]', "mixes loopback"),
        ("devices.ros.deck_pose.topic=/deck", "either imu_base or deck_pose"),
        ("devices.imu_boom.port=boom", "either ros.imu_boom or imu_boom"),
        ("workspace=0", "workspace"),
    ],
)
def test_an_impossible_configuration_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        Config(**merge({"workspace": {"obstacles": []}, "devices": {"ros": ros_table()}}, parse_settings([change])))


def test_real_drives_need_their_brake_and_watchdog_stated_and_a_tracked_target_a_described_workspace():
    table = {"workspace": STATED, "devices": {"ros": {"drives": ros_drives()}}}
    del table["devices"]["ros"]["drives"]["holds_load"], table["devices"]["ros"]["drives"]["has_watchdog"]
    keys = [refusal.key.removeprefix("devices.ros.drives.") for refusal in refusals(Config(**table), table)]
    assert keys == ["holds_load", "has_watchdog"]
    with pytest.raises(ValueError, match=r"workspace\.obstacles must be given"):
        Config(devices={"ros": ros_table()})
    manual = tomli.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1])
    assert Config(**manual).devices.has_drives and not refusals(Config(**manual), manual)
