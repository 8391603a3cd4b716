"""ROS 2's messages, which need no DDS."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from machines import CRANES
from steadyhook.arrays import from_vector, to_joints, valid_header
from steadyhook.config import Config
from steadyhook.config.ros import Ros
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook.ros import messages
from steadyhook.ros.outgoing import Outgoing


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
    messages.imu(1.5, "imu", (0, 0, 9.81), (1, 2, 3)),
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
