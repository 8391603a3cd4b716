"""The ROS 2 bridge. Within one process DDS delivers at once, so most of these run on a simulated clock."""

import itertools
import math
import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tomli
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from link_rigs import STATED, own_domain, ros_drives, ros_table
from machines import CRANES
from steadyhook.arrays import from_joints, from_vector, to_joints, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.config.files import merge, parse_settings
from steadyhook.config.real_drives import refusals
from steadyhook.config.ros import Ros
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import DriveCommand, DriveSetpoint, GncState
from steadyhook.msg.operator_pb2 import OperatorCommand
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook.ros import messages
from steadyhook.ros.outgoing import Outgoing
from steadyhook_tools.devices import make_device_node
from steadyhook_tools.doctor import links

dds = pytest.importorskip("steadyhook.ros.dds", reason="cyclonedds has no wheel for this platform")

STEP_S = 0.005
UP = (0.0, 0.0, 9.81)
MANUAL = (Path(__file__).parents[2] / "docs/ros.md").read_text(encoding="utf-8")


class Far:
    """A configuration, its nodes, and publishers on the far side."""

    def __init__(self, stack):
        self._stack = stack

    def configure(self, crane=(), task=(), **ros):
        devices = {"ros": ros | {"domain_id": own_domain()}}
        self.config = Config(crane=dict(crane), task=dict(task), workspace={"obstacles": []}, devices=devices)
        return self.config

    def node(self, name):
        return self.keep(make_device_node(name, self.config))

    def writer(self, topic, kind):
        return self.keep(dds.Writer(self.config.devices.ros, topic, kind))

    def reader(self, topic, kind):
        return self.keep(dds.Reader(self.config.devices.ros, topic, kind))

    def keep(self, thing):
        return self._stack.enter_context(closing(thing))


@pytest.fixture
def far():
    with ExitStack() as stack:
        yield Far(stack)


def said(node):
    return "; ".join(alarm.text for alarm in node.alarms)


class Drives:
    """The guard and the bridge, and joints on the far side that stand in mid-travel."""

    def __init__(self, far, crane=()):
        config = far.configure(crane, drives=ros_drives(crane))
        self.machine, self.node = Machine.of(config.crane), far.node("drives")
        self.states = far.writer("/joint_states", messages.JOINT_STATE)
        self.commands = far.reader("/joint_commands", messages.JOINT_STATE)
        self.signs = (-1.0) ** np.arange(len(self.machine.names))
        zeros = [math.radians(0.3) if drive.unit == "rad" else 0.3 for drive in self.machine.drives]
        self.names = [f"joint_{index}" for index in range(len(zeros))]
        self.positions, self.steps = self.signs * (np.mean(self.machine.travel, axis=0) - zeros), 0

    def state(self, now_s):
        return messages.joint_state(now_s, self.names[::-1], self.positions[::-1], 0.01 * self.signs[::-1])

    def run(self, duration_s, share=0.0, state=None, enable=True):
        """The last speeds that the far side was given."""
        self.readings = []
        for _ in range(round(duration_s / STEP_S)):
            now_s, self.steps = self.steps * STEP_S, self.steps + 1
            if message := (state or self.state)(now_s):
                self.states.write(message)
            rates = [to_joints(share * self.machine.rates, self.machine.names)]
            wish = DriveCommand(header=valid_header(now_s), rates=rates, interval_s=0.1, enabled=True)
            switch = OperatorCommand(header=valid_header(now_s), enable=enable)
            outputs = self.node.step(now_s, [Envelope("operator_command", switch), Envelope("drive_command", wish)])
            self.readings += [message for topic, message in outputs if topic == "joints"]
            sent = [messages.decode(messages.JOINT_STATE, sample.data) for sample in self.commands.take()]
        assert [each.name for each in sent] == [self.names] and messages.stamp_s(sent[0]) == pytest.approx(now_s)
        return sent[0].velocity

    def under_way(self):
        self.run(0.6)
        assert self.run(0.05, 0.1) == pytest.approx(0.1 * self.signs * self.machine.rates) and not self.node.alarms
        return self


@pytest.mark.parametrize("kind", CRANES)
def test_any_cranes_drives_are_read_and_moved_by_name_with_their_own_signs_and_zeros(far, kind):
    drives = Drives(far, CRANES[kind]).under_way()
    (*_, reading), machine = drives.readings, drives.machine
    assert len(drives.readings) == 5  # Of ten.
    assert from_joints(reading.position, machine.names) == pytest.approx(np.mean(machine.travel, axis=0))
    assert reading.header.valid and from_joints(reading.rate, machine.names) == pytest.approx(0.01)


def test_the_far_side_is_given_only_what_the_guard_lets_through(far):
    drives = Drives(far).under_way()
    assert np.all(np.abs(drives.run(0.02, 50.0)) <= drives.machine.rates)
    assert not drives.run(0.5, math.nan).any()
    assert drives.run(0.5, 0.1).all() and not drives.run(0.5, 0.1, enable=False).any()


def spoiled(**changes):
    def state(drives, now_s):
        message = drives.state(now_s + changes.get("ahead_s", 0.0))
        for field in changes.keys() - {"ahead_s"}:
            setattr(message, field, changes[field](getattr(message, field)))
        return message

    return state


@pytest.mark.parametrize(
    ("state", "cause", "words"),
    [
        (lambda drives, now_s: None, None, "nothing usable arrives"),
        (spoiled(ahead_s=-0.2), "stale", "0.2 s old"),
        (spoiled(ahead_s=37.0), "stale", "37 s in the future"),
        (lambda drives, now_s: drives.state(0.645), "stale", "s old"),
        (spoiled(position=lambda values: values * (1, math.nan, 1)), "malformed", "luff's position is not finite"),
        (spoiled(velocity=lambda values: values * math.inf), "malformed", "speed is not finite"),
        (spoiled(position=np.degrees), "malformed", "its travel is"),
        (spoiled(position=lambda values: values[:2]), "malformed", "do not pair off"),
        (spoiled(name=lambda names: ["gripper", *names[1:]]), None, "no fresh position of joint_2"),
    ],
)
def test_joint_states_that_cannot_be_used_stop_the_drives_until_the_setpoint_has_rested(far, state, cause, words):
    drives = Drives(far).under_way()
    assert not drives.run(0.16, 0.1, lambda now_s: state(drives, now_s)).any()
    assert words in said(drives.node) and list(drives.node.dropped) == [cause] * bool(cause)
    assert not drives.run(1, 0.1).any()
    drives.under_way()


def test_joints_may_come_from_two_publishers_and_without_speeds(far):
    drives = Drives(far)
    winch = far.writer("/joint_states", messages.JOINT_STATE)

    def state(now_s):
        winch.write(messages.joint_state(now_s, drives.names[2:], drives.positions[2:], [math.nan]))
        return messages.joint_state(now_s, drives.names[:2], drives.positions[:2])

    drives.run(0.6, state=state)
    assert drives.run(0.05, 0.1, state).all() and not any(each.rate.ListFields() for each in drives.readings)


def test_drives_that_do_not_listen_are_lost(far):
    far.configure(drives=ros_drives())
    node, states = far.node("drives"), far.writer("/joint_states", messages.JOINT_STATE)
    states.write(messages.joint_state(1.0, ["joint_0", "joint_1", "joint_2"], (0.1, -0.5, 0.5)))
    assert not node.step(1.0, [])[-1].message.header.valid and "nothing subscribes" in said(node)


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


@pytest.mark.parametrize("kind", CRANES)
def test_the_transforms_lead_from_the_deck_to_any_cranes_tip(kind):
    machine = Machine.of(Config(crane=CRANES[kind]).crane)
    joints = np.random.default_rng(1).uniform(*machine.travel)
    reading = JointState(header=valid_header(2.0), position=to_joints(joints, machine.names))
    published = dict(Outgoing(machine, Ros()).translate(Envelope("joints", reading)))
    frame, at_m, turn = "deck", np.zeros(3), Rotation.identity()
    for each in published["/tf"].transforms:
        assert each.header.frame_id == frame
        frame, at_m = each.child_frame_id, at_m + turn.apply(from_vector(each.transform.translation))
        turn = turn * Rotation.from_quat([getattr(each.transform.rotation, part) for part in "xyzw"])
    assert frame == "tip" and at_m == pytest.approx(machine.tip_m(joints))
    assert turn.as_matrix() == pytest.approx(machine.boom_frame(joints)[0])


SAMPLES = [
    messages.imu(1.5, "imu", UP, (1, 2, 3)),
    messages.joint_state(1.5, ["a", "bc"], (1, 2), (3, 4)),
    messages.stamped_pose(1.5, "deck", (1, 2, 3), np.eye(3)),
    messages.stamped_pose(1.5, "deck", (1, 2, 3), np.eye(3), np.eye(6)),
]


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.sampled_from(SAMPLES), st.integers(0, 90), st.binary(max_size=8), st.integers(0, 40))
def test_damaged_bytes_are_a_message_or_a_value_error(sample, place, damage, cut):
    kind, data = sample.__msgtype__, messages.encode(sample)
    assert messages.encode(messages.decode(kind, data)) == data
    with pytest.raises(ValueError):
        messages.decode(kind, data[: min(place, len(data) - 1)])
    try:
        message = messages.decode(kind, (data[:place] + damage + data[place + len(damage) :])[: len(data) - cut // 30])
    except ValueError:
        return
    assert message.__msgtype__ == kind and math.isfinite(messages.stamp_s(message))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.tuples(*[st.floats(-math.pi, math.pi)] * 3))
def test_quaternions_are_in_ros_order(angles):
    turn = Rotation.from_euler("xyz", angles)
    quaternion = messages.quaternion(turn.as_matrix())
    assert abs(np.dot([getattr(quaternion, part) for part in "xyzw"], turn.as_quat())) == pytest.approx(1)
    assert messages.rotation(quaternion) == pytest.approx(turn.as_matrix(), abs=1e-9)


@pytest.mark.parametrize(("ahead_s", "result", "words"), [(0.0, "ok", "fresh"), (3.0, "failed", "3 s in the future")])
def test_doctor_listens_to_the_drives_and_sends_them_nothing(far, monkeypatch, ahead_s, result, words):
    drives, clock = Drives(far), SimpleNamespace(now_s=100.0)

    def sleep(_):
        clock.now_s += 0.05
        drives.states.write(drives.state(clock.now_s + ahead_s))

    clock.sleep, clock.time, clock.monotonic = sleep, lambda: clock.now_s, lambda: clock.now_s
    monkeypatch.setattr(links, "time", clock)
    check = links.check_ros(far.config, "drives")
    assert check.result == result and words in check.detail and not drives.commands.take()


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
