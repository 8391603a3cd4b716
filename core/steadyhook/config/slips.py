"""Finds values that look as if they were typed in another unit, such as a boom in millimetres.

A value is judged against the machine's size, which is taken from the median of its lengths, so one slip cannot move it.
The bands are wide: no real crane is 20 times out of proportion, and the mistaken units are 39 or more times off.
"""

import math
import statistics
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from steadyhook.config.files import Table, flatten, merge, nest
from steadyhook.errors import InputError

BAND = 20.0
SIZES = (0.1, 30.0)  # Of real machines, over the reference's.


class _Quantity(NamedTuple):
    unit: str
    power: float  # Of the machine's size, by Froude's law.
    mistaken: dict[str, float]  # Other units, each in the right one.


_LENGTH = _Quantity("m", 1.0, {"millimetres": 1e-3, "centimetres": 1e-2, "inches": 0.0254})
_TIME = _Quantity("s", 0.5, {"milliseconds": 1e-3})
_SPEED = _Quantity("m/s", 0.5, {"metres a minute": 1 / 60, "millimetres a second": 1e-3})
_TURNING = _Quantity("°/s", -0.5, {"radians a second": 180 / math.pi, "degrees a minute": 1 / 60})

# With the reference crane's values, or else usual ones. The first table alone gives the size.
_GEOMETRY = {
    "crane.boom_length_m": 2.44,
    "crane.tether_max_m": 2.0,
    "crane.pivot_height_m": 0.5,
    "payload.length_m": 0.6,
    "payload.diameter_m": 0.04,
    "receptacle.position_m": 1.85,
    "receptacle.cone_diameter_m": 0.15,
}
_ON_RAILS = {"crane.pivot_height_m": 2.2}  # Of a tower or a gantry.
_SLIDING = ("extension", "trolley", "bridge")
_USUAL = {
    **{key: (usual, _LENGTH) for key, usual in _GEOMETRY.items()},
    "crane.boom_diameter_m": (0.05, _LENGTH),
    "crane.tether_min_m": (0.25, _LENGTH),
    "crane.slew_rate_degps": (50.0, _TURNING),
    "crane.luff_rate_degps": (25.0, _TURNING),
    "crane.hoist_rate_mps": (0.3, _SPEED),
    "crane.slew_lag_s": (0.1, _TIME),
    "crane.luff_lag_s": (0.1, _TIME),
    "crane.hoist_lag_s": (0.1, _TIME),
    "crane.pennant_m": (0.2, _LENGTH),
    "crane.jib_length_m": (1.5, _LENGTH),
    "crane.jib_rate_degps": (40.0, _TURNING),
    **{f"crane.{name}_{end}_m": (1.5, _LENGTH) for name in _SLIDING for end in ("min", "max")},
    **{f"crane.{name}_rate_mps": (0.3, _SPEED) for name in _SLIDING},
    **{f"crane.{name}_lag_s": (0.1, _TIME) for name in ("jib", *_SLIDING)},
    "receptacle.cone_depth_m": (0.1, _LENGTH),
    "receptacle.tube_diameter_m": (0.05, _LENGTH),
    "receptacle.seat_depth_m": (0.12, _LENGTH),
    "task.hover_height_m": (0.15, _LENGTH),
    "task.start_m": (1.5, _LENGTH),
    "deck.amplitude_m": (0.04, _LENGTH),
    "deck.period_s": (5.0, _TIME),
    **{f"deck.{axis}.amplitude_m": (0.04, _LENGTH) for axis in ("surge", "sway", "heave")},
    "platform.size_m": (2.0, _LENGTH),
    "platform.deck_edge_m": (1.5, _LENGTH),
    "sensing.noise_m": (0.004, _LENGTH),
    "sensing.latency_s": (0.1, _TIME),
}
_TRAVEL = (("crane.slew_min_deg", "crane.slew_max_deg"), ("crane.luff_min_deg", "crane.luff_max_deg"))
_JIB_TRAVEL = ("crane.jib_min_deg", "crane.jib_max_deg")
_LEADS, _LEAST_LEAD_DEG = ("limits.off_lead_deg", "limits.side_lead_deg"), 0.3  # No load hangs stiller than that.
_DIRECTIONS = ("deck.wave_deg", "deck.direction_deg", "deck.bow_deg", "wind.direction_deg")
_DENSITIES_KGPM3 = (15.0, 23_000.0)  # Of the load's envelope: from an empty container to the densest metal.
_LONGEST_SHIP_M = 500.0


class Slip(NamedTuple):
    key: str
    text: str  # What follows the key in a message.
    meant: Any


def find_slips(table: Table) -> list[Slip]:
    """Among the keys that `table` states. It need not be valid."""
    values = {key: value for key, value in flatten(table) if _size(value) is not None}
    crane = table.get("crane")
    own = _ON_RAILS if isinstance(crane, dict) and crane.get("kind") in ("tower", "gantry") else {}
    # A tower or a gantry need not state a boom: its trolley's travel stands in.
    lengths = {"crane.boom_length_m": values.get("crane.trolley_max_m")} | values
    size = statistics.median((_size(lengths.get(key)) or usual) / usual for key, usual in (_GEOMETRY | own).items())
    slips = list(_out_of_proportion(values, min(max(size, SIZES[0]), SIZES[1]), own))
    values |= {slip.key: slip.meant for slip in slips}
    return [*slips, *_in_radians(values), *_wrong_mass(values), *_wrong_rating(values), *_wrong_ship(values)]


def blame_slip(table: Table, error: InputError, check: Callable[[Table], object]) -> Slip | None:
    """The slip without which `check` would not have raised `error` for `table`, if there is one."""
    for slip in find_slips(table):
        try:
            check(merge(table, nest(slip.key, slip.meant)))
        except InputError as other:
            if str(other) == str(error):
                continue
        return slip
    return None


def _out_of_proportion(values: Table, size: float, own: dict[str, float]) -> Iterator[Slip]:
    for key, (usual, quantity) in _USUAL.items():
        if not (stated := _size(values.get(key))):
            continue
        expected = own.get(key, usual) * size**quantity.power
        # The near end of a travel can be anywhere, so the far end says which unit both are in.
        slides = key.removeprefix("crane.").partition("_")[0] in _SLIDING and key.endswith(("_min_m", "_max_m"))
        ends = [_size(values.get(f"{key[:-5]}{end}_m")) or 0.0 for end in ("min", "max")] if slides else [stated]
        ratio = max(ends) / expected
        name, factor = min(quantity.mistaken.items(), key=lambda unit: abs(math.log(ratio * unit[1] + 1e-300)))
        if not (ratio > 1 / BAND and stated / expected < BAND) and 1 / 8 < ratio * factor < 8:
            yield _slip(key, values[key], name, factor, quantity.unit)


def _in_radians(values: Table) -> Iterator[Slip]:
    suspects = [key for low, high in _TRAVEL if 0 < _number(values, high) <= math.pi + 0.01 for key in (high, low)]
    if _JIB_TRAVEL[0] in values and max(abs(_number(values, key)) for key in _JIB_TRAVEL) <= math.pi + 0.01:
        suspects += _JIB_TRAVEL
    suspects += [key for key in _LEADS if _number(values, key) < _LEAST_LEAD_DEG]
    # Nobody gives a direction of a few degrees to two decimals.
    suspects += [key for key in _DIRECTIONS if 0.2 < abs(angle := _number(values, key)) < 6.29 and (10 * angle) % 1]
    for key in suspects:
        if 0 < abs(_number(values, key)) < 6.29:
            yield _slip(key, values[key], "radians", 180 / math.pi, "degrees")


def _wrong_mass(values: Table) -> Iterator[Slip]:
    length, diameter = (_number(values, key) or _GEOMETRY[key] for key in ("payload.length_m", "payload.diameter_m"))
    mass, (least, most) = _number(values, "payload.mass_kg"), _DENSITIES_KGPM3
    if mass > 0 and min(length, diameter) > 1e-6 and "payload.size_m" not in values:
        density = mass / (math.pi / 4 * diameter**2 * length)
        for name, factor in (("grams", 1e-3), ("tonnes", 1e3)):
            if not least < density < most and 10 * least < density * factor < most / 2:
                yield _slip("payload.mass_kg", mass, name, factor, "kg")


def _wrong_rating(values: Table) -> Iterator[Slip]:
    rating, mass = _number(values, "limits.rated_load_kg"), _number(values, "payload.mass_kg")
    if 0 < BAND * rating < mass < 8e3 * rating:
        yield _slip("limits.rated_load_kg", rating, "tonnes", 1e3, "kg")


def _wrong_ship(values: Table) -> Iterator[Slip]:
    for key in ("deck.crane_position_m", "other_vessel.receptacle_position_m"):
        if (_size(values.get(key)) or 0) > _LONGEST_SHIP_M:
            yield _slip(key, values[key], "millimetres", 1e-3, "m")
    if 0 < (scale := _number(values, "deck.scale")) <= 0.25:
        text = f"{scale:g} makes the ship's motion larger than life; a model at 1:{1 / scale:.3g} has {1 / scale:.3g}"
        yield Slip("deck.scale", text, 1 / scale)


def _slip(key: str, stated: Any, mistaken: str, factor: float, unit: str) -> Slip:
    meant = [part * factor for part in stated] if isinstance(stated, list) else stated * factor
    return Slip(
        key, f"{_spell(stated)} looks like {mistaken}, but the unit is {unit}; if so, write {_spell(meant)}", meant
    )


def _spell(value: Any) -> str:
    return f"[{', '.join(map(_spell, value))}]" if isinstance(value, list) else f"{float(f'{value:.4g}'):g}"


def _number(values: Table, key: str) -> float:
    value = values.get(key, 0.0)
    return 0.0 if isinstance(value, list) else value


def _size(value: Any) -> float | None:
    """Of a number, or of the largest in a short list. None for anything else."""
    parts = value if isinstance(value, list) and 0 < len(value) <= 3 else [value]
    if all(type(part) in (int, float) and abs(part) < 1e12 for part in parts):
        return max(abs(part) for part in parts)
    return None
