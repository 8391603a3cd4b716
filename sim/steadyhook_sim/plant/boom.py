"""Where the boom really is: on its rocking pedestal, beyond the slew gear's play, and bent."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import mujoco
import numpy as np

from steadyhook.arrays import Array
from steadyhook.config.crane import Crane
from steadyhook.kinematics import GRAVITY_MPS2, boom_pivot, boom_rotation
from steadyhook_sim.plant.drive import Drive
from steadyhook_sim.plant.world import STEP_S, boom_stiffness, pedestal_stiffness
from steadyhook_sim.scenario import Hardware
from steadyhook_sim.shapes import Xyz

CANTILEVER_ROOT, CANTILEVER_RATIO = 1.8751, 0.7341  # Of a uniform cantilever's first mode.


class Hinge(NamedTuple):
    position: float = 0.0
    rate: float = 0.0
    acceleration: float = 0.0


class Mount(NamedTuple):
    """A place on the boom. It turns by `slope` times the bend, about the point of the boom's axis at `hinge_m`."""

    hinge_m: float
    slope: float


class Boom:
    """`slew` is the gear's output and `luff` the boom's root. `rise` and `swerve` are the bend, upwards and to the
    left, as angles from the pivot to the tip. The pedestal rocks about its foot: by `heel` about deck x, and then by
    `nod`, which raises its own x.

    Where the boom can move by itself, accelerations are means over the last step, as an IMU's filter would give them.
    """

    def __init__(
        self, crane: Crane, hardware: Hardware, drives: Sequence[Drive], model: mujoco.MjModel, data: mujoco.MjData
    ) -> None:
        self._crane, self._hardware, self._motors, self._data = crane, hardware, drives[:2], data
        self.follows_encoders = not (hardware.bends or hardware.backlash_deg or hardware.pedestal_mode_hz)
        self._held_play = math.radians(hardware.backlash_deg) / 2 * (hardware.table.backlash_form == "friction")
        names = [model.joint(index).name for index in range(model.njnt)]
        self._heel, self._play, self._rise, self._swerve = (
            names.index(name) if name in names else None for name in ("heel", "play", "rise", "swerve")
        )
        self._own_moment_nm = hardware.boom_mass_kg * GRAVITY_MPS2 * crane.boom_length_m / 2
        self._carried_nm = self._own_moment_nm * (hardware.table.boom_sag == "calibrated_out")
        self.slew: Drive | Hinge = drives[0]
        self.luff: Drive | Hinge = drives[1]
        self.rise = self.swerve = self.heel = self.nod = Hinge()
        self._rocked: Array | None = None  # The pedestal's rotation, if it is soft.
        self.driven_slew = (drives[0].position, 0.0)  # Position and rate of the model's driven slew joint.
        if not self.follows_encoders:
            self.slew, self.luff = Hinge(drives[0].position), Hinge(drives[1].position)

    def settle(self, load_n: float) -> None:
        """Bend to where a load hangs at rest, with the luff drive making up for it."""
        if self.follows_encoders:
            return
        crane, (slew, luff) = self._crane, self._motors
        aim, sag, lean = luff.position, 0.0, 0.0
        bending_nm = (self._own_moment_nm + load_n * crane.boom_length_m) * math.cos(aim)
        if self._heel is not None:
            toppling_nm = (self._hardware.boom_mass_kg * GRAVITY_MPS2 + load_n) * crane.pivot_height_m  # Per radian.
            lean = bending_nm / (pedestal_stiffness(crane, self._hardware) - toppling_nm)
            heel, nod = -lean * math.sin(slew.position), -lean * math.cos(slew.position)
            self._data.qpos[self._heel : self._heel + 2] = heel, nod
            self._rock(Hinge(heel), Hinge(nod))
        if self._rise is not None:
            stiffness = boom_stiffness(crane, self._hardware)[1]
            for _ in range(3):
                sag = (bending_nm - self._carried_nm * math.cos(aim + lean + sag)) / stiffness
            self._data.qpos[self._rise] = -sag
        luff.position = min(max(aim + lean + sag, crane.travel[0][1]), crane.travel[1][1])
        self.luff, self.rise = Hinge(luff.position), Hinge(-sag)

    def before_step(self) -> None:
        """The drives have taken their step, and the model has not."""
        motor, luff = self._motors
        held = self.driven_slew[0]
        if self._held_play and abs(motor.position - held) <= self._held_play:
            self.driven_slew = (held, 0.0)
        else:
            self.driven_slew = (motor.position - math.copysign(self._held_play, motor.position - held), motor.rate)
        if self._carried_nm and self._rise is not None:
            self._data.qfrc_applied[self._rise] = self._carried_nm * math.cos(luff.position)

    def after_step(self) -> None:
        if self.follows_encoders:
            return
        positions, rates, luff = self._data.qpos.tolist(), self._data.qvel.tolist(), self._motors[1]
        slew, slew_rate = self.driven_slew
        if self._play is not None:
            slew, slew_rate = slew + positions[self._play], slew_rate + rates[self._play]
        self.slew, self.luff = _moved(self.slew, slew, slew_rate), _moved(self.luff, luff.position, luff.rate)
        if self._rise is not None and self._swerve is not None:
            self.rise = _moved(self.rise, positions[self._rise], rates[self._rise])
            self.swerve = _moved(self.swerve, positions[self._swerve], rates[self._swerve])
        if (at := self._heel) is not None:
            self._rock(_moved(self.heel, positions[at], rates[at]), _moved(self.nod, positions[at + 1], rates[at + 1]))

    @property
    def pivot_m(self) -> Array:
        return boom_pivot(self._crane) if self._rocked is None else self._rocked @ boom_pivot(self._crane)

    @property
    def tip_m(self) -> Xyz:
        slew, luff, swerve = self.slew.position, self.luff.position + self.rise.position, self.swerve.position
        cos, sin, length_m = math.cos(slew), math.sin(slew), self._crane.boom_length_m
        out, left, up = math.cos(luff) * math.cos(swerve), math.sin(swerve), math.sin(luff) * math.cos(swerve)
        tip_m = [
            length_m * (cos * out - sin * left),
            length_m * (sin * out + cos * left),
            self._crane.pivot_height_m + length_m * up,
        ]
        return tip_m if self._rocked is None else (self._rocked @ tip_m).tolist()

    def mount(self, along_m: float) -> Mount:
        if self._hardware.table.boom_shape == "hinge" or along_m <= 0:
            return Mount(0.0, float(along_m > 0))
        length_m = self._crane.boom_length_m
        x = CANTILEVER_ROOT * min(along_m / length_m, 1.0)
        deflection = (math.cosh(x) - math.cos(x) - CANTILEVER_RATIO * (math.sinh(x) - math.sin(x))) / 2
        slope = CANTILEVER_ROOT * (math.sinh(x) + math.sin(x) - CANTILEVER_RATIO * (math.cosh(x) - math.cos(x))) / 2
        return Mount(length_m * (x / CANTILEVER_ROOT - deflection / slope), slope)

    def frame(self, along_m: float) -> tuple[Array, Array]:
        """The rotation and the origin, in the deck frame, of the boom frame as it is for what is mounted there."""
        rotation, origin_m = self._frame_on_pedestal(along_m)
        return (rotation, origin_m) if self._rocked is None else (self._rocked @ rotation, self._rocked @ origin_m)

    def _rock(self, heel: Hinge, nod: Hinge) -> None:
        self.heel, self.nod = heel, nod
        cos, sin = math.cos(heel.position), math.sin(heel.position)
        self._rocked = np.array(((1, 0, 0), (0, cos, -sin), (0, sin, cos))) @ boom_rotation(0.0, nod.position)

    def _frame_on_pedestal(self, along_m: float) -> tuple[Array, Array]:
        slew, luff, pivot_m = self.slew.position, self.luff.position, boom_pivot(self._crane)
        root = boom_rotation(slew, luff)
        if self._rise is None:
            return root, pivot_m
        hinge_m, slope = self.mount(along_m)
        risen = boom_rotation(slew, luff + slope * self.rise.position)
        rotation = risen @ boom_rotation(slope * self.swerve.position, 0.0)
        return rotation, pivot_m + hinge_m * (root[:, 0] - rotation[:, 0])


def _moved(before: Drive | Hinge, position: float, rate: float) -> Hinge:
    return Hinge(position, rate, (rate - before.rate) / STEP_S)
