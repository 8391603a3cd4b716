"""A user's code, and the safety filter, without a simulator."""

import threading

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.filter import SafetyFilter
from steadyhook_gnc.control.plan import Course, Gains
from steadyhook_gnc.own.caller import Caller
from steadyhook_gnc.own.forecaster import OwnForecast

CONFIG = Config(control={"deadline_s": 60.0})
LIMITS = CONFIG.crane.rate_limits


def caller_of(function, deadline_s=60.0):
    return Caller(Config(control={"deadline_s": deadline_s}), function, (3,))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "returned None, and not 3 numbers"),
        ((0, 1), "not 3 numbers"),
        (("1", "2", "3"), "not 3 numbers"),
        ((1, (2, 3), 4), "not 3 numbers"),
        ((0, 0, 1j), "not 3 numbers"),
        ((0, np.nan, 0), "not finite"),
    ],
)
def test_nonsense_is_no_answer(answer, words):
    caller = caller_of(lambda _: answer)
    assert caller(0.0, "seen") is None and words in caller.problem


@pytest.mark.parametrize("deadline_s", [0.0, 60.0])
@pytest.mark.parametrize("error", [ZeroDivisionError("no\ngain"), SystemExit("no gain")])
def test_code_that_raised_is_rested_and_must_then_prove_itself(deadline_s, error):
    calls = []

    def once_wrong(time_s):
        calls.append(time_s)
        if len(calls) == 2:
            raise error
        return 1, 2, 3

    caller = caller_of(once_wrong, deadline_s)
    assert caller(0.0, 0.0).tolist() == [1, 2, 3]
    assert caller(0.5, 0.5) is None and caller.problem == f"it raised {type(error).__name__}: no gain"
    assert [caller(time_s, time_s) is None for time_s in (1.0, 1.5, 2.0, 2.5)] == [True, True, True, False]
    assert (calls, caller.problem, caller.failures) == ([0.0, 0.5, 1.5, 2.0, 2.5], "", 1)


def test_an_endless_loop_is_ended():
    def spin(_):
        while True:
            pass

    caller = caller_of(spin, 0.1)
    assert caller(0.0, "seen") is None and "did not answer within 0.1 s" in caller.problem
    caller._worker.join(60)
    assert not caller._worker.is_alive()


def test_blocked_code_is_not_entered_twice():
    release, calls = threading.Event(), []
    caller = caller_of(lambda seen: (calls.append(seen), release.wait()), 2.0)  # Time enough to get in.
    assert caller(0.0, 1) is None and caller(5.0, 2) is None
    release.set()
    assert calls == [1] and "still not answered" in caller.problem


def test_the_learned_forecast_stands_in_for_an_impossible_one():
    class Holding:
        gain = 1.0

        def forecast(self, history):
            return self.gain * np.tile(history.motion[-1], (history.ahead, 1))

    forecast = OwnForecast(CONFIG, own := Holding())
    history = np.ones((forecast.behind + forecast.ahead, 6))
    assert (forecast.predict(history, 0.0) == 1).all()
    own.gain = 1e3  # The learned forecast of a deck that has long been steady is that it stays so.
    assert (forecast.predict(history, 0.1) == 1).all() and "impossibly large" in forecast.caller.problem


def fly(start_m, wish, seconds, low_m=(1.0, -1.0, 0.1), high_m=(2.3, 1.5, 2.0)):
    """On the model itself. The commands, the bottom's path and h."""
    safety, belief, rows = SafetyFilter(CONFIG), Belief.hanging(CONFIG, start_m), []
    course = Course(*(np.tile(row, (len(safety.stage_times_s), 1)) for row in (start_m, np.zeros(3), low_m, high_m)))
    while belief.time_s < seconds:
        safety.prepare(belief, course, None, Gains())
        safety.finish(belief, None)
        command = safety.adopt(safety.nearest_safe(np.array(wish)))[0]
        rows.append((command, belief.bottom_m, safety.plan().barrier_m[0]))
        belief = belief.after(command, safety.interval_s)
    return map(np.array, zip(*rows, strict=True))


def test_a_safe_command_passes_untouched():
    commands, *_ = fly((1.5, 0.8, 0.7), wish := (0.03, 0.02, -0.1), 1)
    assert (commands == wish).all()


def test_the_change_falls_on_the_drive_that_does_harm():
    commands, bottoms_m, _ = fly((1.5, 0.8, 0.4), (0.02, 0.0, 0.3), 2)
    assert 0.1 < bottoms_m[:, 2].min() < 0.25
    assert commands[0].tolist() == [0.02, 0.0, 0.3] and commands[-15:, 2].mean() < 0.15
    slew, _, hoist = np.abs(commands - commands[0]).max(axis=0) / LIMITS
    assert slew < hoist / 5


def test_flat_out_slewing_stays_in_the_box():
    _, bottoms_m, _ = fly((1.7, 0.5, 0.7), LIMITS * (1, 0, 0), 3, high_m=(2.3, 0.8, 2.0))
    assert 0.6 < bottoms_m[:, 1].max() < 0.8


def test_lowering_onto_the_rim_keeps_the_barrier():
    *_, barriers_m = fly((1.92, 0.0, 0.7), LIMITS * (0, 0, 1), 2)
    assert -0.002 < barriers_m.min() < 0.05
