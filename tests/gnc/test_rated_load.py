"""`limits.rated_load_kg` binds the configuration, the planner and the guard."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from gnc.planner_world import Flight
from machines import CRANES
from steadyhook.arrays import from_joints, to_joints, valid_header
from steadyhook.config import Config
from steadyhook.config.rating import Rating
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveCommand
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook_gnc.guard import GuardNode
from steadyhook_sim.scenario import load_scenario

CHART = [[1.0, 1.6], [2.3, 0.3]]  # The half kilogram is rated out to 2.1 m.
SLEWING = [kind for kind in CRANES if kind != "gantry"]


def rated(kind="luffing", chart=CHART, **crane):
    return Config(crane=CRANES[kind] | crane, limits={"rated_load_kg": chart})


@pytest.mark.parametrize(
    ("chart", "radii_m"),
    [
        (None, (-math.inf, math.inf)),
        (0.5, (-math.inf, math.inf)),
        (CHART, (-math.inf, 2.1)),
        ([[2.2, 9.0]], (-math.inf, 2.2)),
        ([[1.0, 0.1], [1.5, 0.6], [2.0, 0.6], [2.2, 0.4], [2.4, 0.55]], (1.4, 2.1)),
    ],
)
def test_the_radii_at_which_the_load_is_rated(chart, radii_m):
    assert Rating.of(rated(chart=chart)).chart_m == pytest.approx(radii_m)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"chart": 0.4}, "0.5 kg hangs, and limits.rated_load_kg is 0.4"),
        ({"hook_mass_kg": 0.3}, r"0.8 kg hangs, and at a radius of 1.85 m limits.rated_load_kg is 0.75: .* to 1.80 m"),
        ({"chart": [[1.9, 9.0]]}, "rated out to 1.90 m, which is 1.75 m with room to compensate"),
        ({"chart": [[1.0, 0.4]]}, "no radius is rated"),
        ({"kind": "gantry"}, "limits.rated_load_kg must be one number"),
    ],
)
def test_a_target_beyond_the_rating_is_refused_by_name(keys, words):
    with pytest.raises(ValidationError, match=words):
        rated(**keys)


def test_so_is_a_start():
    with pytest.raises(InputError, match=r"task.start_m: .* radius of 2.20 m limits.rated_load_kg is 0.4"):
        load_scenario("paper", [f"limits.rated_load_kg={CHART}", "task.start_m=[2.2, 0, 0.3]"])


@pytest.mark.parametrize("kind", SLEWING)
def test_neither_a_goal_nor_a_jog_takes_the_load_beyond_it(kind):
    config = rated(kind)
    flight, limit_m = Flight([], (1.2, 1.2, 0.4), config=config), Rating.of(config).load_m[1]
    assert "2.20 m limits.rated_load_kg is 0.4" in flight.travel(6, (1.32, 1.76, 0.4)).blocked
    assert "limits.rated_load_kg: 0.5 kg hangs" in flight.jog(2, (0.2, 0.0, 0.0)).blocked
    assert np.hypot(*flight.path_m.T[:2]).max() == pytest.approx(limit_m, abs=0.005)
    assert not flight.jog(1, (-0.1, -0.1, 0.0)).blocked


@pytest.mark.parametrize("kind", SLEWING)
def test_the_guard_stops_drives_that_run_flat_out_short_of_it_and_lets_them_back(kind):
    config = rated(kind)
    machine, guard = Machine.of(config.crane), GuardNode(config)
    joints, rates = machine.hanging_joints((1.5, 0.0, 0.5), 0.6), np.zeros(len(machine.names))
    radii_m, refusals = [], []
    for now_s in np.arange(0, 3.5, 0.005).tolist():
        outwards = np.sign(machine.jacobian(joints)[0]) * machine.rates * (1 if now_s < 3 else -1)
        command = DriveCommand(enabled=True, interval_s=1 / 30, rates=[to_joints(outwards, machine.names)])
        state = JointState(position=to_joints(joints, machine.names), rate=to_joints(rates, machine.names))
        for message in (command, state):
            message.header.CopyFrom(valid_header(now_s))
        [(_, setpoint)] = guard.step(now_s, [Envelope("joints", state), Envelope("drive_command", command)])
        rates += (1.2 * from_joints(setpoint.rate, machine.names) - rates) * 0.005 / (1.4 * machine.lags_s)
        joints += 0.005 * rates
        radii_m.append(machine.tip_m(joints)[0])
        refusals.append(setpoint.refusal)
    assert 2.05 < max(radii_m) < Rating.of(config).tip_m[1] + 0.002 and radii_m[-1] < 2.0
    assert "limits.rated_load_kg" in refusals[590] and "rated" not in refusals[-1]
