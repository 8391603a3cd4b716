"""Keeping to one place, in a file that holds several."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.names import listing
from steadyhook_tools.workability.columns import Columns

_KM_PER_DEG = 111.2
_ONE_SITE_KM = 25.0  # A buoy swings round its mooring, and is not laid again on quite the same spot.
_FURTHEST_KM = 100.0  # Further than any point is from a half-degree grid.


def rows_at_site(columns: Columns, times_s: Array, site: str | None, notes: list[str]) -> NDArray[np.bool_]:
    table, rows = columns.table, np.ones(len(times_s), bool)
    positions = [] if "site" in columns.given else [*columns.all("latitude")[:1], *columns.all("longitude")[:1]]
    if len(positions) == 2 and all(map(table.is_numeric, positions)) and (site is None or _position(site)):
        columns.used.update(positions)
        places = table.numbers(positions, allow_missing=True)
        placed = np.isfinite(places).all(axis=1) & (np.abs(places) <= (90, 360)).all(axis=1)
        if placed.any():
            # A grid gives one time at several places, however close they are.
            grid = (
                pd.DataFrame(np.column_stack((times_s, places))[placed]).drop_duplicates()[0].duplicated().mean() > 0.1
            )
            within_km = 0.0 if grid else _ONE_SITE_KM
            chosen = places[placed][nearest(table.path, places[placed], site, within_km, notes)]
            rows = np.where(placed, _distance_km(places, chosen) <= within_km, not grid)
        site = None
    if name := next(iter(columns.all("site")), None):
        columns.used.add(name)
        names = sorted(set(table.cells(name)[rows]) - {""})
        if site is None and len(names) <= 1:
            return rows
        if site is None or not (rows := table.holds(name, [site])).any():
            raise InputError(f"{table.path}: {name} holds {listing(names)}; choose one with --site")
    elif site is not None and not _position(site):
        raise InputError(f"{table.path}: --site {site[:40]}: give LAT,LON, or name a column with --column site=NAME")
    return rows


def nearest(path: Path, places: Array, site: str | None, within_km: float, notes: list[str]) -> int:
    """Which of n × 2 latitudes and longitudes to use. Without `site`, they must all be one."""
    if not (position := _position(site or "")):
        if (_distance_km(places, places[0]) <= within_km).all():
            return 0
        distinct = np.unique(places, axis=0)
        shown = "; ".join(
            f"{lat:g},{lon:g}" for lat, lon in distinct[np.unique(np.linspace(0, len(distinct) - 1, 6, dtype=int))]
        )
        raise InputError(
            f"{path}: holds {len(distinct):,} sites, at latitude and longitude {shown}"
            f"{' and others' * (len(distinct) > 6)}; choose one with --site LAT,LON"
        )
    distances_km = _distance_km(places, np.array(position))
    index = int(np.nanargmin(distances_km))
    found = (
        f"the nearest site to {site} is {places[index, 0]:g},{places[index, 1]:g}, {distances_km[index]:.0f} km away"
    )
    if distances_km[index] > _FURTHEST_KM:
        raise InputError(f"{path}: --site: {found}")
    notes += [found] * bool(distances_km[index] > 1)
    return index


def _position(site: str) -> tuple[float, float] | None:
    try:
        latitude, longitude = map(float, site.split(","))
    except ValueError:
        return None
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 360 else None


def _distance_km(places: Array, other: Array) -> Array:
    north, east = ((places - other + 180) % 360 - 180).T
    return np.asarray(_KM_PER_DEG * np.hypot(north, east * np.cos(np.radians(other[0]))))
