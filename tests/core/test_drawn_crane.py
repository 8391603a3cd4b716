"""Every kind of crane as it is drawn, and in a viewer's frames."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from machines import CRANES, config_of
from steadyhook.arrays import from_vector, to_joints, valid_header
from steadyhook.job import Job
from steadyhook.log.foxglove import Viewer
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook.structure import members
from steadyhook_sim.shapes import segment_to_box_m


@pytest.fixture(params=CRANES)
def config(request):
    return config_of(request.param)


def postures(config):
    return np.random.default_rng(0).uniform(*config.crane.travel, (5, len(config.crane.rate_limits))).tolist()


def touches(rod, point_m):
    return segment_to_box_m(rod.start_m, rod.end_m, point_m, point_m) < 1e-6


def test_the_rods_join_the_deck_to_the_tip(config):
    for joints in postures(config):
        rods = members(config.crane, joints)
        joined = [rod for rod in rods if rod.start_m[2] == 0]
        for _ in rods:
            joined = [
                rod
                for rod in rods
                if any(touches(old, end_m) for old in joined for end_m in (*rod[:2], np.mean(rod[:2], axis=0)))
            ]
        assert joined == rods and any(touches(rod, Machine.of(config.crane).tip_m(joints)) for rod in rods)


def test_a_viewers_frames_lead_from_the_deck_through_every_link_to_the_booms(config):
    machine = Machine.of(config.crane)
    for joints in postures(config):
        state = JointState(header=valid_header(1.0), position=to_joints(joints, machine.names))
        ((_, shown),) = Viewer(config).show(Envelope("joints", state), 1)
        frames, axes, origin_m = ["deck"], np.eye(3), np.zeros(3)
        for each in shown.transforms:
            assert each.parent_frame_id == frames[-1]
            frames.append(each.child_frame_id)
            origin_m, q = origin_m + axes @ from_vector(each.translation), each.rotation
            axes = axes @ Rotation.from_quat((q.x, q.y, q.z, q.w)).as_matrix()
        assert frames == ["deck", *machine.names[:-1], "boom"]
        assert np.vstack((axes, origin_m)) == pytest.approx(np.vstack(machine.boom_frame(joints)))


@pytest.mark.parametrize(("kind", "leads"), [("luffing", (0.0, 0.1)), ("gantry", (0.1, 0.0))])
def test_a_wire_along_the_decks_z_leads_by_the_decks_tilt(kind, leads):
    """The deck rolls about x, which is along the boom and across the bridge."""
    found = Job.of(config_of(kind)).leads_rad((2.0, 0.0, 2.0), (2.0, 0.0, 1.0), (0.1, 0.0, math.pi / 3))
    assert found == pytest.approx(leads, abs=1e-9)
