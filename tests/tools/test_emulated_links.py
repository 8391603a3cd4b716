"""Whole jobs as real processes, with the drivers on real sockets to their emulators. They keep the simulated clock."""

import numpy as np
import pytest
import tomli_w

from link_rigs import MRU, STATED, plc_table, ros_table
from steadyhook.arrays import from_joints
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook_tools.emulation import with_emulators
from steadyhook_tools.launcher import System

LIMIT_S = 500
JOB = ["deck.hs_m=0.6", "judge.after_s=0.5"]
SHIP = {"workspace": STATED, "devices": {"plc": plc_table(host="192.0.2.1"), "mru": MRU, "imu_boom": {"port": "boom"}}}
CUTS = (("imu_base", 0.3), ("joints", 2.5))  # The MRU's link and the PLC's, from the start of the job.
LABORATORY = {"workspace": STATED | {"obstacles": []}, "devices": {"ros": ros_table()}}


def rig_file(folder, table):
    (folder / "rig.toml").write_text(tomli_w.dumps(table))
    return folder / "rig.toml"


@pytest.mark.long
@pytest.mark.realtime
def test_a_landing_through_the_mru_and_the_plc_outlasts_a_cut_in_each_link(tmp_path):
    cuts = [f'{{kind="drop", source="{source}", phase="warm_up", at_s={at_s}, for_s=1}}' for source, at_s in CUTS]
    settings = [*JOB, "task.kind=land", "task.start_m=[1.85, 0, 0.35]", f"faults=[{','.join(cuts)}]"]
    heard = []
    with System(
        "sea", 0, [f"config={rig_file(tmp_path, SHIP)}", *settings], observers=[heard.append], emulate=True
    ) as run:
        assert run.wait_until(lambda: run.finished, LIMIT_S)
        result = run.wait_for_verdict()
        assert {"drives", "imu"} <= set(run.processes) and run.health["drives"].stale_messages
    assert (result.outcome, result.strikes) == ("landed", 0)

    def during(name, start_s, end_s):
        return [message for topic, message in heard if topic == name and start_s <= message.header.sample_s < end_s]

    def fastest(start_s, end_s):
        return np.abs([from_joints(truth.drive_rates) for truth in during("truth", start_s, end_s)]).max()

    def alarms(name, start_s, end_s):
        return {alarm.code for message in during(name, start_s, end_s) for alarm in message.alarms}

    start_s = next(state.header.sample_s for state in during("gnc_state", 0, 60) if state.phase == "warm_up")
    blind_s, cut_s = (start_s + at_s for _, at_s in CUTS)
    assert "mru_device" in alarms("health", blind_s, cut_s) and "imu_lost" in alarms("gnc_state", blind_s, blind_s + 1)
    assert GncState.AUTOMATIC not in {state.mode for state in during("gnc_state", blind_s + 0.5, blind_s + 1)}
    disabled_s = next(each.header.sample_s for each in during("gnc_state", cut_s, 60) if each.mode == GncState.DISABLED)
    assert fastest(cut_s - 1, cut_s) > 0.01 and fastest(cut_s + 1, disabled_s) < 0.002  # Though the link is back.
    assert "plc_device" in alarms("health", cut_s, disabled_s)
    assert "joints_lost" in alarms("gnc_state", cut_s, cut_s + 1)


@pytest.mark.long
@pytest.mark.realtime
def test_an_insertion_with_every_sensor_and_drive_on_the_far_side_of_dds(tmp_path):
    pytest.importorskip("cyclonedds", reason="it has no wheel for this platform")
    settings = [f"config={rig_file(tmp_path, LABORATORY)}", *JOB, "task.start_m=[1.85, 0, 0.65]"]
    with System("sea", 0, settings, emulate=True) as run:
        assert run.wait_until(lambda: run.finished, LIMIT_S)
        result = run.wait_for_verdict()
        assert {"imu", "drives", "perception_payload", "perception_mapping", "ros"} <= run.health.keys()
        assert not any(report.malformed_messages for report in run.health.values()) and not any(run.restarts.values())
    assert (result.outcome, result.strikes, result.warnings) == ("inserted", 0, ())


def test_an_emulated_run_can_reach_no_real_device(tmp_path):
    ros = {"peers": ["192.0.2.3"], "multicast": True, "drives": ros_table()["drives"]}
    plc = plc_table(host="192.0.2.1")
    del ros["drives"]["joints"]["hoist"], plc["axes"]["slew"], plc["axes"]["luff"]
    plc["axes"]["hoist"]["setpoint"]["address"] = 12
    mru = MRU | {"listen": "192.0.2.9", "peer": "192.0.2.2"}
    real = {"plc": plc, "mru": mru, "ros": ros, "imu_boom": {"port": "/dev/ttyUSB0"}}
    devices = with_emulators(Config(devices=real), tmp_path).devices
    assert "192.0.2" not in devices.model_dump_json() and devices.imu_boom.port.parent == tmp_path
    assert devices.plc.port != 502 and devices.ros.domain_id != 0 and not devices.ros.multicast
    assert devices.ros.drives.commands.startswith("/emulated/")


@pytest.mark.parametrize(
    ("devices", "setting", "words"),
    [
        ({}, "duration_s=9", "nothing to emulate"),
        ({"other_drives": ["mine:Crane"]}, "duration_s=9", "devices.other_drives has no emulator"),
        ({"plc": plc_table()}, 'faults=[{kind="nan", source="joints"}]', "can only be cut off"),
        ({"plc": plc_table(tension={"address": 104, "type": "float32"})}, "plant.reports_tension=false", "tension"),
    ],
)
def test_what_cannot_be_emulated_is_refused(steadyhook, tmp_path, devices, setting, words):
    file = rig_file(tmp_path, {"devices": devices})
    steadyhook("simulate", "paper", "--emulate", "--config", file, "--set", setting).assert_refused(words)


@pytest.mark.parametrize("options", [["--scenario", "paper"], ["--emulate"]])
def test_a_simulation_never_starts_the_real_drives(steadyhook, tmp_path, options):
    file = rig_file(tmp_path, {"workspace": STATED, "devices": {"plc": plc_table(port=1)}})
    steadyhook("run", "drives", "--config", file, *options).assert_refused("--scenario")
