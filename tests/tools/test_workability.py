"""`steadyhook workability`, and the wave files that it reads."""

import gzip
import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from station_bench import chromium, open_page
from steadyhook.errors import InputError
from steadyhook_tools.workability import StatedLimit, assess, read_campaign, read_waves

START = datetime(1997, 1, 31, 20, tzinfo=timezone.utc)
PROPERTY = settings(
    max_examples=50, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
BANDS = [0.05, 0.1, 0.15, 0.2]
SEAS = st.lists(st.none() | st.integers(1, 40).map(lambda tenths: tenths / 10), min_size=4, max_size=40).filter(any)


def spectrum(hs_m):
    """With its peak at 10 s."""
    return [f"{share * hs_m**2 / 16 / 0.05:.6f}" if hs_m else "999.00" for share in (0.2, 0.5, 0.2, 0.1)]


def met(hs_m, absent=("99.00", "99.00", "999")):
    hs, tp, direction = (f"{hs_m:.2f}", "10.00", "270") if hs_m else absent
    return f"250  5.0  6.1 {hs} {tp}  6.50 {direction} 1015.0  12.0"


MET = "WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP"
LAYOUTS = {
    "to 1998": (f"YY MM DD hh WD {MET}", lambda t, hs: f"{t:%y %m %d %H} {met(hs)}"),
    "2000": (f"YYYY MM DD hh WD {MET} TIDE", lambda t, hs: f"{t:%Y %m %d %H} {met(hs)}" + " 99.00" * (t.day == 1)),
    "every 10 minutes": (
        f"#YY  MM DD hh mm WDIR {MET}\n#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC",
        lambda t, hs: "\n".join(f"{t:%Y %m %d %H} {ten}0 {met(None if ten else hs)}" for ten in range(6)),
    ),
    "recent": (f"#YY  MM DD hh mm WDIR {MET}", lambda t, hs: f"{t:%Y %m %d %H %M} {met(hs, ['MM'] * 3)}"),
    "old spectra": ("YY MM DD hh .050 .100 .150 .200", lambda t, hs: f"{t:%y %m %d %H} {' '.join(spectrum(hs))}"),
    "spectra": (
        "#YY  MM DD hh mm .0500 .1000 .1500 .2000",
        lambda t, hs: f"{t:%Y %m %d %H %M} {' '.join(spectrum(hs))}",
    ),
    "recent spectra": (
        "#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) spec_2 (freq_2) ... >",
        lambda t, hs: f"{t:%Y %m %d %H %M} 9.999 " + " ".join(map("{} ({})".format, spectrum(hs), BANDS)),
    ),
    "CSV": ("time,hs_m,tp_s,direction_deg", lambda t, hs: f"{t.isoformat()},{hs or ''},10,270"),
    "ERDDAP": ("time,wvht,dpd\nUTC,m,s", lambda t, hs: f"{t:%Y-%m-%dT%H:%M:%SZ},{hs or 'NaN'},10"),
    "in parts": (
        "Year;Month;Day;Hour;Hm0 (cm);Tp (s)",
        lambda t, hs: f"{t:%Y;%m;%d;%H};{100 * (hs or -9.99):.0f};10,0",
    ),
    "date and time": ("Date,Time,Hs [m],Peak period", lambda t, hs: f"{t:%d/%m/%Y,%H:%M},{hs or 99},10"),
    "spreadsheet": ("Time,Hs (m),Tp (s)", lambda t, hs: f"{25569 + t.timestamp() / 86400:.8f},{hs or ''},10"),
    "Unix": ("time_s,swh,pp1d", lambda t, hs: f"{t.timestamp():.0f},{hs or ''},10"),
}


def text_of(layout, seas, backwards=False):
    heading, write = LAYOUTS[layout]
    rows = [write(START + timedelta(hours=hour), hs_m) for hour, hs_m in enumerate(seas)]
    return "\n".join([heading, *(rows[::-1] if backwards else rows), ""])


@pytest.fixture
def waves(tmp_path):
    def read(text, packed=False):
        (tmp_path / "waves").write_bytes(gzip.compress(text.encode()) if packed else text.encode())
        return read_waves([tmp_path / "waves"])

    return read


def test_the_real_year(steadyhook, shared_data):
    file = shared_data / "waves" / "46042w1996.txt.gz"
    found = json.loads(steadyhook("workability", "--limit-hs-m", 2, "--waves", file, "--json").output)
    assert (found["records"], found["missing_records"], round(found["workable_share"], 3)) == (8600, 112, 0.480)
    assert [round(found[f"{which}_hs_m"], 2) for which in ("first", "mean", "max")] == [3.73, 2.19, 6.47]
    assert sum(month["records"] for month in found["by_month"]) == 8600 and found["hours_without_record"] == 8784 - 8600


def test_a_missing_hour_ends_no_window_and_a_folder_may_hold_other_files(steadyhook, shared_data):
    options = ["--limit-hs-m", 2.5, "--hours", 72, "--waves", shared_data / "waves", "--json"]
    found = json.loads(steadyhook("workability", *options).output)
    assert (
        25 <= round(100 * found["workable_share"], 1) <= 28
        and 0 < found["bridged_gaps"] <= found["bridged_records"] <= 112
    )
    assert f"Bridged {found['bridged_gaps']} gaps" in found["about"]["Missing"]
    assert any("passed over LICENSE.txt" in text for text in found["warnings"])


@settings(PROPERTY, max_examples=80)
@given(layout=st.sampled_from(list(LAYOUTS)), seas=SEAS, packed=st.booleans(), backwards=st.booleans())
def test_every_layout_gives_the_same_waves(waves, layout, seas, packed, backwards):
    found = waves(text_of(layout, seas, backwards), packed)
    hours = [hour for hour, hs_m in enumerate(seas) if hs_m]
    assert found.times_s.tolist() == [START.timestamp() + 3600 * hour for hour in hours]
    assert found.hs_m == pytest.approx([hs_m for hs_m in seas if hs_m], abs=1e-3) and found.tp_s == pytest.approx(10)
    assert found.months.tolist() == [1 + (hour >= 4) for hour in hours]
    assert found.gap_after.tolist() == [not {hour + 1, hour + 2, hour + 3} & set(hours) for hour in hours]
    assert found.bridged.tolist() == [step - 1 for step in np.diff(hours) if step in (2, 3)]


def lasts(seas, good, start, length):
    """Whether every record is good from `start` to the first that ends the window, with no three missing in a row."""
    end = next((at for at in range(start + length - 1, len(seas)) if seas[at]), None)
    window = "".join("-" if not seas[at] else "g" if good[at] else "b" for at in range(start, (end or start) + 1))
    return end is not None and window[0] == "g" and "b" not in window and "---" not in window


@PROPERTY
@given(seas=SEAS, hours=st.sampled_from([0, 1, 2.5, 6]), alpha=st.sampled_from([1, 0.75]))
def test_windows_and_waits_against_counting_them_one_by_one(waves, seas, hours, alpha):
    found, length = assess(waves(text_of("CSV", seas)), StatedLimit(4), hours, alpha), int(np.ceil(hours)) + 1
    good = [bool(hs_m) and hs_m <= 4 * alpha for hs_m in seas]
    starts = [at for at in range(len(seas)) if lasts(seas, good, at, length)]
    waits = [min((start - at for start in starts if start >= at), default=np.inf) for at, hs in enumerate(seas) if hs]
    assert found.wait_h.tolist() == waits
    figures = found.figures()
    possible = any(lasts(seas, seas, at, length) for at in range(len(seas)))
    assert figures["workable_share"] == (pytest.approx(len(starts) / len(waits)) if possible else None)
    for name, share in (("median_wait_h", 0.5), ("p90_wait_h", 0.9)):
        wait = sorted(waits)[int(np.ceil(share * len(waits) - 1e-9)) - 1]
        assert figures[name] == (None if wait == np.inf else wait)


def test_a_rate_that_changes_is_no_gap_but_absent_rows_are(waves):
    hours = [*range(0, 600, 3), *range(600, 800), *range(803, 900), *np.arange(900, 1000, 0.5)]
    found = waves("\n".join(["time,hs_m", *(f"{(START + timedelta(hours=hour)).isoformat()},1" for hour in hours)]))
    gaps = np.array(hours)[found.gap_after].tolist()
    assert 799 in gaps and not any(50 < hour < 450 or 910 < hour < 990 for hour in gaps)


def test_years_in_several_files_and_layouts(waves, tmp_path):
    texts = text_of("to 1998", [1] * 9), text_of("spectra", [2] * 9).replace("\n1997", "\n2008")
    (tmp_path / "years").mkdir()
    for name, text in zip("ba", texts, strict=True):
        (tmp_path / "years" / name).write_text(text)
    for found in (read_waves([tmp_path / "years"]), waves("".join(texts)), waves("".join(texts * 2))):
        assert found.hs_m == pytest.approx([1] * 9 + [2] * 9) and "WSPD" in found.unused


@pytest.fixture
def campaign(tmp_path):
    """As the first release wrote it. At 180° and 12 s every height passed, and at 90° and 6 s none."""
    rows = ["6,90,,1,below_sweep", "6,180,2,3,within_sweep", "12,90,1,2,within_sweep", "12,180,4,,top_of_sweep"]
    lines = [f"mpc,{row}" for row in rows]
    lines += [f"pd,{tp_s},{wave_deg},1,2,within_sweep" for tp_s in (6, 12) for wave_deg in (90, 180)]
    heading = "control.kind,deck.tp_s,deck.wave_deg,limit_hs_m,failing_hs_m,bound"
    (tmp_path / "operability.csv").write_text("\n".join([heading, *lines]))
    (tmp_path / "cells.csv").write_text("runs,struck\n20,0\n")
    return tmp_path


def test_each_sea_takes_the_lowest_limit_around_it_and_none_outside_the_campaign(waves, campaign):
    seas = [(12, 0), (9, 0), (12, 330), (6, 270), (5, 0), (13, 0), ("", 0), (12, 90), (12, "")]
    rows = [f"2024-01-01 {hour}:00,0.5,{tp_s},{source}" for hour, (tp_s, source) in enumerate(seas)]
    site, limits = (
        waves("\n".join(["time,hs_m,tp_s,mwd", *rows, "2024-01-01 9:00,5,12,0"])),
        read_campaign(campaign, ["control.kind=mpc"]),
    )
    found = assess(site, limits, vessel_heading_deg=0)
    assert found.limit_m == pytest.approx([4, 2, 1, 0, *[np.nan] * 5, 4], nan_ok=True)
    assert found.starts.tolist() == [True] * 3 + [False] * 7 and list(found.outside.values()) == [1, 2, 1, 1, 1]
    assert assess(site, limits, wave_deg=-180, alpha=0.5).limit_m[:4].tolist() == [2, 1, 2, 1]
    worst = assess(site, limits)
    assert worst.limit_m[:2].tolist() == [1, 0] and any("--vessel-heading-deg" in text for text in worst.warnings)
    assert found.stopped_by == {"not recorded": 1}
    both = read_campaign(campaign)
    assert (
        both.hs_m.tolist() == [[0, 1], [1, 1]] and "--only" in both.warnings[-1] and "16.8%" in both.about["Evidence"]
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("time,hs_m\n2024-01-01 00:00,1\n2024-01-01 01:00,1", ".", "2 with no period"),
        (text_of("CSV", [1] * 5), "--limit-hs-m 2 --hours 6", "nowhere run for 6 h"),
    ],
)
def test_when_nothing_can_be_assessed_it_says_so(steadyhook, campaign, text, options, cause):
    (campaign / "waves.csv").write_text(text)
    command = ["workability", "--waves", "waves.csv", *options.split()]
    for shown in (steadyhook(*command, "-o", "a.html").output, (campaign / "a.html").read_text()):
        assert "Nothing could be assessed" in shown and cause in shown and "0.0%" not in shown
    found = json.loads(steadyhook(*command, "--json").output)
    assert found["workable_share"] is found["by_month"][0]["workable_share"] is None and cause in found["not_assessed"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", ["--limit-hs-m"]),
        (". --limit-hs-m 2", ["not both"]),
        ("absent", ["not the folder"]),
        ("--limit-hs-m nan", ["--limit-hs-m"]),
        ("--limit-hs-m 2 --column height=Hs", ["--column height", "hs_m"]),
        ("--limit-hs-m 2 --column Hs", ["ROLE=NAME"]),
        ("--limit-hs-m 2 --alpha 80", ["--alpha"]),
        ("--limit-hs-m 2 --hours -1", ["--hours"]),
        (". --wave-deg 270", ["270° is outside", "90°, 180°"]),
        (". --only control.kind=off", ["mpc, pd"]),
        (". --vessel-heading-deg 10", ["no wave direction"]),
        ("--limit-hs-m 2 -o waves.txt", ["never overwritten"]),
        (". -o cells.csv", ["never overwritten"]),
    ],
)
def test_bad_options(steadyhook, campaign, options, words):
    (campaign / "waves.txt").write_text(text_of("spectra", [1, 2, 3]))
    steadyhook("workability", "--waves", "waves.txt", *options.split()).assert_refused(*words)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,wind\n1,2\n3,4", "no heading .* it has time, wind"),
        ("t_s,hs_m\n0,1\n3600,1", "tells no month"),
        ("time,hs_m\n2024-02-30 00:00,1", "line 2: time"),
        ("time,hs_m\n2024-02-01 00:00,18", "check the unit"),
        ("YY MM DD hh WD WSPD\n97 01 01 00 10 5", "neither WVHT nor"),
        ("YY MM DD hh .05 .10 .15\n97 01 01 00 270 280 275", "direction and spread"),
        (text_of("to 1998", [None] * 3), "none of its 3 rows"),
        (text_of("to 1998", [1, 2]).replace("97 01 31 20", "97 13 31 20"), "line 2: .*do not make a time"),
        (text_of("to 1998", [1, 2]).replace(" 5.0 ", " ", 1), "line 2: 12 values where 13"),
        (text_of("to 1998", [1, 2]).replace("2.00", "2.x0"), "line 3: wvht is '2.x0'"),
    ],
)
def test_bad_files(waves, text, cause):
    with pytest.raises(InputError, match=cause):
        waves(text)


def test_damaged_and_oversized_archives(tmp_path, monkeypatch):
    monkeypatch.setattr("steadyhook_tools.workability.waves.MAX_BYTES", 1 << 20)
    for data, cause in ((gzip.compress(b"a" * 999)[:-9], "cut short"), (gzip.compress(bytes(2 << 20), 1), "1 MiB")):
        (tmp_path / "a.gz").write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_waves([tmp_path / "a.gz"])


@settings(PROPERTY, max_examples=200)
@given(
    layout=st.sampled_from(list(LAYOUTS)),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 60), st.text("019.,;-e:M\n (", max_size=4)), min_size=1, max_size=3
    ),
)
def test_a_damaged_file_gives_finite_figures_or_a_message(waves, tmp_path, layout, edits):
    text = text_of(layout, [1, 2, None, 3, 1, 1])
    for place, length, replacement in edits:
        text = text[: int(place * len(text))] + replacement + text[int(place * len(text)) + length :]
    try:
        found = assess(waves(text), StatedLimit(2), hours=1)
    except InputError as error:
        assert str(error).startswith(str(tmp_path))
    else:
        assert 0 <= (found.figures()["workable_share"] or 0) <= 1 and (np.diff(found.waves.times_s) > 0).all()


def test_the_page_agrees_with_the_terminal_and_keeps_text_as_text(steadyhook, campaign):
    (campaign / "<i>site.txt").write_text(text_of("to 1998", [0.5, 3, 0.5, 0.5, None, 0.5, 0.5, 0.5]))
    options = ["--waves", "<i>site.txt", "--hours", 1, "--wave-deg", 180, "-o", "site.html"]
    output = steadyhook("workability", ".", *options).output
    with chromium() as browser:
        page = open_page(browser, (campaign / "site.html").as_uri())
        assert page.problems == [] and page.locator("i").count() == 0 and page.locator("svg").count() == 2
        assert "An operation of 1 h can start 57.1% of the time" in output
        shown = " ".join(page.inner_text("body").split())
        assert all(" ".join(line.replace("Warning", "").split()) in shown for line in output.splitlines()[:-1])
