"""The hook block: a ball on the end of the wire, with the payload hanging from it."""

import math
from operator import add

import mujoco
import numpy as np

from steadyhook.config import Config
from steadyhook_sim.plant.deck_states import DeckState
from steadyhook_sim.plant.wind import wind_on_ball
from steadyhook_sim.plant.world import BLOCK_JOINTS, PAYLOAD
from steadyhook_sim.shapes import Xyz, block_radius_m


class Block:
    """`center_m` is in the deck frame. The model's first tendon is the wire, and the others hold the payload."""

    def __init__(self, config: Config, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        self.mass_kg, self.radius_m = config.crane.hook_mass_kg, block_radius_m(config)
        self.center_m: Xyz = (0.0, 0.0, 0.0)
        self._model, self._data = model, data
        self._drag_nspm = config.payload.damping_per_s * self.mass_kg
        first = model.joint(BLOCK_JOINTS[0]).id
        self._joints = joints = slice(first, first + 3)
        self._position_m, self._velocity_mps = data.qpos[joints], data.qvel[joints]
        self._force_n = data.qfrc_applied[joints]
        self._constraint_n, self._passive_n = data.qfrc_constraint[joints], data.qfrc_passive[joints]
        self._tip_m, self._site_m = data.site("tip").xpos, data.site("block").xpos

    def place(self, deck: DeckState, center_m: Xyz, velocity_mps: Xyz) -> None:
        """The velocity is in the world frame."""
        self._position_m[:] = np.add(deck.pose[:3], deck.to_world(center_m))
        self._velocity_mps[:] = velocity_mps

    def before_step(self, deck: DeckState, air_mps: Xyz | None, lift_n: float) -> None:
        velocity = self._velocity_mps.tolist()
        carried = deck.velocity_at(self.center_m)
        force = [self._drag_nspm * (deck - own) for deck, own in zip(carried, velocity, strict=True)]
        force[2] += lift_n
        if air_mps:
            force = list(map(add, force, wind_on_ball(self.radius_m, air_mps, velocity)))
        self._force_n[:] = force

    def observe(self, deck: DeckState) -> None:
        x, y, z = self._position_m.tolist()
        self.center_m = deck.from_world((x - deck.pose[0], y - deck.pose[1], z - deck.pose[2]))

    def pull_n(self, wire_n: float) -> float:
        """On the payload: what acted on the block in the last physics step, but for the wire's pull of `wire_n`."""
        upwards = self._tip_m - self._site_m
        force_n = self._constraint_n + self._passive_n - wire_n / math.hypot(*upwards.tolist()) * upwards
        return math.hypot(*force_n.tolist())

    def unhook(self) -> None:
        """The payload is made fast where it is. From then on only the block can touch it."""
        model, data = self._model, self._data
        mujoco.mj_kinematics(model, data)
        holder, payload = data.body("receptacle"), data.body("payload")
        inverse, fast = holder.xquat * (1, -1, -1, -1), model.equality("made fast").data
        mujoco.mju_rotVecQuat(fast[3:6], payload.xpos - holder.xpos, inverse)
        mujoco.mju_mulQuat(fast[6:10], inverse, payload.xquat)
        self._hold(False)

    def hook_on(self) -> None:
        self._hold(True)

    def _hold(self, hooked: bool) -> None:
        model = self._model
        model.tendon_limited[1:] = hooked
        model.geom(PAYLOAD).contype = int(hooked)
        self._data.eq_active[:] = hooked
        self._data.eq_active[model.equality("made fast").id] = not hooked
