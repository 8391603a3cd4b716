"""The `[deck]` table of a scenario."""

import math
from typing import Annotated, Literal

from pydantic import Field, model_validator

from steadyhook.config.section import InputFile, NonNegative, Number, Point, Positive, Section

TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "day"]
AngleUnit = Literal["deg", "rad"]
LengthUnit = Literal["m", "cm", "mm", "ft"]
RAO_CONVENTIONS = {
    "z_up": "WAMIT's axes, with z up, y to port and directions anticlockwise",
    "lag": "phases that lag",
    "from": "the directions that the waves come from",
    "mirrored": "directions that run the other way round",
}
RAO_FIRST_COLUMNS = ("period_s", "radps", "hz")
"""What the first column of a WAMIT file may hold."""

SINE_AXES = ("surge", "sway", "heave", "roll", "pitch", "yaw")
"""Along the deck's x, y and z, and then about them."""

LENGTH_M, BEAM_M = 80.0, 19.0
"""Of the built-in supply vessel."""
HullSize = Annotated[Positive, Field(le=500)]

BREAKING_M_PER_S2 = 9.81 / math.tau / 7
"""A deep-water wave breaks when it is a seventh as high as it is long: at this height per square of its period."""


def check_rao_convention(text: str | None) -> list[str]:
    names = [name.strip() for name in text.split(",")] if text else []
    known = (*RAO_CONVENTIONS, *RAO_FIRST_COLUMNS)
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"rao_convention has {unknown[0][:40]!r}; choose from {', '.join(known)}")
    if len(set(names) & set(RAO_FIRST_COLUMNS)) > 1:
        raise ValueError(f"rao_convention may have only one of {', '.join(RAO_FIRST_COLUMNS)}")
    return names


class Build(Section):
    at_s: NonNegative = 0.0
    """When the motion begins to grow."""
    over_s: Annotated[Number, Field(ge=0.5)] = 20.0
    """How long it grows for."""
    factor: Annotated[Number, Field(ge=0, le=10)]
    """How many times larger it is from then on. Below 1, the sea dies down."""


class LargeWave(Section):
    at_s: Annotated[NonNegative, Field(le=86_400)]
    """When the crane's deck first feels it. The crest comes one and a half periods later."""
    height_m: Positive
    """From trough to crest, at ship scale."""
    period_s: Annotated[Number, Field(ge=1, le=40)] = 9.0
    """Peak period of its spectrum, at ship scale."""
    wave_deg: Number = 90.0
    """The direction that it travels towards, as `deck.wave_deg`."""

    @model_validator(mode="after")
    def _check_steepness(self) -> "LargeWave":
        if self.height_m > (highest_m := BREAKING_M_PER_S2 * self.period_s**2):
            raise ValueError(
                f"height_m is {self.height_m:g}, but a wave with period_s = {self.period_s:g} breaks at {highest_m:.3g}"
            )
        return self


class _AxisSine(Section):
    period_s: Annotated[Number, Field(ge=0.05)] | None = None
    """By default `deck.period_s`."""
    phase_deg: Number | None = None
    """At time 0. By default the seed draws it."""


class Slide(_AxisSine):
    amplitude_m: Annotated[NonNegative, Field(le=30)]
    """Half of the peak-to-peak travel."""

    @property
    def amplitude(self) -> float:
        return self.amplitude_m


class Turn(_AxisSine):
    amplitude_deg: Annotated[NonNegative, Field(le=45)]
    """Half of the peak-to-peak angle."""

    @property
    def amplitude(self) -> float:
        return math.radians(self.amplitude_deg)


class Columns(Section):
    """The names of a CSV log's columns, where they cannot be recognised."""

    time: str | None = None
    roll: str | None = None
    pitch: str | None = None
    heave: str | None = None
    heading: str | None = None
    surge: str | None = None
    sway: str | None = None


class Deck(Section):
    """How the deck under the crane moves."""

    kind: Literal["still", "sine", "sea", "log"] = "still"
    """No motion, sines, a vessel in a JONSWAP sea, or recorded motion."""
    amplitude_m: NonNegative = 0.05
    """`sine`: half of the peak-to-peak travel. The seed draws the phase. The default is 0 if any axis has its own."""
    period_s: Positive = 1.0
    """`sine`: the period."""
    direction_deg: Number = 90.0
    """`sine`: direction of travel. 0 is along deck x, 90 across the boom."""
    surge: Slide | None = None
    """`sine`: one along deck x. These six are added to that, and to each other."""
    sway: Slide | None = None
    """`sine`: along deck y."""
    heave: Slide | None = None
    """`sine`: along deck z."""
    roll: Turn | None = None
    """`sine`: about deck x, right-handed."""
    pitch: Turn | None = None
    """`sine`: about deck y."""
    yaw: Turn | None = None
    """`sine`: about deck z."""
    pivot_m: Point = (0.0, 0.0, 0.0)
    """`sine`: the point that the deck turns about, deck frame."""
    hs_m: Annotated[Number, Field(ge=0, le=30)] = 2.5
    """`sea`: significant wave height, at ship scale."""
    tp_s: Annotated[Number, Field(ge=1, le=40)] = 9.0
    """`sea`: peak period, at ship scale."""
    gamma: Annotated[Number, Field(ge=1, le=10)] | None = None
    """`sea`: JONSWAP's peak factor. By default it follows from `hs_m` and `tp_s`, by DNV's rule."""
    wave_deg: Number = 180.0
    """`sea`: the direction that the waves travel towards, clockwise from the bow. 180 is head seas, 90 to starboard."""
    spreading_deg: Annotated[Number, Field(ge=0, le=50)] = 0.0
    """`sea`: standard deviation of wave direction. 0 is long-crested; a wind sea has about 30."""
    rao_file: InputFile | None = None
    """`sea`: the vessel's response, from WAMIT, Capytaine, MSS or a CSV. By default, a built-in 80 m supply vessel."""
    rao_length_m: Positive | None = None
    """`sea`: the length scale ULEN of a WAMIT file, in metres. It is needed unless long waves show it to be 1."""
    rao_convention: str | None = None
    """`sea`: how the response differs from its format's signs: `z_up`, `lag`, `from`, `mirrored`, with commas.
    Also what a WAMIT file's first column is: `period_s`, `radps` or `hz`."""
    file: InputFile | None = None
    """`log`: the recorded motion, as NMEA, TSS1 or CSV."""
    start_s: NonNegative | None = None
    """`log`: where to start, in the log's own seconds from its first sample. By default the seed picks."""
    scale: Annotated[Number, Field(ge=0.01, le=1000)] = 1.0
    """`sea`, `log`: Froude scale. At 25, lengths shrink 25 times and times 5 times; angles stay."""
    bow_deg: Number = 0.0
    """`sea`, `log`: direction of the bow in the deck frame. 0 is deck x, 90 deck y."""
    crane_position_m: Point = (0.0, 0.0, 0.0)
    """`sea`, `log`: the crane's foot, forward, to port and up from the point whose motion is given, at ship scale."""
    turn_degps: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    """`sea`, `log`: a steady turn on the spot, clockwise from above, at ship scale. A second vessel keeps alongside."""
    beam_m: HullSize = BEAM_M
    """`sea`, `log`: the hull's width, centred on that point, at ship scale. It only places a second vessel."""
    length_m: HullSize = LENGTH_M
    """`sea`, `log`: the hull's length, likewise."""
    time_unit: TimeUnit | None = None
    """`log`: unit of a time column of plain numbers, where the file does not say. Spreadsheet dates are `day`."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """`log`: the order of day, month and year, where the dates leave it open."""
    angle_unit: AngleUnit | None = None
    """`log`: unit of the angles, where the file does not say."""
    length_unit: LengthUnit | None = None
    """`log`: unit of heave, surge and sway, where the file does not say."""
    heave_positive: Literal["up", "down"] | None = None
    """`log`: the sign of heave. By default, that of the file's format; `$PASHR` has none and needs this key."""
    roll_positive: Literal["port_up", "starboard_up"] = "port_up"
    """`log`: the sign of roll."""
    pitch_positive: Literal["bow_up", "bow_down"] = "bow_up"
    """`log`: the sign of pitch."""
    yaw_positive: Literal["clockwise", "anticlockwise"] | None = None
    """`log`: the sign of heading or yaw, from above. By default a heading is clockwise, and a column named yaw is on
    the same right-handed axes as roll and pitch."""
    sway_positive: Literal["starboard", "port"] | None = None
    """`log`: the sign of sway. By default, to starboard."""
    sample_rate_hz: Positive | None = None
    """`log`: samples per second, for a file with no times in it."""
    columns: Columns = Columns()
    sensor: str | int | None = None
    """`log`: which of several sensors to use: the logger's name for it, its sentence, or a word of its columns."""
    good_status: str | int | None = None
    """`log`: the status that marks a good sample, in `$PASHR` or a status column. Several are separated by commas."""
    build: Build | None = None
    """`sine`, `sea`, `log`: the motion grows during the run."""
    large_wave: LargeWave | None = None
    """`sea`, `log`: one large wave comes on top of the motion, unannounced."""

    @model_validator(mode="after")
    def _check_events(self) -> "Deck":
        if self.build and self.kind == "still":
            raise ValueError('deck.build needs a motion to grow, but deck.kind is "still"')
        if self.large_wave and not self.is_ship:
            raise ValueError(f'deck.large_wave needs a vessel, so deck.kind must be "sea" or "log", not "{self.kind}"')
        return self

    @model_validator(mode="after")
    def _only_the_stated_sines(self) -> "Deck":
        if "amplitude_m" not in self.model_fields_set and any(getattr(self, axis) for axis in SINE_AXES):
            self.__dict__["amplitude_m"] = 0.0
        return self

    @property
    def shortest_period_s(self) -> float:
        """Of the sines that move the deck."""
        sines = [sine for axis in SINE_AXES if (sine := getattr(self, axis)) and sine.amplitude]
        periods_s = [sine.period_s or self.period_s for sine in sines] + [self.period_s] * bool(self.amplitude_m)
        return min(periods_s, default=self.period_s)

    @property
    def is_ship(self) -> bool:
        return self.kind in ("sea", "log")

    @property
    def peak_factor(self) -> float:
        """`gamma`, or else DNV's rule: a steep wind sea has a sharp peak, and a fully developed one has none."""
        if self.gamma is not None:
            return self.gamma
        ratio = self.tp_s / math.sqrt(self.hs_m) if self.hs_m else math.inf
        return 5.0 if ratio <= 3.6 else 1.0 if ratio >= 5 else math.exp(5.75 - 1.15 * ratio)

    @property
    def rao_conventions(self) -> list[str]:
        return check_rao_convention(self.rao_convention)

    @model_validator(mode="after")
    def _check_conventions(self) -> "Deck":
        check_rao_convention(self.rao_convention)
        return self

    @model_validator(mode="after")
    def _check_log_has_a_file(self) -> "Deck":
        if self.kind == "log" and self.file is None:
            raise ValueError('deck.kind = "log" needs deck.file, the recorded motion')
        return self
