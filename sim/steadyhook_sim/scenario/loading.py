"""Lays a scenario and `--set` values over a configuration file, and blames the right one for an error."""

import itertools
import math
import re
import typing
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from steadyhook.config import Config, scenario_keys
from steadyhook.config.cargo import USUAL_HEIGHT_CONES, describes_a_lip, has_box, with_box_and_area
from steadyhook.config.control import Task
from steadyhook.config.files import Table, anchor, flatten, merge, parse_settings, read_toml, validate
from steadyhook.config.rig import Payload, Receptacle
from steadyhook.config.scaling import with_scaled_defaults
from steadyhook.config.slips import blame_slip
from steadyhook.errors import InputError
from steadyhook.plugins import SLOTS
from steadyhook_sim.scenario.base import base_settings
from steadyhook_sim.scenario.checks import (
    check_area,
    check_drives,
    check_receptacles,
    check_start,
    check_track,
    with_usual_start,
)
from steadyhook_sim.scenario.hardware import with_data_sheet
from steadyhook_sim.scenario.hulls import Hulls
from steadyhook_sim.scenario.imagery import camera_settings
from steadyhook_sim.scenario.mistakes import with_true_payload
from steadyhook_sim.scenario.tables import Scenario, Sensing, Start

BUNDLED = Path(__file__).parent / "bundled"
USUAL_DURATIONS_S = {"hover": 70.0, "track": 70.0, "calibrate": 150.0, "cycle": 240.0, "land": 90.0, "lift_off": 90.0}
PROFILES = {
    "light": {
        "boom": {"width": 424, "height": 240, "rate_hz": 30.0},
        "tip": {"width": 424, "height": 240, "rate_hz": 10.0},
    },
    "paper": {
        "boom": {"width": 848, "height": 480, "rate_hz": 60.0},
        "tip": {"width": 1280, "height": 720, "rate_hz": 30.0},
    },
}


class _Task(Task, Start):
    pass


class _Everything(Scenario, Config):
    """Every key that a scenario may give."""

    task: _Task = _Task()


class _Layer(NamedTuple):
    source: str
    table: Table


class Loaded(NamedTuple):
    """A scenario, and what the user stated to get it."""

    scenario: Scenario
    config: Config
    from_files: Table
    """The user's own files: not a bundled scenario."""
    from_settings: Table
    stated: Table
    """Both, with any bundled scenario."""

    @property
    def defaults(self) -> Table:
        """By dotted key, for a machine of this size."""
        sizes = {name: getattr(self.config, name) for name in ("crane", "payload", "receptacle")}
        scaled = {key: value for key, value in with_scaled_defaults(Config, sizes).items() if key not in sizes}
        scaled["sensing"] = {key: self.config.scale * getattr(Sensing(), key) for key in ("noise_m", "tracker_noise_m")}
        return dict(flatten(merge(_Everything().model_dump(), scaled)))


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def load_scenario(source: str, settings: Sequence[str] = (), seed: int = 0) -> tuple[Scenario, Config]:
    """Read a bundled scenario or a TOML file, with `KEY=VALUE` settings laid over it.

    The configuration is what the crane's programs get: it holds nothing that only the simulator should know.
    Raises `InputError`, naming the file, key and cause.
    """
    return open_scenario(source, settings, seed)[:2]


def open_scenario(source: str, settings: Sequence[str] = (), seed: int = 0) -> Loaded:
    """As `load_scenario`, keeping what `review` needs."""
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, but is {seed}")
    overrides = _Layer("--set", anchor(_Everything, parse_settings(settings), Path.cwd()))
    if "seed" in overrides.table:
        raise InputError("--set: seed is for a scenario file; on the command line the seed has an option of its own")
    scenario = _scenario_layer(str(source), overrides.table)
    stated = merge(scenario.table, overrides.table)
    layers = [_config_layer(stated, "--set" if "config" in overrides.table else scenario.source), scenario, overrides]
    everything = _merged(layers)
    own = layers[0].table if str(source) in bundled_names() else merge(layers[0].table, scenario.table)
    try:
        return Loaded(*_resolve(layers, seed), own, overrides.table, everything)
    except InputError as error:
        if slip := blame_slip(everything, error, lambda table: _resolve([_Layer("", table)], seed)):
            culprit = next(layer for layer in reversed(layers) if slip.key in dict(flatten(layer.table)))
            raise InputError(f"{culprit.source}: {slip.key}: {slip.text}") from None
        raise InputError(f"{_culprit(layers, seed, error)}{error}") from None


def _scenario_layer(source: str, overrides: Table) -> _Layer:
    if source in bundled_names():
        table = read_toml(BUNDLED / f"{source}.toml")
        stated = merge(table, overrides)
        if _value(stated, "task", "kind") in ("hover", "track"):
            table.pop("duration_s", None)  # It is the limit for the insertion.
        if (_value(stated, "control", "kind"), _value(stated, "task", "kind")) == ("off", "hover"):
            table.get("task", {}).pop("start_m", None)
        return _Layer(f"scenario {source}", table)
    path = Path(source)
    if re.fullmatch(r"[\w-]{0,200}", source) and not path.is_file():
        raise InputError(f"{source}: neither a file nor a bundled scenario; choose from {', '.join(bundled_names())}")
    return _Layer(source, anchor(_Everything, read_toml(path), path.parent))


def _config_layer(stated: Table, named_by: str) -> _Layer:
    """The configuration file under the camera profile. It need not be valid alone: a scenario may move the target."""
    layer = _Layer("the reference crane", {})
    if "config" in stated:
        path = validate(Scenario, {"config": stated["config"]}, named_by, Path()).config
        assert path is not None
        layer = _Layer(str(path), anchor(Config, read_toml(path), path.parent))
        if keys := scenario_keys(layer.table):
            raise InputError(f"{path}: {keys[0]}: unknown key in a crane's configuration; it belongs in a scenario")
        strays = {key: value for key, value in layer.table.items() if key not in Config.model_fields}
        validate(Config, strays, layer.source, path.parent)
    profile = PROFILES.get(str(_value(stated, "sensing", "profile")), PROFILES["light"])
    return layer._replace(table=merge(layer.table, {"cameras": profile}))


def _merged(layers: Sequence[_Layer]) -> Table:
    """With what the target's height means, where only the order of the layers or a `[platform]` tells."""
    tables = list(itertools.accumulate((layer.table for layer in layers), merge))
    table, usual = tables[-1], Receptacle()
    if not isinstance(target := table.get("receptacle", {}), dict):
        return table
    stating = [index for index, layer in enumerate(layers) if _value(layer.table, "receptacle", "position_m")]
    is_lip = not stating or not has_box(tables[stating[-1]]) or describes_a_lip(layers[stating[-1]].table["receptacle"])
    cone_m = target.get("cone_diameter_m", usual.cone_diameter_m)
    if "platform" in table and (is_lip and stating) and type(cone_m) in (int, float) and cone_m > 0:
        target = {"height_m": round(USUAL_HEIGHT_CONES * cone_m, 9)} | target
    if stating and has_box(table):
        area = with_box_and_area(table | {"receptacle": target}, Payload().length_m, usual, is_lip)["receptacle"]
        if is_lip == describes_a_lip(table["receptacle"]) and "platform" not in table:
            return table
        target = table["receptacle"] | {key: area[key] for key in ("position_m", "area_m")}
    return table | {"receptacle": target} if target else table


def _resolve(layers: Sequence[_Layer], seed: int) -> tuple[Scenario, Config]:
    """The message of its error starts where the name of the source would end."""
    table = _merged(layers)
    everything = validate(_Everything, table, "", Path())
    values = dict(everything)
    if "duration_s" not in table:
        usual_s = USUAL_DURATIONS_S.get(everything.task.kind, everything.duration_s)
        values["duration_s"] = usual_s * math.sqrt(max(everything.scale, 1))
    if _value(table, "sensing", "noise_m") is None:
        values["sensing"] = everything.sensing.model_copy(update={"noise_m": everything.scale * Sensing().noise_m})
    if (everything.other_vessel or everything.platform) and _value(table, "receptacle", "moves") is None:
        values["receptacle"] = everything.receptacle.model_copy(update={"moves": True})
    if everything.inject_errors and everything.control.error_injection_seed is None:
        values["control"] = everything.control.model_copy(update={"error_injection_seed": seed})
    check_drives(everything.plant, everything.faults, everything.orders, everything.crane)
    values["crane"] = with_data_sheet(everything.crane, everything.plant, seed)
    values |= camera_settings(everything.sensing, everything, _value(table, "mapping", "depth_scale_error"))
    values |= base_settings(values, table, everything.scale)
    start_m = _value(table, "task", "start_m")
    if (everything.control.kind, everything.task.kind) == ("off", "hover") and not start_m:
        x, y, z = everything.receptacle.position_m  # With the drives still, it could never get there.
        start_m = (x, y, z + everything.task.hover_height_m)
    if everything.task.kind == "lift_off":  # The box stands on the area, so that is where its way up must be clear.
        x, y, z = everything.receptacle.position_m
        start_m = (x, y, z + 1e-3 * everything.task.hover_height_m)
    start = Start(start_m=start_m or Start().start_m, start_swing_deg=everything.task.start_swing_deg)
    scenario = _part(Scenario, values | {"task": start})
    config = _part(Config, values | {"task": _part(Task, dict(everything.task))})
    if scenario.other_vessel and scenario.deck.is_ship:
        deck, vessel = Hulls(scenario.deck, scenario.other_vessel, config.receptacle).moored()
        scenario = scenario.model_copy(update={"deck": deck, "other_vessel": vessel})
    try:
        check_area(scenario, config)
        check_receptacles(scenario, config)
        if not start_m:
            scenario = with_usual_start(scenario, config)
        check_start(scenario, with_true_payload(config, scenario.plant))
        check_track(scenario, config)
        for slot in SLOTS:
            slot.find(config)
    except InputError as error:
        raise InputError(f": {error}") from None
    return scenario, config


def _culprit(layers: Sequence[_Layer], seed: int, error: InputError) -> str:
    """The layer that brought the error in: the last one without which it is not the first error."""

    def first(failure: InputError) -> str:
        return re.sub(r" \(and \d+ more\)$", "", str(failure))

    for count in range(len(layers) - 1, 0, -1):
        try:
            _resolve(layers[:count], seed)
        except InputError as earlier:
            if first(earlier) == first(error):
                continue
        return layers[count].source
    return layers[0].source


_Model = typing.TypeVar("_Model", bound=BaseModel)


def _part(model: type[_Model], values: Table) -> _Model:
    return model(**{key: values[key] for key in model.model_fields})


def _value(table: Table, section: str, key: str) -> Any:
    return table[section].get(key) if isinstance(table.get(section), dict) else None
