"""What the judge counts as gentle, inserted and long enough, for a machine of any size."""

import math
from typing import NamedTuple

from steadyhook.config import Config
from steadyhook.config.rig import Receptacle
from steadyhook.config.scaling import contact_limit_mps, shape_scale
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine

AFTER_SWINGS = 3


def usual_after_s(config: Config) -> float:
    """How long the judging goes on after the job: a few swings on the whole wire. A hover or a track has no after."""
    if config.task.kind in ("hover", "track"):
        return 0.0
    swing_s = math.tau * math.sqrt((config.crane.tether_max_m + config.payload.center_of_mass_m) / GRAVITY_MPS2)
    return round(AFTER_SWINGS * swing_s, 1)


class Thresholds(NamedTuple):
    """The defaults are the reference crane's."""

    gentle_mps: float = 0.2  # The fastest that the payload may meet the inside of the cone, or its area.
    dwell_s: float = 2.0
    error_from_s: float = 40.0
    separate_s: float = 0.25  # The same two things must be apart for this long before they can strike again.
    inserted_depth_m: float = 0.05  # Below the throat.
    hover_height_rms_m: float = 0.03

    @classmethod
    def of(cls, config: Config) -> "Thresholds":
        """Lengths follow the machine's scale, and times and speeds its square root. Contact follows its
        smallest part."""
        scale, usual, receptacle = config.scale, cls(), config.receptacle
        scaled = cls(*(value * scale ** (1 if name.endswith("_m") else 0.5) for name, value in usual._asdict().items()))
        sizes_m = (Machine.of(config.crane).span_m, config.payload.length_m, receptacle.cone_diameter_m)
        scaled = scaled._replace(gentle_mps=contact_limit_mps(*sizes_m, on_area=bool(receptacle.area_m)))
        if receptacle.area_m:
            return scaled
        # A receptacle's default depths grow only in whole steps. Between two, ask no more of it than of the reference.
        whole = shape_scale(*sizes_m)
        most_m = usual.inserted_depth_m * max(whole, receptacle.seat_depth_m / Receptacle().seat_depth_m)
        return scaled._replace(inserted_depth_m=min(scaled.inserted_depth_m, most_m))
