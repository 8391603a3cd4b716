"""Where the crane's links really are: on a rocking pedestal, beyond the slew gear's play, and bent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import mujoco
import numpy as np

from steadyhook.arrays import Array
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Chain, Link, X, Y, Z
from steadyhook_sim.plant.drive import Drive
from steadyhook_sim.plant.structure import Structure
from steadyhook_sim.plant.world import STEP_S
from steadyhook_sim.scenario import Hardware
from steadyhook_sim.shapes import Xyz

CANTILEVER_ROOT, CANTILEVER_RATIO = 1.8751, 0.7341  # Of a uniform cantilever's first mode.


@dataclass(slots=True)
class Joint:
    position: float = 0.0
    rate: float = 0.0
    acceleration: float = 0.0

    def move(self, position: float, rate: float) -> None:
        self.position, self.rate, self.acceleration = position, rate, (rate - self.rate) / STEP_S


class Mount(NamedTuple):
    """A place on the last link. It turns by `slope` times the bend, about the point of the link's axis at `hinge_m`."""

    hinge_m: float
    slope: float


class Stage(NamedTuple):
    """One step on the way from the deck to a mount: the link moves by `share` of the joint's position."""

    link: Link
    joint: Drive | Joint
    share: float


class Boom:
    """`joints` has each of the structure's, by name. The slew's is the gear's output.

    Where the boom can move by itself, accelerations are means over the last step, as an IMU's filter would give them.
    """

    def __init__(
        self,
        structure: Structure,
        hardware: Hardware,
        drives: Sequence[Drive],
        model: mujoco.MjModel,
        data: mujoco.MjData,
    ) -> None:
        self._structure, self._hardware, self._data = structure, hardware, data
        self._motors = dict(zip(structure.machine.names, drives[:-1], strict=False))
        self.follows_encoders = not (structure.springs or hardware.backlash_deg)
        self._held_play = math.radians(hardware.backlash_deg) / 2 * (hardware.table.backlash_form == "friction")
        in_model = {model.joint(index).name: index for index in range(model.njnt)}
        self._play, self._sprung = in_model.get("play"), {name: in_model[name] for name in structure.springs}
        self._rises = [name for name in structure.springs if name.endswith("rise")]
        self._is_carried = hardware.table.boom_sag == "calibrated_out"
        own = {} if self.follows_encoders else {name: Joint() for name in structure.names}
        self.joints: dict[str, Drive | Joint] = {name: (self._motors | own)[name] for name in structure.names}
        self._own, self._first = own, drives[0]
        self._followers = [(own[name], motor) for name, motor in self._motors.items() if own]
        self._springs = [(own[name], index) for name, index in self._sprung.items()]
        self._stages = [Stage(*each, 1.0) for each in zip(structure.chain.links, self.joints.values(), strict=True)]
        steps = [(link.offset_m if any(link.offset_m) else (), *link[1:], joint) for link, joint, _ in self._stages]
        self._inwards = [steps[index::-1] for index in range(len(steps))]  # From each joint to the deck.
        self.driven_first = (drives[0].position, 0.0)  # Position and rate of the model's first driven joint.
        self._stand()

    def settle(self, load_n: float) -> float:
        """Bend to where a load hangs at rest. A drive that raises a beam makes up for its sag, and the first for the
        pedestal's lean too. Where there is none, this returns how much lower the tip is."""
        structure, motors, springs = self._structure, self._motors, self._structure.springs
        if not springs:
            return 0.0
        aims, level_m = {name: motor.position for name, motor in motors.items()}, self.tip_m[Z]
        raisers = [name for name, link in zip(structure.names, structure.chain.links, strict=True) if _raises(link)]
        raisers = [name for name in raisers if name in motors]
        forces, gives = structure.weight_on(springs, aims, load_n), dict.fromkeys(springs, 0.0)
        if "heel" in springs:
            toppling = (structure.masses_kg.sum() * GRAVITY_MPS2 + load_n) * structure.machine.root_m[Z]  # Per radian.
            gives |= {name: forces[name] / float(springs[name].stiffness - toppling) for name in ("heel", "nod")}
            if raisers:
                aims[raisers[0]] += math.hypot(gives["heel"], gives["nod"])
        for _ in range(3):
            made_up = {name: aims[name] - gives[rise] for name, rise in zip(raisers, self._rises, strict=False)}
            carried = self._carried(aims | made_up)
            gives |= {name: (forces[name] + carried.get(name, 0.0)) / springs[name].stiffness for name in self._rises}
        aims |= {name: aims[name] - gives[rise] for name, rise in zip(raisers, self._rises, strict=False)}
        for name, motor in motors.items():
            motor.place(aims[name])
        for name, give in gives.items():
            self._own[name].position = self._data.qpos[self._sprung[name]] = give
        self._stand()
        return 0.0 if raisers else level_m - self.tip_m[Z]

    def before_step(self) -> None:
        """The drives have taken their step, and the model has not."""
        motor, held = self._first, self.driven_first[0]
        if self._held_play and abs(motor.position - held) <= self._held_play:
            self.driven_first = (held, 0.0)
        else:
            self.driven_first = (motor.position - math.copysign(self._held_play, motor.position - held), motor.rate)
        if self._is_carried:
            for name, force in self._carried({name: each.position for name, each in self._motors.items()}).items():
                self._data.qfrc_applied[self._sprung[name]] = force

    def after_step(self) -> None:
        if not self.follows_encoders:
            positions, rates, (first, rate) = self._data.qpos.tolist(), self._data.qvel.tolist(), self.driven_first
            if self._play is not None:
                first, rate = first + positions[self._play], rate + rates[self._play]
            self._followers[0][0].move(first, rate)
            for joint, motor in self._followers[1:]:
                joint.move(motor.position, motor.rate)
            for joint, index in self._springs:
                joint.move(positions[index], rates[index])
        self.tip_m = self._find(-1, self._structure.chain.tip_offset_m)

    @property
    def beams_m(self) -> list[tuple[Xyz, Xyz]]:
        """The ends of each of the machine's beams."""
        return [(self._find(*root), self._find(*end)) for root, end in self._structure.beams]

    @property
    def bend_rad(self) -> float:
        """The greatest of any spring, with a girder's as a share of the crane's span."""
        most = max([abs(joint.position) for joint, _ in self._springs], default=0.0)
        return most if self._structure.machine.chain.links[0].turns else most / self._structure.machine.span_m

    def mount(self, along_m: float) -> Mount:
        if not self._structure.names[-1].endswith("swerve"):  # The last link slides on what bends.
            return Mount(0.0, 1.0)
        if self._hardware.table.boom_shape == "hinge" or along_m <= 0:
            return Mount(0.0, float(along_m > 0))
        length_m = self._structure.chain.tip_offset_m[X]
        x = CANTILEVER_ROOT * min(along_m / length_m, 1.0)
        deflection = (math.cosh(x) - math.cos(x) - CANTILEVER_RATIO * (math.sinh(x) - math.sin(x))) / 2
        slope = CANTILEVER_ROOT * (math.sinh(x) + math.sin(x) - CANTILEVER_RATIO * (math.cosh(x) - math.cos(x))) / 2
        return Mount(length_m * (x / CANTILEVER_ROOT - deflection / slope), slope)

    def stages(self, along_m: float) -> tuple[list[Stage], float]:
        """The way to what is mounted on the last link, and how far along that link the last stage's origin is."""
        stages, (hinge_m, slope) = list(self._stages), self.mount(along_m)
        if slope != 1:
            rise, swerve = stages[-2:]
            stages[-2] = Stage(rise.link._replace(offset_m=(hinge_m, 0.0, 0.0)), rise.joint, slope)
            stages[-1] = swerve._replace(share=slope)
        return stages, hinge_m

    def frame(self, along_m: float) -> tuple[Array, Array]:
        """The last link's rotation and origin, in the deck frame, as they are for what is mounted there."""
        stages, hinge_m = self.stages(along_m)
        chain = Chain(tuple(stage.link for stage in stages), (-hinge_m, 0.0, 0.0))
        frame = chain.frames([share * joint.position for _, joint, share in stages])[-1]
        return np.array(frame.axes).T, np.array(frame.point(chain.tip_offset_m))

    def _stand(self) -> None:
        for joint, motor in self._followers:
            joint.position = motor.position
        self.tip_m = self._find(-1, self._structure.chain.tip_offset_m)

    def _find(self, joint_index: int, point_m: Xyz) -> Xyz:
        """A point of that joint's frame, in the deck's. This is several times quicker than working out every frame."""
        point = list(point_m)
        for offset_m, axis, turns, sign, joint in self._inwards[joint_index]:
            position = sign * joint.position
            if turns:
                cos, sin, a, b = math.cos(position), math.sin(position), point[axis - 2], point[axis - 1]
                point[axis - 2], point[axis - 1] = cos * a - sin * b, sin * a + cos * b
            else:
                point[axis] += position
            if offset_m:
                point = [point[X] + offset_m[X], point[Y] + offset_m[Y], point[Z] + offset_m[Z]]
        return point

    def _carried(self, drives: dict[str, float]) -> dict[str, float]:
        """What takes the crane's own sag away, where the encoders are calibrated so."""
        forces = self._structure.weight_on(self._rises, drives, 0.0) if self._is_carried else {}
        return {name: -force for name, force in forces.items()}


def _raises(link: Link) -> bool:
    return link.turns and link.axis == Y
