"""Waves in NetCDF with CF's conventions, as ERA5, NDBC, CDIP and Copernicus publish them."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from steadyhook.errors import InputError
from steadyhook.inputs.dates import unix_seconds
from steadyhook.inputs.names import UNITS, column_name, listing
from steadyhook.inputs.netcdf import open_netcdf
from steadyhook.inputs.table import NotATableError, Table
from steadyhook_tools.workability.columns import candidates
from steadyhook_tools.workability.ndbc import with_pairs_joined
from steadyhook_tools.workability.records import MAX_RECORDS, Reading, Records, Spectra, checked_bands
from steadyhook_tools.workability.sites import nearest
from steadyhook_tools.workability.spreadsheet import records_from

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

MAX_UNPACKED_BYTES = 8 << 30  # Of a grid, only one site is unpacked.
MAX_DENSITIES = 100_000_000
_DENSITY = {"spectral_wave_density", "wave_energy_density", "sea_surface_wave_variance_spectral_density"}
_TIME = "unix_time_s"


def read_netcdf(path: Path, data: bytes, reading: Reading) -> Records:
    notes: list[str] = []
    with open_netcdf(path, data, MAX_UNPACKED_BYTES) as dataset:
        keys = {_name(dataset[key]): key for key in dataset.variables}
        meanings = {name: str(dataset[key].attrs.get("standard_name", "")) for name, key in keys.items()}
        heights = candidates(list(keys), "hs_m", reading.columns, meanings)
        densities = [name for name, key in keys.items() if _DENSITY & {column_name(str(key)), meanings[name]}]
        if not (main := [*heights, *densities]):
            raise NotATableError(f"{path}: no wave height or spectrum among {listing(keys)}; give --column hs_m=NAME")
        dimensions = set(dataset[keys[main[0]]].dims)
        clocks = [name for name, key in keys.items() if dataset[key].dtype.kind == "M" and dataset[key].ndim]
        clocks = [name for name in clocks if set(dataset[keys[name]].dims) <= dimensions]
        if not clocks:
            raise InputError(f"{path}: {main[0]} has no time with a unit like 'hours since 1900-01-01'")
        clock = keys["valid_time" if "valid_time" in clocks else clocks[0]]

        places = [
            keys[name] for role in ("latitude", "longitude") for name in candidates(list(keys), role, {}, meanings)
        ]
        places = [key for key in places if set(dataset[key].dims) <= dimensions - set(dataset[clock].dims)]
        if len(places) == 2 and "site" not in reading.columns:
            dataset = _at_site(path, dataset, places, reading.site, notes)
        dataset = dataset.squeeze(
            [each for each in dataset.sizes.keys() - dataset[clock].dims if dataset.sizes[each] == 1]
        )
        spectra = _spectra(path, dataset[keys[densities[0]]], dataset[clock]) if densities else None
        rows = dataset[keys[heights[0]] if heights else clock]
        if rows.size > MAX_RECORDS:
            raise InputError(f"{path}: {main[0]} has more than the limit of {MAX_RECORDS:,} values")
        wanted = {name: dataset[key] for name, key in keys.items() if name not in clocks}
        frame = {
            name: _cells(each, rows) for name, each in wanted.items() if each.dims and set(each.dims) <= set(rows.dims)
        }
        frame[_TIME] = unix_seconds(pd.to_datetime(_cells(dataset[clock], rows), utc=True))
    if not heights:
        if spectra is None:
            raise InputError(f"{path}: {densities[0]} must vary only with time and a frequency in Hz")
        frame["hs_m"], frame["tp_s"] = spectra.sea_state()

    table = Table(path, list(frame), pd.DataFrame(dict(enumerate(frame.values()))))
    if rows.ndim > 1:  # ERA5's final and preliminary data, or a buoy's depths: each time has a value in only one.
        table.keep(~np.isnan(frame[heights[0] if heights else "hs_m"].astype(float)))
    reading = replace(reading, columns={**reading.columns, "time": _TIME}, time_unit=None)
    records = replace(records_from("NetCDF", table, reading, notes, meanings), spectra=spectra)
    return with_pairs_joined(records) if "dominant_wpd" in map(str, keys.values()) else records


def _name(variable: "DataArray") -> str:
    """As a table's column would be named, with its unit."""
    unit = column_name(str(variable.attrs.get("units", ""))).removesuffix("_true").removesuffix("_t")
    return column_name(f"{variable.name} {unit * (unit in UNITS)}")


def _at_site(path: Path, dataset: "Dataset", keys: list, site: str | None, notes: list[str]) -> "Dataset":
    import xarray

    if math.prod(dataset.sizes[each] for each in {each for key in keys for each in dataset[key].dims}) > MAX_RECORDS:
        raise InputError(f"{path}: has more than the limit of {MAX_RECORDS:,} sites")
    latitude, longitude = xarray.broadcast(*(dataset[key] for key in keys))
    places = np.column_stack((latitude.values.ravel(), longitude.values.ravel())).astype(float)
    index = np.unravel_index(nearest(path, places, site, 0.0, notes), latitude.shape)
    return dataset.isel(dict(zip(latitude.dims, index, strict=True)))


def _cells(variable: "DataArray", rows: "DataArray") -> np.ndarray:
    """A flag's codes become the words that the file gives for them."""
    values = variable.variable.set_dims(dict(rows.sizes)).values.ravel()
    codes, words = np.ravel(variable.attrs.get("flag_values", ())), str(variable.attrs.get("flag_meanings", "")).split()
    if len(codes) == len(words) > 0:
        return np.asarray(pd.Series(values.astype(float)).map(dict(zip(codes.tolist(), words, strict=True))), object)
    if values.dtype.kind in "fiu":
        return values.astype(float).round(5 if values.dtype.itemsize < 8 else 9)  # In 32 bits, 2.1 is above 2.1.
    return values if values.dtype.kind == "M" else values.astype(str).astype(object)


def _spectra(path: Path, density: "DataArray", clock: "DataArray") -> Spectra | None:
    bands = [each for each in density.dims if each not in clock.dims]
    if len(bands) != 1 or density.ndim != 2 or bands[0] not in density.coords:
        return None
    if "rad" in str(density[bands[0]].attrs.get("units", "")):
        return None
    if density.size > MAX_DENSITIES:
        raise InputError(f"{path}: {density.name} has more than the limit of {MAX_DENSITIES:,} values")
    frequency_hz = checked_bands(path, density[bands[0]].values.astype(float).round(6))
    times_s = unix_seconds(pd.to_datetime(clock.values, utc=True))
    return Spectra(times_s, frequency_hz, density.transpose(..., bands[0]).values.astype(float))
