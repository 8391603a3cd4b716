"""The watch for our own oscillation, on made-up drive speeds."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import Model, State
from steadyhook_gnc.safety.shake_watch import WINDOW_S, ShakeWatch

CONFIG = Config()
HANGING = Belief.hanging(CONFIG, (1.85, 0, 0.6))
WAVE_HZ = 0.5


def tone(size, hertz, until_s=math.inf):
    return lambda time_s: size * math.sin(math.tau * hertz * time_s) * (time_s < until_s)


def still(_):
    return 0.0


def flat_out(time_s):
    """A square wave, through the drive's lag."""
    halves, since_s = divmod(time_s, 0.5 / WAVE_HZ)
    return (-1) ** halves * (1 - 2 * math.exp(-since_s / CONFIG.crane.slew_lag_s))


def watched(share, deck_mps2=still, drive=0, seconds=4 * WINDOW_S, ours=True):
    """The watch at the end, and after each change the time, its fault, its finding and its hush."""
    watch, history = ShakeWatch(CONFIG), [(0.0, "", "", 0.0)]
    for time_s in np.arange(0, seconds, 1 / CONFIG.control.rate_hz).tolist():
        belief = replace(HANGING, time_s=time_s, state=HANGING.state.copy(), model=HANGING.model.copy())
        belief.state[State.joint_rates][drive] = share(time_s) * CONFIG.crane.rate_limits[drive]
        belief.model[Model.deck][1] = deck_mps2(time_s)
        watch.note(belief, ours)
        code, finding = next((each for each in watch.problems.items() if each[1]), ("", ""))
        if (code, watch.hush) != history[-1][1::2]:
            history.append((time_s, code, finding, watch.hush))
    return watch, history[1:]


@pytest.mark.parametrize(("drive", "name", "hertz"), [(0, "slew", 2.2), (1, "luff", 3.5), (2, "hoist", 6.0)])
@pytest.mark.parametrize("waves", [0.0, 0.3])
def test_a_tone_that_the_deck_lacks_is_named_hushed_twice_and_then_stops_the_boom(drive, name, hertz, waves):
    shaking, following = tone(0.3, hertz), tone(waves, WAVE_HZ)
    watch, history = watched(lambda time_s: shaking(time_s) + following(time_s), tone(2 * waves, WAVE_HZ), drive)
    times_s, codes, findings, hushes = zip(*history, strict=True)
    assert codes == ("shaking", "shaking", "shaking_on") and 1 < hushes[0] < hushes[1] == hushes[2]
    assert times_s[0] < 10 * math.tau / HANGING.swing.radps and watch.shake == pytest.approx(0.3 / 2**0.5, rel=0.05)
    found = re.match(r"the (\w+) drive swings at ([\d.]+) Hz", findings[-1])
    assert found[1] == name and float(found[2]) == pytest.approx(hertz, abs=1 / WINDOW_S)


def test_the_alarm_clears_when_the_tone_ends_but_the_hush_lasts_until_it_is_forgiven():
    watch, history = watched(tone(0.3, 3.0, until_s=1.5 * WINDOW_S), seconds=5 * WINDOW_S)
    assert (history[0][1], history[-1][1]) == ("shaking", "") and watch.hush > 1
    watch.forgive()
    assert watch.hush == 0


@pytest.mark.parametrize(
    ("share", "deck_mps2"),
    [
        pytest.param(tone(0.9, WAVE_HZ), tone(1, WAVE_HZ), id="waves"),
        pytest.param(flat_out, tone(2, WAVE_HZ), id="flat out in waves"),
        pytest.param(lambda time_s: np.clip(tone(3, 1.0)(time_s), -1, 1), tone(3, 1.0), id="flat out on a quick deck"),
        pytest.param(tone(0.5, 2.5), tone(1, 2.5), id="a tone that the deck has"),
        pytest.param(lambda time_s: float(8 < time_s < 8.4), still, id="one move"),
        pytest.param(lambda time_s: tone(1, 2.0, 8.5)(time_s) * (time_s > 8), still, id="there and back"),
        pytest.param(tone(0.05, 3.0), still, id="a slight tone"),
    ],
)
def test_what_the_deck_or_a_move_calls_for_is_no_shaking(share, deck_mps2):
    assert watched(share, deck_mps2)[1] == []


def test_speeds_that_a_user_sets_are_not_ours():
    assert watched(tone(0.3, 3.0), ours=False)[1] == []
