"""Slips of units in the keys of every kind of crane, at a laboratory's size and a ship's."""

import math

import numpy as np
import pytest

from machines import CRANES
from steadyhook.config.crane import Crane
from steadyhook.config.slips import find_slips

OTHER_UNITS = {"_m": 1e3, "_mps": 60.0, "_deg": math.radians(1), "_degps": math.radians(1), "_s": 1e3}
FROUDE = {"_m": 1.0, "_mps": 0.5, "_deg": 0.0, "_degps": -0.5, "_s": 0.5}
REST = {
    "payload": {"length_m": 0.6, "diameter_m": 0.04},
    "receptacle": {"position_m": [1.85, 0, 0.45], "cone_diameter_m": 0.15},
}


def unit(key):
    return key[key.rindex("_") :]


def table(kind, size):
    crane = Crane(**CRANES[kind]).model_dump(exclude_none=True)
    crane = {key: crane[key] * size ** FROUDE[unit(key)] for key in crane if "_" in key and unit(key) in FROUDE}
    rest = {name: {key: np.multiply(size, keys[key]).tolist() for key in keys} for name, keys in REST.items()}
    return {"crane": crane | {"kind": kind}, **rest}


@pytest.mark.parametrize("size", [1, 12])
@pytest.mark.parametrize("kind", CRANES)
def test_a_sound_crane_has_none_and_each_of_its_own_keys_is_put_right(kind, size):
    sound = table(kind, size)
    assert find_slips(sound) == []
    own = [key for key in sound["crane"] if key.startswith(("jib", "extension", "trolley", "bridge", "pivot"))]
    for suffix, factor in OTHER_UNITS.items():
        meant = {key: sound["crane"][key] for key in own if unit(key) == suffix and sound["crane"][key]}
        slips = find_slips(sound | {"crane": sound["crane"] | {key: factor * meant[key] for key in meant}})
        assert {slip.key.removeprefix("crane."): slip.meant for slip in slips} == pytest.approx(meant)


def test_a_jib_that_nearly_straightens_and_a_trolley_that_starts_near_zero_are_no_slips():
    assert find_slips({"crane": {"kind": "knuckle", "jib_min_deg": -150, "jib_max_deg": -2}}) == []
    assert find_slips({"crane": {"kind": "gantry", "trolley_min_m": 0.01, "trolley_max_m": 3}}) == []


def test_limits_in_radians_and_tonnes_and_a_platform_in_millimetres():
    limits = {"off_lead_deg": 0.087, "side_lead_deg": 2, "rated_load_kg": 15}
    slips = find_slips({"limits": limits, "payload": {"mass_kg": 12_000, "size_m": [6, 2.4, 2.6]}})
    meant = {"limits.off_lead_deg": 5, "limits.rated_load_kg": 15_000}
    assert {slip.key: slip.meant for slip in slips} == pytest.approx(meant, rel=0.01)
    slips = find_slips({"platform": {"size_m": [1000, 1500]}, "deck": {"heave": {"amplitude_m": 40}}})
    assert {slip.key: slip.meant for slip in slips} == {"platform.size_m": [1, 1.5], "deck.heave.amplitude_m": 0.04}
