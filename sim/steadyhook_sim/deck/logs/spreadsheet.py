"""Motion in a table with named columns."""

import math
import re
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.dates import CLOCK
from steadyhook.inputs.flags import FLAG, flagged_bad
from steadyhook.inputs.names import METRES, SECONDS
from steadyhook.inputs.table import NO_VALUE, Table, parse_table
from steadyhook_sim.deck.logs.columns import HOW_TO_MAP, REQUIRED, find_columns, is_heading, mapped, word
from steadyhook_sim.deck.logs.dates import stamp_seconds
from steadyhook_sim.deck.logs.raw import RADIANS, RawLog, ask, counted_times, good_codes, settle
from steadyhook_sim.deck.logs.sensors import MAX_SENSORS, choose_sensor
from steadyhook_sim.deck.logs.sentences import KNOWN
from steadyhook_sim.deck.settings import Deck
from steadyhook_sim.deck.ship import Axis

_UNIT = rf"(?:_(?P<unit>{'|'.join(SECONDS)}))?"
_TIME = (
    r"(?:(?P<own>instrument|sensor|device|mru|gps)_?|(?:logger|pc|utc|unix|epoch|elapsed)_?)?"
    rf"(?:t|time|time_?stamp|date_?time|utc|epoch|elapsed)(?:_utc)?{_UNIT}|(?P<bare>s)"
)
_ANY_TIME = rf"(?P<own>)(?P<bare>)\w*?{_UNIT}"
_SENSOR = r"(sensor|device|instrument|source|mru|imu|unit|channel|port)(_?(id|name|no|number))?|id"


def read_spreadsheet(path: Path, text: str, deck: Deck) -> RawLog:
    wanted = f"the columns t_s, roll_deg, pitch_deg and heave_m, and no line is a {KNOWN} sentence"
    table = parse_table(path, text, partial(is_heading, deck=deck), wanted, HOW_TO_MAP.format("roll"))
    if not len(table):
        raise InputError(f"{path}: there are no rows under the heading")
    notes: list[str] = []
    columns, by_sensor = find_columns(table, deck)
    used = [] if by_sensor else _keep_one_sensor(table, deck, notes)
    keys_used = {"sensor"} if by_sensor or used else set()
    motion = np.full((len(table), len(Axis)), math.nan)
    motion[:, list(columns)] = table.numbers([column.name for column in columns.values()], allow_missing=True)
    units = {}
    for axis, column in columns.items():
        key, factors = ("length_unit", METRES) if axis < Axis.ROLL else ("angle_unit", RADIANS)
        # The key speaks for the columns without a unit, so it contradicts a named one only if there are none.
        alike = [other for kind, other in columns.items() if (kind < Axis.ROLL) == (axis < Axis.ROLL)]
        mixed = column.unit and not all(other.unit for other in alike)
        units[axis] = str(column.unit) if mixed else settle(path, deck, key, column.unit, f"column {column.name}")
        motion[:, axis] *= factors[units[axis]]
        if axis in REQUIRED and np.isnan(motion[:, axis]).all():
            raise InputError(f"{path}: column {column.name} has no values")

    times_s, source, time_columns = _times(table, deck, notes, keys_used)
    log = RawLog(
        format="CSV",
        times_s=times_s,
        motion=motion,
        lines=table.frame.index.to_numpy(),
        heave_positive=_heave_sign(path, deck, columns[Axis.HEAVE].name),
        units=", ".join(
            word(axis) + f" ({columns[axis].name})" * bool(columns[axis].source) + f" in {unit}"
            for axis, unit in units.items()
        ),
        time_source=source,
        notes=notes,
        keys_used=keys_used | {"columns"},
        turn_is_yaw=Axis.YAW in columns and "yaw" in columns[Axis.YAW].name,
    )
    flags = [name for name in table.names if FLAG.fullmatch(name)]
    log.keys_used |= {"good_status"} if flags else set()
    advice = f"{ask('good_status')}, or remove the column"
    invalid = [np.zeros(len(motion), bool), *(flagged_bad(table, name, good_codes(deck), advice) for name in flags)]
    if table.aligned:  # Nothing shows which of a short row's cells is missing.
        log.motion[table.widths < np.median(table.widths)] = math.nan
    log.drop(np.any(invalid, axis=0), "flagged invalid")
    used += [*time_columns, *flags, *(column.name for column in columns.values())]
    if unused := [name[:40] for name in table.names if name and name not in used]:
        log.notes.append(f"did not use these columns: {', '.join(unused)}")
    return log


def _keep_one_sensor(table: Table, deck: Deck, notes: list[str]) -> list[str]:
    """Where a column says which sensor each row is from. Returns its name."""
    for name in table.names:
        if re.fullmatch(_SENSOR, name):
            counts = Counter(cells := table.cells(name))
            if "" not in counts and 1 < len(counts) <= min(MAX_SENSORS, len(cells) / 3):
                chosen = choose_sensor(table.path, deck, dict(counts), notes)
                table.keep(cells == chosen)
                return [name]
    return []


def _heave_sign(path: Path, deck: Deck, name: str) -> str | None:
    if stated := {"up", "down"}.intersection(name.split("_")):
        return settle(path, deck, "heave_positive", min(stated), f"column {name}")
    return "down" if name == "heave_m" else None


def _times(table: Table, deck: Deck, notes: list[str], keys_used: set[str]) -> tuple[Array, str, list[str]]:
    """Seconds, their source, and the columns they came from."""
    matches = [match for name in table.names if (match := re.fullmatch(_TIME, name))]
    given = mapped(table, deck, "time")
    others = [given] if given else [name for name in table.names if re.search(r"(^|_)(date)?time(stamp)?(_|$)", name)]
    if given or (not matches and len(others) == 1 and not deck.sample_rate_hz):
        matches = [match for name in others if (match := re.fullmatch(_ANY_TIME, name))]
    dates = [name for name in table.names if re.fullmatch(r"(utc_)?date(_utc)?", name)][:1]
    if not matches and not dates:
        cause = f"no time column, such as t_s, among {table.listing}; {HOW_TO_MAP.format('time')}. If there is none"
        keys_used.add("sample_rate_hz")
        return *counted_times(table.path, deck, len(table), cause), []
    match = max(matches, key=lambda match: (bool(match["own"]), bool(match["unit"])), default=None)
    name = match[0] if match else dates.pop()
    source = f"column {name}" + (", the instrument's own" if match and match["own"] and len(matches) > 1 else "")
    cells = [] if table.is_numeric(name) else table.cells(name).tolist()

    if not any(":" in cell for cell in cells):
        values = table.numbers([name], allow_missing=True)[:, 0]
        stated = match and (match["unit"] or match["bare"])
        unit = settle(table.path, deck, "time_unit", stated, f"column {name}")
        keys_used.add("time_unit")
        return values * SECONDS[unit], f"{source}, in {unit}", [name]

    missing = [NO_VALUE.fullmatch(cell) is not None for cell in cells]
    if dates and any(map(CLOCK.fullmatch, cells[:100])):
        cells = [f"{day} {cell}" for day, cell in zip(table.cells(dates[0]), cells, strict=True)]
    seconds, remarks = stamp_seconds([cell if ":" in cell else "" for cell in cells], deck.date_order)
    if (bad := np.flatnonzero(np.isnan(seconds) & ~np.array(missing))).size:
        raise table.error(bad[0], f"{name} is {cells[bad[0]][:40]!r}; write times like 2024-01-31T23:59:58.25")
    notes += remarks
    return seconds, source, [name, *dates]
