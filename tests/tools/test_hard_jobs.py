"""Jobs at or beyond what the crane can do: none strikes, and each that is not done says why."""

from pathlib import Path

import pytest

from steadyhook_tools.simulation import simulate

LIVELY_DECK = Path(__file__).parents[1] / "cases" / "lively-deck.csv"


@pytest.mark.parametrize("seed", [1, 2])
def test_a_deck_that_throws_the_load_about_is_named_and_nothing_is_struck(seed, capfd):
    result = simulate("sea", seed, ["deck.kind=log", f"deck.file={LIVELY_DECK}", "deck.start_s=0", "duration_s=20"])
    assert result.outcome in ("held_off", "timed_out", "exceeded") and not result.strikes, result.reason
    assert any("throws the load off its wire" in warning for warning in result.warnings)
    assert "QP" not in "".join(capfd.readouterr())


def test_a_pipe_stays_in_a_shallow_seat():
    result = simulate("paper", 0, ["receptacle.seat_depth_m=0.06", "duration_s=20", "judge.after_s=8"])
    assert result.outcome == "inserted", result.reason


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["deck.kind=still", "wind.mean_mps=5", "wind.gust_mps=2.5"], "The wind is"),
        (["deck.amplitude_m=0.15"], "The sea is beyond the"),
        (["crane.slew_max_deg=0.3"], "slew drive's travel"),
        (["deck.kind=still", "receptacle.cone_diameter_m=0.055"], "uncertain by"),
    ],
)
def test_a_hold_off_names_its_cause(settings, cause):
    states = []
    settings = [*settings, "duration_s=14", "task.start_m=[1.8,-0.3,0.7]"]
    result = simulate(
        "paper", 100, settings, observers=[lambda each: each.topic == "gnc_state" and states.append(each.message)]
    )
    named = [cause in state.reason for state in states if state.header.sample_s > 7]
    assert result.outcome == "held_off" and sum(named) > len(named) / 2, result.reason
