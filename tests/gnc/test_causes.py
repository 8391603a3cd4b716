"""The choice of a cause, on made-up motion."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from machines import CRANES, config_of
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import Model
from steadyhook_gnc.safety.causes import MEMORY_S, Causes
from steadyhook_gnc.safety.faults import Present

PLACE_M = np.array((1.85, 0, 0.6))
WAVE_RADPS = 3.0


def noted(kind="luffing", demand=0.0, gust=lambda _: 0.0, error_m=lambda _: 0.1, saturated=True, users=False):
    """The deck calls for `demand` of the first drive's speed, and the controller has that drive flat out."""
    config = config_of(kind)
    causes, hanging, machine = Causes(config), Belief.hanging(config, PLACE_M), Machine.of(config.crane)
    tip_mps = demand * machine.rates[0] * machine.jacobian(hanging.joints)[:2, 0]
    plan = SimpleNamespace(saturated=f"{machine.names[0]} drive's speed" * saturated)
    for time_s in np.arange(0, 1.2 * MEMORY_S, 1 / config.control.rate_hz).tolist():
        belief = replace(hanging, time_s=time_s, model=hanging.model.copy())
        belief.model[Model.deck][:2] = tip_mps * hanging.swing.radps**2 / WAVE_RADPS * math.sin(WAVE_RADPS * time_s)
        belief.model[Model.wind] = gust(time_s), 0
        course = SimpleNamespace(positions_m=np.array([PLACE_M + np.array((error_m(time_s), 0, 0))] * 2))
        causes.note(belief, belief.deck, course, plan, users)
    return causes


@pytest.mark.parametrize("kind", CRANES)
def test_the_sea_is_blamed_only_for_what_its_measured_motion_calls_for(kind):
    limit = f"{Machine.of(config_of(kind).crane).names[0]} drive's speed"
    assert noted(kind, demand=1.4).unsteady == f"The sea is beyond the {limit}"
    assert noted(kind, demand=0.5).unsteady == f"The {limit} is at its limit"


def test_a_swing_that_nothing_calls_for_is_our_own_unless_it_is_dying_down():
    assert noted().unsteady.startswith("The controller is keeping the swing up itself")
    assert noted(error_m=lambda time_s: 0.3 * math.exp(-time_s / 4)).unsteady.startswith("The slew drive's speed is")


@pytest.mark.parametrize(
    ("gust", "error_m", "windy"),
    [
        pytest.param(lambda time_s: 0.6 * math.sin(0.5 * time_s), 0.1, True, id="gusts"),
        pytest.param(lambda time_s: 0.6 * math.sin(WAVE_RADPS * time_s), 0.1, False, id="an error at the swing's pace"),
        pytest.param(lambda time_s: 0.15, 0.5, False, id="too weak for the swing"),
    ],
)
def test_the_wind_is_blamed_only_for_slow_gusts_that_account_for_the_swing(gust, error_m, windy):
    causes = noted(gust=gust, error_m=lambda _: error_m)
    assert ("wind" in causes.unsteady) == ("wind" in causes.misfit) == windy


def test_while_the_crane_shakes_itself_the_weather_is_not_blamed():
    causes = noted(demand=1.4)
    causes.watch.finding = "the luff drive swings at 3 Hz, which the deck does not"
    assert causes.unsteady == "The controller is shaking the crane"


def test_a_users_controller_is_blamed_only_in_a_sea_that_could_be_worked():
    assert noted(demand=0.5, users=True).unsteady.startswith("Your controller")
    assert noted(demand=1.4, users=True).unsteady.startswith("The sea is beyond")


def test_a_load_that_is_lost_in_a_wild_sea_is_put_down_to_the_sea():
    lost = "Payload lost: it is seen where it cannot have swung to"
    for demand, start in ((3.0, "The sea is beyond"), (0.3, lost)):
        causes = noted(demand=demand)
        causes.faults = {"payload_lost": Present(lost.partition(": ")[2]), "map_lost": Present("no map")}
        assert causes.behind(lost).startswith(start)
        assert causes.behind("Deck map lost: no map") == "Deck map lost: no map"
