"""The machine and what it handles. The defaults are the reference crane."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, model_validator

from steadyhook.arrays import Array
from steadyhook.config.cargo import with_area_outline, with_box_outline
from steadyhook.config.section import NonNegative, Number, Point, Positive, Section
from steadyhook.machine import Machine

MAX_OTHER_RECEPTACLES = 8
MAX_CELLS = 512  # Along each side of the deck map.
Gain = Annotated[Number, Field(ge=0.3, le=2)]
DeadBand = Annotated[NonNegative, Field(le=0.3)]


class Crane(Section):
    boom_length_m: Positive = 2.44
    """From the luff pivot to the tip."""
    boom_diameter_m: Positive = 0.05
    """For keeping the boom clear."""
    pivot_height_m: Positive = 0.5
    """Height of the luff pivot, which lies on the slew axis."""
    slew_min_deg: Number = -170.0
    """Slew travel, anticlockwise from deck x."""
    slew_max_deg: Number = 170.0
    """Slew travel."""
    luff_min_deg: Number = 5.0
    """Luff travel, above the deck plane."""
    luff_max_deg: Number = 70.0
    """Luff travel."""
    tether_min_m: Positive = 0.25
    """Hoist travel, from the tip to the payload's top."""
    tether_max_m: Positive = 2.0
    """Hoist travel."""
    hook_mass_kg: NonNegative = 0.0
    """The hook block's mass. 0 means that there is none to speak of."""
    pennant_m: NonNegative = 0.0
    """How far above the payload's top the hook block is. The hoist's length is still from the tip to that top."""
    slew_rate_degps: Positive = 50.0
    """Fastest slew."""
    luff_rate_degps: Positive = 25.0
    """Fastest luff."""
    hoist_rate_mps: Positive = 0.5
    """Fastest hoist."""
    slew_lag_s: Positive = 0.08
    """Time constant of the slew drive's speed loop. The estimator refines it."""
    luff_lag_s: Positive = 0.08
    """Time constant of the luff drive's speed loop."""
    hoist_lag_s: Positive = 0.05
    """Time constant of the winch's speed loop."""
    dead_time_s: Annotated[NonNegative, Field(le=2)] | None = None
    """From a setpoint to the drive's first answer. This and the keys down to `boom_mode_hz` are optional: they come
    from a data sheet or from `calibrate`, and the controller starts from them and learns the rest."""
    slew_accel_degps2: Positive | None = None
    """The slew drive's acceleration limit."""
    luff_accel_degps2: Positive | None = None
    """The luff drive's acceleration limit."""
    hoist_accel_mps2: Positive | None = None
    """The winch's acceleration limit."""
    speed_gains: tuple[Gain, Gain, Gain] | None = None
    """Speed reached over speed asked for: slew, luff and hoist."""
    dead_bands: tuple[DeadBand, DeadBand, DeadBand] | None = None
    """The slowest setpoint that moves each drive, as a fraction of its rate limit."""
    backlash_deg: Annotated[NonNegative, Field(le=5)] | None = None
    """The slew gear's whole play, from one flank to the other."""
    boom_mode_hz: Positive | None = None
    """The boom's first bending mode, with no load."""
    poll_period_s: Annotated[NonNegative, Field(le=0.125)] = 0.0
    """For a positioner that is polled: slew and luff take a new speed, and report their angles without speeds, only
    at multiples of this on the system clock. 0 means continuously."""
    drive_error: Positive = 0.05
    """How far the drives stray from that response, as a fraction of their rate limits. The estimator allows more
    whenever the encoders show more."""

    @model_validator(mode="after")
    def _check_travel(self) -> "Crane":
        for low, high in (
            ("slew_min_deg", "slew_max_deg"),
            ("luff_min_deg", "luff_max_deg"),
            ("tether_min_m", "tether_max_m"),
        ):
            if getattr(self, low) >= getattr(self, high):
                raise ValueError(f"{low} ({getattr(self, low):g}) must be less than {high} ({getattr(self, high):g})")
        if self.luff_min_deg < 0 or self.luff_max_deg >= 90:
            raise ValueError("luff_min_deg and luff_max_deg must be at least 0 and less than 90")
        if self.slew_min_deg < -180 or self.slew_max_deg > 180:
            raise ValueError("slew_min_deg and slew_max_deg must lie between -180 and 180")
        return self

    @model_validator(mode="after")
    def _check_block(self) -> "Crane":
        if self.pennant_m and not self.hook_mass_kg:
            raise ValueError("pennant_m is for a hook block, and hook_mass_kg is 0")
        if self.pennant_m >= self.tether_min_m:
            raise ValueError(
                f"pennant_m ({self.pennant_m:g}) must be less than tether_min_m ({self.tether_min_m:g}), "
                "which includes it, or the hoist would pull the block into the boom's tip"
            )
        return self

    @property
    def travel(self) -> tuple[Array, Array]:
        """Each drive's lowest and highest position. These properties are `Machine`'s, in its order and its units."""
        low, high = Machine.of(self).travel
        return low.copy(), high.copy()

    @property
    def rate_limits(self) -> Array:
        return Machine.of(self).rates.copy()

    @property
    def lags_s(self) -> Array:
        return Machine.of(self).lags_s.copy()

    @property
    def acceleration_limits(self) -> Array:
        """Infinite where none is given."""
        return Machine.of(self).accelerations.copy()

    @property
    def reach_m(self) -> tuple[float, float]:
        """The tip's least and greatest outreach."""
        reach = Machine.of(self).range
        return reach.nearest_m, reach.furthest_m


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
    """With this the target is a marked area for a box, of this size along its deck's x and y, centred on `position_m`
    at height 0. By default each side is twice the box's longer one."""
    cone_diameter_m: Positive = 0.15
    """Inside diameter of the guide cone at the lip. For an area it is worked out: its shorter side."""
    cone_depth_m: Positive = 0.10
    """From the lip down to the throat."""
    tube_diameter_m: Positive = 0.05
    """Inside diameter of the tube, which runs from the throat to the deck."""
    seat_depth_m: Positive = 0.12
    """How far below the throat the payload's bottom is lowered."""
    moves: bool = False
    """It rides another vessel, so its motion is estimated and forecast. `position_m` is then where it is at rest."""
    others_m: Annotated[tuple[Point, ...], Field(max_length=MAX_OTHER_RECEPTACLES)] = ()
    """The lips of further receptacles of the same shape and height, which the operator can choose."""

    @property
    def lips_m(self) -> tuple[Point, ...]:
        """Every receptacle's, starting with the one that is the target at first."""
        return (self.position_m, *self.others_m)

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
        if self.area_m and self.position_m[2]:
            raise ValueError(f"position_m must have a height of 0 for a landing area, not {self.position_m[2]:g}")
        if self.area_m:
            return self
        if self.tube_diameter_m >= self.cone_diameter_m:
            raise ValueError(
                f"tube_diameter_m ({self.tube_diameter_m:g}) must be less than "
                f"cone_diameter_m ({self.cone_diameter_m:g})"
            )
        if self.cone_depth_m + self.seat_depth_m >= self.position_m[2]:
            raise ValueError(
                f"position_m puts the lip {self.position_m[2]:g} m above the deck, which leaves no room for "
                f"cone_depth_m ({self.cone_depth_m:g}) plus seat_depth_m ({self.seat_depth_m:g})"
            )
        return self


class Sensors(Section):
    base_imu_position_m: Point = (0.0, 0.0, 0.1)
    """Deck frame."""
    boom_imu_position_m: Point = (1.22, 0.0, 0.05)
    """Boom frame: from the pivot, x towards the tip and y to its left."""
    accelerometer_noise_mps2: Positive = 0.02
    """Standard deviation of one sample."""
    accelerometer_bias_mps2: Positive = 0.04
    """Standard deviation of the bias at start."""
    gyro_noise_degps: Positive = 0.05
    """Standard deviation of one sample."""
    gyro_bias_degps: Positive = 0.05
    """Standard deviation of the bias at start."""
    angle_noise_deg: Positive = 0.01
    """Slew and luff encoders."""
    angle_rate_noise_degps: Positive = 0.2
    """Slew and luff speeds, where the drives report them."""
    hoist_noise_m: Positive = 0.0005
    """Tether length."""
    hoist_rate_noise_mps: Positive = 0.003
    """Winch speed, where the drive reports it."""
    stamp_jitter_s: NonNegative = 0.001
    """Standard deviation of the drives' and the boom IMU's sample times against the base IMU's."""
    camera_stamp_error_s: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0
    """A camera's stamp less the true time of its picture, from `calibrate`. The estimator refines it."""
    kinematic_error_m: Positive = 0.008
    """How far, per axis, the payload may be seen from where the crane's geometry puts it: flex, stretch and mounts."""
    accelerometer_step_mps2: Positive = 1.0
    """A larger change from one sample to the next is taken for a sensor fault, not for ship motion."""


class Workspace(Section):
    free_above_m: Positive = 1.0
    """Space above this height counts as free until a camera sees otherwise."""
    free_radius_m: NonNegative = 1.0
    """Space this near the slew axis counts as free until a camera sees otherwise."""
    cell_m: Positive = 0.04
    """Side of a cell of the deck map."""
