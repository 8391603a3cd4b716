"""The example of a sensor, as a user would run it: from a package of their own, outside the checkout."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from steadyhook.bus.keys import make_keys
from steadyhook.config import Config, load_config
from steadyhook.config.files import validate
from steadyhook.errors import InputError
from steadyhook.msg.sensors_pb2 import Imu
from steadyhook.runner.survey import Survey
from steadyhook_deploy import release, wheels
from steadyhook_deploy.site import ROLES, Site
from steadyhook_tools import own_nodes
from steadyhook_tools.launcher import System
from steadyhook_tools.launcher.ports import PortBlock
from steadyhook_tools.processes import Setting

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/own-sensor"
REPLACED = {"imu", "perception_payload", "perception_mapping"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    shutil.copytree(EXAMPLE, folder / "source")
    return Path(next(iter(WheelBuilder(str(folder / "source")).build(directory=str(folder), versions=["standard"]))))


@pytest.fixture
def crane(wheel, tmp_path, monkeypatch):
    """The example's configuration with a free port, and its package installed."""
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (tmp_path / "crane.toml").write_text((EXAMPLE / "crane.toml").read_text().replace("5800", str(port)))
    return tmp_path / "crane.toml"


def test_the_manual_shows_the_example_as_it_is():
    manual, source = (ROOT / "docs/sensors.md").read_text(encoding="utf-8"), (EXAMPLE / "my_tracker.py").read_text()
    assert source in manual and (EXAMPLE / "crane.toml").read_text() in manual
    assert len(source.splitlines()) < 40


@pytest.mark.realtime
def test_the_example_lets_the_crane_enable_and_insert(crane):
    heard = set()
    settings = [f"config={crane}", "deck.hs_m=1", "task.start_m=[1.8, 0.2, 0.7]", "judge.after_s=0"]
    with System("sea", 1, settings, observers=[lambda envelope: heard.add(envelope.topic)]) as system:
        result = system.wait_for_verdict()
        checked = {offset.process for offset in system.health["gnc"].clock_offsets}
        assert (result.outcome, result.strikes) == ("inserted", 0)
        assert checked >= REPLACED and system.health.keys() >= REPLACED and not system.health["gnc"].arming_blocks
    assert "deck_pose" in heard and not heard & {"imu_base", "imu_boom", "deck_map"}


@pytest.mark.realtime
@pytest.mark.parametrize("how", ["command", "python"])
def test_on_a_rig_it_has_the_keys_answers_the_check_and_counts_what_it_drops(crane, how):
    make_keys(crane.parent / "keys", "127.0.0.1")
    port = load_config(crane).devices.own_nodes[0].settings["port"]
    script = (
        "from my_tracker import Tracker; from steadyhook_tools.own_nodes import run_member;"
        f"run_member(lambda config: Tracker(config, {port}), 'crane.toml', {sorted(REPLACED)})"
    )
    words = ["-c", script] if how == "python" else ["-m", "steadyhook_tools", "run", "imu", "--config=crane.toml"]
    with closing(PortBlock()) as ports, socket.socket(type=socket.SOCK_DGRAM) as sender:
        crane.write_text(f'{crane.read_text()}[network]\nbase_port = {ports.base_port}\nkeys_folder = "keys"\n')
        process = subprocess.Popen([sys.executable, *words], cwd=crane.parent)
        try:
            with Setting.load(crane, None, 0).bus("gnc", ["health"]) as bus:
                survey, counts, deadline = Survey(bus, time.time), {}, time.monotonic() + 120
                while counts.keys() != REPLACED or not all(counts.values()) or survey.findings():
                    assert time.monotonic() < deadline and process.poll() is None, survey.findings()
                    sender.sendto(b"noise", ("127.0.0.1", port))
                    bus.rest(0.01)
                    survey.attend(bus.probes_waiting())
                    counts |= {health.process: health.malformed_messages for _, health in bus.receive()}
                assert survey.answering.keys() == REPLACED
        finally:
            process.send_signal(signal.SIGTERM)
            status = process.wait(60)
    assert status == 0


class Sloppy:
    period_s, subscribes = 0.01, ()

    def __init__(self, *output):
        self.output = output

    def step(self, now_s, inbox):
        return [self.output]


@pytest.mark.parametrize(
    ("node", "replaces", "cause"),
    [
        (Sloppy("drive_setpoint", Imu()), ["imu"], "may publish only imu_base, imu_boom, deck_pose"),
        (Sloppy("deck_pose", Imu()), ["imu"], "publishes a Imu as deck_pose, not a DeckPose"),
        (object(), ["imu"], "needs a `period_s`"),
        (Sloppy(), ["drives"], "devices.other_drives"),
    ],
)
def test_a_mistake_in_a_node_is_named(tmp_path, monkeypatch, node, replaces, cause):
    monkeypatch.setattr(own_nodes, "_run", lambda checked, setting: checked.step(0.0, []))
    (tmp_path / "crane.toml").touch()
    with pytest.raises(InputError, match=cause):
        own_nodes.run_member(lambda config: node, tmp_path / "crane.toml", replaces)


def test_one_node_cannot_be_on_two_computers_or_share_a_process():
    node = {"name": "tracker", "replaces": ["imu", "tip_camera"]}
    with pytest.raises(ValueError, match="imu and perception_mapping one address"):
        Config(devices={"own_nodes": [node]}, network={"hosts": {"imu": "192.0.2.1"}})
    with pytest.raises(ValueError, match="replaced only once"):
        Config(devices={"own_nodes": [node, node]})


def test_the_deploy_installs_and_starts_it_where_it_belongs(wheel, tmp_path, monkeypatch):
    def site(node_wheels, **groups):
        kind = {"architecture": "x86_64", "python": "3.12", "glibc_minor": 36}
        computers = {"a": kind | {"address": "192.0.2.1"}, "b": kind | {"address": "192.0.2.2"}}
        computers["b"]["node_wheels"] = node_wheels
        groups = {role: ["b" if role in REPLACED else "a"] for role in ROLES} | groups
        table = dict.fromkeys(("keys", "wheels", "data"), tmp_path) | {"groups": groups, "computers": computers}
        return validate(Site, table | {"config": EXAMPLE / "crane.toml"}, "inventory.yml", tmp_path)

    monkeypatch.setattr(wheels, "requirements", lambda extras: [])
    monkeypatch.setattr(wheels, "fill", lambda *_: pytest.fail("nothing needs to be fetched"))
    (tmp_path / "x86_64-python3.12").mkdir()
    with zipfile.ZipFile(bare := tmp_path / "steadyhook-0.1.0-py3-none-any.whl", "w") as archive:
        archive.writestr(
            "steadyhook-0.1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: steadyhook\nVersion: 0.1.0"
        )
    monkeypatch.setattr(wheels, "build_steadyhook", lambda work: bare)
    plan = release.prepare(site([wheel]), tmp_path / "work")["computers"]
    assert (plan["b"]["processes"], plan["b"]["extras"]) == (["imu"], ["drivers"])
    assert (plan["a"]["wheels"], plan["b"]["wheels"]) == ([str(bare)], [str(bare), str(wheel)])
    with pytest.raises(InputError, match="no wheel in its steadyhook_node_wheels"):
        release.prepare(site([]), tmp_path / "work")
    with pytest.raises(InputError, match="'tracker' is one process"):
        release.prepare(site([wheel], imu=["a"]), tmp_path / "work")


def test_the_wheel_carries_the_schemas(tmp_path):
    with zipfile.ZipFile(wheels.build_steadyhook(tmp_path)) as archive:
        carried = {name: archive.read(name) for name in archive.namelist() if name.endswith(".proto")}
    schemas = list((ROOT / "proto").rglob("*.proto"))
    assert schemas and carried == {f"steadyhook/{path.relative_to(ROOT)}": path.read_bytes() for path in schemas}
