"""A box and a landing area, in the terms that the rest of the system uses for any load and target.

A box in its slings swings as a rigid body that reaches from the hook to its underside. The crane cannot turn it, so it
counts as being as wide as its diagonal. An area is a target whose lip lies on its surface.
"""

import contextlib
import math
from typing import TYPE_CHECKING, Any, TypeGuard

from steadyhook.config.files import Table

if TYPE_CHECKING:
    from steadyhook.config.rig import Receptacle

DECK_TASKS = ("land", "lift_off")
SLING_DIAGONALS = 0.9  # The hook's height over the box that puts the slings' legs at 61° to its top.
USUAL_BOX_LENGTHS = (0.5, 0.4, 2.6 / 6)  # A 10 ft offshore container, beside a 6 m pipe.
USUAL_AREA_BOXES = 2.0  # In the box's longer side.
USUAL_HEIGHT_CONES = 3.0  # A receptacle's height, in its cone's diameters.
_OF_A_PIPE = ("height_m", "cone_diameter_m", "cone_depth_m", "tube_diameter_m", "seat_depth_m")
TOUCHDOWN_MPS, FULL_SIZE = 0.5, 10.0


def touchdown_limit_mps(scale: float) -> float:
    """The fastest allowed landing: 0.5 m/s at full size, and less for a model, by Froude's law."""
    return TOUCHDOWN_MPS * math.sqrt(min(scale / FULL_SIZE, 1.0))


def own_height_m(lip_m: float, height_m: float | None, cone_diameter_m: float) -> float:
    """A receptacle's: as stated, or else down to the crane's deck, unless its lip is lower than that."""
    return height_m or (lip_m if lip_m >= 0 else USUAL_HEIGHT_CONES * cone_diameter_m)


def has_box(table: Table) -> bool:
    """Whether it states a box, an area or a task for them."""
    payload, target, task = (table.get(name, {}) for name in ("payload", "receptacle", "task"))
    if not all(isinstance(section, dict) for section in (payload, target, task)):
        return False
    return payload.get("size_m") is not None or target.get("area_m") is not None or task.get("kind") in DECK_TASKS


def describes_a_lip(target: Table) -> bool:
    """Whether a `[receptacle]` table is a pipe's, so that its `position_m` is not the height of a surface."""
    return target.get("area_m") is None and any(target.get(key) is not None for key in _OF_A_PIPE)


def with_box_and_area(table: Table, usual_length_m: float, usual: "Receptacle", is_lip: bool | None = None) -> Table:
    """A box, an area or a task for them implies the other two. What is not valid is left for validation to name.

    An area that takes the place of a receptacle, as `is_lip` says or the table shows, lies where that stood.
    """
    if not has_box(table):
        return table
    payload, target, task = (table.get(name, {}) for name in ("payload", "receptacle", "task"))
    size_m, area_m, length_m = payload.get("size_m"), target.get("area_m"), payload.get("length_m", usual_length_m)
    if size_m is None and _are_lengths([length_m], 1):
        size_m = [round(share * length_m, 9) for share in USUAL_BOX_LENGTHS]
    if "position_m" not in target:
        target = target | {"position_m": [*usual.position_m[:2], 0.0]}
    elif describes_a_lip(target) if is_lip is None else is_lip:
        with contextlib.suppress(TypeError, ValueError):
            (x, y, z), cone_m = target["position_m"], target.get("cone_diameter_m", usual.cone_diameter_m)
            target = target | {"position_m": [x, y, round(z - own_height_m(z, target.get("height_m"), cone_m), 9)]}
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
