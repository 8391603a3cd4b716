"""Which keys a simulated run does not read, and why not."""

from collections.abc import Iterator
from fnmatch import fnmatchcase

from steadyhook.config import Config
from steadyhook.config.crane import Crane
from steadyhook.machine import Machine
from steadyhook.plugins import CONTROLLER, SLOTS
from steadyhook_sim.deck.settings import SINE_AXES
from steadyhook_sim.scenario.hardware import CYLINDERS, Hardware
from steadyhook_sim.scenario.tables import Scenario

WORLD = ("deck", "other_vessel", "platform", "plant", "sensing", "wind")
"""The tables that describe the world. A result is wrong, not just untuned, when one of their keys is ignored."""

_HULL_KEYS = ("deck.beam_m", "deck.length_m", "other_vessel.beam_m", "other_vessel.length_m")
_PLACE_KEYS = ("deck.crane_position_m", "other_vessel.receptacle_position_m")
_SHIP_KEYS = ("deck.scale", "deck.bow_deg", "deck.turn_degps", *_PLACE_KEYS, *_HULL_KEYS)
DECK_KEYS = {
    "sine": (
        "deck.amplitude_m",
        "deck.period_s",
        "deck.direction_deg",
        "deck.pivot_m",
        *(f"deck.{axis}.*" for axis in SINE_AXES),
    ),
    "sea": ("deck.hs_m", "deck.tp_s", "deck.gamma", "deck.wave_deg", "deck.spreading_deg", "*.rao_*", *_SHIP_KEYS),
    "log": (
        "deck.file",
        "deck.start_s",
        "deck.*_unit",
        "deck.date_order",
        "deck.*_positive",
        "deck.sample_rate_hz",
        "deck.columns.*",
        "deck.sensor",
        "deck.good_status",
        *_SHIP_KEYS,
    ),
}
_EVENT_KINDS = {"build": ["sine", "sea", "log"], "large_wave": ["sea", "log"]}
_MPC_KEYS = ("weights.*", "barrier", "barrier_gain", "uncertainty", "margin_samples")
_CAMERA_KEYS = ("perception.*", "mapping.*_px", "mapping.baseline_m", "mapping.*_deg", "mapping.update_hz")
_RIG_KEYS = (
    "network.*",
    "devices.imu_*",
    "devices.*_camera.*",
    "devices.winch.*",
    "devices.plc.*",
    "devices.ros.*",
    "devices.other_drives",
)


def why_unused(key: str, scenario: Scenario, config: Config) -> str | None:
    """None for a key that the run reads."""
    return next((why for patterns, why in _unused(scenario, config) if _among(key, patterns)), None)


def deck_reads(kind: str, key: str) -> bool:
    """Whether a deck of this kind has a use for a key of `[deck]`."""
    readers = [
        reader
        for reader, patterns in DECK_KEYS.items()
        if _among(f"deck.{key}", patterns) or f"deck.{key}.*" in patterns
    ]
    return kind in _EVENT_KINDS.get(key, readers or [kind])


def describes_the_world(key: str) -> bool:
    return key.partition(".")[0] in WORLD


def _unused(scenario: Scenario, config: Config) -> Iterator[tuple[tuple[str, ...], str]]:
    deck, sensing, control = scenario.deck, scenario.sensing, config.control.kind
    for pattern in dict.fromkeys(pattern for patterns in DECK_KEYS.values() for pattern in patterns):
        kinds = [kind for kind, patterns in DECK_KEYS.items() if pattern in patterns]
        if deck.kind not in kinds and not (deck.large_wave and "rao" in pattern):  # That wave needs a vessel.
            yield (pattern,), _only_with("deck.kind", deck.kind, *kinds)
    for table, vessel in (("deck", deck), ("other_vessel", scenario.other_vessel)):
        if vessel and vessel.rao_file is None:
            yield (f"{table}.rao_length_m", f"{table}.rao_convention"), f"there is no {table}.rao_file"
    if not (scenario.other_vessel or scenario.platform):
        yield _HULL_KEYS, "there is no other_vessel or platform to place"
    if not (scenario.wind.mean_mps or scenario.wind.gust_mps):
        yield ("wind.direction_deg",), "wind.mean_mps and wind.gust_mps are 0"
    if not scenario.imperfect:
        yield ("sensing.noise_m", "sensing.latency_s"), "imperfect is false, which turns noise and latency off"
    if sensing.base == "imu":
        yield ("sensing.base_rate_hz",), _only_with("sensing.base", "imu", "mru", "poses")
    for base, own_keys in (("mru", ("sensing.mru_*", "devices.mru.*")), ("poses", ("sensing.tracker_*",))):
        if sensing.base != base:
            yield own_keys, _only_with("sensing.base", sensing.base, base)
    if sensing.kind == "poses":
        yield (
            ("sensing.imagery", "sensing.segmentation_s", *_CAMERA_KEYS),
            _only_with("sensing.kind", "poses", "cameras"),
        )
    else:
        yield ("sensing.noise_m", "plant.pose_wander_m"), _only_with("sensing.kind", sensing.kind, "poses")
    yield from _unused_of_kind(config.crane)
    yield from _unused_of_plant(Hardware.draw(scenario.plant, config.crane, 0))
    if config.task.kind != "track":
        yield ("task.file",), _only_with("task.kind", config.task.kind, "track")
    if config.payload.size_m:
        keys = ("payload.diameter_m", "receptacle.cone_*", "receptacle.tube_diameter_m", "receptacle.seat_depth_m")
        yield (*keys, "receptacle.height_m"), "the payload is a box, for a landing area"
    if config.task.kind == "lift_off":
        yield ("task.start_*",), 'task.kind is "lift_off", which starts with the box on its area'
    if not config.payload.size_m:
        yield ("task.method",), _only_with("task.kind", config.task.kind, "land", "lift_off")
    if control != "pd":
        yield ("control.pd.*",), _only_with("control.kind", control, "pd")
    if control in ("off", "pd"):
        yield tuple(f"control.{key}" for key in _MPC_KEYS), _only_with("control.kind", control, "mpc")
    if not CONTROLLER.name(config):
        yield ("control.filter",), f'control.kind is "{control}", not a controller of your own'
    if not config.control.forecast:
        yield ("control.forecaster",), "control.forecast is false"
    if not any(slot.name(config) for slot in SLOTS):
        yield ("control.deadline_s",), "the run has no controller or forecaster of your own"
    yield _RIG_KEYS, "a simulation has its own devices and network"


def _unused_of_kind(crane: Crane) -> Iterator[tuple[tuple[str, ...], str]]:
    machine = Machine.of(crane)
    if "slew" not in machine.names:
        yield ("plant.backlash_*",), f"a {crane.kind} crane does not slew"
    if not set(machine.names) & set(CYLINDERS):
        yield ("plant.cylinder_gain",), f"a {crane.kind} crane has no cylinder"
    if not machine.chain.links[-1].turns:
        yield ("plant.boom_shape",), f"the last link of a {crane.kind} crane slides on what bends"


def _unused_of_plant(hardware: Hardware) -> Iterator[tuple[tuple[str, ...], str]]:
    """The form of an effect that the plant does not have. Which it has is the same for every seed."""
    swings_in_play = hardware.backlash_deg and hardware.table.backlash_form == "free"
    for present, keys, effect in (
        (any(hardware.ramp_s), ["ramp_form"], "ramp_s"),
        (any(hardware.dead_band), ["dead_band_form"], "dead_band"),
        (hardware.backlash_deg, ["backlash_form"], "backlash_deg"),
        (hardware.bends, ["boom_damping", "boom_shape", "boom_sag"], "boom_mode_hz"),
        (hardware.bends or swings_in_play or hardware.pedestal_mode_hz, ["boom_mass_kg"], "boom_mode_hz"),
        (hardware.vibration_mps2 or hardware.vibration_degps, ["vibration_hz"], "vibration_mps2"),
    ):
        if not present:
            cause = f'this plant has no plant.{effect} (plant.kind is "{hardware.table.kind}")'
            yield tuple(f"plant.{key}" for key in keys), cause


def _only_with(key: str, actual: str, *needed: str) -> str:
    return f'{key} is "{actual}", not ' + " or ".join(f'"{value}"' for value in needed)


def _among(key: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)
