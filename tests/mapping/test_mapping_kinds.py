"""The cameras' default mounts, and what the map leaves out, on every kind of crane."""

import numpy as np
import pytest

from machines import CRANES, config_of
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.vision.camera import Intrinsics
from steadyhook_mapping.bodies import Bodies

pytestmark = pytest.mark.parametrize("kind", CRANES)


@pytest.mark.parametrize("lip_m", [(1.85, 0.0, 0.45), (1.5, -1.2, 0.4)])
def test_each_camera_has_what_it_watches_in_view_from_the_hover_down_to_the_lip(kind, lip_m):
    config = Config(crane=CRANES[kind], receptacle={"position_m": lip_m})
    machine, up_m = Machine.of(config.crane), np.array((0.0, 0.0, config.payload.length_m))
    for bottom_m in (lip_m + up_m / 3, np.array(lip_m)):
        axes, root_m = machine.boom_frame(machine.hanging_joints(bottom_m, config.payload.length_m))
        for camera, points_m in ((config.cameras.boom, (bottom_m, bottom_m + up_m)), (config.cameras.tip, (lip_m,))):
            rotation, position_m = camera.in_boom_frame(config.crane)
            seen_m = ((np.array(points_m) - root_m) @ axes - position_m) @ rotation
            pixels = np.column_stack(Intrinsics(*camera.intrinsics).project(seen_m))
            assert (seen_m[:, 2] > 0.5).all() and (np.abs(pixels / (camera.width, camera.height) - 0.5) < 0.42).all()


def test_a_mount_that_is_stated_is_kept(kind):
    camera = Config(crane=CRANES[kind], cameras={"tip": {"tilt_deg": 77.0, "offset_m": [0.1, 0, 0]}}).cameras.tip
    assert (camera.tilt_deg, camera.offset_m) == (77.0, (0.1, 0.0, 0.0))


def test_the_map_leaves_out_every_link_and_the_hook_block_but_not_what_is_beside_them(kind):
    config = Config(crane=CRANES[kind] | {"hook_mass_kg": 0.3, "pennant_m": 0.15})
    machine, bottom_m = Machine.of(config_of(kind).crane), np.array((1.5, 0.9, 0.5))
    joints = machine.hanging_joints(bottom_m, config.payload.length_m)
    bodies = Bodies(config, joints, (bottom_m, np.array((0.0, 0.0, 1.0)), 0.0))
    points_m = np.vstack([np.linspace(*ends, 9)[3:] for ends in machine.beams_m(joints)])
    points_m = np.vstack((points_m, bottom_m + np.array((0.025, 0.0, 0.75))))
    margins_m = np.full(len(points_m), 0.005)
    assert bodies.may_hold(points_m, margins_m).all()
    assert not bodies.may_hold(points_m + np.array((0.2, -0.2, 0.0)), margins_m).any()
