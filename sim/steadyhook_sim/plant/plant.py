"""Steps the MuJoCo model."""

import math
from collections.abc import Iterator, Sequence

import mujoco
import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2, hanging_joints
from steadyhook_sim.deck import Motion
from steadyhook_sim.plant.boom import Boom
from steadyhook_sim.plant.cargo import BoxStart, slack_tether_m
from steadyhook_sim.plant.contacts import HOOK, PAYLOAD, Contacts, Touch
from steadyhook_sim.plant.deck_states import DeckState, deck_states
from steadyhook_sim.plant.drive import Drive
from steadyhook_sim.plant.other_deck import OtherDeck
from steadyhook_sim.plant.wind import wind_force_n, wind_on_box
from steadyhook_sim.plant.wire import Wire
from steadyhook_sim.plant.wire_end import WireEnd, hook_for
from steadyhook_sim.plant.world import FREE_JOINTS, PHYSICS_STEP_S, STEP_S, SUBSTEPS, build_model, driven_inertia
from steadyhook_sim.scenario import Obstacle
from steadyhook_sim.scenario.hardware import IDEAL, Hardware
from steadyhook_sim.shapes import Xyz

LAG_ERROR = 0.2
CENTER_OF_MASS_ERROR_M = 0.01
UP = (0.0, 0.0, 1.0)
_CORNERS = np.array(((1, 1, 0), (1, -1, 0), (-1, -1, 0), (-1, 1, 0))) / 2
ABSURD_REACHES = 3.0  # How far from the crane the payload cannot be, in lengths of boom, wire and payload together.
ABSURD_BEND_RAD = 1.0


class SimulationError(RuntimeError):
    """The physics has blown up, so the run has no result."""


def with_mismatch(config: Config, rng: np.random.Generator) -> Config:
    """The crane as it really is: its lags and its payload's centre of mass are a little off the configured ones."""
    crane, payload = config.crane, config.payload
    lags = {
        key: getattr(crane, key) * rng.uniform(1 - LAG_ERROR, 1 + LAG_ERROR)
        for key in ("slew_lag_s", "luff_lag_s", "hoist_lag_s")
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


class Plant:
    """The crane of `config`, with the effects of `hardware`. At time 0 all is at rest in the deck frame.

    The drives start where they would hang the payload's bottom at `start_m`. For a swing, `tether_axis` and
    `pipe_axis` then tilt the two; both point upwards. `wind` gives the air's world velocity at each step.

    `tip_m`, `top_m`, `bottom_m`, `lip_m` and `axis` (up the pipe) are in the deck frame, at `time_s`. So is `hook_m`,
    the end of the wire, which is None while the payload is on it. `lip_m` is that of the receptacle numbered `target`.
    A box that starts `resting` stands on the centre of its area instead, under the tip.
    """

    def __init__(
        self,
        config: Config,
        motion: Motion,
        start_m: Xyz,
        *,
        tether_axis: Xyz = UP,
        pipe_axis: Xyz = UP,
        obstacles: Sequence[Obstacle] = (),
        wind: Iterator[Xyz] | None = None,
        other_deck: OtherDeck | None = None,
        hardware: Hardware = IDEAL,
        box: BoxStart | None = None,
    ) -> None:
        length_m = config.crane.boom_length_m * (1 + hardware.boom_length_error)
        crane = config.crane.model_copy(update={"boom_length_m": length_m})
        config = config.model_copy(update={"crane": crane})
        self.hardware = hardware
        self._absurd_m = crane.pivot_height_m + ABSURD_REACHES * (
            length_m + crane.tether_max_m + config.payload.length_m
        )
        self._payload = config.payload
        self._wind = wind
        self._lips_m, self.target = config.receptacle.lips_m, 0
        self.hook_m: Xyz | None = None
        self._made_fast_m: Array | None = None  # The released payload's bottom and top, as `at_receptacle` gives them.
        self.other_deck = other_deck
        self._model = build_model(config, obstacles, other_deck.berth if other_deck else None, hardware)
        self._data = mujoco.MjData(self._model)
        self._qpos, self._qvel, self._force = self._data.qpos, self._data.qvel, self._data.qfrc_applied
        self._warnings = self._data.warning.number
        self._contacts = Contacts(self._model, self._data, config, obstacles)
        self._end = WireEnd(config, self._model)
        self._inertia = driven_inertia(config)
        self._obstacle_speeds = [math.hypot(*obstacle.velocity_mps) for obstacle in obstacles if obstacle.moves]
        self._deck_states = deck_states(motion)
        self._steps = 0

        self.time_s = 0.0
        self._move_decks()
        resting = box is not None and box.resting
        joints = np.clip(hanging_joints(crane, config.payload, self.lip_m), *crane.travel)
        joints = joints if resting else hanging_joints(crane, config.payload, start_m)
        settings = np.column_stack((joints, *crane.travel, crane.rate_limits, crane.lags_s))
        self.drives = [  # Slew, luff and hoist.
            Drive(position, low, high, rate_limit, lag_s, hardware, axis)
            for axis, (position, low, high, rate_limit, lag_s) in enumerate(settings.tolist())
        ]
        self.boom = Boom(crane, hardware, self.drives, self._model, self._data)
        self.wire = Wire(config, hardware, self._model, self._data)
        weight_n, hoist = 0.0 if resting else config.payload.mass_kg * GRAVITY_MPS2, self.drives[2]
        if resting:
            hoist.position = slack_tether_m(config, hoist.position, other_deck is not None)
        self.boom.settle(weight_n)
        if stretch_m := self.wire.stretch_m(hoist.position, weight_n):
            hoist.position = max(hoist.position - stretch_m, crane.tether_min_m)
        self._driven = self._driven_joints()
        self._free = self._model.njnt - 1  # Where the payload's joint starts, in both qpos and qvel.
        self._moved = np.array([i for i in range(self._free) if self._model.joint(i).name not in FREE_JOINTS])
        self._pushed = np.append(self._moved, range(self._free, self._free + 3))
        self._hang(hoist.position + self.wire.stretch_m(hoist.position, weight_n), tether_axis, pipe_axis)
        if box:
            self._start_box(box)
        self.wire.start(weight_n)
        self._observe()

    def step(self, setpoints: Sequence[float]) -> list[Touch]:
        """Advance by STEP_S with the slew, luff and hoist asked to run at `setpoints`.

        Raises `SimulationError` if the physics blows up.
        """
        began_s = self.time_s
        drag = self._drag_n()
        drag[2] += self._end.lift_n(began_s)
        self._steps += 1
        self.time_s = self._steps * STEP_S
        self._move_decks()
        for drive, setpoint in zip(self.drives, setpoints, strict=True):
            drive.step(setpoint)
        self.boom.before_step()
        self.wire.before_step(self.drives[2].position, self._end.body.mass_kg)

        # Give each driven joint its mean acceleration, and the speed from which MuJoCo's semi-implicit Euler steps
        # land exactly on its next position.
        (positions, rates), self._driven = self._driven, self._driven_joints()
        changes = [after - before for before, after in zip(rates, self._driven[1], strict=True)]
        lead, force_per_change = (SUBSTEPS + 1) / (2 * SUBSTEPS), self._inertia / STEP_S
        self._qpos[self._moved] = positions
        self._qvel[self._moved] = [
            (after - before) / STEP_S - lead * change
            for before, after, change in zip(positions, self._driven[0], changes, strict=True)
        ]
        self._force[self._pushed] = [force_per_change * change for change in changes] + drag

        touches: list[Touch] = []
        model, data, contacts = self._model, self._data, self._contacts
        for substep in range(SUBSTEPS):
            mujoco.mj_step(model, data)
            time_s = began_s + substep * PHYSICS_STEP_S
            if data.ncon:
                touches += contacts.of_payload(time_s)
            if time_s >= contacts.rigging_due_s:
                touches += contacts.of_rigging(time_s)
        self.boom.after_step()
        self._observe()
        self._check_sanity()
        return touches

    def release(self) -> None:
        """Make the payload fast where it is, and leave the empty hook on the wire."""
        self._made_fast_m = np.array([self.at_receptacle(end_m) for end_m in (self.bottom_m, self.top_m)])
        self._end.change(hook_for(self._payload), self.time_s, 0.0)
        self._attach(HOOK, np.subtract(self.tip_m, self.top_m))

    def hook_on(self) -> None:
        """Put the released payload on the wire, wherever the hook has swung to, and let it go."""
        self._made_fast_m = self.hook_m = None
        self._end.change(self._payload, self.time_s, self.shortfall_m)
        self._attach(PAYLOAD, np.array(self.axis))

    @property
    def shortfall_m(self) -> float:
        """How much longer the unstretched wire would have to be, to reach the payload's top."""
        return math.dist(self.tip_m, self.top_m) - self.drives[2].position

    @property
    def tip_m(self) -> Xyz:
        return self.boom.tip_m

    @property
    def wire_end_m(self) -> Xyz:
        """Where the wire's straight run from the tip ends."""
        return self.hook_m or self.top_m

    @property
    def lip_m(self) -> Xyz:
        lip_m = self._lips_m[self.target]
        return self.other_deck.to_deck(lip_m).tolist() if self.other_deck else lip_m

    @property
    def lip_axis(self) -> Xyz:
        return self.other_deck.rotation[:, 2].tolist() if self.other_deck else UP

    @property
    def rotation(self) -> Array:
        """Columns are the payload's own axes in the deck frame: for a box, its length, its width and its height."""
        return np.array(self.deck.axes) @ self._world_rotation()

    @property
    def yaw_rad(self) -> float:
        rotation = self.rotation
        return math.atan2(rotation[1, 0], rotation[0, 0])

    @property
    def lip_yaw_rad(self) -> float:
        return math.atan2(self.other_deck.rotation[1, 0], self.other_deck.rotation[0, 0]) if self.other_deck else 0.0

    @property
    def corners_m(self) -> Array:
        """Of a box's underside, in the frame of the deck that carries the area."""
        assert self._payload.size_m
        return np.array(self.at_receptacle(self.bottom_m + (_CORNERS * self._payload.size_m) @ self.rotation.T))

    def at_receptacle(self, point_m: Xyz) -> Xyz:
        """A point of the deck frame, in the frame of the deck that carries the receptacle."""
        return self.other_deck.from_deck(point_m) if self.other_deck else point_m

    def _check_sanity(self) -> None:
        if any(counts := self._warnings.tolist()):
            cause = f"MuJoCo gave the warning {mujoco.mjtWarning(int(np.argmax(counts))).name}"
        elif not (distance_m := math.hypot(*self._center_m)) < self._absurd_m:
            cause = f"the payload is {distance_m:.3g} m from the crane"
        elif not (bend := math.hypot(self.boom.rise.position, self.boom.swerve.position)) < ABSURD_BEND_RAD:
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
        (slew, slew_rate), (_, luff, hoist) = self.boom.driven_slew, self.drives
        travelled = [speed * self.time_s for speed in self._obstacle_speeds]
        give_m, give_mps = self._end.give(self.time_s)
        positions = [*_gimbal(self.deck.pose), slew, luff.position, hoist.position + give_m, *travelled]
        rates = [*_gimbal(self.deck.pose_rate), slew_rate, luff.rate, hoist.rate + give_mps, *self._obstacle_speeds]
        if self.other_deck:
            positions += _gimbal(self.other_deck.state.pose)
            rates += _gimbal(self.other_deck.state.pose_rate)
        return positions, rates

    def _hang(self, tether_m: float, tether_axis: Xyz, pipe_axis: Xyz) -> None:
        tether, pipe = (np.divide(axis, np.linalg.norm(axis)) for axis in (tether_axis, pipe_axis))
        center = (self.tip_m - tether_m * tether - self._payload.center_of_mass_m * pipe).tolist()
        self._place(center, pipe, self.deck, self.deck.velocity_at(center))

    def _start_box(self, box: BoxStart) -> None:
        free, payload = self._free, self._payload
        if box.resting:
            axis = np.array(self.lip_axis)
            self._rest((self.lip_m + (payload.length_m - payload.center_of_mass_m) * axis).tolist(), axis)
        turn, spin = np.array((math.cos(box.yaw_rad / 2), 0, 0, math.sin(box.yaw_rad / 2))), np.zeros(3)
        mujoco.mju_mulQuat(self._qpos[free + 3 :], self._qpos[free + 3 :].copy(), turn)
        mujoco.mju_rotVecQuat(spin, self._qvel[free + 3 :], turn * (1, 1, 1, -1))
        self._qvel[free + 3 :] = np.add(spin, (0, 0, box.spin_radps))

    def _world_rotation(self) -> Array:
        rotation = np.empty(9)
        mujoco.mju_quat2Mat(rotation, self._qpos[self._free + 3 :])
        return rotation.reshape(3, 3)

    def _attach(self, part: str, axis: Array) -> None:
        """The wire's new body has its top where the payload's is, and is at rest on the receptacle's deck."""
        axis = axis / np.linalg.norm(axis)
        center = (self.top_m - self._end.body.center_of_mass_m * axis).tolist()
        self._driven = self._driven_joints()
        self._rest(center, axis)
        self._contacts.carry(part)
        self._observe()

    def _rest(self, center: Xyz, axis: Array) -> None:
        if other := self.other_deck:
            self._place(center, axis, other.state, other.velocity_at(center))
        else:
            self._place(center, axis, self.deck, self.deck.velocity_at(center))

    def _place(self, center: Xyz, axis: Array, carrier: DeckState, velocity_mps: Xyz) -> None:
        """Put the free body somewhere in the deck frame, turning with `carrier`. Its velocity is in the world frame."""
        deck = self.deck
        attitude, to_pipe, spin = np.zeros(4), np.zeros(4), np.zeros(3)
        mujoco.mju_quatZ2Vec(attitude, np.array(deck.to_world(axis.tolist())))
        mujoco.mju_negQuat(to_pipe, attitude)
        mujoco.mju_rotVecQuat(spin, np.array(carrier.to_world(carrier.angular_rate_radps)), to_pipe)
        self._qpos[self._moved], self._qvel[self._moved] = self._driven
        self._qpos[self._free :] = (*np.add(deck.pose[:3], deck.to_world(center)), *attitude)
        self._qvel[self._free :] = (*velocity_mps, *spin)

    def _observe(self) -> None:
        deck, payload = self.deck, self._end.body
        px, py, pz, w, i, j, k = self._qpos[self._free :].tolist()
        self._world_axis = (2 * (i * k + w * j), 2 * (j * k - w * i), 1 - 2 * (i * i + j * j))
        x, y, z = self._center_m = deck.from_world((px - deck.pose[0], py - deck.pose[1], pz - deck.pose[2]))
        ax, ay, az = self.axis = deck.from_world(self._world_axis)
        up = payload.center_of_mass_m
        down = payload.length_m - up
        self.top_m = (x + up * ax, y + up * ay, z + up * az)
        self.bottom_m = (x - down * ax, y - down * ay, z - down * az)
        if self._made_fast_m is not None:
            ends_m = self.other_deck.to_deck(self._made_fast_m) if self.other_deck else self._made_fast_m
            self.hook_m = self.top_m
            self.bottom_m, self.top_m = map(tuple, ends_m.tolist())
            self.axis = tuple(((ends_m[1] - ends_m[0]) / self._payload.length_m).tolist())

    def _drag_n(self) -> list[float]:
        """At the centre of mass, in the world frame. The wind's moment on a box is applied here."""
        payload = self._end.body
        velocity = self._qvel[self._free : self._free + 3].tolist()
        carried = self.deck.velocity_at(self._center_m)
        gain = payload.damping_per_s * payload.mass_kg
        drag = [gain * (deck - own) for deck, own in zip(carried, velocity, strict=True)]
        if self._wind is None:
            return drag
        if payload.size_m:
            rotation = self._world_rotation()
            force_n, self._force[-1] = wind_on_box(payload.size_m, np.subtract(next(self._wind), velocity) @ rotation)
            wind = (rotation @ force_n).tolist()
        else:
            wind = wind_force_n(payload, next(self._wind), velocity, self._world_axis)
        return [a + b for a, b in zip(drag, wind, strict=True)]


def _gimbal(pose: Sequence[float]) -> Sequence[float]:
    x, y, z, roll, pitch, yaw = pose
    return x, y, z, yaw, pitch, roll
