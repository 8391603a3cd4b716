"""The recovery, the watch that calls for it, and the load's state, on the controller's model."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import Hook
from steadyhook_gnc.control.recovery import recovery
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.estimation.load import Load, LoadEstimator, LoadState
from steadyhook_gnc.estimation.places import Place
from steadyhook_gnc.layout import State
from steadyhook_gnc.safety.swing_watch import SwingWatch, Verdict

CONFIG = Config()
CYCLE_S = CONFIG.control.interval_s
HOME_M = np.array((1.6, 0.3, 0.8))
WEIGHT_N = CONFIG.payload.mass_kg * 9.81


def recovery_speeds(belief, height_m, damps):
    return Hook(CONFIG, belief).speeds(recovery(CONFIG, belief, HOME_M, height_m, damps))


def swinging(angles_rad, time_s=0.0):
    belief = Belief.hanging(CONFIG, HOME_M)
    belief.state[State.wire] = belief.state[State.load] = angles_rad
    return replace(belief, time_s=time_s)


@pytest.mark.parametrize("unknown_delay_s", [0.0, 0.15])
@pytest.mark.parametrize("angles_rad", [(0.05, 0), (0, 0.3), (0.5, -0.4)])
def test_the_swing_only_dies_away_even_with_the_worst_dead_time(angles_rad, unknown_delay_s):
    belief, swings_m = swinging(angles_rad), []
    sent = deque([np.zeros(3)] * round(unknown_delay_s / CYCLE_S))
    for _ in range(450):
        sent.append(recovery_speeds(belief, HOME_M[2], damps=True))
        belief = belief.after(sent.popleft(), CYCLE_S)
        swings_m.append(np.hypot(*(belief.bottom_m - belief.hanging_m)[:2]))
    peaks_m = np.reshape(swings_m, (5, -1)).max(axis=1)
    assert (np.diff(peaks_m) < 0.003).all() and peaks_m[-1] < 0.3 * peaks_m[0]


def test_with_nothing_to_see_the_swing_by_the_boom_stands_still_and_the_hoist_only_raises():
    for height_m, raises in ((1.1, True), (0.5, False)):
        slew, luff, hoist = recovery_speeds(swinging((0.3, 0.2)), height_m, damps=False)
        assert slew == luff == 0 and (hoist < 0 if raises else hoist == 0)


def test_the_watch_takes_the_crane_from_a_growing_swing_and_gives_it_back_on_trial():
    watch, verdicts = SwingWatch(CONFIG), []
    for time_s, angle_rad in [(0, 0.02), (2, 0.25)]:
        watch.while_controlled(swinging((angle_rad, 0), time_s), HOME_M, np.zeros(3), None)
        verdicts.append(watch.verdict)
    assert verdicts == [Verdict.WORKING, Verdict.RESTING] and "swung by" in watch.finding
    for time_s, verdict in [(3, Verdict.RESTING), (6, Verdict.ON_TRIAL)]:
        watch.while_damped(swinging((0.05, 0), time_s), HOME_M, may_try=True)
        assert watch.verdict is verdict
    for time_s, angle_rad, verdict in [
        (7, 0.25, Verdict.ON_TRIAL),
        (8, 0.01, Verdict.ON_TRIAL),
        (10, 0.01, Verdict.WORKING),
    ]:
        watch.while_controlled(swinging((angle_rad, 0), time_s), HOME_M, np.zeros(3), None)
        assert watch.verdict is verdict


def test_the_watch_knows_a_swing_by_its_speed_as_it_passes_through_the_middle():
    watch, belief = SwingWatch(CONFIG), swinging((0, 0), 0)
    state = belief.state.copy()
    state[State.wire_rates] = state[State.load_rates] = (0.25 * belief.swing.radps, 0)
    watch.while_controlled(replace(belief, state=state), HOME_M, np.zeros(3), None)
    assert watch.verdict is Verdict.RESTING


def felt(height_m, slack_m=0.0, tension_n=None):
    """The load's estimator after 2 s at a height over the lip."""
    load = LoadEstimator(CONFIG)
    belief = Belief.hanging(CONFIG, np.add(CONFIG.receptacle.position_m, (0, 0, height_m)))
    for time_s in np.arange(0, 2, CYCLE_S):
        load.see(time_s, belief.bottom_m, slack_m)
        load.update(time_s, belief, tension_n)
    return load


@pytest.mark.parametrize(
    ("height_m", "expected"),
    [
        (0.3, Load(LoadState.HANGING, Place.CLEAR)),
        (0.06, Load(LoadState.HANGING, Place.OVER)),
        (-0.05, Load(LoadState.GUIDED, Place.CONE)),
        (-0.2, Load(LoadState.GUIDED, Place.TUBE)),
    ],
)
def test_a_load_on_a_taut_wire_is_placed_by_its_height(height_m, expected):
    load = felt(height_m, tension_n=WEIGHT_N)
    assert load.load == expected and not load.jam and not load.snag


@pytest.mark.parametrize("signs", [{"slack_m": 0.08}, {"tension_n": 0.0}])
def test_a_slack_wire_short_of_the_seat_is_a_jam_with_or_without_a_load_cell(signs):
    jammed, seated = felt(-0.14, **signs), felt(-0.22, **signs)
    assert jammed.load.state is seated.load.state is LoadState.LANDED
    assert "80 mm short of its seat" in jammed.jam and not seated.jam


@pytest.mark.parametrize("signs", [{"slack_m": -0.08}, {"tension_n": 3 * WEIGHT_N}])
def test_a_load_that_the_wire_cannot_lift_is_a_snag(signs):
    assert felt(-0.2, **signs).snag


def test_the_belief_never_puts_a_payload_in_the_cone_beyond_its_wall():
    belief, doubt = Belief.hanging(CONFIG, (1.85, 0.04, 0.37)), np.zeros(State.size)
    belief.state[State.load_rates], doubt[State.swing], doubt[State.swing_rates] = (0, 0.5), 0.05, 0.5
    placed = Estimator(CONFIG)._within_wall(belief, np.diag(doubt**2))
    assert 0.015 < placed.radius_and_height_m[0] < 0.022 and abs(placed.bottom_velocity_mps[1]) < 0.01
