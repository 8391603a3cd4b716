"""The `[planner]` table."""

from typing import Annotated

from pydantic import Field

from steadyhook.config.section import NonNegative, Positive, Section


class Planner(Section):
    tilt_deg: Annotated[Positive, Field(le=45)] = 10.0
    """Greatest tilt of the pipe and the tether that the free-space boxes allow for."""
    sway_m: NonNegative = 0.25
    """How far the boom tip may be from above the payload's bottom while it compensates."""
    margin_m: NonNegative = 0.02
    """Gap left between an obstacle and the pipe, tether or boom when the bottom is on the face of a box."""
    clearance_m: NonNegative = 0.08
    """Room that a route keeps from the faces of the boxes where it can, on top of the present swing."""
    cell_m: Positive | None = None
    """Side of the cells that it plans on. By default the map's, merged in squares up to the map's default size."""
    rate_share: Annotated[Positive, Field(le=1)] = 0.5
    """Share of each drive's rate limit that a route may use. The rest is left for compensation."""
    foresight_s: Positive = 4.0
    """How far ahead the path of a moving obstacle is kept clear of."""
    look_s: Positive = 2.0
    """How long the crane waits at each viewpoint for the cameras to see the way."""
