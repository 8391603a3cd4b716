"""The controller's settings, and the job that it is given."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, Strict, model_validator

from steadyhook.config.section import InputFile, NonNegative, Number, Positive, Section

MAX_RATE_HZ = 200


def _is_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,59}", text, re.ASCII):
        raise ValueError("must be a built-in name such as the default, or that of an installed entry point")
    return text


Name = Annotated[str, AfterValidator(_is_name)]


class Task(Section):
    kind: Literal["insert", "hover", "track", "calibrate", "cycle", "land", "lift_off"] = "insert"
    """The job that the scripted operator starts. `cycle` moves the load on to a second receptacle. `land`
    and `lift_off` are for a box, and with one the default is `land`."""
    method: Literal["forecast", "taught"] = "forecast"
    """For `land` and `lift_off`. `taught` is the baseline: lower steadily and pay out, or hoist flat out at a crest."""
    file: InputFile | None = None
    """For `track`: a CSV of `t_s,x_m,y_m,z_m`, deck frame."""
    hover_height_m: Positive = 0.15
    """Height of the bottom above the lip when hovering, or waiting to descend."""

    @model_validator(mode="after")
    def _check_file(self) -> "Task":
        if self.kind == "track" and self.file is None:
            raise ValueError("file is needed when kind is 'track'")
        return self


class Weights(Section):
    position: Positive = 1200.0
    """Per m² of the bottom's distance from the reference (the paper's W₃)."""
    height_share: Positive = 0.2
    """What the height counts for in that. For a pipe it matters less than the aim."""
    velocity: NonNegative = 50.0
    """Per (m/s)² of its velocity error (W₄)."""
    tether_swing: NonNegative = 0.05
    """Per (rad/s)² of tether swing (W₆)."""
    payload_swing: NonNegative = 0.2
    """Per (rad/s)² of payload swing (W₅)."""
    command: Positive = 0.05
    """Per squared command, as a fraction of each drive's rate limit (W₁)."""
    command_change: NonNegative = 0.3
    """Per squared difference of command and drive speed, as the same fraction (W₂)."""
    jerk: NonNegative = 2.0
    """Per squared change of that difference from one interval to the next."""
    hoist_jerk_share: NonNegative = 1.0
    """What the hoist counts for in that."""
    terminal: NonNegative = 1.0
    """The terminal cost, in intervals of running cost."""


class PdGains(Section):
    position: Positive = 0.85
    """Tip speed per metre of the tip's distance from the reference, in 1/s."""
    velocity: Number = -0.61
    """Tip speed per m/s of the bottom's velocity error."""
    sway: Number = 3.35
    """Tip speed per metre that the bottom has swung out from under the tip, in 1/s."""
    sway_rate: Number = -0.76
    """Tip speed per m/s of that swing."""
    height: Positive = 5.0
    """Hoist speed per metre of height error, in 1/s."""


class Control(Section):
    kind: Name = "mpc"
    """`mpc`, an installed controller, or a baseline: `off` keeps the drives still, and `pd` is anti-sway control."""
    filter: bool = True
    """Keeps a user's controller within the barrier and the boxes. `false` leaves it unprotected, for comparisons."""
    forecaster: Name = "learned"
    """`learned`, or an installed forecaster of the deck's motion."""
    deadline_s: Annotated[NonNegative, Field(le=3600)] | None = None
    """Real time for a call of a user's code: by default half a cycle on a rig, 0.25 s in simulation. 0 is no limit."""
    barrier: Literal["robust", "nominal", "off"] = "robust"
    """`nominal` is the paper's comparison: h ≥ 0 with no margin. `off` is for comparisons only."""
    surface: Literal["funnel", "paper"] = "funnel"
    """Shape of the target safety function. The paper's knows nothing of speed."""
    uncertainty: Literal["estimated", "paper"] = "estimated"
    """Where the margin's error bounds come from: the estimator, or the paper's fixed figures."""
    forecast: bool = True
    """`false` holds the last measured deck motion over the horizon."""
    wait_for_margin: bool = True
    """`false` commands the descent throughout, so that only the constraint holds the payload up."""
    error_injection_seed: Annotated[int, Field(ge=0)] | None = None
    """For experiments: offset the estimate by slow errors within the paper's bounds, drawn from this seed."""
    rate_hz: Annotated[Positive, Field(ge=15, le=MAX_RATE_HZ)] = 30.0
    """Control cycles per second. A small machine's default is higher."""
    command_delay_s: NonNegative = 0.005
    """From the start of a cycle to its command reaching the drives. The state is predicted across it."""
    horizon_s: Positive = 1.0
    """How far the MPC looks ahead. The forecast's memory and the sequence's waits scale with it."""
    intervals: Annotated[int, Strict(), Field(ge=10, le=200)] = 30
    """Shooting intervals in the horizon."""
    barrier_gain: Annotated[Positive, Field(le=1)] = 0.7
    """Share of the distance to the margin that one interval may use up."""
    margin_sigmas: Positive = 2.5
    """Standard deviations of estimation error that the margin covers."""
    margin_samples: Annotated[int, Strict(), Field(ge=0, le=1000)] = 16
    """Perturbed flows sampled for the margin, besides the worst directions."""
    descent_speed_mps: Positive = 0.15
    """Speed of the descent into the cone. The default grows as that of `contact_speed_mps` does."""
    contact_speed_mps: Positive = 0.2
    """The fastest that the payload may meet the cone, along its normal. The default follows the machine's smallest
    part, up to 0.5."""
    jog_speed_mps: Positive = 0.2
    """Speed of the payload at full manual command."""
    joint_jog_fraction: Annotated[Positive, Field(le=0.5)] = 0.1
    """Speed of a joint-by-joint jog, as a fraction of the drive's rate limit."""
    try_drives_first: bool = False
    """Refuse to enable after GNC starts, until each drive has been jogged and seen to go the right way. Always on with
    real drives."""
    weights: Weights = Weights()
    pd: PdGains = PdGains()

    @model_validator(mode="before")
    @classmethod
    def _drop_retired(cls, table: Any) -> Any:
        """Stored files state every key of their release, and so `bounce_damping`. The MPC's model has the bounce."""
        if not isinstance(table, dict):
            return table
        return {key: value for key, value in table.items() if key != "bounce_damping"}

    @model_validator(mode="after")
    def _check_timing(self) -> "Control":
        if self.command_delay_s * self.rate_hz > 1:
            raise ValueError(f"command_delay_s ({self.command_delay_s:g}) must not be longer than one control cycle")
        if self.interval_s * self.rate_hz < 0.99:
            raise ValueError(
                f"horizon_s / intervals ({self.interval_s:.4g} s) must not be shorter than one cycle at rate_hz"
            )
        return self

    @property
    def interval_s(self) -> float:
        return self.horizon_s / self.intervals
