"""The sway that an MRU leaves out, on a ship and a pendulum that are not the simulator's."""

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook.mru.formats import Reading
from steadyhook.mru.poses import MruPoses
from steadyhook_gnc.estimation.deck import DeckMotion

WIRE_M, TIP_M = 2.5, np.array((1.5, 0.0, 3.0))
RADPS = np.array((2.8, 3.3, 3.9, 4.4))


def missed_share(radps, seed):
    """How much of the sway's acceleration GNC gets wrong over its next half horizon, once it has had time to learn.

    The deck heaves in four waves, and sways at `radps`, each a fixed angle behind its wave.
    """
    rng, deck, poses = np.random.default_rng(seed), DeckMotion(Config(sensors={"base": "mru"})), MruPoses((0, 0, 0), 0)
    phases, lag = rng.uniform(0, 7, 4), rng.uniform(0, 7)
    misses, truths = [], []

    def sway_m(times_s):
        return 0.01 * np.sin(radps * np.reshape(times_s, (-1, 1)) + phases - lag)

    for cycle in range(1, 750):
        now_s = cycle / 30
        times_s = now_s - np.arange(3)[::-1] / 90
        heaves_m = 0.02 * np.sin(RADPS * times_s[:, None] + phases).sum(axis=1)
        deck.update(now_s, [poses.pose(t, Reading(0, 0, round(z, 3))) for t, z in zip(times_s, heaves_m, strict=True)])
        aside_m = (sway_m(now_s) * radps**2 / (9.81 / WIRE_M - radps**2)).sum() + rng.normal(0, 0.002)
        wire_m = np.array((0.0, -aside_m, WIRE_M))
        deck.sway.see(now_s, TIP_M - wire_m, wire_m)
        deck.learn()
        if now_s > 20:
            truths.append(-sway_m(now_s + (np.arange(15) + 0.5) / 30) @ radps**2)
            misses.append(deck.over(now_s, 1 / 30, 15)[:, 1] - truths[-1])
    return np.std(misses) / np.std(truths), deck.unmeasured_mps2 / np.std(truths)


@pytest.mark.parametrize("seed", range(2))
def test_sway_is_learned_from_the_loads_swing_and_foretold_from_the_heave(seed):
    missed, owned = missed_share(RADPS, seed)
    assert missed < 0.35 and owned < 0.3


def test_sway_that_nothing_foretells_is_left_alone_and_owned_up_to():
    missed, owned = missed_share(np.array((1.2, 1.5, 5.6, 6.1)), 0)
    assert missed < 1.05 and owned > 0.3
