"""The `[devices]` table: the hardware that the drivers talk to. A simulation needs none of it."""

from ipaddress import IPv4Address
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, Strict, model_validator

from steadyhook.config.crane import Crane
from steadyhook.config.mru import Mru
from steadyhook.config.own_nodes import OwnNode
from steadyhook.config.plc import Plc
from steadyhook.config.ros import SENSORS_OF_PROCESS, Ros
from steadyhook.config.section import DevicePath, NonNegative, Number, Point, Positive, Section
from steadyhook.machine import Machine

DRIVE_KEYS = ("positioner", "winch", "plc", "ros", "other_drives")
RIVALS_OF_ROS = {
    **dict.fromkeys(("imu_base", "deck_pose"), ("imu_base", "mru")),
    "imu_boom": ("imu_boom",),
    "payload_pose": ("boom_camera",),
    "target_pose": ("tip_camera",),
}
SHORTEST_POLL_S = {"integrated": 0.12, "ptcr-20": 0.12, "ptcr-96": 0.1}
TOP_LEVEL = {"integrated": 127, "ptcr-20": 127, "ptcr-96": 255}
LEAST_IMU_BAUD = {"binary": 115200, "text": 460800}  # For 200 samples a second.


Sign = Literal[1, -1]


class Vn100(Section):
    port: DevicePath
    """Serial port. Use a name under /dev/serial/by-id, which survives an unplug."""
    baud: Literal[115200, 128000, 230400, 460800, 921600] = 230400
    """The driver finds the sensor at any of these rates and changes it to this one."""
    sensor_port: Literal[1, 2] = 1
    """Which of the sensor's own two serial ports is wired."""
    output: Literal["binary", "text"] = "binary"
    """Text carries no device time, so its samples are stamped on arrival."""
    mounting_deg: Point = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw, about the carrier's x, y and z in that order, from upright with the sensor's x along the
    carrier's. The carrier is the deck or the boom."""
    latency_s: Annotated[NonNegative, Field(le=0.05)] = 0.0
    """Least delay from motion to arrival, apart from the time on the wire: the sensor's filter and the adapter."""

    @model_validator(mode="after")
    def _check_baud(self) -> "Vn100":
        if self.baud < LEAST_IMU_BAUD[self.output]:
            raise ValueError(f"baud must be at least {LEAST_IMU_BAUD[self.output]} for {self.output} output")
        return self


class RealSense(Section):
    serial_number: Annotated[str, Field(pattern=r"^[0-9A-Za-z]{1,32}$")] | None = None
    """Of the camera to open. Its mode is the one in `[cameras]`."""
    recording: DevicePath | None = None
    """A .bag or .db3 file to play once in the camera's place, in the mode it was recorded in."""
    latency_s: Annotated[NonNegative, Field(le=0.2)] | None = None
    """Least delay from exposure to arrival. Without it, frames that are not stamped in global time are refused."""

    @model_validator(mode="after")
    def _check_source(self) -> "RealSense":
        if (self.serial_number is None) == (self.recording is None):
            raise ValueError("give either serial_number or recording")
        return self


class PositionerAxis(Section):
    speeds_degps: Annotated[tuple[tuple[Annotated[int, Strict()], Positive], ...], Field(min_length=2, max_length=255)]
    """Measured pairs of jog level and speed, both rising, from the lowest level that moves the axis."""
    angle_sign: Sign = 1
    """1 if the reported angle grows with the crane's: anticlockwise from above for slew, upwards for luff."""
    jog_sign: Sign = 1
    """1 if a clockwise or upward jog makes the reported angle grow."""
    zero_deg: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    """The crane's angle where the positioner reports 0."""

    @model_validator(mode="after")
    def _check_rising(self) -> "PositionerAxis":
        if not all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(((0, 0.0), *self.speeds_degps))):
            raise ValueError("speeds_degps must rise in both level and speed, from a level of at least 1")
        return self


class QuickSet(Section):
    variant: Literal["integrated", "ptcr-20", "ptcr-96"]
    """The controller's protocol."""
    port: DevicePath | None = None
    """Serial port."""
    host: IPv4Address | None = None
    """Address of the Ethernet option, in place of `port`."""
    tcp_port: Annotated[int, Strict(), Field(ge=1, le=65535)] = 10001
    """Of the Ethernet option."""
    baud: Literal[9600, 14400, 19200, 28800, 38400, 57600] = 57600
    """Of the serial line, also when it lies behind the Ethernet option."""
    pan: PositionerAxis
    """Drives the slew."""
    tilt: PositionerAxis
    """Drives the luff."""

    @model_validator(mode="after")
    def _check(self) -> "QuickSet":
        if (self.port is None) == (self.host is None):
            raise ValueError("give either port or host")
        for name, axis in (("pan", self.pan), ("tilt", self.tilt)):
            if axis.speeds_degps[-1][0] > TOP_LEVEL[self.variant]:
                raise ValueError(f"{name}.speeds_degps: the top level of a {self.variant} is {TOP_LEVEL[self.variant]}")
        return self


class ODrive(Section):
    interface: Literal["socketcan", "virtual"] = "socketcan"
    """python-can's interface. `virtual` reaches only an emulator in the same process."""
    channel: str = "can0"
    """The CAN network. Its bit rate is set where it is brought up."""
    node_id: Annotated[int, Strict(), Field(ge=0, le=62)] = 0
    """The drive's."""
    endpoints_file: DevicePath
    """The flat_endpoints.json of the drive's firmware, through which the watchdog is set and read back."""
    travel_per_turn_m: Positive
    """Tether per turn of the motor."""
    sign: Sign = 1
    """1 if positive turns pay out."""
    zero_m: Number
    """Tether length where the drive reports 0 turns. Any value will do if `steadyhook home` is what homes it."""
    watchdog_s: Annotated[Number, Field(ge=0.05, le=0.5)] = 0.1
    """The drive releases its motor after this long without a command."""
    brake_output: DevicePath | None = None
    """The GPIO chip of `brake_line`, such as /dev/gpiochip0; or, without a line, a file that takes 1 and 0."""
    brake_line: (
        Annotated[str, Field(min_length=1, max_length=32)] | Annotated[int, Strict(), Field(ge=0, le=65535)] | None
    ) = None
    """The line's name or number. It is high to release the brake, only while the motor holds the load."""
    brake_release_s: Annotated[NonNegative, Field(le=2)] = 0.2
    """How long the brake takes to let go."""
    self_locking: Annotated[bool, Strict()] = False
    """States that the gear holds the greatest load with the motor off. Without this, the winch needs `brake_output`."""

    @model_validator(mode="after")
    def _check_brake(self) -> "ODrive":
        if self.brake_line is not None and self.brake_output is None:
            raise ValueError("brake_line needs brake_output, the GPIO chip that it is on")
        if self.brake_line is None and self.brake_output and self.brake_output.name.startswith("gpiochip"):
            raise ValueError("brake_output is a GPIO chip, so brake_line must name one of its lines")
        return self


class Devices(Section):
    imu_base: Vn100 | None = None
    """On the crane's base."""
    imu_boom: Vn100 | None = None
    """On the boom."""
    mru: Mru | None = None
    """The ship's motion reference unit, in place of `imu_base`."""
    boom_camera: RealSense | None = None
    """Watches the payload."""
    tip_camera: RealSense | None = None
    """Watches the receptacle and the deck."""
    positioner: QuickSet | None = None
    """Slew and luff."""
    winch: ODrive | None = None
    """Hoist."""
    plc: Plc | None = None
    """Any of the drives, over Modbus TCP."""
    ros: Ros | None = None
    """Any of the sensors and drives, over ROS 2. It also publishes the crane's state there."""
    other_drives: tuple[Annotated[str, Field(pattern=r"^\w+(\.\w+)*:\w+$", max_length=200)], ...] = ()
    """Drives of other makes, each as `module:Class`. The drives' process imports and runs this code."""
    own_nodes: tuple[OwnNode, ...] = ()
    """Sensors of your own, each in place of one or more processes."""

    @model_validator(mode="after")
    def _check_distinct(self) -> "Devices":
        ports = [each.port for each in (self.imu_base, self.imu_boom, self.mru, self.positioner) if each and each.port]
        replaced = [process for node in self.own_nodes for process in node.replaces]
        if len(set(replaced)) < len(replaced):
            raise ValueError("own_nodes: a process can be replaced only once")
        numbers = [each.serial_number for each in (self.boom_camera, self.tip_camera) if each and each.serial_number]
        if len(set(numbers)) < len(numbers):
            raise ValueError("boom_camera and tip_camera have the same serial_number")
        if len(set(ports)) < len(ports):
            raise ValueError("imu_base, imu_boom, mru and positioner must each have a port of their own")
        return self

    @model_validator(mode="after")
    def _check_one_source(self) -> "Devices":
        for process in SENSORS_OF_PROCESS:
            for topic in self.ros_sensors(process):
                if rival := next((key for key in RIVALS_OF_ROS[topic] if getattr(self, key)), None):
                    raise ValueError(f"give either ros.{topic} or {rival}")
                if any(process in node.replaces for node in self.own_nodes):
                    raise ValueError(f"ros.{topic} is read by {process}, which own_nodes replaces")
        return self

    @property
    def has_drives(self) -> bool:
        return bool(self.axes or self.other_drives)

    @property
    def processes(self) -> tuple[str, ...]:
        """Those that have a device to talk to, apart from the cameras' and a user's own."""
        own = {"imu": self.imu_base or self.imu_boom or self.mru, "drives": self.has_drives, "ros": self.ros}
        names = dict.fromkeys((*own, *SENSORS_OF_PROCESS))
        return tuple(name for name in names if own.get(name) or self.ros_sensors(name))

    @property
    def ros_processes(self) -> tuple[str, ...]:
        """Those that speak DDS."""
        own = {"drives": "ros.drives" in self.axes, "ros": self.ros}
        return tuple(name for name in self.processes if own.get(name) or self.ros_sensors(name))

    @property
    def needless_processes(self) -> set[str]:
        """Those of a rig that have no work on this one."""
        replaced = {process for node in self.own_nodes for process in node.replaces}
        seers = {"boom_camera": "perception_payload", "tip_camera": "perception_mapping"}
        unwatched = (camera for camera, seer in seers.items() if seer in replaced or self.ros_sensors(seer))
        return {camera for camera in unwatched if not getattr(self, camera)} | (set() if self.ros else {"ros"})

    def ros_sensors(self, process: str) -> tuple[str, ...]:
        """The topics that a process takes from ROS."""
        return tuple(self.ros.sensors(process)) if self.ros else ()

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        """The drives that each device runs, by its key. Those of `other_drives` are known only to their code."""
        axes = {
            "positioner": ("slew", "luff") if self.positioner else (),
            "winch": ("hoist",) if self.winch else (),
            "plc": tuple(self.plc.axes) if self.plc else (),
            "ros.drives": tuple(self.ros.drives.joints) if self.ros and self.ros.drives else (),
        }
        return {key: names for key, names in axes.items() if names}

    def check_against(self, crane: Crane) -> None:
        """Raises `ValueError` if a device cannot do what the controller is told it can."""
        machine, owners = Machine.of(crane), dict[str, str]()
        for key, name in ((key, name) for key, names in self.axes.items() for name in names):
            if name not in machine.names:
                drives = ", ".join(machine.names)
                raise ValueError(f"devices.{key} runs a {name!r:.40}, and a {crane.kind} crane's drives are {drives}")
            if owners.setdefault(name, key) != key:
                raise ValueError(f"devices.{owners[name]} and devices.{key} both run the {name}")
        if self.plc:
            self.plc.check_against(machine)
        if self.positioner is None:
            return
        variant = self.positioner.variant
        if crane.poll_period_s < SHORTEST_POLL_S[variant]:
            raise ValueError(
                f"crane.poll_period_s ({crane.poll_period_s:g}) must be at least {SHORTEST_POLL_S[variant]:g} "
                f"for devices.positioner.variant '{variant}'"
            )
        for name, key in (("pan", "slew_rate_degps"), ("tilt", "luff_rate_degps")):
            if (top := getattr(self.positioner, name).speeds_degps[-1][1]) < getattr(crane, key):
                raise ValueError(
                    f"crane.{key} ({getattr(crane, key):g}) is more than the top speed in "
                    f"devices.positioner.{name}.speeds_degps ({top:g})"
                )
