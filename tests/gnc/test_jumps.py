"""Steps in a reading that are no motion, as the encoders and the base IMU meet them."""

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook_gnc.estimation.force_jumps import ForceJumps
from steadyhook_gnc.estimation.jumps import JumpWatch

TIMES_S = np.arange(0, 12, 0.005)
VIBRATIONS = {
    "none": lambda rng: 0.02 * rng.normal(size=(len(TIMES_S), 3)),
    "broadband": lambda rng: 0.4 * rng.normal(size=(len(TIMES_S), 3)),
    "tones": lambda rng: sum(0.5 * np.sin(np.outer(TIMES_S, rng.uniform(100, 500, 3))) for _ in range(3)),
    "knocks": lambda rng: (
        0.02 * rng.normal(size=(len(TIMES_S), 3)) + 0.9 * (np.arange(len(TIMES_S)) % 40 == 0)[:, None]
    ),
}


def cleaned(forces_mps2):
    """What is passed on, less gravity, and the jump's size after each cycle."""
    jumps, rows = ForceJumps(Config()), np.column_stack((TIMES_S, np.add(forces_mps2, (0, 0, 9.81)), 0 * forces_mps2))
    passed, sizes = [], []
    for index, batch in enumerate(np.split(rows, len(rows) // 6)):
        passed += jumps.remove(list(map(tuple, batch.tolist())), after_gap=index == 0)
        sizes.append(jumps.watch.size)
    return np.array(passed)[:, 1:4] - (0, 0, 9.81), np.array(sizes)


def test_a_jump_lasts_until_its_steps_add_up_to_nothing():
    watch, sizes = JumpWatch(fastest=1.0), []
    for time_s, reading in enumerate((0.0, 0.9, 11.0, 11.5, 7.0, 7.9, 2.8)):
        watch.take(time_s, (reading,), error=0.1)
        sizes.append(watch.size)
    assert sizes == pytest.approx((0, 0, 10.1, 10.1, 5.6, 5.6, 0))


@pytest.mark.parametrize("kind", VIBRATIONS)
def test_no_vibration_is_taken_for_a_jump_and_a_jump_on_top_of_it_is_taken_out(kind):
    shaking = VIBRATIONS[kind](np.random.default_rng(0))
    assert not cleaned(shaking)[1].any()
    during = (TIMES_S > 4.01) & (TIMES_S < 8.01)
    passed, sizes = cleaned(shaking + np.outer(during, (0, 8, 0)))
    assert sizes[134:266].all() and not sizes[268:].any() and abs((passed - shaking)[during, 1].mean()) < 1.5


def test_spikes_that_keep_coming_are_never_learned_as_vibration():
    spikes = np.outer((np.arange(len(TIMES_S)) % 20 == 0) & (TIMES_S > 1), (0, 0, 30.0))
    assert np.abs(cleaned(spikes)[0]).max() < 1e-9


def test_a_jump_that_leaks_away_is_given_up():
    _, sizes = cleaned(np.outer((TIMES_S > 2) * np.exp(-np.maximum(TIMES_S - 2, 0)), (3, 0, 0)))
    assert sizes[70] == pytest.approx(3, abs=0.1) and sizes[-1] == 0
