"""`steadyhook run`, as deployed, with nothing plugged in."""

import os
import subprocess
import sys
import time

import pytest
import tomli_w

from device_bench import rig_table
from link_rigs import STATED, own_domain, ros_drives
from steadyhook.bus import Bus
from steadyhook.config import Config
from steadyhook_tools.doctor import Computer, examine
from steadyhook_tools.processes import Setting


@pytest.mark.parametrize(
    ("name", "codes"),
    [("imu", {"imu_base_device", "imu_boom_device"}), ("drives", {"positioner_device", "winch_device"})],
)
def test_absent_devices_are_alarms_on_the_health_topic(tmp_path, network, name, codes):
    (tmp_path / "rig.toml").write_text(
        tomli_w.dumps(rig_table(tmp_path) | {"network": {"base_port": network.base_port}})
    )
    command = [sys.executable, "-m", "steadyhook_tools", "run", name, "--config", str(tmp_path / "rig.toml")]
    alarms, deadline = [], time.monotonic() + 60
    with Bus(network, "listener", ["health"]) as bus, subprocess.Popen(command) as process:
        try:
            while not alarms and process.poll() is None and time.monotonic() < deadline:
                alarms = next((health.alarms for _, health in bus.receive(0.1) if health.alarms), [])
        finally:
            process.terminate()
    assert {alarm.code for alarm in alarms} == codes and "No such file" in alarms[0].text
    assert process.returncode == 0


def test_drives_behind_ros_that_are_absent_are_an_alarm_and_dds_has_their_priority(tmp_path, network):
    pytest.importorskip("cyclonedds", reason="it has no wheel for this platform")
    devices = {"ros": {"domain_id": own_domain(), "drives": ros_drives()}}
    table = {"workspace": STATED, "devices": devices, "network": {"base_port": network.base_port}}
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(table))
    command = [sys.executable, "-m", "steadyhook_tools", "run", "drives", "--config", str(tmp_path / "rig.toml")]
    alarms, deadline = [], time.monotonic() + 60
    with Bus(network, "listener", ["health"]) as bus, subprocess.Popen(command) as process:
        try:
            while not alarms and process.poll() is None and time.monotonic() < deadline:
                alarms = next((health.alarms for _, health in bus.receive(0.1) if health.alarms), [])
            policies = {os.sched_getscheduler(int(thread)) for thread in os.listdir(f"/proc/{process.pid}/task")}
        finally:
            process.terminate()
    assert "no sensor_msgs/msg/JointState is published" in alarms[0].text
    assert len(policies) == 1 and process.returncode == 0


@pytest.mark.parametrize("allowed", [True, False])
def test_the_drives_take_real_time_priority_and_doctor_says_when_they_could_not(tmp_path, network, allowed):
    if os.geteuid() != 0 or subprocess.run(["chrt", "--fifo", "40", "true"]).returncode:
        pytest.skip("it takes root to give real-time priority and to take it away")
    (tmp_path / "rig.toml").write_text(
        tomli_w.dumps(rig_table(tmp_path) | {"network": {"base_port": network.base_port}})
    )
    command = [sys.executable, "-m", "steadyhook_tools", "run", "drives", "--config", str(tmp_path / "rig.toml")]
    without = [] if allowed else ["prlimit", "--rtprio=0", "setpriv", "--bounding-set", "-sys_nice"]
    with (
        Bus(network, "listener", ["health"]) as bus,
        subprocess.Popen([*without, *command], stderr=subprocess.PIPE, text=True) as process,
    ):
        try:
            assert any(bus.receive(0.1) for _ in range(600))
            threads = [os.sched_getscheduler(int(thread)) for thread in os.listdir(f"/proc/{process.pid}/task")]
            (check,) = examine(Computer(Setting(Config(network=network)), ("drives",)), "priority")
        finally:
            process.terminate()
        assert ("no real-time priority" in process.stderr.read()) != allowed
    assert set(threads) == {os.SCHED_FIFO if allowed else os.SCHED_OTHER}  # The bus's threads too.
    assert check.result == ("ok" if allowed else "failed")
