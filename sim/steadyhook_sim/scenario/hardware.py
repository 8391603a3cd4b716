"""The `[plant]` table: how the simulated crane falls short of an ideal one, and what its data sheet admits."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from steadyhook.config.crane import Crane
from steadyhook.config.section import NonNegative, Number, Positive, Section
from steadyhook.machine import Machine
from steadyhook.machine.kinds import drive_keys
from steadyhook_sim.randomness import stream

REFERENCE_BOOM_M = 2.44
REFERENCE_BOOM_KG = 3.0
LARGE_BOOM_M, LARGE_WIRE_EA_N = 25.0, 3.2e7  # 28 mm steel-cored wire.
STEEL_WIRE_FROM_M = 10.0  # A boom this long has steel wire, whose section grows with the square of the boom's length.
SHEET_ERROR = 0.25

# The ordinary range, the poor range, and the power of the machine's size that both grow with, by Froude's law.
Span = tuple[float, float]
RANGES: dict[str, tuple[Span, Span, float]] = {
    "dead_time_s": ((0.02, 0.06), (0.02, 0.15), 0.5),
    "ramp_s": ((0.15, 0.35), (0.15, 0.8), 0.5),
    "dead_band": ((0.0, 0.02), (0.0, 0.06), 0.0),
    "speed_gain": ((0.9, 1.1), (0.75, 1.2), 0.0),
    "backlash_deg": ((0.05, 0.2), (0.05, 0.6), 0.0),
    "boom_mode_hz": ((4.0, 8.0), (2.3, 8.0), -0.5),
    "boom_damping": ((0.02, 0.03), (0.02, 0.03), 0.0),
    "wire_stiffness_npm": ((3000.0, 3000.0), (500.0, 3000.0), 2.0),
    "vibration_mps2": ((0.1, 0.4), (0.1, 1.0), 0.0),
    "vibration_degps": ((0.06, 0.23), (0.06, 0.575), -0.5),
    "vibration_hz": ((9.0, 45.0), (9.0, 45.0), -0.5),
    "pose_wander_m": ((0.001, 0.003), (0.001, 0.008), 1.0),
    "stamp_error_s": ((-0.01, 0.01), (-0.03, 0.03), 0.5),
    "boom_length_error": ((-0.004, 0.004), (-0.01, 0.01), 0.0),
}
# What hydraulics add or replace. These hold as they stand for a boom within HYDRAULIC_BOOMS_M, and scale beyond it.
HYDRAULIC_RANGES: dict[str, tuple[Span, Span, float]] = {
    "dead_time_s": ((0.08, 0.18), (0.08, 0.36), 0.5),
    "ramp_s": ((0.6, 1.2), (0.6, 2.4), 0.5),
    "dead_band": ((0.005, 0.03), (0.005, 0.06), 0.0),
    "lag_factor": ((1.0, 1.0), (1.0, 2.0), 0.0),
    "cylinder_gain": ((0.025, 0.125), (0.025, 0.25), 0.0),
    "boom_mode_hz": ((1.5, 2.5), (0.75, 2.5), -0.5),
    "list_deg": ((-1.5, 1.5), (-3.0, 3.0), 0.0),
}
HYDRAULIC_BOOMS_M = (25.0, 30.0)
HYDRAULIC_LAG_S = 0.4
_FORMS = {
    "electric": {"dead_band_form": "zero", "speed_loop": "first_order"},
    "hydraulic": {"dead_band_form": "subtract", "speed_loop": "second_order"},
}
PER_DRIVE = {"dead_time_s": 0.0, "ramp_s": 0.0, "dead_band": 0.0, "speed_gain": 1.0, "lag_factor": 1.0}  # When ideal.
MOST_DRIVES = 4
CYLINDERS = ("luff", "jib", "extension")  # The other hydraulic drives have motors.
_HARMLESS_ALONE = ("boom_damping", "vibration_hz")  # Drawn for an ideal plant too, for an effect that is set alone.


def _or_one_for_all(count: int) -> BeforeValidator:
    return BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,) * count)


_EACH_DRIVE = _or_one_for_all(1)
Delay = Annotated[NonNegative, Field(le=1.5)]
Ramp = Annotated[NonNegative, Field(le=30)]
Band = Annotated[NonNegative, Field(le=0.3)]
Gain = Annotated[Number, Field(ge=0.3, le=2)]
Slowness = Annotated[Number, Field(ge=0.5, le=4)]
Stray = Annotated[Number, Field(ge=-0.4, le=0.4)]
Mode = Annotated[NonNegative, Field(le=30)]
Tone = Annotated[Positive, Field(le=1000)]
Turn = Annotated[Number, Field(ge=-180, le=180)]


class PlantTable(Section):
    """An effect that is given replaces the drawn one, unscaled. 0 takes it away; for a gain or a factor, 1 does."""

    kind: Literal["ideal", "ordinary", "poor"] = "ordinary"
    """The ranges that each effect is drawn from, by the seed. `ideal` has none of the effects."""
    drives: Literal["electric", "hydraulic"] = "electric"
    """`hydraulic` has the ranges of a ship's crane: slower drives, valves and a cylinder, a softer boom and a list."""
    data_sheet: bool = True
    """Give the controller the crane's data-sheet keys, each up to 25% wrong, unless they are set."""
    reports_tension: bool = False
    """The winch reports the wire's pull."""
    dead_time_s: Annotated[tuple[Delay, ...], _EACH_DRIVE] | None = None
    """From a setpoint to the drive. This and the next four take one number, or one for each drive in their order."""
    ramp_s: Annotated[tuple[Ramp, ...], _EACH_DRIVE] | None = None
    """The acceleration limit, as the time from rest to the rate limit."""
    dead_band: Annotated[tuple[Band, ...], _EACH_DRIVE] | None = None
    """The slowest setpoint that moves the drive, as a share of its rate limit."""
    speed_gain: Annotated[tuple[Gain, ...], _EACH_DRIVE] | None = None
    """Speed reached over speed asked for."""
    lag_factor: Annotated[tuple[Slowness, ...], _EACH_DRIVE] | None = None
    """The speed loop's lag over the crane's own key for it."""
    cylinder_gain: tuple[Stray, Stray] | None = None
    """The share by which the luff, and any jib or extension, is faster at the top of its travel, and faster downwards.
    At the bottom, and upwards, it is slower by as much."""
    list_deg: Annotated[Number, Field(ge=-10, le=10)] | None = None
    """The ship's steady list, positive with the receptacle's side down."""
    pedestal_mode_hz: Mode | None = None
    """The unloaded crane rocks on its pedestal at this frequency. It is never drawn, and is in no data sheet."""
    backlash_deg: Annotated[NonNegative, Field(le=4)] | None = None
    """The slew gear's whole play."""
    boom_mode_hz: Annotated[tuple[Mode, Mode], _or_one_for_all(2)] | None = None
    """The unloaded boom's first mode. One number, or two: sideways and vertical. It holds with a jib at a right
    angle, and with an extension or a trolley at its far end."""
    boom_damping: Annotated[NonNegative, Field(le=0.2)] | None = None
    """Of those modes, as a share of critical damping."""
    boom_mass_kg: Positive | None = None
    """By default 3 kg for 2.44 m, growing with the cube of the length."""
    wire_stiffness_npm: NonNegative | None = None
    """The wire's stiffness, whatever its length."""
    wire_ea_n: Positive | None = None
    """Instead of that: its stiffness times its length, which is the hanging length plus the boom's."""
    vibration_mps2: Annotated[NonNegative, Field(le=50)] | None = None
    """Amplitude of each of two tones, on each axis of both accelerometers."""
    vibration_degps: Annotated[NonNegative, Field(le=50)] | None = None
    """The same for the gyros."""
    vibration_hz: tuple[Tone, Tone] | None = None
    """The two tones."""
    pose_wander_m: Annotated[NonNegative, Field(le=1)] | None = None
    """With `poses`: standard deviation, per axis, of a slow error that the covariance leaves out."""
    stamp_error_s: Annotated[Number, Field(ge=-0.2, le=0.2)] | None = None
    """Both cameras' stamps less the true times of their pictures."""
    boom_length_error: Annotated[Number, Field(ge=-0.05, le=0.05)] | None = None
    """How much longer the boom and any jib are than configured, as a share; or how much higher a trolley's rails."""
    base_imu_turn_deg: tuple[Turn, Turn, Turn] | None = None
    """Roll, pitch and yaw of the base IMU from where it is taken to be. This and the next three are never drawn."""
    boom_imu_turn_deg: tuple[Turn, Turn, Turn] | None = None
    """The same for the boom's IMU."""
    payload_mass_factor: Annotated[Number, Field(ge=0.01, le=100)] | None = None
    """The payload's true mass over `payload.mass_kg`."""
    payload_length_factor: Annotated[Number, Field(ge=0.5, le=2)] | None = None
    """Its true length over `payload.length_m`. A box keeps its size, and its slings make up the difference."""
    ramp_form: Literal["clip", "setpoint"] = "clip"
    """The acceleration limit clips the speed loop's acceleration, or ramps its setpoint."""
    dead_band_form: Literal["zero", "subtract"] | None = None
    """Setpoints within the dead band become zero, or it is subtracted from every setpoint, as with hydraulics."""
    speed_loop: Literal["first_order", "second_order"] | None = None
    """The second-order loop has the same mean delay, and overshoots by 5%. It is the default with hydraulics."""
    backlash_form: Literal["free", "friction"] = "free"
    """Within the play the boom swings freely, or friction holds it until a flank pushes it."""
    boom_shape: Literal["hinge", "cantilever"] = "hinge"
    """The boom IMU and the cameras ride a straight boom on a spring at its root, or a cantilever's first mode."""
    boom_sag: Literal["included", "calibrated_out"] = "included"
    """Whether the boom droops from the luff encoder's angle under its own weight."""

    @model_validator(mode="after")
    def _check_pairs(self) -> "PlantTable":
        if self.wire_stiffness_npm is not None and self.wire_ea_n is not None:
            raise ValueError("give wire_stiffness_npm or wire_ea_n, not both")
        if self.boom_mode_hz and any(self.boom_mode_hz) and not all(self.boom_mode_hz):
            raise ValueError("boom_mode_hz must be 0 in both directions, for a rigid boom, or in neither")
        return self


@dataclass(frozen=True)
class Hardware:
    """One crane's effects, named as in `PlantTable`, which also holds their forms. The default is the ideal crane."""

    table: PlantTable = PlantTable(kind="ideal")  # noqa: RUF009  It is frozen.
    size: float = 1.0  # The crane's span over the reference's.
    dead_time_s: tuple[float, ...] = (0.0,) * MOST_DRIVES
    ramp_s: tuple[float, ...] = (0.0,) * MOST_DRIVES
    dead_band: tuple[float, ...] = (0.0,) * MOST_DRIVES
    speed_gain: tuple[float, ...] = (1.0,) * MOST_DRIVES
    lag_factor: tuple[float, ...] = (1.0,) * MOST_DRIVES
    cylinders: tuple[int, ...] = ()  # The drives that a cylinder moves.
    cylinder_gain: tuple[float, ...] = ()  # A pair for each of those.
    list_deg: float = 0.0
    pedestal_mode_hz: float = 0.0
    backlash_deg: float = 0.0
    boom_mode_hz: tuple[float, ...] = (0.0, 0.0)
    boom_damping: float = 0.0
    boom_mass_kg: float = REFERENCE_BOOM_KG
    wire_stiffness_npm: float = 0.0
    wire_ea_n: float = 0.0
    vibration_mps2: float = 0.0
    vibration_degps: float = 0.0
    vibration_hz: tuple[float, ...] = (0.0, 0.0)
    pose_wander_m: float = 0.0
    stamp_error_s: float = 0.0
    boom_length_error: float = 0.0

    @classmethod
    def draw(cls, table: PlantTable, crane: Crane, seed: int) -> "Hardware":
        machine = Machine.of(crane)
        size, drives = machine.span_m / REFERENCE_BOOM_M, len(machine.drives)
        steel_m = max(machine.span_m, *(math.dist(beam.start_m, beam.end_m) for beam in machine.beams))
        cylinders = tuple(index for index, name in enumerate(machine.names) if name in CYLINDERS)
        counts = dict.fromkeys(PER_DRIVE, drives)
        counts |= {"cylinder_gain": 2 * len(cylinders), "boom_mode_hz": 2, "vibration_hz": 2}
        values: dict[str, Any] = {key: (ideal,) * drives for key, ideal in PER_DRIVE.items()}
        values |= {"boom_mass_kg": REFERENCE_BOOM_KG * (steel_m / REFERENCE_BOOM_M) ** 3, "cylinders": cylinders}
        own = HYDRAULIC_RANGES if table.drives == "hydraulic" else {}
        for key, (ordinary, poor, power) in (RANGES | own).items():
            if table.kind != "ideal" or key in _HARMLESS_ALONE:
                low, high = poor if table.kind == "poor" else ordinary
                factor = (_hydraulic_size(crane) if key in own else size) ** power
                drawn = (factor * stream(seed, f"plant {key}").uniform(low, high, counts.get(key, 1))).tolist()
                values[key] = tuple(drawn) if key in counts else drawn[0]
        if table.kind != "ideal" and machine.span_m >= STEEL_WIRE_FROM_M and table.wire_stiffness_npm is None:
            share = values.pop("wire_stiffness_npm") / (RANGES["wire_stiffness_npm"][0][0] * size**2)
            values["wire_ea_n"] = share * LARGE_WIRE_EA_N * (machine.span_m / LARGE_BOOM_M) ** 2
        if table.wire_ea_n is not None:
            values.pop("wire_stiffness_npm", None)
        given = {key: value for key, value in table if key in cls.__annotations__ and value is not None}
        given |= {key: given[key] * (counts[key] // len(given[key])) for key in counts if given.get(key)}
        if "slew" not in machine.names:
            given["backlash_deg"] = 0.0
        forms = {key: form for key, form in _FORMS[table.drives].items() if getattr(table, key) is None}
        return cls(table.model_copy(update=forms), size, **(values | given))

    @property
    def bends(self) -> bool:
        return any(self.boom_mode_hz)

    @property
    def stretches(self) -> bool:
        return bool(self.wire_stiffness_npm or self.wire_ea_n)

    def cylinder(self, axis: int) -> tuple[float, ...]:
        """That drive's pair of `cylinder_gain`, or none."""
        return self.cylinder_gain[2 * self.cylinders.index(axis) :][:2] if axis in self.cylinders else ()

    def wire_npm(self, length_m: float) -> float:
        """The stiffness of so much wire, from the winch to the payload."""
        return self.wire_stiffness_npm or self.wire_ea_n / length_m

    def sheet(self, crane: Crane) -> dict[str, float]:
        """The true values of the data-sheet keys, for the effects that are present."""
        keys = [drive_keys(name) for name in Machine.of(crane).names]
        ramps = zip(keys, self.ramp_s, strict=False)
        values = {
            "dead_time_s": math.fsum(self.dead_time_s) / len(keys),
            **{limit: getattr(crane, rate) / ramp_s for (_, _, rate, _, limit), ramp_s in ramps if ramp_s},
            "backlash_deg": self.backlash_deg,
            "boom_mode_hz": min(self.boom_mode_hz),
        }
        return {key: value for key, value in values.items() if value}


IDEAL = Hardware()


def _hydraulic_size(crane: Crane) -> float:
    (shortest_m, longest_m), span_m = HYDRAULIC_BOOMS_M, Machine.of(crane).span_m
    return span_m / min(max(span_m, shortest_m), longest_m)


def with_data_sheet(crane: Crane, table: PlantTable, seed: int) -> Crane:
    """`crane`, with what a data sheet would say of the seed's plant in each such key that is not set.

    The plant takes its lags from the crane's keys, so hydraulic drives get theirs with or without a data sheet.
    """
    if table.drives == "hydraulic":
        lag_s = HYDRAULIC_LAG_S * math.sqrt(_hydraulic_size(crane))
        unset = {f"{name}_lag_s" for name in Machine.of(crane).names} - crane.model_fields_set
        crane = crane.model_copy(update={key: max(lag_s, getattr(crane, key)) for key in unset})
    if not table.data_sheet:
        return crane
    sheet = {
        key: value * (1 + SHEET_ERROR * stream(seed, f"sheet {key}").uniform(-1, 1))
        for key, value in Hardware.draw(table, crane, seed).sheet(crane).items()
        if getattr(crane, key) is None
    }
    return crane.model_copy(update=sheet)
