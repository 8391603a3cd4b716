"""A box's job at the terminal and in a viewer's scene, and what the controller says of an order."""

import math
from types import SimpleNamespace

import pytest

from gnc.closed_loop import NEAR, run
from machines import CRANES
from steadyhook.arrays import from_vector, valid_header
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.log.foxglove import Viewer
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.msg.simulation_pb2 import Truth, Verdict
from steadyhook.node import Envelope
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.demo import status

STILL = (NEAR, "deck.kind=still", "plant.kind=ideal")


@pytest.fixture(scope="module")
def config():
    return load_scenario("supply-lift", [])[1]


def test_the_terminal_places_a_box_over_its_deck_in_metres(config):
    latest = {"truth": Truth(bottom_m={"x": 0.25, "z": 14})}.get
    said = status._payload(SimpleNamespace(config=config, latest=latest))
    assert said == "14.00 m above the deck, 250 mm off the centre"
    assert Job.of(config).length_unit.name == "m"


def test_the_terminal_gives_each_drive_and_each_stated_limit():
    config = Config(crane=CRANES["tower"], limits={"side_lead_deg": 2, "rated_load_kg": [[1, 3], [2, 1]]})
    latest = {
        "joints": JointState(position={"slew": 0.0, "trolley": 1.5, "hoist": 1.0}),
        "verdict": Verdict(off_lead_deg=3.0, side_lead_deg=0.5),
        "truth": Truth(tip_m={"y": -1.5}),
    }
    system = SimpleNamespace(config=config, latest=latest.get)
    assert status._drives(system) == "Slew 0.0°  Trolley 1.50 m  Hoist 1.00 m"
    assert status._limits(system) == "side-lead 0.50° (limit 2°), 0.5 kg (rated 2 kg at 1.5 m)"


def test_a_viewer_gets_a_box_a_square_area_and_the_hook_block(config):
    viewer, header, x = Viewer(config), valid_header(1.0), 18.5
    points = {"tip_m": 22.0, "top_m": 9.0, "bottom_m": 3.0, "target_m": 0.0}
    estimate = {name: {"x": x, "z": z} for name, z in points.items()} | {"position": {"hoist": 13.0}}
    assert not list(viewer.show(Envelope("payload_pose", Pose(header=header, yaw_rad=math.pi / 3)), 0))
    [(_, scene)] = viewer.show(Envelope("gnc_state", GncState(header=header, estimate=estimate)), 0)
    [entity] = scene.entities
    [box], [block] = entity.cubes, entity.spheres
    assert from_vector(box.size).tolist() == [3.0, 2.4, 2.6] and box.pose.orientation.z == pytest.approx(0.5)
    assert block.pose.position.z == pytest.approx(9.0 + config.crane.pennant_m) and not entity.cylinders
    assert {(point.x - x, point.y) for point in entity.lines[-1].points} == {(3, 3), (-3, 3), (-3, -3), (3, -3)}


def test_a_viewer_gets_a_simulated_platform(config):
    viewer, header = Viewer(config), valid_header(1.0)
    truth = Truth(header=header, structure=[{"min_m": {"x": 10, "z": 14}, "max_m": {"x": 20, "y": 4, "z": 15}}])
    list(viewer.show(Envelope("truth", truth), 0))
    [(_, scene)] = viewer.show(Envelope("gnc_state", GncState(header=header, estimate={})), 0)
    [slab] = scene.entities[1].cubes
    assert [from_vector(each).tolist() for each in (slab.pose.position, slab.size)] == [[15, 2, 14.5], [10, 4, 1]]


def test_a_goal_in_the_keep_out_zone_is_never_called_reached():
    _, topics = run("paper", *STILL, "duration_s=9", 'orders=[{kind="go_to", at_s=1, goal_m=[1.85, 0, 0.3]}]')
    last, bottom_m = topics["gnc_state"][-1], from_vector(topics["truth"][-1].bottom_m)
    assert "arrived" not in {state.phase for state in topics["gnc_state"]} and "keep-out zone" in last.reason
    assert float(last.reason.split()[-4]) == pytest.approx(1000 * math.dist(bottom_m, (1.85, 0, 0.3)), abs=30)


def test_an_alarm_promises_no_hold_while_the_job_goes_on():
    _, topics = run("paper", *STILL, "duration_s=1.5", 'faults=[{kind="drop", source="target", at_s=0.5}]')
    last = topics["gnc_state"][-1]
    assert last.mode == GncState.AUTOMATIC and [alarm.action for alarm in last.alarms] == [
        "carry on, but start no descent"
    ]
