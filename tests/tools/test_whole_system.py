"""Real processes under supervisor, on real sockets, against the wall clock."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory

from steadyhook.arrays import valid_header
from steadyhook.bus import Bus
from steadyhook.log.reader import Log
from steadyhook.log.steps import recorded_steps
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Request
from steadyhook.msg.sensors_pb2 import CameraFrame, Imu
from steadyhook.node import Envelope
from steadyhook_tools.console import RunError
from steadyhook_tools.launcher import System
from steadyhook_tools.nodes import make_node

pytestmark = pytest.mark.realtime

LIMIT_S = 120


@contextmanager
def steadyhook(folder, *arguments, **options):
    command = [sys.executable, "-m", "steadyhook_tools", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def processes_in(folder):
    """Every process of a run has the run's folder for its working directory."""
    pids = []
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (entry / "cwd").readlink().is_relative_to(folder):
                pids.append(int(entry.name))
    return pids


def until(condition):
    deadline = time.monotonic() + LIMIT_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_paper_is_inserted_and_the_log_alone_shows_it(tmp_path):
    with steadyhook(tmp_path, "simulate", "paper", "--set", "judge.after_s=1", "--processes", "--json") as process:
        output, errors = process.communicate()
    assert process.returncode == 0, errors
    assert not processes_in(tmp_path)
    [path] = tmp_path.glob("runs/*/*.mcap")
    messages = {}
    with open(path, "rb") as file:
        for _, channel, _, message in make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages():
            messages.setdefault(channel.topic, []).append(message)

    verdict, result = messages["verdict"][-1], json.loads(output)
    assert (verdict.finished, verdict.outcome, verdict.strikes) == (True, "inserted", 0)
    assert result["insertion_time_s"] == verdict.insertion_time_s and result["cycle_ms"]["p50"] > 0
    assert 0 < result["real_time_factor"] <= 1.001
    commands = [command for command in messages["drive_command"] if command.header.sample_s < verdict.insertion_time_s]
    assert len(commands) == pytest.approx(30 * verdict.insertion_time_s, rel=0.01)
    for topic in ("imu_base", "joints", "drive_command", "drive_setpoint", "operator_command"):
        assert [message.header.sequence for message in messages[topic]] == list(range(1, len(messages[topic]) + 1))
    assert messages["recorder_status"][-1].missed == 0

    log = Log(path)
    gnc = make_node("gnc", log.info.config(tmp_path))
    for number, step in enumerate(recorded_steps(log, "gnc"), 1):
        assert (step.number, step.missing) == (number, [])
        again, recorded = dict(gnc.step(step.now_s, step.inbox)), dict(step.outputs)
        assert again["drive_command"].rates == recorded["drive_command"].rates
    assert number >= len(commands) and not log.warnings


def test_each_killed_process_comes_back_but_the_simulators_death_ends_the_run(tmp_path):
    folder = tmp_path / "100% o'dd ; name"
    with System("paper", folder=folder, station=True) as system:
        victims = ("gnc", "operator", "recorder")
        assert system.wait_until(lambda: system.now_s > 1 and set(system.health) == set(system.processes), LIMIT_S)
        killed_s = system.now_s
        (folder / "taken-over").touch()
        for victim in victims:
            os.kill(system.pid(victim), signal.SIGKILL)
        assert system.wait_until(lambda: all(system.health[name].started_s > killed_s for name in victims), LIMIT_S)
        back_s = system.now_s
        assert system.wait_until(lambda: system.now_s > back_s + 1.5 and len(system.restarts) == 3, LIMIT_S)
        assert system.latest("gnc_state").mode == GncState.DISABLED  # A person had control, so no script returns.
        os.kill(system.pid("sim"), signal.SIGKILL)
        with pytest.raises(RunError, match="sim stopped"):
            system.wait_for_verdict()
    assert not processes_in(tmp_path)
    assert [path.name for path in system.logs] == ["run.mcap", "run-002.mcap"]
    assert list(Log(system.logs).entries(["truth"]))[-1].time_s > back_s + 1


def test_two_demos_at_once_leave_no_process_after_ctrl_c_or_a_kill(tmp_path):
    with (
        steadyhook(tmp_path, "demo", "paper", start_new_session=True) as interrupted,
        steadyhook(tmp_path, "demo", "paper", "--seed", 1) as killed,
    ):
        for demo in (interrupted, killed):
            assert any(re.match(r"Station: http://127\.0\.0\.1:\d+/", line) for line in demo.stdout)
            assert any("automatic" in line for line in demo.stdout)
        killed.kill()
        os.killpg(interrupted.pid, signal.SIGINT)
        output, errors = interrupted.stdout.read(), interrupted.stderr.read()
        assert interrupted.wait() == 0 and "Traceback" not in errors
    assert (tmp_path / re.search(r"Plot +(.*)", output)[1]).read_bytes().startswith(b"\x89PNG")
    log = Log(tmp_path / re.search(r"Log +(.*)", output)[1])
    assert list(log.entries(["gnc_state"])) and not log.warnings
    until(lambda: not processes_in(tmp_path))


def test_a_process_that_refuses_its_input_ends_the_run_with_its_message(tmp_path):
    with steadyhook(tmp_path, "simulate", "paper", "--processes", "--truth", "absent/truth.csv") as process:
        _, errors = process.communicate()
    assert process.returncode == 2 and re.search(r"steadyhook: .*truth\.csv: cannot be written.*\n\Z", errors)
    assert not processes_in(tmp_path)


@pytest.fixture
def rig_file(tmp_path, network):
    (tmp_path / "rig.toml").write_text(f"network.base_port = {network.base_port}\nstation.port = 0\n")
    return tmp_path / "rig.toml"


def test_on_a_rig_no_script_acts(tmp_path, network, rig_file):
    commands = []
    with (
        steadyhook(tmp_path, "run", "operator", "--config", rig_file) as operator,
        Bus(network, "gnc", ["operator_command"]) as gnc,
    ):
        assert operator.stdout.readline().startswith("Station: http://127.0.0.1:")

        def invite():
            gnc.publish(Envelope("gnc_state", GncState(header=valid_header(time.time()), ready=True)), time.time())
            commands.extend(message for _, message in gnc.receive())
            return len(commands) > 60

        until(invite)
        operator.terminate()
        assert operator.wait(10) == 0
    assert commands[-1].header.sample_s == pytest.approx(time.time(), abs=15)
    assert {command.request.kind for command in commands} == {Request.NONE}


def test_a_recorder_killed_outright_loses_at_most_its_last_second(tmp_path, network, rig_file):
    statuses = []
    with (
        steadyhook(tmp_path, "record", "--config", rig_file) as recorder,
        steadyhook(tmp_path, "record", "--config", rig_file, "--camera", "tip") as frame_recorder,
        Bus(network, "imu", ["health"]) as imu,
        Bus(network, "tip_camera", ()) as camera,
    ):

        def publish():
            now_s = time.time()
            imu.publish(Envelope("imu_base", Imu(header=valid_header(now_s))), now_s)
            camera.publish(Envelope("tip_frame", CameraFrame(header=valid_header(now_s), color=bytes(1000))), now_s)
            statuses.extend(message.process for _, message in imu.receive())
            return min(statuses.count("recorder"), statuses.count("tip_recorder")) >= 5

        until(publish)
        killed_s = time.time()
        recorder.kill()
        frame_recorder.kill()
    for name, topic, other in (("steadyhook", "imu_base", "tip_frame"), ("tip", "tip_frame", "imu_base")):
        log = Log(tmp_path.glob(f"runs/*-{name}.mcap"))
        assert list(log.entries([topic]))[-1].time_s > killed_s - 1
        assert not list(log.entries([other])) and "cut short" in log.warnings[0]
