"""A world that differs from what the configuration says of it."""

import math
from contextlib import closing

import pytest
from scipy.spatial.transform import Rotation

from steadyhook.arrays import from_vector
from steadyhook.errors import InputError
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario


def last_messages(*settings):
    scenario, config = load_scenario("sea", ["imperfect=false", "plant.kind=ideal", "duration_s=1", *settings])
    with closing(SimNode(scenario, config, 0)) as sim:
        return dict(sim.step(0.5, [])), sim.plant, config


@pytest.mark.parametrize("carrier", ["base", "boom"])
def test_a_turned_imu_reads_the_same_vectors_on_its_own_axes(carrier):
    true, turned = (last_messages(*more)[0] for more in ([], [f"plant.{carrier}_imu_turn_deg=[10,-20,30]"]))
    to_carrier, topic = Rotation.from_euler("xyz", (10, -20, 30), degrees=True), f"imu_{carrier}"
    for field in ("specific_force_mps2", "angular_rate_radps"):
        read, wanted = (from_vector(getattr(messages[topic], field)) for messages in (turned, true))
        assert to_carrier.apply(read) == pytest.approx(wanted)


@pytest.mark.parametrize("job", ["insert", "land"])
def test_the_true_payload_hangs_there_and_the_configuration_stays_as_it_was(job):
    factors = ("plant.payload_mass_factor=3", "plant.payload_length_factor=0.8")
    _, plant, config = last_messages(f"task.kind={job}", "deck.hs_m=0.01", *factors)
    assert config.payload == load_scenario("sea", [f"task.kind={job}"])[1].payload
    assert plant.wire.tension_n == pytest.approx(3 * 9.81 * config.payload.mass_kg, rel=0.05)
    assert math.dist(plant.top_m, plant.bottom_m) == pytest.approx(0.8 * config.payload.length_m, rel=0.01)


def test_a_box_cannot_be_shorter_than_its_height():
    with pytest.raises(InputError, match="payload_length_factor"):
        load_scenario("sea", ["task.kind=land", "payload.sling_m=0.1", "plant.payload_length_factor=0.5"])
