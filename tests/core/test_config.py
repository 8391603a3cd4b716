import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadyhook.config import Config, load_config
from steadyhook.config.files import parse_settings, to_toml
from steadyhook.errors import InputError
from steadyhook.kinematics import boom_tip, hanging_joints
from steadyhook.safety_function import Surface, safety_function

UP = (0, 0, 1)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "rig.toml").write_text(text, encoding=encoding)
        return load_config(tmp_path / "rig.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_written_configuration_reads_back_the_same(load, encoding):
    config = Config(crane={"boom_length_m": 2.5})
    assert load(to_toml(config), encoding) == config != Config()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("crane.boom_lenght_m = 2", r"crane\.boom_lenght_m: unknown key; did you mean boom_length_m\?"),
        ("crane.boom_length_m = -2", r"crane\.boom_length_m: should be greater than 0, but is -2"),
        ("crane.boom_length_m = nan", r"crane\.boom_length_m: should be a finite number"),
        ("crane.boom_length_m = true", r"crane\.boom_length_m: should be a valid number"),
        ("crane = 3", "crane: should be a table"),
        ("crane.luff_min_deg = 80", r"crane: luff_min_deg \(80\) must be less than luff_max_deg"),
        ("payload.diameter_m = 0.06", r"payload\.diameter_m \(0.06\) does not fit"),
        ("receptacle.position_m = [3, 0, 0.45]", r"receptacle\.position_m is out of reach.*3.00 m from the slew axis"),
        ("crane.tether_max_m = 1.0", r"receptacle\.position_m is out of reach: the crane cannot seat.*tether"),
        ("control.barrier = 'soft'", r"control\.barrier: should be 'robust', 'nominal' or 'off'"),
        ("task.file = 'absent.csv'", r"task\.file: no such file"),
        ("workspace.cell_m = 0.001", r"workspace\.cell_m \(0.001\) must be at least"),
        ("planner.cell_m = 0.001", r"planner\.cell_m \(0.001\) must be at least"),
        ("version = 2", "format version 2 is not one"),
        ("crane.boom_length_m = 2,5", "not valid TOML.*line 1"),
    ],
)
def test_an_error_names_the_file_key_and_cause(load, text, message):
    with pytest.raises(InputError, match=rf"rig\.toml: .*{message}"):
        load(text)


@pytest.mark.parametrize("text", ["a = " + "[" * 100_000, "#" * 2_000_000, "a." * 200_000 + "a = 1"], ids=range(3))
def test_a_file_past_a_limit_is_refused_quickly(load, text):
    started = time.process_time()
    with pytest.raises(InputError, match="limit"):
        load(text)
    assert time.process_time() - started < 2


def test_a_setting_is_toml_or_else_a_bare_string():
    assert parse_settings(["a.b=1.5", "a.c=log", "a.d=[1, 2]", "e=x=y"]) == {
        "a": {"b": 1.5, "c": "log", "d": [1, 2]},
        "e": "x=y",
    }


@settings(derandomize=True, deadline=None)
@given(st.floats(0.9, 1.7), st.floats(-1.5, 1.5), st.floats(0, 1))
def test_hanging_joints_invert_the_booms_geometry(x, y, z):
    config = Config()
    slew, luff, tether = hanging_joints(config.crane, config.payload, (x, y, z))
    assert boom_tip(config.crane, slew, luff) == pytest.approx((x, y, z + tether + config.payload.length_m))


@pytest.mark.parametrize("shape", ["funnel", "paper"])
def test_the_safety_function_admits_the_hole_and_forbids_the_rim_and_its_outside(shape):
    def h(radius, height, axis=UP):
        return safety_function(shape, Surface.of(Config()), (radius, 0, height), axis)

    assert min(h(0, -0.2), h(0.01, -0.1), h(0.075, 0.03), h(0.5, -0.3), h(100, 0)) > 0
    assert all(h(radius, height) < 0 for radius in np.linspace(0.055, 0.1, 10) for height in (0, -0.1, -0.3))
    assert h(0.06, 0.08, axis=(0.6, 0, 0.8)) == pytest.approx(h(0, 0.1))


@settings(derandomize=True, deadline=None)
@given(*[st.tuples(*[st.floats(-0.4, 0.4)] * 3)] * 2)
def test_a_position_error_costs_the_funnel_no_more_than_its_size(a, b):
    first, second = (safety_function("funnel", Surface.of(Config()), point, UP) for point in (a, b))
    assert abs(first - second) <= np.linalg.norm(np.subtract(a, b)) + 1e-12
