from dataclasses import replace

import numpy as np
import pytest

from machines import config_of
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.control.spare import easing, heave_mps, idle_motion

POINT_M = (1.85, 0.3, 0.6)


def posed(config, share):
    """The load at the point, with the third drive so far along its travel. The first two make up for it."""
    machine, belief = Machine.of(config.crane), Belief.hanging(config, POINT_M)
    joints, (low, high) = belief.joints.copy(), machine.travel
    for _ in range(400):
        speeds = idle_motion(machine, joints)
        joints += speeds * np.clip((low[2] + share * (high[2] - low[2]) - joints[2]) / speeds[2], -0.005, 0.005)
    return replace(belief, state=np.append(joints, belief.state[4:]))


@pytest.mark.parametrize("kind", ["knuckle", "telescopic"])
def test_the_idle_motion_leaves_the_hook_where_it_is_and_adds_to_the_heave(kind):
    config = config_of(kind)
    machine, belief = Machine.of(config.crane), Belief.hanging(config, POINT_M)
    speeds = idle_motion(machine, belief.joints)
    assert machine.jacobian(belief.joints) @ speeds == pytest.approx(0, abs=1e-9)
    assert np.abs(speeds / machine.rates).max() == pytest.approx(1)
    assert heave_mps(config, belief) > 1.1 * machine.hoist.rate


@pytest.mark.parametrize(
    "crane", [{}, {"kind": "knuckle", "boom_length_m": 1.9, "jib_min_deg": -70.0, "jib_max_deg": -70.0}]
)
def test_with_three_drives_or_a_locked_one_there_is_none_to_spare(crane):
    config = Config(crane=crane)
    belief = Belief.hanging(config, POINT_M)
    assert heave_mps(config, belief) == config.crane.hoist_rate_mps and not easing(config, belief)[0].any()


@pytest.mark.parametrize(("kind", "share"), [("knuckle", 0.85), ("telescopic", 0.02)])
def test_the_mpc_takes_a_drive_away_from_its_end_and_hardly_moves_the_load(kind, share):
    config = config_of(kind)
    mpc, belief, (low, high) = Mpc(config), posed(config, share), config.crane.travel
    start_m, strays_m = belief.bottom_m, []
    for _ in range(150):
        plan = mpc.track(belief, lambda times: np.tile(start_m, (len(times), 1)))
        belief = belief.after(plan.command, mpc.interval_s)
        strays_m.append(np.linalg.norm(belief.bottom_m - start_m))
    assert abs((belief.joints[2] - low[2]) / (high[2] - low[2]) - 0.5) < abs(share - 0.5) - 0.04
    assert max(strays_m) < 0.03  # From rest, with the drive at its very end.
