"""What a segmenter is."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from steadyhook.vision.camera import Frame

Mask = NDArray[np.bool_]
"""True on the object, and the size of the frame."""
Picture = NDArray[np.uint8]
"""RGB, indexed [row, column]."""


class Prompt(NamedTuple):
    """Clicks on an object, a box round it, or both. In pixels."""

    clicks: tuple[tuple[float, float], ...] = ()  # Column and row.
    box: tuple[float, float, float, float] | None = None  # Left, top, right and bottom.


class Size(NamedTuple):
    """The cylinder that would hold an object."""

    length_m: float
    diameter_m: float


class Rectangular(Size):
    """A box of this length, width and height, or with only two sides an area that is painted on a deck."""

    sides_m: tuple[float, ...]

    @classmethod
    def of(cls, sides_m: Sequence[float]) -> "Rectangular":
        size = cls(sum(sides_m[2:], 0.0), math.hypot(*sides_m[:2]))
        size.sides_m = tuple(sides_m)
        return size

    @property
    def is_flat(self) -> bool:
        return len(self.sides_m) == 2


class Segmenter(Protocol):
    """Follows named objects through one camera's frames, which come in order of time."""

    def start(self, name: str, frame: Frame, prompt: Prompt, size: Size | None = None) -> Mask | None:
        """Begin to follow what `prompt` points at, in place of any object of that name.

        Returns its mask in `frame`, or None, and follows nothing under that name, if there is no object there.
        """
        ...

    def adopt(self, name: str, frame: Frame, mask: Mask, size: Size | None = None) -> Mask | None:
        """As `start`, from a mask that is mostly on the object."""
        ...

    def track(self, frame: Frame) -> dict[str, Mask | None]:
        """Each object's mask, or None while it is lost. A lost object is looked for in every frame."""
        ...


def share_covered(mask: Mask, by: Mask) -> float:
    return int(np.count_nonzero(mask & by)) / max(int(np.count_nonzero(mask)), 1)
