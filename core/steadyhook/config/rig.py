"""What the crane handles, its sensors and its surroundings. The defaults are the reference crane's."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from steadyhook.config.cargo import own_height_m, with_area_outline, with_box_outline
from steadyhook.config.section import NonNegative, Number, Point, Positive, Section

MAX_OTHER_RECEPTACLES = 8
MAX_CELLS = 512  # Along each side of the deck map.


class Payload(Section):
    length_m: Positive = 0.6
    """Of a pipe, which hangs from the centre of its top. For a box it is worked out: from the hook to the underside."""
    diameter_m: Positive = 0.04
    """Outside diameter. For a box it is worked out: the diagonal of its underside."""
    size_m: tuple[Positive, Positive, Positive] | None = None
    """With this the payload is a box of this length, width and height. For `land` and `lift_off` the default is 0.5,
    0.4 and 0.43 times `length_m`."""
    sling_m: Positive | None = None
    """A box: the hook's height above its top. By default 0.9 of its diagonal."""
    mass_kg: Positive = 0.5
    """Mass."""
    center_of_mass_offset_m: Number = 0.0
    """How far the centre of mass lies below the middle of the pipe or the box. The estimator refines it."""
    damping_per_s: NonNegative = 0.02
    """Drag on the swing: deceleration per unit of speed relative to the deck."""

    @model_validator(mode="before")
    @classmethod
    def _outline(cls, table: Any) -> Any:
        return with_box_outline(table)

    @model_validator(mode="after")
    def _check_shape(self) -> "Payload":
        if self.sling_m and not self.size_m:
            raise ValueError("sling_m is for a box, and there is no size_m")
        if self.size_m and abs(self.center_of_mass_offset_m) > 0.5 * self.size_m[2]:
            raise ValueError("center_of_mass_offset_m must be within the box")
        if self.diameter_m >= self.length_m and not self.size_m:
            raise ValueError(f"diameter_m ({self.diameter_m:g}) must be less than length_m ({self.length_m:g})")
        if abs(self.center_of_mass_offset_m) > 0.4 * self.length_m:
            raise ValueError("center_of_mass_offset_m must be within 0.4 of length_m from the middle")
        return self

    @property
    def center_of_mass_m(self) -> float:
        """Below the top."""
        return self.length_m - (self.size_m[2] if self.size_m else self.length_m) / 2 + self.center_of_mass_offset_m

    @property
    def gyration_m2(self) -> float:
        """Moment of inertia across the axis, about the centre of mass, per unit mass.

        It is that of a thin tube, or of an evenly filled box as a mean over its yaw.
        """
        if self.size_m:
            return self.size_m[2] ** 2 / 12 + self.diameter_m**2 / 24
        return self.length_m**2 / 12 + self.diameter_m**2 / 8


class Receptacle(Section):
    position_m: Point = (1.85, 0.0, 0.45)
    """Centre of the lip, deck frame. The controller steers by the measured position, not by this."""
    area_m: tuple[Positive, Positive] | None = None
    """With this the target is a marked area for a box, of this size along its deck's x and y, centred on `position_m`,
    which may be at any height. By default each side is twice the box's longer one."""
    height_m: Positive | None = None
    """A receptacle's own, from the surface that it stands on to its lip. By default it stands at the height of the
    crane's deck. On a `[platform]`, or with its lip below that deck, it is three cone diameters high."""
    cone_diameter_m: Positive = 0.15
    """Inside diameter of the guide cone at the lip. For an area it is worked out: its shorter side."""
    cone_depth_m: Positive = 0.10
    """From the lip down to the throat."""
    tube_diameter_m: Positive = 0.05
    """Inside diameter of the tube, which runs from the throat to the surface that it stands on."""
    seat_depth_m: Positive = 0.12
    """How far below the throat the payload's bottom is lowered."""
    moves: bool = False
    """It is off the crane's deck, so its motion is estimated and forecast. `position_m` is then its place at rest."""
    others_m: Annotated[tuple[Point, ...], Field(max_length=MAX_OTHER_RECEPTACLES)] = ()
    """The lips of further receptacles of the same shape and height, which the operator can choose."""

    @property
    def lips_m(self) -> tuple[Point, ...]:
        """Every receptacle's, starting with the one that is the target at first."""
        return (self.position_m, *self.others_m)

    @property
    def lip_height_m(self) -> float:
        """Above the surface that it stands on. An area lies on that surface."""
        return 0.0 if self.area_m else own_height_m(self.position_m[2], self.height_m, self.cone_diameter_m)

    @property
    def surface_m(self) -> float:
        """The height of that surface in the deck frame, at rest."""
        return self.position_m[2] - self.lip_height_m

    def nearest(self, point_m: Sequence[float]) -> int:
        """The index in `lips_m` of the receptacle that is nearest to a point, seen from above."""
        distances_m = [math.dist(lip[:2], point_m[:2]) for lip in self.lips_m]
        return distances_m.index(min(distances_m))

    @model_validator(mode="before")
    @classmethod
    def _outline(cls, table: Any) -> Any:
        return with_area_outline(table)

    @model_validator(mode="after")
    def _check_others(self) -> "Receptacle":
        if self.area_m and self.others_m:
            raise ValueError("others_m cannot be given for a landing area")
        for index, lip in enumerate(self.others_m):
            if lip[2] != self.position_m[2]:
                raise ValueError(f"others_m[{index}] must be as high as position_m, {self.position_m[2]:g} m")
            if any(math.dist(lip, earlier) < 2 * self.cone_diameter_m for earlier in self.lips_m[: index + 1]):
                raise ValueError(f"others_m[{index}] must be at least two cone diameters from every other receptacle")
        return self

    @model_validator(mode="after")
    def _check_shape(self) -> "Receptacle":
        if self.area_m:
            return self
        if self.tube_diameter_m >= self.cone_diameter_m:
            raise ValueError(
                f"tube_diameter_m ({self.tube_diameter_m:g}) must be less than "
                f"cone_diameter_m ({self.cone_diameter_m:g})"
            )
        if self.cone_depth_m + self.seat_depth_m >= self.lip_height_m:
            key, what = ("height_m", "its surface") if self.height_m or self.surface_m else ("position_m", "the deck")
            raise ValueError(
                f"{key} puts the lip {self.lip_height_m:g} m above {what}, which leaves no room for "
                f"cone_depth_m ({self.cone_depth_m:g}) plus seat_depth_m ({self.seat_depth_m:g})"
            )
        return self


class Sensors(Section):
    base: Literal["imu", "mru", "poses"] = "imu"
    """What senses the deck's motion: an IMU, an MRU, or motion capture, which needs no IMU on the boom either. With
    `[devices.mru]` the default is `mru`."""
    poses_from: Literal["boom", "deck"] = "boom"
    """Where the payload and the target are seen from: by cameras on the boom, whose bend then moves what they see, or
    by a tracker that gives them in the deck frame. With `base = "poses"` and no boom camera the default is `deck`."""
    base_imu_position_m: Point = (0.0, 0.0, 0.1)
    """Deck frame."""
    boom_imu_position_m: Point = (1.22, 0.0, 0.05)
    """From the root of the crane's last link: x towards the tip and y to its left."""
    accelerometer_noise_mps2: Positive = 0.02
    """Standard deviation of one sample."""
    accelerometer_bias_mps2: Positive = 0.04
    """Standard deviation of the bias at start."""
    gyro_noise_degps: Positive = 0.05
    """Standard deviation of one sample."""
    gyro_bias_degps: Positive = 0.05
    """Standard deviation of the bias at start."""
    angle_noise_deg: Positive = 0.01
    """The encoders of the drives that turn."""
    angle_rate_noise_degps: Positive = 0.2
    """Their speeds, where the drives report them."""
    hoist_noise_m: Positive = 0.0005
    """Tether length, and the position of a drive that slides."""
    hoist_rate_noise_mps: Positive = 0.003
    """Their speeds, where the drives report them."""
    stamp_jitter_s: NonNegative = 0.001
    """Standard deviation of the drives' and the boom IMU's sample times against the base IMU's."""
    pose_noise_m: Positive = 0.003
    """Standard deviation, per axis, of a payload's or a target's position that comes without a covariance."""
    pose_noise_deg: Annotated[Positive, Field(le=20)] = 0.4
    """The same of its axis."""
    camera_stamp_error_s: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0
    """A camera's stamp less the true time of its picture, from `calibrate`. The estimator refines it."""
    kinematic_error_m: Positive = 0.008
    """How far, per axis, the payload may be seen from where the crane's geometry puts it: flex, stretch and mounts."""
    accelerometer_step_mps2: Positive = 1.0
    """A larger change from one sample to the next is taken for a sensor fault, not for ship motion."""


class Block(Section):
    min_m: Point
    """A box's low corner, deck frame."""
    max_m: Point
    """Its high corner."""

    @model_validator(mode="after")
    def _check_corners(self) -> "Block":
        for axis, low, high in zip("xyz", self.min_m, self.max_m, strict=True):
            if low >= high:
                raise ValueError(f"min_m must be less than max_m, but in {axis} they are {low:g} and {high:g}")
        return self


class Workspace(Section):
    obstacles: Annotated[tuple[Block, ...], Field(max_length=200)] | None = None
    """Everything that stands in reach, as boxes of `min_m` and `max_m`. With this, even as `[]`, all other space is
    free, and no camera's map is used."""
    floor_m: Annotated[Number, Field(ge=-30, le=0)] = 0.0
    """With `obstacles`: the height that they stand on. Below 0, list the crane's own deck among them."""
    free_above_m: Positive = 1.0
    """Space above this height counts as free until a camera sees otherwise."""
    free_radius_m: NonNegative = 1.0
    """Space this near the slew axis counts as free until a camera sees otherwise."""
    cell_m: Positive = 0.04
    """Side of a cell of the deck map."""
