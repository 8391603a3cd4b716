"""A site's recorded waves, from one file or many, in order of time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.names import listing
from steadyhook.inputs.netcdf import is_netcdf
from steadyhook.inputs.table import NotATableError, plain_lines
from steadyhook.inputs.textfile import decode, read_bytes
from steadyhook_tools.workability.ndbc import is_ndbc, read_ndbc
from steadyhook_tools.workability.netcdf import read_netcdf
from steadyhook_tools.workability.records import MAX_RECORDS, Reading, Records, Spectra
from steadyhook_tools.workability.spreadsheet import read_spreadsheet

MAX_BYTES = 512 << 20  # For each file, unpacked. A century of hourly spectra takes 300 MiB.
MAX_FILES = 2000
MAX_BRIDGED = 2  # Records in one gap. A sea state lasts some hours, so its neighbours tell what it was.
HOUR_S = 3600.0
HIGHEST_M, LONGEST_S = 25.0, 40.0  # Beyond these a number is a mark for no value, or is in another unit.
_USUAL_HIGHEST_M = 8.0  # No sea has a median Hs near this.
_NEIGHBOURS = 97
_YEARS_S = (-6e9, 8e9)  # From 1780 to 2223.


@dataclass(frozen=True)
class Waves:
    """Only the records that have a wave height. The other quantities are NaN where a record lacks them."""

    times_s: Array
    """Unix time, rising."""
    hs_m: Array
    tp_s: Array
    from_deg: Array
    """By the compass."""
    wave_deg: Array
    """From the bow, as `deck.wave_deg`."""
    gap_after: NDArray[np.bool_]
    """Too many records are missing between this one and the next to bridge, or this is the last."""
    bridged: NDArray[np.int_]
    """How many records are missing in each gap that is bridged."""
    missing: int
    """Rows without a wave height."""
    unknown_s: float
    """The time in all gaps, bridged or not."""
    files: list[Path]
    formats: list[str]
    unused: list[str]
    notes: list[str]
    doubts: dict[str, str]
    """As `Records.doubts`."""
    spectra: list[Spectra]

    @cached_property
    def months(self) -> NDArray[np.int_]:
        """From 1 to 12."""
        return self.times_s.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1


def read_waves(paths: Sequence[str | Path], reading: Reading | None = None) -> Waves:
    """NDBC's files, CSV or NetCDF, gzipped or not. A folder stands for the wave files in it. Raises `InputError`."""
    notes: list[str] = []
    files, parts = [], list[Records]()
    for file, some in _read_all(list(map(Path, paths)), reading or Reading(), notes):
        files.append(file)
        parts += some
        notes += dict.fromkeys(f"{file.name}: {note}" for part in some for note in part.notes)
        if sum(len(part.values) for part in parts) > MAX_RECORDS:
            raise InputError(f"{file}: takes the records past the limit of {MAX_RECORDS:,}")
    values = np.vstack([part.values for part in parts])
    rows = len(values)
    values, repeats = _in_order(values)
    if _disagreeing(values, repeats, 0.1 + 0.05 * values[1:, 1]):
        names = listing(file.name for file in files)
        raise InputError(f"--waves: {names} give different seas at the same times; name only the files of one site")
    if repeats.any():
        notes.append(f"{repeats.sum():,} rows repeat the time of another; kept the highest sea of each time")
    values = values[~repeats]
    valid = values[~np.isnan(values[:, 1])]

    # A buoy may report its wind every 10 minutes and its waves every hour, and both rates may change over the years.
    interval_s = _interval_s(valid[:, 0])
    if len(valid) < len(values):
        row_interval_s = np.interp(valid[:, 0], values[:, 0], _interval_s(values[:, 0]))
        interval_s = np.minimum(interval_s, np.maximum(row_interval_s, HOUR_S))
    steps_s = np.diff(valid[:, 0], append=np.inf)
    absent = np.ceil(steps_s / interval_s - 1.5)
    return Waves(
        times_s=valid[:, 0],
        hs_m=valid[:, 1],
        tp_s=valid[:, 2],
        from_deg=valid[:, 3],
        wave_deg=valid[:, 4],
        gap_after=absent > MAX_BRIDGED,
        bridged=absent[(absent > 0) & (absent <= MAX_BRIDGED)].astype(int),
        missing=rows - int(repeats.sum()) - len(valid),
        unknown_s=float((steps_s - interval_s)[:-1][absent[:-1] > 0].sum()),
        files=files,
        formats=list(dict.fromkeys(part.format for part in parts)),
        unused=list(dict.fromkeys(name for part in parts for name in part.unused)),
        notes=notes,
        doubts={role: doubt for part in parts for role, doubt in part.doubts.items()},
        spectra=[part.spectra for part in parts if part.spectra],
    )


def _read_all(paths: list[Path], reading: Reading, notes: list[str]) -> Iterator[tuple[Path, list[Records]]]:
    folders = {path: sorted(file for file in path.glob("[!.]*") if file.is_file()) for path in paths if path.is_dir()}
    if not 0 < (count := sum(len(folders.get(path, [path])) for path in paths)) <= MAX_FILES:
        raise InputError(f"--waves: names {count} files, and must name from 1 to the limit of {MAX_FILES:,}")
    for path in paths:
        others = []
        for file in folders.get(path, [path]):
            try:
                yield file, _read(file, reading)
            except NotATableError as error:
                others.append(error)
                notes.append(f"passed over {file.name}: {str(error).removeprefix(f'{file}: ').partition(';')[0]}")
        if others and len(others) == len(folders.get(path, [path])):
            raise max(others, key=lambda error: len(str(error)))


def _read(path: Path, reading: Reading) -> list[Records]:
    data = read_bytes(path, MAX_BYTES)
    if is_netcdf(data):
        parts = [read_netcdf(path, data, reading)]
    elif data.startswith((b"PK\3\4", b"GRIB")):
        raise NotATableError(f"{path}: is a zip archive, a workbook or GRIB; unpack it, or save it as CSV or NetCDF")
    else:
        text = plain_lines(path, decode(path, data), MAX_RECORDS)
        del data
        parts = list(read_ndbc(path, text, reading)) if is_ndbc(text) else [read_spreadsheet(path, text, reading)]
    for part in parts:
        _blank_the_impossible(path, part)
    values = np.vstack([part.values for part in parts])
    if not np.isfinite(values[:, 0] + values[:, 1]).any():
        flagged = "".join(f"; {note}" for part in parts for note in part.notes if "flagged" in note)
        raise InputError(f"{path}: none of its {len(values):,} rows has a time and a wave height{flagged}")
    values, repeats = _in_order(values)
    if len(parts) == 1 and (_disagreeing(values, repeats, 0.0) or repeats.mean() > 0.75):
        raise InputError(
            f"{path}: {repeats.sum():,} of its {len(values):,} rows repeat the time of another. If it holds several "
            "sites or forecasts, give --column site=NAME and --site VALUE; if the hour is elsewhere, --column time=NAME"
        )
    return parts


def _blank_the_impossible(path: Path, records: Records) -> None:
    times_s, hs_m, tp_s, _, wave_deg = records.values.T
    if (heights := hs_m[hs_m > 0]).size and (usual_m := np.median(heights)) > _USUAL_HIGHEST_M:
        cause = "check the unit, and give --height-unit"
        if "spectra" in records.format:
            cause = "NDBC's files of direction and spread look like spectra, but are not"
        kind = NotATableError if "spectra" in records.format else InputError
        raise kind(f"{path}: half of the wave heights are above {usual_m:.3g} m, which no sea is; {cause}")
    times_s[~((times_s > _YEARS_S[0]) & (times_s < _YEARS_S[1]))] = np.nan
    hs_m[~((hs_m > 0) & (hs_m < HIGHEST_M))] = np.nan  # A sensor that has failed reads 0.
    tp_s[~((tp_s > 0) & (tp_s < LONGEST_S))] = np.nan
    wave_deg[~(np.abs(wave_deg) <= 360)] = np.nan


def _in_order(values: Array) -> tuple[Array, NDArray[np.bool_]]:
    """The rows that have a time, with the highest sea first among those that share one, and which are the others."""
    values = values[np.isfinite(values[:, 0])]
    if not (np.diff(values[:, 0]) > 0).all():
        values = values[np.lexsort((-np.nan_to_num(values[:, 1]), values[:, 0]))]
    return values, np.diff(values[:, 0], prepend=-np.inf) == 0


def _disagreeing(values: Array, repeats: NDArray[np.bool_], tolerance_m: Array | float) -> bool:
    """More often than the clocks going back, or a few corrections, would explain."""
    return bool((repeats[1:] & (-np.diff(values[:, 1]) > tolerance_m)).sum() > max(2, 0.05 * (~repeats).sum()))


def _interval_s(times_s: Array) -> Array:
    """The usual time between records near each one. Two steps are taken together, since some alternate in length."""
    if len(times_s) < 3:
        return np.full(len(times_s), HOUR_S)
    pairs_s = np.pad((times_s[2:] - times_s[:-2]) / 2, 1, mode="edge")
    return np.asarray(pd.Series(pairs_s).rolling(_NEIGHBOURS, 1, center=True).quantile(0.25, "lower"))
