"""The safe set, and the margin that is learned for it. `benchmarks/barrier.py` has the studies."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnc.closed_loop import BRIEF, NEAR, run
from steadyhook.config import Config
from steadyhook.safety_function import Surface, safety_parts
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.prediction_errors import PredictionErrors

CONFIG = Config()
SURFACE = Surface.of(CONFIG)
speeds = st.floats(-1, 1)


def h(offset_m, velocity_mps):
    return min(safety_parts("funnel", SURFACE, offset_m, velocity_mps, (0, 0, 1), math))


@given(st.floats(0, 1), st.floats(0, math.tau), st.tuples(speeds, speeds, speeds))
def test_on_the_cones_wall_a_speed_that_would_strike_is_outside_the_safe_set(depth, angle, velocity):
    radius_m = SURFACE.lip_play_m + depth * (SURFACE.tube_play_m - SURFACE.lip_play_m)
    outwards = np.array((math.cos(angle), math.sin(angle), 0))
    normal = SURFACE.slant[0] * outwards - (0, 0, SURFACE.slant[1])
    offset_m = radius_m * outwards - (0, 0, depth * SURFACE.cone_depth_m)
    assert h(offset_m, velocity) < 0 or normal @ velocity <= CONFIG.control.contact_speed_mps


@given(st.floats(SURFACE.lip_play_m, 0.12), st.floats(-0.45, 0))
def test_the_rim_and_the_outside_are_outside_the_safe_set(radius_m, height_m):
    assert h((radius_m, 0, height_m), (0, 0, 0)) < 0


@pytest.mark.parametrize("draw", [lambda rng: rng.normal(size=6), lambda rng: rng.standard_t((3, 3, 30, 30, 30, 3))])
def test_the_allowance_comes_to_cover_99_in_100_errors_of_each_quantity_whatever_their_tails(draw):
    rng, errors, belief = np.random.default_rng(0), PredictionErrors(CONFIG), Belief.hanging(CONFIG, (1.5, 0, 1))
    stages_s, missed = CONFIG.control.interval_s * np.arange(31), []
    for cycle in range(6000):
        motions = np.zeros((31, 6))
        motions[0] = 0.01 * draw(rng)
        sizes = (math.hypot(*motions[0, :2]), abs(motions[0, 2]), math.hypot(*motions[0, 3:5]), abs(motions[0, 5]))
        missed.append(sizes > errors.allowance[0, [0, 2, 3, 5]])
        object.__setattr__(belief, "time_s", cycle * CONFIG.control.interval_s)
        errors.note(belief, belief.time_s + stages_s, motions)
    assert np.mean(missed[1000:], axis=0) == pytest.approx([0.01] * 4, abs=0.005)


def test_in_the_papers_experiment_the_robust_constraint_holds_and_the_nominal_one_does_not():
    robust, nominal = (
        [run("paper-experiment", NEAR, BRIEF, f"control.barrier={barrier}", seed=seed)[0] for seed in seeds]
        for barrier, seeds in (("robust", (1,)), ("nominal", (1, 2)))
    )
    assert all(result.outcome == "inserted" and result.min_barrier_m >= 0 for result in robust)
    assert any(result.min_barrier_m < 0 for result in nominal)


def test_with_no_gate_the_barrier_alone_keeps_a_swinging_payload_off_the_receptacle():
    rough = (NEAR, "control.wait_for_margin=false", "deck.amplitude_m=0.09", "deck.direction_deg=0", "duration_s=12")
    assert run("paper", *rough)[0].outcome == "held_off"
    assert run("paper", *rough, "control.barrier=off")[0].outcome == "struck"
