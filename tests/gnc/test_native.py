"""What Python refuses to hand to the compiled code. `make test-sanitizers` runs these with the C instrumented."""

import math

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook_gnc.estimation.deck import DeckMotion
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.estimation.kalman import Kalman
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.layout import Model, State, Step
from steadyhook_gnc.native.library import address, load
from steadyhook_gnc.prior import still_deck
from steadyhook_tools.simulation import simulate


@pytest.fixture
def library():
    return load(Config())


@pytest.mark.parametrize(
    ("array", "complaint"),
    [
        (np.zeros(5), "needs 6 doubles"),
        (np.zeros(6, np.float32), "float32"),
        (np.zeros(6, np.int64), "int64"),
        (np.zeros(6, ">f8"), "needs 6 doubles"),
        (np.zeros(12)[::2], "contiguous"),
        (np.zeros((2, 3)).T, "contiguous"),
        (np.frombuffer(bytearray(49), offset=1), "aligned"),
        (np.frombuffer(bytes(48)), "read-only"),
    ],
)
def test_an_array_that_c_would_misread_has_no_address(array, complaint):
    with pytest.raises(ValueError, match=complaint):
        address(array, 6, written=True)


def test_a_read_only_array_may_be_read():
    array = np.frombuffer(bytes(48))
    assert address(array, 6) == array.ctypes.data


def test_kernels_and_steps_of_the_wrong_size_are_refused(library):
    with pytest.raises(ValueError, match="expected rows"):
        library.points(np.zeros(State.size - 1), np.zeros(Model.size))
    with pytest.raises(ValueError, match="expected rows"):
        library.points(np.zeros((3, State.size)), np.zeros((2, Model.size)))
    with pytest.raises(ValueError, match="doubles"):
        library.roll_out(np.zeros(State.size), np.zeros((2, Step.size - 1)))
    with pytest.raises(ValueError, match="doubles"):
        library.discretise(np.zeros((3, State.size)), np.zeros((2, Step.size)))


def test_a_signal_refuses_what_would_overrun_it(library):
    with pytest.raises(ValueError, match="1 to 6 channels"):
        Signal(library, 7, 10)
    signal = Signal(library, 3, 10)
    with pytest.raises(ValueError, match="before its first sample"):
        signal.guess(np.ones(1), np.ones((1, 3)))
    with pytest.raises(ValueError, match="doubles"):
        signal.append(np.ones((2, 3)))
    with pytest.raises(ValueError, match="6 channels"):
        signal.pointer(6)
    signal.append(np.ones((1, 4)))
    with pytest.raises(ValueError, match="doubles"):
        signal.guess(np.array([2.0]), np.ones((5, 3)))


def test_a_signal_takes_floods_of_samples_and_guesses_and_any_time(library):
    signal, start_s = Signal(library, 1, 10), 0
    for count in (1, 100, 0, 10, 9, 100):
        signal.append(np.c_[start_s + np.arange(count), np.full(count, 2.0)])
        start_s += count
        signal.guess(start_s + np.arange(50.0), np.full((50, 1), 2.0))
    assert signal.means(start_s - 5, 1, 10) == pytest.approx(2)
    assert all(np.isnan(signal.means(time_s, 1, 3)).all() for time_s in (math.nan, math.inf, -math.inf))


@pytest.mark.parametrize("count", [0, 1, 100_000])
def test_the_decks_motion_is_given_for_any_number_of_steps(count):
    deck = DeckMotion(Config()).over(0.0, 0.01, count)
    assert len(deck) == count and (deck == still_deck()).all()


@pytest.mark.parametrize("time_s", [math.nan, math.inf, 1e12])
def test_the_filter_does_not_predict_without_end(time_s):
    parts = Estimator(Config())
    kalman = Kalman(Config(), parts.deck.signal, parts.boom.rates, parts.drives)
    instant = kalman.start(0.0, np.array((0.0, 0.7, 1.0)))
    assert kalman.ahead(instant, 0.05) is not None and kalman.ahead(instant, time_s) is None


def test_a_run_with_spoilt_readings_goes_through_all_of_the_compiled_code():
    spoilt = (("nan", "imu", 4), ("jump", "joints", 5), ("delay", "payload", 6), ("drop", "imu", 7))
    faults = ",".join(f'{{kind="{kind}",source="{source}",at_s={at_s},for_s=0.4}}' for kind, source, at_s in spoilt)
    result = simulate("sea", 1, ["plant.kind=ordinary", "duration_s=9", f"faults=[{faults}]"])
    assert result.strikes == 0
