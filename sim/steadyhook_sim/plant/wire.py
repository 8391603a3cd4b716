"""The wire: its stretch and its pull."""

import math

import mujoco

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_sim.scenario import Hardware

DAMPING = 0.02  # Of the payload's bounce on the wire alone, as a share of critical damping.


class Wire:
    """An elastic wire is a spring and a damper while it is taut, and nothing while it is slack."""

    def __init__(self, config: Config, hardware: Hardware, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        self._hardware, self._boom_m = hardware, Machine.of(config.crane).span_m
        self._stiffness, self._damping = model.tendon_stiffness, model.tendon_damping
        self._length_m, self._slack_m = data.ten_length, float(model.tendon_lengthspring[0, 1])
        self._forces = data.qfrc_passive if hardware.stretches else data.qfrc_constraint
        self._winch = model.joint("hoist").id

    @property
    def tension_n(self) -> float:
        return max(float(self._forces[self._winch]), 0.0)

    def stretch_m(self, hanging_m: float, load_n: float) -> float:
        return load_n / self._hardware.wire_npm(self._boom_m + hanging_m) if self._hardware.stretches else 0.0

    def start(self, load_n: float) -> None:
        """MuJoCo has no forces until its first step."""
        self._forces[self._winch] = load_n

    def before_step(self, hanging_m: float, mass_kg: float) -> None:
        if self._hardware.stretches:
            stiffness = self._stiffness[0] = self._hardware.wire_npm(self._boom_m + hanging_m)
            taut = self._length_m[0] > self._slack_m
            self._damping[0] = 2 * DAMPING * math.sqrt(stiffness * mass_kg) if taut else 0.0
