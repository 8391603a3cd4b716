"""A crane that is wired or homed wrongly, between the simulator and GNC."""

import re
from contextlib import closing

import numpy as np
import pytest

from steadyhook.arrays import JOINT_NAMES, from_joints, to_vector, valid_header
from steadyhook.lockstep import Lockstep
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Jog, OperatorCommand, Request
from steadyhook.node import Envelope
from steadyhook_gnc.estimation.drives import Drives
from steadyhook_gnc.estimation.rigging import Rigging
from steadyhook_gnc.guard import GuardNode
from steadyhook_gnc.node import GncNode
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario


class Rig:
    """The simulator and an operator. `motors` and `encoders` name the drives that are reversed."""

    name, period_s, subscribes = "sim", 0.005, ("drive_setpoint",)

    def __init__(self, *settings, motors=(), encoders=(), hoist_error_m=0.0, tension=False):
        scenario, config = load_scenario("sea", ["plant.kind=ordinary", "deck.hs_m=1.5", *settings], 1)
        self.sim, self.motors, self.encoders = SimNode(scenario, config, 1), motors, encoders
        self.hoist_error_m, self.tension = hoist_error_m, tension
        self.zeros, self.latest, self.request, self.jog, self.beat = {}, {}, Request(), None, 0
        nodes = [GuardNode(config), self, GncNode(config)]
        self.lockstep = Lockstep(nodes, [lambda envelope: self.latest.update([envelope])])
        self.run(0.5)

    def step(self, now_s, inbox):
        inbox = [Envelope(topic, type(message).FromString(message.SerializeToString())) for topic, message in inbox]
        for _, setpoint in inbox:
            for name in self.motors:
                setattr(setpoint.rate, name, -getattr(setpoint.rate, name))
        outputs = self.sim.step(now_s, inbox)
        for joints in (message for topic, message in outputs if topic == "joints"):
            joints.position.hoist += self.hoist_error_m
            if self.tension:
                joints.tension_n = self.latest["truth"].tension_n if "truth" in self.latest else 0.0
            for name in self.encoders:
                position = getattr(joints.position, name)
                setattr(joints.position, name, 2 * self.zeros.setdefault(name, position) - position)
                setattr(joints.rate, name, -getattr(joints.rate, name))
        self.beat += 1
        jog = Jog(issued_s=now_s, direction=to_vector(self.jog)) if self.jog else None
        command = OperatorCommand(
            header=valid_header(now_s), enable=True, request=self.request, jog=jog, beat=self.beat
        )
        return [*outputs, Envelope("operator_command", command)]

    def run(self, duration_s):
        self.lockstep.run_until(self.lockstep.now_s + duration_s)
        return self.latest["gnc_state"]

    def ask(self, kind):
        self.request = Request(kind=kind, issued_s=self.lockstep.now_s)
        return self.run(0.1)

    def move(self, name):
        """Up, for the luff and the hoist."""
        self.jog = tuple(np.eye(3)[JOINT_NAMES.index(name)] * (1, 1, -1))
        self.run(2.2)
        self.jog = None

    @property
    def alarms(self):
        return {alarm.code: alarm.text for alarm in self.latest["gnc_state"].alarms}

    def close(self):
        self.sim.close()


@pytest.mark.parametrize("error_m", [-0.7, -0.08, 0.08, 0.5])
def test_a_wrong_length_is_named_and_only_joint_by_joint_is_allowed_until_it_is_put_right(error_m):
    with closing(Rig(hoist_error_m=error_m)) as rig:
        seen_m, read_m = map(
            float, re.search(r"seen ([\d.]+) m.* make ([\d.]+) m", rig.alarms["wrong_length"]).groups()
        )
        assert read_m - seen_m == pytest.approx(error_m, abs=0.02)
        assert rig.ask(Request.ENABLE).mode == GncState.DISABLED
        assert rig.ask(Request.JOINTS).mode == GncState.JOINTS
        assert rig.ask(Request.HOLD).refusal.startswith("A length disagrees")
        rig.hoist_error_m = 0.0
        rig.run(6)
        assert rig.ask(Request.ENABLE).mode == GncState.HOLD


@pytest.mark.parametrize(
    ("start_m", "tension", "blocked"),
    [("1.85,0,0.43", False, False), ("1.85,0,0.43", True, True), ("1.5,1.05,0.2", False, True)],
)
def test_a_long_wire_may_be_slack_only_where_the_load_can_stand_and_if_it_is_not_felt_to_be_taut(
    start_m, tension, blocked
):
    with closing(Rig(f"task.start_m=[{start_m}]", "deck.hs_m=0.1", hoist_error_m=0.1, tension=tension)) as rig:
        assert ("wrong_length" in rig.alarms) == blocked


@pytest.mark.parametrize("name", JOINT_NAMES)
@pytest.mark.parametrize(("encoder_too", "words"), [(True, "encoder counts one way"), (False, "drive moves against")])
def test_a_jog_finds_a_reversed_drive_and_the_crane_cannot_be_enabled(name, encoder_too, words):
    with closing(Rig(motors=[name], encoders=[name] * encoder_too)) as rig:
        rig.ask(Request.JOINTS)
        rig.move(name)
        assert f"the {name} {words}" in rig.alarms["wrong_way"]
        assert rig.ask(Request.HOLD).mode == GncState.JOINTS


@pytest.mark.parametrize("name", JOINT_NAMES)
@pytest.mark.parametrize("encoder_too", [True, False])
def test_a_reversed_drive_that_was_never_jogged_is_stopped_before_it_hits_anything(name, encoder_too):
    with closing(Rig(motors=[name], encoders=[name] * encoder_too)) as rig:
        rig.ask(Request.ENABLE)
        rig.ask(Request.INSERT)
        while rig.lockstep.now_s < 8 and rig.run(0.1).mode != GncState.DISABLED:
            pass
        rig.run(0.1)
        assert not rig.latest["truth"].strikes and not from_joints(rig.latest["drive_setpoint"].rate).round(1).any()
        # A load that sinks while the winch says that it rises looks snagged first.
        assert name in rig.alarms.get("wrong_way", "") or (name == "hoist" and "load_snagged" in rig.alarms)


@pytest.mark.parametrize("base", ["imu", "poses"])
def test_it_can_be_made_to_wait_until_every_drive_has_been_tried(base):
    with closing(Rig("control.try_drives_first=true", f"sensing.base={base}")) as rig:
        assert rig.ask(Request.ENABLE).mode == GncState.DISABLED
        rig.ask(Request.JOINTS)
        for name in JOINT_NAMES:
            assert name in rig.ask(Request.HOLD).refusal
            rig.move(name)
        assert rig.ask(Request.HOLD).mode == GncState.HOLD and not rig.alarms


def test_a_boom_that_rings_is_not_taken_for_a_reversed_drive():
    config = load_scenario("sea")[1]
    for phase in np.linspace(0, 2 * np.pi, 12):
        rigging = Rigging(config, Drives(config))
        for time_s in np.arange(0, 4, 1 / 30):
            read = np.radians(3 * time_s)
            rigging.turned(0, time_s, read, read + np.radians(2) * np.sin(15 * time_s + phase))
        assert not rigging.wrong_way
