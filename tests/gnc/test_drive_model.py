"""A drive's answer to a step, against its closed forms."""

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook_gnc.estimation.drive_model import motion
from steadyhook_gnc.layout import Response
from steadyhook_gnc.native.library import load

TIMES_S = np.linspace(0.1, 0.9, 9)


def answer(told, **values):
    response = np.zeros((1, Response.size))
    for name, value in ({"gain": 1} | values).items():
        response[0, getattr(Response, name)] = value
    covered, speeds = motion(load(Config()), response, np.full(1000, told), 1e-3, 0.0, TIMES_S)
    return covered[0], speeds[0]


def test_a_lag_behind_a_dead_time():
    (covered, speeds), since_s = answer(0.5, gain=0.9, lag=0.2, dead_time=0.0573), TIMES_S - 0.0573
    assert speeds == pytest.approx(0.45 * -np.expm1(-since_s / 0.2), abs=1e-5)
    assert covered == pytest.approx(0.45 * since_s - 0.2 * speeds, abs=1e-5)


@pytest.mark.parametrize(("on_setpoint", "behind_s"), [(0, 0.0), (1, 0.02)])
def test_an_acceleration_limit_on_the_setpoint_is_followed_a_lag_later(on_setpoint, behind_s):
    speeds = answer(-1.0, lag=0.02, ramp=2.0, ramps_setpoint=on_setpoint)[1]
    assert speeds == pytest.approx(-(TIMES_S - behind_s) / 2, abs=2e-4)


@pytest.mark.parametrize(
    ("told", "overlap", "speed"), [(0.04, 0, 0), (0.04, 0.05, 0), (-0.2, 0, -0.2), (-0.2, 0.05, -0.15)]
)
def test_a_dead_band_swallows_small_setpoints_and_may_shorten_the_rest(told, overlap, speed):
    assert answer(told, dead_band=0.05, overlap=overlap)[1] == pytest.approx(speed)
