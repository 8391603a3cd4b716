"""A box's four slings, which run from its top corners to one link, and go slack."""

import math

import mujoco

from steadyhook.config.rig import Payload
from steadyhook_sim.shapes import Xyz, sling_height_m


class Slings:
    """They are massless and do not stretch, so the link lies as near to whatever pulls it as all four allow.

    The model's site `top` is that link. While the pull is within the pyramid of the slings, it is the payload's top.
    """

    def __init__(self, box: Payload, model: mujoco.MjModel, data: mujoco.MjData, puller: str) -> None:
        assert box.size_m
        self._halves_m, self._height_m = (box.size_m[0] / 2, box.size_m[1] / 2), sling_height_m(box)
        self._roof_m = box.center_of_mass_m - self._height_m  # Above the centre of mass.
        self._link_m, self._puller_m = model.site("top").pos, data.site(puller).xpos
        self._center_m, self._rotation = data.body("payload").xpos, data.body("payload").xmat.reshape(3, 3)

    def before_step(self) -> None:
        x, y, z = (self._puller_m - self._center_m).dot(self._rotation).tolist()
        x, y, z = link_m((x, y, z - self._roof_m), self._halves_m, self._height_m)
        self._link_m[:] = x, y, z + self._roof_m


def link_m(towards_m: Xyz, halves_m: tuple[float, float], height_m: float) -> Xyz:
    """The nearest point to `towards_m` that no sling is too short for. Both are from the middle of the box's roof."""
    (x, y, z), (a, b) = towards_m, halves_m
    sling_m = math.hypot(a, b, height_m)
    # From the furthest corner, whose sling is the first to be taut. If it drew the link past a middle plane of the box,
    # its neighbour across that plane is taut too, and the two hold the link in it.
    along, across = abs(x) + a, abs(y) + b
    share = min(sling_m / math.hypot(along, across, z), 1.0)
    if share * along >= a and share * across >= b:
        return math.copysign(share * along - a, x), math.copysign(share * across - b, y), share * z
    if (share := math.hypot(b, height_m) / math.hypot(across, z)) * across > b and share * along <= a:
        return 0.0, math.copysign(share * across - b, y), share * z
    if (share := math.hypot(a, height_m) / math.hypot(along, z)) * along > a:
        return math.copysign(share * along - a, x), 0.0, share * z
    return 0.0, 0.0, math.copysign(height_m, z)
