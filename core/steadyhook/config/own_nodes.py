"""The `[[devices.own_nodes]]` tables: a user's sensors."""

from typing import Annotated, Literal

from pydantic import Field

from steadyhook.config.control import Name
from steadyhook.config.network import Network, computer_of
from steadyhook.config.section import Section

SensorProcess = Literal["imu", "boom_camera", "tip_camera", "perception_payload", "perception_mapping"]


class OwnNode(Section):
    name: Name
    """Of an installed entry point in the group `steadyhook.nodes`."""
    replaces: Annotated[tuple[SensorProcess, ...], Field(min_length=1)]
    """The processes whose topics it publishes. `steadyhook run` with the first of them starts it."""
    settings: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Its keyword arguments, which follow the configuration."""

    def check_against(self, network: Network) -> None:
        keys = [computer_of(process) for process in self.replaces]
        if len({getattr(network.hosts, key) for key in keys}) > 1:
            raise ValueError(
                f"devices.own_nodes: {self.name!r} is one process, so network.hosts must give "
                f"{' and '.join(dict.fromkeys(keys))} one address"
            )

    def __hash__(self) -> int:
        return hash((self.name, self.replaces))
