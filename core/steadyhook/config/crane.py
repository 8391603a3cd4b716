"""The `[crane]` table. The defaults are the reference crane."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from steadyhook.arrays import Array
from steadyhook.config.section import NonNegative, Number, Positive, Section
from steadyhook.machine import Machine
from steadyhook.machine.kinds import KINDS, drive_keys

Gain = Annotated[Number, Field(ge=0.3, le=2)]
DeadBand = Annotated[NonNegative, Field(le=0.3)]
Fold = Annotated[Number, Field(gt=-180, lt=180)]
LOCKABLE = ("jib", "extension")  # The crane reaches its points without these, so their travel may be none.


class Crane(Section):
    kind: Literal["luffing", "knuckle", "telescopic", "tower", "gantry"] = "luffing"
    """Which drives it has, besides the hoist: slew and luff; those and a jib; those and an extension; slew and
    trolley; or bridge and trolley. Keys of slew and luff are ignored where there is no such drive."""
    boom_length_m: Positive = 2.44
    """From the luff pivot to the tip, or to the knuckle. Of a tower's jib, by default as far as its trolley goes."""
    boom_diameter_m: Positive = 0.05
    """For keeping the boom clear."""
    pivot_height_m: Positive = 0.5
    """Height of the luff pivot, which lies on the slew axis, or of a tower's jib or a gantry's rails."""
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
    jib_length_m: Positive | None = None
    """`knuckle`: from the knuckle to the tip. What a kind needs and is not given follows the boom, the luff and the
    hoist; `steadyhook config` prints it."""
    jib_min_deg: Fold | None = None
    """`knuckle`: the jib's angle from the boom's line, so folding is negative. Equal ends lock it."""
    jib_max_deg: Fold | None = None
    """Jib travel."""
    jib_rate_degps: Positive | None = None
    """The jib drive's top speed."""
    jib_lag_s: Positive | None = None
    """Time constant of its speed loop."""
    jib_accel_degps2: Positive | None = None
    """Its acceleration limit, if that is known."""
    extension_min_m: NonNegative | None = None
    """`telescopic`: what is added to `boom_length_m`. Equal ends lock it."""
    extension_max_m: NonNegative | None = None
    """Extension travel."""
    extension_rate_mps: Positive | None = None
    """The extension drive's top speed."""
    extension_lag_s: Positive | None = None
    """Time constant of its speed loop."""
    extension_accel_mps2: Positive | None = None
    """Its acceleration limit, if that is known."""
    trolley_min_m: Number | None = None
    """`tower`: the trolley's radius. `gantry`: its place along deck y."""
    trolley_max_m: Number | None = None
    """Trolley travel."""
    trolley_rate_mps: Positive | None = None
    """The trolley drive's top speed."""
    trolley_lag_s: Positive | None = None
    """Time constant of its speed loop."""
    trolley_accel_mps2: Positive | None = None
    """Its acceleration limit, if that is known."""
    bridge_min_m: Number | None = None
    """`gantry`: the bridge's place along deck x."""
    bridge_max_m: Number | None = None
    """Bridge travel."""
    bridge_rate_mps: Positive | None = None
    """The bridge drive's top speed."""
    bridge_lag_s: Positive | None = None
    """Time constant of its speed loop."""
    bridge_accel_mps2: Positive | None = None
    """Its acceleration limit, if that is known."""
    dead_time_s: Annotated[NonNegative, Field(le=2)] | None = None
    """From a setpoint to the drive's first answer. This and the keys down to `boom_mode_hz` are optional: they come
    from a data sheet or from `calibrate`, and the controller starts from them and learns the rest."""
    slew_accel_degps2: Positive | None = None
    """The slew drive's acceleration limit."""
    luff_accel_degps2: Positive | None = None
    """The luff drive's acceleration limit."""
    hoist_accel_mps2: Positive | None = None
    """The winch's acceleration limit."""
    speed_gains: tuple[Gain, ...] | None = None
    """Speed reached over speed asked for: one for each drive, in their order, such as slew, luff and hoist."""
    dead_bands: tuple[DeadBand, ...] | None = None
    """The slowest setpoint that moves each drive, as a fraction of its rate limit."""
    backlash_deg: Annotated[NonNegative, Field(le=5)] | None = None
    """The slew gear's whole play, from one flank to the other."""
    boom_mode_hz: Positive | None = None
    """The boom's first bending mode, with no load."""
    poll_period_s: Annotated[NonNegative, Field(le=0.125)] = 0.0
    """For a positioner that is polled: all but the hoist take a new speed, and report their places without speeds,
    only at multiples of this on the system clock. 0 means continuously."""
    drive_error: Positive = 0.05
    """How far the drives stray from that response, as a fraction of their rate limits. The estimator allows more
    whenever the encoders show more."""

    @model_validator(mode="after")
    def _complete_kind(self) -> "Crane":
        kind, fields = KINDS[self.kind], type(self).model_fields
        for other, each in KINDS.items():
            for key in (key for key in fields if key.split("_")[0] in set(each.drives) - set(kind.drives)):
                if fields[key].default is None and getattr(self, key) is not None:
                    raise ValueError(f"{key} is for a crane of another kind, such as {other!r}; kind is {self.kind!r}")
        usual: dict[str, Any] = kind.usual(self)
        self.__dict__.update(
            {key: usual[key] for key in usual if key not in self.model_fields_set or getattr(self, key) is None}
        )
        for key in ("speed_gains", "dead_bands"):
            if (values := getattr(self, key)) is not None and len(values) != len(kind.drives):
                raise ValueError(f"{key} needs one number for each drive: {', '.join(kind.drives)}")
        return self

    @model_validator(mode="after")
    def _check_travel(self) -> "Crane":
        for name in KINDS[self.kind].drives:
            low, high, *_ = drive_keys(name)
            if (travel := getattr(self, high) - getattr(self, low)) < 0 or not (travel or name in LOCKABLE):
                raise ValueError(f"{low} ({getattr(self, low):g}) must be less than {high} ({getattr(self, high):g})")
        if self.kind == "tower" and not 0 < (self.trolley_min_m or 0) < (self.trolley_max_m or 0) <= self.boom_length_m:
            raise ValueError(
                f"trolley_min_m must be above 0, and trolley_max_m at most boom_length_m ({self.boom_length_m:g})"
            )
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
