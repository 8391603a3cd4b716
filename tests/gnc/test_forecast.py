import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook_gnc.estimation.forecast import Forecast, oscillation
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.native.library import load

TIMES = np.arange(1200) / 30


def learn(motion):
    """The forecaster after following `motion`, and the errors that it made over the last quarter."""
    forecast, errors = Forecast(Config()), []
    window = forecast.behind + forecast.ahead
    for now in range(window, len(motion) - forecast.ahead):
        forecast.learn(motion[now - window : now])
        errors.append(forecast.predict(motion[:now]) - motion[now : now + forecast.ahead])
    return forecast, np.array(errors[-len(motion) // 4 :])


def waves(frequencies_hz, seed):
    random, motion = np.random.default_rng(seed), np.zeros((len(TIMES), 6))
    phases = 2 * np.pi * (np.outer(TIMES, frequencies_hz) + random.random(len(frequencies_hz)))
    motion[:, 1] = 0.3 + np.sin(phases).sum(axis=1) / np.sqrt(len(frequencies_hz)) + random.normal(0, 0.008, len(TIMES))
    return motion


def test_learns_crossing_swells_on_a_heeled_deck_over_the_whole_horizon():
    _, errors = learn(waves([0.43, 0.71, 1.0], 0))
    assert errors[..., 1].std(axis=0).max() < 0.02


def test_knows_its_own_error():
    claims = []
    for frequencies in (np.linspace(0.4, 0.7, 40), np.linspace(0.3, 4.0, 200)):
        forecast, errors = learn(waves(frequencies, 1))
        drift_m = (errors[-90:, :10, 1] * (np.arange(10, 0, -1) - 0.5)).sum(axis=1) / 30**2
        assert forecast.has_record and forecast.error_m == pytest.approx(np.sqrt((drift_m**2).mean()), rel=0.5)
        claims.append(forecast.error_m)
    assert claims[1] > 5 * claims[0]


def test_claims_no_record_before_it_has_one():
    assert not learn(waves([1.0], 0)[:160])[0].has_record


def test_the_first_guess_needs_under_half_a_wave():
    motion = np.sin(np.pi * TIMES + 1)[:, None] * np.ones(6)
    assert oscillation(motion[:25], 36)[:8] == pytest.approx(motion[25:33], abs=0.2)
    assert np.isfinite(oscillation(np.zeros((25, 6)), 36)).all()


def test_a_signal_averages_exactly_however_often_it_wraps():
    signal = Signal(load(Config()), 1, capacity=50)
    for times in np.split(np.arange(1000) / 100, 125):
        signal.append(np.column_stack((times, 2 * times)))
    signal.guess(np.array((10.99,)), np.array(((7.0,),)))
    assert signal.means(9.59, 0.2, 12)[:, 0] == pytest.approx((19.38, 19.78, *[7.0] * 10))
