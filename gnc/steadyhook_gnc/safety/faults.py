"""The faults, and the one table from the mode, the load's state, a fault and how long it has lasted to an action."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from steadyhook.msg.control_pb2 import GncState
from steadyhook_gnc.estimation.load import Load, LoadState
from steadyhook_gnc.estimation.places import HELD, Place

Mode = GncState.Mode
JOINTS_GRACE_S = 3.0  # The guard reckons the drives' travel for a little longer than this, which is enough to hoist.
MODEL_ONLY_S = (
    1.0  # For the reference crane: long enough to get out of the cone, and half a swing, so too short to pump.
)


class Action(IntEnum):
    """In order of precedence. All but the first end the job."""

    CARRY_ON = 0
    RETREAT = 1
    SETTLE = 2
    RECOVER = 3
    HOIST = 4
    STAND_STILL = 5
    DISABLE = 6


WORDS = {
    Action.CARRY_ON: "carry on",
    Action.RETREAT: "lift clear if near the target, then hold",
    Action.SETTLE: "seat the payload or pay out on the box, and keep it there",
    Action.RECOVER: "damp the swing, and hoist above everything in reach",
    Action.HOIST: "stop the boom, and hoist above everything in reach",
    Action.STAND_STILL: "stand the drives still",
    Action.DISABLE: "disable the drives",
}


@dataclass(frozen=True)
class Fault:
    code: str
    title: str
    cleared_by: str


FAULTS = {
    fault.code: fault
    for fault in (
        Fault("drives_lost", "Drives lost", "the drive process reporting again"),
        Fault(
            "joints_gone",
            f"Joint readings lost for {JOINTS_GRACE_S:g} s",
            "fresh readings; once disabled, the estimator restarts from them",
        ),
        Fault("estimate_lost", "No estimate of the crane and its load", "readings that the model can follow"),
        Fault("joints_lost", "Joint readings lost", "readings that a drive could give"),
        Fault("drive_stalled", "Drive stalled", "the drive moving again, or a disable"),
        Fault("wrong_way", "Drive goes the wrong way", "a joint-by-joint move that goes the right way"),
        Fault("signs_untried", "Drives not tried", "a joint-by-joint move of each drive"),
        Fault("wrong_mass", "The load's mass disagrees", "a mass that fits the load and the crane"),
        Fault("wrong_length", "A length disagrees", "a length that the camera agrees with"),
        Fault("imu_mounting", "Base IMU mounted askew", "a mounting that is stated truly, and a restart"),
        Fault("imu_lost", "Base IMU lost", "fresh, changing readings"),
        Fault("imu_jump", "Base IMU jumped", "the readings returning to level"),
        Fault("load_snagged", "Load snagged", "the wire easing"),
        Fault("load_jammed", "Load jammed", "the load hanging on the wire again"),
        Fault("payload_lost", "Payload lost", "a fresh pose that fits the swing"),
        Fault("target_lost", "Target lost", "a fresh pose where the target was"),
        Fault("map_lost", "Deck map lost", "a fresh map"),
        Fault("operator_lost", "Station lost", "the station reporting again"),
        Fault("solver_failed", "Solver failing", "a successful solve"),
        Fault("shaking", "The controller is shaking the crane, and has lowered its gain", "four swings without it"),
        Fault("shaking_on", "The controller is shaking the crane at its lowest gain", "four swings without it"),
        Fault("controller_failed", "Own controller failed", "a second of good answers, or a disable"),
        Fault("forecaster_failed", "Own forecaster failed", "a second of good answers"),
        Fault("disagreement", "Computers disagree", "a deploy, or synchronised clocks"),
        Fault("boom_imu_mounting", "Boom IMU mounted askew", "a mounting that is stated truly, and a restart"),
        Fault("boom_imu_lost", "Boom IMU lost", "fresh, changing readings"),
    )
}
TITLES = {  # By `sensors.base`. The codes stay those of the IMU that the sensor replaces.
    "imu": {},
    "mru": {"imu_lost": "MRU lost", "imu_jump": "MRU jumped", "imu_mounting": "MRU mounted askew"},
    "poses": {"imu_lost": "Deck pose lost", "imu_jump": "Deck pose jumped", "imu_mounting": "Deck pose askew"},
}


class Present(NamedTuple):
    """A fault that is present."""

    cause: str
    lasted_s: float = 0.0  # In the reference crane's time.
    title: str = ""  # In place of the table's.


class Rule(NamedTuple):
    faults: tuple[str, ...]
    modes: tuple[Mode, ...]
    load: Callable[[Load], bool]
    after_s: float
    action: Action


def _any(load: Load) -> bool:
    return True


def _held(load: Load) -> bool:
    return load.place in HELD


def _swinging(load: Load) -> bool:
    return load.state is not LoadState.RELEASED and not _held(load)


def _not_swinging(load: Load) -> bool:
    return not (_swinging(load) or _on_deck(load))


def _on_deck(load: Load) -> bool:
    return load.place is Place.DECK


COMPENSATED = (GncState.HOLD, GncState.LIFT_CLEAR, GncState.MANUAL, GncState.AUTOMATIC)
_ENABLED, _MOVING = (*COMPENSATED, GncState.JOINTS), (GncState.MANUAL, GncState.AUTOMATIC)
_DECK, _SWING = ("imu_lost", "imu_jump"), ("payload_lost", "joints_lost")
_MISTAKES = (
    "wrong_mass",
    "wrong_length",
    "imu_mounting",
)  # What is found is allowed for, but no job is trusted to that.
ENTRY_BLOCKS = ("disagreement",)  # These refuse to enable, and do nothing else.
SET_UP = ("signs_untried",)  # Looked for only while the crane does not compensate, and keeps it so.
RULES = (
    Rule(("wrong_way", *SET_UP), COMPENSATED, _any, 0, Action.DISABLE),
    Rule(("drives_lost", "joints_gone", "estimate_lost"), _ENABLED, _any, 0, Action.DISABLE),
    Rule(("joints_lost", "operator_lost"), (GncState.JOINTS,), _any, 0, Action.DISABLE),
    Rule(("operator_lost", "map_lost"), _MOVING, _any, 0, Action.RETREAT),
    Rule(("target_lost", "controller_failed"), (GncState.AUTOMATIC,), _any, 0, Action.RETREAT),
    Rule(_MISTAKES, COMPENSATED, _any, 0, Action.RETREAT),
    Rule(_MISTAKES, COMPENSATED, _on_deck, 0, Action.SETTLE),
    Rule(("load_snagged",), COMPENSATED, _any, 0, Action.STAND_STILL),
    # A load that swings is steered on the model for a moment, and then only by what is really seen of it.
    Rule((*_DECK, *_SWING, "solver_failed", "load_jammed"), COMPENSATED, _swinging, 0, Action.RETREAT),
    Rule(_DECK, COMPENSATED, _swinging, MODEL_ONLY_S, Action.RECOVER),
    Rule(_SWING, COMPENSATED, _swinging, MODEL_ONLY_S, Action.HOIST),
    Rule(("shaking_on",), COMPENSATED, _swinging, 0, Action.HOIST),
    Rule(("shaking_on",), COMPENSATED, _not_swinging, 0, Action.STAND_STILL),
    Rule(("drive_stalled",), COMPENSATED, _swinging, 0, Action.RECOVER),
    # The tube is the safest place, so nothing is drawn out of it blind.
    Rule((*_DECK, "payload_lost"), COMPENSATED, _held, 0, Action.SETTLE),
    Rule(("joints_lost", "drive_stalled"), COMPENSATED, _not_swinging, 0, Action.STAND_STILL),
    # A deck that falls away would snatch at a wire that stood still too short.
    Rule(("joints_lost", "drive_stalled"), COMPENSATED, _on_deck, 0, Action.SETTLE),
)


def action_for(code: str, mode: Mode, load: Load, lasted_s: float) -> Action:
    rules = (rule for rule in RULES if code in rule.faults and mode in rule.modes and lasted_s >= rule.after_s)
    return max((rule.action for rule in rules if rule.load(load)), default=Action.CARRY_ON)


def worst_action(faults: Mapping[str, Present], mode: Mode, load: Load) -> Action:
    return max(
        (action_for(code, mode, load, fault.lasted_s) for code, fault in faults.items()), default=Action.CARRY_ON
    )


def told(code: str, faults: Mapping[str, Present]) -> str:
    """A fault that is present, in words."""
    return f"{faults[code].title or FAULTS[code].title}: {faults[code].cause}"


def blocking(faults: Mapping[str, Present], mode: Mode, load: Load, enabling: bool) -> str:
    """The first fault that keeps the crane out of a mode, in words; empty if there is none.

    A job may start before the target has been seen: it goes to look.
    """
    for code, fault in faults.items():
        acts = code != "target_lost" and action_for(code, mode, load, fault.lasted_s) is not Action.CARRY_ON
        if acts or (enabling and code in ENTRY_BLOCKS):
            return told(code, faults)
    return ""
