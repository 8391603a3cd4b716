"""The crane's steel: `Machine`'s links, with their masses and the springs between them.

Each beam is a uniform rod on a vertical and a sideways spring at its root. They are hinges, but for a girder that
rides on rails, which sags and bows as a whole.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from steadyhook.arrays import Array
from steadyhook.config.crane import Crane
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Chain, Link, Machine, X, Y, Z
from steadyhook_sim.scenario import Hardware
from steadyhook_sim.shapes import Xyz

PEDESTAL_DAMPING = 0.02  # As a share of critical damping: welded steel.
TROLLEY_SHARE = 0.1  # Its mass over that of the beam that it runs on.
OUTER_SPRING = 4.0  # By itself, a jib rings twice as fast on its knuckle as the whole boom does on its pivot.
RATED_ANGLES_RAD = {"slew": 0.0, "luff": math.pi / 4, "jib": -math.pi / 2}  # At which the modes are as stated.
_ROOT = (0.0, 0.0, 0.0)
_GAUSS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))  # Half a rod's mass at each has the rod's inertia.


class Rod(NamedTuple):
    """In the frame of the joint that carries it. A trolley is one of no length."""

    joint: int
    start_m: Xyz
    end_m: Xyz
    mass_kg: float


class Spring(NamedTuple):
    stiffness: float
    damping: float
    armature: float = 0.0


class Structure:
    """`chain` has a link for each of `names`, from the deck to the tip: `heel` and `nod` if the pedestal is soft, each
    drive but the hoist, and after the drive that carries a beam its `rise` and its `swerve`, to the left. A second
    beam's are `jib rise` and `jib swerve`."""

    def __init__(self, crane: Crane, hardware: Hardware) -> None:
        machine = self.machine = Machine.of(crane)
        joints, last = {}, []  # `last` has, for each of the machine's links, the joint whose frame it is fixed in.
        if hardware.pedestal_mode_hz:
            joints = {"heel": Link(_ROOT, X, turns=True), "nod": Link(_ROOT, Y, turns=True, sign=-1)}
        roots = [beam.link if beam.rooted is None else beam.rooted for beam in machine.beams]
        for index, (name, link) in enumerate(zip(machine.names, machine.chain.links, strict=False)):
            joints[name] = link
            if hardware.bends and index in roots:
                prefix = f"{name} " if roots.index(index) else ""
                joints[f"{prefix}rise"] = Link(_ROOT, Y, True, -1) if link.turns else Link(_ROOT, Z, False)
                joints[f"{prefix}swerve"] = Link(_ROOT, Z if link.turns else link.axis, link.turns)
            last.append(len(joints) - 1)
        self.names, self.chain = tuple(joints), Chain(tuple(joints.values()), machine.chain.tip_offset_m)
        self.beams = [
            ((last[root], beam.start_m), (last[beam.link], beam.end_m))
            for root, beam in zip(roots, machine.beams, strict=True)
        ]
        # A beam that slides out is two sections, one within the other.
        sections = [(at, start_m, end_m) for (a, start_m), (b, end_m) in self.beams for at in sorted({a, b})]
        per_metre_kg = hardware.boom_mass_kg / sum(math.dist(*ends_m) for _, *ends_m in sections)
        self.rods = [Rod(at, start, end, per_metre_kg * math.dist(start, end)) for at, start, end in sections]
        if self.rods[-1].joint != last[-1]:
            self.rods.append(Rod(last[-1], _ROOT, _ROOT, TROLLEY_SHARE * hardware.boom_mass_kg))
        self.masses_kg = np.repeat([rod.mass_kg / 2 for rod in self.rods], 2)
        self._weights = [(at, (np.add(a, b) / 2).tolist(), mass_kg * GRAVITY_MPS2) for at, a, b, mass_kg in self.rods]

        rated = {drive.name: RATED_ANGLES_RAD.get(drive.name, drive.high) for drive in machine.drives}
        points_m, motions = self._motions([rated.get(name, 0.0) for name in self.names])
        self.inertia = float(self.masses_kg @ ((points_m - machine.root_m) ** 2).sum(axis=1))  # About its root.
        masses = np.einsum("ipk,p,jpk->ij", motions, self.masses_kg, motions)
        self.springs: dict[str, Spring] = {}
        if hardware.pedestal_mode_hz:  # The crane's house has as much inertia as the boom alone.
            radps = math.tau * hardware.pedestal_mode_hz
            stiffness = float(masses[1, 1] + self.inertia) * radps**2
            spring = Spring(stiffness, 2 * PEDESTAL_DAMPING * stiffness / radps, self.inertia)
            self.springs = dict.fromkeys(("heel", "nod"), spring)
        for way, mode_hz in zip(("swerve", "rise"), hardware.boom_mode_hz, strict=True):
            if rows := [index for index, name in enumerate(self.names) if name.endswith(way)]:
                own, radps = masses[np.ix_(rows, rows)], math.tau * mode_hz
                shares = own.diagonal() * OUTER_SPRING ** np.arange(len(rows))
                stiffnesses = shares * radps**2 / eigh(np.diag(shares), own, eigvals_only=True)[0]
                for row, stiffness in zip(rows, stiffnesses.tolist(), strict=True):
                    self.springs[self.names[row]] = Spring(stiffness, 2 * hardware.boom_damping * stiffness / radps)

    def weight_on(self, names: Iterable[str], drives: Mapping[str, float], load_n: float) -> dict[str, float]:
        """The force or the torque on these joints of the unbent crane, on a level deck, with a load on its tip."""
        frames = self.chain.frames([drives.get(name, 0.0) for name in self.names])
        found: dict[str, float] = {}
        weights = [(at, frames[at].point(middle_m), weight_n) for at, middle_m, weight_n in self._weights]
        weights.append((len(frames), frames[-1].point(self.chain.tip_offset_m), load_n))
        for name in names:
            index = self.names.index(name)
            (_, axis, turns, sign), ((x, y, _), axes) = self.chain.links[index], frames[index]
            a, b, c = axes[axis]
            found[name] = -sign * sum(
                weight_n * (a * (point_m[Y] - y) - b * (point_m[X] - x) if turns else c)
                for at, point_m, weight_n in weights
                if at >= index
            )
        return found

    def _motions(self, positions: Sequence[float]) -> tuple[Array, Array]:
        """Where each of `masses_kg` is, and their velocities for a unit speed of each joint."""
        frames = self.chain.frames(positions)
        places = [
            (at, np.add(start, share * np.subtract(end, start))) for at, start, end, _ in self.rods for share in _GAUSS
        ]
        points_m = np.array([frames[at].point(place_m.tolist()) for at, place_m in places])
        motions = np.zeros((len(frames), len(places), 3))
        for index, (link, frame) in enumerate(zip(self.chain.links, frames, strict=True)):
            axis, carried = link.sign * np.array(frame.axes[link.axis]), [at >= index for at, _ in places]
            motions[index, carried] = np.cross(axis, points_m[carried] - frame.origin_m) if link.turns else axis
        return points_m, motions
