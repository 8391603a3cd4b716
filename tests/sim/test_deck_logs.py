"""Motion files as ships and spreadsheets write them."""

import json
from datetime import datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
import pytest
import typer
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from steadyhook.errors import InputError
from steadyhook_sim.deck import Deck, make_motion
from steadyhook_sim.deck.logs import read_recording
from steadyhook_tools.commands.inspect_motion import motion

START = datetime(2024, 3, 4, 23, 59, 40)
HEADING = "t_s,roll_deg,pitch_deg,heading_deg,heave_m"
PROPERTY = settings(
    max_examples=60, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def ship(rate_hz=1, count=40):
    """Rows of time, roll, pitch, heading and heave down, with the heading crossing north."""
    t = np.arange(count) / rate_hz
    columns = 3 * np.sin(0.5 * t), 2 * np.cos(0.8 * t), (2 * np.sin(0.3 * t + 1)) % 360, 1.5 * np.sin(0.6 * t + 2)
    return np.column_stack((t, *np.round(columns, 2)))


ROWS = ship()


def at(seconds):
    return START + timedelta(seconds=float(seconds))


def nmea(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def psxn(row):
    return nmea("PSXN,23,{:.2f},{:.2f},{:.2f},{:.2f}".format(*row[1:]))


def zda(row):
    return nmea(f"GPZDA,{at(row[0]):%H%M%S}.00,{at(row[0]):%d,%m,%Y},,")


def pashr(row, status=1):
    t, roll, pitch, heading, heave = row
    clock = f"{at(t):%H%M%S.%f}"[:-3]
    return nmea(f"PASHR,{clock},{heading:.2f},T,{roll:+.2f},{pitch:+.2f},{-heave:+.2f},0.02,0.02,0.05,2,{status}")


def tss1(row, status="F"):
    _, roll, pitch, _, heave = (round(100 * value) for value in row)
    return f":0A0040 {-heave: 05d}{status}{roll: 05d} {pitch: 05d}"


def seapath(rows, stamp=lambda t: ""):
    return [stamp(row[0]) + text for row in rows for text in [zda(row)] * int(row[0] % 1 == 0) + [psxn(row)]]


def iso(t):
    return f"{at(t).isoformat()}Z "


def csv_lines(rows=ROWS, heading=HEADING, time=str):
    return [heading, *(",".join([time(row[0]), *map(str, row[1:])]) for row in rows)]


@pytest.fixture
def read(tmp_path):
    def read(lines, encoding="utf-8", **keys):
        (tmp_path / "log").write_bytes("\r\n".join(lines).encode(encoding))
        return read_recording(tmp_path / "log", Deck(**keys))

    return read


def check(recording, rows=ROWS, note=None, heading=True):
    assert recording.times_s == pytest.approx(rows[:, 0] - rows[0, 0], abs=1e-3)
    expected = np.column_stack((rows[:, 4], np.radians(rows[:, 1:3]), np.unwrap(np.radians(rows[:, 3])) * heading))
    assert recording.motion[:, 2:] == pytest.approx(expected, abs=1e-6)
    assert note is None or any(note in text for text in recording.notes), recording.notes


@pytest.mark.parametrize(
    ("name", "samples", "duration_s"),
    [("seap-2014-08-01.txt", 714, 712.9), ("seap-2014-08-01.csv", 714, 712.9), ("s330-2014-08-01.txt", 625, 624)],
)
def test_inspecting_the_real_logs(shared_data, name, samples, duration_s):
    app = typer.Typer()
    app.command()(motion)
    file = str(shared_data / "ship" / f"NBP1406_{name}")
    summary = json.loads(CliRunner().invoke(app, [file, "--json"]).stdout)
    assert (summary["samples"], summary["notes"]) == (samples, [])
    assert summary["duration_s"] == pytest.approx(duration_s, abs=0.02)
    spread = [summary[key] for key in ("roll_std_deg", "pitch_std_deg", "heave_std_m")]
    assert spread == pytest.approx([0.57, 1.77, 1.10], abs=0.006 if "seap" in name else 0.1)
    assert "heave up" in CliRunner().invoke(app, [file, "--heave-positive", "up"]).stdout
    assert isinstance(CliRunner().invoke(app, [file, "--angle-unit", "grad"]).exception, InputError)


def test_the_real_log_without_its_logger_stamps(shared_data, read):
    file = shared_data / "ship" / "NBP1406_seap-2014-08-01.txt"
    whole, bare = read_recording(file), read([line.split()[1] for line in file.read_text().splitlines()])
    assert np.array_equal(whole.times_s, bare.times_s) and np.array_equal(whole.motion, bare.motion)


STAMPS = {
    "ISO": iso,
    "date, comma, time": lambda t: f"{at(t):%m/%d/%Y,%H:%M:%S.%f},",
    "day of the year": lambda t: f"mru1\t{at(t):%Y:%j:%H:%M:%S.%f}\t",
    "time of day": lambda t: f"[{at(t):%H:%M:%S}] ",
    "Unix": lambda t: f"{1709596780 + t:.3f} ",
    "tag block": lambda t: f"\\c:{1709596780000 + round(1000 * t)}*00\\",
}


@pytest.mark.parametrize("style", STAMPS)
def test_logger_stamps(read, style):
    check(read([STAMPS[style](row[0]) + psxn(row) for row in ROWS]))
    check(read([STAMPS[style](row[0]) + tss1(row) for row in ROWS]), heading=False, note="no valid heading")


@pytest.mark.parametrize("rate_hz", [1, 5])
def test_the_instrument_is_trusted_over_the_logger(read, rate_hz):
    rows = ship(rate_hz, 40 * rate_hz)
    for stamp in (lambda t: iso(1.1 * t), lambda t: iso(t - 30 * (t > 20)), lambda t: iso(t + 3600)):
        check(read(seapath(rows, stamp)), rows, "trusted the instrument")
        check(read([stamp(row[0]) + pashr(row) for row in rows], heave_positive="up"), rows, "trusted the instrument")
    assert read(seapath(rows, iso)).notes == []


def test_time_of_day_runs_on_through_midnight(read):
    gga = [nmea(f"INGGA,{at(row[0]):%H%M%S}.00,2200.1,S,01756.3,W,1,12,0.7,1.0,M,,M,,") for row in ROWS]
    check(read([text for row, fix in zip(ROWS, gga, strict=True) for text in (fix, psxn(row))]))


@pytest.mark.parametrize("stamp", [iso, lambda t: ""])
@pytest.mark.parametrize("rate_hz", [1, 5])
def test_damage_to_one_line_costs_at_most_that_sample(read, stamp, rate_hz):
    rows = ship(rate_hz, 40 * rate_hz)
    victim = 11 * rate_hz + rate_hz // 2
    lines = seapath(rows, stamp)
    index = lines.index(stamp(rows[victim, 0]) + psxn(rows[victim]))
    fix = lines.index(stamp(11) + zda([11]))
    line, rest = lines[index], np.delete(rows, victim, axis=0)
    for place, replacement, expected, note in (
        (index, [line.replace("23,", "23,1")], rest, "bad checksum"),
        (index, [line[:-4]], rest, "cut short"),
        (index, [], rest, "bridged 1 gap"),
        (index, [line, line], rows, "written twice"),
        (index, [nmea("PSXN,20,0,0,0,2"), line, nmea("PSXN,20,2,0,0,0")], rest, "flagged invalid"),
        (index, [nmea("PSXN,20,0,1,0,0"), line, nmea("PSXN,20,0,0,0,0")], rows, "reduced quality"),
        (index, [line, "\0ÿ noise"], rows, "could not be read"),
        (fix, [lines[fix].replace("ZDA,2", "ZDA,1")], rows, "could not be read"),
    ):
        check(read([*lines[:place], *replacement, *lines[place + 1 :]]), expected, note)


def test_an_outage_between_a_fix_and_its_sample(read):
    lines = seapath(ROWS, iso)
    check(read(lines[:21] + lines[41:]), np.delete(ROWS, np.s_[10:20], axis=0), "no run will cross 1 gap")


def test_samples_that_the_sensor_disowns(read):
    rest = np.delete(ROWS, 7, axis=0)
    check(read([pashr(row, int(row[0] != 7)) for row in ROWS], heave_positive="up"), rest, "flagged invalid")
    lines = [tss1(row, "f" if row[0] == 7 else "F") for row in ROWS]
    check(read(lines, sample_rate_hz=1), rest, "flagged invalid", heading=False)
    lines = [f"{line},{int(index != 8) if index else 'Valid'}" for index, line in enumerate(csv_lines())]
    check(read(lines), rest, "flagged invalid")
    with pytest.raises(InputError, match="40 samples flagged invalid"):
        read([pashr(row, 0) for row in ROWS], good_status=1)


def test_an_unknown_heave_sign_can_be_inspected_but_not_simulated(read, tmp_path):
    for lines in ([pashr(row) for row in ROWS], csv_lines(heading=HEADING.replace("heave_m", "heave_cm"))):
        assert any("--heave-positive" in note for note in read(lines).notes)
        with pytest.raises(InputError, match=r"deck\.heave_positive"):
            make_motion(Deck(kind="log", file=tmp_path / "log"), 10, np.random.default_rng(0))


def test_units_come_from_names_a_row_of_units_or_keys(read):
    other = ROWS * [1000, np.pi / 180, np.pi / 180, np.pi / 180, -100]
    check(read(csv_lines(other, "Time [ms],Roll (rad),PITCH_RAD,Heading (radians),Heave up (cm)")))
    check(read(csv_lines(other, "time,roll,pitch,yaw,heave\nmsec,rad,rad,rad,cm"), heave_positive="up"))
    check(read(csv_lines(heading="Time (s),Roll (°),Pitch (°),Heading (°T),Heave (m)"), "cp1252"))
    keys = {"time_unit": "ms", "angle_unit": "rad", "length_unit": "cm"}
    bare = csv_lines(other, "time,roll,pitch,heading,heave")
    check(read(bare, heave_positive="up", **keys))
    for key in keys:
        with pytest.raises(InputError, match=rf"deck\.{key} \(--{key.replace('_', '-')}"):
            read(bare, **{**keys, key: None})


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        '"%B %d, %Y %H:%M:%S"',
        "%H:%M:%S",
    ],
)
def test_dates_for_time(read, pattern):
    check(read(csv_lines(heading="Timestamp" + HEADING[3:], time=lambda t: at(t).strftime(pattern))))


def test_other_ways_to_tell_time(read):
    def with_time(names, time, **keys):
        return read(csv_lines(heading=names + HEADING[3:], time=time), **keys)

    check(with_time("Date,Time", lambda t: f"{at(t):%d/%m/%Y,%H:%M:%S}"), note="day first")
    check(with_time("time", lambda t: f"{at(t + 3600 * (t > 9)).isoformat()}+0{1 + (t > 9)}:00"))
    check(with_time("time", lambda t: f"{45355 + t / 86400:.10f}", time_unit="day"))
    check(with_time("logger_time_s,sensor_time_s", lambda t: f"{1.5 * t},{t}"), note="logger_time_s")
    check(with_time("index", str, sample_rate_hz=1))


def test_dates_whose_order_nothing_shows_are_asked_about(read):
    def log(days):
        return csv_lines(
            heading="time" + HEADING[3:], time=lambda t: f"0{3 + days * (t > 19):.0f}/04/2024 10:00:{t:02.0f}"
        )

    check(read(log(0)))
    with pytest.raises(InputError, match=r"day or the month first; set deck\.date_order \(--date-order"):
        read(log(2))
    assert [read(log(2), date_order=order).times_s[-1] // 86400 for order in ("dmy", "mdy")] == [2, 61]


def test_untidy_rows(read):
    lines = csv_lines()
    check(read(["Roll, pitch, heave", "Exported 2024", "", *lines]))
    check(read([lines[0], *lines[:0:-1]]), note="newest to oldest")
    check(read([*lines[:25], lines[0], *lines[20:]]), note="5 samples written twice")
    check(read([*lines[:9], "7.0,1,1,1,1", *lines[9:]]), note="other values")
    for row in ("7.0,NaN,1,1,1", "7.0,1,,1,1", "#N/A,1,1,1,1", "7.0,1,1,1,-999", "7.0,1,1,999.9,1", "7.0,1"):
        check(read([*lines[:8], row, *lines[9:]]), np.delete(ROWS, 7, axis=0), "line 9")


def changed(row):
    return [*csv_lines()[:8], row, *csv_lines()[9:]]


@pytest.mark.parametrize(
    ("lines", "keys", "cause"),
    [
        ([], {}, "empty"),
        ([HEADING], {}, "no rows"),
        (["PK\3\4\0\0"], {}, "not a text file"),
        ([zda(row) for row in ROWS], {}, r"no line is a \$PSXN,23"),
        ([psxn(row) for row in ROWS], {}, r"deck\.sample_rate_hz"),
        (changed("7.0,(1.5),1,1,1"), {}, "line 9: roll_deg is '\\(1.5\\)'"),
        (changed("7,0,1,5,1,1,1"), {}, "line 9: 6 cells or more"),
        (changed('7.0,"1,500",1,1,1'), {}, "line 9: .*one decimal mark"),
        (csv_lines(heading="t_ms" + HEADING[3:], time=lambda t: f'"{1000 * t:,.0f}"'), {}, "thousands"),
        (changed('7.0,"1,1,1,1'), {}, "line 9: a quotation mark"),
        (changed("2.5,1,1,1,1"), {}, "line 9: time goes back"),
        (csv_lines(heading=HEADING.replace("heave_m", "depth_m")), {}, "no heave column"),
        (csv_lines(heading=HEADING.replace("heading_deg", "roll_rad")), {}, "could be roll"),
        (csv_lines(heading=HEADING.replace("_deg", "_rad")), {}, "check the units"),
        (csv_lines(time=lambda t: str(1000 * t)), {}, "check the unit of time"),
        (csv_lines(time=lambda t: f"00:{t:04.1f}"), {}, "line 2: t_s is '00:00.0'"),
        (csv_lines(heading="status," + HEADING, time=lambda t: f"{t % 2},{t}"), {}, "good or bad"),
        (csv_lines(), {"angle_unit": "rad"}, "deck.angle_unit is rad, but"),
        ([HEADING + ",x" * 5000], {}, "4,096 columns"),
        ([HEADING + "\n" * 1_000_001], {}, "1,000,000 lines"),
    ],
)
def test_refusals_name_the_cause(read, lines, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(lines, **keys)


def test_a_huge_file_is_refused(tmp_path):
    with open(tmp_path / "huge.txt", "wb") as file:
        file.truncate(65 << 20)
    with pytest.raises(InputError, match="64 MiB"):
        read_recording(tmp_path / "huge.txt")


def hundredths(low, high):
    return st.integers(100 * low, 100 * high).map(lambda value: value / 100)


ANY_ROWS = st.lists(
    st.tuples(hundredths(-45, 45), hundredths(-45, 45), hundredths(0, 179), hundredths(-20, 20)),
    min_size=2,
    max_size=12,
).map(lambda rows: np.column_stack((np.arange(len(rows)), rows)))


@PROPERTY
@given(
    rows=ANY_ROWS,
    order=st.permutations(range(5)),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " ."]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    quote=st.sampled_from(["", '"']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from([[], ["MV Ægir, roll and pitch", ""], ["sep=;"]]),
)
def test_any_csv_dialect_gives_the_same_motion(read, rows, order, marks, case, quote, encoding, title):
    table = [case(line).split(",") for line in csv_lines(rows)]
    lines = [marks[0].join(quote + row[index].replace(".", marks[1]) + quote for index in order) for row in table]
    check(read(title + lines, encoding), rows)


@PROPERTY
@given(rows=ANY_ROWS)
def test_every_sentence_gives_the_same_motion(read, rows):
    check(read(seapath(rows)), rows)
    check(read([pashr(row) for row in rows], heave_positive="up"), rows)
    check(read([tss1(row) for row in rows], sample_rate_hz=1), rows, heading=False)


FILES = [csv_lines(), seapath(ROWS), seapath(ship(5), iso), [pashr(row) for row in ROWS]]
FILES += [[iso(row[0]) + tss1(row) for row in ROWS], csv_lines(heading="time" + HEADING[3:], time=iso)]
EDITS = st.tuples(st.floats(0, 1), st.integers(0, 400), st.text('0123456789.,;-e*$:"\n \0é', max_size=4))


@settings(PROPERTY, max_examples=200)
@given(lines=st.sampled_from(FILES), edits=st.lists(EDITS, min_size=1, max_size=4))
def test_a_damaged_file_gives_finite_motion_or_a_message(read, tmp_path, lines, edits):
    text = "\n".join(lines)
    for place, length, replacement in edits:
        start = int(place * len(text))
        text = text[:start] + replacement + text[start + length :]
    try:
        recording = read([text])
        deck = Deck(kind="log", file=tmp_path / "log", heave_positive="down")
        samples = make_motion(deck, 2, np.random.default_rng(0)).sample(np.linspace(0, 2, 9))
    except InputError as error:
        assert str(error).startswith(str(tmp_path))
    else:
        assert (np.diff(recording.times_s) > 0).all() and np.isfinite(samples).all()


@PROPERTY
@given(place=st.floats(0, 1, exclude_max=True), character=st.characters(max_codepoint=255))
def test_no_single_wrong_character_changes_a_checksummed_sample(read, place, character):
    text = "\n".join(seapath(ROWS))
    index = int(place * len(text))
    recording = read([text[:index] + character + text[index + 1 :]])
    first = 0 if recording.motion[0, 2] == ROWS[0, 4] else 1
    assert len(recording.times_s) >= len(ROWS) - 1
    check(recording, ROWS[first + np.round(recording.times_s).astype(int)])


def test_a_log_that_is_rewritten_in_place_is_played_as_it_now_is(tmp_path):
    heaves_m, path = [], tmp_path / "ship.csv"
    for factor in (1.0, 0.5):
        np.savetxt(path, ROWS * (1, 0, 0, 0, factor), "%.3f", ",", header=HEADING, comments="")
        deck = Deck(kind="log", file=path, heave_positive="down", start_s=5.0, scale=1.0)
        heaves_m.append(np.ptp(make_motion(deck, 20, np.random.default_rng(0)).sample(np.arange(20.0))[0][:, 2]))
    assert heaves_m[1] == pytest.approx(heaves_m[0] / 2, rel=0.02) and heaves_m[0] > 2
