"""Drives behind ROS 2."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from link_rigs import ros_drives
from machines import CRANES
from ros_bench import said
from steadyhook.arrays import from_joints, to_joints, valid_header
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveCommand
from steadyhook.msg.operator_pb2 import OperatorCommand
from steadyhook.node import Envelope
from steadyhook.ros import messages
from steadyhook_tools.doctor import links

STEP_S = 0.005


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
