"""The simulated crane behind emulated devices."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS
from steadyhook_sim.emulators.mru import MruEmulator
from steadyhook_sim.emulators.odrive import ODriveEmulator
from steadyhook_sim.emulators.plc import PlcEmulator
from steadyhook_sim.emulators.quickset import QuickSetEmulator
from steadyhook_sim.emulators.vn100 import Vn100Emulator
from steadyhook_sim.emulators.wire import Wire
from steadyhook_sim.faults import Schedule, with_faults
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import Fault, Scenario
from steadyhook_sim.sensors.timing import Ticker

BYTES_STEP_S = 0.001  # Finer than the plant's step, for the time that a poll and its answer take.
_LINKS = {"joints": ("joints",), "imu": ("imu_base", "imu_boom"), "imu_base": ("imu_base",), "imu_boom": ("imu_boom",)}


class EmulatedRig:
    """A node in the simulator's place. What the devices of `config.devices` measure and do passes only as their bytes.

    The scenario's `plant` lies behind them: the speeds that they set reach its late, limited drives, and they report
    its motor-side encoders and its shaken IMUs. A `drop` among its faults cuts the device's cable.

    It makes the serial ports that `config.devices` names. The winch's only brake is the one on `brake_output`: with
    that released and the motor off, the load runs down.
    """

    name = "sim"

    def __init__(self, scenario: Scenario, config: Config, seed: int, truth_csv: Path | None = None) -> None:
        check_emulable(scenario, config)
        devices, machine = config.devices, Machine.of(config.crane)
        self._devices, self._names = devices, machine.names
        self._own_topics = {name for name, topic in TOPICS.items() if topic.publisher in devices.processes}
        self.subscribes = tuple(each for each in SimNode.subscribes if not (each == "drive_setpoint" and devices.axes))
        if devices.positioner:  # Here the driver does the polling.
            config = config.model_copy(update={"crane": config.crane.model_copy(update={"poll_period_s": 0.0})})
        with ExitStack() as stack:

            def wire(path: Path) -> Wire:
                stack.callback((made := Wire(path)).unplug)
                return made

            self.sim = stack.enter_context(closing(SimNode(scenario, config, seed, truth_csv)))
            self.imus = {
                topic: Vn100Emulator(wire(settings.port), settings.mounting_deg, settings.sensor_port)
                for topic, settings in (("imu_base", devices.imu_base), ("imu_boom", devices.imu_boom))
                if settings
            }
            unit = devices.positioner
            self.positioner = QuickSetEmulator(wire(unit.port), unit) if unit and unit.port else None
            self.mru = stack.enter_context(closing(MruEmulator(devices.mru))) if devices.mru else None
            self.winch = stack.enter_context(closing(ODriveEmulator(devices.winch))) if devices.winch else None
            self.plc = stack.enter_context(closing(PlcEmulator(devices.plc, machine))) if devices.plc else None
            self.ros = None
            if devices.ros:
                from steadyhook_sim.emulators.ros import RosEmulator  # It needs the extra `ros`.

                self.ros = stack.enter_context(closing(RosEmulator(devices.ros, machine)))
            self.close = stack.pop_all().close
        self.period_s = BYTES_STEP_S if self.positioner else self.sim.period_s
        self._faulty_sim = with_faults(self.sim, scenario)
        self._cuts, self._cut = Schedule([fault for fault in scenario.faults if fault.source in _LINKS]), set[str]()
        self._steps = Ticker(1 / self.sim.period_s)
        self._inbox: list[Envelope] = []
        self._joints = JointState()

    @property
    def braked(self) -> bool:
        output = self._devices.winch and self._devices.winch.brake_output
        return bool(output) and output.read_bytes()[:1] != b"1"  # type: ignore[union-attr]

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        self._inbox += inbox
        self._cut_cables(now_s, inbox)
        outputs = []
        if stepping := self._steps.fires(now_s):
            outputs, self._inbox = self._faulty_sim.step(now_s, self._inbox), []
        self._serve_sensors(now_s, outputs)
        if self._devices.axes:
            self._serve_drives(now_s)
            if stepping:
                speeds = DriveSetpoint(header=valid_header(now_s), rate=to_joints(self._speeds(), self._names))
                self.sim.step(now_s, [Envelope("drive_setpoint", speeds)])
        return [envelope for envelope in outputs if envelope.topic not in self._own_topics]

    def _cut_cables(self, now_s: float, inbox: Sequence[Envelope]) -> None:
        for topic, message in inbox:
            if topic == "gnc_state":
                self._cuts.observe(message)
        before, self._cut = self._cut, {link for fault in self._cuts.active(now_s) for link in _LINKS[fault.source]}
        for link in before ^ self._cut:
            cables: list[object] = [self.imus[link].wire if link in self.imus else None]
            if link == "joints":
                cables += [self.positioner and self.positioner.wire, self.winch, self.plc, self.ros]
            elif link == "imu_base":
                cables.append(self.mru)
            for cable in filter(None, cables):
                cable.cut = link in self._cut  # type: ignore[attr-defined]

    def _serve_sensors(self, now_s: float, measured: Sequence[Envelope]) -> None:
        for envelope in measured:
            topic, message = envelope
            if topic in self.imus:
                force, rate = message.specific_force_mps2, message.angular_rate_radps
                self.imus[topic].measure(now_s, (force.x, force.y, force.z), (rate.x, rate.y, rate.z))
            elif topic == "joints":
                self._joints = message
            if self.ros:
                self.ros.measure(envelope)
        if self.mru:
            self.mru.relay(now_s, self.sim.base)
            self.mru.serve(now_s)
        for imu in self.imus.values():
            imu.serve(now_s)

    def _serve_drives(self, now_s: float) -> None:
        since_s, reading = now_s - self.sim.plant.time_s, self._joints
        rates = [drive.rate for drive in self.sim.plant.drives]
        positions = [drive.position + drive.rate * since_s for drive in self.sim.plant.drives]
        if self.positioner:
            self.positioner.serve(now_s, positions[:2], rates[:2])
        if self.winch:
            self.winch.serve(now_s, positions[-1], rates[-1])
        if self.plc:
            measured = (
                {name: getattr(each, name) for name in self._names} for each in (reading.position, reading.rate)
            )
            self.plc.serve(now_s, next(measured), next(measured), reading.tension_n)
        if self.ros:
            self.ros.serve(now_s)

    def _speeds(self) -> list[float]:
        speeds = (self.plc.rates if self.plc else {}) | (self.ros.rates if self.ros else {})
        if self.positioner:
            speeds["slew"], speeds["luff"] = self.positioner.speeds_radps
        if self.winch:
            falling_mps = self.sim.plant.machine.hoist.rate
            speeds["hoist"] = 0.0 if self.braked else self.winch.speed_mps if self.winch.closed_loop else falling_mps
        return [speeds[name] for name in self._names]


def check_emulable(scenario: Scenario, config: Config) -> None:
    """Raises `InputError`."""
    devices = config.devices
    if devices.other_drives or (devices.positioner and not devices.positioner.port):
        raise InputError("there is no emulator for devices.other_drives, or for a positioner that is not on a port")
    driven = [name for names in devices.axes.values() for name in names]
    if driven and (missing := [name for name in Machine.of(config.crane).names if name not in driven]):
        raise InputError(f"devices: nothing runs the {' or the '.join(missing)}")
    if devices.plc and devices.plc.tension and not scenario.plant.reports_tension:
        raise InputError("devices.plc.tension has nothing to report: set plant.reports_tension to true")
    if scenario.sensing.kind == "cameras" and {"perception_payload", "perception_mapping"} & set(devices.processes):
        raise InputError('poses that come through devices.ros need sensing.kind = "poses"')
    if fault := next((fault for fault in scenario.faults if _is_within_a_device(fault)), None):
        raise InputError(
            f"faults: an emulated device can only be cut off, by a drop: not {fault.kind} of {fault.source}"
        )


def _is_within_a_device(fault: Fault) -> bool:
    return fault.source in _LINKS and fault.kind != "drop"
