"""What a deck motion is, and a deck that has none."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from steadyhook.arrays import Array


class Place(NamedTuple):
    """Where a hull's origin lies in the wave field: from the origin of the crane's hull, at ship scale."""

    forward_m: float = 0.0
    port_m: float = 0.0

    def down_wave_m(self, direction_rad: Array) -> Array:
        """How much further waves have travelled when they get here. Their directions are clockwise from the bow."""
        return self.forward_m * np.cos(direction_rad) - self.port_m * np.sin(direction_rad)


OWN_PLACE = Place()


class Samples(NamedTuple):
    """Each n × 6: world x, y, z of the deck frame's origin (z up), then roll, pitch, yaw with R = Rz Ry Rx."""

    pose: Array
    rate: Array
    """The plain time derivative of `pose`: its last three columns are not an angular velocity."""
    acceleration: Array


@dataclass(frozen=True)
class Remarks:
    """What came to light in reading a motion's file."""

    warnings: tuple[str, ...] = ()
    unused_keys: dict[str, str] = field(default_factory=dict)
    """Keys that the file left no use for, each with the cause."""
    reading: str = ""
    """How the file was understood."""
    tilting_radps2: float = 0.0
    """The greatest acceleration of a recording's roll or pitch, as it is played."""


class Motion(Protocol):
    def sample(self, times_s: Array) -> Samples:
        """The deck at n times, in seconds from the start of the run."""


class Still:
    def sample(self, times_s: Array) -> Samples:
        return Samples(*np.zeros((3, np.size(times_s), 6)))
