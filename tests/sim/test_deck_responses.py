"""Vessel responses as other programs write them, and the checks against physics."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from steadyhook.errors import InputError
from steadyhook_sim.deck import Deck, motion_and_remarks
from steadyhook_sim.deck.response import load_response
from steadyhook_sim.deck.supply_vessel import supply_vessel_response

CASES, SAMPLES = Path(__file__).parents[1] / "cases", Path(__file__).parent / "samples"
AXES = ("surge", "sway", "heave", "roll", "pitch", "yaw")
PERIODS, DEGREES = np.array([5.0, 7, 9, 12, 18, 40]), np.arange(0, 360, 45)
PORT_UP = np.array([1, -1, -1, 1, -1, -1])
PROPERTY = settings(
    max_examples=30, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def crane(file, wave_deg, **keys):
    """The motion of a crane that stands well off centre, and the warnings."""
    deck = Deck(kind="sea", rao_file=file, wave_deg=wave_deg, tp_s=10, crane_position_m=(-40, 12, 15), **keys)
    motion, remarks = motion_and_remarks(deck, 200, np.random.default_rng(0))
    return motion.sample(np.arange(0, 200, 1.0)).pose, [text for text in remarks.warnings if "energy" not in text]


def assert_same(ours, theirs, share):
    assert (np.std(ours - theirs, axis=0) <= share * theirs.std(axis=0) + 1e-6).all()


def vessel(change=lambda values, degrees: (values, degrees), degrees=DEGREES):
    """Rows of period, direction and the six complex motions."""
    period, direction = (grid.ravel() for grid in np.meshgrid(PERIODS, degrees))
    values, direction = change(supply_vessel_response(2 * np.pi / period, np.radians(direction)), direction)
    return period, direction, values


def write_csv(path, period, direction, values):
    names = [f"{axis}_{'m' if index < 3 else 'deg'}" for index, axis in enumerate(AXES)]
    heading = ",".join(["period_s", "wave_deg", *names, *(f"{axis}_phase_deg" for axis in AXES)])
    table = np.column_stack(
        (period, direction, np.abs(values) * np.repeat([1, 180 / np.pi], 3), np.angle(values, True))
    )
    np.savetxt(path, table, "%.8g", ",", header=heading, comments="")
    return path


def write_wamit(path, length_m=1.0, first=lambda period: period, modes=range(6)):
    period, direction, values = vessel(degrees=np.arange(180, 361, 45))
    values = values * PORT_UP * np.repeat([1, length_m], 3)
    lines = [
        f"{first(t):14.6E}{360 - angle:14.6E}{mode + 1:6d}" + "{:14.6E}{:14.6E}{:14.6E}{:14.6E}".format(*parts)
        for t, angle, row in zip(period, direction, values, strict=True)
        for mode in modes
        for value in [row[mode % 6]]
        for parts in [(abs(value), np.angle(value, True), value.real, value.imag)]
    ]
    path.write_text("\n".join([" WAMIT Numeric Output -- Filename  ship.4   14-Jan-2024  10:00:00", *lines]))
    return path


@pytest.mark.parametrize("wave_deg", [0, 30, 90, 135, 180, 215, 270, 320])
def test_wamit_and_mss_give_the_same_crane_motion(shared_data, wave_deg):
    (wamit, remarks), (mss, others) = (crane(shared_data / "rao" / name, wave_deg) for name in ("fpso.4", "fpso.mat"))
    assert_same(wamit, mss, 0.02)
    assert remarks == others == []


def test_the_cases():
    for name, wave_deg, keys in (
        ("raft.4", 180, {}),
        ("rao-per-metre-headings.csv", 135, {}),
        ("rao-z-up.csv", 180, {"rao_convention": "z_up"}),
    ):
        motion, warnings = crane(CASES / name, wave_deg, **keys)
        assert_same(motion, crane(CASES / "rao-right.csv", wave_deg)[0], 1e-3)
        assert warnings == []
    (warning,) = crane(CASES / "rao-z-up.csv", 90)[1]
    assert "long-wave heave" in warning and "wrong phase" in warning and "WAMIT" in warning


def test_a_barge_from_capytaine_passes_the_checks_and_moves_as_capytaine_says():
    solved, given = (load_response(SAMPLES / name) for name in ("barge.nc", "barge-motions.nc"))
    assert solved.warnings == given.warnings == []
    assert solved.values == pytest.approx(given.values, abs=1e-9)
    frequency, direction = np.full(8, 2 * np.pi / 40), np.radians(DEGREES)
    scale = np.repeat([1, 9.81 / frequency[0] ** 2], 3)  # In the longest waves every hull moves alike.
    ours, theirs = (scale * response(frequency, direction) for response in (solved, supply_vessel_response))
    assert ours[:, :5] == pytest.approx(theirs[:, :5], abs=0.2)


def test_capytaine_datasets_that_cannot_be_used(tmp_path):
    def changed(change):
        (tmp_path / "a.nc").write_bytes((SAMPLES / "barge.nc").read_bytes())
        with h5py.File(tmp_path / "a.nc", "r+") as file:
            change(file)
        return load_response(tmp_path / "a.nc")

    def link_out(file):
        del file["added_mass"]
        file["added_mass"] = h5py.ExternalLink(str(SAMPLES / "barge.nc"), "added_mass")

    for change, cause in (
        (lambda file: file.pop("inertia_matrix"), "no inertia_matrix .*center_of_mass"),
        (lambda file: file["forward_speed"].write_direct(np.array(2.0)), "zero speed"),
        (lambda file: file.create_dataset("RAO", (1 << 15, 1 << 15), "f8", chunks=True), "limit of 128 MiB"),
        (link_out, "no added_mass"),
    ):
        with pytest.raises(InputError, match=cause):
            changed(change)
    assert "1 of the 7" in changed(lambda file: file["added_mass"].__setitem__(0, np.nan)).warnings[0]


@PROPERTY
@given(length_m=st.floats(2, 300) | st.floats(0.05, 0.5))
def test_a_length_scale_other_than_1_is_asked_for(tmp_path, length_m):
    right, file = load_response(write_csv(tmp_path / "a.csv", *vessel())), write_wamit(tmp_path / "a.4", length_m)
    with pytest.raises(InputError, match=r"rao_length_m \(--length-m"):
        load_response(file)
    found = load_response(file, Deck(rao_length_m=length_m))
    assert found.values == pytest.approx(right.values, rel=1e-5, abs=1e-7) and found.warnings == []


def test_a_resonance_is_not_taken_for_a_length_scale():
    with pytest.raises(InputError, match="--length-m"):
        load_response(CASES / "files" / "tilt_resonance_ulen1.4")
    found = load_response(CASES / "files" / "tilt_resonance_ulen1.4", Deck(rao_length_m=1))
    assert np.degrees(np.abs(found.values[:, :, 4]).max()) == pytest.approx(2.35, abs=0.005)


def test_a_first_column_that_may_be_frequencies_is_asked_about(tmp_path):
    file = CASES / "files" / "radps_no_long_waves.4"
    with pytest.raises(InputError, match=r"periods or frequencies.*--convention"):
        load_response(file, Deck(rao_length_m=1))
    found = load_response(file, Deck(rao_length_m=1, rao_convention="radps"))
    assert 2 * np.pi / found.frequency_radps == pytest.approx([9, 8, 7, 6, 5, 4], abs=1e-4)
    with pytest.raises(InputError, match="no wave is long enough to show it; set rao_length_m"):
        load_response(file, Deck(rao_convention="radps"))
    in_hz = load_response(write_wamit(tmp_path / "a.4", first=lambda t: 1 / t))
    assert 2 * np.pi / in_hz.frequency_radps == pytest.approx(PERIODS[::-1])


def test_a_response_that_would_leave_the_ship_still_is_refused(tmp_path):
    period, direction, values = vessel()
    for file in (
        CASES / "files" / "tiny_amplitudes.4",
        write_csv(tmp_path / "a.csv", period, direction, values / 1000),
    ):
        for deck in (Deck(), Deck(rao_length_m=1)):
            with pytest.raises(InputError, match=r"would lie still .*HAMS"):
                load_response(file, deck)
    long = period > 17
    with pytest.raises(InputError, match=r"shortest period is 18 s.*would lie still"):
        crane(write_csv(tmp_path / "a.csv", period[long], direction[long], values[long]), 180)


def test_a_file_of_another_body_says_so():
    with pytest.raises(InputError, match="has only mode 9,"):
        load_response(CASES / "files" / "second_body_only.4")


def test_other_wamit_files(tmp_path):
    file, right = tmp_path / "a.4", load_response(write_wamit(tmp_path / "renamed.txt")).values
    assert load_response(write_wamit(file, first=lambda t: 2 * np.pi / t)).values == pytest.approx(right)
    assert "modes 7 to 12" in load_response(write_wamit(file, modes=range(12))).warnings[0]
    assert "no sway, roll, yaw" in load_response(write_wamit(file, modes=(0, 2, 4))).warnings[0]
    with pytest.raises(InputError, match="IPEROUT"):
        load_response(write_wamit(file, first=lambda t: 4 / t**2))
    with pytest.raises(InputError, match=r"ends in \.4"):
        load_response(write_wamit(tmp_path / "forces.3"))
    text = write_wamit(file).read_text()
    for damaged, cause in ((text[:-40], "line 181: expected 7 numbers"), (text.rpartition("\n")[0], "every pair")):
        file.write_text(damaged)
        with pytest.raises(InputError, match=cause):
            load_response(file)


CONVENTIONS = {
    "z_up": lambda values, degrees: (values * PORT_UP, -degrees),
    "lag": lambda values, degrees: (values.conj(), degrees),
    "from": lambda values, degrees: (values, degrees + 180),
    "mirrored": lambda values, degrees: (values, -degrees),
    "z_up,lag": lambda values, degrees: (values.conj() * PORT_UP, -degrees),
}


@pytest.mark.parametrize("name", CONVENTIONS)
def test_another_convention_is_named_and_can_be_converted(tmp_path, name):
    right, other = write_csv(tmp_path / "a.csv", *vessel()), write_csv(tmp_path / "b.csv", *vessel(CONVENTIONS[name]))
    (warning,) = load_response(other).warnings
    assert f'"{name}"' in warning and load_response(right).warnings == []
    converted = load_response(other, Deck(rao_convention=name))
    assert converted.values == pytest.approx(load_response(right).values, abs=1e-6) and converted.warnings == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda v, d: (v / 2, d), "per wave height"),
        (lambda v, d: (v * np.repeat([1, np.pi / 180], 3), d), "degrees and radians"),
        (lambda v, d: (v * np.repeat([1, 7], 3), d), "per metre of wave amplitude"),
        (lambda v, d: (abs(v) * np.exp(1j * np.radians(np.angle(v))), d), "look like radians"),
        (lambda v, d: (np.where((d > 180)[:, None], v * [1, -1, 1, -1, 1, -1], v), d), "without reversing"),
        (lambda v, d: (v * np.where(d > 180, 0.3, 1)[:, None], d), "mirror images"),
    ],
)
def test_a_table_against_physics_gets_a_warning(tmp_path, change, cause):
    assert any(cause in text for text in load_response(write_csv(tmp_path / "a.csv", *vessel(change))).warnings)


def test_tables_that_no_ship_could_have_are_refused(tmp_path):
    period, direction, values = vessel()
    for rows, cause in (
        ((period, direction, 0 * values), "zero"),
        ((2 * np.pi / period, direction, values), "mixed up"),
    ):
        with pytest.raises(InputError, match=cause):
            load_response(write_csv(tmp_path / "a.csv", *rows))
    file = tmp_path / "a.csv"
    file.write_text(file.read_text().replace("period_s", "Frequency (rad/s)"))
    assert load_response(file).values == pytest.approx(load_response(write_csv(tmp_path / "b.csv", *vessel())).values)
    with open(file, "wb") as huge:
        huge.truncate(33 << 20)
    with pytest.raises(InputError, match="32 MiB"):
        load_response(file)


@settings(PROPERTY, max_examples=120)
@given(
    source=st.sampled_from([CASES / "raft.4", CASES / "rao-per-metre-headings.csv", SAMPLES / "barge-motions.nc"]),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), st.binary(max_size=8)), min_size=1, max_size=3),
)
def test_a_damaged_file_gives_a_finite_response_or_a_message(tmp_path, source, edits):
    data, file = source.read_bytes(), tmp_path / source.name
    for place, length, replacement in edits:
        start = int(place * len(data))
        data = data[:start] + replacement + data[start + length :]
    file.write_bytes(data)
    try:
        assert np.isfinite(load_response(file).values).all()
    except InputError as error:
        assert str(error).startswith(str(file))
