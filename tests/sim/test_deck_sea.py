"""Seas, and the vessel responses that they pass through."""

import numpy as np
import pytest
from scipy.io import savemat

from steadyhook.errors import InputError
from steadyhook_sim.deck import Deck, make_motion
from steadyhook_sim.deck.response import load_response
from steadyhook_sim.deck.supply_vessel import supply_vessel_response

X, Y, Z, ROLL, PITCH, YAW = range(6)
TIMES = np.arange(0, 600, 0.5)
HEADING = "period_s,wave_deg,surge_m,sway_m,heave_m,roll_deg,pitch_deg,yaw_deg," + ",".join(
    f"{axis}_phase_deg" for axis in ("surge", "sway", "heave", "roll", "pitch", "yaw")
)


def sea(times=TIMES, **keys):
    return make_motion(Deck(kind="sea", **keys), times[-1], np.random.default_rng(0)).sample(times)


def write_response(path, periods, directions, response=supply_vessel_response):
    period, direction = (grid.ravel() for grid in np.meshgrid(periods, directions))
    values = response(2 * np.pi / period, np.radians(direction))
    amplitude = np.abs(values) * np.repeat([1, 180 / np.pi], 3)
    table = np.column_stack((period, direction, amplitude, np.angle(values, deg=True)))
    np.savetxt(path, table, "%.6g", ",", header=HEADING, comments="")
    return path


def cork(frequency, direction):
    return np.tile([0, 0, -1 + 0j, 0, 0, 0], (len(frequency), 1))


def test_a_cork_shows_the_height_and_period_of_the_sea_and_never_repeats(tmp_path):
    file = write_response(tmp_path / "cork.csv", [1, 100], [180], cork)
    pose, rate, _ = sea(np.arange(0, 5400, 0.5), hs_m=3, tp_s=9, gamma=3.3, rao_file=file)
    heave = pose[:, Z]
    assert 4 * heave.std() == pytest.approx(3, rel=0.03)
    # With a peak enhancement of 3.3, the zero-crossing period is 0.78 of the peak period.
    assert 2 * np.pi * heave.std() / rate[:, Z].std() == pytest.approx(0.78 * 9, rel=0.03)
    likeness = np.correlate(heave[200:], heave[:1800]) / (heave[:1800] @ heave[:1800])
    assert np.abs(likeness).max() < 0.6


@pytest.mark.parametrize(("hs_m", "gamma"), [(1.0, 1.0), (3.24, 1.0), (4.0, 1.777), (6.0, 4.594), (7.0, 5.0)])
def test_the_peak_sharpens_as_the_sea_steepens(tmp_path, hs_m, gamma):
    file = write_response(tmp_path / "cork.csv", [1, 100], [180], cork)
    pose, rate, _ = sea(np.arange(0, 3600, 1.0), hs_m=hs_m, tp_s=9, rao_file=file)
    assert Deck(hs_m=hs_m, tp_s=9).peak_factor == pytest.approx(gamma, abs=0.001)
    # The usual fit of the zero-crossing period over the peak period. The band's end lengthens it by 2%.
    share = 0.6673 + 0.05037 * gamma - 0.00623 * gamma**2 + 0.0003341 * gamma**3
    assert 2 * np.pi * pose[:, Z].std() / rate[:, Z].std() == pytest.approx(1.02 * share * 9, rel=0.02)


@pytest.mark.parametrize("source", ["built in", "MSS"])
def test_in_long_waves_the_ship_moves_with_the_water(source, request):
    """The water at a crest moves the way the wave travels, and lies furthest that way behind the crest."""
    file = request.getfixturevalue("shared_data") / "rao" / "supply.mat" if source == "MSS" else None
    for wave_deg, axis, tilt, way in ((0, X, PITCH, 1), (180, X, PITCH, -1), (90, Y, ROLL, -1), (270, Y, ROLL, 1)):
        pose, rate, _ = sea(TIMES[:800], tp_s=35, wave_deg=wave_deg, rao_file=file)
        slope = -pose[:, PITCH] if tilt == PITCH else pose[:, ROLL]
        assert np.corrcoef(pose[:, Z], way * rate[:, axis])[0, 1] > 0.8
        assert np.corrcoef(pose[:, axis], slope)[0, 1] > 0.3  # Roll lags, near its resonance.


@pytest.mark.parametrize("tp_s", [7, 9, 12])
@pytest.mark.parametrize("wave_deg", [45, 90, 150, 180])
def test_the_built_in_vessel_moves_like_a_computed_one(shared_data, tp_s, wave_deg):
    ours, theirs = (
        sea(tp_s=tp_s, gamma=3.3, wave_deg=wave_deg, rao_file=file).pose
        for file in (None, shared_data / "rao" / "supply.mat")
    )
    # A hull that is the same fore and aft neither pitches nor yaws in beam seas.
    for axis in {90: (Y, Z, ROLL), 180: (X, Z, PITCH)}.get(wave_deg, range(6)):
        assert 1 / 1.5 < ours[:, axis].std() / theirs[:, axis].std() < 1.5
        if tp_s >= 9 and axis != ROLL:  # The two hulls roll at different natural periods, so not in step.
            assert np.corrcoef(ours[:, axis], theirs[:, axis])[0, 1] > 0.9


def test_short_crests_bring_roll_to_head_seas():
    long, short = (sea(wave_deg=180, spreading_deg=spread).pose.std(axis=0) for spread in (0, 30))
    beam = sea(wave_deg=90).pose.std(axis=0)
    assert long[ROLL] < 1e-12
    # The mean of sin² over a normal spread σ is (1 - exp(-2σ²)) / 2.
    assert short[ROLL] / beam[ROLL] == pytest.approx(np.sqrt((1 - np.exp(-2 * np.radians(30) ** 2)) / 2), rel=0.2)


def test_half_a_table_is_mirrored(tmp_path):
    file = write_response(tmp_path / "half.csv", np.geomspace(1.5, 30, 80), np.arange(0, 181, 10))
    for wave_deg in (130, 230, -5):
        table, exact = (sea(TIMES[:200], wave_deg=wave_deg, rao_file=source).pose for source in (file, None))
        assert (np.std(table - exact, axis=0) < 0.05 * exact.std(axis=0)).all()


def test_a_table_that_misses_the_sea_says_so(tmp_path, caplog):
    file = write_response(tmp_path / "few.csv", [8, 10], [150, 180])
    with pytest.raises(InputError, match=r"deck\.wave_deg .* 90°"):
        sea(wave_deg=90, rao_file=file)
    sea(TIMES[:2], wave_deg=165, rao_file=file)
    assert "energy lies outside" in caplog.text


def test_bad_response_tables(tmp_path):
    file = write_response(tmp_path / "rao.csv", [5, 10, 20], [0, 90, 180])
    lines = file.read_text().splitlines()
    for text, cause in (
        (lines[:-1], "every pair"),
        ([*lines[:-1], lines[1]], "every pair"),
        (lines[:1], "every pair"),
        ([lines[0].replace("roll_deg", "roll"), *lines[1:]], "roll_deg"),
        ([lines[0], "-" + lines[1], *lines[2:]], "line 2: period_s"),
    ):
        file.write_text("\n".join(text))
        with pytest.raises(InputError, match=cause):
            load_response(file)


def test_mat_files(tmp_path):
    file = tmp_path / "vessel.MAT"
    frequency, direction = np.array([1.0, 0.5, 0.2]), np.radians(np.arange(0, 360, 30))
    amplitude = np.empty(6, object)
    amplitude[:] = [np.ones((3, 12, 2)) * frequency[:, None, None] * [7, axis] for axis in range(6)]
    rao = {"w": frequency, "amp": amplitude, "phase": amplitude * 0}
    vessel = {"headings": direction, "velocities": [5, 0], "motionRAO": rao}
    savemat(file, {"vessel": vessel}, appendmat=False)
    assert load_response(file)(np.array([0.4]), np.radians([350]))[0] == pytest.approx(0.4 * np.arange(6))

    whole = file.read_bytes()
    for change, cause in (
        ({"velocities": [5, 3]}, "zero speed"),
        ({"headings": np.degrees(direction)}, "radians"),
        ({"motionRAO": {"w": frequency}}, "MSS layout"),
        ({"motionRAO": {**rao, "amp": amplitude * np.nan}}, "not finite"),
    ):
        savemat(file, {"vessel": vessel | change}, appendmat=False)
        with pytest.raises(InputError, match=cause):
            load_response(file)
    for damaged in (b"", whole[:500], b"period_s,wave_deg\n" * 20):
        file.write_bytes(damaged)
        with pytest.raises(InputError, match="not a readable MATLAB file"):
            load_response(file)
