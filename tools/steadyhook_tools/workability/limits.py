"""The highest sea to work in: one stated height, or a campaign's for each period and heading."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.names import column_name
from steadyhook.inputs.table import read_table
from steadyhook.inputs.textfile import read_text

if TYPE_CHECKING:
    from steadyhook_tools.campaign.about import About

MAX_BYTES = 8 << 20
WIDEST_HEADING_STEP_DEG = 90.0
_ROUNDING = 1e-3  # As a share of a period: files give 9.09 s for 1/0.11 Hz.
_ABOUT = "about.json"
_COLUMNS = ["deck_tp_s", "deck_wave_deg", "limit_hs_m", "failing_hs_m"]
NOT_RECORDED = "not recorded"  # The criterion of a campaign from a release that wrote none.


class Found(NamedTuple):
    """For each record."""

    hs_m: Array
    """The limit: 0 where even the lowest sea failed, and NaN where the campaign has none."""
    tried_to_m: Array
    """The height beyond which nothing is known: infinite where a failure was found."""
    outside: dict[str, NDArray[np.bool_]]
    """Where there is no limit, by the cause."""
    criterion: NDArray[np.object_]
    """What sets the limit. Empty where no failure was found."""


@dataclass(frozen=True)
class StatedLimit:
    hs_m: float

    def find(self, tp_s: Array, wave_deg: Array | None) -> Found:
        return Found(np.full(len(tp_s), self.hs_m), np.full(len(tp_s), np.inf), {}, np.full(len(tp_s), "", object))


@dataclass(frozen=True)
class CampaignLimits:
    folder: Path
    periods_s: Array
    headings_deg: Array
    """Rising, from 0 to below 360."""
    hs_m: Array
    """Period × heading. 0 where the lowest sea failed."""
    failing_m: Array
    """The lowest height that failed, or infinity."""
    criteria: NDArray[np.object_]
    """What it failed by."""
    within: list[dict[str, float | None]]
    """Period by period, and in each heading by heading: the worst of each judged figure, up to the limit."""
    told: "About"
    warnings: list[str] = field(default_factory=list)
    swept: list[str] = field(default_factory=list)
    """The columns of the other keys that the campaign swept."""
    only: dict[str, str] = field(default_factory=dict)
    """The value that was picked for some of them."""

    @property
    def about(self) -> dict[str, str]:
        """What was simulated, in words."""
        return self.told.setup

    @property
    def files(self) -> list[Path]:
        return [self.folder / name for name in ("operability.csv", "cells.csv", "runs.csv", "report.html", _ABOUT)]

    def find(self, tp_s: Array, wave_deg: Array | None) -> Found:
        """The lowest limit of the periods and headings on either side. With no heading, of every heading."""
        rows, in_period = _bracket(self.periods_s, tp_s, _ROUNDING * self.periods_s[-1], np.inf)
        outside = {
            "with no period": np.isnan(tp_s),
            "with a period outside the campaign's": ~in_period & ~np.isnan(tp_s),
        }
        columns: Sequence[NDArray[np.int_] | int] = range(len(self.headings_deg))
        if wave_deg is not None:
            columns, in_heading = self._columns(wave_deg)
            outside["with no direction"] = in_period & np.isnan(wave_deg)
            outside["from a heading outside the campaign's"] = in_period & ~in_heading & ~np.isnan(wave_deg)
        passing, failing, criteria = (
            np.array([grid[row, column] for row in rows for column in columns])
            for grid in (self.hs_m, self.failing_m, self.criteria)
        )
        hs_m, failing_m = passing.min(axis=0), failing.min(axis=0)
        criterion = criteria[failing.argmin(axis=0), np.arange(len(tp_s))]
        known = ~np.any(list(outside.values()), axis=0)
        tried_to_m = np.where(known & np.isinf(failing_m), hs_m, np.inf)
        return Found(np.where(known, hs_m, np.nan), tried_to_m, outside, criterion)

    def covers(self, wave_deg: float) -> bool:
        return bool(self._columns(np.array([wave_deg]))[1][0])

    def _columns(self, wave_deg: Array) -> tuple[list[NDArray[np.int_]], NDArray[np.bool_]]:
        """Sides are not mirrored: the crane stands on one of them."""
        around = np.concatenate((self.headings_deg[-1:] - 360, self.headings_deg, self.headings_deg[:1] + 360))
        sides, inside = _bracket(around, wave_deg % 360, 0.01, WIDEST_HEADING_STEP_DEG)
        return [(side - 1) % len(self.headings_deg) for side in sides], inside


def _bracket(
    grid: Array, values: Array, tolerance: float, widest: float
) -> tuple[list[NDArray[np.int_]], NDArray[np.bool_]]:
    """The entries on either side of each value, which are the same where it is on one, and whether it has both."""
    below, above = np.searchsorted(grid, values + tolerance) - 1, np.searchsorted(grid, values - tolerance)
    inside = (below >= 0) & (above < len(grid))
    below, above = (np.clip(side, 0, len(grid) - 1) for side in (below, above))
    return [below, above], inside & (grid[above] - grid[below] <= widest + tolerance)


def read_campaign(folder: Path, only: Sequence[str] = ()) -> CampaignLimits:
    """From a campaign's folder. `only` picks among other swept keys, as `KEY=VALUE`. Raises `InputError`."""
    from steadyhook_tools.campaign.criteria import JUDGED  # As in `_about`.

    path = folder / "operability.csv"
    if not path.is_file():
        cause = "has no operability.csv, which a campaign writes when it sweeps deck.hs_m in a sea and has finished"
        raise InputError(f"{folder}: {cause if folder.is_dir() else 'is not the folder of a campaign'}")
    wanted = "the columns deck.tp_s, deck.wave_deg, limit_hs_m and failing_hs_m"
    table = read_table(path, MAX_BYTES, _COLUMNS, wanted)
    swept = [name for name in table.names if name and name not in (*_COLUMNS, "bound", "criterion", *JUDGED)]
    picked = {}
    for setting in only:
        key, _, value = setting.partition("=")
        if (name := column_name(key)) not in swept:
            raise InputError(f"--only {setting[:80]}: the campaign did not sweep that key")
        if not (rows := table.holds(name, [value])).any():
            raise InputError(f"--only {setting[:80]}: choose from {', '.join(dict.fromkeys(table.cells(name)))}")
        table.keep(rows)
        picked[name] = value

    told = _about(folder)
    warnings = list(told.warnings)
    if varied := [name for name in swept if len(set(table.cells(name))) > 1]:
        warnings.append(
            f"the campaign also varied {', '.join(varied)}; took the lowest limit. --only KEY=VALUE picks one"
        )
    seas, heights = table.numbers(_COLUMNS[:2]), table.numbers(_COLUMNS[2:], allow_missing=True)
    heights = np.where(np.isnan(heights), (0, np.inf), heights)
    limits: dict[tuple[float, float], list[int]] = defaultdict(list)
    for row, (tp_s, wave_deg) in enumerate(seas):
        limits[tp_s, wave_deg % 360].append(row)
    periods_s, headings_deg = np.unique(seas[:, 0]), np.unique(seas[:, 1] % 360)
    if not 0 < len(limits) == len(periods_s) * len(headings_deg):
        raise InputError(f"{path}: every pair of deck.tp_s and deck.wave_deg needs a row")
    variants = [limits[tp_s, heading] for tp_s in periods_s for heading in headings_deg]
    shape, lowest = (len(periods_s), len(headings_deg)), [rows[heights[rows, 1].argmin()] for rows in variants]
    hs_m, failing_m = np.array([heights[rows].min(axis=0) for rows in variants]).T.reshape(2, *shape)
    criteria = (
        table.cells("criterion") if "criterion" in table.names else np.where(np.isinf(heights[:, 1]), "", NOT_RECORDED)
    )
    judged = {name: table.numbers([name], allow_missing=True)[:, 0] for name in JUDGED if name in table.names}
    within = [
        dict.fromkeys(JUDGED)
        | {name: None if np.isnan(column[row]) else column.item(row) for name, column in judged.items()}
        for row in lowest
    ]
    if len(periods_s) == 1:
        warnings.append(
            f"the campaign tried only a period of {periods_s[0]:g} s, so it covers few seas; sweep deck.tp_s"
        )
    told = replace(told, setup=told.setup | ({"Only with": ", ".join(only)} if only else {}))
    causes = criteria.astype(object)[lowest].reshape(shape)
    return CampaignLimits(
        folder, periods_s, headings_deg, hs_m, failing_m, causes, within, told, warnings, swept, picked
    )


def _about(folder: Path) -> "About":
    from pydantic import TypeAdapter  # These import the simulator, which a stated limit should not wait for.

    from steadyhook_tools.campaign.about import About
    from steadyhook_tools.campaign.operability import weakness

    if (path := folder / _ABOUT).is_file():
        try:
            return TypeAdapter(About).validate_python(json.loads(read_text(path, MAX_BYTES)))
        except (ValueError, RecursionError):
            raise InputError(f"{path}: is damaged; run the campaign's command again, which writes it anew") from None
    warnings = (
        "the campaign does not say which crane, vessel and scale it simulated; run its command again to add that",
    )
    if (path := folder / "cells.csv").is_file():
        cells = read_table(path, MAX_BYTES, ["runs", "struck"], "a column runs")
        if len(cells) and (seeds := cells.numbers(["runs"]).min()) >= 1:
            return About(setup={"Evidence": weakness(int(seeds))}, warnings=warnings)
    return About(warnings=warnings)
