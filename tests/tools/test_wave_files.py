"""Wave files as buoys and hindcasts publish them. Each holds 36 calm hours and then 12 rough ones."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from steadyhook.errors import InputError
from steadyhook_tools.workability import Reading, read_waves

FILES = Path(__file__).parents[1] / "cases" / "files"
TIMES = pd.date_range("2021-03-14", periods=48, freq="h")
HS_M = np.repeat([1.2, 3.1], [36, 12])
STATED, COMPASS = ("--limit-hs-m", 2), (FILES / "limits", "--vessel-heading-deg", 250)


@pytest.fixture
def answer(steadyhook):
    def run(file, *options):
        done = steadyhook("workability", "--hours", 6, "--waves", file, "--json", *options)
        return json.loads(done.output) if done.status == 0 else done

    return run


@pytest.fixture
def read(tmp_path):
    def read(heading, row, times=TIMES, **reading):
        lines = [
            row.format(t=t, hs=hs, i=i, s=t.timestamp()) for i, (t, hs) in enumerate(zip(times, HS_M, strict=True))
        ]
        (tmp_path / "waves.txt").write_text("\n".join([heading, *lines]))
        return read_waves([tmp_path / "waves.txt"], Reading(**reading))

    return read


def check(waves, times=TIMES):
    assert waves.times_s.tolist() == [time.timestamp() for time in times] and waves.hs_m == pytest.approx(
        HS_M, abs=2e-3
    )


@pytest.mark.parametrize(
    "name",
    [
        *("date_hour_minute.csv", "time_yyyymmddhh.csv", "two_digit_year.csv", "two_directions.csv"),
        *("ndbc_paired_rows.txt", "nora10_layout.txt", "wide_spectrum.csv"),
        *(path.name for path in sorted(FILES.glob("names_*"))),
    ],
)
def test_the_cases(answer, name):
    found = answer(FILES / name, *STATED)
    assert (found["records"], found["workable_share"]) == (48, 0.625)
    assert found["first_time"].startswith("1999-12-31 00:" if "two_digit" in name else "2021-03-14 00:")


@pytest.mark.parametrize("name", ["ndbc_paired_rows.txt", "names_erddap.csv"])
def test_the_cases_with_a_compass_heading(answer, name):
    found = answer(FILES / name, *COMPASS, "--hours", 0)
    assert (found["workable_share"], found["outside_campaign"]) == (0.75, 0)


def test_the_cases_that_are_asked_about(answer):
    answer(FILES / "era5_grid.csv", *STATED).assert_refused("57,2; 57.5,2", "--site")
    shares = [answer(FILES / "era5_grid.csv", *STATED, "--site", site)["workable_share"] for site in ("57,2", "57.4,2")]
    assert shares == [0.625, 0]
    answer(FILES / "era5_grid.csv", *STATED, "--site", "2,57").assert_refused("km away")
    answer(FILES / "two_directions.csv", *COMPASS).assert_refused("vmdr and vped", "--column direction_deg=NAME")
    assert answer(FILES / "two_directions.csv", *COMPASS, "--column", "direction_deg=VMDR")["outside_campaign"] == 0
    answer(FILES / "nora10_layout.txt", *COMPASS).assert_refused("--direction")
    assert answer(FILES / "nora10_layout.txt", *COMPASS, "--direction", "to")["outside_campaign"] == 0
    flagged = answer(FILES / "flagged_waves.csv", *STATED)
    assert (flagged["records"], round(flagged["workable_share"], 3)) == (36, 0.833)


@pytest.mark.parametrize(
    ("names", "row"),
    [
        *(("time", f"{{t:{form}}}") for form in ("%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%d.%H%M%S", "%Y%m%dT%H%M%S")),
        *(("time", f"{{t:{form}}}") for form in ("%Y-%m-%dT%H", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%c")),
        *(("time", f"{{t:{form}}}") for form in ("%d-%b-%y %H:%M", "%d/%m/%y %H:%M", "%Y/%m/%d %H:%M:%S UTC")),
        ("", "{t}"),
        ("timestamp", "{s:.0f}000"),
        ("Date,Time", "{t:%Y%m%d,%H%M}"),
        ("Date,Time", "{t:%d/%m/%Y,%H}"),
        ("Date,Hour", "{t:%Y-%m-%d,%H:%M}"),
        ("Minute,Hour,Date", "{t:%M,%H,%m/%d/%Y}"),
        ("Year,Month,Day,Time", "{t:%Y,%m,%d,%H:%M}"),
        ("YYYY,MM,DD,HH,mm", "{t:%Y,%m,%d,%H,%M}"),
        ("day,month,year,hour", "{t:%d,%m,%y,%H}"),
        ("time,valid_time", "2021-03-01,{t}"),
    ],
)
def test_forms_of_time(read, names, row):
    check(read(f"{names},hs_m", row + ",{hs}"))


def test_times_that_need_an_option_or_a_century(read):
    sixties = pd.date_range("1964-12-31", periods=48, freq="h")
    check(read("time,hs_m", "{t:%m/%d/%y %H:%M},{hs}", sixties), sixties)
    check(read("time,hs_m", "{t:%Y%m%d%H},{hs}", sixties), sixties)
    early = pd.date_range("2021-03-04", periods=48, freq="h")
    check(found := read("time,hs_m", "{t:%m/%d/%Y %H:%M},{hs}", early), early)
    assert "month first" in found.notes[0]
    for times in (
        pd.date_range("2021-03-04", periods=48, freq="30min"),
        early[:24].append(early[24:] + early.freq * 48),
    ):
        with pytest.raises(InputError, match="--date-order"):
            read("time,hs_m", "{t:%d/%m/%Y %H:%M},{hs}", times)
        check(read("time,hs_m", "{t:%d/%m/%Y %H:%M},{hs}", times, date_order="dmy"), times)
    with pytest.raises(InputError, match="--time-unit"):
        read("time,hs_m", "{i},{hs}")
    check(read("time,hs_m", "{i},{hs}", time_unit="hours since 2021-03-14 00:00"))
    with pytest.raises(InputError, match=r"repeat the time.*--column time=NAME"):
        read("date,Stunde,hs_m", "{t:%Y-%m-%d,%H},{hs}")


def test_columns_and_units_can_be_named(read):
    with pytest.raises(InputError, match=r"it has Zeit, Wellenhöhe, Periode; give --column hs_m=NAME"):
        read("Zeit;Wellenhöhe;Periode", "{t};{hs};9")
    names = {"time": "Zeit", "hs_m": "Wellenhöhe", "tp_s": "periode"}
    check(found := read("Zeit;Wellenhöhe;Periode", "{t};{hs};9", columns=names))
    assert found.tp_s[0] == 9 and "--height-unit" in found.notes[0]
    with pytest.raises(InputError, match=r"--column tp_s=Tp: no such column among time, hs"):
        read("time,Hs", "{t},{hs}", columns={"tp_s": "Tp"})
    with pytest.raises(InputError, match="--height-unit"):
        read("time,Hs", "{t},{hs}e2")
    check(read("time,Hs", "{t},{hs}e2", height_unit="cm"))
    with pytest.raises(InputError, match=r"hs and hs_2 could each be hs_m; give --column hs_m=NAME"):
        read("time,Hs,Hs", "{t},9,{hs}")
    check(read("time,Hs,Hs", "{t},9,{hs}", columns={"hs_m": "hs_2"}))
    check(
        read("#YY  MM DD hh mm WVHT  SwH  SwP SwD\n#yr  mo dy hr mn    m    m  sec  -", "{t:%Y %m %d %H %M} {hs} 1 9 W")
    )


@pytest.mark.parametrize(
    ("name", "value", "reading"),
    [("Dp", 250, {}), ("wave_direction_to", 70, {}), ("thq", 70, {"direction": "to"}), ("dir_rad", 4.3633, {})],
)
def test_directions(read, name, value, reading):
    assert read(f"time,hs_m,{name}", f"{{t}},{{hs}},{value}", **reading).from_deg == pytest.approx(250, abs=0.01)


@pytest.mark.parametrize("name", ["flag", "QC", "Hs_QC", "qc_flag", "waveFlagPrimary", "quality", "flag_hs"])
def test_a_flag_that_is_not_understood_is_asked_about(tmp_path, name):
    file = tmp_path / "waves.csv"
    pd.DataFrame({"time": TIMES, "Hs (m)": HS_M, name: np.where(HS_M > 2, 4, 1)}).to_csv(file, index=False)
    with pytest.raises(InputError, match=r"good or bad \(it holds 1, 4\); give --good-status"):
        read_waves([file])
    assert len(read_waves([file], Reading(good_status="1,2")).hs_m) == 36
    check(read_waves([file], Reading({"flag": ""})))


def test_a_flag_counts_only_for_what_it_is_about(read):
    found = read("time,hs_m,tp_s,wind,wind_qc,tp_flag", "{t},{hs},9,5,{i},bad")
    check(found)
    assert np.isnan(found.tp_s).all()
    assert "took that for good" in read("time,hs_m,qc", "{t},{hs},1").notes[0]
    with pytest.raises(InputError, match="'4' throughout"):
        read("time,hs_m,qc", "{t},{hs},4")


def test_two_sites_are_never_merged(read, tmp_path):
    for names, cells, reading in (
        ("station", ("A", "B"), {"site": "a"}),
        ("station_id", ("46042", "46026"), {"site": "46042"}),
        ("lat,lon", ("57,358", "57.02,358"), {"site": "57,-2"}),
        ("member", ("0", "1"), {"site": "0", "columns": {"site": "member"}}),
    ):
        rows = f"{{t}},{{hs}},{cells[0]}\n{{t}},2.2,{cells[1]}"
        with pytest.raises(InputError, match="--site"):
            read(f"time,hs_m,{names}", rows)
        check(read(f"time,hs_m,{names}", rows, **reading))
    check(read("time,hs_m,lat,lon", "{t},{hs},57.00{i},2"))  # A buoy on its mooring.
    (tmp_path / "other.csv").write_text("\n".join(["time,hs_m", *(f"{time},2.2" for time in TIMES)]))
    with pytest.raises(InputError, match="different seas at the same times"):
        read_waves([tmp_path])


def test_a_folder_stops_at_a_faulty_wave_file_or_with_none(read, tmp_path):
    (tmp_path / "README.md").write_text("# Waves\n\nFrom our buoy, in 2021.\n")
    (tmp_path / "map.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    with pytest.raises(InputError, match="found no heading"):
        read_waves([tmp_path])
    read("time,hs_m", "{t},{hs}")
    check(found := read_waves([tmp_path]))
    assert len(found.notes) == 2 and found.files == [tmp_path / "waves.txt"]
    (tmp_path / "more.csv").write_text("time,hs_m\n2022-01-01 00:00,high")
    with pytest.raises(InputError, match=r"more\.csv: line 2"):
        read_waves([tmp_path])


def grid(values, dimensions, sizes, **attributes):
    shape = (len(TIMES), *sizes)
    return dimensions, np.broadcast_to(np.reshape(values, (-1,) + (1,) * len(sizes)), shape).astype("f4"), attributes


def test_era5_as_it_is_published_now(tmp_path):
    axes = ("valid_time", "latitude", "longitude")
    variables = {
        "swh": grid(HS_M, axes, (2, 3), units="m", standard_name="unknown"),
        "pp1d": grid(9, axes, (2, 3), units="s"),
        "mwd": grid(250, axes, (2, 3), units="Degree true"),
        "shww": grid(0.4, axes, (2, 3), units="m"),
    }
    coordinates = {"valid_time": TIMES, "latitude": [57.5, 57.0], "longitude": [1.5, 2.0, 2.5], "number": 0}
    dataset = xr.Dataset(variables, coordinates | {"expver": ("valid_time", ["0001"] * 48)})
    dataset["swh"][:, 0] = 5
    dataset.to_netcdf(tmp_path / "grid.nc", engine="h5netcdf")
    dataset.isel(latitude=[1], longitude=[1]).to_netcdf(tmp_path / "point.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=r"6 sites.*--site LAT,LON"):
        read_waves([tmp_path / "grid.nc"])
    for found in (read_waves([tmp_path / "grid.nc"], Reading(site="57.1,2.1")), read_waves([tmp_path / "point.nc"])):
        check(found)
        assert (found.tp_s[0], found.from_deg[0]) == (9, 250) and "shww_m" in found.unused
    with pytest.raises(InputError, match="km away"):
        read_waves([tmp_path / "point.nc"], Reading(site="10,10"))
    (tmp_path / "cut.nc").write_bytes((tmp_path / "point.nc").read_bytes()[:3000])
    with pytest.raises(InputError, match="not a readable NetCDF file"):
        read_waves([tmp_path / "cut.nc"])


def test_era5_as_it_was_published_before(tmp_path):
    times = pd.date_range("1959-01-01", periods=48, freq="h")
    dataset = xr.Dataset(
        {"swh": grid(HS_M, ("time", "expver", "latitude", "longitude"), (2, 1, 1), units="m")},
        {"time": times, "expver": [1, 5], "latitude": [57.0], "longitude": [2.0]},
    )
    dataset["swh"][:30, 1] = dataset["swh"][30:, 0] = np.nan
    packed = {"dtype": "i2", "scale_factor": 1e-4, "add_offset": 2.0, "_FillValue": -32767}
    encoding = {"swh": packed, "time": {"units": "hours since 1900-01-01 00:00:00.0", "dtype": "i4"}}
    dataset.to_netcdf(tmp_path / "a.nc", engine="scipy", encoding=encoding)
    check(read_waves([tmp_path / "a.nc"]), times)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_ndbc_in_netcdf(tmp_path, engine):
    axes, place = ("time", "latitude", "longitude"), {"time": TIMES, "latitude": [36.8], "longitude": [-122.4]}
    variables = {
        "wave_height": grid(np.where(np.arange(48) == 5, np.nan, HS_M), axes, (1, 1), units="meters"),
        "dominant_wpd": grid(9, axes, (1, 1), units="seconds"),
        "average_wpd": grid(6, axes, (1, 1), units="seconds"),
        "mean_wave_dir": grid(250, axes, (1, 1), units="degrees_true"),
        "wind_dir": grid(100, axes, (1, 1), units="degrees_true"),
    }
    xr.Dataset(variables, place).to_netcdf(
        tmp_path / "h.nc", engine=engine, encoding={"wave_height": {"_FillValue": 99}}
    )
    found = read_waves([tmp_path / "h.nc"])
    assert found.hs_m.tolist() == np.delete(HS_M, 5).tolist() and found.bridged.tolist() == [1]
    assert (found.tp_s[0], found.from_deg[0], found.doubts) == (9, 250, {})

    density = HS_M[:, None, None, None] ** 2 / 16 / 0.05 * np.reshape([0.2, 0.5, 0.2, 0.1], (4, 1, 1))
    spectra = {"spectral_wave_density": (("time", "frequency", *axes[1:]), density, {"units": "(meter * meter)/Hz"})}
    xr.Dataset(spectra, place | {"frequency": [0.05, 0.1, 0.15, 0.2]}).to_netcdf(tmp_path / "w.nc", engine=engine)
    check(found := read_waves([tmp_path / "w.nc"]))
    assert found.tp_s == pytest.approx(10) and len(found.spectra) == 1


def test_standard_names_and_flags_in_netcdf(tmp_path):
    meanings = {"flag_values": np.array([1, 4], "i1"), "flag_meanings": "good bad"}
    variables = {
        "H": ("TIME", 100 * HS_M, {"standard_name": "sea_surface_wave_significant_height", "units": "cm"}),
        "thq": ("TIME", np.full(48, 70.0), {"standard_name": "sea_surface_wave_to_direction"}),
        "waveFlagPrimary": ("TIME", np.where(HS_M > 2, 4, 1).astype("i1"), meanings),
    }
    xr.Dataset(variables, {"TIME": TIMES}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    found = read_waves([tmp_path / "a.nc"])
    assert found.hs_m == pytest.approx([1.2] * 36) and found.from_deg == pytest.approx(250)
