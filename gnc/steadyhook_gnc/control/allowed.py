"""What the user's `[limits]` leave the controller. It keeps part of each for what its model gets wrong."""

import math

from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2

GENTLE_MPS2 = 1.1  # The most that a course accelerates the load by, however loose the limits are.
TENSION_SHARES = (0.78, 0.6)  # Of the room below the weight, and above it. A snatch is the worse surprise.
LEAD_SHARE = 0.75


def tensions(config: Config) -> tuple[float, float]:
    """The least and the most that a plan may have, in weights."""
    limits, (below, above) = config.limits, TENSION_SHARES
    return 1 - below * (1 - limits.least_tension_ratio), 1 + above * (limits.tension_ratio - 1)


def hoisting_mps2(config: Config) -> float:
    """A step in the hoist's acceleration changes the tension by twice as much, since the load bounces."""
    least, most = tensions(config)
    return GRAVITY_MPS2 * min(1 - least, most - 1) / 2


def gentle_mps2(config: Config) -> float:
    """For a course, which leaves the hoist as much again for answering the boom and the deck."""
    return min(GENTLE_MPS2, hoisting_mps2(config) / 2)


def leads_rad(config: Config) -> tuple[float, float]:
    """The wire's angle from plumb, in the boom's plane and across it. Infinite where no limit is stated."""
    off, side = (LEAD_SHARE * (deg or math.inf) for deg in (config.limits.off_lead_deg, config.limits.side_lead_deg))
    return math.radians(off), math.radians(side)
