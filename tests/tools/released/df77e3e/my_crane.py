"""A controller: follow the reference, and move the tip after the swing to damp it."""

import numpy as np

from steadyhook_gnc.own import Observation


class AntiSway:
    def command(self, seen: Observation) -> np.ndarray:
        velocity = seen.reference_velocity_mps[0].copy()
        velocity[:2] += 0.9 * (seen.reference_m[0] - seen.tip_m)[:2] + 2.0 * (seen.bottom_m - seen.tip_m)[:2]
        velocity[2] += 4.0 * (seen.reference_m[0, 2] - seen.bottom_m[2])
        return seen.drive_speeds(velocity)
