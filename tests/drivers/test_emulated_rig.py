"""The whole chain, on a simulated clock, so that the machine's load makes no difference."""

import itertools
from contextlib import closing, contextmanager

import numpy as np
import pytest

from device_bench import WholeRig
from link_rigs import STATED, own_domain, plc_table, ros_drives
from machines import CRANES
from steadyhook.arrays import to_joints, to_vector, valid_header
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook.msg.operator_pb2 import Jog, OperatorCommand, Request
from steadyhook.node import Envelope
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario

UP = ([1, 0, 0], [0, 1, 0], [0, 0, -1])
SLOW = {"tower": {"trolley_rate_mps": 0.25, "slew_rate_degps": 6.0}}  # A jog takes over two seconds to make a move.


def speeds(rig):
    return np.array([drive.rate for drive in rig.world.sim.plant.drives])


def assert_inserts(rig):
    assert rig.run(rig.scenario.duration_s, lambda: rig.world.sim.finished)
    assert (rig.world.sim.verdict.outcome, rig.world.sim.verdict.strikes) == ("inserted", 0)


def test_the_drivers_complete_an_insertion_with_no_alarm(tmp_path):
    with closing(WholeRig(tmp_path)) as rig:
        rig.run(2)
        rig.run(rig.scenario.duration_s, lambda: rig.world.sim.finished or rig.alarms)
        assert not rig.alarms
        assert_inserts(rig)


def test_a_rig_enables_only_once_each_drive_has_been_jogged(tmp_path):
    jogs = [f'{{kind="joints", at_s={2 + 3 * axis}, for_s=2.2, direction={way}}}' for axis, way in enumerate(UP)]
    with closing(WholeRig(tmp_path, settings=[f"orders=[{','.join(jogs)}]"], as_on_a_rig=True)) as rig:
        assert not rig.run(8, lambda: rig.gnc.mode not in (GncState.DISABLED, GncState.JOINTS))
        assert rig.alarms == {"signs_untried"} and "jog the hoist drive" in rig.gnc.alarms[0].text
        assert rig.run(6, lambda: rig.gnc.mode == GncState.AUTOMATIC) and not rig.alarms


class Hand:
    """An operator who asks for what the test says."""

    name, period_s, subscribes = "operator", 0.02, ()

    def __init__(self):
        self.request, self.way, self._beats = Request(), None, itertools.count(1)

    def step(self, now_s, inbox):
        command = OperatorCommand(header=valid_header(now_s), enable=True, request=self.request, beat=next(self._beats))
        if self.way is not None:
            command.jog.CopyFrom(Jog(issued_s=now_s, direction=to_vector(self.way[:3]), spare=self.way[3]))
        return [Envelope("operator_command", command)]


@contextmanager
def tried(folder, network, kind, link):
    """A rig of this kind in joint by joint, and the operator's two ways to act on it."""
    crane, hand = CRANES[kind] | SLOW.get(kind, {}), Hand()
    if link == "ros":
        pytest.importorskip("cyclonedds", reason="it has no wheel for this platform")
        devices = {"ros": {"domain_id": own_domain(), "drives": ros_drives(crane)}}
    else:
        devices = {"plc": plc_table(crane, network.base_port)}
    table = {"crane": crane, "workspace": STATED, "devices": devices}
    with closing(WholeRig(folder, table=table, as_on_a_rig=True, operator=hand)) as rig:

        def ask(request):
            hand.request = Request(kind=request, issued_s=rig.lockstep.now_s)
            rig.run(0.1)
            return rig.gnc.mode

        def jog(axis):
            hand.way = np.eye(4)[axis] * (1, 1, -1, 1)
            untried = rig.gnc.alarms[0].text
            rig.run(8, lambda: [alarm.text for alarm in rig.gnc.alarms] != [untried])
            hand.way = None
            rig.run(0.2)

        rig.run(2)
        assert ask(Request.ENABLE) == GncState.DISABLED and ask(Request.JOINTS) == GncState.JOINTS
        yield rig, ask, jog


@pytest.mark.parametrize(
    ("kind", "link"), [("knuckle", "plc"), ("telescopic", "ros"), ("tower", "plc"), ("gantry", "ros")]
)
def test_any_crane_behind_a_plc_or_ros_enables_only_once_each_drive_has_been_jogged(tmp_path, network, kind, link):
    with tried(tmp_path, network, kind, link) as (rig, ask, jog):
        for axis in range(len(rig.world.sim.plant.drives)):
            assert ask(Request.HOLD) == GncState.JOINTS and "signs_untried" in rig.alarms
            jog(axis)
        assert ask(Request.HOLD) == GncState.HOLD and not rig.alarms


def test_a_jib_that_is_reversed_in_the_plc_is_found(tmp_path, network):
    with tried(tmp_path, network, "knuckle", "plc") as (rig, ask, jog):
        serve, rates = rig.world.plc.serve, rig.world.plc.rates

        def reversed_jib(*arguments):
            rates["jib"] *= -1
            serve(*arguments)
            rates["jib"] *= -1

        rig.world.plc.serve = reversed_jib
        jog(3)
        assert "the jib drive moves against its command" in str(rig.gnc.alarms) and ask(Request.HOLD) != GncState.HOLD


@pytest.mark.long
def test_each_unplug_has_its_documented_action_and_the_job_is_still_done(tmp_path):
    with closing(WholeRig(tmp_path, seed=1, settings=["plant.kind=ideal"])) as rig:
        world = rig.world

        def plug_imu(topic):
            world.imus[topic].wire.plug()
            world.imus[topic].power_up(rig.lockstep.now_s)

        def under_way():
            return rig.gnc.mode == GncState.AUTOMATIC and rig.gnc.phase != "warm_up" and not rig.alarms

        assert rig.run(20, under_way)
        rig.run(1)
        world.imus["imu_boom"].wire.unplug()
        rig.run(0.5)
        assert rig.alarms == {"imu_boom_device", "boom_imu_lost"} and rig.gnc.mode == GncState.AUTOMATIC
        plug_imu("imu_boom")
        assert rig.run(2, under_way)

        assert np.abs(speeds(rig)).max() > 0.02
        world.winch.cut = True
        rig.run(0.6)
        assert {"winch_device", "joints_lost"} <= rig.alarms and world.braked and not world.winch.closed_loop
        assert speeds(rig) == pytest.approx(0, abs=0.002)
        assert rig.run(3, lambda: rig.gnc.mode == GncState.DISABLED)
        world.winch.cut = False
        assert rig.run(20, under_way)

        rig.run(0.5)
        world.positioner.wire.unplug()
        rig.run(0.02)
        assert "positioner_device" in rig.alarms and world.winch.speed_mps == 0 and any(world.positioner.speeds_radps)
        rig.run(1.5)  # The unit's own link timeout ends its jog.
        assert "joints_lost" in rig.alarms and speeds(rig) == pytest.approx(0, abs=0.002)
        assert rig.run(2, lambda: rig.gnc.mode == GncState.DISABLED)
        world.positioner.wire.plug()

        assert rig.run(30, lambda: rig.gnc.phase == "descend")
        rig.run(0.3)
        world.imus["imu_base"].wire.unplug()
        assert rig.run(0.3, lambda: rig.gnc.mode == GncState.LIFT_CLEAR)
        assert {"imu_base_device", "imu_lost"} <= rig.alarms
        assert rig.run(5, lambda: rig.gnc.mode == GncState.HOLD)
        plug_imu("imu_base")
        assert_inserts(rig)


def test_the_simulator_takes_speeds_and_reports_angles_only_at_polls():
    scenario, config = load_scenario("paper", ["crane.poll_period_s=0.1", "imperfect=false", "plant.kind=ideal"])
    readings, rates = [], {}
    with closing(SimNode(scenario, config, 0)) as sim:
        for step in range(60):
            now_s = step * sim.period_s
            setpoint = DriveSetpoint(header=valid_header(now_s), rate=to_joints([0.1 * (step >= 10)] * 3))
            outputs = sim.step(now_s, [Envelope("drive_setpoint", setpoint)])
            readings += [message for topic, message in outputs if topic == "joints"]
            rates[step] = [drive.rate > 0 for drive in sim.plant.drives]
    assert (rates[11], rates[20], rates[21]) == ([False, False, True], [False, False, True], [True, True, True])
    angles = [reading for reading in readings if reading.position.HasField("slew")]
    assert [reading.header.sample_s for reading in angles] == pytest.approx([0, 0.1, 0.2])
    counts = np.degrees([(reading.position.slew, reading.position.luff) for reading in angles]) / 0.1
    assert counts == pytest.approx(np.round(counts))
    assert not any(reading.rate.HasField("slew") or reading.rate.HasField("luff") for reading in readings)
    assert sum(reading.rate.HasField("hoist") for reading in readings) == 30
