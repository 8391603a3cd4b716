"""The geometry of every kind of crane, from its description alone."""

import math

import numpy as np
import pytest

from machines import KINDS
from steadyhook.machine import Machine
from steadyhook_sim.scenario import load_scenario

every_kind = pytest.mark.parametrize("machine", [Machine(each) for each in KINDS.values()], ids=list(KINDS))


def random_joints(machine, count, margin=0.0):
    low, high = machine.travel
    return low + (high - low) * np.random.default_rng(0).uniform(margin, 1 - margin, (count, len(low)))


def hook_m(machine, joints):
    return machine.tip_m(joints) - (0, 0, joints[-1])


@pytest.mark.parametrize(
    ("kind", "joints", "tip_m"),
    [
        ("luffing", (math.pi / 2, math.pi / 6), (0, 2.44 * math.sqrt(0.75), 0.5 + 1.22)),
        ("knuckle", (0, math.pi / 2, -math.pi / 2), (1.1, 0, 2.4)),
        ("telescopic", (0, math.pi / 6, 0.1), (math.sqrt(3), 0, 1.5)),
        ("tower", (-math.pi / 2, 2), (0, -2, 2.2)),
        ("gantry", (1, -0.5), (1, -0.5, 2.2)),
    ],
)
def test_the_tip_is_where_a_drawing_puts_it(kind, joints, tip_m):
    assert Machine(KINDS[kind]).tip_m(joints) == pytest.approx(tip_m)


@every_kind
def test_the_jacobians_are_the_slopes_of_the_hook_and_of_the_last_link(machine):
    for joints in random_joints(machine, 10):
        axes = machine.boom_frame(joints)[0]
        for index, nudge in enumerate(1e-7 * np.eye(len(joints))):
            moved = (hook_m(machine, joints + nudge) - hook_m(machine, joints)) / 1e-7
            turned = (machine.boom_frame(joints + nudge)[0] - axes) @ axes.T / 1e-7
            assert machine.jacobian(joints)[:, index] == pytest.approx(moved, abs=1e-5)
            assert machine.turn_axes(joints)[:, index] == pytest.approx(turned[(2, 0, 1), (1, 2, 0)], abs=1e-5)


@every_kind
def test_wherever_the_drives_can_put_the_hook_is_within_reach_and_the_inverse_puts_it_there(machine):
    low, high = machine.travel
    for point_m in (hook_m(machine, joints) for joints in random_joints(machine, 200, margin=0.02)):
        found = machine.hanging_joints(point_m)
        assert machine.why_unreachable(point_m) is None
        assert hook_m(machine, found) == pytest.approx(point_m, abs=1e-9)
        assert (low <= found).all() and (found <= high).all()


def test_a_knuckle_is_not_taken_to_rise_through_the_hollow_in_front_of_its_knuckle():
    crane = load_scenario("knuckle-lift")[1].crane
    reach, luff_rad = Machine.of(crane).range, math.radians(crane.luff_max_deg)
    out_m, up_m = crane.boom_length_m * math.cos(luff_rad), crane.boom_length_m * math.sin(luff_rad)
    for outreach_m in (14, 15.5, 17):
        below_m = math.sqrt(crane.jib_length_m**2 - (outreach_m - out_m) ** 2)
        assert reach.ceiling_m(outreach_m) == pytest.approx(crane.pivot_height_m + up_m - below_m, abs=0.5)
    assert reach.highest_m(15.5) > reach.ceiling_m(19) == reach.highest_m(19) > crane.pivot_height_m + up_m


@every_kind
def test_a_point_is_refused_only_if_no_joints_within_their_travel_reach_it(machine):
    (low, high), refused, near = machine.travel, 0, 0.01 * machine.span_m
    for point_m in np.random.default_rng(1).uniform((-3, -3, -2), (3, 3, 3), (300, 3)):
        found = machine.hanging_joints(point_m)
        there = math.dist(hook_m(machine, found), point_m) < 1e-6
        if machine.why_unreachable(point_m):
            refused += 1
            assert not (there and (low + near < found).all() and (found < high - near).all())
        else:
            assert there and (low - near < found).all() and (found < high + near).all()
    assert 100 < refused < 290


@pytest.mark.parametrize(
    ("kind", "point_m", "words"),
    [
        ("luffing", (3, 0, 0), "3.00 m from the slew axis, and the boom reaches from 0.83 to 2.43 m"),
        ("tower", (-2, 0.1, 1), "a slew of 177°, and the travel is -170° to 170°"),
        ("gantry", (3, 0, 1), "a bridge of 3 m, and the travel is -0.5 m to 2.4 m"),
        ("gantry", (1, 0, 2.1), "0.10 m of tether"),
    ],
)
def test_a_refusal_names_the_limit(kind, point_m, words):
    assert words in Machine(KINDS[kind]).why_unreachable(point_m)
