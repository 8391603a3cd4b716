"""The bridge's sockets, and another make of DDS on their far side."""

import itertools
import math
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

from link_rigs import ros_drives
from ros_bench import dds
from steadyhook.arrays import from_vector, to_joints, to_vector, valid_header
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import DriveCommand, DriveSetpoint, GncState
from steadyhook.node import Envelope


def test_its_sockets_are_on_loopback_and_hear_only_the_peer(far):
    before = dds.udp_sockets()
    far.configure(imu_base={"topic": "/imu"})
    node, ports = far.node("imu"), []
    for number in (number for inode, number in dds.udp_sockets().items() if inode not in before):
        with socket.socket(fileno=os.dup(number)) as each:
            device = each.getsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, 16).rstrip(b"\0")
            assert each.getsockname()[0] == "127.0.0.1" or device == b"lo"
            ports.append(each.getsockname()[1])
    for source in ("127.0.0.1", "127.0.0.2"):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.bind((source, 0))
            for port in ports:
                sender.sendto(b"RTPS", ("127.0.0.1", port))
    for now_s in range(200):
        node.step(now_s, [])
        time.sleep(0.01 * (node.dropped["foreign"] < len(ports)))
    assert node.dropped["foreign"] == len(ports) >= 2


@pytest.fixture
def fast_dds(tmp_path):
    if not (shutil.which("fastddsgen") and shutil.which("g++") and Path("/usr/include/fastrtps").is_dir()):
        pytest.skip("it takes g++, and Fast DDS 2 from the packages libfastrtps-dev and fastddsgen")
    sources = Path(__file__).with_name("fast_dds")
    subprocess.run(["fastddsgen", "-ppDisable", "-d", tmp_path, sources / "ros.idl"], check=True, cwd=tmp_path)
    build = ["g++", "-std=c++17", "-w", "-I.", sources / "peer.cpp", "-o", "peer", "-lfastrtps", "-lfastcdr"]
    subprocess.run(build, check=True, cwd=tmp_path)
    return tmp_path / "peer"


@pytest.mark.long
def test_a_fast_dds_program_exchanges_each_type_with_the_bridge(far, fast_dds):
    joints = {"slew": {"name": "turret"}, "luff": {"name": "boom", "sign": -1}, "hoist": {"name": "winch"}}
    config = far.configure(
        imu_base={"topic": "/imu"},
        payload_pose={"topic": "/payload"},
        target_pose={"topic": "/target", "type": "PoseWithCovarianceStamped"},
        drives=ros_drives() | {"joints": joints},
    )
    nodes = [far.node(name) for name in ("imu", "perception_payload", "perception_mapping", "drives", "ros")]
    estimate = {"bottom_m": to_vector((1, 2, 3)), "top_m": to_vector((1, 2, 4))}
    ours, theirs, now_s, deadline = {}, set(), 1000.0, time.monotonic() + 60
    arguments = [fast_dds, str(config.devices.ros.domain_id)]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
        # Time goes on only with each exchange, so that a busy computer makes no sample stale.
        while missing := (EXPECTED.items() - theirs) | ({"imu_base", "payload_pose", "target_pose"} - ours.keys()):
            assert time.monotonic() < deadline, missing
            print(now_s := now_s + 0.02, file=peer.stdin, flush=True)
            lines = itertools.takewhile("end\n".__ne__, peer.stdout)
            theirs |= {tuple(line[:-1].split(" ", 1)) for line in lines}
            header, moves = valid_header(now_s), "joints" in ours and ours["joints"].header.valid
            wish = DriveCommand(header=header, rates=[to_joints((0.1, 0.05, 0.2))], interval_s=0.1, enabled=moves)
            state = GncState(header=header, mode=GncState.HOLD, estimate=estimate, alarms=[Alarm(action="wait")])
            inbox = [Envelope("drive_command", wish), Envelope("gnc_state", state)]
            for _ in range(5):
                time.sleep(0.002)
                for node in nodes:
                    outputs = node.step(now_s, [each for each in inbox if each.topic in node.subscribes])
                    inbox += outputs
                    ours |= dict(outputs)
        peer.stdin.close()
    assert isinstance(ours["drive_setpoint"], DriveSetpoint) and not any(
        node.dropped["malformed"] for node in nodes[:4]
    )
    assert from_vector(ours["imu_base"].specific_force_mps2) == pytest.approx((0.25, 0, 9.75))
    assert from_vector(ours["imu_base"].angular_rate_radps) == pytest.approx((0, 0.125, 0))
    assert from_vector(ours["payload_pose"].position_m) == pytest.approx((1.5, 0, 0.75))
    assert from_vector(ours["payload_pose"].axis) == pytest.approx((0, -math.sin(0.1), math.cos(0.1)))
    assert ours["target_pose"].covariance[::7] == pytest.approx((1e-6, 2e-6, 3e-6, 5e-6, 4e-6, 0))


EXPECTED = {
    "/joint_commands:turret": "0.1",
    "/joint_commands:boom": "-0.05",
    "/steadyhook/setpoints:luff": "0.05",
    "/steadyhook/joint_states:luff": "0.75 0.02",
    "/steadyhook/joint_states:hoist": "1.25 0.03",
    "/tf:deck:slew_link": "0 0 0.5 0 0 0.247404 0.968912",
    "/tf:deck:payload_estimate": "1 2 3 0 0 0 1",
    "/steadyhook/state:mode": "1 hold",
    "/steadyhook/state:action": "1 wait",
}
