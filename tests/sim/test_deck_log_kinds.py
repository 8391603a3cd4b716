"""Motion logs from other makers' sensors and loggers."""

from datetime import datetime, timedelta
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from steadyhook.errors import InputError
from steadyhook_sim.deck import Deck, make_motion
from steadyhook_sim.deck.logs import read_recording

CASES = Path(__file__).parents[1] / "cases"
START = datetime(2024, 3, 4, 23, 59, 40)
PROPERTY = settings(
    max_examples=30, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def ship(t):
    """Time, roll, pitch, heading and heave down."""
    columns = 3 * np.sin(0.5 * t), 2 * np.cos(0.8 * t), (2 * np.sin(0.3 * t + 1)) % 360, 1.5 * np.sin(0.6 * t + 2)
    return np.column_stack((t, *np.round(columns, 2)))


ROWS = ship(np.arange(40.0))
OTHER = ship(np.arange(40.0) + 0.5) + np.array((0, 0.4, -0.3, 0, 0.2))


def at(t):
    return START + timedelta(seconds=float(t))


def nmea(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def psxn(t, roll, pitch, heading, heave):
    return nmea(f"PSXN,23,{roll:.2f},{pitch:.2f},{heading:.2f},{heave:.2f}")


def pashr(t, roll, pitch, heading, heave, status=1):
    return nmea(f"PASHR,{at(t):%H%M%S},{heading:.2f},T,{roll:+.2f},{pitch:+.2f},{heave:+.2f},0.1,0.1,0.1,1,{status}")


def octans(t, roll, pitch, heading, heave):
    attitude = f"PHTRO,{abs(pitch):.2f},{'PM'[int(pitch > 0)]},{abs(roll):.2f},{'BT'[int(roll > 0)]}"
    return [f"HEHDT,{heading:.2f},T", attitude, f"PHLIN,0.000,0.000,{-heave:.3f}", "PHSPD,0.0,0.0,0.0"]


BURSTS = {
    "Octans": octans,
    "RDI": lambda t, r, p, h, z: [f"PRDID,{p:+.2f},{r:+.2f},{h:.2f}", f"GPHEV,{z:.2f},"],
    "Furuno": lambda t, r, p, h, z: [f"PFEC,GPhve,{z:.3f},A", f"PFEC,GPatt,{h:.2f},{p:+.2f},{r:+.2f}"],
    "Hemisphere": lambda t, r, p, h, z: [
        f"PSAT,HPR,{at(t):%H%M%S},,{p:.2f},{r:.2f},N",
        f"GPHEV,{z:.2f}",
        f"GPTHS,{h:.2f},A",
    ],
    "iXblue": lambda t, r, p, h, z: [
        f"PHOCT,01,{at(t):%H%M%S},T,00,{h:.2f},T,{r:+.2f},T,{-p:+.2f},T,0.0,T,{-z:+.2f},0.0,0.0,0,0,0,0"
    ],
    "SBG": lambda t, r, p, h, z: [f"PSBGB,1,{at(t):%H%M%S},1,{r:.2f},{p:.2f},{h:.2f},0,0,0,1,1,{z:.2f},0.05,1,0,0,0"],
    "XDR": lambda t, r, p, h, z: [
        f"YXXDR,A,{p:.2f},D,PTCH,A,{r:.2f},D,ROLL,C,12.5,C,AIRTEMP,D,{z:.2f},M,HEAVE",
        f"HEHDT,{h:.2f},T",
    ],
    "XDR, one by one": lambda t, r, p, h, z: [
        f"IIXDR,A,{r:.2f},D,Roll",
        f"IIXDR,A,{p:.2f},D,Pitch",
        f"IIXDR,D,{z:.2f},M,Heave",
        f"HEHDT,{h:.2f},T",
    ],
    "Trimble": lambda t, r, p, h, z: [
        f"GPSHR,{at(t):%H%M%S},{h:.2f},T,{r:.2f},{p:.2f},0.00,0,0,0,4,4",
        f"GPHEV,{z:.2f}",
    ],
}
SAYS_WHICH_WAY = ("Octans", "iXblue", "SBG")


@pytest.fixture
def read(tmp_path):
    def read(lines, **keys):
        (tmp_path / "log").write_text("\n".join(lines))
        return read_recording(tmp_path / "log", Deck(**keys))

    return read


def check(recording, rows=ROWS, note=None, tolerance=1e-6):
    assert recording.times_s == pytest.approx(rows[:, 0] - rows[0, 0], abs=0.01)
    expected = np.column_stack((rows[:, 4], np.radians(rows[:, 1:3]), np.unwrap(np.radians(rows[:, 3]))))
    assert recording.motion[:, 2:] == pytest.approx(expected, abs=tolerance)
    assert note is None or any(note in text for text in recording.notes), recording.notes


@pytest.mark.parametrize(
    ("name", "samples", "spread"),
    [
        ("aligned-columns.txt", 40, (1.408, 0.850, None, 0.492)),
        ("dotted-columns.csv", 40, (1.408, 0.850, 0.717, 0.492)),
        ("inshr.txt", 40, (1.408, 0.850, 0.717, 0.492)),
        ("pashr-status-0-is-good.txt", 40, (1.408, 0.850, 0.717, 0.492)),
        ("pashr-status-1-is-error.txt", 30, (1.411, None, None, None)),
        ("pashr-with-gphev.txt", 40, (1.408, 0.850, 0.717, 0.492)),
        ("phtro-phlin.txt", 40, (1.408, 0.850, 0.717, 0.492)),
        ("psxn-one-digit-checksum.txt", 60, (1.426, None, None, None)),
        ("two-sensors.txt", 40, (1.408, 0.850, 0.717, 0.492)),
        ("uhdas-unixd.txt", 40, (1.408, 0.850, 0.717, 0.492)),
    ],
)
def test_the_cases(name, samples, spread):
    recording = read_recording(CASES / name)
    found = (*np.degrees(recording.motion[:, 3:].std(axis=0)), recording.motion[:, 2].std())
    assert len(recording.times_s) == samples
    assert recording.times_s[-1] == pytest.approx(29.5 if samples == 60 else 39, abs=0.01)
    assert all(right is None or abs(value - right) < 6e-4 for value, right in zip(found, spread, strict=True))


def test_a_sentence_is_never_taken_for_a_heading(read):
    recording = read_recording(CASES / "files" / "xdr.log")
    assert len(recording.times_s) == 300 and np.diff(recording.times_s) == pytest.approx(0.2, abs=1e-4)
    with pytest.raises(InputError, match=r"no line is a .* sentence; it has \$PABCD"):
        read([f"{at(t).isoformat()} " + nmea(f"PABCD,roll,{r},pitch,{p},heave,{z}") for t, r, p, _, z in ROWS])


@pytest.mark.parametrize(
    ("keys", "y_m"),
    [
        ({"pitch_positive": "bow_down"}, -1.047),
        ({"yaw_positive": "anticlockwise"}, -1.047),
        ({"pitch_positive": "bow_down", "yaw_positive": "clockwise"}, 1.047),
        ({}, 1.047),
    ],
)
def test_yaw_on_the_axes_of_ros(keys, y_m):
    deck = Deck(kind="log", file=CASES / "files" / "enu_yaw.csv", start_s=0, crane_position_m=(-30, 0, 0), **keys)
    pose = make_motion(deck, 100, np.random.default_rng(0)).sample(np.array([12.5])).pose
    assert pose[0, 1] == pytest.approx(y_m, abs=0.005)


def test_a_heading_stays_clockwise_and_sway_has_a_key(read):
    lines = ["t_s,roll_deg,pitch_deg,heading_deg,heave_m,sway_m", *(",".join(map(str, (*row, 0.5))) for row in ROWS)]
    check(found := read(lines, pitch_positive="bow_down"), ROWS * [1, 1, -1, 1, 1], note="deck.sway_positive")
    assert (found.motion[0, 1], read(lines, sway_positive="port").motion[0, 1]) == (0.5, -0.5)


def test_a_quality_flag_under_any_usual_name_is_asked_about(read):
    for name in ("qc", "heave_qc", "flag_heave", "Quality code"):
        lines = [f"t_s,roll_deg,pitch_deg,heading_deg,heave_m,{name}"]
        lines += [",".join(map(str, (*row, 1 + 3 * (row[0] > 29)))) for row in ROWS]
        with pytest.raises(InputError, match="--good-status"):
            read(lines)
        check(read(lines, good_status=1), ROWS[:30])


def test_the_cases_agree_in_their_signs():
    seapath, octans = (read_recording(CASES / name).motion for name in ("uhdas-unixd.txt", "phtro-phlin.txt"))
    assert octans == pytest.approx(seapath, abs=1e-4)


@PROPERTY
@given(maker=st.sampled_from(list(BURSTS)), data=st.data(), stamped=st.booleans(), count=st.integers(3, 40))
def test_every_maker_gives_the_same_motion_in_any_order_of_sentences(read, maker, data, stamped, count):
    order = data.draw(st.permutations(range(len(BURSTS[maker](*ROWS[0])))))
    lines = [
        f"{at(row[0] + 0.01 * place).isoformat()} " * stamped + nmea(BURSTS[maker](*row)[index])
        for row in ROWS[:count]
        for place, index in enumerate(order)
    ]
    recording = read(lines, sample_rate_hz=1)
    check(recording, ROWS[:count])
    assert (recording.heave_positive is not None) == (maker in SAYS_WHICH_WAY)
    assert recording.unused == [f"$PHSPD ({count})"] * (maker == "Octans")


def test_heave_and_heading_at_their_own_rates_and_times(read):
    rows = ship(np.arange(200) / 5)
    lines = [(row[0], nmea(octans(*row)[1])) for row in rows]
    lines += [(row[0], nmea(octans(*row)[0])) for row in ship(np.arange(400) / 10)]
    lines += [(row[0], nmea(octans(*row)[2])) for row in ship(np.arange(-1, 41) + 0.48)]
    check(read([f"{at(t).isoformat()} {text}" for t, text in sorted(lines)]), rows[2:199], tolerance=0.1)


def test_a_lost_sentence_of_heave_costs_one_sample_and_shifts_no_other(read):
    lines = [f"{at(row[0]).isoformat()} {nmea(text)}" for row in ROWS for text in octans(*row)]
    for lost in (4 * 7 + 1, 4 * 7 + 2):
        check(read(lines[:lost] + lines[lost + 1 :]), np.delete(ROWS, 7, axis=0))
    check(read(lines[2:]), ROWS[1:])


@pytest.mark.parametrize(
    "labels", [("mru1 {} ", "mru2 {} "), ("{},COM3,", "{},COM4,"), ("{} 10.0.0.5:4001 ", "{} 10.0.0.5:4002 ")]
)
def test_two_named_sensors(read, labels):
    blocks = [
        [label.format(at(row[0]).isoformat()) + psxn(*row) for row in rows]
        for label, rows in zip(labels, (ROWS, OTHER), strict=True)
    ]
    for lines in ([line for pair in zip(*blocks, strict=True) for line in pair], blocks[0] + blocks[1]):
        check(read(lines), note="--sensor")
        check(read(lines, sensor=labels[1].format("").strip(" ,")), OTHER)
        with pytest.raises(InputError, match=r"deck\.sensor is gyro, but the file has only .*40 samples"):
            read(lines, sensor="gyro")


def test_other_ways_for_two_sensors_to_share_a_file(read):
    both = np.stack((ROWS, OTHER), axis=1).reshape(-1, 5)
    unnamed = [f"{at(row[0]).isoformat()} {psxn(*row)}" for row in both]
    check(read(unnamed), note="alternate")
    check(read(unnamed, sensor=2), OTHER)
    two_kinds = [f"{at(row[0]).isoformat()} {write(*row)}" for row in ROWS for write in (psxn, pashr)]
    assert [read(two_kinds, sensor=name).format for name in (None, "pashr")] == ["$PSXN,23", "$PASHR"]
    rows = [f"{'AB'[index % 2]}," + ",".join(map(str, row)) for index, row in enumerate(both)]
    check(read(["device,t_s,roll_deg,pitch_deg,heading_deg,heave_m", *rows], sensor="B"), OTHER)
    names = ",".join(f"{each} {name}" for each in ("Fore", "Aft") for name in ("roll °", "pitch °", "hdg °", "heave m"))
    wide = [f"t_s,{names}", *(",".join(map(str, row)) for row in np.hstack((OTHER, ROWS[:, 1:])))]
    check(read(wide, sensor="aft"), note="fore_roll_deg")
    with pytest.raises(InputError, match=r"deck\.sensor"):
        read(wide)


def test_a_weekday_or_a_counter_is_not_a_sensor(read):
    check(read([f"{at(row[0]):%a %d %b %Y %H:%M:%S} #{index} {psxn(*row)}" for index, row in enumerate(ROWS)]))


def test_a_status_that_the_motion_does_not_explain_is_asked_about(read):
    lines = [pashr(*row, status=int(row[0] >= 30)) for row in ROWS]
    with pytest.raises(InputError, match=r"field 11 .* 0 in 30 samples, 1 in 10 .*--good-status"):
        read(lines)
    check(read(lines, good_status=0), ROWS[:30])
    check(read(lines, good_status=1), ROWS[30:])
    wild = ROWS + (ROWS[:, :1] >= 10) * np.random.default_rng(0).normal(0, [0, 5, 5, 0, 0], ROWS.shape)
    with pytest.raises(InputError, match="--good-status"):
        read([pashr(*row, status=int(row[0] >= 10)) for row in wild])
    coded = [",".join(map(str, (*row, 3 + (row[0] > 9) + (row[0] > 29)))) for row in ROWS]
    check(read(["t_s,roll_deg,pitch_deg,heading_deg,heave_m,status", *coded], good_status="3,4"), ROWS[:30])


@pytest.mark.parametrize("late_s", [3, -3, 100])
def test_a_date_that_turns_out_of_step_with_the_time(read, late_s):
    def stamp(t):
        return f"{at(t - late_s):%Y-%m-%d} {at(t):%H:%M:%S}"

    def zda(t):
        return nmea(f"GPZDA,{at(t):%H%M%S}.00,{at(t - late_s):%d,%m,%Y},,")

    table = [
        "time,roll_deg,pitch_deg,heading_deg,heave_m",
        *(",".join([stamp(t), *map(str, rest)]) for t, *rest in ROWS),
    ]
    stamped = [f"{stamp(row[0])} {psxn(*row)}" for row in ROWS]
    for lines in (table, stamped, [text for row in ROWS for text in (zda(row[0]), psxn(*row))]):
        check(read(lines), note="midnight")


def test_a_stamp_on_a_line_of_its_own(read):
    for stamp in (lambda t: f"$PYRTM,2024,{365.9999 + t / 86400:.7f},3.1", lambda t: at(t).isoformat()):
        check(read([text for row in ROWS for text in (stamp(row[0]), psxn(*row))]))


@pytest.mark.parametrize(
    "heading",
    [
        "Time (s) Roll (deg) Pitch (deg) Heading (deg) Heave (m)",
        "Time [s]   Roll angle [deg]   Pitch angle [deg]   True heading [deg]   Heave down [m]",
        "# time s roll deg pitch deg yaw deg heave m",
        "Time Roll Pitch Heading Heave\n(s) (deg) (deg) (deg) (m)\n",
        "t_s roll_deg pitch_deg hdg_deg heave_m\n--- --- --- --- ---",
        "TimeSec MruRollDeg MruPitchDeg MruHeadingDeg MruHeave_m",
    ],
)
def test_columns_lined_up_with_spaces(read, heading):
    check(read([heading, *("".join(f"{value:9.2f}" for value in row) for row in ROWS)]))


def test_columns_are_listed_and_can_be_mapped(read):
    lines = ["Zeit;Rollen (°);Stampfen (°);Kurs (°);Tauchen", *(";".join(map(str, row)) for row in ROWS)]
    with pytest.raises(InputError, match=r"Zeit, Rollen \(°\), .*--column roll=NAME"):
        read(lines)
    names = {"time": "Zeit", "roll": "rollen", "pitch": "Stampfen (°)", "heading": "Kurs", "heave": "Tauchen"}
    check(read(lines, columns=names, time_unit="s", length_unit="m"))
    with pytest.raises(InputError, match=r"deck\.columns\.heave is 'Hub', but no column is, among zeit"):
        read(lines, columns=names | {"heave": "Hub"})
    rates = ["t_s,roll rate (deg/s),pitch std (deg),heave_m", "0,1,1,1", "1,1,1,1"]
    with pytest.raises(InputError, match="--column roll=NAME"):
        read(rates)


def test_a_log_that_has_been_through_other_programs(read):
    lines = (CASES / "aligned-columns.txt").read_text().splitlines()
    assert len(read([f"\x1b[32m{line}\x1b[0m".replace(" ", "\xa0") for line in lines]).times_s) == 40
    first, *rest = (CASES / "dotted-columns.csv").read_text().splitlines()
    assert len(read([first, "  ", *rest]).times_s) == 40
    with pytest.raises(InputError, match="a spreadsheet changes them"):
        read([psxn(*row).replace(",", ";") for row in ROWS])


def test_keys_that_the_file_has_no_use_for(read):
    keys = {"sample_rate_hz": 5, "time_unit": "ms", "good_status": 1, "columns": {"roll": "x"}}
    unused = read([f"{at(row[0]).isoformat()} {psxn(*row)}" for row in ROWS], **keys).unused_keys
    assert set(unused) == {"deck.sample_rate_hz", "deck.time_unit", "deck.good_status", "deck.columns.roll"}


EDITS = st.tuples(st.floats(0, 1), st.integers(0, 300), st.text("0123456789.,-*$:\t\n (PT", max_size=4))


@settings(PROPERTY, max_examples=80)
@given(
    name=st.sampled_from([path.name for path in sorted(CASES.glob("*.txt"))] + ["dotted-columns.csv"]),
    edits=st.lists(EDITS, min_size=1, max_size=4),
)
def test_a_damaged_file_gives_finite_motion_or_a_message(read, tmp_path, name, edits):
    text = (CASES / name).read_text()
    for place, length, replacement in edits:
        start = int(place * len(text))
        text = text[:start] + replacement + text[start + length :]
    try:
        recording = read([text])
    except InputError as error:
        assert str(error).startswith(str(tmp_path))
    else:
        assert (np.diff(recording.times_s) > 0).all() and np.isfinite(recording.motion).all()
