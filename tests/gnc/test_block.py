"""The hook block over a box that stands on its deck, where no sensor sees it."""

from dataclasses import replace

import numpy as np
import pytest

from gnc.moments import over_a_deck
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.estimation.load import Load, LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.layout import Model, State
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.take_up import TakeUp
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate


@pytest.mark.parametrize("seed", [1, 2])
def test_the_first_poor_forecasts_leave_no_error_in_the_blocks_swing(seed, monkeypatch):
    """The forecast is first fitted at 16 s, and the filter smooths the deck's motion with it."""
    believed, true, update = [], [], Estimator.update

    def keep_belief(estimator, now_s, inbox):
        if belief := update(estimator, now_s, inbox):
            wire_m = belief.tether_m - belief.model.item(Model.pennant.start)
            believed.append((belief.time_s, belief.tip_m[1] + wire_m * np.sin(belief.state[State.wire][1])))
        return belief

    def keep_truth(envelope):
        if envelope.topic == "truth":
            true.append((envelope.message.header.sample_s, envelope.message.block_m.y))

    monkeypatch.setattr(Estimator, "update", keep_belief)
    simulate("platform-lift", seed, ["task.kind=lift_off", "duration_s=25"], observers=[keep_truth])
    times_s, believed_m = np.transpose(believed[:-10])
    errors_m = np.abs(believed_m - np.interp(times_s, *np.transpose(true)))
    assert errors_m[times_s > 16].max() < errors_m[times_s < 16].max() + 0.15


def swinging(config, time_s, swing_m):
    moment = over_a_deck(config, time_s, 0, Load(LoadState.LANDED, Place.DECK), 0.5)
    state, model = moment.belief.state.copy(), moment.belief.model.copy()
    state[State.wire][0], model[Model.unloaded] = swing_m / (moment.belief.tether_m - config.crane.pennant_m), 1
    return moment._replace(belief=replace(moment.belief, state=state, model=model))


def test_a_wide_swing_is_damped_until_it_is_small_and_no_wire_is_taken_in_meanwhile():
    config = load_scenario("platform-lift")[1]
    task, seen = TakeUp(Helm(config)), []
    for step, swing_m in enumerate((0.5, 2.0, 3.5, 2.0, 0.5)):
        is_steered = isinstance(task.steer(swinging(config, 50 + step / 15, swing_m)), Guidance)
        seen.append((is_steered, task.phase))
    assert seen == [(True, "take_up")] * 2 + [(False, "wait")] * 2 + [(True, "take_up")]
