import math

import numpy as np
import pytest

from steadyhook.arrays import to_vector, valid_header
from steadyhook.config import Config
from steadyhook.config.rating import Rating
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg.sensors_pb2 import Imu
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_gnc.estimation.deck import DeckMotion
from steadyhook_gnc.estimation.plumb import Plumb
from steadyhook_gnc.layout import Points


def after_a_step(goal_m, **limits):
    """The points that the load passes through, and the limits that were named, when the reference jumps."""
    config = Config(limits=limits)
    mpc, belief, points, named = Mpc(config), Belief.hanging(config, (1.6, 0, 0.7)), [], set()
    for _ in range(60):
        plan = mpc.track(belief, lambda times: np.tile(goal_m, (len(times), 1)))
        belief = belief.after(plan.command, mpc.interval_s)
        points.append(belief.points)
        named.add(plan.saturated)
    return np.array(points), named


@pytest.mark.parametrize(("name", "axis", "goal_m"), [("off", 0, (1.45, 0, 0.7)), ("side", 1, (1.6, 0.15, 0.7))])
def test_a_plan_keeps_a_lead_angle_that_it_would_otherwise_pass_and_names_it(name, axis, goal_m):
    (free, _), (bound, named) = after_a_step(goal_m), after_a_step(goal_m, **{f"{name}_lead_deg": 2.0})
    free_deg, bound_deg = (np.degrees(np.abs(each[:, Points.wire][:, axis]).max()) for each in (free, bound))
    assert bound_deg < 2 < free_deg and f"{name}-lead" in named
    assert math.dist(bound[-1, Points.bottom], goal_m) < 0.05


def test_a_plan_keeps_a_tension_that_it_would_otherwise_pass():
    free, bound = (
        after_a_step((1.6, 0, 1.0), **limits)[0][:, Points.tension] for limits in ({}, {"tension_ratio": 1.1})
    )
    assert bound.max() < 1.1 < free.max()


def test_a_plan_keeps_the_tip_where_the_load_is_rated():
    chart = ((1.0, 1.0), (2.1, 0.5))
    points, _ = after_a_step((2.3, 0, 0.7), rated_load_kg=chart)
    most_m = Rating.of(Config(limits={"rated_load_kg": chart})).chart_m[1]
    assert 1.8 < points[:, Points.rigid_tip][:, 0].max() < most_m


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_plumb_is_found_on_a_rolling_deck_that_also_sways(seed):
    rng, config = np.random.default_rng(seed), Config(sensors={"base_imu_position_m": (0, 0, 0)})
    deck, errors_rad, (phase, bias_radps) = DeckMotion(config), [], rng.normal(0, (2, math.radians(0.05)))
    plumb = Plumb(config, deck)
    for time_s in np.arange(0, 20, 0.02).tolist():
        roll, sway_mps2 = 0.03 + 0.08 * math.sin(3 * time_s), 0.4 * math.sin(3 * time_s + phase)
        up, across = np.array(((0, math.sin(roll), math.cos(roll)), (0, math.cos(roll), -math.sin(roll))))
        imu = Imu(
            header=valid_header(time_s),
            specific_force_mps2=to_vector(GRAVITY_MPS2 * up + sway_mps2 * across + rng.normal(0, 0.02, 3)),
            angular_rate_radps=to_vector(rng.normal((0.24 * math.cos(3 * time_s) + bias_radps, 0, 0), 1e-3)),
        )
        deck.update(time_s, [imu])
        plumb.learn()
        errors_rad.append(np.linalg.norm(plumb.at(time_s) - up))
    assert math.degrees(max(errors_rad[500:])) < 0.6  # The force alone is out by 2.3°, and the deck's z by 6.3°.
