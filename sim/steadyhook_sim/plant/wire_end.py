"""Releasing the payload and hooking it on: the rigger's handover, and the empty hook of a crane with no block."""

import math

import mujoco

from steadyhook.config import Config
from steadyhook.config.rig import Payload
from steadyhook_sim.plant.world import PAYLOAD

HOOK_MASS_SHARE = 0.1  # Of the payload's.
HOOK_LENGTH_SHARE = 1 / 12
HOOK_SLENDERNESS = 5 / 3
HANDOVER_S = 1.0  # On the reference crane: how long the rigger takes to move the weight onto the wire, or off it.


def hook_for(payload: Payload) -> Payload:
    length_m = HOOK_LENGTH_SHARE * payload.length_m
    return Payload(
        length_m=length_m,
        diameter_m=length_m / HOOK_SLENDERNESS,
        mass_kg=HOOK_MASS_SHARE * payload.mass_kg,
        damping_per_s=payload.damping_per_s,
    )


def reshape(model: mujoco.MjModel, body: Payload) -> None:
    """With no block the model has one free body, which is the payload or the empty hook."""
    radius_m, across = body.diameter_m / 2, body.mass_kg * body.gyration_m2
    model.body("payload").mass = body.mass_kg
    model.body("payload").inertia = (across, across, body.mass_kg * radius_m**2)
    # The geom's bounding volumes stay the payload's, which hold the hook too.
    model.geom(PAYLOAD).size = (radius_m, body.length_m / 2, 0)
    model.geom(PAYLOAD).pos = (0, 0, body.center_of_mass_m - body.length_m / 2)
    model.site("top").pos = (0, 0, body.center_of_mass_m)
    mujoco.mj_setConst(model, mujoco.MjData(model))


class Handover:
    """Eases out the change in weight on the wire, and any slack or shortfall of it."""

    def __init__(self, config: Config) -> None:
        self._handover_s = HANDOVER_S * math.sqrt(config.scale)
        self._began_s = -math.inf
        self._lift_n = self._give_m = 0.0

    def begin(self, time_s: float, gained_n: float, give_m: float) -> None:
        """`gained_n` is the weight that comes onto the wire, and `give_m` the length that it lacks to be just taut."""
        self._began_s, self._lift_n, self._give_m = time_s, gained_n, give_m

    def lift_n(self, time_s: float) -> float:
        """What the rigger still carries."""
        if time_s - self._began_s >= self._handover_s:
            return 0.0
        return self._lift_n * (1 + math.cos(self._angle(time_s))) / 2

    def give(self, time_s: float) -> tuple[float, float]:
        """The length still to be added to the wire, and its rate."""
        if time_s - self._began_s >= self._handover_s:
            return 0.0, 0.0
        angle, half_m = self._angle(time_s), self._give_m / 2
        return half_m * (1 + math.cos(angle)), -half_m * math.sin(angle) * math.pi / self._handover_s

    def _angle(self, time_s: float) -> float:
        return math.pi * (time_s - self._began_s) / self._handover_s
