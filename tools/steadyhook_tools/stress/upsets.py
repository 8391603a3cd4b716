"""Draws a run's faults and its operator's orders, each at an awkward moment."""

import math
from collections.abc import Iterator

from steadyhook.config.files import Table
from steadyhook_sim.faults import JUMPS
from steadyhook_tools.stress.basis import Basis
from steadyhook_tools.stress.dice import Dice
from steadyhook_tools.stress.mix import Mix

SOURCES = {"payload": 3, "target": 3, "imu": 1, "imu_base": 2, "imu_boom": 2, "joints": 3, "operator": 2, "gnc": 5}
STALLS = 5  # Their weight among the sources, shared by the drives.
FAULTS = {"drop": 3, "freeze": 2, "nan": 1, "jump": 1, "delay": 1}
GNC_FAULTS = {"pause": 2, "jitter": 1}
ORDERS = {"hold": 3, "stop": 2, "disable": 2, "lift_clear": 2, "manual": 2, "go_to": 2, "hover": 1, "enable": 1}
# About how long each phase lasts on the reference crane, in seconds.
_INSERTION_S = {"approach": 5.5, "align": 1.5, "descend": 1.6, "seat": 0.5, "seated": 2.0}
PHASES_S = {
    "insert": _INSERTION_S,
    "cycle": _INSERTION_S | {"go_to": 3.0, "fetch": 3.0, "fetched": 6.0},  # The last reaches into the lift.
    "hover": {"approach": 5.5, "hover": 5.0},
    "track": {"track": 8.0},
    "land": {"approach": 5.5, "align": 1.5, "descend": 2.0, "pay_out": 0.4, "landed": 2.0},
    "lift_off": {"take_up": 4.0, "hoist": 2.0, "lifted": 2.0},
}
BEFORE_THE_DESCENT = ("approach", "align", "take_up")
ORDER_HOVERS = 3.0  # How far above or below the target a move may be ordered to, in `task.hover_height_m`.
LAST_HOVERS = (0.03, 0.15)  # The heights, in the same unit, at which a descent has under a second left.
CLOCK = "clock"  # A time of the run, which comes whether or not the job gets anywhere.


def draw_faults(dice: Dice, basis: Basis, mix: Mix, duration_s: float) -> Iterator[Table]:
    drives = basis.machine.names
    for index in range(int(dice.choice("faults", mix.faults))):
        name = f"fault {index}"
        source = dice.choice(f"{name} source", SOURCES | dict.fromkeys(drives, STALLS / len(drives)))
        kinds = {"stall": 1} if source in drives else FAULTS | {"hide": 2 * (source in ("payload", "target"))}
        kinds = GNC_FAULTS if source == "gnc" else kinds
        fault: Table = {"kind": dice.choice(f"{name} kind", kinds), "source": source}
        if fault["kind"] == "jump":
            usual = JUMPS[source.partition("_")[0]] * (basis.size if source in ("payload", "target") else 1)
            sign = 1 if dice.chance(f"{name} sign", 0.5) else -1
            fault["size"] = sign * usual * dice.in_ratio(f"{name} jump", 0.5, 2)
        elif fault["kind"] == "delay":
            fault["size"] = basis.tempo * dice.in_ratio(f"{name} delay", 0.05, 1)
        elif fault["kind"] == "jitter":
            fault["size"] = dice.in_ratio(f"{name} jitter", 0.01, 0.15)  # A computer is no slower for a larger crane.
        yield fault | _moment(dice, basis, mix, duration_s, name)


def draw_orders(dice: Dice, basis: Basis, mix: Mix, duration_s: float) -> Iterator[Table]:
    for index in range(int(dice.choice("orders", mix.orders))):
        name = f"order {index}"
        order: Table = {"kind": dice.choice(f"{name} kind", ORDERS)}
        if order["kind"] == "manual":
            order["direction"] = [dice.between(f"{name} jog {axis}", -1, 1) for axis in "xyz"]
        elif order["kind"] == "go_to":  # Near the receptacle, and as likely below its lip as above.
            x, y, lip_m = basis.config.receptacle.position_m
            bearing = math.atan2(y, x) + dice.between(f"{name} bearing", -0.5, 0.5)
            radius_m = math.hypot(x, y) * dice.between(f"{name} radius", 0.7, 1.15)
            range_m = basis.config.task.hover_height_m * ORDER_HOVERS
            height_m = lip_m + range_m * dice.between(f"{name} height", -1, 1)
            order["goal_m"] = [radius_m * math.cos(bearing), radius_m * math.sin(bearing), height_m]
        yield order | _moment(dice, basis, mix, duration_s, name)


def _moment(dice: Dice, basis: Basis, mix: Mix, duration_s: float, name: str) -> Table:
    lasting = dice.chance(f"{name} lasting", mix.lasting)
    if basis.config.task.kind not in ("hover", "track") and dice.chance(f"{name} at contact", mix.at_contact):
        moment = _near_contact(dice, basis, name)
    else:
        moment = _at_any_time(dice, basis, mix, min(duration_s, basis.work_s), name, lasting)
    return moment if lasting else moment | {"for_s": basis.tempo * dice.in_ratio(f"{name} time", *mix.passing_s)}


def _near_contact(dice: Dice, basis: Basis, name: str) -> Table:
    """As the wire tightens and the box leaves its deck, or at a height in the last of the descent."""
    config = basis.config
    if config.task.kind == "lift_off":
        return {
            "phase": "hoist",
            "at_s": dice.between(f"{name} lift", 0, basis.tempo * PHASES_S["lift_off"]["hoist"] / 2),
        }
    lowest_m, highest_m = (share * config.task.hover_height_m for share in LAST_HOVERS)
    lowest_m = lowest_m if config.receptacle.area_m else -config.receptacle.cone_depth_m
    return {"phase": "descend", "below_m": dice.between(f"{name} gap", lowest_m, highest_m)}


def _at_any_time(dice: Dice, basis: Basis, mix: Mix, span_s: float, name: str, lasting: bool) -> Table:
    late = lasting and mix.spares_the_approach
    phases_s = PHASES_S.get(basis.config.task.kind, {})
    weights = {phase: float(not (late and phase in BEFORE_THE_DESCENT)) for phase in phases_s}
    if mix.spares_the_approach:
        weights[CLOCK] = 0.0 if late and phases_s else 1.0
    else:  # A hostile run may never reach the later phases.
        weights[CLOCK] = max(sum(weights.values()), 1.0)
    phase, share = dice.choice(f"{name} phase", weights), dice.share(f"{name} start")
    if phase == CLOCK:
        return {"at_s": span_s * (0.1 + 0.5 * share)}
    return {"phase": phase, "at_s": basis.tempo * phases_s[phase] * share}
