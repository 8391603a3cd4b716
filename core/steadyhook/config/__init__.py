"""One validated configuration for the whole system. Every key has a default: `Config()` is the reference crane."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import model_validator

from steadyhook.arrays import Array
from steadyhook.config.cameras import Cameras
from steadyhook.config.cargo import DECK_TASKS, with_box_and_area
from steadyhook.config.control import Control, Task
from steadyhook.config.crane import Crane
from steadyhook.config.devices import Devices
from steadyhook.config.files import Table, flatten, read_toml, validate
from steadyhook.config.limits import Limits
from steadyhook.config.mapping import Mapping
from steadyhook.config.network import Network
from steadyhook.config.perception import Perception, with_usable_sam2_size
from steadyhook.config.planner import Planner
from steadyhook.config.rating import Rating
from steadyhook.config.recording import Recording
from steadyhook.config.rig import MAX_CELLS, Payload, Receptacle, Sensors, Workspace
from steadyhook.config.scaling import machine_scale, with_scaled_defaults
from steadyhook.config.section import Section
from steadyhook.config.slips import blame_slip
from steadyhook.config.station import Station
from steadyhook.errors import InputError
from steadyhook.machine import Machine

__all__ = ["Config", "load_config"]

SCENARIO_KEYS = (
    *("config", "duration_s", "imperfect", "inject_errors", "task.start_m", "obstacles", "faults", "orders"),
    *("deck", "other_vessel", "wind", "sensing", "plant", "judge", "frozen_from_s", "seed", "task.start_swing_deg"),
    "platform",
)
"""What only the simulator knows. A file with one of these is a scenario."""


class Config(Section):
    version: Literal[1] = 1
    """Version of this file format."""
    crane: Crane = Crane()
    payload: Payload = Payload()
    receptacle: Receptacle = Receptacle()
    limits: Limits = Limits()
    sensors: Sensors = Sensors()
    workspace: Workspace = Workspace()
    task: Task = Task()
    control: Control = Control()
    planner: Planner = Planner()
    cameras: Cameras = Cameras()
    perception: Perception = Perception()
    mapping: Mapping = Mapping()
    devices: Devices = Devices()
    network: Network = Network()
    station: Station = Station()
    recording: Recording = Recording()

    @property
    def scale(self) -> float:
        """The machine's size over the reference's. `scaling.py` says what follows from it."""
        return machine_scale(Machine.of(self.crane).span_m, self.payload.length_m, self.receptacle.cone_diameter_m)

    def why_unreachable(self, bottom_m: Array | Sequence[float]) -> str | None:
        """The travel limit or the rated load that keeps the payload's bottom from here, in words, or None."""
        cause = Machine.of(self.crane).why_unreachable(bottom_m, self.payload.length_m)
        return cause or Rating.of(self).why_not(math.hypot(*bottom_m[:2]))

    @model_validator(mode="before")
    @classmethod
    def _scale_defaults(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        table = with_usable_sam2_size(table)
        return with_scaled_defaults(cls, with_box_and_area(table, Payload().length_m, Receptacle()))

    @model_validator(mode="after")
    def _share_baseline(self) -> "Config":
        if "baseline_m" not in self.mapping.model_fields_set:
            self.__dict__["mapping"] = self.mapping.model_copy(update={"baseline_m": self.cameras.tip.baseline_m})
        return self

    @model_validator(mode="after")
    def _settle_base(self) -> "Config":
        base = "mru" if self.devices.mru else "poses" * ("deck_pose" in self.devices.ros_sensors("imu"))
        if base and "base" not in self.sensors.model_fields_set:
            self.__dict__["sensors"] = self.sensors.model_copy(update={"base": base})
        stated = "poses_from" in self.sensors.model_fields_set
        if self.sensors.base == "poses" and not (stated or self.devices.boom_camera):
            self.__dict__["sensors"] = self.sensors.model_copy(update={"poses_from": "deck"})
        return self

    @model_validator(mode="after")
    def _check_floor(self) -> "Config":
        if self.workspace.obstacles is not None and self.receptacle.position_m[2] < self.workspace.floor_m:
            raise ValueError(f"receptacle.position_m is below workspace.floor_m ({self.workspace.floor_m:g})")
        return self

    @model_validator(mode="after")
    def _check_devices(self) -> "Config":
        self.devices.check_against(self.crane)
        for own in self.devices.own_nodes:
            own.check_against(self.network)
        if self.devices.ros_sensors("perception_mapping") and self.workspace.obstacles is None:
            raise ValueError("devices.ros.target_pose comes with no map, so workspace.obstacles must be given")
        return self

    @model_validator(mode="after")
    def _check_box(self) -> "Config":
        size_m, area_m, kind = self.payload.size_m, self.receptacle.area_m, self.task.kind
        if bool(size_m) != bool(area_m) or (kind in DECK_TASKS and not size_m):
            raise ValueError("a box needs both payload.size_m and receptacle.area_m")
        if size_m and kind in ("insert", "cycle"):
            raise ValueError(f"task.kind {kind!r} needs a pipe and a receptacle; a box takes 'land' or 'lift_off'")
        if area_m and min(area_m) <= 1.1 * self.payload.diameter_m:
            raise ValueError(
                f"receptacle.area_m must be over {1.1 * self.payload.diameter_m:.3g} m each way, which is the box's "
                "diagonal and a tenth, since the crane cannot turn the box"
            )
        if area_m and self.control.surface == "paper":
            raise ValueError("control.surface 'paper' is the shape of a receptacle, and does not fit a landing area")
        return self

    @model_validator(mode="after")
    def _check_rating(self) -> "Config":
        if isinstance(self.limits.rated_load_kg, tuple) and not Machine.of(self.crane).range.turns:
            raise ValueError(f"limits.rated_load_kg must be one number: a {self.crane.kind} crane has no radius")
        rating = Rating.of(self)
        for x, y, _ in self.receptacle.lips_m:
            if cause := rating.why_not(math.hypot(x, y)):
                raise ValueError(f"the load is over its rating at the target: {cause}")
        return self

    @model_validator(mode="after")
    def _check_job_is_possible(self) -> "Config":
        payload, receptacle = self.payload, self.receptacle
        if payload.diameter_m >= receptacle.tube_diameter_m and not receptacle.area_m:
            raise ValueError(
                f"payload.diameter_m ({payload.diameter_m:g}) does not fit into "
                f"receptacle.tube_diameter_m ({receptacle.tube_diameter_m:g})"
            )
        if self.control.interval_s > 2 * min(self.crane.lags_s):
            raise ValueError(
                f"control.horizon_s / control.intervals ({self.control.interval_s:.4g} s) is more than twice the "
                f"shortest crane lag ({min(self.crane.lags_s):g} s), which the model cannot integrate"
            )
        finest_m = 2 * (Machine.of(self.crane).span_m + payload.length_m) / (MAX_CELLS - 2)
        for key, cell_m in (("workspace", self.workspace.cell_m), ("planner", self.planner.cell_m)):
            if cell_m is not None and cell_m < finest_m:
                raise ValueError(
                    f"{key}.cell_m ({cell_m:g}) must be at least {finest_m:.3g} for this boom, "
                    f"since the deck map has at most {MAX_CELLS} cells along a side"
                )
        if self.task.kind == "cycle" and not receptacle.others_m:
            raise ValueError("task.kind 'cycle' needs a second receptacle, in receptacle.others_m")
        for index, (x, y, lip) in enumerate(receptacle.lips_m):
            key = f"others_m[{index - 1}]" if index else "position_m"
            seat = lip - receptacle.cone_depth_m - receptacle.seat_depth_m
            lowest = ("set the box down on", lip) if receptacle.area_m else ("seat the payload in", seat)
            for place, z in (("hover over", lip + self.task.hover_height_m), lowest):
                if cause := Machine.of(self.crane).why_unreachable((x, y, z), payload.length_m):
                    raise ValueError(f"receptacle.{key} is out of reach: the crane cannot {place} it, because {cause}")
        return self


def load_config(path: Path | str) -> Config:
    """Read and check a configuration file. Raises `InputError`, naming the file, key and cause."""
    path = Path(path)
    table = read_toml(path)
    if keys := scenario_keys(table):
        raise InputError(
            f"{path}: this is a scenario, not a crane's configuration, since it has {', '.join(keys)}; "
            "give it to `steadyhook simulate`"
        )

    def check(table: Table) -> Config:
        return validate(Config, table, str(path), path.parent)

    try:
        return check(table)
    except InputError as error:
        if slip := blame_slip(table, error, check):
            raise InputError(f"{path}: {slip.key}: {slip.text}") from None
        raise


def scenario_keys(table: Table) -> list[str]:
    stated = {*table, *dict(flatten(table))}
    return [key for key in SCENARIO_KEYS if key in stated]
