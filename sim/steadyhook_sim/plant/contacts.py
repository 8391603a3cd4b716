"""What touches what, at every physics step."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import mujoco

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_sim.plant.world import HOOK, PAYLOAD, PHYSICS_STEP_S
from steadyhook_sim.scenario import Obstacle
from steadyhook_sim.scenario.site import OWN_DECK, Site
from steadyhook_sim.shapes import Funnel, Xyz, beam_names, receptacle_name, segment_to_box_m

TETHER, PENNANT = "the tether", "the pennant"
RIM, OUTSIDE, CONE, TUBE = "the rim", "the outside", "the inside", "the tube"
AREA = "the area"
TETHER_RADIUS_M = 0.0005
RIM_TOLERANCE_M = 0.0001


class Touch(NamedTuple):
    time_s: float
    part: str  # PAYLOAD, HOOK, TETHER, PENNANT or a beam's name.
    thing: str  # A solid's name, "obstacles[i]", a receptacle's name or, for the hook, PAYLOAD.
    speed_mps: float  # Closing speed along the normal, before the contact has acted in this physics step.
    # Where the payload met the receptacle. It is CONE until the payload's bottom has passed the throat, then TUBE.
    # For a box it is AREA anywhere on top of the deck that has the area.
    place: str = ""


class Contacts:
    """Reads MuJoCo's data after a physics step, when its contacts and frames still describe the step's start.

    The payload and the hook collide in MuJoCo. The tether, the pennant and the beams are straight lines that touch
    but do not push. Each pair of such a line and a thing is measured again only when its gap could have closed.
    """

    def __init__(
        self, model: mujoco.MjModel, data: mujoco.MjData, config: Config, obstacles: Sequence[Obstacle], site: Site
    ) -> None:
        crane, machine = config.crane, Machine.of(config.crane)
        self._data = data
        self._names = [model.geom(geom).name.partition("#")[0] for geom in range(model.ngeom)]
        frames = (data.body("deck"), data.body("receptacle"), data.geom(PAYLOAD))
        self._deck, self._receptacle, self._pipe = ((frame.xpos, frame.xmat) for frame in frames)
        self._foot_m = (*config.receptacle.position_m[:2], config.receptacle.surface_m)
        self._has_block = bool(crane.hook_mass_kg)
        tip, top = data.site("tip").xpos, data.site("top").xpos
        end = data.site("block").xpos if self._has_block else top
        self._lines = {TETHER: (end, tip, TETHER_RADIUS_M)}
        for index, name in enumerate(beam_names(machine)):
            root, far = (data.site(f"beam {index} {side}").xpos for side in (0, 1))
            self._lines[name] = (root, far, crane.boom_diameter_m / 2)
        if crane.pennant_m:
            self._lines[PENNANT] = (top, end, TETHER_RADIUS_M)
        receptacles = range(0 if config.receptacle.area_m else len(config.receptacle.lips_m))
        self._area_deck = config.receptacle.area_m and site.floor
        self._solids, self._mounted = site.solids, beam_names(machine)[0]
        self._funnels = {receptacle_name(index): Funnel.of(config.receptacle, index) for index in receptacles}
        self._half_length_m = config.payload.length_m / 2
        self._obstacles = {f"obstacles[{index}]": obstacle for index, obstacle in enumerate(obstacles)}
        self._fastest_mps = (
            sum(drive.rate * (machine.span_m if drive.unit == "rad" else 1.0) for drive in machine.drives[:-1])
            + math.sqrt(4 * GRAVITY_MPS2 * (crane.tether_max_m + config.payload.length_m))  # A fall from upside down.
            + max((math.hypot(*obstacle.velocity_mps) for obstacle in obstacles), default=0.0)
        )
        self.carry(PAYLOAD)

    def carry(self, part: str) -> None:
        """What hangs on the wire is now the PAYLOAD or only the HOOK, and may be somewhere else."""
        self._free_body = PAYLOAD if self._has_block else part
        things = [(name, -1) for name in (*self._funnels, *self._obstacles)]
        things += [(solid.name, index) for index, solid in enumerate(self._solids)]
        self._gaps = sorted(
            _Gap(0.0, rigging, thing, solid, -PHYSICS_STEP_S, None, 0.0)
            for rigging in self._lines
            if rigging != PENNANT or part == PAYLOAD
            for thing, solid in things
            if (rigging, thing) != (self._mounted, OWN_DECK)
        )
        self.rigging_due_s = 0.0

    def of_bodies(self, time_s: float) -> list[Touch]:
        contacts, velocities = self._data.contact, self._data.efc_vel
        touches, points = [], contacts.pos.tolist()
        for (first, second), row, point, distance in zip(
            contacts.geom.tolist(), contacts.efc_address.tolist(), points, contacts.dist.tolist(), strict=True
        ):
            if row >= 0:
                names = self._names[first], self._names[second]
                body = HOOK if HOOK in names else PAYLOAD
                part, thing, place = HOOK if body == HOOK else self._free_body, names[names[0] == body], ""
                if part == PAYLOAD:
                    funnel = self._funnels.get(thing)
                    on_top = thing == self._area_deck and point[2] < self._pipe[0][2]
                    place = self._place(funnel, point, -distance) if funnel else AREA * bool(on_top)
                touches.append(Touch(time_s, part, thing, -float(velocities[row]), place))
        return touches

    def of_rigging(self, time_s: float) -> list[Touch]:
        touches = []
        while (gap := self._gaps[0]).due_s <= time_s:
            start, end, radius_m = self._lines[gap.part]
            start, end = start.tolist(), end.tolist()
            if gap.solid >= 0:
                solid = self._solids[gap.solid]
                frame = self._at_receptacle if solid.carried else self._in_deck
                ends: list[Xyz] = [solid.on_own_axes(frame(each)) for each in (start, end)]
                distance = segment_to_box_m(ends[0], ends[1], solid.min_m, solid.max_m)
            elif funnel := self._funnels.get(gap.thing):
                distance = funnel.segment_distance_m(self._at_receptacle(start), self._at_receptacle(end))
            else:
                low, high = self._obstacles[gap.thing].corners_m(time_s)
                distance = segment_to_box_m(self._in_deck(start), self._in_deck(end), low, high)
            width, speed = distance - radius_m, gap.closing_mps
            if width <= 0:
                touches.append(Touch(time_s, gap.part, gap.thing, speed))
            elif gap.width_m is not None:
                speed = (gap.width_m - width) / (time_s - gap.measured_s)
            due_s = time_s + max(width / self._fastest_mps, PHYSICS_STEP_S) - PHYSICS_STEP_S / 2
            heapq.heapreplace(self._gaps, _Gap(due_s, gap.part, gap.thing, gap.solid, time_s, width, speed))
        self.rigging_due_s = gap.due_s
        return touches

    def _place(self, funnel: Funnel, point: Xyz, overlap_m: float) -> str:
        """Inside or outside goes by where the pipe's axis passes the contact, which no depth of overlap can confuse."""
        height = self._at_receptacle(point)[2]
        if height > funnel.lip_m - overlap_m - RIM_TOLERANCE_M:
            return RIM
        (x, y, z), (i, j, k) = self._pipe[0].tolist(), self._pipe[1].tolist()[2::3]
        along_m = (point[0] - x) * i + (point[1] - y) * j + (point[2] - z) * k
        beside, bottom = (
            self._at_receptacle((x + way_m * i, y + way_m * j, z + way_m * k))
            for way_m in (along_m, -self._half_length_m)
        )
        if funnel.off_axis_m(beside) > funnel.inner_radius_m(height) + funnel.wall_m / 2:
            return OUTSIDE
        return TUBE if bottom[2] < funnel.throat_m else CONE

    def _at_receptacle(self, point: Xyz) -> Xyz:
        """In the frame of the deck that carries the receptacle."""
        return _in_frame(point, *self._receptacle, self._foot_m)

    def _in_deck(self, point: Xyz) -> Xyz:
        return _in_frame(point, *self._deck, (0.0, 0.0, 0.0))


def _in_frame(point: Xyz, place: Array, rotation: Array, origin: Xyz) -> Xyz:
    """A world point, in a frame that has a body's axes and has that body at `origin`."""
    (x, y, z), (a, b, c, d, e, f, g, h, i) = place.tolist(), rotation.tolist()
    x, y, z = point[0] - x, point[1] - y, point[2] - z
    return origin[0] + a * x + d * y + g * z, origin[1] + b * x + e * y + h * z, origin[2] + c * x + f * y + i * z


class _Gap(NamedTuple):
    due_s: float
    part: str
    thing: str
    solid: int  # Its index in the site, or -1.
    measured_s: float
    width_m: float | None
    closing_mps: float
