"""The bounds that the guard enforces by its own clock."""

import math
from typing import NamedTuple

from steadyhook.config import Config
from steadyhook.topics import TOPICS

# For the reference crane.
COAST_S = 0.5  # A quarter of a swing. Further on, a plan's forecast of the deck is too poor to follow unchecked.
RAMP_S = 0.4  # Longer than a period of the loaded boom, so that a change of speed does not set it bouncing.
CLEARING_S = 3.0
PATIENCE_S = 0.15  # Several late cycles.


class Times(NamedTuple):
    coast_s: float  # The age up to which a command's plan is followed, when no newer one comes.
    ramp_s: float  # From any speed to rest, once there is nothing to follow.
    clearing_s: float  # After a disable, for making the load safe to leave.
    patience_s: float  # The age of a command at which its abort begins.

    @classmethod
    def of(cls, config: Config) -> "Times":
        pace, fresh_s = math.sqrt(config.scale), TOPICS["drive_command"].max_age_s
        coast_s = max(min(COAST_S * pace, config.control.horizon_s / 2), fresh_s)
        return cls(coast_s, RAMP_S * pace, CLEARING_S * pace, max(PATIENCE_S * pace, fresh_s))
