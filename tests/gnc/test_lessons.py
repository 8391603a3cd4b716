"""What the controller does about the machine's model while a sensor is in doubt."""

from dataclasses import replace

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.gains import GainSchedule
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.estimation.lessons import SUSPECT_S, Lessons
from steadyhook_gnc.layout import Filter, Instant


def instants(log_modes):
    rows = np.zeros((1, Instant.size))
    rows[0, Instant.mean][Filter.log_modes] = log_modes
    return rows


@pytest.mark.parametrize(("learned", "kept"), [((0.5, 0.3), (0.5, 0.3)), ((0.5, -0.3), (0, 0)), ((-1, -1), (0, 0))])
def test_a_gyro_that_was_askew_takes_back_a_softer_boom_but_not_a_stiffer_one(learned, kept):
    lessons, rows = Lessons(Config()), instants(learned)
    lessons.review(1.0, rows, True)
    lessons.forget(2.0, instants((0, 0))[0])
    lessons.review(2.0, rows, True)
    assert lessons.are_held and rows[0, Instant.mean][Filter.log_modes] == pytest.approx(kept)
    lessons.review(2.1 + SUSPECT_S, rows, True)
    assert not lessons.are_held


@pytest.mark.parametrize("learning", [True, False])
def test_commands_get_quicker_only_while_the_machine_is_being_learned(learning):
    config = Config()
    belief, schedule = replace(Belief.hanging(config, (1.8, 0, 0.5)), learning=learning), GainSchedule(config)
    plan = Mpc(config).track(belief, lambda times_s: np.tile(belief.bottom_m, (len(times_s), 1)))
    for _ in range(150):
        schedule.update(plan.bottoms_m, plan, 0.0, True, belief)
    assert (schedule.gains(0.0).hush < 0.1) if learning else (schedule.gains(0.0).hush == 1)
