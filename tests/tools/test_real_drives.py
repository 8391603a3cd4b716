"""What `run`, `doctor` and the deploy refuse when there are real drives, and what they change."""

import json
import subprocess
import sys
from contextlib import closing

import pytest
import tomli_w

from device_bench import rig_table
from link_bench import until
from link_rigs import STATED, ros_table
from steadyhook.bus import Bus
from steadyhook.config import load_config
from steadyhook.config.files import merge, parse_settings
from steadyhook.errors import InputError
from steadyhook_deploy import release
from steadyhook_deploy.site import ROLES, Site
from steadyhook_operator import status
from steadyhook_operator.readings import Readings
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools import devices, processes
from steadyhook_tools.processes import Setting

TRIAL = [
    "control.barrier=nominal",
    "control.margin_sigmas=0.1",
    "control.surface=paper",
    "control.wait_for_margin=false",
]
NEVER = [
    "control.barrier=off",
    "control.kind=pd",
    "control.filter=false",
    "control.deadline_s=0",
    "control.error_injection_seed=0",
    "task.method=taught",
    "perception.simulated_delay_s=0.1",
    "network.clock_steps_folder=steps",
    "devices.boom_camera.recording=boom.bag",
    "devices.tip_camera.recording=tip.bag",
]
NEEDED = ["devices.winch.brake_output", "workspace.free_above_m", "workspace.free_radius_m"]


@pytest.fixture
def rig(tmp_path):
    """A sound rig's file, with `KEY=VALUE` changes. A key alone is left out."""

    def write(*changes):
        table = merge(rig_table(tmp_path), parse_settings(change for change in changes if "=" in change))
        for *sections, last in (change.split(".") for change in changes if "=" not in change):
            holder = table
            for section in sections:
                holder = holder[section]
            del holder[last]
        (tmp_path / "rig.toml").write_text(tomli_w.dumps(table))
        return tmp_path / "rig.toml"

    return write


@pytest.fixture
def started(monkeypatch):
    """The processes that `run` has let start."""
    names = []
    for module, function in ((processes, "run_program"), (devices, "run_device")):
        monkeypatch.setattr(module, function, lambda name, setting: names.append(name))
    return names


@pytest.fixture
def deploy(tmp_path, monkeypatch):
    """The deploy's plan for one computer, with no wheel built or fetched."""
    (tmp_path / "steadyhook.whl").touch()
    monkeypatch.setattr(release.wheels, "build_steadyhook", lambda work: tmp_path / "steadyhook.whl")
    monkeypatch.setattr(release, "_choose_wheels", lambda *_: [])
    computers = {"a": {"address": "127.0.0.1", "architecture": "x86_64", "python": "3.12", "glibc_minor": 36}}
    site = {"groups": {role: ["a"] for role in ROLES}, "computers": computers}
    site |= dict.fromkeys(("keys", "wheels", "data"), tmp_path)
    return lambda file, **more: release.prepare(Site(config=file, **site, **more), tmp_path / "work")


def test_the_deploy_runs_the_bridge_in_place_of_the_cameras_and_their_programs(deploy, tmp_path):
    table = {"workspace": STATED | {"obstacles": []}, "devices": {"ros": ros_table()}}
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(table))
    plan = deploy(tmp_path / "rig.toml")
    own = plan["computers"]["a"]
    expected = ["drives", "gnc", "imu", "operator", "perception_mapping", "perception_payload", "recorder", "ros"]
    assert sorted(own["processes"]) == expected and own["extras"] == ["drivers", "gnc", "operator", "ros"]


def failed_checks(steadyhook, file, *options):
    done = steadyhook("doctor", "--config", file, "--json", *options)
    names = [check["name"] for check in json.loads(done.output)["checks"] if check["result"] == "failed"]
    assert done.status == bool(names)
    return names


@pytest.mark.parametrize("change", [*TRIAL, *NEVER, *NEEDED])
def test_all_three_refuse_it_by_its_key_and_the_file_still_opens(steadyhook, rig, started, deploy, change):
    file, key = rig(change), change.partition("=")[0]
    for node in ("gnc", "drives"):
        steadyhook("run", node, "--config", file).assert_refused(f"{key}: ")
    assert not started and failed_checks(steadyhook, file, "--only=power") == [key]
    with pytest.raises(InputError, match=f"{key}: "):
        deploy(file)
    assert load_config(file).devices.has_drives
    assert steadyhook("run", "gnc", "--config", file, "--scenario", "paper").status == 0 and started == ["gnc"]


@pytest.mark.parametrize(
    "changes",
    [
        [],
        ["devices.winch.brake_output", "devices.winch.self_locking=true"],
        ["devices.winch", "devices.positioner", "workspace", "control.barrier=off"],
    ],
)
def test_a_sound_rig_or_one_without_drives_starts(steadyhook, rig, started, deploy, changes):
    file = rig(*changes)
    assert steadyhook("run", "gnc", "--config", file).status == 0 and started == ["gnc"]
    assert not failed_checks(steadyhook, file, "--only=safety") and not deploy(file)["nominal_trial"]


def test_a_rehearsal_takes_any_setting_and_leaves_no_file_that_starts_drives(rig, deploy, tmp_path):
    assert deploy(rig("control.barrier=off"), scenario="paper")["rehearsal"]
    (file,) = (tmp_path / "work").glob("*/config.toml")
    assert not load_config(file).devices.has_drives
    assert Setting.load(file, str(file.with_name("scenario.toml")), 0).config.devices.positioner


def test_drives_of_another_make_are_real_and_a_scaled_default_is_no_statement(tmp_path):
    _, large = load_scenario("offshore")
    table = large.model_dump(mode="json", exclude_none=True, include={"crane", "payload", "receptacle"})
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(table | {"devices": {"other_drives": ["plc:Crane"]}}))
    assert [refusal.key for refusal in Setting.load(tmp_path / "rig.toml", None, 0).refusals] == NEEDED[1:]


def test_the_flag_allows_the_papers_trial_and_nothing_else(steadyhook, rig, started, deploy):
    def run(*changes):
        return steadyhook("run", "drives", "--config", rig(*changes), "--nominal-trial")

    assert run(*TRIAL).status == 0 and not failed_checks(steadyhook, rig(*TRIAL), "--only=safety", "--nominal-trial")
    assert deploy(rig(*TRIAL), nominal_trial=True)["nominal_trial"]
    run("control.wait_for_margin=false", *NEVER, *NEEDED).assert_refused(
        *(f"{c.split('=')[0]}: " for c in NEVER + NEEDED)
    )
    run().assert_refused("asks for no trial")
    assert started == ["drives"]


def test_the_trial_is_a_standing_alarm_at_the_station(rig, network):
    file = rig("control.barrier=nominal", f"network.base_port={network.base_port}")
    command = [sys.executable, "-m", "steadyhook_tools", "run", "gnc", "--config", file, "--nominal-trial"]
    with closing(Bus(network, "listener", ["health"])) as bus, subprocess.Popen(command) as process:
        try:
            reports = [until(lambda: bus.receive(0.1), 120)[-1] for _ in range(2)]
        finally:
            process.terminate()
    for _, health in reports:
        readings = Readings(health.header.sample_s, health={health.process: health})
        assert any('control.barrier = "nominal"' in alarm["text"] for alarm in status.alarms(readings))


def test_real_drives_are_tried_whatever_the_file_says_and_a_simulation_of_them_is_not(rig):
    file = rig("control.try_drives_first=false")
    assert Setting.load(file, None, 0).config.control.try_drives_first
    assert not Setting.load(file, "paper", 0).config.control.try_drives_first
