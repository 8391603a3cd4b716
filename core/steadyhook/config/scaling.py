"""How the defaults follow the machine's size: by Froude's law, as a pendulum's motion does.

A machine λ times the size of the reference has lengths λ times as long, and times and speeds √λ times as great.
"""

import functools
import math
from typing import Any

from pydantic import BaseModel, ValidationError

from steadyhook.config.cargo import TOUCHDOWN_MPS, touchdown_limit_mps
from steadyhook.config.control import MAX_RATE_HZ, Control
from steadyhook.config.crane import Crane
from steadyhook.config.files import Table, flatten, merge, nest
from steadyhook.config.mounts import box_tilts, usual_mounts, widened
from steadyhook.config.rig import MAX_CELLS, Payload, Receptacle
from steadyhook.machine import Machine

LENGTH, TIME, SPEED = 1.0, 0.5, 0.5
_CAMERA = {"baseline_m": LENGTH, "range_m": LENGTH, "offset_m": LENGTH, "mounting_error_m": LENGTH}
POWERS: dict[str, Any] = {
    "sensors": {
        "base_imu_position_m": LENGTH,
        "angle_rate_noise_degps": -TIME,
        "hoist_noise_m": LENGTH,
        "hoist_rate_noise_mps": SPEED,
        "kinematic_error_m": LENGTH,
        "pose_noise_m": LENGTH,
    },
    "workspace": {"free_above_m": LENGTH, "free_radius_m": LENGTH, "cell_m": LENGTH},
    "task": {"hover_height_m": LENGTH},
    "control": {
        "horizon_s": TIME,
        "jog_speed_mps": SPEED,
        "weights": {
            "position": -2 * LENGTH,
            "velocity": -2 * SPEED,
            "tether_swing": 2 * TIME,
            "payload_swing": 2 * TIME,
        },
        "pd": {"position": -TIME, "sway": -TIME, "height": -TIME},
    },
    "planner": {"sway_m": LENGTH, "margin_m": LENGTH, "clearance_m": LENGTH, "foresight_s": TIME, "look_s": TIME},
    "cameras": {"boom": _CAMERA, "tip": _CAMERA},
    "mapping": {"target_speed_mps": SPEED, "pedestal_radius_m": LENGTH, "deck_height_error_m": LENGTH},
}
SMALLEST, LARGEST = 0.1, 100.0
_CONTROL = Control()
_REFERENCE = (Crane().boom_length_m, Payload().length_m, Receptacle().cone_diameter_m)


@functools.lru_cache
def machine_scale(boom_length_m: float, payload_length_m: float, cone_diameter_m: float) -> float:
    """λ: the middle one of the three sizes over the reference's, so that one unusual part does not move it."""
    middle = sorted(_ratios(boom_length_m, payload_length_m, cone_diameter_m))[1]
    return min(max(middle, SMALLEST), LARGEST)


def shape_scale(boom_length_m: float, payload_length_m: float, cone_diameter_m: float) -> int:
    """The least of those sizes, rounded down, and at least 1. It is part of what a file of version 1 means."""
    return max(math.floor(min(*_ratios(boom_length_m, payload_length_m, cone_diameter_m), LARGEST)), 1)


def contact_limit_mps(boom_length_m: float, payload_length_m: float, cone_diameter_m: float, on_area: bool) -> float:
    """The fastest that the load may meet its cone or its area.

    It follows the smallest of the three sizes, since a long boom makes a small cone no stronger.
    """
    smallest = max(min(_ratios(boom_length_m, payload_length_m, cone_diameter_m)), SMALLEST)
    if on_area:
        return touchdown_limit_mps(smallest)
    return min(_CONTROL.contact_speed_mps * math.pow(smallest, SPEED), TOUCHDOWN_MPS)


def with_scaled_defaults(model: type[BaseModel], table: Table) -> Table:
    """`table`, with each default that follows the machine. What is not valid is left for validation to name."""
    machine = _Machine(model, table)
    scale = machine_scale(*machine.sizes)
    scaled = {key: _times(machine.default(key), scale**power) for key, power in flatten(POWERS)}
    filled = table
    usual = scaled | machine.shape(scale) | machine.near_contact() | machine.fitted(scaled, scale)
    for key, value in (usual | machine.mounts(usual, scale)).items():
        if value != machine.default(key) and _is_open(table, key):
            filled = merge(filled, nest(key, value))
    return filled


class _Machine:
    """A table that has not been validated yet."""

    def __init__(self, model: type[BaseModel], table: Table) -> None:
        self._model, self._table = model, table
        try:
            self._crane = Machine.of(Crane.model_validate(table.get("crane", {})))
        except ValidationError:
            self._crane = Machine.of(Crane(boom_length_m=float(self._number("crane.boom_length_m"))))
        self.sizes = [self._crane.span_m, *map(self._number, ("payload.length_m", "receptacle.cone_diameter_m"))]
        self._has_box = _within(table, ["payload", "size_m"]) is not None

    def default(self, key: str) -> Any:
        section, *rest = key.split(".")
        return _within(self._model.model_fields[section].default, rest)

    def shape(self, scale: float) -> Table:
        """The receptacle is hardware, so its depths follow λ only where the usual ones would reach below the deck."""
        keys, whole = ("receptacle.cone_depth_m", "receptacle.seat_depth_m"), shape_scale(*self.sizes)
        lip_m = self._number("receptacle.position_m.2", self.default("receptacle.position_m")[2])
        lip_m = self._number("receptacle.height_m", lip_m)
        fits = sum(self._number(key, whole * self.default(key)) for key in keys) < lip_m
        return {key: self.default(key) * (whole if fits else min(scale, whole)) for key in keys}

    def near_contact(self) -> Table:
        """The speeds that follow the allowed contact."""
        boom_m, payload_m, cone_m = self.sizes
        growth = contact_limit_mps(boom_m, payload_m, cone_m, on_area=False) / _CONTROL.contact_speed_mps
        return {
            "control.contact_speed_mps": contact_limit_mps(boom_m, payload_m, cone_m, self._has_box),
            "control.descent_speed_mps": growth * _CONTROL.descent_speed_mps,
        }

    def fitted(self, scaled: Table, scale: float) -> Table:
        """The defaults that must also suit the keys that are stated."""
        boom_m, payload_m, _ = self.sizes
        intervals, usual_hz = self._number("control.intervals"), self.default("control.rate_hz")
        lag_s = self._crane.lags_s.min().item()
        # An interval must last a cycle, and at most twice the shortest lag.
        horizon_s = min(scaled["control.horizon_s"], max(1.999 * lag_s * intervals, min(scale, 1) ** TIME))
        fastest_hz = min(MAX_RATE_HZ, 0.999 / self._number("control.command_delay_s"))
        needed_hz = usual_hz * self.default("control.horizon_s") / self._number("control.horizon_s", horizon_s)
        rate_hz = max(usual_hz, min(needed_hz, fastest_hz)) if scale < 1 else usual_hz
        shortest_s = min(intervals / self._number("control.rate_hz", rate_hz), self.default("control.horizon_s"))
        least_hover_m = shape_scale(*self.sizes) * self.default("task.hover_height_m")
        _, _, height_m = self.default("sensors.boom_imu_position_m")
        return {
            "control.horizon_s": max(horizon_s, shortest_s),
            "control.rate_hz": rate_hz,
            "task.hover_height_m": min(scaled["task.hover_height_m"], max(self._headroom_m() / 2, least_hover_m)),
            "workspace.cell_m": max(scaled["workspace.cell_m"], 2.001 * (boom_m + payload_m) / (MAX_CELLS - 2)),
            "sensors.boom_imu_position_m": (self._crane.chain.tip_offset_m[0] / 2, 0.0, height_m * scale),
        }

    def mounts(self, usual: Table, scale: float) -> Table:
        """The cameras' own defaults are those of a luffing boom with a pipe."""
        luffs = _within(self._table, ["crane", "kind"]) in (None, self.default("crane.kind"))
        if luffs and not self._has_box:
            return {}
        hover_m = self._number("task.hover_height_m", usual["task.hover_height_m"])
        offsets_m = {name: usual[f"cameras.{name}.offset_m"] for name in POWERS["cameras"]}
        lip_m = _within(self._table, ["receptacle", "position_m"]) or self.default("receptacle.position_m")
        is_point = isinstance(lip_m, list | tuple) and len(lip_m) == 3
        if not (is_point and all(type(at) in (int, float) and abs(at) < 1e9 for at in lip_m)):
            return {}
        if luffs:
            places = {name: (self.default(f"cameras.{name}.along_boom"), at_m) for name, at_m in offsets_m.items()}
            return box_tilts(self._crane, lip_m, hover_m + self.sizes[1], places)
        keys = usual_mounts(self._crane, lip_m, hover_m, self.sizes[1], scale, offsets_m)
        return widened(keys) if self._has_box and self._crane.has_spare else keys

    def _headroom_m(self) -> float:
        """How far above the lip the hoist can lift the payload's bottom."""
        reach, payload_m = self._crane.range, self.sizes[1]
        try:
            x, y, lip_m = _within(self._table, ["receptacle", "position_m"]) or self.default("receptacle.position_m")
            tip_m = reach.highest_m(reach.split(float(x), float(y))[1])
            return float(tip_m - self._crane.hoist.low - payload_m - lip_m)
        except (TypeError, ValueError, OverflowError):
            return 0.0

    def _number(self, key: str, otherwise: float | None = None) -> float:
        """As stated, if that is a positive number."""
        otherwise = self.default(key) if otherwise is None else otherwise
        value = _within(self._table, key.split("."))
        return value if isinstance(value, int | float) and 1e-9 < value < 1e9 else otherwise


def _ratios(*sizes_m: float) -> list[float]:
    """Rounded, so that a size written to a few digits gives a whole ratio where one is meant."""
    return [round(size_m / usual_m, 9) for size_m, usual_m in zip(sizes_m, _REFERENCE, strict=True)]


def _times(value: Any, factor: float) -> Any:
    return tuple(each * factor for each in value) if isinstance(value, tuple) else value * factor


def _within(value: Any, parts: list[str]) -> Any:
    """In tables, sections and points alike. None where there is no such part."""
    for part in parts:
        if isinstance(value, list | tuple):
            value = value[int(part)] if part.isdigit() and int(part) < len(value) else None
        else:
            value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
    return value


def _is_open(table: Table, key: str) -> bool:
    """The key is not stated, and nor is a section above it as anything but a table."""
    value: Any = table
    for part in key.split("."):
        if not isinstance(value, dict):
            return False
        if part not in value:
            return True
        value = value[part]
    return False
