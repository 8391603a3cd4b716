import numpy as np

from steadyhook_sim.judge.landing import Landing
from steadyhook_sim.scenario import load_scenario


def test_a_landing_that_the_wire_undoes_says_so():
    config = load_scenario("supply-lift")[1]
    landing, corners_m = Landing(config, dwell_s=2), np.tile(config.receptacle.position_m, (4, 1))
    landing.on_deck = True
    for time_s in range(4):
        landing.observe(time_s, corners_m, 0.0)
    assert landing.done_s == 2
    landing.observe(4, corners_m, 9.81 * config.payload.mass_kg / 2)
    assert landing.done_s is None and "pulled at it again at 4.00 s" in landing.shortfall
