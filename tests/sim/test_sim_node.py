"""What the simulator publishes, with and without faults."""

import math
from collections import defaultdict

import numpy as np
import pytest

from steadyhook.arrays import from_joints, from_vector, to_joints, valid_header
from steadyhook.errors import InputError
from steadyhook.msg.common_pb2 import Header
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook.node import Envelope
from steadyhook.space.deck_map import HeightMap
from steadyhook_operator.script import ScriptedOperator
from steadyhook_sim.faults import SOURCES, with_faults
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario


def record(node, seconds, inbox=lambda now: []):
    """The messages of each topic, with their times of publication set."""
    log = defaultdict(list)
    for step in range(round(seconds / node.period_s) + 1):
        now = step * node.period_s
        for topic, message in node.step(now, inbox(now)):
            message.header.publish_s = now
            log[topic].append(message)
    return log


def simulate(*settings, seconds=1.0, seed=0, name="paper", **keys):
    return record(SimNode(*load_scenario(name, ["plant.kind=ideal", *settings]), seed), seconds, **keys)


def test_rates_noise_latency_and_honest_covariances():
    log = simulate(seconds=20)
    rates = {"imu_base": 200, "imu_boom": 200, "joints": 100, "payload_pose": 30, "target_pose": 10, "deck_map": 5}
    assert {topic: round(len(log[topic]) / 20) for topic in rates} == rates
    truth = {round(message.header.sample_s, 3): message for message in log["truth"]}
    errors = []
    for pose in log["payload_pose"]:
        if true := truth.get(round(pose.header.sample_s, 3)):
            axis = (from_vector(true.top_m) - from_vector(true.bottom_m)) / 0.6
            error = np.append(from_vector(pose.position_m) - from_vector(true.bottom_m), from_vector(pose.axis) - axis)
            errors.append(error / np.sqrt(pose.covariance[::7]))
    assert np.std(errors, axis=0)[:5] == pytest.approx(1, abs=0.15)
    assert log["payload_pose"][0].covariance[0] == pytest.approx(0.003**2)
    headers = [pose.header for pose in log["payload_pose"]]
    assert np.median([header.publish_s - header.sample_s for header in headers]) == pytest.approx(0.067, abs=0.003)
    assert 0 < np.mean(np.diff([header.sample_s for header in headers]) < 0) < 0.05
    spins = np.array([from_vector(imu.angular_rate_radps) for imu in log["imu_base"]])
    assert np.degrees(spins.std(axis=0)) == pytest.approx(0.05, rel=0.05)
    assert 0.01 < np.degrees(np.linalg.norm(spins.mean(axis=0))) < 0.25


def test_a_perfect_run_has_no_noise_or_latency():
    log = simulate("imperfect=false", "deck.kind=still")
    assert from_vector(log["imu_base"][-1].specific_force_mps2).tolist() == [0, 0, 9.81]
    pose = log["payload_pose"][-1]
    assert pose.header.publish_s == pytest.approx(pose.header.sample_s)
    assert from_vector(pose.position_m) == pytest.approx(from_vector(log["truth"][-1].bottom_m), abs=1e-9)
    assert np.linalg.eigvalsh(np.reshape(pose.covariance, (6, 6))).min() > 0


def test_a_run_is_decided_by_its_seed():
    first, again, other = (simulate("wind.gust_mps=2", name="sea", seed=seed, seconds=0.3) for seed in (1, 1, 2))
    assert first == again and first["truth"] != other["truth"]


@pytest.mark.parametrize(
    ("header", "slew", "moves"),
    [
        (valid_header, 0.1, True),
        (valid_header, math.nan, False),
        (valid_header, math.inf, False),
        (lambda now: Header(sample_s=now), 0.1, False),
        (lambda now: valid_header(now - 0.2), 0.1, False),
        (lambda now: valid_header(now + 0.2), 0.1, False),
    ],
)
def test_only_a_sound_setpoint_moves_the_drives(header, slew, moves):
    def inbox(now):
        return [Envelope("drive_setpoint", DriveSetpoint(header=header(now), rate=to_joints((slew, 0.1, 0.1))))]

    joints = simulate("imperfect=false", seconds=0.1, inbox=inbox)["joints"]
    assert from_joints(joints[-1].rate)[1] == pytest.approx(moves * 0.1 * (1 - math.exp(-0.1 / 0.08)))


def test_the_drives_stop_when_setpoints_stop():
    setpoint = [Envelope("drive_setpoint", DriveSetpoint(header=valid_header(0), rate=to_joints((0.5, 0, 0))))]
    joints = simulate("imperfect=false", inbox=lambda now: [] if now else setpoint)["joints"]
    assert joints[-1].position.slew - joints[0].position.slew == pytest.approx(0.5 * 0.1, abs=0.003)


def test_the_map_covers_each_obstacle_where_it_is_now():
    moving = "obstacles=[{min_m=[1, -1, 0], max_m=[1.21, -0.8, 0.5], velocity_mps=[0.5, 0, 0]}]"
    heights = HeightMap.from_message(simulate(moving)["deck_map"][-1])
    (x, y), (rows, columns) = heights.centers_m(), np.nonzero(heights.occupied_m)
    assert (x[rows].min(), x[rows].max(), y[columns].min()) == pytest.approx((1.5, 1.7, -0.98), abs=0.041)
    assert heights.floor_m.max() == 0.5


def test_the_truth_file_and_the_last_verdict(tmp_path):
    node = SimNode(*load_scenario("paper", ["duration_s=1.1"]), 0, tmp_path / "truth.csv")
    log = record(node, 1.3)
    node.close()
    table = np.genfromtxt(tmp_path / "truth.csv", delimiter=",", names=True)
    assert (len(table), table["t_s"][-1]) == (221, 1.1)
    assert tuple(table[0])[1:7] == pytest.approx((-0.35, 1.05, 0.25, -0.35, 1.05, 0.85))
    assert np.ptp(table["deck_y_m"]) == pytest.approx(0.1, abs=1e-4)
    assert [verdict.header.publish_s for verdict in log["verdict"] if verdict.finished] == pytest.approx([1.1])
    with pytest.raises(InputError, match="cannot be written"):
        SimNode(*load_scenario("paper"), 0, tmp_path / "absent/truth.csv")


def with_and_without(source, fault):
    """Logs of the same run with the fault and without, in which the phase `align` starts at 0.2 s."""
    scenario, config = load_scenario("paper", [f'faults=[{{source="{source}", for_s=0.3, {fault}}}]'])

    def inbox(now):
        phase = "align" if now >= 0.2 else "approach"
        return [Envelope("gnc_state", GncState(header=valid_header(now), phase=phase, ready=True))]

    def make():
        return ScriptedOperator(config) if source == "operator" else SimNode(scenario, config, 0)

    return record(with_faults(make(), scenario), 1.2, inbox), record(make(), 1.2, inbox)


def content(message):
    return [(field.name, value) for field, value in message.ListFields() if field.name != "header"]


JUMPED = {
    "payload": (lambda message: message.position_m.y, 0.1),
    "target": (lambda message: message.position_m.y, 0.1),
    "imu": (lambda message: message.specific_force_mps2.y, 2),
    "joints": (lambda message: message.position.slew, math.radians(5)),
    "operator": (lambda message: message.header.sample_s, 1),
}
PAIRS = [(kind, source) for kind in ("drop", "freeze", "nan", "jump", "delay") for source in JUMPED]


@pytest.mark.parametrize(("kind", "source"), [*PAIRS, ("hide", "payload"), ("hide", "target")])
def test_a_fault_touches_only_its_source_and_only_for_its_time(kind, source):
    faulty, clean = with_and_without(source, f'kind="{kind}", phase="align", at_s=0.1')
    for topic, originals in clean.items():
        if SOURCES.get(topic) != source:
            assert faulty[topic] == originals
            continue
        during = [message for message in originals if 0.299 < message.header.publish_s < 0.599]
        changed = [message for message in faulty[topic] if message not in originals]
        assert during and all(message in faulty[topic] for message in originals if message not in during)
        if kind == "drop":
            assert len(faulty[topic]) == len(originals) - len(during)
            continue
        if kind == "freeze":
            frozen = [message for message in faulty[topic] if 0.299 < message.header.publish_s < 0.599]
            assert [message.header for message in frozen] == [message.header for message in during]
            assert all(content(message) == content(originals[originals.index(during[0]) - 1]) for message in frozen)
            continue
        for after, before in zip(changed, during, strict=True):
            value, size = JUMPED[source]
            if kind == "jump":
                assert value(after) - value(before) == pytest.approx(size)
            elif kind == "delay":
                assert after.header.publish_s - before.header.publish_s == pytest.approx(0.3)
                assert (after.header.sample_s, content(after)) == (before.header.sample_s, content(before))
            elif kind == "nan":
                assert after.header == before.header
                assert math.isnan(after.request.issued_s if source == "operator" else value(after))
            else:
                assert not after.header.valid and "hidden" in after.problem and not after.HasField("position_m")


def test_a_fault_waits_for_its_phase_and_leaves_other_nodes_alone():
    faulty, clean = with_and_without("imu", 'kind="drop", phase="descend"')
    assert faulty == clean
    scenario, config = load_scenario("paper", ['faults=[{kind="nan", source="imu", for_s=1}]'])
    operator = ScriptedOperator(config)
    assert with_faults(operator, scenario) is operator
    assert with_faults(SimNode(scenario, config, 0), scenario).finished is False
