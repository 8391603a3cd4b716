"""Steps the MuJoCo model."""

import math
from collections.abc import Iterator, Sequence
from operator import sub

import mujoco
import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.crane import Crane
from steadyhook.config.rig import Payload
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_sim.deck import Motion
from steadyhook_sim.plant.block import Block
from steadyhook_sim.plant.boom import Boom
from steadyhook_sim.plant.cargo import BoxStart, joints_for_hanging, joints_for_resting, slack_block_m
from steadyhook_sim.plant.contacts import Contacts, Touch
from steadyhook_sim.plant.deck_states import deck_states
from steadyhook_sim.plant.drive import Drive
from steadyhook_sim.plant.free_body import FreeBody
from steadyhook_sim.plant.other_deck import OtherDeck
from steadyhook_sim.plant.slings import Slings
from steadyhook_sim.plant.steady_list import Listed
from steadyhook_sim.plant.structure import Structure
from steadyhook_sim.plant.wire import Wire
from steadyhook_sim.plant.wire_end import Handover, hook_for, reshape
from steadyhook_sim.plant.world import (
    FREE_JOINTS,
    HOOK,
    PAYLOAD,
    PHYSICS_STEP_S,
    STEP_S,
    SUBSTEPS,
    build_model,
    driven_inertia,
)
from steadyhook_sim.scenario import Obstacle
from steadyhook_sim.scenario.hardware import IDEAL, Hardware
from steadyhook_sim.scenario.site import Site
from steadyhook_sim.shapes import Xyz

LAG_ERROR = 0.2
CENTER_OF_MASS_ERROR_M = 0.01
UP = (0.0, 0.0, 1.0)
_CORNERS = ((0.5, 0.5), (0.5, -0.5), (-0.5, -0.5), (-0.5, 0.5))
ABSURD_REACHES = 3.0  # How far from the crane the payload cannot be, in lengths of boom, wire and payload together.
ABSURD_BEND_RAD = 1.0


class SimulationError(RuntimeError):
    """The physics has blown up, so the run has no result."""


def with_mismatch(config: Config, rng: np.random.Generator) -> Config:
    """The crane as it really is: its lags and its payload's centre of mass are a little off the configured ones."""
    crane, payload = config.crane, config.payload
    lags = {
        key: getattr(crane, key) * rng.uniform(1 - LAG_ERROR, 1 + LAG_ERROR)
        for key in (f"{name}_lag_s" for name in Machine.of(crane).names)
    }
    offset = payload.center_of_mass_offset_m + rng.uniform(-1, 1) * min(
        config.scale * CENTER_OF_MASS_ERROR_M, payload.length_m / 20
    )
    return config.model_copy(
        update={
            "crane": crane.model_copy(update=lags),
            "payload": payload.model_copy(update={"center_of_mass_offset_m": offset}),
        }
    )


def _as_built(crane: Crane, error: float) -> Crane:
    """With its boom and any jib longer by this share. Where a trolley carries the wire, its rails are higher."""
    keys = ("boom_length_m", "jib_length_m") if any(Machine.of(crane).chain.tip_offset_m) else ("pivot_height_m",)
    return crane.model_copy(update={key: getattr(crane, key) * (1 + error) for key in keys if getattr(crane, key)})


class Plant:
    """The crane of `config`, with the effects of `hardware`. At time 0 all is at rest in the deck frame.

    The drives start where they would hang the payload's bottom at `start_m`. For a swing, `tether_axis` and
    `pipe_axis` then tilt the two; both point upwards. `wind` gives the air's world velocity at each step.

    `tip_m`, `top_m`, `bottom_m`, `lip_m` and `axis` (up the pipe) are in the deck frame, at `time_s`. So is `hook_m`,
    the empty hook, which is None while the payload is on it. `block` is None if the crane has no hook block.
    `lip_m` is that of the receptacle numbered `target`.
    A box that starts `resting` stands on the centre of its area instead, under the tip.
    """

    def __init__(
        self,
        config: Config,
        motion: Motion,
        start_m: Xyz,
        *,
        tether_axis: Xyz | None = None,
        pipe_axis: Xyz | None = None,
        obstacles: Sequence[Obstacle] = (),
        wind: Iterator[Xyz] | None = None,
        other_deck: OtherDeck | None = None,
        hardware: Hardware = IDEAL,
        box: BoxStart | None = None,
    ) -> None:
        crane = _as_built(config.crane, hardware.boom_length_error)
        machine = self.machine = Machine.of(crane)
        config = config.model_copy(update={"crane": crane})
        self.hardware = hardware
        self._absurd_m = crane.pivot_height_m + ABSURD_REACHES * (
            machine.span_m + crane.tether_max_m + config.payload.length_m
        )
        self._payload, self._pennant_m = config.payload, crane.pennant_m
        self._wind = wind
        self._lips_m, self.target = config.receptacle.lips_m, 0
        self.hook_m: Xyz | None = None
        self._made_fast_m: Array | None = None  # The released payload's bottom and top, as `at_receptacle` gives them.
        self.other_deck = other_deck
        self.site = other_deck.site if other_deck else Site.of(config)
        self._slices_m = np.vstack([np.empty((0, 2, 3)), *(solid.slices_m() for solid in self.site.structure)])
        structure = Structure(crane, hardware)
        self._model = build_model(config, structure, obstacles, self.site, hardware)
        self._data = mujoco.MjData(self._model)
        self._qpos, self._qvel, self._force = self._data.qpos, self._data.qvel, self._data.qfrc_applied
        self._warnings = self._data.warning.number
        self._contacts = Contacts(self._model, self._data, config, obstacles, self.site)
        self._body, self._handover = FreeBody(config.payload, self._data), Handover(config)
        self.block = Block(config, self._model, self._data) if crane.hook_mass_kg else None
        self._block_kg = crane.hook_mass_kg
        linked = config.payload.size_m and (crane.pennant_m or not self.block)
        puller = "block" if self.block else "tip"
        self._slings = Slings(config.payload, self._model, self._data, puller) if linked else None
        free = (*FREE_JOINTS, *structure.springs)
        self._moved = np.array([i for i in range(self._model.njnt) if self._model.joint(i).name not in free])
        self._inertia = driven_inertia(config)
        self._obstacle_speeds = [math.hypot(*obstacle.velocity_mps) for obstacle in obstacles if obstacle.moves]
        listed = Listed(motion, config, hardware.list_deg)
        self._deck_states = deck_states(listed)
        self._steps = 0

        self.time_s = 0.0
        self._move_decks()
        resting = box is not None and box.resting
        if resting:
            joints = joints_for_resting(config, listed.up, self.deck, other_deck)
        else:
            joints = joints_for_hanging(config, start_m, listed.up)
        settings = np.column_stack((joints, *crane.travel, crane.rate_limits, crane.lags_s))
        self.drives = [  # In the machine's order.
            Drive(position, low, high, rate_limit, lag_s, hardware, axis)
            for axis, (position, low, high, rate_limit, lag_s) in enumerate(settings.tolist())
        ]
        self.hoist = hoist = self.drives[-1]
        self.boom = Boom(structure, hardware, self.drives, self._model, self._data)
        self.wire = Wire(config, hardware, self._model, self._data)
        weight_n = (self._block_kg + (0.0 if resting else config.payload.mass_kg)) * GRAVITY_MPS2
        hoist.position -= self.boom.settle(weight_n)
        hoist.position = max(hoist.position - self.wire.stretch_m(hoist.position, weight_n), crane.tether_min_m)
        tether_m = hoist.position + self.wire.stretch_m(hoist.position, weight_n)
        self._driven = self._driven_joints()
        self._qpos[self._moved], self._qvel[self._moved] = self._driven
        if resting:
            self._stand(tether_m)
        else:
            self._hang(tether_m, *(listed.up if axis is None else _unit(axis) for axis in (tether_axis, pipe_axis)))
        if box:
            self._body.turn(box.yaw_rad, box.spin_radps)
        mujoco.mj_kinematics(self._model, self._data)
        self.wire.start(weight_n)
        self._observe()

    def step(self, setpoints: Sequence[float]) -> list[Touch]:
        """Advance by STEP_S with the drives, in the machine's order, asked to run at `setpoints`.

        Raises `SimulationError` if the physics blows up.
        """
        began_s = self.time_s
        self._load_bodies()
        self._steps += 1
        self.time_s = self._steps * STEP_S
        self._move_decks()
        for drive, setpoint in zip(self.drives, setpoints, strict=True):
            drive.step(setpoint)
        self.boom.before_step()
        self.wire.before_step(self.hoist.position, self._body.shape.mass_kg + self._block_kg)

        # Give each driven joint its mean acceleration, and the speed from which MuJoCo's semi-implicit Euler steps
        # land exactly on its next position.
        (positions, rates), self._driven = self._driven, self._driven_joints()
        changes, moved = list(map(sub, self._driven[1], rates)), self._moved
        lead, force_per_change = (SUBSTEPS + 1) / (2 * SUBSTEPS), self._inertia / STEP_S
        self._qpos[moved] = positions
        travels = zip(map(sub, self._driven[0], positions), changes, strict=True)
        self._qvel[moved] = [travel / STEP_S - lead * change for travel, change in travels]
        self._force[moved] = [force_per_change * change for change in changes]

        touches: list[Touch] = []
        model, data, contacts = self._model, self._data, self._contacts
        for substep in range(SUBSTEPS):
            mujoco.mj_step(model, data)
            time_s = began_s + substep * PHYSICS_STEP_S
            if data.ncon:
                touches += contacts.of_bodies(time_s)
            if time_s >= contacts.rigging_due_s:
                touches += contacts.of_rigging(time_s)
        self.boom.after_step()
        self._observe()
        self._check_sanity()
        return touches

    def release(self) -> None:
        """Make the payload fast where it is, and leave the empty hook on the wire."""
        self._made_fast_m = np.array([self.at_receptacle(end_m) for end_m in (self.bottom_m, self.top_m)])
        if self.block:
            self._handover.begin(self.time_s, -self.load_pull_n, 0.0)
            self.block.unhook()
        else:
            hook = hook_for(self._payload)
            self._handover.begin(self.time_s, (hook.mass_kg - self._payload.mass_kg) * GRAVITY_MPS2, 0.0)
            self._swap(hook, _unit(np.subtract(self.tip_m, self.top_m)))
        self._attach(HOOK)

    def hook_on(self) -> None:
        """Put the released payload on the wire, wherever the hook has swung to, and let it go."""
        self._made_fast_m = self.hook_m = None
        weight_n = self._payload.mass_kg * GRAVITY_MPS2
        if self.block:
            stretch_m = self.wire.stretch_m(self.hoist.position, self._block_kg * GRAVITY_MPS2)
            self._handover.begin(self.time_s, weight_n, self.shortfall_m - stretch_m)
            center = (self.top_m + self._pennant_m * _unit(np.subtract(self.tip_m, self.top_m))).tolist()
            self.block.place(self.deck, center, (self.other_deck or self.deck).velocity_at(center))
            self.block.hook_on()
        else:
            self._handover.begin(self.time_s, weight_n - self._body.shape.mass_kg * GRAVITY_MPS2, self.shortfall_m)
            self._swap(self._payload, _unit(self.axis))
        self._attach(PAYLOAD)

    @property
    def shortfall_m(self) -> float:
        """How much longer the unstretched wire would have to be, to reach the payload's top."""
        return math.dist(self.tip_m, self.top_m) - self.hoist.position

    @property
    def tip_m(self) -> Xyz:
        return self.boom.tip_m

    @property
    def wire_end_m(self) -> Xyz:
        """Where the wire's straight run from the tip ends."""
        return self.block.center_m if self.block else self.hook_m or self.top_m

    @property
    def load_pull_n(self) -> float:
        """The pull on the payload's top. Unlike the wire's, it leaves out the hook block."""
        if self.hook_m is not None:
            return 0.0
        if self.block and self._steps:
            return self.block.pull_n(self.wire.tension_n)
        return max(self.wire.tension_n - self._block_kg * GRAVITY_MPS2, 0.0)

    @property
    def lip_m(self) -> Xyz:
        lip_m = self._lips_m[self.target]
        return self.other_deck.frame.point(lip_m) if self.other_deck else lip_m

    @property
    def structure_m(self) -> Array:
        """n × 2 × 3: the low and the high corners of boxes on the deck's axes, which now hold `site.structure`."""
        if not self.other_deck:
            return self._slices_m
        low_m, high_m = self._slices_m.transpose(1, 0, 2)
        centers_m = self.other_deck.to_deck((low_m + high_m) / 2)
        halves_m = (high_m - low_m) / 2 @ np.abs(self.other_deck.rotation).T
        return np.stack((centers_m - halves_m, centers_m + halves_m), axis=1)

    @property
    def lip_axis(self) -> Xyz:
        return self.other_deck.axes[2] if self.other_deck else UP

    @property
    def rotation(self) -> Array:
        """Columns are the payload's own axes in the deck frame: for a box, its length, its width and its height."""
        return np.array([self.deck.from_world(axis) for axis in self._body.world_axes]).T

    @property
    def yaw_rad(self) -> float:
        x, y, _ = self.deck.from_world(self._body.world_axes[0])
        return math.atan2(y, x)

    @property
    def lip_yaw_rad(self) -> float:
        return math.atan2(*self.other_deck.axes[0][1::-1]) if self.other_deck else 0.0

    @property
    def corners_m(self) -> list[Xyz]:
        """Of a box's underside, in the frame of the deck that carries the area."""
        assert self._payload.size_m
        carrier, (x, y, z) = self.other_deck.state if self.other_deck else self.deck, self.at_receptacle(self.bottom_m)
        (a, b, c), (d, e, f) = map(carrier.from_world, self._body.world_axes[:2])
        length_m, width_m, _ = self._payload.size_m
        sides_m = [(along * length_m, across * width_m) for along, across in _CORNERS]
        return [(x + i * a + j * d, y + i * b + j * e, z + i * c + j * f) for i, j in sides_m]

    def at_receptacle(self, point_m: Xyz) -> Xyz:
        """A point of the deck frame, in the frame of the deck that carries the receptacle."""
        return self.other_deck.from_deck(point_m) if self.other_deck else point_m

    def _check_sanity(self) -> None:
        if any(counts := self._warnings.tolist()):
            cause = f"MuJoCo gave the warning {mujoco.mjtWarning(int(np.argmax(counts))).name}"
        elif not (distance_m := math.hypot(*self._body.center_m)) < self._absurd_m:
            cause = f"the payload is {distance_m:.3g} m from the crane"
        elif not (bend := self.boom.bend_rad) < ABSURD_BEND_RAD:
            cause = f"the boom is bent by {math.degrees(bend):.3g}°"
        else:
            return
        raise SimulationError(f"the simulation blew up at {self.time_s:.3f} s: {cause}")

    def _move_decks(self) -> None:
        self.deck = next(self._deck_states)
        if self.other_deck:
            self.other_deck.advance(self.deck)

    def _driven_joints(self) -> tuple[list[float], list[float]]:
        """Positions and rates, in the model's order."""
        (first, first_rate), hoist, others = self.boom.driven_first, self.hoist, self.drives[1:-1]
        travelled = [speed * self.time_s for speed in self._obstacle_speeds]
        give_m, give_mps = self._handover.give(self.time_s)
        positions = [*_gimbal(self.deck.pose), first, *[drive.position for drive in others]]
        rates = [*_gimbal(self.deck.pose_rate), first_rate, *[drive.rate for drive in others]]
        positions += (hoist.position + give_m, *travelled)
        rates += (hoist.rate + give_mps, *self._obstacle_speeds)
        if self.other_deck:
            positions += _gimbal(self.other_deck.state.pose)
            rates += _gimbal(self.other_deck.state.pose_rate)
        return positions, rates

    def _hang(self, tether_m: float, tether: Array, pipe: Array) -> None:
        deck, top = self.deck, self.tip_m - tether_m * tether
        center = (top - self._payload.center_of_mass_m * pipe).tolist()
        self._body.place(deck, center, pipe, deck, deck.velocity_at(center))
        if self.block:
            center = (top + self._pennant_m * tether).tolist()
            self.block.place(deck, center, deck.velocity_at(center))

    def _stand(self, tether_m: float) -> None:
        """The box on its area, and any block hanging above it."""
        deck, axis = self.deck, np.array(self.lip_axis)
        top = self.lip_m + self._payload.length_m * axis
        self._rest(top, axis)
        if self.block:
            up = np.array(deck.from_world(UP))
            center = slack_block_m(np.array(self.tip_m), top, up, tether_m, self._pennant_m).tolist()
            self.block.place(deck, center, deck.velocity_at(self.tip_m))

    def _swap(self, shape: Payload, axis: Array) -> None:
        """The wire's new body has its top where the payload's is."""
        self._body.shape = shape
        reshape(self._model, shape)
        self._rest(np.array(self.top_m), axis)

    def _rest(self, top: Array, axis: Array) -> None:
        """Put the free body at rest on the receptacle's deck."""
        center, other = (top - self._body.shape.center_of_mass_m * axis).tolist(), self.other_deck
        carrier = other.state if other else self.deck
        self._body.place(self.deck, center, axis, carrier, (other or self.deck).velocity_at(center))

    def _attach(self, part: str) -> None:
        self._driven = self._driven_joints()
        self._contacts.carry(part)
        self._observe()

    def _load_bodies(self) -> None:
        """With the air's forces and the rigger's, who holds whatever is lowest on the wire."""
        air_mps, lift_n = next(self._wind) if self._wind else None, self._handover.lift_n(self.time_s)
        empty = self.hook_m is not None
        if self.block:
            self.block.before_step(self.deck, air_mps, lift_n * empty)
        self._body.before_step(self.deck, air_mps, 0.0 if self.block and empty else lift_n)
        if self._slings and not empty:
            self._slings.before_step()

    def _observe(self) -> None:
        self.bottom_m, self.top_m, self.axis = self._body.observe(self.deck)
        if self.block:
            self.block.observe(self.deck)
        if self._made_fast_m is not None:
            ends_m = self.other_deck.to_deck(self._made_fast_m) if self.other_deck else self._made_fast_m
            self.hook_m = self.block.center_m if self.block else self.top_m
            self.bottom_m, self.top_m = map(tuple, ends_m.tolist())
            self.axis = tuple(((ends_m[1] - ends_m[0]) / self._payload.length_m).tolist())


def _unit(vector: Xyz | Array) -> Array:
    return np.divide(vector, math.hypot(*vector))


def _gimbal(pose: Sequence[float]) -> Sequence[float]:
    x, y, z, roll, pitch, yaw = pose
    return x, y, z, yaw, pitch, roll
