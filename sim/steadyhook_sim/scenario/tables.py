"""The scenario's own keys: what the simulator knows and the crane's programs do not."""

import math
from typing import Annotated, Literal, get_args

from pydantic import Field, model_validator

from steadyhook.config import Config
from steadyhook.config.section import InputFile, NonNegative, Number, Point, Positive, Section
from steadyhook.scripted.cues import Cue, Order
from steadyhook_sim.deck import Deck
from steadyhook_sim.scenario.hardware import PlantTable
from steadyhook_sim.scenario.other_vessel import OtherVessel
from steadyhook_sim.scenario.platform import Box, Platform
from steadyhook_sim.thresholds import usual_after_s

MAX_DURATION_S = 86_400.0
MAX_OBSTACLES = 200
MAX_FAULTS = 200
MAX_ORDERS = 200
MAX_OBSTACLE_SPEED_MPS = 20.0

DriveName = Literal["slew", "luff", "jib", "extension", "trolley", "bridge", "hoist"]
WindSpeed = Annotated[NonNegative, Field(le=60)]
Swing = Annotated[Number, Field(ge=-45, le=45)]


class Wind(Section):
    mean_mps: WindSpeed = 0.0
    """Mean speed of the wind on the payload."""
    gust_mps: WindSpeed = 0.0
    """Standard deviation of the speed along the wind."""
    direction_deg: Number = 0.0
    """Where the wind blows to: 0 is along deck x, 90 along deck y."""


class Start(Section):
    start_m: Point = (1.5, 1.05, 0.7)
    """Where the payload's bottom starts, hanging still in the deck frame. The default follows the machine's size."""
    start_swing_deg: tuple[Swing, Swing] | None = None
    """The payload starts pulled aside from there, with it and its wire at these angles towards deck x and y."""

    @property
    def swing_axis(self) -> Point | None:
        """Up the payload and its wire at the start, if they are pulled aside."""
        if self.start_swing_deg is None:
            return None
        x, y = (-math.tan(math.radians(angle)) for angle in self.start_swing_deg)
        length = math.hypot(x, y, 1)
        return x / length, y / length, 1 / length


class Obstacle(Box):
    velocity_mps: Point = (0.0, 0.0, 0.0)
    """Constant, relative to the deck."""

    @model_validator(mode="after")
    def _check_speed(self) -> "Obstacle":
        if max(map(abs, self.velocity_mps)) > MAX_OBSTACLE_SPEED_MPS:
            raise ValueError(f"velocity_mps must be at most {MAX_OBSTACLE_SPEED_MPS:g} along each axis")
        return self

    @property
    def moves(self) -> bool:
        return any(self.velocity_mps)

    def corners_m(self, time_s: float) -> tuple[Point, Point]:
        """The low and the high corner at a time."""
        (lx, ly, lz), (hx, hy, hz) = self.min_m, self.max_m
        dx, dy, dz = (speed * time_s for speed in self.velocity_mps)
        return (lx + dx, ly + dy, lz + dz), (hx + dx, hy + dy, hz + dz)


class Sensing(Section):
    kind: Literal["poses", "cameras"] = "poses"
    """`poses` publishes noisy poses and the true map; `cameras` renders images for the perception programs."""
    base: Literal["imu", "mru", "poses"] = "imu"
    """What senses the deck's motion: an IMU, a ship's MRU, or motion capture and no IMU at all. It sets `sensors.base`,
    and by default follows that."""
    base_rate_hz: Annotated[Number, Field(ge=10, le=200)] = 100.0
    """Of the MRU or the motion capture."""
    mru_lead_deg: Annotated[NonNegative, Field(le=30)] = 3.0
    """How far the MRU's heave filter leads a wave of 9 s, at ship scale."""
    mru_delay_s: Annotated[NonNegative, Field(le=1)] = 0.02
    """From the deck's motion to the MRU's reading of it. GNC knows only of `devices.mru.latency_s`."""
    tracker_noise_m: Annotated[NonNegative, Field(le=1)] = 0.0003
    """Standard deviation of the deck's tracked position, per axis. The default follows the machine's size."""
    profile: Literal["light", "paper"] = "light"
    """Camera modes: 424×240 at 30 and 10 Hz, or the paper's 848×480 at 60 Hz and 1280×720 at 30 Hz."""
    imagery: Literal["clean", "harsh"] = "clean"
    """With `cameras`: `harsh` adds moving shadows, glare, motion blur, depth scale error and larger holes."""
    segmentation_s: Annotated[NonNegative, Field(le=5)] = 0.0
    """With `cameras`: the simulated time that the segmenter takes for a frame, as on a slow GPU."""
    noise_m: Annotated[NonNegative, Field(le=1)] = 0.003
    """With `poses`: standard deviation of the payload's and the target's position, per axis. The default follows
    the machine's size."""
    latency_s: Annotated[NonNegative, Field(le=5)] = 0.067
    """From capture to publication of a pose or a frame."""


class Fault(Cue):
    kind: Literal["drop", "freeze", "nan", "jump", "delay", "hide", "stall", "pause", "jitter"]
    """What goes wrong."""
    source: Literal["payload", "target", "imu", "imu_base", "imu_boom", "joints", "operator", "gnc", DriveName]
    """Whose messages it affects, the drive that stalls, or `gnc` for `pause` and `jitter`."""
    size: Number | None = None
    """For `jump`: metres of a pose (0.1), degrees or centimetres of the joints (5), m/s² of the IMUs (2) or seconds
    of the operator's clock (1). For `delay`: seconds (0.3). For `jitter`: the most
    seconds that a step is late (0.05)."""

    @model_validator(mode="after")
    def _check_pair(self) -> "Fault":
        if self.kind == "hide" and self.source not in ("payload", "target"):
            raise ValueError(f"only what a camera sees can be hidden: payload or target, not {self.source}")
        if (self.kind == "stall") != (self.source in get_args(DriveName)):
            raise ValueError(f"stall goes with a drive and a drive with nothing else: not {self.kind} of {self.source}")
        if (self.kind in ("pause", "jitter")) != (self.source == "gnc"):
            raise ValueError(f"pause and jitter go with gnc and it with nothing else: not {self.kind} of {self.source}")
        if self.size is not None and self.kind not in ("jump", "delay", "jitter"):
            raise ValueError(f"size applies to jump, delay and jitter, not to {self.kind}, which lasts for_s")
        if self.kind != "jump" and self.size is not None and self.size < 0:
            raise ValueError(f"the size of a {self.kind} cannot be negative, but is {self.size:g}")
        return self


class Judging(Section):
    contact_speed_mps: Positive | None = None
    """The fastest allowed touch on the inside of the cone: by default 0.2, growing with the machine's smallest part
    up to 0.5. Or on a landing area: by default 0.5 at full size."""
    after_s: Annotated[NonNegative, Field(le=MAX_DURATION_S)] | None = None
    """How long the run and the judging go on after the job is done, even past the time limit. By default
    three swings of the load on the whole wire, and none after a hover or a track. On a motion log, which need
    only last for the time limit, the default ends there."""


class Scenario(Section):
    version: Literal[1] = 1
    """Version of this file format."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] | None = None
    """The seed of a single run that is given none."""
    config: InputFile | None = None
    """The crane's configuration file; by default the reference crane."""
    duration_s: Annotated[Positive, Field(le=MAX_DURATION_S)] = 60.0
    """Time limit. For `hover` and `track` the default is 70 s, for `calibrate` 150 s, and each grows with the
    machine's scale. A finished job ends the run, `judge.after_s` later."""
    imperfect: bool = True
    """`false` turns noise, latency and mismatch off."""
    inject_errors: bool = False
    """Set `control.error_injection_seed` to the run's seed, unless it is given."""
    task: Start = Start()
    plant: PlantTable = PlantTable()
    deck: Deck = Deck()
    other_vessel: OtherVessel | None = None
    """With this table, even empty, the receptacle is on a second vessel, and `receptacle.moves` defaults to true."""
    platform: Platform | None = None
    """The same in place of that, for a target that is fixed to the world."""
    wind: Wind = Wind()
    sensing: Sensing = Sensing()
    obstacles: Annotated[tuple[Obstacle, ...], Field(max_length=MAX_OBSTACLES)] = ()
    """Boxes on the deck."""
    faults: Annotated[tuple[Fault, ...], Field(max_length=MAX_FAULTS)] = ()
    """Failures of sensors, of drives and of the operator's link."""
    orders: Annotated[tuple[Order, ...], Field(max_length=MAX_ORDERS)] = ()
    """What the scripted operator does besides its job."""
    frozen_from_s: NonNegative | None = None
    """From this time on the drives are told to stand still, whatever the controller says."""
    judge: Judging = Judging()

    @model_validator(mode="after")
    def _watch_for_some_swings(self) -> "Scenario":
        """A file's keys are read together with its crane's, whose size sets the default."""
        if self.judge.after_s is None and self.deck.kind != "log" and isinstance(self, Config):
            self.__dict__["judge"] = self.judge.model_copy(update={"after_s": usual_after_s(self)})
        return self

    @model_validator(mode="after")
    def _check_one_site(self) -> "Scenario":
        if self.platform and self.other_vessel:
            raise ValueError("the target is on a platform or on an other_vessel, so only one of them can be given")
        return self

    @property
    def longest_s(self) -> float:
        """The run ends no later than this."""
        return self.duration_s + (self.judge.after_s or 0.0)
