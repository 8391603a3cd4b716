"""A sea that builds, and a sudden large wave."""

import numpy as np
import pytest
from pydantic import ValidationError

from steadyhook_sim.deck import Deck, make_motion

TIMES_S = np.arange(0, 30, 0.002)
BUILD = {"at_s": 5.0, "over_s": 4.0, "factor": 3.0}
WAVE = {"at_s": 10.0, "height_m": 8.0}
TURN = {"turn_degps": 2.0, "crane_position_m": (-30.0, 5.0, 0.0)}


def sample(times_s=TIMES_S, **keys):
    return make_motion(Deck(**keys), 30, np.random.default_rng(1)).sample(times_s)


@pytest.mark.parametrize("kind", ["sine", "sea"])
def test_a_sea_builds_from_the_same_motion_to_a_multiple_of_it(kind):
    steady, built = sample(kind=kind, scale=25.0), sample(kind=kind, scale=25.0, build=BUILD)
    for before, after in zip(steady, built, strict=True):
        assert np.array_equal(after[TIMES_S <= 5], before[TIMES_S <= 5])
        assert after[TIMES_S >= 9] == pytest.approx(3 * before[TIMES_S >= 9])


def test_nothing_announces_a_large_wave_and_it_leaves_nothing_behind():
    steady, waved = sample(kind="sea", scale=25.0), sample(kind="sea", scale=25.0, large_wave=WAVE)
    during = (TIMES_S > 10) & (TIMES_S < 10 + 3 * 9 / 5)
    assert waved.pose[~during] == pytest.approx(steady.pose[~during], abs=1e-12)
    assert np.ptp(waved.pose[during, 2]) > 2 * np.ptp(steady.pose[during, 2])


def test_a_vessel_rides_a_long_wave_at_its_full_height():
    heave_m = sample(kind="sea", hs_m=0.0, scale=100.0, large_wave=WAVE | {"period_s": 30.0}).pose[:, 2]
    assert np.ptp(heave_m) == pytest.approx(8 / 100, rel=0.03)
    assert TIMES_S[heave_m.argmax()] == pytest.approx(10 + 1.5 * 3, abs=0.05)


def test_rates_and_accelerations_are_the_derivatives_and_have_no_step():
    pose, rate, acceleration = sample(kind="sea", scale=25.0, build=BUILD, large_wave=WAVE, **TURN)
    for values, slopes in ((pose, rate), (rate, acceleration)):
        assert np.abs(np.gradient(values, TIMES_S, axis=0) - slopes)[1:-1].max() < 1e-3 * np.abs(slopes).max()
    assert np.abs(np.diff(acceleration, axis=0)).max() < 0.02 * np.abs(acceleration).max()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"build": BUILD}, "still"),
        ({"kind": "sine", "large_wave": WAVE}, "needs a vessel"),
        ({"kind": "sea", "large_wave": WAVE | {"period_s": 4.0}}, "breaks at 3.57"),
    ],
)
def test_what_cannot_happen_is_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        Deck(**keys)
