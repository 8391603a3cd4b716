"""How the payload starts a run: hanging, or standing on its area with a slack wire."""

import math
from typing import NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_sim.plant.deck_states import DeckState
from steadyhook_sim.plant.other_deck import OtherDeck
from steadyhook_sim.shapes import Xyz, block_height_m, block_radius_m

SPIN_RADPS = 0.1  # At most, for the reference crane. At full size that is a turn in three minutes.
SPARE_SLACK = 0.15  # Of the load's length.
PAID_OUT = 0.97  # Of the hoist's travel, on another vessel: the controller knows nothing of its motion yet.
WAVE_PERIOD_S = 3.0  # For the reference crane. A long one, so that a deck's speed does not understate its travel.
MOMENT_S = 0.25  # For the reference crane.
LUFF_STEPS = 50


class BoxStart(NamedTuple):
    yaw_rad: float = 0.0
    spin_radps: float = 0.0
    resting: bool = False  # On the area, with the wire slack.

    @classmethod
    def draw(cls, config: Config, rng: np.random.Generator) -> "BoxStart":
        yaw_rad, spin = rng.uniform(-1, 1, 2) * (math.pi, SPIN_RADPS / math.sqrt(config.scale))
        resting = config.task.kind == "lift_off"
        return cls(float(yaw_rad), 0.0 if resting else float(spin), resting)


def joints_for_hanging(config: Config, bottom_m: Xyz, up: Array) -> Array:
    """In the machine's order. `up` is the vertical, which a list tilts."""
    crane, payload = config.crane, config.payload
    joints = Machine.of(crane).hanging_joints(bottom_m, payload.length_m)
    for _ in range(3 if up[:2].any() else 0):
        aside_m = (joints[-1] + payload.length_m) * (up - (0, 0, 1))
        joints = np.clip(Machine.of(crane).hanging_joints(bottom_m + aside_m, payload.length_m), *crane.travel)
    return joints


def joints_for_resting(config: Config, up: Array, deck: DeckState, other: OtherDeck | None) -> Array:
    """The joints for a box that stands on its area, as a driver would hold them while it is hooked on.

    The slack lies between a taut wire and a hook block that is down on the box. On another vessel it leaves as much
    room as it can for that deck to rise and fall about its mean, and first of all for the present wave to reach its
    crest or its trough. If the wire is too short for that trough, the boom is lowered.
    """
    crane, payload = config.crane, config.payload
    lip_m = np.array(config.receptacle.position_m)
    top_m = mean_m = lip_m + np.array((0, 0, payload.length_m))
    room_m = block_height_m(config) - block_radius_m(config) if crane.hook_mass_kg else math.inf
    spare_m, swell_m, rising_mps = min(SPARE_SLACK * payload.length_m, room_m / 2), 0.0, 0.0
    if other:
        mean_m = top_m - (0, 0, up[:2] @ lip_m[:2])
        lip_m, top_m = other.to_deck(lip_m), other.to_deck(top_m)
        rising_mps = other.velocity_at(top_m.tolist())[2] - deck.velocity_at(top_m.tolist())[2]
        swell_m = math.hypot(top_m[2] - mean_m[2], rising_mps * WAVE_PERIOD_S * math.sqrt(config.scale) / math.tau)

    machine = Machine.of(crane)
    joints = np.tile(np.clip(machine.hanging_joints(lip_m, payload.length_m), *crane.travel), (LUFF_STEPS, 1))
    if machine.chain.links[1].turns:
        joints[:, 1] = np.linspace(joints[0, 1], machine.drives[1].low, LUFF_STEPS)
    tips_m = np.array([machine.tip_m(row) for row in joints])
    taut_m, usual_m, furthest_m = (
        np.linalg.norm(tips_m - point_m, axis=1) for point_m in (top_m, mean_m, (*top_m[:2], mean_m[2] - swell_m))
    )
    longest_m = PAID_OUT * crane.tether_max_m
    pick = np.argmin(np.maximum(furthest_m + spare_m, longest_m)) if other else 0
    wanted_m = usual_m[pick] + (room_m / 2 if other else spare_m)
    turning_m = usual_m[pick] - swell_m if rising_mps > 0 else furthest_m[pick]
    for reach_m in (turning_m, taut_m[pick]):  # If no length suits both, the present comes first.
        wanted_m = min(max(wanted_m, reach_m + spare_m), reach_m + room_m - spare_m, longest_m)
    return np.append(joints[pick, :-1], min(max(wanted_m, taut_m[pick], crane.tether_min_m), crane.tether_max_m))


def can_hook_on(config: Config, deck: DeckState, other: OtherDeck) -> bool:
    """Whether the wire reaches down to a box on the other deck, and will for a moment yet."""
    joints = joints_for_resting(config, np.array((0.0, 0.0, 1.0)), deck, other)
    tip_m = Machine.of(config.crane).tip_m(joints)
    top_m = other.to_deck(np.add(config.receptacle.position_m, (0, 0, config.payload.length_m))).tolist()
    sinking_mps = deck.velocity_at(top_m)[2] - other.velocity_at(top_m)[2]
    needed_m = math.dist(tip_m, top_m) + max(sinking_mps, 0.0) * MOMENT_S * math.sqrt(config.scale)
    return bool(top_m[2] < tip_m[2] and needed_m <= PAID_OUT * config.crane.tether_max_m)


def slack_block_m(tip_m: Array, top_m: Array, up: Array, tether_m: float, pennant_m: float) -> Array:
    """Where the block hangs over a box that stands: plumb, unless the pennant holds it aside."""
    wire_m = tether_m - pennant_m
    plumb_m: Array = tip_m - wire_m * up
    if math.dist(plumb_m, top_m) <= pennant_m:
        return plumb_m
    return np.asarray(tip_m + wire_m * (top_m - tip_m) / math.dist(tip_m, top_m))
