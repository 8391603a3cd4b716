"""The `[[devices.own_nodes]]` tables: a user's sensors."""

from typing import Annotated, Literal

from pydantic import Field

from steadyhook.config.control import Name
from steadyhook.config.section import Section

SensorProcess = Literal["imu", "boom_camera", "tip_camera", "perception_payload", "perception_mapping"]


class OwnNode(Section):
    name: Name
    """Of an installed entry point in the group `steadyhook.nodes`."""
    replaces: Annotated[tuple[SensorProcess, ...], Field(min_length=1)]
    """The processes whose topics it publishes. `steadyhook run` with the first of them starts it."""
