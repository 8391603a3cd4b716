"""Where the cameras go on a crane that is not like the reference, unless the configuration says.

Each is set back from the tip about as far as on the reference crane, and aimed at what it watches while the payload
hovers over the target. A last link that is too short for that, such as a trolley, gets a bracket towards its −x.
"""

import math
from collections.abc import Sequence

import numpy as np

from steadyhook.config.files import Table
from steadyhook.machine import Machine

SETBACKS_M = {"boom": 0.9, "tip": 0.15}  # On the reference crane, seen from above.
NEAREST_ROOT = 0.1  # Of the link's length. Nearer than this, the link before it may be in the way.
WIDE_DEG = {"boom": 120.0, "tip": 110.0}
LEAST_DEG = 8.0  # Below the axis of a link that hangs steeply, a box is seen no nearer than this.


def usual_mounts(
    machine: Machine, lip_m: Sequence[float], hover_m: float, length_m: float, scale: float, offsets_m: Table
) -> Table:
    """Keys of `[cameras]`. `offsets_m` has each camera's on a boom, and `length_m` is the payload's."""
    (x, y, z), link_m = lip_m, machine.chain.tip_offset_m[0]
    # A spare drive leaves a choice of postures that are about as good. The aim is for the middle of them.
    heights_m = z + hover_m * np.linspace(-1, 2, 7)
    joints = np.mean([machine.hanging_joints((x, y, height_m), length_m) for height_m in heights_m], axis=0)
    (axes, root_m), (x, y, _) = machine.boom_frame(joints), machine.tip_m(joints)
    watched_m = {"boom": z + hover_m + length_m / 2, "tip": z}
    keys: Table = {}
    for name, setback_m in SETBACKS_M.items():
        along_m = link_m - scale * setback_m / max(math.hypot(*axes[:2, 0]), 0.5)
        share = max(along_m / link_m, NEAREST_ROOT) if link_m else 0.0
        offset_m = np.add(offsets_m[name], (0.0 if link_m else along_m, 0.0, 0.0))
        ahead_m, _, up_m = ((x, y, watched_m[name]) - root_m) @ axes - offset_m - (share * link_m, 0.0, 0.0)
        keys[f"cameras.{name}.along_boom"] = round(share, 3)
        keys[f"cameras.{name}.offset_m"] = tuple(offset_m.round(4).tolist())
        keys[f"cameras.{name}.tilt_deg"] = round(math.degrees(math.atan2(-up_m, ahead_m)), 1)
    return keys


def widened(keys: Table) -> Table:
    """`usual_mounts`, for a crane with a spare drive that carries a box from one deck to another.

    Its last link pitches through 120° on the way, so both cameras are portrait, with wide lenses. The boom camera's
    picture begins just below the link's axis. It stands aside as the other does, clear of the link before.
    """
    (x, _, z), (_, aside_m, _) = keys["cameras.boom.offset_m"], keys["cameras.tip.offset_m"]
    return keys | {
        "cameras.boom.offset_m": (x, aside_m, z),
        "cameras.boom.tilt_deg": max(keys["cameras.boom.tilt_deg"], LEAST_DEG + WIDE_DEG["boom"] / 2),
        "cameras.boom.field_of_view_deg": WIDE_DEG["boom"],
        "cameras.tip.field_of_view_deg": WIDE_DEG["tip"],
        "cameras.tip.roll_deg": 90.0,
    }


def box_tilts(machine: Machine, area_m: Sequence[float], hook_m: float, mounts: Table) -> Table:
    """For cameras that stay where they are on a luffing boom: `mounts` has each one's `along_boom` and `offset_m`.

    A box comes down to the deck, lower than a pipe ever does. So the boom camera is aimed at its hook, `hook_m`
    over the area, which leaves it in view from the deck to the top of its travel. The tip camera is aimed at the area.
    """
    x, y, z = area_m
    axes, root_m = machine.boom_frame(machine.hanging_joints((x, y, z + hook_m)))
    keys: Table = {}
    for name, height_m in (("boom", z + hook_m), ("tip", z)):
        along, offset_m = mounts[name]
        ahead_m, _, up_m = ((x, y, height_m) - root_m) @ axes - offset_m - along * np.array(machine.chain.tip_offset_m)
        keys[f"cameras.{name}.tilt_deg"] = round(math.degrees(math.atan2(-up_m, ahead_m)), 1)
    return keys
