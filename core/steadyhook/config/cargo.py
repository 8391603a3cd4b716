"""A box and a landing area, in the terms that the rest of the system uses for any load and target.

A box in its slings swings as a rigid body that reaches from the hook to its underside. The crane cannot turn it, so it
counts as being as wide as its diagonal. An area is a target whose lip lies on the deck.
"""

import math
from typing import Any, TypeGuard

from steadyhook.config.files import Table

DECK_TASKS = ("land", "lift_off")
SLING_DIAGONALS = 0.9  # The hook's height over the box that puts the slings' legs at 61° to its top.
USUAL_BOX_LENGTHS = (0.5, 0.4, 2.6 / 6)  # A 10 ft offshore container, beside a 6 m pipe.
USUAL_AREA_BOXES = 2.0  # In the box's longer side.
TOUCHDOWN_MPS, FULL_SIZE = 0.5, 10.0


def touchdown_limit_mps(scale: float) -> float:
    """The fastest allowed landing: 0.5 m/s at full size, and less for a model, by Froude's law."""
    return TOUCHDOWN_MPS * math.sqrt(min(scale / FULL_SIZE, 1.0))


def with_box_and_area(table: Table, usual_length_m: float, usual_lip_m: tuple[float, float, float]) -> Table:
    """A box, an area or a task for them implies the other two. What is not valid is left for validation to name."""
    payload, target, task = (table.get(name, {}) for name in ("payload", "receptacle", "task"))
    if not all(isinstance(section, dict) for section in (payload, target, task)):
        return table
    size_m, area_m, length_m = payload.get("size_m"), target.get("area_m"), payload.get("length_m", usual_length_m)
    if size_m is None and area_m is None and task.get("kind") not in DECK_TASKS:
        return table
    if size_m is None and _are_lengths([length_m], 1):
        size_m = [round(share * length_m, 9) for share in USUAL_BOX_LENGTHS]
    lip_m = target.get("position_m", usual_lip_m)
    if (area_m is None or "position_m" not in target) and isinstance(lip_m, list | tuple):
        target = target | {"position_m": [*lip_m[:2], 0.0]}
    if area_m is None and _are_lengths(size_m, 3):
        area_m = [USUAL_AREA_BOXES * max(size_m[:2])] * 2
    payload, target = with_box_outline(payload | {"size_m": size_m}), with_area_outline(target | {"area_m": area_m})
    return table | {"payload": payload, "receptacle": target, "task": {"kind": "land"} | task}


def with_box_outline(payload: Any) -> Any:
    if not (isinstance(payload, dict) and _are_lengths(size_m := payload.get("size_m"), 3)):
        return payload
    diagonal_m = math.hypot(*size_m[:2])
    sling_m = payload["sling_m"] if _are_lengths([payload.get("sling_m")], 1) else SLING_DIAGONALS * diagonal_m
    return payload | {"length_m": size_m[2] + sling_m, "diameter_m": diagonal_m}


def with_area_outline(target: Any) -> Any:
    if not (isinstance(target, dict) and _are_lengths(area_m := target.get("area_m"), 2)):
        return target
    return target | {"cone_diameter_m": min(area_m)}


def _are_lengths(values: Any, count: int) -> TypeGuard[list[float]]:
    return (
        isinstance(values, list | tuple)
        and len(values) == count
        and all(type(value) in (int, float) and 0 < value < 1e9 for value in values)
    )
