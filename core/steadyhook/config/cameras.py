"""The `[cameras]` table: where the two cameras sit on the crane's last link, and the modes they run in."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, Strict, model_validator

from steadyhook.arrays import Array
from steadyhook.config.crane import Crane
from steadyhook.config.section import NonNegative, Number, Point, Positive, Section
from steadyhook.machine import Machine

Pixels = Annotated[int, Strict(), Field(ge=32, le=4096)]
FrameRate = Annotated[Number, Field(ge=1, le=200)]
Fraction = Annotated[Number, Field(ge=0, le=1)]


class Camera(Section):
    """A colour and depth camera. Its frame has x right, y down and z forward, in the image as it is delivered."""

    width: Pixels = 848
    """Pixels in a row of the image as delivered, also when the camera is mounted portrait."""
    height: Pixels = 480
    """Rows of the image."""
    rate_hz: FrameRate = 60.0
    """Frames per second."""
    field_of_view_deg: Annotated[Number, Field(ge=10, le=140)] = 89.0
    """Across the image's width. Pixels are square. Frames carry their own intrinsics, and perception uses those."""
    baseline_m: Positive = 0.095
    """Between its two imagers. Depth noise falls with it, and the nearest range grows."""
    range_m: Annotated[Positive, Field(le=1000)] = 12.0
    """The furthest depth that the simulated camera reports, in 12,000 steps."""
    along_boom: Fraction = 0.5
    """Where the bracket is, as a fraction of the last link's length from its root. A trolley has no length. Except on
    a luffing crane with a pipe, the defaults aim the camera at the payload as it hovers, or at the target."""
    offset_m: Point = (0.0, 0.0, -0.06)
    """From that point of the link's axis to the lens: x towards the tip, y to its left. A gantry's are the deck's."""
    tilt_deg: Number = 45.0
    """Angle of the optical axis below the boom's axis: 0 looks at the tip, 180 at the pivot."""
    pan_deg: Number = 0.0
    """Then a turn of the optical axis towards the boom's left."""
    roll_deg: Number = 90.0
    """Then a turn about the optical axis. At 0 image x points to the boom's right; at 90 (portrait), down."""
    mounting_error_m: NonNegative = 0.001
    """Standard deviation of the lens's position after calibration, per axis."""
    mounting_error_deg: NonNegative = 0.1
    """Standard deviation of the camera's orientation after calibration, per axis."""

    @property
    def intrinsics(self) -> tuple[float, float, float, float]:
        """Nominal fx, fy, cx and cy, with pixel centres at whole numbers."""
        focal = self.width / 2 / math.tan(math.radians(self.field_of_view_deg) / 2)
        return focal, focal, (self.width - 1) / 2, (self.height - 1) / 2

    def in_boom_frame(self, crane: Crane) -> tuple[Array, Array]:
        """The rotation and position that take a point from the camera's frame to the boom's: R p + position."""
        tilt, pan, roll = map(math.radians, (self.tilt_deg, self.pan_deg, self.roll_deg))
        ahead, left = np.array((math.cos(tilt), 0.0, -math.sin(tilt))), np.array((0.0, 1.0, 0.0))
        forward = math.cos(pan) * ahead + math.sin(pan) * left
        right = math.sin(pan) * ahead - math.cos(pan) * left
        x = math.cos(roll) * right + math.sin(roll) * np.cross(forward, right)
        position = self.along_boom * np.array(Machine.of(crane).chain.tip_offset_m) + self.offset_m
        return np.column_stack((x, np.cross(forward, x), forward)), position


class Cameras(Section):
    boom: Camera = Camera()
    """Mid-boom and portrait. It watches the payload."""
    tip: Camera = Camera(
        width=1280,
        height=720,
        rate_hz=30.0,
        along_boom=0.92,
        offset_m=(0.0, 0.12, -0.06),
        tilt_deg=120.0,
        roll_deg=0.0,
    )
    """Near the tip and looking back. It watches the receptacle and maps the deck."""

    @model_validator(mode="before")
    @classmethod
    def _keep_each_default(cls, table: Any) -> Any:
        """A table that gives some of a camera's keys takes the rest from that camera's own defaults."""
        if not isinstance(table, dict):
            return table
        given = {name: keys for name, keys in table.items() if name in cls.model_fields and isinstance(keys, dict)}
        return table | {name: dict(cls.model_fields[name].default) | keys for name, keys in given.items()}
